"""Statements about polynomials, which can be written for Z3 and evaluated at a point."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from itertools import count
from typing import NamedTuple

from flint import fmpq

from symq.proof.trusted import smt
from symq.proof.trusted.terms.atoms import ANY, CACHE_SIZE, Signs, Term

Values = Mapping[str, fmpq]  # by the names that Z3 knows; a variable that is missing is 0
_ZERO = fmpq(0)
_NUMBERS = count()


class Polynomial(NamedTuple):
    text: str
    at: Callable[[Values], fmpq]
    roots: frozenset[Term] = frozenset()  # those of generators, which are further variables


class Condition(NamedTuple):
    text: str
    holds_at: Callable[[Values], bool]


@dataclass(frozen=True, eq=False)
class Formula:
    condition: Condition
    opposite: Condition  # its negation, which for whole numbers says more than "not" would
    symbols: frozenset[Term]  # plain symbols and generators
    linear: bool = False

    def __invert__(self) -> Formula:
        return _negation(self)

    def __and__(self, other: Formula) -> Formula:
        return _conjunction(self, other)

    def __or__(self, other: Formula) -> Formula:
        return ~(~self & ~other)

    def __rshift__(self, other: Formula) -> Formula:
        return ~self | other


@lru_cache(CACHE_SIZE)
def _negation(formula: Formula) -> Formula:
    return Formula(formula.opposite, formula.condition, formula.symbols, formula.linear)


@lru_cache(CACHE_SIZE)
def _conjunction(a: Formula, b: Formula) -> Formula:
    both = Condition(
        smt.applied("and", a.condition.text, b.condition.text),
        lambda values: a.condition.holds_at(values) and b.condition.holds_at(values),
    )
    not_both = Condition(
        smt.applied("or", a.opposite.text, b.opposite.text),
        lambda values: a.opposite.holds_at(values) or b.opposite.holds_at(values),
    )
    return Formula(both, not_both, a.symbols | b.symbols, a.linear and b.linear)


@cache
def constant(truth: bool) -> Formula:
    true, false = Condition("true", lambda _: True), Condition("false", lambda _: False)
    return Formula(true, false, frozenset(), True) if truth else ~constant(True)


def has_sign(value: Polynomial, signs: Signs, whole: bool = False) -> tuple[Condition, Condition]:
    """That a polynomial has one of the signs, and that it has another.

    A `whole` one is not between 0 and 1. Saying so spares Z3 its integer arithmetic.
    """
    text = value.text
    cases = {
        1: f"(>= {text} 1.0)" if whole else f"(> {text} 0.0)",
        0: f"(= {text} 0.0)",
        -1: f"(<= {text} (- 1.0))" if whole else f"(< {text} 0.0)",
    }

    def among(allowed: Signs) -> Condition:
        def holds_at(values: Values) -> bool:
            number = value.at(values)
            return (number > 0) - (number < 0) in allowed and not (whole and 0 < abs(number) < 1)

        return Condition(smt.applied("or", "false", *map(cases.__getitem__, allowed)), holds_at)

    return among(signs), among(ANY - signs)


@cache
def variable(symbol: Term) -> Polynomial:
    key = f"x{next(_NUMBERS)}"
    return Polynomial(key, lambda values: values.get(key, _ZERO))


def raised(base: Polynomial, power: int) -> Polynomial:
    text = smt.applied("*", *[base.text] * power) if power > 1 else base.text
    return Polynomial(text, lambda values: base.at(values) ** power, base.roots)


def minus(a: Polynomial, b: Polynomial) -> Polynomial:
    text = smt.applied("-", a.text, b.text)
    return Polynomial(text, lambda values: a.at(values) - b.at(values), a.roots | b.roots)


@cache
def polynomial_of(coded: Term) -> Polynomial:
    """A term that is a polynomial in symbols, generators and their roots."""
    if coded.is_Rational:
        number = fmpq(coded.p, coded.q)
        return Polynomial(smt.rational(Fraction(coded.p, coded.q)), lambda _: number)
    if coded.is_Add or coded.is_Mul:
        parts = [polynomial_of(arg) for arg in coded.args]
        operator, combine = ("+", sum) if coded.is_Add else ("*", math.prod)
        return Polynomial(
            smt.applied(operator, *(part.text for part in parts)),
            lambda values: combine([part.at(values) for part in parts]),
            frozenset().union(*(part.roots for part in parts)),
        )
    base, exponent = coded.as_base_exp()
    if exponent == 1:
        return variable(base)
    if exponent.q == 1:
        return raised(polynomial_of(base), exponent.p)
    root = base ** (exponent / exponent.p)
    return raised(variable(root)._replace(roots=frozenset({root})), exponent.p)
