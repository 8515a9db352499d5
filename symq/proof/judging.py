"""Share the time for one claim between the search for a proof and for a counterexample."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from symq import clock
from symq.proof import consistency, matrix_judging
from symq.proof.instancing import SpecialCases
from symq.proof.judgement import Judgement
from symq.proof.lemmas import Prover, quickly_read
from symq.proof.opposites import refuted_by_lines
from symq.proof.remedies import likely_slip, missing_assumption, missing_regularity, with_advice
from symq.proof.tasks import Task
from symq.proof.trial import Trial, glance
from symq.syntax.sentences import listed, sentence

GLANCE_SECONDS, FIRST_PROOF_SHARE = 0.15, 0.2
FIRST_PROOF_SECONDS, FIRST_SEARCH_SECONDS, LAST_SEARCH_SECONDS = 12.0, 4.0, 20.0
MAX_POINTS, FIRST_COUNTS = 250, (8, 20)
CHEAP_SEARCH_SECONDS = 0.2  # so short a search goes on although a proof is waiting for time
CONTRADICTION_SECONDS = 1.0
CONSISTENCY_SECONDS, OPPOSITE_SECONDS, REMEDY_SECONDS = 0.5, 5.0, 2.0


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """The verdict on a task. `report` gets the best so far, in case time runs out abruptly."""
    deadline = clock.now() + task.seconds
    if (on_numbers := matrix_judging.without_matrices(task)) is None:
        return matrix_judging.judge(task, report)
    task = on_numbers
    prover = Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)
    trials: list[Trial] = []
    has_lines, has_lines_to_try = bool(task.known or task.later), True

    def share(fraction: float, most: float = math.inf) -> float:
        return clock.share(fraction, deadline, most)

    premises = quickly_read(task.claim, task.premises)
    consistency.refuse_contradiction(
        task.claim.assuming(*premises.values()).opened(), task, share(0.15, CONTRADICTION_SECONDS)
    )

    def prove(until: float) -> Judgement | None:
        if not (proof := prover.run(until)):
            return None
        used = task.claim.assuming(*(task.lemmas[label] for label in proof.used))
        if not set(proof.used) <= premises.keys():
            consistency.refuse_contradiction(used.opened(), task, share(0.3, CONSISTENCY_SECONDS))
        if doubt := consistency.vacuity(task, proof.used, deadline):
            evidence = sentence("{}. {}", proof.evidence, doubt[1])
            return replace(proof, verdict=doubt[0], evidence=evidence)
        return proof

    def search(until: float, counts: Sequence[int]) -> Judgement | None:
        trials.append(trial := Trial(task, until))
        cheap = clock.now() + CHEAP_SEARCH_SECONDS
        for count in counts:
            if refutation := trial.search(count):
                return refutation
            report(_undecided(trials, prover))
            is_costly = counts is FIRST_COUNTS and clock.now() > cheap
            if is_costly and prover.was_hurried and trial.support():
                break
        return None

    def is_pressed() -> bool:
        """Whether something else needs its turn before a long search for a counterexample."""
        return has_lines or prover.was_hurried

    def seems_true() -> bool:
        return any(trial.support() for trial in trials)

    def by_lines(is_early: bool) -> Judgement | None:
        """Early only where points have told nothing, as it takes time from the proof."""
        nonlocal has_lines_to_try
        if not has_lines_to_try or (is_early and (seems_true() or not has_lines)):
            return None
        has_lines_to_try = False
        return refuted_by_lines(task, share(0.55 if is_early else 1, OPPOSITE_SECONDS))

    # The first proof is short. An attempt that was cut off starts afresh in the second.
    stages: list[Callable[[], Judgement | None]] = [
        lambda: glance(task, share(0.1, GLANCE_SECONDS)),
        lambda: prove(share(FIRST_PROOF_SHARE, FIRST_PROOF_SECONDS)),
        lambda: search(share(0.3, FIRST_SEARCH_SECONDS), FIRST_COUNTS) if is_pressed() else None,
        lambda: by_lines(is_early=True),
        lambda: prove(share(0.85 if seems_true() else 0.7)) if prover.was_hurried else None,
        lambda: search(share(0.8, LAST_SEARCH_SECONDS), (10, 60, MAX_POINTS)),
        lambda: by_lines(is_early=False),
    ]
    if task.aim == "refutation":
        stages.insert(0, lambda: search(share(0.5), (MAX_POINTS,)))
    for stage in stages:
        if judgement := stage():
            if judgement.verdict != "refuted" or task.aim == "refutation":
                return judgement
            report(judgement)
            if not task.choose_lemmas:  # the lines that the step names may be at fault
                named = task.claim.assuming(*quickly_read(task.claim, task.lemmas).values())
                consistency.refuse_contradiction(
                    named.opened(), task, share(0.3, CONSISTENCY_SECONDS)
                )
            return _with_remedy(judgement, task, deadline)
    verdict = _undecided(trials, prover)
    report(verdict)
    rejections = SpecialCases(task, deadline).rejections()
    verdict = replace(verdict, evidence=listed([verdict.evidence, *rejections], ". Note: "))
    report(verdict)
    claim = task.claim.assuming(*quickly_read(task.claim, task.lemmas).values())
    return with_advice(verdict, missing_regularity(claim, share(1, 2 * REMEDY_SECONDS)))


def _undecided(trials: Sequence[Trial], prover: Prover) -> Judgement:
    trial = max(trials, key=lambda each: (bool(each.suspect), len(each.held)))
    # The functions and laws that are tried are too tame to show that something always exists.
    general = trial.claim.speaks_of_unknown_objects(trial.claim.statement)
    if (support := trial.support()) and not (general and prover.doubts_definedness):
        return replace(
            support, evidence=sentence("{}. Not proved: {}", support.evidence, prover.failure)
        )
    if trial.suspect:
        return Judgement(
            "unknown",
            sentence("an estimate {} suggests that it is false, but is no proof", trial.suspect),
        )
    outcome = "no counterexample was found" if trial.tried else "no instance was found to try"
    return Judgement("unknown", sentence("{}. Not proved: {}", outcome, prover.failure))


def _with_remedy(refutation: Judgement, task: Task, deadline: float) -> Judgement:
    claim = task.claim.assuming(*task.lemmas.values())
    remedy = missing_assumption(claim, min(deadline, clock.now() + REMEDY_SECONDS))
    if not remedy and (slip := likely_slip(claim.opened())):
        return replace(refutation, evidence=sentence("{}; {}", refutation.evidence, slip))
    return with_advice(refutation, remedy)
