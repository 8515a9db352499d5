"""Bounds by powers of the size of a state, which is the sum of the sizes of its counters."""

from typing import NamedTuple

from flint import fmpq

from symq.errors import InputError
from symq.markov.arithmetic import Number, add_all, compare, enclose, multiply
from symq.markov.dynamics import Earning
from symq.markov.expressions import State
from symq.markov.quotients import Quotient, least
from symq.markov.unbounded.cells import Cells
from symq.numeric.jump_process import upper_bound


class Growth(NamedTuple):
    """A function is at most `factor` (1 + size)^`degree` in size."""

    factor: fmpq
    degree: int


class Reward(NamedTuple):
    """What is known of an earning on all cells."""

    earning: Earning
    growth: Growth
    nearest: int  # no state of a smaller size earns anything


def size(cells: Cells, corner: State, state: State) -> Number:
    """That of a state in the cell with this corner."""
    return add_all(multiply(state[i], compare(corner[i], 0)) for i in cells.thresholds)


def growth_of(value: Number) -> Growth:
    """On a piece of a cell. Each of its steps adds to the size, and so is at most the size."""
    if not isinstance(value, Quotient):
        return Growth(upper_bound([enclose(value)]), 0)
    bases = (base for term in value.top for base in term.bases)
    if any(compare(multiply(base, base), 1) > 0 for base in bases):
        raise InputError(
            "symq cannot bound a power that grows with a counter, and the mean may be infinite; "
            "use a base of at most 1"
        )
    if (floor := least(value.bottom, value.limits)) is None:
        raise value.irregular("this quotient")
    total = sum(abs(enclose(factor)) for factor in value.top.values()) / enclose(floor)
    return Growth(upper_bound([total]), max(sum(term.powers) for term in value.top))


def bounded(cells: Cells, earning: Earning) -> Reward:
    earned = [(cone.origin, value) for cone, value in cells.values(earning) if value != 0]
    growths = [Growth(fmpq(0), 0), *(growth_of(value) for _, value in earned)]
    nearest = min((size(cells, state, state) for state, _ in earned), default=0)
    return Reward(earning, Growth(*map(max, zip(*growths, strict=True))), nearest)
