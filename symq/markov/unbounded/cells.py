"""Finitely many cells that hold all reachable states, with the moves on each.

A counter is a variable with a threshold. In a cell each counter has one small value, or is large:
at least its threshold in size. So a cell is a cone, with one ray for each large counter. No move
leaves the cells, but they may hold states that the chain never reaches. The choice of thresholds
decides only whether a method succeeds, never what it gives.

One counter may stay below another, as a part does below a total. Such a bound on their gap is
guessed, widened until no move breaks it, and then keeps the states beyond it out of the pieces.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import permutations
from typing import NamedTuple, TypeVar

from flint import fmpq

from symq.errors import InputError
from symq.markov.arithmetic import Number, Varying, add, compare, subtract
from symq.markov.cones import Cone, pieces
from symq.markov.dynamics import Dynamics, Move
from symq.markov.expressions import State
from symq.markov.pumping import Pump
from symq.markov.quotients import Quotient, Undecided

T = TypeVar("T")
MAX_CELLS = 200_000
_WIDEST_PHASE = 1_000  # values of a variable, past which it is taken for a counter
# How often a threshold or a gap is raised. Guards that compare two counters could go on for ever.
_RAISINGS, _RAISINGS_ALONE = 12, 30
_HALF = fmpq(1, 2)


class Piece(NamedTuple):
    """A part of a cell on which each move has one form, and leads into one of the `cells`."""

    cone: Cone
    moves: list[Move]
    cells: list[State]


class _Again(Exception):
    """A threshold or a gap has changed, so the search begins again."""


class Cells:
    """`pieces` has each cell, under its corner: the state with its large counters at `thresholds`.

    Rates may be symbols.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        thresholds: Mapping[int, int],
        gaps: Mapping[tuple[int, int], int] | None = None,
    ) -> None:
        self.dynamics, self.thresholds = dynamics, dict(thresholds)
        self.gaps = self._first_gaps() if gaps is None else dict(gaps)  # bounds on x[i] - x[j]
        self.pumps: Sequence[Pump] = ()  # where the chain is known to get arbitrarily far
        self._raisings: Counter[object] = Counter()
        while True:
            with suppress(_Again):
                self.pieces = dict(self._explore())
                break
        self.infinite = [corner for corner in self.pieces if self.large(corner)]

    @classmethod
    def around(cls, dynamics: Dynamics, pumps: Sequence[Pump]) -> Cells:
        cells = cls(dynamics, {i: 1 for pump in pumps for i, step in enumerate(pump.shift) if step})
        cells.pumps = pumps
        return cells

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
                    raise self._with_counter(place)
                raise Undecided(step, at=limit // 2)
        return tuple(map(int, corner))

    def split(self, cone: Cone) -> list[Piece]:
        """The pieces of a part of a cell."""
        return [Piece(piece, *moves) for piece, moves in self._within_gaps(cone, self._moves)]

    def values(self, function: Callable[[State], T]) -> Iterator[tuple[Cone, T]]:
        """A function of the state, piece by piece on all cells."""
        for corner in self.pieces:
            yield from self._within_gaps(self.cone(corner), function)

    def describe(self, corner: State) -> str:
        large = self.large(corner)
        signs = ((">=" if x > 0 else "<=") if i in large else "=" for i, x in enumerate(corner))
        parts = zip(self.dynamics.variables, signs, corner, strict=True)
        return f"({', '.join(f'{name}{sign}{x}' for name, sign, x in parts)})"

    def _within_gaps(self, cone: Cone, function: Callable[[State], T]) -> Iterator[tuple[Cone, T]]:
        for part, broken in pieces(cone, self._broken_gap) if self.gaps else [(cone, None)]:
            if broken is None:
                yield from pieces(part, function)

    def _broken_gap(self, state: State) -> tuple[int, int] | None:
        for (i, j), most in self.gaps.items():
            if compare(subtract(state[i], state[j]), most + _HALF) > 0:
                return i, j
        return None

    def _first_gaps(self) -> dict[tuple[int, int], int]:
        start = self.dynamics.start
        return {(i, j): start[i] - start[j] for i, j in permutations(self.thresholds, 2)}

    def _explore(self) -> Iterator[tuple[State, list[Piece]]]:
        order = [self.corner(self.dynamics.start)]
        seen = set(order)
        for corner in order:
            if self.large(corner):
                self._check_threshold(corner)
            yield corner, (each := self.split(self.cone(corner)))
            for cell in (cell for piece in each for cell in piece.cells):
                if cell not in seen:
                    self._check_size(cell, len(order))
                    seen.add(cell)
                    order.append(cell)

    def _moves(self, state: State) -> tuple[list[Move], list[State]]:
        moves = self.dynamics.moves(state)
        for move in moves if self.gaps else ():
            if pair := self._broken_gap(move.target):
                self._raisings[pair] += 1
                self.gaps[pair] += 1
                if self._raisings[pair] > _RAISINGS:
                    del self.gaps[pair]
                raise _Again
        for move in moves:
            self.dynamics.is_vanishing(move.target)  # splits the piece until that is decided
        return moves, [self.corner(move.target) for move in moves]

    def _check_threshold(self, corner: State) -> None:
        """A threshold should lie beyond the values at which a guard or a rate changes its form."""
        try:
            self.dynamics.moves(self.cone(corner).point())
        except Undecided as how:
            place, is_alone = self.large(corner)[how.step], len(self.thresholds) == 1
            if how.at and self._raisings[place] < (_RAISINGS_ALONE if is_alone else _RAISINGS):
                self._raisings[place] += 1
                self.thresholds[place] += how.at
                raise _Again from None
            others = [i for i in self._free_phases() if abs(corner[i]) > _RAISINGS]
            if how.at and is_alone and others:
                # The guard follows a second variable, which then is likely unbounded too.
                raise self._with_counter(max(others, key=lambda i: abs(corner[i]))) from None

    def _free_phases(self) -> list[int]:
        names, bounds = self.dynamics.variables, self.dynamics.bounds
        return [i for i, x in enumerate(names) if i not in self.thresholds and x not in bounds]

    def _with_counter(self, place: int) -> _Again:
        self.thresholds = dict.fromkeys([*self.thresholds, place], 1)
        self.gaps = self._first_gaps()
        self._raisings.clear()
        return _Again()

    def _check_size(self, corner: State, count: int) -> None:
        for place in self._free_phases():
            if abs(corner[place] - self.dynamics.start[place]) > _WIDEST_PHASE:
                raise self._with_counter(place)
        if count >= MAX_CELLS:
            raise InputError(
                f"the states with small counters, and the kinds of the others, are more than "
                f"{MAX_CELLS:,}; use fewer variables, or smaller numbers in the guards"
            )


def is_constant(value: Number) -> bool:
    return not isinstance(value, Varying)
