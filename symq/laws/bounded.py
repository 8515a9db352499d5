"""Laws whose tail is piecewise polynomial."""

from __future__ import annotations

from abc import abstractmethod
from itertools import accumulate
from typing import TYPE_CHECKING

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from symq.errors import InputError
from symq.laws.law import Law, TailPiece
from symq.laws.parameters import nonnegative
from symq.numeric.precision import Scalar
from symq.numeric.scalars import ball, power
from symq.numeric.special import lower_gamma

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class BoundedLaw(Law):
    """A subclass supplies the pieces of its tail."""

    @abstractmethod
    def polynomial_tail(self) -> list[TailPiece]: ...

    def break_points(self) -> tuple[fmpq, ...]:
        return (fmpq(0), *(piece.end for piece in self.polynomial_tail()))

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        pieces = self.polynomial_tail()
        return acb_poly(pieces[piece].polynomial)(z) if piece < len(pieces) else acb(0)

    def _cdf(self, x: Scalar) -> Scalar:
        return 1 - self._tail(x)

    def _tail(self, x: Scalar) -> Scalar:
        if isinstance(x, arb):  # monotone, so the ends enclose it, across a break too
            return arb(self.tail(x.lower().fmpq())).union(self.tail(x.upper().fmpq()))
        pieces = self.polynomial_tail()
        return next((piece.polynomial(x) for piece in pieces if x < piece.end), fmpq(0))

    def _integrated_tail(self, x: Scalar) -> Scalar:
        if isinstance(x, arb):
            low, high = (self.integrated_tail(end.fmpq()) for end in (x.lower(), x.upper()))
            return arb(low).union(high)
        total = fmpq(0)
        for start, end, polynomial in self.polynomial_tail():
            primitive = polynomial.integral()
            total += primitive(max(end, x)) - primitive(max(start, x))
        return total


class Deterministic(BoundedLaw):
    name = "deterministic"
    argument_names = ("value",)

    def __init__(self, value: object) -> None:
        self.value = nonnegative("value", value)

    def polynomial_tail(self) -> list[TailPiece]:
        return [TailPiece(fmpq(0), self.value, fmpq_poly([1]))] if self.value else []

    def sample(self, generator: Generator, size: int) -> Samples:
        import numpy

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


class Uniform(BoundedLaw):
    name = "uniform"
    argument_names = ("low", "high")

    def __init__(self, low: object, high: object) -> None:
        self.low, self.high = nonnegative("low", low), nonnegative("high", high)
        if self.low >= self.high:
            raise InputError("low is not below high; swap them, or use deterministic(value)")

    def polynomial_tail(self) -> list[TailPiece]:
        slope = TailPiece(self.low, self.high, fmpq_poly([self.high, -1]) / (self.high - self.low))
        return [*Deterministic(self.low).polynomial_tail(), slope]

    def sample(self, generator: Generator, size: int) -> Samples:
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


def _poisson_sums(mean: Scalar, count: int) -> tuple[list[Scalar], list[Scalar]]:
    """P(N <= k) and P(N > k) for k < count, each summed from its small end."""
    masses = Deterministic(1).arrival_masses(mean, count)
    tail = lower_gamma(fmpq(count), mean)
    return list(accumulate(masses)), list(accumulate(masses[:0:-1], initial=tail))[::-1]
