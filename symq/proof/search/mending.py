"""Find a further assumption under which a refuted claim is true."""

import time
from collections.abc import Iterator
from contextlib import suppress

from symq.proof.claims import Claim
from symq.proof.core import theorems
from symq.proof.core.terms import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    OutOfTime,
    Unproved,
    relation_tree,
)
from symq.proof.instances import plain_part
from symq.proof.search.counterexamples import points_of
from symq.proof.search.tactics import find_proof, open_factors, setting_of
from symq.syntax.tree import RELATIONS, Node

MAX_CONDITIONS = 2
MAX_FACTORS = 2


def mend(claim: Claim, deadline: float) -> list[Node] | None:
    with suppress(OutOfTime):
        return _mend(claim.opened(), deadline, MAX_CONDITIONS)
    return None


def _mend(claim: Claim, deadline: float, budget: int) -> list[Node] | None:
    candidates = (
        list(_candidates(claim, deadline)) if budget and claim.statement.head in RELATIONS else []
    )
    for condition in candidates:
        narrower = claim.assuming(condition)
        with suppress(Unproved, OutOfTime):
            now = time.monotonic()
            find_proof(narrower, now + (deadline - now) / 2, induct=False)
            if next(points_of(plain_part(narrower), deadline), None) is not None:
                return [condition]
    if candidates and (more := _mend(claim.assuming(candidates[0]), deadline, budget - 1)):
        return [candidates[0], *more]
    return None


def _candidates(claim: Claim, deadline: float) -> Iterator[Node]:
    """Conditions on what the rules were unsure of, the mildest first."""
    setting = setting_of(claim, deadline)
    try:
        theorems.directly(setting)
        return
    except Unproved as failure:
        doubts = ([failure.wanted] if failure.wanted else []) + setting.context.ledger.doubts
    factors = dict.fromkeys(
        factor for doubt in dict.fromkeys(doubts) for factor in open_factors(doubt, setting)
    )
    for factor in list(factors)[:MAX_FACTORS]:
        possible = setting.context.signs(factor)
        seen = {possible}
        for signs in (NONZERO, NONNEGATIVE, NONPOSITIVE, POSITIVE, NEGATIVE):
            if (left := possible & signs) not in seen and left - {0}:
                seen.add(left)
                yield relation_tree(factor, signs if len(left) > 1 else left)
