"""Laws whose tail is piecewise polynomial."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import Any

from flint import acb, acb_poly, arb, fmpq, fmpq_poly, fmpz

from symq.deferred import numpy, sympy
from symq.errors import InputError
from symq.laws.bounds import Sector
from symq.laws.law import Generator, Law, Samples, TailPiece, symbolic
from symq.laws.parameters import nonnegative
from symq.numeric.precision import Scalar
from symq.numeric.scalars import ball, monotone, power
from symq.numeric.special import lower_gamma


class BoundedLaw(Law):
    """A subclass supplies `polynomial_pieces`, which cover all of its tail."""

    def break_points(self) -> tuple[fmpq, ...]:
        return (fmpq(0), *(piece.end for piece in self.polynomial_pieces()))

    def end(self) -> fmpq:
        return self.break_points()[-1]

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        pieces = self.polynomial_pieces()
        return acb_poly(pieces[piece].polynomial)(z) if piece < len(pieces) else acb(0)

    def tail_bound(self, sector: Sector) -> arb:
        # The triangle inequality, for each piece that `inside` may lie in.
        pieces = (piece for piece in self.polynomial_pieces() if not piece.end <= sector.inside)
        terms = (term for piece in pieces for term in enumerate(piece.polynomial.coeffs()))
        return sum((abs(c) * sector.high**k for k, c in terms), arb(0))

    def continuation_angle(self) -> float:
        return math.pi / 2 if self.is_instant() else 0.0

    def decay_rate(self) -> float:
        return math.inf

    def converges_at(self, s: Scalar) -> bool:
        return True

    def excess_moments(self, x: fmpq, count: int) -> list[Scalar]:
        def integral(j: int, piece: TailPiece) -> fmpq:
            primitive = (piece.polynomial * fmpq_poly([-x, 1]) ** j).integral() / fmpz.fac_ui(j)
            return primitive(max(piece.end, x)) - primitive(max(piece.start, x))

        pieces = self.polynomial_pieces()
        return [sum((integral(j, piece) for piece in pieces), fmpq(0)) for j in range(count)]

    def _cdf(self, x: Scalar) -> Scalar:
        return 1 - self._tail(x)

    def _tail(self, x: Scalar) -> Scalar:
        if isinstance(x, arb):
            return arb(monotone(self.tail, x))
        pieces = self.polynomial_pieces()
        return next((piece.polynomial(x) for piece in pieces if x < piece.end), fmpq(0))

    def _integrated_tail(self, x: Scalar) -> Scalar:
        if isinstance(x, arb):
            return arb(monotone(self.integrated_tail, x))
        return self.excess_moments(x, 1)[0]


class Deterministic(BoundedLaw):
    """The constant `value`, which may be 0; values are certified.

    >>> Deterministic(1.5).cdf(1.5)
    1.0
    """

    name = "deterministic"
    argument_names = ("value",)

    def __init__(self, value: object) -> None:
        self.value = nonnegative("value", value)

    def atoms(self) -> tuple[fmpq, ...]:
        return (self.value,)

    def polynomial_pieces(self) -> list[TailPiece]:
        return [TailPiece(fmpq(0), self.value, fmpq_poly([1]))] if self.value else []

    def _sample(self, generator: Generator, size: int) -> Samples:

        return numpy.full(size, float(self.value))

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        masses = [self.laplace(rate)]
        load = rate * self.value if self.value else fmpq(0)
        for k in range(1, count):
            masses.append(masses[-1] * load / k)
        return masses

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none, one = self.arrival_masses(rate, 2)
        return none, one

    def _moment(self, k: int) -> Scalar:
        return power(self.value, fmpq(k))

    def _laplace(self, s: Scalar) -> Scalar:
        return ball(-s * self.value).exp()

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        (value,) = arguments

        def step(x: sympy.Expr, before: sympy.Expr, after: sympy.Expr) -> sympy.Expr:
            return after if x == sympy.oo else sympy.Piecewise((before, x < value), (after, True))

        zero, one = symbolic.ZERO, symbolic.ONE
        return symbolic.SymbolicLaw(
            lambda x: step(x, one, zero),
            lambda k: value**k,
            lambda f, x: step(x, zero, f(value)),
            conditions=(value >= 0,),
            mass_at_zero=sympy.Piecewise((1, sympy.Eq(value, 0)), (0, True)),
            has_atoms=True,
            closed_cdf=lambda x: step(x, zero, one),
            closed_pieces=[symbolic.Piece(zero, value, lambda _: one, lambda x: value - x)],
        )


class Uniform(BoundedLaw):
    """Uniform from `low` to `high`, with 0 <= low < high; values are certified.

    >>> Uniform(0, 2).moment(2)
    4/3
    """

    name = "uniform"
    argument_names = ("low", "high")

    def __init__(self, low: object, high: object) -> None:
        self.low, self.high = nonnegative("low", low), nonnegative("high", high)
        if self.is_numeric and self.low >= self.high:
            raise InputError("low is not below high; swap them, or use deterministic(value)")

    def polynomial_pieces(self) -> list[TailPiece]:
        slope = TailPiece(self.low, self.high, fmpq_poly([self.high, -1]) / (self.high - self.low))
        return [*Deterministic(self.low).polynomial_pieces(), slope]

    def _sample(self, generator: Generator, size: int) -> Samples:
        return generator.uniform(float(self.low), float(self.high), size)

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        # The mass is a difference of two Poisson cdfs, and equally of two Poisson tails.
        (below_low, above_low), (below_high, above_high) = (
            _poisson_sums(rate * end, count) for end in (self.low, self.high)
        )
        load = rate * (self.high - self.low)
        return [
            (below_low[k] - below_high[k] if k < rate * self.low else above_high[k] - above_low[k])
            / load
            for k in range(count)
        ]

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none, one = Uniform(self.low, min(x, self.high)).arrival_masses(rate, 2)
        return self.cdf(x) * none, self.cdf(x) * one

    def _moment(self, k: int) -> Scalar:
        low, high = (power(end, fmpq(k + 1)) for end in (self.low, self.high))
        return (high - low) / ((k + 1) * (self.high - self.low))

    def _laplace(self, s: Scalar) -> Scalar:
        exponent = ball(-s * (self.high - self.low))
        return ball(-s * self.low).exp() * exponent.expm1() / exponent

    def _density(self, x: Scalar) -> Scalar:
        height = 1 / (self.high - self.low)
        if x < self.low or x >= self.high:
            return fmpq(0)
        return height if self.low <= x < self.high else arb(0).union(height)

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        low, high = arguments
        width = high - low

        def piecewise(x: sympy.Expr, before: int, between: sympy.Expr, after: int) -> sympy.Expr:
            return sympy.Piecewise((before, x < low), (between, x < high), (after, True))

        def arrivals(rate: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
            up_to = [sympy.lowergamma(k + 1, rate * end) for end in (low, high)]
            return (up_to[1] - up_to[0]) / (sympy.factorial(k) * rate * width)

        slope = symbolic.Piece(
            low, high, lambda x: (high - x) / width, lambda x: (high - x) ** 2 / (2 * width)
        )
        return symbolic.SymbolicLaw(
            lambda x: piecewise(x, 1, slope.tail(x), 0),
            lambda k: sympy.factor((high ** (k + 1) - low ** (k + 1)) / ((k + 1) * width)),
            symbolic.with_density(lambda t: 1 / width, low, high),
            conditions=(low >= 0, width > 0),
            closed_cdf=lambda x: piecewise(x, 0, (x - low) / width, 1),
            closed_laplace=lambda s: (sympy.exp(-s * low) - sympy.exp(-s * high)) / (s * width),
            closed_arrivals=arrivals,
            closed_pieces=symbolic.flat_until(slope),
        )


def _poisson_sums(mean: Scalar, count: int) -> tuple[list[Scalar], list[Scalar]]:
    """P(N <= k) and P(N > k) for k < count, each summed from its small end."""
    masses = Deterministic(1).arrival_masses(mean, count)
    tail = lower_gamma(fmpq(count), mean)
    return list(accumulate(masses)), list(accumulate(masses[:0:-1], initial=tail))[::-1]
