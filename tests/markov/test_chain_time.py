"""Chains at a time, until a condition, and with several closed classes."""

import random
from fractions import Fraction

import mpmath
import pytest
import sympy
from support import DATA

from symq.errors import InputError, PrecisionError
from symq.markov import Chain, Event, read_chain
from symq.numeric import transient

WALK = read_chain(DATA / "cases" / "walk.toml")
TANDEM = read_chain(DATA / "cases" / "tandem.toml")


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(90):
        yield


def assert_close(value, truth, digits=30):
    assert abs(value.mpf - truth) <= abs(truth) * mpmath.mpf(10) ** -digits, (value, truth)


def chain_of(rates, weights=()):
    events = [
        Event(f"{kind}_{i}_{j}", when=f"n == {i}", then={"n": j}, **{kind: value})
        for kind, table in (("rate", rates), ("weight", weights))
        for (i, j), value in dict(table).items()
    ]
    return Chain({"n": 0}, events)


def generator_of(chain, stop=lambda state: False):
    matrix = mpmath.matrix(chain.generator().evalf(90).tolist())
    for i, state in enumerate(chain.states):
        if stop(state):
            matrix[i, :] = mpmath.zeros(1, matrix.cols)
    return matrix


def at_and_up_to(matrix, reward, time):
    """The mean of a reward at a time and its integral, by one matrix exponential."""
    size = matrix.rows
    larger = mpmath.zeros(size + 1)
    larger[:size, :size], larger[:size, size] = matrix, mpmath.matrix(reward)
    flow = mpmath.expm(larger * time)
    return mpmath.fdot(flow[0, :size], reward), flow[0, size]


@pytest.mark.parametrize("seed", range(8))
def test_random_chains_agree_with_the_matrix_exponential(seed):
    draw = random.Random(seed)
    speeds = ["1e-6", "1e6", "3/7", "sqrt(2)"] if seed % 2 else ["1", "5/2", "1/3"]
    edges = [(0, 1), (1, 2), (0, 3), *(tuple(draw.sample(range(6), 2)) for _ in range(6))]
    chain = chain_of({edge: draw.choice(speeds) for edge in edges})
    counts, time = [n for (n,) in chain.states], 10 ** draw.randint(0, 5 * (seed % 2) + 1)
    mean, total = at_and_up_to(generator_of(chain), [2 * n - 3 for n in counts], time)
    assert_close(chain.mean("2*n - 3", t=time), mean)
    assert_close(chain.accumulated("2*n - 3", t=time), total)
    stopped = generator_of(chain, lambda state: state[0] in (2, 3))
    hit, _ = at_and_up_to(stopped, [int(n == 2) for n in counts], time)
    assert_close(chain.hitting_probability("n == 2", before="n >= 2 and n < 4", t=time), hit)
    _, total = at_and_up_to(stopped, [n * (n not in (2, 3)) for n in counts], time)
    assert_close(chain.accumulated("n", until="n == 2 or n == 3", t=time), total)
    # Elimination and squaring share nothing, and agree once the chain has settled.
    assert_close(chain.mean("n + 1"), chain.mean("n + 1", 35, t="1e40").mpf)


def test_a_large_chain_has_the_law_of_its_independent_parts():
    events = [
        Event("on", when=f"{x} < 9", rate=f"(9 - {x})/3", then={x: f"{x} + 1"}) for x in "abc"
    ] + [Event("off", rate=x, then={x: f"{x} - 1"}) for x in "abc"]
    chain = Chain(dict.fromkeys("abc", 0), events)
    for time in ("2", "1e12"):
        on = -mpmath.expm1(-4 * mpmath.mpf(time) / 3) / 4
        assert_close(chain.mean("a*b - c", t=time), 81 * on**2 - 9 * on)
    assert_close(chain.accumulated("a", t="1e12"), 9 * (mpmath.mpf(10) ** 12 - 0.75) / 4)
    on = -mpmath.expm1(-4 * mpmath.mpf("1e-15") / 3) / 4
    assert_close(chain.probability("a + b + c == 27", t="1e-15"), on**27)  # about 1e-418


def test_a_probability_far_below_any_fixed_point():
    assert_close(chain_of({(0, 1): 3}).probability("n == 0", t="1e9"), mpmath.exp(-3 * 10**9))


def test_terms_that_nearly_cancel():
    switch = chain_of({(0, 1): "1 + 1e-100", (0, 2): 1})
    mean = switch.mean("(n == 1) - (n == 2)", t=1)
    assert_close(mean, mpmath.mpf("1e-100") * -mpmath.expm1(-2) / 2)


@pytest.mark.parametrize(
    ("ask", "expected"),
    [
        (lambda: WALK.mean("n", t=0), 3),
        (lambda: WALK.accumulated("n", t=0), 0),
        (lambda: WALK.probability("n > K", t=2), 0),
        (lambda: WALK.probability("n <= K", t=2), 1),
        (lambda: WALK.accumulated("2", t="1/3"), Fraction(2, 3)),
        (lambda: WALK.with_parameters(up=2).mean("n - first", t=2), 0),
        (
            lambda: chain_of({(0, 1): 2, (0, 2): 1, (1, 0): 5, (2, 0): 5}).mean(
                "n*(3*n - 4)/4 - (n == 2)/2", t=1
            ),
            0,
        ),
        (lambda: WALK.with_parameters(first=0).mean("n + 7", t=2), 7),
        (lambda: WALK.hitting_probability("n == 3", t=1), 1),
        (lambda: WALK.hitting_probability("n == 1", before="n == 2", t=1), 0),
        (lambda: WALK.hitting_time("n == 3"), 0),
        (lambda: WALK.hitting_probability("n < 0"), 0),
        (lambda: WALK.with_parameters(up="pi").hitting_probability("n == 0 or n == K"), 1),
        (lambda: WALK.with_parameters(up=2).hitting_time("n == 0 or n == K"), Fraction(21, 4)),
        (lambda: WALK.with_parameters(up=2).accumulated("Indicator(0 < n < K)"), Fraction(21, 4)),
        (lambda: WALK.with_parameters(up=2).count("rise"), Fraction(21, 2)),
        (lambda: WALK.with_parameters(up=2).mean("n - first"), 0),
    ],
)
def test_what_needs_no_rounding_is_exact(ask, expected):
    assert ask().fraction == expected


def test_terms_that_cancel_by_symmetry_are_exactly_zero():
    """Customers join the shorter of two queues, which serve at an irrational rate."""
    events = []
    for own, other in ("ab", "ba"):
        rate = f"({own} < {other}) + ({own} == {other})/2"
        events.append(Event("join", when=f"{own} < 4", rate=rate, then={own: f"{own} + 1"}))
        events.append(Event("serve", when=f"{own} > 0", rate=f"mu_{own}", then={own: f"{own} - 1"}))
    twins = Chain({"a": 0, "b": 0}, events, {"mu_a": "sqrt(2)", "mu_b": "sqrt(2)"})
    assert twins.mean("a - b", t=2).fraction == twins.accumulated("a - b", t=2).fraction == 0
    assert twins.with_parameters(mu_b="sqrt(2) + 1e-50").mean("a - b", t=2) > 0


def test_a_difference_that_shows_late_is_not_taken_for_zero():
    """Two branches are alike for six jumps."""
    rates = {(0, 1): 1, (0, 2): 1} | {(i, i + 2): 1 for i in range(1, 13)}
    of = "(n == 13) - (n == 14)"
    assert chain_of(rates).mean(of, t=1).fraction == 0
    assert chain_of(rates | {(13, 15): 1, (14, 15): 2}).mean(of, t=1) > 0


def test_a_time_that_may_never_come_is_infinite():
    never = WALK.with_parameters(up="1e30*sqrt(2)").hitting_time("n == K")
    assert (never.text, never.guarantee) == ("inf", "exact")
    assert never > 10**400 and never == float("inf") and sympy.sympify(never) == sympy.oo
    assert WALK.with_symbols().hitting_time_formula("n == K") == sympy.oo
    with pytest.raises(InputError, match="total has no end"):
        WALK.accumulated("n - 1")
    assert WALK.accumulated("n - 1", until="n == 0 or n == K").guarantee == "exact"


def test_several_closed_classes_weigh_as_they_are_entered():
    a, b, c = sympy.symbols("a b c", positive=True)
    rates = {(0, 1): a, (0, 3): 1, (0, 5): 2, (1, 2): b, (2, 1): 1, (3, 4): c, (4, 3): c}
    chain = chain_of(rates)
    mean = (a * (1 + b / (1 + b)) + sympy.Rational(7, 2) + 10) / (a + 3)
    assert sympy.cancel(chain.mean_formula("n") - mean) == 0
    assert chain.with_parameters(a=1, b=2, c=3).mean("n").fraction == mean.subs({a: 1, b: 2})
    irrational = chain.with_parameters(a="pi", b="sqrt(2)", c=3)
    assert_close(irrational.mean("n - 3"), mean.subs({a: sympy.pi, b: sympy.sqrt(2)}).evalf(50) - 3)
    law = chain.with_parameters(a=1, b=2, c=3).stationary()
    assert [24 * value for value in law.values()] == [0, 2, 4, 3, 3, 12]


def test_the_formulas_of_the_gamblers_ruin():
    up, down = sympy.symbols("up down")
    walk, odds = WALK.with_symbols(K=5, first=2), down / up
    win = (1 - odds**2) / (1 - odds**5)
    assert sympy.cancel(walk.hitting_probability_formula("n == K") - win) == 0
    duration = (5 * win - 2) / (up - down)
    assert sympy.cancel(walk.hitting_time_formula("n == 0 or n == K") - duration) == 0
    assert sympy.cancel(walk.count_formula("rise") - up * duration) == 0


def test_immediate_events_take_no_time_and_are_counted():
    """From 0 the chain goes at once to 1 or 2. From 1 it comes back at rate 2; 2 is the end."""
    chain = chain_of({(1, 0): 2}, {(0, 1): 3, (0, 2): 1})
    staying = 3 * mpmath.exp(-1.5) / 4
    assert chain.probability("n == 1", t=0).fraction == Fraction(3, 4)
    assert_close(chain.probability("n == 1", t=3), staying)
    assert_close(chain.throughput("weight_0_1", t=3), staying * 2 * 3 / 4)
    assert chain.count("weight_0_2", t=0).fraction == Fraction(1, 4)
    assert_close(chain.count("weight_0_2", t=3), 1 - staying)
    assert chain.count("weight_0_1").fraction == 3
    assert chain.hitting_time("n == 2").fraction == Fraction(3, 2)
    passed = chain.hitting_probability("n == 0")
    assert passed.fraction == 0 and "(n=0), which does not count" in passed.notes[0]
    assert not chain.hitting_probability("n >= 0").notes


def test_the_distribution_at_a_time_is_a_row_of_the_matrix_exponential():
    flow = mpmath.expm(generator_of(TANDEM) * 2)
    for place, value in enumerate(TANDEM.distribution(t=2).values()):
        assert_close(value, flow[0, place])


def test_what_would_take_too_long_is_refused_and_an_earlier_time_is_not(monkeypatch):
    monkeypatch.setattr(transient, "MAX_SECONDS", 1)
    stiff = TANDEM.with_parameters(K1=20, K2=20, lam="1e-6", mu1="1e6")
    with pytest.raises(PrecisionError, match=r"1\.1e\+12 steps.*441 states.*earlier time"):
        stiff.mean("a", t="1e6")
    assert stiff.mean("a", t="1e-6").guarantee == "certified"
    with pytest.raises(PrecisionError, match=r"3\.0e\+3 steps"):
        WALK.with_parameters(K=3000).probability("n == K", t=1)


@pytest.mark.parametrize(("t", "message"), [(-1, "t: '-1' is negative"), ("soon", "^t: ")])
def test_a_bad_time_is_refused(t, message):
    with pytest.raises(InputError, match=message):
        WALK.mean("n", t=t)
