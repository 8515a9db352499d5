"""Suggest how to sum a term: as G(k + 1) - G(k), plus entries of the table of sums, plus a rest.

G is an antidifference, here called a primitive. The index of the rest is shifted to a standard
place, so that equal sums without a closed form become equal atoms.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import permutations

import sympy

from symq.proof.prove import shapes
from symq.proof.trusted.analysis import tables
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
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
Ratio = tuple[Term, list[Term], list[Term]]  # (x, a, b) for x * prod(k + a_i) / prod(k + b_i)


def split_summand(term: Term, span: Span, use_tables: bool) -> Split:
    k = span.variable
    parts = shapes.classes(term, k, span.inside)
    if (primitive := _cancelling_pair(parts, span)) is not None:
        return Split(primitive, [])
    return _joined([_split_class(*each, span, use_tables) for each in parts.items()])


def _joined(splits: list[Split]) -> Split:
    pieces = [piece for each in splits for piece in each.pieces]
    return Split(sympy.Add(*(each.primitive for each in splits)), pieces)


def _cancelling_pair(parts: dict[Term, Term], span: Span) -> Term | None:
    """G, if the term is written as G(k + 1) - G(k)."""
    if len(parts) != 2:
        return None
    k, inside = span.variable, span.inside
    for first, second in permutations(key * cofactor for key, cofactor in parts.items()):
        with inside.quietly():
            following = inside.attempt(lambda: functions.rebuild(first, inside, {k: k + 1}))
            cancels = following is not None and algebra.is_zero(following + second, inside)
            if cancels and _telescopes(-first, span):
                return -first
    return None


def _telescopes(primitive: Term, span: Span) -> bool:
    """Whether the primitive is defined wherever the telescoping sum takes it."""
    k = span.variable
    places = [(k, span.inside), (k + 1, span.inside), (span.low, span.outside)]
    if span.high != sympy.oo:
        places.append((span.high + 1, span.outside))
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
        if span.high == sympy.oo and (pieces := _by_partial_fractions(key, cofactor, span)):
            return Split(ZERO, pieces)
    denominator = shapes.numerator_and_denominator(cofactor, k, inside)[1]

    def reduce(moved: Term, new: Span) -> Split:
        parts = shapes.classes(moved, new.variable, new.inside)
        return _joined([_lower_degree(*each, new, use_tables) for each in parts.items()])

    return _with_new_index(reduce, term, span, *_origin(key / denominator, span))


def _by_partial_fractions(key: Term, cofactor: Term, span: Span) -> list[Piece] | None:
    k, inside = span.variable, span.inside
    if shapes.numerator_and_denominator(cofactor, k, inside)[1] == 1:
        return None
    fractions = _partial_fractions(cofactor, k, inside)
    if fractions is None or not fractions.is_Add:
        return None
    pieces = [_from_table(key * part, span) for part in fractions.args]
    return [piece for piece in pieces if piece] if all(pieces) else None


def _partial_fractions(term: Term, k: Term, context: Context) -> Term | None:
    return shapes.ask_sympy(lambda hidden: sympy.apart(hidden, k), term, k, context)


def _with_new_index(
    split: Callable[[Term, Span], Split], term: Term, span: Span, shift: Term, direction: int
) -> Split:
    """Split the term in the index j, where k = shift + direction * j, and give the result in k."""
    if shift == 0 and direction == 1:
        return split(term, span)
    k, old = span.variable, (span.low, span.high)
    first, last = (end if end == sympy.oo else direction * (end - shift) for end in old)
    low, high = (first, last) if direction == 1 else (last, first)
    j, inside = span.outside.between("j", low, high, integer=True)
    moved = functions.rebuild(term, inside, {k: shift + direction * j})
    found = split(moved, Span(j, low, high, inside, span.outside))
    primitive = found.primitive.xreplace({j: k - shift if direction == 1 else shift - k + 1})
    pieces = [shapes.moved_back(piece, j, k, shift, direction) for piece in found.pieces]
    return Split(direction * primitive, pieces)


def _canonical_remainder(term: Term, key: Term, span: Span, use_tables: bool) -> Split:
    """Shift the index so that f(k + 1) becomes f(j), or failing that, (k + 1)^a becomes j^a."""
    k, inside = span.variable, span.inside
    bases = (x.args[0] for x in sympy.Mul.make_args(key) if x.is_Pow or isinstance(x, sympy.log))
    line = shapes.function_argument(term, k, inside) or next(shapes.lines(bases, k, inside), None)

    def split(moved: Term, new: Span) -> Split:
        pieces = shapes.linear_pieces(moved, new.variable, new.inside)
        if use_tables and new.high == sympy.oo:
            pieces = [_as_zeta(piece, new.variable, new) for piece in pieces]
        return Split(ZERO, pieces)

    directions = (1,) if span.high == sympy.oo else (1, -1)
    if line and line.slope in directions and inside.is_integer(line.intercept):
        return _with_new_index(split, term, span, line.solved(), int(line.slope))
    return split(term, span)


def _as_zeta(piece: Piece, j: Term, span: Span) -> Piece:
    powers = shapes.powers(piece.kernel)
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
    if not (line := shapes.line(z, k, context)):
        return None
    slope = line.slope
    if isinstance(key, sympy.log):
        if depends(cofactor, k) or (signs := context.signs(slope)) not in (POSITIVE, NEGATIVE):
            return None
        size, is_rising = slope * min(signs), signs == POSITIVE
        monic = algebra.expand(z / size, context)
        factorial = -sympy.log(RGamma(monic)) if is_rising else sympy.log(RGamma(monic + 1))
        return cofactor * (factorial + k * sympy.log(size))
    whole = _rational_primitive(cofactor, k, context) if slope == 1 else None
    if whole is None or whole.has(sympy.polygamma):
        return None
    jump = algebra.simplify(key.xreplace({k: k + 1}) - key, context)
    rest = _rational_primitive(whole.xreplace({k: k + 1}) * jump, k, context)  # summation by parts
    return None if rest is None else whole * key - rest


def _rational_primitive(term: Term, k: Term, context: Context) -> Term | None:
    if (coefficients := shapes.polynomial(term, k, context)) is not None:
        return _polynomial_primitive(coefficients, k)
    if (fractions := _partial_fractions(term, k, context)) is None:
        return None
    total = ZERO
    for part in sympy.Add.make_args(fractions):
        coefficient, kernel = shapes.separate(part, k)
        base, power = kernel.as_base_exp()
        if (coefficients := shapes.polynomial(part, k, context)) is not None:
            total += _polynomial_primitive(coefficients, k)
        elif line := shapes.line(base, k, context):
            z, order = k - line.solved(), -power - 1
            size = coefficient * line.slope**power / sympy.factorial(order)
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
        elif not depends(base, k) and (line := shapes.line(exponent, k, context)):
            ratio *= base**line.slope
        elif isinstance(base, RGamma) and exponent.is_Integer:
            line = shapes.line(z := base.args[0], k, context)
            if not line or not (step := line.slope).is_Integer or abs(step) > MAX_STEP:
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
        elif line := shapes.line(factor, k, context):
            x *= line.slope**power
            side = tops if power > 0 else bottoms
            side += [algebra.expand(-line.solved(), context)] * abs(power)
        else:
            return None
    return x, tops, bottoms


def _origin(kernel: Term, span: Span) -> tuple[Term, int]:
    """The shift and the direction of a new index j, in which the kernel has a factor 1/j!."""
    if (ratio := _factored_ratio(kernel, span.variable, span.inside)) is None:
        return ZERO, 1
    _, tops, bottoms = ratio
    if not tops and not bottoms:  # a geometric sum: start it at a number
        return span.low.as_coeff_Add()[1], 1
    if len(tops) > len(bottoms) and span.high != sympy.oo:
        shifts, direction = [-a for a in tops], -1
    else:
        shifts, direction = [1 - b for b in bottoms], 1
    if not (whole := list(filter(span.outside.is_integer, shifts))):
        return ZERO, 1
    return min(whole, key=lambda shift: (not is_constant(shift), sort_key(shift))), direction


def _lower_degree(key: Term, cofactor: Term, span: Span, use_tables: bool) -> Split:
    """Lower the degree of the polynomial factor as far as telescoping can, as Gosper does."""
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
            parameters = {key: algebra.simplify(value, inside) for key, value in parameters.items()}
            piece = Piece(ONE, shift=-origin, entry=entry, parameters=parameters)
            if not outside.attempt(lambda: tables.look_up(piece, "Sum", outside)):
                continue
            kernel = inside.attempt(lambda: tables.kernel_of(piece, k, k + origin, inside))
            if kernel is None or (factor := shapes.ratio(term, kernel, k, inside)) is None:
                continue
            start = span.low + origin
            is_covered = outside.holds(start, NONNEGATIVE) or start.is_Integer
            if is_covered and shapes.is_defined(factor, outside):
                return replace(piece, coefficient=factor)
    return None


def _entries(
    x: Term, tops: list[Term], bottoms: list[Term], last: Term | None
) -> Iterator[tuple[str, dict[str, Term]]]:
    """The entries whose terms have the ratio x * prod(j + top) / prod(j + bottom).

    `last` is the last index of a finite sum.
    """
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
        for entry, *wanted, value in fixed:
            if shape == tuple(wanted):
                yield entry, {"x": value}
        if len(tops) == 1 and bottoms == [1]:
            yield "binomial series", {"x": x, "a": tops[0]}
        return
    if 1 not in bottoms or len(tops) != len(bottoms):
        return
    for index, top in enumerate(tops):
        n, others = -top, tops[:index] + tops[index + 1 :]
        if not (n - last).is_Integer:
            continue
        if not others:
            yield "binomial theorem", {"x": -x, "n": n}
        if len(others) == 1 and x == 1:
            a, c = others[0], sum(bottoms) - 1
            yield "Vandermonde's identity", {"a": -a, "b": c + n - 1, "n": n}
            yield "Chu's identity", {"a": a, "b": 1 - n - c, "n": n}
            if c == a + 1:
                yield "alternating binomial sum", {"a": a, "n": n}
