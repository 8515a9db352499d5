"""Long-run averages over a closed class of a chain, by elimination or by iteration."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from flint import arb, ctx, fmpq

from symq.errors import InputError, PrecisionError
from symq.markov.arithmetic import Number, compare, enclose, is_rational
from symq.numeric.elimination import Rows, enclose_null_vector, exact_null_vector
from symq.numeric.ordering import Plan, plan_elimination
from symq.numeric.precision import GUARD_BITS, Scalar, bits_for, certify_all, working_precision
from symq.numeric.value import Value

if TYPE_CHECKING:
    from symq.numeric.iteration import Iteration

# In multiplications: elimination is the first choice below one, and follows a failed iteration
# below the other.
QUICK_WORK = 5_000_000
MAX_WORK = 2_000_000_000
# In multiplications times bits: exact arithmetic is the first choice below one, and the last
# resort below the other, for a mean whose terms cancel to zero.
QUICK_EXACT_COST = 6 * 10**9
MAX_EXACT_COST = 10**12
# How far the iteration goes past the digits asked for: for a tiny value, and for one that cancels.
TINY_BITS = 2048
CANCELLING_BITS = 256
_STALLS = "does not converge: the rates differ too widely, or the chain mixes too slowly"
_TOO_SMALL = "cannot tell the value from 0: it is far too small, or its terms cancel to exactly 0"

# What is earned per unit of time, by the number of the state; 0 where left out.
Reward = Mapping[int, Number]
Weights = Mapping[int, Scalar]  # in proportion to the long-run probabilities
Outcomes = list[Value | PrecisionError]


class ClosedClass:
    """States that reach each other and no others, numbered afresh, with an order for solving.

    An average is taken per unit of time in the `tangible` members, those that are not `timeless`.
    """

    def __init__(self, rows: Rows, members: list[int], timeless: Container[int]) -> None:
        self.members = members
        self.tangible = [member for member in members if member not in timeless]
        self.rows = rows
        if members != list(range(len(rows))):
            place = {member: index for index, member in enumerate(members)}
            self.rows = [{place[j]: rate for j, rate in rows[i].items()} for i in members]
        self._plan: Plan | None = None
        self._least_work = 0

    @cached_property
    def rates(self) -> set[Number]:
        return {rate for row in self.rows for rate in row.values()}

    @property
    def plan(self) -> Plan:
        if plan := self.plan_within(MAX_WORK):
            return plan
        raise InputError(
            f"the {len(self.rows):,} states are so connected that eliminating them takes more than "
            f"{MAX_WORK:,} multiplications; lower the bounds, or use fewer variables"
        )

    def plan_within(self, work: int) -> Plan | None:
        """An order of elimination, if it takes no more than this many multiplications."""
        if self._plan is None and work >= self._least_work:
            self._plan = plan_elimination(self.rows, max_work=work)
            self._least_work = self._plan.work if self._plan else work + 1
        return self._plan if work >= self._least_work else None

    def constant(self, reward: Reward) -> Number | None:
        """The average of a reward that is the same in all states, which needs no solving."""
        if len(reward) not in (0, len(self.tangible)) or len(set(reward.values())) > 1:
            return None
        if reward and not all(member in reward for member in self.tangible):
            return None
        return next(iter(reward.values()), 0)


class NumericSolution:
    """Chooses the method by the work that elimination would take, before any is done."""

    def __init__(self, closed: ClosedClass) -> None:
        self._closed = closed
        self._best: dict[Callable[[], Weights], tuple[int, Weights]] = {}  # with its precision
        self._has_stalled = False

    def averages(self, rewards: Sequence[Reward], digits: int) -> list[Value]:
        constants = list(map(self._closed.constant, rewards))
        if None not in constants:
            attempts = iter([certify_all(lambda: list(map(enclose, constants)), digits)])
        else:
            attempts = self._attempts(rewards, digits)
        for outcomes in attempts:
            values = [outcome for outcome in outcomes if isinstance(outcome, Value)]
            if len(values) == len(outcomes):
                return values
        raise next(outcome for outcome in outcomes if isinstance(outcome, PrecisionError))

    def weights(self, depth: int) -> list[arb]:
        """Balls for the members, with the working precision each or `depth` bits of their sum."""
        if not self._closed.plan_within(QUICK_WORK + 100 * len(self._closed.rows)):
            with suppress(PrecisionError), working_precision(depth):
                return self._iteration.weights()
        return list(self._by_elimination().values())

    def _attempts(self, rewards: Sequence[Reward], digits: int) -> Iterator[Outcomes]:
        """The outcomes by each method that is worth trying, the quickest first."""
        closed = self._closed
        groups = list(map(group_by_value, rewards))

        def by(method: Callable[[], Weights], spare_bits: int) -> Outcomes:
            def averages() -> list[Scalar]:
                if self._best.get(method, (0,))[0] < ctx.prec:
                    self._best[method] = ctx.prec, method()
                weights = self._best[method][1]
                time = sum(weights[member] for member in closed.tangible)
                return [
                    _reward_rate(group, weights) / time if group else fmpq(0) for group in groups
                ]

            return certify_all(averages, digits, max_bits=2 * bits_for(digits) + 64 + spare_bits)

        # Exact arithmetic costs a bit for each state at the least.
        if closed.plan_within(max(QUICK_WORK, QUICK_EXACT_COST // len(closed.rows))):
            if self._exact_cost <= QUICK_EXACT_COST:
                yield by(self._exactly, 20_000)
                return
        elif not self._has_stalled:
            may_cancel = any(len({compare(value, 0) for value in group}) > 1 for group in groups)
            try:
                yield by(self._by_iteration, CANCELLING_BITS if may_cancel else TINY_BITS)
            except PrecisionError:
                self._has_stalled = True
        if not (plan := closed.plan_within(MAX_WORK)):
            raise PrecisionError(
                f"the {len(closed.rows):,} states are too connected to eliminate, and iteration "
                f"{_STALLS if self._has_stalled else _TOO_SMALL}; lower the bounds"
            )
        # These weights lose no digits, so only a reward of both signs asks for more precision.
        yield by(self._by_elimination, min(20_000, QUICK_EXACT_COST // (plan.work + 1)))
        if self._exact_cost <= MAX_EXACT_COST:
            yield by(self._exactly, 20_000)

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
    def _exact_weights(self) -> Weights:
        return self._eliminated(exact_null_vector)

    @cached_property
    def _iteration(self) -> Iteration:
        from symq.numeric.iteration import Iteration  # which needs SciPy

        return Iteration(self._closed.rows, enclose)

    def _exactly(self) -> Weights:
        return self._exact_weights

    def _by_elimination(self) -> Weights:
        return self._eliminated(enclose_null_vector)

    def _by_iteration(self) -> Weights:
        return dict(zip(self._closed.members, self._iteration.weights(), strict=True))

    def _eliminated(self, solve: Callable[[Rows, Plan], list[Scalar]]) -> Weights:
        closed = self._closed
        with working_precision(ctx.prec + GUARD_BITS):
            rates = {rate: enclose(rate) for rate in closed.rates}
        rows = [{target: rates[rate] for target, rate in row.items()} for row in closed.rows]
        return dict(zip(closed.members, solve(rows, closed.plan), strict=True))


def group_by_value(reward: Reward) -> dict[Number, list[int]]:
    groups: dict[Number, list[int]] = {}
    for member, value in reward.items():
        groups.setdefault(value, []).append(member)
    return groups


def _reward_rate(groups: Mapping[Number, list[int]], weights: Weights) -> Scalar:
    return sum(
        enclose(value) * sum(weights[member] for member in members)
        for value, members in groups.items()
    )
