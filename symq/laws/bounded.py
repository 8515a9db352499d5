"""Laws whose tail is piecewise polynomial."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from flint import acb, acb_poly, arb, fmpq, fmpq_poly

from symq.errors import InputError
from symq.laws.law import Law, TailPiece
from symq.laws.parameters import nonnegative
from symq.numeric.precision import Scalar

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

    def _moment(self, k: int) -> Scalar:
        return self.value**k

    def _laplace(self, s: Scalar) -> Scalar:
        return arb(-s * self.value).exp()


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

    def _moment(self, k: int) -> Scalar:
        return (self.high ** (k + 1) - self.low ** (k + 1)) / ((k + 1) * (self.high - self.low))

    def _laplace(self, s: Scalar) -> Scalar:
        exponent = arb(-s * (self.high - self.low))
        return arb(-s * self.low).exp() * exponent.expm1() / exponent
