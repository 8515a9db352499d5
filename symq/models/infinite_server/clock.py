"""Long loops say that they are alive, and end when the processor time allowed is used up."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction

from symq.errors import PrecisionError
from symq.progress import report_progress

_TASK = "MAP/G/inf"


@dataclass
class _Clock:
    seconds: Fraction | None
    start: float
    percent: int = 0


_clock: ContextVar[_Clock | None] = ContextVar("symq_infinite_server_clock", default=None)


@contextmanager
def time_limit(seconds: Fraction | None) -> Iterator[None]:
    token = _clock.set(_Clock(seconds, time.thread_time()))
    try:
        yield
    finally:
        _clock.reset(token)
        report_progress(_TASK, 100, 100)


def keep_going(share_done: float | None = None) -> None:
    """Report progress; PrecisionError if the time is up."""
    if (clock := _clock.get()) is None:
        return
    if share_done is not None:
        clock.percent = int(min(99.0, 100 * share_done))
    report_progress(_TASK, clock.percent, 100)
    if clock.seconds is not None and time.thread_time() - clock.start > clock.seconds:
        raise PrecisionError(
            f"not finished in {float(clock.seconds):g} s; raise time_limit (inf lifts it), "
            "or ask for fewer digits, a smaller i or a lower order"
        )
