"""The Kolmogorov and balance equations of events, at a state that is a symbol."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from symq.errors import InputError, error_context, unknown_name
from symq.markov.events import Event, is_span, parts_of, read_events
from symq.markov.ranges import Ranges, Reader, decided, indicator, least, within
from symq.markov.sympy_input import read_function
from symq.syntax.tree import fresh_name

_MAX_EDGE_POINTS = 50


@dataclass(frozen=True)
class _Transition:
    guard: sympy.Basic
    rate: sympy.Expr
    updates: dict[sympy.Symbol, sympy.Expr]
    indices: Ranges


class Process:
    """A Markov process whose variables run over whole numbers, each from a first to a last.

    It writes its equations at a state that is a symbol, in the user's own symbols. They are
    derived by rule from the events, and are exact. An event that would lead out of the ranges
    does not happen.

    Parameters:
        state: the first and last value of each variable; these may be symbols or infinite.
        events: timed events, whose rates may hold symbols, the time and unspecified functions.
        functions: the unspecified functions that occur only in text.

    >>> queue = Process(
    ...     state={"n": (0, "oo")},
    ...     events=[
    ...         Event("arrival", rate="lam", then={"n": "n + 1"}),
    ...         Event("service", rate="n*mu", then={"n": "n - 1"}),
    ...     ],
    ... )
    >>> queue.balance_equation(zero_outside=True)
    Eq((lam + mu*n)*P(n), lam*P(n - 1) + mu*(n + 1)*P(n + 1))
    """

    def __init__(
        self,
        state: Mapping[Any, Sequence[object]],
        events: Iterable[Event],
        functions: Iterable[object] = (),
    ) -> None:
        if not isinstance(state, Mapping) or not state or not all(map(is_span, state.values())):
            raise InputError('give each variable its range, as in state={"n": (0, "oo")}')
        events = read_events(events)
        ends = (end for span in state.values() for end in span)
        self._reader = Reader([*state, *ends, *parts_of(events)], functions)
        self._ranges = self._reader.ranges(state)
        self.variables = tuple(self._ranges)
        self._transitions = list(map(self._read, events))

    def forward_equation(
        self, name: object = "P", time: object = "t", *, zero_outside: bool = False
    ) -> sympy.Eq:
        """The derivative of P(*variables, time) = flow in - flow out, anywhere in the ranges.

        A term whose state may lie outside the ranges has an indicator, written as a Piecewise.
        With `zero_outside` it has none, and P is to be read as 0 there. `name` is the
        function P or its name, and `time` a symbol or its name.

        >>> poisson = Process({"n": (0, "oo")}, [Event("arrival", rate="lam", then={"n": "n + 1"})])
        >>> poisson.forward_equation(zero_outside=True)
        Eq(Derivative(P(n, t), t), -lam*P(n, t) + lam*P(n - 1, t))
        """
        moment = self._reader.symbol(time)
        function = read_function(name)
        here = function(*self.variables, moment)
        flow = self._inflow(here, zero_outside) - self._leaving_rate() * here
        return sympy.Eq(sympy.Derivative(here, moment), flow, evaluate=False)

    def balance_equation(self, name: object = "P", *, zero_outside: bool = False) -> sympy.Eq:
        """Flow out = flow in for a stationary P(*variables).

        `name` and `zero_outside` are as in `forward_equation`.

        >>> switch = Process({"n": (0, 1)}, [Event("flip", rate="mu", then={"n": "1 - n"})])
        >>> switch.balance_equation().lhs
        mu*P(n)
        """
        here = read_function(name)(*self.variables)
        outflow = self._leaving_rate() * here
        return sympy.Eq(outflow, self._inflow(here, zero_outside), evaluate=False)

    def _read(self, event: Event) -> _Transition:
        reader = self._reader
        with error_context(event.label):
            if event.immediate:
                raise InputError("only a Chain takes immediate events; put its weight into a rate")
            indices = reader.ranges(event.each)
            if taken := indices.keys() & self._ranges.keys():
                raise InputError(f"the name {taken.pop()} is taken; give the index another")
            updates = {reader.symbol(x): reader.expression(new) for x, new in event.then.items()}
            if unknown := updates.keys() - self._ranges.keys():
                raise unknown_name("state variable", unknown.pop(), map(str, self.variables))
            rate = reader.expression(event.rate)
            return _Transition(reader.condition(event.when), rate, updates, indices)

    def _leaving_rate(self) -> sympy.Expr:
        # Families over the same indices share one sum, in which their rates may cancel.
        families: dict[tuple[Any, ...], list[sympy.Expr]] = {}
        for transition in self._transitions:
            possible = sympy.And(transition.guard, *self._staying_inside(transition))
            scope = {**self._ranges, **transition.indices}
            rate = transition.rate * indicator(decided(possible, scope))
            families.setdefault(tuple(transition.indices.items()), []).append(rate)
        return sympy.Add(
            *(
                _summed(
                    sympy.expand_mul(sympy.Add(*rates)) if limits else sympy.Add(*rates),
                    dict(limits),
                )
                for limits, rates in families.items()
            )
        )

    def _staying_inside(self, transition: _Transition) -> Iterator[sympy.Basic]:
        """The conditions for the target to be in range, unless the guard or rate sees to it."""
        updates, flow = transition.updates, transition.rate * indicator(transition.guard)
        for variable, span in self._ranges.items():
            after = tuple(end.xreplace(updates) for end in span)
            for condition in within(updates.get(variable, variable), after):
                edge = self._failing_points(condition, variable)
                if edge is None or any(flow.subs(variable, point) != 0 for point in edge):
                    yield condition

    def _failing_points(
        self, condition: sympy.Basic, variable: sympy.Symbol
    ) -> list[sympy.Expr] | None:
        """The values of `variable` at which a bound fails, if they are a fixed few."""
        if not condition.is_Relational:
            return None
        room = condition.gts - condition.lts
        shortfall = least(room, {variable: self._ranges[variable]})
        slope = room.diff(variable)
        if shortfall is None or not shortfall.is_Integer or slope not in (1, -1):
            return None
        if shortfall < -_MAX_EDGE_POINTS:
            return None
        return [sympy.expand(variable + (value - room) / slope) for value in range(shortfall, 0)]

    def _inflow(self, here: sympy.Expr, zero_outside: bool) -> sympy.Expr:
        return sympy.Add(*(self._arriving(t, here, zero_outside) for t in self._transitions))

    def _arriving(
        self, transition: _Transition, here: sympy.Expr, zero_outside: bool
    ) -> sympy.Expr:
        """The flow into the state through one transition, from every state that leads to it."""
        source, unknown = self._sources(transition)
        # An index that becomes a variable's value is known from the target, and gives its name
        # to that variable's value before: k -> v at rate q(k, v) arrives as q(v, k).
        swap: dict[sympy.Symbol, sympy.Expr] = {}
        conditions = [transition.guard.xreplace(source)]
        indices = {i: _moved(span, source) for i, span in transition.indices.items()}
        for variable, update in transition.updates.items():
            if update in indices and variable in unknown:
                conditions += within(update, indices.pop(update))
                swap |= {update: variable, source[variable]: update}
            elif not self._is_shift(variable, update):
                conditions.append(sympy.Eq(variable, update.xreplace(source)))
        spans = {variable: _moved(span, source) for variable, span in self._ranges.items()}
        if not zero_outside:
            conditions += [c for x, span in spans.items() for c in within(source[x], span)]
        limits = {source[variable]: spans[variable] for variable in unknown} | indices
        limits = {swap.get(i, i): _moved(span, swap) for i, span in limits.items()}
        possible = decided(sympy.And(*conditions).xreplace(swap), {**self._ranges, **limits})
        flow = (transition.rate * here).xreplace(source).xreplace(swap)
        return _summed(flow * indicator(possible), limits)

    def _sources(
        self, transition: _Transition
    ) -> tuple[dict[sympy.Symbol, sympy.Expr], list[sympy.Symbol]]:
        """Each variable before the transition, and those for which that is a new symbol."""
        source, unknown = {}, []
        parts = (transition.guard, transition.rate, *transition.updates.values())
        everything = sympy.Tuple(*parts, *transition.indices.items(), *self._ranges.items())
        taken = {str(symbol) for symbol in everything.atoms(sympy.Symbol)}
        for variable in self.variables:
            update = transition.updates.get(variable, variable)
            if self._is_shift(variable, update):
                source[variable] = 2 * variable - update
            elif (required := self._required_value(transition.guard, variable)) is not None:
                source[variable] = required
            else:
                taken.add(name := fresh_name(str(variable), taken))
                source[variable] = sympy.Symbol(name, integer=variable.is_integer)
                unknown.append(variable)
        return source, unknown

    def _is_shift(self, variable: sympy.Symbol, update: sympy.Expr) -> bool:
        return not (update - variable).has(*self.variables)

    def _required_value(self, guard: sympy.Basic, variable: sympy.Symbol) -> sympy.Expr | None:
        for part in sympy.And.make_args(guard):
            if part.is_Equality and part.lhs == variable and not part.rhs.has(*self.variables):
                return part.rhs
        return None


def _moved(
    span: tuple[sympy.Expr, sympy.Expr], values: Mapping[sympy.Symbol, sympy.Expr]
) -> tuple[sympy.Expr, sympy.Expr]:
    return span[0].xreplace(values), span[1].xreplace(values)


def _summed(term: sympy.Expr, ranges: Ranges) -> sympy.Expr:
    limits = [(index, *span) for index, span in reversed(list(ranges.items()))]
    return sympy.Sum(term, *limits) if limits and term != 0 else term
