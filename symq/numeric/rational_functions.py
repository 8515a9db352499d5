"""The one arithmetic of rational functions: from SymPy to FLINT's polynomials, and back.

The prover's rules rest on this module, so it is trusted code.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cmp_to_key, reduce

import sympy
from flint import fmpq, fmpq_mpoly, fmpz, fmpz_mpoly, fmpz_mpoly_ctx

MAX_DEGREE = 2000

Powers = tuple[int, ...]


def generators_of(expression: sympy.Expr) -> Iterator[tuple[sympy.Expr, int]]:
    """The parts of which `expression` is a rational function, each with the root taken of it.

    A part is a symbol, or something else that is not arithmetic, such as exp(x) or sqrt(2).

    >>> x = sympy.Symbol("x")
    >>> list(generators_of(1 / (1 + sympy.sqrt(x))))
    [(x, 2)]
    """
    if expression.is_Add or expression.is_Mul or expression.is_Rational:
        for arg in expression.args:
            yield from generators_of(arg)
        return
    base, exponent = expression.args if expression.is_Pow else (expression, None)
    if exponent is None or not exponent.is_Rational or abs(exponent.p) > MAX_DEGREE:
        yield expression, 1
    elif exponent.is_Integer:
        yield from generators_of(base)
    else:
        yield (base, exponent.q) if base.is_Symbol else (expression, 1)


class Field:
    """The rational functions of `generators`, which are treated as independent variables.

    The variable of a generator is the root of it that all its given roots are powers of.
    `on_product` sees the factors before each product, and may raise to end the work. A division
    by 0 raises ZeroDivisionError, and a power above MAX_DEGREE raises OverflowError.
    """

    def __init__(
        self,
        generators: Sequence[tuple[sympy.Expr, int]],
        on_product: Callable[[fmpz_mpoly, fmpz_mpoly], None] = lambda *_: None,
    ) -> None:
        self.roots: dict[sympy.Expr, int] = {}
        for generator, root in generators:
            self.roots[generator] = math.lcm(self.roots.get(generator, 1), root)
        ring = fmpz_mpoly_ctx.get(("x", max(len(self.roots), 1)), "lex")
        self.one = ring.constant(1)
        self.variables = dict(zip(self.roots, ring.gens(), strict=False))
        self._on_product = on_product
        # Then no terms combine, and sums in SymPy's own order need not be evaluated.
        self._independent = all(generator.is_Symbol for generator in self.roots)
        self._monomials: dict[Powers, sympy.Expr] = {}
        self._sums: dict[tuple[tuple[Powers, fmpz | fmpq], ...], sympy.Expr] = {}

    def times(self, left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
        self._on_product(left, right)
        return left * right

    def product(self, factors: Iterable[fmpz_mpoly]) -> fmpz_mpoly:
        first, *others = list(factors) or [self.one]
        return reduce(self.times, others, first)

    def fraction(self, expression: sympy.Expr) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """A numerator and a denominator of `expression`. They may share a factor."""
        if expression.is_Rational:
            return self.one * expression.p, self.one * expression.q
        if expression.is_Add:
            numerators, denominator = self.over_common_denominator(expression.args)
            return sum(numerators), denominator
        if expression.is_Mul:
            tops, bottoms = zip(*map(self.fraction, expression.args), strict=True)
            return self.product(tops), self.product(bottoms)
        if expression in self.variables:
            return self._power(self.variables[expression], self.roots[expression]), self.one
        base, exponent = expression.args
        if base in self.variables:
            parts, power = (self.variables[base], self.one), int(exponent * self.roots[base])
        else:
            parts, power = self.fraction(base), int(exponent)
        numerator, denominator = parts if power >= 0 else parts[::-1]
        if denominator.is_zero():
            raise ZeroDivisionError
        return self._power(numerator, abs(power)), self._power(denominator, abs(power))

    def over_common_denominator(
        self, expressions: Iterable[sympy.Expr]
    ) -> tuple[list[fmpz_mpoly], fmpz_mpoly]:
        """The numerators of `expressions`, and the denominator that they then share."""
        fractions, common = list(map(self.fraction, expressions)), self.one
        for _, denominator in fractions:
            common = self.times(common, denominator / common.gcd(denominator))
        return [self.times(top, common / bottom) for top, bottom in fractions], common

    def terms(self, polynomial: fmpz_mpoly | fmpq_mpoly) -> list[sympy.Expr]:
        return [self._term(*term) for term in polynomial.terms()]

    def expression(self, polynomial: fmpz_mpoly | fmpq_mpoly) -> sympy.Expr:
        # Probabilities share their denominator, and SymPy is slow to build it.
        if (key := tuple(polynomial.terms())) not in self._sums:
            terms = sorted(self.terms(polynomial), key=cmp_to_key(sympy.Basic.compare))
            self._sums[key] = sympy.Add(*terms, evaluate=not self._independent)
        return self._sums[key]

    def _power(self, base: fmpz_mpoly, exponent: int) -> fmpz_mpoly:
        if exponent > MAX_DEGREE:
            raise OverflowError(f"a polynomial has degree above {MAX_DEGREE}")
        if len(base) <= 1 or exponent <= 1:
            return base**exponent
        half = self._power(base, exponent // 2)
        return self.product([half, half, base] if exponent % 2 else [half, half])

    def _term(self, powers: Powers, rational: fmpz | fmpq) -> sympy.Expr:
        if powers not in self._monomials:
            roots = zip(self.roots.items(), powers, strict=False)
            factors = (x ** sympy.Rational(int(n), root) for (x, root), n in roots if n)
            self._monomials[powers] = sympy.Mul(*factors)
        monomial = self._monomials[powers]
        coefficient = sympy.Rational(int(rational.numerator), int(rational.denominator))
        if coefficient == 1 or monomial == 1 or not self._independent:
            return coefficient * monomial
        return sympy.Mul(coefficient, *sympy.Mul.make_args(monomial), evaluate=False)


class RationalFunction:
    """An element of `field` in lowest terms. In SymPy, repeated division nests without end."""

    def __init__(self, field: Field, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> None:
        if denominator.is_zero():
            raise ZeroDivisionError
        common = numerator.gcd(denominator) * (1 if denominator.leading_coefficient() > 0 else -1)
        self.field = field
        self.numerator, self.denominator = numerator / common, denominator / common

    def expression(self) -> sympy.Expr:
        """The quotient, with what the terms of each side share taken out."""
        if self.numerator.is_zero():
            return sympy.S.Zero
        top, bottom = (
            map(self.field.expression, (side.term_content(), side / side.term_content()))
            for side in (self.numerator, self.denominator)
        )
        return sympy.Mul(*top, *(factor**-1 for factor in bottom))

    def __add__(self, other: RationalFunction | int) -> RationalFunction:
        one, times = self.field.one, self.field.times
        a, b = one * other.numerator, one * other.denominator
        total = times(self.numerator, b) + times(a, self.denominator)
        return RationalFunction(self.field, total, times(self.denominator, b))

    def __mul__(self, other: RationalFunction | int) -> RationalFunction:
        one, times = self.field.one, self.field.times
        a, b = one * other.numerator, one * other.denominator
        return RationalFunction(self.field, times(self.numerator, a), times(self.denominator, b))

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: int) -> RationalFunction:
        return RationalFunction(self.field, self.denominator * other, self.numerator)

    def __truediv__(self, other: RationalFunction | int) -> RationalFunction:
        one = self.field.one
        return self * RationalFunction(self.field, one * other.denominator, one * other.numerator)

    def __pow__(self, exponent: int) -> RationalFunction:
        """For an exponent of 0 or more."""
        return RationalFunction(self.field, self.numerator**exponent, self.denominator**exponent)
