"""What `f = g + O(h) as x -> 0`, `o(h)` and `f ~ g` mean.

Each becomes statements of two kinds. BigO says that |f| <= C |h| close to the point, for some C,
and LittleO that this holds for every C > 0. Both sides must be defined there, and C may depend on
the other variables.
"""

from dataclasses import dataclass
from functools import reduce

from symq.errors import InputError
from symq.syntax.tree import Node, call, number

_ZERO = number(0)


@dataclass(frozen=True)
class _Estimate:
    """An exact part, plus a term O(h) or o(h) for each error."""

    exact: Node
    errors: tuple[Node, ...] = ()


def lowered(statement: Node) -> Node:
    """The statement with BigO and LittleO in place of `As`."""
    if statement.is_call("ForAll", "Implies"):
        return statement.with_args(*map(lowered, statement.args))
    if not statement.is_call("As"):
        if _has_error(statement):
            raise InputError("say where O(...) or o(...) holds, as in '... as x -> 0'")
        return statement
    relation, *where = statement.args
    left, right = map(_estimate, relation.args)
    if relation.head == "~":
        if right.errors:
            raise InputError("the right side of ~ has no O(...) or o(...)")
        right = _Estimate(right.exact, (call("o", right.exact),))
    if not right.errors:
        raise InputError("the right side needs O(...) or o(...); for a limit write Limit(f, x, a)")
    if len({error.text for error in right.errors}) > 1:
        raise InputError("the right side has both O(...) and o(...); keep the larger")
    sizes = [error.args[0] for error in right.errors]
    bound = reduce(_plus, (call("Abs", size) for size in sizes)) if sizes[1:] else sizes[0]
    kind = "BigO" if right.errors[0].text == "O" else "LittleO"
    gap = left.exact if right.exact == _ZERO else Node("-", (left.exact, right.exact))
    # An error on the left stands for any function of its order.
    parts = [(kind, gap), *((kind if x.text == "O" else "BigO", x.args[0]) for x in left.errors)]
    statements = [call(each, Node("list", (value, bound)), *where) for each, value in parts]
    return reduce(lambda a, b: Node("and", (b, a)), statements[::-1])


def _has_error(node: Node) -> bool:
    return any(part.is_call("O", "o") for part in node.walk())


def _estimate(node: Node) -> _Estimate:
    if not _has_error(node):
        return _Estimate(node)
    if node.is_call("O", "o") and not _has_error(node.args[0]):
        return _Estimate(_ZERO, (node,))
    if node.head == "neg":
        return _estimate(Node("-", (_ZERO, node.args[0])))
    if node.head not in ("+", "-", "*", "/") or (node.head == "/" and _has_error(node.args[1])):
        raise InputError(f"O(...) and o(...) may only be added and multiplied, unlike in {node}")
    a, b = map(_estimate, node.args)
    if node.head in ("+", "-"):
        exact = _plus(
            a.exact, b.exact if node.head == "+" or b.exact == _ZERO else Node("neg", (b.exact,))
        )
        return _Estimate(exact, a.errors + b.errors)
    errors = [
        x.with_args(node.with_args(x.args[0], b.exact))
        for x in a.errors
        if b.exact != _ZERO or node.head == "/"
    ]
    errors += [
        y.with_args(node.with_args(a.exact, y.args[0])) for y in b.errors if a.exact != _ZERO
    ]
    errors += [
        call("o" if "o" in (x.text, y.text) else "O", node.with_args(*x.args, *y.args))
        for x in a.errors
        for y in b.errors
    ]
    exact = _ZERO if _ZERO in (a.exact, b.exact) else node.with_args(a.exact, b.exact)
    return _Estimate(exact, tuple(errors) or (call("O", _ZERO),))


def _plus(a: Node, b: Node) -> Node:
    return b if a == _ZERO else a if b == _ZERO else Node("+", (a, b))
