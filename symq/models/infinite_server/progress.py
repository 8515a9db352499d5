"""Long loops say how far they are, or at least that they are alive."""

from contextvars import ContextVar

from symq.progress import report_progress

_percent: ContextVar[int] = ContextVar("symq_infinite_server_percent", default=0)


def keep_going(share_done: float | None = None) -> None:
    """Report the share that is done, or the last one again."""
    if share_done is not None:
        _percent.set(int(min(99.0, 100 * share_done)))
    report_progress("MAP/G/inf", _percent.get(), 100)


def report_end() -> None:
    _percent.set(0)
    report_progress("MAP/G/inf", 100, 100)
