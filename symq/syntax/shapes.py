"""The rows and columns of each part of a statement. A number and a 1 by 1 matrix are the same."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from symq.errors import InputError, quoted
from symq.syntax.tree import (
    ORDERS,
    RELATIONS,
    Node,
    free_names,
    moved_name,
    name,
    number,
    rows_of,
)
from symq.syntax.vocabulary import MATRIX_FUNCTIONS

_ONE = number(1)
SPECTRAL = ("spectral_radius", "spectral_abscissa")
WRITTEN = ("Matrix", "Entry")
_LINEAR = ("Sum", "Integral", "Derivative", "Limit", "Subs", "Expectation")  # entry by entry


class Shape(NamedTuple):
    rows: Node
    columns: Node

    @property
    def transposed(self) -> Shape:
        return Shape(self.columns, self.rows)

    @property
    def is_square(self) -> bool:
        return self.rows == self.columns

    def __str__(self) -> str:
        return "a number" if self == NUMBER else f"{self.rows} by {self.columns}"


NUMBER = Shape(_ONE, _ONE)


@dataclass(frozen=True)
class Matrix:
    """An unspecified real matrix, or a function with such values if it has a regularity."""

    name: str
    shape: Shape
    regularity: str = ""

    def is_meant_by(self, node: Node) -> bool:
        return node.text == self.name and node.head == ("apply" if self.regularity else "name")


Matrices = tuple[Matrix, ...]


def declared(node: Node, matrices: Matrices) -> Matrix | None:
    return next((each for each in matrices if each.is_meant_by(node)), None)


@lru_cache(20_000)
def has_matrices(node: Node, matrices: Matrices) -> bool:
    return (
        node.is_call(*MATRIX_FUNCTIONS, *WRITTEN)
        or declared(node, matrices) is not None
        or any(has_matrices(arg, matrices) for arg in node.args)
    )


def is_zero(node: Node) -> bool:
    """Whether `node` is a plain 0, which has any size."""
    return node.head == "number" and node.value == 0


@lru_cache(20_000)
def shape_of(node: Node, matrices: Matrices) -> Shape:
    """The shape of an expression, or of the sides of a relation; else an InputError."""
    if not has_matrices(node, matrices):
        return NUMBER
    if variable := moved_name(node):
        _refuse_capture(node, variable, matrices)
    if node.head in ("+", "-", *RELATIONS):
        return _common(node, node.args, matrices)
    if node.is_call("Piecewise"):
        for piece in node.args:
            shape_of(piece.args[1], matrices)
        return _common(node, tuple(piece.args[0] for piece in node.args), matrices)
    if node.is_call(*ORDERS):
        value, bound = node.args[0].args
        _require_numbers(node, (bound, *node.args[1:]), matrices)
        return shape_of(value, matrices)
    if node.head in ("and", "or", "not") or node.is_call("ForAll", "Implies", "Indicator"):
        for arg in node.args:
            shape_of(arg, matrices)
        return NUMBER
    if node.head == "*":
        return _product(node, *(shape_of(arg, matrices) for arg in node.args))
    if node.head in ("neg", "/", "^") or node.is_call(*_LINEAR, "transpose", "exp"):
        _require_numbers(node, node.args[1:], matrices)
        if node.head == "^" or node.is_call("exp"):
            return _square(node, matrices)
        shape = shape_of(node.args[0], matrices)
        return shape.transposed if node.is_call("transpose") else shape
    if node.is_call("Matrix"):
        rows = rows_of(node)
        _require_numbers(node, tuple(x for row in rows for x in row), matrices)
        return Shape(number(len(rows)), number(len(rows[0])))
    if node.is_call("Entry"):
        _check_place(node, shape_of(node.args[0], matrices))
        return NUMBER
    if node.is_call("det", "trace", *SPECTRAL):
        _square(node, matrices)
        return NUMBER
    _require_numbers(node, node.args, matrices)
    if node.is_call("eye", "ones"):
        if has_matrices(size := node.args[0], matrices):
            raise InputError(f"{quoted(node)} needs a size, such as m")
        return Shape(size, size if node.text == "eye" else _ONE)
    return matrix.shape if (matrix := declared(node, matrices)) else NUMBER


def sizes_in(node: Node, matrices: Matrices) -> Iterator[Node]:
    for part in node.walk():
        if matrix := declared(part, matrices):
            yield from matrix.shape
        elif part.is_call("eye", "ones"):
            yield part.args[0]


def _check_place(entry: Node, shape: Shape) -> None:
    """A row or a column needs only one index."""
    whole, *place = entry.args
    sizes = list(shape) if place[1:] or _ONE not in shape else [max(shape, key=_ONE.__ne__)]
    if any(size.head != "number" for size in sizes):
        raise InputError(f"{quoted(entry)} needs numbers for the size of {whole}, which is {shape}")
    written = [(x.value, n.value) for x, n in zip(place, sizes, strict=False) if x.head == "number"]
    if len(place) != len(sizes) or any(x not in range(1, int(n) + 1) for x, n in written):
        raise InputError(f"{quoted(entry)} is no entry: it is {shape}, and entries count from 1")


def _refuse_capture(node: Node, variable: str, matrices: Matrices) -> None:
    is_size = any(variable in free_names(size) for size in sizes_in(node.args[0], matrices))
    if is_size or declared(name(variable), matrices):
        what = "the size of a matrix" if is_size else "a matrix"
        raise InputError(f"{variable} is {what}; give the variable that moves another name")


def _common(node: Node, parts: tuple[Node, ...], matrices: Matrices) -> Shape:
    shapes = {part: shape_of(part, matrices) for part in parts if not is_zero(part)}
    if len(set(shapes.values())) < 2:
        return next(iter(shapes.values()), NUMBER)
    found = " and ".join(f"{quoted(part)} is {shape}" for part, shape in shapes.items())
    square = next((x for x in shapes.values() if x.is_square and x != NUMBER), None)
    advice = f"; the identity is eye({square.rows})" if square and NUMBER in shapes.values() else ""
    raise InputError(f"the sizes in {quoted(node)} do not fit: {found}{advice}")


def _product(node: Node, left: Shape, right: Shape) -> Shape:
    if NUMBER in (left, right):
        return right if left == NUMBER else left
    if left.columns != right.rows:
        raise InputError(
            f"{quoted(node.args[0])} is {left} and {quoted(node.args[1])} is {right}, so they "
            "cannot be multiplied; check their order, or transpose one"
        )
    return Shape(left.rows, right.columns)


def _square(node: Node, matrices: Matrices) -> Shape:
    if not (shape := shape_of(node.args[0], matrices)).is_square:
        raise InputError(f"{quoted(node)} needs a square matrix, but {node.args[0]} is {shape}")
    return shape


def _require_numbers(node: Node, parts: tuple[Node, ...], matrices: Matrices) -> None:
    for part in parts:
        if (shape := shape_of(part, matrices)) != NUMBER:
            advice = "; multiply by its inverse, as in A^(-1)" if node.head == "/" else ""
            raise InputError(f"{quoted(node)} needs a number, but {part} is {shape}{advice}")
