"""Rewrite an inner sum, integral or product so that the outer variable can be expanded."""

from symq.proof.trusted.pointwise.numbers import Undecided
from symq.proof.trusted.pointwise.trees import degree
from symq.syntax.parser import parse
from symq.syntax.tree import Node, free_names, number, substitute

_ZERO, _ONE = number(0), number(1)
_CONSTANT_PRODUCT = parse("f^(high - low + 1)")
_LINEAR_PRODUCT = parse("q^(high - low + 1)*gamma(high + 1 + f/q)/gamma(low + f/q)")


def separated(node: Node, outer: str, inner: str) -> tuple[Node, Node]:
    """A factor without `inner` and one without `outer`. Where both are defined, so is `node`."""
    names = free_names(node)
    if outer not in names or inner not in names:
        return (_ONE, node) if outer not in names else (node, _ONE)
    if node.head in ("*", "/"):
        (a, b), (c, d) = (separated(arg, outer, inner) for arg in node.args)
        return node.with_args(a, c), node.with_args(b, d)
    if node.head == "neg":
        a, b = separated(node.args[0], outer, inner)
        return node.with_args(a), b
    if node.is_call("exp"):
        a, b = _summands(node.args[0], outer, inner)
        return node.with_args(a), node.with_args(b)
    if node.head == "^" and not {outer, inner} & free_names(base := node.args[0]):
        a, b = _summands(node.args[1], outer, inner)
        return node.with_args(base, a), node.with_args(base, b)
    raise Undecided("an inner sum or integral does not separate")


def _summands(node: Node, outer: str, inner: str) -> tuple[Node, Node]:
    names = free_names(node)
    if outer not in names or inner not in names:
        return (_ZERO, node) if outer not in names else (node, _ZERO)
    if node.head in ("+", "-", "neg"):
        first, second = zip(*(_summands(arg, outer, inner) for arg in node.args), strict=True)
        return node.with_args(*first), node.with_args(*second)
    if node.head in ("*", "/"):
        x, y = node.args
        if not {outer, inner} & free_names(y):
            a, b = _summands(x, outer, inner)
            return node.with_args(a, y), node.with_args(b, y)
        if node.head == "*" and not {outer, inner} & free_names(x):
            return _summands(node.with_args(y, x), outer, inner)
    raise Undecided("an inner sum or integral does not separate")


def closed_product(factor: Node, index: str, low: Node, high: Node) -> Node:
    """A product of linear factors and their inverses, wherever the result is defined."""
    if factor.head in ("*", "/"):
        return factor.with_args(*(closed_product(arg, index, low, high) for arg in factor.args))
    if index not in free_names(factor):
        return substitute(_CONSTANT_PRODUCT, {"f": factor, "low": low, "high": high})
    if degree(factor, {index}) > 1:
        raise Undecided("an inner product has no closed form")
    first, second = (substitute(factor, {index: place}) for place in (_ZERO, _ONE))
    values = {"f": first, "q": Node("-", (second, first)), "low": low, "high": high}
    return substitute(_LINEAR_PRODUCT, values)
