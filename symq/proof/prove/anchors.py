"""Guess an anchor: a value of a variable where a term has a known sign, and from which it is
monotone. For exp(x) - 1 - x >= 0 that is x = 0.
"""

from collections.abc import Iterator
from itertools import islice

import sympy

from symq.proof.prove import (
    shapes,
)
from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.terms.atoms import (
    ONE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    BoundVariable,
    IntegralAtom,
    Signs,
    Term,
    depends,
    free_atoms,
)
from symq.proof.trusted.terms.context import Context

MAX_ANCHORS = 3


def anchors(term: Term, signs: Signs, context: Context) -> Iterator[tuple[Term, Term]]:
    return islice(_anchors(term, signs == VANISHING, context), MAX_ANCHORS)


def _anchors(term: Term, is_equation: bool, context: Context) -> Iterator[tuple[Term, Term]]:
    """Points where the term is zero, then ends of the variables' ranges, then infinity."""
    limits = {end for atom in free_atoms(term, IntegralAtom) for end in atom.args[2:]}

    def rank(x: Term) -> tuple[bool, bool, bool, str]:
        return x not in limits, context.is_integer(x), not isinstance(x, BoundVariable), x.name

    symbols = sorted(term.free_symbols, key=rank)
    movable = term.free_symbols
    if is_equation and not context.state.thorough:
        movable = set().union(*(each.free_symbols for each in free_atoms(term, Applied | Binder)))
    with_value, by_limit = [], []
    for x in (each for each in symbols if each in movable):
        if shapes.is_rational(term, x) or not calculus.is_continuous(term, x, context):
            continue
        if is_equation and context.is_integer(x):
            continue
        facts = [known for known, _ in context.known_signs() if depends(known, x)]
        ends = [line.solved() for line in shapes.lines(facts, x, context)]
        others = [each for each in symbols if each != x and not context.is_integer(each)]
        guesses = [*ends, *(each for each in others if each in limits), ZERO, ONE, *others]
        for anchor in dict.fromkeys([*guesses, *_likely_extrema(term, x, context)]):
            with context.quietly():
                value = shapes.value_at(term, context, {x: anchor})
            if value == 0:
                yield x, anchor
            elif anchor in ends and anchor.free_symbols <= term.free_symbols:
                if value is None:
                    by_limit.append((x, anchor))
                elif not is_equation:
                    with_value.append((x, anchor))
        by_limit.append((x, sympy.oo))
    yield from with_value + by_limit


def _likely_extrema(term: Term, x: Term, context: Context) -> Iterator[Term]:
    """Where a sharp bound is often attained, as x exp(-x) <= 1/e is at x = 1."""
    for line in shapes.exponents(term, x, context):
        yield from map(line.solved, (0, 1, -1))
    if term.has(sympy.log):
        yield from (ONE / 2, sympy.exp(-1), sympy.E)
