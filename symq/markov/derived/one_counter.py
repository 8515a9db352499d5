"""The equations of a chain with one counter, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, partial

import sympy

from symq.errors import NoMethodError
from symq.markov.derived.algebra import Poly
from symq.markov.derived.argument import Line, text
from symq.markov.derived.drift import falling_speeds
from symq.markov.derived.method import Method
from symq.markov.derived.poles import Poles
from symq.markov.derived.products import Product, product_of
from symq.markov.derived.sequences import Sequences, Series
from symq.markov.derived.setting import Setting
from symq.markov.derived.system import Equation, Form, System, row_of, stated, summed
from symq.markov.derived.transforms import KIND, Transforms

_MORE_ORDERS = 2  # the equation of a higher moment may be what fixes a lower one


class OneCounter(Method):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._sequences = Sequences(setting.flows, setting.algebra, setting.argument, setting.z)
        self._n, self.ranks = self._sequences.n, self._sequences.ranks
        self.repeats = not any(rate.has(self._n) for rate in self._sequences.rates)
        self._transforms: Transforms | None = None
        self._poles: Poles | None = None
        self.failure = (
            f"the rates depend on {self._n} in a way that gives neither closed equations for this, "
            "nor a product, nor a differential equation of first order"
        )
        if self.repeats:
            self.failure = (
                "the balance equations do not fix it; the long run may depend on the start"
            )

    def falling_speeds(self) -> Iterable[Poly]:
        return falling_speeds(self._sequences)

    def introduce(self) -> None:
        self._sequences.introduce()

    def target(self) -> tuple[Form, str]:
        sequences, z, n = self._sequences, self.setting.z, self._n
        for reward in sequences.rewards.values():
            if sequences.parts(reward)[1].has(n):
                raise NoMethodError(f"no formula covers {z}^{n} times a function of {n}; use eval")
            if self.repeats and not sequences.parts(reward)[0].is_polynomial(n):
                raise NoMethodError(
                    f"no formula covers a quotient with {n} below the line; use eval"
                )
        self.ranks.update({sequences.transform(j): (KIND, 0) for j in sequences.tails})
        return sequences.mean(sequences.rewards.__getitem__), sequences.mean_text(sequences.rewards)

    def normalisation(self) -> Equation:
        return self._sequences.normalisation()

    def premises_of(self, unknowns: Iterable[sympy.Expr]) -> list[Line]:
        has_moment = any(
            1 < self.ranks[unknown][0] < KIND - 1 for unknown in unknowns if unknown != 1
        )
        return [self._sequences.finite_moments_to(1)] if has_moment else []

    def removable(self) -> list[Poly]:
        return self._poles.parts() if self._poles else super().removable()

    def stages(self, target: Form) -> Iterator[Iterable[Equation]]:
        sequences = self._sequences
        yield map(sequences.balance, sequences.states(range(sequences.top)))
        kinds = [kind for x in target if (kind := self.ranks[x][0]) < KIND]
        orders = range(max([1, *kinds]) + _MORE_ORDERS)
        if not self.repeats and len(sequences.tails) == 1 and (product := self._product):
            yield from ([product.moment_equation(order)] for order in orders)
        elif all(rate.is_polynomial(self._n) for rate in sequences.rates):
            self._transforms = Transforms(sequences, self.setting.definitions)
            if self.repeats and self.setting.is_transform:
                yield self._transforms.solved.values()
            for order in orders:
                yield self._moment_equations(order)
                level = sequences.top + order
                yield map(sequences.balance, sequences.states(range(level, level + 1)))

    def closings(self, system: System, target: Form) -> Iterator[Equation]:
        sequences, weight = self._sequences, self.setting.z**self._n
        if self._transforms and self.repeats:
            self._poles = Poles(self.setting, self._transforms)
            yield from list(self._poles.conditions())  # all of them, to find all that is removable
        elif self._transforms:
            yield from self._transforms.integrated()
        if self.repeats or not (product := self._product):
            return
        for phase, first in sequences.first.items():
            if (function := sequences.transform(phase)) in target:
                yield product.sum_of(Series(function, phase, weight, first))
        for series in sorted(sequences.series.values(), key=lambda x: self.ranks[x.unknown]):
            # If the sum is known already, its second form would look like a contradiction.
            equation = product.sum_of(series)
            if len(system.reduced(equation.row)[0]) > 1:
                yield equation

    @cached_property
    def _product(self) -> Product | None:
        return product_of(self._sequences)

    def _moment_equations(self, order: int) -> Iterator[Equation]:
        """The sum over the phases comes first, since the moments of this order cancel from it."""
        sequences, algebra, argument = self._sequences, self.setting.algebra, self.setting.argument
        n, z = self._n, self.setting.z
        forms = {j: sequences.weighted(j, lambda k: sympy.S(k) ** order) for j in sequences.tails}
        why = f"Sum {{all}} over `{n}`, which is to let `{z}` tend to 1."
        highest = order + max(sympy.degree(rate, n) for rate in sequences.rates)
        finite = [sequences.finite_moments_to(highest)] if highest else []
        if finite:
            weight = f"Multiply {{rest}} by `{text(n**order)}`, and sum" if order else "Sum {rest}"
            why = f"{weight} over `{n}`; the sums converge by {{0}}."
        equations = []
        for phase, form in forms.items():
            if row := row_of(form, algebra):
                uses = [*finite, *sequences.lines_of(phase)]
                line = argument.step(partial(stated, row, (), algebra), why, uses)
                equations.append(Equation(row, (line,)))
        terms = (term for form in forms.values() for term in form.items())
        if len(equations) > 1 and (row := row_of(summed(terms), algebra)):
            lines = [equation.sources[0] for equation in equations]
            yield Equation(
                row, (argument.step(partial(stated, row, (), algebra), "Add {all}.", lines),)
            )
        yield from equations
