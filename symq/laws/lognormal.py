"""The lognormal law."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import acb, arb, ctx, fmpq

from symq.laws.law import Law, off_cut
from symq.laws.parameters import positive, real
from symq.numeric.precision import Scalar

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class Lognormal(Law):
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

    def _laplace(self, s: Scalar) -> Scalar:
        def integrand(z: acb, _: bool) -> acb:
            return (-z * z / 2 - s * (self.mu + self.sigma * z).exp()).exp()

        reach = 2 * int(ctx.prec**0.5)
        body = acb.integral(integrand, -reach, reach).real / (2 * arb.pi()).sqrt()
        return body + arb(0, 2 * _normal_tail(arb(reach)))

    def _score(self, x: Scalar) -> arb:
        return (arb(x).log() - self.mu) / self.sigma


def _normal_tail(score: arb | acb) -> arb | acb:
    return (score / arb(2).sqrt()).erfc() / 2
