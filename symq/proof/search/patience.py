"""Stop a call into SymPy that runs too long, on every platform."""

import _thread
import signal
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
REPEAT_SECONDS = 0.2


class _Impatient(BaseException):
    """Not an Exception, since SymPy catches those in many places."""


def within(seconds: float, suggest: Callable[[], T]) -> T | None:
    """What `suggest` returns, or None if it takes too long or fails in any way."""
    if threading.current_thread() is not threading.main_thread() or seconds <= 0:
        return None
    done = threading.Event()
    waiting = True

    def give_up(*_: object) -> None:
        if waiting:
            raise _Impatient

    def insist() -> None:
        # An exception that lands in a finaliser is dropped, so once may not be enough.
        pause = seconds
        while not done.wait(pause):
            _thread.interrupt_main()
            pause = REPEAT_SECONDS

    previous = signal.signal(signal.SIGINT, give_up)
    timer = threading.Thread(target=insist, daemon=True)
    try:
        try:
            timer.start()
            return suggest()
        finally:
            waiting = False
    except (_Impatient, Exception):
        return None
    finally:
        waiting = False
        done.set()
        timer.join()
        signal.signal(signal.SIGINT, previous)
