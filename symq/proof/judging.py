"""Share the time for one claim between the search for a proof and for a counterexample."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from symq.errors import InputError
from symq.proof import verdicts
from symq.proof.claims import Claim
from symq.proof.core.terms import OutOfTime, Unproved
from symq.proof.search.counterexamples import Trial, plain_part, points_of
from symq.proof.search.mending import mend
from symq.proof.search.tactics import find_proof, setting_of
from symq.proof.tasks import Task
from symq.proof.verdicts import Judgement
from symq.syntax.statements import write_statement
from symq.syntax.tree import RELATIONS, Node

GLANCE_SECONDS, GLANCE_POINTS = 0.15, 4
PROOF_SHARE = 0.5
MAX_POINTS = 250
MEND_SECONDS = 2.0


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """The verdict on a task. `report` gets the best so far, in case time runs out abruptly."""
    start = time.monotonic()
    deadline = start + task.seconds
    whole = task.claim.assuming(*task.premises)
    trial = Trial(whole, task.examples)
    prover = _Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)
    _refuse_contradiction(whole.opened(), deadline)
    refutation = None
    if task.aim == "refutation":
        refutation = trial.search(start + PROOF_SHARE * task.seconds, MAX_POINTS)
    elif not task.premises or not whole.functions:
        refutation = trial.glance(min(deadline, start + GLANCE_SECONDS), GLANCE_POINTS)
    if not refutation:
        now = time.monotonic()
        if proof := prover.run(now + PROOF_SHARE * (deadline - now)):
            return _unless_vacuous(proof, whole.opened(), deadline)
        report(_undecided(trial, prover.failure))
    for count in (10, 40, MAX_POINTS) if not refutation else ():
        if refutation := trial.search(deadline, count):
            break
        report(_undecided(trial, prover.failure))
    if refutation:
        report(refutation)
        return refutation if task.aim == "refutation" else _with_remedy(refutation, task, deadline)
    if (
        prover.timed_out
        and deadline - time.monotonic() > PROOF_SHARE * task.seconds / 2
        and (proof := prover.run(deadline))
    ):
        return _unless_vacuous(proof, whole.opened(), deadline)
    return _undecided(trial, prover.failure)


class _Prover:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.failure = ""
        self.timed_out = False

    def run(self, deadline: float) -> Judgement | None:
        labels = list(self.task.lemmas)
        if not self.task.choose_lemmas or not labels:
            return self._with(labels, deadline)
        started = time.monotonic()
        if not (proof := self._with(labels, started + (deadline - started) * 2 / 3)):
            return self._with([], deadline)
        allowance = 0.5 + 2 * (time.monotonic() - started)
        for spare in [labels, *([label] for label in labels)]:
            fewer = [label for label in proof.used if label not in spare]
            if len(fewer) < len(proof.used):
                proof = self._with(fewer, min(deadline, time.monotonic() + allowance)) or proof
        return proof

    def _with(self, labels: Sequence[str], deadline: float) -> Judgement | None:
        claim = self.task.claim.assuming(*(self.task.lemmas[label] for label in labels))
        try:
            return replace(verdicts.proved(claim, find_proof(claim, deadline)), used=tuple(labels))
        except Unproved as error:
            self.failure = str(error)
        except OutOfTime:
            self.failure, self.timed_out = "the search for a proof ran out of time", True
        except (
            ArithmeticError,
            RecursionError,
            InputError,
            ValueError,
            TypeError,
            NotImplementedError,
        ) as error:
            self.failure = f"the rules could not handle it ({type(error).__name__}: {error})"
        return None


def _undecided(trial: Trial, failure: str) -> Judgement:
    if support := trial.support():
        return replace(support, evidence=f"{support.evidence}. Not proved: {failure}")
    if trial.suspect:
        return Judgement(
            "unknown", f"an estimate {trial.suspect} suggests that it is false, but is no proof"
        )
    return Judgement("unknown", f"no counterexample was found. Not proved: {failure}")


def _with_remedy(refutation: Judgement, task: Task, deadline: float) -> Judgement:
    claim = task.claim.assuming(*task.lemmas.values())
    if not claim.opened().variables() or not (
        conditions := mend(claim, min(deadline, time.monotonic() + MEND_SECONDS))
    ):
        return refutation
    remedy = " and ".join(map(str, conditions))
    return replace(
        refutation, evidence=f"{refutation.evidence}; holds if {remedy}", holds_if=remedy
    )


def _contradiction(assumptions: Sequence[Node]) -> InputError:
    listed = ", ".join(map(write_statement, assumptions))
    return InputError(f"no values meet the assumptions {listed}; correct or remove one")


def _refuse_contradiction(claim: Claim, deadline: float) -> None:
    def is_empty(assumptions: Sequence[Node]) -> bool:
        with suppress(Unproved, OutOfTime):
            return setting_of(replace(claim, assumptions=tuple(assumptions)), deadline).is_empty()
        return False

    culprits = list(claim.assumptions)
    if culprits and is_empty(culprits):
        for each in claim.assumptions:
            if is_empty(fewer := [other for other in culprits if other != each]):
                culprits = fewer
        raise _contradiction(culprits)


def _unless_vacuous(proof: Judgement, claim: Claim, deadline: float) -> Judgement:
    """A proof counts only if some point is seen to meet the assumptions on the variables."""
    plain = plain_part(claim)
    if next(points_of(plain), None) is not None:
        return proof
    for each in plain.assumptions:
        if each.head in RELATIONS:
            others = replace(
                plain, assumptions=tuple(other for other in plain.assumptions if other != each)
            )
            with suppress(Unproved, OutOfTime):
                find_proof(others.stating(Node(verdicts.OPPOSITE[each.head], each.args)), deadline)
                raise _contradiction(plain.assumptions)
    return Judgement(
        "unknown", "it follows from the assumptions, but no values that meet them were found"
    )
