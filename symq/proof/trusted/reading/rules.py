"""The answers to the side questions that the layers of rules ask of one another."""

from symq.proof.trusted.analysis import integrals, leibniz, sums
from symq.proof.trusted.probability import expectations
from symq.proof.trusted.reading import (
    axioms,
    families,
    hypotheses,
    known_laws,
    recurrences,
    remainders,
)
from symq.proof.trusted.reading.meaning import Reader
from symq.proof.trusted.signs import signs, solver
from symq.proof.trusted.terms.context import Rules

RULES = Rules(
    decide_sign=signs.decide,
    comparison=solver.comparison,
    axioms=axioms.of_atom,
    pair_axioms=axioms.of_pair,
    read=Reader().extended,
    rewrite=families.rewrite,
    bounds=hypotheses.bounds,
    is_assumed_defined=hypotheses.is_assumed_defined,
    is_summable=recurrences.is_summable,
    summation=sums.summation,
    integral=integrals.integral,
    expectation=expectations.expectation,
    restatements=remainders.restatements,
    mean_by_law=known_laws.mean,
    taylor_of_transform=leibniz.taylor_of_transform,
    derivative_of_binder=leibniz.derivative_of_binder,
)
