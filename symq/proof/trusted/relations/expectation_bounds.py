"""Inequalities between expectations. They rest on three theorems, and on Fubini's.

An expectation has the sign of its kernel. If that is 0 although the kernel has one sign, the kernel
is 0 almost surely. And E[c]^2 <= E[a] E[b] if c^2 <= a b with a, b >= 0 (Cauchy and Schwarz).
The search finds the kernels that give the inequalities of Markov, Chebyshev, Jensen and others.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from symq.proof.trusted.probability import events
from symq.proof.trusted.probability.expectation_axioms import mass_at_zero
from symq.proof.trusted.probability.expectations import expectation
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, functions, hints, outcomes
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    ExpectationAtom,
    Signs,
    Term,
    Unproved,
    depends,
    free_atoms,
    is_real,
)
from symq.proof.trusted.terms.context import Context

MAX_INDICATORS = 8
MAX_DEPTH = 3
_COMPARING = "comparing expectations"
Establish = Callable[[Term, Signs, Context], bool]


def compare(term: Term, signs: Signs, context: Context, depth: int, establish: Establish) -> bool:
    """Whether the theorems above give the term one of the signs."""
    state = context.state
    if not state.randoms or _COMPARING in state.busy or signs == NONZERO:
        return False
    mark = len(state.doubts)
    with context.working_on(_COMPARING):
        found = _Comparison(context, establish, *outcomes.outcome(context)).run(term, signs, depth)
    del state.doubts[mark:]
    return found


@dataclass(frozen=True)
class _Comparison:
    context: Context
    establish: Establish
    w: Term
    inside: Context

    def run(self, term: Term, signs: Signs, depth: int) -> bool:
        context, informed = self.context, self.context.child()
        kernel = outcomes.gathered(self._numerator(term), self.w, context)
        attempts = [lambda: self._directly(kernel, signs, quick=True)]
        if context.state.thorough and depth <= MAX_DEPTH:
            attempts.append(lambda: self._directly(kernel, signs, quick=False))
        if context.state.thorough and depth == 1 and signs != VANISHING and is_real(term):
            # A kernel with a mean in it seldom has one sign, and it takes long to find that out.
            is_plain = not kernel.has(ExpectationAtom) and not context.state.mean_values
            attempts.insert(2 if is_plain else 1, lambda: self._by_bounds(term, signs, informed))
            attempts.append(lambda: self._by_more_effort(term, signs, informed))
        return any(context.attempt(each) for each in attempts)

    def _numerator(self, term: Term) -> Term:
        """A term of the same sign, without the expectations of known sign that it divides by."""
        for factor, power in algebra.factors(term, self.context)[1]:
            divides = power < 0 and factor.has(ExpectationAtom) and is_real(factor)
            if divides and (sign := self.context.signs(factor) - VANISHING) in (POSITIVE, NEGATIVE):
                term *= (min(sign) * factor) ** -power
        return term

    def _directly(self, kernel: Term, signs: Signs, *, quick: bool) -> bool:
        if not depends(kernel, self.w):
            return False
        self.context.note("pointwise bound under the expectation")
        # For a strict sign, the kernel may be 0 where X is, unless X is always 0.
        if 0 not in signs and any(
            self.context.holds(1 - mass_at_zero(x, self.context), POSITIVE)
            and self._is_always(kernel, signs, quick=quick, where_nonzero=x)
            and self._is_always(kernel, signs | VANISHING, quick=quick)
            for x in outcomes.values_in(kernel, self.w)
        ):
            return True
        return self._is_always(kernel, signs, quick=quick)

    def _by_bounds(self, term: Term, signs: Signs, informed: Context) -> bool:
        """Check and learn the bounds that the search suggests, until Z3 gets the sign from them."""
        context = self.context
        for equation in hypotheses.equations_about(term, context):
            informed.learn(equation, VANISHING)
        for atom in sorted(set(free_atoms(term, ExpectationAtom)), key=str):
            for x in outcomes.values_in(atom.at(self.w), self.w):
                facts = context.probe(lambda: self._given_the_others(atom.at(self.w), x))
                for each in facts or ():
                    informed.learn_sign(each, NONNEGATIVE)
        if informed.facts and solver.entails(informed, term, signs):
            context.note("the hypotheses, given the variables that are independent, and Z3")
            return True
        scratch = self.inside.child(), context.child()
        for group in hints.search(context).bounds_on_means(term, self.w, *scratch):
            count = len(informed.facts)
            for bound in group:
                fact = context.probe(lambda: self._checked(bound))
                if fact is not None and not algebra.is_zero(fact, context):
                    informed.learn_sign(fact, NONNEGATIVE)
            if len(informed.facts) > count and solver.entails(informed, term, signs):
                context.note("{}, and Z3", bound.name)
                return True
        return False

    def _given_the_others(self, kernel: Term, x: Term) -> list[Term]:
        """Terms that are at least 0: a bound assumed of E[g(X, y)] for all y holds on average over
        an independent Y, by Fubini's theorem.
        """
        context, values = self.context, outcomes.values_in(kernel, self.w)
        if len(values) < 2 or not outcomes.are_independent(values, context):
            return []
        if not any(each.variables for each in context.state.hypotheses):
            return []
        others, fixed = outcomes.fixed([each for each in values if each != x], context)
        frozen = kernel.xreplace(others)
        inner = expectation(functions.as_body(frozen, self.w), fixed)
        found = []
        for atom in dict.fromkeys(free_atoms(inner, ExpectationAtom)):
            for gap in hypotheses.inequalities_about(atom, fixed):
                whole = outcomes.gathered(gap, self.w, fixed)
                if outcomes.values_in(whole, self.w) == [x]:
                    found.append(self._mean(whole.xreplace({y: v for v, y in others.items()})))
        return found

    def _by_more_effort(self, term: Term, signs: Signs, informed: Context) -> bool:
        self.context.note("the classical inequalities between expectations, and Z3")
        return bool(informed.facts) and solver.entails(informed, term, signs, solver.THOROUGH)

    def _checked(self, bound: hints.Bound) -> Term | None:
        """A combination of expectations that is at least 0, if the bound is right."""
        inside = self.inside
        kernels = [functions.real(functions.rebuild(x, inside), inside) for x in bound.kernels]
        if len(kernels) == 3:
            a, b, c = kernels
            if all(self._is_always(each, NONNEGATIVE, quick=True) for each in (a * b - c**2, a, b)):
                return self._mean(a) * self._mean(b) - self._mean(c) ** 2
            return None
        (kernel,) = kernels
        if self._is_always(kernel, NONNEGATIVE, quick=bound.quick):
            return self._mean(kernel)
        return None

    def _mean(self, kernel: Term) -> Term:
        context = self.context.child()
        value = expectation(functions.as_body(kernel, self.w), context)
        self.context.built |= context.built
        return functions.real(value, context)

    def _is_always(
        self, kernel: Term, signs: Signs, *, quick: bool = False, where_nonzero: Term | None = None
    ) -> bool:
        """Whether the kernel has one of the signs at every outcome."""
        randoms, place = outcomes.as_variables(self.w, self.context)
        variables: dict[Term, Term] = dict(randoms.items())
        if where_nonzero is not None:
            place.learn(variables[where_nonzero], NONZERO)
        if not quick and where_nonzero is None and self._fails_at_a_value(kernel, signs):
            return False
        # An expectation becomes a variable too, so that the kernel may be monotone from it.
        means = [] if quick else sorted(set(free_atoms(kernel, ExpectationAtom)), key=str)
        for atom in means:
            if is_real(atom) and not depends(atom, self.w):
                variables[atom], place = place.bind("m")
                place.learn_formula(solver.comparison(variables[atom] - atom, VANISHING, place))
        plain = kernel.xreplace(variables)
        show = (lambda t, s, c: c.holds(t, s)) if quick else self.establish
        return bool(
            place.attempt(lambda: _in_each_case(plain, signs, place, [*variables.values()], show))
        )

    def _fails_at_a_value(self, kernel: Term, signs: Signs) -> bool:
        """Whether the sign is wrong at X = 0 or X = 1, which spares a long search for a proof."""
        context = self.context
        if not is_real(kernel) or context.state.almost_sure:
            return False
        for value in (ZERO, ONE):
            fixed = kernel.xreplace(dict.fromkeys(outcomes.values_in(kernel, self.w), value))
            found = context.probe(lambda: functions.rebuild(fixed, context))
            if found is not None and context.holds(found, ANY - signs):
                return True
        return False


def _in_each_case(
    kernel: Term, signs: Signs, context: Context, variables: list[Term], show: Establish
) -> bool:
    kernel = functions.rebuild(kernel, context)
    if 0 in signs and algebra.is_zero(kernel, context):
        return True
    if not (indicators := events.indicators(kernel, *variables)):
        return show(kernel, signs, context)
    if len(indicators) > MAX_INDICATORS:
        raise Unproved("there are too many cases")
    event = indicators[0]
    for value, where in ((1, events.signs_of(event)), (0, ANY - events.signs_of(event))):
        case = context.child()
        case.learn(event.args[0], where)
        chosen = kernel.xreplace({event: sympy.Integer(value)})
        if not _in_each_case(chosen, signs, case, variables, show):
            return False
    return True
