"""Confidence intervals from rows of totals: the regenerative method, and batch means."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from symq.simulation.experiment import Floats
from symq.simulation.statistics import Statistic, probability
from symq.simulation.totals import AMOUNTS, WEIGHT

Method = Literal["cycles", "batches"]

BATCHES = 30
WARM_UP = 0.1  # the share of the run that batch means leave out
# Cornish and Fisher's term has the weight 1 at the true skewness. A run that lacks its rare long
# cycles shows less than that, and is the very run that misses, so the term needs more.
SKEWNESS_WEIGHT = 1.5


@dataclass(frozen=True)
class Intervals:
    """By argument. With too little data the estimate is NaN and the interval says nothing."""

    estimate: Floats
    half_width: Floats  # to the farther end, before that is cut to the quantity's range
    low: Floats
    high: Floats


def intervals(rows: Floats, statistic: Statistic, method: Method, confidence: float) -> Intervals:
    """From groups of cycles, or from equal slices of the run, which are joined into batches.

    Student's interval misses too often on the side to which the errors are skewed, so that end
    is moved out. The move fades in a long run.
    """
    if statistic.grids:
        cdf = intervals(rows, probability(), method, confidence)
        estimate, low, high = statistic.grids.inverted(cdf.estimate, cdf.low, cdf.high)
        farther = np.maximum(estimate - low, high - estimate)
        return Intervals(estimate, np.where(np.isnan(farther), math.inf, farther), low, high)
    if method == "batches":
        rows = joined(after_warm_up(rows), BATCHES)
    estimate, errors = linearized(rows, statistic)
    below = above = np.full_like(estimate, math.inf)
    if len(rows) >= 2:
        variance = np.sum(errors**2, axis=0)
        if statistic.spans_cycles and method == "cycles":
            widened = variance + 2 * np.sum(errors[1:] * errors[:-1], axis=0)
            variance = np.where(widened > 0, widened, variance)
        freedom = len(rows) - 1
        t = student_quantile(confidence, freedom)
        deviation = np.sqrt(variance * len(rows) / freedom)
        deviation[np.isnan(deviation)] = math.inf
        skew_correction = SKEWNESS_WEIGHT * skewness(errors) * (2 * t**2 + 1) / 6
        below, above = (deviation * (t + np.maximum(side * skew_correction, 0)) for side in (-1, 1))
    return Intervals(
        estimate,
        np.maximum(below, above),
        np.fmax(estimate - below, statistic.least),
        np.fmin(estimate + above, statistic.most),
    )


def linearized(rows: Floats, statistic: Statistic) -> tuple[Floats, Floats]:
    """The estimates, and each row's share [row, argument] of their errors to first order.

    For a ratio r = sum(Y)/sum(W) the share of a row is (Y - r W)/sum(W).
    """
    weight = rows[:, WEIGHT]
    arguments = (rows.shape[1] - AMOUNTS.start) // statistic.columns
    amounts = rows[:, AMOUNTS].reshape(len(rows), arguments, statistic.columns)
    with np.errstate(all="ignore"):  # no weight gives NaN, which is reported as no estimate
        means = amounts.sum(axis=0) / weight.sum()
        means[~np.isfinite(means)] = math.nan
        estimate, gradient = statistic.function(means)
        errors = np.sum((amounts - weight[:, None, None] * means) * gradient, axis=2) / weight.sum()
    return np.clip(estimate, statistic.least, statistic.most), errors


def skewness(errors: Floats) -> Floats:
    """Of each estimate, from the shares [row, argument] of its error; 0 if they show none."""
    with np.errstate(all="ignore"):
        scaled = errors / np.abs(errors).max(axis=0, initial=0)
        skew: Floats = np.nan_to_num(np.sum(scaled**3, axis=0) / np.sum(scaled**2, axis=0) ** 1.5)
    return skew


def after_warm_up(slices: Floats) -> Floats:
    return slices[int(WARM_UP * len(slices)) :]


def joined(rows: Floats, count: int) -> Floats:
    """The sums of `count` nearly equal runs of neighbouring rows."""
    if len(rows) <= count:
        return rows
    return np.add.reduceat(rows, np.arange(count) * len(rows) // count)


def student_quantile(confidence: float, freedom: int) -> float:
    """The t with P(|T| <= t) = confidence under Student's law."""
    from scipy.special import stdtrit

    return float(-stdtrit(freedom, (1 - confidence) / 2))
