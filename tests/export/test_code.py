"""The generated code is run, and the C compiled, against values found in another way."""

import ctypes
import inspect
import itertools
import math
import runpy
import shutil
import subprocess
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from support import assert_same_digits, expected_cases

import symq
from symq import InputError
from symq.models.queue import QUEUE_QUANTITIES

CODE_TARGETS = ["mpmath", "numpy", "c"]
TIMES = ["waiting_cdf", "waiting_tail", "sojourn_cdf", "sojourn_tail", "service_level"]
MEANS = ["pmf", "mean_number", "mean_sojourn"]
R, oo, exp = sympy.Rational, sympy.oo, sympy.exp
x, y, k, j = sympy.symbols("x y k j")


def written_out(expression):
    """SymPy would look for a closed form of an inner sum, and not always a right one."""
    if not isinstance(expression, sympy.Sum) or len(expression.limits) == 1:
        return expression.doit()
    inner, (index, low, high) = expression.limits
    terms = (sympy.Sum(expression.function, inner).subs(index, n) for n in range(low, high + 1))
    return sum(term.doit() for term in terms)


@pytest.fixture
def load(tmp_path):
    """Save the text of a formula as a user would, and give back its function."""
    numbers = itertools.count()

    def load(formula, target, name="value"):
        source = tmp_path / f"f{next(numbers)}.{'c' if target == 'c' else 'py'}"
        source.write_text(formula.text(target) + "\n", encoding="ascii")
        if target != "c":
            return runpy.run_path(source)[name]
        if not (compiler := shutil.which("cc")):
            pytest.skip("no C compiler")
        library = source.with_suffix(".so")
        flags = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        subprocess.run([compiler, *flags, source, "-o", library, "-lm"], check=True)
        function = getattr(ctypes.CDLL(library), name)
        function.restype = ctypes.c_double
        callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)

        def convert(argument):
            if isinstance(argument, list):
                return (ctypes.c_double * len(argument))(*argument)
            return callback(argument) if callable(argument) else ctypes.c_double(argument)

        return lambda *args: function(*map(convert, args))

    return load


@pytest.mark.parametrize("target", ["numpy", "c"])
@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize("quantity", [*QUEUE_QUANTITIES, "wait_probability"])
def test_erlang_formulas_keep_their_digits_in_doubles(load, quantity, unlimited, target):
    formula = symq.formula("M/M/m", quantity, buffer="inf" if unlimited else None)
    function = load(formula, target, quantity)
    ratios = [0.001, 0.95, 1 - 2**-30] + ([] if unlimited else [1, 1.02, 4])
    buffers = ["inf"] if unlimited else [0, 1, 20, 10**9]
    for servers, ratio, buffer in itertools.product([3, 1000], ratios, buffers):
        for i in [0, servers - 1, servers + 1] if quantity == "pmf" else [None]:
            keys = {"load": Fraction(ratio * servers), "servers": servers, "buffer": buffer, "i": i}
            expected = float(symq.evaluate("M/M/m", quantity, **keys, service_rate=2))
            found = function(*(float(keys.get(s.name, 2)) for s in formula.symbols))
            tolerance = 1e-11 if quantity == "losses_per_cycle" else 1e-12
            assert found == pytest.approx(expected, tolerance, 1e-300), keys


@pytest.mark.parametrize(
    ("quantity", "buffer", "patience"),
    [
        *itertools.product(TIMES, ["inf", None], [None]),
        *itertools.product(TIMES, ["inf"], ["patience_rate"]),
        *itertools.product(MEANS, ["inf", None], ["patience_rate"]),
        ("mean_sojourn", None, None),
        ("waiting_quantile", "inf", None),
    ],
)
def test_times_and_patience_in_doubles(load, quantity, buffer, patience):
    formula = symq.formula("M/M/m", quantity, buffer=buffer, patience_rate=patience)
    functions = [load(formula, target, quantity) for target in ("numpy", "c")]
    ratios = [0.25, 0.999] + [1, 4] * bool(patience or not buffer)
    buffers = [buffer] if buffer else [0, 3, 10**9]
    for servers, ratio, places in itertools.product([1, 1000], ratios, buffers):
        keys = {"load": ratio * servers, "servers": servers, "buffer": places, "service_rate": 2}
        own = {"x": 0.75, "p": 0.99, "i": servers + 1, "patience_rate": 0.125}
        keys |= {s.name: own[s.name] for s in formula.symbols if s.name in own}
        found = [f(*(keys[symbol.name] for symbol in formula.symbols)) for f in functions]
        expected = float(symq.evaluate("M/M/m", quantity, **keys, digits=15))
        assert found == pytest.approx([expected] * 2, 1e-9, 1e-300), keys


@pytest.mark.parametrize(
    "case", [c for c in expected_cases("M/M/m") if Fraction(c["servers"]) <= 1000]
)
def test_mpmath_gives_the_expected_digits(case):
    keys = {key: key for key in ("arrival_rate", "patience_rate") if key in case}
    keys["buffer"] = None if "buffer" in case else "inf"
    if Fraction(case["servers"]).denominator != 1:
        keys |= {
            "servers": sympy.Symbol("servers", integer=False),
            "buffer": case.get("buffer", "inf"),
        }
    formula = symq.formula("M/M/m", case["quantity"], **keys)
    case = {"service_rate": 1} | case
    with mpmath.workdps(35):
        found = formula.function()(**{symbol.name: case[symbol.name] for symbol in formula.symbols})
        assert_same_digits(found, case["value"])


@pytest.mark.parametrize("target", CODE_TARGETS)
@pytest.mark.parametrize(
    "keys",
    [{"servers": 1000}, {"load": 950}, {"buffer": 50}, {"capacity": 1050, "arrival_rate": "2*a"}],
)
def test_some_parameters_fixed(load, target, keys):
    formula = symq.formula("M/M/m", "mean_number", **keys)
    point = {"load": 950, "servers": 1000, "buffer": 50, "a": 950, "service_rate": 2}
    found = load(formula, target, "mean_number")(*(point[s.name] for s in formula.symbols))
    assert float(found) == pytest.approx(950.701615029568528, 1e-14)


def test_numpy_broadcasts_and_marks_what_is_outside_the_domain():
    function = symq.formula("M/M/m", "pmf", buffer=1).function("numpy")
    found = function(load=[[[0]], [[1]], [[-1]]], servers=[[1], [2], [1.5]], i=np.arange(4))
    assert found.shape == (3, 3, 4)
    assert found[0, 0].tolist() == [1, 0, 0, 0]
    np.testing.assert_allclose(
        found[1, :2], [[1 / 3] * 3 + [0], np.array([4, 4, 2, 1]) / 11], 1e-15
    )
    assert np.isnan(found[2]).all()
    assert np.isnan(found[:, 2]).all()
    assert function([], 1, 0).shape == (0,)


def test_outside_the_domain(load):
    formula = symq.formula("M/M/m", "wait_probability", buffer="inf")
    assert math.isnan(load(formula, "c", "wait_probability")(3, 2))
    assert math.isnan(load(formula, "c", "wait_probability")(3, math.inf))
    precision = mpmath.mp.prec
    with pytest.raises(ValueError, match="domain"):
        formula.function()(3, 2)
    assert mpmath.mp.prec == precision


@pytest.mark.parametrize("target", CODE_TARGETS)
@pytest.mark.parametrize(
    "expression",
    [
        x / 3 - 2 * y / 7 + 1 / (x * y) - (x - y) ** 2 / -(x + y) + x**-y - 2**-x,
        (-x) ** 3 + (x**y) ** x + x ** (y**x) + sympy.cbrt(x) + sympy.sqrt(2) / sympy.sqrt(y),
        sympy.Sum(sympy.binomial(y, j) * x**j / sympy.factorial(k), (j, 0, k), (k, 1, y)),
        sympy.Sum(k * y, (y, 1, 2), (k, 0, y)) + sympy.Sum(y**2, (y, 1, y)) * x,
        sympy.Product(x + k, (k, 1, y)) + sympy.Sum(k, (k, y, 2)).xreplace({y: y - 1}),
        sympy.Piecewise((x, (x > y) | (x < 1)), (-y, (x < y) & sympy.Ne(x, 2)), (0, True)),
        sympy.Min(x, y, 3) * sympy.Max(x, y) + sympy.Mod(-x, y / 3) + sympy.sign(x - y),
        sympy.lowergamma(x, y) + sympy.uppergamma(x, y / 9) * sympy.uppergamma(-x, y),
        sympy.uppergamma(x * y, 40 * x) / sympy.lowergamma(x * y, x / 100),
        sympy.erfc(x) * sympy.gamma(x) + sympy.floor(x) * sympy.pi + sympy.KroneckerDelta(y, 4) + x,
        sympy.Add(*(x**n / (n + 99 + y) for n in range(-60, 60))),
    ],
    ids=range(11),
)
def test_operations(load, target, expression):
    expected = written_out(expression.subs({x: sympy.Rational(5, 2), y: 4})).evalf(30)
    found = load(symq.formula(expression), target)(2.5, 4)
    assert float(found) == pytest.approx(float(expected), 1e-13, 0)


def test_thousands_of_terms():
    expression = sympy.Add(*(x**a * y**b for a in range(60) for b in range(60)))
    assert symq.formula(expression).function("numpy")(1, 1) == 3600


@pytest.mark.parametrize("target", CODE_TARGETS)
@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (sympy.Integral(k**x * sympy.exp(-k), (k, 0, sympy.oo)), math.gamma(3.5)),
        (sympy.Integral(sympy.Min(k, x) / sympy.sqrt(k), (k, 0, 4)), 10 - 4 / 3 * 2.5**1.5),
        (sympy.Integral(sympy.exp(-(k**2) * x), (k, -sympy.oo, sympy.oo)), (math.pi / 2.5) ** 0.5),
        (sympy.Integral(j, (j, 0, k), (k, x, 0)), -(2.5**3) / 6),
    ],
    ids=range(4),
)
def test_integrals(load, target, expression, expected):
    function = load(symq.formula(expression), target)
    assert float(function(2.5)) == pytest.approx(expected, 1e-11)
    if target == "numpy":
        assert function([1, 2.5])[1] == pytest.approx(expected, 1e-11)


@pytest.mark.parametrize("target", CODE_TARGETS)
def test_an_unspecified_function_is_an_argument(load, target):
    beta = sympy.Function("beta")
    function = load(symq.formula(sympy.Sum(beta(k * x), (k, 1, 3))), target)
    assert function(2, lambda s: s * s) == 56


def test_what_only_mpmath_can_do():
    beta = sympy.Function("beta")
    slope = symq.formula(beta(x).diff(x).subs(x, 2 * y))
    assert slope.function()(1, lambda s: s**3) == 12
    assert symq.formula(sympy.Derivative(beta(x), (x, y))).function()(1, 2, lambda s: s**3) == 6
    series = symq.formula(sympy.Sum(x**k, (k, 0, sympy.oo)))
    assert series.function()(0.5) == 2
    for formula, what in ((slope, "derivative"), (series, "series")):
        with pytest.raises(InputError, match=f"{what}.*mpmath"):
            formula.text("c")
    with pytest.raises(InputError, match="range of double precision"):
        symq.formula(x * 10**400).text("numpy")


@pytest.mark.parametrize("target", CODE_TARGETS)
def test_awkward_names_and_text_stay_inert(load, target):
    awkward = 'a */ b """ \\\n ??/ \x00 Ж'
    names = ["lambda", "lambda_", "λ", "double", "exp", "np", "mp", "NAN", "_sum", "value", awkward]
    symbols = sorted(map(sympy.Symbol, names), key=str)
    expression = sympy.Sum(sympy.exp(k), (k, 0, symbols[0])) + sum(
        weight * symbol for weight, symbol in enumerate(symbols)
    )
    formula = symq.formula(expression)
    assert awkward not in formula.latex()
    expected = 1 + sum(n * n for n in range(len(names)))
    assert load(formula, target)(*range(len(names))) == expected
    assert formula.function()(*range(len(names))) == expected
    assert sympy.sympify(formula.text("sympy")) == expression


def test_the_function_is_documented():
    formula = symq.formula("M/M/m", "mean_wait", buffer="inf")
    function = formula.function("numpy")
    assert str(inspect.signature(function)) == "(load, servers, service_rate=1)"
    assert function(1, servers=2) == pytest.approx(1 / 3)
    for text in (function.__doc__, *map(formula.text, CODE_TARGETS)):
        for part in ("offered load in erlangs", "load < servers", "buffer = inf", symq.__version__):
            assert part in text


def test_a_function_is_not_known_by_its_name(load):
    names = ("_add", "exp", "gamma", "f(1); g")
    formula = symq.formula(sum(sympy.Function(name)(x) for name in names))
    functions = [lambda s, n=n: s * 10**n for n in range(4)]
    assert formula.function()(1, *functions) == 1111
    assert [load(formula, target)(1, *functions) for target in CODE_TARGETS] == [1111] * 3


def integral(integrand, low=0, high=oo):
    return sympy.Integral(integrand, (k, low, high))


def series(term, low=0):
    return sympy.Sum(term, (k, low, oo))


@pytest.mark.parametrize(
    ("expression", "point", "expected"),
    [
        (integral(exp(-k) + exp(-((k - x) ** 2) * 10**6)), 50, 1 + sympy.sqrt(sympy.pi) / 1000),
        (integral(k**x * exp(-k)), 10**5, sympy.gamma(x + 1, evaluate=False)),
        (integral(exp(-k * x)), 10**40, 1 / x),
        (integral(exp(-k / x)), 10**60, x),
        (integral(exp(-(k**2)), x), 30, sympy.sqrt(sympy.pi) / 2 * sympy.erfc(x)),
        (integral(1 - k**x / (1 + k**x)), R(21, 20), sympy.pi / x / sympy.sin(sympy.pi / x)),
        (integral(1 / sympy.sqrt(x**2 - k**2), -x, x), R(1, 3), sympy.pi),
        (integral(exp(-k), 0, x) - 1, 40, -exp(-x)),
        (integral(sympy.Piecewise((1, k**2 < x), (0, True)), 1), 2, sympy.sqrt(x) - 1),
        (series(x**k / sympy.factorial(k)), 700, exp(x)),
        (series(x**k / sympy.factorial(k)), -30, exp(x)),
        (series(k**-x, 1), R(3, 2), sympy.zeta(x)),
        (series((-1) ** k / (k + x)), 1, sympy.log(2)),
        ((1 - exp(-x)) / x + 1, R(1, 10**90), 2),
        ((1 + 1 / x) ** x, 10**90, sympy.E),
        (sympy.log(sympy.cos(x)) / x**2 + 1, R(1, 10**60), R(1, 2)),
        (sympy.Derivative(1 / (1 - x), (x, 12)), R(1, 3), sympy.factorial(12) / (1 - x) ** 13),
    ],
    ids=range(17),
)
def test_mpmath_has_relative_accuracy(expression, point, expected):
    function = symq.formula(expression).function()
    with mpmath.workdps(25):
        found = function(str(point))
        expected = mpmath.mpf(sympy.S(expected).evalf(40, subs={x: point}))
        assert abs(found / expected - 1) < 1e-25


@pytest.mark.parametrize("expression", [integral(x / (1 + k)), series(x / k, 1), series((-x) ** k)])
def test_what_diverges_raises(expression):
    precision = mpmath.mp.prec
    with pytest.raises(ArithmeticError, match="converge"):
        symq.formula(expression).function()(1)
    assert mpmath.mp.prec == precision


def test_the_function_follows_the_precision_at_each_call(load):
    formula = symq.formula(sympy.Integral(j * x / 3, (j, 0, k), (k, 0, R(1, 7))))
    for function, digits in ((formula.function(), 20), (load(formula, "mpmath"), 10)):
        with mpmath.workdps(digits):
            assert abs(function(0.1) * 18 * 343 * 10 - 1) < 10**-digits


FLOW = {"Q": [[-1, 1], [2, -2]], "rates": [1, 4], "N": 10, "order": 2}
PATIENT = {"service_rate": 1, "patience_rate": "1e-6"}


@pytest.mark.parametrize("target", CODE_TARGETS)
@pytest.mark.parametrize(
    ("model", "quantity", "keys", "point"),
    [
        ("MAP/G/inf", "term", {**FLOW, "service": "exponential(1)"}, {"i": 60}),
        ("MAP/G/inf", "term", {**FLOW, "service": "exponential(1)"}, {"i": 180}),
        ("MAP/G/inf", "pmf", {**FLOW, "service": "deterministic(1)", "rates": [0, 4]}, {"i": 60}),
        ("law", "laplace", {"law": "lognormal(0, 0.25)"}, {"s": 1000}),
        ("law", "cdf", {"law": "gamma(500, 1)"}, {"x": 480}),
        ("law", "tail", {"law": "gamma(180.5, 1)"}, {"x": 900}),
        ("law", "cdf", {"law": "hyperexponential([0.5, 0.5], [1, 3])"}, {"x": 2.0**-40}),
        ("law", "laplace", {"law": "pareto(2, 1)"}, {"s": 2.0**-20}),
        ("M/G/1", "pmf", {"service": "gamma(2, 2)", "buffer": 5, "i": 6}, {"arrival_rate": 0.001}),
        ("M/G/1", "mean_wait", {"service": "deterministic(1)", "buffer": 8}, {"arrival_rate": 200}),
        (
            "M/G/1",
            "arrivals_per_service",
            {"service": "uniform(1, 2)"},
            {"arrival_rate": 99, "i": 3},
        ),
        ("M/G/1", "waiting_cdf", {"service": "deterministic(1)"}, {"arrival_rate": 0.99, "x": 50}),
        ("M/D/1", "waiting_tail", {"service_rate": 1}, {"arrival_rate": 0.001, "x": 9.9}),
        ("M/D/1", "waiting_tail", {"service_rate": 1}, {"arrival_rate": 0.1, "x": 10.1}),
        ("D/M/1", "mean_wait", {"service_rate": 1}, {"arrival_rate": 0.9999}),
        ("M/M/10+M", "sojourn_tail", {**PATIENT, "load": 9}, {"x": 0.1}),
        ("M/M/10+M", "waiting_tail", {**PATIENT, "load": 12}, {"x": 182000}),
    ],
)
def test_far_tails_and_extreme_traffic(load, target, model, quantity, keys, point):
    found = load(symq.formula(model, quantity, **keys), target, quantity)(*point.values())
    expected = float(symq.evaluate(model, quantity, **keys, **point))
    assert float(found) == pytest.approx(expected, 1e-15 if target == "mpmath" else 1e-11, 0)


@pytest.mark.parametrize("target", ["numpy", "c"])
@pytest.mark.parametrize(
    "quantity", [*QUEUE_QUANTITIES, "wait_probability", "mean_sojourn", "utilization"]
)
def test_a_long_buffer_of_mg1_does_not_overflow(load, quantity, target):
    formula = symq.formula("M/G/1", quantity, service="exponential(1)", buffer="n")
    function = load(formula, target, quantity)
    for rate in (2.0**-20, 0.875, 1, 1.25, 2):
        keys = {"buffer": 2000, "i": 1999 if quantity == "pmf" else None}
        expected = float(symq.evaluate("M/M/m", quantity, load=rate, servers=1, **keys))
        point = {"arrival_rate": rate, "n": 2000, "i": 1999}
        found = function(*(point[symbol.name] for symbol in formula.symbols))
        assert found == pytest.approx(expected, 1e-11, 1e-300)


@pytest.mark.parametrize("target", CODE_TARGETS)
def test_a_textbook_formula_does_not_overflow(load, target):
    weight = x**k / sympy.factorial(k)
    erlang_b = load(symq.formula(weight.subs(k, y) / sympy.Sum(weight, (k, 0, y))), target)
    expected = symq.evaluate("M/M/m", "loss_probability", load=950, servers=1000, buffer=0)
    assert float(erlang_b(950, 1000)) == pytest.approx(float(expected), 1e-11)
    assert erlang_b(0, 3) == 0


@pytest.mark.parametrize("target", CODE_TARGETS)
def test_indexed_symbols_derivatives_and_substitutions(load, target):
    p = sympy.IndexedBase("p")
    slope = sympy.Subs(sympy.Derivative(sympy.Sum(p[k] * x**k, (k, 0, y)), x), x, x + 1)
    formula = symq.formula(slope + p[0])
    assert formula.symbols == (p, x, y)
    assert load(formula, target)([5, 3, 2], 1, 2) == pytest.approx(16, 1e-15)


@pytest.mark.parametrize("target", ["mpmath", "numpy"])
def test_special_functions(load, target):
    calls = [sympy.besseli(2, x), sympy.LambertW(x), sympy.zeta(x, 2), sympy.expint(2, x)]
    calls += [sympy.harmonic(x), sympy.polygamma(1, x), sympy.beta(x, 2), sympy.acot(-x)]
    for call in calls:
        expected = float(call.subs(x, R(5, 2)))
        assert float(load(symq.formula(call), target)(2.5)) == pytest.approx(expected, 1e-14)


@pytest.mark.parametrize(
    ("expression", "target", "cause"),
    [
        (sympy.besselj(1, x), "c", "besselj.*mpmath"),
        (sympy.Limit(sympy.sin(k * x) / k, k, 0), "mpmath", "Limit.*latex"),
        (sympy.Integral(x, x), "numpy", "without limits"),
        (sympy.Matrix([x]), "mpmath", "not a number"),
        (integral(sympy.Heaviside(sympy.sin(k)), 0, x), "mpmath", "changes sign"),
    ],
)
def test_what_a_target_cannot_express_is_refused(expression, target, cause):
    formula = symq.formula(expression)
    assert "aligned" in formula.latex()
    with pytest.raises(InputError, match=cause):
        formula.text(target)


def test_a_formula_is_in_the_users_own_symbols():
    a, m = sympy.Symbol("a", positive=True), sympy.Symbol("m", integer=True, positive=True)
    erlang_b = symq.formula("M/M/m", "loss_probability", load=a, servers=m, buffer=0)
    assert erlang_b.expression.subs({a: 1, m: 2}).doit() == R(1, 5)
    assert np.isnan(erlang_b.function("numpy")([1, -1], [1.5, 2])).all()
    wait = symq.formula("M/G/1", "mean_wait", arrival_rate=a / 2, service="exponential(a)")
    assert wait.symbols == (a,)
    network = symq.formula(
        "G-network",
        "utilization",
        arrival_rates=[a],
        negative_rates=[0],
        service_rates=[m],
        routing=[[0]],
        negative_routing=[[0]],
    )
    assert network.expression == a / m


@pytest.mark.parametrize("mean", [700, 1500])
def test_a_series_whose_terms_vanish_and_rise_again(mean):
    series = sympy.Sum(R(1, 9) ** k + exp(-x) * x**k / sympy.factorial(k), (k, 0, oo))
    assert float(symq.formula(series).function()(mean)) == pytest.approx(2.125, 1e-14)


@pytest.mark.parametrize("target", ["numpy", "c"])
def test_a_whole_quotient_falls_on_its_jump(load, target):
    steps = sympy.floor(x / 49) + 10 * sympy.floor((x + 49 * y + 54) / 103)
    expression = steps + sympy.Piecewise((100, x / 49 >= y), (0, True)) + sympy.Mod(x, 49)
    assert load(symq.formula(expression), target)(49, 0) == 111
    assert load(symq.formula(expression), target)(49, 1) == 111


@pytest.mark.parametrize("target", ["numpy", "c"])
@pytest.mark.parametrize("servers", ["0.5", "10.5", "10.3", "59.5", "1000.5", "1000000.25"])
@pytest.mark.parametrize(
    ("name", "quantity"),
    [("Erlang B", "loss_probability"), ("Erlang B", "utilization"), ("Erlang C", "mean_wait")],
)
def test_fractional_servers_at_any_load(load, name, quantity, servers, target):
    formula = symq.formula(name, quantity, servers=servers)
    function, m = load(formula, target, quantity), float(servers)
    for rho in [1e-9, 0.3, 30, 60, 60.5, 700, 1000, 1e6, 1e15, m / 2, 0.98 * m, 0.999 * m, m]:
        if name == "Erlang B" or rho < m:
            expected = symq.evaluate(name, quantity, servers=servers, load=Fraction(rho))
            found = function(*(rho if s.name == "load" else 1 for s in formula.symbols))
            assert found == pytest.approx(float(expected), 1e-12, 1e-300), rho
