"""What the other modules need to know about the shape of a tree."""

from collections.abc import Set
from fractions import Fraction

from flint import fmpq

from symq.functions import TABLE
from symq.syntax.tree import RELATION_SIGNS, Node, bound_name, number
from symq.syntax.vocabulary import KINKED, at_arguments


def is_binder(node: Node) -> bool:
    return bound_name(node) is not None or node.is_call("Derivative")


def is_kinked(node: Node) -> bool:
    return any(part.is_call(*KINKED) for part in node.walk())


def rational_node(value: fmpq) -> Node:
    return number(Fraction(int(value.p), int(value.q)))


def critical_parts(node: Node) -> list[Node]:
    """The expressions at whose zeros `node` may have a pole, a branch point, a kink or a jump."""
    parts: list[Node] = []
    for part in node.walk():
        if part.head == "/":
            parts.append(part.args[1])
        elif part.head == "^":
            exponent = part.args[1]
            if exponent.head != "number" or exponent.value.denominator > 1:
                parts.append(part.args[0])
        elif part.head in RELATION_SIGNS or part.is_call("Min", "Max"):
            parts += [Node("-", (a, b)) for i, a in enumerate(part.args) for b in part.args[:i]]
        elif part.head == "call" and part.text in TABLE:
            parts += [at_arguments(each, part) for each in TABLE[part.text].critical]
    return parts


def degree(node: Node, names: Set[str]) -> int:
    """0 or 1 for an expression that is constant or linear in `names` by its form, else more."""
    if node.head == "name":
        return int(node.text in names)
    degrees = [degree(arg, names) for arg in node.args]
    if node.head in ("+", "-", "neg") or not any(degrees):
        return max(degrees, default=0)
    return sum(degrees) if node.head == "*" or (node.head == "/" and not degrees[1]) else 2
