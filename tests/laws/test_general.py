"""Laws of the user's own, against named laws and against plain mpmath."""

import math
import pickle
from contextlib import suppress
from fractions import Fraction

import mpmath
import numpy
import pytest
import sympy
from flint import fmpq
from support import assert_same_digits
from sympy import Min, Piecewise, Rational, exp, log, pi, sqrt, stats

import symq
from symq.laws import Exponential, Gamma, Pareto, from_density, from_tail, mixture, read_law
from symq.models.mg1 import delays, level_crossing
from symq.models.mg1.system import SingleServerQueue

x = sympy.Symbol("x")
a = sympy.Symbol("a", positive=True)
FLOW = {"Q": [[-1, 1], [2, -2]], "rates": [1, 4]}
ATOMS = "mixture([1/4, 1/4, 1/2], [deterministic(0), deterministic(1), exponential(1)])"
TWINS = {
    "gamma(1/2, 1)": lambda: from_density(exp(-x) / sqrt(pi * x), x),
    "pareto(2.5, 1)": lambda: from_tail(Min(1, x**-2.5), x),
    "uniform(1/2, 2)": lambda: from_density("2/3*Indicator(1/2 < x < 2)", "x"),
    "weibull(2, 1)": lambda: from_tail(lambda t: 1 - (1 - mpmath.exp(-t * t))),
    ATOMS: lambda: from_tail(Piecewise((Rational(1, 4), x <= 1), (0, True)) + exp(-x) / 2, x),
}
QUESTIONS = [
    ("law", "moment", {"k": 2}),
    ("law", "cdf", {"x": 1}),
    ("law", "tail", {"x": 7}),
    ("law", "laplace", {"s": 3}),
    ("M/G/1", "loss_probability", {"arrival_rate": 0.4, "buffer": 3}),
    ("M/G/1", "start_interval_joint_cdf", {"arrival_rate": 0.4, "x": 1.5, "y": 2}),
    ("M/G/1", "waiting_cdf", {"arrival_rate": 0.4, "x": 2}),
    ("MAP/G/inf", "pmf", {"i": 1, **FLOW}),
]


def value(model, quantity, law, digits=12, **keys):
    keys["law" if model == "law" else "service"] = law
    return symq.evaluate(model, quantity, digits=digits, **keys)


@pytest.mark.parametrize("named", TWINS)
def test_a_general_law_agrees_with_its_named_twin_in_every_model(named):
    law = TWINS[named]()
    for model, quantity, keys in QUESTIONS:
        found = value(model, quantity, law, 6, **keys)
        assert found.guarantee == "estimated"
        assert_same_digits(found, value(model, quantity, named, 6, **keys).text)


@pytest.mark.parametrize("named", ["gamma(1/2, 1)", "pareto(2.5, 1)", "uniform(1/2, 2)", ATOMS])
def test_formulas_and_samples_agree_with_the_named_twin(named):
    law = TWINS[named]()
    for model, quantity, keys in QUESTIONS[:4]:
        found = symq.formula(model, quantity, law=law, **keys).function()()
        assert float(found) == pytest.approx(float(value(model, quantity, named, **keys)), 1e-9)
    variates = law.sample(numpy.random.default_rng(1), 40_000)
    for time in (0.0, 0.01, 0.99, 1.0, 1.7, 4.0):
        assert abs((variates <= time).mean() - read_law(named).cdf(time)) < 0.008
    assert pickle.loads(pickle.dumps(law)) == law
    assert read_law(str(law)).cdf(1.5) == law.cdf(1.5)


@pytest.mark.parametrize(
    ("service", "keys", "right"),
    [
        ("1 - x^(21/20)/(1 + x^(21/20))", {}, "40.1495908534050968035938844840"),
        (lambda t: 1 - (y := t ** (mpmath.mpf(21) / 20)) / (1 + y), {}, "40.149591"),
        (exp(1 - exp(x)), {}, "1.1926947"),
        (lambda t: mpmath.exp(1 - mpmath.exp(t)), {}, "1.1926947"),
        ("pareto(0.9, 1)", {"t": 5}, "5.49237886176038011828927331384"),
        (1 - x / (1 + x), {"t": 1}, "1.38629436111989"),
    ],
)
def test_hard_tails_give_the_right_mean_number(service, keys, right):
    found = value("MAP/G/inf", "mean_number", service, len(right) - 1, **FLOW, **keys)
    assert_same_digits(found, right)


@pytest.mark.parametrize("tail", ["1 - x/(1 + x)", 1 - x / (1 + x), lambda t: 1 - t / (1 + t)])
def test_a_tail_that_cancels_keeps_its_infinite_mean(tail):
    with pytest.raises(symq.InputError, match="mean seems infinite"):
        value("MAP/G/inf", "mean_number", tail, **FLOW)
    assert not from_tail(tail).has_moment(1)


def test_a_steep_power_that_cancels_is_not_taken_to_end():
    law = from_tail(lambda t: 1 - (1 - (1 + t) ** -12))
    assert value("law", "moment", law, 4, k=11).text == "1.000"
    assert not law.has_moment(12)


@pytest.mark.parametrize(
    "law",
    [
        "from_tail(1 - x/(1 + x), x)",
        "from_tail(Min(1, x^-0.9), x)",
        "from_tail(1/log(exp(1) + x), x)",
        "from_density(2/(pi*(1 + x^2)), x)",
        stats.Levy("X", 1, 2),
        stats.Zeta("X", 2),
        stats.YuleSimon("X", 1),
    ],
    ids=range(7),
)
def test_a_mean_that_is_shown_to_diverge_is_infinite(law):
    assert value("law", "moment", law, k=1).text == "inf"


@pytest.mark.parametrize(
    "tail",
    [
        "exp(-x^0.001)",  # the mean is 1000!
        "exp(-x/10^2000)/sqrt(1 + x)",
        "exp(-log(1 + x)^2/10^9)",
        "(1 + x)^-(1 + 10^-15)",  # the mean is 10^15
        lambda t: mpmath.exp(-(t ** (mpmath.mpf(1) / 1000))),
    ],
)
def test_a_finite_mean_beyond_the_samples_is_not_called_infinite(tail):
    with pytest.raises(symq.PrecisionError, match="not shown to diverge"):
        value("law", "moment", from_tail(tail), k=1)


def test_a_stretched_tail_within_reach_has_the_mean_of_the_weibull_law():
    found = value("law", "moment", "from_tail(exp(-x^0.01), x)", k=1)
    assert_same_digits(found, mpmath.nstr(mpmath.factorial(100), 12))


def test_samples_of_a_function_never_give_an_infinite_value():
    # As far as it is sampled this is a pure power, and yet all its moments are finite.
    law = from_tail(lambda t: (1 + t) ** -2 * (1 if t < mpmath.mpf(10) ** 2000 else 0))
    with pytest.raises(symq.PrecisionError, match="cannot show"):
        value("law", "moment", law, k=2)
    with pytest.raises(symq.PrecisionError, match="cannot show"):
        value("M/G/1", "mean_wait", mixture([0.5, 0.5], [law, "exponential(1)"]), arrival_rate=0.5)


@pytest.mark.parametrize(
    "tail",
    [
        lambda t: mpmath.exp(-math.sqrt(t)),
        lambda t: mpmath.mpf(math.exp(-t)),
        lambda t: 1 - mpmath.erf(float(t)),
        lambda t: (1 + mpmath.mpf(float(t))) ** -3,
        lambda t: mpmath.exp(-t) * (1 + (math.exp(-t) - mpmath.mpf(1)) / 10**20),
        lambda t: mpmath.exp(-t) if t < 100 else mpmath.mpf(math.exp(-t)),
        lambda t: mpmath.workdps(15)(mpmath.exp)(-t),
        lambda t: mpmath.mpf(2) ** -math.floor(t),
        lambda t: mpmath.exp(-float(numpy.float32(min(t, 1e30)))),
    ],
)
def test_floats_that_hide_in_a_function_are_refused(tail):
    with pytest.raises(symq.SymqError, match=r"float.*write it with mpmath's functions"):
        from_tail(tail)


@pytest.mark.parametrize(
    ("tail", "mean"),
    [
        (lambda t: mpmath.exp(-(t**50)), lambda: mpmath.gamma(1.02)),
        (lambda t: max(0, 1 - t / 2), lambda: 1),
        (lambda t: 1 if t < 1 else 0.5 if t < 2 else 0, lambda: 1.5),
    ],
)
def test_steep_tails_kinks_and_jumps_are_not_taken_for_floats(tail, mean):
    assert float(value("law", "moment", from_tail(tail), k=1)) == pytest.approx(mean(), 1e-11)


def test_endless_oscillation_is_refused_long_before_the_panels_run_out(monkeypatch):
    monkeypatch.setattr("symq.laws.quadrature.MAX_PANELS", 2500)
    with pytest.raises(symq.PrecisionError, match="oscillates"):
        from_density("2*sin(x)^2/(pi*x^2)", "x")
    damped = value("law", "laplace", "from_density(2/3*(1 + sin(x))*exp(-x), x)", s=1)
    assert_same_digits(damped, "0.466666666667")  # 2/3 (1/2 + 1/5)


def test_a_power_that_cancels_beside_a_light_tail_is_not_forgotten():
    law = from_tail(lambda t: (mpmath.exp(-t) + (1 - (1 - (1 + t) ** -30))) / 2)
    with suppress(symq.PrecisionError):
        assert not law.has_moment(30)
    assert law.has_moment(29)


def test_a_moment_on_the_edge_is_refused_not_guessed():
    with pytest.raises(symq.PrecisionError, match="cannot tell"):
        value("law", "moment", from_tail(1 / ((1 + x) * log(sympy.E + x) ** 2), x), k=1)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (lambda: stats.Beta("X", Rational(1, 2), Rational(1, 3)), lambda: mpmath.mpf(3) / 5),
        (lambda: 2 * stats.Rayleigh("X", 1) + 1, lambda: mpmath.sqrt(2 * mpmath.pi) + 1),
        (lambda: stats.Exponential("X", 2) ** 2, lambda: mpmath.mpf(0.5)),
        (lambda: stats.Uniform("X", 0, pi), lambda: mpmath.pi / 2),
        (
            lambda: stats.Exponential("X", 1) + stats.Exponential("Y", 2) + 1,
            lambda: mpmath.mpf(2.5),
        ),
        (lambda: stats.Die("X", 3) + stats.Die("Y", 2), lambda: mpmath.mpf(3.5)),
        (lambda: stats.Poisson("X", 3) / 2 + 2, lambda: mpmath.mpf(3.5)),
        (lambda: stats.Zeta("X", 3), lambda: mpmath.zeta(2) / mpmath.zeta(3)),
        (lambda: stats.Frechet("X", 3, 1, 1), lambda: 1 + mpmath.gamma(mpmath.mpf(2) / 3)),
        (lambda: stats.Frechet("X", 2, 3, -1) + 1, lambda: 3 * mpmath.sqrt(mpmath.pi)),
        (lambda: "from_density(Heaviside(x - 1)*exp(1 - x), x)", lambda: mpmath.mpf(2)),
        (lambda: from_tail("exp(-x)*Heaviside(2 - x, 0)"), lambda: 1 - mpmath.exp(-2)),
        (lambda: from_tail("Heaviside(1 - floor(x))"), lambda: mpmath.mpf(1.5)),
        (lambda: from_tail(Min(1, 2 * exp(-x)), x), lambda: 1 + mpmath.log(2)),
        (
            lambda: from_density(exp(-x) / 2 + exp(-((x - 1000) ** 2)) / sqrt(4 * pi), x),
            lambda: mpmath.mpf(500.5),
        ),
    ],
)
def test_means_of_singular_discrete_and_narrow_laws(law, mean):
    with mpmath.workdps(30):
        assert_same_digits(value("law", "moment", law(), 20, k=1), mpmath.nstr(mean(), 20))


def test_a_named_sympy_variable_keeps_its_certified_family():
    assert read_law(stats.Gamma("X", Rational(3, 2), 2)) == Gamma(1.5, 0.5)
    assert read_law(3 * stats.Pareto("X", 2, 5)) == Pareto(5, 6)
    wait = symq.formula("M/G/1", "mean_wait", arrival_rate=1, service=stats.Exponential("X", a))
    assert wait.expression.subs(a, 2) == Rational(1, 2)


def test_the_wait_at_a_kink_is_erlangs_sum_for_two_constants():
    rate, time, total = mpmath.mpf(1) / 4, 4, 0
    for n in range(time + 1):
        for twos in range(min(n, time - n) + 1):
            y = rate * (n + twos - time)
            total += mpmath.binomial(n, twos) / 2**n * y**n * mpmath.exp(-y) / mpmath.factorial(n)
    found = value("M/G/1", "waiting_cdf", stats.Die("X", 2), arrival_rate=0.25, x=time)
    assert_same_digits(found, mpmath.nstr(total * (1 - rate * 1.5), 12))


def test_fits_and_stability_recognise_a_boundary():
    assert value("law", "parameter", "erlang_mixture(from_tail(exp(-x), x))", name="order") == 1
    with pytest.raises(symq.InputError, match="unstable"):
        value("M/G/1", "mean_wait", "from_tail(exp(-x), x)", arrival_rate=1)


def test_an_arrival_that_meets_a_departure_is_simulated_exactly():
    # Gaps of 0.1 and services of 0.1 or 0.3 lose 0 or 2 arrivals for each that is served.
    service = mixture([0.5, 0.5], ["deterministic(0.1)", "deterministic(0.3)"])
    keys = {"arrival": "deterministic(0.1)", "service": service, "buffer": 0}
    estimate = symq.simulate("G/G/m", "loss_probability", seed=1, arrivals=40_000, **keys)
    assert estimate.low < 0.5 < estimate.high < 0.52


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: from_tail(1 - exp(-x), x), "rises"),
        (lambda: from_tail(exp(-x) * (1 + sympy.cos(9 * x)) / 2, x), "rises"),
        (lambda: from_tail(1 - x, x), r"lies in \[0, 1\]"),
        (lambda: from_tail((1 + exp(-x)) / 2, x), "falls to 0"),
        (lambda: from_tail(sympy.erfc(x) / 2, x), "negative values"),
        (lambda: from_tail(exp(-a * x)), "one symbol"),
        (lambda: from_density(exp(-2 * x), x), "mass on x >= 0 is 0.5"),
        (lambda: from_density(1 / (1 + x), x), "is infinite"),
        (lambda: from_density(2 * (x - Rational(1, 2)) * exp(-x), x), "not negative"),
        (lambda: read_law(stats.Normal("X", 5, 1)), "can be negative"),
        (lambda: read_law(exp(-x)), "from_tail or from_density"),
        (lambda: read_law(Exponential(a)), "ask for a formula"),
        (lambda: mixture([0.5, 0.4], ["exponential(1)"] * 2), "add up to"),
        (lambda: mixture([1], ["exponential(1)"] * 2), "differ in length"),
        (lambda: read_law(ATOMS).density(2.0), "has atoms"),
    ],
)
def test_what_is_no_law_is_refused(make, message):
    with pytest.raises(symq.InputError, match=message):
        make()


def test_methods_answer_in_the_kind_of_their_argument():
    law = Gamma(1, 2)
    assert law.cdf(0.5) == pytest.approx(1 - numpy.exp(-1), 1e-15)
    assert law.laplace(Fraction(1, 3)) == Fraction(6, 7)
    assert law.laplace(1 - 2j) == pytest.approx(2 / (3 - 2j))
    assert law.mean() == Fraction(1, 2) == 1 - law.mean() * 1.0
    assert law.variance() ** 0.5 == 0.5 == mpmath.mpf(law.mean())
    assert a * law.mean() == a / 2
    assert law.tail(numpy.array([-1, 0, numpy.inf])).tolist() == [1, 1, 0]
    with mpmath.workdps(60):
        assert mpmath.almosteq(law.density(mpmath.mpf(3)), 2 * mpmath.exp(-6))
    assert law.cdf(x) == 1 - exp(-2 * x)


def test_symbols_come_back_with_their_assumptions():
    assert Gamma(a, 2).mean().free_symbols == {a}
    assert Pareto(a + 1, 1).mean() == (a + 1) / a
    assert from_tail(exp(-a * x), x).mean() == 1 / a
    law = mixture([a, 1 - a], [Exponential(2), from_density(Piecewise((1, x < 1), (0, True)), x)])
    assert law.moment(2).subs(a, Rational(1, 2)) == Rational(5, 12)


def test_two_methods_for_kinks_agree():
    law = read_law("mixture([1/4, 1/4, 1/2], [deterministic(1), uniform(0, 1/2), erlang(2, 3)])")
    queue = SingleServerQueue(Fraction(1), law, None)
    by_grid, by_delays = (
        method.cdf(queue, fmpq(2), False, 12) for method in (level_crossing, delays)
    )
    assert_same_digits(by_grid, by_delays.text)


def test_a_fit_of_an_estimated_law_is_estimated_in_every_model():
    keys = {"arrival": "exponential(1/20)", "service": "coxian2(from_tail(exp(-x^(1/2)), x))"}
    assert symq.evaluate("PH/PH/1", "mean_wait", digits=6, **keys).guarantee == "estimated"


def test_a_discrete_variable_is_sampled_on_its_atoms():
    variates = read_law(stats.Poisson("X", 3) / 10).sample(numpy.random.default_rng(1), 40_000)
    for k in range(6):
        mass = mpmath.exp(-3) * 3**k / mpmath.factorial(k)
        assert abs((variates == k / 10).mean() - mass) < 0.007
