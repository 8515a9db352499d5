"""MAP/G/∞, event by event, in real time.

An arrival to an empty system is not enough for a fresh start, as the phase remembers the past.
The system regenerates at those arrivals to an empty system that leave it in one chosen phase.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from symq.errors import InputError
from symq.laws import Law
from symq.models.declaration import Keys
from symq.models.infinite_server.system import InfiniteServer
from symq.simulation.diagnostics import MIN_EVENTS
from symq.simulation.experiment import Experiment, Flags, Floats, Integers, Segment
from symq.simulation.occupancy import Path, RoundingCheck, Visits, arrival_times
from symq.simulation.statistics import VARIANCE, Statistic, probability
from symq.simulation.variates import (
    SEGMENT_EVENTS,
    Sample,
    as_double,
    buffered,
    draw,
    index_sampler,
    require_few_events,
)

PILOT_ARRIVALS = 2**12


class ArrivalStream:
    """The MAP, from just after an arrival that left it in `phase`."""

    def __init__(self, system: InfiniteServer, generator: np.random.Generator, phase: int) -> None:
        self._phase, self._generator = phase, generator
        self.entries = np.zeros(system.phases, dtype=int)
        self._event_rates = np.empty(system.phases)
        # By phase: how many arrivals come before it changes, and then the change. A change is
        # the new phase, plus the number of phases if it brings a customer.
        self._sojourns: list[tuple[Callable[[], int], Callable[[], int]]] = []
        for k, (row, marks) in enumerate(zip(system.Q, system.d, strict=True)):
            rates = [max(rate, Fraction(0)) for rate in row]
            total = system.N * system.rates[k] + sum(rates)
            self._event_rates[k] = as_double(total, f"the rate of phase {k + 1}")
            marked = [rate * mark for rate, mark in zip(rates, marks, strict=True)]
            silent = [rate - part for rate, part in zip(rates, marked, strict=True)]
            if any(rates):
                chance = as_double(sum(rates) / total, f"the chance to leave phase {k + 1}")
                change = index_sampler(silent + marked, generator)
                self._sojourns.append((self._failures(chance), change))

    def warnings(self) -> list[str]:
        phase = int(self.entries.argmin())
        if len(self.entries) > 1 and (entries := self.entries[phase]) < MIN_EVENTS:
            return [f"phase {phase + 1} was entered only {entries} time(s); run longer"]
        return []

    def _failures(self, chance: float) -> Callable[[], int]:
        return buffered(lambda size: self._generator.geometric(chance, size) - 1)

    def advance(self, count: int) -> tuple[Floats, Integers]:
        """For up to `count` arrivals, the gap after each and the phase in which that starts."""
        phases, repeats, brings = np.array(self._next_events(count)).T
        phase_before = np.repeat(phases, repeats)
        durations = self._generator.standard_exponential(len(phase_before))
        durations /= self._event_rates[phase_before]
        ends = np.flatnonzero(np.repeat(brings, repeats))
        starts = np.concatenate([[0], ends[:-1] + 1])
        return np.add.reduceat(durations, starts), phase_before[starts]

    def _next_events(self, count: int) -> list[tuple[int, int, int]]:
        """Runs of like events up to an arrival: their phase, length and 1 if they are arrivals."""
        runs: list[tuple[int, int, int]] = []
        entered: list[int] = []
        size, arrivals = len(self._event_rates), 0
        while True:
            phase, wanted = self._phase, count - arrivals
            if len(runs) > SEGMENT_EVENTS:
                require_few_events(len(entered), arrivals, "changes of phase")
                wanted = 1
            # Cutting a sojourn short is fair: what remains of it has the same law as a new one.
            stay = min(self._sojourns[phase][0](), wanted) if self._sojourns else wanted
            runs.append((phase, stay, 1))
            if stay == wanted:
                break
            marked, self._phase = divmod(self._sojourns[phase][1](), size)
            entered.append(self._phase)
            runs.append((phase, 1, marked))
            arrivals += stay + marked
            if stay + marked == wanted:
                break
        self.entries += np.bincount(np.array(entered, dtype=int), minlength=size)
        return runs


class _Run:
    def __init__(
        self, system: InfiniteServer, service: Law, generator: np.random.Generator, phase: int
    ) -> None:
        self.stream = ArrivalStream(system, generator, phase)
        self.services = Sample(service, "service")
        self._service, self._generator = service, generator
        self._speed = as_double(system.N, "N")
        self._present: Floats = np.empty(0)
        self.rounding = RoundingCheck()

    def advance(self, count: int) -> tuple[Visits, Integers]:
        gaps, phases = self.stream.advance(count)
        times, end = arrival_times(gaps)
        drawn = draw(self._service, self._generator, len(times))
        self.services.add(drawn)
        services = drawn / self._speed
        self.rounding.add(times, services)
        departures = times + services
        visits = Visits(times, end, np.ones(len(times), dtype=bool), departures, self._present)
        self._present = visits.staying()
        return visits, phases


_OBSERVABLES: dict[str, tuple[Statistic, Callable[[Path, Flags, Sequence[Keys]], Segment]]] = {
    "pmf": (
        probability("visit to this state"),
        lambda path, starts, arguments: path.time_at(starts, [keys["i"] for keys in arguments]),
    ),
    "mean_number": (
        Statistic("customer"),
        lambda path, starts, _: path.averages(starts, path.number),
    ),
    "variance": (
        VARIANCE,
        lambda path, starts, _: path.averages(starts, path.number, path.number**2),
    ),
}
QUANTITIES = tuple(_OBSERVABLES)


def experiment(
    system: InfiniteServer, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    service = _checked_service(system, arguments)
    statistic, observe = _OBSERVABLES[quantity]
    chosen = best_phase(*_Run(system, service, generator, 0).advance(PILOT_ARRIVALS))
    run = _Run(system, service, generator, chosen)

    def advance(count: int) -> Segment:
        visits, phases = run.advance(count)
        return observe(visits.path(), visits.finds_empty & (phases == chosen), arguments)

    def warnings() -> list[str]:
        return run.services.warnings(2) + run.rounding.warnings() + run.stream.warnings()

    return Experiment(advance, statistic, warnings, [None] * len(arguments), batches="if needed")


def best_phase(pilot: Visits, phases: Integers) -> int:
    """The one that gives the most cycles in a pilot run, which is then thrown away."""
    candidates = phases[1:][pilot.finds_empty[1:]]
    return int(np.bincount(candidates).argmax() if len(candidates) else phases[-1])


def _checked_service(system: InfiniteServer, arguments: Sequence[Keys]) -> Law:
    if system.t is not None:
        raise InputError("simulation estimates the stationary state; remove t")
    if any(keys.get("order") is not None for keys in arguments):
        raise InputError("simulation follows the real system, not an approximation; remove order")
    if system.mean_rate(system.arrivals) == 0:
        raise InputError("no customer ever arrives; give a positive rate")
    return system.service
