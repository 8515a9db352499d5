"""Put a question to the child process, which is stopped if the work runs on."""

from collections.abc import Callable
from dataclasses import dataclass, field

from symq.errors import InputError
from symq.manuscripts.questions import Answer, Question
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.run import worker
from symq.proof.run.cache import Cache

TESTING_SECONDS = 6.0  # for all but the proof
UNFINISHED = "the test of it did not finish"


@dataclass(frozen=True)
class _LinkTask(Task):
    question: Question = field(default_factory=lambda: Question(()))
    proof_seconds: float = 0


def ask(question: Question, seconds: float, cache: Cache) -> Answer:
    task = _LinkTask(
        Claim(), TESTING_SECONDS + seconds, judge=_judge, question=question, proof_seconds=seconds
    )
    try:
        found = cache.answer(question, seconds, lambda: worker.ask(task))
    except InputError as error:
        found = Judgement("unknown", str(error))
    if isinstance(found, Answer):
        return found
    return Answer("unknown", f"{UNFINISHED}: {found.evidence}", reason=UNFINISHED)


def _judge(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    from symq.manuscripts.inquiry.answering import answer  # only the child needs SymPy and Z3

    assert isinstance(task, _LinkTask)
    return answer(task.question, task.proof_seconds, report)
