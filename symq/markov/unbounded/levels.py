"""Levels that repeat: one large counter at a time, on which no rate or jump depends.

This is read from the guards and rates on whole cells, and holds for symbolic rates too.
"""

from typing import NamedTuple

from symq.markov.arithmetic import Number, compare, multiply, subtract
from symq.markov.dynamics import is_vanishing
from symq.markov.events import Event
from symq.markov.expressions import State
from symq.markov.quotients import Undecided
from symq.markov.unbounded.cells import Cells, is_constant


class Step(NamedTuple):
    """From every level to the `phase` of this number, `rise` levels higher."""

    event: Event
    phase: int
    rise: int
    rate: Number


class Reset(NamedTuple):
    """From every level to one state, as in a catastrophe."""

    event: Event
    target: State
    rate: Number


class Levels(NamedTuple):
    """The states outside the finite cells, by phase and level.

    A phase is an infinite cell, given by its corner, which is at level 0. A step to a negative
    level leads to the state that the same change of the counter gives. `steps` and `resets` have
    a list for each phase, and in the `vanishing` phases their rates are weights.
    """

    cells: Cells
    phases: list[State]
    steps: list[list[Step]]
    resets: list[list[Reset]]
    vanishing: set[int]

    def counter(self, phase: int) -> int:
        """The place of the variable that counts the levels."""
        return self.cells.large(self.phases[phase])[0]

    def state(self, phase: int, level: int) -> State:
        corner, place = self.phases[phase], self.counter(phase)
        value = corner[place] + level * compare(corner[place], 0)
        return (*corner[:place], value, *corner[place + 1 :])

    def level(self, state: State) -> int:
        """That of a state in an infinite cell."""
        corner = self.cells.corner(state)
        return sum(abs(x - least) for x, least in zip(state, corner, strict=True))


def repeating_levels(cells: Cells) -> Levels | None:
    """The levels, if they repeat."""
    if cells.gaps or any(len(cells.large(corner)) > 1 for corner in cells.infinite):
        return None
    levels = Levels(cells, cells.infinite, [], [], set())
    numbers = {corner: number for number, corner in enumerate(levels.phases)}
    for number, corner in enumerate(levels.phases):
        point, place = cells.cone(corner).point(), levels.counter(number)
        try:
            moves = cells.dynamics.moves(point)
        except Undecided:
            return None
        steps, resets = [], []
        for event, target, rate in moves:
            if not is_constant(rate):
                return None
            if all(map(is_constant, target)):
                resets.append(Reset(event, tuple(map(int, target)), rate))
                continue
            rise = multiply(subtract(target[place], point[place]), compare(corner[place], 0))
            phase = (*target[:place], corner[place], *target[place + 1 :])
            if not is_constant(rise) or not all(map(is_constant, phase)):
                return None
            steps.append(Step(event, numbers[tuple(map(int, phase))], int(rise), rate))
        levels.steps.append(steps)
        levels.resets.append(resets)
        if is_vanishing(moves):
            levels.vanishing.add(number)
    return levels
