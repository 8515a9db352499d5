"""Rational functions of generators, reduced by the relations that those obey.

Nothing here depends on a context.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import sympy
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly

from symq.numeric.rational_functions import MAX_DEGREE, Field, RationalFunction, generators_of
from symq.proof.trusted.terms.atoms import (
    CACHE_SIZE,
    ONE,
    ZERO,
    IsPositive,
    IsZero,
    Term,
    Unproved,
    depends,
    sort_key,
)

Factored = tuple[Term, list[tuple[Term, int]]]  # a rational, and factors with their powers


@dataclass(frozen=True)
class Generator:
    """The atom `base ** exponent`, under a plain symbol that SymPy will not combine.

    A rational power of the symbol multiplies the exponent; it is fractional only if base >= 0.
    """

    base: Term
    exponent: Term = ONE
    radicand: Term | None = None  # the base in generators, if the symbol stands only under a root

    def power(self, multiple: Term | int) -> Term:
        return self.base ** (self.exponent * multiple)


GENERATORS: dict[Term, Generator] = {}
_QUOTIENTS: dict[Term, Quotient] = {}


@cache
def symbol_for(generator: Generator) -> Term:
    # The name fixes the order of the generators, and with it the sign of each factor.
    symbol = sympy.Dummy(f"{sort_key(generator.base)}^{sort_key(generator.exponent)}")
    GENERATORS[symbol] = generator
    return symbol


@lru_cache(CACHE_SIZE)
def decode(coded: Term) -> Term:
    base, exponent = coded.as_base_exp()
    if base in GENERATORS:
        return GENERATORS[base].power(exponent)
    return coded.func(*map(decode, coded.args)) if coded.args else coded


class Quotient:
    """Arithmetic on generators as one quotient of FLINT polynomials in lowest terms."""

    def __init__(self, coded: Term, tick: Callable[[], None]) -> None:
        self.tick = tick
        self._monomials: dict[Term | None, list[Term]] = {}
        generators = sorted(_generators(coded, set()), key=lambda pair: pair[0].name)
        self.field = Field(generators, lambda *_: tick())
        try:
            reduced = self._reduce(*self.field.fraction(coded))
        except ZeroDivisionError:
            raise Unproved("a denominator vanishes") from None
        except OverflowError as error:
            raise Unproved(str(error)) from None
        # Over the integers, python-flint 0.9 cannot sort factors with long coefficients.
        rationals = fmpq_mpoly_ctx.from_context(self.field.one.context())
        self.numerator = fmpq_mpoly(reduced.numerator, rationals)
        self.denominator = fmpq_mpoly(reduced.denominator, rationals)

    @staticmethod
    def of(coded: Term, tick: Callable[[], None]) -> Quotient:
        """`tick` is called now and then, and may raise to end the work."""
        if coded not in _QUOTIENTS:
            if len(_QUOTIENTS) > CACHE_SIZE:
                _QUOTIENTS.clear()
            _QUOTIENTS[coded] = Quotient(coded, tick)
        return _QUOTIENTS[coded]

    def _relation(self, symbol: Term) -> tuple[int, tuple[fmpz_mpoly, fmpz_mpoly]] | None:
        """A power of the symbol's variable, and the quotient that it equals."""
        generator, field, one = GENERATORS.get(symbol), self.field, self.field.one
        if generator is None:
            return None
        if generator.radicand is not None:
            return field.roots[symbol], field.fraction(generator.radicand)
        if generator.base is sympy.I:
            return (2, (-one, one)) if generator.exponent == 1 else (4, (one, one))
        if generator.base == -1:
            return 2, (one, one)
        if isinstance(generator.base, IsPositive | IsZero) and generator.exponent == 1:
            return 2, (field.variables[symbol], one)
        return None

    def _reduce(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> RationalFunction:
        variables = enumerate(self.field.variables.items())
        relations = [(i, x, r) for i, (symbol, x) in variables if (r := self._relation(symbol))]
        changed = True
        while changed:
            changed = False
            for index, variable, (degree, (a, b)) in relations:
                while max(top.degrees()[index], bottom.degrees()[index]) >= degree:
                    self.tick()
                    power = variable**degree
                    top, bottom = (p // power * a + p % power * b for p in (top, bottom))
                    changed = True
        return RationalFunction(self.field, top, bottom)

    @cached_property
    def factored(self) -> Factored:
        if self.numerator.is_zero():
            return ZERO, []
        (a, above), (b, below) = self.numerator.factor(), self.denominator.factor()
        parts = [(self.field.expression(factor), int(power)) for factor, power in above]
        parts += [(self.field.expression(factor), -int(power)) for factor, power in below]
        return sympy.Rational(int((a / b).p), int((a / b).q)), parts

    @cached_property
    def decoded(self) -> Factored:
        return self.factored[0], [(decode(factor), power) for factor, power in self.factored[1]]

    @cached_property
    def product(self) -> Term:
        coefficient, parts = self.decoded
        product: Term = sympy.Mul(coefficient, *(factor**power for factor, power in parts))
        return product

    @cached_property
    def expanded(self) -> Term:
        total: Term = sympy.Add(*self.monomials(None))
        return total

    def monomials(self, about: Term | None) -> list[Term]:
        if about not in self._monomials:
            self._monomials[about] = self._divided_out(about)
        return self._monomials[about]

    def _divided_out(self, about: Term | None) -> list[Term]:
        content, below = self.denominator.factor()
        divisor, divided, kept = self.denominator**0, [], []
        for factor, power in below:
            decoded = decode(self.field.expression(factor))
            if len(factor) > 1 and (about is None or depends(decoded, about)):
                divisor *= factor**power
                divided.append(decoded ** -int(power))
            else:
                kept.append(decoded ** -int(power))
        quotient, remainder = divmod(self.numerator / content, divisor)
        return [sympy.Mul(decode(part), *kept) for part in self.field.terms(quotient)] + [
            sympy.Mul(decode(part), *kept, *divided) for part in self.field.terms(remainder)
        ]


def _generators(coded: Term, seen: set[Term]) -> Iterator[tuple[Term, int]]:
    """The symbols of `coded` and of their radicands, each with a root that is taken of it."""
    for symbol, root in generators_of(coded):
        if symbol.is_Pow:
            raise Unproved("a polynomial has degree above {}", MAX_DEGREE)
        if not symbol.is_Symbol:
            raise Unproved("a denominator vanishes")
        yield symbol, root
        if symbol not in seen and symbol in GENERATORS:
            seen.add(symbol)
            if (radicand := GENERATORS[symbol].radicand) is not None:
                yield from _generators(radicand, seen)
