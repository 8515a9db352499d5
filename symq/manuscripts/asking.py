"""Put a question to the child process, which is stopped if the work runs on."""

from collections.abc import Callable
from functools import partial

from symq.errors import InputError
from symq.manuscripts.questions import Answer, Question, unchecked
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.run import worker
from symq.proof.run.cache import Cache

TESTING_SECONDS = 6.0  # for all but the proof
UNFINISHED = "the test of it did not finish"


def ask(question: Question, seconds: float, cache: Cache) -> Answer:
    """`seconds` is the time for the proof."""
    task = Task(Claim(), TESTING_SECONDS + seconds, judge=partial(_judge, question, seconds))
    try:
        found = cache.answer(question, seconds, lambda: worker.ask(task))
    except InputError as error:
        found = Judgement("unknown", str(error))
    return found if isinstance(found, Answer) else unchecked(UNFINISHED, found.evidence)


def _judge(question: Question, seconds: float, _: Task, report: Callable[[Answer], None]) -> Answer:
    from symq.manuscripts.inference.answering import inferred  # only the child needs SymPy and Z3
    from symq.manuscripts.inquiry.answering import answer

    return (inferred if question.is_inference else answer)(question, seconds, report)
