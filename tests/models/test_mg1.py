from fractions import Fraction

import mpmath
import pytest
import sympy
from flint import fmpq
from support import assert_same_digits, expected_cases

import symq
from symq.models.mg1 import MODEL, waiting
from symq.numeric.precision import working_precision


def value(quantity, rate, service, **keys):
    return symq.evaluate("M/G/1", quantity, arrival_rate=rate, service=service, **keys)


@pytest.mark.parametrize("case", expected_cases("M/G/1"))
def test_expected_cases(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "quantity", "value")}
    found = symq.evaluate("M/G/1", case["quantity"], **keys)
    assert_same_digits(found, case["value"])
    assert found.guarantee != "estimated"


@pytest.mark.parametrize("rate", ["1/2", 1, 3])
@pytest.mark.parametrize("buffer", [0, 1, 7, 3000])
@pytest.mark.parametrize("quantity", ["mean_number", "mean_wait", "loss_probability"])
def test_exponential_service_is_the_markovian_queue(quantity, rate, buffer):
    expected = symq.evaluate("M/M/m", quantity, load=rate, servers=1, buffer=buffer)
    found = value(quantity, rate, "exponential(1)", buffer=buffer)
    assert_same_digits(found, expected.text)
    assert buffer > 7 or found.fraction == expected.fraction


@pytest.mark.parametrize("rate", ["1/2", 2])
def test_a_long_tilted_sequence_matches_the_alternating_sum_for_constant_service(rate):
    with mpmath.workdps(600):
        load, buffer = mpmath.mpf(1) * Fraction(rate).numerator / Fraction(rate).denominator, 300
        admitted = mpmath.fsum(
            (-load * (buffer - k)) ** k * mpmath.exp(load * (buffer - k)) / mpmath.factorial(k)
            for k in range(buffer + 1)
        )
        expected = mpmath.nstr(1 + (load - 1) * admitted, 30, strip_zeros=False)
    assert_same_digits(value("losses_per_cycle", rate, "deterministic(1)", buffer=300), expected)


@pytest.mark.parametrize(
    ("quantity", "service", "keys", "text"),
    [
        ("mean_wait", "pareto(2, 1/4)", {}, "inf"),
        ("loss_probability", "lognormal(-1, 1)", {}, "0"),
        ("loss_probability", "pareto(1, 1)", {"buffer": 3}, "1.00"),
        ("losses_per_cycle", "pareto(1, 1)", {"buffer": 3}, "inf"),
        ("mean_queue", "pareto(1/2, 1)", {"capacity": 4}, "3.00"),
        ("mean_wait", "lognormal(0, 1)", {"buffer": 0}, "0"),
        ("pmf", "weibull(2, 1)", {"buffer": 2, "i": 10**9}, "0"),
        ("pmf", "deterministic(0)", {"i": 1}, "0"),
        ("waiting_cdf", "uniform(0, 1)", {"x": 0}, "0.500"),
        ("start_interval_joint_cdf", "pareto(3, 1/2)", {"x": "1/2", "y": 3}, "0"),
        ("start_interval_correlation", "deterministic(0)", {}, "0"),
    ],
)
def test_values_that_follow_from_structure_are_exact(quantity, service, keys, text):
    found = value(quantity, 1, service, digits=3, **keys)
    assert (found.text, found.guarantee) == (text, "exact")


@pytest.mark.parametrize(
    ("quantity", "service", "keys", "message"),
    [
        ("mean_wait", "uniform(0, 2)", {}, "unstable"),
        ("pmf", "pareto(1, 1)", {"i": 0}, "infinite mean"),
        ("start_interval_cdf", "exponential(2)", {"x": 1, "buffer": 2}, "no buffer limit"),
        ("start_interval_correlation", "pareto(2, 1/4)", {}, "infinite variance"),
        ("pmf", "deterministic(1/2)", {"i": 10**9}, "above"),
    ],
)
def test_bad_input(quantity, service, keys, message):
    with pytest.raises(symq.InputError, match=message):
        value(quantity, 1, service, **keys)


@pytest.mark.parametrize(
    ("service", "x"),
    [
        ("deterministic(1)", fmpq(5, 2)),
        ("uniform(1/2, 3/2)", fmpq(5, 4)),
        ("uniform(0, 2)", fmpq(3)),
        ("pareto(2.6, 1)", fmpq(25, 2)),
        ("gamma(0.3, 0.3)", fmpq(7)),
        ("coxian2(gamma(1.5, 1.6))", fmpq(2)),
    ],
)
def test_certified_waits_match_the_numerical_inversion(service, x):
    certified = value("waiting_cdf", "1/2", service, x=str(x), digits=20)
    assert certified.guarantee == "certified"
    queue = MODEL.system({"arrival_rate": "1/2", "service": service})
    with working_precision(100):
        assert_same_digits(waiting.Time(queue, False).inverted(x, 20), certified.text)


@pytest.mark.parametrize("service", ["lognormal(-0.9, 0.9)", "quasi_exponential(1, 1/2)"])
def test_inverted_waits_solve_the_volterra_equation(service):
    def cdf(x):
        return value("waiting_cdf", 1, service, x=x, digits=8).mpf

    def tail(x):
        return symq.evaluate("law", "tail", law=service, x=x).mpf

    rule = zip(*mpmath.gauss_quadrature(10, "legendre01"), strict=True)
    convolution = sum(w * tail(float(1 - u) / 2) * cdf(float(u) / 2) for u, w in rule) / 2
    assert abs(cdf(0.5) - cdf(0) - convolution) < 1e-5


def test_the_quasi_exponential_law_makes_start_intervals_exponential():
    found = value("start_interval_cdf", 2, "quasi_exponential(2, 0.7)", x=1)
    with mpmath.workdps(40):
        assert_same_digits(found, mpmath.nstr(1 - mpmath.exp(-2), 30))


@pytest.mark.parametrize("service", ["deterministic(1)", "gamma(1.5, 1.6)", "pareto(2.6, 1)"])
@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("pmf", {"i": 3}),
        ("pmf", {"i": 3, "buffer": 2}),
        ("mean_number", {}),
        ("mean_wait", {"buffer": 3}),
        ("arrivals_per_service", {"i": 4}),
        ("start_interval_joint_cdf", {"x": 1.2, "y": 1.9}),
        ("start_interval_correlation", {}),
    ],
)
def test_values_match_their_formulas(quantity, keys, service):
    function = symq.formula("M/G/1", quantity, service=service, **keys).function()
    assert mpmath.almosteq(function(0.5), value(quantity, 0.5, service, **keys).mpf, 1e-12)


def test_a_buffer_that_stays_a_symbol():
    function = symq.formula("M/G/1", "mean_queue", service="gamma(a, b)", buffer="n").function()
    expected = value("mean_queue", 0.5, "gamma(1.5, 2)", buffer=9).mpf
    assert mpmath.almosteq(function(arrival_rate=0.5, a=1.5, b=2, n=9), expected, 1e-12)


@pytest.mark.parametrize("service", ["exponential(1)", "deterministic(1)"])
def test_closed_waiting_formulas(service):
    function = symq.formula("M/G/1", "waiting_cdf", service=service).function()
    assert mpmath.almosteq(function(0.5, 2.5), value("waiting_cdf", 0.5, service, x=2.5).mpf, 1e-12)


def test_moments_of_the_transforms_are_the_other_formulas():
    def formula(quantity):
        return symq.formula(
            "M/G/1", quantity, arrival_rate="1/2", service="erlang(2, 3)"
        ).expression

    s, r, z = sympy.symbols("s r z")
    product = formula("start_interval_joint_transform").diff(s, r).subs({s: 0, r: 0})
    assert product - 4 == formula("start_interval_covariance")
    assert -sympy.cancel(formula("waiting_transform")).diff(s).subs(s, 0) == formula("mean_wait")
    assert sympy.cancel(formula("number_transform")).diff(z).subs(z, 1) == formula("mean_number")


def test_the_unspecified_transform_takes_a_users_function():
    function = symq.formula("M/G/1", "loss_probability", buffer=2).function()
    found = function(arrival_rate=0.5, beta_1=1, beta=lambda s: mpmath.exp(-s))
    expected = value("loss_probability", 0.5, "deterministic(1)", buffer=2).mpf
    assert mpmath.almosteq(found, expected, 1e-12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"service": "pareto(1, m)"}, "infinite"),
        ({"service": "exponential(1)", "arrival_rate": 2}, "unstable"),
        ({"service": "gamma(-1, b)"}, "out of range"),
        ({"service": "erlang(1e9, b)"}, "use a symbol"),
        ({"buffer": 10**9}, "use a symbol"),
    ],
)
def test_bad_input_to_a_formula(keys, message):
    with pytest.raises(symq.InputError, match=message):
        symq.formula("M/G/1", "mean_wait", **keys)
