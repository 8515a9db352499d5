"""Linear equations, solved one at a time as on paper, with a line for each substitution."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from functools import partial, reduce
from typing import NamedTuple

import sympy

from symq.errors import NoMethodError
from symq.markov.derived.algebra import Algebra, Poly, lowest
from symq.markov.derived.argument import Argument, Line, combination, sides, text, tree
from symq.syntax.tree import Node

_SHORT = 3  # terms of a divisor that the checker can tell from 0 by the equation of a root
ONE = sympy.S.One  # in the place of an unknown, for the constant term
Form = dict[sympy.Expr, sympy.Expr]  # the coefficient of each unknown
Row = dict[sympy.Expr, Poly]  # the same, in an equation whose right side is 0
# An equation is solved for an unknown of the highest kind; the second number breaks ties.
Ranks = Mapping[sympy.Expr, tuple[int, int]]


class Equation(NamedTuple):
    row: Row
    sources: tuple[Line, ...] = ()


def summed(terms: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> Form:
    groups: dict[sympy.Expr, list[sympy.Expr]] = {}
    for unknown, coefficient in terms:
        groups.setdefault(unknown, []).append(coefficient)
    return {unknown: sympy.Add(*group) for unknown, group in groups.items()}


def row_of(form: Form, algebra: Algebra) -> Row:
    pairs = zip(form, algebra.numerators(form.values()), strict=True)
    return {unknown: top for unknown, top in pairs if not top.is_zero()}


def agree(algebra: Algebra, general: Form, actual: Form) -> bool:
    """Whether a rule for large counters holds at small ones, where it may be undefined."""
    gap = summed([*general.items(), *((x, -c) for x, c in actual.items())])
    is_defined = not any(c.has(sympy.zoo, sympy.nan) for c in gap.values())
    return is_defined and not row_of(gap, algebra)


def stated(row: Row, left: Collection[sympy.Expr], algebra: Algebra) -> str:
    """The equation, with the unknowns of `left` on the left if it has any."""
    return sides({unknown: algebra.expression(c) for unknown, c in row.items()}, left)


class System:
    """Gaussian elimination without fractions. With an `argument`, it writes down its steps."""

    def __init__(self, algebra: Algebra, ranks: Ranks, argument: Argument | None = None) -> None:
        self._algebra, self._ranks, self._argument = algebra, ranks, argument
        self._solved: dict[sympy.Expr, Equation] = {}
        self._provisos: dict[str, Line] = {}

    def __contains__(self, unknown: sympy.Expr) -> bool:
        """Whether an equation has been solved for it."""
        return unknown in self._solved

    def copy(self) -> System:
        other = copy(self)
        other._solved, other._provisos = dict(self._solved), dict(self._provisos)
        return other

    def add(self, equation: Equation) -> None:
        row, used, common = self.reduced(equation.row)
        if not row:
            return
        if not (unknowns := [unknown for unknown in row if unknown != ONE]):
            raise NoMethodError("the balance equations have no solution whose total is 1")
        kind = max(self._ranks[unknown][0] for unknown in unknowns)
        highest = [unknown for unknown in unknowns if self._ranks[unknown][0] == kind]
        highest.sort(key=lambda unknown: (-self._ranks[unknown][1], len(row[unknown])))
        pivot = next((x for x in highest if self._algebra.sign(row[x])), highest[0])
        self._keep(pivot, row, equation.sources, used, common)

    def value(self, unknown: sympy.Expr) -> Equation:
        """Its equation, in which the other unknowns are those that none has been solved for."""
        row, sources = self._solved[unknown]
        if any(other in self._solved and other != unknown for other in row):
            row, used, common = self.reduced(row, unknown)
            self._keep(unknown, row, sources, used, common)
        return self._solved[unknown]

    def is_known(self, unknown: sympy.Expr) -> bool:
        return self.value(unknown).row.keys() <= {unknown, ONE}

    def reduced(self, row: Row, kept: sympy.Expr = ONE) -> tuple[Row, list[Line], Poly]:
        """The row with the solved unknowns put in, their lines, and the factor divided out."""
        algebra, used = self._algebra, list[Line]()
        zero = algebra.one * 0
        for unknown in [x for x in row if x in self._solved and x != kept]:
            other, sources = self.value(unknown)
            multiple, scale = lowest(row[unknown], other[unknown])
            row = {
                x: algebra.times(row.get(x, zero), scale)
                - algebra.times(other.get(x, zero), multiple)
                for x in {**row, **other}
            }
            used += sources
        row = {x: c for x, c in row.items() if not algebra.is_zero(c)}
        common = reduce(Poly.gcd, row.values(), zero)
        return {x: c / common for x, c in row.items()}, used, common

    def _keep(
        self, pivot: sympy.Expr, row: Row, sources: tuple[Line, ...], used: list[Line], common: Poly
    ) -> None:
        lines = tuple(dict.fromkeys([*sources, *used]))
        if argument := self._argument:
            lines += self.nonzero(row[pivot]) + self.nonzero(common)
            if used:
                statement = partial(self._solved_for, pivot, row)
                lines = (argument.late_step(statement, "Put {rest} into {0}.", lines),)
        self._solved[pivot] = Equation(row, lines)

    def nonzero(self, divisor: Poly) -> tuple[Line, ...]:
        """The assumptions that let us divide by this."""
        lines = []
        for factor, _ in self._algebra.split(divisor)[1]:
            if len(factor) <= _SHORT and not self._algebra.vanishing(factor):
                continue
            if self._argument and (key := str(factor)) not in self._provisos:
                why = "Leave aside the rates at which the next divisor vanishes."
                line = Line("given", partial(self._not_zero, factor), why, is_late=True)
                self._provisos[key] = self._argument.add(line)
            lines.append(self._provisos[str(factor)])
        return tuple(lines)

    def _not_zero(self, factor: Poly) -> str:
        return f"{text(self._algebra.expression(factor))} != 0"

    def _solved_for(self, pivot: sympy.Expr, row: Row) -> str:
        algebra, others = self._algebra, {x: -c for x, c in row.items() if x != pivot}
        if len(others) < 2 or len(row[pivot]) == 1:
            right = combination({x: algebra.quotient(c, row[pivot]) for x, c in others.items()})
            return f"{pivot} = {right}"
        sign = algebra.sign(row[pivot]) or 1
        top = combination({x: algebra.expression(sign * c) for x, c in others.items()})
        return f"{pivot} = {Node('/', (top, tree(algebra.expression(sign * row[pivot]))))}"
