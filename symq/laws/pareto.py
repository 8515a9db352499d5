"""The Pareto law."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import acb, arb, fmpq

from symq.laws.bounded import Deterministic
from symq.laws.law import Law, off_cut
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar
from symq.numeric.scalars import ball, power
from symq.numeric.special import exponential_integral

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class Pareto(Law):
    """The tail is (scale/x)^shape from x = scale on."""

    name = "pareto"
    argument_names = ("shape", "scale")

    def __init__(self, shape: object, scale: object) -> None:
        self.shape, self.scale = positive("shape", shape), positive("scale", scale)

    def has_moment(self, k: int) -> bool:
        return bool(k < self.shape)

    def break_points(self) -> tuple[fmpq, ...]:
        return (fmpq(0), self.scale)

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        return (off_cut(z) / self.scale) ** -self.shape if piece else acb(1)

    def sample(self, generator: Generator, size: int) -> Samples:
        return float(self.scale) * (1 + generator.pareto(float(self.shape), size))

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        # The recurrence of the incomplete gamma function; it cancels while k < shape.
        poisson = Deterministic(self.scale).arrival_masses(rate, count)
        masses = [self._laplace(rate)]
        for k in range(count - 1):
            masses.append(((k - self.shape) * masses[k] + self.shape * poisson[k]) / (k + 1))
        return masses

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none, one = self.arrival_masses(rate, 2)
        late_none, late_one = Pareto(self.shape, x).arrival_masses(rate, 2)
        return none - self.tail(x) * late_none, one - self.tail(x) * late_one

    def _moment(self, k: int) -> Scalar:
        return self.shape * power(self.scale, fmpq(k)) / (self.shape - k)

    def _cdf(self, x: Scalar) -> Scalar:
        return 1 - self._tail(x)

    def _tail(self, x: Scalar) -> Scalar:
        return power(self.scale / self._clamped(x), self.shape)

    def _integrated_tail(self, x: Scalar) -> Scalar:
        start = self._clamped(x)
        return start - x + start * self._tail(start) / (self.shape - 1)

    def _laplace(self, s: Scalar) -> Scalar:
        return self.shape * exponential_integral(self.shape + 1, ball(s * self.scale))

    def _clamped(self, x: Scalar) -> Scalar:
        return x.max(self.scale) if isinstance(x, arb) else max(x, self.scale)
