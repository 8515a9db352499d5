"""The choice of a method for an unbounded chain, and the questions that it answers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import compress
from typing import TYPE_CHECKING, NoReturn

from flint import fmpq

from symq.errors import InputError, NoMethodError, PrecisionError
from symq.markov.arithmetic import Number, Varying, enclose
from symq.markov.dynamics import Dynamics, Earning
from symq.markov.expressions import State
from symq.markov.pumping import Pump
from symq.markov.rules import Rule
from symq.markov.unbounded.cells import Cells
from symq.markov.unbounded.drift import UnstableError, check_drift
from symq.markov.unbounded.growth import bounded
from symq.markov.unbounded.levels import repeating_levels
from symq.markov.unbounded.matrix_geometric import MAX_GROUP, MatrixGeometric, NeverEndingError
from symq.markov.unbounded.region import Region
from symq.numeric.precision import Scalar, bits_for, certify, certify_all, working_precision
from symq.numeric.value import Value

if TYPE_CHECKING:
    from symq.markov.unbounded.truncation import Truncation

Outcome = list[Value] | PrecisionError
_SPARE_WORK = 100_000  # bits of precision beyond the digits, times the states in a group


class UnboundedChain:
    """A chain that the `pumps` show to have infinitely many states."""

    def __init__(self, dynamics: Dynamics, pumps: Sequence[Pump]) -> None:
        self.dynamics, self._pumps = dynamics, pumps
        self.region = Region(dynamics)
        self._truncation = cache(self._truncated)

    @cached_property
    def cells(self) -> Cells:
        return Cells.around(self.dynamics, self._pumps)

    def with_rule(self, rule: Rule) -> UnboundedChain:
        """The chain with one more rule, which must leave the pumps as they are."""
        rules = [*self.dynamics.rules, rule]
        return UnboundedChain(replace(self.dynamics, rules=rules), self._pumps)

    def time(self, state: State) -> int:
        return int(not self.dynamics.is_vanishing(state))

    def check_one_limit(self, rewards: Sequence[Earning], time: Earning) -> None:
        """Refuse unless all paths have the same finite averages. NoMethodError: it is not known."""
        if self._has_cells and (solver := self._repeating):
            with suppress(NoMethodError), working_precision(128):
                solver.ratios(rewards, time)
            if solver.classes > 1:
                raise InputError("several closed classes of this chain cannot be watched; use eval")
            return
        try:
            with working_precision(64):
                growths = [bounded(self.cells, reward).growth for reward in (*rewards, time)]
            self._truncation(max(growth.degree for growth in growths))
        except UnstableError:
            raise
        except (InputError, PrecisionError) as error:
            raise NoMethodError(str(error)) from None

    def long_run(self, rewards: Sequence[Earning], time: Earning, digits: int) -> Outcome:
        """What each reward earns for each unit that `time` earns."""
        if solver := self._repeating:
            with suppress(NoMethodError):
                ceiling = 3 * bits_for(digits) + min(20_000, _SPARE_WORK // solver.size)
                return self._certified(solver.ratios, rewards, time, digits, ceiling)
        return self._certified(
            self._by_truncation, rewards, time, digits, 2 * bits_for(digits) + 64
        )

    def at_times(
        self, rewards: Sequence[Earning], times: Sequence[fmpq], digits: int, accumulates: bool
    ) -> dict[fmpq, Outcome]:
        from symq.markov.unbounded.horizon import Horizon

        constants = [self._constant(reward, self.time) for reward in rewards]
        with working_precision(64):
            pairs = zip(rewards, constants, strict=True)
            varying = [bounded(self.cells, reward) for reward, known in pairs if known is None]
        found: dict[fmpq, Outcome] = {time: [] for time in times}
        if varying:
            found = Horizon(self.cells, self.region).values(varying, times, digits, accumulates)
        return {
            time: _with_constants(outcome, constants, time if accumulates else fmpq(1), digits)
            for time, outcome in found.items()
        }

    def _certified(
        self,
        ratios: Callable[[Sequence[Earning], Earning], list[Scalar]],
        rewards: Sequence[Earning],
        time: Earning,
        digits: int,
        ceiling: int,
    ) -> Outcome:
        constants = [self._constant(reward, time) for reward in rewards]
        varying = [
            reward for reward, known in zip(rewards, constants, strict=True) if known is None
        ]
        # The ratio of `time` to itself is asked for to see that there is a long run at all.
        outcomes = certify_all(lambda: ratios(varying or [time], time), digits, max_bits=ceiling)
        values = [outcome for outcome in outcomes if isinstance(outcome, Value)]
        if len(values) < len(outcomes):
            return next(outcome for outcome in outcomes if isinstance(outcome, PrecisionError))
        return _with_constants(values, constants, fmpq(1), digits)

    def _constant(self, reward: Earning, time: Earning) -> Number | None:
        """The number of which the reward is `time` times in all cells, if there is one."""
        seen = None
        with suppress(InputError):  # it need not be defined in a state that has no weight
            for _, (value, counts) in self.cells.values(lambda state: (reward(state), time(state))):
                expected = (value if seen is None else seen) if counts else 0
                if isinstance(value, Varying) or value != expected:
                    return None
                seen = value if counts else seen
            return seen
        return None

    @property
    def _has_cells(self) -> bool:
        with suppress(InputError):
            return bool(self.cells)
        return False

    @cached_property
    def _repeating(self) -> MatrixGeometric | None:
        if (levels := repeating_levels(self.cells)) is None:
            return None
        check_drift(levels, self._pumps)
        solver = MatrixGeometric(levels)
        return solver if solver.size <= MAX_GROUP else None

    def _by_truncation(self, rewards: Sequence[Earning], time: Earning) -> list[Scalar]:
        *earned, clock = (bounded(self.cells, reward) for reward in (*rewards, time))
        truncation = self._truncation(max(reward.growth.degree for reward in earned))
        if not truncation.is_earned(time):
            raise NeverEndingError
        flags = list(map(truncation.is_earned, rewards))
        ratios = iter(truncation.ratios(list(compress(earned, flags)), clock))
        return [next(ratios) if is_earned else fmpq(0) for is_earned in flags]

    def _truncated(self, degree: int) -> Truncation:
        from symq.markov.unbounded.lyapunov import find_lyapunov  # which needs SciPy
        from symq.markov.unbounded.truncation import Truncation

        with working_precision(128):
            return Truncation(find_lyapunov(self.cells, degree), self.region)


@dataclass(frozen=True)
class UnboundedQuestion:
    """The means of some rewards, or, if it `accumulates`, their totals.

    If the chain `ends`, the `restarted` one leaves those states for the start at rate 1. By the
    renewal-reward theorem, a limit is then a ratio of that chain's long-run averages.
    """

    chain: UnboundedChain
    rewards: Sequence[Earning]
    accumulates: bool = False
    ends: Earning | None = None
    restarted: UnboundedChain | None = None
    is_immediate: bool = False  # whether the reward counts an immediate event

    def values(self, times: Sequence[fmpq | None], digits: int) -> list[Outcome]:
        found: dict[fmpq | None, Outcome] = {}
        if finite := [time for time in times if time is not None]:
            if self.is_immediate:
                raise NoMethodError(
                    "symq cannot bound the number of immediate events of an unbounded chain at a "
                    "time; ask about an event with a rate, or set a bound with `when`"
                )
            found.update(
                self.chain.at_times(self.rewards, finite, digits, self.accumulates).items()
            )
        if len(finite) < len(times):
            with self._clocked() as (chain, time):
                found[None] = chain.long_run(self.rewards, time, digits)
        return [found[time] for time in times]

    def formulas(self) -> NoReturn:
        raise InputError("symq has no formula for this in an unbounded chain; use eval")

    def check_limit(self) -> None:
        """For a simulation; see `UnboundedChain.check_one_limit`."""
        with self._clocked() as (chain, time):
            chain.check_one_limit(self.rewards, time)

    @contextmanager
    def _clocked(self) -> Iterator[tuple[UnboundedChain, Earning]]:
        """The chain whose long run gives the limit, and what counts as its time."""
        if self.accumulates and not self.ends:
            raise InputError("the total of an unbounded chain needs an end; give t or `until`")
        try:
            yield self.restarted or self.chain, self.ends or self.chain.time
        except NeverEndingError:
            raise InputError(
                "the condition may never hold, and in an unbounded chain symq needs an end that "
                "is sure to come; give a time t, or another condition"
                if self.ends
                else "immediate events never end; make each one change what its `when` tests"
            ) from None


def _with_constants(
    outcome: Outcome, constants: Sequence[Number | None], factor: fmpq, digits: int
) -> Outcome:
    """The values of the rewards that vary, among those of the constant ones."""
    if isinstance(outcome, PrecisionError):
        return outcome
    values = iter(outcome)

    def value(constant: Number) -> Value:
        return certify(lambda: enclose(constant) * factor, digits)

    return [next(values) if constant is None else value(constant) for constant in constants]
