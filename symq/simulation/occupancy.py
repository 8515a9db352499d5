"""The number in a system against time, from the times at which customers come and go."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symq.errors import InputError
from symq.simulation.experiment import Flags, Floats, Integers, Segment

MAX_PRESENT = 2_000_000
TOO_COARSE = "the times differ too much in size for double precision to order the events"


@dataclass(frozen=True)
class Visits:
    """A segment of arrivals. Its clock starts at the first and stops at the next segment."""

    times: Floats
    end: float
    admitted: Flags
    departures: Floats  # by arrival; a lost customer leaves on arriving
    earlier: Floats  # the departures of those who were there before the first arrival

    @cached_property
    def finds_empty(self) -> Flags:
        """A departure at the very time of an arrival comes first."""
        latest = np.concatenate([[self.earlier.max(initial=0.0)], self.departures[:-1]])
        return np.maximum.accumulate(latest) <= self.times

    def staying(self) -> Floats:
        """`earlier` for the next segment, on its clock."""
        departures = np.concatenate([self.earlier, self.departures])
        present: Floats = departures[departures > self.end] - self.end
        if len(present) > MAX_PRESENT:
            raise InputError(
                f"more than {MAX_PRESENT:,} customers are in the system at once;"
                " simulate a smaller system or fewer arrivals"
            )
        return present

    def path(self) -> "Path":
        departures = np.concatenate([self.earlier, self.departures[self.admitted]])
        departures = np.sort(departures[departures < self.end])
        times = np.concatenate([self.times, departures])
        steps = np.concatenate([self.admitted, np.full(len(departures), -1)])
        order = np.argsort(times, kind="stable")
        return Path(
            first=np.flatnonzero(order < len(self.times)),
            duration=np.diff(times[order], append=self.end),
            number=len(self.earlier) + np.cumsum(steps[order]),
        )


@dataclass(frozen=True)
class Path:
    """The pieces of a segment on which the number in the system is constant."""

    first: Integers  # by arrival: the piece that starts there
    duration: Floats
    number: Integers

    def averages(self, regenerates: Flags, *values: Integers | Floats) -> Segment:
        amounts = (self.duration * value for value in values)
        return Segment(regenerates, self.first, self.duration, amounts)

    def time_at(self, regenerates: Flags, numbers: Sequence[int]) -> Segment:
        amounts = (self.duration * (self.number == number) for number in numbers)
        return Segment(regenerates, self.first, self.duration, amounts)


class RoundingCheck:
    """Counts the arrivals whose service is too short for the clock, where that can matter."""

    def __init__(self) -> None:
        self._arrivals = self._rounded_away = 0

    def add(self, times: Floats, services: Floats) -> None:
        self._arrivals += len(times)
        on_clock = (times + services) - times
        if abs(on_clock.sum() - services.sum()) > 1e-4 * services.sum():
            self._rounded_away += len(times)
        else:  # a vanished service does harm only if the gap to the next arrival vanished too
            vanished = (on_clock == 0) & (services > 0)
            self._rounded_away += int(np.count_nonzero(vanished[:-1] & (times[1:] == times[:-1])))

    def warnings(self) -> list[str]:
        """None while their number is small beside the statistical error."""
        return [TOO_COARSE] if self._rounded_away > 0.1 * self._arrivals**0.5 else []


def arrival_times(gaps: Floats) -> tuple[Floats, float]:
    """From the gap after each arrival to the arrivals' times, and that of the next one."""
    times = np.concatenate([[0.0], np.cumsum(gaps)])
    return times[:-1], float(times[-1])
