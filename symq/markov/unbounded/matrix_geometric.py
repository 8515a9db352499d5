"""The long run of a chain whose levels repeat.

Levels are grouped so that no step skips a group. The boundary is the finite cells and the lowest
levels, and its last group is group 0. Watched only on the boundary, the chain is finite; and the
weights of group j + 1 are those of group j times a matrix R.
"""

import operator
from collections.abc import Sequence
from functools import cached_property

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat

from symq.errors import InputError, NoMethodError
from symq.markov.arithmetic import Number, enclose, is_rational, merged
from symq.markov.cones import Cone, pieces
from symq.markov.dynamics import Earning
from symq.markov.expressions import State
from symq.markov.quotients import Quotient, parts
from symq.markov.stationary import ClosedClass
from symq.markov.unbounded.cells import Piece
from symq.markov.unbounded.geometric_sums import GeometricSums, UnsettledError
from symq.markov.unbounded.levels import Levels
from symq.numeric.elimination import Rows, enclose_null_vector, exact_null_vector
from symq.numeric.graphs import closed_classes, reachable
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.reduction import Blocks, Passage, enclose_passage, exact_passage
from symq.numeric.scalars import all_exact
from symq.numeric.stochastic import JOINING_BITS, Matrix

MAX_GROUP = 400  # states
MAX_BOUNDARY = 200_000
_MAX_EXACT_COST = 10**8  # multiplications times states


class MatrixGeometric:
    """For `levels` that are stable."""

    def __init__(self, levels: Levels) -> None:
        self._levels, self._dynamics = levels, levels.cells.dynamics
        self._height = max([1, *(abs(step.rise) for steps in levels.steps for step in steps)])
        self.size = self._height * len(levels.phases)
        self._solved: tuple[int, list[tuple[Scalar, _Law]]] = 0, []

    def ratios(self, rewards: Sequence[Earning], time: Earning) -> list[Scalar]:
        """What each reward earns in the long run, for each unit that `time` earns."""
        with working_precision(ctx.prec + JOINING_BITS):
            totals: list[Scalar] = [fmpq(0)] * len(rewards)
            try:
                if self._solved[0] < ctx.prec:
                    self._solved = ctx.prec, self._solve()
                for chance, law in self._solved[1]:
                    if (duration := law.total(time)) == 0:
                        raise NeverEndingError
                    for place, reward in enumerate(rewards):
                        if not (earned := law.total(reward)) == 0:  # noqa: SIM201
                            totals[place] += chance * earned / duration
            except UnsettledError:
                return [arb.nan()] * len(rewards)
            return totals

    @property
    def classes(self) -> int:
        """How many closed classes the last solution found."""
        return len(self._solved[1])

    @cached_property
    def _floor(self) -> int:
        """The lowest level above the boundary. Only steps from group 0 and above lead to it."""
        levels, cells = self._levels, self._levels.cells
        entries = [self._dynamics.start, *self._resets]
        entries += [move.target for piece in self._finite_pieces for move in piece.moves]
        entries += [
            levels.state(step.phase, level)
            for steps in levels.steps
            for step in steps
            for level in range(step.rise, 0)
        ]
        highest = max((levels.level(x) for x in entries if cells.large(cells.corner(x))), default=0)
        if highest * len(levels.phases) > MAX_BOUNDARY:
            raise InputError(f"the chain starts or jumps {highest:,} levels up; lower that number")
        return max(self._height, highest + 1)

    @cached_property
    def _finite_pieces(self) -> list[Piece]:
        cells = self._levels.cells
        return [each[0] for corner, each in cells.pieces.items() if not cells.large(corner)]

    @cached_property
    def _resets(self) -> list[State]:
        return sorted({reset.target for resets in self._levels.resets for reset in resets})

    def _group(self, number: int) -> list[State]:
        lowest = self._floor + (number - 1) * self._height
        phases = range(len(self._levels.phases))
        return [self._levels.state(p, lowest + k) for k in range(self._height) for p in phases]

    def _blocks(self) -> Blocks:
        levels, size = self._levels, self.size
        count = len(levels.phases)
        rates = [step.rate for steps in levels.steps for step in steps]
        rates += [reset.rate for resets in levels.resets for reset in resets]
        kind = fmpq_mat if all(map(is_rational, rates)) else arb_mat
        by_rise = {rise: kind(size, size) for rise in (1, 0, -1)}
        away = kind(size, len(self._resets) or 1)
        for source in range(size):
            level, phase = divmod(source, count)
            for step in levels.steps[phase]:
                rise, target = divmod((level + step.rise) * count + step.phase, size)
                by_rise[rise][source, target] += enclose(step.rate)
            for reset in levels.resets[phase]:
                away[source, self._resets.index(reset.target)] += enclose(reset.rate)
        return Blocks(by_rise[1], by_rise[0], by_rise[-1], away)

    def _solve(self) -> list[tuple[Scalar, "_Law"]]:
        """The law of each closed class, with the chance to enter it."""
        blocks = self._blocks()
        passage = enclose_passage(blocks.in_balls())
        if isinstance(blocks.up, fmpq_mat) and (exact := exact_passage(blocks, passage)):
            passage = exact
        else:
            blocks = blocks.in_balls()
        if not all(arb(entry).is_finite() for entry in passage.fall.entries()):
            raise UnsettledError
        rate = blocks.up * blocks.stay(passage)
        states, rows = self._boundary(blocks.up, passage)
        classes = [ClosedClass(rows, members, ()) for members in closed_classes(rows)]
        laws = []
        for closed in classes:
            weights = {states[i]: weight for i, weight in _weights(closed).items()}
            last = [weights.get(state, 0) for state in self._group(0)]
            first = (fmpq_mat if all_exact(last) else arb_mat)([last]) * rate
            kind = type(first)
            laws.append(
                _Law(weights, GeometricSums(first, kind(rate)), self._group(1), self._group(2))
            )
        return list(zip(_entry_chances(rows, classes), laws, strict=True))

    def _boundary(self, up: Matrix, passage: Passage) -> tuple[list[State], Rows]:
        """The states that are reached there, with each excursion above as one transition."""
        last, above = self._group(0), set(self._group(1))
        returns = zip((up * passage.fall).tolist(), (up * passage.reset).tolist(), strict=True)
        excursions = {
            state: [*zip(last, falls, strict=True), *zip(self._resets, resets, strict=False)]
            for state, (falls, resets) in zip(last, returns, strict=True)
        }
        states, numbers, rows = [self._dynamics.start], {self._dynamics.start: 0}, []
        for state in states:
            moves = [(move.target, enclose(move.rate)) for move in self._dynamics.moves(state)]
            row: dict[int, Scalar] = {}
            for target, rate in (*moves, *excursions.get(state, ())):
                if not (target in above or target == state or rate == 0):
                    if (number := numbers.setdefault(target, len(states))) == len(states):
                        states.append(target)
                    row[number] = row.get(number, 0) + rate
            rows.append(row)
        return states, rows


class NeverEndingError(InputError):
    """In some closed class nothing counts as time."""


class _Law:
    """The `weights` of the boundary, and the `sums` over the groups from the `first` on."""

    def __init__(
        self,
        weights: dict[State, Scalar],
        sums: GeometricSums,
        first: Sequence[State],
        second: Sequence[State],
    ) -> None:
        self._weights, self._sums = weights, sums
        self._cones = {
            i: Cone(first[i], (tuple(map(operator.sub, second[i], first[i])),), (None,))
            for i in sums.phases
        }

    def total(self, reward: Earning) -> Scalar:
        values = ((weight, reward(state)) for state, weight in self._weights.items())
        terms = [weight * enclose(value) for weight, value in values if value != 0]
        for phase, cone in self._cones.items():
            for piece, value in pieces(cone, reward):
                if value != 0:
                    terms.append(self._on_piece(phase, piece, value))
        return sum(terms, fmpq(0))

    def _on_piece(self, phase: int, piece: Cone, value: Number) -> Scalar:
        origin, (ray,), _ = self._cones[phase]
        place = next(i for i, step in enumerate(ray) if step)
        start = (piece.origin[place] - origin[place]) // ray[place]
        if not piece.rays:
            return enclose(value) * self._sums.level(start)[0, phase]
        if isinstance(value, Quotient) and not value.is_polynomial:
            raise NoMethodError("the expression is no polynomial in the level")
        stride, (count,) = piece.rays[0][place] // ray[place], piece.limits
        total: Scalar = fmpq(0)
        for ((power,), bases, _), factor in parts(value, 1)[0].items():
            sums = self._sums.sum(start, stride, count, bases[0] if bases else 1, power)
            total += enclose(factor) * sums[0, phase]
        return total


def _weights(closed: ClosedClass) -> dict[int, Scalar]:
    size = len(closed.rows)
    is_short = (closed.plan.work + 30 * size) * size <= _MAX_EXACT_COST
    is_exact = is_short and all(all_exact(row.values()) for row in closed.rows)
    weights = (exact_null_vector if is_exact else enclose_null_vector)(closed.rows, closed.plan)
    return dict(zip(closed.members, weights, strict=True))


def _entry_chances(rows: Rows, classes: Sequence[ClosedClass]) -> list[Scalar]:
    """As in `absorption`: the chain starts afresh whenever it enters a closed class."""
    if len(classes) == 1:
        return [fmpq(1)]
    ends = {i: closed.members[0] for closed in classes for i in closed.members}
    passage = [
        {0: fmpq(1)}
        if i in ends
        else merged(((ends.get(j, j), x) for j, x in row.items()), operator.add)
        for i, row in enumerate(rows)
    ]
    weights = _weights(ClosedClass(passage, sorted(reachable([0], passage.__getitem__)), ()))
    entries = [weights[closed.members[0]] for closed in classes]
    return [entry / sum(entries) for entry in entries]
