"""Write an expression in two names as a function of one times a function of the other."""

from symq.proof.pointwise.numbers import Undecided
from symq.syntax.tree import Node, free_names, number

_ZERO, _ONE = number(0), number(1)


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
