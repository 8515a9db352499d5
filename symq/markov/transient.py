"""Means at a time t, and totals up to it. What needs no rounding is exact."""

import operator
from collections.abc import Collection, Sequence
from functools import cache, cached_property

from flint import arb, ctx, fmpq

from symq.errors import InputError, PrecisionError, quoted
from symq.markov.arithmetic import Number, enclose, is_rational, merged
from symq.markov.cancellation import cancels_by_symmetry, derivatives_vanish
from symq.markov.stationary import Reward
from symq.numeric.elimination import Rows, censor
from symq.numeric.graphs import leading_to
from symq.numeric.jump_process import JumpProcess, Vector
from symq.numeric.ordering import plan_elimination
from symq.numeric.precision import Scalar, bits_for, certify, working_precision
from symq.numeric.transient import enclose_at
from symq.numeric.value import Value

MAX_CENSORING_WORK = 100_000_000  # multiplications


class Transient:
    """A chain with these `rows` that starts in state 0, can reach `reached`, and earns `rewards`.

    If it `accumulates`, each answer is the mean of all that is earned up to the time. If it moves
    `in_steps`, the rows hold probabilities.
    """

    def __init__(
        self,
        rows: Rows,
        reached: Sequence[int],
        vanishing: Collection[int],
        rewards: Sequence[Reward],
        accumulates: bool,
        in_steps: bool,
    ) -> None:
        self._in_steps = in_steps
        self._rows, self._rewards, self._accumulates = rows, rewards, accumulates
        self._tangible = [i for i in reached if i not in vanishing]
        self._vanishing = [i for i in reached if i in vanishing]
        self._censored_at = cache(self._censored)

    def values(self, times: Sequence[fmpq], digits: int) -> list[list[Value] | PrecisionError]:
        """For each time, the value of each reward."""
        check_steps(times if self._in_steps else ())
        places, bits = self._changing, bits_for(digits)
        later = [time for time in times if time > 0 and places]
        # The bits to spare are for the sum with what immediate events earn at time 0.
        found = enclose_at(lambda: self._process(places), later, bits + 4, self._in_steps)

        def value(place: int, time: fmpq, ball: arb | None) -> Value:
            return certify(lambda: self._value(place, time, ball), digits)

        outcomes: list[list[Value] | PrecisionError] = []
        for time in times:
            if isinstance(balls := found.get(time, []), PrecisionError):
                outcomes.append(balls)
            else:
                known = dict(zip(places, balls, strict=False))
                outcomes.append([value(k, time, known.get(k)) for k in range(len(self._rewards))])
        return outcomes

    def _value(self, place: int, time: fmpq, ball: arb | None) -> Scalar:
        """The answer from its `ball`; without one, the mean stays what it is at the start."""
        rows, rewards = self._timed()
        start, reward = rows[-1], rewards[place]
        if ball is None:
            terms = (share * reward[i] for i, share in start.items() if i in reward)
            constant = self._constants[place]
            mean = sum(terms, fmpq(0)) if constant is None else enclose(constant)
            ball = (mean * time if time else fmpq(0)) if self._accumulates else mean
        return ball + reward.get(len(self._rows), 0) if self._accumulates else ball

    def _constant(self, place: int) -> Number | None:
        """The mean, if the reward is the same in all states or its terms always cancel."""
        reward = self._rewards[place]
        if len(reward) == len(self._tangible) and all(i in reward for i in self._tangible):
            first = reward[self._tangible[0]]
            if all(value == first for value in reward.values()):
                return first
        return 0 if self._cancels(place) else None

    @cached_property
    def _constants(self) -> list[Number | None]:
        return list(map(self._constant, range(len(self._rewards))))

    @cached_property
    def _changing(self) -> list[int]:
        """The places of the rewards whose mean is not known to stay as it is at the start."""
        rows, rewards = self._timed()
        if not any(rows[i] for i in self._tangible):
            return []
        return [
            place
            for place, reward in enumerate(rewards)
            if reward.keys() - {len(self._rows)} and self._constants[place] is None
        ]

    def _cancels(self, place: int) -> bool:
        rows, rewards = self._timed()
        if not any(value < 0 for value in rewards[place].values()):
            return False
        if cancels_by_symmetry(self._rows, set(self._vanishing), self._rewards[place]):
            return True
        return derivatives_vanish(rows[:-1], rows[-1], rewards[place])

    def _timed(self) -> tuple[Rows, list[dict[int, Scalar]]]:
        return self._censored_at(0 if self._is_rational else ctx.prec)

    @cached_property
    def _is_rational(self) -> bool:
        return all(is_rational(x) for row in (*self._rows, *self._rewards) for x in row.values())

    def _censored(self, precision: int) -> tuple[Rows, list[dict[int, Scalar]]]:
        """The rows and rewards of the tangible states, at the working `precision`.

        One more state leads to the start at rate 1. So its row is the law at time 0, and its
        reward is what immediate events earn before any time passes.
        """
        balls = cache(_tight_ball)
        rows, rewards = (
            [{i: fmpq(x) if is_rational(x) else balls(x) for i, x in row.items()} for row in table]
            for table in ([*self._rows, {0: 1}], self._rewards)
        )
        if self._vanishing:
            keep = set(range(len(rows))).difference(self._vanishing)
            if not (plan := plan_elimination(rows, keep, max_work=MAX_CENSORING_WORK)):
                raise InputError("the immediate events connect too many states; lower the bounds")
            rows = censor(rows, plan.blocks, rewards)
        return rows, rewards

    def _process(self, places: Sequence[int]) -> JumpProcess:
        """The process for some rewards, with one state for all that can earn nothing any more."""
        rows, every = self._timed()
        rewards = [every[place] for place in places]
        numbers: dict[int, int] = {}
        useful = leading_to(set().union(*rewards), rows)
        # States that are never left need not be told apart if they earn the same.
        kinds: dict[object, int] = {}
        for i in self._tangible:
            kind: object = i if i in useful else None
            if not rows[i] and len(rewards) == 1 and isinstance(rewards[0].get(i), fmpq):
                kind = str(rewards[0][i])
            numbers[i] = kinds.setdefault(kind, len(kinds))
        members = {number: i for i, number in numbers.items()}
        return JumpProcess(
            [_renumbered(rows[i], numbers) if i in useful else {} for i in members.values()],
            _renumbered(rows[-1], numbers),
            [{numbers[i]: x for i, x in reward.items() if i in numbers} for reward in rewards],
            self._accumulates,
            self._in_steps,
        )


def check_steps(times: Sequence[fmpq | None]) -> None:
    if broken := [time for time in times if time is not None and time.q != 1]:
        raise InputError(f"t is {quoted(broken[0])}, but it counts steps; give a whole number")


def _tight_ball(value: Number) -> arb:
    """A ball as accurate as the working precision, also where the value's own terms cancel."""
    for spare_bits in (32, 512, 8192):
        with working_precision(ctx.prec + spare_bits):
            ball = arb(enclose(value))
        if ball.is_finite() and ball.rel_accuracy_bits() >= ctx.prec:
            break
    if not ball.is_finite():
        raise InputError(f"cannot evaluate {quoted(value)}; simplify it")
    return ball


def _renumbered(row: Vector, numbers: dict[int, int]) -> dict[int, Scalar]:
    return merged(((numbers[i], rate) for i, rate in row.items()), operator.add)
