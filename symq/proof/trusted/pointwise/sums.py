"""Sums and products. An infinite one is a finite one and an enclosure of its tail."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from math import inf

from flint import acb, ctx, fmpq

from symq.proof.trusted.pointwise.asymptotics import Approach
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.numbers import (
    ONE,
    ZERO,
    Number,
    Undecided,
    Undefined,
    extended_sum,
    whole,
)
from symq.proof.trusted.pointwise.tails import to_the_end
from symq.syntax.tree import Node, call, name, substitute

MAX_TERMS = 600_000
FIRST_CUT = 32


def summation(node: Node, at: Evaluator, may_be_infinite: bool = False) -> Number | float:
    body, variable = node.args[0], node.args[1].args[0].text
    low, high = _bounds(node, at)
    if high < low:
        return ZERO
    if low != -inf and high != inf:
        result = ZERO
        for term in _terms(body, variable, int(low), int(high), at):
            result = _affordable(result + term)
        return result
    mirrored = substitute(body, {variable: Node("neg", (name(variable),))})
    series = partial(_series, variable=variable, at=at, may_be_infinite=may_be_infinite)
    if high != inf:
        return series(mirrored, -int(high))
    if low != -inf:
        return series(body, int(low))
    return extended_sum(series(body, 0), series(mirrored, 1))


def product(node: Node, at: Evaluator) -> Number:
    body, variable = node.args[0], node.args[1].args[0].text
    low, high = _bounds(node, at)
    if high < low:
        return ONE
    if low == -inf or high == inf:
        try:
            return acb(summation(call("Sum", call("log", body), node.args[1]), at)).exp()
        except Undefined:  # the product may be zero
            raise Undecided("an infinite product is not seen to converge") from None
    result = ONE
    for factor in _terms(body, variable, int(low), int(high), at):
        result = _affordable(result * factor)
    return result


def _bounds(node: Node, at: Evaluator) -> list[int | float]:
    bounds = []
    for end in node.args[1].args[1:]:
        value = at.extended(end)
        bound = value if isinstance(value, float) else whole(value)
        if bound is None:
            if isinstance(value, acb) and value.contains_integer():
                raise Undecided("a bound may not be an integer")
            raise Undefined("the bound {} of a {} is not an integer", end, node.text)
        bounds.append(bound)
    if isinstance(bounds[0], float) and bounds[0] == bounds[1]:
        raise Undecided("both bounds are the same infinity")
    return bounds


def _affordable(x: Number) -> Number:
    return acb(x) if isinstance(x, fmpq) and x.height_bits() > 64 * ctx.prec else x


def _terms(body: Node, variable: str, low: int, high: int, at: Evaluator) -> Iterator[Number]:
    if high - low > MAX_TERMS:
        raise Undecided(f"more than {MAX_TERMS:,} terms")
    if high - low > 8:
        body, at = at.folded(body, variable)
    for k in range(low, high + 1):
        at.check_time()
        yield at.bind(variable, fmpq(k)).value(body)


def _series(
    body: Node, low: int, variable: str, at: Evaluator, may_be_infinite: bool
) -> Number | float:
    # A term without a value settles the matter, whatever the tail does.
    done = low + 4
    head = sum(_terms(body, variable, low, done - 1, at), acb(0))
    folded, inner = at.folded(body, variable)

    def up_to(cut: int) -> Number:
        nonlocal head, done
        head, done = sum(_terms(folded, variable, done, cut - 1, inner.rough()), head), cut
        return head

    first = max(low, 0) + FIRST_CUT
    path = Approach(variable, discrete=True)
    return to_the_end(folded, path, inner, first, up_to, may_be_infinite)
