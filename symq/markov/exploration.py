"""The states that a chain can reach, and its transitions."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import NamedTuple

from symq.errors import InputError
from symq.markov.arithmetic import Number, add, merged
from symq.markov.dynamics import Dynamics
from symq.markov.events import Event
from symq.markov.expressions import State
from symq.markov.pumping import refuse_if_unbounded
from symq.markov.rules import Outcome, Rule, describe, picker
from symq.numeric.elimination import Rows
from symq.numeric.graphs import leading_to
from symq.progress import report_progress

MAX_STATES = 1_000_000
MAX_TRANSITIONS = 15_000_000
MAX_TRIALS = 10_000_000  # members of one family, in all states together
_MAX_REMEMBERED = 10_000
_COUNT_PARTS_AT = 20_000  # states explored
_SEEK_PUMPS_AT = frozenset({1_000, 10_000, 100_000, 800_000})  # states explored
# A chain with so many transitions from each state is costly to explore, so it is searched sooner.
_DENSE, _SEEK_EARLY_AT = 8, frozenset({100, 300})
_EXPLORING = "states explored, of those found so far"


class _Memory(NamedTuple):
    """The outcomes of a rule by the variables that it reads. Most read few, so these come back."""

    rule: Rule
    key: Callable[[State], State]
    known: dict[State, list[Outcome]]

    @classmethod
    def of(cls, rule: Rule) -> "_Memory":
        return cls(rule, picker(rule.reads), {})

    def outcomes(self, state: State) -> list[Outcome]:
        if (outcomes := self.known.get(key := self.key(state))) is None:
            outcomes = self.rule.outcomes(state)
            if len(self.known) < _MAX_REMEMBERED:
                self.known[key] = outcomes
        return outcomes


class Transition(NamedTuple):
    event: Event
    target: int
    rate: Number


class Exploration:
    """Numbers the `states` as they are found, and notes the `vanishing` ones that are left."""

    def __init__(self, dynamics: Dynamics) -> None:
        variables, start, rules = dynamics.variables, dynamics.start, dynamics.rules
        self._bounds = [(variables.index(name), span) for name, span in dynamics.bounds.items()]
        self.dynamics = dynamics
        self.variables, self.in_steps = variables, dynamics.in_steps
        self.states = [start]
        self.vanishing: set[int] = set()
        self._numbers = {start: 0}
        self._parents = [0]  # the state from which each was found
        self._immediate = [_Memory.of(rule) for rule in rules if rule.event.immediate]
        self._timed = [_Memory.of(rule) for rule in rules if not rule.event.immediate]
        dynamics.check_bounds(start, None)

    def leave(self, number: int) -> dict[int, Number]:
        """The rates or weights from a state to the others."""
        if self._immediate and (row := self._row(number, self._immediate)):
            self.vanishing.add(number)
        else:
            row = self._row(number, self._timed)
        row.pop(number, None)
        return row

    def number(self, state: State) -> int:
        """That of a state, which need not have been found from another."""
        if (number := self._numbers.setdefault(state, len(self.states))) == len(self.states):
            self.states.append(state)
            self._parents.append(0)
        return number

    def describe(self, number: int) -> str:
        return describe(self.variables, self.states[number])

    def endless(self, number: int) -> InputError:
        return InputError(
            f"immediate events never end from {self.describe(number)}; "
            "make each one change what its `when` tests"
        )

    def _row(self, source: int, memories: Sequence[_Memory]) -> dict[int, Number]:
        row: dict[int, Number] = {}
        numbers, state = self._numbers, self.states[source]
        for memory in memories:
            rule, key, known = memory
            if (outcomes := known.get(key(state))) is None:
                outcomes = memory.outcomes(state)
                if rule.trials > MAX_TRIALS:
                    raise InputError(
                        f"{rule.event.label}: `each` gives over {MAX_TRIALS:,} events in all; "
                        "narrow its range"
                    )
            for values, rate in outcomes:
                if (number := numbers.get(target := rule.target(state + values))) is None:
                    number = self._add(rule, source, target)
                row[number] = add(row[number], rate) if number in row else rate
        return row

    def _add(self, rule: Rule, source: int, target: State) -> int:
        for place, span in self._bounds:
            if target[place] not in span:
                self.dynamics.check_bounds(target, rule.event)
        number = self._numbers[target] = len(self.states)
        self.states.append(target)
        self._parents.append(source)
        if number >= MAX_STATES:
            raise self._too_large(f"{MAX_STATES:,} states", rule.event, target)
        return number

    def _too_large(self, limit: str, event: Event, state: State) -> InputError:
        found = self.states
        values = [set(map(itemgetter(i), found)) for i in range(len(self.variables))]
        spans = (f"{x}={min(v)}..{max(v)}" for x, v in zip(self.variables, values, strict=True))
        return InputError(
            f"the chain has more than {limit}: {event.label} goes on to "
            f"{describe(self.variables, state)}. The {len(found):,} states found so far have "
            f"{', '.join(spans)}, whose {math.prod(map(len, values)):,} combinations are a rough "
            "estimate of its size; bound every variable with `when`, or lower the bounds"
        )


class StateSpace(Exploration):
    """An explored chain: what every solver reads, whether it came from events or from a matrix.

    `states` lists the reachable states in the order found, so state number 0 is the start.
    `rows[i][j]` is the exact rate from state i to state j != i, summed over the events;
    `transitions(i)` tells the events apart.

    A state in which an immediate event can happen is `vanishing`: the chain spends no time there,
    and its row holds weights. The others are tangible. To leave the vanishing states out does not
    change the ratios of the other probabilities, so weights may be treated as rates until the end.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        super().__init__(dynamics)
        self.rows: Rows = []
        self._explore()
        if self.vanishing:
            self._check_that_time_passes()

    def transitions(self, number: int) -> list[Transition]:
        """All that can happen in a state, with the events that leave it as it is."""
        state = self.states[number]
        return [
            Transition(memory.rule.event, self._numbers[memory.rule.target(state + values)], rate)
            for memory in (self._immediate if number in self.vanishing else self._timed)
            for values, rate in memory.outcomes(state)
        ]

    def firing_rates(self, events: Collection[Event]) -> dict[int, Number]:
        """The total rate or weight of `events` in each state in which one of them can happen."""
        return merged(
            (number, rate)
            for memory in (*self._immediate, *self._timed)
            if memory.rule.event in events
            for number, state in enumerate(self.states)
            if memory.rule.event.immediate == (number in self.vanishing)
            for _, rate in memory.outcomes(state)
        )

    def _explore(self) -> None:
        transitions = 0
        for number, _ in enumerate(self.states):
            if number % 4096 == 4095:
                report_progress(_EXPLORING, number, len(self.states))
            is_dense = number in _SEEK_EARLY_AT and transitions > _DENSE * number
            if number in _SEEK_PUMPS_AT or is_dense:
                refuse_if_unbounded(self.dynamics, self.states, self._parents, number)
            if number == _COUNT_PARTS_AT and not self._immediate:
                self._count_parts()
            self.rows.append(row := self.leave(number))
            if (transitions := transitions + len(row)) > MAX_TRANSITIONS:
                event, target, _ = self.transitions(number)[-1]
                limit = f"{MAX_TRANSITIONS:,} transitions"
                raise self._too_large(limit, event, self.states[target])
        if len(self.states) >= 4096:
            report_progress(_EXPLORING, len(self.states), len(self.states))

    def _count_parts(self) -> None:
        """Refuse a vast chain early if its parts share no variable, so their sizes multiply."""
        parts: dict[frozenset[int], list[Rule]] = {}
        for rule, _, _ in self._timed:
            places = frozenset([*rule.reads, *map(self.variables.index, rule.assignments)])
            joined = [other for other in parts if other & places]
            parts[places.union(*joined)] = [rule, *(x for one in joined for x in parts.pop(one))]
        start = self.states[0]
        moving = [rules for rules in parts.values() if any(rule.fire(start) for rule in rules)]
        if len(moving) > 1:
            sizes = [len(StateSpace(replace(self.dynamics, rules=x)).states) for x in moving]
            if math.prod(sizes) > MAX_STATES:
                raise InputError(
                    f"the chain has {math.prod(sizes):,} states, more than {MAX_STATES:,}: its "
                    f"independent parts have {' by '.join(map(str, sizes))}; solve each part alone"
                )

    def _check_that_time_passes(self) -> None:
        tangible = [i for i in range(len(self.states)) if i not in self.vanishing]
        if trapped := self.vanishing - leading_to(tangible, self.rows):
            raise self.endless(min(trapped))
