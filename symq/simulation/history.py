"""How an estimate stood earlier in its run, recomputed from the totals when it is wanted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from symq.simulation.experiment import Floats
from symq.simulation.intervals import Method, intervals
from symq.simulation.statistics import Statistic
from symq.simulation.totals import AMOUNTS, ARRIVALS, REGENERATIONS

CHECKPOINTS = 200


class Checkpoint(NamedTuple):
    """The `estimate` and its interval, `low` to `high`, after so many `cycles` and `arrivals`.

    `Estimate.history` is made of them.

    >>> from symq import simulate
    >>> found = simulate("M/M/m", "pmf", load=0.5, servers=1, i=0, arrivals=20_000, seed=1)
    >>> found.history[-1].cycles == found.cycles
    True
    """

    cycles: int
    arrivals: int
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class Record:
    """The totals of a run, and which of its arguments is meant."""

    rows: Floats
    statistic: Statistic
    argument: int

    def checkpoints(self, method: Method, confidence: float) -> tuple[Checkpoint, ...]:
        statistic, width = self.statistic.of_argument(self.argument), self.statistic.columns
        own = self.rows[:, AMOUNTS][:, self.argument * width : (self.argument + 1) * width]
        rows = np.hstack([self.rows[:, : AMOUNTS.start], own])
        lengths = np.unique(np.linspace(0, len(rows), CHECKPOINTS + 1).round().astype(int))
        checkpoints = []
        for length in lengths[lengths >= 2]:
            then = intervals(rows[:length], statistic, method, confidence)
            cycles, arrivals = rows[:length, [REGENERATIONS, ARRIVALS]].sum(axis=0)
            numbers = (float(column[0]) for column in (then.estimate, then.low, then.high))
            checkpoints.append(Checkpoint(int(cycles), int(arrivals), *numbers))
        return tuple(checkpoints)
