"""Sparse elimination without subtraction (Grassmann, Taksar and Heyman), over any field.

A matrix with zero row sums is given by its positive entries off the diagonal, as a weighted
graph: `rows[i][j]` is the weight of the edge from i to j. A pivot is found as the sum of its
row, so nothing cancels, however much the weights differ in size.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from symq.numeric.ordering import Plan
from symq.numeric.precision import GUARD_BITS, working_precision
from symq.progress import report_progress

Rows = list[dict[int, Any]]
Table = list[list[Any]]
Blocks = Sequence[list[int]]

# In multiplications: what Python adds to a block, and work too short to show progress for.
_BLOCK_COST = 300
_BRIEF = 20_000
_CALL_COST = 4_000_000  # multiplications of short numbers, which FLINT does in a fifth of a second
_LONG_BITS = 8000  # numbers with which FLINT takes half a second to invert a block


def fundamental(inner: Table, exits: Sequence[Any]) -> Table:
    """The inverse of the matrix with `-inner` off the diagonal and the row sums `exits`."""
    table = [[*row, leaving] for row, leaving in zip(inner, exits, strict=True)]
    for k, row in enumerate(table):
        inverse = 1 / sum(row[k + 1 :])
        row[k] = 1
        table[k] = pivot_row = [entry * inverse for entry in row]
        for i, other in enumerate(table):
            factor = other[k]
            if i == k or factor == 0:
                continue
            other[k] = 0
            table[i] = [a + factor * b for a, b in zip(other, pivot_row, strict=True)]
    return [row[:-1] for row in table]


class _Step(NamedTuple):
    """The weights of `block` are those of `sources` times the columns of `visits`."""

    block: list[int]
    sources: list[int]
    visits: Table


class _Graph:
    """A graph that loses nodes. A block of several needs `matrix`, FLINT's type for them."""

    def __init__(self, rows: Rows, matrix: Any = None) -> None:
        self.rows = [dict(row) for row in rows]
        self._matrix = matrix
        self._sources: list[set[int]] = [set() for _ in rows]
        for source, row in enumerate(rows):
            for target in row:
                self._sources[target].add(source)

    def eliminate_all(self, blocks: Blocks, costs: Sequence[int]) -> list[_Step]:
        """`costs` has the multiplications of each block. The last few take most of the time."""
        total = sum(costs) + _BLOCK_COST * len(costs)
        steps, done, shown = [], 0, 0
        for block, cost in zip(blocks, costs, strict=True):
            steps.append(self._eliminate(block))
            done += cost + _BLOCK_COST
            if total > _BRIEF and shown < (shown := 100 * done // total):
                report_progress("eliminating states, per cent of the work", shown, 100)
        return steps

    def _eliminate(self, block: list[int]) -> _Step:
        rows = self.rows
        sources = list(set().union(*(self._sources[k] for k in block)).difference(block))
        targets = list(set().union(*(rows[k] for k in block)).difference(block))
        inner = self._take(block, block)
        entering, leaving = self._take(sources, block), self._take(block, targets)
        stay = self._invert(inner, [sum(row) for row in leaving])
        visits, detours = self._products(entering, stay, leaving)
        for target in targets:
            self._sources[target].difference_update(block)
        for source, weights in zip(sources, detours, strict=True):
            row = rows[source]
            for target, weight in zip(targets, weights, strict=True):
                if target in row:
                    row[target] += weight
                elif not (target == source or weight == 0):
                    row[target] = weight
                    self._sources[target].add(source)
        return _Step(block, sources, visits)

    def _take(self, sources: list[int], targets: list[int]) -> Table:
        return [[self.rows[i].pop(j, 0) for j in targets] for i in sources]

    def _invert(self, inner: Table, exits: list[Any]) -> Table:
        return fundamental(inner, exits)

    def _products(self, entering: Table, stay: Table, leaving: Table) -> tuple[Table, Table]:
        if len(stay) == 1 or not entering:
            visits = [[weight * stay[0][0]] for (weight,) in entering]
            return visits, [[visit * weight for weight in leaving[0]] for (visit,) in visits]
        # A time limit cannot end a call into FLINT, so each call gets only a strip of the rows.
        cost = len(stay) * (len(stay) + len(leaving[0])) * max(1, self._bits(stay) / 200) ** 1.5
        height = math.ceil(_CALL_COST / cost)
        staying, onward = self._matrix(stay), self._matrix(leaving)
        visits, detours = [], []
        for top in range(0, len(entering), height):
            product = self._matrix(entering[top : top + height]) * staying
            visits += product.tolist()
            detours += (product * onward).tolist()
        return visits, detours

    def _bits(self, table: Table) -> int:
        """About how long the numbers in a table are."""
        return int(ctx.prec)

    def combine(self, weights: list[Any], visits: Table) -> list[Any]:
        """The vector `weights` times the matrix `visits`."""
        if len(visits[0]) == 1:
            return [sum(weight * visit for weight, (visit,) in zip(weights, visits, strict=True))]
        return list((self._matrix([weights]) * self._matrix(visits)).entries())


class _RationalGraph(_Graph):
    def __init__(self, rows: Rows) -> None:
        super().__init__(rows, fmpq_mat)

    def _bits(self, table: Table) -> int:
        return max(int(fmpq(entry).height_bits()) for entry in table[0])

    def _invert(self, inner: Table, exits: list[Any]) -> Table:
        if self._bits(inner) > _LONG_BITS:
            return fundamental(inner, exits)  # in Python, where a time limit can end it
        # Exact numbers may cancel, and FLINT saves most of the greatest common divisors.
        block = -fmpq_mat(inner)
        for k, (row, leaving) in enumerate(zip(inner, exits, strict=True)):
            block[k, k] = sum(row, leaving)
        inverse: Table = block.inv().tolist()
        return inverse


class _RoundedGraph(_Graph):
    """Rounds balls to their midpoints as it uses them, since radii would grow at every step."""

    def __init__(self, rows: Rows) -> None:
        super().__init__([{j: arb(x) for j, x in row.items()} for row in rows], arb_mat)
        self._rounded_rows = 0
        self._accuracy = ctx.prec

    def _take(self, sources: list[int], targets: list[int]) -> Table:
        zero = arb(0)
        table = [[self.rows[i].pop(j, zero) for j in targets] for i in sources]
        self._rounded_rows += len(sources)
        for row in table:
            self._accuracy = min(self._accuracy, *map(arb.rel_accuracy_bits, row))
        return [list(map(arb.mid, row)) for row in table]

    def distortion(self) -> arb:
        return distortion(self._rounded_rows, self._accuracy)


def distortion(rows: int, accuracy: float) -> arb:
    """Encloses the factor by which rounding rows to `accuracy` bits changes a ratio of weights.

    By the matrix-tree theorem the weight of a node is a sum of products that take at most one
    entry from each row. So if the entries of r rows change by factors within exp(±e), the
    ratio of two weights changes by a factor within exp(±2re).
    """
    if accuracy < 2:
        return arb.nan()
    if accuracy == math.inf:
        return arb(1)
    # |log(1 + x)| <= 2|x| for |x| <= 1/2.
    return (arb(0, 4 * rows) * arb(2) ** -int(accuracy)).exp()


def censor(rows: Rows, blocks: Blocks, rewards: Sequence[dict[int, Any]] = ()) -> Rows:
    """The graph without the nodes in `blocks`: each path through them becomes an edge.

    What such a node earns in one of the `rewards` is moved there to the nodes that lead to it.
    """
    graph = _Graph(rows)
    singles = [[node] for block in blocks for node in block]
    steps = graph.eliminate_all(singles, [1] * len(singles))
    for reward in rewards:
        for (node,), sources, visits in steps:
            if (earned := reward.pop(node, None)) is not None:
                for source, (visit,) in zip(sources, visits, strict=True):
                    reward[source] = reward.get(source, 0) + visit * earned
    return graph.rows


def exact_null_vector(rows: Rows, plan: Plan) -> list[fmpq]:
    """A positive left null vector of a strongly connected graph. `plan` orders all its nodes."""
    return _solve(_RationalGraph(rows), plan, fmpq(1))


def enclose_null_vector(rows: Rows, plan: Plan) -> list[arb]:
    """The same in balls. Each has a small relative radius, however small it is itself."""
    with working_precision(ctx.prec + GUARD_BITS):
        graph = _RoundedGraph(rows)
        weights = _solve(graph, plan, arb(1))
        factor = graph.distortion()
        return [weight * factor for weight in weights]


def _solve(graph: _Graph, plan: Plan, one: Any) -> list[Any]:
    *early, (*late, root) = plan.blocks
    blocks = [*early, late] if late else early
    weights = {root: one}
    for block, sources, visits in reversed(graph.eliminate_all(blocks, plan.costs[: len(blocks)])):
        found = graph.combine([weights[source] for source in sources], visits)
        weights.update(zip(block, found, strict=True))
    return [weights[node] for node in range(len(weights))]
