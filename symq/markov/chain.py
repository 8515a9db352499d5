"""A continuous-time Markov chain with finitely many states, described by events."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from symq.errors import InputError, error_context, quoted, unknown_name
from symq.markov.arithmetic import is_infinite
from symq.markov.events import (
    USE_EQ,
    Event,
    is_symbol,
    parts_of,
    read_events,
    read_name,
)
from symq.markov.exploration import StateSpace
from symq.markov.expressions import Compiled, State, compile_tree
from symq.markov.names import Definitions, Names, names_in, pairs_of
from symq.markov.parameters import Parameters, by_name, switches_in
from symq.markov.rules import Bounds, Rule, whole_number
from symq.markov.stationary import ClosedClass, NumericSolution, Reward
from symq.markov.unbounded import unbounded_rules
from symq.numeric.precision import DEFAULT_DIGITS, read_digits
from symq.numeric.time_limit import run_limited
from symq.numeric.value import Value
from symq.syntax.numbers import is_sympy
from symq.syntax.tree import call

if TYPE_CHECKING:
    import sympy


class Chain:
    """The states that `events` reach from `state`, and their long-run law.

    Values are exact or certified, by the elimination of Grassmann, Taksar and Heyman,
    "Regenerative analysis and steady state distributions for Markov chains". Formulas are exact,
    in the user's own symbols, and hold under `conditions`.

    Parameters:
        state: each variable, as a name or a SymPy symbol, with its first value.
        events: a list of `Event`.
        parameters: the value of each constant, which may use the others. A SymPy symbol that
            has none stays a symbol, and so does an unspecified function. One whose value is
            None must get one from `with_parameters`.
        expressions: expressions and conditions by name, for use in events and questions.
        bounds: the least and the greatest value of some variables. To leave them is an error.

    >>> import sympy
    >>> n, lam = sympy.Symbol("n"), sympy.Symbol("lam", positive=True)
    >>> arrival = Event("arrival", when=n < 2, rate=lam, then={n: n + 1})
    >>> queue = Chain({n: 0}, [arrival, Event("service", when=n > 0, rate=2, then={n: n - 1})])
    >>> queue.mean_formula(n).subs(lam, 1), queue.with_parameters(lam=1).mean(n).fraction
    (4/7, Fraction(4, 7))
    """

    def __init__(
        self,
        state: Mapping[Any, object],
        events: Iterable[Event],
        parameters: Mapping[Any, object] | None = None,
        expressions: Definitions = (),
        bounds: Mapping[Any, Sequence[object]] | None = None,
    ) -> None:
        if not isinstance(state, Mapping) or not state:
            raise InputError("the chain has no state; give a variable and its first value, n = 0")
        self._state = dict(state)
        self.variables = tuple(by_name(state))
        self.events = read_events(events)
        if not self.events:
            raise InputError("the chain has no events; add one with a rate")
        parts = [*state, *state.values(), *parts_of(self.events)]
        indices = [read_name(index) for event in self.events for index in event.each]
        self._expressions = pairs_of(expressions)
        self._parameters = Parameters(
            parameters or {},
            parts,
            {*self.variables, *indices},
            self._expressions,
            switches_in(state),
        )
        if both := sorted(self._parameters.values.keys() & self.variables):
            raise InputError(f"{both[0]} is a parameter and a state variable; rename one")
        self._rules = self._compiled(self.events)
        self._structural_names: set[str] = set().union(
            *(rule.structural_names for rule in self._rules)
        )
        self._start = list(map(self._first_value, self.variables, state.values()))
        self._bounds = Bounds(bounds or {}, self.variables, self._parameters)
        self._structural_names |= self._bounds.names

    def __repr__(self) -> str:
        events = ", ".join(dict.fromkeys(str(event.name) for event in self.events))
        return f"<Chain of ({', '.join(self.variables)}), with the events {events}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Chain, self._arguments({})

    @property
    def parameters(self) -> dict[str, object]:
        """The parameters by name, as they were given; a symbol with no value stands for itself."""
        return dict(self._parameters.definitions)

    def with_parameters(
        self, by_symbol: Mapping[Any, object] | None = None, /, **values: object
    ) -> Chain:
        """The same chain with other `values` for some parameters, by name.

        `by_symbol` is a table of values, whose keys may be SymPy objects.
        An unspecified function takes a `sympy.Lambda`, and an indexed symbol a list.

        >>> from symq.markov import read_chain
        >>> read_chain("examples/tandem.toml").with_parameters(K1=1, K2=1).states
        ((0, 0), (0, 1), (1, 0), (1, 1))
        """
        changes = self._parameters.keyed([*dict(by_symbol or {}).items(), *values.items()])
        return Chain(*self._arguments(changes))

    def with_symbols(self, keep: Any = (), /, **values: object) -> Chain:
        """The same chain with `values`, and symbols for the parameters that only enter rates.

        Those in `keep` stay as they are. In `values`, a name that is no parameter is a symbol.

        >>> flip = Event("flip", rate="lam + n", then={"n": "1 - n"})
        >>> Chain({"n": 0}, [flip], {"lam": 1}).with_symbols().mean_formula("n")
        lam/(2*lam + 1)
        """
        import sympy

        from symq.syntax.symbolic import read_expression

        if isinstance(keep, Mapping) and any(map(is_symbol, keep)):
            raise InputError("with_symbols takes values by name; give a table to with_parameters")
        keep = [keep] if isinstance(keep, str) or is_symbol(keep) else keep
        parameters = self._parameters
        known = parameters.including(*values.values()).symbols
        symbols = {name: namesakes[0] for name, namesakes in known.items()}
        free = parameters.free_of(self._structural_names.union(map(read_name, keep)))
        changes = parameters.keyed({x: symbols.get(x, sympy.Symbol(x)) for x in free}.items())
        for key, raw in parameters.keyed(values.items()).items():
            with error_context(f"parameter {key}"):
                names = set() if is_sympy(raw) else names_in(Names().value(raw)) - {"pi"}
                changes[key] = read_expression(raw, symbols) if read_name(key) in names else raw
                changes |= {new: sympy.Symbol(new) for new in names - parameters.values.keys()}
        return Chain(*self._arguments(changes))

    @cached_property
    def states(self) -> tuple[State, ...]:
        """The reachable states in which time passes, sorted; each has a value per variable."""
        space = self._space
        return tuple(sorted(s for i, s in enumerate(space.states) if i not in space.vanishing))

    def generator(self, *, time_limit: object = None) -> sympy.ImmutableSparseMatrix:
        """The exact rates between `states`, in their order, with immediate events eliminated.

        `time_limit` is as in `mean`.

        >>> Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})]).generator().tolist()
        [[-1, 1], [2, -2]]
        """
        from symq.markov.symbolic import generator

        return run_limited(time_limit, lambda: generator(self._space))

    def balance_equations(self, name: object = "P", *, time_limit: object = None) -> list[sympy.Eq]:
        """Flow out = flow in for each of `states`; `name` is the function P or its name.

        `time_limit` is as in `mean`.

        >>> Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})]).balance_equations()
        [Eq(P(0), 2*P(1)), Eq(2*P(1), P(0))]
        """
        from symq.markov.symbolic import balance_equations

        return run_limited(time_limit, lambda: balance_equations(self._space, name))

    def conditions(self) -> tuple[sympy.Basic, ...]:
        """What the formulas assume beyond the symbols' own assumptions: that rates are positive.

        >>> flip = Event("flip", rate="lam", then={"n": "1 - n"})
        >>> Chain({"n": 0}, [flip], {"lam": 1}).with_symbols().conditions()
        (lam > 0,)
        """
        from symq.markov.symbolic import rate_conditions

        return rate_conditions(self._space)

    def stationary(
        self, digits: int = DEFAULT_DIGITS, *, time_limit: object = None
    ) -> dict[State, Value]:
        """The long-run probability of each of `states`, exact or certified to `digits` digits.

        A transient state has exactly 0. `time_limit` is as in `mean`.

        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.stationary()[(0,)].fraction
        Fraction(2, 3)
        """
        values = self._values(self._each_state, digits, time_limit)
        return dict(zip(self.states, values, strict=True))

    def mean(self, of: object, digits: int = DEFAULT_DIGITS, *, time_limit: object = None) -> Value:
        """The long-run average of the expression `of`, exact or certified to `digits` digits.

        Past `time_limit` processor seconds it raises PrecisionError.

        >>> Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})]).mean("n", 5).text
        '0.33333'
        """
        return self._values(lambda: [self._reward(of)], digits, time_limit)[0]

    def probability(
        self, of: object, digits: int = DEFAULT_DIGITS, *, time_limit: object = None
    ) -> Value:
        """The long-run fraction of the time in which the condition `of` holds.

        `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.probability("n == 0").fraction
        Fraction(2, 3)
        """
        return self.mean(self._indicator(of), digits, time_limit=time_limit)

    def throughput(
        self, event: str | Event, digits: int = DEFAULT_DIGITS, *, time_limit: object = None
    ) -> Value:
        """How often `event`, or those of that name, happen per unit of time.

        `digits`, `time_limit` and the guarantee are as in `mean`.

        >>> switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
        >>> switch.throughput("flip").fraction
        Fraction(4, 3)
        """
        return self._values(lambda: [self._firings(event)], digits, time_limit)[0]

    def stationary_formulas(self, *, time_limit: object = None) -> dict[State, sympy.Expr]:
        """`stationary`, as rational functions of the rates that hold under `conditions`.

        `time_limit` is as in `mean`.

        >>> flip = Event("flip", rate="lam + n", then={"n": "1 - n"})
        >>> Chain({"n": 0}, [flip], {"lam": 1}).with_symbols().stationary_formulas()
        {(0,): (lam + 1)/(2*lam + 1), (1,): lam/(2*lam + 1)}
        """
        formulas = self._formulas(self._each_state, time_limit)
        return dict(zip(self.states, formulas, strict=True))

    def mean_formula(self, of: object, *, time_limit: object = None) -> sympy.Expr:
        """`mean` as a formula, within `time_limit`; it holds under `conditions`.

        A SymPy `of` may bring in symbols, as a transform does.

        >>> from sympy.abc import n, z
        >>> Chain({n: 0}, [Event("flip", rate=1 + n, then={n: 1 - n})]).mean_formula(z**n)
        z/3 + 2/3
        """
        return self._formulas(lambda: [self._reward(of)], time_limit)[0]

    def probability_formula(self, of: object, *, time_limit: object = None) -> sympy.Expr:
        """The `probability` of the condition `of` as a formula; `time_limit` is as in `mean`.

        >>> from sympy.abc import mu, n
        >>> Chain({n: 0}, [Event("flip", rate=mu**n, then={n: 1 - n})]).probability_formula(n > 0)
        1/(mu + 1)
        """
        return self.mean_formula(self._indicator(of), time_limit=time_limit)

    def throughput_formula(self, event: str | Event, *, time_limit: object = None) -> sympy.Expr:
        """The `throughput` of `event` as a formula; `time_limit` is as in `mean`.

        >>> from sympy.abc import mu, n
        >>> Chain({n: 0}, [Event("flip", rate=mu**n, then={n: 1 - n})]).throughput_formula("flip")
        2*mu/(mu + 1)
        """
        return self._formulas(lambda: [self._firings(event)], time_limit)[0]

    @cached_property
    def _space(self) -> StateSpace:
        if symbolic := sorted(self._structural_names & self._parameters.symbolic):
            raise InputError(f"parameter {symbolic[0]} shapes the state space; give it a number")
        start = []
        for variable, first in zip(self.variables, self._start, strict=True):
            with error_context(f"state variable {variable}"):
                start.append(whole_number(variable, first(())))
        unbounded = unbounded_rules(self._rules, self._parameters.values)
        bounds = self._bounds.ranges()
        return StateSpace(self.variables, tuple(start), self._rules, unbounded, bounds)

    @cached_property
    def _closed(self) -> ClosedClass:
        return ClosedClass(self._space)

    @cached_property
    def _solution(self) -> NumericSolution:
        return NumericSolution(self._closed)

    def _arguments(self, changes: Mapping[Any, object]) -> tuple[Any, ...]:
        """What makes this chain again, with `changes` to its parameters."""
        parameters = {**self._parameters.given, **changes}
        return self._state, self.events, parameters, self._expressions, self._bounds.given

    def _compiled(self, events: Iterable[Event]) -> list[Rule]:
        return [Rule(event, self.variables, self._parameters) for event in events]

    def _first_value(self, variable: str, raw: object) -> Compiled:
        with error_context(f"state variable {variable}"):
            tree = self._parameters.new_value(variable, raw)
            self._structural_names |= names_in(tree)
            first = compile_tree(tree, (), self._parameters.values)
            if names_in(tree).isdisjoint(self._parameters.symbolic | self._parameters.unset):
                self._parameters.check(variable, whole_number(variable, first(())))
            return first

    def _values(
        self, rewards: Callable[[], Sequence[Reward]], digits: int, time_limit: object
    ) -> list[Value]:
        digits = read_digits(digits)
        return run_limited(time_limit, lambda: self._solution.averages(rewards(), digits))

    def _formulas(
        self, rewards: Callable[[], Sequence[Reward]], time_limit: object
    ) -> list[sympy.Expr]:
        from symq.markov.symbolic import averages

        def solve() -> list[sympy.Expr]:
            wanted = rewards()
            self.conditions()  # refuses a rate that cannot be positive
            return averages(self._closed, wanted)

        return run_limited(time_limit, solve)

    def _each_state(self) -> list[Reward]:
        recurrent = {self._space.states[member]: {member: 1} for member in self._closed.tangible}
        return [recurrent.get(state, {}) for state in self.states]

    def _indicator(self, of: Any) -> object:
        if isinstance(of, bool) and any(map(is_symbol, self._state)):
            raise InputError(f"the condition is a plain {of}. {USE_EQ}")
        tree = self._parameters.including(of).condition(of)  # refuses what is no condition
        if not is_sympy(of):
            return call("Indicator", tree)
        from sympy import Piecewise

        return Piecewise((1, of), (0, True))

    def _reward(self, of: object) -> Reward:
        parameters = self._parameters.including(of)
        measure = compile_tree(parameters.expression(of), self.variables, parameters.values)
        reward = {}
        for member in self._closed.tangible:
            state = self._space.states[member]
            try:
                for variable, count in zip(self.variables, state, strict=True):
                    parameters.check(variable, count)
                if is_infinite(value := measure(state)):
                    raise InputError("the value is infinite; bound it with Min")
            except InputError as error:
                place = f"{quoted(of)} in state {self._space.describe(member)}"
                raise InputError(f"{place}: {error}") from None
            if value != 0:
                reward[member] = value
        return reward

    def _firings(self, wanted: str | Event) -> Reward:
        events = [event for event in self.events if wanted in (event, event.name)]
        if not events:
            name = wanted.name if isinstance(wanted, Event) else wanted
            raise unknown_name("event", name, (event.name for event in self.events))
        rates = self._space.firing_rates(events)
        return {member: rates[member] for member in self._closed.members if member in rates}
