"""Expectations of functions of one non-negative random variable whose law is arbitrary."""

from __future__ import annotations

import sympy

from symq.proof.core import algebra, asymptotics, calculus, functions, hints, linear
from symq.proof.core.context import Body, Context
from symq.proof.core.terms import (
    NEGATIVE,
    NONNEGATIVE,
    ONE,
    ZERO,
    ExpectationAtom,
    IsPositive,
    IsZero,
    Term,
    Unproved,
    depends,
)


def expectation(body: Body, random: Term, context: Context, *, converges: bool = False) -> Term:
    """E[body(random)]. `converges` is set where a hypothesis says that it is defined."""
    x, inside = _support(context, random.name)
    term = body(x, inside)
    if converges:
        context.built.add(ExpectationAtom.over(term, x, random))
    split = hints.search(context).split_linearly(term, x, inside.child())
    if split.primitive != 0 or any((p.shift, p.scale, p.entry) != (0, 1, "") for p in split.pieces):
        raise Unproved("an expectation is only linear")
    linear.check_pieces(term, split.pieces, x, inside, context)
    if len(split.pieces) > 1:
        context.note("linearity of expectation")
    return sympy.Add(
        *(
            piece.coefficient * _atom(piece.kernel, x, inside, random, context)
            for piece in split.pieces
        )
    )


def _support(context: Context, name: str) -> tuple[Term, Context]:
    x, inside = context.bind(name)
    inside.learn(x, NONNEGATIVE)
    return x, inside


def _atom(kernel: Term, x: Term, inside: Context, random: Term, context: Context) -> Term:
    if kernel == 1:
        return ONE
    swapped = linear.swap_with_sum(kernel, x, lambda body, c: expectation(body, random, c), context)
    if swapped is not None:
        return swapped
    atom = ExpectationAtom.over(kernel, x, random)
    if not context.has_built(atom) and not context.rules.is_assumed_defined(atom, context):
        means = [
            known
            for place in context.lineage()
            for known in place.built
            if isinstance(known, ExpectationAtom)
        ]
        bounds = [
            ExpectationAtom.over(ONE, x, random),
            *sorted((m for m in means if m.args[2] == random), key=str),
        ]
        with context.quietly():
            finite = _is_locally_bounded(kernel, x, inside) and any(
                asymptotics.is_dominated(_body(atom), _body(bound), context) for bound in bounds
            )
        if not finite:
            raise Unproved("could not show that {} is finite", atom)
    context.built.add(atom)
    return context.rules.rewrite(atom, context)


def _body(atom: Term) -> Body:
    return lambda value, inner: functions.rebuild(atom.args[0], inner, {atom.args[1]: value})


def _is_locally_bounded(kernel: Term, x: Term, inside: Context) -> bool:
    """Whether the kernel is continuous but for indicators of continuous conditions."""
    return all(
        calculus.is_continuous(
            factor.args[0] if isinstance(factor, IsPositive | IsZero) else factor, x, inside
        )
        for factor in sympy.Mul.make_args(kernel)
    )


def require_exponential_decay(atom: Term, parameter: Term, context: Context) -> None:
    """Show that the kernel is g(X) exp(u X), with u < 0 and only u depending on the parameter,
    and that g(X) exp(u X / 2) is bounded. It may then be differentiated under the expectation.
    """
    x, inside = _support(context, atom.args[2].name)
    rate, rest = ZERO, ONE
    for factor in sympy.Mul.make_args(atom.at(x)):
        if isinstance(factor, sympy.exp) and not depends(slope := factor.args[0] / x, x):
            rate += slope
        else:
            rest *= factor
    rate = algebra.simplify(linear.constant(rate, x, context), context)
    context.require(functions.real(rate, context), NEGATIVE)
    halved = ExpectationAtom.over(rest * sympy.exp(rate * x / 2), x, atom.args[2])
    bounded = _is_locally_bounded(rest, x, inside) and asymptotics.is_dominated(
        _body(halved), lambda *_: ONE, context
    )
    if depends(rest, parameter) or not bounded:
        raise Unproved("there is no rule to differentiate {}", atom)
    context.note("differentiation under the expectation, by dominated convergence")
