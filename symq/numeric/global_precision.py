"""The one place that changes the global precision of FLINT and mpmath."""

import threading
from collections.abc import Callable
from functools import cache
from typing import TypeVar

import mpmath
from flint import ctx

Result = TypeVar("Result")

# Both libraries keep their precision in a global, so threads take turns.
_PRECISION_LOCK = threading.Lock()
_this_thread = threading.local()


class working_precision:
    """Set the precision of FLINT and mpmath, and give the caller's back whatever happens.

    A time limit may strike in the middle of an inner block's exit. So only the outermost block
    takes the lock, and this is no generator, which would restore a stale precision when collected.
    """

    def __init__(self, bits: int | None = None) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        self._is_outermost = not getattr(_this_thread, "has_lock", False)
        if self._is_outermost:
            _this_thread.has_lock = _PRECISION_LOCK.acquire()
        self._saved = ctx.prec, ctx.cap, mpmath.mp.prec
        try:
            if self._bits is not None:
                ctx.prec = mpmath.mp.prec = self._bits
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *exception: object) -> None:
        try:
            ctx.prec, ctx.cap, mpmath.mp.prec = self._saved
        finally:
            if self._is_outermost:
                _this_thread.has_lock = False
                _PRECISION_LOCK.release()


def at_each_precision(compute: Callable[[], Result]) -> Callable[[], Result]:
    """`compute`, run only once for each working precision."""
    remembered = cache(lambda bits: compute())
    return lambda: remembered(ctx.prec)
