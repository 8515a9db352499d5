"""Series in powers, logarithms and exponentials of a variable that grows.

A monomial is a product of scales, each to a real power. Scale 0 is the variable, scale j + 1 is
the logarithm of scale j, and a monomial that tends to infinity is, as a scale, its exponential.
A series is a finite sum of monomials with constant coefficients, plus O(m) for each of its
error monomials.

For o(m) there is the scale SLOW, which occurs only in errors. Given finitely many functions that
tend to 0, some function tends to infinity so slowly that its products with them stay bounded and
that every other scale in use outgrows all its powers. SLOW stands for it, so o(m) is O(m/SLOW).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

import sympy

from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    Signs,
    Term,
    Unproved,
    symbols_of,
)
from symq.proof.trusted.terms.context import Context

Scale: TypeAlias = "int | Monomial"
Monomial: TypeAlias = frozenset[tuple[Scale, Term]]  # (scale, exponent)
UNIT: Monomial = frozenset()
SLOW = 10**6  # it compares with the other scales as a logarithm taken so many times would
BOUNDED = sympy.Dummy("O(1)")  # some bounded function, possibly another at each occurrence


class TooShort(Exception):
    """The error terms hide what was asked for; a longer expansion may show it."""


@dataclass(frozen=True)
class Series:
    terms: dict[Monomial, Term]
    errors: frozenset[Monomial] = frozenset()


def scale_to(scale: Scale, exponent: Term = ONE) -> Monomial:
    return frozenset({(scale, exponent)})


class Arithmetic:
    """Operations on series, with Taylor expansions cut after the power `order`."""

    def __init__(self, context: Context, order: int) -> None:
        self.context, self.order = context, order
        self._trends: dict[Monomial, Signs] = {}

    def times(self, *monomials: Monomial) -> Monomial:
        exponents: dict[Scale, Term] = {}
        for monomial in monomials:
            for scale, exponent in monomial:
                exponents[scale] = exponents.get(scale, ZERO) + exponent
        tidy = ((scale, algebra.expand(e, self.context)) for scale, e in exponents.items())
        return frozenset(item for item in tidy if item[1] != 0)

    def power_of(self, monomial: Monomial, power: Term) -> Monomial:
        return self.times(frozenset((scale, exponent * power) for scale, exponent in monomial))

    def ratio_trend(self, top: Monomial, bottom: Monomial) -> Signs:
        return self.trend(self.times(top, self.power_of(bottom, -ONE)))

    def trend(self, monomial: Monomial) -> Signs:
        """1 if the monomial may tend to infinity, -1 if to zero, 0 if it may be constant."""
        if not monomial:
            return VANISHING
        if monomial not in self._trends:
            self._trends[monomial] = self._trend(monomial)
        return self._trends[monomial]

    def _trend(self, monomial: Monomial) -> Signs:
        logs = {
            item: scale_to(item[0] + 1) if isinstance(item[0], int) else item[0]
            for item in monomial
        }
        for item, logarithm in logs.items():
            others = (other for key, other in logs.items() if key != item)
            if all(self._outgrows(logarithm, other) for other in others):
                signs = self.context.signs(item[1])
                if len(signs) > 1:
                    self.context.state.doubts.append((item[1], POSITIVE))
                else:
                    self.context.state.conditions.append((item[1], signs))
                return (signs - VANISHING) | self.trend(monomial - {item}) if 0 in signs else signs
        return POSITIVE | VANISHING | NEGATIVE

    def _outgrows(self, first: Monomial, second: Monomial) -> bool:
        if len(first) == len(second) == 1:
            ((a, p),), ((b, q),) = first, second
            if isinstance(a, int) and isinstance(b, int) and p == q == 1:
                return a < b
        return self.ratio_trend(first, second) == POSITIVE

    def series(
        self, terms: Iterable[tuple[Monomial, Term]], errors: Iterable[Monomial] = ()
    ) -> Series:
        """Collect terms, and drop whatever an error term covers."""
        self.context.tick()
        largest: list[Monomial] = []
        with self.context.quietly():
            for error in set(errors):
                if not self._covered(error, largest):
                    largest = [kept for kept in largest if not self._covered(kept, [error])] + [
                        error
                    ]
            sums: dict[Monomial, Term] = {}
            for monomial, coefficient in terms:
                if not self._covered(monomial, largest):
                    sums[monomial] = sums.get(monomial, ZERO) + coefficient
        tidy = {monomial: algebra.simplify(c, self.context) for monomial, c in sums.items()}
        return Series({m: c for m, c in tidy.items() if c != 0}, frozenset(largest))

    def _covered(self, monomial: Monomial, errors: list[Monomial]) -> bool:
        return any(self.ratio_trend(monomial, error) <= NONPOSITIVE for error in errors)

    def add(self, *parts: Series) -> Series:
        terms = (item for part in parts for item in part.terms.items())
        return self.series(terms, (error for part in parts for error in part.errors))

    def multiply(self, a: Series, b: Series) -> Series:
        terms = ((self.times(m, n), c * d) for m, c in a.terms.items() for n, d in b.terms.items())
        errors = [self.times(e, m) for e in a.errors for m in (*b.terms, *b.errors)]
        return self.series(terms, errors + [self.times(e, m) for e in b.errors for m in a.terms])

    def big_o(self, series: Series) -> Series:
        return self.series((), (*series.terms, *series.errors))

    def little_o(self, series: Series) -> Series:
        return self.multiply(series, Series({}, frozenset({scale_to(SLOW, -ONE)})))

    def taylor(self, coefficient: Callable[[int], Term], small: Series) -> Series:
        """f(small), for an f that is smooth at 0 and has these Taylor coefficients."""
        count = self.order + 1
        errors = frozenset(self.power_of(m, count * ONE) for m in (*small.terms, *small.errors))
        total = Series({})
        for index in reversed(range(count)):
            total = self.add(
                self.multiply(total, small), Series({UNIT: coefficient(index)}, errors)
            )
        return total

    def exp(self, series: Series) -> Series:
        large, constant, small = self.parts(series)
        scales, turning = [], False
        for monomial, coefficient in large.terms.items():
            size, angle = algebra.real_and_imaginary(coefficient, self.context)
            turning |= angle != 0
            (scale, exponent), *more = monomial
            if not more and isinstance(scale, int) and scale > 0 and exponent == 1:  # a logarithm
                scales.append(scale_to(scale - 1, size))
            else:
                scales.append(scale_to(monomial, size))
        if turning:
            return Series({}, frozenset({self.times(*scales)}))
        front = Series({self.times(*scales): sympy.exp(constant)})
        return self.multiply(front, self.taylor(lambda k: 1 / sympy.factorial(k), small))

    def log(self, series: Series) -> Series:
        monomial, coefficient, small = self.leading(series)
        self.context.require(coefficient, POSITIVE)
        terms = [
            (scale_to(s + 1) if isinstance(s, int) else s, exponent) for s, exponent in monomial
        ]
        rest = self.taylor(lambda k: sympy.Rational((-1) ** (k + 1), k) if k else ZERO, small)
        return self.add(self.series([*terms, (UNIT, sympy.log(coefficient))]), rest)

    def pruned(self, series: Series) -> Series:
        """Without the terms that vanish by an equation between the variables, as p + q = 1."""
        context = self.context
        equations = (each for place in context.lineage() for each in place.equations)
        is_plain = not any(c.has(Binder) for c in series.terms.values())
        tied = [symbols_of(x) for x in equations if not (is_plain and x.has(Applied, Binder))]
        terms = {
            monomial: c
            for monomial, c in series.terms.items()
            if not (any(each <= symbols_of(c) for each in tied) and context.holds(c, VANISHING))
        }
        return Series(terms, series.errors)

    def leading(self, series: Series) -> tuple[Monomial, Term, Series]:
        """(m, c, small) with series = c m (1 + small), c != 0 and small -> 0."""
        series = self.pruned(series)
        for monomial, coefficient in series.terms.items():
            others = [m for m in series.terms if m != monomial]
            if all(self.ratio_trend(m, monomial) == NEGATIVE for m in (*others, *series.errors)):
                self.context.require(coefficient, NONZERO)
                rest = Series({m: series.terms[m] for m in others}, series.errors)
                inverse = Series({self.power_of(monomial, -ONE): 1 / coefficient})
                return monomial, coefficient, self.multiply(rest, inverse)
        if series.errors and not series.terms:
            raise TooShort
        raise Unproved("could not tell which term dominates")

    def sign(self, series: Series) -> Signs:
        if not series.terms and not series.errors:
            return VANISHING
        coefficient = self.leading(series)[1]
        known = self.context.ask(functions.real(coefficient, self.context), POSITIVE)
        return NONZERO if known is None else POSITIVE if known else NEGATIVE

    def parts(self, series: Series) -> tuple[Series, Term, Series]:
        """The terms that grow, the constant, and what tends to zero."""
        if any(self.trend(error) != NEGATIVE for error in series.errors):
            raise TooShort
        trends = {m: self.trend(m) for m in series.terms if m}
        if any(trend not in (POSITIVE, NEGATIVE) for trend in trends.values()):
            raise Unproved("could not tell whether a term grows or falls")
        large, small = (
            {m: series.terms[m] for m in trends if trends[m] == wanted}
            for wanted in (POSITIVE, NEGATIVE)
        )
        return Series(large), series.terms.get(UNIT, ZERO), Series(small, series.errors)

    def destination(self, series: Series) -> Term:
        series = self.pruned(series)
        if all(self.trend(m) <= NONPOSITIVE for m in series.terms):
            return self.parts(series)[1]
        monomial, sign = self.leading(series)[0], self.sign(series)
        if self.trend(monomial) != POSITIVE or len(sign) != 1:
            raise Unproved("could not tell whether the leading term grows or falls")
        return min(sign) * sympy.oo
