"""What a chain can do in one state, which may be the general state of a cone."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from symq.errors import InputError
from symq.markov.arithmetic import Number, compare
from symq.markov.events import Event
from symq.markov.expressions import Compiled, State
from symq.markov.rules import Rule, describe

# What a state earns per unit of time. In a vanishing state, weights count as rates.
Earning = Callable[[State], Number]


class Move(NamedTuple):
    event: Event
    target: State
    rate: Number  # the weight, if the event is immediate


@dataclass(frozen=True)
class Dynamics:
    """A chain before it is explored. To leave the `bounds` is an error."""

    variables: Sequence[str]
    start: State
    rules: Sequence[Rule]
    bounds: Mapping[str, range]

    @property
    def in_steps(self) -> bool:
        """Whether time is discrete.

        The chain that has the probabilities for rates takes the same path, and on average stays as
        long in each state. So only the questions about a given time need to tell the two apart.
        """
        return any(rule.event._is_step for rule in self.rules)

    def moves(self, state: State) -> list[Move]:
        """Those of the immediate events if there are any, and else those of the timed ones."""
        return self._moves(state, immediate=True) or self._moves(state, immediate=False)

    def is_vanishing(self, state: State) -> bool:
        return any(rule.outcomes(state) for rule in self.rules if rule.event.immediate)

    def until(self, stop: Compiled) -> Dynamics:
        """The chain that stays in the first state with `stop` in which time passes."""
        rules = [
            rule if rule.event.immediate else rule.only_if(lambda state: not stop(state))
            for rule in self.rules
        ]
        return replace(self, rules=rules)

    def describe(self, state: State) -> str:
        return describe(self.variables, state)

    def check_bounds(self, state: State, event: Event | None) -> None:
        for variable, span in self.bounds.items():
            value = state[self.variables.index(variable)]
            if compare(value, span.start) < 0 or compare(value, span.stop) >= 0:
                cause = f"{event.label} leads to" if event else "the chain starts in"
                remedy = "widen the range, or narrow the guard" if event else "widen the range"
                raise InputError(
                    f"{cause} {self.describe(state)}, where {variable} is outside its range "
                    f"{span.start}..{span.stop - 1}; {remedy}"
                )

    def _moves(self, state: State, *, immediate: bool) -> list[Move]:
        moves = [
            Move(rule.event, target, rate)
            for rule in self.rules
            if rule.event.immediate == immediate
            for target, rate in rule.fire(state)
        ]
        for move in moves if self.bounds else ():
            self.check_bounds(move.target, move.event)
        return moves


def is_vanishing(moves: Sequence[Move]) -> bool:
    """Whether no time passes in the state with these moves."""
    return bool(moves) and moves[0].event.immediate
