"""Guess the weights by which to multiply an identity before it is summed or integrated.

For a claim about the sum of p(k) z^k, the balance equation in p(k) is multiplied by z^k.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice

import sympy

from symq.proof.prove import matching, shapes
from symq.proof.trusted.terms.atoms import (
    ZERO,
    Applied,
    SumAtom,
    Term,
    depends,
    sort_key,
    sums_and_integrals,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Pattern, Weighting
from symq.proof.trusted.terms.measures import Measure
from symq.syntax.tree import applied_names, free_names

MAX_WEIGHTS = 4
INDEX = sympy.Dummy("k")


def weightings(
    pattern: Pattern, ranges: Mapping[str, tuple[Term, ...]], term: Term, context: Context
) -> list[Weighting]:
    """Each weight under which the term sums a function, on the range where the identity holds."""
    return list(islice(dict.fromkeys(_weightings(pattern, ranges, term, context)), MAX_WEIGHTS))


def _weightings(
    pattern: Pattern, ranges: Mapping[str, tuple[Term, ...]], term: Term, context: Context
) -> Iterator[Weighting]:
    functions, later = applied_names(pattern.tree), []
    atoms = sorted(set(sums_and_integrals(term)), key=sort_key)
    # The functions of a system of equations are summed under the same weights.
    for atom in sorted(atoms, key=lambda each: not shapes.function_names(each) & functions):
        is_sum = isinstance(atom, SumAtom)
        factors = [f for f in sympy.Mul.make_args(atom.at(INDEX)) if depends(f, INDEX)]
        targets = [f for f in factors if isinstance(f, Applied)]
        own = [f for f in targets if f.function.name in functions] or targets[:1]
        is_finite = is_sum and atom.args[3] != sympy.oo
        if not own or (is_finite and not shapes.function_names(atom) & _subjects(pattern)):
            continue
        weight = sympy.Mul(*(f for f in factors if f not in own))
        for variable, others in _variables(pattern, own[0], context):
            if bool(ranges.get(variable)) != is_sum:
                continue
            low, high = ranges[variable] if is_sum else atom.args[2:]
            if is_sum:
                low = atom.args[2] if low.is_infinite else low
                high = atom.args[3] if high.is_infinite else high
                if high != sympy.oo and atom.args[3] == sympy.oo:
                    continue
            measure = Measure(type(atom), (low, high))
            yield Weighting(variable, others, measure, INDEX, weight)
            if is_sum and weight.is_polynomial(INDEX):  # a moment comes from the next higher one
                later.append(Weighting(variable, others, measure, INDEX, weight * INDEX))
            if is_sum and high == sympy.oo and weight.has(INDEX) and weight.diff(INDEX) != ZERO:
                rest = (f for f in sympy.Mul.make_args(weight) if not f.is_polynomial(INDEX))
                later.append(Weighting(variable, others, measure, INDEX, sympy.Mul(*rest)))
    yield from later


def _subjects(pattern: Pattern) -> set[str]:
    """The functions that the identity is about: those on its left, or taken at several places."""
    uses = {use for use in pattern.tree.applications() if free_names(use) & set(pattern.variables)}
    counts = Counter(use.text for use in uses)
    left = pattern.tree.args[0]
    return {f for f, count in counts.items() if count > 1} or applied_names(left)


def _variables(
    pattern: Pattern, target: Term, context: Context
) -> Iterator[tuple[str, tuple[tuple[str, Term], ...]]]:
    """The variable of the identity that runs with the index, and values for the others."""
    if len(pattern.variables) == 1:
        yield pattern.variables[0], ()
        return
    for values in islice(matching.bindings(pattern, target, context), 1):
        running = [key for key, value in values.items() if depends(value, INDEX)]
        if len(running) == 1:
            yield running[0], tuple(item for item in values.items() if item[0] not in running)
