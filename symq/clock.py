"""The one time limit. It counts processor time, so a busy machine gives the same results."""

import math
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from types import FrameType
from typing import Any, TypeVar

T = TypeVar("T")

_REPEAT_SECONDS = 0.05
_LEAST_PAUSE = 0.005
_charged: dict[int, float] = {}  # by thread
_last = threading.local()  # how far the wall clock was ahead of this thread's when last read


class OutOfTime(Exception):
    """A computation used up the processor time that it was given."""


class Interruption(BaseException):
    """What a limit raises in the code that it stops. Not an Exception, as libraries catch those."""


def now() -> float:
    """The processor seconds that this thread has used. A deadline is a value of this clock."""
    return time.thread_time() + _charged.get(threading.get_ident(), 0.0)


def charge(seconds: float) -> None:
    """Count the processor time that another process has used while this thread waited for it."""
    thread = threading.get_ident()
    _charged[thread] = _charged.get(thread, 0.0) + seconds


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

    Once interrupted, `compute` may have skipped some work. So OutOfTime is raised even if the
    interruption was swallowed, as Python does in a finalizer, or turned into another error.
    """
    if seconds == math.inf:
        return compute()
    if seconds <= 0:
        raise OutOfTime
    watchdog = Watchdog(seconds)
    try:
        try:
            watchdog.start(sys._getframe())
            result = compute()
        finally:
            # Written out, since Python may deliver an interruption on entering any function.
            with watchdog.acting:
                watchdog.is_cancelled = True
            watchdog.cancel()  # one that is already on its way arrives here at the latest
    except (watchdog.interruption, Exception):
        if not watchdog.has_acted:
            raise
    if watchdog.has_acted:
        watchdog.cancel()
        raise OutOfTime
    return result


class Watchdog:
    """A thread that acts once the thread that made it has used some processor time.

    Unless `act` is given, it raises `interruption` in that thread.
    """

    def __init__(self, seconds: float, act: Callable[[], None] | None = None) -> None:
        # Each limit catches only its own class.
        self.interruption: type[Interruption] = type("Interruption", (Interruption,), {})
        self.acting = threading.Lock()
        self.is_cancelled = self.has_acted = False
        self._thread = threading.get_ident()
        self._clock = _clock_of(self._thread)
        self._deadline = self._clock() + seconds
        self._wall_deadline = time.monotonic() + backstop(seconds)
        self._act = act
        self._running = threading.Lock()

    def start(self, frame: FrameType) -> None:
        """Watch for as long as `frame` runs, or until `cancel`."""
        self._running.acquire()
        threading.Thread(target=self._watch, args=(frame, self._remaining()), daemon=True).start()

    def cancel(self) -> None:
        with self.acting:
            self.is_cancelled = True
        if self._running.locked():
            self._running.release()

    def _remaining(self) -> float:
        return min(self._deadline - self._clock(), self._wall_deadline - time.monotonic())

    def _watch(self, watched: FrameType, pause: float) -> None:
        while not self._running.acquire(timeout=min(max(pause, _LEAST_PAUSE), 3600)):
            with self.acting:
                if self.is_cancelled or _stack(self._thread, watched) is None:
                    return
                if (pause := self._remaining()) > 0:
                    continue
                # An exception that lands in a finalizer is dropped, so once may not be enough.
                pause = _REPEAT_SECONDS
                if self._act:
                    self._act()
                else:
                    self._interrupt(watched)

    def _interrupt(self, watched: FrameType) -> None:
        import ctypes  # before the stack is read, since an import lets the other thread go on

        if getattr(sys.unraisablehook, "func", None) is not _report_unraisable:
            sys.unraisablehook = partial(_report_unraisable, sys.unraisablehook)
        if not any(map(_is_fragile, _stack(self._thread, watched) or ())):
            self.has_acted = True
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread), ctypes.py_object(self.interruption)
            )


def _report_unraisable(report: Callable[[Any], object], unraisable: Any) -> None:
    """Python prints what it drops in a finalizer. An interruption is not lost, so it is no news."""
    if not issubclass(unraisable.exc_type, Interruption):
        report(unraisable)


def _clock_of(thread: int) -> Callable[[], float]:
    """A clock of one thread that others can read; of the whole process where there is none."""
    read: Callable[[], float] = time.process_time
    if hasattr(time, "pthread_getcpuclockid"):
        read = partial(time.clock_gettime, time.pthread_getcpuclockid(thread))
    return lambda: read() + _charged.get(thread, 0.0)


def _stack(thread: int, outermost: FrameType) -> list[FrameType] | None:
    """The frames that run inside `outermost`, or None if it has ended."""
    frames = []
    frame = sys._current_frames().get(thread)
    while frame is not None and frame is not outermost:
        frames.append(frame)
        frame = frame.f_back
    return None if frame is None else frames


def _is_fragile(frame: FrameType) -> bool:
    """An interrupted import leaves half a module behind, threading may keep a lock, and Python
    prints an exception that is raised in its hook.
    """
    is_hook = frame.f_code is _report_unraisable.__code__
    return is_hook or frame.f_globals.get("__name__") in ("importlib._bootstrap", "threading")
