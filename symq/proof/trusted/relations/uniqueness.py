"""A function that solves a linear differential equation, and starts from zero, stays zero.

Let u, u', ..., u^(m-1) tend to 0 at a finite end of an open interval, on which u^(m) is
c_0 u + ... + c_(m-1) u^(m-1) with continuous c_i that are bounded near that end. Then u = 0 on
the interval, by Gronwall's inequality.

Here u is the difference of the sides of a claim, and the hypotheses give its derivatives. A system
of m equations gives one of order m. The c_i may hold the unknown functions, which covers equations
that are not linear; and u may be taken along a curve, which covers characteristics.
"""

from __future__ import annotations

from collections.abc import Callable

import sympy

from symq.proof.trusted.analysis import calculus, integrals
from symq.proof.trusted.reading import identities
from symq.proof.trusted.terms import algebra, elimination, functions, hints
from symq.proof.trusted.terms.atoms import Applied, Term, Unproved, depends
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Path

MAX_ORDER = 4
Vanishes = Callable[[Term, Context], bool]  # shows that a term is zero, or raises Unproved


def is_unique_solution(term: Term, context: Context, vanishes: Vanishes) -> bool:
    """Whether `term` is zero because it is so at the start of a path that ends here."""
    for path in hints.search(context).paths(term, context.child()):
        if context.attempt(lambda: _is_zero_along(path, term, context, vanishes)):
            words = "uniqueness of the solution of a differential equation, from {} = {}"
            context.note(words, path.variable, path.start)
            return True
    return False


def _is_zero_along(path: Path, term: Term, context: Context, vanishes: Vanishes) -> bool:
    x, start = path.variable, functions.real(functions.rebuild(path.start, context), context)
    if not x.is_Symbol or depends(start, x):
        return False
    for side in sorted(context.signs(x - start), key=lambda sign: (sign == 0, -sign)):
        case = context.child()
        case.learn(x - start, frozenset({side}))
        if side == 0:
            vanishes(_initial(functions.rebuild(term, case, {x: start}), case), case)
            continue
        low, high = (start, x) if side == 1 else (x, start)
        y, way = case.between("y", low, high, integer=False)
        u = functions.rebuild(term, way, {**path.curve(y), x: y})
        end = _finite(integrals.value_at_end(u, y, x, -side, case))
        if not algebra.is_zero(end - functions.rebuild(term, case), case):
            return False

        def at_start(each: Term) -> Term:
            return _finite(integrals.value_at_end(each, y, start, side, case))

        vanishes(_initial(at_start(u), case), case)
        derivatives, coefficients = _differential_equation(u, y, way)
        for each in derivatives[1:]:
            vanishes(_initial(at_start(each), case), case)
        for each in coefficients:
            at_start(each)  # raises unless the coefficient is bounded near the start
    return True


def _initial(term: Term, context: Context) -> Term:
    """The term, with the derivatives that an initial condition such as G(z, 0) = z gives."""
    order = max((len(atom.function.derivatives) for atom in term.atoms(Applied)), default=0)
    if not order or algebra.is_zero(term, context):
        return term
    operations = hints.search(context).operations_along(term, None, order, context.child())
    return elimination.substituted(term, identities.solution(operations, context)[0], context)


def _finite(value: Term) -> Term:
    if value.is_infinite:
        raise Unproved("a differential equation is singular at its start")
    return value


def _differential_equation(u: Term, y: Term, way: Context) -> tuple[list[Term], list[Term]]:
    """u, ..., u^(m-1) and their coefficients in u^(m)."""
    search = hints.search(way)
    for order in (0, 1):
        values = identities.solution(search.operations_along(u, y, order, way.child()), way)[0]
        derivatives = [elimination.substituted(u, values, way)]
        while len(derivatives) <= MAX_ORDER:
            slope = way.attempt(lambda: calculus.derivative(derivatives[-1], y, way))
            if slope is None:
                break
            slope = elimination.substituted(slope, values, way)
            if (guesses := search.combinations(slope, derivatives, y, way.child())) is None:
                break
            for guess in guesses:
                if found := way.attempt(lambda: _checked(guess, slope, derivatives, y, way)):
                    return derivatives, found
            derivatives.append(slope)
    raise Unproved("could not find a linear differential equation")


def _checked(
    guess: list[Term], slope: Term, derivatives: list[Term], y: Term, way: Context
) -> list[Term] | None:
    coefficients = [functions.rebuild(each, way) for each in guess]
    total = sympy.Add(*(c * each for c, each in zip(coefficients, derivatives, strict=True)))
    continuous = all(calculus.is_continuous(each, y, way) for each in coefficients)
    return coefficients if continuous and algebra.is_zero(slope - total, way) else None
