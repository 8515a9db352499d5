"""The totals of a run of any length, in constant memory.

A fixed number of consecutive cycles is itself a cycle. So totals are kept by groups of cycles,
and neighbouring groups are merged whenever there are too many.
"""

import numpy as np

from symq.simulation.experiment import Flags, Floats, Integers, Segment

MAX_GROUPS = 1024
# The columns of a row of totals. The amounts of all arguments follow the weight.
ARRIVALS, REGENERATIONS, WEIGHT = range(3)
AMOUNTS = slice(WEIGHT + 1, None)


class Groups:
    """Totals by groups of consecutive units, which are cycles or single arrivals."""

    def __init__(self, width: int) -> None:
        self.units = 0  # complete ones, and so the index of the one that is under way
        self._size = 1
        self._rows = np.zeros((MAX_GROUPS + 1, width))

    @property
    def complete(self) -> Floats:
        """One row a group. All hold the same number of units, but the last may hold fewer."""
        return self._rows[: -(-self.units // self._size)]

    @property
    def unfinished(self) -> Floats:
        row: Floats = self._rows[MAX_GROUPS]
        return row

    def admit(self, opens_unit: Flags) -> Integers:
        """Make room for more arrivals, and say which row each belongs to."""
        unit = self.units + np.cumsum(opens_unit)
        last = int(unit[-1])
        while last > self._size * MAX_GROUPS:
            self._merge_neighbours()
        if last > self.units:
            self._rows[self.units // self._size] += self._rows[MAX_GROUPS]
            self._rows[MAX_GROUPS] = 0
        self.units = last
        return np.where(unit == last, MAX_GROUPS, unit // self._size)

    def add(self, rows: Integers, totals: Floats) -> None:
        np.add.at(self._rows, rows, totals)

    def _merge_neighbours(self) -> None:
        half = MAX_GROUPS // 2
        self._rows[:half] = self._rows[0:MAX_GROUPS:2] + self._rows[1:MAX_GROUPS:2]
        self._rows[half:MAX_GROUPS] = 0
        self._size *= 2


class RunTotals:
    """One run, cut both at its regenerations and into slices of equally many arrivals."""

    def __init__(self, amounts: int) -> None:
        self.arrivals = 0
        self.cycles = Groups(AMOUNTS.start + amounts)
        self.slices = Groups(AMOUNTS.start + amounts)

    def add(self, segment: Segment) -> None:
        count = len(segment.regenerates)
        opens_cycle, opens_slice = segment.regenerates.copy(), np.ones(count, dtype=bool)
        if self.arrivals == 0:  # the first arrival ends nothing
            opens_cycle[0] = opens_slice[0] = False
        self.arrivals += count
        cycle_rows, slice_rows = self.cycles.admit(opens_cycle), self.slices.admit(opens_slice)
        moves_on = (cycle_rows[1:] != cycle_rows[:-1]) | (slice_rows[1:] != slice_rows[:-1])
        cuts = np.concatenate([[0], np.flatnonzero(moves_on) + 1])
        first = segment.first[cuts]
        totals = np.column_stack(
            [
                np.diff(cuts, append=count),
                np.add.reduceat(segment.regenerates, cuts, dtype=float),
                np.add.reduceat(segment.weight, first, dtype=float),
                *(np.add.reduceat(column, first, dtype=float) for column in segment.amounts),
            ]
        )
        self.cycles.add(cycle_rows[cuts], totals)
        self.slices.add(slice_rows[cuts], totals)
