"""The search's answers to what the rules ask."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

import sympy

from symq.proof.prove import (
    differential_equations,
    identities,
    integration,
    matching,
    moments,
    shapes,
    summation,
    weights,
)
from symq.proof.prove.matrices import MatrixSearch
from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.matrices.meaning import MatrixSetting
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ONE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    BoundVariable,
    IntegralAtom,
    Question,
    Signs,
    Term,
    depends,
    distance,
    free_atoms,
    is_real,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Bound, Operation, Path, Pattern, Span, Split, Weighting

MAX_ANCHORS = 3
MAX_ARCHES = 12


class SearchHints:
    was_hurried = False

    def for_matrices(self, setting: MatrixSetting) -> MatrixSearch:
        return MatrixSearch(setting)

    def split_summand(self, term: Term, span: Span, *, tables: bool) -> Split:
        with span.inside.without_evidence():
            return summation.split_summand(term, span, tables)

    def split_integrand(self, term: Term, span: Span) -> Split:
        with span.inside.without_evidence():
            return integration.split_integrand(term, span)

    def split_by_parts(self, term: Term, span: Span) -> Split | None:
        with span.inside.without_evidence():
            return integration.split_by_parts(term, span)

    def weightings(
        self, pattern: Pattern, ranges: Mapping[str, tuple[Term, ...]], term: Term, context: Context
    ) -> Iterable[Weighting]:
        return weights.weightings(pattern, ranges, term, context)

    def split_linearly(self, term: Term, variable: Term, context: Context) -> Split:
        return Split(ZERO, shapes.linear_pieces(term, variable, context))

    def bindings(
        self, pattern: Pattern, atom: Term, context: Context
    ) -> Iterable[Mapping[str, Term]]:
        return matching.bindings(pattern, atom, context)

    def cut(self, doubts: Sequence[Question], span: Span) -> Term | None:
        x, inside = span.variable, span.inside
        cuts = _integer_cuts if inside.is_integer(x) else _real_cuts
        for term, signs in dict.fromkeys(doubts):
            # An indicator of a single point needs no cut in a sum: one term survives it.
            if (
                depends(term, x)
                and inside.in_scope(term)
                and is_real(term)
                and not (signs == VANISHING and cuts is _integer_cuts)
            ):
                for factor, _ in inside.attempt(lambda: algebra.factors(term, inside)[1]) or ():
                    for cut in cuts(factor, term, signs, span) if depends(factor, x) else ():
                        return cut
        return None

    def approaches(
        self, limit: Pattern, atom: Term, x: Term, context: Context
    ) -> Iterable[tuple[Mapping[str, Term], Term]]:
        return identities.approaches(limit, atom, x, context)

    def paths(self, term: Term, context: Context) -> Iterable[Path]:
        return differential_equations.paths(term, context)

    def operations_along(
        self, term: Term, y: Term | None, order: int, context: Context
    ) -> Iterable[Operation]:
        return identities.operations_along(term, y, order, context)

    def combinations(
        self, term: Term, basis: Sequence[Term], y: Term, context: Context
    ) -> Iterable[list[Term]] | None:
        return differential_equations.combinations(term, basis, y, context)

    def bounds_on_means(
        self, term: Term, w: Term, inside: Context, context: Context
    ) -> Iterable[Sequence[Bound]]:
        return moments.bounds(term, w, inside, context)

    def anchors(self, term: Term, signs: Signs, context: Context) -> Iterable[tuple[Term, Term]]:
        return islice(_anchors(term, signs == VANISHING, context), MAX_ANCHORS)


def _anchors(term: Term, zeros_only: bool, context: Context) -> Iterator[tuple[Term, Term]]:
    """Points where the term is zero, then ends of the variables' ranges, then infinity."""
    ends_of_integrals = {
        end for atom in free_atoms(term, IntegralAtom) for end in atom.args[2:] if end.is_Symbol
    }
    symbols = sorted(
        term.free_symbols,
        key=lambda s: (
            s not in ends_of_integrals,
            context.is_integer(s),
            not isinstance(s, BoundVariable),
            s.name,
        ),
    )
    arguments = term.free_symbols
    if zeros_only and not context.state.thorough:
        arguments = set().union(*(each.free_symbols for each in free_atoms(term, Applied | Binder)))
    later = []
    for x in (each for each in symbols if each in arguments):
        if (
            shapes.is_rational(term, x)
            or not calculus.is_continuous(term, x, context)
            or (zeros_only and context.is_integer(x))
        ):
            continue
        lines = (
            shapes.line(known, x, context)
            for known, _ in list(context.known_signs())
            if depends(known, x)
        )
        ends = [-found[1] / found[0] for found in lines if found]
        others = [each for each in symbols if each != x and not context.is_integer(each)]
        for anchor in dict.fromkeys(
            [
                *ends,
                *(each for each in others if each in ends_of_integrals),
                ZERO,
                ONE,
                *others,
                *_stationary(term, x, context),
            ]
        ):
            with context.quietly():
                value = context.attempt(
                    lambda: algebra.simplify(functions.rebuild(term, context, {x: anchor}), context)
                )
            if value == 0:
                yield x, anchor
            elif (
                anchor in ends
                and anchor.free_symbols <= term.free_symbols
                and (value is None or not zeros_only)
            ):
                later.append((value is None, x, anchor))
        later.append((True, x, sympy.oo))
    yield from ((x, anchor) for _, x, anchor in sorted(later, key=lambda each: each[0]))


def _stationary(term: Term, x: Term, context: Context) -> Iterator[Term]:
    """Where a sharp bound may be attained."""
    for each in sorted(free_atoms(term, sympy.exp), key=sort_key):
        if found := shapes.line(each.args[0], x, context):
            yield from ((value - found[1]) / found[0] for value in (0, 1, -1))
    if term.has(sympy.log):
        yield from (ONE / 2, sympy.exp(-1), sympy.E)


def _integer_cuts(factor: Term, term: Term, signs: frozenset[int], span: Span) -> Iterator[Term]:
    """The last index before the answer to a doubt changes."""
    k, outside = span.variable, span.outside
    if not (found := shapes.line(factor, k, span.inside)):
        return
    root = algebra.expand(-found[1] / found[0], span.inside)
    if not shapes.is_defined(root, outside):
        return
    candidates = [root, root - 1] if outside.is_integer(root) else [functions.floor(outside, root)]
    slope = (shapes.line(term, k, span.inside) or (ZERO,))[0]
    if len(candidates) == 2 and slope.is_Rational and slope != 0:
        sides = (sympy.sign(slope), -sympy.sign(slope))
        candidates = [
            cut
            for cut, side in zip(candidates, sides, strict=True)
            if (side in signs) != (0 in signs)
        ]
    for cut in candidates:
        gaps = [cut - span.low + 1] + ([] if span.high == sympy.oo else [span.high - cut])
        if not any(outside.holds(-gap, NONNEGATIVE) for gap in gaps) and outside.ask_all(
            gaps, NONNEGATIVE
        ):
            yield cut


def _real_cuts(factor: Term, term: Term, signs: frozenset[int], span: Span) -> Iterator[Term]:
    outside = span.outside
    for root in _roots(factor, span):
        if shapes.is_defined(root, outside) and is_real(root := functions.rebuild(root, outside)):
            gaps = [
                gap
                for gap in (distance(span.low, root), distance(root, span.high))
                if not gap.is_infinite
            ]
            if not any(outside.holds(-gap, NONNEGATIVE) for gap in gaps) and outside.ask_all(
                gaps, NONNEGATIVE
            ):
                yield root


def _roots(factor: Term, span: Span) -> list[Term]:
    x, inside = span.variable, span.inside
    if found := shapes.line(factor, x, inside):
        return [algebra.simplify(-found[1] / found[0], inside)]
    if isinstance(factor, sympy.sin | sympy.cos) and (
        found := shapes.line(factor.args[0], x, inside)
    ):
        start = sympy.pi / 2 if isinstance(factor, sympy.cos) else ZERO
        return [
            (start + n * sympy.pi - found[1]) / found[0] for n in range(-MAX_ARCHES, MAX_ARCHES + 1)
        ]
    if any(free_atoms(factor, Binder)):
        return []
    roots = shapes.ask_sympy(
        lambda hidden: sympy.Tuple(*sympy.solve(hidden, x, check=False)), factor, x, inside
    )
    return [root for root in roots.args if is_real(root)] if roots else []
