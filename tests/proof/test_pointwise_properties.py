"""Random expressions, against mpmath and against plain evaluation."""

from random import Random

import mpmath
import pytest
import sympy
from flint import acb, arb, fmpq

from symq import clock
from symq.numeric.precision import to_mpf, working_precision
from symq.proof.trusted.pointwise import enclose
from symq.proof.trusted.pointwise.asymptotics import Approach, expand
from symq.proof.trusted.pointwise.decision import FullEvaluator
from symq.proof.trusted.pointwise.exact import rational_value
from symq.proof.trusted.pointwise.expansions import Frame
from symq.proof.trusted.pointwise.numbers import Undecided, Undefined
from symq.proof.trusted.pointwise.scales import LOGLOG
from symq.syntax.parser import parse
from symq.syntax.symbolic import to_sympy
from symq.syntax.vocabulary import checked_expression

SMOOTH = ["{}+{}", "{}-{}", "{}*{}", "{}*{}", "{}/{}", "exp({})", "exp(-{})", "sin({})", "cos({})"]
SMOOTH += ["atan({})", "erf({})", "tanh({})", "{}^2", "log({})", "sqrt({})", "{}^(-1/3)", "{}^{}"]
KINKED = ["Abs({})", "Max({}, {})", "Min({}, {})", "Piecewise(({}, x < 2/3), ({}, True))"]
SPECIAL = ["gamma({})", "harmonic({})", "binomial({}, {})", "erfc({})", "uppergamma(7/2, {})"]
SPECIAL += ["floor({})", "(-1)^{}", "(2/3)^{}", "lowergamma(1/2, {})", "beta({}, {})", "tan({})"]
LEAVES = ["x", "x", "x", "x", "1", "2", "1/2", "-3/2", "pi", "x + 1", "2*x"]


def random_text(random, forms, leaves=LEAVES, depth=3):
    if depth == 0 or random.random() < 0.15:
        return random.choice(leaves)
    parts = (f"({random_text(random, forms, leaves, depth - 1)})" for _ in range(2))
    return random.choice(forms).format(*parts)


def tree(text):
    return checked_expression(parse(text))


def scale_at(scale, t):
    total = acb(0)
    for (a, b), coefficient in scale.logarithm().items():
        plain = t ** arb(fmpq(a.numerator, a.denominator)) * t.log() ** b
        total += coefficient * (t.log().log() if (a, b) == LOGLOG else plain)
    return total.exp()


def test_expansions_contain_the_values():
    random, checked = Random(0), 0
    paths = [Approach("x"), Approach("x", discrete=True), Approach("x", step=fmpq(-1))]
    paths += [Approach("x", fmpq(a), fmpq(s, 2), -1) for a in (0, 1) for s in (1, -1)]
    at = FullEvaluator({}, float("inf")).rough()
    with working_precision(200):
        for _ in range(500):
            node, path = tree(random_text(random, SMOOTH + KINKED + SPECIAL)), random.choice(paths)
            start = random.choice([4, 9, 100])
            try:
                expansion, real = expand(node, path, at, Frame(arb(start), random.randint(2, 6)))
            except (Undecided, Undefined):
                continue
            for t in (start, start + 1, 3 * start, 1001 * start):
                try:
                    value = acb(at.bind("x", path.place(t)).value(node))
                except Undecided:
                    continue
                ball = sum((c * scale_at(s, arb(t)) for s, c in expansion.parts), acb(0))
                assert ball.overlaps(value), (str(node), path, start, t)
                assert not real or value.imag.contains(0), (str(node), path)
                checked += ball.is_finite()
    assert checked > 800


def test_recognised_rationals_lie_in_their_balls():
    forms = ["{}+{}", "{}-{}", "{}*{}", "{}/{}", "{}^{}", "exp({})", "log({})", "sqrt({})"]
    forms += ["sin({})", "tan({})", "cosh({})", "Abs({})", "Max({}, {})", "{}^2"]
    leaves = ["0", "1", "-1", "2", "4", "-8", "1/2", "1/3", "pi", "I", "I*pi", "exp(1)", "log(2)"]
    random, checked = Random(0), 0
    at = FullEvaluator({}, float("inf"))
    with working_precision(200):
        for _ in range(1200):
            node = tree(random_text(random, forms, leaves))
            try:
                ball = at.rough().value(node)
            except (Undecided, Undefined):
                continue
            if isinstance(ball, acb) and (exact := rational_value(node, at)) is not None:
                assert ball.overlaps(acb(exact)), str(node)
                checked += 1
    assert checked > 30


def mpmath_derivative(f):
    return mpmath.diff(f, mpmath.mpf(3) / 7, 2)


def mpmath_integral(f):
    value, error = mpmath.quad(f, [0.25, 0.5, mpmath.mpf(2) / 3, 1, 1.25], error=True, maxdegree=4)
    return value if error < 1e-14 else None


@pytest.mark.parametrize(
    ("template", "reference"),
    [
        ("Subs(Derivative({}, x, 2), x, 3/7)", mpmath_derivative),
        ("Integral({}, (x, 1/4, 5/4))", mpmath_integral),
    ],
)
def test_calculus_agrees_with_mpmath(template, reference):
    random, checked = Random(0), 0
    for _ in range(60):
        text = random_text(random, SMOOTH + KINKED, depth=2)
        ball = enclose(tree(template.format(text)), {}, 64, clock.now() + 0.5)
        if ball is None or not ball.rad() < 1e-6:
            continue
        with working_precision(80):
            function = sympy.lambdify(sympy.Symbol("x"), to_sympy(tree(text)), "mpmath")
            if (expected := reference(function)) is not None:
                found = mpmath.mpc(to_mpf(ball.real), to_mpf(ball.imag))
                slack = 2 * float(ball.rad()) + 1e-9 * (1 + abs(expected))
                assert abs(found - expected) <= slack, text
                checked += 1
    assert checked > 30


@pytest.mark.parametrize(
    ("whole", "split"),
    [
        ("Sum({0}, (x, 1, oo))", "Sum({0}, (x, 1, 70)) + Sum({0}, (x, 71, oo))"),
        ("Integral({0}, (x, 0, oo))", "Integral({0}, (x, 0, 1/9)) + Integral({0}, (x, 1/9, oo))"),
    ],
)
def test_tails_do_not_depend_on_where_they_are_cut(whole, split):
    random, checked = Random(0), 0
    weights = ["exp(-x)", "(1 + x)^(-7/3)", "cos(x)/(1 + x)^2", "(1 + x)^-3*log(x)"]
    for _ in range(30):
        body = f"({random_text(random, SMOOTH, depth=1)})*{random.choice(weights)}"
        first, second = (
            enclose(tree(template.format(body)), {}, bits, clock.now() + 0.5)
            for template, bits in ((whole, 48), (split, 72))
        )
        if first is not None and second is not None:
            assert first.overlaps(second), body
            checked += first.rad() < 1e-5
    assert checked > 5
