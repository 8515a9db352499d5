"""Decide, for networks with given arcs, whether S and the chain are irreducible."""

import random
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import product
from typing import NamedTuple, TypeVar

T = TypeVar("T", bound=Hashable)
State = tuple[int, ...]
MOST_CUSTOMERS = 2  # at a node, on the paths that are searched


class Arcs(NamedTuple):
    """Which rates and probabilities are positive. Nodes count from 1; node 0 is the outside."""

    size: int
    positive: frozenset[tuple[int, int]]  # (0, i): arrivals; (j, 0): departures
    negative: frozenset[tuple[int, int]]

    def __str__(self) -> str:
        positive, negative = (", ".join(f"{j}→{i}" for j, i in sorted(arcs)) for arcs in self[1:])
        return f"positive arcs {positive} and negative arcs {negative or 'none'}"


def _reachable(start: T, successors: Callable[[T], Iterable[T]]) -> set[T]:
    seen, pending = {start}, [start]
    while pending:
        fresh = set(successors(pending.pop())) - seen
        seen |= fresh
        pending += fresh
    return seen


def routing_is_irreducible(network: Arcs) -> bool:
    """In S, sending a negative customer counts as leaving, and so does being removed by one."""
    arcs = network.positive | {(j or i, 0) for j, i in network.negative}
    nodes = range(network.size + 1)
    return all(
        len(_reachable(node, lambda j: (b for a, b in arcs if a == j))) == len(nodes)
        for node in nodes
    )


def chain_is_irreducible(network: Arcs) -> bool:
    """A sufficient test: paths lead from the empty state to one customer at any node, and back.

    On these paths no negative customer finds an empty node, so they stay possible with any
    customers added. Any state can then gain or lose a customer at any node.
    """

    def successors(state: State) -> Iterator[State]:
        for sign, arcs in ((1, network.positive), (-1, network.negative)):
            for j, i in arcs:
                after = [0, *state]
                after[j] -= 1
                served = j == 0 or after[j] >= 0
                after[i] += sign
                if served and all(0 <= count <= MOST_CUSTOMERS for count in after[1:]):
                    yield tuple(after[1:])

    empty = (0,) * network.size
    singles = [tuple(int(i == j) for i in range(network.size)) for j in range(network.size)]
    filled = _reachable(empty, successors)
    return all(single in filled and empty in _reachable(single, successors) for single in singles)


def irreducible_routings(count: int) -> Iterator[Arcs]:
    """Networks of two to four nodes with random arcs, for which S is irreducible."""
    generator = random.Random(1)
    while count:
        size = generator.randint(2, 4)
        pairs = [(j, i) for j, i in product(range(size + 1), repeat=2) if j or i]
        positive = frozenset(pair for pair in pairs if generator.random() < 0.3)
        negative = frozenset(pair for pair in pairs if pair[1] and generator.random() < 0.15)
        if routing_is_irreducible(network := Arcs(size, positive, negative)):
            count -= 1
            yield network
