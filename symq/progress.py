"""Long computations say how far they are; whoever called them decides whether to show it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("symq_progress", default=None)


def report_progress(task: str, done: int, total: int) -> None:
    if listener := _listener.get():
        listener(task, done, total)


@contextmanager
def on_progress(listener: Listener) -> Iterator[None]:
    """Call `listener(task, done, total)` as the computations inside the block advance.

    >>> from symq import evaluate_cases
    >>> case = {"model": "M/M/m", "quantity": "mean_number", "load": 1, "servers": 2}
    >>> with on_progress(print):
    ...     results = list(evaluate_cases(case))
    cases 0 1
    cases 1 1
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
