"""What the evidence for a proof adds to its rules: the independent check, and one-sided limits."""

from collections.abc import Sequence
from dataclasses import replace

from symq import clock
from symq.proof import schedule
from symq.proof.claims.judgement import CHECKED, NOT_CHECKED, Judgement
from symq.proof.claims.tasks import Task
from symq.proof.refute.trial import Trial
from symq.syntax.sentences import sentence
from symq.syntax.tree import LIMITS, Node, name, side_of, word


def with_check(proof: Judgement, trials: Sequence[Trial]) -> Judgement:
    """Say whether the evaluator, which shares no code with the rules, has confirmed the claim."""
    count = max((len(trial.confirmed) for trial in trials), default=0)
    kinds = sorted({kind for trial in trials for each in trial.confirmed for kind in each})
    words = independent_check(proof, count, kinds)
    return replace(proof, evidence=sentence("{}. {}", proof.evidence, words))


def independent_check(proof: Judgement, count: int, kinds: Sequence[str] = ()) -> str:
    """The words for a proved claim that held at `count` points."""
    if proof.is_evaluation:
        return f"{NOT_CHECKED}, as the proof uses the evaluator"
    also = f", also with {' and '.join(kinds)}" if kinds else ""
    return f"{CHECKED} {count} point{'s' if count > 1 else ''}{also}" if count else NOT_CHECKED


def with_side(proof: Judgement, task: Task, deadline: float) -> Judgement:
    """Say so if the claim holds only because a limit at a finite point is one-sided."""
    statement = task.claim.statement
    if not (sides := {side_of(part) for part in statement.walk() if _is_one_sided(part)}):
        return proof
    end = max(schedule.OTHER_SIDE.until(deadline), clock.now() + schedule.QUICK_LOOK)
    trial = Trial(replace(task, claim=task.claim.stating(_mirrored(statement))), end)
    side = "one side" if len(sides) > 1 else "the right" if 1 in sides else "the left"
    if refutation := trial.glance(2):
        words = f"{{}}. The limit is one-sided: it holds from {side} only. From the other: {{}}"
        return replace(proof, evidence=sentence(words, proof.evidence, refutation.evidence))
    if trial.confirmed:
        return proof
    words = f"{{}}. The limit is one-sided, from {side}; the other was not checked"
    return replace(proof, evidence=sentence(words, proof.evidence))


def _is_one_sided(node: Node) -> bool:
    return node.is_call(*LIMITS) and name("oo") not in node.args[2].walk()


def _mirrored(node: Node) -> Node:
    node = node.with_args(*map(_mirrored, node.args))
    if not _is_one_sided(node):
        return node
    return node.with_args(*node.args[:3], *([word("-")] if side_of(node) > 0 else []))
