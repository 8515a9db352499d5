"""Find a further assumption under which a refuted claim is true."""

from collections.abc import Iterator
from contextlib import suppress

from symq import clock
from symq.clock import OutOfTime
from symq.proof import verdicts
from symq.proof.claims import Claim
from symq.proof.core import theorems
from symq.proof.core.terms import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    Unproved,
    relation_tree,
)
from symq.proof.search.tactics import open_factors, setting_of
from symq.proof.special_cases.instances import plain_part
from symq.proof.trial import point_of
from symq.syntax.tree import RELATIONS, Node, bounds_a_sum, free_names, name

MAX_CONDITIONS = 2
MAX_FACTORS = 2


def missing_assumption(claim: Claim, deadline: float) -> list[Node]:
    """The conditions that make it up; none if none were found."""
    claim = claim.opened()
    means = dict.fromkeys(
        part
        for part in claim.statement.walk()
        if part.is_call("Expectation") and not free_names(part) - claim.randoms
    )
    finite = [Node("<", (mean, name("oo"))) for mean in means]
    if finite and _is_proved(claim.assuming(*finite), deadline):
        return finite
    with suppress(OutOfTime):
        return _conditions(claim, deadline, MAX_CONDITIONS) or []
    return []


def likely_slip(claim: Claim) -> str:
    """A remark on a claim that may not say what its author meant."""
    for variable in sorted(claim.variables() - claim.integers):
        if bounds_a_sum(variable, claim.statement):
            return f"{variable} bounds a sum, so you may want to assume '{variable} integer'"
    for part in claim.statement.walk():
        if part.head == "^" and part.args[0] in (name("e"), name("E")):
            return f"{part.args[0]} is a variable here; write the exponential as exp(...)"
    return ""


def _is_proved(claim: Claim, deadline: float) -> bool:
    halfway = (clock.now() + deadline) / 2
    return verdicts.is_proved(claim, halfway) and point_of(plain_part(claim), deadline) is not None


def _conditions(claim: Claim, deadline: float, budget: int) -> list[Node] | None:
    candidates = (
        list(_candidates(claim, deadline)) if budget and claim.statement.head in RELATIONS else []
    )
    for condition in candidates:
        if _is_proved(claim.assuming(condition), deadline):
            return [condition]
    if candidates and (more := _conditions(claim.assuming(candidates[0]), deadline, budget - 1)):
        return [candidates[0], *more]
    return None


def _candidates(claim: Claim, deadline: float) -> Iterator[Node]:
    """Conditions on what the rules were unsure of, the mildest first."""
    setting = setting_of(claim, deadline)
    try:
        theorems.directly(setting)
        return
    except Unproved as failure:
        doubts = ([failure.wanted] if failure.wanted else []) + setting.context.state.doubts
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
