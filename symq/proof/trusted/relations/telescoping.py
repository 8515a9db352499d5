"""Sum a recurrence to infinity.

A term is the first of a sequence S(0), S(1), ... If each S(j) - S(j + 1) is zero, or at least
zero, and so is the limit of S, then so is the term, since it is their sum.
"""

from functools import partial

import sympy

from symq.proof.trusted.analysis import majorants
from symq.proof.trusted.reading import recurrences
from symq.proof.trusted.relations.sum_bounds import Establish
from symq.proof.trusted.terms import algebra, functions, hints
from symq.proof.trusted.terms.atoms import ZERO, Signs, Term
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.measures import is_opaque


def from_infinity(term: Term, signs: Signs, context: Context, establish: Establish) -> bool:
    if 0 not in signs:
        return False
    j, inside = context.between("j", ZERO, sympy.oo, integer=True)
    for sequence in hints.search(context).continuations(term, j, inside.child()):
        if context.attempt(partial(_holds, term, sequence, j, signs, inside, context, establish)):
            context.note("a recurrence summed to infinity")
            return True
    return False


def _holds(
    term: Term,
    sequence: Term,
    j: Term,
    signs: Signs,
    inside: Context,
    context: Context,
    establish: Establish,
) -> bool:
    at = functions.as_body(sequence, j)
    if not algebra.is_zero(at(ZERO, context) - term, context):
        return False
    establish(at(j, inside) - at(j + 1, inside), signs, inside)

    def limit(rest: Term) -> Term:
        return majorants.limit_at_infinity(functions.as_body(rest, j), context, integer=True)

    def vanishes(part: Term) -> bool:
        return is_opaque(part, j) and recurrences.is_summable(functions.as_body(part, j), context)

    if (end := context.attempt(partial(limit, sequence))) is None:
        parts = algebra.monomials(at(j, inside), inside, j)
        end = limit(sympy.Add(*(x for x in parts if not context.attempt(partial(vanishes, x)))))
    return not end.is_infinite and establish(end, signs, context)
