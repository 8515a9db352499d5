"""What a simulator hands to the estimator: the path of a system, a segment at a time.

A simulator is the module that a `Model` names. It has the names of its `QUANTITIES`, and the
function `experiment(system, quantity, arguments, generator)`, which gives an `Experiment`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from symq.simulation.statistics import Statistic

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Segment:
    """Consecutive arrivals, each with one or more observations made before the next.

    An observation has a weight (a duration, or 1 for a customer who counts) and, in each column
    of `amounts`, a value times that weight. The columns are made one at a time and read once.
    """

    regenerates: Flags  # by arrival: whether the system starts afresh there
    first: Integers  # by arrival: the index of its first observation
    weight: NDArray[Any]
    amounts: Iterable[NDArray[Any]]


@dataclass(frozen=True)
class Experiment:
    """One run of one system, watched for one quantity at each of its arguments."""

    # The next segment, of at most so many arrivals. The first starts at a regeneration.
    advance: Callable[[int], Segment]
    statistic: Statistic
    # Reasons to distrust the run so far that its totals cannot show, such as a heavy tail.
    warnings: Callable[[], list[str]]
    # By argument: the value, if the system's rules leave it no freedom.
    known_values: Sequence[float | None]
    # When batch means replace cycles: whenever those are scarce, on request, or never.
    batches: Literal["if needed", "on request", "never"]
    # False if the system draws no random number, so that a constant result is no surprise.
    random: bool = True
