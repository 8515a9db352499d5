"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

from __future__ import annotations

import io
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from contextvars import ContextVar
from typing import TYPE_CHECKING

from symq.progress import on_progress

if TYPE_CHECKING:
    from rich.progress import Progress

SECONDS_BEFORE_BAR = 0.5
SECONDS_BETWEEN_BARS = 0.1
SECONDS_BETWEEN_LINES = 10.0


class _Display:
    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._process = os.getpid()
        self._tasks: dict[str, tuple[int, int]] = {}
        self._bars: Progress | None = None
        wait = SECONDS_BEFORE_BAR if self._on_terminal else SECONDS_BETWEEN_LINES
        self._due = time.monotonic() + wait

    def update(self, task: str, done: int, total: int) -> None:
        if os.getpid() != self._process:  # a forked worker inherits the listener
            return
        if task in self._tasks:
            # Tasks that began after this one were parts of it, and are over.
            while next(reversed(self._tasks)) != task:
                self._tasks.popitem()
        self._tasks[task] = done, total
        if done >= total:
            del self._tasks[task]
        if not self._tasks:
            self._remove_bars()
        elif (now := time.monotonic()) >= self._due:
            self._due = now + (SECONDS_BETWEEN_BARS if self._on_terminal else SECONDS_BETWEEN_LINES)
            if self._on_terminal:
                self._draw_bars()
            else:
                parts = (f"{name} {n:,}/{of:,}" for name, (n, of) in self._tasks.items())
                print(f"symq: {'; '.join(parts)}", file=sys.stderr, flush=True)

    def hide(self) -> None:
        """Make room for output. While output keeps coming, the bars stay away."""
        self._due = max(self._due, time.monotonic() + SECONDS_BEFORE_BAR)
        self._remove_bars()

    def _remove_bars(self) -> None:
        if self._bars and os.getpid() == self._process:
            self._bars.stop()
            self._bars = None

    def _draw_bars(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

        if self._bars is None:
            self._bars = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                MofNCompleteColumn(),
                console=Console(stderr=True),
                transient=True,
                auto_refresh=False,  # no thread, so that commands may fork
                redirect_stdout=False,
                redirect_stderr=False,
            )
        for identifier in self._bars.task_ids:
            self._bars.remove_task(identifier)
        for name, (done, total) in self._tasks.items():
            self._bars.add_task(name, completed=done, total=total)
        self._bars.start()
        self._bars.refresh()


class _SharedTerminal(io.TextIOWrapper):
    """Standard output that takes the bars off the screen before it writes there."""

    def write(self, text: str) -> int:
        hide_progress()
        return super().write(text)


_display: ContextVar[_Display | None] = ContextVar("symq_display", default=None)


def hide_progress() -> None:
    if display := _display.get():
        display.hide()


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show what the computations inside the block report, once they have run for a while."""
    display = _Display()
    with ExitStack() as stack:
        stack.callback(_display.reset, _display.set(display))
        stack.enter_context(on_progress(display.update))
        if sys.stdout.isatty() and sys.stderr.isatty():
            shared = _SharedTerminal(
                sys.stdout.buffer, sys.stdout.encoding, sys.stdout.errors, line_buffering=True
            )
            stack.callback(shared.detach)
            stack.enter_context(redirect_stdout(shared))
        stack.callback(display.hide)
        yield
