"""The states that a chain can reach, its transitions, and the class in which it ends up."""

from collections.abc import Collection, Sequence

from symq.errors import InputError
from symq.markov.arithmetic import Number, add
from symq.markov.expressions import State
from symq.markov.rules import Rule, describe
from symq.numeric.elimination import Rows
from symq.numeric.graphs import leading_to, strong_components
from symq.progress import report_progress

MAX_STATES = 200_000
MAX_TRANSITIONS = 3_000_000


class StateSpace:
    """The reachable states in the order found, and `rows[i][j]`, the rate from i to j != i.

    A state in which an immediate event can happen is vanishing: the chain spends no time there,
    and its row holds weights. The others are tangible. To leave the vanishing states out does not
    change the ratios of the other probabilities, so weights may be treated as rates until the end.
    """

    def __init__(
        self,
        variables: Sequence[str],
        start: State,
        rules: Sequence[Rule],
        unbounded: Collection[Rule],
    ) -> None:
        self._unbounded = unbounded
        self.variables = variables
        self.states = [start]
        self.rows: Rows = []
        self.vanishing: set[int] = set()
        immediate = [rule for rule in rules if rule.event.immediate]
        timed = [rule for rule in rules if not rule.event.immediate]
        self._numbers = {start: 0}
        self._transitions = 0
        for number, state in enumerate(self.states):
            if number % 4096 == 4095:
                report_progress("exploring states", number, len(self.states))
            row = self._row(state, immediate)
            if row:
                self.vanishing.add(number)
            self.rows.append(row or self._row(state, timed))
            self.rows[number].pop(number, None)
        if self.vanishing:
            self._check_that_time_passes()

    def describe(self, number: int) -> str:
        return describe(self.variables, self.states[number])

    def closed_class(self) -> list[int]:
        """The recurrent states; InputError unless they form one class."""
        first, *others = (
            component
            for component in strong_components(self.rows)
            if set(component).issuperset(j for i in component for j in self.rows[i])
        )
        if others:
            one, other = sorted([first[0], others[0][0]])
            raise InputError(
                "the chain has several closed classes, so its limit depends on chance: "
                f"{self.describe(one)} and {self.describe(other)} never reach each other; "
                "add an event that joins them, or start in one of them"
            )
        return first

    def _row(self, state: State, rules: Sequence[Rule]) -> dict[int, Number]:
        row: dict[int, Number] = {}
        for rule in rules:
            for target, rate in rule.fire(state):
                number = self._numbers.setdefault(target, len(self.states))
                if number == len(self.states):
                    if rule in self._unbounded:
                        raise self._infinitely_many(rule, state, target)
                    self.states.append(target)
                row[number] = add(row[number], rate) if number in row else rate
                self._transitions += 1
                if number >= MAX_STATES or self._transitions > MAX_TRANSITIONS:
                    raise self._too_large(rule, number)
        return row

    def _infinitely_many(self, rule: Rule, state: State, target: State) -> InputError:
        changes = zip(self.variables, state, target, strict=True)
        variable = next(name for name, before, after in changes if before != after)
        return InputError(
            f"the chain has infinitely many states, past the limit of {MAX_STATES:,}: "
            f"{rule.event.label} leads from {describe(self.variables, state)} to "
            f"{describe(self.variables, target)} and on for ever; bound {variable} with `when`"
        )

    def _too_large(self, rule: Rule, number: int) -> InputError:
        limit = (
            f"{MAX_STATES:,} states" if number >= MAX_STATES else f"{MAX_TRANSITIONS:,} transitions"
        )
        return InputError(
            f"the chain has more than {limit}: {rule.event.label} goes on to "
            f"{self.describe(number)}; bound every variable with `when`, or lower the bounds"
        )

    def _check_that_time_passes(self) -> None:
        tangible = [i for i in range(len(self.states)) if i not in self.vanishing]
        if trapped := self.vanishing - leading_to(tangible, self.rows):
            raise InputError(
                f"immediate events never end from {self.describe(min(trapped))}; "
                "make each one change what its `when` tests"
            )
