"""Polynomials in the rates and in named roots: their signs, their zeros and their short forms."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TypeAlias

import sympy
from flint import fmpz_mpoly

from symq.errors import NoMethodError
from symq.markov.derived.argument import signed_product
from symq.numeric.rational_functions import Field, generators_of

Poly: TypeAlias = fmpz_mpoly
Fraction = tuple[Poly, Poly]

MAX_TERMS = 8_000  # of one polynomial
MAX_WORK = 15_000_000  # products of two terms
_SPARE = 10  # variables for roots and for sums
_MOST_SIGNED_TERMS = 400  # the sign of a longer polynomial is not sought


def too_large() -> NoMethodError:
    return NoMethodError(
        "the formula is too large; give numbers for more of the rates, or use eval"
    )


class Algebra:
    """The polynomials in which the `parts` are written. Their symbols are positive, `z` is below 1,
    and the `counters` are at least their values.

    A root is one more variable. It is tied to the rates only in `is_zero`, `sign` and `shortened`.
    """

    def __init__(
        self, parts: Iterable[sympy.Expr], z: sympy.Symbol, counters: Mapping[sympy.Symbol, int]
    ) -> None:
        found = {pair for part in (*parts, z, *counters) for pair in generators_of(part)}
        self._spare = [sympy.Dummy() for _ in range(_SPARE)]
        generators = [*sorted(found, key=sympy.default_sort_key), *((x, 1) for x in self._spare)]
        self._work = 0
        self._field = Field(generators, self._count)
        self.one, self.times = self._field.one, self._field.times
        self._places = {x: place for place, x in enumerate(self._field.variables)}
        self._stand_ins: dict[sympy.Expr, sympy.Expr] = {}
        self._roots: list[tuple[int, Poly]] = []  # each polynomial may hold the earlier roots
        self._signs: dict[str, int] = {}
        self.z = self.place(z)
        self._rates = [self.place(x) for x, _ in found if x.is_Symbol and x not in (z, *counters)]
        self._rates.sort()
        self._positive = {self.place(x) for x, _ in found if _is_positive(x)} | {self.z}
        # After these substitutions, all that is known of the variables is that they are positive.
        self._charts = [(self.z, self.variable(self.z), self.variable(self.z) + 1)]
        for place, least in zip(map(self.place, counters), counters.values(), strict=True):
            self._charts.append((place, self.variable(place) + least, self.one))

    def place(self, symbol: sympy.Expr) -> int:
        return self._places[self._stand_ins.get(symbol, symbol)]

    def variable(self, place: int) -> Poly:
        return self.one.context().gen(place)

    def extend(self, part: sympy.Expr, *, is_positive: bool = False) -> int:
        """Let `part` be a variable, and give its place."""
        if part not in self._stand_ins and part not in self._places:
            if not self._spare:
                raise too_large()
            self._stand_ins[part] = self._spare.pop()
        if is_positive or (not part.is_Symbol and _is_positive(part)):
            self._positive.add(self.place(part))
        return self.place(part)

    def add_root(self, place: int, polynomial: Poly, side: int) -> None:
        """The variable is a root. With a `side` of 1 or -1, it lies between 0 and that."""
        self._roots.append((place, polynomial))
        if side:
            self._positive.add(place)
            self._charts.append((place, side * self.variable(place), self.variable(place) + 1))

    def fraction(self, expression: sympy.Expr) -> Fraction:
        """In lowest terms."""
        return lowest(*self._field.fraction(self._inner(expression)))

    def numerators(self, expressions: Iterable[sympy.Expr]) -> list[Poly]:
        """Over a common denominator."""
        return self._field.over_common_denominator(map(self._inner, expressions))[0]

    def tidy(self, expression: sympy.Expr) -> sympy.Expr:
        return self.quotient(*self.fraction(expression))

    def quotient(self, top: Poly, bottom: Poly) -> sympy.Expr:
        top, bottom = lowest(top, bottom)
        above, below = self.expression(top), self.expression(bottom)
        return signed_product(above, *(1 / factor for factor in sympy.Mul.make_args(below)))

    def expression(self, polynomial: Poly) -> sympy.Expr:
        """Factored, with each factor positive if its sign is known."""
        if polynomial.is_zero():
            return sympy.S.Zero
        constant, factors = polynomial.factor()
        parts = [sympy.Integer(int(constant))]
        for factor, power in factors:
            sign = self._factor_sign(factor) or 1
            parts += [sympy.Integer(sign**power), self._collected(sign * factor) ** int(power)]
        return signed_product(*parts)

    def divide(self, dividend: Poly, divisor: Poly, place: int) -> tuple[Poly, Poly, Poly]:
        """(q, r, s) such that s dividend = q divisor + r, in the variable at `place`."""
        x, degree = self.variable(place), divisor.degrees()[place]
        lead = coefficients(divisor, place)[-1]
        quotient, scale = self.one * 0, self.one
        while not dividend.is_zero() and (excess := dividend.degrees()[place] - degree) >= 0:
            top, factor = lowest(coefficients(dividend, place)[-1], lead)
            dividend = self.times(dividend, factor) - self.times(top * x**excess, divisor)
            quotient, scale = self.times(quotient, factor) + top * x**excess, scale * factor
        return quotient, dividend, scale

    def is_zero(self, polynomial: Poly) -> bool:
        return bool(self._reduced(polynomial)[0].is_zero())

    def substituted(self, polynomial: Poly, place: int, top: Poly, bottom: Poly) -> Fraction:
        """With top/bottom for the variable at `place`."""
        *lower, total = coefficients(polynomial, place)
        scale = self.one
        for coefficient in reversed(lower):
            scale = self.times(scale, bottom)
            total = self.times(total, top) + self.times(coefficient, scale)
        return total, scale

    def sign(self, polynomial: Poly) -> int:
        """1 or -1 where the assumptions show it, and else 0."""
        sign, doubtful = self.split(polynomial)
        return 0 if doubtful else sign

    def split(self, polynomial: Poly) -> tuple[int, list[tuple[Poly, int]]]:
        """The sign of the factors whose sign is known, and the others with their powers."""
        constant, factors = polynomial.factor()
        sign, doubtful = int(constant > 0) - int(constant < 0), []
        for factor, power in factors:
            if own := self._factor_sign(factor):
                sign *= own ** int(power)
            else:
                doubtful.append((factor, int(power)))
        return sign, doubtful

    def is_signed_in_disc(self, factor: Poly) -> bool:
        """Whether it is a + b z with a sign that is the same at -1 and at 1."""
        ends = {self.sign(factor.subs({self.z: end})) for end in (-1, 1)}
        return bool(factor.degrees()[self.z] == 1) and ends in ({1}, {-1})

    def vanishing(self, polynomial: Poly) -> list[Poly]:
        """The factors that are not shown to differ from 0, by their sign or that of their norm."""
        return [factor for factor, _ in self.split(polynomial)[1] if not self._norm_sign(factor)]

    def assume_positive(self, polynomial: Poly) -> sympy.Basic:
        """Take this for granted from now on, and give what it says beyond what was known."""
        sign, doubtful = self.split(polynomial)
        if not doubtful:
            return sympy.S(sign > 0)
        rest = sign * math.prod((factor**power for factor, power in doubtful), start=self.one)
        ring, terms = self.one.context(), rest.to_dict()
        larger = ring.from_dict({powers: c for powers, c in terms.items() if c > 0})
        condition = sympy.Lt(self.expression(larger - rest), self.expression(larger))
        self._signs = {key: known for key, known in self._signs.items() if known}
        if len(doubtful) == 1 and doubtful[0][1] == 1:
            self._signs[str(doubtful[0][0])] = sign
            self._add_chart(self._charted(rest))
        return condition

    def shortened(self, top: Poly, bottom: Poly) -> Fraction:
        """The shortest of the forms that the equations of the roots give to a quotient."""
        best = lowest(top, bottom)
        with suppress(NoMethodError):  # the work has run out, and this form will do
            for _ in self._roots:
                for form in self._other_forms(*best):
                    if form[1].degrees()[self.z] <= best[1].degrees()[self.z]:  # no new poles
                        best = min(best, form, key=self._length)
        return best

    def _other_forms(self, top: Poly, bottom: Poly) -> Iterator[Fraction]:
        for rate in self._eliminations([top, bottom]):
            (above, s), (below, t) = (self.substituted(side, *rate) for side in (top, bottom))
            if not self.is_zero(rate[2]):
                yield lowest(above * t, below * s)
        (above, s), (below, t) = self._reduced(top), self._reduced(bottom)
        top, bottom = lowest(above * t, below * s)
        yield top, bottom
        for place, equation in self._roots if len(top) + len(bottom) < _MOST_SIGNED_TERMS else ():
            # Euclid's algorithm inverts the denominator, and then trades degrees with it.
            *_, (norm, inverse) = self._euclid(equation, bottom, place)
            _, value, scale = self.divide(self.times(top, inverse), equation, place)
            value, scale = lowest(value, scale * norm)
            for rest, factor in self._euclid(equation, value, place):
                if not self.is_zero(factor * scale):
                    yield lowest(rest, factor * scale)

    def _euclid(self, modulus: Poly, value: Poly, place: int) -> Iterator[Fraction]:
        """Pairs (r, t) with r = t value modulo the `modulus`, by falling degree of r."""
        before, now = (modulus, self.one * 0), (value, self.one)
        yield now
        while now[0].degrees()[place] > 0:
            quotient, rest, scale = self.divide(before[0], now[0], place)
            factor = self.times(before[1], scale) - self.times(quotient, now[1])
            before, now = now, lowest(rest, factor)
            yield now

    def _length(self, fraction: Fraction) -> int:
        """A form that may be undefined at some rates counts as longer than it is."""
        factors = (factor for side in fraction for factor, _ in side.factor()[1])
        length = sum(int(sum(powers)) + 1 for factor in factors for powers in factor.monoms())
        for factor in self.vanishing(fraction[1].subs({self.z: 0})):
            has_root = any(factor.degrees()[place] > 0 for place, _ in self._roots)
            length *= 2 if has_root else 5
        return length

    def _eliminations(self, polynomials: Collection[Poly]) -> Iterator[tuple[int, Poly, Poly]]:
        """Each rate that the equation of a root in the polynomials can be solved for."""
        for root, equation in self._roots:
            if any(each.degrees()[root] > 0 for each in polynomials):
                for place in self._rates:
                    if equation.degrees()[place] == 1:
                        constant, slope = coefficients(equation, place)
                        yield place, -constant, slope

    def _reduced(self, polynomial: Poly) -> Fraction:
        scale = self.one
        for place, equation in reversed(self._roots):
            _, polynomial, factor = self.divide(polynomial, equation, place)
            scale *= factor
        return polynomial, scale

    def _norm_sign(self, factor: Poly) -> int:
        roots = [
            (place, equation) for place, equation in self._roots if factor.degrees()[place] > 0
        ]
        if len(roots) != 1 or len(factor) > _MOST_SIGNED_TERMS // 10:
            return 0
        return self._product_sign(factor.resultant(roots[0][1], roots[0][0]))

    def _factor_sign(self, factor: Poly) -> int:
        if len(factor) > _MOST_SIGNED_TERMS:
            return self._plain_sign(factor)
        if (key := str(factor)) not in self._signs:
            self._signs[key] = self._evident_sign(factor)
            for rate in self._eliminations([factor]) if not self._signs[key] else ():
                top, bottom = self.substituted(factor, *rate)
                if sign := self._product_sign(top) * self._product_sign(bottom):
                    self._signs[key] = sign
                    break
        return self._signs[key]

    def _product_sign(self, polynomial: Poly) -> int:
        constant, factors = polynomial.factor()
        signs = (
            (self._signs.get(str(factor)) or self._evident_sign(factor)) ** int(power)
            for factor, power in factors
        )
        return (int(constant > 0) - int(constant < 0)) * math.prod(signs)

    def _evident_sign(self, polynomial: Poly) -> int:
        if len(polynomial) > _MOST_SIGNED_TERMS:
            return 0
        return self._plain_sign(self._charted(polynomial))

    def _charted(self, polynomial: Poly) -> Poly:
        for chart in self._charts:
            if len(polynomial) <= _MOST_SIGNED_TERMS or chart[0] not in self._rates:
                polynomial = self.substituted(polynomial, *chart)[0]
            else:
                return self.one * 0
        return polynomial

    def _plain_sign(self, polynomial: Poly) -> int:
        """That which all terms have, if the variables are positive."""
        used = {place for place, degree in enumerate(polynomial.degrees()) if degree > 0}
        signs = {1 if coefficient > 0 else -1 for coefficient in polynomial.coeffs()}
        return signs.pop() if len(signs) == 1 and used <= self._positive else 0

    def _add_chart(self, positive: Poly) -> None:
        """For a x > b write x = (1 + t) b/a, and for a x < b write x = b/(a (1 + t))."""
        for place in self._rates:
            if positive.degrees()[place] == 1:
                constant, slope = coefficients(positive, place)
                signs, grown = (
                    tuple(map(self._plain_sign, (constant, slope))),
                    self.variable(place) + 1,
                )
                if signs == (-1, 1):
                    return self._charts.append((place, -constant * grown, slope))
                if signs == (1, -1):
                    return self._charts.append((place, constant, -slope * grown))
        return None

    def _collected(self, factor: Poly) -> sympy.Expr:
        """By powers of z, of a sum or of a root, if that is shorter."""
        outer = {inner: part for part, inner in self._stand_ins.items()}
        plain = self._field.expression(factor).xreplace(outer)
        for place in (self.z, *map(self.place, reversed(self._stand_ins))):
            if factor.degrees()[place] > 0 and 2 < len(factor) <= _MOST_SIGNED_TERMS:
                x = self._field.expression(self.variable(place)).xreplace(outer)
                parts = enumerate(map(self.expression, coefficients(factor, place)))
                collected = sympy.Add(*(part * x**power for power, part in parts))
                return min(plain, collected, key=sympy.count_ops)
        return plain

    def _inner(self, expression: sympy.Expr) -> sympy.Expr:
        expression = sympy.S(expression).xreplace(self._stand_ins)
        if new := [x for x, _ in generators_of(expression) if x not in self._places]:
            outer = {inner: part for part, inner in self._stand_ins.items()}
            places = {x: self.extend(x.xreplace(outer)) for x in new}
            return expression.xreplace({x: list(self._places)[i] for x, i in places.items()})
        return expression

    def _count(self, left: Poly, right: Poly) -> None:
        self._work += len(left) * len(right)
        if self._work > MAX_WORK or max(len(left), len(right)) > MAX_TERMS:
            raise too_large()


def lowest(top: Poly, bottom: Poly) -> Fraction:
    common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
    return top / common, bottom / common


def coefficients(polynomial: Poly, place: int) -> Sequence[Poly]:
    """Those of the powers 0, 1, ... of the variable at `place`."""
    x, found = polynomial.context().gen(place), []
    for _ in range(max(int(polynomial.degrees()[place]), 0) + 1):
        found.append(polynomial.subs({place: 0}))
        polynomial = (polynomial - found[-1]) / x
    return found


def _is_positive(part: sympy.Expr) -> bool:
    positive = {symbol: sympy.Dummy(positive=True) for symbol in part.free_symbols}
    return bool(part.xreplace(positive).is_positive)
