"""Solve the equations from age 0 to the horizon, and bound the error of the result.

The equations are linear, so the errors of the steps add up. Each step bounds its residual, the
`Remainder` bounds what that does to the result, and the `Norm` turns the total into a radius for
each coefficient. The choices of widths, degrees and precisions affect only how small it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from flint import arb, arb_poly, fmpq, fmpq_poly

from symq.errors import PrecisionError
from symq.models.infinite_server.equations import Equations, Norm, Step, log2, sizes
from symq.models.infinite_server.remainder import Remainder
from symq.models.infinite_server.spectral import Panel
from symq.models.infinite_server.system import report_share
from symq.models.infinite_server.tails import Tail
from symq.models.infinite_server.taylor import Tolerance, event_rate, taylor_step
from symq.numeric.chebyshev import Approximant, from_polynomial, interpolate, interpolation_error
from symq.numeric.precision import GUARD_BITS, working_precision

MAX_PANELS = 5000
MAX_TERMS = 400
# Past about this many switches in one piece, the implicit method is faster than Taylor series.
MAX_TAYLOR_SWITCHES = 6000
_TAYLOR_EVENTS = 70  # in one step; longer steps need fewer terms in all, and more precision
_CONTROL_BITS = 64


def solve(
    equations: Equations, tail: Tail, counts: Iterable[int], bits: int, *, second: bool = False
) -> list[list[arb]]:
    """Enclose the coefficients of the generating function, level by level.

    Those at `counts` have an error near 2^-bits of their Chernoff bound, and none has more than
    about 2^-bits. `second` picks other panels and degrees, for tails that have no bounds.
    """
    with working_precision(_CONTROL_BITS):
        return _Sweep(equations, tail, counts, bits, second).run()


class _Sweep:
    def __init__(
        self, equations: Equations, tail: Tail, counts: Iterable[int], bits: int, second: bool
    ) -> None:
        self.equations, self.tail, self.bits = equations, tail, bits
        ends = [end for end in (equations.system.horizon, tail.end()) if end is not None]
        self.horizon: fmpq | None = min(ends, default=None)
        self.total_mass = arb(tail.mass(self.horizon))
        self.norm = Norm(equations, self.total_mass, counts)
        own, lower = equations.own, equations.lower
        self.arrival_rate = self.norm.y_bound * (own.most_arrivals + lower.most_arrivals)
        # Only these arrivals make the solution grow exponentially, and so limit a panel's width.
        self.growth_rate = self.norm.y_bound * own.most_arrivals
        self.switching_rate = own.switching_norm + lower.switching_norm
        self.terms_per_bit = 0.3 if second else 0.26
        self.stretch = 0.77 if second else 1.0
        self.age, self.mass, self.state = fmpq(0), arb(0), equations.start()
        self.error = arb_poly()  # by level, in the norm
        self.remainder = Remainder(equations, tail, self.norm, self.age, self.horizon)
        self.panels = 0
        # Of the next logarithmic panel, and what would have suited the last one.
        self.width = self.ideal_width = self.stretch

    def run(self) -> list[list[arb]]:
        for _, end, polynomial in self.tail.polynomial_pieces():
            self._cross_polynomial(polynomial, self._clipped(end))
        if self.age != self.horizon:
            self._expect(float(self.growth_rate * self.total_mass / self._terms(self.bits)))
        if self.age == 0:
            self._cross_origin()
        while (series := self._finished()) is None:
            self._cross_logarithmic_panel()
        with working_precision(self._precision(self.age)):
            mass = arb(self.tail.mass(self.horizon))
            bounds = self.norm.coefficient_bounds(mass, self.equations.length)
            return [
                [level[i] + arb(0, self.error[s] * bound) for i, bound in enumerate(bounds)]
                for s, level in enumerate(series)
            ]

    def _finished(self) -> list[arb_poly] | None:
        """The result, if the horizon is reached or the rest of the way has a small enough error."""
        equations, error = self.equations, arb_poly()
        if self.age != self.horizon:
            error = (self._size() * self.remainder.error()).truncate(equations.levels)
            if log2(error(1)) > -self.bits:
                return None
        self.error += error
        with working_precision(self._precision(self.age)):
            if self.horizon is None:
                return Remainder(equations, self.tail, self.norm, self.age, None).at_infinity(
                    self.state
                )
            return [equations.weighted_sum(equations.system.stationary, v) for v in self.state]

    def _size(self) -> arb_poly:
        return arb_poly([self.norm(sizes(level), self.mass) for level in self.state])

    def _cross_polynomial(self, polynomial: fmpq_poly, end: fmpq) -> None:
        span = end - self.age
        if span * self.equations.own.switching_norm > MAX_TAYLOR_SWITCHES:
            self._cross_stiff_polynomial(polynomial, end)
            return
        events = min(1e300, float(span * event_rate(self.equations, self.norm.y_bound)))
        steps = math.ceil(events / _TAYLOR_EVENTS) or 1
        self._expect(steps)
        tolerance = Tolerance(self.bits, self.norm.y_bound, self._excess_bits)
        while self.age < end:
            width = span / steps
            tail = polynomial(fmpq_poly([self.age, width]))
            # The terms alternate, and grow about this much before they fall.
            cancelled = 1.5 * events / steps * max(1.0, float(sum(map(abs, tail.integral()))))
            with working_precision(self._precision(end) + int(cancelled)):
                step = taylor_step(self.equations, self.state, tail, width, tolerance)
            self._accept(step, self.age + width)

    def _cross_stiff_polynomial(self, polynomial: fmpq_poly, end: fmpq) -> None:
        terms = self._terms(self.bits)
        self._expect(float(self.growth_rate * self.total_mass / terms))
        width = arb(terms) / (2 * self.switching_rate)
        while self.age < end:
            stop = min(end, self.age + width.mid().fmpq())
            half = (stop - self.age) / 2
            load = polynomial(fmpq_poly([self.age + half, half])) * half
            with working_precision(self._precision(stop)):
                speed = from_polynomial([half])
                width *= self._attempt(speed, from_polynomial(load.coeffs()), terms, stop)

    def _cross_origin(self) -> None:
        """A first panel so short that S is constant on it, for S may be singular at 0."""
        scale = min([self.total_mass, 1 / (self.arrival_rate + self.switching_rate)], key=float)
        stop = self._next_break(arb(scale * self.stretch).mid().fmpq())
        weight = self.arrival_rate * (1 + self.remainder.sensitivity(1))
        fraction = fmpq(1, 2 ** (2 * self.bits))
        with working_precision(self._precision(stop)):
            while True:
                self._count_panel()
                # This bounds the mean of |S(x) - S(stop)|: S is monotone, and lies in [0, 1] on
                # the first fraction of the panel.
                drop = abs(self.tail(stop * fraction) - self.tail(stop)) + fraction
                excess = log2(weight * stop * drop) + self.bits + 4
                if excess < 0:
                    load = Approximant([self.tail(stop) * stop / 2], drop * stop / 2)
                    terms = self._terms(self.bits + log2(weight * stop))
                    self._attempt(from_polynomial([stop / 2]), load, terms, stop)
                    if self.age:
                        break
                stop /= 2 ** max(1, int(excess / 16))
        self.width = 4 * self.stretch

    def _cross_logarithmic_panel(self) -> None:
        age, height = self.age, self.tail(self.age)
        # Near 0 and far out a panel adds little, and needs few correct bits.
        growth = (self.equations.levels - 1) * log2(1 + age * self.switching_rate)
        share = log2(self.arrival_rate * age * height) + growth + 1.5 * self.width
        # The large moments of a heavy tail magnify an error in the state.
        magnified = (self._size() * self.remainder.sensitivity).truncate(self.equations.levels)
        bits = self.bits + 16 * (log2(1 + magnified(1)) // 16)  # few sizes, for the caches
        terms = self._terms(bits + max(-self.bits / 2, min(0.0, share + 8)))
        widest = (terms / (self.growth_rate * age * height)).log1p()
        width = min(self.width, terms / 4, float(widest) if widest.is_finite() else math.inf)
        stop = self._next_break(age + (age * arb(width).expm1()).mid().fmpq())
        with working_precision(self._precision(stop)):
            half = arb((stop - age) / age).log1p() / 2
            middle = arb(age).log() + half
            points = 2 * self._terms(bits) + 16
            load = self.tail.on_panel(middle, half, points)
            factor = self._attempt(_exponential(middle, half, points), load, terms, stop)
        self.width = ideal = 2 * float(half) * factor
        if self.age > age:  # where the panels have been narrowing, they will go on to
            self.width *= max(0.7, min(1.0, ideal / self.ideal_width))
            self.ideal_width = ideal

    def _attempt(self, speed: Approximant, load: Approximant, terms: int, stop: fmpq) -> float:
        """Move to `stop` if the error allows. Returns the factor for the width of the next try."""
        self._count_panel()
        if log2(load.error * self.arrival_rate) > 2 * GUARD_BITS - self.bits:
            return 0.5  # not worth solving
        if not load.integral().is_finite():
            return 0.5
        length = self._length(self.mass + load.integral())
        arriving = self._centre(load.integral() / speed.integral())
        step = Panel(self.equations, speed, load, terms, length, arriving).step(self.state)
        excess = self._excess_bits(step)
        factor: float = 2 ** max(-3.0, min(1.5, -(excess + 6) / terms))
        if excess > 0:
            return min(factor, 0.8)
        self._accept(step, stop)
        return factor

    def _centre(self, height: arb) -> fmpq:
        """The arrival rate that the solution follows most closely where S has this height."""
        own = self.equations.own
        if own.switching_norm > self.arrival_rate * height:
            return self.equations.system.mean_rate(own.arrivals)
        return own.middle_arrivals

    def _error_of(self, step: Step) -> arb_poly:
        """By level, what a step adds to the error of the result."""
        with working_precision(_CONTROL_BITS):
            defect, weighted = (
                arb_poly([self.norm(level, self.mass, step.mass) for level in bounds])
                for bounds in (step.defect, step.weighted)
            )
            return (weighted + self.remainder.sensitivity * defect).truncate(self.equations.levels)

    def _excess_bits(self, step: Step) -> float:
        return log2(self._error_of(step)(1)) + self.bits

    def _accept(self, step: Step, stop: fmpq) -> None:
        with working_precision(_CONTROL_BITS):
            self.error += self._error_of(step)
            self.age, self.mass, self.state = stop, self.mass + step.mass, step.state
            self.remainder = Remainder(self.equations, self.tail, self.norm, stop, self.horizon)
            report_share(float(self.mass / self.total_mass))

    def _expect(self, steps: float) -> None:
        if steps > MAX_PANELS:
            raise PrecisionError(
                f"this load needs more than {MAX_PANELS:,} steps; use a smaller load, or order=1"
            )

    def _count_panel(self) -> None:
        report_share(float(self.mass / self.total_mass))
        self.panels += 1
        if self.panels > MAX_PANELS:
            raise PrecisionError(
                f"could not cross the service law in {MAX_PANELS:,} steps; "
                "ask for fewer digits or smaller i, or name the tail's break points"
            )

    def _terms(self, bits: float) -> int:
        terms = 10 + 2 * math.ceil(max(0.0, bits) * self.terms_per_bit / 2)
        if terms > MAX_TERMS:
            raise PrecisionError(
                f"this service law allows about {MAX_TERMS} digits of working precision; "
                "ask for fewer digits"
            )
        return terms

    def _length(self, mass: arb) -> int:
        """How many powers of z matter so far, by Chernoff's bound on a Poisson law."""
        mean = max(1e-300, float(self.arrival_rate * mass))
        bits = self.bits + 64 + log2(1 + self.remainder.sensitivity(1))
        length: int = max(p.length() for level in self.state for p in level)
        while length < self.equations.length and (
            length <= mean or length * math.log2(length / (math.e * mean)) < bits
        ):
            length += 1
        return length

    def _precision(self, age: fmpq) -> int:
        """Rounding errors are multiplied by the number of switches, and cancel only later."""
        switches = log2(1 + age * self.switching_rate) * max(1, self.equations.levels - 1)
        return 64 * math.ceil(
            (self.bits + GUARD_BITS + switches + log2(1 + self.remainder.sensitivity(1))) / 64
        )

    def _next_break(self, limit: fmpq) -> fmpq:
        return self._clipped(min([limit, *(x for x in self.tail.break_points() if x > self.age)]))

    def _clipped(self, age: fmpq) -> fmpq:
        return age if self.horizon is None else min(age, self.horizon)


def _exponential(middle: arb, half: arb, points: int) -> Approximant:
    """dx/du for x = exp(middle + half u). On a rectangle it is largest where Re u is."""

    def speed(u: arb) -> arb:
        return half * (middle + half * u).exp()

    error = interpolation_error(lambda length, _: speed(length), points)
    return Approximant(interpolate(speed, points), error)
