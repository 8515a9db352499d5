"""What sums, integrals and expectations have in common: they are linear and keep signs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cmp_to_key

import sympy

from symq.proof.trusted.analysis import tables
from symq.proof.trusted.terms import algebra, functions, hints, outcomes
from symq.proof.trusted.terms.atoms import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    ExpectationAtom,
    IntegralAtom,
    Signs,
    SumAtom,
    Term,
    Unproved,
    depends,
    distance,
    free_atoms,
    is_constant,
    is_real,
    sort_key,
    times,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.hints import Piece, Span
from symq.proof.trusted.terms.measures import is_opaque

MAX_CUTS = 12


def build_or_cut(body: Body, span: Span, cuts: int) -> tuple[Term, Term | None]:
    """(the body, None), or (0, a point at which to cut the range first)."""
    state = span.inside.state
    mark = len(state.doubts)
    term, failure = ZERO, None
    try:
        term = body(span.variable, span.inside)
    except Unproved as error:
        failure = error
    if (
        cuts < MAX_CUTS
        and (cut := hints.search(span.inside).cut(state.doubts[mark:], span.scratch())) is not None
    ):
        return ZERO, constant(cut, span.variable, span.outside)
    if failure:
        raise failure
    return term, None


def constant(term: Term, variable: Term, outside: Context) -> Term:
    """A term that leaves the scope of a variable must be defined outside it."""
    if depends(term, variable):
        raise Unproved("a factor that should be constant is not")
    return functions.rebuild(term, outside)


def check_pieces(
    rest: Term, pieces: Sequence[Piece], variable: Term, inside: Context, outside: Context
) -> None:
    """Show that `rest` is the sum of the pieces."""
    for piece in pieces:
        for each in (piece.coefficient, piece.shift, piece.scale, *piece.parameters.values()):
            constant(each, variable, outside)
        place = functions.divide(inside, variable - piece.shift, piece.scale)
        rest -= piece.coefficient * tables.kernel_of(piece, variable, place, inside)
    if not algebra.is_zero(align([rest], inside)[0], inside):
        raise Unproved("a suggested decomposition did not check")


def unsplit(
    term: Term, span: Span, operator: Callable[[Body], Term], converges: bool = True
) -> Term | None:
    """The operator on the term as a whole, whose parts need not converge one by one."""
    x, inside = span.variable, span.inside
    factors = sympy.Mul.make_args(algebra.simplify(term, inside))
    kernel = sympy.Mul(*(factor for factor in factors if depends(factor, x)))
    if len(algebra.monomials(kernel, inside, x)) < 2 or not is_opaque(kernel, x):
        return None

    def value() -> Term:
        steady = sympy.Mul(*(factor for factor in factors if not depends(factor, x)))
        coefficient = constant(steady, x, span.outside)
        # A hypothesis that the whole converges says nothing of the kernel if this factor is 0.
        if converges:
            span.outside.require(coefficient, NONZERO)
        return coefficient * operator(functions.as_body(kernel, x))

    return span.outside.attempt(value)


def not_convergent(atom: Term) -> Unproved:
    advice = "; if it does, assume that it is < oo" if atom.has(Applied) else ""
    return Unproved("could not show that {} converges" + advice, atom)


def keep_sign(value: Term, term: Term, inside: Context, outside: Context, nonempty: bool) -> None:
    """Remember that a sum or integral has the sign of its terms, which its closed form may hide."""
    atoms = set(free_atoms(value, Binder))
    is_difference = len(atoms) == 2 and len({each.args[0] for each in atoms}) == 1
    if atoms and term.has(Applied) and not is_difference:
        # The axioms of the sums in the value give this sign on demand.
        return
    if is_constant(value) or not is_real(value) or not is_real(term):
        return
    if (signs := _through(inside.signs(term), nonempty)) != ANY:
        outside.learn_sign(value, signs)


def _through(signs: Signs, nonempty: bool) -> Signs:
    if signs in (POSITIVE, NEGATIVE) and nonempty:
        return signs
    return signs | VANISHING if signs <= NONNEGATIVE or signs <= NONPOSITIVE else ANY


def inside_of(atom: Term, context: Context) -> tuple[Term, Context, Signs] | None:
    """The atom's variable in its range, and the signs of that range's length or mass."""
    if isinstance(atom, ExpectationAtom):
        return *outcomes.outcome(context), POSITIVE
    low, high = atom.args[2:]
    is_sum = isinstance(atom, SumAtom)
    length = (
        POSITIVE if distance(low, high).is_infinite else context.signs(high - low + int(is_sum))
    )
    if isinstance(atom, IntegralAtom) and length <= NONPOSITIVE:
        low, high = high, low
    elif isinstance(atom, IntegralAtom) and not length <= NONNEGATIVE:
        return None
    return (
        *context.between("k" if is_sum else "x", low, high, integer=is_sum),
        length - (NEGATIVE if is_sum else frozenset()),
    )


def termwise_signs(atom: Term, context: Context) -> Signs:
    if (opened := inside_of(atom, context)) is None:
        return ANY
    variable, inside, length = opened
    kernel = inside.attempt(
        lambda: functions.rebuild(atom.args[0], inside, {atom.args[1]: variable})
    )
    return ANY if kernel is None else times(_through(inside.signs(kernel), True), length)


def align(terms: Sequence[Term], context: Context) -> list[Term]:
    """Cut the sums that share a kernel at one another's ends, so that equal parts cancel."""
    groups: dict[Term, set[Term]] = {}
    for term in terms:
        for atom in free_atoms(term, SumAtom):
            groups.setdefault(atom.args[0], set()).add(atom)
    parts: dict[Term, Term] = {}
    for atoms in groups.values():
        if len(atoms) > 1:
            cuts = {end for atom in atoms for end in (atom.args[2] - 1, atom.args[3])} - {sympy.oo}
            parts |= {atom: _cut(atom, sorted(cuts, key=sort_key), context) for atom in atoms}
    return [_replace(term, parts) for term in terms]


def _replace(term: Term, parts: dict[Term, Term]) -> Term:
    if (
        term in parts
        or not parts
        or not term.args
        or isinstance(term, SumAtom | IntegralAtom | ExpectationAtom)
    ):
        return parts.get(term, term)
    return term.func(*(_replace(arg, parts) for arg in term.args))


def _cut(atom: Term, cuts: list[Term], context: Context) -> Term:
    kernel, index, low, high = atom.args

    def at_most(a: Term, b: Term) -> bool:
        return b == sympy.oo or bool(context.ask(b - a, NONNEGATIVE))

    def compare(a: Term, b: Term) -> int:
        return -1 if at_most(a, b) else 1

    ends = [low - 1]
    for cut in sorted(cuts, key=cmp_to_key(compare)):
        if cut not in (ends[-1], high) and at_most(ends[-1], cut) and at_most(cut, high):
            ends.append(cut)
    total = sympy.S.Zero
    for start, stop in zip(ends, [*ends[1:], high], strict=True):
        if distance(start, stop).is_Integer and stop - start <= functions.MAX_EXPLICIT_TERMS:
            values = ({index: start + step} for step in range(1, stop - start + 1))
            terms = context.attempt(lambda: [functions.rebuild(kernel, context, v) for v in values])
            if terms is not None:
                total += sympy.Add(*terms)
                continue
        total += SumAtom(kernel, index, start + 1, stop)
    return total
