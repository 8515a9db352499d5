"""Adaptive quadrature of a tail or a density against t^k exp(-s t), to relative accuracy.

Each panel has a Chebyshev interpolant (Trefethen, Approximation Theory and Approximation Practice,
chapter 19). Its error is estimated twice: from its last coefficients, and from samples just inside
both ends, which show a jump that no node sees. Towards a break point and towards infinity the
variable is the logarithm of the distance, in which a power singularity or a power tail is smooth.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from operator import mul
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from symq.errors import InputError, PrecisionError
from symq.laws.decay import Decay, SlowTailError, powers_of_two
from symq.laws.enclosures import WITHOUT_FLOATS, Function, PythonFunction, log2, most_bits, short
from symq.laws.panels import Kernel, Panel, Rule
from symq.numeric.chebyshev import quadrature_rule
from symq.numeric.precision import GUARD_BITS, Scalar, rational, to_fraction, working_precision
from symq.progress import report_progress

MAX_BITS = 4000
MAX_PANELS = 20_000

_OCTAVES_PER_BIT = 256  # how far an integral may still be converging
_SCAN_BITS = 64
_SPARE_BITS = 16
_NARROW_BITS = 12
_PROBES = 6
_PROBE_BITS = 13


class Integrand:
    """A function that is not negative, and analytic between its `breaks`.

    If it `is_tail`, it is checked to fall from at most 1, and that is used to skip what is small.
    """

    def __init__(self, function: Function, breaks: Sequence[fmpq], *, is_tail: bool) -> None:
        self.function, self.breaks, self.is_tail = function, sorted({fmpq(0), *breaks}), is_tail
        self.noticed_breaks: set[fmpq] = set()

    @cached_property
    def decay(self) -> Decay:
        return Decay(self.checked, self.breaks[-1])

    def __call__(self, x: fmpq) -> arb:
        """The function, which is not called where it is too small to follow."""
        decay = self.decay
        if decay.end is not None and x >= decay.end:
            return arb(0)
        is_far = decay.last is not None and x > decay.last
        if is_far and (bound := decay.beyond_last(x)) < arb(2) ** -most_bits(x):
            return bound
        return arb(self.checked(x))

    def checked(self, x: fmpq, side: int = 0) -> Scalar:
        value, name = self.function(x, side), "tail" if self.is_tail else "density"
        if not arb(value).is_finite():
            raise InputError(f"the {name} has no real value at x = {short(x)}; define it for x > 0")
        rounding = arb(2) ** -ctx.prec
        if self.is_tail and (value < -rounding or value > 1 + rounding):
            shown = (
                short(value)
                if short(value) != "1"
                else f"1 + {short(value - 1)} (a float is not exact)"
            )
            raise InputError(
                f"the tail is {shown} at x = {short(x)}; give P(S > x), which lies in [0, 1]"
            )
        if value < 0 and not self.is_tail:
            raise InputError(
                f"the density is {short(value)} at x = {short(x)}; give one that is not negative, "
                "with Piecewise where it ends"
            )
        return arb(0, rounding) if value < 0 else value

    def rule(self, kernel: Kernel, low: fmpq, high: fmpq | None) -> Rule:
        """For the integrals from `low` to `high` against the kernel, and against the like."""
        if ctx.prec > MAX_BITS:
            raise PrecisionError(
                f"the integrals of your own law stop at {MAX_BITS:,} bits of working precision; "
                "ask for fewer digits (or the value is exactly zero)"
            )
        bits = ctx.prec + _SPARE_BITS
        with working_precision(_SCAN_BITS):
            spans, sizes = _Survey(self, kernel, bits).run(low, high)
        with working_precision(bits + GUARD_BITS):
            return _Refinement(self, kernel, bits, sizes).run(spans)

    def mass_on(self, panel: Panel) -> arb:
        """The integral over a panel that keeps away from all break points."""
        kernel, bits = Kernel([0]), ctx.prec + _SPARE_BITS
        ends = (self(panel.anchor + panel.side * d) * d for d in (panel.near, panel.far))
        with working_precision(bits + GUARD_BITS):
            refinement = _Refinement(self, kernel, bits, [max(map(log2, ends)) - _SPARE_BITS])
            return refinement.run([_Span(None, [panel])]).integrals(kernel)[0]


class _Span(NamedTuple):
    """One panel to try first, and the parts that cover what matters in it if that fails."""

    whole: Panel | None
    parts: Sequence[Panel | _Span]


class _Sample(NamedTuple):
    """At a distance from an anchor: logarithms of the function, and of each integrand."""

    distance: fmpq
    height: float
    sizes: list[float]


class _Survey:
    """Finds the size of each integral, and how near to each end the integrand matters.

    The integrand in the logarithm of the distance is sampled at ever rarer powers of 2.
    """

    def __init__(self, integrand: Integrand, kernel: Kernel, bits: int) -> None:
        self.integrand, self.kernel, self.bits = integrand, kernel, bits
        self.sizes = [-math.inf] * len(kernel(fmpq(kernel.origin + 1), arb(1)))  # logarithms

    def run(self, low: fmpq, high: fmpq | None) -> tuple[list[_Span], list[float]]:
        integrand, end = self.integrand, self.integrand.decay.end
        high = high if end is None else end if high is None else min(high, end)
        if high is not None and high <= low:
            return [], self.sizes
        last = next(powers_of_two(max(2 * low, 2 * integrand.breaks[-1], fmpq(1, 2)), 0))
        last = last if high is None else min(last, high)
        inner = (x for x in {*integrand.breaks, *integrand.noticed_breaks} if low < x < last)
        scans = []
        for a, b in pairwise([low, *sorted(inner), last]):
            if not self._is_negligible_span(a, b):
                half = (b - a) / 2
                scans.append((a, b, self._inwards(a, 1, half), self._inwards(b, -1, half)))
            elif self._is_negligible_span(a, last):
                break
        far = self._panels(fmpq(0), 1, self._outwards(last, high)) if last != high else []
        spans = []
        for a, b, left, right in scans:
            halves = self._half(a, 1, left), self._half(b, -1, right)
            is_smooth = all(half.whole for half in halves) and any(half.parts for half in halves)
            spans.append(_Span(Panel(a, 1, fmpq(0), b - a) if is_smooth else None, halves))
        return [*spans, _Span(None, far)], self.sizes

    def _sample(self, t: fmpq, distance: fmpq, height: arb) -> _Sample:
        sizes = list(map(log2, self.kernel(t, height * distance)))
        self.sizes = list(map(max, self.sizes, sizes))
        return _Sample(distance, log2(height), sizes)

    def _half(self, anchor: fmpq, side: int, samples: list[_Sample]) -> _Span:
        """Next to the anchor one plain panel may do, as far out as no peak can hide in it."""
        peaks = list(accumulate((sample.height for sample in reversed(samples)), max))[::-1]
        first = next(k for k, sample in enumerate(samples) if peaks[k] <= sample.height + 6)
        core = Panel(anchor, side, fmpq(0), samples[first].distance)
        inner = _Span(core, self._panels(anchor, side, samples[first:]))
        return (
            _Span(None, [*self._panels(anchor, side, samples[: first + 1]), inner])
            if first
            else inner
        )

    def _matters(self, sample: Sequence[float]) -> bool:
        pairs = zip(sample, self.sizes, strict=True)
        return any(size > largest - self.bits - _SPARE_BITS for size, largest in pairs)

    def _is_negligible_span(self, a: fmpq, b: fmpq) -> bool:
        """A tail is largest at the left end, and so is exp(-decay t); the powers at the right."""
        if not self.integrand.is_tail or a == self.kernel.origin or max(self.sizes) == -math.inf:
            return False
        height = self.integrand(a - (a - self.kernel.origin) / 2**20) * (b - a)
        bounds = self.kernel(b, height * arb(self.kernel.decay * (b - a)).exp() * 3)
        return not self._matters([log2(bound.abs_upper()) for bound in bounds])

    def _inwards(self, anchor: fmpq, side: int, half: fmpq) -> list[_Sample]:
        # A density may have a narrow peak at a break point, or any scale near 0.
        least = self.bits + max(0, log2(half)) + (0 if anchor or self.integrand.is_tail else 1024)
        samples, depth = [], 0
        while depth < _OCTAVES_PER_BIT * self.bits + least:
            distance = half / 2**depth
            t = anchor + side * distance
            samples.append(self._sample(t, distance, self.integrand(t)))
            may_rise = self.integrand.is_tail and anchor == 0  # to 1 at most
            bound = (
                list(map(log2, self.kernel(t, arb(distance)))) if may_rise else samples[-1].sizes
            )
            if depth >= least and not self._matters(bound):
                return samples
            depth += 1 + depth // 4
        raise SlowTailError(f"an integral does not settle at x = {short(anchor)}; is it infinite?")

    def _outwards(self, start: fmpq, high: fmpq | None) -> list[_Sample]:
        known = [(start, self.integrand(start))]
        known += [(x, f) for x, f in self.integrand.decay.samples if start < x < (high or 2 * x)]
        if high is not None:
            known.append((high, self.integrand(high)))
        samples = [self._sample(x, x, value) for x, value in known]
        further = powers_of_two(samples[-1].distance, _OCTAVES_PER_BIT * self.bits)
        while high is None and self._matters(samples[-1].sizes):
            if (x := next(further, None)) is None:
                raise SlowTailError("the tail falls too slowly to integrate; ask for fewer digits")
            value = self.integrand(x)
            if value.contains(0) and self._matters(
                list(map(log2, self.kernel(x, value.rad() * x)))
            ):
                raise SlowTailError(
                    "the tail is lost to cancellation where it still matters; write it without "
                    "a subtraction such as 1 - cdf"
                )
            samples.append(self._sample(x, x, value))
        return samples

    def _panels(self, anchor: fmpq, side: int, samples: list[_Sample]) -> list[Panel]:
        """From the last sample before those that matter to the first one after them."""
        if not (kept := [k for k, sample in enumerate(samples) if self._matters(sample.sizes)]):
            return []
        span = [sample.distance for sample in samples[max(kept[0] - 1, 0) : kept[-1] + 2]]
        edges = sorted({*span[::6], span[-1]})
        return [Panel(anchor, side, near, far) for near, far in pairwise(edges)]


class _Refinement:
    """Bisects panels until each error is negligible beside every integral."""

    def __init__(self, integrand: Integrand, kernel: Kernel, bits: int, sizes: list[float]) -> None:
        self.integrand, self.kernel, self.tolerance = integrand, kernel, arb(2) ** -bits
        self.us, self.weights, self.checks = quadrature_rule(8 * (bits // 24) + 16, ctx.prec)
        # The survey tells the order of each integral before it is summed.
        self.scales = [arb(2) ** int(size - 8) if size > -math.inf else arb(0) for size in sizes]
        self.totals, self.errors = [arb(0)] * len(sizes), [arb(0)] * len(sizes)
        self.rule, self.attempts, self.next_probe = Rule([], [], arb(0)), 0, 64

    def run(self, spans: list[_Span]) -> Rule:
        for done, span in enumerate(spans, 1):
            self._cover_span(span)
            report_progress("integrals", done, len(spans))
        pairs = zip(self.errors, self.totals, strict=True)
        ratios = [(error / total).abs_upper() for error, total in pairs if error != 0]
        return self.rule._replace(error=arb(0, max(ratios, default=0) + self.tolerance))

    def _cover_span(self, span: _Span) -> None:
        if span.parts and not (span.whole and self._accept(span.whole)):
            for part in span.parts:
                if isinstance(part, Panel):
                    self._cover(part)
                else:
                    self._cover_span(part)

    def _cover(self, panel: Panel) -> None:
        waiting = [panel]
        while waiting:
            if self._accept(panel := waiting.pop()):
                continue
            if self.attempts >= self.next_probe:
                self.next_probe *= 2
                self._refuse_if_rough(panel)
            if (guess := _simple_fraction(panel)) is None:
                waiting += panel.split()
                continue
            failed = [p for p in panel.split(abs(guess - panel.anchor)) if not self._accept(p)]
            if not failed:
                self.integrand.noticed_breaks.add(guess)
            waiting += [half for part in failed for half in part.split()]

    def _refuse_if_rough(self, panel: Panel) -> None:
        """A jump spoils one tiny panel. If several far apart all fail, MAX_PANELS will not do."""
        ends = (panel.far * (1 - fmpq(k, 61)) for k in range(1, _PROBES + 1))
        tiny = (Panel(panel.anchor, panel.side, end - end / 2**_PROBE_BITS, end) for end in ends)
        if not any(map(self._estimate, tiny)):
            is_python = isinstance(self.integrand.function, PythonFunction)
            raise PrecisionError(
                "could not integrate the law: it oscillates or jumps too often near x = "
                f"{short(panel.anchor + panel.side * panel.far)}, where it still matters; "
                + (f"if it uses floats, {WITHOUT_FLOATS}" if is_python else "use a smoother one")
            )

    def _accept(self, panel: Panel) -> bool:
        if (attempts := self.attempts + 1) > MAX_PANELS:
            raise PrecisionError(
                "could not integrate the law; name its jumps and kinks with breaks=[...], "
                "or ask for fewer digits"
            )
        self.attempts = attempts
        if (estimate := self._estimate(panel)) is None:
            return False
        times, loads, integrals, errors = estimate
        self.totals = [a + b for a, b in zip(self.totals, integrals, strict=True)]
        self.errors = [a + b for a, b in zip(self.errors, errors, strict=True)]
        self.rule.nodes.extend(times[1:-1])
        self.rule.weights.extend(map(mul, loads[1:-1], self.weights))
        return True

    def _estimate(self, panel: Panel) -> tuple[Sequence[Scalar], ...] | None:
        """The times, the loads there, the integrals and their errors, unless those are large."""
        times, speeds = zip(*panel.points(self.us), strict=True)
        heights = list(map(self.integrand, times))
        if self.integrand.is_tail:
            require_falling(list(zip(times, heights, strict=True))[:: panel.side])
        loads = list(map(mul, heights, speeds))
        samples = arb_mat([self.kernel(t, load) for t, load in zip(times, loads, strict=True)])
        integrals, *checks = (self.checks * samples.mid()).tolist()
        errors = [sum(abs(check) for check in column) for column in zip(*checks, strict=True)]
        limits = zip(errors, integrals, self.totals, self.scales, strict=True)
        if any(
            error > self.tolerance * (part + total + scale) for error, part, total, scale in limits
        ):
            return None
        return times, loads, integrals, errors


def require_falling(samples: Sequence[tuple[fmpq, Scalar]]) -> None:
    """Raise InputError if a tail rises between neighbouring samples."""
    slack = 1 + arb(2) ** (8 - ctx.prec)
    for (_, before), (x, after) in pairwise(samples):
        if after > before * slack:
            raise InputError(
                f"the tail rises near x = {short(x)}; give P(S > x), not the distribution "
                "function or the density"
            )


def _simple_fraction(panel: Panel) -> fmpq | None:
    """A narrow panel that still fails has a break, which is likely at a simple fraction."""
    low, high = sorted(panel.anchor + panel.side * end for end in (panel.near, panel.far))
    if (high - low) * 2**_NARROW_BITS > high or high - low < panel.near / 2**48:
        return None
    middle, longest = (low + high) / 2, math.isqrt(int(1 / (high - low)) // 16) or 1
    guess = rational(to_fraction(middle).limit_denominator(longest))
    return guess if low < guess < high else None
