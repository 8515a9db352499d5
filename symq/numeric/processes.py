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
from typing import IO, Any

from symq import children

_LIBRARIES = ("symq", "flint", "mpmath", "numpy", "scipy", "sympy")
_COMPUTING = re.compile(r"symq\.(laws|markov|models|numeric)\..*|numpy|scipy\.sparse\.linalg|sympy")


def can_fork() -> bool:
    """Whether this is the only thread. The system also knows those of NumPy, as Python does not."""
    with suppress(OSError):
        return sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1
    return False


class Fork:
    """A copy of this process, which calls `answer` with a stream for its replies."""

    def __init__(self, answer: Callable[[IO[bytes]], None]) -> None:
        reading, writing = os.pipe()
        with open(writing, "wb") as replies:
            if (pid := os.fork()) == 0:
                try:
                    os.close(reading)
                    answer(replies)
                finally:
                    os._exit(0)
        self._pid, self.replies = pid, os.fdopen(reading, "rb")

    def end(self) -> int | None:
        """End the process, and return the signal that it ended by."""
        self.replies.close()
        with suppress(ProcessLookupError, ChildProcessError):  # the caller ignores SIGCHLD
            os.kill(self._pid, signal.SIGKILL)
            return -os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return None

    release = end


class Interpreter:
    """The same in a new interpreter. That is slow to start, so it is kept for reuse."""

    def __init__(self) -> None:
        self._process = children.start(__name__)
        assert self._process.stdin and self._process.stdout
        self._requests, self.replies = self._process.stdin, self._process.stdout

    def end(self) -> int:
        children.stop(self._process)
        self.replies.close()
        return -self._process.returncode

    def release(self) -> None:
        """After its last reply."""
        _idle.setdefault(os.getpid(), []).append(self)

    def accepts(self, request: bytes) -> bool:
        # A fork would have these modules too, so their import must not count against a limit.
        modules = [name for name in list(sys.modules) if _COMPUTING.fullmatch(name)]
        is_accepted = False
        try:
            with suppress(OSError):
                pickle.dump((os.getcwd(), modules, request), self._requests)
                self._requests.flush()
                is_accepted = bool(self.replies.read(1))
        finally:
            if not is_accepted:
                self.end()
        return is_accepted


_idle: dict[int, list[Interpreter]] = {}  # by their parent, since the user may fork


def start(answer: Callable[[IO[bytes]], None]) -> Fork | Interpreter | None:
    """Run `answer` in a fork, or else in another interpreter; None if it cannot be sent there."""
    if can_fork():
        return Fork(answer)
    try:
        _Pickler(request := io.BytesIO()).dump(answer)
        child = idle.pop() if (idle := _idle.get(os.getpid())) else Interpreter()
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


def serve() -> None:
    """The other interpreter's side. It ends when its parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    with children.reply_stream() as replies, suppress(EOFError):
        while True:
            folder, modules, request = pickle.load(sys.stdin.buffer)
            os.chdir(folder)
            for name in modules:
                if name not in sys.modules:
                    with suppress(ImportError):
                        __import__(name)
            answer = pickle.loads(request)
            replies.write(b"+")
            replies.flush()
            answer(replies)


@atexit.register
def _end_idle() -> None:
    for child in _idle.pop(os.getpid(), ()):
        child.end()
