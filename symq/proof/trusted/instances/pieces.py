"""Cut an integral at the kinks of its integrand, so that the evaluator can differentiate it."""

from collections.abc import Iterator
from fractions import Fraction

from symq.syntax.tree import (
    RELATION_SIGNS,
    Node,
    call,
    free_names,
    moved_name,
    name,
    number,
    substitute,
)

MAX_CUTS = 3
_ORDERINGS = ("<", "<=", ">", ">=")


def integral_in_pieces(term: Node, x: Node, low: Node, high: Node, cuts: int = 0) -> Node:
    """The integral from `low` to `high`, which are in order, cut at its linear kinks."""
    for kink in _kinks(term) if cuts < MAX_CUTS else ():
        gap = Node("-", kink.args)
        if slope := _slope(gap, x):
            root = Node("/", (substitute(gap, {x.text: number(0)}), number(-slope)))
            cut = root if low == Node("neg", (name("oo"),)) else call("Max", root, low)
            cut = cut if high == name("oo") else call("Min", cut, high)
            sign = 1 if slope > 0 else -1
            below = integral_in_pieces(_on_side(term, kink, -sign), x, low, cut, cuts + 1)
            above = integral_in_pieces(_on_side(term, kink, sign), x, cut, high, cuts + 1)
            return Node("+", (below, above))
    return call("Integral", term, Node("list", (x, low, high)))


def _kinks(node: Node) -> Iterator[Node]:
    """The inequalities, maxima and minima of two that stand under no binder."""
    if node.head in _ORDERINGS or (node.is_call("Max", "Min") and len(node.args) == 2):
        yield node
    for arg in () if moved_name(node) else node.args:
        yield from _kinks(arg)


def _slope(node: Node, x: Node) -> Fraction | None:
    """The coefficient of x, if the expression is linear in it and that is a number."""
    if x.text not in free_names(node) or node == x:
        return Fraction(node == x)
    slopes = [slope for arg in node.args if (slope := _slope(arg, x)) is not None]
    if len(slopes) < len(node.args):
        return None
    if node.head in ("+", "-", "neg"):
        return sum(slopes, Fraction(0)) if node.head == "+" else sum(slopes[:-1]) - slopes[-1]
    if node.head == "*" and any(arg.head == "number" for arg in node.args):
        return slopes[0] * node.args[1].value + node.args[0].value * slopes[1]
    return None


def _on_side(node: Node, kink: Node, sign: int) -> Node:
    """The expression where the first argument of the kink, less the second, has this sign."""
    if node == kink and kink.head == "call":
        return kink.args[0 if (sign > 0) == (kink.text == "Max") else 1]
    if node == kink:
        return name(str(sign in RELATION_SIGNS[kink.head]))
    if moved_name(node):
        return node
    node = node.with_args(*(_on_side(arg, kink, sign) for arg in node.args))
    is_settled = node.is_call("Indicator") and node.args[0].head == "name"
    return number(int(node.args[0].text == "True")) if is_settled else node
