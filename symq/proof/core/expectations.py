"""Expectations of functions of random variables whose joint law is arbitrary."""

from __future__ import annotations

import sympy

from symq.proof.core import algebra, asymptotics, calculus, functions, hints, linear, outcomes
from symq.proof.core.context import Body, Context
from symq.proof.core.domination import Domination
from symq.proof.core.terms import (
    NEGATIVE,
    NONNEGATIVE,
    ONE,
    ZERO,
    ExpectationAtom,
    Term,
    Unproved,
    depends,
)


def expectation(body: Body, context: Context, *, converges: bool = False) -> Term:
    """The mean of `body` over the outcomes. `converges` is set where it is known to be finite."""
    w, inside = outcomes.outcome(context)
    term = body(w, inside)
    if not depends(term, w):
        return linear.constant(term, w, context)
    if converges:
        context.built.add(ExpectationAtom.over(term, w))
    split = hints.search(context).split_linearly(term, w, inside.child())
    if split.primitive != 0 or any((p.shift, p.scale, p.entry) != (0, 1, "") for p in split.pieces):
        raise Unproved("an expectation is only linear")
    linear.check_pieces(term, split.pieces, w, inside, context)
    if len(split.pieces) > 1:
        context.note("linearity of expectation")
    return sympy.Add(
        *(piece.coefficient * _atom(piece.kernel, w, inside, context) for piece in split.pieces)
    )


def is_integrable(kernel: Term, w: Term, inside: Context, context: Context) -> bool:
    """Whether E|kernel| is finite at each point of `context`, in which `inside` has bound w."""
    return Domination(w, inside, context).is_integrable(kernel)


def majorant(kernel: Term, w: Term, inside: Context, context: Context) -> Term | None:
    """A term with a finite mean that is at least |kernel| throughout `inside`, if one is found.

    It is made of the moments known in `context`, so it is free of the other variables that are
    bound between the two. Bind w last, or a sign may hold only close enough for each outcome.
    """
    return Domination(w, inside, context).majorant(kernel)


def _atom(kernel: Term, w: Term, inside: Context, context: Context) -> Term:
    if kernel == 1:
        return ONE
    swapped = linear.swap_with_sum(kernel, w, expectation, context)
    if swapped is not None:
        return swapped
    atom = ExpectationAtom.over(kernel, w)
    if not is_integrable(kernel, w, inside, context):
        raise Unproved("could not show that {} is finite", atom)
    context.built.add(atom)
    return context.rules.rewrite(atom, context)


def require_exponential_decay(atom: Term, parameter: Term, context: Context) -> None:
    """Show that the kernel is g(X) exp(u X), with u < 0 and only u depending on the parameter,
    and that g(X) exp(u X / 2) is bounded. It may then be differentiated under the expectation.
    """
    value, *others = outcomes.values_in(*atom.args)
    if others or value.variable.signed:
        raise Unproved("there is no rule to differentiate {}", atom)
    x, inside = context.bind("x")
    inside.learn(x, NONNEGATIVE)
    rate, rest = ZERO, ONE
    for factor in sympy.Mul.make_args(atom.args[0].xreplace({value: x})):
        if isinstance(factor, sympy.exp) and not depends(slope := factor.args[0] / x, x):
            rate += slope
        else:
            rest *= factor
    rate = algebra.simplify(linear.constant(rate, x, context), context)
    context.require(functions.real(rate, context), NEGATIVE)
    halved = functions.rebuild(rest * sympy.exp(rate * x / 2), inside)
    bounded = calculus.is_continuous(rest, x, inside) and asymptotics.is_dominated(
        lambda y, far: functions.rebuild(halved, far, {x: y}), lambda *_: ONE, context
    )
    if depends(rest, parameter) or not bounded:
        raise Unproved("there is no rule to differentiate {}", atom)
    context.note("differentiation under the expectation, by dominated convergence")
