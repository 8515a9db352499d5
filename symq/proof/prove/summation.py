"""Suggest how to sum a term: an antidifference, table entries, and canonical remainders."""

from collections.abc import Iterator
from dataclasses import replace

import sympy

from symq.proof.prove import shapes
from symq.proof.trusted.analysis import tables
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ONE,
    POSITIVE,
    ZERO,
    RGamma,
    Term,
    depends,
    is_constant,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Piece, Span, Split

HALF = sympy.S.Half
MAX_STEP = 4
Ratio = tuple[Term, list[Term], list[Term]]  # x * prod(k + a) / prod(k + b)


def split_summand(term: Term, span: Span, use_tables: bool) -> Split:
    k = span.variable
    parts = shapes.classes(term, k, span.inside)
    if (primitive := _cancelling_pair(parts, span)) is not None:
        return Split(primitive, [])
    splits = [_split_class(key, cofactor, span, use_tables) for key, cofactor in parts.items()]
    return Split(
        sympy.Add(*(each.primitive for each in splits)), [p for each in splits for p in each.pieces]
    )


def _cancelling_pair(parts: dict[Term, Term], span: Span) -> Term | None:
    """G, if the term is written as G(k + 1) - G(k)."""
    terms = [key * cofactor for key, cofactor in parts.items()]
    for first, second in (terms, terms[::-1]) if len(terms) == 2 else ():
        with span.inside.quietly():
            following = span.inside.attempt(
                lambda: functions.rebuild(first, span.inside, {span.variable: span.variable + 1})
            )
            if (
                following is not None
                and algebra.is_zero(following + second, span.inside)
                and _telescopes(-first, span)
            ):
                return -first
    return None


def _telescopes(primitive: Term, span: Span) -> bool:
    k = span.variable
    places = [(k, span.inside), (k + 1, span.inside), (span.low, span.outside)]
    places += [] if span.high == sympy.oo else [(span.high + 1, span.outside)]
    return all(shapes.is_defined(primitive, context, {k: value}) for value, context in places)


def _split_class(key: Term, cofactor: Term, span: Span, use_tables: bool) -> Split:
    k, inside = span.variable, span.inside
    term = key * cofactor
    if key == 1 or isinstance(key, sympy.log | sympy.polygamma):
        primitive = inside.attempt(lambda: _elementary_primitive(key, cofactor, k, inside))
        if primitive is not None and _telescopes(primitive, span):
            return Split(primitive, [])
    if _step_ratio(key, k, inside) is None:
        return _canonical_remainder(term, key, span, use_tables)
    if use_tables and key != 1:
        with inside.quietly():
            piece = _from_table(term, span)
        if piece:
            return Split(ZERO, [piece])
    if (
        use_tables
        and span.high == sympy.oo
        and (pieces := _by_partial_fractions(key, cofactor, span))
    ):
        return Split(ZERO, pieces)
    denominator = shapes.numerator_and_denominator(cofactor, k, inside)[1]
    shift, scale = _origin(key / denominator, span)
    moved, span = _reindexed(term, span, shift, scale)
    j = span.variable
    splits = [
        _reduce(*each, span, use_tables) for each in shapes.classes(moved, j, span.inside).items()
    ]
    primitive = sympy.Add(*(each.primitive for each in splits))
    primitive = scale * primitive.xreplace({j: k - shift if scale == 1 else shift - k + 1})
    return Split(
        primitive, [_moved_back(p, j, k, shift, scale) for each in splits for p in each.pieces]
    )


def _by_partial_fractions(key: Term, cofactor: Term, span: Span) -> list[Piece] | None:
    k, inside = span.variable, span.inside
    if key == 1 or shapes.numerator_and_denominator(cofactor, k, inside)[1] == 1:
        return None
    fractions = shapes.ask_sympy(lambda hidden: sympy.apart(hidden, k), cofactor, k, inside)
    if fractions is None or not fractions.is_Add:
        return None
    pieces = [_from_table(key * part, span) for part in fractions.args]
    return [piece for piece in pieces if piece] if all(pieces) else None


def _reindexed(term: Term, span: Span, shift: Term, scale: int) -> tuple[Term, Span]:
    """The term and range in j, where k = shift + scale * j."""
    if shift == 0 and scale == 1:
        return term, span
    ends = [end if end == sympy.oo else scale * (end - shift) for end in (span.low, span.high)]
    low, high = ends[::scale]
    j, inside = span.outside.between("j", low, high, integer=True)
    return functions.rebuild(term, inside, {span.variable: shift + scale * j}), Span(
        j, low, high, inside, span.outside
    )


def _moved_back(piece: Piece, j: Term, k: Term, shift: Term, scale: int) -> Piece:
    kernel = piece.kernel.xreplace({j: k})
    return replace(
        piece, kernel=kernel, shift=shift + scale * piece.shift, scale=scale * piece.scale
    )


def _canonical_remainder(term: Term, key: Term, span: Span, use_tables: bool) -> Split:
    """Shift a term that has no closed form so that equal sums get equal kernels."""
    k, inside = span.variable, span.inside
    found = shapes.function_argument(term, k, inside)
    if not found:
        bases = (
            each.args[0]
            for each in sympy.Mul.make_args(key)
            if each.is_Pow or isinstance(each, sympy.log)
        )
        found = next(filter(None, (shapes.line(base, k, inside) for base in bases)), None)
    shift, scale = ZERO, 1
    if (
        found
        and inside.is_integer(found[1])
        and (found[0] == 1 or (found[0] == -1 and span.high != sympy.oo))
    ):
        shift, scale = -found[0] * found[1], int(found[0])
    moved, span = _reindexed(term, span, shift, scale)
    j = span.variable
    pieces = shapes.linear_pieces(moved, j, span.inside)
    if use_tables and span.high == sympy.oo:
        pieces = [_as_zeta(piece, j, span) for piece in pieces]
    return Split(ZERO, [_moved_back(piece, j, k, shift, scale) for piece in pieces])


def _as_zeta(piece: Piece, j: Term, span: Span) -> Piece:
    powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(piece.kernel)]
    if all(base == j and not depends(exponent, j) for base, exponent in powers):
        order = -sympy.Add(*(exponent for _, exponent in powers))
        zeta = Piece(piece.coefficient, shift=ONE, entry="zeta series", parameters={"a": order})
        if span.outside.attempt(lambda: tables.look_up(zeta, "Sum", span.outside)):
            return zeta
    return piece


def _elementary_primitive(key: Term, cofactor: Term, k: Term, context: Context) -> Term | None:
    """An antidifference of a rational function, or of a polynomial times a log or a digamma."""
    if key == 1:
        return _rational_primitive(cofactor, k, context)
    z = key.args[-1]
    slope = (shapes.line(z, k, context) or (ZERO,))[0]
    if isinstance(key, sympy.log):
        if depends(cofactor, k) or slope == 0 or not slope.is_Rational:
            return None
        monic = z / abs(slope)
        factorial = -sympy.log(RGamma(monic)) if slope > 0 else sympy.log(RGamma(monic + 1))
        return cofactor * (factorial + k * sympy.log(abs(slope)))
    if (
        slope != 1
        or (whole := _rational_primitive(cofactor, k, context)) is None
        or whole.has(sympy.polygamma)
    ):
        return None
    jump = algebra.simplify(key.xreplace({k: k + 1}) - key, context)
    rest = _rational_primitive(whole.xreplace({k: k + 1}) * jump, k, context)  # summation by parts
    return None if rest is None else whole * key - rest


def _rational_primitive(term: Term, k: Term, context: Context) -> Term | None:
    if (coefficients := shapes.polynomial(term, k, context)) is not None:
        return _polynomial_primitive(coefficients, k)
    fractions = shapes.ask_sympy(lambda hidden: sympy.apart(hidden, k), term, k, context)
    if fractions is None:
        return None
    total = ZERO
    for part in sympy.Add.make_args(fractions):
        coefficient, kernel = shapes.separate(part, k)
        base, power = kernel.as_base_exp()
        if (coefficients := shapes.polynomial(part, k, context)) is not None:
            total += _polynomial_primitive(coefficients, k)
        elif found := shapes.line(base, k, context):
            z, order = k + found[1] / found[0], -power - 1
            size = coefficient * found[0] ** power / sympy.factorial(order)
            if context.holds(z, POSITIVE):
                total += size * (-1) ** order * sympy.polygamma(order, z)
            else:
                total += size * sympy.polygamma(order, 1 - z)
        else:
            return None
    return algebra.simplify(total, context) if shapes.is_defined(total, context) else None


def _polynomial_primitive(coefficients: dict[int, Term], k: Term) -> Term:
    return sympy.Add(*(c * sympy.bernoulli(n + 1, k) / (n + 1) for n, c in coefficients.items()))


def _step_ratio(term: Term, k: Term, context: Context) -> Term | None:
    """term(k + 1) / term(k), if it is rational in k."""
    ratio = ONE
    for factor in sympy.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if shapes.is_rational(factor, k):
            ratio *= factor.xreplace({k: k + 1}) / factor
        elif not depends(base, k) and (found := shapes.line(exponent, k, context)):
            ratio *= base ** found[0]
        elif (
            isinstance(base, RGamma)
            and exponent.is_Integer
            and (found := shapes.line(base.args[0], k, context))
        ):
            step, z = found[0], base.args[0]
            if not step.is_Integer or abs(step) > MAX_STEP:
                return None
            rising = sympy.Mul(*(z + i for i in range(min(step.p, 0), max(step.p, 0))))
            ratio *= rising ** (-exponent * sympy.sign(step))
        else:
            return None
    return ratio


def _factored_ratio(term: Term, k: Term, context: Context) -> Ratio | None:
    if (ratio := _step_ratio(term, k, context)) is None:
        return None
    x, factors = algebra.factors(ratio, context)
    tops: list[Term] = []
    bottoms: list[Term] = []
    for factor, power in factors:
        if not depends(factor, k):
            x *= factor**power
        elif found := shapes.line(factor, k, context):
            x *= found[0] ** power
            (tops if power > 0 else bottoms).extend(
                [algebra.expand(found[1] / found[0], context)] * abs(power)
            )
        else:
            return None
    return x, tops, bottoms


def _origin(kernel: Term, span: Span) -> tuple[Term, int]:
    """The change of index after which the kernel has a factor 1/j!."""
    if (ratio := _factored_ratio(kernel, span.variable, span.inside)) is None:
        return ZERO, 1
    _, tops, bottoms = ratio
    reverse = len(tops) > len(bottoms) and span.high != sympy.oo
    shifts = [
        -a if reverse else 1 - a
        for a in (tops if reverse else bottoms)
        if span.outside.is_integer(a)
    ]
    if not shifts:
        return (span.low.as_coeff_Add()[1] if not tops and not bottoms else ZERO), 1
    return min(shifts, key=lambda s: (not is_constant(s), sort_key(s))), -1 if reverse else 1


def _reduce(key: Term, cofactor: Term, span: Span, use_tables: bool) -> Split:
    """Lower the degree of the polynomial factor as far as telescoping can."""
    k, inside = span.variable, span.inside
    top, bottom = shapes.numerator_and_denominator(cofactor, k, inside)
    kernel = key / bottom
    ratio, remainder = _step_ratio(kernel, k, inside), shapes.polynomial(top, k, inside)
    term, primitive = key * cofactor, ZERO
    if ratio is not None and remainder:
        u, v = shapes.numerator_and_denominator(ratio, k, inside)
        before, multiplier = v.xreplace({k: k - 1}), ZERO
        for degree in range(max(remainder) + 1, -1, -1):
            image = u * (k + 1) ** degree - before * k**degree
            leading = shapes.polynomial(image, k, inside)
            if leading and remainder and max(leading) in remainder:
                share = algebra.simplify(remainder[max(leading)] / leading[max(leading)], inside)
                top, multiplier = top - share * image, multiplier + share * k**degree
                remainder = shapes.polynomial(top, k, inside)
        candidate = algebra.simplify(before * multiplier * kernel, inside)
        if _telescopes(candidate, span) and all(
            shapes.is_defined(c, span.outside) for c in (remainder or {}).values()
        ):
            term, primitive = top * kernel, candidate
    pieces = shapes.linear_pieces(term, k, inside)
    if use_tables:
        pieces = [_from_table(piece.coefficient * piece.kernel, span) or piece for piece in pieces]
    return Split(primitive, pieces)


def _from_table(term: Term, span: Span) -> Piece | None:
    k, inside, outside = span.variable, span.inside, span.outside
    if (ratio := _factored_ratio(term, k, inside)) is None:
        return None
    x, tops, bottoms = ratio
    origins = [b - c for b in bottoms for c in (1, 2, 3 * HALF)]
    for origin in dict.fromkeys(filter(outside.is_integer, origins)):
        above, below = [a - origin for a in tops], [b - origin for b in bottoms]
        last = None if span.high == sympy.oo else span.high + origin
        for entry, parameters in _entries(x, above, below, last):
            parameters = {
                name: algebra.simplify(value, inside) for name, value in parameters.items()
            }
            piece = Piece(ONE, shift=-origin, entry=entry, parameters=parameters)
            if not outside.attempt(lambda: tables.look_up(piece, "Sum", outside)):
                continue
            coefficient = inside.attempt(
                lambda: algebra.simplify(
                    term / tables.kernel_of(piece, k, k + origin, inside), inside
                )
            )
            ordered = (
                outside.holds(span.low + origin, NONNEGATIVE) or (span.low + origin).is_Integer
            )
            if (
                ordered
                and coefficient is not None
                and not depends(coefficient, k)
                and shapes.is_defined(coefficient, outside)
            ):
                return replace(piece, coefficient=coefficient)
    return None


def _entries(
    x: Term, tops: list[Term], bottoms: list[Term], last: Term | None
) -> Iterator[tuple[str, dict[str, Term]]]:
    """The entries whose terms have the ratio x * prod(j + top) / prod(j + bottom)."""
    shape = (tops, sorted(bottoms, key=sort_key))
    if last is None:
        fixed = [
            ("exponential series", [], [1], x),
            ("even exponential series", [], [1, HALF], 4 * x),
            ("odd exponential series", [], [1, 3 * HALF], 4 * x),
            ("logarithmic series", [1], [2], x),
            ("arctangent series", [HALF], [3 * HALF], -x),
            ("central binomial series", [HALF], [1], x / 4),
            ("Catalan series", [HALF], [2], x / 4),
        ]
        yield from (
            (entry, {"x": value}) for entry, *wanted, value in fixed if shape == tuple(wanted)
        )
        if len(tops) == 1 and bottoms == [1]:
            yield "binomial series", {"x": x, "a": tops[0]}
        return
    for index, top in enumerate(tops):
        n, others = -top, tops[:index] + tops[index + 1 :]
        if 1 not in bottoms or len(tops) != len(bottoms):
            continue
        if not others and (n - last).is_Integer:
            yield "binomial theorem", {"x": -x, "n": n}
        if len(others) == 1 and x == 1 and (n - last).is_Integer:
            a, c = others[0], sum(bottoms) - 1
            yield "Vandermonde's identity", {"a": -a, "b": c + n - 1, "n": n}
            yield "Chu's identity", {"a": a, "b": 1 - n - c, "n": n}
            if c == a + 1:
                yield "alternating binomial sum", {"a": a, "n": n}
