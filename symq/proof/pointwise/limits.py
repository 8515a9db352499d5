"""Limits, read from an expansion."""

from __future__ import annotations

from math import inf

from flint import acb, fmpq

from symq.proof.pointwise.asymptotics import Approach, remote_expansions
from symq.proof.pointwise.evaluator import Evaluator
from symq.proof.pointwise.numbers import Number, Undecided, Undefined
from symq.proof.pointwise.scales import STEADY
from symq.proof.pointwise.waves import keeps_turning
from symq.syntax.tree import Node, is_whole_limit, side_of


def limit(node: Node, at: Evaluator) -> Number | float:
    body, variable, place = node.args[:3]
    point, discrete = at.extended(place), is_whole_limit(node)
    if isinstance(point, float):
        path = Approach(variable.text, step=fmpq(1 if point > 0 else -1), discrete=discrete)
    elif discrete:
        raise Undecided("an integer approaches a finite point")
    else:
        path = Approach(variable.text, point, fmpq(side_of(node)), power=-1)
    for expansion, real in remote_expansions(body, path, at):
        try:
            moving = [term for term in expansion.terms if term[0] != STEADY] + expansion.errors
            if all(scale.trend() < 0 for scale, _ in moving):
                value = expansion.coefficient(STEADY)
                return acb(value.real) if real and isinstance(value, acb) else value
            if keeps_turning(expansion):
                raise Undefined("{} oscillates and has no limit", body)
            if real and expansion.parts[0][0].trend() > 0:
                return inf * expansion.sign()
        except Undecided:
            continue
    raise Undecided("no expansion gives the limit")
