"""Multiply an identity that holds for all k by a weight, and sum or integrate it.

This gives the equations for generating functions and transforms. The sum is built like any other,
so it is shown to converge; it is zero because each of its terms is.
"""

from functools import partial

from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.terms import algebra, functions, hints
from symq.proof.trusted.terms.atoms import Term, Unproved
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Weighting


def equations(term: Term, context: Context) -> list[Term]:
    """Terms that are zero, and that speak of the sums and integrals in `term`."""
    found = []
    for hypothesis in hypotheses.available(context):
        if not hypothesis.variables or hypothesis.body.head != "=":
            continue
        pattern, ranges = hypothesis.pattern(), hypothesis.ranges(context)
        for weighting in hints.search(context).weightings(pattern, ranges, term, context.child()):
            if (key := ("summed", hypothesis, weighting)) not in context.memo:
                total = partial(_summed, hypothesis, weighting, context)
                with context.working_on(hypothesis):
                    context.memo[key] = context.probe(total)
            if (summed := context.memo[key]) is not None and not algebra.is_zero(summed, context):
                found.append(summed)
    return found


def _summed(hypothesis: Hypothesis, weighting: Weighting, context: Context) -> Term:
    def body(value: Term, inner: Context) -> Term:
        names = hypothesis.scope({**dict(weighting.others), weighting.variable: value}, inner)
        if names is None:
            raise Unproved("a hypothesis does not hold on the whole range")
        weight = functions.rebuild(weighting.weight, inner, {weighting.symbol: value})
        left, right = (hypothesis.reader.sure().term(x, names, inner) for x in hypothesis.body.args)
        return weight * (left - right)

    return weighting.measure.apply(body, context)
