"""Assumptions that give a matrix, or a function with such values, in closed form."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from symq.proof.claims.claim import CONTINUOUS, Claim
from symq.proof.trusted.terms.atoms import Unproved
from symq.syntax.shapes import NUMBER, Matrices, declared, is_zero, shape_of
from symq.syntax.statements import quantified, unquantified
from symq.syntax.tree import Node, applied_names, call, free_names, is_whole, number, substitute

_ZERO, _ONE = number(0), number(1)


def solved(claim: Claim) -> tuple[Node, list[Node], list[Node]]:
    """The statement, the assumptions with matrices and their solutions, with B for A if A = B.

    A solution holds only where it is defined, which a recurrence on an empty range does not show.
    """
    nodes = [claim.statement, *filter(claim.speaks_of_matrices, claim.assumptions)]
    for position in range(1, len(nodes)):
        if nodes[position].head == "=":
            left, right = nodes[position].args
            is_free = left.head == "name" and left.text not in free_names(right)
            if is_free and declared(left, claim.matrices) and not is_zero(right):
                nodes = [substitute(node, {left.text: right}) for node in nodes]
    solutions = [each for node in nodes[1:] for each in _solutions(node, claim)]
    return nodes[0], nodes[1:], solutions


class _Evolution(NamedTuple):
    """An equation whose left side is the derivative or the next value of `before`."""

    value: Node  # f(x)
    before: Node
    start: Node
    span: Node  # the range of x in the solution
    guards: tuple[Node, ...] = ()


def _solutions(assumption: Node, claim: Claim) -> Iterator[Node]:
    """f(k + 1) = f(k) A gives f(k) = f(0) A^k, and f'(x) = f(x) A gives f(x) = f(0) exp(A x).

    Likewise with A on the left.
    """
    body, ranges, conditions = unquantified(assumption)
    variables, matrices = {span.args[0].text for span in ranges}, claim.matrices
    ends = [end for span in ranges for end in span.args[1:]]
    is_box = len(variables) == len(ranges) and not any(variables & free_names(x) for x in ends)
    if body.head != "=" or not is_box:
        return
    for span in ranges:
        x, (left, right), is_discrete = span.args[0], body.args, len(span.args) > 1
        if is_discrete:
            found = _recurrence(left, _from_first(span, claim), conditions, matrices)
        else:
            found = _differential(left, span, conditions, matrices)
        if not found or [a for a in found.value.args if x.text in free_names(a)] != [x]:
            continue
        for on_right in (True, False):
            with suppress(Unproved):
                rate = _factor(right, found.before, x, on_right, matrices)
                power = Node("^", (rate, Node("-", (x, found.start))))
                growth = power if is_discrete else call("exp", Node("*", (rate, x)))
                first = substitute(found.value, {x.text: found.start})
                value = Node("*", (first, growth) if on_right else (growth, first))
                spans = found.span, *(other for other in ranges if other != span)
                yield quantified(Node("=", (found.value, value)), spans, found.guards)


def _from_first(span: Node, claim: Claim) -> Node:
    """The same range of whole numbers, with its first one as its lower end."""
    x, low, high = span.args
    is_first = is_whole(low, claim.integers) or str(low).lstrip("-") == "oo"
    return span if is_first else span.with_args(x, call("ceiling", low), high)


def _recurrence(
    left: Node, span: Node, conditions: list[Node], matrices: Matrices
) -> _Evolution | None:
    x, low, high = span.args
    if conditions or not declared(left, matrices) or str(low).lstrip("-") == "oo":
        return None
    if (following := Node("+", (x, _ONE))) in left.args and x not in left.args:
        value = left.with_args(*(x if arg == following else arg for arg in left.args))
        return _Evolution(value, value, low, span)
    start = Node("-", (low, _ONE))
    before = substitute(left, {x.text: Node("-", (x, _ONE))})
    return _Evolution(left, before, start, span.with_args(x, start, high))


def _differential(
    left: Node, span: Node, conditions: list[Node], matrices: Matrices
) -> _Evolution | None:
    """The equation is needed only for x > 0, as the function is continuous at 0."""
    (x,) = span.args
    function = declared(left.args[0], matrices) if left.is_call("Derivative") else None
    forward = conditions in ([Node(">", (x, _ZERO))], [Node(">=", (x, _ZERO))])
    if not function or function.regularity not in CONTINUOUS or left.args[1:] != (x,):
        return None
    guards = (Node(">=", (x, _ZERO)),) if forward else ()
    value = left.args[0]
    return _Evolution(value, value, _ZERO, span, guards) if forward or not conditions else None


def _factor(node: Node, value: Node, x: Node, on_right: bool, matrices: Matrices) -> Node:
    """The square A, free of x, for which `node` is value*A, or A*value; else Unproved."""

    def is_constant(part: Node) -> bool:
        return x.text not in free_names(part) and value.text not in applied_names(part)

    def factor(part: Node) -> Node:
        if part == value:
            rows, columns = shape_of(value, matrices)
            return call("eye", columns if on_right else rows)
        if part.head in ("+", "-", "neg"):
            return part.with_args(*map(factor, part.args))
        if part.head in ("*", "/"):
            for moving in (0, 1) if part.head == "*" else (0,):
                fixed, args = part.args[1 - moving], list(part.args)
                shape, own = shape_of(fixed, matrices), shape_of(args[moving], matrices)
                is_beside = moving != on_right and shape.is_square and own != NUMBER
                if is_constant(fixed) and (shape == NUMBER or is_beside):
                    args[moving] = factor(args[moving])
                    return part.with_args(*args)
        raise Unproved("{} is not linear in {}", part, value)

    return factor(node)
