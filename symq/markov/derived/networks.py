"""Several counters whose customers move independently, so that the equations of moments close."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import combinations_with_replacement, product

import sympy

from symq.errors import NoMethodError
from symq.markov.derived.algebra import Poly
from symq.markov.derived.argument import Line, combination, text
from symq.markov.derived.flows import Cell
from symq.markov.derived.method import Method
from symq.markov.derived.sequences import MOMENTS
from symq.markov.derived.setting import Setting
from symq.markov.derived.system import ONE, Equation, Form, agree, row_of, stated, summed
from symq.numeric.graphs import leading_to

_BALANCE = "the balance equations, as rate conservation: no mean changes in the long run"


class Network(Method):
    """A phase is a cell in which all counters are large. Its rules must hold in the others too."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._flows = flows = setting.flows
        self._counters = [flows.variables[place] for place in flows.thresholds]
        self._phases = sorted({self._phase(cell) for cell in flows.jumps}, key=str)
        self._names = " and ".join(map(str, self._counters))
        self._lines: dict[Cell, Line] = {}
        self._exponents = [setting.argument.fresh("i", "k", "l", "m", "r") for _ in self._counters]
        self._order = 0
        for cell, row in flows.jumps.items():
            if self._phase(cell) not in flows.jumps or not agree(
                self.setting.algebra, self._moved(cell), row
            ):
                raise self._unclosed("an event has other rules where one of them is small")

    def falling_speeds(self) -> Iterable[Poly]:
        """None is needed, as long as every customer can leave."""
        homes = list(product(self._phases, self._counters))
        edges: list[list[int]] = [[] for _ in range(len(homes) + 1)]
        for place, (phase, counter) in enumerate(homes):
            for target, rate in self._flows.jumps[phase].items():
                for home in self._next_homes(phase, counter, target, rate):
                    edges[place].append(homes.index(home) if home else len(homes))
        if len(leading_to([len(homes)], edges)) < len(edges):
            raise self._unclosed(
                "some customers never leave at a rate that grows with their number"
            )
        return ()

    def introduce(self) -> None:
        argument = self.setting.argument
        argument.remark("The variables are random, and have their long-run law.")
        others = [x for x in self._flows.variables if x not in self._counters]
        argument.given(f"{', '.join(map(str, self._counters))} integer random")
        if others:
            argument.given(f"{', '.join(map(str, others))} real random")
        if len(self._phases) > 1:
            argument.given(f"{combination(self._mean(dict.fromkeys(self._phases, ONE)))} = 1")
        weight = sympy.Mul(
            *(x ** sympy.Symbol(k) for x, k in zip(self._counters, self._exponents, strict=True))
        )
        spans = ", ".join(f"{exponent} in 0..oo" for exponent in self._exponents)
        for phase in self._phases:
            changes = {self._indicator(x): c for x, c in self._changes(phase, weight).items() if c}
            statement = f"E[{combination(changes)}] = 0 for {spans}"
            self._lines[phase] = argument.cite(statement, _BALANCE, is_shown=True)
        self._finite = argument.cite(self._finite_moments, MOMENTS)

    def target(self) -> tuple[Form, str]:
        rewards = {phase: self._flows.rewards[phase] for phase in self._phases}
        for cell, reward in self._flows.rewards.items():
            general = rewards[self._phase(cell)]
            is_moment = general.is_polynomial(*self._counters)
            if not is_moment or not agree(
                self.setting.algebra, {(): general.xreplace(self._values(cell))}, {(): reward}
            ):
                raise NoMethodError(
                    f"with {self._names} unbounded, symq has formulas for the means of polynomials "
                    "in them, and for the probabilities of the other variables; use eval"
                )
        form = self._mean(rewards)
        return form, str(combination({unknown: c for unknown, c in form.items() if c != 0}))

    def premises_of(self, unknowns: Iterable[sympy.Expr]) -> list[Line]:
        return [self._finite]

    def normalisation(self) -> Equation:
        form = self._mean(dict.fromkeys(self._phases, ONE))
        if ONE in form:
            return Equation({})
        line = self.setting.argument.late_step(
            f"{combination(form)} = 1", "The probabilities add up to 1."
        )
        return Equation(row_of(form | {ONE: -ONE}, self.setting.algebra), (line,))

    def stages(self, target: Form) -> Iterator[Iterable[Equation]]:
        for order in range(self._order + 1):
            weights = combinations_with_replacement(self._counters, order)
            yield (
                self._equation(x, sympy.Mul(*factors)) for factors in weights for x in self._phases
            )

    def _equation(self, phase: Cell, weight: sympy.Expr) -> Equation:
        row = row_of(self._mean(self._changes(phase, weight)), self.setting.algebra)
        powers = (sympy.degree(weight, counter) for counter in self._counters)
        at = ", ".join(f"{k} = {power}" for k, power in zip(self._exponents, powers, strict=True))
        statement = partial(stated, row, self._mean({phase: weight}), self.setting.algebra)
        why = f"Take the weight `{text(weight)}` in {{0}}."
        line = self.setting.argument.step(statement, why, [self._lines[phase], self._finite], at)
        return Equation(row, (line,))

    def _changes(self, phase: Cell, weight: sympy.Expr) -> dict[Cell, sympy.Expr]:
        """In each phase, the mean speed of what is `weight` in this `phase` and else 0."""

        def value(cell: Cell) -> sympy.Expr:
            return (
                weight.xreplace(self._values(cell)) if self._phase(cell) == phase else sympy.S.Zero
            )

        rows = {source: self._flows.jumps[source].items() for source in self._phases}
        return {
            source: sympy.Add(*(rate * (value(target) - value(source)) for target, rate in row))
            for source, row in rows.items()
        }

    def _mean(self, polynomials: dict[Cell, sympy.Expr]) -> Form:
        terms = []
        for phase, polynomial in polynomials.items():
            for powers, coefficient in sympy.Poly(polynomial, *self._counters).terms():
                term = sympy.Mul(*map(sympy.Pow, self._counters, powers))
                inside = combination({self._indicator(phase): term})
                unknown = ONE if str(inside) == "1" else sympy.Symbol(f"E[{inside}]")
                self.ranks[unknown], self._order = (sum(powers), 0), max(self._order, sum(powers))
                terms.append((unknown, coefficient))
        return summed(terms)

    def _finite_moments(self) -> str:
        return " and ".join(f"E[{x ** max(self._order, 1)}] < oo" for x in self._counters)

    def _next_homes(
        self, phase: Cell, counter: sympy.Symbol, target: Cell, rate: sympy.Expr
    ) -> Iterator[tuple[Cell, sympy.Symbol] | None]:
        """Where a jump can take a customer of this counter; None is outside."""
        after = self._values(target)
        shifts = {x: value - x for x, value in after.items()}
        if not rate.has(*self._counters):
            if not (after[counter].is_Integer or shifts[counter].is_Integer):
                raise self._unclosed("an event does more than add to one of them, or reset it")
            yield None if after[counter].is_Integer else (self._phase(target), counter)
            return
        movers = [x for x, shift in shifts.items() if shift == -1]
        arrivals = [x for x, shift in shifts.items() if shift not in (0, -1)]
        is_single = len(movers) == 1 and [shifts[x] for x in arrivals] in ([], [1])
        if (
            not is_single
            or self._phase(target) != phase
            or sympy.cancel(rate / movers[0]).has(*shifts)
        ):
            raise self._unclosed(
                "a rate that depends on them is not that of single customers moving on"
            )
        if movers == [counter]:
            yield (phase, arrivals[0]) if arrivals else None

    def _moved(self, cell: Cell) -> dict[Cell, sympy.Expr]:
        """The jumps that the rules of its phase give in a cell."""
        values, jumps = self._values(cell), self._flows.jumps[self._phase(cell)]
        row = summed(
            (tuple(sympy.S(x).xreplace(values) for x in target), rate.xreplace(values))
            for target, rate in jumps.items()
        )
        return {target: rate for target, rate in row.items() if target != cell}

    def _values(self, cell: Cell) -> dict[sympy.Symbol, sympy.Expr]:
        return {self._flows.variables[i]: sympy.S(cell[i]) for i in self._flows.thresholds}

    def _phase(self, cell: Cell) -> Cell:
        variables = self._flows.variables
        return tuple(variables[i] if i in self._flows.thresholds else x for i, x in enumerate(cell))

    def _indicator(self, phase: Cell) -> sympy.Expr:
        pairs = zip(self._flows.variables, phase, strict=True)
        condition = " and ".join(f"{x} = {value}" for x, value in pairs if x != value)
        return sympy.Symbol(f"Indicator({condition})") if len(self._phases) > 1 else ONE

    def _unclosed(self, cause: str) -> NoMethodError:
        return NoMethodError(
            f"with {self._names} unbounded, a formula needs customers that move independently, "
            f"and here {cause}; use eval"
        )
