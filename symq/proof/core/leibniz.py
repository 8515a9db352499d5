"""Derivatives of sums, integrals and expectations."""

import sympy

from symq.proof.core import calculus, expectations, functions, integrals, sums
from symq.proof.core.context import Context
from symq.proof.core.terms import ZERO, ExpectationAtom, SumAtom, Term, Unproved, depends, is_real


def derivative_of_binder(atom: Term, x: Term, context: Context) -> Term:
    kernel, variable, *span = atom.args

    def slope(value: Term, inner: Context) -> Term:
        return calculus.derivative(functions.rebuild(kernel, inner, {variable: value}), x, inner)

    if isinstance(atom, ExpectationAtom):
        expectations.require_exponential_decay(atom, x, context)
        return expectations.expectation(slope, context)
    low, high = span
    if isinstance(atom, SumAtom):
        if high == sympy.oo or depends(low, x) or depends(high, x):
            raise Unproved("there is no rule to differentiate {}", atom)
        return sums.summation(slope, low, high, context)
    result = ZERO
    if depends(kernel, x):
        # Leibniz's rule, for a kernel that is smooth on the whole line and a finite range.
        y, line = context.bind("y")
        inside = slope(y, line)
        jointly = all(calculus.is_continuous(inside, each, line) for each in (x, y))
        if not jointly or low.is_infinite or high.is_infinite:
            raise Unproved("there is no rule to differentiate {}", atom)
        result = integrals.integral(slope, low, high, context)
    for sign, bound in ((1, high), (-1, low)):
        if depends(bound, x) and is_real(bound):
            # The kernel must be continuous on both sides of the bound.
            calculus.derivative_at(
                lambda y, near: calculus.continuous(atom, y, near), bound, 0, context, "y"
            )
            edge = functions.rebuild(kernel, context, {variable: bound})
            result += sign * edge * calculus.derivative(bound, x, context)
            context.note("fundamental theorem of calculus")
    return result
