"""The `time_limit` of a value: `symq.clock`, with the precision restored and a plain refusal."""

import math
import signal
import sys
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar, copy_context
from functools import partial
from typing import IO, TypeVar

from flint import ctx

from symq import clock
from symq.errors import InputError, InputWarning, PrecisionError, TimeLimitError, quoted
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

    Only the system can end a long call into FLINT, by ending its process. So the items are
    computed in a child, which sends them back with its progress. If this process has threads,
    that needs a `compute` that can be pickled.
    """
    child = None
    if seconds < math.inf and sys.platform == "linux":
        import pickle

        from symq.numeric.processes import start

        with working_precision():  # so that `ctx.prec` is not that of another thread
            child = start(partial(_serve, seconds, ctx.prec, compute))
    if child is None:
        run_limited(seconds, lambda: list(map(keep, compute())))
        return
    is_done, error = False, None
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while not is_done:
                match pickle.load(child.replies):
                    case "item", item:
                        keep(item)
                    case "progress", report:
                        report_progress(*report)
                    case "warning", warning:
                        warnings.warn(warning, stacklevel=2)
                    case "end", error:
                        is_done = True
    finally:
        if is_done:
            child.release()
        else:
            ending = child.end()
    if error is not None:
        raise error
    if is_done:
        return
    if ending in (signal.SIGPROF, signal.SIGALRM):
        raise _out_of_time(seconds)
    raise PrecisionError("the computation ended early, perhaps for lack of memory; ask for less")


def _serve(
    seconds: float, bits: int, compute: Callable[[], Iterable[object]], stream: IO[bytes]
) -> None:
    import pickle

    due, failure = 0.0, None

    def send(kind: str, content: object) -> None:
        stream.write(pickle.dumps((kind, content)))
        stream.flush()

    def pass_on(task: str, done: int, total: int) -> None:
        nonlocal due
        if done >= total or clock.now() >= due:
            due = clock.now() + _SECONDS_BETWEEN_REPORTS
            send("progress", (task, done, total))

    for timer in (signal.SIGPROF, signal.SIGALRM):
        signal.signal(timer, signal.SIG_DFL)  # which ends the process
    signal.setitimer(signal.ITIMER_PROF, seconds + 3 * _GRACE)
    signal.setitimer(signal.ITIMER_REAL, clock.backstop(seconds))
    _enclosing.set((math.inf, math.inf))  # the child's clock starts afresh
    try:
        with on_progress(pass_on), working_precision(bits), warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)  # the parent's filters decide
            warnings.showwarning = lambda message, *_, **__: send("warning", message)
            run_limited(seconds, lambda: list(map(partial(send, "item"), compute())))
    except Exception as error:
        failure = error
    for clock_kind in (signal.ITIMER_PROF, signal.ITIMER_REAL):
        signal.setitimer(clock_kind, 0)
    send("end", failure)


def _out_of_time(seconds: float) -> TimeLimitError:
    return TimeLimitError(
        f"not finished in {seconds:g} s; raise time_limit (--time-limit in a command; inf lifts "
        "it), or ask for fewer digits or a smaller system"
    )
