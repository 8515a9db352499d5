"""The states that a chain can reach, and its transitions."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from symq.errors import InputError
from symq.markov.arithmetic import Number, add, merged
from symq.markov.events import Event
from symq.markov.expressions import State
from symq.markov.rules import Outcome, Rule, describe, picker
from symq.numeric.elimination import Rows
from symq.numeric.graphs import leading_to
from symq.progress import report_progress

MAX_STATES = 1_000_000
MAX_TRANSITIONS = 15_000_000
MAX_TRIALS = 10_000_000  # members of one family, in all states together
_MAX_REMEMBERED = 10_000
_COUNT_PARTS_AT = 20_000  # states explored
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


class StateSpace:
    """An explored chain: what every solver reads, whether it came from events or from a matrix.

    `states` lists the reachable states in the order found, so state number 0 is the start.
    `rows[i][j]` is the exact rate from state i to state j != i, summed over the events;
    `transitions(i)` tells the events apart.

    A state in which an immediate event can happen is `vanishing`: the chain spends no time there,
    and its row holds weights. The others are tangible. To leave the vanishing states out does not
    change the ratios of the other probabilities, so weights may be treated as rates until the end.
    """

    def __init__(
        self,
        variables: Sequence[str],
        start: State,
        rules: Sequence[Rule],
        unbounded: Collection[Rule],
        bounds: Mapping[str, range],
    ) -> None:
        self._bounds = [(variables.index(name), span) for name, span in bounds.items()]
        self._spans, self._unbounded = bounds, unbounded
        self.variables = variables
        self.states = [start]
        self.rows: Rows = []
        self.vanishing: set[int] = set()
        self._numbers = {start: 0}
        self._immediate = [_Memory.of(rule) for rule in rules if rule.event.immediate]
        self._timed = [_Memory.of(rule) for rule in rules if not rule.event.immediate]
        self._check_bounds(start, None)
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

    def describe(self, number: int) -> str:
        return describe(self.variables, self.states[number])

    def _explore(self) -> None:
        transitions = 0
        for number, state in enumerate(self.states):
            if number % 4096 == 4095:
                report_progress(_EXPLORING, number, len(self.states))
            if number == _COUNT_PARTS_AT and not self._immediate:
                self._count_parts()
            if self._immediate and (row := self._row(state, self._immediate)):
                self.vanishing.add(number)
            else:
                row = self._row(state, self._timed)
            row.pop(number, None)
            self.rows.append(row)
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
            sizes = [
                len(StateSpace(self.variables, start, x, (), self._spans).states) for x in moving
            ]
            if math.prod(sizes) > MAX_STATES:
                raise InputError(
                    f"the chain has {math.prod(sizes):,} states, more than {MAX_STATES:,}: its "
                    f"independent parts have {' by '.join(map(str, sizes))}; solve each part alone"
                )

    def _row(self, state: State, memories: Sequence[_Memory]) -> dict[int, Number]:
        row: dict[int, Number] = {}
        numbers = self._numbers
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
                    number = self._add(rule, state, target)
                row[number] = add(row[number], rate) if number in row else rate
        return row

    def _add(self, rule: Rule, state: State, target: State) -> int:
        if rule in self._unbounded:
            raise self._infinitely_many(rule, state, target)
        self._check_bounds(target, rule)
        number = self._numbers[target] = len(self.states)
        self.states.append(target)
        if number >= MAX_STATES:
            raise self._too_large(f"{MAX_STATES:,} states", rule.event, target)
        return number

    def _check_bounds(self, state: State, rule: Rule | None) -> None:
        for place, span in self._bounds:
            if state[place] not in span:
                cause = f"{rule.event.label} leads to" if rule else "the chain starts in"
                raise InputError(
                    f"{cause} {describe(self.variables, state)}, where {self.variables[place]} is "
                    f"outside its range {span.start}..{span.stop - 1}; widen the range"
                    + ", or narrow the guard"
                    * bool(rule)
                )

    def _infinitely_many(self, rule: Rule, state: State, target: State) -> InputError:
        changes = zip(self.variables, state, target, strict=True)
        variable = next(name for name, before, after in changes if before != after)
        return InputError(
            f"the chain has infinitely many states, past the limit of {MAX_STATES:,}: "
            f"{rule.event.label} leads from {describe(self.variables, state)} to "
            f"{describe(self.variables, target)} and on for ever; bound {variable} with `when`"
        )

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

    def _check_that_time_passes(self) -> None:
        tangible = [i for i in range(len(self.states)) if i not in self.vanishing]
        if trapped := self.vanishing - leading_to(tangible, self.rows):
            raise InputError(
                f"immediate events never end from {self.describe(min(trapped))}; "
                "make each one change what its `when` tests"
            )
