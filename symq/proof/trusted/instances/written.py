"""A statement about matrices with written entries, as one about numbers that says the same.

The result is defined just where the statement is: an entry that an operation loses stays as a
multiple of 0.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from math import factorial

import sympy

from symq.proof.trusted.instances import forms
from symq.proof.trusted.instances.matrices import MAX_SIZE, Entrywise
from symq.proof.trusted.terms.atoms import Unproved
from symq.syntax.from_sympy import from_sympy
from symq.syntax.scoping import MAX_NODES
from symq.syntax.shapes import SPECTRAL, Matrices, declared, has_matrices, is_zero
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import Node, call, is_whole, name, number, rows_of

Rows = Sequence[Sequence[Node]]
Taylor = Callable[[Node, int], Node]  # a function's coefficient of some order, at a point
MAX_POWER = 6
_ZERO, _ONE = number(0), number(1)


@dataclass(frozen=True)
class Entries(Entrywise):
    matrices: Matrices  # those that are declared
    names: Mapping[str, list[list[str]]]  # for the entries of each

    def _concerns(self, node: Node) -> bool:
        return has_matrices(node, self.matrices)

    def _entries(self, *nodes: Node) -> list[list[Node]]:
        return list(map(_flat, self._alike(nodes)))

    def rows(self, node: Node) -> Rows:
        if not has_matrices(node, self.matrices):
            return [[node]]
        found = self._rows(node)
        if sum(each.size for each in _flat(found)) > MAX_NODES:
            raise Unproved("the entries of {} are too large to write out", node)
        return found

    def _rows(self, node: Node) -> Rows:
        if declared(node, self.matrices):
            args = tuple(map(self._number, node.args))
            return [[Node(node.head, args, x) for x in row] for row in self.names[node.text]]
        if node.is_call("Matrix"):
            return [list(map(self._number, row)) for row in rows_of(node)]
        if node.is_call("eye", "ones"):
            if (size := node.args[0].value) not in range(1, MAX_SIZE + 1):
                raise Unproved("{} is too large to write out, or has no fixed size", node)
            return _diagonal(_ONE, int(size)) if node.text == "eye" else [[_ONE]] * int(size)
        if node.head in ("+", "-"):
            return _each(lambda a, b: _added(a, b, node.head), *self._alike(node.args))
        if node.is_call("Indicator"):
            return [[node.with_args(self.statement(node.args[0]))]]
        if node.is_call("Piecewise"):
            cases = [self.statement(piece.args[1]) for piece in node.args]
            values = self._alike([piece.args[0] for piece in node.args])
            return _each(lambda *xs: _piecewise(*zip(xs, cases, strict=True)), *values)
        first = self._inside(node).rows(node.args[0])
        if node.head == "*":
            second = self.rows(node.args[1])
            return _keeping(_product(first, second), *_flat(first), *_flat(second))
        rest = [self._number(each) for each in node.args[1:]]
        if (result := self._of_matrix(node, first, rest)) is not None:
            return _keeping(result, *_flat(first))
        is_linear = node.head == "neg"
        return _each(lambda x: x if is_linear and is_zero(x) else node.with_args(x, *rest), first)

    def _of_matrix(self, node: Node, a: Rows, rest: list[Node]) -> Rows | None:
        """The result of an operation that does not go entry by entry."""
        if node.is_call("transpose"):
            return list(zip(*a, strict=True))
        if node.is_call("Entry"):
            return [[_entry(a if rest[1:] else [_flat(a)], [_ONE, *rest][-2:])]]
        if node.is_call("det", "trace"):
            return [[_determinant(a) if node.text == "det" else _total(_on_diagonal(a))]]
        if node.is_call(*SPECTRAL):
            sizes = [call("Abs" if node.text == SPECTRAL[0] else "re", z) for z in _eigenvalues(a)]
            return [[call("Max", *sizes) if sizes[1:] else sizes[0]]]
        if len(a) > 1 and node.is_call("exp"):
            scale, plain = self._scaled(node.args[0])

            def taylor(z: Node, j: int) -> Node:
                value = reduce(_times, [scale] * j, call("exp", Node("*", (scale, z))))
                return Node("/", (value, number(factorial(j)))) if j > 1 else value

            return _applied(taylor, plain)
        return self._power(a, rest[0]) if len(a) > 1 and node.head == "^" else None

    def _power(self, a: Rows, exponent: Node) -> Rows:
        for count in range(-MAX_POWER, MAX_POWER + 1):
            if exponent == number(count):
                factors = [_inverse(a) if count < 0 else a] * abs(count)
                return reduce(_product, factors, _diagonal(_ONE, len(a)))
        if not is_whole(exponent, self.integers):
            raise Unproved("could not show that the exponent {} is a whole number", exponent)

        def taylor(z: Node, j: int) -> Node:
            power, order = Node("^", (z, exponent)), number(j)
            at_zero = Node(
                "+", (call("KroneckerDelta", exponent, order), Node("*", (_ZERO, power)))
            )
            other = Node("^", (z, Node("-", (exponent, order))))
            other = Node("*", (call("binomial", exponent, order), other))
            return (
                _piecewise((at_zero, Node("=", (z, _ZERO))), (other, name("True"))) if j else power
            )

        return _applied(taylor, a)

    def _scaled(self, node: Node) -> tuple[Node, Rows]:
        """A number and a matrix with this product, so that the eigenvalues are free of a time."""
        for factor, other in (node.args, node.args[::-1]) if node.head == "*" else ():
            if len(values := _flat(self.rows(factor))) == 1:
                scale, plain = self._scaled(other)
                return Node("*", (values[0], scale)), plain
        return _ONE, self.rows(node)

    def _alike(self, nodes: Sequence[Node]) -> list[Rows]:
        """A plain 0 takes the size of the others."""
        found = list(map(self.rows, nodes))
        zero = _each(lambda _: _ZERO, max(found, key=lambda each: len(_flat(each))))
        return [zero if is_zero(x) else rows for x, rows in zip(nodes, found, strict=True)]


def _flat(a: Rows) -> list[Node]:
    return [entry for row in a for entry in row]


def _each(operation: Callable[..., Node], *matrices: Rows) -> Rows:
    return [list(map(operation, *rows)) for rows in zip(*matrices, strict=True)]


def _entry(a: Rows, place: Sequence[Node]) -> Node:
    """With cases for an index that is no number. Outside the matrix none applies."""
    row, column = place
    cases = [
        (x, Node("and", (Node("=", (row, number(i))), Node("=", (column, number(j))))))
        for i, line in enumerate(a, 1)
        for j, x in enumerate(line, 1)
        if (row.head != "number" or row.value == i)
        and (column.head != "number" or column.value == j)
    ]
    if not cases:
        raise Unproved("there is no entry in row {}, column {}", row, column)
    return cases[0][0] if row.head == column.head == "number" else _piecewise(*cases)


def _diagonal(value: Node, size: int) -> Rows:
    return [[value if i == j else _ZERO for j in range(size)] for i in range(size)]


def _on_diagonal(a: Rows) -> list[Node]:
    return [row[i] for i, row in enumerate(a)]


def _piecewise(*pieces: tuple[Node, Node]) -> Node:
    return call("Piecewise", *(Node("list", piece) for piece in pieces))


def _added(a: Node, b: Node, sign: str = "+") -> Node:
    return a if is_zero(b) else b if is_zero(a) and sign == "+" else Node(sign, (a, b))


def _total(terms: Iterable[Node]) -> Node:
    return reduce(_added, terms, _ZERO)


def _times(a: Node, b: Node) -> Node:
    return _ZERO if _ZERO in (a, b) else b if a == _ONE else a if b == _ONE else Node("*", (a, b))


def _needed(node: Node) -> Iterator[Node]:
    """Parts without which the node has no value. A call may skip or rebind its arguments."""
    yield node
    for arg in () if node.head == "call" else node.args:
        yield from _needed(arg)


def _keeping(result: Rows, *operands: Node) -> Rows:
    present = {part for entry in _flat(result) for part in _needed(entry)}
    lost = (
        x for x in operands if x not in present and not forms.is_total(x, "function", real=False)
    )
    (first, *others), *rest = result
    return [[_total([first, *(Node("*", (_ZERO, x)) for x in lost)]), *others], *rest]


def _product(a: Rows, b: Rows) -> Rows:
    for scalar, other in ((a, b), (b, a)):
        if len(_flat(scalar)) == 1:
            return _each(lambda x: _times(scalar[0][0], x), other)
    return [[_total(map(_times, row, column)) for column in zip(*b, strict=True)] for row in a]


def _cofactor(a: Rows, i: int, j: int) -> Node:
    minor = _determinant([[*row[:j], *row[j + 1 :]] for k, row in enumerate(a) if k != i])
    return _added(_ZERO, minor, "-" if (i + j) % 2 else "+")


def _determinant(a: Rows) -> Node:
    if len(a) > MAX_SIZE:
        raise Unproved("a determinant is too large to write out")
    return _total(_times(x, _cofactor(a, 0, j)) for j, x in enumerate(a[0])) if a else _ONE


def _inverse(a: Rows) -> Rows:
    """Cramer's rule. A zero is divided only on the diagonal, which no product loses."""
    places, size = range(len(a)), _determinant(a)
    cofactors = [[(_cofactor(a, j, i), i == j) for j in places] for i in places]
    return [
        [x if is_zero(x) and not is_kept else Node("/", (x, size)) for x, is_kept in row]
        for row in cofactors
    ]


def _eigenvalues(a: Rows) -> list[Node]:
    """With repeats. The characteristic polynomial must have factors of degree 1 and 2 only."""
    for rows in (a, list(zip(*a, strict=True))):
        if all(is_zero(x) for i, row in enumerate(rows) for x in row[:i]):
            return _on_diagonal(a)
    z, found = sympy.Dummy(), []
    characteristic = _determinant(
        _each(lambda x, y: _added(x, y, "-"), _diagonal(name("#"), len(a)), a)
    )
    top = sympy.numer(sympy.together(to_sympy(characteristic, {"#": z})))
    for factor, times in sympy.factor_list(top)[1]:
        *leading, c = sympy.Poly(factor, z).all_coeffs()
        if len(leading) == 1:
            found += [-c / leading[0]] * times
        elif len(leading) == 2:
            root = sympy.sqrt(sympy.expand(leading[1] ** 2 - 4 * leading[0] * c))
            found += [(sign * root - leading[1]) / (2 * leading[0]) for sign in (1, -1)] * times
    if len(found) != len(a):
        raise Unproved("the eigenvalues of a matrix have no simple closed form")
    return list(map(from_sympy, found))


def _applied(taylor: Taylor, a: Rows) -> Rows:
    """A function of a matrix is Newton's polynomial that interpolates it at the eigenvalues."""
    values, total, product = _eigenvalues(a), _diagonal(_ZERO, len(a)), _diagonal(_ONE, len(a))
    for j, z in enumerate(values):
        total = _each(_added, total, _product([[_difference(taylor, values[: j + 1])]], product))
        shifted = _each(
            lambda x, y: _ZERO if x == y else _added(x, y, "-"), a, _diagonal(z, len(a))
        )
        product = _product(product, shifted)
    return total


def _difference(taylor: Taylor, points: Sequence[Node]) -> Node:
    """The divided difference. It is symmetric, so any two points that differ may be taken."""
    first, *others = points
    pieces = []
    for j, other in enumerate(others):
        if other != first:
            fewer = _difference(taylor, [first, *others[:j], *others[j + 1 :]])
            gaps = Node("-", (fewer, _difference(taylor, others))), Node("-", (first, other))
            pieces.append((Node("/", gaps), Node("!=", (first, other))))
    confluent = taylor(first, len(others))
    return _piecewise(*pieces, (confluent, name("True"))) if pieces else confluent
