"""The mean of a polynomial, from its values at 0, 1, 2, ... and the moments of its variable."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import comb

from flint import fmpq_mat

from symq.syntax.tree import Node, chained, number

MAX_DEGREE = 6


def degree(node: Node, is_variable: Callable[[Node], bool]) -> int | None:
    """At least the degree in the parts that are variables, if it is a small polynomial in them."""
    if is_variable(node):
        return 1
    found = [degree(arg, is_variable) for arg in node.args]
    parts = [each for each in found if each is not None]
    if len(parts) < len(found) or not any(parts):
        return None if None in found else 0
    if node.head in ("+", "-", "neg") or (node.head == "/" and not parts[1]):
        return max(parts)
    if node.head == "^" and node.args[1].head == "number" and node.args[1].value.denominator == 1:
        parts = [parts[0] * int(node.args[1].value)]
    elif node.head != "*":
        return None
    return sum(parts) if sum(parts) <= MAX_DEGREE else None


def interpolated(values: Sequence[Node], moment: Callable[[Node], Node], is_whole: bool) -> Node:
    """The mean of the polynomial with these values.

    `moment(k)` is that of x^k, or of binomial(x, k) for a whole variable.
    """
    places = range(len(values))
    basis = fmpq_mat([[comb(i, k) if is_whole else i**k for k in places] for i in places])
    moments = [number(1), *(moment(number(k)) for k in places[1:])]
    terms = []
    for value, column in zip(values, basis.inv().transpose().tolist(), strict=True):
        shares = (number(Fraction(int(each.p), int(each.q))) for each in column)
        parts = (Node("*", x) for x in zip(shares, moments, strict=True) if x[0] != number(0))
        terms.append(Node("*", (value, chained("+", parts))))
    return chained("+", terms)
