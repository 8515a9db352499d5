"""Long-run averages over a closed class of a chain, exactly or in balls."""

import math
from collections.abc import Callable, Container, Mapping, Sequence
from functools import cached_property

from flint import ctx, fmpq

from symq.errors import InputError, PrecisionError
from symq.markov.arithmetic import Number, enclose, is_rational
from symq.numeric.elimination import Blocks, Rows, enclose_null_vector, exact_null_vector
from symq.numeric.ordering import Plan, plan_elimination
from symq.numeric.precision import GUARD_BITS, Scalar, bits_for, certify_all, working_precision
from symq.numeric.value import Value

MAX_WORK = 2_000_000_000  # multiplications
# In multiplications times bits: exact arithmetic is the first choice below one, and the last
# resort below the other, for a mean whose terms cancel to zero.
QUICK_EXACT_COST = 6 * 10**9
MAX_EXACT_COST = 10**12

# What is earned per unit of time, by the number of the state; 0 where left out.
Reward = Mapping[int, Number]


class ClosedClass:
    """States that reach each other and no others, numbered afresh, with an order for solving.

    An average is taken per unit of time in the `tangible` members, those that are not `timeless`.
    """

    def __init__(self, rows: Rows, members: list[int], timeless: Container[int]) -> None:
        self.members = members
        self.tangible = [member for member in members if member not in timeless]
        place = {member: index for index, member in enumerate(members)}
        self.rows: Rows = [
            {place[target]: rate for target, rate in rows[member].items()} for member in members
        ]
        self.rates = {rate for row in self.rows for rate in row.values()}

    @cached_property
    def plan(self) -> Plan:
        if plan := plan_elimination(self.rows, max_work=MAX_WORK):
            return plan
        raise InputError(
            f"the {len(self.rows):,} states are so connected that solving takes more than "
            f"{MAX_WORK:,} multiplications; lower the bounds, or use fewer variables"
        )

    def constant(self, reward: Reward) -> Number | None:
        """The average of a reward that is the same in all states, which needs no solving."""
        if len(reward) not in (0, len(self.tangible)) or len(set(reward.values())) > 1:
            return None
        if reward and not all(member in reward for member in self.tangible):
            return None
        return next(iter(reward.values()), 0)


class NumericSolution:
    def __init__(self, closed: ClosedClass) -> None:
        self._closed = closed
        self._balls: tuple[int, dict[int, Scalar]] = (0, {})  # the best so far, and its precision

    def averages(self, rewards: Sequence[Reward], digits: int) -> list[Value]:
        constants = list(map(self._closed.constant, rewards))
        if None not in constants:
            outcomes = certify_all(lambda: list(map(enclose, constants)), digits)
        else:
            outcomes = self._solved(rewards, digits, exact=self._exact_cost <= QUICK_EXACT_COST)
            failed = any(isinstance(outcome, PrecisionError) for outcome in outcomes)
            if failed and QUICK_EXACT_COST < self._exact_cost <= MAX_EXACT_COST:
                outcomes = self._solved(rewards, digits, exact=True)
        values = []
        for outcome in outcomes:
            if isinstance(outcome, PrecisionError):
                raise outcome
            values.append(outcome)
        return values

    def _solved(
        self, rewards: Sequence[Reward], digits: int, *, exact: bool
    ) -> list[Value | PrecisionError]:
        def averages() -> list[Scalar]:
            weights = self._exact_weights if exact else self._ball_weights()
            time = sum(weights[member] for member in self._closed.tangible)
            return [
                _reward_rate(reward, weights) / time if reward else fmpq(0) for reward in rewards
            ]

        # The weights lose no digits, so only a reward of both signs asks for more precision.
        spare_bits = min(20_000, QUICK_EXACT_COST // (self._closed.plan.work + 1))
        return certify_all(averages, digits, max_bits=2 * bits_for(digits) + 64 + spare_bits)

    @cached_property
    def _exact_cost(self) -> float:
        closed = self._closed
        if not all(map(is_rational, closed.rates)):
            return math.inf
        bits = sum(
            max(fmpq(rate).height_bits() for rate in row.values()) for row in closed.rows if row
        )
        # Each state also costs some greatest common divisors, which grow faster than products.
        return float((closed.plan.work + len(closed.rows) * (30 + bits // 200)) * bits)

    @cached_property
    def _exact_weights(self) -> dict[int, Scalar]:
        return self._weights(exact_null_vector)

    def _ball_weights(self) -> dict[int, Scalar]:
        if self._balls[0] < ctx.prec:
            self._balls = ctx.prec, self._weights(enclose_null_vector)
        return self._balls[1]

    def _weights(self, solve: Callable[[Rows, Blocks], list[Scalar]]) -> dict[int, Scalar]:
        closed = self._closed
        with working_precision(ctx.prec + GUARD_BITS):
            rates = {rate: enclose(rate) for rate in closed.rates}
        rows = [{target: rates[rate] for target, rate in row.items()} for row in closed.rows]
        return dict(zip(closed.members, solve(rows, closed.plan.blocks), strict=True))


def group_by_value(reward: Reward) -> dict[Number, list[int]]:
    groups: dict[Number, list[int]] = {}
    for member, value in reward.items():
        groups.setdefault(value, []).append(member)
    return groups


def _reward_rate(reward: Reward, weights: Mapping[int, Scalar]) -> Scalar:
    return sum(
        enclose(value) * sum(weights[member] for member in members)
        for value, members in group_by_value(reward).items()
    )
