"""The inside of an expectation, where the random variables have values.

Outcomes are numbered by the reals, and the null set on which an almost sure assumption fails is
left out. So those assumptions hold at every outcome. Functions are taken to be measurable.
"""

from __future__ import annotations

from collections.abc import Collection

import sympy

from symq.proof.trusted.terms import algebra, functions, origins
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ZERO,
    Binder,
    ExpectationAtom,
    RandomValue,
    RandomVariable,
    Term,
    Unproved,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context

MAX_SPLITS = 2


def outcome(context: Context) -> tuple[Term, Context]:
    """A new outcome w. The random variables are the terms X(w) in the context returned."""
    w, inside = context.bind("#outcome")  # no variable of a claim has such a letter
    values = {each.name: each(w) for each in context.state.randoms}
    for learn in context.state.almost_sure:
        learn(values, inside)
    learn_of_draws(w, inside)
    return w, inside


def learn_of_draws(w: Term, inside: Context) -> None:
    """What holds almost surely of the first term of a sequence, and of it alone, holds of each."""
    for each, origin in list(origins.of(inside).made.items()):
        if isinstance(origin, origins.Draw):
            for learn in inside.state.almost_sure:
                learn({origin.first.name: each(w)}, inside)


def is_never_negative(kept: ExpectationAtom, context: Context) -> bool:
    """Whether a function of the outcome is at least 0 in the whole proof, and not just here."""
    w, inside = outcome(list(context.lineage())[-1])
    value = inside.probe(lambda: functions.rebuild(kept.at(w), inside))
    return value is not None and inside.holds(value, NONNEGATIVE)


def in_cases(body: Body, w: Term, inside: Context, splits: int = MAX_SPLITS) -> Term:
    """The body, built for each sign of a random term in turn if it cannot be built at once."""
    mark = len(inside.state.doubts)
    try:
        return body(w, inside)
    except Unproved:
        doubts = (term for term, _ in inside.state.doubts[mark:] if depends(term, w))
        usable = (x for x in doubts if inside.in_scope(x) and is_real(x) and not x.has(Binder))
        if not splits or (pivot := next(usable, None)) is None:
            raise
    pivot, total = functions.rebuild(pivot, inside), ZERO
    for sign in sorted(inside.signs(pivot)):
        case, signs = inside.child(), frozenset({sign})
        case.learn(pivot, signs)
        value = functions.rebuild(in_cases(body, w, case, splits - 1), inside)
        total += functions.indicator(inside, pivot, signs) * value
    return total


def values_at(w: Term, inside: Context) -> dict[str, Term]:
    """What the name of each random variable stands for at an outcome."""
    values: dict[str, Term] = {each.name: each(w) for each in inside.state.randoms}
    for key, define in inside.state.defined.items():
        if define not in inside.state.busy:  # it may have a random sum in it
            with inside.working_on(define):
                value = inside.attempt(lambda: define(values, inside))
            values[key] = values[key] if value is None else value
    return values


def _plain_variable(random: RandomVariable, context: Context) -> tuple[Term, Context]:
    """A new variable that takes each value that the declaration of a random one allows."""
    x, inside = context.bind(random.name, integer=random.whole)
    if not random.signed:
        inside.learn(x, NONNEGATIVE)
    return x, inside


def fixed(
    values: Collection[RandomValue], context: Context
) -> tuple[dict[RandomValue, Term], Context]:
    """A plain variable for each of the values X(w), of which only the declaration is known."""
    variables = {}
    for value in values:
        variables[value], context = _plain_variable(value.variable, context)
    return variables, context


def as_variables(w: Term, context: Context) -> tuple[dict[RandomValue, Term], Context]:
    """A plain variable for each X(w), so that the rules of calculus apply to it."""
    variables, context = fixed([random(w) for random in context.state.randoms], context)
    for learn in context.state.almost_sure:
        learn({value.variable.name: x for value, x in variables.items()}, context)
    return variables, context


def values_in(term: Term, w: Term) -> list[RandomValue]:
    """The values X(w) on which a term depends."""
    return sorted((each for each in term.atoms(RandomValue) if each.args[0] == w), key=str)


def are_independent(values: Collection[RandomValue], context: Context) -> bool:
    return origins.are_apart([[each.variable] for each in values], context)


def gathered(term: Term, w: Term, context: Context) -> Term:
    """A kernel whose mean is the term. An expectation that stays in it is a constant."""
    total = ZERO
    for part in algebra.monomials(term, context):
        taken: list[RandomValue] = []
        for atom in sympy.Mul.make_args(part):
            if isinstance(atom, ExpectationAtom):
                values = values_in(atom.at(w), w)
                is_apart = not set(values) & set(taken)
                if not taken or (is_apart and are_independent(taken + values, context)):
                    part, taken = part / atom * atom.at(w), taken + values
        total += part
    return total
