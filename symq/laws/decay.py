"""How a tail or a density falls far out, judged from samples at powers of 2."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise

from flint import arb, fmpq

from symq.errors import PrecisionError
from symq.laws.enclosures import log2
from symq.numeric.precision import Scalar, working_precision

_OCTAVES = 4096
_STEEP = 2**20  # a function that falls faster than this power is followed no further
_STEADY = 0.01  # the most that the exponent of a power tail changes between samples
_BISECTIONS = 48
_UNRESOLVED_BITS = 400  # a function that vanishes only once it is this small may have cancelled
_BITS = 96
# Under a logarithm, the exponent has about 8 times its last change still to go.
_DRIFTS = 32


class SlowTailError(PrecisionError):
    """An integral does not settle within reach."""


class Decay:
    """Samples of a function that is not negative, from `start` on.

    They stop where it has become 0 (`end`), or too small to follow (`last`), or at 2^4096.
    """

    def __init__(self, function: Callable[[fmpq], Scalar], start: fmpq) -> None:
        self.samples: list[tuple[fmpq, arb]] = []
        self.end: fmpq | None = None
        self.last: fmpq | None = None
        with working_precision(_BITS):
            for x in powers_of_two(start, _OCTAVES):
                if not _is_resolved(value := arb(function(x))):
                    later = (arb(function(x * fmpq(k, 7))) for k in (10, 19, 79, 331))
                    if any(map(_is_resolved, later)):
                        continue  # a zero, and not the end
                    self._locate_end(function, self.samples[-1][0] if self.samples else start, x)
                    break
                earlier, latest = self._exponents()
                self.samples.append((x, value))
                if self._exponents()[1] > _STEEP:
                    self.last = x
                    if (
                        0 < latest < earlier + _STEADY
                        and log2(self.samples[-2][1]) < -_UNRESOLVED_BITS
                    ):
                        # A power that far out gives way to nothing may have cancelled beside a
                        # light tail. The moments that it would make infinite stay in doubt.
                        self._earlier_exponent, self.exponent = latest - 2 * _STEADY, latest
                        return
                    break
            self._earlier_exponent, self.exponent = self._exponents()

    def is_integrable(self, power: float) -> bool:
        """Whether x^power times the function seems to have a finite integral out to infinity.

        The function falls like x^-exponent at the last samples. If the exponent still drifts,
        as it does under a logarithm, it must be further from power + 1 than it drifts.
        """
        drift, margin = self.exponent - self._earlier_exponent, self.exponent - power - 1
        rounding = 2**-40 * (power + 1)
        if (
            self.end is not None
            or self.exponent > _STEEP
            or margin > rounding - _DRIFTS * min(drift, 0)
        ):
            return True
        if margin <= rounding - _DRIFTS * max(drift - rounding, 0) and abs(drift) < _STEADY:
            return False
        raise SlowTailError(
            "cannot tell whether a moment is finite, since the tail falls almost like the power "
            "that would make it infinite; use a named law, or a tail that ends"
        )

    def is_heavy(self) -> bool:
        return self.end is None and self.exponent <= _STEEP

    def is_steady(self) -> bool:
        """Whether the last samples fall like a pure power, and not ever more steeply."""
        return self.exponent - self._earlier_exponent < 2**-30 * self.exponent

    def beyond_last(self, x: fmpq) -> arb:
        """The function from `last` on, if it goes on falling at least as steeply."""
        start, value = self.samples[-1]
        bound = (value * arb(x / start) ** -min(self.exponent, _STEEP)).abs_upper()
        return arb(0, bound)

    def _exponents(self) -> tuple[float, float]:
        """Between the last three samples."""
        with working_precision(_BITS):
            steps = pairwise(self.samples[-3:])
            found = [float((f / g).log() / arb(y / x).log()) for (x, f), (y, g) in steps]
        earlier, latest = [0.0, 0.0, *found][-2:]
        return earlier, latest

    def _locate_end(self, function: Callable[[fmpq], Scalar], inside: fmpq, beyond: fmpq) -> None:
        start, may_have_cancelled = inside, not arb(function(beyond)).is_zero()
        for _ in range(_BISECTIONS):
            if (
                may_have_cancelled
                and self.samples
                and log2(self.samples[-1][1]) < -_UNRESOLVED_BITS
            ):
                self.last = inside
                return
            middle = (inside + beyond) / 2
            if _is_resolved(value := arb(function(middle))):
                self.samples.append((inside := middle, value))
            else:
                beyond = middle
        self.end = beyond if self.samples else start


def _is_resolved(value: arb) -> bool:
    return bool(value > 0 and value.rel_accuracy_bits() > 64)


def powers_of_two(start: fmpq, octaves: int) -> Iterator[fmpq]:
    """Those above `start` and 2^-64, for so many octaves. Far out, ever more are skipped."""
    first = octave = math.floor(max(log2(start), -64)) + 1
    while octave <= first + octaves:
        yield fmpq(2) ** octave
        octave += max(1, (octave - max(first, 0)) // 8 - 6)
