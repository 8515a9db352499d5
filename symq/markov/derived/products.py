"""Birth and death: the flows across a cut between two levels balance, which gives a product.

So it is with phases too, if the equations fix the shares of the phases within each level.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import sympy

from symq.markov.derived.algebra import coefficients
from symq.markov.derived.argument import Line, combination, sides, text
from symq.markov.derived.sequences import Place, Sequences, Series
from symq.markov.derived.system import ONE, Equation, Form, System, agree, row_of, stated, summed

_GAUSS = "Gauss's theorem on the convergence of the hypergeometric series, for {all}"
_ELEMENTARY = (sympy.exp, sympy.log, sympy.besseli)


class Product:
    """From the level `start` on, p(n + 1) = `ratio` p(n) in one `phase`.

    `shares` has the probability of each phase as a multiple of that one, and the lines that say so.
    """

    def __init__(
        self,
        sequences: Sequences,
        phase: int,
        shares: dict[int, tuple[sympy.Expr, tuple[Line, ...]]],
        cut: Line,
        start: int,
    ) -> None:
        self._sequences, self._algebra, self._phase, self._shares = (
            sequences,
            sequences.algebra,
            phase,
            shares,
        )
        n, argument = sequences.n, sequences.argument
        flows = _general_cut(sequences, n)
        up, down = (
            sympy.Add(
                *(
                    flows.get(sequences.p(Place(j, m)), 0) * x.subs(n, m)
                    for j, (x, _) in shares.items()
                )
            )
            for m in (n, n + 1)
        )
        self._ratio = self._algebra.tidy(-up / down)
        self._start = self._regular(self._ratio, start)
        self._index = sympy.Symbol(argument.fresh("k", "j", "i"))
        self._first, here = sequences.p(Place(phase, self._start)), sequences.p(Place(phase, n))
        span = f"for {n} in {self._start}..oo"
        self._recurrence = cut
        if len(shares) > 1:
            following = f"{sequences.p(Place(phase, n + 1))} = {combination({here: self._ratio})}"
            lines = [cut, *(line for _, own in shares.values() for line in own)]
            self._recurrence = argument.step(f"{following} {span}", "Put {rest} into {0}.", lines)
        statement = f"{here} = {self._first}*({text(self._term())}) {span}"
        self._line = argument.step(
            statement, "Induction on {0} gives a product.", [self._recurrence]
        )
        self._line.is_shown = True

    def moment_equation(self, order: int) -> Equation:
        """The recurrence without its denominator, times n^order, and summed."""
        sequences, n = self._sequences, self._sequences.n
        up, down = map(self._algebra.expression, self._algebra.fraction(self._ratio))
        above = sequences.total(self._phase, (n**order * down).subs(n, n - 1), self._start + 1)
        below = sequences.total(self._phase, -(n**order) * up, self._start)
        row = row_of(summed([*above.items(), *below.items()]), self._algebra)
        weight, growth = (
            self._algebra.tidy(n**order * down),
            max(sympy.degree(x, n) for x in (up, down)),
        )
        why = f"Sum {{0}} over `{n}`, with the coefficient `{text(weight)}` at level `{n + 1}`."
        uses = [self._recurrence, sequences.finite_moments_to(order + growth)]
        return Equation(
            row, (sequences.argument.step(partial(stated, row, (), self._algebra), why, uses),)
        )

    def sum_of(self, series: Series) -> Equation:
        """The series as a multiple of the first probability of the product."""
        sequences, n, z = self._sequences, self._sequences.n, self._sequences.z
        share, lines = self._shares[series.phase]
        base = z if series.weight.has(z) else ONE
        weight = self._algebra.tidy(series.weight.xreplace({z**n: ONE}) * share)
        begin = self._regular(weight, max(self._start, series.start))
        form = {
            sequences.p(Place(series.phase, level)): series.weight.subs(n, level)
            for level in range(series.start, begin)
        }
        head = base**begin * sympy.Mul(*(self._ratio.subs(n, k) for k in range(self._start, begin)))
        total = self._algebra.tidy(head * self._sum(weight, base, begin))
        form = summed([(series.unknown, -ONE), *form.items(), (self._first, total)])
        statement = sides(form, [series.unknown]) + f" for {z} real if 0 < {z} < 1" * (base == z)
        uses = (self._line, *lines)
        if any(len(part.ap) > 1 for part in total.atoms(sympy.hyper)):  # beyond the checker's rules
            line = sequences.argument.add(Line("cite", statement, _GAUSS, uses))
        else:
            line = sequences.argument.step(statement, "Sum the series by {all}.", uses)
        return Equation(row_of(form, self._algebra), (line,))

    def _term(self) -> sympy.Expr:
        """p(n) over the first probability."""
        n, k = self._sequences.n, self._index
        if (parts := self._parameters(self._ratio, self._start)) is None:
            return sympy.Product(self._ratio.subs(n, k), (k, self._start, n - 1))
        above, below = (
            sympy.Mul(*(_gamma(a + n - self._start) / sympy.gamma(a) for a in group))
            for group in parts[:2]
        )
        return parts[2] ** (n - self._start) * above / below

    def _sum(self, weight: sympy.Expr, base: sympy.Expr, begin: int) -> sympy.Expr:
        """That of weight(n) base^n p(n) from `begin` on, over base^begin p(begin)."""
        n, k = self._sequences.n, self._index
        if (parts := self._parameters(self._ratio * weight.subs(n, n + 1) / weight, begin)) is None:
            term = sympy.Product(base * self._ratio.subs(n, k), (k, begin, n - 1))
            self._algebra.extend(
                total := sympy.Sum(weight * term, (n, begin, sympy.oo)), is_positive=weight == 1
            )
            return total
        series = _closed(sympy.hyper([1, *parts[0]], parts[1], base * parts[2]))
        if isinstance(series, sympy.hyper | sympy.exp) or (
            series.is_Pow and not series.exp.is_Integer
        ):
            self._algebra.extend(series, is_positive=True)
        return weight.subs(n, begin) * series

    def _parameters(
        self, ratio: sympy.Expr, begin: int
    ) -> tuple[list[sympy.Expr], list[sympy.Expr], sympy.Expr] | None:
        """a, b and x such that the ratio at begin + m is x (a1 + m) ... / ((b1 + m) ...)."""
        algebra, place = self._algebra, self._algebra.place(self._sequences.n)
        top, bottom = algebra.fraction(ratio)
        groups: tuple[list[sympy.Expr], ...] = [], []
        for side, group in zip((top, bottom), groups, strict=True):
            for factor, power in side.factor()[1]:
                constant, *slope = coefficients(factor, place)
                if len(slope) > 1:
                    return None
                if slope:
                    group += [algebra.quotient(constant + begin * slope[0], slope[0])] * int(power)
        scale = algebra.quotient(coefficients(top, place)[-1], coefficients(bottom, place)[-1])
        return groups[0], groups[1], scale

    def _regular(self, function: sympy.Expr, level: int) -> int:
        """The first level from this one on, beyond which no factor of a quotient vanishes."""
        algebra, place = self._algebra, self._algebra.place(self._sequences.n)
        factors = [f for side in algebra.fraction(function) for f, _ in side.factor()[1]]
        for level in range(level, max(level, self._sequences.top) + 2):  # noqa: B020
            moved = algebra.variable(place) + level, algebra.one
            columns = (
                coefficients(algebra.substituted(f, place, *moved)[0], place) for f in factors
            )
            signs = ({algebra.sign(c) for c in column} for column in columns if column[1:])
            if all(each in ({1}, {-1}) for each in signs):
                break
        return level


def product_of(sequences: Sequences) -> Product | None:
    """The product, if the chain has one."""
    if not set(sequences.shifts) <= {-1, 0, 1}:
        return None
    n, argument, algebra = sequences.n, sequences.argument, sequences.algebra
    start = sequences.top
    while start > max(sequences.first.values()) and agree(
        algebra, _general_cut(sequences, start - 1), _cut(sequences, start - 1)
    ):
        start -= 1
    flows, here = _general_cut(sequences, n), {j: sequences.p(Place(j, n)) for j in sequences.tails}
    above = [unknown for unknown in flows if unknown not in here.values()]
    cut = argument.step(
        f"{sides({x: algebra.tidy(c) for x, c in flows.items()}, above)} for {n} in {start}..oo",
        f"Add the balance equations up to the level `{n}`: the flows across a cut are equal.",
        [*sequences.boundary.values(), *sequences.recurrences.values()],
    )
    if (system := _within_level(sequences, cut)) is None:
        return None
    (phase,) = (j for j, unknown in here.items() if unknown not in system)
    shares = {phase: (ONE, tuple[Line, ...]())}
    for j in (j for j in here if j != phase):
        row, sources = system.value(here[j])
        starts = (
            sequences.starts[i] for i, line in sequences.recurrences.items() if line in sources
        )
        start = max(start + (cut in sources), *starts)
        share = algebra.quotient(-row.get(here[phase], algebra.one * 0), row[here[j]])
        statement = f"{here[j]} = {combination({here[phase]: share})} for {n} in {start}..oo"
        shares[j] = share, (argument.step(statement, "Solve {all} within one level.", sources),)
    if not all(share for share, _ in shares.values()):
        return None
    return Product(sequences, phase, shares, cut, start)


def _within_level(sequences: Sequences, cut: Line) -> System | None:
    """The equations of one level, if they fix its probabilities up to a factor."""
    n = sequences.n
    ranks = {sequences.p(Place(j, n + d)): (abs(d), j) for j in sequences.tails for d in (-1, 0, 1)}
    system = System(sequences.algebra, ranks)
    forms = [(sequences.general_balance(Place(j, n)), x) for j, x in sequences.recurrences.items()]
    for form, line in [
        *forms,
        (_general_cut(sequences, n), cut),
        (_general_cut(sequences, n - 1), cut),
    ]:
        system.add(Equation(row_of(form, sequences.algebra), (line,)))
    free = [j for j in sequences.tails if sequences.p(Place(j, n)) not in system]
    return system if len(free) == 1 else None


def _general_cut(sequences: Sequences, level: Any) -> Form:
    """The flow up from this level, less the flow down to it, by the rules of the high levels."""
    return summed(
        (sequences.p(Place(phase, at)), shift * rate.subs(sequences.n, at))
        for phase, row in sequences.tails.items()
        for target, rate in row.items()
        if (shift := sequences.shift(target))
        for at in [level + int(shift < 0)]
    )


def _cut(sequences: Sequences, level: int) -> Form:
    return summed(_crossings(sequences, level))


def _crossings(sequences: Sequences, level: int) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    for source in sequences.states(range(sequences.top + 1)):
        for target, rate in sequences.jumps(source).items():
            if direction := int(target.level > level) - int(source.level > level):
                yield sequences.p(source), direction * rate


def _gamma(argument: sympy.Expr) -> sympy.Expr:
    is_whole = len(argument.free_symbols) == 1 and argument.as_coeff_Add()[0].is_Integer
    return sympy.factorial(argument - 1) if is_whole else sympy.gamma(argument)


def _closed(series: sympy.hyper) -> sympy.Expr:
    """In commoner functions, where it is one of them."""
    if not series.bq and len(series.ap) == 1:
        return sympy.together(1 - series.argument) ** -series.ap[0]
    if all(parameter.is_Integer for parameter in (*series.ap, *series.bq)):
        x = sympy.Dummy(positive=True)
        closed = sympy.hyperexpand(sympy.hyper(series.ap, series.bq, x))
        is_common = all(isinstance(f, _ELEMENTARY) for f in closed.atoms(sympy.Function))
        if is_common and all(power.exp.is_Integer for power in closed.atoms(sympy.Pow)):
            return closed.subs(x, series.argument)
    return series
