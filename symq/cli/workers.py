"""The processes behind `--jobs`. They end with the command, however it ends."""

from __future__ import annotations

import os
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from symq.cli.status import complain
from symq.errors import PrecisionError

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_JOBS = 256

jobs_option = click.option(
    "-j",
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    metavar="N",
    default=1,
    help="Spread the cases over N processes.",
)


@contextmanager
def worker_pool(jobs: int) -> Iterator[Executor | None]:
    if jobs <= 1:
        yield None
        return
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    from symq.numeric.processes import can_fork

    other_processes = set(multiprocessing.active_children())
    other_threads = set(threading.enumerate())
    context = multiprocessing.get_context("fork" if can_fork() else "spawn")
    pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker)
    try:
        pool.submit(int)  # the first task forks all workers, before an import can start a thread
        yield pool
    except BaseException as error:
        # A worker must not end in the middle of a reply, or the pool waits for the rest for ever.
        if writing := getattr(getattr(pool, "_result_queue", None), "_wlock", None):
            writing.acquire(timeout=2)
        # `with pool` would wait for the cases that are running.
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in set(multiprocessing.active_children()) - other_processes:
            worker.terminate()
        # The pool's thread trips over the cancelled cases if `pool` is collected before it ends.
        for thread in set(threading.enumerate()) - other_threads:
            thread.join(timeout=1)
        if isinstance(error, BrokenExecutor):
            raise PrecisionError(
                "a worker process ended early, perhaps for lack of memory; use fewer --jobs"
            ) from None
        raise
    pool.shutdown()


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to report
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    warnings.showwarning = lambda message, *place, **_: complain(f"warning: {message}")
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    import multiprocessing

    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
