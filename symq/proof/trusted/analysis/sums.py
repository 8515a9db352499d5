"""Sums: written out, cut, telescoped, looked up, or kept as atoms."""

from __future__ import annotations

from functools import partial

import sympy

from symq.proof.trusted.analysis import exchange, linear, majorants, tables
from symq.proof.trusted.terms import algebra, functions, hints
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    ZERO,
    BoundVariable,
    IsZero,
    SumAtom,
    Term,
    Unproved,
    depends,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.hints import Piece, Span
from symq.proof.trusted.terms.measures import Measure


def summation(
    body: Body,
    low: Term,
    high: Term,
    context: Context,
    *,
    name: str = "k",
    converges: bool = False,
    use_tables: bool = True,
    cuts: int = 0,
) -> Term:
    """The sum of `body` from `low` to `high`; empty if high < low.

    `converges` is set where a hypothesis says that the sum is defined.
    """
    if low.is_infinite or high == -sympy.oo:
        raise Unproved("there is no rule for a sum that starts at infinity")
    low = algebra.expand(functions.whole(low, context), context)
    if high != sympy.oo:
        high = algebra.expand(functions.whole(high, context), context)
        if (count := high - low + 1).is_Integer and count <= functions.MAX_EXPLICIT_TERMS:
            return sympy.Add(*(body(low + step, context) for step in range(count)))
        if context.holds(count, NONPOSITIVE):
            return ZERO
        context.require(count, NONNEGATIVE)
    k, inside = context.between(name, low, high, integer=True)
    span = Span(k, low, high, inside, context)
    term, cut = linear.build_or_cut(body, span, cuts)
    if cut is not None:
        context.require(cut - low + 1, NONNEGATIVE)
        if high != sympy.oo:
            context.require(high - cut, NONNEGATIVE)
        context.note("sum cut after {} = {}", name, cut)
        before, after = (
            summation(
                body,
                a,
                b,
                context,
                name=name,
                converges=converges,
                use_tables=use_tables,
                cuts=cuts + 1,
            )
            for a, b in ((low, cut), (cut + 1, high))
        )
        return before + after
    value: Term | None
    try:
        value = _by_pieces(term, span, converges, use_tables)
    except Unproved:
        whole = partial(_atom, low=low, high=high, context=context, converges=converges)
        if high != sympy.oo or (value := linear.unsplit(term, span, whole)) is None:
            raise
    nonempty = high == sympy.oo or context.holds(high - low, NONNEGATIVE)
    linear.keep_sign(value, term, inside, context, nonempty)
    return value


def product(body: Body, low: Term, high: Term, context: Context, *, name: str) -> Term:
    """A product that is written out, or whose factors are positive."""
    if not low.is_infinite and not high.is_infinite:
        count = algebra.expand(high - functions.whole(low, context) + 1, context)
        if count.is_Integer and count <= functions.MAX_EXPLICIT_TERMS:
            return sympy.Mul(*(body(low + step, context) for step in range(count)))

    def logarithm(k: Term, inside: Context) -> Term:
        factor = body(k, inside)
        inside.require(functions.real(factor, inside), POSITIVE)
        return functions.log(inside, factor)

    context.note("product of positive factors as a sum of logarithms")
    total = partial(summation, logarithm, context=context, name=name)
    # A range that starts at the index of an outer sum is a quotient of two with a fixed start.
    is_moving = low.has(BoundVariable) and not high.has(BoundVariable) and not high.is_infinite
    for start in (ZERO, ONE) if is_moving else ():
        if all(context.holds(gap, NONNEGATIVE) for gap in (low - start, high - low + 1)):
            with context.quietly():
                found = context.attempt(lambda: total(start, high) - total(start, low - 1))
            if found is not None:
                return sympy.exp(found)
    return sympy.exp(total(low, high))


def _by_pieces(term: Term, span: Span, converges: bool, use_tables: bool) -> Term:
    k, inside, context = span.variable, span.inside, span.outside
    split = hints.search(context).split_summand(term, span.scratch(), tables=use_tables)

    def primitive(value: Term, where: Context) -> Term:
        return functions.rebuild(split.primitive, where, {k: value})

    rest = term - primitive(k + 1, inside) + primitive(k, inside)
    linear.check_pieces(rest, split.pieces, k, inside, context)
    total = ZERO
    if split.primitive != 0:
        if span.high == sympy.oo:
            end = majorants.limit_at_infinity(primitive, context, integer=True)
        else:
            end = primitive(span.high + 1, context)
        if end.is_infinite:
            raise Unproved("could not show that the sum of {} converges", term)
        context.note("telescoping sum with antidifference {}", split.primitive)
        total = end - primitive(span.low, context)
    # A convergent series need not split into convergent ones.
    converges &= len(split.pieces) == 1 and context.holds(split.pieces[0].coefficient, NONZERO)
    for piece in split.pieces:
        if piece.coefficient != 0:
            total += piece.coefficient * _piece(piece, span, converges)
    return total


def _piece(piece: Piece, span: Span, converges: bool) -> Term:
    context = span.outside
    shift = functions.whole(piece.shift, context)
    if piece.scale == 1:
        low, high = span.low - shift, span.high if span.high == sympy.oo else span.high - shift
    elif piece.scale == -1 and span.high != sympy.oo:
        low, high = shift - span.high, shift - span.low
    else:
        raise Unproved("an index may only be shifted or reversed")
    if (shift, piece.scale) != (ZERO, ONE):
        context.note("shift of the index")

    def kernel(value: Term, inner: Context) -> Term:
        return tables.kernel_of(piece, span.variable, value, inner)

    if not piece.entry:
        return _atom(kernel, low, high, context, converges)
    known = tables.look_up(piece, "Sum", context)
    if (high == sympy.oo) != (known.high == sympy.oo):
        raise Unproved("a table entry has another range")
    value = known.value - _between(kernel, known.low, low - 1, context)
    return value if high == sympy.oo else value - _between(kernel, high + 1, known.high, context)


def _between(body: Body, low: Term, high: Term, context: Context) -> Term:
    """A sum that counts negatively if its range runs backwards."""
    if context.holds(high - low + 1, NONNEGATIVE):
        return summation(body, low, high, context, use_tables=False)
    context.ask(high - low + 1, NONNEGATIVE)
    context.require(low - high - 1, NONNEGATIVE)
    return -summation(body, high + 1, low - 1, context, use_tables=False)


def _atom(body: Body, low: Term, high: Term, context: Context, converges: bool) -> Term:
    low, high = (end if end == sympy.oo else algebra.expand(end, context) for end in (low, high))
    k, inside = context.between("k", low, high, integer=True)
    kernel = body(k, inside)
    for factor in sympy.Mul.make_args(kernel):
        if isinstance(factor, IsZero) and (place := _root(factor.args[0], k, context)) is not None:
            within = [place - low] + ([] if high == sympy.oo else [high - place])
            if all(context.ask(gap, NONNEGATIVE) for gap in within):
                context.note("a single term survives the indicator")
                return body(place, context)
    atom = SumAtom.over(kernel, k, low, high)
    measure = Measure(SumAtom, (low, high))
    other = None if converges else exchange.exchanged(kernel, k, inside, measure, context)
    if other is not None:
        return exchange.simpler(atom, other, context)
    if high == sympy.oo and not converges and not context.rules.is_assumed_defined(atom, context):
        if not context.rules.is_summable(body, context):
            raise linear.not_convergent(atom)
        context.note("comparison test")
    context.built.add(atom)
    return context.rules.rewrite(atom, context)


def _root(argument: Term, k: Term, context: Context) -> Term | None:
    for slope in (1, -1):
        place = algebra.expand(k - slope * argument, context)
        if depends(argument, k) and not depends(place, k) and context.is_integer(place):
            return context.attempt(lambda: functions.rebuild(place, context))
    return None
