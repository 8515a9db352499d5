"""Guess the moves of asymptotic analysis: sum an identity over its index, and expand it.

An identity in F(k, w, eps) for eps > 0 is expanded about eps = 0, as it stands and summed over k.
"""

from collections.abc import Iterator, Sequence

import sympy

from symq.proof.claims.claim import CONTINUOUS, Claim, conjuncts
from symq.proof.prove import matching, weights
from symq.proof.trusted.reading import identities, remainders
from symq.proof.trusted.reading.hypotheses import INEQUALITIES, Hypothesis
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms import elimination
from symq.proof.trusted.terms.atoms import (
    ONE,
    ZERO,
    Applied,
    SumAtom,
    Term,
    free_atoms,
    sort_key,
    to_tree,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Expansion, Weighting
from symq.proof.trusted.terms.measures import Measure
from symq.syntax.statements import quantified, unquantified
from symq.syntax.tree import Node, applied_names, chained, free_names

ORDER = 3  # such an analysis goes to the second order, and seldom to the third
Values = dict[str, Term]


def expansions(
    hypothesis: Hypothesis, atoms: Sequence[Term], limits: Sequence[Hypothesis], context: Context
) -> list[Expansion]:
    """There are none, unless the identity has finite sums and a variable that may be small."""
    sums = (x for x in hypothesis.body.calls("Sum") if "oo" not in map(str, x.args[1].args))
    is_summed = any(set(hypothesis.real_variables) & free_names(each) for each in sums)
    small = dict([*_edges(hypothesis), *_limit_points(hypothesis, limits, context)])
    absent = [x for x in hypothesis.real_variables if x not in hypothesis.names]
    if remainders.limit_in(hypothesis) or not is_summed or small.keys().isdisjoint(absent):
        return []
    # The small parameter is the last argument, and its edge comes last too.
    eps = [x for x in absent if x in small][-1]
    spans = {k: ends for k, ends in hypothesis.ranges(context).items() if ends}
    others = tuple(x for x in hypothesis.real_variables if x != eps)
    totals = [
        Weighting(k, (), Measure(SumAtom, ends), weights.INDEX, ONE)
        for k, ends in spans.items()
        if sympy.oo not in ends
    ]
    return [
        Expansion(hypothesis, values, (eps,), 1, total, others)
        for total in (None, *totals)
        for values in _places(hypothesis, {eps: small[eps]}, total, atoms, context)
    ]


def _places(
    hypothesis: Hypothesis,
    small: Values,
    total: Weighting | None,
    atoms: Sequence[Term],
    context: Context,
) -> list[Values]:
    """Where the claim takes its functions. A real variable that it lacks tends to 0."""
    summed = total.variable if total else ""
    own = {x: hypothesis.names[x] for x in hypothesis.variables if x in hypothesis.names}
    usual = dict.fromkeys(hypothesis.real_variables, ZERO) | own
    found: list[Values] = []
    for each in matching.instances(hypothesis, atoms, context, summed)[:2] or [usual]:
        values = {x: value for x, value in (each | small).items() if x != summed}
        if values not in found and len(values) + bool(total) == len(hypothesis.variables):
            found.append(values)
    return found


def _edges(hypothesis: Hypothesis) -> Iterator[tuple[str, Term]]:
    """The real variables that a condition bounds by a number, each with that number."""
    parts = [part for guard in hypothesis.guards for part in guard.walk()]
    # Of 0 < eps < 1, the first end counts.
    for part in (each for each in reversed(parts) if each.head in INEQUALITIES):
        for variable, end in (part.args, part.args[::-1]):
            if variable.text in hypothesis.real_variables and end.head == "number":
                yield variable.text, sympy.Rational(end.value)


def _limit_points(
    hypothesis: Hypothesis, limits: Sequence[Hypothesis], context: Context
) -> Iterator[tuple[str, Term]]:
    """Its variables that have the name of one in an assumed limit of the same functions."""
    for each in limits:
        limit = remainders.limit_in(each)
        if limit and applied_names(limit) & applied_names(hypothesis.body):
            place = context.attempt(lambda: each.reader.place_of(limit, each.names, context))
            if place is not None:
                yield limit.args[1].text, place


def coefficients(line: Node, setting: Setting) -> Node | None:
    """The Taylor coefficients of a smooth F(k, eps), from an assumed estimate or formula for it.

    The setting assumes the line, and has its variables, other than eps, as its own.
    """
    context = setting.context
    hypothesis = next(x for x in context.state.hypotheses if x.body == unquantified(line)[0])
    limit = remainders.limit_in(hypothesis)
    small = {} if limit else dict(list(_edges(hypothesis))[-1:])
    subject = next(iter((limit or hypothesis.body.args[0]).applications()), None)
    if subject is None or not (limit or (small and subject == hypothesis.body.args[0])):
        return None

    def unknowns(equation: Term) -> list[Applied]:
        own = {x for x in free_atoms(equation, Applied) if x.function.name == subject.text}
        return sorted(own, key=lambda x: (-len(x.function.derivatives), sort_key(x)))

    expansion = Expansion(hypothesis, matching.namesakes(hypothesis) | small, tuple(small), 2)
    zeros = context.probe(lambda: identities.consequences(expansion, context)) or []
    values = elimination.solve_all(zeros, unknowns, context)[0]
    rules = [
        Node("=", (to_tree(x), to_tree(value)))
        for x, value in values.items()
        if not unknowns(value)
    ]
    if not rules:
        return None
    _, ranges, conditions = unquantified(line)
    ranges = [each for each in ranges if each.args[0].text not in small]
    parts = (part for each in conditions for part in conjuncts(each))
    kept = [each for each in parts if free_names(each).isdisjoint(small)]
    return quantified(chained("and", rules), ranges[::-1], kept)


def is_estimate(line: Node, claim: Claim) -> bool:
    """Whether the line may give the first coefficients of a continuous function with an index."""
    body, ranges, conditions = unquantified(line)
    if not body.args or not any(span.args[1:] for span in ranges) or claim.speaks_of_matrices(line):
        return False
    left = body.args[0]
    smooth = {each.name for each in claim.functions if each.regularity in CONTINUOUS}
    if body.is_call("BigO", "LittleO") or (body.head == "=" and left.is_call("Limit")):
        return bool(applied_names(left) & smooth)
    is_general = left.applies(*smooth) and all(arg.head == "name" for arg in left.args)
    return body.head == "=" and is_general and bool(conditions)
