"""Inequalities between sums, or integrals, over one range."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice, permutations

import sympy

from symq.proof.trusted.analysis import linear
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.signs import solver
from symq.proof.trusted.terms import algebra, elimination, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    VANISHING,
    Binder,
    Signs,
    SumAtom,
    Term,
    is_real,
    sort_key,
    sums_and_integrals,
    times,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.measures import Measure, split_opaque

MAX_TRIPLES, MAX_WEIGHTS = 9, 3
Establish = Callable[[Term, Signs, Context], bool]


@dataclass(frozen=True)
class _Totals:
    """The sums or integrals in a term, with their kernels at one variable."""

    atoms: list[Binder]
    kernels: list[Term]
    x: Term
    inside: Context
    length: Signs

    @classmethod
    def of(cls, term: Term, context: Context) -> _Totals | None:
        atoms = sorted(set(sums_and_integrals(term)), key=sort_key)
        if len(set(map(Measure.of, atoms))) != 1:
            return None
        if (opened := linear.inside_of(atoms[0], context)) is None:
            return None
        x, inside, length = opened
        kernels = [functions.rebuild(atom.args[0], inside, {atom.args[1]: x}) for atom in atoms]
        return cls(atoms, kernels, x, inside, length)

    def total(self, kernel: Term, context: Context) -> Term:
        measure = Measure.of(self.atoms[0])
        return measure.apply(functions.as_body(kernel, self.x), context)


def termwise(term: Term, signs: Signs, context: Context, establish: Establish) -> bool:
    """Write the sums or integrals as one, and show that its kernel has the sign."""
    if signs == NONZERO or (totals := _Totals.of(term, context)) is None:
        return False
    if (form := elimination.linear_in(term, totals.atoms, context)) is None:
        return False
    (slopes, rest), first, length = form, totals.atoms[0], totals.length
    kernel = sympy.Add(*(slope * x for slope, x in zip(slopes, totals.kernels, strict=True)))
    has_weights = rest != 0 and length == POSITIVE
    if has_weights and context.attempt(
        lambda: _spread_by_a_law(rest, kernel, totals, signs, context, establish)
    ):
        context.note("comparison term by term, with weights that add up to 1")
        return True
    if rest != 0 and not context.holds(rest, signs | VANISHING):
        if not isinstance(first, SumAtom) or length != POSITIVE:
            return False
        if _one_term_outweighs(rest, kernel, totals, signs, context, establish):
            context.note("one term of the sum, and the sign of the others")
            return True
        low, high = first.args[2:]
        if low.is_infinite or high.is_infinite:
            return False
        kernel += rest / (high - low + 1)
    if 0 not in signs and 0 in length:
        return False
    context.note("comparison term by term")
    return establish(kernel, times(signs, NEGATIVE if -1 in length else POSITIVE), totals.inside)


def _spread_by_a_law(
    rest: Term, kernel: Term, totals: _Totals, signs: Signs, context: Context, establish: Establish
) -> bool:
    """With any weights p, the term is the total of kernel + rest p, plus rest (1 - total of p)."""
    factors = (x for each in totals.kernels for x in split_opaque(each, totals.x)[1])
    for weight in islice(dict.fromkeys(filter(is_real, factors)), MAX_WEIGHTS):
        mass = context.probe(lambda: totals.total(weight, context))
        if mass is not None and context.holds(rest * (1 - mass), signs | VANISHING):
            return establish(kernel + rest * weight, signs, totals.inside)
    return False


def _one_term_outweighs(
    rest: Term, kernel: Term, totals: _Totals, signs: Signs, context: Context, establish: Establish
) -> bool:
    """Whether `rest` plus the first or last term has the sign, and the other terms keep it."""
    finite = [end for end in totals.atoms[0].args[2:] if not end.is_infinite]
    for end in finite:
        head = context.attempt(lambda: rest + functions.rebuild(kernel, context, {totals.x: end}))
        if head is None or not context.holds(head, signs | VANISHING):
            continue
        others = signs | VANISHING if context.holds(head, signs) else signs
        has_more = 0 in others or len(finite) < 2 or context.holds(finite[1] - finite[0], POSITIVE)
        if has_more and context.attempt(lambda: establish(kernel, others, totals.inside)):
            return True
    return False


def by_cauchy_schwarz(term: Term, signs: Signs, context: Context) -> bool:
    """(Sum of c)^2 <= (Sum of a)(Sum of b) if c^2 <= a b with a, b >= 0; likewise for integrals."""
    if signs == NONZERO or (totals := _Totals.of(term, context)) is None:
        return False
    informed, total = context.child(), partial(totals.total, context=context)

    def gap(guess: tuple[Term, ...]) -> Term | None:
        inside = totals.inside
        a, b, c = (functions.rebuild(algebra.simplify(each, inside), inside) for each in guess)
        if is_real(c) and all(inside.holds(each, NONNEGATIVE) for each in (a, b, a * b - c**2)):
            return total(a) * total(b) - total(c) ** 2
        return None

    for guess in islice(_triples(list(filter(is_real, totals.kernels))), MAX_TRIPLES):
        if (found := context.probe(lambda: gap(guess))) is not None:
            informed.learn_sign(found, NONNEGATIVE)
            for equation in hypotheses.equations_about(found * term, context):
                informed.learn(equation, VANISHING)
    if informed.facts and solver.entails(informed, term, signs, solver.THOROUGH // 8):
        context.note("the Cauchy-Schwarz inequality, and Z3")
        return True
    return False


def _triples(kernels: list[Term]) -> Iterator[tuple[Term, ...]]:
    """Two of the kernels, and a third that makes a b = c^2."""
    for a, c in permutations(kernels, 2):
        if a != 0:
            yield a, c**2 / a, c
    for a, b in combinations(kernels, 2):
        powers = [factor.as_base_exp() for factor in sympy.Mul.make_args(a * b)]
        if all(power.is_even or base == 1 for base, power in powers):
            yield a, b, sympy.Mul(*(base ** (power / 2) for base, power in powers))
