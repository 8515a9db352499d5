"""Decide a claim at one point, by exact arithmetic and balls. Refutations rest on this package."""

from symq.proof.pointwise.decision import Finding, decide_at, enclose
from symq.proof.pointwise.evaluator import Oracle

__all__ = ["Finding", "Oracle", "decide_at", "enclose"]
