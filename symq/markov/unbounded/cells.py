"""Finitely many cells that hold all reachable states, with the moves on each.

A counter is a variable with a threshold. In a cell each counter has one small value, or is large:
at least its threshold in size. So a cell is a cone, with one ray for each large counter. No move
leaves the cells, but they may hold states that the chain never reaches. The choice of thresholds
decides only whether a method succeeds, never what it gives.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from flint import fmpq

from symq.errors import InputError
from symq.markov.arithmetic import Number, Varying, add, compare
from symq.markov.cones import Cone, pieces
from symq.markov.dynamics import Dynamics, Move
from symq.markov.expressions import State
from symq.markov.pumping import Pump
from symq.markov.quotients import Quotient, Undecided

T = TypeVar("T")
MAX_CELLS = 200_000
_WIDEST_PHASE = 1_000  # values of a variable, past which it is taken for a counter
_RAISINGS = 12  # of one threshold; guards that compare two counters could go on for ever
_HALF = fmpq(1, 2)


class Piece(NamedTuple):
    """A part of a cell on which each move has one form, and leads into one of the `cells`."""

    cone: Cone
    moves: list[Move]
    cells: list[State]


class _Raise(Exception):
    """Begin again with this threshold for the variable in this place."""

    def __init__(self, place: int, threshold: int) -> None:
        self.place, self.threshold = place, threshold


class Cells:
    """`pieces` has each cell, under its corner: the state with its large counters at `thresholds`.

    Rates may be symbols.
    """

    def __init__(self, dynamics: Dynamics, thresholds: Mapping[int, int]) -> None:
        self.dynamics, self.thresholds = dynamics, dict(thresholds)
        self._raisings = dict.fromkeys(range(len(dynamics.variables)), 0)
        while True:
            try:
                self.pieces = self._explore()
                break
            except _Raise as higher:
                self.thresholds[higher.place] = higher.threshold
                self._raisings[higher.place] += 1
        self.infinite = [corner for corner in self.pieces if self.large(corner)]

    @classmethod
    def around(cls, dynamics: Dynamics, pumps: Sequence[Pump]) -> Cells:
        return cls(dynamics, {i: 1 for pump in pumps for i, step in enumerate(pump.shift) if step})

    @property
    def counters(self) -> list[int]:
        """The places of the variables that are large in some cell."""
        return sorted({place for corner in self.infinite for place in self.large(corner)})

    def large(self, corner: State) -> list[int]:
        return [place for place, least in self.thresholds.items() if abs(corner[place]) == least]

    def cone(self, corner: State) -> Cone:
        rays = tuple(
            tuple(compare(x, 0) * (i == place) for i, x in enumerate(corner))
            for place in self.large(corner)
        )
        return Cone(corner, rays, (None,) * len(rays))

    def corner(self, state: State) -> State:
        """That of the cell which holds the state, or all states of a cone."""
        corner = list(state)
        for place, least in self.thresholds.items():
            if compare(add(state[place], _HALF), least) > 0:
                corner[place] = least
            elif compare(add(state[place], -_HALF), -least) < 0:
                corner[place] = -least
        for place, value in enumerate(corner):
            if isinstance(value, Quotient):
                step = next(step for term in value.top for step in term.steps)
                if (limit := value.limits[step]) is None:
                    raise _Raise(place, 1)
                raise Undecided(step, at=limit // 2)
        return tuple(map(int, corner))

    def moves(self, state: State) -> tuple[list[Move], list[State]]:
        """The moves of a state, and the cells that they lead to."""
        moves = self.dynamics.moves(state)
        return moves, [self.corner(move.target) for move in moves]

    def values(self, function: Callable[[State], T]) -> Iterator[tuple[Cone, T]]:
        """A function of the state, piece by piece on all cells."""
        for corner in self.pieces:
            yield from pieces(self.cone(corner), function)

    def describe(self, corner: State) -> str:
        large = self.large(corner)
        signs = ((">=" if x > 0 else "<=") if i in large else "=" for i, x in enumerate(corner))
        parts = zip(self.dynamics.variables, signs, corner, strict=True)
        return f"({', '.join(f'{name}{sign}{x}' for name, sign, x in parts)})"

    def _explore(self) -> dict[State, list[Piece]]:
        found: dict[State, list[Piece]] = {}
        order = [self.corner(self.dynamics.start)]
        seen = set(order)
        for corner in order:
            if self.large(corner):
                self._check_threshold(corner)
            each = pieces(self.cone(corner), self.moves)
            found[corner] = [Piece(cone, *moves) for cone, moves in each]
            for cell in (cell for piece in found[corner] for cell in piece.cells):
                if cell not in seen:
                    self._check_size(cell, len(order))
                    seen.add(cell)
                    order.append(cell)
        return found

    def _check_threshold(self, corner: State) -> None:
        """A threshold should lie beyond the values at which a guard or a rate changes its form."""
        try:
            self.dynamics.moves(self.cone(corner).point())
        except Undecided as how:
            place = self.large(corner)[how.step]
            if how.at and self._raisings[place] < self._most_raisings:
                raise _Raise(place, self.thresholds[place] + how.at) from None

    @property
    def _most_raisings(self) -> int:
        return _RAISINGS if len(self.thresholds) > 1 else _RAISINGS**2

    def _check_size(self, corner: State, count: int) -> None:
        variables, start = self.dynamics.variables, self.dynamics.start
        for place, value in enumerate(corner):
            is_free = place not in self.thresholds and variables[place] not in self.dynamics.bounds
            if is_free and abs(value - start[place]) > _WIDEST_PHASE:
                raise _Raise(place, 1)
        if count >= MAX_CELLS:
            raise InputError(
                f"the states with small counters, and the kinds of the others, are more than "
                f"{MAX_CELLS:,}; use fewer variables, or smaller numbers in the guards"
            )


def is_constant(value: Number) -> bool:
    return not isinstance(value, Varying)
