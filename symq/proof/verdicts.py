"""The verdicts, and the only functions that give the two strong ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from symq.proof.claims import Claim
from symq.proof.instances import Instance, as_condition
from symq.proof.pointwise import Finding, Oracle, decide_at
from symq.syntax.tree import Node, call, name

if TYPE_CHECKING:
    from symq.proof.core.theorems import Theorem

Verdict = Literal["proved", "refuted", "supported", "cited", "unknown"]
Point = Mapping[str, Node]
OPPOSITE = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    evidence: str
    counterexample: Mapping[str, str] | None = None
    left: str = ""
    right: str = ""
    holds_if: str = ""  # a further assumption under which a refuted claim is proved
    used: tuple[str, ...] = field(default=(), repr=False)  # the labels of the lemmas


def proved(claim: Claim, theorem: Theorem) -> Judgement:
    if theorem.claim != claim:
        return Judgement("unknown", "the proof found is of another claim")
    return Judgement("proved", _account(theorem))


def _account(theorem: Theorem) -> str:
    from symq.proof.evidence import account  # the caller's process need not load SymPy

    return account(theorem)


def meets_assumptions(claim: Claim, point: Point, deadline: float, oracle: Oracle | None) -> bool:
    whole = [
        Node("=", (call("floor", name(each)), name(each))) for each in claim.integers & point.keys()
    ]
    conditions = [as_condition(each) for each in (*whole, *claim.assumptions)]
    return claim.variables() <= point.keys() and all(
        each is not None
        and decide_at(each, point, deadline=deadline, oracle=oracle, digits=30).status == "holds"
        for each in conditions
    )


def try_point(
    instance: Instance,
    point: Point,
    deadline: float,
    oracle: Oracle | None,
    digits: int,
    grace: float,
) -> Judgement | Finding:
    """`refuted` if the claim as typed fails at the point; else what was found there.

    The assumptions are checked again, in up to `grace` more seconds, whoever chose the point.
    """
    claim = instance.claim
    if (statement := as_condition(claim.statement)) is None:
        return Finding("unknown")
    finding = decide_at(statement, point, deadline=deadline, oracle=oracle, digits=digits)
    if finding.status not in ("fails", "undefined"):
        return finding
    if not meets_assumptions(claim, point, deadline + grace, oracle):
        return Finding("unknown")
    sides = f"left {finding.left}, right {finding.right}" if finding.left and finding.right else ""
    what = (
        finding.reason
        if finding.status == "undefined" or not sides
        else sides + (f" ({finding.reason})" if finding.reason else "")
    )
    return _refuted(instance, point, what, finding.left, finding.right)


def opposite_at(claim: Claim, point: Point) -> Claim:
    """The claim that the relation fails at the point, where both its sides are defined."""
    values = [Node("=", (name(key), value)) for key, value in point.items()]
    opposite = Node(OPPOSITE[claim.statement.head], claim.statement.args)
    return Claim(opposite, tuple(values), claim.integers)


def refuted_by_proof(
    instance: Instance, point: Point, theorem: Theorem, deadline: float
) -> Judgement | None:
    claim = instance.claim
    if theorem.claim != opposite_at(claim, point) or not meets_assumptions(
        claim, point, deadline, None
    ):
        return None
    return _refuted(
        instance,
        point,
        f"the opposite is proved: {_account(theorem)}",
        *map(str, claim.statement.args),
    )


def _refuted(instance: Instance, point: Point, what: str, left: str, right: str) -> Judgement:
    values = {**instance.choices, **{key: str(point[key]) for key in sorted(point)}}
    return Judgement(
        "refuted", f"at {describe(values)}: {what}" if values else what, values, left, right
    )


def describe(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())
