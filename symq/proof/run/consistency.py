"""Anything follows from a contradiction, so look for one, and for values that rule it out."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from symq import clock
from symq.clock import OutOfTime
from symq.errors import InputError
from symq.proof.claims.claim import Claim, conjuncts, opposite
from symq.proof.claims.judgement import Point, Verdict
from symq.proof.claims.tasks import Task
from symq.proof.prove.tactics import setting_of
from symq.proof.refute.matrix_trial import MatrixTrial
from symq.proof.refute.trial import has_instance, point_of
from symq.proof.trusted.instances.instances import Instance, plain_part, without_definitions
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.verdicts import verdicts
from symq.syntax.statements import unquantified, write_statement
from symq.syntax.tree import RELATIONS, bound_name, free_names

INSTANCE_SECONDS, LEAST_SECONDS, MOST_SECONDS = 1.5, 0.5, 20.0
# The steps of a derivation share their assumptions.
_CONSISTENT: set[Claim] = set()
_POINTS: dict[Claim, Point] = {}


def refuse_contradiction(claim: Claim, task: Task, deadline: float) -> None:
    """Raise InputError if the rules show that the assumptions cannot all hold."""
    bare = claim.stating(Claim().statement)
    if claim.assumptions and bare not in _CONSISTENT:
        if _is_contradictory(bare, deadline):
            raise contradiction(bare, task, deadline)
        _CONSISTENT.add(bare)


def contradiction(claim: Claim, task: Task, deadline: float) -> InputError:
    """The error for assumptions that cannot all hold. It names as few of them as it can."""
    deadline = max(deadline, clock.now() + LEAST_SECONDS)
    for each in claim.assumptions:
        if _is_contradictory(fewer := claim.without(each), deadline):
            claim = fewer
    lines = {**task.lemmas, **task.grounds, **task.known, **task.premises}
    labels = {part: label for label, line in lines.items() for part in conjuncts(line)}
    listed = "; ".join(
        write_statement(each) + (f" [{labels[each]}]" if each in labels else "")
        for each in claim.assumptions
    )
    return InputError(f"no values meet the assumptions {listed}; correct or remove one")


def _is_contradictory(claim: Claim, deadline: float) -> bool:
    with suppress(Unproved, OutOfTime):
        if claim.statement.head in RELATIONS:  # it calls up the instances that contradict
            with suppress(Unproved):
                try:
                    verdicts.theorem(claim, clock.now() + (deadline - clock.now()) / 4, False)
                except verdicts.Contradiction:
                    return True
        if setting_of(claim, deadline).is_empty():
            return True
        for somewhere in _general_instances(claim):
            if setting_of(somewhere.assuming(somewhere.statement), deadline).is_empty():
                return point_of(plain_part(somewhere), deadline) is not None
    return False


def _general_instances(claim: Claim) -> Iterator[Claim]:
    """Each assumption about all values at a general one, if its range surely has one."""
    for each in claim.assumptions:
        body, ranges, conditions = unquantified(each)
        ends = [end for span in ranges for end in span.args[1:]]
        if ranges and not conditions and not any(map(free_names, ends)):
            is_equation = all(part.head == "=" for part in conjuncts(body))
            if not is_equation:
                yield claim.stating(each).opened()
            elif not any(map(bound_name, body.walk())):
                yield claim.without(each).stating(each).opened()


def plain_point(claim: Claim, deadline: float) -> Point | None:
    """A point that meets the assumptions that can be decided at one."""
    plain = without_definitions(Instance(plain_part(claim))).claim
    if plain not in _POINTS and (point := point_of(plain, deadline)) is not None:
        _POINTS[plain] = point
    return _POINTS.get(plain)


def vacuity(
    task: Task, used: tuple[str, ...], deadline: float, matrices: MatrixTrial | None, is_met: bool
) -> tuple[Verdict, str] | None:
    """The verdict and a warning for a proved claim, unless values are seen to meet its assumptions.

    `is_met` says that an instance of them is known already. The premises that a derivation cites
    are taken on trust, so no further search is made for an instance of those.
    """
    claim, now = task.claim.opened(), clock.now()
    deadline = now + min(max(deadline - now, LEAST_SECONDS), MOST_SECONDS)
    plain = plain_part(claim)
    if plain_point(claim, (now + deadline) / 2) is None:
        _disprove_an_assumption(plain, task, deadline)
        return (
            "unknown",
            "But no values were found that meet the assumptions, so this may prove nothing",
        )
    cited = plain_part(claim.assuming(*(x for label, x in task.premises.items() if label in used)))
    if cited != plain and plain_point(cited, clock.now() + LEAST_SECONDS) is None:
        _disprove_an_assumption(cited, task, clock.now() + LEAST_SECONDS)
    if is_met or plain.assumptions == claim.assumptions:
        return None
    if not task.premises:
        if not matrices and _has_instance(claim.stating(plain.statement)):
            return None
        _disprove_an_assumption(claim, task, min(deadline, clock.now() + INSTANCE_SECONDS))
    objects = "matrices" if matrices else "functions and expectations"
    return "proved", f"The assumptions on {objects} were not shown to be consistent"


def has_plain_premises(task: Task) -> bool:
    """Whether the cited premises can be decided at a point, and one is found that meets them."""
    cited = task.claim.assuming(*task.premises.values()).opened()
    is_plain = plain_part(cited).assumptions == cited.assumptions
    return is_plain and plain_point(cited, clock.now() + LEAST_SECONDS) is not None


@lru_cache(256)
def _has_instance(claim: Claim) -> bool:
    return has_instance(claim, INSTANCE_SECONDS)


def _disprove_an_assumption(claim: Claim, task: Task, deadline: float) -> None:
    for position, each in enumerate(claim.assumptions):
        if each.head in RELATIONS:
            now = clock.now()
            soon = now + (deadline - now) / min(len(claim.assumptions) - position, 3)
            if verdicts.is_proved(claim.without(each).stating(opposite(each)), soon, induct=True):
                raise contradiction(claim.stating(Claim().statement), task, deadline)
