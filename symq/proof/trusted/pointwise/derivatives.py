"""Two-sided derivatives: by formula where the function is analytic, else by one-sided slopes."""

from __future__ import annotations

from contextlib import suppress

from flint import acb, arb, ctx, fmpq

from symq.proof.trusted.pointwise.asymptotics import Approach, remote_expansions
from symq.proof.trusted.pointwise.differentiation import derivative_tree
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.numbers import (
    Number,
    Undecided,
    Undefined,
    disc,
    gamma,
    is_real,
    is_zero,
)
from symq.proof.trusted.pointwise.scales import Scale
from symq.proof.trusted.pointwise.trees import is_kinked
from symq.syntax.tree import Node, order_of


def derivative(node: Node, at: Evaluator) -> Number:
    body, variable, order = node.args[0], node.args[1].text, order_of(node)
    if order == 0:
        return at.value(body)
    place, kinked = at.value(node.args[1]), is_kinked(body)
    try:
        if kinked and not is_real(place) and not at.analytic:
            raise Undecided("a derivative at a complex point")
        box = place + disc(arb(2) ** (-ctx.prec // 2), real=False)
        at.holomorphic(body, variable, box, kinked)
    except Undecided:
        value = at.value(body)
        if at.analytic or not is_real(place):
            raise
        return _at_a_kink(node, at, value)
    if order > 2:  # formulas grow fast
        with suppress(Undecided):
            slope = _one_sided(body, Approach(variable, place, power=-1), at, order)
            return slope * gamma(fmpq(order + 1))
    try:
        return at.value(derivative_tree(node))
    except Undefined as reason:
        raise Undecided(f"the formula for a derivative fails: {reason}") from None


def _one_sided(body: Node, path: Approach, at: Evaluator, order: int) -> Number:
    """A Taylor coefficient of an analytic function."""
    for expansion, _ in remote_expansions(body, path, at, order + 2):
        powers = all(not scale.rest for scale, _ in expansion.parts)
        if powers and all(scale.power < -order for scale, _ in expansion.errors):
            return expansion.coefficient(Scale(-order))
    raise Undecided("no expansion gives the derivative")


def _at_a_kink(node: Node, at: Evaluator, value: Number) -> Number:
    """Compare the expansions on both sides. A derivative of order n needs n + 1 common terms."""
    body, variable, order = node.args[0], node.args[1].text, order_of(node)
    missing = Undefined("{} is not {}differentiable", body, "" if order == 1 else "so often ")
    sides = []
    for side in (1, -1):
        path = Approach(variable, at.names[variable], fmpq(side), -1)
        for expansion, _ in remote_expansions(body, path, at, order + 2):
            coefficients = [value, *(expansion.coefficient(Scale(-j)) for j in range(1, order + 1))]
            rest = expansion - value
            for j in range(1, order + 1):
                rest -= expansion.frame.constant(coefficients[j], Scale(-j))
            if all(scale.times(Scale(order)).trend() < 0 for scale, _ in rest.parts):
                sides.append([c * side**j for j, c in enumerate(coefficients)])
                break
            scale, ball = rest.envelope()
            trends = [scale.times(Scale(j)).trend() for j in range(1, order + 1)]
            # The remainder outgrows h^order and matches no whole power of the step h, as h^(1/2)
            # does.
            if not acb(ball).contains(0) and all(trends) and trends[-1] > 0:
                raise missing
    if len(sides) == 2:
        gaps = [a - b for a, b in zip(*sides, strict=True)]
        if any(not acb(gap).contains(0) for gap in gaps):
            raise missing
        if order == 1 and all(map(is_zero, gaps)):
            return sides[0][1]
    raise Undecided("a function is not seen to be differentiable")
