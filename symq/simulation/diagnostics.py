"""Reasons, seen in the totals of a run, why its interval may not have the stated confidence."""

import numpy as np

from symq.simulation.experiment import Floats
from symq.simulation.intervals import BATCHES, Method, after_warm_up, joined, linearized, skewness
from symq.simulation.statistics import Statistic, probability
from symq.simulation.totals import AMOUNTS, ARRIVALS, WEIGHT, Groups

MIN_CYCLES = 50
# Unequal cycles count as (sum of lengths)^2 / (sum of squared lengths) equal ones.
MIN_EQUAL_CYCLES = 20
MIN_EVENTS = 20
# Up to this skewness of the estimate, its interval allows for it. A strict limit would do harm:
# the runs that pass it are those that lack their rare long cycles, and so are too low.
MAX_SKEWNESS = 0.6
# Batches are tested in parts, which shows dependence long before the batches themselves do.
PARTS_PER_BATCH = 8
MAX_CORRELATION = 0.4


def cycle_warning(cycles: Groups) -> str | None:
    if cycles.units < MIN_CYCLES:
        plural = "" if cycles.units == 1 else "s"
        return f"too few cycles: {cycles.units} complete cycle{plural}, and {MIN_CYCLES} are needed"
    lengths = np.append(cycles.complete[:, ARRIVALS], cycles.unfinished[ARRIVALS])
    equal = lengths.sum() ** 2 / np.sum(lengths**2)
    if equal < MIN_EQUAL_CYCLES:
        return (
            f"too few long cycles: the {cycles.units:,} cycles are so unequal that they weigh as"
            f" {int(equal)}, and {MIN_EQUAL_CYCLES} are needed"
        )
    return None


def sample_warnings(rows: Floats, statistic: Statistic, method: Method) -> list[str | None]:
    """By argument, the first reason to doubt the normal approximation."""
    if grids := statistic.grids:  # those of the cdf at each quantile
        cdf = probability(statistic.event)
        columns = grids.columns(linearized(rows, cdf)[0])
        columns += AMOUNTS.start + statistic.columns * np.arange(len(columns))
        return sample_warnings(rows[:, [*range(AMOUNTS.start), *columns]], cdf, method)
    if method == "batches":
        rows = joined(after_warm_up(rows), BATCHES * PARTS_PER_BATCH)
    _, errors = linearized(rows, statistic)
    amounts = rows[:, AMOUNTS][:, :: statistic.columns]
    return [
        _rare_event(amounts[:, argument], rows[:, WEIGHT], statistic, method)
        or (_dependence(errors[:, argument]) if method == "batches" else None)
        or _too_skewed(skew, method)
        for argument, skew in enumerate(skewness(errors))
    ]


def _rare_event(amount: Floats, weight: Floats, statistic: Statistic, method: Method) -> str | None:
    seen = {statistic.event: np.count_nonzero(amount)}
    if statistic.is_probability:
        seen["exception to the event"] = np.count_nonzero(amount < weight)
    event = min(seen, key=seen.__getitem__)
    if seen[event] == 0:
        return f"no {event} was observed; run longer"
    if seen[event] < MIN_EVENTS:
        places = "cycles" if method == "cycles" else "parts of the run"
        return f"only {seen[event]} of the {places} saw any {event}; run longer"
    return None


def _dependence(errors: Floats) -> str | None:
    if len(errors) < BATCHES * PARTS_PER_BATCH:
        return "the run is too short to be cut into batches; run longer"
    if np.sum(errors[1:] * errors[:-1]) > MAX_CORRELATION * np.sum(errors**2):
        return "the batches are not independent, as the system changes too slowly; run longer"
    return None


def _too_skewed(skew: float, method: Method) -> str | None:
    if abs(skew) > MAX_SKEWNESS:
        return f"a few {method} decide the estimate, so its error is far from normal; run longer"
    return None
