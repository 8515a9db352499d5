"""What backs the formulas of M/G/1."""

from functools import partial

import sympy

from symq.models.law.proofs import WITH_TRANSFORMS, for_families
from symq.models.proofs import (
    LOSSES,
    MEANS,
    STATES,
    TIMES,
    UNLIMITED,
    WAITS,
    Proof,
    Proofs,
    proved,
    unproved,
)

_rows = partial(proved, "mg1_formulas")
_EXPONENTIAL = {"service": "exponential(mu)"}
_COUNTS = "mean laplace arrivals"
_of_the_paper = partial(Proof, derivation="quasi_input", keys=UNLIMITED, parts=(*_COUNTS.split(),))
_ROWS = (
    *_rows(f"{STATES} {LOSSES}", "exponential, finite", _EXPONENTIAL | {"buffer": "n"}),
    *_rows(f"{STATES} {LOSSES}", "finite", {"buffer": "n"}, _COUNTS),
    *_rows(f"pmf {TIMES}", "exponential", _EXPONENTIAL | UNLIMITED),
    *unproved(WAITS, {"service": "deterministic(D)"} | UNLIMITED),
    *_rows("arrivals_per_service", "", {}),
    *for_families("arrivals_per_service", WITH_TRANSFORMS, key="service"),
    *_rows("pmf", "", UNLIMITED, _COUNTS),
    *_rows("utilization wait_probability", "", UNLIMITED, "mean"),
    *_rows(MEANS, "", UNLIMITED, "mean square"),
    *_rows(f"{TIMES} waiting_transform start_interval_transform", "", UNLIMITED, "mean laplace"),
    *_rows("start_interval_cdf", "", UNLIMITED, "mean laplace cdf"),
    *_rows("start_interval_correlation", "", UNLIMITED, f"{_COUNTS} square"),
    *_rows("number_transform", "", UNLIMITED, "mean laplace", (sympy.Symbol("z") > 0,)),
    *_rows("start_interval_joint_cdf", "", UNLIMITED, only=(sympy.Symbol("x") > 0,)),
    _of_the_paper("start_interval_joint_transform", label="formula (3)"),
    _of_the_paper("start_interval_covariance", label="formula C"),
)
PROOFS = Proofs(_ROWS)
