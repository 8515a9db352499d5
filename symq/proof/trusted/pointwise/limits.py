"""Limits and orders of growth, read from an expansion."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from math import inf

from flint import acb, fmpq

from symq.proof.trusted.pointwise.asymptotics import Approach, remote_expansions
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.expansions import Expansion
from symq.proof.trusted.pointwise.numbers import Number, Undecided, Undefined
from symq.proof.trusted.pointwise.scales import STEADY
from symq.proof.trusted.pointwise.waves import keeps_turning
from symq.syntax.tree import Node, is_whole_limit, side_of


def _path(node: Node, at: Evaluator) -> Approach:
    variable, place = node.args[1:3]
    point, discrete = at.extended(place), is_whole_limit(node)
    if isinstance(point, float):
        return Approach(variable.text, step=fmpq(1 if point > 0 else -1), discrete=discrete)
    if discrete:
        raise Undecided("an integer approaches a finite point")
    return Approach(variable.text, point, fmpq(side_of(node)), power=-1)


def limit(node: Node, at: Evaluator) -> Number | float:
    body, path = node.args[0], _path(node, at)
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


def has_order(node: Node, at: Evaluator) -> bool:
    """Whether f = O(h), or f = o(h), for the pair (f, h) in the node."""
    value, bound = node.args[0].args
    path, highest = _path(node, at), 0 if node.text == "BigO" else -1
    for size, _ in remote_expansions(bound, path, at):
        for expansion, _ in remote_expansions(value, path, at):
            with suppress(Undecided):
                return _stays_below(expansion, size, highest)
    raise Undecided("no expansion gives the order of growth")


def _stays_below(value: Expansion, size: Expansion, highest: int) -> bool:
    """`highest` is the greatest trend that the quotient may have."""
    if not value.parts:
        return True
    if not size.parts:
        if acb(value.envelope()[1]).contains(0):
            raise Undecided("an expansion may vanish")
        return False
    unit, ball = size.envelope()
    trends = [scale.over(unit).trend() for scale, _ in value.parts]
    if max(trends) <= highest and not acb(ball).contains(0):
        return True
    if trends[0] > highest and not acb(value.envelope()[1]).contains(0):
        return False
    # Rounding may leave it open whether the first terms cancel. A later one is then too large in
    # either case, as terms that differ in growth cannot cancel each other.
    if all(a.over(b).trend() > 0 for (a, _), (b, _) in pairwise(value.parts)):
        for trend, (_, coefficient) in zip(trends, value.parts, strict=True):
            if trend > highest and not acb(coefficient).contains(0):
                return False
    raise Undecided("an order of growth is uncertain")
