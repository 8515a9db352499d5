"""Judge a claim with matrices: small ones refute it, or show that its assumptions can hold."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace

from symq import clock
from symq.proof import consistency, verdicts
from symq.proof.claims import Claim, connected
from symq.proof.judgement import Judgement
from symq.proof.lemmas import Prover
from symq.proof.matrix_trial import ENOUGH_INSTANCES, INSTANCE_SECONDS, MatrixTrial
from symq.proof.opposites import refuted_by_lines
from symq.proof.remedies import with_advice
from symq.proof.special_cases.instances import (
    plain_part,
)
from symq.proof.tasks import Task
from symq.syntax.sentences import sentence
from symq.syntax.shapes import NUMBER, shape_of
from symq.syntax.tree import Node, call, free_names, name, number

GLANCE_SECONDS, SEARCH_SECONDS, REMEDY_SECONDS = 0.6, 5.0, 1.0
GLANCE_INSTANCES, MAX_INSTANCES = 1, 16


def without_matrices(task: Task) -> Task | None:
    """The task as one on numbers, or None if its statement shares a name with any matrix line."""
    claim = task.claim
    groups = (task.lemmas, task.premises, task.grounds, task.known)
    nodes = (*claim.assumptions, *(line for group in groups for line in group.values()))
    if claim.speaks_of_matrices(claim.statement, *nodes):
        texts = {str(node): node for node in nodes}
        linked = (texts[text] for text in connected(claim.statement, texts))
        if claim.speaks_of_matrices(claim.statement, *linked):
            return None

    def plain(nodes: Iterable[Node]) -> tuple[Node, ...]:
        return tuple(node for node in nodes if not claim.speaks_of_matrices(node))

    def lines(group: Mapping[str, Node]) -> dict[str, Node]:
        return {label: line for label, line in group.items() if plain([line])}

    return replace(
        task,
        claim=replace(claim, assumptions=plain(claim.assumptions), matrices=()),
        lemmas=lines(task.lemmas),
        premises=lines(task.premises),
        grounds=lines(task.grounds),
        known=lines(task.known),
        later=lines(task.later),
        proposals=plain(task.proposals),
        examples=tuple(x for x in task.examples if plain(x.conditions) == x.conditions),
    )


def judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    deadline = clock.now() + task.seconds
    judgement = _verdict(task, report, deadline)
    if judgement.verdict != "refuted" or task.aim == "refutation":
        return judgement
    report(judgement)
    claim = task.claim.assuming(*task.lemmas.values()).opened()
    end = min(deadline, clock.now() + REMEDY_SECONDS)
    for remedy in _remedies(claim):
        mended = claim.assuming(*remedy)
        if clock.now() < end and verdicts.is_proved(mended, clock.share(0.6, end)):
            trial = MatrixTrial(task, mended, end)
            if not trial.search(1, end) and trial.is_consistent:
                return with_advice(judgement, remedy)
    return judgement


def _remedies(claim: Claim) -> Iterator[list[Node]]:
    """That what is inverted is invertible, or that what is summed or integrated is stable."""
    inverted, stable = {}, {}
    for part in claim.statement.walk():
        base = part.args[0] if part.head == "^" or part.is_call("exp") else None
        if base is None or shape_of(base, claim.matrices) == NUMBER:
            continue
        if part.head == "^" and part.args[1].head == "neg":
            inverted[Node("!=", (call("det", base), number(0)))] = base
        elif part.head == "^" and free_names(part.args[1]):
            stable[Node("<", (call("spectral_radius", base), number(1)))] = base
        elif part.head != "^":
            for each in map(name, sorted(free_names(base) & claim.matrix_names())):
                if shape_of(each, claim.matrices).is_square:
                    stable[Node("<", (call("spectral_abscissa", each), number(0)))] = base
    for remedy in (*([each] for each in stable), list(inverted)):
        new = [each for each in remedy if each not in claim.assumptions]
        if new and all(free_names(x) <= claim.variables() | claim.matrix_names() for x in new):
            yield new


def _verdict(task: Task, report: Callable[[Judgement], None], deadline: float) -> Judgement:
    prover = Prover(task)
    if task.aim == "proof":
        return prover.run(deadline) or Judgement("unknown", prover.failure)

    def share(fraction: float, most: float) -> float:
        return clock.share(fraction, deadline, most)

    whole = task.claim.assuming(*task.premises.values()).opened()
    consistency.refuse_contradiction(plain_part(whole), task, share(0.1, INSTANCE_SECONDS))
    trial = MatrixTrial(task, whole, deadline)
    if refutation := trial.search(GLANCE_INSTANCES, share(0.2, GLANCE_SECONDS)):
        return refutation
    # Earlier steps are costly to read, and mostly say nothing that the citations do not.
    cited = {label: line for label, line in task.lemmas.items() if label in task.premises}
    proof = None
    if task.choose_lemmas and cited != task.lemmas:
        proof = Prover(replace(task, lemmas=cited)).run(share(0.35, task.seconds))
    if proof := proof or prover.run(share(0.6, task.seconds)):
        if (
            not trial.is_consistent
            and not task.premises
            and (refutation := trial.search(1, share(0.5, INSTANCE_SECONDS)))
        ):
            return refutation
        if not trial.points:
            doubt = "But no values were found that meet the assumptions, so this may prove nothing"
            return Judgement("unknown", sentence("{}. {}", proof.evidence, doubt))
        if trial.is_consistent or task.premises:
            return proof
        doubt = "The assumptions on matrices were not shown to be consistent"
        return replace(proof, evidence=sentence("{}. {}", proof.evidence, doubt))
    report(Judgement("unknown", sentence("not proved: {}", prover.failure)))
    if refutation := trial.search(MAX_INSTANCES, share(0.9, SEARCH_SECONDS)):
        return refutation
    is_on_numbers = not task.claim.speaks_of_matrices(task.claim.statement)
    if is_on_numbers and (refutation := refuted_by_lines(task, share(0.9, SEARCH_SECONDS))):
        return refutation
    if len(trial.held) >= ENOUGH_INSTANCES:
        words = "held for {} choices of small matrices, such as {}. Not proved: {}"
        return Judgement(
            "supported", sentence(words, len(trial.held), trial.held[0], prover.failure)
        )
    outcome = "no counterexample was found" if trial.tried else "no instance was found to try"
    return Judgement("unknown", sentence("{}. Not proved: {}", outcome, prover.failure))
