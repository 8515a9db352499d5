"""Child processes on Linux. A process that has threads is never forked: the child would get the
locks that they hold, and nobody to release them.
"""

import atexit
import io
import os
import pickle
import re
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, BinaryIO

_LIBRARIES = ("symq", "flint", "mpmath", "numpy", "scipy", "sympy")
_COMPUTING = re.compile(r"symq\.(laws|markov|models|numeric)\..*|numpy|scipy\.sparse\.linalg|sympy")


def can_fork() -> bool:
    """Whether this is the only thread. The system also knows those of NumPy, as Python does not."""
    with suppress(OSError):
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    return False


class Child:
    """A process that calls `serve` with a request, and with a stream for its replies."""

    def __init__(self, pid: int, replies: int, requests: int | None = None) -> None:
        self._pid, self._requests = pid, requests
        self.replies = os.fdopen(replies, "rb")

    def release(self) -> None:
        """After its last reply. A new interpreter is slow to start, so it is kept for reuse."""
        if self._requests is None:
            self.end()
        else:
            _idle.setdefault(os.getpid(), []).append(self)

    def end(self) -> int | None:
        """End the process, and return the signal that it ended by."""
        self.replies.close()
        if self._requests is not None:
            os.close(self._requests)
        with suppress(ProcessLookupError, ChildProcessError):  # the caller ignores SIGCHLD
            os.kill(self._pid, signal.SIGKILL)
            return -os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return None

    def accepts(self, request: bytes) -> bool:
        assert self._requests is not None
        # A fork would have these modules too, so their import must not count against a limit.
        modules = [name for name in list(sys.modules) if _COMPUTING.fullmatch(name)]
        is_accepted = False
        try:
            with suppress(OSError):
                with open(self._requests, "wb", closefd=False) as stream:
                    pickle.dump((os.getcwd(), modules, request), stream)
                is_accepted = bool(self.replies.read(1))
        finally:
            if not is_accepted:
                self.end()
        return is_accepted


_idle: dict[int, list[Child]] = {}  # by their parent, since the user may fork


def start(serve: Callable[[BinaryIO], None]) -> Child | None:
    """Run `serve` in a fork, or else in another interpreter; None if it cannot be sent there."""
    if can_fork():
        reading, writing = os.pipe()
        with open(writing, "wb") as replies:
            if (pid := os.fork()) == 0:
                try:
                    os.close(reading)
                    serve(replies)
                finally:
                    os._exit(0)
        return Child(pid, reading)
    try:
        _Pickler(request := io.BytesIO()).dump(serve)
        child = idle.pop() if (idle := _idle.get(os.getpid())) else _interpreter()
    except (pickle.PicklingError, AttributeError, OSError, RecursionError, TypeError):
        return None
    return child if child.accepts(request.getvalue()) else None


class _Pickler(pickle.Pickler):
    """Code is pickled by its name. In another interpreter the user's may mean something else."""

    def reducer_override(self, value: Any) -> Any:
        package = str(getattr(value, "__module__", "builtins")).partition(".")[0]
        if callable(value) and package not in _LIBRARIES and package not in sys.stdlib_module_names:
            raise pickle.PicklingError
        return NotImplemented


def _interpreter() -> Child:
    (requests, sending), (receiving, replies) = os.pipe(), os.pipe()
    program = f"from {__name__} import answer; answer({requests}, {replies})"
    try:
        pid = os.posix_spawn(
            sys.executable,
            [sys.executable, "-P", "-c", program],
            os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # To copy a descriptor onto itself lets the child inherit it.
            file_actions=[(os.POSIX_SPAWN_DUP2, end, end) for end in (requests, replies)]
            + [(os.POSIX_SPAWN_OPEN, end, os.devnull, os.O_WRONLY, 0) for end in (1, 2)],
            setsigmask=[signal.SIGINT],  # Ctrl-C is for the parent to act on
        )
    finally:
        os.close(requests)
        os.close(replies)
    return Child(pid, receiving, sending)


def answer(reading: int, writing: int) -> None:
    """The other interpreter's side. It ends when its parent closes the pipe."""
    with open(reading, "rb") as requests, open(writing, "wb") as replies, suppress(EOFError):
        while True:
            folder, modules, request = pickle.load(requests)
            os.chdir(folder)
            for name in modules:
                if name not in sys.modules:
                    with suppress(ImportError):
                        __import__(name)
            serve = pickle.loads(request)
            replies.write(b"+")
            replies.flush()
            serve(replies)


@atexit.register
def _end_idle() -> None:
    for child in _idle.pop(os.getpid(), ()):
        child.end()
