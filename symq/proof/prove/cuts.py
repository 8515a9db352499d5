"""Guess where to cut the range of a sum or an integral, so that a sign is known on both parts.

For Min(k, m) in a sum over k, the open question is the sign of k - m, and the cut is at m.
"""

from collections.abc import Iterable, Iterator, Sequence

import sympy

from symq.proof.prove import (
    shapes,
)
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    VANISHING,
    ZERO,
    Binder,
    Question,
    Signs,
    Term,
    depends,
    distance,
    free_atoms,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Span

MAX_HALF_PERIODS = 12  # of a sine or a cosine, on each side of 0


def cut(doubts: Sequence[Question], span: Span) -> Term | None:
    x, inside = span.variable, span.inside
    is_sum = inside.is_integer(x)
    for term, signs in dict.fromkeys(doubts):
        if not (depends(term, x) and inside.in_scope(term) and is_real(term)):
            continue
        if is_sum and signs == VANISHING:
            continue  # the indicator of a single index picks one term, and needs no cut
        for factor, _ in inside.attempt(lambda: algebra.factors(term, inside)[1]) or ():
            if not depends(factor, x):
                continue
            places = _last_indices(factor, term, signs, span) if is_sum else _zeros(factor, span)
            for place in places:
                before = distance(span.low, place) + int(is_sum)
                if _may_be_inside((before, distance(place, span.high)), span.outside):
                    return place
    return None


def _may_be_inside(lengths: Iterable[Term], context: Context) -> bool:
    """Whether no part of the range has a negative length, and none is known to be empty."""
    finite = [each for each in lengths if not each.is_infinite]
    is_empty = any(context.holds(-each, NONNEGATIVE) for each in finite)
    return not is_empty and context.ask_all(finite, NONNEGATIVE)


def _last_indices(factor: Term, term: Term, signs: Signs, span: Span) -> list[Term]:
    """The last index before the term gains or loses the signs, at the root of a linear factor."""
    k, inside, outside = span.variable, span.inside, span.outside
    if not (line := shapes.line(factor, k, inside)):
        return []
    if not shapes.is_defined(root := algebra.expand(line.solved(), inside), outside):
        return []
    if not outside.is_integer(root):
        return [functions.floor(outside, root)]
    if not (line := shapes.line(term, k, inside)) or not line.slope.is_Rational:
        return [root, root - 1]
    # The root goes with the side on which the question has the same answer as at the root.
    after = sympy.sign(line.slope)
    options = ((root, after), (root - 1, -after))
    return [last for last, other_side in options if (other_side in signs) != (0 in signs)]


def _zeros(factor: Term, span: Span) -> Iterator[Term]:
    for root in _roots(factor, span.variable, span.inside):
        built = span.outside.attempt(lambda: functions.rebuild(root, span.outside))
        if built is not None and is_real(built):
            yield built


def _roots(factor: Term, x: Term, context: Context) -> list[Term]:
    if line := shapes.line(factor, x, context):
        return [algebra.simplify(line.solved(), context)]
    is_wave = isinstance(factor, sympy.sin | sympy.cos)
    if is_wave and (line := shapes.line(factor.args[0], x, context)):
        start = sympy.pi / 2 if isinstance(factor, sympy.cos) else ZERO
        turns = range(-MAX_HALF_PERIODS, MAX_HALF_PERIODS + 1)
        return [line.solved(start + n * sympy.pi) for n in turns]
    if any(free_atoms(factor, Binder)):
        return []
    roots = shapes.ask_sympy(
        lambda hidden: sympy.Tuple(*sympy.solve(hidden, x, check=False)), factor, x, context
    )
    return [root for root in roots.args if is_real(root)] if roots else []
