"""The integral or the sum of a kernel that is not negative is not negative.

The search suggests the kernels. That gives comparison, monotonicity, the inequalities of Markov,
Jensen and Gronwall, and the bounds of the mean value theorem and of Taylor's.
"""

from __future__ import annotations

from functools import partial

import sympy

from symq.proof.trusted.analysis import integrals
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import functions, hints
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    POSITIVE,
    VANISHING,
    Applied,
    Binder,
    IntegralAtom,
    Question,
    Signs,
    SumAtom,
    Term,
    distance,
    free_atoms,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Surplus
from symq.proof.trusted.terms.measures import Measure

MAX_NESTING = 2  # the sign of a kernel may rest on the integrals in it
EFFORT = solver.THOROUGH // 16


def equations(term: Term, context: Context) -> list[Term]:
    """Terms that are zero: the integrals in `term` by parts, and summand by summand."""
    found = []
    for atom in dict.fromkeys(free_atoms(term, IntegralAtom)):
        values = integrals.by_parts(atom, context), context.probe(lambda: _split(atom, context))
        found += [atom - value for value in values if value not in (None, atom)]
    return found


def _split(atom: Binder, context: Context) -> Term | None:
    parts = sympy.Add.make_args(sympy.expand_mul(atom.args[0], deep=False))
    bodies = (functions.as_body(part, atom.args[1]) for part in parts)
    is_open = parts[1:] and atom.has(Applied)
    return sympy.Add(*(Measure.of(atom).apply(x, context) for x in bodies)) if is_open else None


def compare(term: Term, signs: Signs, context: Context) -> bool:
    """Whether the sign of the term follows from the signs of some integrals."""
    level = context.free_level(compare, MAX_NESTING)
    if level is None or not is_real(term) or not term.has(Applied):
        return False
    informed, found = context.child(), [term]
    with context.working_on(level):
        for group in hints.search(context).surpluses(term, context.child()):
            totals = (context.probe(partial(_total, x, 0 not in signs, context)) for x in group)
            if not (known := list(filter(None, totals))):
                continue
            for total, its_signs in known:
                informed.learn_sign(total, its_signs)
                found.append(total)
            about = sympy.Tuple(*found)
            zeros = (*equations(about, context), *hypotheses.equations_about(about, context))
            for zero in filter(is_real, zeros):
                informed.learn_sign(zero, VANISHING)
            if solver.entails(informed, term, signs, EFFORT):
                context.note("sums or integrals of terms that are not negative, and Z3")
                return True
    return False


def _total(surplus: Surplus, strictly: bool, context: Context) -> Question | None:
    """The integral of the kernel with its signs, if the kernel is nowhere negative."""
    low, high = (functions.rebuild_bound(end, context, {}) for end in (surplus.low, surplus.high))
    length = distance(low, high)
    if length != sympy.oo and (length.is_infinite or not context.holds(length, NONNEGATIVE)):
        return None
    body = functions.as_body(surplus.kernel, surplus.symbol)
    x, inside = context.between("x", low, high, integer=surplus.is_sum)
    kernel = functions.real(body(x, inside), inside)
    if not (
        inside.holds(kernel, NONNEGATIVE)
        or solver.entails(inside, kernel, NONNEGATIVE, EFFORT // 2)
        or compare(kernel, NONNEGATIVE, inside)
    ):
        return None
    has_length = surplus.is_sum or length.is_infinite or context.holds(length, POSITIVE)
    measure = Measure(SumAtom if surplus.is_sum else IntegralAtom, (low, high))
    is_strict = strictly and has_length and inside.holds(kernel, POSITIVE)
    total = functions.real(measure.apply(body, context), context)
    return total, POSITIVE if is_strict else NONNEGATIVE
