"""The matrix-geometric method, on stacks of levels that are joined two at a time.

Level l holds the states with l customers. An arrival restarts the arrival phase and a departure
restarts the service phase, so the chain enters a level from below in one of n service phases,
and from above in one of m arrival phases. That makes all matrices at most max(m, n) wide, not mn.
Joining a stack to itself doubles it, so K levels take log K joins, and no join subtracts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import TypeAlias

from flint import arb, arb_mat, ctx, fmpq_mat

from symq.laws.law import PhaseForm
from symq.numeric.elimination import Rows, censor, fundamental
from symq.numeric.precision import Scalar
from symq.progress import report_progress

Matrix: TypeAlias = fmpq_mat | arb_mat

# The columns of what a visit earns: its time, the area under the number of customers above the
# lowest level of the stack, the arrivals lost, and the time in a marked level.
COLUMNS = TIME, AREA, LOSSES, MARKED = range(4)


@dataclass(frozen=True)
class Stack:
    """Adjacent levels. Rows are phases on entry, and columns phases on leaving."""

    height: int
    up_through: Matrix  # enters from below, leaves at the top
    up_back: Matrix  # enters from below, leaves at the bottom
    up_earns: Matrix
    down_through: Matrix
    down_back: Matrix
    down_earns: Matrix

    def below(self, upper: Stack) -> Stack:
        """This stack with `upper` on top of it."""
        kind = type(self.up_through)
        lift = _identity(kind, len(COLUMNS))
        lift[TIME, AREA] = self.height
        returns = upper.up_back * self.down_through
        crossings = _crossings(self, upper)
        # What follows from each crossing upwards, until the next one.
        earns = upper.up_earns * lift + upper.up_back * self.down_earns
        from_below = self.up_through * crossings
        from_above = upper.down_through * self.down_back * crossings
        return Stack(
            self.height + upper.height,
            from_below * upper.up_through,
            self.up_back + from_below * returns,
            self.up_earns + from_below * earns,
            upper.down_through * self.down_through + from_above * returns,
            upper.down_back + from_above * upper.up_through,
            upper.down_earns * lift + upper.down_through * self.down_earns + from_above * earns,
        )

    def closed(self, back: Matrix, earns: Matrix) -> Stack:
        """A stack of the same shape that nothing leaves at the top, or enters there."""
        zeros = self.down_through * 0, self.down_back * 0, self.down_earns * 0
        return Stack(self.height, self.up_through * 0, back, earns, *zeros)


class Levels:
    """The levels from 1 to `capacity` (None: without end), in matrices of the type `kind`."""

    def __init__(
        self, arrival: PhaseForm, service: PhaseForm, capacity: int | None, kind: type[Matrix]
    ) -> None:
        self._arrival, self._capacity, self._kind = arrival, capacity, kind
        self._start = kind([service.alpha])
        self._level = _one_level(arrival, service, kind)
        # Neighbouring levels need the same halves, so a range of them reuses recent stacks.
        self._stack = lru_cache(maxsize=128)(self._build_stack)

    @cached_property
    def busy_period(self) -> list[Scalar]:
        """What is earned from an arrival to an empty system until the system is empty again."""
        return list((self._start * self._from(1).up_earns).entries())

    @cached_property
    def idle_period(self) -> Scalar:
        remaining = _remaining_times(self._arrival, self._kind)
        return (self._start * self._from(1).up_back * remaining)[0, 0]

    def time_in(self, level: int) -> Scalar:
        """The mean time in one level, from 1 to the capacity, during a busy period."""
        if level == self._capacity:
            stack = _marked(self._top)
        else:
            stack = _marked(self._level).below(self._from(level + 1))
        if level > 1:
            stack = self._stack(level - 1).below(stack)
        return (self._start * stack.up_earns)[0, MARKED]

    def _from(self, level: int) -> Stack:
        """That level and all above it."""
        if self._capacity is None:
            return self._endless
        between = self._capacity - level
        return self._stack(between).below(self._top) if between else self._top

    def _build_stack(self, height: int) -> Stack:
        if height == 1:
            return self._level
        half = self._stack(height // 2)
        doubled = half.below(half)
        return doubled.below(self._level) if height % 2 else doubled

    @cached_property
    def _top(self) -> Stack:
        """The full level: an arrival is lost, and the level is entered from below again."""
        level = self._level
        earns = self._kind(level.up_earns)
        for phase, lost in enumerate(_row_sums(level.up_through)):
            earns[phase, LOSSES] = lost
        entries = _repeated(level.up_through, level.up_back)
        return level.closed(entries * level.up_back, entries * earns)

    @cached_property
    def _endless(self) -> Stack:
        level, back = self._level, self._first_return()
        # Level l + 1 is entered from below `rate` times as often as level l.
        rate = level.up_through * _crossings(level, level.closed(back, level.up_earns))
        complement = _identity(arb_mat, rate.nrows()) - rate
        earns = complement.solve(level.up_earns + rate * back * level.down_earns, nonstop=True)
        areas = complement.solve(rate * earns, nonstop=True)
        for phase in range(earns.nrows()):
            earns[phase, AREA] = areas[phase, TIME]
        return level.closed(back, earns)

    def _first_return(self) -> arb_mat:
        """The arrival phase in which a stable queue first falls below the level that it entered.

        The paths that a finite stack misses are those that leave it at the top, so their
        probability bounds the error of each entry. It is squared with each doubling.
        """
        stack, small = self._level, arb(2) ** -ctx.prec
        for doubling in range(ctx.prec + 64):
            missed = _row_sums(stack.up_through)
            if not any(chance > small for chance in missed):
                break
            report_progress("doubling the levels", doubling, doubling + 1)
            stack = stack.below(stack)
        rows = zip(stack.up_back.tolist(), _row_sums(stack.up_through), strict=True)
        return arb_mat([[entry + arb(0).union(chance) for entry in row] for row, chance in rows])


def _one_level(arrival: PhaseForm, service: PhaseForm, kind: type[Matrix]) -> Stack:
    """The race between what remains of the time to the next arrival and of the service."""
    m, n = len(arrival.alpha), len(service.alpha)
    # After the pairs of phases come the ways out, up and down, and then the ways in.
    up, down = m * n, m * n + n
    (arrival_moves, arrives), (service_moves, departs) = _moves(arrival), _moves(service)
    rows: Rows = [
        {k * n + j: rate for k, rate in arrival_moves[i].items()}
        | {i * n + k: rate for k, rate in service_moves[j].items()}
        | _present({up + j: arrives[i], down + i: departs[j]})
        for i, j in product(range(m), range(n))
    ]
    rows += [{} for _ in range(n + m)]
    rows += [_present({i * n + j: p for i, p in enumerate(arrival.alpha)}) for j in range(n)]
    rows += [_present({i * n + j: p for j, p in enumerate(service.alpha)}) for i in range(m)]
    if kind is arb_mat:
        rows = [{target: arb(rate) for target, rate in row.items()} for row in rows]
    # In this order, laws whose phases only move forward cause no fill among the pairs.
    entries = censor(rows, [[pair] for pair in reversed(range(m * n))])[down + m :]

    def block(ways_in: Rows, first: int, width: int) -> Matrix:
        return kind([[row.get(first + k, 0) for k in range(width)] for row in ways_in])

    def earns(form: PhaseForm, through: Matrix) -> Matrix:
        # The race lasts as long as one runner has left, less what it has left afterwards.
        remaining = _remaining_times(form, kind)
        return (remaining - through * remaining) * kind([[int(c == TIME) for c in COLUMNS]])

    up_through, down_through = block(entries[:n], up, n), block(entries[n:], down, m)
    return Stack(
        1,
        up_through,
        block(entries[:n], down, m),
        earns(service, up_through),
        down_through,
        block(entries[n:], up, n),
        earns(arrival, down_through),
    )


def _moves(form: PhaseForm) -> tuple[Rows, list[Scalar]]:
    """The rates between different phases, and the rates of ending."""
    moves = [
        _present({j: rate for j, rate in enumerate(row) if j != i}) for i, row in enumerate(form.T)
    ]
    return moves, [-sum(row) for row in form.T]


def _present(row: dict[int, Scalar]) -> dict[int, Scalar]:
    # A ball that merely contains zero is neither equal nor unequal to it, and must stay.
    return {key: value for key, value in row.items() if not value == 0}  # noqa: SIM201


def _remaining_times(form: PhaseForm, kind: type[Matrix]) -> Matrix:
    ones = kind([[1]] * len(form.alpha))
    return -(kind(form.T).solve(ones) if kind is fmpq_mat else kind(form.T).solve(ones, True))


def _marked(stack: Stack) -> Stack:
    copy = _identity(type(stack.up_earns), len(COLUMNS))
    copy[TIME, MARKED] = 1
    return replace(stack, up_earns=stack.up_earns * copy, down_earns=stack.down_earns * copy)


def _crossings(lower: Stack, upper: Stack) -> Matrix:
    """From one crossing into `upper`: the mean number of them, by phase, until both are left."""
    fall, rise = upper.up_back, lower.down_back
    if fall.nrows() <= fall.ncols():
        return _repeated(fall * rise, upper.up_through, fall * lower.down_through)
    falls = _repeated(rise * fall, lower.down_through, rise * upper.up_through)  # is smaller
    return _identity(type(fall), fall.nrows()) + fall * falls * rise


def _repeated(again: Matrix, *ways_out: Matrix) -> Matrix:
    """(I - again)^-1, where the rows of `again` and `ways_out` together add up to 1."""
    if isinstance(again, fmpq_mat):
        return (_identity(fmpq_mat, again.nrows()) - again).inv()
    exits = [sum(parts) for parts in zip(*map(_row_sums, ways_out), strict=True)]
    return arb_mat(fundamental(again.tolist(), exits))


def _row_sums(matrix: Matrix) -> list[Scalar]:
    return list((matrix * type(matrix)([[1]] * matrix.ncols())).entries())


def _identity(kind: type[Matrix], size: int) -> Matrix:
    identity = kind(size, size)
    for k in range(size):
        identity[k, k] = 1
    return identity
