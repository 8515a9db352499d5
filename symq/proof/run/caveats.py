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
    """Say so if the claim holds only because a limit at a finite point is taken from the right."""
    statement = task.claim.statement
    if (mirrored := _from_the_left(statement)) == statement:
        return proof
    end = max(schedule.OTHER_SIDE.until(deadline), clock.now() + schedule.QUICK_LOOK)
    trial = Trial(replace(task, claim=task.claim.stating(mirrored)), end)
    if refutation := trial.glance(2):
        only = "The limit is one-sided: it holds from the right only. From the left: {}"
        words = sentence(only, refutation.evidence)
    elif trial.confirmed:
        return proof
    else:
        words = sentence("The limit is one-sided, from the right; the left was not checked")
    return replace(proof, evidence=sentence("{}. {}", proof.evidence, words))


def _from_the_left(node: Node) -> Node:
    node = node.with_args(*map(_from_the_left, node.args))
    if node.is_call(*LIMITS) and side_of(node) > 0 and name("oo") not in node.args[2].walk():
        return node.with_args(*node.args[:3], word("-"))
    return node
