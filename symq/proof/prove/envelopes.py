"""Guess elementary bounds on a term from those that are assumed of its functions."""

from collections.abc import Iterator
from itertools import islice, product

import sympy

from symq.proof.trusted.analysis import majorants
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    IntegralAtom,
    Term,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.measures import Measure, is_opaque, kernel_of, split_opaque

MAX_ENVELOPES = 2


def envelopes(term: Term, side: int, x: Term, context: Context) -> list[Term]:
    if not is_opaque(term, x):
        return [term]
    if not is_real(term):
        return []
    if (key := ("envelopes", term, side, x)) not in context.memo:
        found = context.probe(
            lambda: list(islice(_envelopes(term, side, x, context), MAX_ENVELOPES))
        )
        context.memo[key] = list(dict.fromkeys(found or ()))
    return context.memo[key]


def sign_of(term: Term, context: Context) -> int:
    """1 or -1 if the term is at least or at most 0, and otherwise 0."""
    signs = (sign for sign in (1, -1) if is_real(term) and context.holds(sign * term, NONNEGATIVE))
    return next(signs, 0)


def _envelopes(term: Term, side: int, x: Term, context: Context) -> Iterator[Term]:
    if term.is_Add:
        options = (envelopes(part, side, x, context) for part in term.args)
        yield from (sympy.Add(*each) for each in product(*options))
    elif term.is_Mul:
        yield from _of_product(term, side, x, context)
    elif isinstance(term, sympy.exp | sympy.log):
        yield from map(term.func, envelopes(term.args[0], side, x, context))
    elif term.is_Pow and not is_opaque(term.exp, x):
        sign, trend = sign_of(term.base, context), sign_of(term.exp, context)
        turn = int(sign**term.exp) if sign == 1 or (sign and term.exp.is_Integer) else 0
        bases = envelopes(sign * term.base, side * trend * turn, x, context) if turn * trend else ()
        for base in bases:
            if context.holds(base, POSITIVE if trend < 0 else NONNEGATIVE):
                yield turn * base**term.exp
    elif isinstance(term, IntegralAtom):
        yield from _of_integral(term, side, x, context)
    elif isinstance(term, Applied):
        starts = [] if term.args[1:] else [term.func(ZERO)]  # it bounds a monotone function
        guesses = dict.fromkeys([*context.rules.bounds(term, context), ZERO, ONE, *starts])
        bounds = [each for each in guesses if context.holds(side * (each - term), NONNEGATIVE)]
        for best in bounds:
            if not any(x != best and context.holds(side * (best - x), POSITIVE) for x in bounds):
                yield best


def _of_product(term: Term, side: int, x: Term, context: Context) -> Iterator[Term]:
    weight, factors = split_opaque(term, x)
    signs = [sign_of(each, context) for each in (weight, *factors)]
    if len(factors) == 1 and signs[0]:
        yield from (weight * each for each in envelopes(factors[0], side * signs[0], x, context))
    elif all(signs):
        outward = side * sympy.prod(signs)
        pairs = zip(factors, signs[1:], strict=True)
        options = [envelopes(each, outward * sign, x, context) for each, sign in pairs]
        yield from (weight * sympy.Mul(*each) for each in product(*options))
        yield from [ZERO] if outward < 0 and not all(options) else []


def _of_integral(atom: IntegralAtom, side: int, x: Term, context: Context) -> Iterator[Term]:
    """By the bounds on its kernel, and by the integral to infinity."""
    low, high = atom.args[2:]
    y, inside = context.between("y", low, high, integer=False)
    for bound in envelopes(kernel_of(atom)(y, inside), side, y, inside):
        total = context.attempt(
            lambda: Measure.of(atom).apply(functions.as_body(bound, y), context)
        )
        if total is not None and not is_opaque(total, x):
            yield total
    for whole in majorants.convergent_atoms(IntegralAtom, context):
        if side == 1 and whole.args[:2] == atom.args[:2] and not depends(whole, x):
            yield context.rules.rewrite(whole, context)
