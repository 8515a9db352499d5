"""Two proofs that the terms of a mean cancel at all times, which no ball can show."""

import math
from collections.abc import Container, Hashable, Iterable, Sequence
from operator import mul

from flint import arb

from symq.markov.arithmetic import add_all, merged
from symq.markov.stationary import Reward
from symq.numeric.elimination import Rows
from symq.numeric.jump_process import Vector, dot

MAX_WORK = 10**11  # products times their bits


def cancels_by_symmetry(rows: Rows, vanishing: Container[int], reward: Reward) -> bool:
    """Whether the reward adds up to 0 over each set of states that are always equally likely.

    States are so if they start alike, are left at the same rate, and are entered at the same rates
    from each such set (exact lumpability). The sets are split until that holds.
    """
    if add_all(reward.values()) != 0:
        return False
    sources: list[list[tuple[int, int]]] = [[] for _ in rows]
    edges = [(i, j) for i, row in enumerate(rows) for j in row]
    for (i, j), rate in zip(edges, _numbered(rows[i][j] for i, j in edges), strict=True):
        sources[j].append((i, rate))
    sets = _numbered((i == 0, i in vanishing, add_all(row.values())) for i, row in enumerate(rows))
    while True:
        totals = merged((sets[i], value) for i, value in reward.items())
        if any(total != 0 for total in totals.values()):
            return False
        finer = _numbered(
            (own, *sorted((sets[i], rate) for i, rate in entries))
            for own, entries in zip(sets, sources, strict=True)
        )
        if finer == sets:
            return True
        sets = finer


def derivatives_vanish(rows: Sequence[Vector], start: Vector, reward: Vector) -> bool:
    """Whether rational arithmetic shows that each derivative at time 0, start Q^k f, is 0.

    By the theorem of Cayley and Hamilton, all are if the first n are.
    """
    tables = (*rows, start, reward)
    if any(isinstance(value, arb) for row in tables for value in row.values()):
        return False
    common = math.lcm(*{int(value.q) for row in tables for value in row.values()})
    *generator, first, last = ({i: int(x * common) for i, x in row.items()} for row in tables)
    for i, row in enumerate(generator):
        row[i] = -sum(row.values())
    column = [last.get(i, 0) for i in range(len(rows))]
    entries, work = sum(map(len, generator)), 0
    for _ in rows:
        bits = max(map(int.bit_length, column))
        if dot(first, column) or (work := work + entries * (bits + 1000)) > MAX_WORK:
            return False
        if not bits:
            break
        column = [sum(map(mul, row.values(), map(column.__getitem__, row))) for row in generator]
    return True


def _numbered(items: Iterable[Hashable]) -> list[int]:
    """Equal items get the same number."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]
