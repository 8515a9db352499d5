"""The sums and integrals that are taken as known, each with the region where it holds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import SIGNS, Term, Unproved
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Piece
from symq.syntax.parser import parse
from symq.syntax.tree import Node
from symq.syntax.vocabulary import checked_condition

# The variable is k. A bound n is a whole number, as the rule for sums checks.
KNOWN = {
    "exponential series": ("Sum(x^k/k!, (k, 0, oo)) = exp(x)",),
    "even exponential series": ("Sum(x^k/(2*k)!, (k, 0, oo)) = cosh(sqrt(x))", "x >= 0"),
    "odd exponential series": ("Sum(x^k/(2*k + 1)!, (k, 0, oo)) = sinh(sqrt(x))/sqrt(x)", "x > 0"),
    "logarithmic series": ("Sum(x^(k + 1)/(k + 1), (k, 0, oo)) = -log(1 - x)", "x >= -1", "x < 1"),
    "arctangent series": (
        "Sum((-x)^k/(2*k + 1), (k, 0, oo)) = atan(sqrt(x))/sqrt(x)",
        "x > 0",
        "x <= 1",
    ),
    "binomial theorem": ("Sum(binomial(n, k)*x^k, (k, 0, n)) = (1 + x)^n", "n >= 0"),
    "binomial series": (
        "Sum(gamma(a + k)/(gamma(a)*k!)*x^k, (k, 0, oo)) = (1 - x)^(-a)",
        "a > 0",
        "x > -1",
        "x < 1",
    ),
    "central binomial series": (
        "Sum(binomial(2*k, k)*x^k, (k, 0, oo)) = 1/sqrt(1 - 4*x)",
        "4*x > -1",
        "4*x < 1",
    ),
    "Catalan series": (
        "Sum(binomial(2*k, k)/(k + 1)*x^k, (k, 0, oo)) = 2/(1 + sqrt(1 - 4*x))",
        "4*x >= -1",
        "4*x <= 1",
    ),
    "Vandermonde's identity": (
        "Sum(binomial(a, k)*binomial(b, n - k), (k, 0, n)) = binomial(a + b, n)",
        "n >= 0",
        "a > -1",
        "b > -1",
        "a + b > -1",
    ),
    "Chu's identity": (
        "Sum(gamma(a + k)*gamma(b + n - k)/(k!*(n - k)!), (k, 0, n))"
        " = beta(a, b)*gamma(a + b + n)/n!",
        "n >= 0",
        "a > 0",
        "b > 0",
    ),
    "alternating binomial sum": (
        "Sum((-1)^k*binomial(n, k)/(k + a), (k, 0, n)) = beta(a, n + 1)",
        "n >= 0",
        "a > 0",
    ),
    "zeta series": ("Sum((k + 1)^(-a), (k, 0, oo)) = zeta(a)", "a > 1"),
    "beta integral": (
        "Integral(k^(a - 1)*(1 - k)^(b - 1), (k, 0, 1)) = beta(a, b)",
        "a > 0",
        "b > 0",
    ),
    "beta integral on the half-line": (
        "Integral(k^(a - 1)*(1 + k)^(-a - b), (k, 0, oo)) = beta(a, b)",
        "a > 0",
        "b > 0",
    ),
    "Frullani's integral": (
        "Integral((exp(-a*k) - exp(-b*k))/k, (k, 0, oo)) = log(b/a)",
        "a > 0",
        "b > 0",
    ),
}


@cache
def _parsed(name: str) -> tuple[Node, ...]:
    return tuple(checked_condition(parse(text)) for text in KNOWN[name])


def kernel_of(piece: Piece, variable: Term, value: Term, context: Context) -> Term:
    """The kernel of a piece at `value`."""
    if not piece.entry:
        return functions.rebuild(piece.kernel, context, {variable: value})
    names = {name: functions.rebuild(term, context) for name, term in piece.parameters.items()}
    return context.rules.read(
        _parsed(piece.entry)[0].args[0].args[0], names | {"k": value}, context
    )


@dataclass(frozen=True)
class Known:
    low: Term
    high: Term
    value: Term


def look_up(piece: Piece, kind: str, context: Context) -> Known:
    """The range and value of a piece's entry, once its conditions are shown."""
    equation, *conditions = _parsed(piece.entry)
    if not equation.args[0].is_call(kind):
        raise Unproved("the {} is no {}", piece.entry, kind)
    names = {name: functions.rebuild(term, context) for name, term in piece.parameters.items()}
    for condition in conditions:
        left, right = (context.rules.read(side, names, context) for side in condition.args)
        context.require(functions.real(left - right, context), SIGNS[condition.head])
    low, high = (
        context.rules.read(end, names, context) for end in equation.args[0].args[1].args[1:]
    )
    value = context.rules.read(equation.args[1], names, context)
    context.note(piece.entry)
    return Known(low, high, value)
