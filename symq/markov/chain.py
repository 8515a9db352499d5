"""A continuous-time Markov chain with finitely many states, described by events."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from symq.errors import InputError, quoted, unknown_name
from symq.markov.arithmetic import is_infinite, symbols_of, total
from symq.markov.events import Event, blame, is_sympy
from symq.markov.exploration import StateSpace
from symq.markov.expressions import (
    State,
    compile_tree,
    condition_tree,
    expression_tree,
    names_in,
)
from symq.markov.parameters import Parameters, by_name
from symq.markov.rules import Rule, whole_number
from symq.markov.stationary import ClosedClass, NumericSolution, Reward
from symq.markov.unbounded import unchecked_rules
from symq.numeric.precision import DEFAULT_DIGITS, read_digits
from symq.numeric.value import Value
from symq.syntax.tree import Node, call

if TYPE_CHECKING:
    import sympy


class Chain:
    """The states that `events` reach from `state`, which gives each variable its first value.

    >>> queue = Chain(
    ...     state={"n": 0},
    ...     events=[
    ...         Event("arrival", when="n < 2", rate="lam", then={"n": "n + 1"}),
    ...         Event("service", when="n > 0", rate=2, then={"n": "n - 1"}),
    ...     ],
    ...     parameters={"lam": 1},
    ... )
    >>> queue.mean("n").fraction
    Fraction(4, 7)
    >>> queue.with_symbols().probability_formula("n == 0")
    4/(lam**2 + 2*lam + 4)
    """

    def __init__(
        self,
        state: Mapping[str, object],
        events: Iterable[Event],
        parameters: Mapping[str, object] | None = None,
    ) -> None:
        self._parameters = Parameters(parameters or {})
        self._state = by_name(state)
        self.variables = tuple(self._state)
        self.events = tuple(events)
        if not self.variables:
            raise InputError("the chain has no state; give a variable and its first value, n = 0")
        if not self.events:
            raise InputError("the chain has no events; add one with a rate")
        if both := sorted(self._state.keys() & self._parameters.values.keys()):
            raise InputError(f"{both[0]} is a parameter and a state variable; rename one")
        self._rules = self._compiled(self.events)
        self._shaping: set[str] = set().union(*(rule.shaping for rule in self._rules))
        self._start = tuple(map(self._first_value, self.variables))
        for name in sorted(self._shaping & self._parameters.values.keys()):
            if symbols_of(self._parameters.values[name]):
                raise InputError(f"parameter {name} shapes the state space; give it a number")

    @property
    def parameters(self) -> dict[str, object]:
        """The parameters as they were given."""
        return dict(self._parameters.definitions)

    def with_parameters(self, /, **values: object) -> Chain:
        """The same chain with other values for some parameters."""
        return Chain(self._state, self.events, self.parameters | self._spelt(values))

    def with_symbols(self, keep: Iterable[str] = (), /, **values: object) -> Chain:
        """The same chain with `values`, and symbols for the parameters that only enter rates.

        Those in `keep` stay as they are. In `values`, a name that is no parameter is a symbol.
        """
        import sympy

        from symq.syntax.symbolic import read_expression

        given = self._spelt(values)
        free = self._parameters.free_of(self._shaping.union(keep))
        definitions = self.parameters | {name: sympy.Symbol(name) for name in free} | given
        for name, raw in given.items():
            with blame(f"parameter {name}"):
                names = set() if is_sympy(raw) else names_in(expression_tree(raw)) - {"pi"}
                if name in names:
                    definitions[name] = read_expression(raw)
                definitions |= {new: sympy.Symbol(new) for new in names - definitions.keys()}
        return Chain(self._state, self.events, definitions)

    @cached_property
    def states(self) -> tuple[State, ...]:
        """The reachable states in which time passes, sorted; each has a value per variable."""
        space = self._space
        return tuple(sorted(s for i, s in enumerate(space.states) if i not in space.vanishing))

    def generator(self) -> sympy.ImmutableSparseMatrix:
        """The rates between `states`, with immediate events eliminated."""
        from symq.markov.symbolic import generator

        return generator(self._space)

    def balance_equations(self) -> list[sympy.Eq]:
        """Flow out = flow in for each of `states`, in the probabilities P(*state)."""
        from symq.markov.symbolic import balance_equations

        return balance_equations(self._space)

    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What the formulas assume of the symbols: that the rates are positive."""
        from symq.markov.symbolic import rate_conditions

        return rate_conditions(self._space)

    def stationary(self, digits: int = DEFAULT_DIGITS) -> dict[State, Value]:
        """The long-run probability of each of `states`; a transient one has exactly 0."""
        return dict(zip(self.states, self._values(self._each_state(), digits), strict=True))

    def mean(self, of: object, digits: int = DEFAULT_DIGITS) -> Value:
        """The long-run average of an expression in the variables and parameters."""
        return self._values([self._reward(expression_tree(of))], digits)[0]

    def probability(self, of: object, digits: int = DEFAULT_DIGITS) -> Value:
        """The long-run fraction of the time in which a condition holds."""
        return self.mean(call("Indicator", condition_tree(of)), digits)

    def throughput(self, event: str, digits: int = DEFAULT_DIGITS) -> Value:
        """How often the named event happens per unit of time, in the long run."""
        return self._values([self._firings(event)], digits)[0]

    def stationary_formulas(self) -> dict[State, sympy.Expr]:
        """`stationary`, as rational functions of the rates."""
        return dict(zip(self.states, self._formulas(self._each_state()), strict=True))

    def mean_formula(self, of: object) -> sympy.Expr:
        """`mean`, as a rational function of the rates."""
        return self._formulas([self._reward(expression_tree(of))])[0]

    def probability_formula(self, of: object) -> sympy.Expr:
        """`probability`, as a rational function of the rates."""
        return self.mean_formula(call("Indicator", condition_tree(of)))

    def throughput_formula(self, event: str) -> sympy.Expr:
        """`throughput`, as a rational function of the rates."""
        return self._formulas([self._firings(event)])[0]

    @cached_property
    def _space(self) -> StateSpace:
        unchecked = unchecked_rules(self._rules, self._parameters.values)
        return StateSpace(self.variables, self._start, self._rules, unchecked)

    @cached_property
    def _closed(self) -> ClosedClass:
        return ClosedClass(self._space)

    @cached_property
    def _solution(self) -> NumericSolution:
        return NumericSolution(self._closed)

    def _compiled(self, events: Iterable[Event]) -> list[Rule]:
        return [Rule(event, self.variables, self._parameters.values) for event in events]

    def _spelt(self, values: Mapping[str, object]) -> dict[str, object]:
        spelt = {self._parameters.spelling(name): raw for name, raw in values.items()}
        if len(spelt) < len(values):
            raise InputError("a parameter is given in two spellings; remove one")
        return spelt

    def _first_value(self, variable: str) -> int:
        with blame(f"state variable {variable}"):
            tree = expression_tree(self._state[variable])
            self._shaping |= names_in(tree)
            return whole_number(variable, compile_tree(tree, (), self._parameters.values)(()))

    def _values(self, rewards: Sequence[Reward], digits: int) -> list[Value]:
        return self._solution.averages(rewards, read_digits(digits))

    def _formulas(self, rewards: Sequence[Reward]) -> list[sympy.Expr]:
        from symq.markov.symbolic import averages

        self.conditions()  # refuses a rate that cannot be positive
        return averages(self._closed, rewards)

    def _each_state(self) -> list[Reward]:
        recurrent = {self._space.states[member]: {member: 1} for member in self._closed.lasting}
        return [recurrent.get(state, {}) for state in self.states]

    def _reward(self, tree: Node) -> Reward:
        measure = compile_tree(tree, self.variables, self._parameters.values)
        reward = {}
        for member in self._closed.lasting:
            try:
                if is_infinite(value := measure(self._space.states[member])):
                    raise InputError("the value is infinite; bound it with Min")
            except InputError as error:
                place = f"{quoted(tree)} in state {self._space.describe(member)}"
                raise InputError(f"{place}: {error}") from None
            if value != 0:
                reward[member] = value
        return reward

    def _firings(self, name: str) -> Reward:
        rules = self._compiled(event for event in self.events if event.name == name)
        if not rules:
            raise unknown_name("event", name, (event.name for event in self.events))
        space = self._space
        rates = {
            member: total(
                rate
                for rule in rules
                if rule.event.immediate == (member in space.vanishing)
                for _, rate in rule.fire(space.states[member])
            )
            for member in self._closed.members
        }
        return {member: rate for member, rate in rates.items() if rate != 0}
