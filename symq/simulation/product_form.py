"""Networks and links, jump by jump, with exponential times. Each jump counts as an arrival.

The state counts the customers in cells: one for each class at each node, or on the link. A node
shares its servers equally. A cycle ends with the return to a state that a pilot run chooses.
"""

from bisect import bisect
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from symq.errors import InputError
from symq.models.declaration import Keys
from symq.models.loss.link import Link
from symq.models.network.system import Network
from symq.models.queue import chosen_classes
from symq.numeric.precision import to_fraction
from symq.simulation.diagnostics import MIN_EVENTS
from symq.simulation.experiment import Experiment, Flags, Floats, Integers, Segment
from symq.simulation.statistics import Statistic, probability, ratio
from symq.simulation.variates import as_double, index_sampler

QUANTITIES = ("throughput", "mean_number", "mean_sojourn", "utilization", "pmf", "loss_probability")
_PILOT_JUMPS = 20_000
_KNOWN_STATES = 2**14
State = tuple[int, ...]


class _Jumps(NamedTuple):
    """By jump: the time before it, and the cells that a customer leaves and joins."""

    initial: State
    duration: Floats
    source: Integers
    target: Integers

    def leaves(self, cells: Sequence[int]) -> Flags:
        return np.isin(self.source, cells)

    def number(self, cells: Sequence[int]) -> Any:
        """The customers in these cells before each jump."""
        steps = np.isin(self.target, cells).astype(int) - self.leaves(cells)
        return np.cumsum(steps) - steps + sum(self.initial[cell] for cell in cells)


class _Cells(NamedTuple):
    """The cells past those of a state are outside: each is a stream of arrivals, or the exit."""

    start: State
    rates: Callable[[State], list[float]]  # at which a customer leaves each cell
    route: Callable[[State, int], int]
    in_use: list[int]
    watch: Callable[[_Jumps, Keys], list[Any]]  # the columns of the quantity
    is_zero: Callable[[Keys], bool]  # whether the rules forbid what the quantity counts


def experiment(
    system: Network | Link, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    if isinstance(system, Link):
        cells = _link(system, quantity)
    else:
        cells = _network(system, quantity, generator)
    if not cells.in_use:
        raise InputError("there are no customers, so there is nothing to simulate; use eval")
    thresholds = lru_cache(_KNOWN_STATES)(lambda state: list(accumulate(cells.rates(state))))
    state, departures = cells.start, Counter[int]()

    def walk(count: int) -> tuple[list[State], _Jumps]:
        nonlocal state
        states, rows = [], []
        for uniform in generator.random(count).tolist():
            states.append(state)
            totals, after = thresholds(state), list(state)
            source = bisect(totals, uniform * totals[-1])
            target = cells.route(state, source)
            for cell, step in ((source, -1), (target, 1)):
                if cell < len(after):
                    after[cell] += step
            rows.append((totals[-1], source, target))
            state = tuple(after)
        rates, *moves = np.array(rows).T
        durations = generator.standard_exponential(count) / rates
        return states, _Jumps(states[0], durations, *np.array(moves, dtype=int))

    states, pilot = walk(_PILOT_JUMPS)
    state = anchor = Counter(states[_PILOT_JUMPS // 2 :]).most_common(1)[0][0]
    for keys in arguments:  # bad ones are refused before the run
        cells.watch(pilot, keys)

    def advance(count: int) -> Segment:
        states, jumps = walk(count)
        departures.update(jumps.source.tolist())
        columns = (column for keys in arguments for column in cells.watch(jumps, keys))
        opens = np.array([each == anchor for each in states])
        return Segment(opens, np.arange(count), jumps.duration, columns)

    def warnings() -> list[str]:
        if (least := min(departures[cell] for cell in cells.in_use)) >= MIN_EVENTS:
            return []
        return [f"a class made only {least} move(s) at a place that it visits; run longer"]

    statistic = {
        "pmf": probability("time with this number"),
        "loss_probability": ratio("loss", most=1.0),
        "mean_sojourn": ratio("customer"),
    }.get(quantity, Statistic("customer"))
    known = [0.0 if cells.is_zero(keys) else None for keys in arguments]
    return Experiment(advance, statistic, warnings, known, "if needed")


def _double(entry: Any) -> float:
    return as_double(to_fraction(entry), "a rate or a time")


def _network(network: Network, quantity: str, generator: np.random.Generator) -> _Cells:
    places = [(r, k) for r, each in enumerate(network.classes) for k in each.nodes]
    cell_of = {place: cell for cell, place in enumerate(places)}
    classes, servers = network.classes, network.servers
    streams = [(r, k) for r, k in places if classes[r].arrivals[k]]
    outside = [_double(classes[r].arrivals[k]) for r, k in streams]
    speeds = [(k, 1 / _double(classes[r].times[k])) for r, k in places]
    nexts, leaving = [], len(places) + len(streams)
    for r, k in places:
        chances = [to_fraction(fmpq(p)) for p in classes[r].routes[k].values()]
        targets = [*(cell_of[r, j] for j in classes[r].routes[k]), leaving]
        nexts.append((targets, index_sampler([*chances, Fraction(1) - sum(chances)], generator)))

    def rates(state: State) -> list[float]:
        present = [0] * len(servers)
        for (_, k), n in zip(places, state, strict=True):
            present[k] += n
        pairs = zip(state, speeds, strict=True)
        return [n and n * mu * min(1, servers[k] / present[k]) for n, (k, mu) in pairs] + outside

    def route(state: State, cell: int) -> int:
        if cell >= len(places):
            return cell_of[streams[cell - len(places)]]
        return nexts[cell][0][nexts[cell][1]()]

    firsts = [(r, each.nodes[0]) for r, each in enumerate(classes) if each.is_closed]

    def watch(jumps: _Jumps, keys: Keys) -> list[Any]:
        node = network.node_index(keys["node"])
        chosen = chosen_classes(keys["job_class"], len(classes))
        counted = cells = [cell_of[r, k] for r, k in places if r in chosen and node in (None, k)]
        if not cells:
            raise InputError("no such customer ever comes, so there is nothing to watch; use eval")
        if node is None:
            counted = [cell_of[r, k] for r, k in firsts if r in chosen]
            counted += [cell for cell, (r, _) in enumerate(streams, len(places)) if r in chosen]
        level = jumps.number(cells)
        if quantity == "pmf":
            level = level == keys["i"]
        elif quantity == "utilization" and np.isfinite(servers[keys["node"] - 1]):
            present = jumps.number([cell_of[r, k] for r, k in places if k == node])
            level = level / np.maximum(present, servers[keys["node"] - 1])
        area, served = jumps.duration * level, jumps.leaves(counted)
        return {"throughput": [served], "mean_sojourn": [area, served]}.get(quantity, [area])

    def is_zero(keys: Keys) -> bool:
        if quantity != "pmf":
            return False
        node, chosen = keys["node"] - 1, chosen_classes(keys["job_class"], len(classes))
        visitors = [classes[r] for r in chosen if (r, node) in cell_of]
        least = sum(each.population for each in visitors if each.nodes == [node])
        return not least <= keys["i"] <= sum(each.population or np.inf for each in visitors)

    start = tuple(classes[r].population if (r, k) in firsts else 0 for r, k in places)
    return _Cells(start, rates, route, list(range(leaving)), watch, is_zero)


def _link(link: Link, quantity: str) -> _Cells:
    """Calls last 1 on average. A lost call goes back to its stream."""
    loads, count = list(map(_double, link.loads)), len(link.loads)

    def rates(state: State) -> list[float]:
        idle = 1 if link.sources is None else link.sources - state[0]
        return [*state, *(idle * load for load in loads)]

    def route(state: State, cell: int) -> int:
        if cell < count:
            return 2 * count
        busy = sum(n * size for n, size in zip(state, link.sizes, strict=True))
        return cell - count if busy + link.sizes[cell - count] <= link.servers else cell

    def watch(jumps: _Jumps, keys: Keys) -> list[Any]:
        chosen = chosen_classes(keys.get("job_class"), count)
        if not any(loads[r] for r in chosen):
            raise InputError("no such call ever comes, so there is nothing to watch; use eval")
        if quantity == "loss_probability":
            calls = jumps.leaves([count + r for r in chosen])
            return [calls & (jumps.source == jumps.target), calls]
        busy = sum(min(link.sizes[r], link.servers) * jumps.number([r]) for r in chosen)
        return [jumps.duration * (busy == keys["i"] if quantity == "pmf" else busy / link.servers)]

    sums = 1  # bit j says whether the sizes of some calls add up to j
    for size, load in zip(link.sizes, loads, strict=True):
        for power in range((link.servers // size).bit_length() if load else 0):
            sums = (sums | sums << (size << power)) & ((2 << link.servers) - 1)

    def is_zero(keys: Keys) -> bool:
        if quantity != "pmf":
            return quantity == "loss_probability" and (link.sources or np.inf) <= link.servers
        return keys["i"] > (link.sources or link.servers) or not sums >> keys["i"] & 1

    streams = [count + r for r in range(count) if loads[r]]
    return _Cells((0,) * count, rates, route, streams, watch, is_zero)
