"""Guess how a term continues as a sequence that an assumed recurrence keeps constant.

For p(n + 1) - r p(n) that is (p(n + j + 1) - r p(n + j))/s^j, where s is the other root.
"""

from collections.abc import Iterator

import sympy

from symq.proof.prove import shapes
from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms import elimination
from symq.proof.trusted.terms.atoms import Applied, SumAtom, Term, depends, free_atoms, sort_key
from symq.proof.trusted.terms.context import Context


def continuations(term: Term, j: Term, context: Context) -> Iterator[Term]:
    endless = (
        each
        for each in context.state.hypotheses
        if any(guard.head == "list" and str(guard.args[-1]) == "oo" for guard in each.guards)
    )
    if not any(each.body.head == "=" for each in endless):
        return
    for moved in _moved(term, j, context):
        now, then = (shapes.value_at(moved, context, {j: place}) for place in (j, j + 1))
        if now is not None and then is not None:
            factor = context.attempt(lambda: _factor(now, then, j, context))
            yield moved if factor is None else factor**j * moved


def _moved(term: Term, j: Term, context: Context) -> Iterator[Term]:
    """With a whole variable moved on by j; without one, the last argument of each function."""
    atoms = term.atoms(Applied)
    places = (*atoms, *(atom.args[2] for atom in free_atoms(term, SumAtom)))
    indices = {x for each in places for x in each.free_symbols if context.is_integer(x)}
    for n in sorted(indices & term.free_symbols, key=sort_key):
        yield term.xreplace({n: n + j})
    if atoms and not indices and all(atom.args[-1].is_Integer for atom in atoms):
        yield term.xreplace({x: x.func(*x.args[:-1], x.args[-1] + j) for x in atoms})


def _factor(now: Term, then: Term, j: Term, context: Context) -> Term | None:
    """A constant c with now = c then, by the recurrences."""
    both = sympy.Tuple(now, then)

    def moving(term: Term) -> list[Term]:
        atoms = {atom for atom in free_atoms(term, Applied) if depends(atom, j)}
        return sorted(atoms, key=lambda atom: (now.has(atom), sort_key(atom)))

    near = (x for x in hypotheses.equations_about(both, context) if all(map(both.has, moving(x))))
    values = elimination.solve_all(near, moving, context)[0]
    first, second = (elimination.substituted(each, values, context) for each in (now, then))
    return shapes.ratio(first, second, j, context) if second != 0 else None
