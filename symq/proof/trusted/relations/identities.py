"""A term with its special functions rewritten by the identities in their records."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from symq.functions import Function
from symq.proof.trusted.terms import algebra, records
from symq.proof.trusted.terms.atoms import Term, free_atoms
from symq.proof.trusted.terms.context import Context
from symq.syntax.symbolic import Inert
from symq.syntax.vocabulary import record_formula

MAX_STEPS = 20


def rewritten(term: Term, context: Context) -> Iterator[Term]:
    """Equal terms: first by recurrences, then with a series or an integral for each function."""
    reduced = term
    for _ in range(MAX_STEPS):
        step = _replaced(reduced, lambda record: list(record.recurrences.items()), context)
        if step == reduced:
            break
        reduced = algebra.simplify(step, context)
    yield reduced
    # A claim may use the first representation that applies, or the last.
    yield _replaced(term, lambda record: list(record.representations.items()), context)
    yield _replaced(term, lambda record: list(record.representations.items())[::-1], context)


def _replaced(
    term: Term, cases: Callable[[Function], list[tuple[str, str]]], context: Context
) -> Term:
    values = {}
    for atom in dict.fromkeys(free_atoms(term, Inert)):
        record, names = records.record_of(atom), records.names_of(atom)
        if record and (formula := records.first_case(dict(cases(record)), names, context)):
            tree = record_formula(formula)
            value = context.attempt(lambda: context.rules.read(tree, names, context))
            values[atom] = atom if value is None else value
    return term.xreplace(values)
