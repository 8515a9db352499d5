"""The classes of a network, from demands or from routing, checked against one another.

The entries are rationals, or for a formula expressions; an `Algebra` hides the difference.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from flint import fmpq_mat

from symq.errors import InputError, error_context
from symq.models.g_network.network import MAX_NODES, named
from symq.numeric.graphs import closed_classes, leading_to, reachable

Row = Sequence[Any]
Routes = Sequence[dict[int, Any]]  # by node: the chance of each next node, where it is not 0


class Algebra(NamedTuple):
    require: Callable[[Any, str], None]  # a condition, and the message if it is false
    solve: Callable[[list[list[Any]], list[Any]], Row]  # x with A x = b


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _solve(matrix: list[list[Any]], right: list[Any]) -> Row:
    return list(fmpq_mat(matrix).solve(fmpq_mat(len(right), 1, right)).entries())


_RATIONALS = Algebra(_require, _solve)


@dataclass(frozen=True)
class JobClass:
    """A closed class has a population, and an open one has arrivals. An empty one has neither."""

    population: Any
    arrivals: Row  # from outside, by node
    routes: Routes
    times: Row  # the mean service time of one visit, by node
    visits: Row  # by node: in one cycle of a closed class, or in unit time for an open one

    @property
    def is_closed(self) -> bool:
        return bool(self.population != 0)

    @property
    def nodes(self) -> list[int]:
        """Those that it visits. A closed class counts its cycles at the first."""
        return _support(self.visits)

    def demand(self, node: int) -> Any:
        """The work that it brings to the node, in one cycle or in unit time."""
        return self.visits[node] * self.times[node]


@dataclass(frozen=True)
class Network:
    servers: Row  # inf at a delay
    classes: tuple[JobClass, ...]
    notes: tuple[str, ...]

    def open_load(self, node: int, among: Iterable[JobClass] | None = None) -> Any:
        """The mean number of servers that open classes keep busy."""
        classes = self.classes if among is None else among
        return sum(each.demand(node) for each in classes if not each.is_closed)

    def node_index(self, node: int | None) -> int | None:
        if node is not None and node > len(self.servers):
            raise InputError(f"there is no node {node}; give a node from 1 to {len(self.servers)}")
        return None if node is None else node - 1


def build_network(
    demands: Sequence[Row] | None,
    routing: Sequence[Sequence[Row]] | None,
    service_rates: Sequence[Row] | None,
    servers: Row | None,
    population: Row | None,
    arrival_rates: Sequence[Row] | None,
    algebra: Algebra = _RATIONALS,
) -> Network:
    rows = demands or service_rates
    if not rows or not bool(routing) == bool(service_rates) != bool(demands):
        raise InputError("give either demands, or both routing and service_rates")
    if not (population or arrival_rates):
        raise InputError("add population=... for closed classes, or arrival_rates=... for open")
    if (size := len(rows[0])) > MAX_NODES:
        raise InputError(f"the network has {size:,} nodes; give at most {MAX_NODES:,}")
    servers = _sized("servers", servers or [1] * size, size, "node")
    if demands and arrival_rates:
        if len(arrival_rates) > 1:
            raise InputError("with demands, arrival_rates is one list, with a rate for each class")
        arrival_rates = [[rate] for rate in arrival_rates[0]]
    count = len(demands or population or arrival_rates or ())
    population = _sized("population", population or [0] * count, count, "class (0 if open)")
    none = [[0] * (1 if demands else size)] * count
    arrival_rates = _sized("arrival_rates", arrival_rates or none, count, "class (0 if closed)")
    rows = _by_class("service_rates", rows, count)
    matrices = _by_class("routing", routing or [()], count)
    classes = []
    for r, (row, arrivals) in enumerate(zip(rows, arrival_rates, strict=True)):
        with error_context(f"class {r + 1}"):
            _check("demands" if demands else "service_rates", row, size, algebra)
            _check("arrival_rates", arrivals, len(none[0]), algebra)
            number = 0 if population[r] == math.inf else population[r]
            if number != 0 and _support(arrivals):
                raise InputError("it has a population and arrivals; make one of them 0")
            if population[r] == math.inf and arrival_rates is none:
                raise InputError("a population of inf makes it open; add arrival_rates=...")
            if demands:
                classes.append(_from_demands(number, arrivals[0], row))
            else:
                classes.append(_from_routing(number, arrivals, row, matrices[r], algebra))
    network = Network(servers, tuple(classes), () if demands else _discipline(servers, classes))
    _check_stability(network, algebra)
    return network


def _support(row: Row) -> list[int]:
    return [place for place, entry in enumerate(row) if entry != 0]


def _sized(name: str, entries: Row, count: int, owner: str) -> Row:
    if len(entries) != count:
        raise InputError(
            f"{name} has length {len(entries)} and should have {count}; "
            f"give one entry for each {owner}"
        )
    return entries


def _by_class(name: str, entries: Row, count: int) -> Row:
    """One row or matrix serves all classes."""
    return _sized(name, [*entries] * count if len(entries) == 1 else entries, count, "class")


def _check(name: str, row: Row, size: int, algebra: Algebra) -> None:
    for place in _support(_sized(name, row, size, "node")):
        algebra.require(row[place] > 0, f"{name} has an entry below 0; give 0 or more")


def _from_demands(population: Any, rate: Any, demands: Row) -> JobClass:
    """A customer makes one visit to each node where it has a demand, in their order."""
    nodes, size = _support(demands), len(demands)
    if not nodes and (population != 0 or rate != 0):
        raise InputError("all its demands are 0; give it a demand at some node")
    following = dict(zip(nodes, nodes[1:] + (nodes[:1] if population != 0 else []), strict=False))
    routes = [{following[k]: 1} if k in following else {} for k in range(size)]
    arrivals = [rate if [k] == nodes[:1] else 0 for k in range(size)]
    visits = [0 if demand == 0 else rate if population == 0 else 1 for demand in demands]
    return JobClass(population, arrivals, routes, demands, visits)


def _from_routing(
    population: Any, arrivals: Row, rates: Row, matrix: Sequence[Row], algebra: Algebra
) -> JobClass:
    size = len(rates)
    for node, row in enumerate(_sized("routing", matrix, size, "node")):
        _check(name := f"the routing of {named([node])}", row, size, algebra)
        algebra.require(
            sum(row) <= 1, f"{name} adds up to more than 1; lower it (fractions as 1/3 are exact)"
        )
    routes = [{target: row[target] for target in _support(row)} for row in matrix]
    exits = [node for node, row in enumerate(matrix) if sum(row) != 1]
    if population != 0:
        first, *nodes = _recurrent_nodes(routes, exits)
        inflows, visits = matrix[first], {first: 1}
    else:
        nodes = sorted(reachable(_support(arrivals), routes.__getitem__))
        if traps := sorted(set(nodes) - leading_to(exits, routes)):
            raise InputError(
                f"it is unstable, since its customers never leave {named(traps)}; "
                "let a row of its routing add up to less than 1"
            )
        inflows, visits = arrivals, {}
    if nodes:  # the traffic equations
        equations = [[int(i == j) - matrix[j][i] for j in nodes] for i in nodes]
        visits |= zip(nodes, algebra.solve(equations, [inflows[i] for i in nodes]), strict=True)
    if idle := [node for node in visits if rates[node] == 0]:
        raise InputError(f"it visits {named(idle)} with the service rate 0; give a rate above 0")
    times = [1 / rates[k] if k in visits else 0 for k in range(size)]
    return JobClass(population, arrivals, routes, times, [visits.get(k, 0) for k in range(size)])


def _recurrent_nodes(routes: Routes, exits: list[int]) -> list[int]:
    """Where a closed class is in the long run. A node with no route to or from it is not used."""
    used = {k for node, targets in enumerate(routes) if targets for k in (node, *targets)}
    if leaks := [node for node in exits if node in used or not used]:
        raise InputError(
            f"it is closed, and its routing does not add up to 1 at {named(leaks)}; "
            "complete it (fractions as 1/3 are exact)"
        )
    first, *others = sorted(nodes for nodes in closed_classes(routes) if nodes[0] in used)
    if others:
        raise InputError(
            f"its routing never leads from {named(first)} to {named(others[0])} or back, so the "
            "start would matter; make each part a class, with rows of zeros for the other nodes"
        )
    return first


def _discipline(servers: Row, classes: Sequence[JobClass]) -> tuple[str, ...]:
    times = ({each.times[k] for each in classes} - {0} for k in range(len(servers)))
    nodes = [k for k, found in enumerate(times) if len(found) > 1 and servers[k] != math.inf]
    note = "this holds for processor sharing, and not for first come, first served"
    return (f"the service rates differ by class at {named(nodes)}: {note}",) if nodes else ()


def _check_stability(network: Network, algebra: Algebra) -> None:
    """Closed classes take a vanishing share of a long queue, so only the open load counts."""
    for node, servers in enumerate(network.servers):
        if servers != math.inf and (load := network.open_load(node)) != 0:
            users = (r for r, x in enumerate(network.classes, 1) if network.open_load(node, [x]))
            algebra.require(
                load < servers,
                f"{named([node])} is unstable: the load from class {', '.join(map(str, users))} "
                f"is not below its {servers} server(s); add servers, or lower the load",
            )
