"""The equations of the generating functions, and their solution where it is of first order."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial, reduce

import sympy

from symq.markov.derived.algebra import Poly, coefficients
from symq.markov.derived.argument import Line, text
from symq.markov.derived.sequences import Place, Sequences
from symq.markov.derived.system import ONE, Equation, Row, System, row_of, stated
from symq.numeric.rational_functions import generators_of

_INTEGRATING_FACTOR = "the theorem of the integrating factor, for the linear equation {0}"
KIND = 100  # in `Ranks`; above any moment


class Transforms:
    """Each phase's balance equations times z^n, and summed. The rates must be polynomials in n."""

    def __init__(
        self, sequences: Sequences, definitions: list[tuple[sympy.Symbol, sympy.Expr]]
    ) -> None:
        self._definitions = definitions
        self._sequences, self._algebra = sequences, sequences.algebra
        self.has_negative_z = False
        n, z = sequences.n, sequences.z
        self._orders = range(max(sympy.degree(rate, n) for rate in sequences.rates) + 1)
        self._unknowns = {
            sequences.transform(j, k): (KIND + k, 0) for k in self._orders for j in sequences.tails
        }
        sequences.ranks.update(self._unknowns)
        self._equations: list[Equation] = []
        for phase in sequences.tails:
            row = row_of(sequences.weighted(phase, lambda level: z**level), self._algebra)
            common = reduce(Poly.gcd, row.values())
            if self._algebra.sign(common):
                row = {unknown: c / common for unknown, c in row.items()}
            why = f"Multiply {{all}} by `{z}^{n}`, and sum over `{n}`."
            self._equations.append(self._stated(row, why, tuple(sequences.lines_of(phase))))
            self._equations[-1].sources[0].is_shown = True

    @cached_property
    def solved(self) -> dict[sympy.Expr, Equation]:
        """Each unknown function that the equations fix, with one that has no other such unknown."""
        system = System(self._algebra, self._sequences.ranks)
        for equation in self._equations:
            system.add(equation)
        solved = {x: system.value(x) for x in self._unknowns if x in system}
        for unknown, (row, sources) in solved.items():
            if len(sources) > 1:
                solved[unknown] = self._stated(row, f"Solve {{all}} for `{unknown}`.", sources)
        return solved

    def integrated(self) -> Iterator[Equation]:
        """Where the equations come down to G' = r G: the generating functions, and then G(0)."""
        sequences, z = self._sequences, self._sequences.z
        slopes = {x for row, _ in self._equations for x in row if sequences.ranks[x][0] > KIND}
        phase = next((j for j in sequences.tails if slopes == {sequences.transform(j, 1)}), None)
        if phase is None:
            return
        function, slope = sequences.transform(phase), sequences.transform(phase, 1)
        sequences.ranks[function] = KIND - 1, 0  # so that the others are written in terms of it
        solved = dict(self.solved)
        if slope not in solved or solved[slope].row.keys() != {slope, function}:
            return
        row, sources = solved.pop(slope)
        growth = self._growth(-row[function], row[slope])
        total = sequences.moment(phase, 0)
        yield from solved.values()
        ends = {function: z}
        if sequences.first[phase] == 0:
            ends[sequences.p(Place(phase, 0))] = sympy.S.Zero
        if growth.has(sympy.Integral):
            for unknown, end in ends.items():
                yield self._named(unknown, growth.subs(z, end), total, sources)
            return
        statement = f"{function} = {total}*({text(growth)}) for {z} real if 0 <= {z} <= 1"
        line = sequences.argument.step(statement, f"Integrate {{0}} from 1 to `{z}`.", sources)
        yield self._multiple(function, growth, total, line)
        for empty in list(ends)[1:]:
            statement, at = f"{empty} = {total}*({text(growth.subs(z, 0))})", f"{z} = 0"
            start = sequences.argument.step(statement, f"Take `{at}` in {{0}}.", [line], at)
            yield self._multiple(empty, growth.subs(z, 0), total, start)

    def _named(
        self, left: sympy.Expr, factor: sympy.Expr, right: sympy.Expr, sources: tuple[Line, ...]
    ) -> Equation:
        """The checker solves the equation only in closed form, so cite it and name the factor."""
        argument = self._sequences.argument
        name = sympy.Symbol(argument.fresh("A", "B", "C"))
        self._definitions.append((name, factor))
        self._algebra.extend(name, is_positive=True)
        words = f"Write `{name}` for `{text(factor)}`."
        argument.add(Line("remark", words, defines=name.name, is_late=True))
        line = Line("cite", f"{left} = {name}*{right}", _INTEGRATING_FACTOR, sources, is_late=True)
        return self._multiple(left, name, right, argument.add(line))

    def _multiple(
        self, left: sympy.Expr, factor: sympy.Expr, right: sympy.Expr, line: Line
    ) -> Equation:
        for part, _ in generators_of(factor):
            if not part.is_Symbol:
                self._algebra.extend(part, is_positive=True)
        return Equation(row_of({left: ONE, right: -factor}, self._algebra), (line,))

    def _growth(self, top: Poly, bottom: Poly) -> sympy.Expr:
        """The exponential of the integral of top/bottom from 1 to z, by partial fractions."""
        algebra, z, place = self._algebra, self._sequences.z, self._algebra.z
        factors = [(f, power) for f, power in bottom.factor()[1] if f.degrees()[place] > 0]
        if any(f.degrees()[place] * power > 1 for f, power in factors):
            t = sympy.Symbol(self._sequences.argument.fresh("t", "u", "x"))
            return sympy.exp(-sympy.Integral(algebra.quotient(top, bottom).subs(z, t), (t, z, 1)))
        whole, _, scale = algebra.divide(top, bottom, place)
        terms = enumerate(coefficients(whole, place), 1)
        area = sympy.Add(*(algebra.quotient(c, k * scale) * (z**k - 1) for k, c in terms))
        growth = sympy.exp(algebra.tidy(area))
        residue = algebra.quotient(top, bottom.derivative(place))
        for factor, _ in factors:
            constant, slope = coefficients(factor, place)
            power = algebra.tidy(residue.subs(z, algebra.quotient(-constant, slope)))
            ratio = algebra.quotient(factor, constant + slope)
            growth *= (1 / ratio) ** -power if power.could_extract_minus_sign() else ratio**power
        return growth

    def _stated(self, row: Row, why: str, sources: tuple[Line, ...]) -> Equation:
        line = self._sequences.argument.step(partial(self._statement, row), why, sources)
        return Equation(row, (line,))

    def _statement(self, row: Row) -> str:
        z = self._sequences.z
        span = f"-1 < {z} < 1 and {z} != 0" if self.has_negative_z else f"0 < {z} < 1"
        return f"{stated(row, self._unknowns, self._algebra)} for {z} real if {span}"
