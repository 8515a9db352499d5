"""What can be asked of a chain. Each question is a reward, earned until the chain is stopped."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from flint import fmpq

from symq.deferred import sympy
from symq.errors import InputError, PrecisionError, quoted, unknown_name
from symq.markov.absorption import Answer, StoppedChain, solved
from symq.markov.arithmetic import is_infinite
from symq.markov.events import USE_EQ, Event, read_tree
from symq.markov.exploration import StateSpace
from symq.markov.expressions import State, compile_tree
from symq.markov.names import as_number
from symq.markov.parameters import Parameters
from symq.markov.stationary import Reward
from symq.numeric.precision import infinite_value, rational
from symq.numeric.value import Value
from symq.syntax.numbers import is_infinity, is_sympy, read_number
from symq.syntax.tree import call

Time: TypeAlias = fmpq | None  # None is the long run
Measure = Callable[[Iterable[int]], Reward]  # the reward in some of the states


def read_time(raw: object) -> Time:
    if raw is None or is_infinity(raw):
        return None
    if (time := read_number(raw)) < 0:
        raise InputError(f"{quoted(raw)} is negative; give a time of 0 or more")
    return rational(time)


@dataclass(frozen=True)
class Question:
    """The means of some rewards at a time, or, if it `accumulates`, their totals up to it.

    `rewards(states)` gives them in those states. An expression need only be defined where it
    bears on the answer: for the long run, in the recurrent states.
    """

    chain: StoppedChain
    rewards: Callable[[Collection[int]], Sequence[Reward]]
    notes: tuple[str, ...] = ()
    accumulates: bool = False

    def values(self, times: Sequence[Time], digits: int) -> list[list[Value] | PrecisionError]:
        """For each time, the value of each reward. All finite times are one computation."""
        found: dict[Time, list[Value] | PrecisionError] = {}
        if finite := [time for time in times if time is not None]:
            from symq.markov.transient import Transient

            chain = self.chain
            parts = chain.rows, chain.reached, chain.space.vanishing, self.earned()
            outcomes = Transient(*parts, self.accumulates).values(finite, digits)
            found.update(zip(finite, outcomes, strict=True))
        if len(finite) < len(times):
            limits = self._limits()
            found[None] = self.chain.values(limits, digits) if limits else [infinite_value(digits)]
        return [
            row if isinstance(row, PrecisionError) else [value.noted(*self.notes) for value in row]
            for row in map(found.__getitem__, times)
        ]

    def formulas(self) -> list[sympy.Expr]:
        """The limit of each reward, as a formula."""

        from symq.markov.symbolic import averages, rate_conditions

        limits = self._limits()
        rate_conditions(self.chain.space)  # refuses a rate that cannot be positive
        if not limits:
            return [sympy.oo]
        return [sympy.Add(*(sympy.Mul(*x) for x in terms)) for terms in solved(limits, averages)]

    def earned(self) -> Sequence[Reward]:
        """The rewards in all states that the chain reaches. Nothing accumulates after the stop."""
        stop = self.chain.stop if self.accumulates else ()
        return self.rewards(dict.fromkeys(i for i in self.chain.reached if i not in stop))

    def _limits(self) -> list[Answer] | None:
        """None for a total that is infinite."""
        if not self.accumulates:
            return self.chain.long_runs(self.rewards(self.chain.class_of))
        (reward,) = self.earned()
        return None if (total := self.chain.total(reward)) is None else [total]


class Questions:
    """Poses the questions about one chain, whose states `explore` finds.

    Expressions and conditions are read only in the states in which time passes.
    """

    def __init__(
        self,
        explore: Callable[[], StateSpace],
        variables: Sequence[str],
        parameters: Parameters,
        events: Sequence[Event],
        has_symbols: bool,
    ) -> None:
        self._explore, self._variables, self._parameters = explore, variables, parameters
        self._events, self._has_symbols = events, has_symbols

    def mean(self, of: object) -> Question:
        measure = self._measure(of)
        return Question(self._whole, lambda states: [measure(states)])

    def probability(self, of: object) -> Question:
        return self.mean(self._indicator(of))

    def throughput(self, event: str | Event) -> Question:
        firings = self._firings(event)
        return Question(self._whole, lambda states: [firings(states)])

    def distribution(self, wanted: Iterable[State]) -> Question:
        space = self._explore()
        numbers = {state: i for i, state in enumerate(space.states) if i not in space.vanishing}
        places = [numbers.get(state, -1) for state in wanted]
        return Question(self._whole, lambda states: [{i: 1} if i in states else {} for i in places])

    def hitting_probability(self, of: object, before: object = None) -> Question:
        ends = [self._where(of), *([] if before is None else [self._where(before)])]
        stopped, notes = self._stopped(ends)
        targets = ends[0] - stopped.space.vanishing
        return Question(stopped, lambda states: [{i: 1 for i in states if i in targets}], notes)

    def hitting_time(self, of: object) -> Question:
        return self._total(self._measure(1), [of])

    def accumulated(self, of: object, until: object = None) -> Question:
        return self._total(self._measure(of), [] if until is None else [until])

    def count(self, event: str | Event, until: object = None) -> Question:
        return self._total(self._firings(event), [] if until is None else [until])

    @cached_property
    def _whole(self) -> StoppedChain:
        return StoppedChain(self._explore())

    def _total(self, measure: Measure, conditions: Sequence[object]) -> Question:
        stopped, notes = self._stopped(list(map(self._where, conditions)))
        return Question(stopped, lambda states: [measure(states)], notes, accumulates=True)

    def _stopped(self, ends: Sequence[set[int]]) -> tuple[StoppedChain, tuple[str, ...]]:
        """The chain that stops in any of the `ends`, and a note if it can slip through one."""
        space = self._explore()
        stop = set().union(*ends) - space.vanishing
        passed = (i for end in ends for i in end & space.vanishing if space.rows[i].keys() - end)
        notes = tuple(
            f"the condition holds in {space.describe(i)}, which does not count: it takes no time"
            for i in sorted(passed)[:1]
        )
        return (StoppedChain(space, stop) if stop else self._whole), notes

    def _where(self, condition: object) -> set[int]:
        """The states in which a condition holds. In a vanishing one it may be undefined."""
        indicator = self._indicator(condition)
        found = set(self._measure(indicator)(range(len(self._explore().states))))
        with suppress(InputError):
            found.update(self._measure(indicator, in_all=True)(self._explore().vanishing))
        return found

    def _indicator(self, of: Any) -> object:
        if isinstance(of, bool) and self._has_symbols:
            raise InputError(f"the condition is a plain {of}. {USE_EQ}")
        tree = self._parameters.including(of).condition(of)  # refuses what is no condition
        if not is_sympy(of):
            return call("Indicator", tree)

        return sympy.Piecewise((1, of), (0, True))

    def _measure(self, of: object, *, in_all: bool = False) -> Measure:
        if not is_sympy(of) and as_number(tree := read_tree(of)) != tree:
            raise InputError(
                f"{quoted(of)} is a condition; ask for its probability, "
                "or write Indicator(condition) to count it as 1 or 0"
            )
        parameters = self._parameters.including(of)
        compiled = compile_tree(parameters.expression(of), self._variables, parameters.values)

        def measure(numbers: Iterable[int]) -> Reward:
            space, reward = self._explore(), {}
            for number in (i for i in numbers if in_all or i not in space.vanishing):
                state = space.states[number]
                try:
                    for variable, count in zip(self._variables, state, strict=True):
                        parameters.check(variable, count)
                    if is_infinite(value := compiled(state)):
                        raise InputError("the value is infinite; bound it with Min")
                except InputError as error:
                    place = f"{quoted(of)} in state {space.describe(number)}"
                    raise InputError(f"{place}: {error}") from None
                if value != 0:
                    reward[number] = value
            return reward

        return measure

    def _firings(self, wanted: str | Event) -> Measure:
        events = [event for event in self._events if wanted in (event, event.name)]
        if not events:
            name = wanted.name if isinstance(wanted, Event) else wanted
            raise unknown_name("event", name, (event.name for event in self._events))
        rates = self._explore().firing_rates(events)
        return lambda numbers: {i: rates[i] for i in numbers if i in rates}
