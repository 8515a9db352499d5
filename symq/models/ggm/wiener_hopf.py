"""Spitzer's sums, estimated by Cauchy integrals along two mirrored rays from the real axis.

With a and b the transforms of the two laws, phi(z) = a(-z) b(z) is that of a step. The sum of
order k is (-1)^k times the integral of L(z) / (2 pi i z^(k + 1)), from below to above.

- For a service with a light tail, the rays start where phi is least, left of 0, and L is
  log(1 - phi).
- Otherwise they start at 0, or just right of it if the arrivals have a light tail, and L is
  log R, where R(z) = (1 - phi(z)) (z - 1/drift) / z is 1 at 0 and at infinity. For order 1,
  a function with no pole on the left cancels the slope of L at 0.

In the logarithm of the distance along a ray the integrand is analytic and falls exponentially at
both ends, so the trapezoid rule converges quickly. Two rules with no node in common must agree.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from flint import acb, arb, ctx, fmpq

from symq.errors import PrecisionError
from symq.models.ggm.step import heavy_traffic_bits, natural_rate, saddle_point
from symq.models.ggm.system import GeneralQueue, only_simulation
from symq.models.mg1.limited import narrow_deviation
from symq.numeric.precision import GUARD_BITS, working_precision
from symq.progress import report_progress

MAX_NODES = 200_000  # of one rule

_SLACK_BITS = 24  # of the working precision, which the estimate need not reach
_LEAST_BITS = 64  # so that two rules do not agree by chance
_APEX_BITS = 8  # by which an apex right of 0 is below the rates of the queue
_RETREATS = 6
_QUIET = 8  # nats of distance over which the integrand must be negligible at an end
_MOST_NATS_A_BIT = 16


class _CrossedZeroError(Exception):
    """1 - phi has a zero between the ray and the imaginary axis."""


def spitzer_sum(queue: GeneralQueue, order: int) -> arb:
    """A ball whose radius is an estimate."""
    contour = _first_contour(queue, order)
    for _ in range(_RETREATS):
        try:
            return contour.integral()
        except _CrossedZeroError:
            apex = contour.apex / 16 if contour.apex > 0 else contour.apex
            contour = replace(contour, apex=apex, lean=contour.lean / 2)
    raise _too_slow()


def _first_contour(queue: GeneralQueue, order: int) -> "_Contour":
    arrival, service = queue.arrival, queue.service
    right, left = arrival.continuation_angle(), service.continuation_angle()
    if right is None or left is None:
        raise only_simulation("with a law of your own, GI/G/1 needs the other to be exponential")
    if left == right == 0:
        raise only_simulation(
            "both laws have jumps or kinks, and one is not a mixture of constant and uniform laws"
        )
    if arrival.atoms() and service.atoms():
        raise only_simulation("both laws have atoms")
    # A delay makes a transform oscillate for ever along the vertical, and die out on one side.
    # A nearly constant law is a delay too, for as long as its transform matters.
    if left and right and bool(narrow_deviation(arrival)) != bool(narrow_deviation(service)):
        left, right = (0, right) if narrow_deviation(service) else (left, 0)
    lean = 0.0 if left and right else (left - right) / 4
    if (saddle := saddle_point(queue)) is not None:
        return _Contour(queue, order, -saddle, lean)
    if not (arrival.has_moment(order + 1) and service.has_moment(order + 1)):
        moment = "variance" if order else "mean"
        raise only_simulation(
            f"the time between arrivals has an infinite {moment}, and the service no light tail"
        )
    apex = arb(queue.arrival_rate()).mid().fmpq() / 2**_APEX_BITS
    return _Contour(queue, order, apex if arrival.converges_at(-2 * apex) else fmpq(0), lean)


@dataclass(frozen=True)
class _Contour:
    queue: GeneralQueue
    order: int
    apex: fmpq
    lean: float  # to the left of the vertical

    def integral(self) -> arb:
        bits = max(ctx.prec - _SLACK_BITS, _LEAST_BITS)
        step = fmpq(8, bits)
        with working_precision(bits + GUARD_BITS):
            total, size = self._rule(bits, step, fmpq(0))
            while True:
                other, _ = self._rule(bits, step, step / 2)
                gap, total = abs(total - other).mid(), (total + other) / 2
                if gap < 4 * total.rad() + size * arb(2) ** -bits:
                    return total + arb(0, 1) * gap
                step /= 2

    def _rule(self, bits: int, step: fmpq, offset: fmpq) -> tuple[arb, arb]:
        """The trapezoid sum, and the size of its integrand."""
        reach, quiet = int((fmpq(7, 10) * bits + 2 * _QUIET) / step), int(_QUIET / step)
        low, high = -reach, reach
        if 2 * reach > MAX_NODES:
            raise _too_slow()
        terms = self._integrand(offset + low * step, step, high - low)
        size = max(abs(term).upper() for term in terms)

        def edge(last: list[acb]) -> arb:
            return max(abs(term.mid()).upper() for term in last)

        while (rest := max(edge(terms[:quiet]), edge(terms[-quiet:]))) > size * arb(2) ** -bits:
            if len(terms) > MAX_NODES or len(terms) * step > _MOST_NATS_A_BIT * bits:
                raise _too_slow()
            # The blocks overlap in one node, so that no turn of the phase goes unseen.
            if edge(terms[:quiet]) == rest:
                low -= reach
                terms[:1] = self._integrand(offset + low * step, step, reach + 1)
            else:
                terms[-1:] = self._integrand(offset + (high - 1) * step, step, reach + 1)
                high += reach
            size = max(abs(term).upper() for term in terms)
        total = sum(term.imag for term in terms) * step + arb(0, _MOST_NATS_A_BIT) * rest
        return (-1) ** self.order * total / arb.pi(), size

    def _integrand(self, first: fmpq, step: fmpq, count: int) -> list[acb]:
        """At the distances exp(first + k step) from the apex, in units of the service rate."""
        queue, apex = self.queue, self.apex
        report_progress("Cauchy integral", 0, 1)
        with working_precision(ctx.prec + self._cancelled_bits(first)):
            start = natural_rate(queue) * acb(first, arb.pi() / 2 + self.lean).exp()
            services = queue.service.laplace_ray(apex, start, arb(step), count)
            mirrored = queue.arrival.laplace_ray(-apex, -start.conjugate(), arb(step), count)
            phi = [a.conjugate() * b for a, b in zip(mirrored, services, strict=True)]
            points = [start * arb(k * step).exp() for k in range(count)]
            logarithms = self._logarithms([apex + point for point in points], phi)
            return [
                L * point / (apex + point) ** (self.order + 1)
                for L, point in zip(logarithms, points, strict=True)
            ]

    def _logarithms(self, points: list[acb], phi: list[acb]) -> list[acb]:
        if self.apex < 0:
            return self._unbroken([(-value).log1p() for value in phi])
        arrival, service = self.queue.arrival, self.queue.service
        drift = arrival.mean() - service.mean()
        factors = (
            (1 - value) * (1 - 1 / (drift * z)) for z, value in zip(points, phi, strict=True)
        )
        logarithms = self._unbroken([R.log() for R in factors])
        if self.order == 0:
            return logarithms
        square = arrival.moment(2) + service.moment(2) - 2 * arrival.mean() * service.mean()
        slope = square / (2 * drift) - drift
        return [L - slope * z / (1 - drift * z) for L, z in zip(logarithms, points, strict=True)]

    def _unbroken(self, logarithms: list[acb]) -> list[acb]:
        """The phase is 0 at both ends of the ray. If a zero is crossed it winds, and so jumps."""
        if not all(L.is_finite() for L in logarithms):
            raise _too_slow()
        is_on_axis = self.lean == 0 and self.apex <= 0  # or parallel to it, where |phi| < 1
        if not is_on_axis and any(abs(a.imag - b.imag) > math.pi for a, b in pairwise(logarithms)):
            raise _CrossedZeroError
        return logarithms

    def _cancelled_bits(self, first: fmpq) -> int:
        """Near 0, each order of z that is divided out costs as many bits as z is small."""
        depth = max(int(-1.5 * float(first)), 0) if self.apex == 0 else _APEX_BITS
        return (self.order + 1) * (depth + heavy_traffic_bits(self.queue))


def _too_slow() -> PrecisionError:
    return PrecisionError(
        "the Cauchy integral does not settle, as with laws that are nearly constant or a moment "
        "that is barely finite; ask for fewer digits, or use simulate"
    )
