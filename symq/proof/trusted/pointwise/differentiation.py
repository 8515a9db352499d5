"""Differentiate a tree formally. The result is right where the tree is analytic."""

from functools import reduce
from itertools import islice

from symq.functions import TABLE
from symq.proof.trusted.pointwise.numbers import Undecided
from symq.syntax.tree import Node, call, free_names, name, number, order_of
from symq.syntax.vocabulary import at_arguments

MAX_NODES = 20_000

_ZERO, _ONE = number(0), number(1)


def derivative_tree(derivative: Node) -> Node:
    tree = derivative.args[0]
    for _ in range(order_of(derivative)):
        tree = _slope(tree, derivative.args[1].text)
        if next(islice(tree.walk(), MAX_NODES, None), None):
            raise Undecided("a derivative is too large")
    return tree


def _plus(a: Node, b: Node) -> Node:
    return b if a == _ZERO else a if b == _ZERO else Node("+", (a, b))


def _minus(a: Node, b: Node) -> Node:
    return a if b == _ZERO else Node("-", (a, b))


def _times(a: Node, b: Node) -> Node:
    if _ZERO in (a, b):
        return _ZERO
    return b if a == _ONE else a if b == _ONE else Node("*", (a, b))


def _is_step(node: Node) -> bool:
    """Whether it is constant between its jumps, whatever its arguments do."""
    record = TABLE.get(node.text) if node.head == "call" else None
    return {*record.partials.values()} == {"0"} if record else node.is_call("Indicator")


def _slope(node: Node, x: str) -> Node:
    if x not in free_names(node) or _is_step(node):
        return _ZERO
    if node.head in ("name", "call"):
        return _ONE if node.head == "name" else _call_slope(node, x)
    u, v = node.args[0], node.args[-1]
    if node.head == "neg":
        return _minus(_ZERO, _slope(u, x))
    du, dv = _slope(u, x), _slope(v, x)
    match node.head:
        case "+":
            return _plus(du, dv)
        case "-":
            return _minus(du, dv)
        case "*":
            return _plus(_times(du, v), _times(u, dv))
        case "/":
            return Node("/", (_minus(du, _times(node, dv)), v))
    lowered = _times(v, Node("^", (u, _minus(v, _ONE))))
    if dv == _ZERO:  # u^0 has the slope 0 at u = 0 too
        lowered = _choice(_ZERO, Node("=", (v, _ZERO)), lowered)
    return _plus(_times(lowered, du), _times(_times(node, call("log", u)), dv))


def _choice(first: Node, condition: Node, second: Node) -> Node:
    return call("Piecewise", Node("list", (first, condition)), Node("list", (second, name("True"))))


def _call_slope(node: Node, x: str) -> Node:
    body = node.args[0]
    match node.text:
        case "Derivative":
            return _slope(derivative_tree(node), x)
        case "Piecewise":
            return node.with_args(
                *(p.with_args(_slope(p.args[0], x), p.args[1]) for p in node.args)
            )
        case "Min" | "Max":
            rest = node.with_args(*node.args[1:]) if len(node.args) > 2 else node.args[1]
            first_wins = Node("<" if node.text == "Min" else ">", (body, rest))
            return _choice(_slope(body, x), first_wins, _slope(rest, x))
        case "Sum":
            return node.with_args(_slope(body, x), node.args[1])
        case "Expectation":  # the caller must know that it may be exchanged with the derivative
            return node.with_args(_slope(body, x))
        case "Product":
            return _times(node, call("Sum", Node("/", (_slope(body, x), body)), node.args[1]))
        case "Integral":
            variable, low, high = node.args[1].args
            slope = _ZERO if variable.text == x else _slope(body, x)
            inside = _ZERO if slope == _ZERO else node.with_args(slope, node.args[1])
            gain, loss = (
                _times(call("Subs", body, variable, e), _slope(e, x)) for e in (high, low)
            )
            return _minus(_plus(inside, gain), loss)
        case "Subs":
            _, variable, place = node.args
            direct = _ZERO if variable.text == x else _slope(body, x)
            moved = node.with_args(_slope(body, variable.text), variable, place)
            return _plus(node.with_args(direct, variable, place), _times(moved, _slope(place, x)))
    terms, record = [], TABLE.get(node.text)
    for index, arg in enumerate(node.args):
        if (slope := _slope(arg, x)) != _ZERO:
            partial = record.partials.get(record.letters[index]) if record else None
            if not partial:
                raise Undecided(f"no formula for the derivative of {node.text}")
            terms.append(_times(at_arguments(partial, node), slope))
    return reduce(_plus, terms, _ZERO)
