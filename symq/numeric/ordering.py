"""The order in which to eliminate the nodes of a sparse graph, so that it stays sparse."""

import heapq
from collections.abc import Collection, Sequence
from typing import NamedTuple

MAX_ENTRIES = 10_000_000  # edges at one time, in both directions; each takes about 100 bytes


class Plan(NamedTuple):
    blocks: list[list[int]]  # nodes that go together, in order
    costs: list[int]  # for each block, a bound on the multiplications needed

    @property
    def work(self) -> int:
        return sum(self.costs)


def plan_elimination(
    rows: Sequence[Collection[int]], keep: Collection[int] = (), *, max_work: float = float("inf")
) -> Plan | None:
    """Order the nodes outside `keep` by minimum degree; None past `max_work` or `MAX_ENTRIES`.

    `rows[i]` lists the nodes that i points to. Nodes with the same neighbours share a block.
    """

    def least_work(edges: int, nodes: int) -> int:
        """A node with d neighbours takes d edges with it, and costs d^2."""
        return 0 if keep or not nodes else edges**2 // nodes

    left = len(rows) - len(keep)
    if (
        least_work(sum(len(row) - (node in row) for node, row in enumerate(rows)) // 2, left)
        > max_work
    ):
        return None
    around = [{node, *row} for node, row in enumerate(rows)]
    for node, row in enumerate(rows):
        for target in row:
            around[target].add(node)
    waiting = [(len(nodes), node) for node, nodes in enumerate(around) if node not in keep]
    heapq.heapify(waiting)
    blocks, costs, work, entries = [], [], 0, sum(map(len, around))
    while waiting:
        size, node = heapq.heappop(waiting)
        clique = around[node]
        if size != len(clique):  # a stale entry
            continue
        twins = sorted(other for other in clique if other not in keep and around[other] <= clique)
        own = [(size - done) ** 2 for done in range(1, len(twins) + 1)]
        if work + max(sum(own), least_work((entries - left) // 2, left)) > max_work:
            return None
        if entries > MAX_ENTRIES:
            return None
        work, left = work + sum(own), left - len(twins)
        border = clique.difference(twins)
        for twin in twins:
            entries -= len(around[twin])
            around[twin] = set()
        for other in border:
            neighbours = around[other]
            entries -= len(neighbours)
            neighbours.difference_update(twins)
            neighbours.update(border)
            entries += len(neighbours)
            if other not in keep:
                heapq.heappush(waiting, (len(neighbours), other))
        # Python spends width^3 on inverting a block, and size^2 on storing its product.
        width = max(16, round(size ** (2 / 3)))
        for start in range(0, len(twins), width):
            blocks.append(twins[start : start + width])
            costs.append(sum(own[start : start + width]))
    return Plan(blocks, costs)
