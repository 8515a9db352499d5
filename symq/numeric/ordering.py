"""The order in which to eliminate the nodes of a sparse graph, so that it stays sparse."""

import heapq
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple


class Plan(NamedTuple):
    blocks: list[list[int]]  # nodes that go together, in order
    work: int  # a bound on the multiplications needed


def plan_elimination(
    rows: Sequence[Iterable[int]], keep: Collection[int] = (), *, max_work: float = float("inf")
) -> Plan | None:
    """Order the nodes outside `keep` by minimum degree; None if that takes over `max_work`.

    `rows[i]` lists the nodes that i points to. Nodes with the same neighbours share a block.
    """
    around = [{node, *row} for node, row in enumerate(rows)]
    for node, row in enumerate(rows):
        for target in row:
            around[target].add(node)
    waiting = [(len(nodes), node) for node, nodes in enumerate(around) if node not in keep]
    heapq.heapify(waiting)
    blocks, work = [], 0
    while waiting:
        size, node = heapq.heappop(waiting)
        clique = around[node]
        if size != len(clique):  # a stale entry
            continue
        twins = sorted(other for other in clique if other not in keep and around[other] <= clique)
        work += sum((size - done) ** 2 for done in range(1, len(twins) + 1))
        if work > max_work:
            return None
        border = clique.difference(twins)
        for twin in twins:
            around[twin] = set()
        for other in border:
            neighbours = around[other]
            neighbours.difference_update(twins)
            neighbours.update(border)
            if other not in keep:
                heapq.heappush(waiting, (len(neighbours), other))
        # Python spends width^3 on inverting a block, and size^2 on storing its product.
        width = max(16, round(size ** (2 / 3)))
        blocks += [twins[start : start + width] for start in range(0, len(twins), width)]
    return Plan(blocks, work)
