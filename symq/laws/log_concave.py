"""Laws whose transform has no closed form, and whose logarithm has a log-concave density."""

from abc import abstractmethod

from flint import acb, arb, ctx, fmpq

from symq.laws.law import Law
from symq.numeric.precision import Scalar
from symq.numeric.trapezoid import Exponent, laplace_integrals, power_integrals, ray_integrals

_NATS_OF_GROWTH = 8  # of the transform, where it is continued to the left


class LogConcaveLaw(Law):
    """A subclass supplies a unit of time, and the log-density of u = log(S / unit)."""

    @abstractmethod
    def _unit(self) -> arb: ...

    @abstractmethod
    def _log_density(self) -> Exponent: ...

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        load, factor, masses = rate * self._unit(), arb(1), []
        for k, integral in enumerate(power_integrals(self._tilted(rate), count)):
            masses.append(factor * integral)
            factor *= load / (k + 1)
        return masses

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        end, load = (x / self._unit()).log(), rate * self._unit()
        none, one = (_integral_up_to(self._tilted(rate).tilted(k), end) for k in (0, 1))
        return none, load * one

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        unit = self._unit()
        return laplace_integrals(self._log_density(), first * unit, spacing * unit, count)

    def laplace_ray(self, apex: fmpq, first: acb, step: arb, count: int) -> list[acb]:
        unit = self._unit()
        return ray_integrals(self._log_density(), apex * unit, first * unit, step, count)

    def continuation_angle(self) -> float:
        return float(self._log_density().best_angle(_NATS_OF_GROWTH))

    def _laplace(self, s: Scalar) -> Scalar:
        return self.arrival_masses(s, 1)[0]

    def _tilted(self, rate: Scalar) -> Exponent:
        return self._log_density().tilted(decay=rate * self._unit())


def _integral_up_to(exponent: Exponent, end: arb) -> arb:
    """The integral of exp(g) from -oo to `end`, over the range that matters."""
    nats, top = ctx.prec, exponent.mode.min(end).mid()
    if exponent.derivative(top) * (exponent.mode - exponent.reach(-1, nats)) > nats:
        low = (top - nats / exponent.derivative(top)).mid()
    else:
        low = top - (exponent.mode - exponent.reach(-1, nats))
    left_out, high = exponent.mass_beyond(-1, low), exponent.reach(1, nats)
    if high < end:
        left_out, end = left_out + exponent.mass_beyond(1, high), high
    peak = exponent(top).mid()
    body = acb.integral(
        lambda u, _: (exponent(u) - peak).exp(), low, end, abs_tol=(top - low) / 2**ctx.prec
    )
    return body.real * peak.exp() + arb(0, 1) * left_out
