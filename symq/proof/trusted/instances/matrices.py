"""Put given matrices in a statement, and write it out entry by entry."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from itertools import product
from typing import Self

from flint import fmpq, fmpq_mat

from symq.errors import InputError
from symq.proof.trusted.instances import forms
from symq.syntax.numbers import read_number
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.shapes import has_matrices, is_zero
from symq.syntax.tree import (
    ORDERS,
    RELATIONS,
    Node,
    bound_name,
    call,
    chained,
    free_names,
    is_whole,
    is_whole_limit,
    number,
    substitute,
)
from symq.syntax.vocabulary import MATRIX_FUNCTIONS

MAX_SIZE, MAX_TERMS, MAX_POWER = 6, 200, 60
_ONE = number(1)


class Unsuitable(Exception):
    """These matrices do not give every entry in closed form."""


@dataclass(frozen=True)
class Explicit:
    """A sum of rational matrices, each times an expression for a number."""

    terms: Mapping[Node, fmpq_mat]

    @staticmethod
    def total(parts: Iterable[tuple[Node, fmpq_mat]]) -> Explicit:
        terms: dict[Node, fmpq_mat] = {}
        for factor, matrix in parts:
            if (value := _rational(factor)) is not None:
                factor, matrix = _ONE, matrix * value
            terms[factor] = terms[factor] + matrix if factor in terms else matrix
        if len(terms) > MAX_TERMS:
            raise Unsuitable
        return Explicit(terms)

    @staticmethod
    def of(rows: int, columns: int, entries: Iterable[Node]) -> Explicit:
        places = range(rows * columns)
        units = (fmpq_mat(rows, columns, [int(i == j) for j in places]) for i in places)
        return Explicit.total(zip(entries, units, strict=True))

    @property
    def size(self) -> tuple[int, int]:
        matrix = next(iter(self.terms.values()))
        return matrix.nrows(), matrix.ncols()

    def rational(self) -> fmpq_mat:
        if self.terms.keys() != {_ONE}:
            raise Unsuitable
        return self.terms[_ONE]

    def entries(self) -> list[Node]:
        """Row by row."""
        places = product(*map(range, self.size))
        return [_combination((f, m[at]) for f, m in self.terms.items()) for at in places]

    def tree(self) -> Node:
        entries, (rows, columns) = self.entries(), self.size
        lines = (Node("list", tuple(entries[i * columns :][:columns])) for i in range(rows))
        return call("Matrix", Node("list", tuple(lines)))

    def changed(self, change: Callable[[fmpq_mat], fmpq_mat]) -> Explicit:
        return Explicit({factor: change(matrix) for factor, matrix in self.terms.items()})

    def __mul__(self, other: Explicit) -> Explicit:
        def times(a: fmpq_mat, b: fmpq_mat) -> fmpq_mat:
            return (
                a[0, 0] * b if self.size == (1, 1) else a * (b[0, 0] if other.size == (1, 1) else b)
            )

        return Explicit.total(
            (g if f == _ONE else f if g == _ONE else Node("*", (f, g)), times(a, b))
            for (f, a), (g, b) in product(self.terms.items(), other.terms.items())
        )

    def applied(self, function: Callable[[Node], Node]) -> Explicit:
        """The sum of f(z) P over the eigenvalues z and their projections P (Sylvester)."""
        projections = [identity(self.size[0])]
        for matrix in self.terms.values():
            if matrix != projections[0] * matrix[0, 0]:
                projections = _projections(matrix)
                break
        parts = []
        for projection in projections:
            values = {f: _trace(m * projection) / _trace(projection) for f, m in self.terms.items()}
            if any(m * projection != projection * values[f] for f, m in self.terms.items()):
                raise Unsuitable
            parts.append((function(_combination(values.items())), projection))
        return Explicit.total(parts)


@dataclass
class Choice:
    """Functions are put in first; their bodies may have further matrices."""

    functions: list[Definition] = field(default_factory=list)
    numbers: dict[str, Node] = field(default_factory=dict)
    matrices: dict[str, Explicit] = field(default_factory=dict)

    def put_in(self, node: Node) -> Node:
        return substitute(with_functions(node, self.functions), self.numbers)


def identity(size: int) -> fmpq_mat:
    return fmpq_mat(size, size, [int(i == j) for i in range(size) for j in range(size)])


def _scalar(node: Node) -> Explicit:
    return Explicit.of(1, 1, [node])


def _trace(matrix: fmpq_mat) -> fmpq:
    return sum((matrix[i, i] for i in range(matrix.nrows())), fmpq())


def _eigenvalues(matrix: fmpq_mat) -> list[fmpq]:
    """Without repeats. They must all be rational."""
    roots = matrix.charpoly().roots()
    if sum(times for _, times in roots) != matrix.nrows():
        raise Unsuitable
    return [root for root, _ in roots]


def _projections(matrix: fmpq_mat) -> list[fmpq_mat]:
    """They add up to the identity. The caller checks that they project on eigenspaces."""
    values, one = _eigenvalues(matrix), identity(matrix.nrows())
    return [
        reduce(fmpq_mat.__mul__, ((matrix - one * b) / (a - b) for b in values if b != a), one)
        for a in values
    ]


def _number(value: fmpq) -> Node:
    top = number(int(value.p))
    return top if value.q == 1 else Node("/", (top, number(int(value.q))))


@lru_cache(20_000)
def _rational(node: Node) -> fmpq | None:
    if any(part.head not in ("number", "neg", "+", "-", "*", "/", "^") for part in node.walk()):
        return None
    try:
        value = read_number(node)
    except InputError:
        return None
    return fmpq(value.numerator, value.denominator)


def _combination(parts: Iterable[tuple[Node, fmpq]]) -> Node:
    """A factor that may be undefined stays, also where it is multiplied by 0."""
    kept = [
        _number(c) if f == _ONE else f if c == 1 else Node("*", (_number(c), f))
        for f, c in parts
        if c != 0 or not forms.is_total(f, "function", real=False)
    ]
    return chained("+", kept) if kept else number(0)


@dataclass(frozen=True, kw_only=True)
class Entrywise(ABC):
    """Writes a statement out entry by entry. It must have passed the check of its shapes."""

    integers: frozenset[str] = frozenset()

    @abstractmethod
    def _concerns(self, node: Node) -> bool: ...

    @abstractmethod
    def _entries(self, *nodes: Node) -> list[list[Node]]:
        """Those of each node, row by row. A plain 0 takes the size of the others."""

    def statement(self, node: Node) -> Node:
        if not self._concerns(node) or node.head == "~":
            return self._number(node)
        inner = self._inside(node)
        if node.head in RELATIONS:
            parts = [node.with_args(*pair) for pair in zip(*self._entries(*node.args), strict=True)]
        elif node.is_call(*ORDERS):
            (values,), ((bound,),) = map(inner._entries, node.args[0].args)
            parts = [node.with_args(Node("list", (x, bound)), *node.args[1:]) for x in values]
        elif node.is_call("ForAll"):
            return node.with_args(inner.statement(node.args[0]), self._number(node.args[1]))
        else:
            return node.with_args(*map(self.statement, node.args))
        return chained("or" if node.head == "!=" else "and", parts)

    def _number(self, node: Node) -> Node:
        if node.head in ("list", "~", "law"):
            return node.with_args(*map(self._number, node.args))
        ((entry,),) = self._entries(node) if self._concerns(node) else [[node]]
        return entry

    def _inside(self, node: Node) -> Self:
        if (variable := bound_name(node)) is None:
            return self
        counts = node.is_call("Sum", "Product", "ForAll") and len(node.args[1].args) == 3
        whole = {variable} if counts or is_whole_limit(node) else set()
        return replace(self, integers=self.integers - {variable} | whole)


@dataclass(frozen=True)
class Expansion(Entrywise):
    """With given values for the matrices. The statement must have numbers for its sizes."""

    values: Mapping[str, Explicit]
    singular: list[Node] = field(default_factory=list)  # what was to be inverted, and cannot be

    def _concerns(self, node: Node) -> bool:
        return not free_names(node).isdisjoint(self.values) or has_matrices(node, ())

    def _entries(self, *nodes: Node) -> list[list[Node]]:
        return [each.entries() for each in self._alike(nodes)]

    def is_real(self, node: Node) -> bool:
        """Whether an expression is, by its form, real wherever it is defined."""
        return forms.is_real_where_defined(node, has_real_roots=self._has_real_roots)

    def _has_real_roots(self, base: Node) -> bool:
        first, *others = self.matrix(base).entries()
        # `_power` gives a larger matrix whole exponents only.
        return bool(others) or ((value := _rational(first)) is not None and value >= 0)

    def _alike(self, nodes: Iterable[Node]) -> list[Explicit]:
        parts = [(node, self.matrix(node)) for node in nodes]
        size = max(matrix.size for _, matrix in parts)
        return [Explicit({_ONE: fmpq_mat(*size)}) if is_zero(x) else m for x, m in parts]

    def matrix(self, node: Node) -> Explicit:
        if not self._concerns(node):
            return _scalar(node)
        if node.head == "name":
            return self.values[node.text]
        if node.head in ("+", "-"):
            left, right = self._alike(node.args)
            right = right.changed(fmpq_mat.__neg__) if node.head == "-" else right
            return Explicit.total((*left.terms.items(), *right.terms.items()))
        if node.is_call("Indicator"):
            return _scalar(node.with_args(self.statement(node.args[0])))
        if node.is_call("Piecewise"):
            values = self._alike(piece.args[0] for piece in node.args)
            conditions = [self.statement(piece.args[1]) for piece in node.args]
            entries = (
                node.with_args(*(Node("list", x) for x in zip(column, conditions, strict=True)))
                for column in zip(*(value.entries() for value in values), strict=True)
            )
            return Explicit.of(*values[0].size, entries)
        first = self._inside(node).matrix(node.args[0])
        if node.head == "*":
            return first * self.matrix(node.args[1])
        if node.head == "neg" or node.is_call("transpose"):
            return first.changed(fmpq_mat.__neg__ if node.head == "neg" else fmpq_mat.transpose)
        rest = list(map(self._number, node.args[1:]))
        if node.head == "/":
            return first * _scalar(Node("/", (_ONE, *rest)))
        if node.is_call(*MATRIX_FUNCTIONS):
            return _special(node.text, first)
        if first.size != (1, 1) and node.head == "^":
            return self._power(node.args[0], first, rest[0])
        if first.size != (1, 1) and node.is_call("exp"):
            return first.applied(node.with_args)
        return Explicit.of(*first.size, (node.with_args(x, *rest) for x in first.entries()))

    def _power(self, node: Node, base: Explicit, exponent: Node) -> Explicit:
        count = _rational(exponent)
        if count is None and is_whole(exponent, self.integers):
            return base.applied(lambda z: Node("^", (z, exponent)))
        if count is None or count.q != 1 or abs(count) > MAX_POWER:
            raise Unsuitable
        one = Explicit({_ONE: identity(base.size[0])})
        if base.terms.keys() != {_ONE}:
            if count > 0 and len(base.terms) ** int(count) < MAX_TERMS:
                return reduce(Explicit.__mul__, [base] * int(count))
            return base.applied(lambda z: Node("^", (z, exponent)))
        if count < 0 and base.rational().det() == 0:
            self.singular.append(node)
            return one * _scalar(Node("/", (_ONE, number(0))))
        factor = base.changed(fmpq_mat.inv) if count < 0 else base
        return reduce(Explicit.__mul__, [factor] * abs(int(count)), one)


def _special(function: str, argument: Explicit) -> Explicit:
    if function == "trace":
        return argument.changed(lambda matrix: fmpq_mat([[_trace(matrix)]]))
    matrix = argument.rational()
    if function in ("eye", "ones"):
        if matrix[0, 0].q != 1 or not 1 <= (size := int(matrix[0, 0])) <= MAX_SIZE:
            raise Unsuitable
        return Explicit({_ONE: identity(size) if function == "eye" else fmpq_mat([[1]] * size)})
    if function == "det":
        return _scalar(_number(matrix.det()))
    values = _eigenvalues(matrix)
    return _scalar(_number(max(map(abs, values) if function == "spectral_radius" else values)))


def is_entire(node: Node, variables: Collection[str]) -> bool:
    """Whether an expression is, by its form, defined and smooth for all values of the variables."""
    return forms.is_total(
        node, "smooth", real=False, is_fixed=lambda part: free_names(part).isdisjoint(variables)
    )
