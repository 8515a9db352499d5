"""Values at a time, from the chain that is stopped when it leaves a finite set of states.

The chains agree until that exit. If |f| <= V and QV <= c V, then exp(-c t) V(X(t)) is a
supermartingale, so the paths that exit by the time t add at most exp(c t) times the greatest V of
an exit times their chance. Here V = (A + size)^degree. If the size jumps by at most J, and rises at
the mean rate a + b (1 + size) at most, then c = degree (1 + J/A)^(degree - 1) (a/A + b) will do.
In discrete time Q is P - I, and the same holds since 1 + c <= exp(c).
"""

from collections.abc import Sequence
from functools import cached_property

from flint import arb, fmpq

from symq.errors import InputError, NoMethodError, PrecisionError
from symq.markov.arithmetic import Number, compare, subtract
from symq.markov.dynamics import is_vanishing
from symq.markov.expressions import State
from symq.markov.quotients import Quotient
from symq.markov.transient import Transient
from symq.markov.unbounded.cells import Cells, Piece
from symq.markov.unbounded.growth import Reward, growth_of, size
from symq.markov.unbounded.region import MAX_REGION, Region, too_many_states
from symq.numeric.precision import ball_value, bits_for, enclosure, working_precision
from symq.numeric.value import Value

Outcome = list[Value] | PrecisionError


class Horizon:
    def __init__(self, cells: Cells, region: Region) -> None:
        self._cells, self._region = cells, region

    def values(
        self, rewards: Sequence[Reward], times: Sequence[fmpq], digits: int, accumulates: bool
    ) -> dict[fmpq, Outcome]:
        """For each time, the mean of each reward then, or its integral up to then."""
        found: dict[fmpq, Outcome] = {}
        scales = dict.fromkeys(times, arb(1))  # of the least value, for the times that are left
        layers = 8
        with working_precision(bits_for(digits) + 32):
            while scales:
                members = self._region.around([0], layers := layers * 3 // 2)
                try:
                    found |= self._attempt(members, rewards, scales, digits, accumulates)
                except PrecisionError as error:
                    return found | dict.fromkeys(scales, error)
                scales = {time: scale for time, scale in scales.items() if time not in found}
        return found

    def _attempt(
        self,
        members: list[int],
        rewards: Sequence[Reward],
        scales: dict[fmpq, arb],
        digits: int,
        accumulates: bool,
    ) -> dict[fmpq, Outcome]:
        """The values that this set of states backs. For other times it corrects the `scales`."""
        region, outside = self._region, len(members)
        rows = [*region.rows(members, outside), {}]
        region.check_that_time_passes(members)
        vanishing = {place for place, i in enumerate(members) if i in region.vanishing}
        states = [region.states[i] for i in members]
        earned = [{i: x for i, s in enumerate(states) if (x := r.earning(s)) != 0} for r in rewards]
        times = list(scales)
        if not all(earned):
            if max(reward.nearest for reward in rewards) > MAX_REGION:
                raise too_many_states()
            if not (times := [time for time in times if time == 0]):
                return {}
        chain = rows, range(len(rows)), vanishing
        exits = {j for i in members for j in region[i]}.difference(members)
        farthest = max(size(self._cells, region.states[j], region.states[j]) for j in exits)
        found: dict[fmpq, Outcome] = {}
        errors = {}
        chances = Transient(*chain, [{outside: 1}], False, region.in_steps).values(times, 1)
        for time, chance in zip(times, chances, strict=True):
            if isinstance(chance, PrecisionError):
                found[time] = chance
                continue
            missed = enclosure(chance[0]) * (time if accumulates and time else 1)
            bounds = [missed * self._bound(reward, farthest, time) for reward in rewards]
            if all(bound * 2 ** (bits_for(digits) + 1) <= scales[time] for bound in bounds):
                errors[time] = bounds
        outcomes = Transient(*chain, earned, accumulates, region.in_steps).values(
            list(errors), digits + 1
        )
        for (time, bounds), outcome in zip(errors.items(), outcomes, strict=True):
            if isinstance(outcome, PrecisionError):
                found[time] = outcome
                continue
            inner = list(map(enclosure, outcome))
            balls = (x if e == 0 else x + arb(0, 1) * e for x, e in zip(inner, bounds, strict=True))
            values = [value for ball in balls if (value := ball_value(ball, digits)) is not None]
            if len(values) == len(rewards):
                found[time] = values
            elif not (least := min(arb(x).abs_lower() for x in inner)).is_zero() or region.in_steps:
                scales[time] = least  # so many steps fit into a large cut with no error at all
            else:
                found[time] = PrecisionError("the terms of the mean cancel to 0 within the cut")
        return found

    def _bound(self, reward: Reward, farthest: int, time: fmpq) -> arb:
        """On the mean size of the reward up to this time after an exit."""
        factor, degree = reward.growth
        if not degree:
            return arb(factor)
        jump, steady, linear = self._speed
        offset = arb(1 + jump * degree + steady * time)
        rate = degree * (1 + jump / offset) ** (degree - 1) * (steady / offset + linear)
        return (
            factor * (rate * time).exp() * (offset + farthest + max(self._leads.values())) ** degree
        )

    @cached_property
    def _speed(self) -> tuple[int, fmpq, fmpq]:
        """J, a and b, for the size plus its lead."""
        jump, speeds = 0, [fmpq(0), fmpq(0)]
        for corner, pieces in self._cells.pieces.items():
            for piece in pieces:
                own = [fmpq(0), fmpq(0)]
                for move, rise in zip(
                    piece.moves, self._rises(corner, piece, self._leads), strict=True
                ):
                    if rise > 0:
                        factor, degree = growth_of(move.rate)
                        if degree > 1:
                            raise _too_fast(f"{move.event.label} is faster than linear")
                        own[degree] += factor * rise
                        jump = max(jump, rise)
                speeds = list(map(max, speeds, own))
        return jump, speeds[0], speeds[1]

    @cached_property
    def _leads(self) -> dict[State, int]:
        """By cell, the most that immediate events can add to the size. None adds to the sum."""
        leads = dict.fromkeys(self._cells.pieces, 0)
        pieces = self._cells.pieces.items()
        timeless = [(corner, p) for corner, each in pieces for p in each if is_vanishing(p.moves)]
        for _ in range(len(timeless) + 1):
            before = dict(leads)
            for corner, piece in timeless:
                leads[corner] += max(0, *self._rises(corner, piece, leads))
            if leads == before:
                return leads
        raise _too_fast("immediate events can raise a counter again and again")

    def _rises(self, corner: State, piece: Piece, leads: dict[State, int]) -> list[int]:
        before = size(self._cells, corner, piece.cone.point())
        return [
            _greatest(subtract(size(self._cells, cell, move.target), before))
            + leads[cell]
            - leads[corner]
            for move, cell in zip(piece.moves, piece.cells, strict=True)
        ]


def _greatest(rise: Number) -> int:
    if not isinstance(rise, Quotient):
        return int(rise)
    if any(compare(rise.slope(step), 0) > 0 for step in range(len(rise.limits))):
        raise _too_fast("a jump upwards grows with a counter")
    return int(rise.origin)


def _too_fast(cause: str) -> InputError:
    return NoMethodError(
        f"found no bound for the mean at a time, which may be infinite: {cause}; "
        "ask for a probability, or bound the expression with min"
    )
