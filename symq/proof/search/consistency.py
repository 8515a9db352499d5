"""Anything follows from a contradiction, so look for values that meet the assumptions."""

import time
from collections.abc import Sequence
from contextlib import suppress

from symq.errors import InputError
from symq.proof.claims import Claim, conjuncts
from symq.proof.core.terms import OutOfTime, Unproved
from symq.proof.instances import Instance, plain_part, without_definitions
from symq.proof.search.counterexamples import Trial, is_met_somewhere
from symq.proof.search.tactics import find_proof, setting_of
from symq.proof.verdicts import OPPOSITE, Verdict
from symq.syntax.statements import unquantified, write_statement
from symq.syntax.tree import RELATIONS, Node, free_names

INSTANCE_SECONDS, LEAST_SECONDS, MOST_SECONDS = 1.5, 0.5, 20.0
_CONSISTENT: set[Claim] = set()  # the steps of a derivation share their assumptions


def refuse_contradiction(claim: Claim, deadline: float) -> None:
    """Raise InputError, naming as few assumptions as it can, if they plainly cannot all hold."""
    bare = claim.stating(Claim().statement)
    if not claim.assumptions or bare in _CONSISTENT:
        return
    if _is_contradictory(bare, deadline):
        for each in claim.assumptions:
            if _is_contradictory(fewer := bare.without(each), deadline):
                bare = fewer
        raise _contradiction(bare.assumptions)
    _CONSISTENT.add(bare)


def _is_contradictory(claim: Claim, deadline: float) -> bool:
    with suppress(Unproved, OutOfTime):
        if setting_of(claim, deadline).is_empty():
            return True
        # An inequality about all values is tried at a general one, if its range surely has one.
        for each in claim.assumptions:
            body, ranges, conditions = unquantified(each)
            ends = [end for span in ranges for end in span.args[1:]]
            fixed = ranges and not conditions and not any(map(free_names, ends))
            if fixed and any(part.head != "=" for part in conjuncts(body)):
                somewhere = claim.stating(each).opened()
                if setting_of(somewhere.assuming(somewhere.statement), deadline).is_empty():
                    return is_met_somewhere(plain_part(somewhere), deadline)
    return False


def _contradiction(assumptions: Sequence[Node]) -> InputError:
    listed = ", ".join(map(write_statement, assumptions))
    return InputError(f"no values meet the assumptions {listed}; correct or remove one")


def vacuity(claim: Claim, has_premises: bool, deadline: float) -> tuple[Verdict, str] | None:
    """The verdict and a warning for a proved claim, unless values are seen to meet its assumptions.

    The premises that a derivation cites are taken on trust, so no model of them is asked for.
    """
    plain = plain_part(claim)
    now = time.monotonic()
    deadline = now + min(max(deadline - now, LEAST_SECONDS), MOST_SECONDS)
    if not is_met_somewhere(without_definitions(Instance(plain)).claim, (now + deadline) / 2):
        _disprove_an_assumption(plain, deadline)
        return (
            "unknown",
            "But no values were found that meet the assumptions, so this may prove nothing",
        )
    if has_premises or plain.assumptions == claim.assumptions:
        return None
    bare = claim.stating(plain.statement)
    if Trial(bare, (), min(deadline, time.monotonic() + INSTANCE_SECONDS)).has_point():
        return None
    soon = min(deadline, time.monotonic() + INSTANCE_SECONDS)
    _disprove_an_assumption(claim, soon)
    return "proved", "The assumptions on functions and expectations were not shown to be consistent"


def _disprove_an_assumption(claim: Claim, deadline: float) -> None:
    for position, each in enumerate(claim.assumptions):
        if each.head in RELATIONS:
            now = time.monotonic()
            with suppress(Unproved, OutOfTime):
                opposite = claim.without(each).stating(Node(OPPOSITE[each.head], each.args))
                find_proof(
                    opposite, now + (deadline - now) / min(len(claim.assumptions) - position, 3)
                )
                raise _contradiction(claim.assumptions)
