"""Decide the sign of a term: from its factors, by Z3, or close to a point."""

import sympy

from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import (
    NONZERO,
    POSITIVE,
    VANISHING,
    Signs,
    Term,
    is_real,
    symbols_of,
    times,
)
from symq.proof.trusted.terms.context import Context


def decide(term: Term, signs: Signs, context: Context) -> bool:
    if not is_real(term):
        return _decide_complex(term, signs, context)
    coefficient, factors = algebra.factors(term, context)
    if coefficient == 0:
        return 0 in signs
    if len(factors) == 1 and factors[0][1] % 2 and factors[0] != (term, 1):
        wanted = times(signs, context.evident_signs(coefficient))
        return context.holds(factors[0][0], wanted | VANISHING if factors[0][1] < 0 else wanted)
    if factors != [(term, 1)]:
        product = context.evident_signs(coefficient)
        for factor, power in factors:
            each = context.signs(factor) - (VANISHING if power < 0 else frozenset())
            product = times(product, each if power % 2 else frozenset(map(abs, each)))
        if product <= signs:
            return True
    if solver.entails(context, term, signs):
        return True
    if (ratio := algebra.exponential_of_logs(term, context)) is not None:
        return context.holds(ratio - 1, signs)
    return _holds_locally(term, signs, context)


def _decide_complex(term: Term, signs: Signs, context: Context) -> bool:
    if signs != NONZERO:
        return 0 in signs and algebra.is_zero(term, context)
    if isinstance(term, sympy.exp):
        return True
    if term.is_Mul or term.is_Pow:
        return all(context.holds(arg, signs) for arg in (term.args if term.is_Mul else [term.base]))
    parts = context.attempt(lambda: algebra.real_and_imaginary(term, context))
    return parts is not None and context.holds(parts[0] ** 2 + parts[1] ** 2, POSITIVE)


def _holds_locally(term: Term, signs: Signs, context: Context) -> bool:
    """Close enough for each of infinitely many values need not be close enough for all."""
    symbols = symbols_of(term)
    bounding: frozenset[Term] = frozenset()  # what the ranges of its indices depend on
    for outer in context.lineage():
        if outer.variable in symbols | bounding:
            if outer.locally and outer.variable not in bounding:
                return outer.locally(term, signs, context)
            if not outer.finite_range:
                return False
            bounding |= outer.range_symbols
    return False
