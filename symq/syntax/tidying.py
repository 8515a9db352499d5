"""Do the arithmetic on plain numbers in a tree, since a user may read it in a counterexample."""

from contextlib import suppress
from fractions import Fraction

from symq.errors import InputError
from symq.syntax.numbers import read_number
from symq.syntax.tree import Node, free_names, number


def tidied(node: Node) -> Node:
    if not node.args:
        return node
    args = tuple(map(tidied, node.args))
    node, a, b = node.with_args(*args), args[0], args[-1]
    if node.is_call("exp") and a == number(0):
        return number(1)
    if node.head not in ("+", "-", "*", "/", "^", "neg"):
        return node
    if (value := _rational(node)) is not None:
        return _signed(value)
    x, y = _rational(a), _rational(b)
    if node.head in ("+", "-"):
        if (size := _negated(b)) is not None:
            return tidied(Node("+" if node.head == "-" else "-", (a, size)))
        if y is not None and a.head in ("+", "-") and (last := _rational(a.args[1])) is not None:
            total = (last if a.head == "+" else -last) + (y if node.head == "+" else -y)
            return tidied(Node("+", (a.args[0], _signed(total))))
        return a if y == 0 else node if x != 0 else b if node.head == "+" else Node("neg", (b,))
    if node.head == "neg":
        return a.with_args(*a.args[::-1]) if a.head == "-" else _negated(a) or node
    if node.head != "^" and (size := _negated(b)) is not None:
        return tidied(node.with_args(Node("neg", (a,)), size))
    if node.head == "*" and y is not None and x is None:
        return tidied(node.with_args(b, a))
    if node.head == "*" and x is not None and b.head == "*" and _rational(b.args[0]) is not None:
        return tidied(node.with_args(node.with_args(a, b.args[0]), b.args[1]))
    if y == 1 or (node.head == "^" and x == 1):
        return a
    if node.head == "*" and x in (1, -1):
        return b if x == 1 else Node("neg", (b,))
    return number(0) if node.head != "^" and 0 in (x, y if node.head == "*" else x) else node


def _rational(node: Node) -> Fraction | None:
    with suppress(InputError):
        return None if free_names(node) else read_number(node)
    return None


def _signed(value: Fraction) -> Node:
    """-1/2, which reads better than -(1/2)."""
    above = number(value.numerator)
    return above if value.denominator == 1 else Node("/", (above, number(value.denominator)))


def _negated(node: Node) -> Node | None:
    """The node without its leading minus sign, if it has one."""
    if node.head in ("*", "/") and (first := _negated(node.args[0])) is not None:
        return node.with_args(first, node.args[1])
    return node.args[0] if node.head == "neg" else None
