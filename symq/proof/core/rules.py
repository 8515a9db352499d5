"""The answers to the side questions that the layers of rules ask of one another."""

from symq.proof.core import (
    axioms,
    estimates,
    expectations,
    hypotheses,
    integrals,
    known_laws,
    leibniz,
    signs,
    solver,
    sums,
)
from symq.proof.core.context import Rules
from symq.proof.core.meaning import Reader

RULES = Rules(
    decide_sign=signs.decide,
    comparison=solver.comparison,
    axioms=axioms.of_atom,
    pair_axioms=axioms.of_pair,
    read=Reader().extended,
    rewrite=hypotheses.rewrite,
    bounds=hypotheses.bounds,
    is_assumed_defined=hypotheses.is_assumed_defined,
    summation=sums.summation,
    integral=integrals.integral,
    expectation=expectations.expectation,
    restatements=estimates.restatements,
    mean_by_law=known_laws.mean,
    taylor_of_transform=leibniz.taylor_of_transform,
    derivative_of_binder=leibniz.derivative_of_binder,
)
