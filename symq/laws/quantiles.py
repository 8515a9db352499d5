"""A table from which any law is sampled, by inversion of its cumulative hazard."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from symq.laws.decay import powers_of_two
from symq.numeric.precision import Scalar, working_precision

# The hazard is off by this much over the root of the tail, as it is in 10^12 exact variates.
_TOLERANCE = 1e-6
_LAST_HAZARD = 45.0  # no exponential variate in double precision is larger
_OCTAVES = 1000
_BITS = 64

Point = tuple[float, float]  # a time, and -log P(S > time)


def quantile_table(
    tail: Callable[[fmpq], Scalar], break_points: Iterable[fmpq] | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Hazards and times, between which linear interpolation is accurate.

    The hazard of S is a standard exponential variate. An atom is two rows with one time.
    Without break points the law is one of whole numbers, and the caller rounds up.
    """

    def point(x: float | fmpq, before: bool = False) -> Point:
        exact = fmpq(*x.as_integer_ratio()) if isinstance(x, float) else x
        height = arb(tail(exact - before * exact / 2**60))
        return float(x), min(-float(height.log()), 2 * _LAST_HAZARD) if height > 0 else math.inf

    with working_precision(_BITS):
        breaks, table = set(break_points or ()), [(0.0, 0.0), point(fmpq(0))]
        is_whole = break_points is None
        octaves = powers_of_two(fmpq(int(is_whole), 2), _OCTAVES)
        for x in sorted({*breaks, *octaves} - {0}):
            waiting = [point(x), point(x, before=True)] if x in breaks else [point(x)]
            while waiting:
                (low, start), (high, stop) = table[-1], waiting[-1]
                # Off the middle, where a symmetric bend would pass for a line.
                time = low + 0.4 * (high - low)
                time = float(math.ceil(time)) if is_whole else time
                if stop - start > _TOLERANCE and start < _LAST_HAZARD and low < time < high:
                    inner = point(time)
                    miss = abs(inner[1] - start - (stop - start) * (time - low) / (high - low))
                    if not miss <= _TOLERANCE * math.exp(start / 2) / 2:
                        waiting.append(inner)
                        continue
                table.append(waiting.pop())
            if table[-1][1] >= _LAST_HAZARD:
                break
        else:  # the rest is beyond double precision, which the simulation then says
            table.append((1e308, table[-1][1]))
    times, hazards = np.array(table).T
    return np.maximum.accumulate(np.minimum(hazards, 2 * _LAST_HAZARD)), times
