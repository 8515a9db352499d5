"""The `time_limit` of a value: `symq.clock`, with the precision restored and a plain refusal."""

import math
import os
import signal
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import BinaryIO, NoReturn, TypeVar

from symq import clock
from symq.errors import InputError, PrecisionError, TimeLimitError, quoted
from symq.numeric.precision import working_precision
from symq.progress import on_progress, report_progress
from symq.syntax.numbers import is_infinity, read_number

T = TypeVar("T")

_LONGEST = 10**7  # seconds; more is no limit, and would overflow the system's timers
_GRACE = 0.1  # seconds in which to hand back what is ready, once an inner limit has run out
_SECONDS_BETWEEN_REPORTS = 0.05

# The deadline of the enclosing limit, and its length.
_enclosing: ContextVar[tuple[float, float]] = ContextVar("symq_limit", default=(math.inf, math.inf))


def read_time_limit(raw: object) -> float:
    """Processor seconds. None and `inf` are no limit."""
    if raw is None or is_infinity(raw):
        return math.inf
    with suppress(InputError):
        if (seconds := read_number(raw)) > 0:
            return float(seconds) if seconds <= _LONGEST else math.inf
    raise InputError(f"time_limit is {quoted(raw)}; give seconds above 0, or inf for no limit")


def run_limited(time_limit: object, compute: Callable[[], T]) -> T:
    """What `compute` returns, or TimeLimitError after `time_limit` processor seconds.

    Inside another limit it ends just before that one, so its caller can keep earlier results.
    """
    if (seconds := read_time_limit(time_limit)) == math.inf:
        return compute()
    enclosing = _enclosing.get()
    deadline, seconds = min(enclosing, (clock.now() + seconds, seconds))
    grace = min(_GRACE, seconds) if enclosing[0] == math.inf else 0
    context = copy_context()
    context.run(_enclosing.set, (deadline, seconds))
    with working_precision(), suppress(clock.OutOfTime):
        return context.run(clock.run_within, deadline + grace - clock.now(), compute)
    raise _out_of_time(seconds)


def run_apart(
    seconds: float, compute: Callable[[], Iterable[T]], keep: Callable[[T], None]
) -> None:
    """Pass each item that `compute` yields to `keep`, as far as the limit allows.

    Only the system can end a long call into FLINT, by ending its process. So where it is safe
    to fork, the items are computed in a child, which sends them back with its progress.
    """
    if seconds == math.inf or sys.platform != "linux":
        run_limited(seconds, lambda: list(map(keep, compute())))
        return
    import pickle

    reading, writing = os.pipe()
    with open(reading, "rb") as received:
        # Under the lock, since the child would wait for ever for a thread that held it.
        with open(writing, "wb") as sent, working_precision():
            if (child := os.fork()) == 0:
                received.close()
                _serve(seconds, compute, sent)
        try:
            with suppress(EOFError, pickle.UnpicklingError):
                while True:
                    match pickle.load(received):
                        case "item", item:
                            keep(item)
                        case "progress", report:
                            report_progress(*report)
                        case "error", error:
                            raise error
                        case "end", None:
                            return
        finally:
            ending = _end(child)
    if ending in (signal.SIGPROF, signal.SIGALRM):
        raise _out_of_time(seconds)
    raise PrecisionError("the computation ended early, perhaps for lack of memory; ask for less")


def _end(child: int) -> int | None:
    """End a process, and return the signal that it ended by."""
    try:
        os.kill(child, signal.SIGKILL)
        return -os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except (ProcessLookupError, ChildProcessError):  # the caller ignores SIGCHLD
        return None


def _serve(seconds: float, compute: Callable[[], Iterable[object]], stream: BinaryIO) -> NoReturn:
    import pickle

    due = 0.0

    def send(kind: str, content: object) -> None:
        stream.write(pickle.dumps((kind, content)))
        stream.flush()

    def pass_on(task: str, done: int, total: int) -> None:
        nonlocal due
        if done >= total or clock.now() >= due:
            due = clock.now() + _SECONDS_BETWEEN_REPORTS
            send("progress", (task, done, total))

    try:
        for timer in (signal.SIGPROF, signal.SIGALRM):
            signal.signal(timer, signal.SIG_DFL)  # which ends the process
        signal.setitimer(signal.ITIMER_PROF, seconds + 3 * _GRACE)
        signal.setitimer(signal.ITIMER_REAL, clock.backstop(seconds))
        _enclosing.set((math.inf, math.inf))  # the child's clock starts afresh
        with on_progress(pass_on):
            run_limited(seconds, lambda: list(map(partial(send, "item"), compute())))
        send("end", None)
    except Exception as error:
        send("error", error)
    finally:
        os._exit(0)


def _out_of_time(seconds: float) -> TimeLimitError:
    return TimeLimitError(
        f"not finished in {seconds:g} s; raise time_limit (--time-limit in a command; inf lifts "
        "it), or ask for fewer digits or a smaller system"
    )
