"""Share the time for one claim between the search for a proof and for a counterexample."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from symq import clock
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.prove.lemmas import Prover, quickly_read
from symq.proof.refute.matrix_trial import INSTANCE_SECONDS, MatrixTrial, without_matrices
from symq.proof.refute.special_cases import SpecialCases
from symq.proof.refute.trial import Trial, glance
from symq.proof.run import caveats, consistency
from symq.proof.run.remedies import likely_slip, missing_assumption, missing_regularity, with_advice
from symq.proof.trusted.verdicts.opposites import refuted_by_lines
from symq.syntax.sentences import listed, sentence

GLANCE_SECONDS, FIRST_PROOF_SHARE = 0.15, 0.2
FIRST_PROOF_SECONDS, FIRST_SEARCH_SECONDS, LAST_SEARCH_SECONDS = 12.0, 4.0, 20.0
MAX_POINTS, FIRST_COUNTS = 250, (8, 20)
CHEAP_SEARCH_SECONDS = 0.2  # so short a search goes on although a proof is waiting for time
CONTRADICTION_SECONDS = 1.0
CONSISTENCY_SECONDS, OPPOSITE_SECONDS, REMEDY_SECONDS = 0.5, 5.0, 2.0
MATRIX_GLANCE_SECONDS, MATRIX_SEARCH_SECONDS, MAX_MATRICES = 0.6, 5.0, 16


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    """The verdict on a task. `report` gets the best so far, in case time runs out abruptly."""
    deadline = clock.now() + task.seconds
    on_numbers = without_matrices(task)
    task = on_numbers or task
    prover = Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)
    trials: list[Trial | MatrixTrial] = []
    glances: list[Trial] = []
    has_lines, has_lines_to_try = bool(task.known or task.later), True

    def share(fraction: float, most: float = math.inf) -> float:
        return clock.share(fraction, deadline, most)

    premises = quickly_read(task.claim, task.premises)
    consistency.refuse_contradiction(
        task.claim.assuming(*premises.values()).opened(), task, share(0.15, CONTRADICTION_SECONDS)
    )

    matrices = None if on_numbers else MatrixTrial(task, deadline)

    def prove(until: float, prover: Prover = prover) -> Judgement | None:
        if not (proof := prover.run(until)):
            return None
        if (
            matrices
            and not (matrices.is_consistent or task.premises)
            and (refutation := matrices.search(1, share(0.5, INSTANCE_SECONDS)))
        ):
            return refutation
        used = task.claim.assuming(*(task.lemmas[label] for label in proof.used))
        if not set(proof.used) <= premises.keys():
            consistency.refuse_contradiction(used.opened(), task, share(0.3, CONSISTENCY_SECONDS))
        proof = caveats.with_check(proof, [*glances, *trials])
        if not matrices:
            proof = caveats.with_side(proof, task, deadline)
        met = matrices.is_consistent if matrices else any(x.tried for x in (*glances, *trials))
        if task.premises:
            proof = replace(proof, is_consistent=met or consistency.has_plain_premises(task))
        if doubt := consistency.vacuity(task, proof.used, deadline, matrices, met):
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

    def for_numbers() -> Iterator[Judgement | None]:
        if task.aim == "refutation":
            yield search(share(0.5), (MAX_POINTS,))
        refutation, glances[:] = glance(task, share(0.1, GLANCE_SECONDS))
        yield refutation
        # The first proof is short. An attempt that was cut off starts afresh in the second.
        yield prove(share(FIRST_PROOF_SHARE, FIRST_PROOF_SECONDS))
        if is_pressed():
            yield search(share(0.3, FIRST_SEARCH_SECONDS), FIRST_COUNTS)
        yield by_lines(is_early=True)
        if prover.was_hurried:
            yield prove(share(0.85 if seems_true() else 0.7))
        yield search(share(0.8, LAST_SEARCH_SECONDS), (10, 60, MAX_POINTS))
        yield by_lines(is_early=False)

    def for_matrices(trial: MatrixTrial) -> Iterator[Judgement | None]:
        trials.append(trial)
        yield trial.search(1, share(0.2, MATRIX_GLANCE_SECONDS))
        # Earlier steps are costly to read, and mostly say nothing that the citations do not.
        cited = {label: line for label, line in task.lemmas.items() if label in task.premises}
        if task.choose_lemmas and cited != task.lemmas:
            yield prove(share(0.35), Prover(replace(task, lemmas=cited)))
        yield prove(share(0.6))
        report(_undecided(trials, prover))
        yield trial.search(MAX_MATRICES, share(0.9, MATRIX_SEARCH_SECONDS))
        if not task.claim.speaks_of_matrices(task.claim.statement):
            yield by_lines(is_early=False)

    for judgement in for_matrices(matrices) if matrices else for_numbers():
        if judgement:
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
    if matrices:
        return verdict
    report(verdict)
    rejections = SpecialCases(task, deadline).rejections()
    verdict = replace(verdict, evidence=listed([verdict.evidence, *rejections], ". Note: "))
    report(verdict)
    claim = task.claim.assuming(*quickly_read(task.claim, task.lemmas).values())
    return with_advice(verdict, missing_regularity(claim, share(1, 2 * REMEDY_SECONDS)))


def _undecided(trials: Sequence[Trial | MatrixTrial], prover: Prover) -> Judgement:
    trial = max(trials, key=lambda each: (bool(each.suspect), len(each.held)))
    # The functions and laws that are tried are too tame to show that something always exists.
    general = isinstance(trial, Trial) and trial.claim.speaks_of_unknown_objects(
        trial.claim.statement
    )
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
