"""Quantiles, by inverting the intervals of the cdf on a grid of times (Woodruff's method).

A quantile lies above every time at which the cdf is below p, and not above one at which it is p or
more. So the interval needs no density, holds for laws with atoms, and is rounded outwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

# The levels of a grid, in log-odds from p: fine where the pilot run puts the quantile.
_OFFSETS = np.sinh(np.linspace(-6, 6, 81)) / 40
_BEYOND = 1.2 ** np.arange(1, 9)  # times the longest in the pilot run


@dataclass(frozen=True)
class QuantileGrids:
    """By argument, a level p and the rising `times` [argument, column] at which the cdf is seen."""

    levels: _Floats
    times: _Floats

    @classmethod
    def around(cls, levels: Sequence[float], pilot: _Floats) -> "QuantileGrids":
        """From the times of a pilot run, which is independent of the one to be judged."""
        p = np.array(levels)[:, None]
        odds = p * np.exp(_OFFSETS)
        times = np.quantile(pilot, odds / (odds + 1 - p), method="inverted_cdf")
        ends = np.tile([0, *(pilot.max() * _BEYOND)], (len(p), 1))
        return cls(p[:, 0], np.sort(np.hstack([ends, times])))

    def watched(self) -> _Floats:
        """Where a time repeats, as an atom does, all copies but the last watch just below it."""
        repeats = np.diff(self.times, append=np.inf) == 0
        return np.where(repeats, self.times * (1 - 1e-9), self.times).ravel()

    def of_argument(self, argument: int) -> "QuantileGrids":
        return QuantileGrids(self.levels[[argument]], self.times[[argument]])

    def columns(self, cdf: _Floats) -> NDArray[np.intp]:
        """By argument, the first column at which the `cdf` reaches p, or else the last."""
        short = ~(cdf.reshape(self.times.shape) >= self.levels[:, None])
        found: NDArray[np.intp] = np.minimum(short.sum(axis=1), self.times.shape[1] - 1)
        return found

    def inverted(self, cdf: _Floats, low: _Floats, high: _Floats) -> tuple[_Floats, ...]:
        """The estimates and the two ends, from those of the cdf at every time."""
        p, shape = self.levels[:, None], self.times.shape
        is_before = np.logical_and.accumulate(high.reshape(shape) < p, axis=1)
        is_after = np.logical_and.accumulate((low.reshape(shape) >= p)[:, ::-1], axis=1)[:, ::-1]
        estimates = [
            np.interp(level, heights[max(at - 1, 0) : at + 1], times[max(at - 1, 0) : at + 1])
            if heights[at] >= level
            else np.nan
            for level, heights, times, at in zip(
                self.levels, cdf.reshape(shape), self.times, self.columns(cdf), strict=True
            )
        ]
        return (
            np.array(estimates),
            np.where(is_before, self.times, 0).max(axis=1),
            np.where(is_after, self.times, np.inf).min(axis=1),
        )
