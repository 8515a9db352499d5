"""Operations on numbers that stay exact for as long as that is cheap, and are balls after."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, repeat
from operator import mul
from typing import Any

from flint import acb, arb, arb_mat, fmpq, fmpq_mat

from symq.numeric.precision import Scalar

MAX_EXACT_BITS = 200_000
_MAX_EXACT_WORK = 20_000_000  # operations times bits; about a tenth of a second


class UndecidedError(ArithmeticError):
    """A ball is too wide for what is asked of it."""


def all_exact(values: Iterable[Scalar]) -> bool:
    return not any(isinstance(value, arb) for value in values)


def stays_exact(operations: int, bits: int) -> bool:
    """Whether so many operations on rationals of up to so many bits are cheap."""
    return bits <= MAX_EXACT_BITS and operations * bits <= _MAX_EXACT_WORK


def ball(value: Scalar | acb) -> arb | acb:
    return value if isinstance(value, acb) else arb(value)


def power(base: Scalar, exponent: fmpq) -> Scalar:
    """`base ** exponent` for a positive exponent, and a base that is not negative."""
    if isinstance(base, arb | acb):
        return base**exponent
    if exponent.q == 1 and base.height_bits() * abs(exponent) <= MAX_EXACT_BITS:
        return base**exponent.p
    return base if base in (0, 1) else arb(base) ** exponent


def matrices(*tables: Sequence[Sequence[Scalar]]) -> list[fmpq_mat | arb_mat]:
    """Matrices of one kind: exact if every entry of every table is."""
    exact = all(all_exact(row) for table in tables for row in table)
    return [(fmpq_mat if exact else arb_mat)(list(table)) for table in tables]


def geometric(start: Any, ratio: Any, count: int) -> list[Any]:
    """start, start ratio, start ratio^2, ..."""
    return list(accumulate(repeat(ratio, count - 1), mul, initial=start))


def sign(value: Scalar) -> int:
    if not (value > 0 or value < 0 or value == 0):
        raise UndecidedError
    return int(value > 0) - int(value < 0)


def floor(value: Scalar) -> fmpq:
    whole = value.floor().unique_fmpz() if isinstance(value, arb) else value.floor()
    if whole is None:
        raise UndecidedError
    return fmpq(whole)


def monotone(function: Callable[[fmpq], Scalar], x: Scalar) -> Scalar:
    """A monotone function on a ball lies between its values at the ends."""
    if not isinstance(x, arb):
        return function(x)
    if x.is_exact():
        return function(x.fmpq())
    return arb(function(x.lower().fmpq())).union(function(x.upper().fmpq()))
