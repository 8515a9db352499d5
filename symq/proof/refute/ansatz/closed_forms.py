"""Sums, integrals and limits of polynomials times exponentials, with unknown parameters.

Each function adds to `system` what the parameters must meet for its result to exist.
"""

from collections.abc import Iterator
from functools import lru_cache

import sympy

from symq.proof.refute.ansatz.elimination import System
from symq.proof.trusted.terms.atoms import Term, depends


class NoForm(Exception):
    """The search cannot work this out."""


@lru_cache(4096)
def slope(value: Term, x: Term, order: int = 1) -> Term:
    """The derivative. SymPy's own takes ten times as long, as it tries to simplify."""
    if order != 1:
        return slope(slope(value, x), x, order - 1) if order else value
    if value == x or not depends(value, x):
        return sympy.Integer(value == x)
    if value.is_Add:
        return sympy.Add(*(slope(arg, x) for arg in value.args))
    if value.is_Mul:
        args = value.args
        terms = ((*args[:i], slope(arg, x), *args[i + 1 :]) for i, arg in enumerate(args))
        return sympy.Add(*(sympy.Mul(*term) for term in terms if 0 not in term))
    if isinstance(value, sympy.exp):
        return value * slope(value.exp, x)
    if value.is_Pow and not depends(value.exp, x):
        base, exponent = value.args
        if exponent.is_Rational:
            return exponent * base ** (exponent - 1) * slope(base, x)
        return sympy.Mul(exponent, value, slope(base, x) / base, evaluate=False)
    return value.diff(x)


def _terms(value: Term, x: Term) -> Iterator[tuple[Term, int, Term, Term, Term | None]]:
    """Each term as c * x^m * r^x * exp(a*x) / (x + s)!. The last is None without a factorial."""
    found: dict[tuple[int, Term, Term, Term | None], Term] = {}
    for term in _distributed(value, x):
        factor, degree, ratio, rate, shift = sympy.S.One, 0, sympy.S.One, sympy.S.Zero, None
        for part in sympy.Mul.make_args(term):
            base, exponent = part.as_base_exp()
            if not part.has(x):
                factor *= part
            elif base == x and exponent.is_Integer and exponent > 0:
                degree += int(exponent)
            elif isinstance(base, sympy.factorial) and exponent == -1 and shift is None:
                if not (shift := base.args[0] - x).is_Integer:
                    raise NoForm
            elif base.has(x) or (step := slope(exponent, x)).has(x):
                raise NoForm
            else:
                factor *= base ** exponent.subs(x, 0)
                if base is sympy.E:
                    rate += step
                else:
                    ratio *= base**step
        key = degree, ratio, sympy.expand(rate), shift
        found[key] = found.get(key, 0) + factor
    return ((factor, *key) for key, factor in found.items() if factor != 0)


def _distributed(value: Term, x: Term) -> list[Term]:
    """The terms of `value`, multiplied out only as far as x needs."""
    if not value.has(x):
        return [] if value == 0 else [value]
    if value.is_Add:
        return [term for arg in value.args for term in _distributed(arg, x)]
    factors = value.args if value.is_Mul else []
    if value.is_Pow and value.base.is_Add and value.exp.is_Integer and 0 < value.exp < 6:
        factors = [value.base] * int(value.exp)
    terms = [sympy.S.One] if factors else [value]
    for factor in factors:
        terms = [a * b for a in terms for b in _distributed(factor, x)]
    return terms


def series(body: Term, k: Term, first: int, system: System) -> Term:
    """The sum over k from `first` on."""
    total, r = sympy.S.Zero, sympy.Symbol("#r")
    for factor, degree, ratio, rate, shift in _terms(body, k):
        ratio *= sympy.exp(rate)
        if shift is None and ratio == 1:
            system.require(factor, "=")
            continue
        if shift is None:
            system.require(1 - ratio**2, ">")
            value = r**first / (1 - r)
        else:
            head = (r**j / sympy.factorial(j) for j in range(first + shift))
            value = (sympy.exp(r) - sympy.Add(*head)) / r**shift
        for _ in range(degree):
            value = r * slope(value, r)
        total += factor * value.xreplace({r: ratio})
    return total


def integral(body: Term, x: Term, low: Term, high: Term, system: System) -> Term:
    total = sympy.S.Zero
    for factor, degree, ratio, rate, shift in _terms(body, x):
        if shift is not None or ratio != 1:
            raise NoForm
        if rate == 0:
            primitive = x ** (degree + 1) / (degree + 1)
        else:
            parts = (
                (-1) ** j * slope(x**degree, x, j) / rate ** (j + 1) for j in range(degree + 1)
            )
            primitive = sympy.exp(rate * x) * sympy.Add(*parts)
        for end, side in ((high, 1), (low, -1)):
            if not end.is_infinite:
                total += side * factor * primitive.xreplace({x: end})
            elif rate == 0:
                system.require(factor, "=")
            else:
                system.require(rate * sympy.sign(end), "<")
    return total


def limit(body: Term, x: Term, place: Term, system: System) -> Term:
    if not place.is_infinite:
        above, below = sympy.fraction(sympy.together(body))
        for _ in range(3):  # L'Hôpital's rule
            if sympy.expand(below.xreplace({x: place})) != 0:
                return (above / below).xreplace({x: place})
            system.require(above.xreplace({x: place}), "=")
            above, below = slope(above, x), slope(below, x)
        raise NoForm
    total = sympy.S.Zero
    for factor, degree, ratio, rate, shift in _terms(body.xreplace({x: sympy.sign(place) * x}), x):
        if shift is not None:
            continue
        if rate != 0 or ratio != 1:
            system.require(-rate if ratio == 1 else 1 - ratio**2, ">")  # it must decay
        elif degree:
            system.require(factor, "=")
        else:
            total += factor
    return total
