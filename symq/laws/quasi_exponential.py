"""The service law that makes the intervals between service starts in M/G/1 exponential."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import acb, arb, fmpq, fmpz

from symq.errors import InputError
from symq.laws.law import Law, TailPiece
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class QuasiExponential(Law):
    """The cdf is (1 - exp(-rate x)) / (1 - A exp(-rate x)), for 0 < A <= 1.

    It is exponential at j times the rate with probability (1 - A) A^(j - 1), j = 1, 2, ...
    At A = 1 service is instant.
    """

    name = "quasi_exponential"
    argument_names = ("rate", "A")

    def __init__(self, rate: object, A: object) -> None:
        self.rate, self.A = positive("rate", rate), positive("A", A)
        if self.A > 1:
            raise InputError("A is above 1; give 0 < A <= 1")

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        return acb(0) if self.A == 1 else (1 - self.A) / ((self.rate * z).exp() - self.A)

    def polynomial_tail(self) -> list[TailPiece] | None:
        return [] if self.A == 1 else None

    def sample(self, generator: Generator, size: int) -> Samples:
        import numpy

        odds = numpy.expm1(generator.standard_exponential(size))
        variates: Samples = numpy.log1p(float(1 - self.A) * odds) / float(self.rate)
        return variates

    def _moment(self, k: int) -> Scalar:
        if self.A == 1:
            return fmpq(0)
        return fmpz.fac_ui(k) / self.rate**k * (1 - self.A) / self.A * arb(self.A).polylog(k)

    def _cdf(self, x: Scalar) -> Scalar:
        growth = arb(self.rate * x).expm1()
        return fmpq(1) if self.A == 1 else growth / (growth + (1 - self.A))

    def _tail(self, x: Scalar) -> Scalar:
        return (1 - self.A) / (arb(self.rate * x).expm1() + (1 - self.A))

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return (self.A - 1) / (self.rate * self.A) * (-self.A * arb(-self.rate * x).exp()).log1p()

    def _laplace(self, s: Scalar) -> Scalar:
        shift = 1 + s / self.rate
        return (1 - self.A) / shift * arb(self.A).hypgeom_2f1(2, shift, shift + 1, abc=True)
