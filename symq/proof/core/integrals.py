"""Integrals: cut at kinks, then by a checked antiderivative, looked up, or kept as atoms."""

from __future__ import annotations

import sympy

from symq.proof.core import algebra, asymptotics, calculus, functions, hints, linear, tables
from symq.proof.core.context import Body, Context
from symq.proof.core.hints import Piece, Span
from symq.proof.core.terms import (
    NEGATIVE,
    POSITIVE,
    VANISHING,
    ZERO,
    IntegralAtom,
    Term,
    Unproved,
    distance,
)


def integral(
    body: Body,
    low: Term,
    high: Term,
    context: Context,
    *,
    name: str = "x",
    converges: bool = False,
    cuts: int = 0,
) -> Term:
    """The improper Riemann integral of `body` from `low` to `high`.

    `converges` is set where a hypothesis says that the integral is defined.
    """
    low, high = (end if end.is_infinite else functions.real(end, context) for end in (low, high))
    if low == high and low.is_infinite:
        raise Unproved("both ends of an integral are at the same infinity")
    length = distance(low, high)
    signs = frozenset({int(sympy.sign(length))}) if length.is_infinite else context.signs(length)
    if signs == VANISHING:
        return ZERO
    if signs == NEGATIVE:
        return -integral(body, high, low, context, name=name, converges=converges, cuts=cuts)
    if signs != POSITIVE:
        # The order of the ends does not matter for a function that is continuous on the line.
        x, line = context.bind(name)
        try:
            return _by_pieces(
                body(x, line), Span(x, low, high, line, context), False, ordered=False
            )
        except Unproved:
            context.state.doubts.append((length, POSITIVE))
            raise Unproved(
                "could not show {}", (length, POSITIVE), wanted=(length, POSITIVE)
            ) from None
    x, inside = context.between(name, low, high, integer=False)
    span = Span(x, low, high, inside, context)
    term, cut = linear.build_or_cut(body, span, cuts)
    if cut is not None:
        for gap in (distance(low, cut), distance(cut, high)):
            if not gap.is_infinite:
                context.require(functions.real(gap, context), POSITIVE)
        context.note("integral cut at {} = {}", name, cut)
        return sum(
            integral(body, a, b, context, name=name, converges=converges, cuts=cuts + 1)
            for a, b in ((low, cut), (cut, high))
        )
    value = _by_pieces(term, span, converges, ordered=True)
    linear.keep_sign(value, term, inside, context, nonempty=True)
    return value


def _by_pieces(term: Term, span: Span, converges: bool, *, ordered: bool) -> Term:
    x, inside, context = span.variable, span.inside, span.outside
    if not calculus.is_continuous(term, x, inside):
        raise Unproved("could not show that {} is continuous", term)
    split = hints.search(context).split_integrand(term, span.scratch())
    primitive = functions.rebuild(split.primitive, inside)
    linear.check_pieces(
        term - calculus.derivative(primitive, x, inside), split.pieces, x, inside, context
    )
    total = ZERO
    if primitive != 0:
        ends = [
            value_at_end(primitive, x, span.high, -1, context),
            value_at_end(primitive, x, span.low, 1, context),
        ]
        if any(end.is_infinite for end in ends):
            raise Unproved("could not show that the integral of {} converges", term)
        context.note("antiderivative {}, checked by differentiation", primitive)
        total = ends[0] - ends[1]
    # A convergent integral need not split into convergent ones.
    converges &= len(split.pieces) == 1 and split.pieces[0].coefficient.is_Rational
    for piece in split.pieces:
        if piece.coefficient != 0:
            total += piece.coefficient * piece.scale * _piece(piece, span, converges, ordered)
    return total


def value_at_end(term: Term, x: Term, end: Term, side: int, context: Context) -> Term:
    """The limit of `term` as x tends to `end` from above (1) or below (-1)."""

    def body(value: Term, inner: Context) -> Term:
        return functions.rebuild(term, inner, {x: value})

    if not end.is_infinite and calculus.is_continuous(term, x, context):
        with context.quietly():
            value = context.attempt(lambda: body(end, context))
        if value is not None:
            return value
    return asymptotics.limit_at(body, end, side, context)


def _piece(piece: Piece, span: Span, converges: bool, ordered: bool) -> Term:
    context = span.outside
    scale, shift = (functions.real(each, context) for each in (piece.scale, piece.shift))
    direction = 1 if context.holds(scale, POSITIVE) else -1
    context.require(direction * scale, POSITIVE)
    ends = [
        direction * end if end.is_infinite else algebra.expand((end - shift) / scale, context)
        for end in (span.low, span.high)
    ]
    low, high = ends[::direction]
    if (shift, scale) != (0, 1):
        context.note("linear change of variable")

    def kernel(value: Term, inner: Context) -> Term:
        return tables.kernel_of(piece, span.variable, value, inner)

    if not piece.entry:
        return direction * _atom(kernel, low, high, context, converges, ordered)
    known = tables.look_up(piece, "Integral", context)
    if (low, high) != (known.low, known.high):
        raise Unproved("a table entry has another range")
    return direction * known.value


def _atom(
    body: Body, low: Term, high: Term, context: Context, converges: bool, ordered: bool
) -> Term:
    x, line = context.bind("x")
    with context.quietly():
        kernel = line.attempt(lambda: body(x, line))
    everywhere = kernel is not None and calculus.is_continuous(kernel, x, line)
    if not everywhere:
        x, line = context.between("x", low, high, integer=False)
        kernel = body(x, line)
        if not ordered or not calculus.is_continuous(kernel, x, line):
            raise Unproved("could not show that {} is continuous", kernel)
    swapped = linear.swap_with_sum(
        kernel, x, lambda inner, c: integral(inner, low, high, c), context
    )
    if swapped is not None:
        context.note("exchange of a finite sum and an integral")
        return swapped
    # Integrals of one continuous function all start at 0, so that they add up by themselves.
    spans = (
        [(1, ZERO, high), (1, low, ZERO) if low.is_infinite else (-1, ZERO, low)]
        if everywhere
        else [(1, low, high)]
    )
    total = ZERO
    for sign, start, stop in spans:
        if start != stop:
            atom = IntegralAtom.over(kernel, x, start, stop)
            ends = [
                (end, side)
                for end, side in ((start, 1), (stop, -1))
                if end.is_infinite or not everywhere
            ]
            if ends and not converges and not context.rules.is_assumed_defined(atom, context):
                for end, side in ends:
                    _require_convergence(atom, body, end, side, context)
            context.built.add(atom)
            total += sign * context.rules.rewrite(atom, context)
    return total


def _require_convergence(atom: Term, body: Body, end: Term, side: int, context: Context) -> None:
    if not end.is_infinite and calculus.is_continuous(atom.args[0], atom.args[1], context):
        with context.quietly():
            if (
                context.attempt(
                    lambda: functions.rebuild(atom.args[0], context, {atom.args[1]: end})
                )
                is not None
            ):
                return
    if not asymptotics.is_integrable(body, end, side, context, integer=False):
        raise Unproved("could not show that {} converges", atom)
    context.note("comparison test")
