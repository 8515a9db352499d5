"""Continuity and derivatives."""

from __future__ import annotations

from dataclasses import replace

import sympy

from symq.proof.claims.claim import CONTINUOUS
from symq.proof.trusted.terms import functions, records
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    ExpectationAtom,
    Floor,
    IntegralAtom,
    IsPositive,
    IsZero,
    RandomValue,
    RGamma,
    Signs,
    SumAtom,
    Term,
    Unproved,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.kernels import as_transform


def is_continuous(term: Term, x: Term, context: Context) -> bool:
    """Whether `term` is continuous in x wherever it is defined."""
    if term.is_Symbol or not depends(term, x):
        return True
    if isinstance(term, Binder) and _is_continuous_binder(term, x, context):
        return True
    if term.is_Mul and term.has(IsPositive):
        return all(is_continuous(f, x, context) or _is_damped(f, term.args) for f in term.args)
    if isinstance(term, IsPositive | IsZero | Floor | ExpectationAtom | RandomValue):
        return False
    if isinstance(term, Applied) and term.function.regularity not in CONTINUOUS:
        return False
    if isinstance(term, SumAtom) and (
        term.args[3] == sympy.oo or depends(sympy.Tuple(*term.args[2:]), x)
    ):
        return False
    # Two moving bounds may meet at a pole, where the integral is 0 and its limit is not.
    if isinstance(term, IntegralAtom) and (
        depends(term.args[0], x) or all(depends(end, x) for end in term.args[2:])
    ):
        return False
    if term.is_Pow and depends(term.exp, x) and not context.child().holds(term.base, POSITIVE):
        return False
    # As a function of n, besseli(n, 0) jumps at 0.
    record = records.record_of(term)
    if record and record.opaque and any(depends(parameter, x) for parameter in term.args[:-1]):
        return False
    return all(is_continuous(arg, x, context) for arg in term.args)


def _is_damped(factor: Term, product: tuple[Term, ...]) -> bool:
    """Whether it is bounded and jumps only where another factor is 0, as in |u| = u sign(u)."""
    zeros = {sign * u for u in product if not u.has(IsPositive, IsZero) for sign in (1, -1)}
    steps = (part.as_coeff_Mul()[1] for part in sympy.Add.make_args(factor))
    return all(x == 1 or (isinstance(x, IsPositive | IsZero) and x.args[0] in zeros) for x in steps)


def _is_continuous_binder(atom: Term, x: Term, context: Context) -> bool:
    """The integral of a kernel that is continuous everywhere over a bounded range is continuous.
    By Abel's theorem, so are power series and Laplace transforms, wherever they converge.
    """
    kernel, variable, *ends = atom.args
    is_bounded = isinstance(atom, IntegralAtom) and not any(end.is_infinite for end in ends)
    if is_bounded and functions.is_entire(kernel):
        return all(is_continuous(end, x, context) for end in ends)
    transform = as_transform(kernel, variable, x)
    return (
        transform is not None
        and not any(depends(end, x) for end in ends)
        and is_real(transform.argument)
        and (transform.order == variable or isinstance(atom, ExpectationAtom))
        and (
            not transform.is_power
            or isinstance(atom, SumAtom)
            or context.child().holds(transform.argument, POSITIVE)
        )
        and is_continuous(transform.argument, x, context)
    )


def derivative_at(body: Body, place: Term, order: int, context: Context, name: str) -> Term:
    """A derivative of `body`, which is built on a neighbourhood of `place`."""
    place = functions.real(place, context)
    x, near = context.bind(name)

    def holds_nearby(term: Term, signs: Signs, asking: Context) -> bool:
        if signs == VANISHING or not is_continuous(term, x, asking):
            return False
        with asking.quietly():
            value = asking.attempt(lambda: functions.rebuild(term, asking, {x: place}))
        if value is None or asking.holds(value, signs - VANISHING):
            return value is not None
        if not asking.holds(value, NONZERO):
            asking.state.doubts.append((value, signs - VANISHING))
        return False

    near.locally, near.centre = holds_nearby, place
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
        return ZERO
    if term == x:
        return ONE
    if isinstance(term, SumAtom | IntegralAtom | ExpectationAtom):
        return context.rules.derivative_of_binder(term, x, context)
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
    if (record := records.record_of(term)) and record.smooth_where and position == len(args) - 1:
        names = records.names_of(term)
        records.require(record.smooth_where, names, context)
        if record.opaque:
            return functions.rebuild(records.term_of(record.slope, names), context)
        return term.fdiff(position + 1)
    if isinstance(term, RGamma):
        return -term * functions.polygamma(context, ZERO, args[0])
    if isinstance(term, Applied) and term.function.derivatives_left() > 0:
        positions = tuple(sorted((*term.function.derivatives, position)))
        return functions.applied(context, replace(term.function, derivatives=positions), *args)
    raise Unproved("could not show that {} is differentiable", term)


def continuous(atom: Term, y: Term, context: Context) -> Term:
    kernel = functions.rebuild(atom.args[0], context, {atom.args[1]: y})
    if not is_continuous(kernel, y, context):
        raise Unproved("could not show that {} is continuous", kernel)
    return kernel
