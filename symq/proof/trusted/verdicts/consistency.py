"""Anything follows from a contradiction, so look for one, and for values that rule it out."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

from symq import clock
from symq.clock import OutOfTime
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.claims.claim import Claim, conjuncts, opposite
from symq.proof.claims.judgement import Judgement, Point
from symq.proof.claims.tasks import Task
from symq.proof.trusted.instances.instances import Instance, plain_part, without_definitions
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.verdicts.searches import Searches
from symq.syntax.sentences import sentence
from symq.syntax.statements import unquantified, write_statement
from symq.syntax.tree import RELATIONS, bound_name, free_names

# The steps of a derivation share their assumptions.
_UNCONTRADICTED: set[Claim] = set()
_POINTS: dict[Claim, Point] = {}
_has_instance = lru_cache(256)(Searches.has_instance)


def plain_point(claim: Claim, searches: Searches, deadline: float) -> Point | None:
    """A point that meets the assumptions that can be decided at one."""
    plain = without_definitions(Instance.of(plain_part(claim))).claim
    if plain not in _POINTS and (point := searches.point_of(plain, deadline)) is not None:
        _POINTS[plain] = point
    return _POINTS.get(plain)


@dataclass(frozen=True)
class Consistency:
    task: Task
    searches: Searches

    def refuse_contradiction(self, claim: Claim, deadline: float) -> None:
        """Raise InputError if the rules show that the assumptions cannot all hold."""
        bare = claim.stating(Claim().statement)
        if claim.assumptions and bare not in _UNCONTRADICTED:
            if self._is_contradictory(bare, deadline):
                raise self.error(bare, deadline)
            _UNCONTRADICTED.add(bare)

    def error(self, claim: Claim, deadline: float) -> InputError:
        """The error for assumptions that cannot all hold. It names as few of them as it can."""
        task, deadline = self.task, max(deadline, clock.now() + schedule.RECHECK)
        for each in claim.assumptions:
            if self._is_contradictory(fewer := claim.without(each), deadline):
                claim = fewer
        lines = {**task.lemmas, **task.grounds, **task.known, **task.premises}
        labels = {part: label for label, line in lines.items() for part in conjuncts(line)}
        listed = "; ".join(
            write_statement(each) + (f" [{labels[each]}]" if each in labels else "")
            for each in claim.assumptions
        )
        return InputError(f"no values meet the assumptions {listed}; correct or remove one")

    def qualified(self, proof: Judgement, has_instance: bool, deadline: float) -> Judgement:
        """The proof, with a warning unless values are seen to meet its assumptions.

        `has_instance` says that an instance of them and of the cited premises is known. Citations
        are taken on trust, so no further search is made for an instance of those.
        """
        task, claim = self.task, self.task.claim.opened()
        deadline = max(schedule.VACUITY.until(deadline), clock.now() + schedule.RECHECK)
        plain = plain_part(claim)
        if plain_point(claim, self.searches, schedule.PLAIN_POINT.until(deadline)) is None:
            self._disprove_an_assumption(plain, deadline)
            words = (
                "{}. But no values were found that meet the assumptions, so this may prove nothing"
            )
            return replace(proof, verdict="unknown", evidence=sentence(words, proof.evidence))
        used = claim.assuming(*(x for label, x in task.premises.items() if label in proof.used))
        if not has_instance and not self._has_plain_point(used):
            self._disprove_an_assumption(plain_part(used), clock.now() + schedule.RECHECK)
        cited = claim.assuming(*task.premises.values())
        is_plain = plain_part(cited).assumptions == cited.assumptions
        if has_instance or (is_plain and self._has_plain_point(cited)):
            return replace(proof, is_consistent=True)
        if plain.assumptions == claim.assumptions:
            return proof
        if not task.premises:
            if _has_instance(self.searches, claim.stating(plain.statement)):
                return replace(proof, is_consistent=True)
            self._disprove_an_assumption(claim, min(deadline, clock.now() + schedule.INSTANCE))
        objects = "matrices" if claim.matrices else "functions and expectations"
        words = f"{{}}. The assumptions on {objects} were not shown to be consistent"
        return replace(proof, evidence=sentence(words, proof.evidence))

    def _has_plain_point(self, claim: Claim) -> bool:
        return plain_point(claim, self.searches, clock.now() + schedule.RECHECK) is not None

    def _is_contradictory(self, claim: Claim, deadline: float) -> bool:
        searches = self.searches
        if claim.statement.head in RELATIONS:  # its proof calls up the instances that contradict
            with suppress(Unproved, OutOfTime):
                soon = schedule.VACUOUS_PROOF.until(deadline)
                found = searches.proof_without_induction(claim, soon)
                if found.vacuous and found.claim == claim:
                    return True
        with suppress(Unproved, OutOfTime):
            if searches.setting(claim, deadline).is_empty():
                return True
            for somewhere in _general_instances(claim):
                if searches.setting(somewhere.assuming(somewhere.statement), deadline).is_empty():
                    return searches.point_of(plain_part(somewhere), deadline) is not None
        return False

    def _disprove_an_assumption(self, claim: Claim, deadline: float) -> None:
        """Raise InputError if the rules prove the opposite of one assumption from the others."""
        for position, each in enumerate(claim.assumptions):
            if each.head in RELATIONS:
                soon = clock.share(1 / min(len(claim.assumptions) - position, 3), deadline)
                denial = claim.without(each).stating(opposite(each))
                if self.searches.is_proved(denial, soon, induct=True):
                    raise self.error(claim.stating(Claim().statement), deadline)


def _general_instances(claim: Claim) -> Iterator[Claim]:
    """Each assumption about all values at a general one, if its range surely has one."""
    for each in claim.assumptions:
        body, ranges, conditions = unquantified(each)
        ends = [end for span in ranges for end in span.args[1:]]
        if ranges and not conditions and not any(map(free_names, ends)):
            if any(part.head != "=" for part in conjuncts(body)):
                yield claim.stating(each).opened()
            elif not any(map(bound_name, body.walk())):
                yield claim.without(each).stating(each).opened()
