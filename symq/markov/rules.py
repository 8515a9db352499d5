"""Events compiled for concrete states."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import lru_cache
from operator import itemgetter
from typing import Any

from symq.errors import InputError, error_context, quoted, unknown_name
from symq.markov.arithmetic import (
    Number,
    Varying,
    compare,
    divide,
    is_infinite,
    is_rational,
    is_symbolic,
)
from symq.markov.events import Command, Event, Jumps, is_span, read_name
from symq.markov.expressions import Compiled, State, compared_names, compile_tree
from symq.markov.names import names_in
from symq.markov.parameters import Parameters
from symq.syntax.tree import Node

MAX_VARIABLE = 10**18
MAX_FAMILY = 100_000  # events in one state

# The new values of the variables that an event sets, and its positive rate or weight.
Outcome = tuple[State, Number]


class Rule:
    """An event, ready to fire.

    `structural_names` decide where it leads, and `assignments` has the new value of each variable.
    `target(state + values)` is the state after an outcome, and `trials` counts the members of a
    family that were tried.
    """

    def __init__(self, event: Event, variables: Sequence[str], parameters: Parameters) -> None:
        self.event = event
        self.structural_names: set[str] = set()
        self.assignments: dict[str, Node] = {}
        self._variables = variables
        self._parameters = parameters
        self._scope = list(variables)
        self.trials = 0
        self._kind = "weight" if event.immediate else "rate"
        with error_context(event.label):
            with error_context("each"):
                self._spans = [self._span(index, span) for index, span in event.each.items()]
            with error_context("when"):
                self._guard = self._structural(parameters.condition(event.when))
            with error_context(self._kind):
                rate = parameters.expression(event.weight if event.immediate else event.rate)
                self._rate = compile_tree(rate, self._scope, parameters.values)
                self.structural_names |= compared_names(rate)
            with error_context("then"):
                self._updates = [self._update(name, value) for name, value in event.then.items()]
        self._with_symbols = [(i, x) for i, x in enumerate(self._scope) if x in parameters.symbols]
        read = self.structural_names.union(names_in(rate), parameters.symbols)
        self.reads = [place for place, variable in enumerate(variables) if variable in read]
        new = {variable: len(variables) + k for k, variable in enumerate(self.assignments)}
        self.target = picker([new.get(x, place) for place, x in enumerate(variables)])

    def outcomes(self, state: State) -> list[Outcome]:
        """What the event can do in `state`. This depends only on the variables in `reads`."""
        try:
            return self._outcomes(state)
        except InputError as error:
            where = f"{self.event.label} in state {describe(self._variables, state)}"
            raise InputError(f"{where}: {error}") from None

    def fire(self, state: State) -> list[tuple[State, Number]]:
        """Where the event leads from `state`, and at what positive rates or weights."""
        return [(self.target(state + values), rate) for values, rate in self.outcomes(state)]

    def only_if(self, condition: Compiled) -> "Rule":
        """The same rule with a further guard."""
        rule = copy(self)
        rule._guard = lambda point: condition(point[: len(self._variables)]) and self._guard(point)
        rule.reads = list(range(len(self._variables)))
        return rule

    def _outcomes(self, state: State) -> list[Outcome]:
        outcomes = []
        for point in self._points(state) if self._spans else (state,):
            for place, name in self._with_symbols:
                self._parameters.check(name, point[place])
            if self._guard(point) and self._is_positive(rate := self._rate(point)):
                values = [_new_value(name, update(point)) for name, update in self._updates]
                outcomes.append((tuple(values), rate))
        return outcomes

    def _points(self, state: State) -> list[State]:
        """The state, extended by each value of the family's indices."""
        points = [state]
        for index, first, last in self._spans:
            extended: list[State] = []
            for point in points:
                low, high = whole_number(index, first(point)), whole_number(index, last(point))
                if len(extended) + high - low >= MAX_FAMILY:
                    raise InputError(f"`each` gives over {MAX_FAMILY:,} events; narrow its range")
                extended += [(*point, value) for value in range(low, high + 1)]
            points = extended
            self.trials += len(points)
        return points

    def _is_positive(self, rate: Number) -> bool:
        if is_rational(rate) and rate >= 0:
            return bool(rate)
        if is_symbolic(rate):
            return True  # an assumption, which the formulas state
        if is_infinite(rate):
            raise InputError(
                f"the {self._kind} is infinite; give an immediate event a finite weight and no rate"
            )
        if (sign := compare(rate, 0)) < 0:
            raise InputError(
                f"the {self._kind} is negative, {quoted(rate)}; change it or narrow `when`"
            )
        return sign > 0

    def _structural(self, tree: Node) -> Compiled:
        self.structural_names |= names_in(tree)
        return compile_tree(tree, tuple(self._scope), self._parameters.values)

    def _span(self, raw: object, span: Sequence[object]) -> tuple[str, Compiled, Compiled]:
        index = read_name(raw)
        if index in self._scope or index in self._parameters.values:
            raise InputError(f"the name {index} is taken; give the index another")
        first, last = (self._structural(self._parameters.expression(end)) for end in span)
        self._scope.append(index)
        return index, first, last

    def _update(self, raw: object, value: object) -> tuple[str, Compiled]:
        if (variable := read_name(raw)) not in self._variables:
            raise unknown_name("state variable", variable, self._variables)
        if variable in self.assignments:
            raise InputError(f"{variable} is set twice; remove one")
        self.assignments[variable] = tree = self._parameters.new_value(variable, value)
        return variable, self._structural(tree)


class _JumpRule(Rule):
    def __init__(self, event: Jumps, variables: Sequence[str], parameters: Parameters) -> None:
        super().__init__(event, variables, parameters)
        self._rows = event.rows
        self._rates: dict[object, Compiled] = {}
        for raw in event.sympy_rates():
            with error_context(f"the rate {quoted(raw)}"):
                tree = parameters.expression(raw)
                self._rates[raw] = compile_tree(tree, variables, parameters.values)
            self.structural_names |= compared_names(tree)

    def _outcomes(self, state: State) -> list[Outcome]:
        rates = (
            ((target,), raw if is_rational(raw) else self._rates[raw](state))
            for target, raw in self._rows[state[0]].items()
        )
        return [(target, rate) for target, rate in rates if self._is_positive(rate)]


class _SynchronisedRule(Rule):
    def __init__(self, event: Command, variables: Sequence[str], parameters: Parameters) -> None:
        super().__init__(event, variables, parameters)
        trees = map(parameters.expression, event.factors)
        self._factors = [compile_tree(tree, variables, parameters.values) for tree in trees]

    def _outcomes(self, state: State) -> list[Outcome]:
        for factor in self._factors if self._guard(state) else ():
            self._is_positive(factor(state))  # the product would hide two negative rates
        return super()._outcomes(state)


class _StepRule(_SynchronisedRule):
    def __init__(self, event: Command, variables: Sequence[str], parameters: Parameters) -> None:
        super().__init__(event, variables, parameters)
        self._choices = _shared(event.choices, tuple(variables), parameters)
        self._totals = [_shared(total, tuple(variables), parameters) for total in event.totals]
        self.reads = list(range(len(variables)))

    def _outcomes(self, state: State) -> list[Outcome]:
        if not self._guard(state):
            return []
        for total in (total(state) for total in self._totals):
            if total.cancel() != 1 if is_symbolic(total) else compare(total, 1):
                raise InputError(
                    f"the probabilities of a command add up to {quoted(total)}; "
                    "write the last as 1 minus the others"
                )
        choices = self._choices(state)
        return [(values, divide(chance, choices)) for values, chance in super()._outcomes(state)]


@lru_cache(maxsize=16)
def _shared(tree: Node, variables: tuple[str, ...], parameters: Parameters) -> Compiled:
    """An expression that many events have is compiled once."""
    return compile_tree(parameters.expression(tree), variables, parameters.values)


def rule_for(event: Event, variables: Sequence[str], parameters: Parameters) -> Rule:
    if isinstance(event, Jumps):
        return _JumpRule(event, variables, parameters)
    if isinstance(event, Command) and event._is_step:
        return _StepRule(event, variables, parameters)
    if isinstance(event, Command) and len(event.factors) > 1:
        return _SynchronisedRule(event, variables, parameters)
    return Rule(event, variables, parameters)


class Bounds:
    """The least and the greatest value of some variables or parameters, and the `names` in them."""

    def __init__(
        self,
        given: Mapping[Any, Sequence[object]],
        variables: Sequence[str],
        parameters: Parameters,
    ) -> None:
        if not isinstance(given, Mapping) or not all(map(is_span, given.values())):
            raise InputError('write the bounds as a table of ranges, such as {"n": (0, "K")}')
        self.given, self._parameters = dict(given), parameters
        self.names: set[str] = set()
        self._ends: dict[str, list[Compiled]] = {}
        for raw, span in given.items():
            if (variable := read_name(raw)) not in (*variables, *parameters.values):
                raise unknown_name("state variable", variable, variables)
            with error_context(f"bounds of {variable}"):
                trees = list(map(parameters.expression, span))
                self.names |= names_in(*trees)
                self._ends[variable] = [compile_tree(end, (), parameters.values) for end in trees]

    def ranges(self) -> dict[str, range]:
        """Those of the variables. A parameter outside its own is refused."""
        ranges = {}
        for variable, ends in self._ends.items():
            with error_context(f"bounds of {variable}"):
                least, greatest = (whole_number("a bound", end(())) for end in ends)
            span = range(least, greatest + 1)
            if (value := self._parameters.values.get(variable)) is None:
                ranges[variable] = span
            elif variable in self._parameters.symbolic | self._parameters.unset:
                continue
            elif whole_number(f"parameter {variable}", value) not in span:
                raise InputError(f"parameter {variable} is {value}; give it {least} to {greatest}")
        return ranges


def picker(places: Sequence[int]) -> Callable[[State], State]:
    """The function that takes these places from a tuple."""
    if len(places) > 1:
        return itemgetter(*places)
    return itemgetter(slice(places[0], places[0] + 1) if places else slice(0))


def _new_value(name: str, value: Number) -> Number:
    if isinstance(value, Varying):
        value.check_whole(name)
        return value
    return whole_number(name, value)


def whole_number(name: str, value: Number) -> int:
    if isinstance(value, Varying):
        raise InputError(
            f"the range of {name} grows with an unbounded variable, which symq cannot solve; "
            "simulate, or change the model by a bound"
        )
    if not is_rational(value) or value.denominator != 1:
        raise InputError(f"{name} would be {quoted(value)}; keep it a whole number")
    if abs(value) > MAX_VARIABLE:
        raise InputError(f"{name} would pass 10^18 in size; bound it with `when`")
    return int(value)


def state_text(variables: Sequence[str], state: State) -> str:
    return ", ".join(f"{name}={value}" for name, value in zip(variables, state, strict=True))


def describe(variables: Sequence[str], state: State) -> str:
    return f"({state_text(variables, state)})"
