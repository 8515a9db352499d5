"""Long loops say that they are alive, and end when the processor time allowed is used up."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from fractions import Fraction

from symq.errors import PrecisionError
from symq.progress import on_progress, report_progress

_TASK = "MAP/G/inf"

_percent: ContextVar[int] = ContextVar("symq_infinite_server_percent", default=0)


@contextmanager
def time_limit(seconds: Fraction | None) -> Iterator[None]:
    """Raise PrecisionError from the first report of progress that comes too late."""
    outside, start = copy_context(), time.thread_time()

    def pass_on(task: str, done: int, total: int) -> None:
        outside.run(report_progress, task, done, total)
        if seconds is not None and time.thread_time() - start > seconds:
            raise PrecisionError(
                f"not finished in {float(seconds):g} s; raise time_limit (inf lifts it), "
                "or ask for fewer digits, a smaller i or a lower order"
            )

    token = _percent.set(0)
    try:
        with on_progress(pass_on):
            yield
    finally:
        _percent.reset(token)
        report_progress(_TASK, 100, 100)


def keep_going(share_done: float | None = None) -> None:
    """Report the share that is done, or the last one again."""
    if share_done is not None:
        _percent.set(int(min(99.0, 100 * share_done)))
    report_progress(_TASK, _percent.get(), 100)
