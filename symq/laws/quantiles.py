"""A table from which any law is sampled, by inversion of its cumulative hazard."""

import math

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from symq.laws.decay import powers_of_two
from symq.laws.law import Law
from symq.numeric.precision import working_precision

# The hazard is off by this much over the fourth root of the tail, so the cdf is off by less.
_TOLERANCE = 1e-6
_LAST_HAZARD = 45.0  # no exponential variate in double precision is larger
_OCTAVES = 1000
_BITS = 64

Point = tuple[float, float]  # a time, and -log P(S > time)


def quantile_table(law: Law) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Hazards and times, between which linear interpolation is accurate.

    The hazard of S is a standard exponential variate. An atom is two rows with one time.
    """

    def point(x: float | fmpq, before: bool = False) -> Point:
        exact = fmpq(*x.as_integer_ratio()) if isinstance(x, float) else x
        tail = arb(law.tail(exact - before * exact / 2**60))
        return float(x), min(-float(tail.log()), 2 * _LAST_HAZARD) if tail > 0 else math.inf

    with working_precision(_BITS):
        breaks, table = set(law.break_points()), [(0.0, 0.0), point(fmpq(0))]
        for x in sorted({*breaks, *powers_of_two(fmpq(0), _OCTAVES)} - {0}):
            waiting = [point(x), point(x, before=True)] if x in breaks else [point(x)]
            while waiting:
                (low, start), (high, stop) = table[-1], waiting[-1]
                # Off the middle, where a symmetric bend would pass for a line.
                time = low + 0.4 * (high - low)
                if stop - start > _TOLERANCE and start < _LAST_HAZARD and low < time < high:
                    inner = point(time)
                    miss = abs(inner[1] - start - 0.4 * (stop - start))
                    if not miss <= _TOLERANCE * math.exp(start / 4) / 2:
                        waiting.append(inner)
                        continue
                table.append(waiting.pop())
            if table[-1][1] >= _LAST_HAZARD:
                break
        else:  # the rest is beyond double precision, which the simulation then says
            table.append((1e308, table[-1][1]))
    times, hazards = np.array(table).T
    return np.maximum.accumulate(np.minimum(hazards, 2 * _LAST_HAZARD)), times
