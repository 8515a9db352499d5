"""Continuity and derivatives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy

from symq.proof.claims import CONTINUOUS
from symq.proof.core import expectations, functions, integrals, sums
from symq.proof.core.terms import (
    NEGATIVE,
    NIL,
    NONZERO,
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    Area,
    Floor,
    IsPositive,
    IsZero,
    Mean,
    RGamma,
    Signs,
    Term,
    Total,
    Unproved,
    depends,
    is_real,
    shown,
)

if TYPE_CHECKING:
    from symq.proof.core.context import Context

Body = Callable[[Term, "Context"], Term]  # builds a term at a value of its variable
_ANALYTIC = (sympy.exp, sympy.log, sympy.sin, sympy.cos, sympy.atan, sympy.erf, sympy.polygamma)


def is_continuous(term: Term, x: Term, context: Context) -> bool:
    """Whether `term` is continuous in x wherever it is defined."""
    if term.is_Symbol or not depends(term, x):
        return True
    if isinstance(term, IsPositive | IsZero | Floor | Mean):
        return False
    if isinstance(term, Applied) and term.function.regularity not in CONTINUOUS:
        return False
    if isinstance(term, Total) and (
        term.args[3] == sympy.oo or depends(sympy.Tuple(*term.args[2:]), x)
    ):
        return False
    # Two moving bounds may meet at a pole, where the integral is 0 and its limit is not.
    if isinstance(term, Area) and (
        depends(term.args[0], x) or all(depends(end, x) for end in term.args[2:])
    ):
        return False
    if term.is_Pow and depends(term.exp, x) and not context.child().holds(term.base, POSITIVE):
        return False
    return all(is_continuous(arg, x, context) for arg in term.args)


def derivative_at(body: Body, place: Term, order: int, context: Context, name: str) -> Term:
    """A derivative of `body`, which is built on a neighbourhood of `place`."""
    place = functions.real(place, context)
    x, near = context.bind(name)

    def holds_nearby(term: Term, signs: Signs, asking: Context) -> bool:
        if signs == ZERO or not is_continuous(term, x, asking):
            return False
        with asking.quietly():
            value = asking.attempt(lambda: functions.rebuild(term, asking, {x: place}))
        if value is None or asking.holds(value, signs - ZERO):
            return value is not None
        if not asking.holds(value, NONZERO):
            asking.ledger.doubts.append((value, signs - ZERO))
        return False

    near.locally = holds_nearby
    for signs in (POSITIVE, NEGATIVE):
        if context.holds(place, signs):
            near.learn(x, signs)
    term = body(x, near)
    for _ in range(order):
        term = derivative(term, x, near)
    context.note("differentiation")
    return functions.rebuild(term, context, {x: place})


def derivative(term: Term, x: Term, context: Context) -> Term:
    """d(term)/dx, where x ranges over an open set in the context."""
    if not depends(term, x):
        return NIL
    if term == x:
        return ONE
    if isinstance(term, Total | Area | Mean):
        return _derivative_of_binder(term, x, context)
    slopes = [derivative(arg, x, context) for arg in term.args]
    if term.is_Add:
        return sympy.Add(*slopes)
    return sympy.Add(
        *(_partial(term, i, context) * slope for i, slope in enumerate(slopes) if slope != 0)
    )


def _partial(term: Term, position: int, context: Context) -> Term:
    args = term.args
    if term.is_Mul:
        return sympy.Mul(*args[:position], *args[position + 1 :])
    if term.is_Pow:
        base, exponent = args
        if position == 1 or not context.is_integer(exponent):
            context.require(base, POSITIVE)
        if position == 1:
            return term * sympy.log(base)
        return exponent * functions.power(context, base, exponent - 1)
    if isinstance(term, _ANALYTIC):
        return term.fdiff(position + 1)
    if isinstance(term, sympy.asin):
        context.require(1 - args[0] ** 2, POSITIVE)
        return term.fdiff()
    if isinstance(term, RGamma):
        return -term * functions.polygamma(context, NIL, args[0])
    if isinstance(term, sympy.uppergamma) and position == 1:
        context.require(args[1], POSITIVE)
        return -(args[1] ** (args[0] - 1)) * sympy.exp(-args[1])
    if isinstance(term, Applied) and term.function.derivatives_left() > 0:
        positions = tuple(sorted((*term.function.derivatives, position)))
        return functions.applied(context, replace(term.function, derivatives=positions), *args)
    raise Unproved(f"could not show that {shown(term)} is differentiable")


def _derivative_of_binder(atom: Term, x: Term, context: Context) -> Term:
    kernel, variable, *span = atom.args

    def slope(value: Term, inner: Context) -> Term:
        return derivative(functions.rebuild(kernel, inner, {variable: value}), x, inner)

    if isinstance(atom, Mean):
        expectations.require_exponential_decay(atom, x, context)
        return expectations.expectation(slope, span[0], context)
    low, high = span
    if isinstance(atom, Total):
        if high == sympy.oo or depends(low, x) or depends(high, x):
            raise Unproved(f"there is no rule to differentiate {shown(atom)}")
        return sums.summation(slope, low, high, context)
    result = NIL
    if depends(kernel, x):
        # Leibniz's rule, for a kernel that is smooth on the whole line and a finite range.
        y, line = context.bind("y")
        inside = slope(y, line)
        jointly = all(is_continuous(inside, each, line) for each in (x, y))
        if not jointly or low.is_infinite or high.is_infinite:
            raise Unproved(f"there is no rule to differentiate {shown(atom)}")
        result = integrals.integral(slope, low, high, context)
    for sign, bound in ((1, high), (-1, low)):
        if depends(bound, x) and is_real(bound):
            # The kernel must be continuous on both sides of the bound.
            derivative_at(lambda y, near: continuous(atom, y, near), bound, 0, context, "y")
            edge = functions.rebuild(kernel, context, {variable: bound})
            result += sign * edge * derivative(bound, x, context)
            context.note("fundamental theorem of calculus")
    return result


def continuous(atom: Term, y: Term, context: Context) -> Term:
    kernel = functions.rebuild(atom.args[0], context, {atom.args[1]: y})
    if not is_continuous(kernel, y, context):
        raise Unproved(f"could not show that {shown(kernel)} is continuous")
    return kernel
