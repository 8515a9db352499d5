"""A server with priorities, event by event. It starts afresh at an arrival to an empty system."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from symq.errors import InputError
from symq.models.declaration import Keys
from symq.models.priority import MODEL
from symq.models.priority.system import PriorityQueue
from symq.models.queue import chosen_classes
from symq.numeric.precision import to_fraction
from symq.simulation.experiment import Experiment, Flags, Floats, Segment
from symq.simulation.queues import quantile_grids
from symq.simulation.statistics import Statistic, probability, quantiles
from symq.simulation.variates import Sample, as_double, draw

QUANTITIES = tuple(quantity.name for quantity in MODEL.quantities)
_OVER_TIME = ("mean_number", "mean_queue", "utilization", "pmf")
_ROUNDING = 1 + 1e-9  # so that an atom at x does not fall beyond it


class _Run:
    """A job is the list of its work left, its service, its wait so far and when it last stopped."""

    def __init__(
        self, queue: PriorityQueue, watched: range, generator: np.random.Generator
    ) -> None:
        self._streams = queue.streams[: watched.stop if queue.preemptive else None]
        self._preemptive, self._watched, self._generator = queue.preemptive, watched, generator
        self._rates = np.array([as_double(to_fraction(x), "a rate") for x, _ in self._streams])
        self._lines: list[deque[list[float]]] = [deque() for _ in self._streams]
        self._served, self._clock = -1, 0.0  # the class in service, if any
        self.samples = [Sample(law, "service") for _, law in self._streams]

    def advance(self, count: int) -> tuple[Flags, Floats, Floats]:
        """Who finds the system empty, and two tables whose first row is the latest arrival.

        The pieces of the path have a length, the number watched and whether one of those is served.
        The departures of those watched have a wait and a sojourn.
        """
        generator, lines, watched = self._generator, self._lines, self._watched
        classes = generator.choice(len(lines), count, p=self._rates / self._rates.sum())
        services = np.zeros(count)
        for k in np.unique(classes):
            drawn = draw(self._streams[k][1], generator, np.sum(classes == k))
            services[classes == k] = drawn
            self.samples[k].add(drawn)
        gaps = generator.standard_exponential(count) / self._rates.sum()
        empty, pieces, departures = [], [], []
        arrivals = np.column_stack([classes, services, gaps]).tolist()
        for place, (k, service, gap) in enumerate(arrivals):
            empty.append(self._served < 0)
            self._clock = 0.0 if self._served < 0 else self._clock
            lines[int(k)].append([service, service, 0.0, self._clock])
            if self._served < 0 or (self._preemptive and k < self._served):
                self._start_next()
            while (served := self._served) >= 0:
                job = lines[served][0]
                length = min(job[0], gap)
                number = sum(len(lines[j]) for j in watched)
                pieces.append((place, length, number, served in watched))
                job[0], gap, self._clock = job[0] - length, gap - length, self._clock + length
                job[3] = self._clock
                if job[0]:
                    break
                if served in watched:
                    departures.append((place, job[2], job[2] + job[1]))
                lines[served].popleft()
                self._start_next()
            pieces.append((place, gap, 0, False))
        return np.array(empty), np.array(pieces).T, np.array(departures).reshape(-1, 3).T

    def _start_next(self) -> None:
        self._served = next((k for k, line in enumerate(self._lines) if line), -1)
        if self._served >= 0:
            job = self._lines[self._served][0]
            job[2] += self._clock - job[3]


def experiment(
    queue: PriorityQueue, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    job_class, *others = {keys["job_class"] for keys in arguments}
    if others:
        raise InputError("one run watches one class; give one job_class")
    queue.classes(job_class)  # refuses one that is unstable
    watched = chosen_classes(job_class, len(queue.streams))
    row, kind = 2 if "sojourn" in quantity else 1, quantity.rpartition("_")[2]
    is_share = kind in ("cdf", "tail", "probability", "pmf", "utilization")
    statistic = probability() if is_share else Statistic("customer")
    known = [0.0 if keys.get("p") == 0 else None for keys in arguments]
    if kind == "quantile":
        grids = quantile_grids(_Run(queue, watched, generator).advance(2**17)[2][row], arguments)
        statistic, arguments = quantiles("customer", grids), [{"x": x} for x in grids.watched()]
    run = _Run(queue, watched, generator)

    def observed(table: Floats, keys: Keys) -> Floats | Flags:
        if quantity in _OVER_TIME:
            _, length, number, served = table
            values = {"number": number, "queue": number - served, "utilization": served}
            return np.asarray(length * values.get(kind, number == keys.get("i")))
        if "x" in keys or kind == "probability":
            within: Flags = table[row] <= float(keys.get("x", 0)) * _ROUNDING
            return within if kind in ("cdf", "quantile") else ~within
        return np.asarray(table[row] ** keys.get("k", 1))

    def advance(count: int) -> Segment:
        empty, pieces, departures = run.advance(count)
        table = pieces if quantity in _OVER_TIME else departures
        places = table[0].astype(int)
        weight = np.bincount(places, table[1] if quantity in _OVER_TIME else None, count)
        amounts = (np.bincount(places, observed(table, keys), count) for keys in arguments)
        return Segment(empty, np.arange(count), weight, amounts)

    def warnings() -> list[str]:
        # A long service builds a long queue, so the moment k has a variance only with 2 k + 2.
        k = 0 if is_share or kind == "quantile" else max(keys.get("k", 1) for keys in arguments)
        return [x for each in run.samples for x in each.warnings(2 * k + 2)]

    return Experiment(advance, statistic, warnings, known, "if needed")
