"""The balls of MAP/G/∞ at few bits, where a missing bound would show, against other methods."""

import random
from dataclasses import replace

import mpmath
import pytest
from flint import acb, arb, fmpq

from symq.laws import read_law
from symq.laws.bounds import Sector
from symq.models.infinite_server import MODEL, sweep, taylor
from symq.models.infinite_server.equations import Equations, exp_series
from symq.models.infinite_server.exponential import solve_exponential
from symq.models.infinite_server.tails import Tail
from symq.numeric.precision import to_mpf, working_precision

LAWS = [
    "gamma(0.4, 2)",
    "erlang(7, 3)",
    "hyperexponential([0.3, 0.7], [9, 0.5])",
    "lognormal(0.2, 0.7)",
    "pareto(3.5, 0.1)",
    "weibull(0.6, 1)",
    "weibull(3, 2)",
    "quasi_exponential(1, 0.6)",
    "phase_type([1, 0, 0], [[-3, 3, 0], [0, -3, 3], [2, 0, -3]])",
    "phase_type([1, 0], [[-2, 2], [0, -2]])",
]


def random_equations(seed, service):
    draw = random.Random(seed)
    span = range(draw.randint(2, 4))
    Q = [[draw.randint(1, 5) for _ in span] for _ in span]
    for k in span:
        Q[k][k] -= sum(Q[k])
    keys = {
        "Q": Q,
        "d": [[draw.choice([0, 0.3, 1]) * (k != v) for v in span] for k in span],
        "rates": [draw.choice([0, 1, 3, 8]) for _ in span[1:]] + [5],
        "N": draw.choice([1, 4, 100]),
    }
    order, length = [None, 3, None, 2][seed % 4], draw.randint(1, 20)
    return Equations.of(MODEL.system({**keys, "service": service}), order, length)


def assert_enclosed(coarse, sharp):
    pairs = [
        pair for levels in zip(coarse, sharp, strict=True) for pair in zip(*levels, strict=True)
    ]
    assert all(ball.overlaps(reference) for ball, reference in pairs)
    assert all(ball.rad() < 2**-14 for ball, _ in pairs)


@pytest.mark.parametrize("seed", range(8))
def test_chebyshev_steps_enclose_the_law_from_binomial_moments(seed):
    equations = random_equations(seed, "exponential(1.5)")
    counts, tail = range(equations.length), Tail(equations.system.service)
    sharp = solve_exponential(equations, fmpq(3, 2), counts, 100)
    assert_enclosed(sweep.solve(equations, tail, counts, 20), sharp)
    assert_enclosed(solve_exponential(equations, fmpq(3, 2), counts, 20), sharp)


@pytest.mark.parametrize("seed", range(8))
def test_taylor_and_chebyshev_steps_enclose_each_other(seed, monkeypatch):
    equations = random_equations(seed, "uniform(0.5, 2)")
    problem = equations, Tail(equations.system.service), range(equations.length)
    coarse, sharp = sweep.solve(*problem, 20), sweep.solve(*problem, 100)
    monkeypatch.setattr(sweep, "MAX_TAYLOR_SWITCHES", -1)
    assert_enclosed(sweep.solve(*problem, 20), sharp)
    assert_enclosed(coarse, sharp)


@pytest.mark.parametrize("seed", range(4))
def test_propagators_enclose_the_series_of_the_whole_state(seed, monkeypatch):
    equations = replace(random_equations(seed, "uniform(0.5, 2)"), length=90)
    problem = equations, Tail(equations.system.service), [0, 10, 89 * (seed % 2)]
    sharp = sweep.solve(*problem, 80)
    monkeypatch.setattr(taylor, "_LENGTH_PER_PHASE", 0)
    assert_enclosed(sweep.solve(*problem, 20), sharp)


def test_a_divisor_is_cut_by_its_share_however_small_it_is():
    with working_precision(64):
        divisor = exp_series(arb(10), 200) * arb(-5000).exp()
        head, share = taylor._head(divisor, arb(2))
        assert 40 < head.length() < 100
        for z in (arb(0.5), arb(1.9)):
            assert divisor.right_shift(head.length())(z) * z ** head.length() < share * divisor(z)


@pytest.mark.parametrize(("seed", "service"), list(enumerate(LAWS)))
def test_a_coarse_run_encloses_a_finer_one(seed, service):
    equations = random_equations(seed, service)
    problem = equations, Tail(equations.system.service), ()
    assert_enclosed(sweep.solve(*problem, 20), sweep.solve(*problem, 40))


@pytest.mark.parametrize("service", LAWS)
def test_a_panel_of_the_tail_is_within_its_error(service):
    tail = Tail(read_law(service))
    with working_precision(100):
        for middle, half in [(-1, 1), (0.5, 0.25), (2, 1)]:
            series, error = tail.on_panel(arb(middle), arb(half), 12)
            for u in (arb(-1), arb(0.3), arb(1)):
                x = (middle + half * u).exp()
                found = sum(c * u.chebyshev_t(k) for k, c in enumerate(series))
                assert abs(found - half * x * tail(x)) < error


@pytest.mark.parametrize("service", LAWS)
def test_the_tail_is_bounded_in_a_sector(service):
    law = read_law(service)
    piece = len(law.break_points()) - 1
    with working_precision(100):
        for low, angle in [(0.05, 3), (0.05, 0.4), (1, 0.3), (1, 1.5), (4, 1)]:
            bound = law.tail_bound(Sector(arb(low), arb(2 * low), arb(angle), arb(100)))
            for size, turn in [(1, 0), (1, 1), (2, 1), (1.5, 0.5)]:
                point = low * size * acb(0, angle * turn).exp()
                assert not abs(law.analytic_tail(point, piece)) > bound


@pytest.mark.parametrize("service", [*LAWS, "uniform(1, 2)"])
def test_the_excess_moments_are_integrals_of_the_tail(service):
    tail = Tail(read_law(service))
    with working_precision(40):
        for j, excess in enumerate(tail.excess(fmpq(1), 2)):
            expected = mpmath.quad(
                lambda x, j=j: to_mpf(tail(arb(x))) * (x - 1) ** j, [1, 2, 10, 100, 10**4, 10**6]
            )
            assert abs(to_mpf(excess) / expected - 1) < 1e-6
