"""What Z3 is told about one expectation.

It has the sign of its kernel, and a probability is at most 1. If a kernel lies on one side of its
value at X = 0 and meets that value nowhere else, its mean meets it only if P[X = 0] = 1.
"""

from __future__ import annotations

from collections.abc import Iterator

import sympy

from symq.proof.trusted.analysis import linear
from symq.proof.trusted.probability import events
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import functions, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    VANISHING,
    ZERO,
    ExpectationAtom,
    IsZero,
    Term,
    free_atoms,
    is_real,
    symbols_of,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.formulas import Formula


def of(atom: ExpectationAtom, context: Context) -> list[Formula]:
    # They are worked out once, in the widest context in which the atom is known to be defined.
    home = [context, *(place for place in context.lineage() if atom in place.built)][-1]
    store, key = home.memo if symbols_of(atom) else home.lasting, ("mean", atom)
    if (found := store.get(key)) is None:
        found = store[key] = list(_bounds(atom, home))
    return [*found, *_if_always_zero(atom, context)]


def mass_at_zero(x: Term, context: Context) -> Term:
    """P[X = 0], for a value X(w)."""
    atom = ExpectationAtom.over(IsZero(x), x.args[0])
    list(context.lineage())[-1].built.add(atom)
    return atom


def _bounds(atom: ExpectationAtom, context: Context) -> Iterator[Formula]:
    w, inside = outcomes.outcome(context)
    if not is_real(kernel := atom.at(w)):
        return
    indicators, values = events.indicators(kernel, w), outcomes.values_in(kernel, w)
    others = [each for each in sympy.Mul.make_args(kernel) if each not in indicators]
    if not others:
        yield solver.comparison(1 - atom, NONNEGATIVE, context)
    is_plain = all(inside.evident_signs(each.as_base_exp()[0]) == NONNEGATIVE for each in others)
    if is_plain and not context.state.almost_sure:
        yield solver.comparison(atom, NONNEGATIVE, context)
    else:
        yield solver.comparison(atom, linear.termwise_signs(atom, context), context)
    if indicators or (start := _at_zero(kernel, w, context)) is None:
        return
    for side in (NONNEGATIVE, NONPOSITIVE):
        if inside.holds(kernel - start, side):
            yield solver.comparison(atom - start, side, context)
            for x in values:
                away = inside.child()
                away.learn(x, NONZERO if x.variable.signed else POSITIVE)
                if away.holds(kernel - start, side - VANISHING):
                    always = _equal(mass_at_zero(x, context), 1, context)
                    yield _equal(atom, start, context) >> always
            return


def _if_always_zero(atom: ExpectationAtom, context: Context) -> Iterator[Formula]:
    """If the atom is P[X = 0] and is 1, that fixes each mean of X of which the facts speak."""
    values = outcomes.values_in(*atom.args)
    if not values or atom.args[0] != IsZero(values[0]):
        return
    facts = (term for term, _ in list(context.known_signs()))
    for other in dict.fromkeys(x for term in facts for x in free_atoms(term, ExpectationAtom)):
        is_alike = outcomes.values_in(*other.args) == values
        if is_alike and (start := _at_zero(other.args[0], other.args[1], context)) is not None:
            yield _equal(atom, 1, context) >> _equal(other, start, context)


def _equal(left: Term, right: Term | int, context: Context) -> Formula:
    return solver.comparison(left - right, VANISHING, context)


def _at_zero(kernel: Term, w: Term, context: Context) -> Term | None:
    """The value of a real kernel where all its random variables are 0."""
    fixed = kernel.xreplace(dict.fromkeys(outcomes.values_in(kernel, w), ZERO))
    return context.attempt(lambda: functions.rebuild(fixed, context)) if is_real(kernel) else None
