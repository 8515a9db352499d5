"""Exchange two sums, integrals or expectations, over a region that may be a triangle.

By the theorems of Tonelli and Fubini the order does not matter if the kernel keeps its sign and one
order converges, or if its modulus converges in one order. A finite sum needs neither.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy

from symq.proof.trusted.analysis import majorants
from symq.proof.trusted.terms import algebra, elimination, functions, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    ZERO,
    Binder,
    ExpectationAtom,
    IntegralAtom,
    Signs,
    SumAtom,
    Term,
    Unproved,
    depends,
    distance,
    free_atoms,
    is_real,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.measures import Measure, kernel_of


@dataclass(frozen=True)
class _Nesting:
    """A term in x as `rest` plus the sum of `factor * atom`, under the one measure of the atoms."""

    measure: Measure
    parts: tuple[tuple[Term, Term], ...]
    rest: Term = ZERO

    def kernel(self, x: Term, outer: Term, inner: Term, context: Context) -> Term:
        return functions.rebuild(self.rest, context, {x: outer}) + sympy.Add(
            *(
                functions.rebuild(factor, context, {x: outer})
                * functions.rebuild(atom.args[0], context, {x: outer, atom.args[1]: inner})
                for factor, atom in self.parts
            )
        )


def exchanged(
    term: Term, x: Term, inside: Context, outer: Measure, context: Context, ordered: bool = True
) -> Term | None:
    """The outer measure of a term in x that is itself a binder, computed in the other order.

    The term is defined on `inside`. If there is a result, the outer measure of the term exists.
    An integral whose ends are not `ordered` is no measure, and passes only a fixed finite sum.
    """
    if (key := ("exchange", id(context))) in context.state.busy or not term.has(Binder):
        # Either an exchange is under way, and must not be undone, or there is nothing to exchange.
        return None
    for nesting in _nestings(term, x, inside):
        inner = nesting.measure
        is_fixed = not depends(sympy.Tuple(*inner.ends), x)
        if not (ordered or (is_fixed and inner.is_finite_sum)):
            continue
        if outer.kind is ExpectationAtom and not is_fixed:
            continue
        with context.working_on(key), context.without_inner_doubts():
            value = context.attempt(lambda: _exchanged(nesting, x, inside, outer, context))
        if value is not None:
            return value
    return None


def simpler(atom: Term, other: Term, context: Context) -> Term:
    """One of two orders, chosen so that both lead to the same. The other is kept as an equation."""
    ranks = [
        (max(map(_depth, each.atoms(Binder)), default=0), _layout(each)) for each in (atom, other)
    ]
    if ranks[1] < ranks[0] or (
        ranks[1] == ranks[0] and _is_rectangle(atom) and sort_key(other) < sort_key(atom)
    ):
        context.note("exchange of the order of summation or integration")
        return other
    context.built.add(atom)
    context.equations.append(atom - other)
    return context.rules.rewrite(atom, context)


def _depth(atom: Term) -> int:
    return int(atom.args[1].depth)


def _layout(term: Term) -> int:
    """Finite sums go outermost, and then expectations."""
    nested = [atom for atom in free_atoms(term, Binder) if _depth(atom) > 1]
    return max(
        (
            0 if Measure.of(x).is_finite_sum else 1 if isinstance(x, ExpectationAtom) else 2
            for x in nested
        ),
        default=0,
    )


def _is_rectangle(atom: Term) -> bool:
    inner = free_atoms(atom.args[0], Binder)
    return not any(depends(end, atom.args[1]) for each in inner for end in each.args[2:])


def _nestings(term: Term, x: Term, inside: Context) -> Iterator[_Nesting]:
    atoms = sorted({atom for atom in free_atoms(term, Binder) if depends(atom, x)}, key=sort_key)
    means = [atom for atom in atoms if isinstance(atom, ExpectationAtom)]
    if len({Measure.of(atom) for atom in means}) == 1 and (
        form := elimination.linear_in(term, means, inside)
    ):
        yield _Nesting(Measure.of(means[0]), tuple(zip(form[0], means, strict=True)), form[1])
    elif means:  # perhaps a product of the means of independent variables
        w = outcomes.outcome(inside)[0]
        whole = outcomes.gathered(term, w, inside)
        if not any(depends(atom, x) for atom in free_atoms(whole, ExpectationAtom)):
            yield _Nesting(Measure.of(means[0]), ((ONE, ExpectationAtom.over(whole, w)),))
    for atom in atoms:
        if atom in means or (form := elimination.linear_in(term, [atom], inside)) is None:
            continue
        (factor,), rest = form
        kernel, _, low, high = atom.args
        if rest == 0:
            yield _Nesting(Measure.of(atom), ((factor, atom),))
        elif not high.is_infinite and not depends(sympy.Tuple(kernel, low), x):
            # A total minus its first part is the tail: 1 - F(x) is the integral from x to infinity.
            endless = Measure(type(atom), (low, sympy.oo))
            total = inside.attempt(lambda: endless.apply(kernel_of(atom), inside))
            if total is not None and algebra.is_zero(factor * total + rest, inside):
                start = high + 1 if isinstance(atom, SumAtom) else high
                if isinstance(atom, SumAtom) or inside.holds(start - low, NONNEGATIVE):
                    yield _Nesting(Measure(type(atom), (start, sympy.oo)), ((-factor, atom),))


def _exchanged(
    nesting: _Nesting, x: Term, inside: Context, outer: Measure, context: Context
) -> Term:
    inner = nesting.measure
    ends = () if inner.kind is ExpectationAtom else inner.ends
    moving = [(side, end) for side, end in zip((1, -1), ends, strict=False) if depends(end, x)]
    hull = inner
    if moving:
        if inner.kind is IntegralAtom and not distance(*ends).is_infinite:
            inside.require(distance(*ends), NONNEGATIVE)
        bounds = (
            _bound(end, side, x, inside, outer, context)
            for side, end in zip((1, -1), ends, strict=True)
        )
        hull = Measure(inner.kind, tuple(bounds))
    signs_kept: list[Signs] = []

    def iterated(absolute: bool) -> Term:
        def across(y: Term, line: Context) -> Term:
            def kernel(value: Term, point: Context) -> Term:
                for side, end in moving:
                    gap = side * (y - functions.rebuild(end, point, {x: value}))
                    # The edge of the region has no length, so either answer will do there.
                    within = point.ask(gap, NONNEGATIVE if inner.kind is SumAtom else POSITIVE)
                    if within is None:
                        raise Unproved("could not show {}", (gap, NONNEGATIVE))
                    if not within:
                        return ZERO
                term = nesting.kernel(x, value, y, point)
                if absolute:
                    return majorants.modulus(algebra.simplify(term, point), point)
                if not is_free:
                    signs_kept.append(point.signs(term) if is_real(term) else NONZERO)
                return term

            return outer.apply(kernel, line)

        return hull.apply(across, context)

    is_free = hull.is_finite_sum or outer.is_finite_sum or _is_compact(nesting, hull, outer)
    value = iterated(False)
    if not is_free and frozenset().union(*signs_kept) >= NONZERO:
        with context.without_evidence():
            iterated(True)
        context.note("absolute convergence")
    return value


def _is_compact(nesting: _Nesting, *measures: Measure) -> bool:
    """Whether the kernel is continuous on a closed and bounded region."""
    terms = (term for factor, atom in nesting.parts for term in (factor, atom.args[0]))
    return all(
        each.kind is IntegralAtom and not any(end.is_infinite for end in each.ends)
        for each in measures
    ) and all(map(functions.is_entire, terms))


def _bound(
    end: Term, side: int, x: Term, inside: Context, outer: Measure, context: Context
) -> Term:
    """A bound from below (1) or above (-1) on an end of the inner range, over the outer range."""
    if not depends(end, x):
        return end
    for place in () if outer.kind is ExpectationAtom else outer.ends:
        if not place.is_infinite:
            bound = context.attempt(lambda: functions.rebuild(end, context, {x: place}))
            if bound is not None and inside.holds(side * (end - bound), NONNEGATIVE):
                return bound
    return ZERO if inside.holds(side * end, NONNEGATIVE) else -side * ONE * sympy.oo
