"""The child process's side of `worker`: answer tasks until the parent goes away."""

import gc
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from symq import children, clock
from symq.errors import InputError
from symq.proof import schedule
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.run.judging import judge
from symq.proof.run.messages import send
from symq.proof.run.modelling import judge_on_model
from symq.proof.trusted import smt
from symq.proof.trusted.terms.atoms import Unproved
from symq.proof.trusted.terms.floats import forbid_floats
from symq.proof.trusted.verdicts.by_entries import by_entries


def _judged(task: Task, report: Callable[[Judgement], None]) -> Judgement:
    try:
        task = by_entries(task)
    except Unproved as failure:
        return Judgement("unknown", failure.reason.sentence())
    return (task.judge or (judge_on_model if task.model else judge))(task, report)


def serve() -> None:
    replies = children.reply_stream()
    sys.setrecursionlimit(4000)
    sys.set_int_max_str_digits(0)
    forbid_floats()
    gc.freeze()  # the rules make many small objects and few cycles, so collect seldom
    gc.set_threshold(50_000, 20, 100)
    best: list[Judgement] = []

    def report(judgement: Judgement) -> None:
        best.append(judgement)
        send(replies, ("interim", judgement))

    send(replies, ("ready", None))
    with suppress(EOFError):
        while task := pickle.load(sys.stdin.buffer):
            best.clear()
            children.end_after(task.seconds + 1.5 * schedule.GRACE)
            try:
                seconds = task.seconds + schedule.GRACE
                with smt.ending_by(clock.now() + seconds):
                    judgement = clock.run_within(seconds, partial(_judged, task, report))
                send(replies, ("final", judgement))
            except InputError as error:
                send(replies, ("error", str(error)))
            except clock.OutOfTime:
                return  # what was interrupted may have left a cache half written
            except Exception as error:
                failure = Judgement(
                    "unknown", f"the search failed ({type(error).__name__}: {error})"
                )
                send(replies, ("failed", best[-1] if best else failure))
            children.end_after(0)
