"""Just enough algebra on trees to solve an equation for one unknown, and to differentiate it."""

from symq.manuscripts.notation.unknowns import ONE, ZERO, binary, mapped
from symq.proof.trusted.pointwise.differentiation import derivative_tree
from symq.syntax.tree import Node, applied, call, free_names, name, substitute

PRIME = "′"  # in the pattern of an unknown, before the place of each differentiated argument


def joined(sign: str, a: Node, b: Node) -> Node:
    """Without the terms that are 0 and the factors that are 1."""
    if sign in "+-" and ZERO in (a, b):
        return a if b == ZERO else b if sign == "+" else Node("neg", (b,))
    if sign in "*/" and (a == ZERO or (sign, b) == ("*", ZERO)):
        return ZERO
    if sign in "*/" and b == ONE:
        return a
    return b if (sign, a) == ("*", ONE) else binary(sign, a, b)


def pruned(node: Node) -> Node:
    """One step of `joined`, for `mapped`."""
    if node.head == "neg" and node.args[0] == ZERO:
        return ZERO
    return joined(node.head, *node.args) if node.head in ("+", "-", "*", "/") else node


def affine(node: Node, unknown: str) -> tuple[Node, Node] | None:
    """The a and b with which the tree is a*unknown + b, if its form shows them."""
    if unknown not in free_names(node):
        return ZERO, node
    if node.head == "name":
        return ONE, ZERO
    if node.head == "neg":
        return affine(binary("-", ZERO, *node.args), unknown)
    if node.is_call("Sum", "Integral") and unknown not in free_names(node.args[1]):
        if (parts := affine(node.args[0], unknown)) is None:
            return None
        a, b = (x if x == ZERO else node.with_args(x, node.args[1]) for x in parts)
        return a, b
    if node.head not in ("+", "-", "*", "/"):
        return None
    sign, (left, right) = node.head, (affine(arg, unknown) for arg in node.args)
    if left is None or right is None:
        return None
    if sign in "+-":
        return joined(sign, left[0], right[0]), joined(sign, left[1], right[1])
    if right[0] == ZERO:
        return joined(sign, left[0], right[1]), joined(sign, left[1], right[1])
    if sign == "*" and left[0] == ZERO:
        return joined(sign, left[1], right[0]), joined(sign, left[1], right[1])
    return None


def as_fraction(node: Node, unknown: str) -> tuple[Node, Node]:
    """A numerator in which nothing with the unknown divides, and its denominator."""
    if unknown not in free_names(node):
        return node, ONE
    if node.head == "neg":
        return as_fraction(binary("-", ZERO, *node.args), unknown)
    if node.head == "^" and node.args[1] == Node("neg", (ONE,)):
        return as_fraction(binary("/", ONE, node.args[0]), unknown)
    if node.head not in ("+", "-", "*", "/"):
        return node, ONE
    (a, b), (c, d) = (as_fraction(arg, unknown) for arg in node.args)
    if node.head in "+-":
        return joined(node.head, joined("*", a, d), joined("*", c, b)), joined("*", b, d)
    c, d = (d, c) if node.head == "/" else (c, d)
    return joined("*", a, c), joined("*", b, d)


def slope(tree: Node, variable: str) -> Node:
    """The derivative of a tree whose unspecified functions stand outside all sums and integrals."""
    values: dict[Node, Node] = {}

    def held(node: Node) -> Node:
        if variable not in free_names(node):
            return node
        if node.head == "apply":
            return values.setdefault(node, name(f"#{len(values)}"))
        return node.with_args(*map(held, node.args)) if node.args else node

    plain = held(tree)
    total = derivative_tree(call("Derivative", plain, name(variable)))
    for value, stand_in in values.items():
        outer = derivative_tree(call("Derivative", plain, stand_in))
        pattern, *places = value.text.split(PRIME)
        for place, arg in enumerate(value.args):
            primed = applied(PRIME.join([pattern, *sorted([*places, str(place)])]), *value.args)
            inner = joined("*", primed, slope(arg, variable))
            total = joined("+", total, joined("*", outer, inner))
    return mapped(substitute(total, {x.text: value for value, x in values.items()}), pruned)
