"""Reachability in directed graphs. SciPy has it too, but is too slow to import for `eval`."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from typing import TypeVar

Vertex = TypeVar("Vertex")
Edges = Sequence[Iterable[int]]  # for each of the vertices 0, 1, ..., those that it points to


def reachable(
    starts: Iterable[Vertex],
    successors: Callable[[Vertex], Iterable[Vertex]],
    avoiding: Container[Vertex] = (),
) -> set[Vertex]:
    """The `starts`, and every vertex on a path from them that keeps out of `avoiding`.

    >>> sorted(reachable([1], [[1], [2], [1], [0]].__getitem__))
    [1, 2]
    """
    found = set(starts)
    waiting = list(found)
    while waiting:
        for vertex in successors(waiting.pop()):
            if vertex not in found and vertex not in avoiding:
                found.add(vertex)
                waiting.append(vertex)
    return found


def distances(starts: Iterable[int], edges: Edges) -> dict[int, int]:
    """The fewest edges that lead from the `starts` to each vertex that they reach."""
    found = dict.fromkeys(order := list(starts), 0)
    for i in order:
        for j in (j for j in edges[i] if j not in found):
            found[j] = found[i] + 1
            order.append(j)
    return found


def period(edges: Edges) -> int:
    """The greatest common divisor of the lengths of the cycles, in a strongly connected graph."""
    depths = distances([0], edges)
    return math.gcd(*(depths[i] + 1 - depths[j] for i in depths for j in edges[i]))


def edges_of(matrix: Iterable[Iterable[object]]) -> list[list[int]]:
    """The graph with an edge from i to j wherever `matrix[i][j]` is not zero."""
    return [[j for j, entry in enumerate(row) if entry != 0] for row in matrix]


def reversed_edges(edges: Edges) -> list[list[int]]:
    """For each vertex, those that point to it."""
    sources: list[list[int]] = [[] for _ in edges]
    for source, targets in enumerate(edges):
        for target in targets:
            sources[target].append(source)
    return sources


def leading_to(targets: Iterable[int], edges: Edges) -> set[int]:
    """The `targets`, and every vertex from which a path leads to one of them."""
    return reachable(targets, reversed_edges(edges).__getitem__)


def strong_components(edges: Edges) -> list[list[int]]:
    """The classes of vertices that reach each other, each after all that lead to it (Kosaraju).

    >>> strong_components([[1], [2], [1], [0]])
    [[3], [0], [1, 2]]
    """
    sources = reversed_edges(edges).__getitem__
    components = []
    placed: set[int] = set()
    for vertex in reversed(_finishing_order(edges)):
        if vertex not in placed:
            components.append(sorted(reachable([vertex], sources, placed)))
            placed.update(components[-1])
    return components


def closed_classes(edges: Edges) -> list[list[int]]:
    """The strong components that no edge leaves.

    >>> closed_classes([[1], [2], [1], [0]])
    [[1, 2]]
    """
    return [
        component
        for component in strong_components(edges)
        if set(component).issuperset(j for i in component for j in edges[i])
    ]


def _finishing_order(edges: Edges) -> list[int]:
    """The order in which a depth-first search leaves the vertices."""
    order, seen = [], set()
    path = [(-1, iter(range(len(edges) - 1, -1, -1)))]  # an extra vertex, which points to all
    while path:
        for vertex in path[-1][1]:
            if vertex not in seen:
                seen.add(vertex)
                path.append((vertex, iter(edges[vertex])))
                break
        else:
            order.append(path.pop()[0])
    return order[:-1]
