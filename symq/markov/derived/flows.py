"""The jumps of a chain and a reward, cell by cell, as SymPy expressions in the counters."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from symq.errors import NoMethodError
from symq.markov.arithmetic import Number, add_all, divide, multiply
from symq.markov.dynamics import Dynamics, Move, is_vanishing
from symq.markov.events import Event
from symq.markov.expressions import State
from symq.markov.irrational import to_expression
from symq.markov.quotients import Polynomial, Quotient, Undecided
from symq.markov.unbounded.cells import Cells

MAX_CELLS = 600
MAX_THRESHOLD = 200
_LONGEST_CASCADE = 30  # immediate events in a row

Cell = tuple[Any, ...]  # a whole number for each variable, or the symbol of a large counter


class Path(NamedTuple):
    """A timed event, and the immediate ones that follow it."""

    rate: Number
    target: State
    events: tuple[Event, ...]


Reward = Callable[[State, Sequence[Path]], Number]


@dataclass(frozen=True)
class Flows:
    """For each cell in which time passes, the rate of the jump to each target, and the reward.

    A counter is large from its threshold on. `thresholds` has them by the place of the variable.
    """

    variables: tuple[sympy.Symbol, ...]
    thresholds: dict[int, int]
    jumps: dict[Cell, dict[Cell, sympy.Expr]]
    rewards: dict[Cell, sympy.Expr]
    in_steps: bool

    def rates(self) -> list[sympy.Expr]:
        return list(dict.fromkeys(rate for row in self.jumps.values() for rate in row.values()))

    def stays(self) -> list[sympy.Expr]:
        """In discrete time, the probabilities to stay in a state that are not 0."""
        rows = self.jumps.values() if self.in_steps else ()
        return [x for row in rows if (x := sympy.cancel(1 - sympy.Add(*row.values()))) != 0]

    def replaced(self, others: dict[sympy.Symbol, sympy.Symbol]) -> Flows:
        """With `others` for some symbols."""

        def cell(old: Cell) -> Cell:
            return tuple(x if isinstance(x, int) else x.xreplace(others) for x in old)

        jumps = {
            cell(source): {cell(target): rate.xreplace(others) for target, rate in row.items()}
            for source, row in self.jumps.items()
        }
        rewards = {cell(source): x.xreplace(others) for source, x in self.rewards.items()}
        return Flows(cell(self.variables), self.thresholds, jumps, rewards, self.in_steps)


def flows_of(cells: Cells, reward: Reward) -> Flows:
    """The thresholds are raised until the jumps and the reward have one form in each cell."""
    variables = tuple(map(sympy.Dummy, cells.dynamics.variables))
    while True:
        _check_size(cells)
        thresholds = {place: cells.thresholds[place] for place in cells.counters}
        flows = Flows(variables, thresholds, {}, {}, cells.dynamics.in_steps)
        try:
            for corner in cells.pieces:
                _add_cell(flows, cells, corner, reward)
        except Undecided as how:
            if not how.at:
                raise NoMethodError(
                    "no formula covers a condition that compares two counters, or takes a "
                    "remainder of one; use eval"
                ) from None
            place = cells.large(corner)[how.step]
            cells = Cells(cells.dynamics, cells.thresholds | {place: thresholds[place] + how.at})
        else:
            return flows


def _check_size(cells: Cells) -> None:
    if len(cells.pieces) > MAX_CELLS or max(cells.thresholds.values(), default=0) > MAX_THRESHOLD:
        raise NoMethodError(
            f"a formula takes up to {MAX_CELLS} kinds of states, and compares a counter with "
            f"numbers up to {MAX_THRESHOLD}; use smaller numbers, or eval"
        )
    for place in cells.counters:
        if any(corner[place] < 0 for corner in cells.pieces):
            name = cells.dynamics.variables[place]
            raise NoMethodError(f"a formula needs counters of 0 or more, and {name} can be less")


def _add_cell(flows: Flows, cells: Cells, corner: State, reward: Reward) -> None:
    point = cells.cone(corner).point()
    if is_vanishing(moves := cells.dynamics.moves(point)):
        return
    steps = [flows.variables[place] - corner[place] for place in cells.large(corner)]

    def cell(state: State) -> Cell:
        values = (sympy.expand(_expression(value, steps)) for value in state)
        return tuple(int(value) if value.is_Integer else value for value in values)

    paths = [path for move in moves for path in _paths(cells.dynamics, move, 0)]
    row: dict[Cell, sympy.Expr] = {}
    for rate, target, _ in paths:
        key = cell(target)
        row[key] = row.get(key, 0) + _expression(rate, steps)
    row.pop(source := cell(point), None)
    flows.jumps[source], flows.rewards[source] = row, _expression(reward(point, paths), steps)


def _paths(dynamics: Dynamics, move: Move, depth: int) -> Iterator[Path]:
    if depth > _LONGEST_CASCADE:
        raise NoMethodError("no formula covers immediate events that can go round; use eval")
    if not dynamics.is_vanishing(move.target):
        yield Path(move.rate, move.target, (move.event,))
        return
    following = dynamics.moves(move.target)
    share = divide(move.rate, add_all(each.rate for each in following))
    for each in following:
        for rate, target, events in _paths(dynamics, each, depth + 1):
            yield Path(multiply(share, rate), target, (move.event, *events))


def _expression(value: Number, steps: Sequence[sympy.Expr]) -> sympy.Expr:
    if not isinstance(value, Quotient):
        return to_expression(value)
    if any(term.slacks for term in (*value.top, *value.bottom)):
        raise NoMethodError("symq has no formula with a root or a logarithm of a counter; use eval")
    quotient = _polynomial(value.top, steps) / _polynomial(value.bottom, steps)
    return sympy.powsimp(sympy.factor(quotient), combine="exp")


def _polynomial(polynomial: Polynomial, steps: Sequence[sympy.Expr]) -> sympy.Expr:
    return sympy.Add(
        *(
            to_expression(value)
            * sympy.Mul(*map(sympy.Pow, steps, term.powers))
            * sympy.Mul(*map(sympy.Pow, map(to_expression, term.bases), steps))
            for term, value in polynomial.items()
        )
    )
