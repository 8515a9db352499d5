"""Derivatives and limits under sums, integrals and expectations, by dominated convergence."""

from functools import partial

import sympy

from symq.proof.trusted.analysis import calculus, majorants
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    IntegralAtom,
    SumAtom,
    Term,
    Unproved,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.kernels import Transform, as_transform
from symq.proof.trusted.terms.measures import Measure, kernel_of


def derivative_of_binder(atom: Binder, x: Term, context: Context) -> Term:
    """Leibniz's rule, where x ranges over an open set."""
    measure = Measure.of(atom)
    if isinstance(atom, SumAtom) and any(depends(end, x) for end in measure.ends):
        raise Unproved("there is no rule to differentiate {}", atom)

    def slope(value: Term, inner: Context) -> Term:
        # The kernel must be smooth in x on one set for all values. A case such as X < x, or a
        # range that is cut at x, would hide the kink that moves with x.
        if depends(value, x) or inner.restricts(x, context):
            raise Unproved("could not show that {} is differentiable", atom)
        return calculus.derivative(kernel_of(atom)(value, inner), x, inner)

    result = ZERO
    if depends(atom.args[0], x):
        smooth = _slope_on_compact(atom, slope, x, context)
        if smooth is None and not measure.is_finite_sum:
            if any(depends(end, x) for end in measure.ends):
                raise Unproved("there is no rule to differentiate {}", atom)
            _require_dominated(atom, slope, x, context)
            context.note("differentiation under the sign, by dominated convergence")
        result = measure.apply(smooth or slope, context)
    for sign, bound in zip((-1, 1), measure.ends, strict=False):
        if depends(bound, x) and is_real(bound):
            # The kernel must be continuous on both sides of the bound.
            calculus.derivative_at(partial(calculus.continuous, atom), bound, 0, context, "y")
            edge = kernel_of(atom)(bound, context)
            result += sign * edge * calculus.derivative(bound, x, context)
            context.note("fundamental theorem of calculus")
    return result


def _slope_on_compact(atom: Binder, slope: Body, x: Term, context: Context) -> Body | None:
    """The slope under an integral over a bounded range, if it is continuous on the whole line."""
    if not isinstance(atom, IntegralAtom) or any(end.is_infinite for end in atom.args[2:]):
        return None
    y, line = context.bind("y")
    inside = line.attempt(lambda: slope(y, line))
    if inside is None or not all(calculus.is_continuous(inside, each, line) for each in (x, y)):
        return None
    return functions.as_body(inside, y)


def _require_dominated(atom: Binder, slope: Body, x: Term, context: Context) -> None:
    """Show that the modulus of the slope has a bound that converges for every x of the open set,
    and that is a sum of kernels of transforms. Close to each x, one function then dominates it.
    """

    def bound(y: Term, inner: Context) -> Term:
        total, whole = ZERO, algebra.simplify(slope(y, inner), inner)
        # A factor such as 1 - F(y) is small only as a whole.
        factors = sympy.Mul.make_args(whole)
        tail = sympy.Mul(*(u for u in factors if u.has(IntegralAtom) and not depends(u, x)))
        for part in (tail * each for each in algebra.monomials(whole / tail, inner, y)):
            size = sympy.Mul(
                *(_steady(factor, y, x, inner) for factor in sympy.Mul.make_args(part))
            )
            moving = sympy.Mul(*(each for each in sympy.Mul.make_args(size) if depends(each, y)))
            transform = as_transform(moving, y, x)
            is_dominated = not depends(moving, x) or (
                transform is not None and calculus.is_continuous(transform.argument, x, inner)
            )
            if not is_dominated or not calculus.is_continuous(size / moving, x, inner):
                raise Unproved("no function was found to dominate the derivative in {}", atom)
            total += majorants.modulus(size, inner)
        return total

    with context.without_evidence():
        Measure.of(atom).apply(bound, context)


def _steady(factor: Term, y: Term, x: Term, context: Context) -> Term:
    """A bound in place of a factor that moves with both variables and is no exponential."""
    if depends(factor, x) and depends(factor, y):
        if isinstance(factor, sympy.sin | sympy.cos):
            return sympy.S.One
        if isinstance(factor, Applied) and (bound := majorants.assumed_bound(factor, context)):
            return bound
    return factor


def taylor_of_transform(
    atom: Binder, transform: Transform, limit: Term, order: int, far: Context
) -> list[Term]:
    """The first Taylor coefficients of a transform, as its argument tends to `limit`.

    The derivative of the last order is dominated by its values at the limit and far out, so it is
    continuous at the limit. The remainder is therefore o() of the last power.
    """
    measure, variable = Measure.of(atom), atom.args[1]

    def applied(count: int, at: Term, absolute: bool = False) -> Term:
        def body(y: Term, inner: Context) -> Term:
            term = functions.rebuild(transform.derivative(count, at), inner, {variable: y})
            return majorants.modulus(term, inner) if absolute else term

        return measure.apply(body, far)

    def coefficient(count: int) -> Term:
        applied(count, transform.argument, absolute=True)
        applied(count, limit, absolute=True)
        return applied(count, limit) / sympy.factorial(count)

    def at_minus_infinity(y: Term, inner: Context) -> Term:
        weight, rate = (
            functions.rebuild(x, inner, {variable: y}) for x in (transform.weight, transform.order)
        )
        inner.require(rate, NONNEGATIVE)
        return weight * functions.indicator(inner, rate, VANISHING)

    if limit == -sympy.oo and not transform.is_power:
        applied(0, transform.argument, absolute=True)
        return [measure.apply(at_minus_infinity, far)]
    if limit.is_infinite:
        raise Unproved("there is no expansion of {}", atom)
    if transform.is_power and not far.holds(functions.real(limit, far), POSITIVE):
        return [coefficient(0)]
    coefficients = [coefficient(0)]
    while len(coefficients) <= order + 1:
        if (following := far.attempt(partial(coefficient, len(coefficients)))) is None:
            break
        coefficients.append(following)
    return coefficients
