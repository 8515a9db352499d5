"""Rational functions of generators, in FLINT. Nothing here depends on a context."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from symq.proof.core.terms import CACHE_SIZE, NIL, ONE, IsPositive, IsZero, Term, Unproved, depends

MAX_DEGREE = 2000
Factored = tuple[Term, list[tuple[Term, int]]]  # a rational, and factors with their powers


@dataclass(frozen=True)
class Generator:
    """The atom `base ** exponent`, under a plain symbol that SymPy will not combine.

    A rational power of the symbol multiplies the exponent; it is fractional only if base >= 0.
    """

    base: Term
    exponent: Term = ONE
    radicand: Term = None  # the base in generators, if the symbol stands only under a root

    def power(self, multiple: Term) -> Term:
        return self.base ** (self.exponent * multiple)


GENERATORS: dict[Term, Generator] = {}
_QUOTIENTS: dict[Term, Quotient] = {}


@cache
def symbol_for(generator: Generator) -> Term:
    # The name fixes the order of the generators, and with it the sign of each factor.
    symbol = sympy.Dummy(f"{generator.base}^{generator.exponent}")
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
        self.roots: dict[Term, int] = {}  # each variable is this root of its symbol
        self._scan(coded)
        self.symbols = sorted(self.roots, key=lambda symbol: symbol.name)
        self.ring = fmpq_mpoly_ctx.get(("x", max(len(self.symbols), 1)), "lex")
        self.variables = dict(zip(self.symbols, self.ring.gens(), strict=False))
        self.one = self.ring.constant(1)
        self.numerator, self.denominator = self._reduce(*self._quotient(coded))

    @staticmethod
    def of(coded: Term, tick: Callable[[], None]) -> Quotient:
        """`tick` is called now and then, and may raise to end the work."""
        if coded not in _QUOTIENTS:
            if len(_QUOTIENTS) > CACHE_SIZE:
                _QUOTIENTS.clear()
            _QUOTIENTS[coded] = Quotient(coded, tick)
        return _QUOTIENTS[coded]

    def _scan(self, coded: Term) -> None:
        base, exponent = coded.as_base_exp()
        if base.is_Symbol:
            if (
                base not in self.roots
                and base in GENERATORS
                and GENERATORS[base].radicand is not None
            ):
                self._scan(GENERATORS[base].radicand)
            self.roots[base] = math.lcm(self.roots.get(base, 1), exponent.q)
        elif coded.is_Add or coded.is_Mul or coded.is_Pow:
            for arg in coded.args:
                self._scan(arg)
        elif not coded.is_Rational:
            raise Unproved("a denominator vanishes")

    def _quotient(self, coded: Term) -> tuple[Any, Any]:
        if coded.is_Rational:
            return self.one * fmpq(coded.p, coded.q), self.one
        if coded.is_Add or coded.is_Mul:
            self.tick()
            top, bottom = self._quotient(coded.args[0])
            for a, b in map(self._quotient, coded.args[1:]):
                if coded.is_Mul:
                    top, bottom = top * a, bottom * b
                else:
                    common = bottom.gcd(b)
                    top, bottom = top * (b / common) + a * (bottom / common), bottom * (b / common)
            return top, bottom
        base, exponent = coded.as_base_exp()
        top, bottom = (self.variables[base], self.one) if base.is_Symbol else self._quotient(base)
        power = int(exponent * self.roots.get(base, 1))
        if abs(power) > MAX_DEGREE:
            raise Unproved(f"a polynomial has degree above {MAX_DEGREE}")
        if power < 0 and top.is_zero():
            raise Unproved("a denominator vanishes")
        return (top**power, bottom**power) if power >= 0 else (bottom**-power, top**-power)

    def _relation(self, symbol: Term) -> tuple[int, tuple[Any, Any]] | None:
        """A power of the symbol's variable, and the quotient that it equals."""
        generator = GENERATORS.get(symbol)
        if generator is None:
            return None
        if generator.radicand is not None:
            return self.roots[symbol], self._quotient(generator.radicand)
        if generator.base is sympy.I:
            return (
                (2, (-self.one, self.one)) if generator.exponent == 1 else (4, (self.one, self.one))
            )
        if generator.base == -1:
            return 2, (self.one, self.one)
        if isinstance(generator.base, IsPositive | IsZero) and generator.exponent == 1:
            return 2, (self.variables[symbol], self.one)
        return None

    def _reduce(self, top: Any, bottom: Any) -> tuple[Any, Any]:
        relations = [(i, r) for i, s in enumerate(self.symbols) if (r := self._relation(s))]
        changed = True
        while changed:
            changed = False
            for index, (degree, (a, b)) in relations:
                while max(top.degrees()[index], bottom.degrees()[index]) >= degree:
                    self.tick()
                    power = self.ring.gen(index) ** degree
                    top, bottom = (p // power * a + p % power * b for p in (top, bottom))
                    changed = True
        if bottom.is_zero():
            raise Unproved("a denominator vanishes")
        common = top.gcd(bottom)
        return top / common, bottom / common

    def _summands(self, polynomial: Any) -> list[Term]:
        return [
            sympy.Mul(
                sympy.Rational(int(coefficient.p), int(coefficient.q)),
                *(
                    symbol ** sympy.Rational(int(power), self.roots[symbol])
                    for symbol, power in zip(self.symbols, powers, strict=False)
                    if power
                ),
            )
            for powers, coefficient in polynomial.terms()
        ]

    def _factor(self, polynomial: Any) -> tuple[Any, list[tuple[Any, int]]]:
        coefficient, parts = polynomial.factor()
        return coefficient, [(factor, int(power)) for factor, power in parts]

    def _coded(self, polynomial: Any) -> Term:
        return sympy.Add(*self._summands(polynomial))

    @cached_property
    def factored(self) -> Factored:
        if self.numerator.is_zero():
            return NIL, []
        (a, above), (b, below) = self._factor(self.numerator), self._factor(self.denominator)
        parts = [(self._coded(factor), power) for factor, power in above]
        parts += [(self._coded(factor), -power) for factor, power in below]
        return sympy.Rational(int((a / b).p), int((a / b).q)), parts

    def monomials(self, about: Term) -> list[Term]:
        content, below = self._factor(self.denominator)
        divisor, divided, kept = self.one, [], []
        for factor, power in below:
            decoded = decode(self._coded(factor))
            if len(factor) > 1 and (about is None or depends(decoded, about)):
                divisor *= factor**power
                divided.append(decoded**-power)
            else:
                kept.append(decoded**-power)
        quotient, remainder = divmod(self.numerator / content, divisor)
        return [sympy.Mul(decode(part), *kept) for part in self._summands(quotient)] + [
            sympy.Mul(decode(part), *kept, *divided) for part in self._summands(remainder)
        ]
