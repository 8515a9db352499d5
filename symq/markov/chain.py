"""A continuous-time Markov chain that is described by events."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

from flint import fmpq

from symq.deferred import sympy
from symq.errors import InputError, error_context
from symq.markov.dynamics import Dynamics
from symq.markov.events import (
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
from symq.markov.quantities import Quantities
from symq.markov.questions import Questions
from symq.markov.rules import Bounds, rule_for, whole_number
from symq.markov.unbounded.cells import Cells
from symq.numeric.time_limit import run_limited
from symq.syntax.numbers import is_sympy


class Chain(Quantities):
    """The states that `events` reach from `state`, and their law at a time or in the long run.

    Values are exact or certified: in the long run by the elimination of Grassmann, Taksar and
    Heyman, "Regenerative analysis and steady state distributions for Markov chains", and at a time
    by Jensen's uniformization or by scaling and squaring. Formulas are exact, in the user's own
    symbols, and hold under `conditions`.

    Parameters:
        state: each variable, as a name or a SymPy symbol, with its first value.
        events: a list of `Event`.
        parameters: the value of each constant, which may use the others. A SymPy symbol that
            has none stays a symbol, and so does an unspecified function. One whose value is
            None must get one from `with_parameters`.
        expressions: expressions and conditions by name, for use in events and questions.
        bounds: the least and the greatest value of some variables, or of parameters that must be
            whole numbers. To leave them is an error.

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
        self._rules = [rule_for(event, self.variables, self._parameters) for event in self.events]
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

        Without bounds, they also assume that the symbols are positive and the chain is stable.

        >>> flip = Event("flip", rate="lam", then={"n": "1 - n"})
        >>> Chain({"n": 0}, [flip], {"lam": 1}).with_symbols().conditions()
        (lam > 0,)
        """
        from symq.markov.long_run import conditions_of

        return conditions_of(self)

    @cached_property
    def _dynamics(self) -> Dynamics:
        if symbolic := sorted(self._structural_names & self._parameters.symbolic):
            raise InputError(f"parameter {symbolic[0]} shapes the state space; give it a number")
        start = []
        for variable, first in zip(self.variables, self._start, strict=True):
            with error_context(f"state variable {variable}"):
                start.append(whole_number(variable, first(())))
        return Dynamics(self.variables, tuple(start), self._rules, self._bounds.ranges())

    @property
    def _space(self) -> StateSpace:
        return self._questions.space

    @cached_property
    def _questions(self) -> Questions:
        has_symbols = any(map(is_symbol, self._state))
        return Questions(
            lambda: self._dynamics, self.variables, self._parameters, self.events, has_symbols
        )

    def _as_model(self) -> object:
        """For `symq.prove` and `Derivation.model`."""
        from symq.markov.model import chain_model  # a value does not wait for symq.proof

        return chain_model(self, self._parameters, self._parameters.free_of(self._structural_names))

    def _arguments(self, changes: Mapping[Any, object]) -> tuple[Any, ...]:
        """What makes this chain again, with `changes` to its parameters."""
        parameters = {**self._parameters.given, **changes}
        return self._state, self.events, parameters, self._expressions, self._bounds.given

    def _first_value(self, variable: str, raw: object) -> Compiled:
        with error_context(f"state variable {variable}"):
            tree = self._parameters.new_value(variable, raw)
            self._structural_names |= names_in(tree)
            first = compile_tree(tree, (), self._parameters.values)
            if names_in(tree).isdisjoint(self._parameters.symbolic | self._parameters.unset):
                self._parameters.check(variable, whole_number(variable, first(())))
            return first


def questions_of(chain: Chain) -> Questions:
    """For the model and the simulator, which ask for many times at once."""
    return chain._questions


def cells_of(chain: Chain) -> Cells | None:
    """The cells of a chain with infinitely many states; None for a finite one."""
    unbounded = chain._questions.unbounded
    return unbounded.cells if unbounded else None


def is_count(chain: Chain, name: str) -> bool:
    """Whether a parameter counts something: it shapes the states, and is now no fraction."""
    (key,) = map(read_name, chain._parameters.keyed([(name, 1)]))
    value = chain._parameters.values.get(key)
    is_fraction = isinstance(value, fmpq) and value.q != 1
    changed = chain.with_parameters({key: 1})
    return not is_fraction and key not in changed._parameters.free_of(changed._structural_names)
