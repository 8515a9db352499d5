from fractions import Fraction

import mpmath
import pytest
from flint import arb, ctx

from symq import clock
from symq.proof.refute.estimates import estimate_at
from symq.proof.trusted.pointwise import decide_at, enclose, exact_value
from symq.syntax.parser import parse
from symq.syntax.vocabulary import checked_condition, checked_expression


def soon():
    return clock.now() + 60


def expression(text):
    return checked_expression(parse(text))


def decide(text, *, digits=10, oracle=None, **point):
    values = {key: expression(value) for key, value in point.items()}
    condition = checked_condition(parse(text))
    return decide_at(condition, values, deadline=soon(), digits=digits, oracle=oracle)


@pytest.mark.parametrize(
    "claim",
    [
        "0^0 = 1",
        "Integral(x*(1 - x)^2/3, (x, 2, 0)) = -2/9",
        "Sum(k, (k, 5, 2)) = 0",
        "Product(k, (k, 5, 2)) = 1",
        "binomial(-3, 2) + binomial(2, 5) + binomial(2, -1) = 6",
        "Piecewise((1/0, 1 > 2), (3, True)) = 3",
        "Mod(-7, 3) + ceiling(pi) + floor(-sqrt(2)) = 4",
        "sqrt(2)*sqrt(8) = 4",
        "log(6) = log(2) + log(3)",
        "exp(I*pi) = -1",
        "Abs(3 + 4*I) > 4",
        "5 + log(1 + 1e-140) > 5",
        "Subs(Derivative(x*Abs(x), x), x, 0) = 0",
        "Subs(Derivative(1/(2 - x), x, 12), x, 1) = factorial(12)",
        "Subs(Derivative(Sum(x^k, (k, 0, 3)), x, 2), x, 0) = 2",
        "Limit((1 - x)/x, x, 0) = oo",
        "Limit(exp(x)*(3 + sin(x)), x, oo) = oo",
        "Limit(log(n)/n^0.000001, n, oo) = 0",
        "Limit(x*(cos(x + 1/x^2) - cos(x)), x, oo) = 0",
        "Sum(1/k^2, (k, 1, oo)) < oo",
    ],
)
def test_holds(claim):
    assert decide(claim).status == "holds"


@pytest.mark.parametrize(
    "claim",
    [
        "exp(1)^2 > exp(2)",
        "sin(1)^2 + cos(1)^2 != 1",
        "log(exp(4*I)) = 4*I",
        "(-8)^(1/3) = -2",
        "Sum(1/k^2, (k, 1, oo)) = pi^2/6 + 1e-140",
        "Integral(exp(-x^2), (x, 0, 18)) = sqrt(pi)/2",
        "Integral(x^(-1/2), (x, 0, 1)) = 2 + 1e-140",
        "Sum(2^-k, (k, 1, oo)) > 1 + 1e-100",
        "Limit((1 + 1/n)^(n^2)*exp(-n), n, oo) = 1",
    ],
)
def test_fails(claim):
    assert decide(claim, digits=150).status == "fails"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("0*(1/0)", "division by zero"),
        ("1/(exp(-2) - exp(-1)^2)", "division by zero"),
        ("tan(pi/2)", "division by zero"),
        ("log(sin(pi))", "logarithm of zero"),
        ("0^(-1/2)", "negative power"),
        ("factorial(-1)", "pole"),
        ("Max(I, 1)", "not a real number"),
        ("Sum(k, (k, 0, 1/2))", "not an integer"),
        ("Sum(1/k^2, (k, 0, oo))", "division by zero"),
        ("Sum(1/k, (k, 1, oo))", "diverges"),
        ("Sum((-1)^k, (k, 0, oo))", "diverges"),
        ("Sum(binomial(2*k, k)/4^k, (k, 0, oo))", "diverges"),
        ("Sum(1.000001^k/k^9, (k, 1, oo))", "diverges"),
        ("Integral(1/(1 - x), (x, 0, 3))", "diverges at x = 1"),
        ("Integral(1/sin(x), (x, -1, 2))", "diverges at x = 0"),
        ("Integral(x/(1 + x^2), (x, -oo, oo))", "diverges"),
        ("Integral(tan(x), (x, 0, pi))", "diverges near x = 1.5708"),
        ("Integral(exp(-x)/(x^2 - 2)^2, (x, 0, oo))", "diverges near x = 1.41421"),
        ("Integral(sin(x), (x, 0, oo))", "diverges"),
        ("Sum(1/(k*log(k)), (k, 2, oo))", "diverges"),
        ("Integral(x/(1 - 1), (x, 0, 1))", "zero"),
        ("Subs(Derivative(Abs(x), x), x, 0)", "differentiable"),
        ("Subs(Derivative(x*Abs(x), x, 2), x, 0)", "differentiable"),
        ("Subs(Derivative(x/x, x), x, 0)", "division by zero"),
        ("Limit(sin(x), x, oo)", "oscillates"),
    ],
)
def test_undefined(text, reason):
    finding = decide(f"{text} = 1")
    assert finding.status == "undefined"
    assert reason in finding.reason


@pytest.mark.parametrize(
    "claim",
    [
        "Sum(k*0.999999^k, (k, 0, oo)) = 999999000000",
        "Sum(exp(-300)*300^k/factorial(k), (k, 0, oo)) = 1",
        "Sum((-1)^k/k, (k, 1, oo)) = -log(2)",
        "Sum(sin(k)/k, (k, 1, oo)) = (pi - 1)/2",
        "Sum(harmonic(k)/k^2, (k, 1, oo)) = 2*zeta(3)",
        "Sum(binomial(2*k - 2, k - 1)/k/2^(2*k - 1), (k, 1, oo)) = 1",
        "Sum(binomial(1/2, k)/3^k, (k, 0, oo)) = sqrt(4/3)",
        "Sum(exp(-k/2)*(k/2)^(k - 1)/factorial(k), (k, 1, oo)) = 1",
        "Sum(2^-Abs(k), (k, -oo, oo)) = 3",
        "Sum(Sum(3^-i*2^-j, (i, 0, oo)), (j, 0, oo)) = 3",
        "Sum(Sum(3^-i, (i, j + 1, oo)), (j, 0, oo)) = 3/4",
        "Sum(Product(3/(2*j + 2), (j, 1, k)), (k, 0, oo)) = (exp(3/2) - 1)*2/3",
        "Integral(1/(x*log(x)^2), (x, 2, oo)) = 1/log(2)",
        "Product(1 - 1/(4*k^2), (k, 1, oo)) = 2/pi",
        "Integral(x^(-2/3)*exp(-2*x), (x, 0, oo)) = gamma(1/3)/2^(1/3)",
        "Integral(exp(-(x - 1000)^2), (x, -oo, oo)) = sqrt(pi)",
        "Integral(2*x*(1 + x)^-2.01, (x, 0, oo)) = 2/1.01/0.01",
        "Integral(sin(x)/x, (x, 0, oo)) = pi/2",
        "Integral(log(x)^2, (x, 1, 0)) = -2",
        "Integral(exp(-log(x)^2/2), (x, 0, oo)) = sqrt(2*pi*exp(1))",
        "Integral(erfc(x), (x, 0, oo)) = 1/sqrt(pi)",
        "Integral(uppergamma(5/2, x), (x, 0, oo)) = gamma(7/2)",
        "Integral(Integral(exp(-x - y), (y, 0, x)), (x, 0, oo)) = 1/2",
        "Limit(factorial(n)*exp(n)/n^(n + 1/2), n, oo) = sqrt(2*pi)",
        "Limit(Sum(1/k^2, (k, 1, n)), n, oo) = pi^2/6",
        "Subs(Derivative(Integral(exp(-x*y), (y, x, oo)), x), x, 1) = -3*exp(-1)",
        "Subs(Derivative(Sum(x^k/factorial(k), (k, 0, oo)), x), x, 1/2) = exp(1/2)",
    ],
)
def test_known_values_are_enclosed_tightly(claim):
    finding = decide(claim)
    assert finding.status == "agrees"
    assert finding.digits >= 10


def test_irrational_points_keep_their_exact_form():
    assert decide("1/(x^2 - 2) > 0", x="sqrt(2)").status == "undefined"


def test_a_strict_relation_never_merely_agrees():
    assert decide("Sum(2^-k, (k, 1, oo)) < 1").status == "unknown"


def test_closed_forms_refute_a_strict_relation_between_equals():
    finding = decide("Sum(2^-k, (k, 1, oo)) < 1", oracle=lambda node: expression("1"))
    assert finding.status == "fails"


def test_a_removable_singularity_is_no_pole():
    assert decide("Integral((x^2 - 2)/(x^2 - 2), (x, 0, 2)) = 2").status in ("unknown", "agrees")


def test_an_index_that_may_be_whole_does_not_make_a_binomial_undefined():
    assert decide("binomial(-1, 2*(erf(1) + erfc(1))) = 1").status == "unknown"


def test_a_small_difference_is_shown():
    assert "left - right = -8.43e-81" in decide("Sum(2^-k, (k, 1, 266)) = 1").right


def test_the_oracle_gets_closed_trees_that_balls_cannot_enclose():
    claim = "Limit(exp(-n)*Sum(n^k/factorial(k), (k, 0, n))*a, n, oo) = 1"
    asked = []

    def oracle(node):
        asked.append(str(node))
        return expression("3/2")

    assert decide(claim, a="3").status == "unknown"
    assert decide(claim, a="3", oracle=oracle).status == "fails"
    assert asked == ["Limit(exp(-n)*Sum(n^k/factorial(k), (k, 0, n))*3, n, oo)"]


def test_a_box_is_enclosed_only_if_the_expression_is_defined_on_all_of_it():
    box = {"x": arb(1, 0.5)}
    ball = enclose(expression("Max(x, 1)*log(x)"), box, 64, soon())
    assert ball.real.contains(arb(1.5) * arb(1.5).log())
    assert ball.real.contains(arb(0.5).log())
    assert enclose(expression("0/(x - 1)"), box, 64, soon()) is None
    assert enclose(expression("Piecewise((1, x > 1))"), box, 64, soon()) is None


def test_exact_values():
    assert exact_value(expression("(8/27)^(2/3)"), {}, soon()) == Fraction(4, 9)
    assert exact_value(expression("pi"), {}, soon()) is None


def test_a_passed_deadline_gives_unknown_and_leaves_the_precision_alone():
    before = ctx.prec, ctx.cap, mpmath.mp.prec
    claim = checked_condition(parse("Integral(erf(x), (x, 0, 1)) = 0"))
    assert decide_at(claim, {}, deadline=0).status == "unknown"
    assert (ctx.prec, ctx.cap, mpmath.mp.prec) == before


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("Limit(Sum(k^2, (k, 1, n))/n^3, n, oo) = 1/3", "agrees"),
        ("Limit(Sum(k^2, (k, 1, n))/n^3, n, oo) = 0.334", "differs"),
        ("Limit(Sum((-1)^k, (k, 0, n)), n, oo) = 1", "unknown"),
        ("Limit(log(n)/n^0.000001, n, oo) = oo", "unknown"),
        ("Limit(1/log(log(n)), n, oo) > 0", "unknown"),
        ("Sum(Sum(1/(n + 1), (k, 0, 1)), (n, 0, oo)) > 0", "unknown"),
        ("Integral(Integral(Abs(x - y), (y, 0, 1)), (x, 0, 1)) = 1/3", "agrees"),
        ("Integral(Integral(y/x, (y, 0, 1)), (x, -1, 1)) = 0", "unknown"),
    ],
)
def test_estimates(claim, expected):
    assert estimate_at(checked_condition(parse(claim)), {}, deadline=soon()) == expected
