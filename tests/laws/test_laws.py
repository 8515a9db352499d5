import pickle
from fractions import Fraction

import mpmath
import numpy
import pytest
import sympy
from flint import acb, arb, fmpq
from support import assert_same_digits

import symq
from symq.laws import Gamma, read_law
from symq.laws.arrivals import arrival_counts
from symq.laws.reading import read_symbolic_law
from symq.numeric.precision import to_mpf, working_precision

LAWS = [
    "exponential(2)",
    "deterministic(1)",
    "uniform(1/2, 2)",
    "erlang(3, 2)",
    "gamma(1.5, 1.6)",
    "lognormal(-0.9, 0.9)",
    "weibull(0.7, 2)",
    "weibull(3, 1)",
    "pareto(4.6, 1)",
    "hyperexponential([1/4, 3/4], [1, 3])",
    "phase_type([1/2, 1/2], [[-2, 1], [1, -3]])",
    "quasi_exponential(2, 1/2)",
    "quasi_exponential(2, 0.95)",
    "coxian2(gamma(1.5, 1.6))",
    "erlang_mixture(uniform(0, 1))",
]
X, RATE = fmpq(6, 5), fmpq(7, 10)


@pytest.fixture(autouse=True)
def _precision():
    with working_precision(80):
        yield


def close(value, expected, tolerance=1e-13):
    return abs(to_mpf(value) - expected) <= tolerance * abs(expected)


@pytest.mark.parametrize("text", LAWS)
def test_moments_transform_and_counts_are_integrals_of_the_symbolic_tail(text):
    law, t = read_law(text), sympy.Symbol("t")
    tail = sympy.lambdify(t, read_symbolic_law(text).tail(t).evalf(30), "mpmath")
    x, rate = to_mpf(X), to_mpf(RATE)

    def integral(weight, low=0, high=2000):
        points = [p for p in (0.5, 1, 2, 10, 100) if low < p < high]
        with mpmath.workprec(56):
            return mpmath.quad(lambda u: weight(u) * tail(u), [low, *points, high])

    def poisson(k, u):
        return (rate * u) ** k * mpmath.exp(-rate * u) / mpmath.factorial(k)

    assert close(law.tail(X), tail(x))
    assert close(law.cdf(X), 1 - tail(x))
    piece = sum(point <= X for point in law.break_points()) - 1
    assert close(law.analytic_tail(acb(X), piece).real, tail(x))
    assert close(law.moment(2), integral(lambda u: 2 * u), 1e-7)
    assert close(law.integrated_tail(X), integral(lambda u: 1, x), 1e-10)
    assert close(law.laplace(RATE), 1 - rate * integral(lambda u: poisson(0, u)))
    assert close(arrival_counts(law, RATE, 5).tails[3], rate * integral(lambda u: poisson(3, u)))
    slope = integral(lambda u: poisson(0, u) - poisson(1, u), 0, x)
    assert close(law.arrival_masses_up_to(RATE, X)[1], rate * slope - poisson(1, x) * tail(x))


@pytest.mark.parametrize("text", LAWS)
def test_symbolic_moments_and_samples_match(text):
    law = read_law(text)
    assert close(law.moment(4), read_symbolic_law(text).moment(4).evalf(20))
    variates = law.sample(numpy.random.default_rng(1), 40_000)
    assert abs((variates <= 1.2).mean() - float(law.cdf(X))) < 0.01
    assert abs(variates.mean() / float(law.mean()) - 1) < 0.03
    assert pickle.loads(pickle.dumps(law)) == law == read_law(str(law))


@pytest.mark.parametrize("text", LAWS)
def test_counts_are_tight_and_contain_those_of_a_higher_precision(text):
    law = read_law(text)
    coarse = arrival_counts(law, RATE, 120)
    with working_precision(160):
        fine = arrival_counts(law, RATE, 150)
    for name in ("masses", "tails", "excesses"):
        for low, high in zip(getattr(coarse, name), getattr(fine, name), strict=False):
            assert arb(low).overlaps(arb(high))
            assert arb(low).rel_accuracy_bits() > 45


def test_the_quadrature_encloses_the_weibull_law_that_has_a_closed_form():
    law = read_law("weibull(2, 1)")
    line = law.laplace_line(acb(3, 1), arb(2), 30)
    for k in (0, 7, 29):
        s = acb(3, 1 + 2 * k)
        expected = 1 - s * arb.pi().sqrt() / 2 * (s * s / 4).exp() * (s / 2).erfc()
        assert line[k].overlaps(expected)
        assert line[k].rad() < 1e-20


def test_named_arguments_and_python_numbers_give_the_same_law():
    assert read_law("gamma(rate=8/5, shape=1.5)") == Gamma(1.5, "1.6")


def test_far_tails_are_not_lost_to_rounding():
    value = symq.evaluate("law", "cdf", law="lognormal(0, 1)", x="1e-100", digits=15)
    assert_same_digits(value, mpmath.nstr(mpmath.ncdf(-100 * mpmath.log(10)), 15))


@pytest.mark.parametrize(
    ("quantity", "keys", "text"),
    [
        ("moment", {"law": "pareto(2, 1)", "k": 2}, "inf"),
        ("moment", {"law": "weibull(1/2, 1)", "k": 2}, "24.0"),
        ("cdf", {"law": "deterministic(1)", "x": 1}, "1.00"),
        ("cdf", {"law": "gamma(2, 1)", "x": -1}, "0"),
        ("tail", {"law": "quasi_exponential(1, 1)", "x": 1}, "0"),
        ("laplace", {"law": "erlang(2, 1)", "s": 1}, "0.250"),
    ],
)
def test_exact_values(quantity, keys, text):
    value = symq.evaluate("law", quantity, digits=3, **keys)
    assert (value.text, value.guarantee) == (text, "exact")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gama(1, 2)", "did you mean 'gamma'"),
        ("gamma(1)", "takes 2"),
        ("gamma(1, shape=2)", "twice"),
        ("gamma(1, scale=2)", "no argument"),
        ("exponential(0)", "above 0"),
        ("erlang(1.5, 1)", "whole number"),
        ("uniform(2, 1)", "not below"),
        ("hyperexponential([0.5, 0.4], [1, 2])", "add up to"),
        ("phase_type([1, 0], [[-1, 1], [1, -1]])", "never ends"),
        ("phase_type([1], [[1]])", "row 1"),
        ("moments(1, 2, 6)", "no law"),
        ("3", "expected a law"),
    ],
)
@pytest.mark.parametrize("read", [read_law, read_symbolic_law])
def test_bad_laws_are_refused(read, text, message):
    with pytest.raises(symq.InputError, match=message):
        read(text)


def test_a_phase_that_nothing_reaches_need_not_end():
    law = "phase_type([0, 0, 1], [[0, 0, 0], [1, -2, 0], [0, 0, -2]])"
    wait = {"quantity": "mean_wait", "arrival_rate": 1, "service": law}
    assert next(symq.evaluate_cases({"model": "M/G/1", **wait})).value == 0.5
    assert symq.evaluate("PH/PH/1", "mean_wait", arrival="exponential(1)", service=law) == 0.5
    assert symq.formula("law", "moment", law=law, k=2).expression == sympy.S.Half


@pytest.mark.parametrize(
    ("law", "edge"),
    [
        ("gamma(1.5, 2)", -2.0),
        ("uniform(0, 2)", None),
        ("hyperexponential([0.5, 0.5], [1, 2])", -1.0),
        ("phase_type([1, 0], [[-2, 2], [1, -3]])", -1.0),
        ("coxian2(moments(1, 3, 20))", -0.5),
    ],
)
def test_a_closed_transform_goes_on_to_the_left_while_it_is_finite(law, edge):
    law = read_law(law)
    assert float(mpmath.diff(law.laplace, 0, 2)) == pytest.approx(float(law.moment(2)))
    assert law.laplace(-0.1 + 1j) == pytest.approx(law.laplace(1e-9 + 1j), abs=0.2)
    for s in (edge, 3 * edge) if edge else ():
        with pytest.raises(symq.InputError, match="infinite or unknown"):
            law.laplace(s)


def test_results_at_whole_numbers_are_formatted_and_mixed_with_fractions():
    law = Gamma(1, 3)
    assert f"{law.mean():.20f} {law.cdf(1):.3f}" == "0.33333333333333333333 0.950"
    assert f"{law.tail(1000):.3e}" == "1.308e-1303"
    assert (round(law.cdf(1), 2), round(law.mean(), 2)) == (0.95, Fraction(33, 100))
    assert (Fraction(1, 2) - law.cdf(1)).overlaps(arb(-3).exp() - 0.5)
    assert pickle.loads(pickle.dumps(law.mean())) == law.mean()


def test_a_seed_gives_a_mixture_of_gamma_laws_the_variates_that_it_always_did():
    law, generator = read_law("hyperexponential([0.5, 0.5], [1, 2])"), numpy.random.default_rng(1)
    rates = generator.choice([1, 2], 9, p=[0.5, 0.5])
    expected = generator.standard_exponential(9) / rates
    assert law.sample(numpy.random.default_rng(1), 9).tolist() == expected.tolist()


@pytest.mark.parametrize("A", ["1/100", "1/2", "19/20"])
def test_the_quasi_exponential_transform_is_tight_far_from_0(A):
    law = read_law(f"quasi_exponential(1, {A})")
    with working_precision(80):
        for s in (acb(lean, 1) * 10**k / 3 for k in (0, 2, 3, 4, 9) for lean in (0, -0.25)):
            (found,) = law.laplace_line(s, arb(0), 1)
            components = (j * arb(law.A) ** (j - 1) / (s + j) for j in range(1, 1600))
            assert found.overlaps((1 - law.A) * sum(components))
            assert found.rel_accuracy_bits() > 60
