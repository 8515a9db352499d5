"""Find out how far a Laplace inversion must follow a transform that can only be sampled.

Two inversions can agree and both be wrong. Neither sees a pole to the right of its line, nor
anything faster than its last node: an oscillation, or jumps that repeat, which both smooth over.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from flint import acb, arb, fmpq

from symq.errors import InputError, PrecisionError
from symq.numeric.fourier_inversion import bump
from symq.numeric.precision import GUARD_BITS, working_precision
from symq.progress import report_progress

Transform = Callable[[acb], acb]
Point = tuple[fmpq, fmpq]
Rule = list[tuple[arb, arb]]  # nodes and weights

MARGIN_BITS = 32
_SCALES = 15  # of frequency, each four times the last
_MAX_BITS = 15_000
_SPLITS_TO_CLOSE = 16


class Findings(NamedTuple):
    """The highest frequency in f; if the survey is not complete, the highest that stood out."""

    frequency: fmpq
    is_complete: bool


class ContourSurvey:
    """Integrate F(s) log(s) around the quarter-plane to the right of Re s = start.

    A singularity near the line forces the panels to split, which gives away its frequency. One
    inside the contour leaves a residue; the logarithm keeps those of a pair from cancelling.
    """

    def __init__(self, transform: Transform, start: fmpq, t: fmpq, negligible: arb) -> None:
        self._transform, self._start = transform, start
        # On the line, what happens at time t is damped by exp(-start t).
        self._tolerance = negligible / 2**MARGIN_BITS / arb(start * t).exp()

    def findings(self, splits: int) -> Findings:
        """Survey as far as so many `splits` of a panel reach. Raises InputError if f grows."""
        heights = [fmpq(0), *(self._start * 4**k for k in range(_SCALES + 1))]
        upward = [(self._start, height) for height in heights]
        end = (self._start + heights[-1], fmpq(0))
        size = max(abs(acb(*s) * self._transform(acb(*s))).upper() for s in (*upward, end))
        if (bits := _bits_between(size, self._tolerance) + 8) > _MAX_BITS:
            return Findings(fmpq(0), is_complete=False)
        with working_precision(bits + 2 * GUARD_BITS):
            # Gauss rules gain three bits a node on these panels.
            rules = [_gauss_rule(bits // 3 + extra) for extra in (0, 5)]
            total, reached, peaks = self._along(upward, rules, splits)
            # Where the splits run out the contour turns right, where a delay factor dies away.
            back = [(self._start + x, reached[1]) for x in heights[1:-1] if reached != upward[-1]]
            rest, closed, _ = self._along([reached, *back, end], rules, _SPLITS_TO_CLOSE)
        if closed == end and abs((total + rest).imag) > self._tolerance * 2**8:
            raise InputError(
                "the transform has a singularity to the right of the abscissa, so f grows; "
                "give abscissa=... at or above its rate of growth"
            )
        if (reached, closed) == (upward[-1], end):
            return Findings(max(peaks, default=fmpq(0)), is_complete=True)
        # A single delay makes peaks all the way up. A lattice leaves gaps between them.
        isolated = [high for low, high in pairwise([0, *sorted(peaks)]) if high > 2 * low]
        return Findings(max(isolated, default=fmpq(0)), is_complete=False)

    def _along(
        self, path: list[Point], rules: list[Rule], splits: int
    ) -> tuple[acb, Point, list[fmpq]]:
        """The integral while the splits last, where it ends, and the heights of narrow panels."""
        total, here, ahead, peaks = acb(0), path[0], path[:0:-1], []
        while ahead and splits >= 0:
            middle = ((here[0] + ahead[-1][0]) / 2, (here[1] + ahead[-1][1]) / 2)
            center = acb(*middle)
            half = acb(*ahead[-1]) - center
            coarse, fine = (
                half * sum(w * self._integrand(center + half * x) for x, w in rule)
                for rule in rules
            )
            if abs(coarse - fine) < self._tolerance:
                total, here = total + fine, ahead.pop()
                report_progress(
                    "survey of the transform", max(len(path) - len(ahead), 0), len(path)
                )
            else:
                if abs(half) < 16 * self._start:
                    peaks.append(ahead[-1][1])
                splits -= 1
                ahead.append(middle)
        return total, here, peaks

    def _integrand(self, s: acb) -> acb:
        return self._transform(s) * (2 * s / self._start).log()  # no zero here to hide a pole


def lasting_frequency(transform: Transform, t: fmpq, size: arb, negligible: arb) -> fmpq:
    """A high frequency that f still has near time t, or 0. It suits transforms with delays.

    Jumps that repeat with period p are plain to see at times of a few p, in a wide band of
    frequencies. So each band is first measured at the early time that suits it, and its strongest
    part is then followed to later times. That of a single delay vanishes on the way.
    """
    nats = _bits_between(size, negligible) * math.log(2) + 16
    with working_precision(int(1.7 * nats) + 2 * GUARD_BITS):
        bands = _Bands(transform, math.ceil(1.16 * nats))
        for scale in reversed(range(_SCALES + 1)):
            report_progress("search for repeated jumps", _SCALES - scale, _SCALES + 1)
            if highest := bands.follow(t, scale, negligible):
                # What fills three scales is a row of harmonics, and fewer of them will do.
                lower = [bands.follow(t, scale - k, negligible) for k in (1, 2) if scale > 3]
                return lower[0] if lower and all(lower) else highest
    return fmpq(0)


class _Bands:
    """Windowed Fourier sums, which depend on f only from time/4 to 7 time/4, in one band."""

    def __init__(self, transform: Transform, sharpness: int) -> None:
        self._transform, self._sharpness = transform, sharpness
        self._window = bump(sharpness, 8 * sharpness / (3 * math.pi))

    def follow(self, t: fmpq, scale: int, negligible: arb) -> fmpq:
        """The frequency that is strongest at time t / 4^scale, if it lasts until t; else 0."""
        time, bands = t / 4**scale, range(1, 4)
        while True:
            amplitude, band = max((self._amplitude(time, k), k) for k in bands)
            if time == t and amplitude > negligible / 2**16:
                return (band + 1) * self._width(t)
            if time == t or amplitude == 0:
                return fmpq(0)
            time, bands = 4 * time, range(4 * band, 4 * band + 4)

    def _width(self, time: fmpq) -> fmpq:
        """Band k runs from k to k + 1 widths. Its window spans twice that."""
        return 4 * self._sharpness / (3 * time)

    def _amplitude(self, time: fmpq, band: int) -> arb:
        """The amplitude, or 0 if it is no more than leaks in from other times."""
        spacing, count = arb.pi() / time, len(self._window)
        first = acb(4 / time, (2 * band + 1) * self._width(time) / 2 - spacing * (count - 1) / 2)
        terms = [
            w * self._transform(first + acb(0, k * spacing)) for k, w in enumerate(self._window)
        ]
        amplitude = abs(acb(sum(terms[::2]) - sum(terms[1::2]))).mid()
        if amplitude < sum(map(abs, terms)) * arb(8 - self._sharpness).exp():
            return arb(0)
        return (amplitude * arb(4).exp() / time).mid()


def first_delay(transform: Transform, t: fmpq) -> fmpq:
    """The time before which f is 0, from the fall of F far out on the real axis; 0 if unclear."""
    with working_precision(512):
        if not abs(transform(acb(2**36 / t))) < abs(transform(acb(1 / t))) * arb(-1000).exp():
            return fmpq(0)
        points = [2**bits / t for bits in (100, 101, 120)]
        logs = [abs(transform(acb(s))).log() for s in points]
        near, far = (
            (u - v) / (s - r) for (r, u), (s, v) in pairwise(zip(points, logs, strict=True))
        )
        return far.mid().fmpq() if abs(near - far) < far / 2**30 else fmpq(0)


def _bits_between(large: arb, small: arb) -> int:
    if not (small > 0 and large > 0):
        raise PrecisionError("the transform vanishes on the real axis, so its size is unknown")
    return max(int(float((large / small).log_base(2))), 0)


def _gauss_rule(order: int) -> Rule:
    return [arb.legendre_p_root(order, k, weight=True) for k in range(order)]
