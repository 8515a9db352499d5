"""Who feeds whom. A set of nodes is an integer, with bit i for the node at index i."""

from collections.abc import Iterable, Sequence

_MOST_NAMED = 6


def descendants(edges: Iterable[Iterable[object]]) -> list[int]:
    """For each node, itself and those that it reaches; `edges[i][j]` is true if i leads to j."""
    reach = [node_set(row) | 1 << node for node, row in enumerate(edges)]
    for middle in range(len(reach)):
        onward = reach[middle]
        reach = [nodes | onward if nodes >> middle & 1 else nodes for nodes in reach]
    return reach


def blocks_in_order(reach: Sequence[int]) -> list[list[int]]:
    """The strongly connected parts, each after all that lead to it."""
    blocks: dict[int, list[int]] = {}
    for node, nodes in enumerate(reach):
        blocks.setdefault(nodes, []).append(node)
    return [blocks[nodes] for nodes in sorted(blocks, key=int.bit_count, reverse=True)]


def node_set(members: Iterable[object]) -> int:
    return sum(1 << node for node, is_member in enumerate(members) if is_member)


def named(nodes: Sequence[int]) -> str:
    """Indices as the user counts them: "node 1", or "nodes 2, 3"."""
    numbers = ", ".join(str(node + 1) for node in nodes[:_MOST_NAMED])
    more = f" and {len(nodes) - _MOST_NAMED} more" if len(nodes) > _MOST_NAMED else ""
    return f"node{'s' * (len(nodes) > 1)} {numbers}{more}"
