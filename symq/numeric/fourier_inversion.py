"""Laplace inversion by two windowed Fourier sums, on two lines in the right half-plane.

The trapezoid rule with step pi/t on the line Re s = c gives f(t), plus aliases that are smaller
by exp(-2ct). A window that falls smoothly from 1 to 0 ends the sum; it blurs f around t only, so
the result converges quickly unless f has a kink or a jump there. The two sums share no node, no
line and no window, and their aliases have opposite signs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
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
_FREE_STRETCH, _MAX_STRETCH = 9, 81
_PROMISING_GAIN = 2**8


@dataclass(frozen=True)
class Inversion:
    """f(t), where F is analytic for Re s > abscissa and f oscillates no faster than `frequency`."""

    line: Line
    t: fmpq
    abscissa: fmpq
    frequency: fmpq

    def value(self, digits: int) -> Value:
        nats = bits_for(digits) * math.log(2) + 12
        most_nats, stretch, last_gap = 2 * nats + _EXTRA_NATS, 1, arb("inf")
        last_nats = nats
        while nats <= most_nats and stretch <= _MAX_STRETCH:
            with working_precision(int(2.3 * nats) + GUARD_BITS):
                first, size = self._sum(nats, stretch, sine=False)
                second, _ = self._sum(nats, stretch, sine=True)
                gap = abs(first - second).upper()
                if value := ball_value(first + arb(0, 1) * gap, digits, "estimated"):
                    return value
                is_small = gap < size * arb(8 - nats).exp()  # though the sums have converged
                # Aliases fall with the damping, however long the window is.
                is_aliased = last_nats < nats and gap < last_gap * arb(4 + last_nats - nats).exp()
                last_nats = nats
                if is_small or is_aliased:
                    nats = min(2 * nats, max(most_nats, 1.5 * nats))
                    stretch = stretch if is_small else 1
                elif stretch < _FREE_STRETCH or gap * _PROMISING_GAIN < last_gap:
                    nats, stretch = 1.25 * nats, 3 * stretch
                else:
                    break
                last_gap = gap
        raise PrecisionError(
            f"two Laplace inversions do not agree on {digits} digits: the function has a kink or "
            "a jump near this point, or is zero there; ask for fewer digits or another point"
        )

    def _sum(self, nats: float, stretch: int, *, sine: bool) -> tuple[arb, arb]:
        """One estimate of f(t), and the size that the transform suggests for f."""
        damping = math.ceil(nats / 2) + 3 * sine
        sharpness = nats + damping
        if sine:
            window = _window(lambda x: sharpness * (1 - x * x).sqrt(), sharpness * stretch)
        else:
            window = _window(lambda x: -sharpness * x * x, 1.35 * sharpness * stretch)
        flat = int((self.frequency * self.t / 3).ceil()) + 4
        if flat + len(window) > MAX_TERMS:
            raise PrecisionError(
                f"the Laplace inversion needs over {MAX_TERMS:,} terms; ask for a smaller time"
            )
        weights = [arb(1 if sine else 0.5), *[arb(1)] * flat, *window]
        spacing = arb.pi() / self.t
        first = acb(self.abscissa + damping / self.t, spacing / 2 if sine else 0)
        report_progress("Laplace inversion", sine, 2)
        samples = self.line(first, spacing, len(weights))
        report_progress("Laplace inversion", sine + 1, 2)
        terms = [w * (-z.imag if sine else z.real) for w, z in zip(weights, samples, strict=True)]
        growth = arb(self.abscissa * self.t).exp() / self.t
        total = (sum(terms[::2]) - sum(terms[1::2])) * arb(damping).exp() * growth
        return total, abs(samples[0]) * damping * growth


def _window(log_bump: Callable[[arb], arb], length: float) -> list[arb]:
    """Weights that fall from 1 to 0 in steps proportional to a bump on (-1, 1)."""
    count = math.ceil(length)
    bump = (log_bump(arb(2 * k + 1 - count) / count).exp() for k in range(count))
    *sums, total = accumulate(bump)
    return [partial / total for partial in reversed(sums)]
