"""The sample path of G/G/m, first come first served."""

import math
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush, heapreplace

import numpy as np

from symq.errors import InputError
from symq.laws import Law
from symq.models.ggm import GeneralQueue
from symq.numeric.precision import to_fraction
from symq.simulation.experiment import Flags, Floats
from symq.simulation.occupancy import RoundingCheck, Visits, arrival_times
from symq.simulation.variates import Sample, as_double, draw

_LOST = -1.0
# So that a segment of 2^16 whole gaps is summed exactly in double precision.
_MAX_TICKS = 2**36
_COMMON_ATOMS = 256  # of a law with more, the first ones set the clock


@dataclass(frozen=True)
class Customers:
    """What befell a segment of arrivals. `visits` is on the run's clock, the rest in real time."""

    visits: Visits
    servers: int
    waits: Floats  # until service or leaving; 0 for those who are lost
    sojourns: Floats  # the same, with the service of those who get it
    served: Flags
    # From each customer's start of service to the next one's, with one server and no losses.
    start_intervals: Floats
    interval_before: float | None  # the last of the segment before


class QueueRun:
    """With a law of `patience`, a customer who has waited that long leaves."""

    def __init__(
        self, queue: GeneralQueue, generator: np.random.Generator, patience: Law | None = None
    ) -> None:
        self.queue, self._generator, self.patience = queue, generator, patience
        self.gaps = Sample(queue.arrival, "interarrival")
        self.services = Sample(queue.service, "service")
        self.rounding = RoundingCheck()
        self._ticks = _ticks_per_unit(queue)
        self._free_at = [0.0] * queue.servers  # a heap
        self._pending_starts: Floats = np.empty(0)
        self._pending_departures: Floats = np.empty(0)
        self._last_interval: float | None = None

    def advance(self, count: int) -> Customers:
        gaps = self._draw_gaps(count)
        services, unit = draw(self.queue.service, self._generator, len(gaps)), self._ticks or 1.0
        if self._ticks:
            gaps, services = _in_ticks(gaps, unit), _in_ticks(services, unit)
        times, end = arrival_times(gaps)
        if self.patience is None:
            starts = self._serve(times, services)
            admitted = served = starts != _LOST
        else:
            limits = times + draw(self.patience, self._generator, count) * unit
            starts = self._serve_within(times, services, limits)
            admitted, served = starts != _LOST, (starts != _LOST) & (starts <= limits)
            starts = np.minimum(starts, limits)  # for those who leave, the end of their wait
        waits, given = np.where(admitted, starts - times, 0.0), services * served
        departures = np.where(admitted, starts + given, times)
        visits = Visits(times, end, admitted, departures, self._pending_departures)
        # Not a difference of start times, whose rounding would smear the atoms of this law.
        intervals = np.maximum(services, gaps - waits) / unit
        delays = waits / unit, (waits + given) / unit
        customers = Customers(
            visits, self.queue.servers, *delays, served, intervals, self._last_interval
        )

        # Each segment restarts the clock, so that a long run loses no precision.
        self._pending_departures = visits.staying()
        pending = np.concatenate([self._pending_starts, starts])
        self._pending_starts = pending[pending > end] - end
        self._free_at = (np.array(self._free_at) - end).tolist()
        self._last_interval = float(intervals[-1])
        self.gaps.add(gaps / unit)
        self.services.add(services[served] / unit)
        self.rounding.add(times, services)
        return customers

    def arrival_warnings(self, order: int) -> list[str]:
        return self.gaps.warnings(order) if order else []

    def _draw_gaps(self, count: int) -> Floats:
        return draw(self.queue.arrival, self._generator, count)

    def _serve(self, times: Floats, services: Floats) -> Floats:
        """The time at which each arrival starts service, or `_LOST`."""
        free_at, pending = self._free_at, self._pending_starts.tolist()
        places = len(pending) + len(times)  # more than can fill in this segment
        if self.queue.buffer is not None:
            places = min(places, self.queue.buffer)
        # Customers start in order, so the queue is full until the last but `places - 1` starts.
        starts = [0.0] * (places - len(pending)) + pending
        full_until = starts[-places] if places else free_at[0]
        outcomes = []
        for time, service in zip(times.tolist(), services.tolist(), strict=True):
            if time < full_until:
                outcomes.append(_LOST)
                continue
            start = free_at[0]
            if start < time:
                start = time
            heapreplace(free_at, start + service)
            outcomes.append(start)
            starts.append(start)
            full_until = starts[-places] if places else free_at[0]
        return np.fromiter(outcomes, float, len(outcomes))

    def _serve_within(self, times: Floats, services: Floats, limits: Floats) -> Floats:
        """The time of each arrival's turn, or `_LOST`. Past their limit they take no server."""
        free_at, places = self._free_at, self.queue.buffer
        waiting = sorted(self._pending_starts.tolist())  # a heap of the times at which waits end
        turns = []
        for time, service, limit in zip(
            times.tolist(), services.tolist(), limits.tolist(), strict=True
        ):
            turn = max(free_at[0], time)
            if places is not None and turn > time:
                while waiting and waiting[0] <= time:
                    heappop(waiting)
                if len(waiting) >= places:
                    turns.append(_LOST)
                    continue
                heappush(waiting, min(turn, limit))
            if turn <= limit:
                heapreplace(free_at, turn + service)
            turns.append(turn)
        return np.fromiter(turns, float, len(turns))


def _ticks_per_unit(queue: GeneralQueue) -> float | None:
    """If both laws have atoms, a clock on which each atom is a whole number of ticks.

    Only then can an arrival meet a departure, and rounding must not decide which comes first.
    """
    gaps, services = (
        [to_fraction(x) for x in law.atoms()[:_COMMON_ATOMS] if x]
        for law in (queue.arrival, queue.service)
    )
    if not (gaps and services):
        return None
    atoms = [*gaps, *services]
    ticks = Fraction(
        math.lcm(*(x.denominator for x in atoms)), math.gcd(*(x.numerator for x in atoms))
    )
    if max(atoms) * ticks > _MAX_TICKS:
        raise InputError("the ratio of two constant times is too fine; round it to 10 digits")
    return as_double(ticks, "the interarrival time")


def _in_ticks(times: Floats, unit: float) -> Floats:
    """An atom misses its whole number by rounding only; other times stay as they are."""
    ticks = times * unit
    whole = np.rint(ticks)
    return np.where(np.abs(ticks - whole) <= 1e-15 * whole, whole, ticks)
