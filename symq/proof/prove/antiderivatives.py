"""Guess an antiderivative, by the usual rules of a calculus course and then by SymPy."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy.integrals.manualintegrate import manualintegrate

from symq.proof.prove import shapes
from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.terms import algebra, functions, records
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONZERO,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    SumAtom,
    Term,
    depends,
    free_atoms,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Span


def checked(primitive: Term | None, x: Term, context: Context) -> Term | None:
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


def by_rules(key: Term, cofactor: Term, span: Span, substitute: bool = True) -> Term | None:
    x, inside = span.variable, span.inside
    rules: list[Callable[[], Term | None]] = [
        lambda: _exponential_polynomial(key, cofactor, x, inside),
        lambda: _power_and_exponential(key * cofactor, x, inside),
        lambda: _rational(cofactor, x, inside) if key == 1 else None,
        lambda: by_chain_rule(key * cofactor, x, inside),
        lambda: _by_parts(key, cofactor, span),
        lambda: _by_substitution(key * cofactor, span) if substitute else None,
    ]
    found = (checked(inside.attempt(rule), x, inside) for rule in rules)
    return next((each for each in found if each is not None), None)


def without_substitution(term: Term, span: Span) -> Term | None:
    parts = shapes.classes(term, span.variable, span.inside).items()
    found = [by_rules(key, cofactor, span, substitute=False) for key, cofactor in parts]
    return None if None in found else sympy.Add(*found)


def _exponential_polynomial(key: Term, cofactor: Term, x: Term, context: Context) -> Term | None:
    """A polynomial times exp(b x), with or without a sine or cosine, or times exp(b x - a x^2)."""
    exponent, others = ZERO, []
    for base, power in shapes.powers(key):
        if depends(base, x):
            others.append(base**power)
        else:
            exponent += power * sympy.log(base)
    coefficients, shape = (shapes.polynomial(each, x, context) for each in (cofactor, exponent))
    if coefficients is None or shape is None or len(others) > 1:
        return None
    if max(shape, default=0) > (1 if others else 2):
        return None
    b, a = shape.get(1, ZERO), -shape.get(2, ZERO)
    if others:
        (wave,) = others
        is_wave = isinstance(wave, sympy.sin | sympy.cos)
        if not is_wave or not (line := shapes.line(angle := wave.args[0], x, context)):
            return None
        complex_factor = _times_exp(coefficients, b + sympy.I * line.slope, x)
        p, q = algebra.real_and_imaginary(complex_factor, context)
        if isinstance(wave, sympy.cos):
            return key / wave * (p * wave - q * sympy.sin(angle))
        return key / wave * (p * wave + q * sympy.cos(angle))
    if a == 0 and b == 0:
        return key * sympy.Add(*(c * _of_power(x, n) for n, c in coefficients.items()))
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


def _of_power(base: Term, power: Term | int) -> Term:
    return sympy.log(base) if power == -1 else base ** (power + 1) / (power + 1)


def _times_exp(coefficients: dict[int, Term], rate: Term, x: Term) -> Term:
    """P with (P exp(rate x))' = polynomial * exp(rate x)."""
    return sympy.Add(
        *(
            c * (-1) ** i * sympy.ff(n, i) * x ** (n - i) / rate ** (i + 1)
            for n, c in coefficients.items()
            for i in range(n + 1)
        )
    )


def powers_of_lines(term: Term, x: Term, context: Context) -> tuple[dict[Term, Term], Term, Term]:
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


def _power_and_exponential(term: Term, x: Term, context: Context) -> Term | None:
    """A polynomial times u^a exp(-b u^p), for a linear u: an incomplete gamma function."""
    powers, exponent, rest = powers_of_lines(term, x, context)
    if len(powers) > 1 or not shapes.is_rational(rest, x):
        return None
    inner_bases = [
        each.base for each in free_atoms(exponent, sympy.Pow) if shapes.line(each.base, x, context)
    ]
    base, a = next(iter(powers.items()), (inner_bases[0] if inner_bases else x, ZERO))
    if not context.holds(base, POSITIVE) or not (line := shapes.line(base, x, context)):
        return None
    u, inner = context.bind("u")
    inner.learn(u, POSITIVE)
    coefficients = shapes.polynomial(rest.xreplace({x: line.solved(u)}), u, inner)
    parts = shapes.linear_pieces(exponent.xreplace({x: line.solved(u)}), u, inner)
    moving = [piece for piece in parts if piece.kernel != 1]
    if coefficients is None or len(moving) > 1:
        return None
    if not moving:
        terms = [c * _of_power(u, a + n) for n, c in coefficients.items()]
    else:
        factors = shapes.powers(moving[0].kernel)
        if any(each != u or depends(power, u) for each, power in factors):
            return None
        b, p = -moving[0].coefficient, sum(power for _, power in factors)
        orders = {algebra.expand((a + n + 1) / p, inner): c for n, c in coefficients.items()}
        terms = [-c * sympy.uppergamma(s, b * u**p) / (p * b**s) for s, c in orders.items()]
    front = sympy.exp(sympy.Add(*(piece.coefficient for piece in parts if piece.kernel == 1)))
    return (front * sympy.Add(*terms) / line.slope).xreplace({u: base})


def _rational(term: Term, x: Term, context: Context) -> Term | None:
    def integrate(hidden: Term) -> Term:
        fractions = sympy.Add.make_args(sympy.apart(hidden, x))
        return sympy.Add(*(_partial_fraction(part, x) for part in fractions))

    return shapes.ask_sympy(integrate, term, x, context)


def _partial_fraction(part: Term, x: Term) -> Term:
    coefficient, kernel = part.as_independent(x, as_Add=False)
    base, power = kernel.as_base_exp()
    if kernel == 1:
        return part * x
    if base.is_polynomial(x) and sympy.degree(base, x) == 1:
        return coefficient / base.diff(x) * _of_power(base, power)
    top, bottom = part.as_numer_denom()
    if sympy.degree(bottom, x) != 2:
        return sympy.integrate(part, x)
    (a, b, c), slope = sympy.Poly(bottom, x).all_coeffs(), top.diff(x)
    root = sympy.sqrt(sympy.factor(4 * a * c - b**2))
    arctangent = (
        (top.subs(x, 0) - slope * b / (2 * a)) * 2 / root * sympy.atan((2 * a * x + b) / root)
    )
    return slope / (2 * a) * sympy.log(bottom) + arctangent


def by_chain_rule(term: Term, x: Term, context: Context) -> Term | None:
    """Guess F from the factors, as u^(n + 1) from u^n, and see if term / F' is constant."""
    moving = [factor for factor in sympy.Mul.make_args(term) if depends(factor, x)]
    exponentials = [factor for factor in moving if isinstance(factor, sympy.exp)]
    if term.has(Applied) and exponentials:
        if len(moving) > len(exponentials) + 1:
            return None
        return _multiple_of(sympy.Mul(*exponentials), term, x, context)
    candidates: list[Term] = []
    factors = algebra.factors(term, context)[1]
    for factor, power in factors:
        base, exponent = factor.as_base_exp()
        if isinstance(factor, Applied) and (derivatives := factor.function.derivatives):
            candidates.append(replace(factor.function, derivatives=derivatives[1:])(*factor.args))
        if (record := records.record_of(factor)) and record.primitive:
            candidates.append(records.term_of(record.primitive, records.names_of(factor)))
        if not shapes.is_rational(base, x) or (exponent != 1 and base != sympy.E):
            whole = sum(p * f.as_base_exp()[1] for f, p in factors if f.as_base_exp()[0] == base)
            candidates.append(sympy.log(base) if whole == -1 else base ** (whole + 1))
        elif base is sympy.E:
            candidates.append(factor**power)
    candidates.append(sympy.Mul(*(each for each in candidates if isinstance(each, sympy.exp))))
    needed = _moving_functions(term, x)
    for each in dict.fromkeys(candidates):
        if depends(each, x) and not each.has(SumAtom) and needed <= _moving_functions(each, x):
            found = context.probe(lambda: _multiple_of(each, term, x, context))
            if found is not None:
                return found
    return None


def _moving_functions(term: Term, x: Term) -> set[str]:
    return shapes.function_names(shapes.separate(term, x)[1])


def _multiple_of(candidate: Term, term: Term, x: Term, context: Context) -> Term | None:
    """The constant multiple of the candidate whose derivative is the term, if there is one."""
    if (built := checked(candidate, x, context)) is None:
        return None
    factor = shapes.ratio(term, calculus.derivative(built, x, context), x, context)
    return None if factor is None else factor * candidate


def _by_parts(key: Term, cofactor: Term, span: Span) -> Term | None:
    """Differentiate a logarithm, an arctangent or an error or gamma function away."""
    chosen = [f**n for f, n in shapes.powers(key) if _suits_parts(f) and n in (1, 2, 3)]
    if len(chosen) != 1:
        return None
    (u,) = chosen
    v = without_substitution(key * cofactor / u, span)
    if v is None or any(map(_suits_parts, v.atoms(sympy.Function))):
        return None
    rest = without_substitution(v * calculus.derivative(u, span.variable, span.inside), span)
    return None if rest is None else u * v - rest


def _suits_parts(term: Term) -> bool:
    record = records.record_of(term)
    return record is not None and record.by_parts


def _by_substitution(term: Term, span: Span) -> Term | None:
    """Try y = log(x), y = exp(c x) and y = sqrt(x)."""
    x, inside = span.variable, span.inside
    changes: list[tuple[Term, Callable[[Term], Term]]] = []
    if term.has(sympy.log(x)):
        changes.append((sympy.log(x), sympy.exp))
    if (line := next(shapes.exponents(term, x, inside), None)) and inside.holds(
        line.slope, NONZERO
    ):
        changes.append((sympy.exp(line.slope * x), lambda y: sympy.log(y) / line.slope))
    if term.has(sympy.sqrt(x), 1 / sympy.sqrt(x)):
        changes.append((sympy.sqrt(x), lambda y: y**2))
    for forward, backward in changes:
        y, inner = inside.bind("y")
        inner.learn(y - forward, VANISHING)  # so y has the range that x gives it
        slope = calculus.derivative(forward, x, inside)
        moved = functions.rebuild(term / slope, inner, {x: backward(y)})
        found = without_substitution(moved, replace(span, variable=y, inside=inner))
        if found is not None:
            return found.xreplace({y: forward})
    return None


def by_sympy(term: Term, x: Term, context: Context) -> Term | None:
    def integrate(hidden: Term) -> Term:
        found = manualintegrate(hidden, x)
        if found.has(sympy.Integral):
            found = sympy.integrate(hidden, x, conds="none", meijerg=False, heurisch=False)
        return found.replace(sympy.Piecewise, lambda *pieces: pieces[0][0])

    return checked(shapes.ask_sympy(integrate, term, x, context), x, context)
