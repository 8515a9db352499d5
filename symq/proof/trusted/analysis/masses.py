"""What a sum or an integral of terms that are not negative says of its terms and its parts."""

from collections.abc import Iterator

import sympy

from symq.proof.trusted.analysis import majorants
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    Binder,
    BoundVariable,
    Question,
    Signs,
    SumAtom,
    Term,
    distance,
    free_atoms,
    is_real,
    sort_key,
    symbols_of,
)
from symq.proof.trusted.terms.context import COMPARING, Context
from symq.proof.trusted.terms.measures import is_opaque, kernel_of, split_opaque

MAX_FINITE = 4


def facts_by_comparison(
    atom: Applied | Binder, context: Context
) -> list[tuple[Term, Binder, Signs]]:
    """Triples (gap, mass, signs): the gap has the signs, strictly only if the mass is positive.

    A convergent series of terms that are not negative is at least each of its terms, and each part
    of it whose terms are weighted by factors of at most 1. The same holds for an integral.
    """
    # Inside another sum, the bound on a term would only slow down the questions about it.
    is_inner = any(isinstance(each, BoundVariable) for each in symbols_of(atom))
    if (
        COMPARING in context.state.busy
        or not is_real(atom)
        or (is_inner and isinstance(atom, Applied))
    ):
        return []
    kind, found = SumAtom if isinstance(atom, Applied) else type(atom), []
    with context.working_on(COMPARING):
        for known in assumed_atoms(kind, context):
            if known != atom and _is_alike(atom, known) and _is_mass(known, context):
                if isinstance(atom, Applied):
                    gaps = _compare_term(atom, known, context)
                else:
                    gaps = _compare_part(atom, known, context)
                found += [(gap, known, signs) for gap, signs in gaps]
    return found


def assumed_atoms(kind: type[Binder], context: Context) -> list[Binder]:
    """The convergent sums or integrals, and the finite ones of which something is known."""
    root = [*context.lineage()][-1]
    known = {atom for term, _ in root.known_signs() for atom in free_atoms(term, kind)}
    finite = (x for x in known & root.built if x.args[3] != sympy.oo and is_opaque(*x.args[:2]))
    return [*majorants.convergent_atoms(kind, context), *sorted(finite, key=sort_key)[:MAX_FINITE]]


def _is_alike(atom: Applied | Binder, known: Binder) -> bool:
    if isinstance(atom, Applied):
        return any(each.func is atom.func for each in known.args[0].atoms(Applied))
    y = sympy.Dummy()  # a sum inside one kernel could capture the variable of the other
    return set(split_opaque(known.at(y), y)[1]) == set(split_opaque(atom.at(y), y)[1])


def _is_mass(known: Term, context: Context) -> bool:
    """Whether the kernel is nowhere negative. That is settled once, where the atom was built."""
    home = next(place for place in reversed(list(context.lineage())) if known in place.built)
    if (key := ("mass", known)) not in home.memo:
        length = distance(*known.args[2:])
        if not (
            isinstance(known, SumAtom) or length == sympy.oo or home.holds(length, NONNEGATIVE)
        ):
            return False
        x, inside = home.between("j", *known.args[2:], integer=isinstance(known, SumAtom))
        mass = inside.attempt(lambda: kernel_of(known)(x, inside))
        found = mass is not None and is_real(mass) and inside.holds(mass, NONNEGATIVE)
        if not found and context.state.busy.intersection(context.state.hypotheses):
            # Not remembered: a hypothesis that is in use now may show it later.
            return False
        home.memo[key] = found
    return bool(home.memo[key])


def _is_within(start: Term, stop: Term, known: Term, context: Context) -> bool:
    low, high = known.args[2:]
    gaps = distance(low, start), distance(stop, high)
    return all(
        gap == sympy.oo or (gap != -sympy.oo and context.holds(gap, NONNEGATIVE)) for gap in gaps
    )


def _compare_term(atom: Term, known: Term, context: Context) -> Iterator[Question]:
    for place in filter(context.is_integer, atom.args):
        if _is_within(place, place, known, context):
            term = context.attempt(lambda: kernel_of(known)(place, context))
            if term is not None and term.has(atom):
                yield known - term, NONNEGATIVE


def _compare_part(atom: Binder, known: Binder, context: Context) -> Iterator[Question]:
    (start, stop), is_sum = atom.args[2:], isinstance(atom, SumAtom)
    if start.is_infinite or not _is_within(start, stop, known, context):
        return
    if not (is_sum or stop == sympy.oo or context.holds(stop - start, NONNEGATIVE)):
        return
    y, part = context.between("k", start, stop, integer=is_sum)
    ratio = split_opaque(atom.at(y), y)[0] / split_opaque(known.at(y), y)[0]
    if (weight := part.attempt(lambda: functions.rebuild(ratio, part))) is None:
        return
    if atom.args[2:] == known.args[2:]:
        yield from ((atom - c * known, part.signs(weight - c)) for c in (ZERO, ONE))
    elif part.holds(1 - weight, NONNEGATIVE):
        yield known - atom, NONNEGATIVE
        if not is_sum and known.args[3] == sympy.oo != stop:
            z, tail = context.between("x", stop, sympy.oo, integer=False)
            if tail.attempt(lambda: tail.holds(kernel_of(known)(z, tail), POSITIVE)):
                yield known - atom, POSITIVE
