"""Chains without bounds, against closed forms and against long finite chains."""

from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import ctx
from hypothesis import given, settings
from hypothesis import strategies as st

import symq
from symq import InputError, PrecisionError
from symq.markov import Chain, Event, read_chain
from symq.markov.chain import cells_of, questions_of
from symq.markov.cones import Cone, pieces, shifted
from symq.markov.unbounded.levels import repeating_levels
from symq.markov.unbounded.lyapunov import find_lyapunov
from tests.support import DATA

UP, DOWN = "n = n + 1", "n = n - 1"


def chain(state, *events, cap=None):
    """Events are (when, rate, changes); a rate in a list is a weight. `cap` blocks high states."""
    start = dict.fromkeys(state.split(), 0) if isinstance(state, str) else state
    built = []
    for number, (when, rate, changes) in enumerate(events):
        then = dict(change.split(" = ") for change in changes.split("; "))
        limits = [f"abs({value}) <= {cap}" for value in then.values() if cap]
        speed = {"weight": rate[0]} if isinstance(rate, list) else {"rate": rate}
        guard = " and ".join([f"({when or True})", *limits])
        built.append(Event(f"e{number}", when=guard, then=then, **speed))
    return Chain(start, built)


def birth_death(birth, death, first=0):
    return chain({"n": first}, ("", birth, UP), ("n > 0", death, DOWN))


def shared(name, **parameters):
    return read_chain(DATA / "cases" / f"open_{name}.toml").with_parameters(**parameters)


def assert_close(value, expected):
    with mpmath.workdps(value.digits + 20):
        expected = expected() if callable(expected) else expected.mpf
        assert abs(value.mpf / expected - 1) < mpmath.mpf(10) ** -value.digits


def impatient_on_vacation(birth):
    """The queue shrinks during a vacation, and only a busy server lets it run away."""
    return chain(
        "n on", ("", birth, UP), ("on == 1", 2, "n = n - 1; on = min(n - 1, 1)"),
        ("on == 0 and n > 0", 1, "on = 1"), ("on == 0", "n", DOWN),
    )  # fmt: skip


MODELS = {
    "N-policy by immediate events": (
        "n on", ("", 1, UP), ("on == 0 and n >= 7", [1], "on = 1"),
        ("on == 1 and n > 0", 4, DOWN), ("on == 1 and n == 0", [1], "on = 0"),
    ),
    "setup times": (
        "n k", ("", 1, UP), ("", "max(min(n, 3) - k, 0)", "k = k + 1"),
        ("", "2*k", "n = n - 1; k = min(k, n - 1)"),
    ),
    "bulk service": ("n", ("", 1, UP), ("n >= 3", 2, "n = n - min(n, 6)")),
    "negative customers": ("n", ("", 1, UP), ("n > 0", 2, DOWN), ("", 1, "n = max(n - 2, 0)")),
    "disasters with repair": (
        "n u", ("", 1, UP), ("u == 0 and n > 0", 2, DOWN), ("u == 0", 1, "n = 0; u = 1"),
        ("u == 1", 3, "u = 0"),
    ),
    "a reset to a high level": ("n", ("", 1, UP), ("n > 0", 3, DOWN), ("", 1, "n = 9")),
    "a double-ended queue": (
        "n", ("", "1 + 5*(n < 0)", UP), ("", "1 + 3*(n > 0)", DOWN), ("n > 0", 1, "n = n - 3"),
    ),
    "two closed classes": (
        "n s", ("", 1, UP), ("s == 0", 1, "s = 1"), ("s == 0", 2, "s = 2"),
        ("n > 0", "3 + s", DOWN),
    ),
    "irrational rates": ("n j", ("", "sqrt(2)*j", UP), ("", "pi", "j = 1 - j"), ("n > 0", 4, DOWN)),
    "impatience": ("n", ("", 5, UP), ("", "min(n, 3) + max(n - 3, 0)", DOWN)),
    "retrials with collisions": (
        "n b", ("b == 0", 1, "b = 1"), ("b == 1", 1, UP), ("b == 0", "n", "n = n - 1; b = 1"),
        ("b == 1", 3, "b = 0"), ("", "n", DOWN), ("b == 1", "n/5", "n = n + 1; b = 0"),
    ),
    "discouragement": ("n", ("", "5*(4/5)^n", UP), ("n > 0", 1, DOWN)),
    "a server under pressure": ("n", ("", 1, UP), ("n > 0", "2*sqrt(n)", DOWN)),
    "halving": ("n", ("", 1, UP), ("", 1, "n = floor(n/2)")),
}  # fmt: skip


@pytest.mark.parametrize("name", MODELS)
def test_one_counter_agrees_with_a_long_finite_chain(name):
    unbounded, finite = chain(*MODELS[name]), chain(*MODELS[name], cap=120)
    for of in ("n^2 + n", "max(n - 4, 0)*(n % 3)"):
        assert_close(unbounded.mean(of), finite.mean(of, 35))
    assert_close(unbounded.probability("n >= 20"), finite.probability("n >= 20", 35))
    assert_close(unbounded.throughput("e0"), finite.throughput("e0", 35))
    assert_close(unbounded.mean("n^2", 15, t=2), finite.mean("n^2", 20, t=2))


SERVICES = ("a > 0", 4, "a = a - 1"), ("b > 0", 4, "b = b - 1")


@pytest.mark.parametrize(
    ("events", "of", "expected"),
    [
        # Fork-join (Flatto and Hahn): each branch is an M/M/1 queue.
        ((("", 1, "a = a + 1; b = b + 1"), *SERVICES), "a + b", Fraction(2, 3)),
        # Processor sharing is insensitive: a class has its load over 1 less the whole load.
        (
            (
                ("", 1, "a = a + 1"), ("", 1, "b = b + 1"),
                ("a > 0", "5*a/(a + b)", "a = a - 1"), ("b > 0", "10*b/(a + b)", "b = b - 1"),
            ),
            "a", Fraction(2, 7),
        ),
        # Infinitely many servers with two stages, of whose a customers b are in the second.
        (
            (("", 2, "a = a + 1"), ("", "a - b", "b = b + 1"), ("", "b", "a = a - 1; b = b - 1")),
            "a*b", Fraction(10),
        ),
    ],
)  # fmt: skip
def test_two_counters_give_the_known_means(events, of, expected):
    value = chain("a b", *events).mean(of, 12)
    assert value.guarantee == "certified"
    assert_close(value, lambda: mpmath.mpf(expected.numerator) / expected.denominator)


def test_the_shortest_queue_agrees_with_a_finite_chain():
    events = ("a <= b", 2, "a = a + 1"), ("a > b", 2, "b = b + 1"), *SERVICES
    finite = chain("a b", *events, cap=25).mean("max(a, b)", 25)
    assert_close(chain("a b", *events).mean("max(a, b)", 20), finite)


def test_a_quotient_is_bounded_although_the_levels_repeat():
    assert_close(birth_death(1, 2).mean("1/(n + 1)"), lambda: mpmath.log(2))


def test_rational_values_are_exact_at_any_load():
    load = 1 - Fraction(1, 10**40)
    queue = birth_death(load, 1)
    assert queue.mean("n").fraction == load / (1 - load)
    assert queue.probability("3 <= n < 7").fraction == load**3 - load**7
    assert queue.generating_function("n", -1).fraction == (1 - load) / (1 + load)
    assert queue.probability("n < 0").fraction == 0


def test_far_tails_have_all_their_digits():
    far = birth_death(1, 3).probability("n >= 10^14")
    assert_close(far, lambda: mpmath.mpf(3) ** -(10**14))
    poisson = birth_death(2, "n").probability("n == 300")
    assert_close(poisson, lambda: mpmath.exp(-2) * 2**300 / mpmath.factorial(300))


def test_states_that_are_skipped_have_exactly_no_weight():
    pairs = chain("n", ("", "sqrt(2)", "n = n + 2"), ("n > 0", 2, "n = n - 2"))
    assert pairs.probability("n % 2 == 1").fraction == 0


def test_a_transient_phase_has_exactly_no_weight():
    warming = chain("n j", ("", "1 + j", UP), ("", "n", DOWN), ("j == 0", 1, "j = 1"))
    assert warming.probability("j == 0").fraction == 0
    assert_close(warming.mean("n"), lambda: 2)


def test_values_at_a_time_follow_the_closed_forms():
    servers = birth_death(3, "n")
    assert_close(servers.mean("n", t=2), lambda: 3 * (1 - mpmath.exp(-2)))
    assert_close(servers.accumulated("n", t=2), lambda: 3 * (1 + mpmath.exp(-2)))
    assert servers.mean("n + 1", t=0).fraction == 1
    yule = chain({"n": 1}, ("", "n", UP))
    assert_close(yule.mean("n^2", t=1), lambda: 2 * mpmath.exp(2) - mpmath.exp(1))
    poisson = chain("n s", ("s == 0", 2, "s = 1"), ("s == 1", [1], "n = n + 1; s = 0"))
    assert_close(poisson.mean("n^2", t=3), lambda: 42)
    rare = poisson.probability("n == 100", t="1/2")
    assert_close(rare, lambda: mpmath.exp(-1) / mpmath.factorial(100))


def test_a_busy_period_and_a_ruin():
    queue = birth_death(1, 3, first=1)
    assert queue.hitting_time("n == 0").fraction == Fraction(1, 2)
    assert queue.count("e1", until="n == 0").fraction == Fraction(3, 2)
    assert queue.accumulated("n", until="n == 0").fraction == Fraction(3, 4)
    assert queue.hitting_probability("n == 4", before="n == 0").fraction == Fraction(1, 40)
    assert_close(birth_death(2, "n", 1).hitting_time("n == 0"), lambda: mpmath.expm1(2) / 2)


@pytest.mark.parametrize(
    ("unstable", "message"),
    [
        (lambda: birth_death(3, 2), "unstable: the mean drift of n away from 0 is 1 per"),
        (lambda: birth_death(2, 2), "does not come back .* is 0 per"),
        (lambda: shared("a_server_that_fails", lam=1), "unstable: .* is 1/10 per"),
        (lambda: shared("retrials", lam=3), "unstable: .* n away from 0 is at least 1 per"),
        (lambda: shared("tandem", lam="9/5"), r"unstable: .* a \+ b .* at least 1/5 per"),
        (lambda: impatient_on_vacation(3), "unstable: .* n away from 0 is at least 1 per"),
        (lambda: impatient_on_vacation(2), "found no bound"),
        (lambda: shared("retrials", lam=2), "found no bound"),
        (lambda: chain("n", ("", [1], UP)), "immediate events never end"),
    ],
)
def test_a_chain_without_a_long_run_is_refused(unstable, message):
    with pytest.raises(InputError, match=message):
        unstable().mean("1")


@pytest.mark.parametrize(
    ("queue", "of", "message"),
    [
        (birth_death(1, 2), "2^n", "may be infinite"),
        (birth_death(1, 2), "(-3)^n", "may be infinite"),
        (birth_death("sqrt(2)", 2), "2^n", "may be infinite"),
        (birth_death("n + 1", "n + 2"), "n", "no finite moment of order 1"),  # p(n) falls as n^-2
        (birth_death(1, 2), "1/(n - 7)", "division by zero"),
        (birth_death(1, 2), "factorial(n)", "cannot bound factorial"),
        (birth_death(1, "5000 - n"), "n", "rate is negative"),
    ],
)
def test_a_mean_that_may_not_exist_gets_no_digits(queue, of, message):
    with pytest.raises(InputError, match=message):
        queue.mean(of)


def test_a_heavy_tail_is_refused_and_the_precision_survives():
    before = ctx.prec, mpmath.mp.prec
    with pytest.raises(PrecisionError, match="fall too slowly"):
        birth_death("n + 1", "n + 2").probability("n == 0")
    assert (ctx.prec, mpmath.mp.prec) == before


def test_totals_need_an_end_that_is_sure():
    with pytest.raises(InputError, match="needs an end"):
        birth_death(1, 2).accumulated("n")
    with pytest.raises(InputError, match="may never hold"):
        birth_death(1, 2).hitting_time("n < 0")


@pytest.mark.parametrize(
    "arrival",
    [
        ("n < 5000", 1, UP),
        ("", "5000 - n", UP),
        ("n^2 != 25000000", 1, UP),
        ("(n + 1) % 5001 != 0", 1, UP),
        ("", 1, "n = min(n + 1, 5000)"),
    ],
)
def test_a_long_finite_chain_is_not_taken_for_unbounded(arrival):
    assert len(chain("n", arrival, ("n > 0", 2, DOWN)).states) == 5001


def test_a_symbolic_rate_that_falls_to_zero_is_a_bound():
    n, mu = sympy.symbols("n mu")
    assert len(Chain({n: 0}, [Event("up", rate=mu * (1500 - n), then={n: n + 1})]).states) == 1501


def test_levels_repeat_only_beyond_the_last_change_of_a_rate():
    levels = repeating_levels(cells_of(birth_death(1, "2 + (n == 700)")))
    assert levels.phases == [(701,)]
    assert repeating_levels(cells_of(birth_death(1, "2 + n % 2"))) is None


@settings(max_examples=40, deadline=None)
@given(st.lists(st.integers(-4, 4), min_size=5, max_size=5), st.integers(0, 12), st.integers(0, 12))
def test_pieces_partition_a_cone_and_hold_the_true_values(numbers, a, b):
    p, q, r, s, t = numbers
    linear = f"Indicator(({p})*a + ({q})*b > {r}) + 2*((a + b) % 2)"
    for of in (linear, f"sign(a^2 + ({s})*a + ({t}))", f"sign(a*b + ({t}))"):
        value = questions_of(chain("a b", ("", 1, "a = a + 1"))).expression(of)
        each = pieces(Cone((0, 0), ((1, 0), (0, 1)), (None, None)), value)
        assert [found for cone, found in each if holds(cone, (a, b))] == [value((a, b))]


def holds(cone, state):
    points = [cone.origin]
    for ray, limit in zip(cone.rays, cone.limits, strict=True):
        points = [shifted(point, ray, k) for point in points for k in range(min(limit or 13, 13))]
    return state in points


@pytest.mark.parametrize("name", ["tandem", "preemptive", "retrials", "balking_with_1_n_1"])
def test_a_lyapunov_function_has_its_drift_at_single_states(name):
    potential = find_lyapunov(cells_of(shared(name)), 2)
    cells = potential.cells
    for corner in cells.infinite:
        cone = cells.cone(corner)
        for steps in ((0, 0), (1, 0), (0, 7), (1000, 3), (10**9, 10**12)):
            state = corner
            for ray, count in zip(cone.rays, steps, strict=False):
                state = shifted(state, ray, count)
            moves = cells.dynamics.moves(state)
            drift = sum(move.rate * (potential(move.target) - potential(state)) for move in moves)
            assert potential(state) > 0
            assert drift <= -((1 + sum(state[i] for i in cells.thresholds)) ** 2)


@pytest.mark.parametrize("digits", [1, 2, 4, 8])
def test_few_digits_from_a_small_cut_are_right_too(digits):
    assert_close(shared("retrials", lam="1.8").mean("n", digits), lambda: mpmath.mpf("40.5"))


def test_a_prism_variable_may_have_no_range(tmp_path):
    (path := tmp_path / "queue.prism").write_text(
        "ctmc module q n : int init 0; [] true -> 1 : (n'=n+1); [] n>0 -> 3 : (n'=n-1); endmodule"
    )
    assert read_chain(path).mean("n").fraction == Fraction(1, 2)


def test_solve_finds_a_rate_below_the_edge_of_stability():
    keys = {"file": DATA / "cases" / "open_vacations.toml", "of": "n"}
    found = symq.solve("chain", "mean", for_="lam", target=6, digits=10, **keys)
    assert found.text == "1.500000000"  # lam/(2 - lam) + 2 lam = 6


@pytest.mark.parametrize(
    ("name", "quantity", "keys"),
    [
        ("tandem", "probability", {"of": "a > b"}),
        ("retrials", "mean", {"of": "n", "t": 3}),
        ("catastrophes", "generating_function", {"of": "n", "z": "1/2"}),
        ("a_server_that_fails", "accumulated", {"of": "n", "until": "u == 0"}),
    ],
)
def test_simulation_is_a_witness(name, quantity, keys):
    keys = {"file": DATA / "cases" / f"open_{name}.toml", **keys}
    value = float(symq.evaluate("chain", quantity, digits=6, **keys))
    run = {"seed": 1, "arrivals": 100_000, "confidence": 0.999, "exact": False}
    estimate = symq.simulate("chain", quantity, **run, **keys)
    assert estimate.low < value < estimate.high < 1.3 * estimate.low
