"""The parameters of a G-network, checked against one another."""

import math
from collections.abc import Collection, Sequence, Sized
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import arb, fmpq

from symq.errors import InputError
from symq.numeric.graphs import Edges, edges_of, leading_to, reachable, strong_components

MAX_NODES = 1000
MATRICES = ("routing", "negative_routing")
_MOST_NAMED = 6

Vector = tuple[Fraction, ...]
Matrix = tuple[Vector, ...]


class IntegerRouting(NamedTuple):
    """Routing in integers: a probability is an entry divided by the denominator of its row."""

    denominators: list[int]
    positive: list[list[int]]
    negative: list[list[int]]


@dataclass(frozen=True)
class Network:
    """`routing[i][j]` is the chance that a customer served at i joins j as a positive one."""

    arrival_rates: Vector
    negative_rates: Vector
    service_rates: Vector
    routing: Matrix
    negative_routing: Matrix

    @property
    def size(self) -> int:
        return len(self.service_rates)

    @cached_property
    def integer_routing(self) -> IntegerRouting:
        whole = IntegerRouting([], [], [])
        for positive, negative in zip(self.routing, self.negative_routing, strict=True):
            ratios = [p.as_integer_ratio() for p in positive + negative]
            common = math.lcm(*{q for _, q in ratios})
            entries = [p * (common // q) for p, q in ratios]
            whole.denominators.append(common)
            whole.positive.append(entries[: self.size])
            whole.negative.append(entries[self.size :])
        return whole

    @cached_property
    def unreached(self) -> set[int]:
        """The nodes at which no positive customer ever arrives."""
        return unreached_nodes(self.arrival_rates, self.service_rates, self._positive_edges)

    @cached_property
    def components(self) -> list[list[int]]:
        negative = edges_of(self.integer_routing.negative)
        return coupled_nodes(self.service_rates, self._positive_edges, negative, self.unreached)

    def nodes_without_way_out(self) -> list[int]:
        """The nodes from which the routing matrix S of Malinkovsky never leads outside."""
        denominators, positive, _ = self.integer_routing
        rows = enumerate(zip(self.negative_rates, positive, denominators, strict=True))
        exits = [node for node, (rate, row, whole) in rows if rate > 0 or sum(row) < whole]
        return sorted(set(range(self.size)) - leading_to(exits, self._positive_edges))

    @cached_property
    def _positive_edges(self) -> Edges:
        return edges_of(self.integer_routing.positive)


def unreached_nodes(
    arrivals: Sequence[object], services: Sequence[object], routes: Edges
) -> set[int]:
    """The nodes that stay empty: no route of positive customers leads there from outside."""
    entries = [node for node, rate in enumerate(arrivals) if rate != 0]
    reached = reachable(entries, lambda node: routes[node] if services[node] != 0 else ())
    return set(range(len(routes))) - reached


def coupled_nodes(
    services: Sequence[object], positive: Edges, negative: Edges, unreached: Collection[int]
) -> list[list[int]]:
    """The sets of reached nodes that are solved together, each after all that feed it."""
    feeds = [
        () if node in unreached or rate == 0 else (*positive[node], *negative[node])
        for node, rate in enumerate(services)
    ]
    return [nodes for nodes in strong_components(feeds) if nodes[0] not in unreached]


def named(nodes: Sequence[int]) -> str:
    """Indices as the user counts them: "node 1", or "nodes 2, 3"."""
    numbers = ", ".join(str(node + 1) for node in nodes[:_MOST_NAMED])
    more = f" and {len(nodes) - _MOST_NAMED} more" if len(nodes) > _MOST_NAMED else ""
    return f"node{'s' * (len(nodes) > 1)} {numbers}{more}"


def build_network(
    arrival_rates: Vector,
    negative_rates: Vector | None,
    service_rates: Vector,
    routing: Matrix,
    negative_routing: Matrix | None,
) -> Network:
    size = len(service_rates)
    zeros = (Fraction(0),) * size
    network = Network(
        arrival_rates,
        zeros if negative_rates is None else negative_rates,
        service_rates,
        routing,
        (zeros,) * size if negative_routing is None else negative_routing,
    )
    for name, entries in vars(network).items():
        check_shape(name, entries, size)
    for node in range(size):
        _check_node(network, node)
    return network


def check_shape(name: str, entries: Sequence[object], size: int) -> None:
    if not 1 <= size <= MAX_NODES:
        raise InputError(f"the network has {size:,} nodes; give from 1 to {MAX_NODES:,}")
    if len(entries) != size:
        kind = "row" if name in MATRICES else "entry"
        raise InputError(
            f"{name} has length {len(entries)}, and the network has {size} node(s); "
            f"give one {kind} for each node"
        )
    for node, row in enumerate(entries):
        if isinstance(row, Sized) and len(row) != size:
            raise InputError(
                f"{name}: the row of {named([node])} has length {len(row)}; "
                f"give one entry for each of the {size} node(s)"
            )


def _check_node(network: Network, node: int) -> None:
    whole = network.integer_routing
    denominator = whole.denominators[node]
    positive, negative = whole.positive[node], whole.negative[node]
    least: dict[str, Fraction | int] = {
        "arrival_rates": network.arrival_rates[node],
        "negative_rates": network.negative_rates[node],
        "service_rates": network.service_rates[node],
        "routing": min(positive),
        "negative_routing": min(negative),
    }
    for name, value in least.items():
        if value < 0:
            raise InputError(f"{name}: {named([node])} has an entry below 0; give 0 or more")
    if (excess := sum(positive) + sum(negative) - denominator) > 0:
        raise InputError(
            f"the routing probabilities of {named([node])}, positive and negative, sum to 1 + "
            f"{arb(fmpq(excess, denominator)).str(3, radius=False)}; make them sum to 1 or less "
            "(fractions such as 1/3 are exact)"
        )
