"""Choose the earlier lines that a proof uses."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import get_args

from symq import clock
from symq.clock import OutOfTime
from symq.proof import schedule
from symq.proof.claims.claim import Claim, connected
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.prove import choices
from symq.proof.prove.choices import Lines
from symq.proof.prove.tactics import Effort, find_proof, setting_of
from symq.proof.schedule import Turn
from symq.proof.trusted.terms.atoms import NotRead, Unproved
from symq.proof.trusted.verdicts.opposites import Attempt
from symq.proof.trusted.verdicts.searches import Contradiction, proved
from symq.syntax.sentences import parts_of
from symq.syntax.statements import unquantified
from symq.syntax.tree import LIMITS, Node, applied_names, bound_name

MANY = 3  # with more lemmas than this, a proof first tries to do with the last two
NO_RULE = "no rule applies"
_OPERATORS = ("Sum", "Product", "Integral", "Expectation", *LIMITS)
_DIRECT, _LIGHT, _THOROUGH = (
    partial(proved, search=partial(find_proof, effort=effort)) for effort in get_args(Effort)[:3]
)


def quickly_read(claim: Claim, lines: Mapping[str, Node]) -> dict[str, Node]:
    """The lines that cost little to assume. Each attempt at a proof reads all its lemmas."""
    bare = claim.stating(Claim().statement)
    return {label: line for label, line in lines.items() if _is_quickly_read(bare, line)}


@lru_cache(4096)
def _is_quickly_read(claim: Claim, line: Node) -> bool:
    if line.is_call("ForAll") or not any(map(bound_name, line.walk())):
        return True
    try:
        with suppress(Unproved):
            started = clock.now()
            setting_of(claim, started + 10 * schedule.READING_A_LEMMA)
            seconds = schedule.READING_A_LEMMA + clock.now() - started
            clock.run_within(seconds, lambda: setting_of(claim.assuming(line), math.inf))
    except Exception:  # it ran out of time, or SymPy failed
        return False
    return True


def _choices(claim: Claim, lemmas: Lines, cited: Collection[str], judge: Attempt) -> list[Lines]:
    quick = quickly_read(claim, lemmas)
    if judge is _DIRECT:
        return [{label: quick[label] for label in connected(claim.statement, quick)}]
    found = [*choices.likely(claim, quick, cited), lemmas]
    if judge is _THOROUGH and len(quick) > 1 and unquantified(claim.statement)[0].head != "=":
        found.insert(0, {})  # each lemma brings its atoms, and Z3 slows down with their number
    return [each for position, each in enumerate(found) if each not in found[:position]]


def _repeats(failure: Unproved, claim: Claim) -> bool:
    """Whether what was not shown is the claim itself, with nothing evaluated or much cancelled."""
    parts = [each for each in parts_of(failure.reason.sentence()) if isinstance(each, Node)]
    if failure.wanted or isinstance(failure, NotRead) or len(parts) != 1:
        return False

    def subjects(node: Node) -> set[str]:
        return applied_names(node) | {x.text for x in node.walk() if x.is_call(*_OPERATORS)}

    statement = unquantified(claim.statement)[0]
    return subjects(parts[0]) == subjects(statement) and 2 * parts[0].size + 2 > statement.size


class Prover:
    """Attempts at proving a task's claim, and why the last one failed."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.failure: str = ""
        self.doubts_definedness = False
        self.lacks_a_rule = False  # for a part of the claim that no choice of lemmas bears on
        self.was_hurried = False  # more time might have changed the outcome
        self._given: dict[tuple[Claim, Attempt], float] = {}  # the seconds that were not enough
        self._rank = -1
        self._is_slow = False  # even an attempt without lemmas is, so short ones are in vain

    def run(self, deadline: float) -> Judgement | None:
        """The light rules get their turn with each choice of lemmas before the costly ones do."""
        task, self.was_hurried = self.task, False
        grounded = task.claim.assuming(*task.grounds.values())
        if task.choose_lemmas and task.lemmas and (proof := self._at_once(deadline)):
            return proof
        is_equation = unquantified(task.claim.statement)[0].head == "="
        light, rest = schedule.LIGHT_RULES["equation" if is_equation else "inequality"], Turn(1)
        light = rest if self._is_slow else light
        efforts = [(_LIGHT, light), (_THOROUGH, rest)]
        limited = {"direct": [(_DIRECT, rest)], "light": efforts[:1], "thorough": efforts}
        for judge, turn in limited[task.effort]:
            until = turn.until(deadline)
            if task.choose_lemmas:
                proof = self.with_fewest(task.claim, task.lemmas, judge, until)
            else:
                proof = self._with(task.claim, task.lemmas, judge, until)
                proof = proof or self._with(grounded, task.lemmas, judge, until)
                claims = task.claim, grounded
                self.was_hurried |= any(self._was_cut_off(x, task.lemmas, judge) for x in claims)
            if proof:
                return proof
        return None

    def _at_once(self, deadline: float) -> Judgement | None:
        """Most steps follow directly: from nothing, from the line before, or from all lines."""
        task, claim = self.task, self.task.claim
        for few in ({}, choices.latest(task.lemmas)) if not self._is_slow else ():
            if proof := self._with(claim, few, _DIRECT, schedule.FEW_LEMMAS.until(deadline)):
                return proof
            if not few and self._was_cut_off(claim, few, _DIRECT):
                self._is_slow = True
                break
        if self._is_slow or len(task.lemmas) == 1:
            return None
        until = schedule.ALL_LEMMAS_DIRECTLY.until(deadline)
        return self.with_fewest(claim, task.lemmas, _DIRECT, until)

    def with_small_sets(self, deadline: float) -> Judgement | None:
        """What `uses=` might name: each line alone, then pairs, then triples."""
        task = self.task
        has_choice = task.choose_lemmas and not (self.lacks_a_rule or self._is_slow)
        for lines in choices.small_sets(task.claim, task.lemmas) if has_choice else ():
            if clock.now() > deadline:
                break
            soon = min(deadline, clock.now() + schedule.SMALL_SET)
            if proof := self._with(task.claim, lines, _LIGHT, soon):
                return proof
        return None

    def with_fewest(
        self, claim: Claim, lemmas: Mapping[str, Node], judge: Attempt, deadline: float
    ) -> Judgement | None:
        """Try each choice of lemmas, with ever more time. Drop those that are not needed."""
        for chosen, seconds in self._tries(claim, lemmas, judge, deadline):
            started = clock.now()
            if proof := self._with(claim, chosen, judge, min(deadline, started + seconds)):
                break
        else:
            return None
        allowance = 0.1 + 1.5 * (clock.now() - started)
        deadline = min(deadline, clock.now() + min(0.5 + 3 * allowance, schedule.PRUNING))
        labels = list(chosen)
        gaps = [label for label in labels if label in self.task.gaps]
        groups = [labels, labels[:-2]] if len(labels) > MANY else [labels]
        for spare in [gaps, *groups, *([label] for label in labels)]:
            fewer = {label: lemmas[label] for label in proof.used if label not in spare}
            if len(fewer) < len(proof.used):
                soon = min(deadline, clock.now() + allowance)
                proof = self._with(claim, fewer, judge, soon) or proof
        return proof

    def _tries(
        self, claim: Claim, lemmas: Lines, judge: Attempt, deadline: float
    ) -> Iterator[tuple[Lines, float]]:
        """Choices with their seconds. One that is cut off comes again later, with more time.

        The less likely a choice is, the longer it waits.
        """
        found = _choices(claim, lemmas, self.task.premises, judge)
        if self.lacks_a_rule:
            found = [{x: line for x, line in lemmas.items() if not applied_names(line)}, lemmas]
        first = schedule.FIRST_TRY_IF_SLOW if self._is_slow else schedule.FIRST_TRY
        pending = dict.fromkeys(range(len(found)), first)
        while pending and clock.now() < deadline:
            rank = min(pending, key=lambda each: (each + 1) * pending[each])
            yield found[rank], pending[rank] if len(pending) > 1 else math.inf
            is_last = len(pending) == 1 or pending[rank] > deadline - clock.now()
            if not self._was_cut_off(claim, found[rank], judge):
                del pending[rank]
            elif is_last:
                self.was_hurried = True
                del pending[rank]
            else:
                pending[rank] *= schedule.NEXT_TRY
        self.was_hurried |= bool(pending)

    def _was_cut_off(self, claim: Claim, lemmas: Lines, judge: Attempt) -> bool:
        return self._given.get((claim.assuming(*lemmas.values()), judge), 0) < math.inf

    def _with(
        self, claim: Claim, lemmas: Lines, judge: Attempt, deadline: float
    ) -> Judgement | None:
        key, seconds = (claim.assuming(*lemmas.values()), judge), deadline - clock.now()
        if seconds <= 1.5 * self._given.get(key, 0):
            return None
        self._given[key] = math.inf
        try:
            return judge(claim, lemmas, deadline)
        except Contradiction:
            if self.task.gaps.isdisjoint(lemmas):  # or else the gap may be false
                raise
        except Unproved as error:
            if clock.now() > deadline - seconds / 4:  # a part of the search may have been cut off
                self._given[key] = seconds
            is_plain = not claim.speaks_of_unknown_objects(claim.statement)
            self.lacks_a_rule |= isinstance(error, NotRead) and is_plain and not error.wanted
            reason = NO_RULE if _repeats(error, claim) else error.reason.sentence()
            self._failed(len(lemmas), reason, isinstance(error, NotRead))
        except OutOfTime:
            self._given[key] = seconds
            self._failed(-1, "the search for a proof ran out of time")
        except Exception as error:
            # SymPy fails in many ways, and a counterexample may still be found.
            self._failed(-1, f"the rules could not handle it ({type(error).__name__}: {error})")
        return None

    def _failed(self, rank: int, reason: str, doubts_definedness: bool = False) -> None:
        """The attempt with the most lemmas that came to its end says best what is missing."""
        if rank >= self._rank:
            self._rank, self.failure, self.doubts_definedness = rank, reason, doubts_definedness
