"""Means given some variables, or given none, by the tower rule.

A kernel is split as h k, and k is replaced by its mean given h and the known variables. That keeps
the mean if |h| E[|k| given those] has one, which is the case if k has one sign and the result has a
mean (Tonelli). A conditional mean exists where that of the modulus is finite almost surely.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import sympy

from symq.proof.trusted.probability import declared, events
from symq.proof.trusted.probability.domination import Domination
from symq.proof.trusted.terms import algebra, functions, origins, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    ZERO,
    ExpectationAtom,
    IsZero,
    RandomValue,
    RandomVariable,
    Term,
    Unproved,
    is_real,
    to_tree,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.origins import Conditional, Draw, Total, Variables

# From k: its mean, and a term whose multiple bounds the mean of |k|, if one is known.
Step = Callable[[Term], tuple[Term, Term | None]]


@dataclass(frozen=True)
class Conditioning:
    known: Variables
    w: Term
    inside: Context
    context: Context

    def mean(self, term: Term, *, exists: bool = False) -> Term:
        """`exists` is set where the mean is assumed to. Then so does that of one unknown part."""
        if not self.known:
            return self.context.rules.expectation(functions.as_body(term, self.w), self.context)
        parts: dict[Term, Term] = {}
        normal = events.normal_form(term, self.w, self.inside)
        for part in algebra.monomials(normal, self.inside, self.w):
            factor, kernel = self._split(part, lambda x: not self._are_known(x.variable))
            parts[kernel] = parts.get(kernel, ZERO) + functions.rebuild(factor, self.inside)
        total = parts.pop(ONE, ZERO)
        for kernel, factor in parts.items():
            if (value := self.by_steps(kernel)) is None:
                if not Domination(self.w, self.inside, self.context).is_integrable(kernel):
                    if not exists or not self.inside.holds(factor, NONZERO):
                        raise Unproved("could not show that {} is finite", self._kept(kernel))
                    exists = False
                value = self._as_variable(kernel)
            total += factor * value
        return total

    def by_steps(self, kernel: Term) -> Term | None:
        """The mean of a product, if it follows from where its variables come from."""
        if (key := ("conditioning", self._kept(kernel), self.known)) in self.context.state.busy:
            return None
        with self.context.working_on(key):
            found = map(self.context.attempt, self._attempts(kernel))
            return next((value for value in found if value is not None), None)

    def _attempts(self, kernel: Term) -> Iterator[Callable[[], Term | None]]:
        facts, values = origins.of(self.context), outcomes.values_in(kernel, self.w)
        means = [(x, y) for x in values if isinstance(y := facts.made.get(x.variable), Conditional)]
        givens = [x.given for x in facts.stated] + [given for given, _ in facts.general]
        for given in dict.fromkeys(givens):
            yield partial(self._as_assumed, kernel, given)
        for x, mean in means:
            if mean not in facts.stated and [y.given for _, y in means].count(mean.given) == 1:
                yield partial(self._by_tower, kernel, x, mean)
        for x in values:
            origin = facts.made.get(x.variable)
            first = origin.first if isinstance(origin, Draw) else x.variable
            if first.name in facts.laws:
                yield partial(self._by_law, kernel, x, first.name)
            if isinstance(origin, Total):
                yield partial(self._of_totals, kernel, origin)
            if first != x.variable and values == [x] and not self.known:
                yield partial(self.mean, kernel.xreplace({x: first(self.w)}))
            if first.name in facts.postponed:
                value = facts.postponed[first.name]
                yield lambda: self.mean(kernel.xreplace({x: value(self.w, self.inside)}))
            if self.known:
                yield partial(self._if_independent, kernel, x)
        for _, mean in means:
            yield partial(self._by_finer, kernel, mean.given)

    def _after(self, h: Term, k: Term, step: Step, rule: str, *subjects: object) -> Term | None:
        value, size = step(k)
        inside, domination = self.inside, Domination(self.w, self.inside, self.context)
        if self._kept(h * k) in list(self.context.lineage())[-1].moments and not self.known:
            self.context.moments[self._kept(h * value)] = None
        result = self.mean(h * value)
        self.context.note(rule, *subjects)

        def has_mean(term: Term) -> bool:
            return self.context.probe(lambda: self.mean(term)) is not None

        if is_real(k) and any(inside.holds(k, side) for side in (NONNEGATIVE, NONPOSITIVE)):
            return result
        if (size is not None and has_mean(h * size)) or domination.is_integrable(h * k):
            return result
        # |k| <= 1 + k^2
        return result if is_real(k) and has_mean(h) and has_mean(h * step(k**2)[0]) else None

    def _as_assumed(self, kernel: Term, given: Variables) -> Term | None:
        facts = origins.of(self.context)
        if not origins.are_known(self.known, given, self.context):
            return None
        h, k = self._split(kernel, lambda x: not origins.is_known(x.variable, given, self.context))

        def step(part: Term) -> tuple[Term, Term | None]:
            size = ONE if self._are_known(*given) else None
            if stated := facts.stated.get(Conditional(self._kept(part), given)):
                return functions.rebuild(stated.at(self.w), self.inside), size
            if (value := self.inside.attempt(lambda: general(part, self.inside))) is not None:
                return value, size
            x, *others = outcomes.values_in(part, self.w)
            if others or x.variable.signed or not x.variable.whole:
                raise Unproved("no hypothesis gives the conditional mean of {}", part)

            def weighted(j: Term, inner: Context) -> Term:
                mass = general(IsZero(x - j), inner)
                return functions.rebuild(part.xreplace({x: j}), inner) * mass

            series = partial(self.context.rules.summation, weighted, ZERO, sympy.oo)
            return outcomes.in_cases(lambda _, case: series(case), self.w, self.inside), None

        def general(part: Term, place: Context) -> Term:
            for own, instance in facts.general:
                if own == given and (value := instance(part, self.w, place)) is not None:
                    return value
            raise Unproved("no hypothesis gives the conditional mean of {}", part)

        return None if k == 1 else self._after(h, k, step, "the conditional mean assumed")

    def _by_tower(self, kernel: Term, x: RandomValue, origin: Conditional) -> Term | None:
        """E[h E[k | N]] = E[h k], if h is a function of N and the right side exists."""
        others = self.known | self._variables(kernel / x)
        if (kernel / x).has(x) or not origins.are_known(others, origin.given, self.context):
            return None
        self.context.note("the tower rule")
        return self.mean(kernel / x * origin.kernel.at(self.w))

    def _by_finer(self, kernel: Term, given: Variables) -> Term | None:
        """The same rule from right to left, where h has a conditional mean in it."""
        h, k = self._split(kernel, lambda x: not origins.is_known(x.variable, given, self.context))
        if k == 1 or given == self.known or not origins.are_known(self.known, given, self.context):
            return None
        finer = Conditioning(given, self.w, self.inside, self.context)
        return self._after(h, k, lambda part: (finer.mean(part), None), "the tower rule")

    def _if_independent(self, kernel: Term, x: RandomValue) -> Term | None:
        """The factors with x, or else all of them, are independent of the rest."""
        for h, k in (self._split(kernel, x.__eq__), (ONE, kernel)):
            groups = self._variables(k), self.known | self._variables(h)
            if origins.are_apart(groups, self.context):
                plain = Conditioning(frozenset(), self.w, self.inside, self.context)
                return self._after(h, k, lambda part: (plain.mean(part), ONE), "independence")
        return None

    def _by_law(self, kernel: Term, x: RandomValue, name: str) -> Term | None:
        """A law holds given the variables in its parameters, or given independent ones."""
        family, readings = origins.of(self.context).laws[name]
        parameters = [read(self.w, self.inside) for read in readings]
        parents = self._variables(sympy.Tuple(*parameters))
        others = self.known | (self._variables(kernel) - {x.variable})
        if parents and name != x.variable.name:  # only the first term is known to depend on them so
            return None
        if not origins.are_known(others, parents, self.context) and (
            parents or not origins.are_apart([{x.variable}, others], self.context)
        ):
            return None
        h, k = self._split(kernel, x.__eq__)

        def step(part: Term) -> tuple[Term, Term | None]:
            value, is_absolute = declared.mean(part, x, family, parameters, self.inside)
            is_fixed = self._are_known(*parents, *self._variables(part) - {x.variable})
            return value, ONE if is_absolute and is_fixed else None

        return self._after(h, k, step, "the law of {}", x)

    def _of_totals(self, kernel: Term, total: Total) -> Term | None:
        """Totals over one range, of sequences that are independent of each other and the rest."""
        made, sequences = origins.of(self.context).made, origins.variables_in(total.term)
        totals = {
            x: each
            for x in outcomes.values_in(kernel, self.w)
            if isinstance(each := made.get(x.variable), Total)
            and (each.low, each.count) == (total.low, total.count)
            and origins.variables_in(each.term) & sequences
        }
        sequences = sequences.union(*(origins.variables_in(x.term) for x in totals.values()))
        h, k = self._split(kernel, totals.__contains__)
        counted = origins.variables_in(total.count)
        rest = self.known | counted | (self._variables(kernel) - {x.variable for x in totals})
        # Terms with other indices count as the same sequence, since the range may hold them.
        if not origins.are_apart([*({x} for x in sequences), rest], self.context, by_terms=False):
            return None

        def step(part: Term) -> tuple[Term, Term | None]:
            found = self.inside.attempt(
                lambda: declared.of_totals(part, totals, self.inside, self.context)
            )
            if found is None:
                return declared.of_one_sum(part, totals, self.inside, self.context), None
            return found[0], ONE if self._are_known(*counted) else found[1]

        return self._after(h, k, step, "the terms of an iid sequence, given their number")

    def _as_variable(self, kernel: Term) -> Term:
        given = ", ".join(sorted(each.name for each in self.known))
        origin = Conditional(self._kept(kernel), self.known)
        is_signed = not outcomes.is_never_negative(
            self._kept(functions.real(kernel, self.inside)), self.context
        )
        label = f"E[{to_tree(kernel)} | {given}]"
        return origins.variable(origin, label, is_signed, False, self.context)(self.w)

    def _split(
        self, product: Term, is_chosen: Callable[[RandomValue], object]
    ) -> tuple[Term, Term]:
        """The factors without a chosen value, and those with one."""
        factors = sympy.Mul.make_args(product)
        chosen = [
            x for x in factors if any(is_chosen(y) is True for y in outcomes.values_in(x, self.w))
        ]
        return sympy.Mul(*(x for x in factors if x not in chosen)), sympy.Mul(*chosen)

    def _variables(self, term: Term) -> Variables:
        return frozenset(x.variable for x in outcomes.values_in(term, self.w))

    def _are_known(self, *variables: RandomVariable) -> bool:
        return origins.are_known(variables, self.known, self.context)

    def _kept(self, term: Term) -> ExpectationAtom:
        return ExpectationAtom.over(term, self.w)
