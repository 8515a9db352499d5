"""The integral of a kernel that is not negative is not negative.

The search suggests the kernels. That gives comparison, monotonicity, the inequalities of Markov,
Jensen and Gronwall, and the bounds of the mean value theorem and of Taylor's.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import sympy

from symq.proof.trusted.analysis import integrals
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, functions, hints
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    POSITIVE,
    VANISHING,
    Applied,
    IntegralAtom,
    IsPositive,
    Question,
    Signs,
    Term,
    distance,
    free_atoms,
    is_real,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Surplus

MAX_NESTING = 2  # the sign of a kernel may rest on the integrals in it
MAX_TESTS = 2
EFFORT = solver.THOROUGH // 16


def equations(term: Term, context: Context) -> list[Term]:
    """Terms that are zero, from integrating the integrals in `term` by parts."""
    atoms = dict.fromkeys(free_atoms(term, IntegralAtom))
    values = ((atom, integrals.by_parts(atom, context)) for atom in atoms)
    return [atom - value for atom, value in values if value is not None and value != atom]


def compare(term: Term, signs: Signs, context: Context) -> bool:
    """Whether the sign of the term follows from the signs of some integrals."""
    levels = ((compare, level) for level in range(MAX_NESTING))
    level = next((each for each in levels if each not in context.state.busy), None)
    if level is None or not is_real(term) or not term.has(Applied):
        return False
    with context.working_on(level):
        gap = hints.search(context).open_order(term, context.child())
        if gap is None:
            return _by_surpluses(term, signs, context)
        cases = _cases(functions.real(functions.rebuild(gap, context), context), context)
        return all(
            _by_surpluses(simpler := algebra.simplify(term, case), signs, case)
            or _follows(simpler, signs, case)
            for case in cases
        )


def _cases(term: Term, context: Context) -> Iterator[Context]:
    for sign in (1, -1, 0):
        case = context.child()
        case.learn(term, frozenset({sign}))
        yield case


def _by_surpluses(term: Term, signs: Signs, context: Context) -> bool:
    informed, found = context.child(), [term]
    for group in hints.search(context).surpluses(term, context.child()):
        totals = (context.probe(partial(_total, each, 0 not in signs, context)) for each in group)
        if not (known := list(filter(None, totals))):
            continue
        for total, its_signs in known:
            informed.learn_sign(total, its_signs)
            found.append(total)
        about = sympy.Tuple(*found)
        zeros = (*equations(about, context), *hypotheses.equations_about(about, context))
        for zero in filter(is_real, zeros):
            informed.learn_sign(zero, VANISHING)
        if _follows(term, signs, informed):
            context.note("integrals of terms that are not negative, and Z3")
            return True
    return False


def _follows(term: Term, signs: Signs, context: Context) -> bool:
    """By Z3, which is much quicker without the indicators that stand for a modulus."""
    tests = set(free_atoms(term, IsPositive))
    if not 0 < len(tests) <= MAX_TESTS:
        return solver.entails(context, term, signs, EFFORT)
    for case in _cases(min(tests, key=sort_key).args[0], context):
        simpler = algebra.simplify(term, case)
        is_settled = len(set(free_atoms(simpler, IsPositive))) < len(tests)
        if not is_settled or not _follows(simpler, signs, case):
            return False
    return True


def _total(surplus: Surplus, strictly: bool, context: Context) -> Question | None:
    """The integral of the kernel with its signs, if the kernel is nowhere negative."""
    low, high = (functions.rebuild_bound(end, context, {}) for end in (surplus.low, surplus.high))
    length = distance(low, high)
    if length != sympy.oo and (length.is_infinite or not context.holds(length, NONNEGATIVE)):
        return None
    body = functions.as_body(surplus.kernel, surplus.symbol)
    x, inside = context.between("x", low, high, integer=False)
    kernel = functions.real(body(x, inside), inside)
    if not (
        inside.holds(kernel, NONNEGATIVE)
        or solver.entails(inside, kernel, NONNEGATIVE, EFFORT // 2)
        or compare(kernel, NONNEGATIVE, inside)
    ):
        return None
    has_length = length.is_infinite or context.holds(length, POSITIVE)
    is_strict = strictly and has_length and inside.holds(kernel, POSITIVE)
    total = functions.real(integrals.integral(body, low, high, context), context)
    return total, POSITIVE if is_strict else NONNEGATIVE
