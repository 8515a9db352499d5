"""Quantities as smooth functions of long-run averages, with their gradients."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from symq.simulation.quantiles import QuantileGrids

# From averages [argument, column] to values [argument] and gradients [argument, column].
Function = Callable[[NDArray[np.float64]], tuple[NDArray[np.float64], NDArray[np.float64]]]


def _itself(means: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    return means[:, 0], np.ones_like(means)


def _ratio(means: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    top, bottom = means.T
    return top / bottom, np.column_stack([1 / bottom, -top / bottom**2])


def _variance(means: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    mean, square = means.T
    return square - mean**2, np.column_stack([-2 * mean, np.ones_like(mean)])


def _correlation(means: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    mean, square, product = means.T
    variance = square - mean**2
    value = (product - mean**2) / variance
    gradient = np.column_stack([2 * mean * (value - 1), -value, np.ones_like(mean)])
    return value, gradient / variance[:, None]


@dataclass(frozen=True)
class Statistic:
    """A function of `columns` long-run averages, with values from `least` to `most`."""

    event: str = "event"  # what makes the first column differ from 0, for warnings
    most: float = math.inf
    least: float = 0.0
    columns: int = 1
    function: Function = _itself
    # An observation may reach back into the cycle before, so that neighbours are dependent.
    spans_cycles: bool = False
    # For quantiles the columns are the cdf on these grids, and `function` has no part.
    grids: QuantileGrids | None = None

    def of_argument(self, argument: int) -> "Statistic":
        return replace(self, grids=self.grids.of_argument(argument)) if self.grids else self

    @property
    def is_probability(self) -> bool:
        return (self.least, self.most) == (0, 1)


def probability(event: str = "event", *, spans_cycles: bool = False) -> Statistic:
    return Statistic(event, most=1.0, spans_cycles=spans_cycles)


def ratio(event: str, most: float = math.inf) -> Statistic:
    """Columns: a numerator and a denominator."""
    return Statistic(event, most, columns=2, function=_ratio)


def quantiles(event: str, grids: QuantileGrids) -> Statistic:
    return Statistic(event, columns=grids.times.shape[1], grids=grids)


# Columns: X and X^2.
VARIANCE = Statistic("customer", columns=2, function=_variance)
# Columns: (X + Y)/2, (X^2 + Y^2)/2 and X Y, for neighbours X and Y of a stationary sequence.
NEIGHBOUR_CORRELATION = Statistic("interval", 1.0, -1.0, 3, _correlation, spans_cycles=True)
