"""Share the time for one claim between the search for a proof and for a counterexample."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from symq.errors import InputError
from symq.proof import verdicts
from symq.proof.core.terms import OutOfTime, Unproved
from symq.proof.search.consistency import refuse_contradiction, vacuity
from symq.proof.search.counterexamples import Trial
from symq.proof.search.mending import mend
from symq.proof.search.tactics import find_proof
from symq.proof.tasks import Task
from symq.proof.verdicts import Judgement

GLANCE_SECONDS, GLANCE_POINTS = 0.15, 4
QUICK_SHARE, QUICK_SECONDS = 0.3, 15.0  # for the first attempt at a proof
MAX_POINTS = 250
MEND_SECONDS = 1.0


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """The verdict on a task. `report` gets the best so far, in case time runs out abruptly."""
    deadline = time.monotonic() + task.seconds
    whole = task.claim.assuming(*task.premises)
    prover = _Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)
    refuse_contradiction(whole.opened(), deadline)
    trial = Trial(whole, task.examples, deadline)

    def share(fraction: float, most: float = math.inf) -> float:
        now = time.monotonic()
        return now + min(fraction * (deadline - now), most)

    def prove(until: float) -> Judgement | None:
        proof = prover.run(until)
        if not proof:
            return None
        if task.aim == "verdict" and (
            doubt := vacuity(whole.opened(), bool(task.premises), deadline)
        ):
            return replace(proof, verdict=doubt[0], evidence=f"{proof.evidence}. {doubt[1]}")
        return proof

    def search(until: float, count: int) -> Judgement | None:
        refutation = trial.search(until, count)
        report(refutation or _undecided(trial, prover.failure))
        return refutation

    stages: list[Callable[[], Judgement | None]] = [
        lambda: Trial(whole, task.examples, share(0.1, GLANCE_SECONDS)).glance(GLANCE_POINTS),
        lambda: prove(share(QUICK_SHARE, QUICK_SECONDS)),
        lambda: search(share(0.3), 10),
        lambda: search(share(0.3), 60),
        lambda: prove(share(0.7)) if prover.timed_out else None,
        lambda: search(deadline, MAX_POINTS),
    ]
    if task.aim == "refutation":
        stages.insert(0, lambda: search(share(0.5), MAX_POINTS))
    elif task.premises and whole.functions:
        del stages[0]  # a model of the premises takes too long to find
    for stage in stages:
        if judgement := stage():
            if judgement.verdict != "refuted" or task.aim == "refutation":
                return judgement
            report(judgement)
            return _with_remedy(judgement, task, deadline)
    return _undecided(trial, prover.failure)


class _Prover:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.failure = ""
        self.timed_out = False

    def run(self, deadline: float) -> Judgement | None:
        labels, self.timed_out = list(self.task.lemmas), False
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
