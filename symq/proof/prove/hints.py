"""The search's answers to what the rules ask. `Hints` says what each question means."""

from symq.proof.prove import (
    anchors,
    continuations,
    cuts,
    differential_equations,
    envelopes,
    identities,
    integration,
    matching,
    moments,
    shapes,
    summation,
    surpluses,
    weights,
)
from symq.proof.prove.matrices import MatrixSearch
from symq.proof.trusted.matrices.meaning import MatrixSetting
from symq.proof.trusted.terms.atoms import (
    ZERO,
    Term,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Span, Split


class SearchHints:
    was_hurried = False

    anchors = staticmethod(anchors.anchors)
    approaches = staticmethod(identities.approaches)
    bindings = staticmethod(matching.bindings)
    bounds_on_means = staticmethod(moments.bounds)
    combinations = staticmethod(differential_equations.combinations)
    continuations = staticmethod(continuations.continuations)
    cut = staticmethod(cuts.cut)
    envelopes = staticmethod(envelopes.envelopes)
    operations_along = staticmethod(identities.operations_along)
    parts = staticmethod(integration.parts)
    paths = staticmethod(differential_equations.paths)
    surpluses = staticmethod(surpluses.surpluses)
    weightings = staticmethod(weights.weightings)

    def for_matrices(self, setting: MatrixSetting) -> MatrixSearch:
        return MatrixSearch(setting)

    def split_summand(self, term: Term, span: Span, *, tables: bool) -> Split:
        with span.inside.without_evidence():
            return summation.split_summand(term, span, tables)

    def split_integrand(self, term: Term, span: Span) -> Split:
        with span.inside.without_evidence():
            return integration.split_integrand(term, span)

    def split_by_parts(self, term: Term, span: Span) -> Split | None:
        with span.inside.without_evidence():
            return integration.split_by_parts(term, span)

    def split_linearly(self, term: Term, variable: Term, context: Context) -> Split:
        return Split(ZERO, shapes.linear_pieces(term, variable, context))
