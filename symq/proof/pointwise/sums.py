"""Sums and products. An infinite one is a finite one and an enclosure of its tail."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from flint import acb, fmpq

from symq.proof.pointwise.numbers import ONE, ZERO, Number, Undecided, Undefined, whole
from symq.syntax.tree import Node

if TYPE_CHECKING:
    from symq.proof.pointwise.evaluator import Evaluator

MAX_TERMS = 200_000


def total(node: Node, at: Evaluator) -> Number:
    low, high = index_range(node, at)
    return sum(_terms(node.args[0], node.args[1].args[0].text, low, high, at), ZERO)


def product(node: Node, at: Evaluator) -> Number:
    low, high = index_range(node, at)
    result = ONE
    for t in _terms(node.args[0], node.args[1].args[0].text, low, high, at):
        result *= t
    return result


def index_range(node, at):
    ends = []
    for end in node.args[1].args[1:]:
        value = at.extended(end)
        index = value if isinstance(value, float) else whole(value)
        if index is None:
            if acb(value).contains_integer():
                raise Undecided("a bound may not be an integer")
            raise Undefined(f"the bound {end} is not an integer")
        ends.append(index)
    return ends


def _terms(body, variable, low, high, at):
    if high - low > MAX_TERMS:
        raise Undecided("too many terms")
    for k in range(low, high + 1):
        at.check_time()
        yield at.bind(variable, fmpq(k)).value(body)
