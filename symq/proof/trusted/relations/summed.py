"""Multiply an identity that holds for all k by a weight, and sum or integrate it.

This gives the equations for generating functions and transforms. The sum is built like any other,
so it is shown to converge; it is zero because each of its terms is.
"""

from functools import partial

from symq.proof.trusted.reading import hypotheses
from symq.proof.trusted.terms import algebra, hints
from symq.proof.trusted.terms.atoms import Term
from symq.proof.trusted.terms.context import Context


def equations(term: Term, context: Context) -> list[Term]:
    """Terms that are zero, and that speak of the sums and integrals in `term`."""
    found = []
    for hypothesis in hypotheses.available(context):
        if not hypothesis.variables or hypothesis.body.head != "=":
            continue
        pattern, ranges = hypothesis.pattern(), hypothesis.ranges(context)
        for weighting in hints.search(context).weightings(pattern, ranges, term, context.child()):
            if (key := ("summed", hypothesis, weighting)) not in context.memo:
                total = partial(hypothesis.summed, weighting, dict(weighting.others), context)
                with context.working_on(hypothesis):
                    context.memo[key] = context.probe(total)
            if (summed := context.memo[key]) is not None and not algebra.is_zero(summed, context):
                found.append(summed)
    return found
