"""Limits, read from an expansion."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from flint import acb, fmpq

from symq.proof.pointwise.asymptotics import Approach, remote_expansions
from symq.proof.pointwise.expansions import Expansion
from symq.proof.pointwise.numbers import ZERO, Number, Undecided, Undefined
from symq.proof.pointwise.scales import LINEAR, STEADY, Scale
from symq.proof.pointwise.trees import bounds_a_sum
from symq.syntax.tree import Node

if TYPE_CHECKING:
    from symq.proof.pointwise.evaluator import Evaluator


def limit(node: Node, at: Evaluator) -> Number | float:
    body, variable, place = node.args
    point, discrete = at.extended(place), bounds_a_sum(variable.text, body)
    if isinstance(point, float):
        path = Approach(variable.text, step=fmpq(1 if point > 0 else -1), discrete=discrete)
    elif discrete:
        raise Undecided("an integer approaches a finite point")
    else:
        path = Approach(variable.text, point, power=-1)
    for expansion, real in remote_expansions(body, path, at):
        try:
            moving = [term for term in expansion.terms if term[0] != STEADY] + expansion.errors
            if all(scale.trend() < 0 for scale, _ in moving):
                value = expansion.coefficient(STEADY)
                return acb(value.real) if real and isinstance(value, acb) else value
            if _keeps_turning(expansion):
                raise Undefined(f"{body} oscillates and has no limit")
            if real and expansion.parts[0][0].trend() > 0:
                return inf * expansion.sign()
        except Undecided:
            continue
    raise Undecided("no expansion gives the limit")


def _keeps_turning(expansion: Expansion) -> bool:
    """Whether the largest terms are waves c * exp(I*w*t) times one function that does not decay.

    Such waves are linearly independent even on the integers, if their ratios exp(I*w) differ.
    """
    if not expansion.terms or (top := expansion.terms[0][0]).trend() < 0:
        return False
    if any(scale.over(top).trend() >= 0 for scale, _ in expansion.errors):
        return False
    ratios = []
    for scale, coefficient in expansion.terms:
        if (trend := scale.over(top).trend()) >= 0:
            if trend > 0 or (ratio := _phase_ratio(scale)) is None:
                return False
            ratios.append((ratio, acb(coefficient)))
    if top.trend() > 0 and any(ratio.contains(1) for ratio, _ in ratios):
        return False  # exp(t) * (2 + sin(t)) goes to infinity
    return any(
        not (coefficient.contains(0) or ratio.contains(1))
        and sum(ratio.overlaps(other) for other, _ in ratios) == 1
        for ratio, coefficient in ratios
    )


def _phase_ratio(scale: Scale) -> acb | None:
    logarithm = scale.logarithm()
    frequency = acb(logarithm.pop(LINEAR, ZERO)).imag
    return acb(0, frequency).exp() if all(acb(c).imag == 0 for c in logarithm.values()) else None
