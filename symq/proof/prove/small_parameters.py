"""Guess the moves of asymptotic analysis: sum an identity over its index, and expand it.

An identity in F(k, w, eps) for eps > 0 is expanded about eps = 0, as it stands and summed over k.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import sympy

from symq.proof.claims.claim import CONTINUOUS
from symq.proof.prove import matching, weights
from symq.proof.trusted.reading import remainders
from symq.proof.trusted.reading.hypotheses import INEQUALITIES, Hypothesis
from symq.proof.trusted.terms.atoms import ONE, ZERO, Applied, SumAtom, Term
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Expansion, Weighting
from symq.proof.trusted.terms.measures import Measure
from symq.syntax.tree import applied_names, derivative_named, free_names

ORDER = 3  # such an analysis goes to the second order, and seldom to the third
Values = dict[str, Term]


def expansions(
    hypothesis: Hypothesis, atoms: Sequence[Term], limits: Sequence[Hypothesis], context: Context
) -> list[Expansion]:
    """None, unless the identity has finite sums and a variable that may be small."""
    sums = (x for x in hypothesis.body.calls("Sum") if "oo" not in map(str, x.args[1].args))
    is_summed = any(set(hypothesis.real_variables) & free_names(each) for each in sums)
    small = dict([*_edges(hypothesis), *_limit_points(hypothesis, limits, context)])
    absent = [x for x in hypothesis.real_variables if x not in hypothesis.names]
    if remainders.limit_in(hypothesis) or not is_summed or small.keys().isdisjoint(absent):
        return []
    # The small parameter is the last argument, and its edge comes last too.
    eps = [x for x in absent if x in small][-1]
    spans = {k: ends for k, ends in hypothesis.ranges(context).items() if ends}
    found = [
        Expansion(hypothesis, *place, 1)
        for place in _places(hypothesis, eps, small, "", atoms, context)
        if place[0].keys() == set(hypothesis.variables)
    ]
    for k in (k for k, ends in spans.items() if sympy.oo not in ends):
        total = Weighting(k, (), Measure(SumAtom, spans[k]), weights.INDEX, ONE)
        places = _places(hypothesis, eps, small, k, atoms, context)
        found += [Expansion(hypothesis, *place, 1, total) for place in places]
    return found


def _places(
    hypothesis: Hypothesis,
    eps: str,
    small: Values,
    summed: str,
    atoms: Sequence[Term],
    context: Context,
) -> Iterator[tuple[Values, tuple[str, ...]]]:
    """Where the claim takes its functions. A variable that it lacks is 1, or tends to 0 too."""
    own = {x: hypothesis.names[x] for x in hypothesis.variables if x in hypothesis.names}
    matched = matching.instances(hypothesis, atoms, context, summed)
    places = [each | {eps: small[eps]} for each in matched[:2] or [own]]
    for values in (each for i, each in enumerate(places) if each not in places[:i]):
        values.pop(summed, None)
        absent = [x for x in hypothesis.real_variables if x not in values]
        at_edge = [x for x in values if x != eps and values[x] == small.get(x)]
        yield values | dict.fromkeys(absent, ONE), (*at_edge, eps)
        if absent:
            yield values | dict.fromkeys(absent, ZERO), (*at_edge, *absent, eps)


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


def expansions_for(hypothesis: Hypothesis, atom: Applied, context: Context) -> Iterator[Expansion]:
    limit, function = remainders.limit_in(hypothesis), atom.function
    subject = limit or hypothesis.body.args[0]
    calls = [x for x in matching.calls_in(subject, at_limits=True) if x.text == function.name]
    calls = [x for x in calls if len(x.args) == len(atom.args)]
    if not calls or function.regularity not in CONTINUOUS:
        return
    if not limit and (derivative_named(subject) or ("", ORDER))[1] > len(function.derivatives):
        return
    for values in islice(matching.bindings(hypothesis.pattern(calls[0]), atom, context), 1):
        names, read = {**hypothesis.names, **values}, hypothesis.reader.term
        args = context.probe(lambda: [read(arg, names, context) for arg in calls[0].args])
        if not args or any(sympy.expand(a - b) != 0 for a, b in zip(args, atom.args, strict=True)):
            continue
        moved = set().union(*(free_names(calls[0].args[each]) for each in function.derivatives))
        moved |= {x for x, end in _edges(hypothesis) if values[x] == end}
        moving = tuple(x for x in hypothesis.real_variables if x in moved)
        if limit or moving:
            yield Expansion(hypothesis, values, moving, max(len(function.derivatives), 1))
