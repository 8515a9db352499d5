"""The one time limit. It counts processor time, so a busy machine gives the same results."""

import math
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

T = TypeVar("T")

_REPEAT_SECONDS = 0.05
_LEAST_PAUSE = 0.005
_last = threading.local()  # how far the wall clock was ahead of this thread's when last read


class OutOfTime(Exception):
    """A computation used up the processor time that it was given."""


def now() -> float:
    """The processor seconds that this thread has used. A deadline is a value of this clock."""
    return time.thread_time()


def share(fraction: float, deadline: float, most: float = math.inf) -> float:
    """The deadline after this fraction of the time that is left, or `most` seconds if sooner."""
    start = now()
    return start + min(fraction * (deadline - start), most)


def has_passed(deadline: float) -> bool:
    """Like `now() > deadline`, for inner loops. The wall clock is much cheaper to read, and the
    processor's cannot have gone further than it has.
    """
    wall = time.monotonic()
    if wall - getattr(_last, "lead", -math.inf) < deadline:
        return False
    used = now()
    _last.lead = wall - used
    return used > deadline


def backstop(seconds: float) -> float:
    """The wall-clock seconds after which a computation is stopped although it barely ran."""
    return 20 * seconds + 20


def run_within(seconds: float, compute: Callable[[], T]) -> T:
    """Return what `compute` returns, or raise OutOfTime once it has used `seconds`.

    Python code is interrupted wherever it is, in any thread, so `compute` need not watch the
    clock. One call into a compiled library is not: the limit takes effect when it returns.
    Limits may be nested. The caller restores any global state that `compute` changes.
    """
    if seconds == math.inf:
        return compute()
    if seconds <= 0:
        raise OutOfTime
    watchdog = Watchdog(seconds)
    try:
        try:
            watchdog.start(sys._getframe())
            return compute()
        finally:
            watchdog.cancel()
    except watchdog.interruption:
        watchdog.cancel()
        raise OutOfTime from None


class Watchdog:
    """A thread that acts once the thread that made it has used some processor time.

    Unless `act` is given, it raises `interruption` in that thread.
    """

    def __init__(self, seconds: float, act: Callable[[], None] | None = None) -> None:
        # Not an Exception, since libraries catch those. Each limit catches only its own class.
        self.interruption: type[BaseException] = type("Interruption", (BaseException,), {})
        self._thread = threading.get_ident()
        self._clock = _clock_of(self._thread)
        self._deadline = self._clock() + seconds
        self._wall_deadline = time.monotonic() + backstop(seconds)
        self._act = act
        self._acting = threading.Lock()
        self._cancelled = False
        self._running = threading.Lock()

    def start(self, frame: FrameType) -> None:
        """Watch for as long as `frame` runs, or until `cancel`."""
        self._running.acquire()
        threading.Thread(target=self._watch, args=(frame,), daemon=True).start()

    def cancel(self) -> None:
        with self._acting:
            self._cancelled = True
        if self._running.locked():
            self._running.release()

    def _remaining(self) -> float:
        return min(self._deadline - self._clock(), self._wall_deadline - time.monotonic())

    def _watch(self, watched: FrameType) -> None:
        pause = self._remaining()
        while not self._running.acquire(timeout=min(max(pause, _LEAST_PAUSE), 3600)):
            with self._acting:
                stack = _stack(self._thread, watched)
                if self._cancelled or stack is None:
                    return
                if (pause := self._remaining()) > 0:
                    continue
                # An exception that lands in a finaliser is dropped, so once may not be enough.
                pause = _REPEAT_SECONDS
                if self._act:
                    self._act()
                elif not any(map(_is_fragile, stack)):
                    _raise_in(self._thread, self.interruption)


def _clock_of(thread: int) -> Callable[[], float]:
    """A clock of one thread that others can read; of the whole process where there is none."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    identifier = time.pthread_getcpuclockid(thread)
    return lambda: time.clock_gettime(identifier)


def _stack(thread: int, outermost: FrameType) -> list[FrameType] | None:
    """The frames that run inside `outermost`, or None if it has ended."""
    frames = []
    frame = sys._current_frames().get(thread)
    while frame is not None and frame is not outermost:
        frames.append(frame)
        frame = frame.f_back
    return None if frame is None else frames


def _is_fragile(frame: FrameType) -> bool:
    """An interrupted import leaves half a module behind, and threading may keep a lock."""
    return frame.f_globals.get("__name__") in ("importlib._bootstrap", "threading")


def _raise_in(thread: int, exception: type[BaseException]) -> None:
    import ctypes

    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(exception))
