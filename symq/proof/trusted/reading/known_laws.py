"""Expectations under a law that the hypotheses describe, by its tail, masses or transform."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import sympy

from symq.proof.trusted.analysis import asymptotics, calculus, integrals, sums
from symq.proof.trusted.probability.expectations import expectation
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms import algebra, functions, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    ExpectationAtom,
    IsZero,
    RandomVariable,
    Signs,
    Term,
    Unproved,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.syntax.tree import free_names

_LOOKING = "looking for a law"


@dataclass(frozen=True)
class _Law:
    """Masses at the whole numbers from `low` on, or a density above it; and a mass at zero."""

    weight: Body
    low: Term
    at_zero: Term
    discrete: bool

    def mean(self, body: Body, context: Context, finite: bool) -> Term:
        def weighted(x: Term, inner: Context) -> Term:
            return body(x, inner) * self.weight(x, inner)

        operator: Callable[..., Term] = sums.summation if self.discrete else integrals.integral
        total = operator(weighted, self.low, sympy.oo, context, converges=finite)
        return total if self.at_zero == 0 else total + self.at_zero * body(ZERO, context)


def mean(kernel: Term, w: Term, inside: Context, context: Context, finite: bool) -> Term | None:
    """E[kernel], by integrating out one of its variables, which must be independent.

    That is Fubini's theorem if the mean is known to be `finite`, and else Tonelli's.
    """
    values = outcomes.values_in(kernel, w)
    described = [x for x in values if _is_described(x.variable, "Expectation", context)]
    if (
        not described
        or {_LOOKING, ExpectationAtom.over(kernel, w)} & context.state.busy
        or (len(values) > 1 and not outcomes.are_independent(values, context))
        or not (finite or (is_real(kernel) and inside.holds(kernel, NONNEGATIVE)))
    ):
        return None
    with context.quietly(), context.working_on(_LOOKING):
        laws = {x: law for x in described if (law := _law(x.variable, context))}
    if len(values) > 1 and len(laws) < len(values):
        for x in described:
            found = context.attempt(lambda: _given_the_others(kernel, w, x, context))
            if found is not None:
                context.note("conditioning on the variables that are independent of {}", x)
                return found
    for x, law in laws.items():
        found = context.attempt(lambda: _over(kernel, w, x, law, context, finite))
        if found is not None:
            context.note("the law of {}", x)
            return found
    return None


def weighted(kernel: Term, w: Term, context: Context) -> tuple[Body, Term, bool]:
    """For a kernel in one variable whose law is known: its product with the masses or the density,
    the value from which that is summed or integrated, and whether it is summed.

    A mass at zero is left out, so this serves only to tell whether the mean is finite.
    """
    values = outcomes.values_in(kernel, w)
    with context.quietly(), context.working_on(_LOOKING):
        law = _law(values[0].variable, context) if len(values) == 1 else None
    if law is None:
        raise Unproved("no hypothesis gives the law of {}", kernel)

    def body(value: Term, inner: Context) -> Term:
        there = functions.rebuild(kernel.xreplace({values[0]: value}), inner)
        return there * law.weight(value, inner)

    return body, law.low, law.discrete


def _is_described(variable: RandomVariable, operator: str, context: Context) -> bool:
    """Whether an equation for all values of something has the variable under this operator."""
    return any(
        variable.name in free_names(part)
        for each in hypotheses.available(context)
        if each.variables and each.body.head == "="
        for part in each.body.calls(operator)
    )


def _over(kernel: Term, w: Term, x: Term, law: _Law, context: Context, finite: bool) -> Term:
    def given(value: Term, outer: Context) -> Term:
        fixed = kernel.xreplace({x: value})
        return expectation(functions.as_body(fixed, w), outer)

    if isinstance(kernel, IsZero) and not law.discrete:
        at_zero = kernel.args[0].xreplace({x: ZERO})
        slope = algebra.simplify((kernel.args[0] - at_zero) / x, context)
        if slope.is_Rational and slope != 0:  # a density gives a single point no mass
            return law.at_zero * given(ZERO, context)
    return law.mean(given, context, finite)


def _given_the_others(kernel: Term, w: Term, x: Term, context: Context) -> Term:
    """E[g(X, Y)] = E[h(Y)], if the hypotheses give h(y) = E[g(X, y)]."""
    values = [each for each in outcomes.values_in(kernel, w) if each != x]
    others, fixed = outcomes.fixed(values, context)

    def given(term: Term, place: Context) -> Term:
        return expectation(functions.as_body(term, w), place)

    frozen, y = kernel.xreplace(others), others[values[0]]
    inner = fixed.attempt(lambda: given(frozen, fixed))
    if inner is None or not _is_resolved(inner, y):
        # An integral can be cut at y only if y is inside its range.
        away = fixed.child()
        away.learn(y, NONZERO)
        general = functions.rebuild(given(frozen, away), fixed)
        at_zero = given(frozen.xreplace({y: ZERO}), fixed)
        jump = at_zero - functions.rebuild(general, fixed, {y: ZERO})
        inner = general + algebra.simplify(jump, fixed) * IsZero(y)
    if not all(_is_resolved(inner, y) for y in others.values()):
        raise Unproved("no hypothesis gives {}", inner)

    def body(v: Term, inside: Context) -> Term:
        return functions.rebuild(inner, inside, {y: of.variable(v) for of, y in others.items()})

    return expectation(body, context)


def _is_resolved(term: Term, y: Term) -> bool:
    return not any(depends(atom, y) for atom in term.atoms(ExpectationAtom))


def _law(variable: RandomVariable, context: Context) -> _Law | None:
    if not _is_described(variable, "Indicator", context):
        return None
    if not variable.signed and (law := context.attempt(lambda: _masses(variable, context.child()))):
        return law
    return None if variable.whole else context.attempt(lambda: _density(variable, context.child()))


def _probability(variable: RandomVariable, signs: Signs, y: Term, context: Context) -> Term:
    """The probability that X - y has one of the signs, as the hypotheses give it."""
    value = expectation(lambda w, c: functions.indicator(c, variable(w) - y, signs), context)
    for zero in [ZERO, *hypotheses.equations_about(value, context)]:
        for sign in (1, -1):
            found = algebra.simplify(value + sign * zero, context)
            if not found.has(ExpectationAtom) or (y.is_Symbol and _is_resolved(found, y)):
                return found
    raise Unproved("no hypothesis gives {}", value)


def _masses(variable: RandomVariable, context: Context) -> _Law | None:
    """A law on the whole numbers: the variable is declared whole, or the masses add up to 1."""
    for low in (ZERO, ONE):
        k, inside = context.between("k", low, sympy.oo, integer=True)
        mass = inside.attempt(lambda: _probability(variable, VANISHING, k, inside))
        if mass is None and variable.whole:
            mass = inside.attempt(lambda: _fall_of_tail(variable, k, inside))
        if mass is None:
            continue
        weight = functions.as_body(mass, k)
        if variable.whole and low == 0:
            return _Law(weight, low, ZERO, discrete=True)
        missing = 1 - sums.summation(weight, low, sympy.oo, context, converges=True)
        if context.holds(missing, VANISHING):
            return _Law(weight, low, ZERO, discrete=True)
        if variable.whole or (
            low == 1
            and context.holds(missing - _probability(variable, VANISHING, ZERO, context), VANISHING)
        ):
            return _Law(weight, low, algebra.simplify(missing, context), discrete=True)
    return None


def _fall_of_tail(variable: RandomVariable, k: Term, context: Context) -> Term:
    before, after = (_probability(variable, signs, k, context) for signs in (NONNEGATIVE, POSITIVE))
    return before - after


def _density(variable: RandomVariable, context: Context) -> _Law | None:
    """Minus the derivative of the tail. A tail that has one is continuous, so > and >= agree."""
    low = -sympy.oo if variable.signed else ZERO
    y, inside = context.between("y", low, sympy.oo, integer=False)
    for signs in (POSITIVE, NONNEGATIVE):
        if (tail := inside.attempt(lambda: _probability(variable, signs, y, inside))) is not None:
            break
    else:
        return None
    density = -calculus.derivative(tail, y, inside)
    at_zero = ZERO
    if not variable.signed:
        start = asymptotics.limit_at(functions.as_body(tail, y), ZERO, 1, context)
        at_zero = algebra.simplify(1 - start, context)
    return _Law(functions.as_body(density, y), low, at_zero, discrete=False)
