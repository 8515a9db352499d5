"""The parameters of a G-network, checked against one another."""

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import arb, fmpq

from symq.errors import InputError
from symq.models.g_network.graph import descendants, named, node_set

MAX_NODES = 1000

Vector = tuple[Fraction, ...]
Matrix = tuple[Vector, ...]


class WholeRouting(NamedTuple):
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
    def whole_routing(self) -> WholeRouting:
        whole = WholeRouting([], [], [])
        for positive, negative in zip(self.routing, self.negative_routing, strict=True):
            ratios = [p.as_integer_ratio() for p in positive + negative]
            common = math.lcm(*{q for _, q in ratios})
            entries = [p * (common // q) for p, q in ratios]
            whole.denominators.append(common)
            whole.positive.append(entries[: self.size])
            whole.negative.append(entries[self.size :])
        return whole

    @cached_property
    def positive_reach(self) -> list[int]:
        return descendants(self.whole_routing.positive)

    def nodes_without_way_out(self) -> list[int]:
        """The nodes from which the routing matrix S of Malinkovsky never leads outside.

        S is irreducible if there are none, since every node can be reached from outside.
        """
        denominators, positive, _ = self.whole_routing
        rows = zip(self.negative_rates, positive, denominators, strict=True)
        exits = node_set(rate > 0 or sum(row) < whole for rate, row, whole in rows)
        return [node for node, nodes in enumerate(self.positive_reach) if not nodes & exits]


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
    check_reachable(arrival_rates, network.positive_reach)
    return network


def check_shape(name: str, entries: Sequence[object], size: int) -> None:
    if not 1 <= size <= MAX_NODES:
        raise InputError(f"the network has {size:,} nodes; give from 1 to {MAX_NODES:,}")
    if len(entries) != size:
        kind = "row" if name.endswith("routing") else "entry"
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


def check_reachable(arrival_rates: Sequence[object], reach: Sequence[int]) -> None:
    reached = 0
    for rate, nodes in zip(arrival_rates, reach, strict=True):
        reached |= nodes if rate else 0
    if missed := [node for node in range(len(reach)) if not reached >> node & 1]:
        raise InputError(
            f"no positive customer ever reaches {named(missed)}; "
            "give an arrival rate or a route there, or leave out what is unreachable"
        )


def _check_node(network: Network, node: int) -> None:
    whole = network.whole_routing
    denominator = whole.denominators[node]
    positive, negative = whole.positive[node], whole.negative[node]
    least: dict[str, Fraction | int] = {
        "arrival_rates": network.arrival_rates[node],
        "negative_rates": network.negative_rates[node],
        "routing": min(positive),
        "negative_routing": min(negative),
    }
    for name, value in least.items():
        if value < 0:
            raise InputError(f"{name}: {named([node])} has an entry below 0; give 0 or more")
    if network.service_rates[node] <= 0:
        raise InputError(f"service_rates: {named([node])} does not serve; give a rate above 0")
    if (excess := sum(positive) + sum(negative) - denominator) > 0:
        raise InputError(
            f"the routing probabilities of {named([node])}, positive and negative, sum to 1 + "
            f"{arb(fmpq(excess, denominator)).str(3, radius=False)}; make them sum to 1 or less "
            "(fractions such as 1/3 are exact)"
        )
