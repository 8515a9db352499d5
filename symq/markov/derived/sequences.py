"""A chain with one counter as a sequence of probabilities for each phase, and their equations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import sympy

from symq.errors import NoMethodError
from symq.markov.derived.algebra import Algebra
from symq.markov.derived.argument import Argument, Line, combination, sides, text
from symq.markov.derived.flows import Cell, Flows
from symq.markov.derived.system import Equation, Form, agree, row_of, stated, summed

BALANCE = "the balance equations"
MOMENTS = 'Tweedie\'s theorem, in "The existence of moments for stationary Markov chains"'


class Place(NamedTuple):
    """A state, or all states of a phase with a high level, which is then in terms of n."""

    phase: int
    level: Any


class Series(NamedTuple):
    """The `unknown` is the sum of `weight` times the probabilities of a phase, from `start` on."""

    unknown: sympy.Symbol
    phase: int
    weight: sympy.Expr
    start: int


class Sequences:
    """The counter `n` gives the level, and the other variables the phase.

    `rows` has the jumps from each state below the level `high`, and `tails` those from there on.
    A phase with a tail has all levels from its `first`.
    """

    def __init__(self, flows: Flows, algebra: Algebra, argument: Argument, z: sympy.Symbol) -> None:
        ((self._counter, threshold),) = flows.thresholds.items()
        self.algebra, self.argument, self.z = algebra, argument, z
        self.n, self._variables = flows.variables[self._counter], flows.variables
        self._phases = sorted({self._others(cell) for cell in flows.jumps})
        self.rows: dict[Place, dict[Place, sympy.Expr]] = {}
        self.tails: dict[int, dict[Place, sympy.Expr]] = {}
        self.rewards = {self._place(cell): reward for cell, reward in flows.rewards.items()}
        for cell, row in flows.jumps.items():
            jumps = {self._place(target): rate for target, rate in row.items()}
            if (source := self._place(cell)).level == self.n:
                self.tails[source.phase] = jumps
            else:
                self.rows[source] = jumps
        self.tails = dict(sorted(self.tails.items()))
        self.shifts = [self.shift(target) for row in self.tails.values() for target in row]
        self.high = threshold - min([0, *filter(None, self.shifts)])
        for source in (Place(j, k) for j in self.tails for k in range(threshold, self.high)):
            self.rows[source] = self.jumps(source)
            self.rewards[source] = self.rewards[Place(source.phase, self.n)].subs(
                self.n, source.level
            )
        self.rows = dict(sorted(self.rows.items(), key=lambda item: item[0][::-1]))
        self.first = {phase: self._first(phase) for phase in self.tails}
        self.ranks: dict[sympy.Expr, tuple[int, int]] = {}
        self.series: dict[tuple[int, sympy.Expr], Series] = {}
        self.starts: dict[int, int] = {}  # from where the general balance equation holds
        self.recurrences: dict[int, Line] = {}
        self.boundary: dict[Place, Line] = {}
        self._p, self._g = argument.fresh("p", "q", "u"), argument.fresh("G", "F", "H")
        self._m, self._s = argument.fresh("M", "N", "W"), argument.fresh("S", "T", "U")
        self._order = 1
        self._finite = Line("cite", self._finite_moments, MOMENTS)

    @cached_property
    def rates(self) -> list[sympy.Expr]:
        """Those at high levels."""
        return [rate for row in self.tails.values() for rate in row.values()]

    def shift(self, target: Place) -> int | None:
        """How far a jump from a high level rises; None if it leads to a fixed level."""
        if isinstance(target.level, int):
            return None
        if not (shift := target.level - self.n).is_Integer:
            raise NoMethodError(f"a formula needs jumps that add to {self.n} or reset it; use eval")
        return int(shift)

    def jumps(self, source: Place) -> dict[Place, sympy.Expr]:
        return self.rows[source] if source in self.rows else self.general_jumps(source)

    def general_jumps(self, source: Place) -> dict[Place, sympy.Expr]:
        """Those that the rules of the high levels would give."""
        row: dict[Place, sympy.Expr] = {}
        for target, rate in self.tails[source.phase].items():
            if (shift := self.shift(target)) is not None:
                target = Place(target.phase, source.level + shift)
            row[target] = row.get(target, 0) + rate.subs(self.n, source.level)
        return row

    def p(self, place: Place) -> sympy.Symbol:
        unknown = sympy.Symbol(f"{self._p}{self._index(place.phase)}({text(place.level)})")
        self.ranks[unknown] = 0, int(sympy.S(place.level).subs(self.n, 0))
        return unknown

    def transform(self, phase: int, order: int = 0) -> sympy.Symbol:
        """The generating function of a phase at z, or a derivative."""
        name = f"{self._g}{self._index(phase)}({self.z})"
        more = f", {order}" if order > 1 else ""
        return sympy.Symbol(f"Derivative({name}, {self.z}{more})" if order else name)

    def moment(self, phase: int, order: int) -> sympy.Symbol:
        if (key := (phase, self.n**order)) not in self.series:
            self.finite_moments_to(order)
            unknown = sympy.Symbol(f"{self._g}{self._index(phase)}(1)")
            if order:
                name = f"{self._m}{order}{self._index(phase)}"
                unknown = self.argument.let(name, self.sum_text(*key, self.first[phase]))
                self.argument.notation[name] = (
                    rf"{self._m[0]}{self._subscript(phase)}^{{({order})}}"
                )
            self.series[key] = Series(unknown, *key, self.first[phase])
            self.ranks[unknown] = 1 + order, 0
        return self.series[key].unknown

    def sum_text(self, phase: int, weight: sympy.Expr, start: int) -> str:
        term = combination({self.p(Place(phase, self.n)): weight})
        return f"Sum({term}, ({self.n}, {start}, oo))"

    def total(self, phase: int, weight: sympy.Expr, start: int) -> Form:
        """The sum of `weight` times the probabilities of a phase, from the level `start` on."""
        n, z = self.n, self.z
        plain, varying = self.parts(weight)
        if not plain.is_polynomial(n):
            return {self._other_series(phase, plain, start): sympy.S.One}
        low = range(self.first[phase], start)
        terms = [(self.p(Place(phase, level)), -weight.subs(n, level)) for level in low]
        terms += [(self.moment(phase, k), c) for (k,), c in sympy.Poly(plain, n).terms() if c != 0]
        order = 0
        while varying != 0:  # Newton's series has the falling powers, which derivatives give
            factor = varying.subs(n, 0) * z**order / sympy.factorial(order)
            terms.append((self.transform(phase, order), factor))
            varying, order = sympy.expand(varying.subs(n, n + 1) - varying), order + 1
        return summed(terms)

    def parts(self, weight: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """(a, b) such that the weight is a + b z^n."""
        n, z, power = self.n, self.z, sympy.Dummy()
        powers = (x for x in weight.atoms(sympy.Pow) if x.base == z and (x.exp - n).is_Integer)
        whole = weight.xreplace({x: power * z ** (x.exp - n) for x in powers})
        a, b = whole.subs(power, 0), whole.diff(power)
        if b.has(power) or any(x.exp.has(n) for x in whole.atoms(sympy.Pow, sympy.exp)):
            raise NoMethodError(
                f"a formula takes {n} in an exponent only with a new symbol as the base and no "
                f"factor, as in {z}^({n} + 1); use generating_function, or eval"
            )
        return self.algebra.tidy(a), self.algebra.tidy(b)

    def mean_text(self, values: Mapping[Place, sympy.Expr]) -> str:
        """The sum that defines the mean. Each series starts as low as its term allows."""
        starts, series = {}, []
        for phase, first in self.first.items():
            weight, start = values[Place(phase, self.n)], self.high
            while start > first and agree(
                self.algebra,
                {self.n: weight.subs(self.n, start - 1)},
                {self.n: values[Place(phase, start - 1)]},
            ):
                start -= 1
            starts[phase] = start
            if weight != 0:
                series.append(sympy.Symbol(self.sum_text(phase, weight, start)))
        low = (x for x in self.rows if x.level < starts.get(x.phase, self.high) and values[x] != 0)
        terms = {self.p(place): values[place] for place in low}
        return str(combination(terms | dict.fromkeys(series, sympy.S.One)))

    def mean(self, function: Callable[[Place], sympy.Expr]) -> Form:
        """That of a function, which takes states and the high levels of each phase."""
        low = ((self.p(place), function(place)) for place in self.rows)
        tails = (self.total(j, sympy.S(function(Place(j, self.n))), self.high) for j in self.tails)
        return summed([*(term for tail in tails for term in tail.items()), *low])

    def weighted(self, phase: int, weight: Callable[[Any], sympy.Expr]) -> Form:
        """The balance equations of a phase, each times the weight of its level, and summed."""

        def own(place: Place) -> sympy.Expr:
            is_below = isinstance(place.level, int) and place.level < self.first[phase]
            return weight(place.level) if place.phase == phase and not is_below else sympy.S.Zero

        def change(source: Place) -> sympy.Expr:
            jumps = self.jumps(source).items()
            return sympy.Add(*(rate * (own(target) - own(source)) for target, rate in jumps))

        return self.mean(change)

    def lines_of(self, phase: int) -> list[Line]:
        """The balance equations that `weighted` adds up."""
        low = range(self.first[phase], self.starts[phase])
        return [*(self.boundary[Place(phase, level)] for level in low), self.recurrences[phase]]

    def introduce(self) -> None:
        """Name the probabilities, and cite their balance equations."""
        argument, n, z = self.argument, self.n, self.z
        names = [f"{self._p}{self._index(phase)}" for phase in range(len(self._phases))]
        meanings = (f"`{name}({n})`{self._meaning(j)}" for j, name in enumerate(names))
        argument.remark(
            f"The long-run probability that the counter is `{n}` is {'; '.join(meanings)}."
        )
        argument.given(f"{', '.join(names)} function")
        for phase, first in self.first.items():
            argument.given(f"{self.p(Place(phase, n))} >= 0 for {n} in {first}..oo")
        argument.given(f"{self.mean_text(dict.fromkeys(self.rewards, sympy.S.One))} = 1")
        for phase, first in self.first.items():
            argument.let(str(self.transform(phase)), self.sum_text(phase, z**n, first))
        self.starts = {phase: self._start(phase) for phase in self.tails}
        for place in self.states(range(self.top)):
            if place.level < self.starts.get(place.phase, self.top):
                statement = partial(self.balance_text, self._balance(place), self.p(place))
                self.boundary[place] = argument.cite(statement, BALANCE, is_shown=True)
        for phase, start in self.starts.items():
            here = Place(phase, n)
            equation = self.balance_text(self.general_balance(here), self.p(here))
            span = f"for {n} in {start}..oo"
            self.recurrences[phase] = argument.cite(f"{equation} {span}", BALANCE, is_shown=True)
        argument.add(self._finite)

    def finite_moments_to(self, order: int) -> Line:
        """The one line that says so, for the highest order that any step needs."""
        self._order = max(self._order, order)
        return self._finite

    def _finite_moments(self) -> str:
        sums = (self.sum_text(j, self.n**self._order, first) for j, first in self.first.items())
        return " and ".join(f"{total} < oo" for total in sums)

    @cached_property
    def top(self) -> int:
        """A level from which on all jumps into a state follow the rules of the high levels."""
        rows = (*self.rows.values(), *self.tails.values())
        levels = (target.level for row in rows for target in row if isinstance(target.level, int))
        return max(self.high + max([0, *filter(None, self.shifts)]), max(levels, default=0) + 1)

    def states(self, levels: range) -> Iterator[Place]:
        for place in (Place(j, level) for level in levels for j in range(len(self._phases))):
            if place in self.rows or (place.level >= self.high and place.phase in self.tails):
                yield place

    def balance(self, place: Place) -> Equation:
        form = self._balance(place)
        if (line := self.boundary.get(place)) is None:
            statement, at = (
                partial(self.balance_text, form, self.p(place)),
                f"{self.n} = {place.level}",
            )
            line = self.argument.step(
                statement, f"Take `{at}` in {{0}}.", [self.recurrences[place.phase]], at
            )
        return Equation(row_of(form, self.algebra), (line,))

    def general_balance(self, place: Place) -> Form:
        terms = [(self.p(place), sympy.Add(*self.general_jumps(place).values()))]
        for source, rate in self._general_sources(place):
            terms.append((self.p(source), -rate))
        return summed(terms)

    def balance_text(self, form: Form, left: sympy.Expr) -> str:
        terms = {x: tidy for x, c in form.items() if (tidy := self.algebra.tidy(c)) != 0}
        return sides(terms, [left])

    def normalisation(self) -> Equation:
        form = self.mean(lambda _: sympy.S.One)
        row = row_of(form | {sympy.S.One: -sympy.S.One}, self.algebra)
        statement = partial(stated, row, form, self.algebra)
        return Equation(
            row, (self.argument.late_step(statement, "The probabilities add up to 1."),)
        )

    def _general_sources(self, place: Place) -> Iterator[tuple[Place, sympy.Expr]]:
        for phase, row in self.tails.items():
            for target, rate in row.items():
                if target.phase == place.phase and (shift := self.shift(target)) is not None:
                    yield Place(phase, place.level - shift), rate.subs(self.n, place.level - shift)

    def _balance(self, place: Place) -> Form:
        terms = [(self.p(place), sympy.Add(*self.jumps(place).values()))]
        terms += [
            (self.p(source), -row[place]) for source, row in self.rows.items() if place in row
        ]
        sources = self._general_sources(place)
        terms += [(self.p(source), -rate) for source, rate in sources if source.level >= self.high]
        for phase, row in self.tails.items():
            if place in row:
                terms += self.total(phase, -row[place], self.high).items()
        return summed(terms)

    def _start(self, phase: int) -> int:
        place = Place(phase, self.top - 1)
        while place.level >= self.first[phase] and agree(
            self.algebra, self.general_balance(place), self._balance(place)
        ):
            place = Place(phase, place.level - 1)
        return int(place.level) + 1

    def _first(self, phase: int) -> int:
        level = self.high
        while Place(phase, level - 1) in self.rows:
            level -= 1
        return level

    def _other_series(self, phase: int, weight: sympy.Expr, start: int) -> sympy.Symbol:
        if (phase, weight) not in self.series:
            name = f"{self._s}_{len(self.series)}"
            unknown = self.argument.let(name, self.sum_text(phase, weight, start))
            self.series[phase, weight] = Series(unknown, phase, weight, start)
            self.ranks[unknown] = 1, 1
        return self.series[phase, weight].unknown

    def _others(self, cell: Cell) -> Cell:
        return (*cell[: self._counter], *cell[self._counter + 1 :])

    def _place(self, cell: Cell) -> Place:
        return Place(self._phases.index(self._others(cell)), cell[self._counter])

    def _index(self, phase: int) -> str:
        return f"_{phase}" if len(self._phases) > 1 else ""

    def _subscript(self, phase: int) -> str:
        return f"_{{{phase}}}" if len(self._phases) > 1 else ""

    def _meaning(self, phase: int) -> str:
        pairs = zip(self._others(self._variables), self._phases[phase], strict=True)
        words = " and ".join(f"`{variable} = {value}`" for variable, value in pairs)
        return f" with {words}" if words else ""
