"""Statements in the form that Z3 is given."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import z3

from symq.proof.core.terms import CACHE_SIZE, Term


@dataclass(frozen=True, eq=False)
class Formula:
    z3: Any
    opposite: Any  # its negation, which for whole numbers says more than z3.Not would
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
    return Formula(formula.opposite, formula.z3, formula.symbols, formula.linear)


@lru_cache(CACHE_SIZE)
def _conjunction(a: Formula, b: Formula) -> Formula:
    both, not_both = z3.And(a.z3, b.z3), z3.Or(a.opposite, b.opposite)
    return Formula(both, not_both, a.symbols | b.symbols, a.linear and b.linear)


@cache
def constant(truth: bool) -> Formula:
    return Formula(z3.BoolVal(truth), z3.BoolVal(not truth), frozenset(), True)
