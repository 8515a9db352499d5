"""Keep SymPy from deciding anything in floating point."""

from collections.abc import Iterator
from contextlib import contextmanager

import sympy

_IS_NUMBER = sympy.Expr.is_number


def forbid_floats() -> None:
    """From now on, in this process, SymPy takes no compound constant for a number.

    While it builds sqrt(c^2) or log(c), SymPy finds the sign of a constant c from a few digits,
    which is wrong if c is as small as asin(1 - 10^-40) - pi/2 + 10^-25. It does so only where
    `is_number` is true, and it has no setting for this. Terms are built in too many places, inside
    SymPy too, to guard each. So the worker, a process that runs nothing else, calls this first.
    """
    sympy.Expr.is_number = False
    sympy.core.cache.clear_cache()


@contextmanager
def allowing_floats() -> Iterator[None]:
    """SymPy as it is elsewhere, for a model. Nothing that it builds meanwhile stays cached."""
    before, sympy.Expr.is_number = sympy.Expr.is_number, _IS_NUMBER
    sympy.core.cache.clear_cache()
    try:
        yield
    finally:
        sympy.Expr.is_number = before
        sympy.core.cache.clear_cache()
