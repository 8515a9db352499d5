"""Guess the cases into which to split a claim, and a box that holds its assumptions."""

from collections.abc import Iterator
from fractions import Fraction

import sympy

from symq import clock
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.prove import shapes
from symq.proof.prove.inductions import (
    known_bounds,
)
from symq.proof.trusted.pointwise import enclose
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import (
    ANY,
    NONNEGATIVE,
    Binder,
    BoundVariable,
    Question,
    Term,
    Unproved,
    is_constant,
    is_real,
    relation_tree,
    to_tree,
)
from symq.syntax.tree import (
    Node,
    free_names,
    name,
)

MAX_SPLITS_ALIKE = 3


def open_factors(question: Question, setting: Setting) -> Iterator[Term]:
    """The factors of a doubt that speak of the claim's own variables and have no known sign."""
    term, context = question[0], setting.context.child()
    if not is_real(term):
        return
    if (ratio := algebra.exponential_of_logs(term, context)) is not None:
        term = ratio - 1
    for factor, _ in context.attempt(lambda: algebra.factors(term, context)[1]) or ():
        if (ratio := algebra.exponential_of_logs(factor, context)) is not None:
            factor = sympy.numer(sympy.together(ratio - 1))
        visible = not any(isinstance(symbol, BoundVariable) for symbol in factor.free_symbols)
        if (
            visible
            and not factor.has(sympy.Dummy)  # a number that is made of matrices
            and factor.free_symbols
            and not factor.has(Binder)
            and shapes.is_defined(factor, context)
            and len(context.signs(factor)) > 1
        ):
            yield factor


def pivots(
    setting: Setting, failure: Unproved, splits: tuple[frozenset[Term], ...]
) -> Iterator[Term]:
    doubts = list(dict.fromkeys(setting.context.state.doubts))
    for question in ([failure.wanted] if failure.wanted else []) + doubts:
        for factor in open_factors(question, setting):
            if splits.count(frozenset(factor.free_symbols)) < MAX_SPLITS_ALIKE:
                try:
                    setting.claim.checked(relation_tree(factor, NONNEGATIVE))
                except InputError:
                    continue
                yield factor


def by_sign(pivot: Term, setting: Setting) -> list[Node]:
    context = setting.context.child()
    cases = []
    # The general case comes first: if it fails, the special ones need not be tried.
    for sign in sorted(context.signs(pivot) & ANY, key=lambda each: (each == 0, -each)):
        solved = _solved(pivot, setting) if sign == 0 else None
        cases.append(solved or relation_tree(pivot, frozenset({sign})))
    return cases


def _solved(pivot: Term, setting: Setting) -> Node | None:
    """`pivot = 0` as `name = value`, which the rules substitute."""
    context = setting.context.child()
    for symbol in sorted(pivot.free_symbols, key=lambda s: (context.is_integer(s), s.name)):
        found = shapes.line(pivot, symbol, context)
        if found and 0 not in context.signs(found[0]):
            return Node(
                "=", (name(symbol.name), to_tree(algebra.simplify(-found[1] / found[0], context)))
            )
    return None


def box(setting: Setting) -> dict[str, tuple[Fraction, Fraction]] | None:
    sides = {}
    for variable in free_names(setting.claim.statement):
        bounds = [
            (v, r)
            for v, r in known_bounds(sympy.Symbol(variable), setting)
            if is_constant(v) and is_real(v) and not v.has(Binder)
        ]
        lows = [_rounded(v, -1) for v, relation in bounds if relation in (">", ">=")]
        highs = [_rounded(v, 1) for v, relation in bounds if relation in ("<", "<=")]
        if not lows or not highs or max(lows) >= min(highs):
            return None
        sides[variable] = max(lows), min(highs)
    return sides if 0 < len(sides) <= 3 else None


def _rounded(value: Term, direction: int) -> Fraction:
    if value.is_Rational:
        return Fraction(value.p, value.q)
    ball = enclose(to_tree(value), {}, 64, clock.now() + schedule.VALUE)
    return Fraction(
        round(float(ball.real.mid()) * 10**6 if ball is not None else 0) + direction, 10**6
    )
