"""The quantities of a queue, as averages over its path.

With independent interarrival and service times the path starts afresh whenever an arrival finds
the system empty, whatever the laws.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from symq.errors import InputError
from symq.models.declaration import Keys
from symq.models.ggm.system import OF_START_INTERVALS, GeneralQueue
from symq.simulation.experiment import Experiment, Floats, Segment
from symq.simulation.quantiles import QuantileGrids
from symq.simulation.queue_run import Customers, QueueRun
from symq.simulation.statistics import NEIGHBOUR_CORRELATION, Statistic, probability, quantiles
from symq.simulation.variates import LARGEST

_Times = Callable[[Customers], Floats]
_PILOT_SEGMENTS, _PILOT_SEGMENT = 8, 2**15
_MOST_QUANTILES = 100
_OF_THE_WAIT = ("mean_queue", "mean_wait", "wait_probability", "waiting_tail", "waiting_quantile")


def _by_arrival(seen: Customers, weight: NDArray[Any], amounts: Iterable[NDArray[Any]]) -> Segment:
    return Segment(seen.visits.finds_empty, np.arange(len(weight)), weight, amounts)


def _everyone(seen: Customers) -> NDArray[np.bool_]:
    return np.ones_like(seen.visits.admitted)


def _bound(keys: Keys, name: str) -> float:
    """A hair above the key, so that rounding does not put an atom beyond it."""
    return float(max(-LARGEST, min(keys[name], LARGEST))) * (1 + 1e-14)


def _pmf(seen: Customers, arguments: Sequence[Keys]) -> Segment:
    return seen.visits.path().time_at(seen.visits.finds_empty, [keys["i"] for keys in arguments])


def _mean_number(seen: Customers, _: Sequence[Keys]) -> Segment:
    path = seen.visits.path()
    return path.averages(seen.visits.finds_empty, path.number)


def _mean_queue(seen: Customers, _: Sequence[Keys]) -> Segment:
    path = seen.visits.path()
    return path.averages(seen.visits.finds_empty, np.maximum(path.number - seen.servers, 0))


def _mean_wait(seen: Customers, _: Sequence[Keys]) -> Segment:
    return _by_arrival(seen, seen.visits.admitted, [seen.waits])


def _loss_probability(seen: Customers, _: Sequence[Keys]) -> Segment:
    return _by_arrival(seen, _everyone(seen), [~seen.visits.admitted])


def _losses_per_cycle(seen: Customers, _: Sequence[Keys]) -> Segment:
    return _by_arrival(seen, seen.visits.finds_empty, [~seen.visits.admitted])


def _wait_probability(seen: Customers, _: Sequence[Keys]) -> Segment:
    return _by_arrival(seen, seen.visits.admitted, [seen.waits > 0])


def _mean_sojourn(seen: Customers, _: Sequence[Keys]) -> Segment:
    return _by_arrival(seen, seen.visits.admitted, [seen.sojourns])


def _utilization(seen: Customers, _: Sequence[Keys]) -> Segment:
    path = seen.visits.path()
    return path.averages(seen.visits.finds_empty, np.minimum(path.number / seen.servers, 1))


def _abandon_probability(seen: Customers, _: Sequence[Keys]) -> Segment:
    return _by_arrival(seen, _everyone(seen), [seen.visits.admitted & ~seen.served])


def _service_level(seen: Customers, arguments: Sequence[Keys]) -> Segment:
    amounts = (seen.served & (seen.waits <= _bound(keys, "x")) for keys in arguments)
    return _by_arrival(seen, _everyone(seen), amounts)


def _share(times: _Times, compare: np.ufunc, seen: Customers, arguments: Sequence[Keys]) -> Segment:
    """Of the admitted, those whose wait or sojourn compares so with x."""
    admitted = seen.visits.admitted
    amounts = (admitted & compare(times(seen), _bound(keys, "x")) for keys in arguments)
    return _by_arrival(seen, admitted, amounts)


def _start_interval_cdf(seen: Customers, arguments: Sequence[Keys]) -> Segment:
    amounts = (seen.start_intervals <= _bound(keys, "x") for keys in arguments)
    return _by_arrival(seen, _everyone(seen), amounts)


def _neighbours(seen: Customers) -> tuple[NDArray[np.bool_], NDArray[Any], NDArray[Any]]:
    """By arrival: whether an interval precedes its own, that interval, and its own."""
    paired = _everyone(seen)
    paired[0] = seen.interval_before is not None
    before = np.concatenate([[seen.interval_before or 0.0], seen.start_intervals[:-1]])
    return paired, before, seen.start_intervals * paired


def _start_interval_joint_cdf(seen: Customers, arguments: Sequence[Keys]) -> Segment:
    paired, first, second = _neighbours(seen)
    amounts = (
        paired & (first <= _bound(keys, "x")) & (second <= _bound(keys, "y")) for keys in arguments
    )
    return _by_arrival(seen, paired, amounts)


def _start_interval_correlation(seen: Customers, _: Sequence[Keys]) -> Segment:
    paired, first, second = _neighbours(seen)
    amounts = [(first + second) / 2, (first**2 + second**2) / 2, first * second]
    return _by_arrival(seen, paired, amounts)


@dataclass(frozen=True)
class _Observable:
    observe: Callable[[Customers, Sequence[Keys]], Segment]
    statistic: Statistic
    # The orders of the moments that a finite variance needs. A cycle is as long as its longest
    # service, hence 2; averages over time also feel the idle period, hence 2 of the arrivals.
    arrival_order: int = 0
    service_order: int = 2
    # A long service also builds a long queue, unless the buffer or spare servers prevent it.
    counts_backlog: bool = False
    quantile_of: _Times | None = None  # `observe` then gives their cdf


def _distribution(kind: str, word: str, times: _Times) -> dict[str, _Observable]:
    at_most, above = (partial(_share, times, compare) for compare in (np.less_equal, np.greater))
    return {
        f"{kind}_cdf": _Observable(at_most, probability(f"{word} of at most x")),
        f"{kind}_tail": _Observable(above, probability(f"{word} of more than x")),
        f"{kind}_quantile": _Observable(
            at_most, Statistic(f"{word} up to the quantile"), quantile_of=times
        ),
    }


_OBSERVABLES = {
    "pmf": _Observable(_pmf, probability("visit to this state"), 2),
    "mean_number": _Observable(_mean_number, Statistic("customer"), 2, counts_backlog=True),
    "mean_queue": _Observable(_mean_queue, Statistic("wait"), 2, counts_backlog=True),
    "mean_wait": _Observable(_mean_wait, Statistic("wait"), counts_backlog=True),
    "loss_probability": _Observable(_loss_probability, probability("loss")),
    "losses_per_cycle": _Observable(_losses_per_cycle, Statistic("loss")),
    "wait_probability": _Observable(_wait_probability, probability("wait")),
    "mean_sojourn": _Observable(_mean_sojourn, Statistic("service"), counts_backlog=True),
    "utilization": _Observable(_utilization, probability("service"), 2),
    "abandon_probability": _Observable(_abandon_probability, probability("customer who leaves")),
    "service_level": _Observable(_service_level, probability("service within x")),
    **_distribution("waiting", "wait", attrgetter("waits")),
    **_distribution("sojourn", "sojourn", attrgetter("sojourns")),
    "start_interval_cdf": _Observable(_start_interval_cdf, probability("interval of at most x")),
    "start_interval_joint_cdf": _Observable(
        _start_interval_joint_cdf,
        probability("pair within x and y", spans_cycles=True),
    ),
    "start_interval_correlation": _Observable(
        _start_interval_correlation, NEIGHBOUR_CORRELATION, 4, 4
    ),
}
QUANTITIES = tuple(_OBSERVABLES)


def experiment(
    system: Any, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    """For any `system` whose method `laws` gives its `QueueLaws`."""
    if any(keys.get("t") is not None for keys in arguments):
        raise InputError("a queue is simulated only in the long run; remove t, or use eval")
    *laws, patience = system.laws()
    queue = GeneralQueue(*laws)
    if quantity in OF_START_INTERVALS:
        queue.require_start_intervals(quantity)
    if patience is None:
        queue.require_stable()
    if quantity == "start_interval_correlation" and queue.is_deterministic:
        raise InputError("constant intervals have no correlation; make one of the laws random")
    new_run = partial(QueueRun, queue, generator, patience)
    return watch(new_run(), quantity, arguments, new_run)


def watch(
    run: QueueRun,
    quantity: str,
    arguments: Sequence[Keys],
    pilot: Callable[[], QueueRun] | None = None,
) -> Experiment:
    """The experiment on a run. Quantiles need another, the `pilot`."""
    observable = _OBSERVABLES[quantity]
    statistic, watched = observable.statistic, arguments
    if pilot and (times := observable.quantile_of):
        trial = pilot()
        segments = (trial.advance(_PILOT_SEGMENT) for _ in range(_PILOT_SEGMENTS))
        seen = np.concatenate([times(each)[each.visits.admitted] for each in segments])
        grids = quantile_grids(seen, arguments)
        statistic, watched = quantiles(statistic.event, grids), [{"x": x} for x in grids.watched()]
    # A call centre whose customers leave hardly ever empties.
    batches: Literal["if needed", "on request"] = "if needed" if run.patience else "on request"
    return Experiment(
        advance=lambda count: observable.observe(run.advance(count), watched),
        statistic=statistic,
        warnings=lambda: _warnings(run, observable),
        known_values=[_known_value(run, quantity, keys) for keys in arguments],
        batches="never" if quantity == "losses_per_cycle" else batches,
        random=not run.queue.is_deterministic,
    )


def quantile_grids(seen: Floats, arguments: Sequence[Keys]) -> QuantileGrids:
    """From the times that a pilot run has `seen`."""
    levels = [float(keys["p"]) for keys in arguments]
    if 1 in levels:
        raise InputError("no run shows the longest time that can be; give p below 1")
    if len(levels) > _MOST_QUANTILES:
        raise InputError(f"one run can watch {_MOST_QUANTILES} quantiles; use a shorter range")
    return QuantileGrids.around(levels, seen)


def _warnings(run: QueueRun, observable: _Observable) -> list[str]:
    queue, order = run.queue, observable.service_order
    if observable.counts_backlog and queue.buffer is None:
        # It takes s simultaneous services of length x to overload the other servers, which adds
        # x^2 to the total wait. With a tail x^-a that happens at a rate x^-(s (a - 1) + 1), so
        # the variance is finite for a > 1 + 3/s.
        order = math.ceil(1 + 3 / queue.spare_servers())
    warnings = run.services.warnings(order) + run.arrival_warnings(observable.arrival_order)
    return warnings + run.rounding.warnings()


def _known_value(run: QueueRun, quantity: str, keys: Keys) -> float | None:
    queue = run.queue
    if keys.get("x", 0) < 0:
        return float(quantity in ("waiting_tail", "sojourn_tail"))
    if quantity in ("loss_probability", "losses_per_cycle") and queue.buffer is None:
        return 0.0
    if quantity == "pmf" and queue.buffer is not None and keys["i"] > queue.servers + queue.buffer:
        return 0.0
    nobody_waits = queue.buffer == 0 or queue.nobody_waits()
    if quantity == "abandon_probability" and (nobody_waits or run.patience is None):
        return 0.0
    if nobody_waits and quantity in (*_OF_THE_WAIT, "waiting_cdf"):
        return float(quantity == "waiting_cdf")
    return 0.0 if keys.get("p") == 0 else None
