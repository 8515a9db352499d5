"""Guess summands that are not negative, and whose sums bound those in a term."""

from collections.abc import Iterator
from itertools import islice

from symq.proof.prove.envelopes import envelopes, sign_of
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms.atoms import (
    ONE,
    Applied,
    SumAtom,
    Term,
    depends,
    free_atoms,
    is_real,
    sort_key,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Surplus
from symq.proof.trusted.terms.measures import is_opaque, kernel_of

MAX_SUMS, MAX_SUMMANDS = 3, 6


def surpluses(term: Term, context: Context) -> Iterator[list[Surplus]]:
    atoms = (x for x in set(free_atoms(term, SumAtom)) if is_real(x) and is_opaque(*x.args[:2]))
    found = []
    for atom in sorted(atoms, key=sort_key)[:MAX_SUMS]:
        k, inside = context.between("k", *atom.args[2:], integer=True)
        gaps = inside.probe(lambda: [*islice(_gaps(atom, k, inside), MAX_SUMMANDS)])
        found += [Surplus(gap, k, atom.args[2], atom.args[3], is_sum=True) for gap in gaps or ()]
    yield list(dict.fromkeys(found))


def _gaps(atom: Term, k: Term, inside: Context) -> Iterator[Term]:
    """The assumed inequalities under the kernel's weight, and its distance from its bounds."""
    kernel = kernel_of(atom)(k, inside)
    values = sorted({x for x in free_atoms(kernel, Applied) if depends(x, k)}, key=sort_key)
    for value in values:
        weight = ONE if (kernel / value).has(value) else kernel / value
        if sign := sign_of(weight, inside):
            gaps = hypotheses.inequalities_about(value, inside)
            yield from (sign * weight * gap for gap in gaps if gap != value)
    for side in (1, -1):
        yield from (side * (x - kernel) for x in envelopes(kernel, side, k, inside) if x != 0)
