"""Suggest how to integrate a term: an antiderivative, table entries, and canonical remainders."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy.integrals.manualintegrate import manualintegrate

from symq.proof.prove import shapes
from symq.proof.trusted.analysis import calculus, tables
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    SumAtom,
    Term,
    depends,
    free_atoms,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Piece, Span, Split
from symq.proof.trusted.terms.measures import split_opaque


def split_integrand(term: Term, span: Span) -> Split:
    x, inside = span.variable, span.inside
    if piece := _frullani(term, span):
        return Split(ZERO, [piece])
    parts = shapes.classes(term, x, inside)
    if len(parts) > 1 and (whole := _checked(_chain_rule(term, x, inside), x, inside)) is not None:
        return Split(whole, [])
    primitive, pieces, left = ZERO, [], ZERO
    for key, cofactor in parts.items():
        if (found := _by_rules(key, cofactor, span)) is not None:
            primitive += found
        elif beta := inside.attempt(lambda: _beta_pieces(key * cofactor, span)):
            pieces += beta
        else:
            left += key * cofactor
    if left != 0 and (found := _by_sympy(left, x, inside)) is not None:
        return Split(primitive + found, pieces)
    for key, cofactor in shapes.classes(left, x, inside).items():
        pieces += _canonical_remainder(key * cofactor, span)
    return Split(primitive, pieces)


def split_by_parts(term: Term, span: Span) -> Split | None:
    """w f' is the derivative of w f, less w' f."""
    x, inside = span.variable, span.inside
    if not any(
        atom.function.derivatives and depends(atom, x) for atom in free_atoms(term, Applied)
    ):
        return None
    primitive, pending, left = ZERO, algebra.monomials(term, inside, x), ZERO
    while pending:
        weight, opaque = split_opaque(part := pending.pop(), x)
        if len(opaque) != 1 or (whole := _undifferentiated(opaque[0], x, inside)) is None:
            left += part
            continue
        primitive += weight * whole
        pending += algebra.monomials(-calculus.derivative(weight, x, inside) * whole, inside, x)
    rest = split_integrand(left, span) if primitive != 0 else None
    return rest and Split(primitive + rest.primitive, rest.pieces)


def _undifferentiated(atom: Term, x: Term, context: Context) -> Term | None:
    moving = [index for index, arg in enumerate(atom.args) if depends(arg, x)]
    if (
        not isinstance(atom, Applied)
        or len(moving) != 1
        or moving[0] not in atom.function.derivatives
    ):
        return None
    positions, found = (
        list(atom.function.derivatives),
        shapes.line(atom.args[moving[0]], x, context),
    )
    positions.remove(moving[0])
    return found and replace(atom.function, derivatives=tuple(positions))(*atom.args) / found[0]


def _checked(primitive: Term | None, x: Term, context: Context) -> Term | None:
    """The suggestion, with real logarithms, if it is differentiable on the range."""
    if primitive is None:
        return None

    def check() -> Term:
        real = primitive.replace(
            sympy.log, lambda u: sympy.log(-u if context.holds(u, NEGATIVE) else u)
        )
        built = functions.rebuild(real, context)
        calculus.derivative(built, x, context)
        return built

    return context.attempt(check)


def _by_rules(key: Term, cofactor: Term, span: Span, substitute: bool = True) -> Term | None:
    x, inside = span.variable, span.inside
    rules: list[Callable[[], Term | None]] = [
        lambda: _exponential_polynomial(key, cofactor, x, inside),
        lambda: _power_and_exponential(key * cofactor, x, inside),
        lambda: _rational(cofactor, x, inside) if key == 1 else None,
        lambda: _chain_rule(key * cofactor, x, inside),
        lambda: _by_parts(key, cofactor, span),
        lambda: _by_substitution(key * cofactor, span) if substitute else None,
    ]
    found = (_checked(inside.attempt(rule), x, inside) for rule in rules)
    return next((each for each in found if each is not None), None)


def _primitive(term: Term, span: Span, substitute: bool) -> Term | None:
    parts = shapes.classes(term, span.variable, span.inside).items()
    found = [_by_rules(key, cofactor, span, substitute) for key, cofactor in parts]
    return None if None in found else sympy.Add(*found)


def _exponential_polynomial(key: Term, cofactor: Term, x: Term, context: Context) -> Term | None:
    """A polynomial times exp(b x), with or without a sine or cosine, or times a Gaussian."""
    exponent, others = ZERO, []
    for factor in sympy.Mul.make_args(key):
        base, power = factor.as_base_exp()
        if depends(base, x):
            others.append(factor)
        else:
            exponent += power * sympy.log(base)
    coefficients, shape = (
        shapes.polynomial(cofactor, x, context),
        shapes.polynomial(exponent, x, context),
    )
    if (
        coefficients is None
        or shape is None
        or max(shape, default=0) > 2 - len(others)
        or len(others) > 1
    ):
        return None
    b, a = shape.get(1, ZERO), -shape.get(2, ZERO)
    if others:
        wave = others[0]
        if not isinstance(wave, sympy.sin | sympy.cos) or not (
            found := shapes.line(wave.args[0], x, context)
        ):
            return None
        p, q = algebra.real_and_imaginary(
            _times_exp(coefficients, b + sympy.I * found[0], x), context
        )
        cosine, sine = sympy.cos(wave.args[0]), sympy.sin(wave.args[0])
        return (
            key
            / wave
            * (p * cosine - q * sine if isinstance(wave, sympy.cos) else p * sine + q * cosine)
        )
    if a == 0 and b == 0:
        return key * sympy.Add(*(c * x ** (n + 1) / (n + 1) for n, c in coefficients.items()))
    if a == 0:
        return key * _times_exp(coefficients, b, x)
    front = ZERO
    for degree in range(max(coefficients), 0, -1):
        share = -coefficients.get(degree, ZERO) / (2 * a)
        front += share * x ** (degree - 1)
        coefficients[degree - 1] = coefficients.get(degree - 1, ZERO) - b * share
        coefficients[degree - 2] = coefficients.get(degree - 2, ZERO) - (degree - 1) * share
    root = sympy.sqrt(a)
    bell = sympy.sqrt(sympy.pi) / (2 * root) * sympy.exp(shape.get(0, ZERO) + b**2 / (4 * a))
    return front * key + coefficients.get(0, ZERO) * bell * sympy.erf(root * (x - b / (2 * a)))


def _times_exp(coefficients: dict[int, Term], rate: Term, x: Term) -> Term:
    """P with (P exp(rate x))' = polynomial * exp(rate x)."""
    return sympy.Add(
        *(
            c * (-1) ** i * sympy.ff(n, i) * x ** (n - i) / rate ** (i + 1)
            for n, c in coefficients.items()
            for i in range(n + 1)
        )
    )


def _powers_of_lines(term: Term, x: Term, context: Context) -> tuple[dict[Term, Term], Term, Term]:
    """Positive linear factors with their exponents, the argument of exp, and the other factors."""
    rest, factors = algebra.factors(term, context)
    powers: dict[Term, Term] = {}
    exponent = ZERO
    for factor, power in factors:
        base, inner = factor.as_base_exp()
        if base is sympy.E and depends(inner, x):
            exponent += inner * power
        elif not depends(inner, x) and shapes.line(base, x, context) and (inner != 1 or power < 0):
            sign = -1 if inner == 1 and context.holds(base, NEGATIVE) else 1
            powers[sign * base] = powers.get(sign * base, ZERO) + inner * power
            rest *= sympy.Integer(sign) ** power
        else:
            rest *= factor**power
    return powers, exponent, rest


def _in_terms_of(base: Term, term: Term, x: Term, context: Context) -> tuple[Term, Term, Context]:
    """`term` as a function of u = base, a positive linear function of x."""
    slope, intercept = shapes.line(base, x, context) or (ONE, ZERO)
    u, inner = context.bind("u")
    inner.learn(u, POSITIVE)
    return term.xreplace({x: (u - intercept) / slope}), u, inner


def _power_and_exponential(term: Term, x: Term, context: Context) -> Term | None:
    """A polynomial times u^a exp(-b u^p), for a linear u: an incomplete gamma function."""
    powers, exponent, rest = _powers_of_lines(term, x, context)
    if len(powers) > 1 or not shapes.is_rational(rest, x):
        return None
    inner_bases = [
        each.base for each in free_atoms(exponent, sympy.Pow) if shapes.line(each.base, x, context)
    ]
    base, a = next(iter(powers.items()), (inner_bases[0] if inner_bases else x, ZERO))
    if not context.holds(base, POSITIVE):
        return None
    both, u, inner = _in_terms_of(base, sympy.Tuple(rest, exponent), x, context)
    coefficients, parts = (
        shapes.polynomial(both.args[0], u, inner),
        shapes.linear_pieces(both.args[1], u, inner),
    )
    moving = [piece for piece in parts if piece.kernel != 1]
    if coefficients is None or len(moving) > 1:
        return None
    if not moving:
        terms = [
            c * (sympy.log(u) if (s := a + n + 1) == 0 else u**s / s)
            for n, c in coefficients.items()
        ]
    else:
        factors = [factor.as_base_exp() for factor in sympy.Mul.make_args(moving[0].kernel)]
        if any(each != u or depends(power, u) for each, power in factors):
            return None
        b, p = -moving[0].coefficient, sum(power for _, power in factors)
        orders = {algebra.expand((a + n + 1) / p, inner): c for n, c in coefficients.items()}
        terms = [-c * sympy.uppergamma(s, b * u**p) / (p * b**s) for s, c in orders.items()]
    front = sympy.exp(sympy.Add(*(piece.coefficient for piece in parts if piece.kernel == 1)))
    slope = (shapes.line(base, x, context) or (ONE,))[0]
    return (front * sympy.Add(*terms) / slope).xreplace({u: base})


def _rational(term: Term, x: Term, context: Context) -> Term | None:
    def integrate(hidden: Term) -> Term:
        return sympy.Add(
            *(_partial_fraction(part, x) for part in sympy.Add.make_args(sympy.apart(hidden, x)))
        )

    return shapes.ask_sympy(integrate, term, x, context)


def _partial_fraction(part: Term, x: Term) -> Term:
    coefficient, kernel = part.as_independent(x, as_Add=False)
    base, power = kernel.as_base_exp()
    if kernel == 1:
        return part * x
    if base.is_polynomial(x) and sympy.degree(base, x) == 1:
        return (
            coefficient
            / base.diff(x)
            * (sympy.log(base) if power == -1 else base ** (power + 1) / (power + 1))
        )
    top, bottom = part.as_numer_denom()
    if sympy.degree(bottom, x) != 2:
        return sympy.integrate(part, x)
    (a, b, c), slope = sympy.Poly(bottom, x).all_coeffs(), top.diff(x)
    root = sympy.sqrt(sympy.factor(4 * a * c - b**2))
    turning = (top.subs(x, 0) - slope * b / (2 * a)) * 2 / root * sympy.atan((2 * a * x + b) / root)
    return slope / (2 * a) * sympy.log(bottom) + turning


def _chain_rule(term: Term, x: Term, context: Context) -> Term | None:
    """A constant multiple of the derivative of something that the term shows."""
    moving = [factor for factor in sympy.Mul.make_args(term) if depends(factor, x)]
    exponentials = [factor for factor in moving if isinstance(factor, sympy.exp)]
    if term.has(Applied) and exponentials:
        if len(moving) > len(exponentials) + 1:
            return None
        ratio = _ratio_to_derivative(term, sympy.Mul(*exponentials), x, context)
        return None if ratio is None or depends(ratio, x) else ratio * sympy.Mul(*exponentials)
    candidates: list[Term] = []
    for factor, power in algebra.factors(term, context)[1]:
        base, exponent = factor.as_base_exp()
        if isinstance(factor, Applied) and factor.function.derivatives:
            candidates.append(
                replace(factor.function, derivatives=factor.function.derivatives[1:])(*factor.args)
            )
        if (depends(base, x) and not shapes.is_rational(base, x)) or (
            exponent != 1 and base != sympy.E
        ):
            whole = sum(
                p * f.as_base_exp()[1]
                for f, p in algebra.factors(term, context)[1]
                if f.as_base_exp()[0] == base
            )
            candidates.append(sympy.log(base) if whole == -1 else base ** (whole + 1))
        elif base is sympy.E:
            candidates.append(factor**power)
    candidates.append(sympy.Mul(*(each for each in candidates if isinstance(each, sympy.exp))))
    unknown = _moving_functions(term, x)
    for candidate in dict.fromkeys(candidates):
        if (
            not depends(candidate, x)
            or candidate.has(SumAtom)
            or not unknown <= _moving_functions(candidate, x)
        ):
            continue
        with context.quietly():
            ratio = context.attempt(lambda: _ratio_to_derivative(term, candidate, x, context))
        if ratio is not None and not depends(ratio, x):
            return ratio * candidate
    return None


def _moving_functions(term: Term, x: Term) -> set[str]:
    factors = (factor for factor in sympy.Mul.make_args(term) if depends(factor, x))
    return {atom.function.name for factor in factors for atom in factor.atoms(Applied)}


def _ratio_to_derivative(term: Term, candidate: Term, x: Term, context: Context) -> Term | None:
    built = _checked(candidate, x, context)
    return (
        None
        if built is None
        else algebra.simplify(term / calculus.derivative(built, x, context), context)
    )


def _by_parts(key: Term, cofactor: Term, span: Span) -> Term | None:
    """Differentiate a logarithm, an arctangent or an error or gamma function away."""
    x, inside = span.variable, span.inside
    kinds = (sympy.log, sympy.atan, sympy.erf, sympy.uppergamma)
    awkward = [
        f
        for f in sympy.Mul.make_args(key)
        if isinstance(f.as_base_exp()[0], kinds) and f.as_base_exp()[1] in (1, 2, 3)
    ]
    if len(awkward) != 1 or (whole := _primitive(key * cofactor / awkward[0], span, False)) is None:
        return None
    if whole.has(*kinds):
        return None
    rest = _primitive(whole * calculus.derivative(awkward[0], x, inside), span, False)
    return None if rest is None else whole * awkward[0] - rest


def _by_substitution(term: Term, span: Span) -> Term | None:
    """Try y = log(x), y = exp(c x) and y = sqrt(x)."""
    x, inside = span.variable, span.inside
    rates = [
        found[0]
        for each in sorted(free_atoms(term, sympy.exp), key=sort_key)
        if (found := shapes.line(each.args[0], x, inside))
    ]
    changes = [(sympy.log(x), sympy.exp)] if term.has(sympy.log(x)) else []
    changes += [
        (sympy.exp(c * x), lambda y, c=c: sympy.log(y) / c)
        for c in rates[:1]
        if inside.holds(c, NONZERO)
    ]
    changes += (
        [(sympy.sqrt(x), lambda y: y**2)] if term.has(sympy.sqrt(x), 1 / sympy.sqrt(x)) else []
    )
    for forward, backward in changes:
        y, inner = inside.bind("y")
        # Tied to x, so that it has the same range.
        inner.learn(y - forward, VANISHING)
        slope = calculus.derivative(forward, x, inside)
        moved = functions.rebuild(term / slope, inner, {x: backward(y)})
        if (whole := _primitive(moved, replace(span, variable=y, inside=inner), False)) is not None:
            return whole.xreplace({y: forward})
    return None


def _by_sympy(term: Term, x: Term, context: Context) -> Term | None:
    def integrate(hidden: Term) -> Term:
        found = manualintegrate(hidden, x)
        if found.has(sympy.Integral):
            found = sympy.integrate(hidden, x, conds="none", meijerg=False, heurisch=False)
        return found.replace(sympy.Piecewise, lambda *pieces: pieces[0][0])

    return _checked(shapes.ask_sympy(integrate, term, x, context), x, context)


def _beta_pieces(term: Term, span: Span) -> list[Piece] | None:
    x, inside, low, high = span.variable, span.inside, span.low, span.high
    powers, exponent, rest = _powers_of_lines(term, x, inside)
    if exponent != 0 or low.is_infinite or not shapes.is_rational(rest, x):
        return None
    roots = {
        algebra.expand(-found[1] / found[0], inside): e
        for base, e in powers.items()
        if (found := shapes.line(base, x, inside))
    }
    first = roots.pop(algebra.expand(low, inside), ZERO)
    if len(roots) != 1:
        return None
    ((other, second),) = roots.items()
    if not high.is_infinite and not algebra.is_zero(other - high, inside):
        return None
    scale = low - other if high.is_infinite else high - low
    u, inner = inside.bind("u")
    pieces = []
    for degree, c in (shapes.polynomial(rest.xreplace({x: low + u}), u, inner) or {}).items():
        a = first + degree + 1
        entry, b = (
            ("beta integral on the half-line", -second - a)
            if high.is_infinite
            else ("beta integral", second + 1)
        )
        piece = Piece(ONE, ONE, low, scale, entry, {"a": a, "b": b})
        tables.look_up(piece, "Integral", span.outside)
        part = c * (x - low) ** degree * sympy.Mul(*(base**e for base, e in powers.items()))
        coefficient = algebra.simplify(
            part / tables.kernel_of(piece, x, (x - low) / scale, inside), inside
        )
        pieces.append(replace(piece, coefficient=coefficient))
    return pieces


def _frullani(term: Term, span: Span) -> Piece | None:
    x, inside = span.variable, span.inside
    if (span.low, span.high) != (ZERO, sympy.oo):
        return None
    parts = shapes.classes(term * x, x, inside)
    if (
        len(parts) != 2
        or any(depends(c, x) for c in parts.values())
        or not algebra.is_zero(sympy.Add(*parts.values()), inside)
    ):
        return None
    a, b = (algebra.simplify(-calculus.derivative(key, x, inside) / key, inside) for key in parts)
    piece = Piece(
        next(iter(parts.values())), ONE, ZERO, ONE, "Frullani's integral", {"a": a, "b": b}
    )
    return None if depends(a, x) or depends(b, x) else piece


def _canonical_remainder(term: Term, span: Span) -> list[Piece]:
    """Change the variable so that an unspecified function has it as its argument."""
    x, inside = span.variable, span.inside
    slope, intercept = shapes.function_argument(term, x, inside) or (ONE, ZERO)
    if (slope, intercept) == (ONE, ZERO) or span.outside.signs(slope) not in (POSITIVE, NEGATIVE):
        return shapes.linear_pieces(term, x, inside)
    u, inner = inside.bind("u")
    inner.learn(u - slope * x - intercept, VANISHING)
    moved = functions.rebuild(term, inner, {x: (u - intercept) / slope})
    return [
        Piece(piece.coefficient, piece.kernel.xreplace({u: x}), -intercept / slope, 1 / slope)
        for piece in shapes.linear_pieces(moved, u, inner)
    ]
