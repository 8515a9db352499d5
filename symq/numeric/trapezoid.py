"""Certified trapezoid sums for many related integrals of exp(g(u)) over the real line.

If f is analytic in the strip |Im u| <= d, and M bounds the integral of |f| along each line in it,
the sum with step h is off by at most 2 M / (exp(2 pi d / h) - 1) (Trefethen and Weideman, "The
exponentially convergent trapezoidal rule", Theorem 5.1). Here g is concave, so its tangents
bound both M and the terms that are left out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from operator import add

from flint import acb, acb_mat, acb_poly, arb, arb_poly, ctx, fmpz_poly

from symq.errors import PrecisionError
from symq.numeric.precision import GUARD_BITS, working_precision
from symq.numeric.scalars import geometric
from symq.progress import report_progress

MAX_NODE_BITS = 400_000_000  # nodes times working precision
MAX_PRODUCT_BITS = 100_000_000_000  # the same, times the values of a transform
_MAX_SEARCH_STEPS = 2000
_BATCH = 1024  # nodes
_STRIP = 1.25  # of at most pi/2, where exp(-exp(u)) stops decaying


@dataclass(frozen=True)
class Exponent:
    """g(u) = constant + slope u - curvature u^2/2 - the `exponentials`, each size exp(rate u).

    Curvature, sizes and rates are not negative, and g tends to -oo at both ends.
    """

    constant: arb
    slope: arb
    curvature: arb
    exponentials: tuple[tuple[arb, arb], ...] = ()

    def __call__(self, u: arb | acb) -> arb | acb:
        value = self.constant + u * (self.slope - self.curvature * u / 2)
        for size, rate in self.exponentials:
            value -= size * (rate * u).exp()
        return value

    def tilted(self, power: int = 0, decay: arb | None = None) -> Exponent:
        """The exponent after multiplying by x^power exp(-decay x), where x = exp(u)."""
        exponentials = self.exponentials if decay is None else (*self.exponentials, (decay, arb(1)))
        return replace(self, slope=self.slope + power, exponentials=exponentials)

    def rotated(self, angle: arb) -> Exponent:
        """The real part of g(u + i angle). Its excess over g rises with u and with the angle."""
        exponentials = tuple(
            (size * (rate * angle).cos(), rate) for size, rate in self.exponentials
        )
        return replace(
            self, constant=self.constant + self.curvature * angle**2 / 2, exponentials=exponentials
        )

    def derivative(self, u: arb) -> arb:
        exponentials = sum(size * rate * (rate * u).exp() for size, rate in self.exponentials)
        return self.slope - self.curvature * u - exponentials

    def bend(self, u: arb) -> arb:
        """Minus the second derivative."""
        return self.curvature + sum(
            size * rate**2 * (rate * u).exp() for size, rate in self.exponentials
        )

    @cached_property
    def mode(self) -> arb:
        """A point near the maximum. No bound depends on how near."""
        low, high = arb(-1), arb(1)
        for _ in range(_MAX_SEARCH_STEPS):
            middle = ((low + high) / 2).mid()
            if self.derivative(low).mid() < 0:
                low = 2 * low - high
            elif self.derivative(high).mid() > 0:
                high = 2 * high - low
            elif self.bend(high) * (high - low) ** 2 < 2**-20:
                return middle
            elif self.derivative(middle).mid() > 0:
                low = middle
            else:
                high = middle
        raise _too_extreme()

    def reach(self, side: int, drop: arb | float) -> arb:
        """A point on one side (-1 or 1) of the mode where g has fallen by `drop` or more."""
        level = (self(self.mode) - drop).mid()
        near, far = arb(0), self.bend(self.mode).rsqrt().min(1).mid()
        for _ in range(_MAX_SEARCH_STEPS):
            if not self(self.mode + side * far) < level:
                near, far = far, 2 * far
            elif far - near < far / 32:
                return (self.mode + side * far).mid()
            elif self(self.mode + side * (middle := ((near + far) / 2).mid())) < level:
                far = middle
            else:
                near = middle
        raise _too_extreme()

    def mass_beyond(self, side: int, edge: arb) -> arb:
        """A bound on the integral of exp(g) past the edge, and so on a trapezoid sum past it."""
        descent = -side * self.derivative(edge)
        return self(edge).exp() / descent if descent > 0 else arb("inf")

    def mass(self) -> arb:
        """A bound on the integral of exp(g)."""
        low, high = self.reach(-1, 1), self.reach(1, 1)
        peak = self(self.mode) + abs(self.derivative(self.mode)) * (high - low)
        return (high - low) * peak.exp() + self.mass_beyond(-1, low) + self.mass_beyond(1, high)

    def best_angle(self, nats: float) -> arb:
        """The half-width of a strip, inside the region of decay, that allows the longest step."""
        angle = (2 * nats / self.bend(self.mode)).sqrt().min(1.5)
        for _, rate in self.exponentials:
            angle = angle.min(_STRIP / rate)
        return angle.mid()


def power_integrals(exponent: Exponent, count: int) -> list[arb]:
    """The integrals of exp(g(u) + k u) for k < count, each to full relative accuracy."""
    nats = ctx.prec * math.log(2)
    integrals: list[arb] = []
    with working_precision(ctx.prec + GUARD_BITS):
        while (first := len(integrals)) < count:
            report_progress("integrals", first, count)
            # Peaks narrow as the power rises, so a wide block would need many nodes for each.
            widest = min(3 * first + 12, int(4 * math.sqrt(first * nats)))
            size = min(widest if first else 1, count - first)
            integrals += _power_block(exponent.tilted(first), size, nats)
    report_progress("integrals", count, count)
    return integrals


def _power_block(lowest: Exponent, size: int, nats: float) -> list[arb]:
    """One set of nodes for neighbouring powers.

    A higher power moves weight to the right. So the relative error of cutting on the left is
    largest for the lowest power, and those of cutting on the right and of the step for the highest.
    """
    highest = lowest.tilted(size - 1)
    angle = highest.best_angle(nats)
    strip_mass = highest.rotated(angle).mass()
    step = (2 * arb.pi() * angle / (nats + (strip_mass / highest.mass()).log().max(0))).mid()
    nodes = _nodes(lowest.reach(-1, nats), highest.reach(1, nats), step)
    weights = arb_poly([step * lowest(u).exp() for batch in _batches(nodes) for u in batch])
    sums = [weights((k * step).exp()) * (k * nodes[0]).exp() for k in range(size)]
    cut = lowest.mass_beyond(-1, nodes[0]) / sums[0] + highest.mass_beyond(1, nodes[-1]) / sums[-1]
    step_error = _step_error(strip_mass, angle, step)
    relative = step_error / (sums[-1] - step_error).max(0)
    factor = (1 + _ball(cut)) / (1 + _ball(relative))
    return [total * factor for total in sums]


def laplace_integrals(exponent: Exponent, first: acb, spacing: arb, count: int) -> list[acb]:
    """The integrals of exp(g(u) - s exp(u)) at s = first + i k spacing, to absolute accuracy.

    All s lie in the first quadrant. The path is turned by half the angle of the strip, inside
    which |exp(-s exp(u))| <= 1. Most nodes lie so far left that exp(-i k spacing exp(u)) is a
    short Taylor series in k, whose rest is at most twice its next term. They share one polynomial.
    """
    nats = ctx.prec * math.log(2)
    angle = exponent.best_angle(nats) / 2
    strip_mass = exponent.rotated(2 * angle).mass()
    step = (2 * arb.pi() * angle / (nats + strip_mass.log().max(0))).mid()
    envelope = exponent.rotated(angle).tilted(decay=first.real * angle.cos())
    growth = float(envelope.mass().log().max(-nats + 1))
    stride = math.isqrt(count) + 1
    # A product of complex balls can widen by half a bit, and there are 2 * stride in a row.
    with working_precision(ctx.prec + GUARD_BITS + stride + max(0, int(1.5 * growth))):
        nodes = _nodes(envelope.reach(-1, nats + growth), envelope.reach(1, nats + growth), step)
        if len(nodes) * count * ctx.prec > MAX_PRODUCT_BITS:
            raise _too_extreme()
        table, moments, spread = acb_mat(stride, stride), [acb(0)] * (ctx.prec + 1), arb(0)
        for batch in _batches(nodes):
            fine, coarse = [], []
            for u in (acb(node, -angle) for node in batch):
                x = u.exp()
                weight, turn = step * (exponent(u) - first * x).exp(), acb(0, -spacing) * x
                if (largest := abs(turn) * count) < 0.5:
                    bits = ctx.prec + weight.abs_upper().log_base(2)
                    length = 0 if spacing.is_zero() else float(-bits / largest.log_base(2))
                    *terms, rest = geometric(weight, turn, int(min(max(length, 0), ctx.prec)) + 2)
                    moments[: len(terms)] = map(add, moments, terms)
                    spread += 2 * abs(rest) * arb(count) ** len(terms)
                else:
                    fine.append(geometric(weight, turn.exp(), stride))
                    coarse.append(geometric(acb(1), (turn * stride).exp(), stride))
            if fine:
                table += acb_mat(coarse).transpose() * acb_mat(fine)
        series = acb_poly([moment / arb.fac_ui(n) for n, moment in enumerate(moments)])
        sums = [total + series(k) for k, total in enumerate(table.entries()[:count])]
        cut = envelope.mass_beyond(-1, nodes[0]) + envelope.mass_beyond(1, nodes[-1])
        error = _ball(cut + spread + _step_error(strip_mass, angle, step))
        return [total + acb(error, error) for total in sums]


def ray_integrals(exponent: Exponent, apex: arb, first: acb, spacing: arb, count: int) -> list[acb]:
    """The integrals of exp(g(u) - s exp(u)) at s = apex + first exp(k spacing), for apex >= 0.

    They have absolute accuracy, and are continued analytically where s leaves the first quadrant.
    The path is turned to the middle of the strip in which |exp(-s exp(u))| <= 1. The step divides
    the spacing, so that all the sums together are one convolution.
    """
    nats = ctx.prec * math.log(2)
    widest = exponent.best_angle(nats)
    lean = (first.arg() - arb.pi() / 2).max(-widest).upper()
    angle, half_width = ((widest + lean) / 2).mid(), (widest - lean) / 2
    strip_mass = exponent.rotated(widest).mass()
    longest = 2 * arb.pi() * half_width / (nats + strip_mass.log().max(0))
    stride, envelope = math.ceil(float(spacing / longest)), exponent.rotated(angle)
    growth = max(float(envelope.mass().log()), 0)
    with working_precision(ctx.prec + GUARD_BITS + int(1.5 * growth)):
        step = spacing / stride
        nodes = _nodes(envelope.reach(-1, nats + growth), envelope.reach(1, nats + growth), step)
        path = (acb(node, -angle) for batch in _batches(nodes) for node in batch)
        weights = [step * (exponent(u) - apex * u.exp()).exp() for u in path]
        start, kernel = first * acb(nodes[0], -angle).exp(), []
        for j in range(len(nodes) + stride * (count - 1)):
            if (power := start * (j * step).exp()).real > nats + growth:
                break
            kernel.append((-power).exp())
        places = range(len(nodes) - 1, len(nodes) + stride * (count - 1), stride)
        sums = _convolution(weights[::-1], kernel, places)
        cut = envelope.mass_beyond(-1, nodes[0]) + envelope.mass_beyond(1, nodes[-1])
        cut += sum(map(abs, weights)) * arb(-nats - growth).exp()
        error = _ball(cut + _step_error(strip_mass, half_width, step))
        return [total + acb(error, error) for total in sums]


def _convolution(first: list[acb], second: list[acb], places: range) -> list[acb]:
    """To absolute accuracy, in fixed point. Arb would keep each tiny term to its own accuracy."""
    scale = arb(2) ** ctx.prec

    def rounded(terms: list[acb]) -> tuple[fmpz_poly, fmpz_poly, arb, arb]:
        """The real and imaginary parts, and bounds on the terms and on their errors."""
        scaled = [term.mid() * scale for term in terms]
        real = fmpz_poly([z.real.floor().unique_fmpz() for z in scaled])
        imaginary = fmpz_poly([z.imag.floor().unique_fmpz() for z in scaled])
        error = max(map(acb.rad, terms), default=arb(0)) + 2 / scale
        return real, imaginary, max(map(acb.abs_upper, terms), default=arb(0)) + error, error

    (a, b, size, error), (c, d, other_size, other_error) = rounded(first), rounded(second)
    ac, bd = a * c, b * d
    real, imaginary = ac - bd, (a + b) * (c + d) - ac - bd
    spread = _ball(len(first) * (size * other_error + other_size * error))
    return [acb(real[k], imaginary[k]) / scale**2 + acb(spread, spread) for k in places]


def _nodes(low: arb, high: arb, step: arb) -> list[arb]:
    count = (high - low) / step + 2
    if not count * ctx.prec < MAX_NODE_BITS:
        raise _too_extreme()
    return [low + index * step for index in range(int(float(count)))]


def _batches(nodes: list[arb]) -> Iterator[list[arb]]:
    for start in range(0, len(nodes), _BATCH):
        if start:
            report_progress("nodes", start, len(nodes))
        yield nodes[start : start + _BATCH]


def _step_error(strip_mass: arb, angle: arb, step: arb) -> arb:
    return 2 * strip_mass / (2 * arb.pi() * angle / step).expm1()


def _ball(radius: arb) -> arb:
    return arb(0, 1) * radius


def _too_extreme() -> PrecisionError:
    return PrecisionError(
        "an integral over the law needs too many nodes; ask for fewer digits, "
        "or use less extreme parameters"
    )
