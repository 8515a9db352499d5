"""A G-network, customer by customer. It regenerates when an arrival from outside finds it empty."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from heapq import heappop, heappush
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symq.errors import InputError, SymqError
from symq.models.declaration import Keys
from symq.models.g_network.network import Network
from symq.models.g_network.values import check_arguments, utilization, values_of
from symq.simulation.diagnostics import MIN_EVENTS
from symq.simulation.experiment import Experiment, Flags, Floats, Integers, Segment
from symq.simulation.occupancy import TOO_COARSE
from symq.simulation.statistics import Statistic, probability
from symq.simulation.variates import (
    SEGMENT_EVENTS,
    as_double,
    buffered,
    index_sampler,
    require_few_events,
)

# What can happen at a node, and how each changes its number of customers.
_POSITIVE, _NEGATIVE, _NEGATIVE_IN_VAIN, _SERVED = range(4)
_STEPS = np.array([1, -1, 0, -1])
# The clock of a segment resolves about 1e-11 of the time between arrivals.
_MAX_SPEED = 10**9


@dataclass(frozen=True)
class _Events:
    """A segment as a list of events, each at one node."""

    initial: Integers  # by node
    regenerates: Flags
    first: Integers
    duration: Floats  # until the next event
    node: Integers
    kind: Integers
    after: Integers  # the number at that node

    def number(self, node: int | None) -> Integers:
        """The number of customers after each event, at a node or in all."""
        steps = _STEPS[self.kind] if node is None else _STEPS[self.kind] * (self.node == node)
        initial = self.initial.sum() if node is None else self.initial[node]
        numbers: Integers = np.cumsum(steps) + int(initial)
        return numbers

    def is_in(self, state: Sequence[int]) -> Flags:
        wanted = np.array(state)
        here, before = wanted[self.node], self.after - _STEPS[self.kind]
        differing = np.cumsum((self.after != here).astype(int) - (before != here))
        matches: Flags = differing + np.count_nonzero(self.initial != wanted) == 0
        return matches

    def count(self, node: int | None, *kinds: int) -> Flags:
        happens: Flags = (self.node == node) & np.isin(self.kind, kinds)
        return happens


class _NetworkRun:
    """A customer's target is a node if it is positive, `size` more if negative, else `2 size`."""

    def __init__(self, network: Network, generator: np.random.Generator) -> None:
        outside = (*network.arrival_rates, *network.negative_rates)
        if not any(outside):
            raise InputError("nothing arrives, so there is nothing to simulate; use eval")
        self._mean_gap = 1 / as_double(sum(outside, Fraction(0)), "the arrival rate")
        self._mean_service = [
            1 / as_double(r, "a service rate") if r else math.inf for r in network.service_rates
        ]
        self._target_of_arrival = index_sampler(outside, generator)
        self._target_after = [
            index_sampler((*positive, *negative, Fraction(1) - sum(positive + negative)), generator)
            for positive, negative in zip(network.routing, network.negative_routing, strict=True)
        ]
        self._exponential = buffered(generator.standard_exponential)
        self._numbers = [0] * network.size
        # A heap of (time, node). A service that loses its customer is left to run out, and is
        # handed to a newcomer if there is one: an exponential time has no memory.
        self._completions: list[tuple[float, int]] = []
        self._running = [False] * network.size
        self.busy_periods = np.zeros(network.size, dtype=int)

    def advance(self, count: int) -> _Events:
        initial = np.array(self._numbers)
        log: list[tuple[float, int, int, int]] = []
        first: list[int] = []
        now = 0.0
        while len(first) < count and len(log) < SEGMENT_EVENTS:
            first.append(len(log))
            self._reach(self._target_of_arrival(), now, log)
            now += self._exponential() * self._mean_gap
            while self._completions and self._completions[0][0] < now:
                self._complete(log)
                if len(log) > SEGMENT_EVENTS:
                    require_few_events(len(log), len(first), "moves between nodes")
        self._completions = [(time - now, node) for time, node in self._completions]
        table = np.array(log)
        node, kind, after = table[:, 1:].astype(int).T
        before = initial.sum() + np.cumsum(_STEPS[kind]) - _STEPS[kind]
        np.add.at(self.busy_periods, node[(kind == _POSITIVE) & (after == 1)], 1)
        duration = np.diff(table[:, 0], append=now)
        return _Events(initial, before[first] == 0, np.array(first), duration, node, kind, after)

    def _reach(self, target: int, time: float, log: list[tuple[float, int, int, int]]) -> None:
        negative, node = divmod(target, len(self._numbers))
        if not negative:
            self._numbers[node] += 1
            kind = _POSITIVE
            if not self._running[node]:
                self._start(node, time)
        elif self._numbers[node]:
            self._numbers[node] -= 1
            kind = _NEGATIVE
        else:
            kind = _NEGATIVE_IN_VAIN
        log.append((time, node, kind, self._numbers[node]))

    def _complete(self, log: list[tuple[float, int, int, int]]) -> None:
        time, node = heappop(self._completions)
        self._running[node] = False
        if not self._numbers[node]:
            return
        self._numbers[node] -= 1
        log.append((time, node, _SERVED, self._numbers[node]))
        if self._numbers[node]:
            self._start(node, time)
        if (target := self._target_after[node]()) < 2 * len(self._numbers):
            self._reach(target, time, log)

    def _start(self, node: int, time: float) -> None:
        self._running[node] = True
        heappush(self._completions, (time + self._exponential() * self._mean_service[node], node))


def _node(keys: Keys) -> int | None:
    return None if keys["node"] is None else int(keys["node"]) - 1


_OBSERVABLES: dict[str, tuple[Statistic, Callable[[_Events, Keys], NDArray[Any]]]] = {
    "utilization": (
        probability("customer at this node"),
        lambda events, keys: events.duration * (events.number(_node(keys)) > 0),
    ),
    "probability": (
        probability("visit to this state"),
        lambda events, keys: events.duration * events.is_in(keys["state"]),
    ),
    "mean_number": (
        Statistic("customer"),
        lambda events, keys: events.duration * events.number(_node(keys)),
    ),
    "positive_flow": (
        Statistic("positive customer"),
        lambda events, keys: events.count(_node(keys), _POSITIVE),
    ),
    "negative_flow": (
        Statistic("negative customer"),
        lambda events, keys: events.count(_node(keys), _NEGATIVE, _NEGATIVE_IN_VAIN),
    ),
}
QUANTITIES = tuple(_OBSERVABLES)


def experiment(
    network: Network, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    statistic, amount = _OBSERVABLES[quantity]
    for keys in arguments:
        check_arguments(network.size, **keys)
    _require_stable(network)
    run = _NetworkRun(network, generator)

    def advance(count: int) -> Segment:
        events = run.advance(count)
        amounts = (amount(events, keys) for keys in arguments)
        return Segment(events.regenerates, events.first, events.duration, amounts)

    def warnings() -> list[str]:
        if max(network.service_rates) > _MAX_SPEED * sum(
            network.arrival_rates + network.negative_rates
        ):
            return [TOO_COARSE]
        reached = sorted(set(range(network.size)) - network.unreached)
        node = min(reached, key=run.busy_periods.__getitem__, default=None)
        if node is None or (periods := run.busy_periods[node]) >= MIN_EVENTS:
            return []
        return [f"node {node + 1} had only {periods} busy period(s); run longer"]

    known_values = [_known_value(network, quantity, keys) for keys in arguments]
    return Experiment(advance, statistic, warnings, known_values, batches="if needed")


def _known_value(network: Network, quantity: str, keys: Keys) -> float | None:
    empty = network.unreached
    if quantity == "probability":
        if any(keys["state"][node] for node in empty):
            return 0.0
        return 1.0 if len(empty) == network.size else None
    nodes = range(network.size) if keys["node"] is None else [keys["node"] - 1]
    if quantity != "negative_flow":
        return 0.0 if empty.issuperset(nodes) else None
    senders = (j for j, rate in enumerate(network.service_rates) if rate and j not in empty)
    routed = (network.negative_routing[j][nodes[0]] for j in senders)
    return None if network.negative_rates[nodes[0]] or any(routed) else 0.0


def _require_stable(network: Network) -> None:
    """No run can show this, so it is the one thing taken from the traffic equations."""
    (outcome,) = values_of(utilization)(network, [{"node": 1}], 1)
    if isinstance(outcome, SymqError):
        raise outcome
