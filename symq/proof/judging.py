"""Share the time for one claim between the search for a proof and for a counterexample."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from symq.proof import verdicts
from symq.proof.core.terms import NotRead, OutOfTime, Unproved
from symq.proof.search.consistency import refuse_contradiction, vacuity
from symq.proof.search.counterexamples import Trial
from symq.proof.search.mending import likely_slip, mend
from symq.proof.search.tactics import find_proof
from symq.proof.tasks import Task
from symq.proof.verdicts import Judgement
from symq.syntax.tree import Node

GLANCE_SECONDS, GLANCE_POINTS = 0.15, 4
FIRST_PROOF_SECONDS, FIRST_SEARCH_SECONDS, LAST_SEARCH_SECONDS = 10.0, 4.0, 20.0
MAX_POINTS = 250
MEND_SECONDS = 2.0


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """The verdict on a task. `report` gets the best so far, in case time runs out abruptly."""
    deadline = time.monotonic() + task.seconds
    whole = task.claim.assuming(*task.premises)
    prover = _Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)
    refuse_contradiction(whole.opened(), deadline)
    trials: list[Trial] = []

    def share(fraction: float, most: float = math.inf) -> float:
        now = time.monotonic()
        return now + min(fraction * (deadline - now), most)

    def prove(until: float) -> Judgement | None:
        proof = prover.run(until)
        if proof and (doubt := vacuity(whole.opened(), bool(task.premises), deadline)):
            return replace(proof, verdict=doubt[0], evidence=f"{proof.evidence}. {doubt[1]}")
        return proof

    def search(until: float, counts: Sequence[int]) -> Judgement | None:
        trials.append(trial := Trial(whole, task.examples, until))
        for count in counts:
            if refutation := trial.search(count):
                return refutation
            report(_undecided(trials, prover))
        return None

    stages: list[Callable[[], Judgement | None]] = [
        lambda: Trial(whole, task.examples, share(0.1, GLANCE_SECONDS)).glance(GLANCE_POINTS),
        lambda: prove(share(0.3, FIRST_PROOF_SECONDS)),
        lambda: search(share(0.4, FIRST_SEARCH_SECONDS), (10, 60)) if prover.was_hurried else None,
        lambda: prove(share(0.7)) if prover.was_hurried else None,
        lambda: search(share(1, LAST_SEARCH_SECONDS), (10, 60, MAX_POINTS)),
    ]
    if task.aim == "refutation":
        stages.insert(0, lambda: search(share(0.5), (MAX_POINTS,)))
    elif task.premises and whole.functions:
        del stages[0]  # a model of the premises takes too long to find
    for stage in stages:
        if judgement := stage():
            if judgement.verdict != "refuted" or task.aim == "refutation":
                return judgement
            report(judgement)
            return _with_remedy(judgement, task, deadline)
    return _undecided(trials, prover)


class _Prover:
    def __init__(self, task: Task) -> None:
        self.task = task
        self.failure = ""
        self.doubts_definedness = False
        self.was_hurried = False  # more time might have changed the outcome

    def run(self, deadline: float) -> Judgement | None:
        started = time.monotonic()
        proof = self._with_fewest_lemmas(deadline)
        self.was_hurried = time.monotonic() - started > (deadline - started) / 4
        return proof

    def _with_fewest_lemmas(self, deadline: float) -> Judgement | None:
        labels = list(self.task.lemmas)
        if not self.task.choose_lemmas or not labels:
            proof = self._with(labels, deadline)
            return proof or (
                self._with(labels, deadline, self.task.grounds) if self.task.grounds else None
            )
        started = time.monotonic()
        if not (proof := self._with(labels, started + (deadline - started) * 2 / 3)):
            failure = self.failure, self.doubts_definedness
            proof = self._with([], deadline)
            self.failure, self.doubts_definedness = failure
            return proof
        allowance = 0.5 + 2 * (time.monotonic() - started)
        for spare in [labels, *([label] for label in labels)]:
            fewer = [label for label in proof.used if label not in spare]
            if len(fewer) < len(proof.used):
                proof = self._with(fewer, min(deadline, time.monotonic() + allowance)) or proof
        return proof

    def _with(
        self, labels: Sequence[str], deadline: float, grounds: Sequence[Node] = ()
    ) -> Judgement | None:
        claim = self.task.claim.assuming(*grounds, *(self.task.lemmas[label] for label in labels))
        try:
            return replace(verdicts.proved(claim, find_proof(claim, deadline)), used=tuple(labels))
        except Unproved as error:
            self.failure, self.doubts_definedness = str(error), isinstance(error, NotRead)
        except OutOfTime:
            self.failure = "the search for a proof ran out of time"
        except Exception as error:
            # SymPy fails in many ways, and a counterexample may still be found.
            self.failure = f"the rules could not handle it ({type(error).__name__}: {error})"
        return None


def _undecided(trials: Sequence[Trial], prover: _Prover) -> Judgement:
    trial = max(trials, key=lambda each: (bool(each.suspect), len(each.held)))
    # The functions and laws that are tried are too tame to show that something always exists.
    general = trial.claim.speaks_of_unknown_objects(trial.claim.statement)
    if (support := trial.support()) and not (general and prover.doubts_definedness):
        return replace(support, evidence=f"{support.evidence}. Not proved: {prover.failure}")
    if trial.suspect:
        return Judgement(
            "unknown", f"an estimate {trial.suspect} suggests that it is false, but is no proof"
        )
    outcome = "no counterexample was found" if trial.tried else "no instance was found to try"
    return Judgement("unknown", f"{outcome}. Not proved: {prover.failure}")


def _with_remedy(refutation: Judgement, task: Task, deadline: float) -> Judgement:
    claim = task.claim.assuming(*task.lemmas.values())
    remedy = mend(claim, min(deadline, time.monotonic() + MEND_SECONDS))
    parts = [refutation.evidence, f"holds if {remedy}" if remedy else likely_slip(claim.opened())]
    return replace(refutation, evidence="; ".join(filter(None, parts)), holds_if=remedy)
