"""Judge claims in a child process, which can be stopped whatever it is doing."""

import atexit
import os
import pickle
import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple, cast

from symq import children, clock
from symq.errors import InputError
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.tasks import Task
from symq.proof.run.messages import send

START_SECONDS = 600.0


class Reply(NamedTuple):
    judgement: Judgement
    is_final: bool  # false if the child failed or was stopped, and this is only its best so far


class _Child:
    def __init__(self) -> None:
        self.owner = os.getpid()
        self.process = children.start("symq.proof.run.serving")
        self.messages: queue.Queue[tuple[str, Any]] = queue.Queue()
        self.ready = False
        threading.Thread(target=self._listen, args=(self.process.stdout,), daemon=True).start()

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self.messages.put(pickle.load(stream))
        self.messages.put(("ended", None))

    def ask(self, task: Task) -> Reply:
        best: Judgement = Judgement("unknown", f"no verdict in {task.seconds:g} s")
        with suppress(queue.Empty, OSError):
            self.ready = self.ready or self.messages.get(timeout=START_SECONDS)[0] == "ready"
            if self.ready and self.process.stdin:
                send(self.process.stdin, task)
            deadline = time.monotonic() + clock.backstop(task.seconds)
            while self.ready:
                kind, content = self.messages.get(timeout=max(deadline - time.monotonic(), 0))
                if kind == "error":
                    raise InputError(content)
                if kind == "ended":
                    break
                best = cast(Judgement, content)
                if kind != "interim":
                    return Reply(best, is_final=kind == "final")
        self.stop()
        if not self.ready:
            best = Judgement("unknown", "the process that judges claims did not start")
        return Reply(best, is_final=False)

    def stop(self) -> None:
        children.stop(self.process)


# The child that was used last has the caches that are likeliest to help.
_idle: queue.LifoQueue[_Child] = queue.LifoQueue()
_busy: set[_Child] = set()


@contextmanager
def _borrowed() -> Iterator[_Child]:
    """A child of this process that no other thread is using."""
    child = None
    with suppress(queue.Empty):
        while child is None or child.owner != os.getpid() or child.process.poll() is not None:
            child = None
            child = _idle.get_nowait()
    child = child or _Child()
    _busy.add(child)
    try:
        yield child
    except InputError:
        raise
    except BaseException:
        child.stop()
        raise
    finally:
        _busy.discard(child)
        _idle.put(child)


@contextmanager
def stopped_by_interrupt() -> Iterator[None]:
    """Ctrl-C reaches only the main thread, which must stop what the other threads wait for."""
    try:
        yield
    except KeyboardInterrupt:
        for child in list(_busy):
            child.process.kill()
        raise


@atexit.register
def _stop_idle() -> None:
    while not _idle.empty():
        if (child := _idle.get()).owner == os.getpid():
            child.stop()


def warm_up() -> None:
    """Have a child start now, while this process has other work."""
    with _borrowed():
        pass


def ask(task: Task) -> Reply:
    """The verdict on a task, within its processor time and a moment more."""
    with _borrowed() as child:
        return child.ask(task)


def run(task: Task) -> Judgement:
    return ask(task).judgement
