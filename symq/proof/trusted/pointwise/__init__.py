"""Decide a claim at one point, by exact arithmetic and balls. Refutations rest on this package."""

from symq.proof.trusted.pointwise.decision import Finding, decide_at, enclose, exact_value
from symq.proof.trusted.pointwise.evaluator import Oracle
from symq.proof.trusted.pointwise.trees import critical_parts, degree

__all__ = [
    "Finding",
    "Oracle",
    "critical_parts",
    "decide_at",
    "degree",
    "enclose",
    "exact_value",
]
