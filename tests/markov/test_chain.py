import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
import sympy
from support import assert_same_digits

from symq import InputError
from symq.markov import Chain, Event, exploration, read_chain, stationary, symbolic

EXAMPLES = Path(__file__).parents[2] / "examples"


def birth_death(up="lam", down="mu", **parameters):
    return Chain(
        {"n": 0},
        [
            Event("up", when="n < K", rate=up, then={"n": "n + 1"}),
            Event("down", when="n > 0", rate=down, then={"n": "n - 1"}),
        ],
        {"K": 3, "lam": 1, "mu": 2} | parameters,
    )


def one_event(**fields):
    return Chain({"n": 0}, [Event("go", **{"rate": 1} | fields)])


def test_rational_rates_give_exact_probabilities():
    law = birth_death(lam=0.1, mu="1/5").stationary()
    assert [law[(n,)].fraction for n in range(4)] == [Fraction(2 ** (3 - n), 15) for n in range(4)]


def test_irrational_rates_are_certified():
    value = birth_death(up="sqrt(2)", down="exp(1/n)*pi").probability("n == 3", digits=50)
    with mpmath.workdps(70):
        weights = [mpmath.mpf(1)]
        for n in (1, 2, 3):
            weights.append(weights[-1] * mpmath.sqrt(2) / mpmath.exp(1 / mpmath.mpf(n)) / mpmath.pi)
        assert_same_digits(value, mpmath.nstr(weights[3] / sum(weights), 50, strip_zeros=False))
    assert value.guarantee == "certified"


def test_a_long_stiff_chain_keeps_every_digit_of_its_rarest_state():
    value = birth_death(K=3000, lam="1e-50", mu="1e50").probability("n == K")
    assert (value.text, value.guarantee) == ("1." + "0" * 29 + "e-300000", "certified")


def test_balls_and_exact_arithmetic_agree(monkeypatch):
    def mean():
        return read_chain(EXAMPLES / "tandem.toml").with_parameters(K1=20, K2=15).mean("a - 2*b")

    exact = mean()
    monkeypatch.setattr(stationary, "QUICK_EXACT_COST", 0)
    assert (exact.guarantee, mean().guarantee) == ("exact", "certified")
    assert_same_digits(mean(), exact.text)


def test_a_mean_that_cancels_to_zero_falls_back_on_exact_arithmetic(monkeypatch):
    monkeypatch.setattr(stationary, "QUICK_EXACT_COST", 0)
    assert birth_death(K=4, lam="1/3", mu="1/3").mean("n - 2").fraction == 0


def test_certain_and_impossible_conditions_are_exact_with_irrational_rates():
    chain = birth_death(up="sqrt(3)")
    assert chain.probability("n <= K").fraction == 1
    assert chain.probability("n > K").fraction == 0


def test_transient_states_have_probability_zero():
    chain = birth_death(down="mu*Indicator(n > 2)")
    assert [value.fraction for value in chain.stationary().values()] == [
        0, 0, Fraction(2, 3), Fraction(1, 3),
    ]  # fmt: skip
    assert birth_death(mu=0).mean("n").fraction == 3


def test_updates_read_the_state_before_the_event():
    swap = Chain({"a": 0, "b": 1}, [Event("swap", rate="1 + a", then={"a": "b", "b": "a"})])
    assert swap.states == ((0, 1), (1, 0))
    assert swap.mean("a").fraction == Fraction(1, 3)


def test_events_may_be_written_in_sympy():
    n, mu = sympy.symbols("n mu")
    events = [
        Event("up", when=n < 2, rate=1, then={n: n + 1}),
        Event("down", rate=n * mu, then={n: n - 1}),
    ]
    assert Chain({n: 0}, events, {"mu": 1}).probability(sympy.Eq(n, 2)).fraction == Fraction(1, 5)


def test_a_chain_may_use_the_names_of_constants():
    epidemic = Chain(
        {"I": 1},
        [
            Event("infection", rate="β*I*(N - I)", then={"I": "I + 1"}),
            Event("recovery", when="I > 1", rate="pi", then={"I": "I - 1"}),
        ],
        {"β": 1, "N": 2, "pi": 3},
    )
    assert epidemic.mean("I").fraction == Fraction(5, 4)


def test_immediate_events_equal_the_limit_of_a_large_rate():
    chain = read_chain(EXAMPLES / "two_speeds.toml").with_parameters(K=2)
    timed = [
        Event(e.name, when=e.when, rate=f"C*({e.weight})", then=e.then) if e.immediate else e
        for e in chain.events
    ]
    slow = Chain({"n": 0, "phase": 0}, timed, chain.parameters | {"C": sympy.Symbol("C")})
    assert (
        sympy.limit(slow.mean_formula("n"), sympy.Symbol("C"), sympy.oo) == chain.mean("n").fraction
    )
    assert (1, 0) not in chain.states
    law = sympy.Matrix([[value.fraction for value in chain.stationary().values()]])
    assert (law * chain.generator()).is_zero_matrix


def test_immediate_events_may_loop_if_they_can_end():
    events = [
        Event("leave", when="n == 0", rate=1, then={"n": 1}),
        Event("on", when="n == 1", weight=1, then={"n": 2}),
        Event("back", when="n == 2", weight=3, then={"n": 1}),
        Event("out", when="n == 2", weight=1, then={"n": 3}),
        Event("home", when="n == 3", rate=2, then={"n": 0}),
    ]
    chain = Chain({"n": 1}, events)
    assert chain.generator().tolist() == [[-1, 1], [2, -2]]
    assert chain.throughput("back").fraction == 3 * chain.throughput("out").fraction == 2


def test_flows_balance_in_erlang_a():
    chain = read_chain(EXAMPLES / "erlang_a.toml")
    flow = {event.name: chain.throughput(event.name).fraction for event in chain.events}
    assert flow["arrival"] == flow["service"] + flow["abandonment"]
    assert flow["arrival"] == Fraction(5, 2) * chain.probability("n < lines").fraction


def test_batches_give_the_mean_of_the_unlimited_queue():
    chain = read_chain(EXAMPLES / "batch_arrivals.toml").with_parameters(K=400, lam="1/4")
    assert_same_digits(chain.mean("n"), "1.66666666666666666666666666667")


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_formulas_solve_the_balance_equations_and_give_the_values(path):
    chain = read_chain(path)
    chain = chain.with_parameters(**{k: 3 for k in ("K", "lines") if k in chain.parameters})
    symbolic = chain.with_symbols()
    point = {name: sympy.Rational(str(raw)) for name, raw in chain.parameters.items()}
    law = {state: p.subs(point) for state, p in symbolic.stationary_formulas().items()}
    assert law == {state: value.fraction for state, value in chain.stationary().items()}
    for equation in symbolic.balance_equations():
        gap = (equation.lhs - equation.rhs).replace(sympy.Function("P"), lambda *s: law[s])
        assert gap.subs(point) == 0


def test_only_parameters_that_merely_scale_rates_become_symbols():
    chain = birth_death(up="lam/scale", down="mu*min(n, c)", c=2, mu="2*nu", nu=1, scale=1, K=2)
    assert set(map(str, chain.with_symbols().mean_formula("n").free_symbols)) == {
        "lam", "nu", "scale",
    }  # fmt: skip
    x, nu = sympy.symbols("x nu")
    formula = chain.with_symbols(lam="x*nu", scale=1).probability_formula("n == 0")
    assert formula == 8 / (x**2 + 4 * x + 8)
    assert chain.with_symbols(lam="1 - x", scale=1).conditions() == (nu > 0, 1 - x > 0)


def test_a_parameter_may_be_infinite():
    chain = birth_death(up="lam*Max(2 - n, 0)", down="mu + n/patience", K="inf", patience="inf")
    assert chain.mean("Min(n, K)").fraction == Fraction(4, 5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: birth_death(up="2 - 3*n"), r"event 'up' in state \(n=1\): the rate is negative"),
        (lambda: birth_death(up="1 - sqrt(2)"), "the rate is negative"),
        (lambda: birth_death(up="sqrt(n - 1)"), "not real"),
        (lambda: birth_death(up="1/n"), r"\(n=0\): division by zero"),
        (lambda: birth_death(up="log(n)"), "undefined"),
        (lambda: birth_death(lam="inf"), "infinite.*weight"),
        (lambda: birth_death(up="lamb"), "event 'up': rate: unknown name 'lamb'.*'lam'"),
        (lambda: birth_death(up="sqrt(10^40000 + 7)"), "roots take"),
        (lambda: birth_death(up="9^9^9"), "bits"),
        (lambda: birth_death(up="Sum(k, (k, 1, 2))"), "cannot use Sum"),
        (lambda: birth_death(lam="mu", mu="lam"), "uses"),
        (lambda: birth_death(n=1), "parameter and a state variable"),
        (lambda: birth_death().with_parameters(rho=1), "unknown parameter 'rho'"),
        (lambda: birth_death().with_symbols(K="size"), "K shapes the state space"),
        (lambda: birth_death().with_symbols(), "must be a number"),
        (lambda: one_event(then={"m": 1}), "unknown state variable 'm'"),
        (lambda: one_event(then={"n": "n + 1/2"}), "whole number"),
        (lambda: one_event(then={"n": "n*n + 2"}), r"10\^18"),
        (lambda: one_event(when="n"), "no relation"),
        (lambda: one_event(weight=1), "either a rate or"),
        (lambda: one_event(each={"k": (1, 10**9)}), "narrow its range"),
        (lambda: one_event(rate=None, weight=1, then={"n": "1 - n"}), "never end"),
    ],
)
def test_a_bad_chain_is_refused_with_its_cause(build, message):
    with pytest.raises(InputError, match=message):
        build().mean("n")


def test_a_chain_without_end_names_the_event_that_goes_on(monkeypatch):
    monkeypatch.setattr(exploration, "MAX_STATES", 100)
    with pytest.raises(InputError, match=r"100 states: event 'up' goes on to \(n=100\)"):
        birth_death(up="lam/(n + 1)", K="inf").mean("n")


def test_a_chain_past_the_limit_is_refused_with_what_is_known_of_its_size(monkeypatch):
    monkeypatch.setattr(exploration, "MAX_STATES", 100)
    monkeypatch.setattr(exploration, "_COUNT_PARTS_AT", 10)

    def counters(limit, last_b):
        a = Event("a", when=f"a < {limit}", rate=1, then={"a": "a + 1"})
        b = Event("b", when=f"b < {last_b}", rate=1, then={"b": "b + 1"})
        return Chain({"a": 0, "b": 0}, [a, b]).states

    assert len(counters(9, 9)) == 100
    with pytest.raises(InputError, match=r"has 651 states, more than 100: .* 21 by 31"):
        counters(20, 30)
    with pytest.raises(InputError, match=r"101 states found .* a=0\.\.50, b=0\.\.1, whose 102"):
        counters(60, "min(a + 1, 1)")


def test_a_formula_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(symbolic, "MAX_WORK", 10**5)
    with pytest.raises(InputError, match="too large"):
        read_chain(EXAMPLES / "tandem.toml").with_symbols(K1=6, K2=6).mean_formula("a")


def test_rational_rates_do_not_import_sympy():
    script = (
        "import sys; from symq.markov import read_chain; "
        "read_chain(sys.argv[1]).mean('n'); sys.exit('sympy' in sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script, EXAMPLES / "erlang_a.toml"], check=False)
    assert run.returncode == 0


@pytest.mark.parametrize(
    "chain",
    [
        one_event(then={"n": "n - 1"}),
        one_event(then={"n": "size + n"}, each={"size": (0, 2)}),
        birth_death(K="inf"),
    ],
)
def test_the_states_of_an_unbounded_chain_are_not_listed(chain):
    with pytest.raises(InputError, match="infinitely many states, since nothing bounds n"):
        chain.stationary()


@pytest.mark.parametrize(
    "events",
    [
        [Event("up", rate="2 - n", then={"n": "n + 1"})],
        [Event("up", rate=1, then={"n": "n + size"}, each={"size": (1, "2 - n")})],
        [Event("up", rate=1, then={"n": "n + (n < 2)"})],
        [Event("up", rate=1, when="n < 2 and n < oo", then={"n": "n + 1"})],
        [
            Event("up", rate=1, then={"n": "n + 1"}),
            Event("overflow", when="n > 2", weight=1, then={"n": 2}),
        ],
    ],
)
def test_a_bound_need_not_stand_in_the_guard(events):
    assert Chain({"n": 0}, events).mean("n").fraction == 2


def test_a_condition_counts_as_1_or_0_inside_arithmetic_only():
    assert birth_death(K=1).mean("6*(n > 0 and n < 9)").fraction == 2
    with pytest.raises(InputError, match="number-valued"):
        one_event(then={"n": "n = n + 1"}).mean("n")


def test_the_branches_of_an_immediate_choice_add_up_in_the_generator():
    events = [
        Event("leave", when="n == 0", rate="lam", then={"n": 9}),
        Event("left", when="n == 9", weight="p", then={"n": 1}),
        Event("right", when="n == 9", weight="1 - p", then={"n": 2}),
        Event("back", when="n > 0", rate=1, then={"n": 0}),
    ]
    chain = Chain({"n": 0}, events, {"lam": 1, "p": 0.5}).with_symbols()
    assert chain.generator()[0, 0] == -sympy.Symbol("lam")


def test_a_long_cascade_of_symbolic_immediate_events_has_a_generator(monkeypatch):
    events = [
        Event("up", when="n < 10", rate="lam", then={"n": "n + 1"}),
        Event("shake", when="n > 0", rate=1, then={"go": 1}),
        Event("less", when="go == 1 and n > 0", weight="p", then={"n": "n - 1"}),
        Event("more", when="go == 1 and n < 10", weight="p/2", then={"n": "n + 1"}),
        Event("stop", when="go == 1", weight="1 - p", then={"go": 0}),
    ]
    chain = Chain({"n": 0, "go": 0}, events, {"lam": 2, "p": "1/3"})
    at_numbers = chain.with_symbols().generator().subs({"lam": 2, "p": sympy.Rational(1, 3)})
    law = sympy.Matrix([[value.fraction for value in chain.stationary().values()]])
    assert at_numbers == chain.generator()
    assert (law * at_numbers).is_zero_matrix
    monkeypatch.setattr("symq.markov.symbolic.MAX_CENSORED_TERMS", 100)
    with pytest.raises(InputError, match="too long to write"):
        chain.with_symbols().generator()
