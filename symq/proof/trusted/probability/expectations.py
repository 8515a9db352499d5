"""Expectations of functions of random variables whose joint law is arbitrary."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from symq.proof.trusted.analysis import exchange, linear
from symq.proof.trusted.probability import events
from symq.proof.trusted.probability.conditioning import Conditioning
from symq.proof.trusted.probability.domination import Domination
from symq.proof.trusted.terms import algebra, functions, hints, outcomes
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONZERO,
    ZERO,
    ExpectationAtom,
    Term,
    Unproved,
    depends,
    free_atoms,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.hints import Piece
from symq.proof.trusted.terms.measures import Measure


def expectation(body: Body, context: Context, *, converges: bool = False) -> Term:
    """The mean of `body` over the outcomes. `converges` is set where it is known to be finite."""
    w, inside = outcomes.outcome(context)
    term = outcomes.in_cases(body, w, inside)
    if not depends(term, w):
        return linear.constant(term, w, context)
    whole = ExpectationAtom.over(term, w)
    if converges:
        context.moments[whole] = None
    pieces = _pieces(events.normal_form(term, w, inside), w, inside, context)
    value, unbounded = ZERO, []
    for piece in pieces:
        if (mean := _mean(piece.kernel, w, inside, context)) is None:
            unbounded.append(piece)
        else:
            value += piece.coefficient * mean
    if unbounded:
        rest = sympy.Add(*(piece.coefficient * piece.kernel for piece in unbounded))
        if (
            unbounded[1:]
            and (mean := Conditioning(frozenset(), w, inside, context).by_steps(rest)) is not None
        ):
            value += mean
        elif any(is_integrable(each, w, inside, context) for each in (term, rest)):
            value += _in_one_piece(rest, w, inside, context)
        else:
            culprit = unbounded[0].kernel
            culprit = term if events.indicators(culprit, w) else culprit
            raise Unproved("could not show that {} is finite", ExpectationAtom.over(culprit, w))
    if len(pieces) > 1:
        context.note("linearity of expectation")
        if events.indicators(term, w):
            linear.keep_sign(value, term, inside, context, nonempty=True)
    context.means[whole] = None
    return value


def assume_finite(body: Body, context: Context) -> None:
    w, inside = outcomes.outcome(context)
    if depends(term := body(w, inside), w):
        context.moments[ExpectationAtom.over(term, w)] = None


def assume_equal(left: Term, right: Term, context: Context) -> None:
    """If the equation is solved for one expectation, let its value stand for it from now on."""
    atoms = set(free_atoms(left, ExpectationAtom))
    if len(atoms) != 1 or right.has(atom := atoms.pop()):
        return
    if (value := solved_for(atom, left, right, context)) is not None:
        context.state.mean_values[atom] = value


def solved_for(atom: Term, left: Term, right: Term, context: Context) -> Term | None:
    """Solve left = right for the atom, if `left` is plus or minus the atom, plus a constant."""
    for sign in (1, -1):
        rest = algebra.expand(left - sign * atom, context)
        if not rest.has(ExpectationAtom):
            return sign * (right - rest)
    return None


def keep_variance(mean_square: Term, body: Body, context: Context) -> None:
    """Remember that E[U^2] >= E[U]^2, which linearity hides. `body` builds U."""

    def real_body(w: Term, inside: Context) -> Term:
        return functions.real(body(w, inside), inside)

    mean = context.probe(lambda: expectation(real_body, context))
    if mean is not None and is_real(variance := mean_square - mean**2):
        context.learn_sign(variance, NONNEGATIVE)


def keep_conditional_variance(value: Body, mean: Body, context: Context) -> None:
    """Remember that E[U^2] >= E[E[U | N]^2]. The bodies build U and its conditional mean."""

    def gap(w: Term, inside: Context) -> Term:
        return functions.real(value(w, inside), inside) ** 2 - mean(w, inside) ** 2

    context.learn_sign(expectation(gap, context), NONNEGATIVE)


def is_integrable(kernel: Term, w: Term, inside: Context, context: Context) -> bool:
    """Whether E|kernel| is finite at each point of `context`, in which `inside` has bound w."""
    return Domination(w, inside, context).is_integrable(kernel)


def majorant(kernel: Term, w: Term, inside: Context, context: Context) -> Term | None:
    """A term with a finite mean that is at least |kernel| throughout `inside`, if one is found.

    It is made of the moments known in `context`, so it is free of the other variables that are
    bound between the two. Bind w last, or a sign may hold only close enough for each outcome.
    """
    return Domination(w, inside, context).majorant(kernel)


def _pieces(term: Term, w: Term, inside: Context, context: Context) -> Sequence[Piece]:
    split = hints.search(context).split_linearly(term, w, inside.child())
    if split.primitive != 0 or any(p.shift != 0 or p.scale != 1 or p.entry for p in split.pieces):
        raise Unproved("an expectation is only linear")
    linear.check_pieces(term, split.pieces, w, inside, context)
    return split.pieces


def _mean(kernel: Term, w: Term, inside: Context, context: Context) -> Term | None:
    """The mean of a product, if it is shown to be finite."""
    if not depends(kernel, w):
        return linear.constant(kernel, w, context)
    atom = ExpectationAtom.over(kernel, w)
    if (other := exchange.exchanged(kernel, w, inside, Measure.of(atom), context)) is not None:
        return exchange.simpler(atom, other, context)
    if len(parts := _independent_factors(kernel, w, context)) > 1:
        means = [_mean(part, w, inside, context) for part in parts]
        if None not in means:
            context.note("independence")
            return sympy.Mul(*means)
    if (value := Conditioning(frozenset(), w, inside, context).by_steps(kernel)) is not None:
        return value
    finite = is_integrable(kernel, w, inside, context)
    if finite and (known := _atom(atom, context)) != atom:
        return known
    if (value := context.rules.mean_by_law(kernel, w, inside, context, finite)) is not None:
        if not finite:
            context.moments[atom] = None
        return value
    return atom if finite else None


def _atom(atom: Term, context: Context) -> Term:
    context.built.add(atom)
    if atom in context.state.mean_values and atom not in context.state.busy:
        context.note("hypothesis as a rewriting rule")
        return context.state.mean_values[atom]
    return context.rules.rewrite(atom, context)


def _independent_factors(kernel: Term, w: Term, context: Context) -> list[Term]:
    """The kernel as a product of terms that share no variable, if all of those are independent."""
    if not outcomes.are_independent(outcomes.values_in(kernel, w), context):
        return [kernel]
    parts: list[Term] = []
    for factor in sympy.Mul.make_args(kernel):
        linked = [part for part in parts if part.has(*outcomes.values_in(factor, w))]
        parts = [*(part for part in parts if part not in linked), sympy.Mul(factor, *linked)]
    return parts


def _in_one_piece(kernel: Term, w: Term, inside: Context, context: Context) -> Term:
    """The mean of an integrable kernel whose parts may not be so, as in E[Max(X - Y, 0)]."""
    scale, factors = algebra.factors(kernel, inside)
    for factor, power in factors:
        if not depends(factor, w) and context.holds(linear.constant(factor, w, context), NONZERO):
            scale *= factor**power
    atom = ExpectationAtom.over(algebra.expand(kernel / scale, inside), w)
    context.moments[atom] = None
    return scale * _atom(atom, context)
