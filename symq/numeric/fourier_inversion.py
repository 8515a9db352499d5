"""Laplace inversion by two windowed Fourier sums, on two lines in the right half-plane.

The trapezoid rule with step pi/t on the line Re s = c gives f(t), plus aliases that are smaller
by exp(-2ct). A window that falls smoothly from 1 to 0 ends the sum; it blurs f around t only, so
the result converges quickly unless f has a kink or a jump there. The two sums share no node and
no line, their windows differ in length, and their aliases have opposite signs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from flint import acb, arb, fmpq

from symq.errors import PrecisionError
from symq.numeric.precision import GUARD_BITS, ball_value, bits_for, working_precision
from symq.numeric.value import Value
from symq.progress import report_progress

MAX_TERMS = 100_000

# The transform at first + i k spacing for k < count, at the working precision.
Line = Callable[[acb, arb, int], Sequence[acb]]

_EXTRA_NATS = 1500  # how far below the size of the transform a value is pursued
_FREE_STRETCH = 7
_NO_REACH = fmpq(0)
_PROMISING_GAIN = 5  # nats from one length to the next


@dataclass(frozen=True)
class Inversion:
    """f(t), where F is analytic for Re s > abscissa.

    Both sums keep all that is slower than `frequency`. Their windows fall across the band from
    there to `reach`, so that they differ unless f is smooth near t in that band too.
    """

    line: Line
    t: fmpq
    abscissa: fmpq
    frequency: fmpq
    reach: fmpq = _NO_REACH
    _samples: dict[tuple[float, bool], list[acb]] = field(default_factory=dict)  # of each line

    def value(self, digits: int) -> Value:
        nats = bits_for(digits) * math.log(2) + 12
        most_nats, last_nats, last_gap = 2 * nats + _EXTRA_NATS, nats, arb("inf")
        least_length = 1.5 * max(self._terms(self.reach - self.frequency), 0)
        longest = MAX_TERMS - self._terms(self.frequency)
        if max(least_length, 1.5 * nats) > longest:
            raise PrecisionError(
                f"the Laplace inversion needs over {MAX_TERMS:,} terms, as the function oscillates "
                "or jumps too often before this time"
            )
        length = last_length = least_length
        while nats <= most_nats:
            length = max(length, shortest := 1.5 * nats)
            with working_precision(int(2.3 * nats) + GUARD_BITS):
                first, size = self._sum(nats, length, sine=False)
                second, _ = self._sum(nats, 1.2 * length, sine=True)
                gap = abs(first - second).upper()
                # At a jump both sums tend to its middle, and their gap falls as they lengthen.
                ball = first + arb(0, length / shortest) * gap
                if (value := ball_value(ball, digits, "estimated")) is not None:
                    return value
                gain, lacking = float((last_gap / gap).log()), nats + float((gap / size).log())
            is_small = not lacking > 8  # though the sums have converged
            # Aliases fall with the damping, however long the window is.
            is_aliased = last_nats < nats and gain > nats - last_nats - 4
            growth, last_length, last_nats, last_gap = (
                length / max(last_length, 1),
                length,
                nats,
                gap,
            )
            is_promising = gain > min(_PROMISING_GAIN, nats / 16)
            if is_small or is_aliased:
                nats = min(2 * nats, max(most_nats, 1.5 * nats))
                length = min(length * nats / last_nats, longest) if is_small else least_length
            elif length < longest and (length < _FREE_STRETCH * shortest or is_promising):
                # A long window stays on its line, where the samples are known already.
                nats, most = (1.1 * nats, 3) if length < _FREE_STRETCH * shortest else (nats, 2)
                length = min(length * min(_stretch(growth, gain, lacking), most), longest)
            else:
                break
        raise PrecisionError(
            f"two Laplace inversions do not agree on {digits} digits: the function has a kink or "
            "a jump near this point, oscillates quickly, or is zero there"
        )

    def _terms(self, frequency: fmpq) -> int:
        return int((frequency * self.t / 3).ceil())

    def _sum(self, nats: float, length: float, *, sine: bool) -> tuple[arb, arb]:
        """One estimate of f(t), and the size that the transform suggests for f."""
        damping = math.ceil(nats / 2) + 3 * sine
        flat = self._terms(self.frequency) + 4
        *sums, whole = accumulate(bump(nats + damping, length))
        window = (partial / whole for partial in reversed(sums))
        weights = [arb(1 if sine else 0.5), *[arb(1)] * flat, *window]
        spacing = arb.pi() / self.t
        first = acb(self.abscissa + damping / self.t, spacing / 2 if sine else 0)
        report_progress("Laplace inversion", sine, 2)
        samples = self._samples.setdefault((nats, sine), [])
        if (missing := len(weights) - len(samples)) > 0:
            samples += self.line(first + acb(0, len(samples) * spacing), spacing, missing)
        report_progress("Laplace inversion", sine + 1, 2)
        terms = [w * (-z.imag if sine else z.real) for w, z in zip(weights, samples, strict=False)]
        growth = arb(self.abscissa * self.t).exp() / self.t
        total = (sum(terms[::2]) - sum(terms[1::2])) * arb(damping).exp() * growth
        return total, abs(samples[0]) * damping * growth


def _stretch(growth: float, gain: float, lacking: float) -> float:
    """How much to lengthen the window. Beside a kink, the nats gained go as its length squared."""
    if growth > 1 and _PROMISING_GAIN < gain < math.inf:
        return max(1.1 * math.sqrt(1 + (1 - growth**-2) * lacking / gain), 1.3)
    return math.inf


def bump(sharpness: float, length: float) -> list[arb]:
    """exp(sharpness (sqrt(1 - x^2) - 1)) at `length` points of (-1, 1).

    Its Fourier transform is of the order exp(-sharpness) at frequencies above `sharpness`.
    """
    count = math.ceil(length)
    points = (arb(2 * k + 1 - count) / count for k in range(count))
    return [(sharpness * ((1 - x * x).sqrt() - 1)).exp() for x in points]
