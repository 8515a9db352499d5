"""Integrals: cut at kinks, then by a checked antiderivative, looked up, or kept as atoms."""

from __future__ import annotations

from functools import partial

import sympy

from symq.proof.trusted.analysis import asymptotics, calculus, exchange, linear, majorants, tables
from symq.proof.trusted.terms import algebra, elimination, functions, hints
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    IntegralAtom,
    Term,
    Unproved,
    depends,
    distance,
    free_atoms,
    is_real,
    nesting_of,
    sort_key,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.hints import Piece, Span, Split
from symq.proof.trusted.terms.measures import Measure, kernel_of, split_opaque

MAX_PARTS = 2  # integrations by parts, one inside the other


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
        with context.without_inner_doubts():
            span = Span(x, low, high, line, context)
            value = context.attempt(lambda: _by_pieces(body(x, line), span, False, ordered=False))
        if value is None and (_on_closed, low, high) in context.state.busy:
            value = context.attempt(lambda: _atom(body, low, high, context, False, ordered=False))
        elif value is None and signs == NONNEGATIVE:
            value = context.attempt(lambda: _on_closed(body, low, high, context, name, cuts))
        if value is None:
            context.state.doubts.append((length, POSITIVE))
            raise Unproved("could not show {}", (length, POSITIVE), wanted=(length, POSITIVE))
        return value
    x, inside = context.between(name, low, high, integer=False)
    span = Span(x, low, high, inside, context)
    term, cut = linear.build_or_cut(body, span, cuts)
    if cut is not None:
        for gap in (distance(low, cut), distance(cut, high)):
            if not gap.is_infinite:
                context.require(functions.real(gap, context), NONNEGATIVE)
        context.note("integral cut at {} = {}", name, cut)
        before, after = (
            integral(body, a, b, context, name=name, converges=converges, cuts=cuts + 1)
            for a, b in ((low, cut), (cut, high))
        )
        return before + after
    try:
        value = _by_pieces(term, span, converges, ordered=True)
    except Unproved:
        whole = partial(
            _atom, low=low, high=high, context=context, converges=converges, ordered=True
        )
        value = context.attempt(lambda: _by_tails(term, span))
        if value is None:
            value = linear.unsplit(term, span, whole, converges)
        if value is None and not calculus.is_continuous(term, x, inside):
            value = exchange.exchanged(term, x, inside, Measure(IntegralAtom, (low, high)), context)
            context.note("exchange of the order of integration")
        if value is None:
            raise
    linear.keep_sign(value, term, inside, context, nonempty=True)
    return value


def _by_tails(term: Term, span: Span) -> Term | None:
    """Summand by summand, but u (1 - F) stays in one piece: u and u F may both diverge."""
    x, groups = span.variable, dict[Term, Term]()
    if span.high != sympy.oo or not term.has(IntegralAtom):
        return None
    parts = algebra.monomials(term, span.inside, x)
    for part in parts:
        moving = (each for each in sympy.Mul.make_args(part) if depends(each, x))
        key = sympy.Mul(*(each for each in moving if not isinstance(each, IntegralAtom)))
        groups[key] = groups.get(key, ZERO) + part
    if not 1 < len(groups) < len(parts):
        return None
    bodies = (functions.as_body(each, x) for each in groups.values())
    return sympy.Add(*(integral(body, span.low, span.high, span.outside) for body in bodies))


def _on_closed(body: Body, low: Term, high: Term, context: Context, name: str, cuts: int) -> Term:
    """The integral over a range that may have no length."""
    length, proper, empty = high - low, context.child(), context.child()
    proper.learn(length, POSITIVE)
    empty.learn(length, VANISHING)
    value = integral(body, low, high, proper, name=name, cuts=cuts)
    with context.working_on((_on_closed, low, high)):  # the atoms in the value come back here
        value = functions.rebuild(value, context)
    for atom in sorted(set(free_atoms(length, sympy.Symbol | sympy.Function)), key=sort_key):
        form = elimination.linear_in(length, [atom], context)
        if form and form[0][0].is_Rational and form[0][0] != 0:
            there = value.xreplace({atom: -form[1] / form[0][0]})
            if empty.attempt(lambda: algebra.is_zero(functions.rebuild(there, empty), empty)):
                return value
    return value * functions.indicator(context, length, POSITIVE)


def _by_pieces(term: Term, span: Span, converges: bool, *, ordered: bool) -> Term:
    context = span.outside
    if not calculus.is_continuous(term, span.variable, span.inside):
        raise not_continuous(term)
    search = hints.search(context)
    if (
        by_parts := context.attempt(lambda: search.split_by_parts(term, span.scratch()))
    ) is not None:
        value = context.attempt(lambda: _by_split(term, by_parts, span, converges, ordered))
        if value is not None:
            return value
    return _by_split(term, search.split_integrand(term, span.scratch()), span, converges, ordered)


def not_continuous(term: Term) -> Unproved:
    rough = sorted(
        x.function.name for x in term.atoms(Applied) if x.function.regularity == "function"
    )
    advice = f"; if {rough[0]} is, declare '{rough[0]} continuous'" if rough else ""
    return Unproved("could not show that {} is continuous{}", term, advice)


def _by_split(term: Term, split: Split, span: Span, converges: bool, ordered: bool) -> Term:
    x, inside, context = span.variable, span.inside, span.outside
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
    converges &= len(split.pieces) == 1 and context.holds(split.pieces[0].coefficient, NONZERO)
    for piece in sorted(split.pieces, key=lambda x: nesting_of(x.kernel)):  # these fail soonest
        if piece.coefficient != 0:
            total += piece.coefficient * piece.scale * _piece(piece, span, converges, ordered)
    return total


def value_at_end(term: Term, x: Term, end: Term, side: int, context: Context) -> Term:
    """The limit of `term` as x tends to `end` from above (1) or below (-1)."""
    body = functions.as_body(term, x)
    if not end.is_infinite and calculus.is_continuous(term, x, context):
        with context.quietly():
            value = context.attempt(lambda: body(end, context))
        if value is not None:
            return value
    if end != sympy.oo:
        return asymptotics.limit_at(body, end, side, context)
    try:
        return majorants.limit_at_infinity(body, context, integer=False)
    except Unproved:
        if term.has(Applied) and context.probe(lambda: _vanishes_by_slope(body, context)):
            return ZERO
        raise


def _vanishes_by_slope(body: Body, context: Context) -> bool:
    """If u tends to 0 and |w| does not fall, then |w u| is at most the tail of |w u'|."""
    x, far = asymptotics.far_out(context, False)
    weight, opaque = split_opaque(algebra.simplify(functions.real(body(x, far), far), far), x)
    u, rise = sympy.Mul(*opaque), weight * calculus.derivative(weight, x, far)
    if not (is_real(rise) and far.holds(rise, POSITIVE) and asymptotics.limit_of(u, x, far) == 0):
        return False
    slope = functions.as_body(weight * calculus.derivative(u, x, far), x)
    return majorants.is_integrable(slope, sympy.oo, -1, context, integer=False)


def _piece(piece: Piece, span: Span, converges: bool, ordered: bool) -> Term:
    context = span.outside
    scale, shift = (functions.real(each, context) for each in (piece.scale, piece.shift))
    direction = 1 if context.holds(scale, POSITIVE) else -1
    context.require(direction * scale, POSITIVE)
    ends = [
        direction * end if end.is_infinite else algebra.expand((end - shift) / scale, context)
        for end in (span.low, span.high)
    ]
    low, high = ends if direction == 1 else reversed(ends)
    if (shift, scale) != (ZERO, ONE):
        context.note("linear change of variable")

    def kernel(value: Term, inner: Context) -> Term:
        return tables.kernel_of(piece, span.variable, value, inner)

    if not piece.entry:
        return direction * _atom(kernel, low, high, context, converges, ordered)
    known = tables.look_up(piece, "Integral", context)
    if (low, high) != (known.low, known.high):
        raise Unproved("a table entry has another range")
    return direction * known.value


def _on_a_line(
    body: Body, low: Term, high: Term, context: Context
) -> tuple[Term, Context, Term | None]:
    """The kernel, if it is continuous on the line, or from 0 on and the range lies there."""
    for is_half in (False, True):
        x, line = context.bind("x")
        if is_half:
            ends = (end for end in (low, high) if end != sympy.oo)
            if not all(not end.is_infinite and context.holds(end, NONNEGATIVE) for end in ends):
                break
            line.learn(x, NONNEGATIVE)
        kernel = line.probe(lambda: body(x, line))
        is_continuous = kernel is not None and calculus.is_continuous(kernel, x, line)
        if kernel is not None and is_continuous and (not is_half or kernel.has(Applied)):
            return x, line, kernel
    return x, line, None


def _atom(
    body: Body, low: Term, high: Term, context: Context, converges: bool, ordered: bool
) -> Term:
    x, line, kernel = _on_a_line(body, low, high, context)
    everywhere = kernel is not None
    if kernel is None:
        x, line = context.between("x", low, high, integer=False)
        kernel = body(x, line)
        if not ordered or not calculus.is_continuous(kernel, x, line):
            raise not_continuous(kernel)
    if not converges and kernel.has(Binder):
        y, inside = context.between("x", low, high, integer=False) if ordered else (x, line)
        term, measure = body(y, inside), Measure(IntegralAtom, (low, high))
        if (other := exchange.exchanged(term, y, inside, measure, context, ordered)) is not None:
            return exchange.simpler(IntegralAtom.over(term, y, low, high), other, context)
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


def _require_convergence(atom: Binder, body: Body, end: Term, side: int, context: Context) -> None:
    if not end.is_infinite and calculus.is_continuous(atom.args[0], atom.args[1], context):
        with context.quietly():
            if (
                context.attempt(
                    lambda: functions.rebuild(atom.args[0], context, {atom.args[1]: end})
                )
                is not None
            ):
                return
    # Each expansion far out asks again, and may do so in the middle of this search.
    home, key = context.home_of(atom), ("convergence", atom, end)
    # A test that failed will fail again, unless something that was busy then is free now.
    failures, busy = home.memo.setdefault(key, []), frozenset(context.state.busy)
    freed = (each - busy for each in failures)
    if home is not context:
        freed = (each.intersection(context.state.hypotheses) for each in freed)
    if key in busy or not all(freed):
        raise linear.not_convergent(atom)
    with context.working_on(key):
        if end == sympy.oo and context.probe(lambda: _stays_large(atom, context)):
            raise linear.not_convergent(atom)
        if majorants.is_integrable(body, end, side, context, integer=False):
            context.note("comparison test")
        elif by_parts(atom, context) is not None:
            context.note("integration by parts")
        elif end == sympy.oo and context.probe(lambda: _has_bounded_factor(atom, context)):
            context.note("comparison test")
        else:
            if atom.has(Applied):
                failures.append(busy)
            raise linear.not_convergent(atom)


def _stays_large(atom: Term, context: Context) -> bool:
    """A quick way to give up on the summands of a kernel such as 1 - F(x), which diverge."""
    if any(
        not isinstance(each, IntegralAtom) for each in free_atoms(atom.args[0], Applied | Binder)
    ):
        return False
    return context.attempt(
        lambda: asymptotics.limit_at(kernel_of(atom), sympy.oo, -1, context)
    ) not in (None, ZERO)


def _has_bounded_factor(atom: Binder, context: Context) -> bool:
    """Whether the kernel is, far out, a bounded factor times a term of one sign that converges."""
    x, far = asymptotics.far_out(context, False)
    elementary, opaque = split_opaque(algebra.simplify(kernel_of(atom)(x, far), far), x)
    for factor in opaque if opaque[1:] and atom.args[0].has(IntegralAtom) else ():
        rest = elementary * sympy.Mul(*(each for each in opaque if each != factor))
        has_sign = is_real(rest) and not far.signs(rest) >= NONZERO
        total = partial(Measure.of(atom).apply, functions.as_body(rest, x), context)
        if has_sign and majorants.is_bounded(factor, x, far) and context.attempt(total) is not None:
            return True
    return False


def by_parts(atom: Term, context: Context) -> Term | None:
    """The integral of k as the change in a suggested p, plus the integral of k - p'.

    The kernel is continuous inside the range. If there is a result, its integral converges.
    """
    level = context.free_level(by_parts, MAX_PARTS)
    if level is None or not atom.has(Applied):
        return None
    if (key := (level, atom)) not in context.memo:
        with context.working_on(level):
            context.memo[key] = context.probe(lambda: _by_parts(atom, context))
    return context.memo[key]


def _by_parts(atom: Term, context: Context) -> Term | None:
    low, high = atom.args[2:]
    x, inside = context.bind("x")
    if not functions.is_entire(atom.args[0]):
        if not (length := distance(low, high)).is_infinite:
            context.require(length, POSITIVE)
        x, inside = context.between("x", low, high, integer=False)
    term = kernel_of(atom)(x, inside)

    def value(guess: Term) -> Term | None:
        primitive = functions.rebuild(guess, inside)
        rest = algebra.simplify(term - calculus.derivative(primitive, x, inside), inside)
        ends = [value_at_end(primitive, x, *each, context) for each in ((high, -1), (low, 1))]
        if any(end.is_infinite for end in ends):
            return None
        return ends[0] - ends[1] + integral(functions.as_body(rest, x), low, high, context)

    guesses = hints.search(context).parts(term, Span(x, low, high, inside, context).scratch())
    values = (context.attempt(partial(value, guess)) for guess in guesses)
    return next((each for each in values if each is not None), None)
