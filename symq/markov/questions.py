"""What can be asked of a chain. Each question is a reward, earned until the chain is stopped."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

from flint import fmpq

from symq.deferred import sympy
from symq.errors import InputError, PrecisionError, quoted, read_named, unknown_name
from symq.markov.absorption import Answer, StoppedChain, solved
from symq.markov.arithmetic import Number, add_all, compare, is_infinite, power
from symq.markov.dynamics import Dynamics, Earning
from symq.markov.events import USE_EQ, Event, Jumps, read_tree
from symq.markov.exploration import StateSpace
from symq.markov.expressions import State, compile_tree
from symq.markov.names import as_number
from symq.markov.parameters import Parameters
from symq.markov.pumping import UnboundedError
from symq.markov.rules import Rule, describe
from symq.markov.stationary import Reward
from symq.markov.unbounded.solution import UnboundedChain, UnboundedQuestion
from symq.numeric.graphs import period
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
            transient = Transient(*parts, self.accumulates, chain.space.in_steps)
            outcomes = transient.values(finite, digits)
            found.update(zip(finite, outcomes, strict=True))
        if len(finite) < len(times):
            limits = self._limits()
            found[None] = self.chain.values(limits, digits) if limits else [infinite_value(digits)]
        for time, row in found.items():
            if not isinstance(row, PrecisionError):
                notes = *self.notes, *self._notes_on(time)
                found[time] = [value.noted(*notes) for value in row]
        return [found[time] for time in times]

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

    def _notes_on(self, time: Time) -> list[str]:
        chain = self.chain
        if time is not None:
            events = (rule.event for rule in chain.space.dynamics.rules)
            return [event.note for event in events if isinstance(event, Jumps) and event.note]
        if self.accumulates or chain.stop or not chain.space.in_steps:
            return []
        # A state whose row adds up to less than 1 may stay as it is.
        moving = (
            closed.rows
            for closed in chain.classes
            if all(compare(add_all(row.values()), 1) == 0 for row in closed.rows)
        )
        if (length := max(map(period, moving), default=1)) == 1:
            return []
        return [f"the chain has the period {length}, so the long run is an average over the steps"]

    def _limits(self) -> list[Answer] | None:
        """None for a total that is infinite."""
        if not self.accumulates:
            return self.chain.long_runs(self.rewards(self.chain.class_of))
        (reward,) = self.earned()
        return None if (total := self.chain.total(reward)) is None else [total]


AnyQuestion: TypeAlias = Question | UnboundedQuestion


class Questions:
    """Poses the questions about one chain, which is explored when it is first needed.

    Expressions and conditions are read only in the states in which time passes.
    """

    def __init__(
        self,
        dynamics: Callable[[], Dynamics],
        variables: Sequence[str],
        parameters: Parameters,
        events: Sequence[Event],
        has_symbols: bool,
    ) -> None:
        self._dynamics, self._variables, self._parameters = dynamics, variables, parameters
        self._events, self._has_symbols = events, has_symbols

    @property
    def space(self) -> StateSpace:
        """The states of a finite chain. For any other this raises UnboundedError."""
        if isinstance(found := self._explored, UnboundedError):
            raise found
        return found

    @cached_property
    def unbounded(self) -> UnboundedChain | None:
        if isinstance(found := self._explored, UnboundedError):
            return UnboundedChain(self._dynamics(), found.pumps)
        return None

    def mean(self, of: object) -> AnyQuestion:
        return self._mean(self.expression(of))

    def probability(self, of: object) -> AnyQuestion:
        return self.mean(self.indicator(of))

    def generating_function(self, of: object, z: object) -> AnyQuestion:
        exponent, base = self.expression(of), read_named("z", self.constant, z)
        return self._mean(lambda state: power(base, exponent(state)))

    def throughput(self, event: str | Event) -> AnyQuestion:
        events = self.events_named(event)
        if self.unbounded:
            is_immediate = any(event.immediate for event in events)
            return UnboundedQuestion(
                self.unbounded, [self._rate(events)], is_immediate=is_immediate
            )
        firings = self._firings(events)
        return Question(self._whole, lambda states: [firings(states)])

    def distribution(self, wanted: Iterable[State]) -> AnyQuestion:
        if self.unbounded:
            rewards = [self._while_time_passes(partial(_is_at, state)) for state in wanted]
            return UnboundedQuestion(self.unbounded, rewards)
        space = self.space
        numbers = {state: i for i, state in enumerate(space.states) if i not in space.vanishing}
        places = [numbers.get(state, -1) for state in wanted]
        return Question(self._whole, lambda states: [{i: 1} if i in states else {} for i in places])

    def hitting_probability(self, of: object, before: object = None) -> AnyQuestion:
        conditions = [self.expression(self.indicator(x)) for x in (of, before) if x is not None]
        own = self._until(conditions)
        if own.unbounded:
            return own._ending(own._while_time_passes(conditions[0]), conditions)
        ends = list(map(own._where, conditions))
        stopped, notes = own._stopped(ends)
        targets = ends[0] - stopped.space.vanishing
        return Question(stopped, lambda states: [{i: 1 for i in states if i in targets}], notes)

    def hitting_time(self, of: object) -> AnyQuestion:
        return self.accumulated(1, of)

    def accumulated(self, of: object, until: object = None) -> AnyQuestion:
        value = self.expression(of)
        ends = [] if until is None else [self.expression(self.indicator(until))]
        own = self._until(ends)
        if own.unbounded:
            reward = own._while_time_passes(lambda x: 0 if _any(ends, x) else value(x))
            return replace(own._ending(reward, ends), accumulates=True)
        return own._total(partial(own._measure, value), ends)

    def count(self, event: str | Event, until: object = None) -> AnyQuestion:
        events = self.events_named(event)
        ends = [] if until is None else [self.expression(self.indicator(until))]
        own = self._until(ends)
        if own.unbounded:
            is_immediate = any(event.immediate for event in events)
            question = own._ending(own._rate(events), ends)
            return replace(question, accumulates=True, is_immediate=is_immediate)
        return own._total(own._firings(events), ends)

    @cached_property
    def _explored(self) -> StateSpace | UnboundedError:
        try:
            return StateSpace(self._dynamics())
        except UnboundedError as error:
            return error

    @cached_property
    def _whole(self) -> StoppedChain:
        return StoppedChain(self.space)

    def _mean(self, value: Earning) -> AnyQuestion:
        if self.unbounded:
            return UnboundedQuestion(self.unbounded, [self._while_time_passes(value)])
        return Question(self._whole, lambda states: [self._measure(value, states)])

    def constant(self, raw: object) -> Number:
        if raw is None:
            raise InputError("it is missing; give a number, as in z=1/2")
        parameters = self._parameters.including(raw)
        if is_infinite(
            value := compile_tree(parameters.expression(raw), (), parameters.values)(())
        ):
            raise InputError("it is infinite; give a number, as in z=1/2")
        return value

    def _until(self, ends: Sequence[Earning]) -> Questions:
        """Those of an unbounded chain that is stopped, which may make it finite."""
        if not (ends and self.unbounded):
            return self
        stopped = self._dynamics().until(partial(_any, ends))
        parts = self._variables, self._parameters, self._events, self._has_symbols
        return Questions(lambda: stopped, *parts)

    def _ending(self, reward: Earning, ends: Sequence[Earning]) -> UnboundedQuestion:
        """For an unbounded chain that is stopped at the `ends`."""
        assert self.unbounded
        if not ends:
            return UnboundedQuestion(self.unbounded, [reward])
        start = dict(zip(self._variables, self._dynamics().start, strict=True))
        restart = Rule(Event("restart", rate=1, then=start), self._variables, self._parameters)
        chain = self.unbounded.with_rule(restart.only_if(partial(_any, ends)))
        has_ended = self._while_time_passes(partial(_any, ends))
        return UnboundedQuestion(self.unbounded, [reward], ends=has_ended, restarted=chain)

    def _while_time_passes(self, value: Earning) -> Earning:
        is_vanishing = self._dynamics().is_vanishing
        return lambda state: 0 if is_vanishing(state) else value(state)

    def _rate(self, events: Collection[Event]) -> Earning:
        moves = self._dynamics().moves
        return lambda state: add_all(move.rate for move in moves(state) if move.event in events)

    def _total(self, measure: Measure, conditions: Sequence[Earning]) -> Question:
        stopped, notes = self._stopped(list(map(self._where, conditions)))
        return Question(stopped, lambda states: [measure(states)], notes, accumulates=True)

    def _stopped(self, ends: Sequence[set[int]]) -> tuple[StoppedChain, tuple[str, ...]]:
        """The chain that stops in any of the `ends`, and a note if it can slip through one."""
        space = self.space
        stop = set().union(*ends) - space.vanishing
        passed = (i for end in ends for i in end & space.vanishing if space.rows[i].keys() - end)
        notes = tuple(
            f"the condition holds in {space.describe(i)}, which does not count: it takes no time"
            for i in sorted(passed)[:1]
        )
        return (StoppedChain(space, stop) if stop else self._whole), notes

    def _where(self, indicator: Earning) -> set[int]:
        """The states in which a condition holds. In a vanishing one it may be undefined."""
        space = self.space
        found = set(self._measure(indicator, range(len(space.states))))
        with suppress(InputError):
            found.update([i for i in space.vanishing if indicator(space.states[i])])
        return found

    def indicator(self, of: Any) -> object:
        if isinstance(of, bool) and self._has_symbols:
            raise InputError(f"the condition is a plain {of}. {USE_EQ}")
        tree = self._parameters.including(of).condition(of)  # refuses what is no condition
        if not is_sympy(of):
            return call("Indicator", tree)

        return sympy.Piecewise((1, of), (0, True))

    def expression(self, of: object) -> Earning:
        if not is_sympy(of) and as_number(tree := read_tree(of)) != tree:
            raise InputError(
                f"{quoted(of)} is a condition; ask for its probability, "
                "or write Indicator(condition) to count it as 1 or 0"
            )
        parameters = self._parameters.including(of)
        compiled = compile_tree(parameters.expression(of), self._variables, parameters.values)

        def value(state: State) -> Number:
            try:
                for variable, count in zip(self._variables, state, strict=True):
                    parameters.check(variable, count)
                if is_infinite(found := compiled(state)):
                    raise InputError("the value is infinite; bound it with Min")
            except InputError as error:
                place = f"{quoted(of)} in state {describe(self._variables, state)}"
                raise InputError(f"{place}: {error}") from None
            return found

        return value

    def _measure(self, value: Earning, numbers: Iterable[int]) -> Reward:
        states, vanishing = self.space.states, self.space.vanishing
        return {i: x for i in numbers if i not in vanishing and (x := value(states[i])) != 0}

    def events_named(self, wanted: str | Event) -> list[Event]:
        events = [event for event in self._events if wanted in (event, event.name)]
        if not events:
            name = wanted.name if isinstance(wanted, Event) else wanted
            raise unknown_name("event", name, (event.name for event in self._events))
        return events

    def _firings(self, events: Collection[Event]) -> Measure:
        rates = self.space.firing_rates(events)
        return lambda numbers: {i: rates[i] for i in numbers if i in rates}


def _any(conditions: Sequence[Earning], state: State) -> int:
    return int(any(condition(state) for condition in conditions))


def _is_at(wanted: State, state: State) -> int:
    return int(all(compare(x, y) == 0 for x, y in zip(state, wanted, strict=True)))
