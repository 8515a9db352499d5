"""One form for a kernel with indicators, so that equal events have equal probabilities.

The form is a sum of products of indicators that stand inside no other function. Each step leaves
the value of the kernel as it is at every outcome.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy

from symq.proof.trusted.terms import algebra, functions, outcomes
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Binder,
    IsPositive,
    IsZero,
    Signs,
    Term,
    depends,
    free_atoms,
)
from symq.proof.trusted.terms.context import Context

MAX_NESTED = 6


def normal_form(kernel: Term, w: Term, inside: Context) -> Term:
    if not indicators(kernel, w):
        return kernel
    with inside.quietly():
        events = _Events(w, inside)
        return events.reduced(events.flattened(kernel))


def indicators(term: Term, *variables: Term) -> list[Term]:
    """The indicators that depend on one of the variables, the innermost first."""
    found = {
        each
        for each in free_atoms(term, IsPositive | IsZero)
        if any(depends(each, x) for x in variables)
    }
    return sorted(found, key=lambda each: (each.count(IsPositive) + each.count(IsZero), str(each)))


def signs_of(indicator: Term) -> Signs:
    """The signs of its argument at which an indicator is 1."""
    return POSITIVE if isinstance(indicator, IsPositive) else VANISHING


@dataclass(frozen=True)
class _Events:
    w: Term
    inside: Context

    def flattened(self, term: Term) -> Term:
        if isinstance(term, Binder) or not indicators(term, self.w):
            return term
        if term.is_Add or term.is_Mul or (term.is_Pow and term.exp.is_Integer and term.exp > 0):
            return term.func(*map(self.flattened, term.args))
        nested = [each for each in indicators(term, self.w) if each != term]
        if not nested:
            return self._scaled(term)
        if len(nested) > MAX_NESTED:
            return term
        for rule in (self._of_extreme, self._by_cases):
            if (simpler := self.inside.attempt(lambda: rule(term, nested))) is not None:
                return self.flattened(simpler)
        return term

    def _scaled(self, event: Term) -> Term:
        """a X > b as X > b/a, and a exp(X) > b as X > log(b/a)."""
        inside, (term,) = self.inside, event.args
        parts = algebra.exponential_parts(term, inside)
        if parts and not depends(parts[0], self.w) and not depends(parts[2], self.w):
            for sign in (1, -1):
                a, u, b = sign * parts[0], parts[1], sign * parts[2]
                if inside.holds(a, POSITIVE) and inside.holds(b, NEGATIVE):
                    gap = sign * (u + functions.log(inside, a) - functions.log(inside, -b))
                    return self.flattened(functions.indicator(inside, gap, signs_of(event)))
        if (line := self._line(term)) and not (slope := line[1]).is_Rational:
            for sign in (1, -1):
                if inside.holds(sign * slope, POSITIVE):
                    return event.func(term / (sign * slope))
        return event

    def _line(self, term: Term) -> tuple[Term, Term, Term] | None:
        """The first value X(w) in the term, with a constant a and a rest b, if it is a X + b."""
        if not (values := outcomes.values_in(term, self.w)):
            return None
        x, slope, rest = values[0], ZERO, ZERO
        for part in algebra.monomials(term, self.inside, self.w):
            if not part.has(x):
                rest += part
            elif depends(part / x, self.w):
                return None
            else:
                slope += part / x
        return x, slope, rest

    def _branches(self, term: Term, indicator: Term) -> list[Term]:
        return [functions.rebuild(term.xreplace({indicator: x}), self.inside) for x in (ONE, ZERO)]

    def _of_extreme(self, event: Term, nested: list[Term]) -> Term | None:
        """Max(a, b) > 0 if either is, and Min(a, b) > 0 if both are."""
        inside = self.inside
        if isinstance(event, IsZero):
            return 1 - IsPositive(event.args[0]) - IsPositive(-event.args[0])
        if not isinstance(event, IsPositive):
            return None
        for choice in reversed(nested):
            a, b = self._branches(event.args[0], choice)
            if isinstance(choice, IsPositive) and not algebra.is_zero(choice.args[0], inside):
                ratio = algebra.simplify((a - b) / choice.args[0], inside)
                if not depends(ratio, self.w):
                    signs = inside.signs(functions.rebuild(ratio, inside))
                    first, second = (functions.indicator(inside, x, POSITIVE) for x in (a, b))
                    if not signs & NEGATIVE:
                        return first + second - first * second
                    if not signs & POSITIVE:
                        return first * second
        return None

    def _by_cases(self, term: Term, nested: list[Term]) -> Term:
        inner = nested[0]
        where, elsewhere = self._branches(term, inner)
        return inner * where + (1 - inner) * elsewhere

    def reduced(self, term: Term) -> Term:
        return sympy.Add(*map(self._product, algebra.monomials(term, self.inside, self.w)))

    def _product(self, product: Term) -> Term:
        """Use each equation on the other factors, and drop the events that the others imply."""
        factors = sympy.Mul.make_args(product)
        events = [each for each in indicators(product, self.w) if each in factors]
        events.sort(key=lambda each: len(outcomes.values_in(each, self.w)))
        for event in events:
            if isinstance(event, IsZero):
                rest = self.inside.attempt(lambda: self._solved(event, product / event))
                if rest is not None:
                    return self.reduced(event * rest)
        for event in reversed(list(events)):
            others = [each for each in events if each != event]
            if any(each.has(*outcomes.values_in(event, self.w)) for each in others):
                case = self.inside.child()
                for each in others:
                    case.learn(each.args[0], signs_of(each))
                if case.holds(event.args[0], ANY - signs_of(event)):
                    return ZERO
                if case.holds(event.args[0], signs_of(event)):
                    product, events = product / event, others
        return product

    def _solved(self, equation: Term, rest: Term) -> Term | None:
        line = self._line(equation.args[0])
        if not line:
            return None
        x, a, b = line
        if not rest.has(x) or not self.inside.holds(a, NONZERO):
            return None
        return functions.rebuild(rest.xreplace({x: -b / a}), self.inside)
