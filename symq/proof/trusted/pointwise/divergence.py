"""The value of the side of `... = oo`, where a sum or an integral may be infinite."""

from math import inf

from symq.proof.trusted.pointwise import integrals, sums
from symq.proof.trusted.pointwise.evaluator import Evaluator
from symq.proof.trusted.pointwise.numbers import (
    Diverges,
    Number,
    Undecided,
    Undefined,
    extended_sum,
    is_real,
    sign_of,
)
from symq.syntax.tree import Node

_OPERATORS = {"Sum": sums.summation, "Integral": integrals.integral}


def extended_value(node: Node, at: Evaluator) -> Number | float:
    try:
        return at.extended(node)
    except Diverges:
        pass
    try:
        if node.is_call(*_OPERATORS):
            return _OPERATORS[node.text](node, at, may_be_infinite=True)
        if node.head in ("neg", "+", "-", "*", "/"):
            return _arithmetic(node, *(extended_value(arg, at) for arg in node.args))
    except Diverges:
        pass
    raise Undecided("something diverges, and the whole is not seen to be infinite")


def _arithmetic(node: Node, first: Number | float, second: Number | float = inf) -> Number | float:
    if node.head == "neg":
        return -first
    if node.head in ("+", "-"):
        return extended_sum(first, second if node.head == "+" else -second)
    if node.head == "/" and isinstance(second, float):
        raise Undecided("a division by infinity")
    signs = [_sign(side) for side in (first, second)]
    if not any(isinstance(side, float) for side in (first, second)) or None in signs:
        raise Undecided("a factor of infinity has no known sign")
    if 0 in signs:
        raise Undefined("{} has both 0 and infinity", node)
    return inf if signs[0] == signs[1] else -inf


def _sign(x: Number | float) -> int | None:
    if isinstance(x, float):
        return 1 if x > 0 else -1
    return sign_of(x) if is_real(x) else None
