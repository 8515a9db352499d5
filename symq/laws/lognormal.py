"""The lognormal law."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import acb, arb, fmpq

from symq.laws.law import off_cut
from symq.laws.log_concave import LogConcaveLaw
from symq.laws.parameters import positive, real
from symq.numeric.precision import Scalar
from symq.numeric.trapezoid import Exponent

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class Lognormal(LogConcaveLaw):
    """exp(mu + sigma Z) for a standard normal Z."""

    name = "lognormal"
    argument_names = ("mu", "sigma")

    def __init__(self, mu: object, sigma: object) -> None:
        self.mu, self.sigma = real("mu", mu), positive("sigma", sigma)

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        return _normal_tail((off_cut(z).log() - self.mu) / self.sigma)

    def sample(self, generator: Generator, size: int) -> Samples:
        return generator.lognormal(float(self.mu), float(self.sigma), size)

    def _moment(self, k: int) -> Scalar:
        exponent = k * self.mu + (k * self.sigma) ** 2 / 2
        return arb(exponent).exp() if exponent else fmpq(1)

    def _cdf(self, x: Scalar) -> Scalar:
        return _normal_tail(-self._score(x))

    def _tail(self, x: Scalar) -> Scalar:
        return _normal_tail(self._score(x))

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return self.mean() * _normal_tail(self._score(x) - self.sigma) - x * self._tail(x)

    def _unit(self) -> arb:
        return arb(self.mu).exp()

    def _log_density(self) -> Exponent:
        return Exponent(-(self.sigma * (2 * arb.pi()).sqrt()).log(), arb(0), arb(self.sigma**-2))

    def _score(self, x: Scalar) -> arb:
        return (arb(x).log() - self.mu) / self.sigma


def _normal_tail(score: arb | acb) -> arb | acb:
    return (score / arb(2).sqrt()).erfc() / 2
