"""The matrix-geometric method, on stacks of levels that are joined two at a time.

Level l holds the states with l customers. An arrival restarts the arrival phase and a departure
restarts the service phase, so the chain enters a level from below in one of n service phases,
and from above in one of m arrival phases. That makes all matrices at most max(m, n) wide, not mn.
Joining a stack to itself doubles it, so K levels take log K joins, and no join subtracts.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate
from operator import mul

from flint import arb, arb_mat, ctx, fmpq_mat

from symq.laws.law import PhaseForm
from symq.models.phph1.race import race
from symq.numeric.precision import Scalar
from symq.numeric.stochastic import (
    JOINING_BITS,
    Matrix,
    fundamental_matrix,
    identity,
    row_sums,
    summed,
)
from symq.progress import report_progress

# The columns of a visit's rewards: its time, the integral over it of the number of customers above
# the lowest level of the stack, the arrivals lost, and the time in a marked level.
COLUMNS = TIME, CUSTOMER_TIME, LOSSES, MARKED = range(4)


@dataclass(frozen=True)
class Stack:
    """Adjacent levels. Rows are phases on entry, and columns phases on leaving."""

    height: int
    up_through: Matrix  # enters from below, leaves at the top
    up_back: Matrix  # enters from below, leaves at the bottom
    up_rewards: Matrix
    down_through: Matrix
    down_back: Matrix
    down_rewards: Matrix

    def below(self, upper: Stack) -> Stack:
        """This stack with `upper` on top of it."""
        kind = type(self.up_through)
        lift = identity(kind, len(COLUMNS))
        lift[TIME, CUSTOMER_TIME] = self.height
        returns = upper.up_back * self.down_through
        crossings = _crossings(self, upper)
        # What follows from each crossing upwards, until the next one.
        rewards = upper.up_rewards * lift + upper.up_back * self.down_rewards
        from_below = self.up_through * crossings
        from_above = upper.down_through * self.down_back * crossings
        return Stack(
            self.height + upper.height,
            from_below * upper.up_through,
            self.up_back + from_below * returns,
            self.up_rewards + from_below * rewards,
            upper.down_through * self.down_through + from_above * returns,
            upper.down_back + from_above * upper.up_through,
            upper.down_rewards * lift
            + upper.down_through * self.down_rewards
            + from_above * rewards,
        )

    def closed(self, back: Matrix, rewards: Matrix) -> Stack:
        """A stack of the same shape that nothing leaves at the top, or enters there."""
        zeros = self.down_through * 0, self.down_back * 0, self.down_rewards * 0
        return Stack(self.height, self.up_through * 0, back, rewards, *zeros)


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
        return list((self._start * self._from(1).up_rewards).entries())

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
        return (self._start * stack.up_rewards)[0, MARKED]

    def arrivals_by_level(self) -> list[list[Scalar]]:
        """Row k counts those admitted in a cycle who find k + 1 customers, by service phase."""
        assert self._capacity is not None
        rates, above = [], self._top
        for level in range(1, self._capacity):
            report_progress("levels", level, self._capacity)
            rates.append(self._level.up_through * _crossings(self._level, above))
            above = self._level.below(above)
        return [row.entries() for row in accumulate(rates[::-1], mul, initial=self._start)][1:]

    def ladder(self, total: Scalar) -> arb_mat:
        """The service phase in which arrivals first outnumber the ends of services, if ever.

        That is a first passage upwards, with no floor below. A finite stack misses some paths,
        and `total`, the chance of all of them, tells how many.
        """
        found = arb_mat([self._arrival.alpha]) * self._tall.down_back
        missed = arb(0).union(total - sum(found.entries()))
        return arb_mat([[entry + missed for entry in found.entries()]])

    def _from(self, level: int) -> Stack:
        """That level and all above it."""
        if self._capacity is None:
            return self._unlimited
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
        rewards = self._kind(level.up_rewards)
        for phase, lost in enumerate(row_sums(level.up_through)):
            rewards[phase, LOSSES] = lost
        entries = fundamental_matrix(level.up_through, level.up_back)
        return level.closed(entries * level.up_back, entries * rewards)

    @cached_property
    def _unlimited(self) -> Stack:
        level, back = self._level, self._first_return()
        # Level l + 1 is entered from below `rate` times as often as level l.
        rate = level.up_through * _crossings(level, level.closed(back, level.up_rewards))
        complement = identity(arb_mat, rate.nrows()) - rate
        rewards = complement.solve(
            level.up_rewards + rate * back * level.down_rewards, nonstop=True
        )
        customer_times = complement.solve(rate * rewards, nonstop=True)
        for phase in range(rewards.nrows()):
            rewards[phase, CUSTOMER_TIME] = customer_times[phase, TIME]
        return level.closed(back, rewards)

    def _first_return(self) -> arb_mat:
        """The arrival phase in which a stable queue first falls below the level that it entered.

        The paths that a finite stack misses are those that leave it at the top, so their
        probability bounds the error of each entry. It is squared with each doubling.
        """
        rows = zip(self._tall.up_back.tolist(), row_sums(self._tall.up_through), strict=True)
        return arb_mat([[entry + arb(0).union(chance) for entry in row] for row, chance in rows])

    @cached_property
    def _tall(self) -> Stack:
        """A stack that a stable queue all but never climbs through."""
        stack, small = self._level, arb(2) ** (JOINING_BITS - ctx.prec)
        for doubling in range(ctx.prec + 64):
            missed = row_sums(stack.up_through)
            if not any(chance > small for chance in missed):
                break
            report_progress("doubling the levels", doubling, doubling + 1)
            stack = stack.below(stack)
        return stack


def _one_level(arrival: PhaseForm, service: PhaseForm, kind: type[Matrix]) -> Stack:
    up_through, up_back, down_back, down_through = race(arrival, service, kind)

    def rewards(form: PhaseForm, through: Matrix) -> Matrix:
        # The race lasts as long as one of its two times has left, less what is left afterwards.
        remaining = _remaining_times(form, kind)
        return (remaining - through * remaining) * kind([[int(c == TIME) for c in COLUMNS]])

    up = up_through, up_back, rewards(service, up_through)
    return Stack(1, *up, down_through, down_back, rewards(arrival, down_through))


def _remaining_times(form: PhaseForm, kind: type[Matrix]) -> Matrix:
    ones = kind([[1]] * len(form.alpha))
    return -(kind(form.T).solve(ones) if kind is fmpq_mat else kind(form.T).solve(ones, True))


def _marked(stack: Stack) -> Stack:
    copy = identity(type(stack.up_rewards), len(COLUMNS))
    copy[TIME, MARKED] = 1
    return replace(
        stack, up_rewards=stack.up_rewards * copy, down_rewards=stack.down_rewards * copy
    )


def _crossings(lower: Stack, upper: Stack) -> Matrix:
    """From one crossing into `upper`: the mean number of them, by phase, until both are left."""
    fall, rise = upper.up_back, lower.down_back
    if fall.nrows() <= fall.ncols():
        return fundamental_matrix(fall * rise, upper.up_through, fall * summed(lower.down_through))
    # Counted by the crossings downwards, the matrix to invert is smaller.
    falls = fundamental_matrix(rise * fall, lower.down_through, rise * summed(upper.up_through))
    return identity(type(fall), fall.nrows()) + fall * falls * rise
