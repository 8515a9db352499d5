"""The numbers that the methods of a law take and return: each caller gets its own kind back."""

import math
import numbers
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import mpmath
from flint import acb, arb, ctx, fmpq, fmpz

from symq.deferred import numpy
from symq.errors import PrecisionError, quoted
from symq.numeric.precision import (
    GUARD_BITS,
    Scalar,
    exact_value,
    rational,
    to_fraction,
    to_mpf,
    working_precision,
)
from symq.numeric.value import Value
from symq.syntax.numbers import read_number

_DOUBLE_BITS = 53
_MAX_DOUBLINGS = 4


def _mixed(operation: Callable[[Any, Any], Any], *, reflected: bool = False) -> Any:
    def method(self: fmpq, other: Any) -> Any:
        own: Any = fmpq(self.p, self.q)
        if isinstance(other, Fraction | float | complex):
            own = to_fraction(self)
        elif isinstance(other, mpmath.mpf | mpmath.mpc):
            own = mpmath.mpf(int(self.p)) / int(self.q)
        return operation(other, own) if reflected else operation(own, other)

    return method


class Rational(fmpq):  # type: ignore[misc]
    """A FLINT rational that also combines with floats, fractions and mpmath numbers."""

    __hash__ = fmpq.__hash__
    __eq__, __ne__ = _mixed(operator.eq), _mixed(operator.ne)
    __lt__, __le__ = _mixed(operator.lt), _mixed(operator.le)
    __gt__, __ge__ = _mixed(operator.gt), _mixed(operator.ge)
    __add__, __radd__ = _mixed(operator.add), _mixed(operator.add, reflected=True)
    __sub__, __rsub__ = _mixed(operator.sub), _mixed(operator.sub, reflected=True)
    __mul__, __rmul__ = _mixed(operator.mul), _mixed(operator.mul, reflected=True)
    __truediv__, __rtruediv__ = _mixed(operator.truediv), _mixed(operator.truediv, reflected=True)
    __pow__, __rpow__ = _mixed(operator.pow), _mixed(operator.pow, reflected=True)

    def __format__(self, spec: str) -> str:
        return _formatted(self, spec)

    def __round__(self, places: int | None = None) -> Any:
        return round(to_fraction(self), places)

    def _mpmath_(self, prec: int, rounding: str) -> mpmath.mpf:
        return mpmath.mpf(int(self.p)) / int(self.q)


def _with_fractions(operation: Callable[[Any, Any], Any]) -> Any:
    return lambda self, other: operation(
        self, rational(other) if isinstance(other, Fraction) else other
    )


class Ball(arb):  # type: ignore[misc]
    """A FLINT ball that also combines with fractions, and is formatted and rounded as a number."""

    __add__, __radd__ = _with_fractions(arb.__add__), _with_fractions(arb.__radd__)
    __sub__, __rsub__ = _with_fractions(arb.__sub__), _with_fractions(arb.__rsub__)
    __mul__, __rmul__ = _with_fractions(arb.__mul__), _with_fractions(arb.__rmul__)
    __truediv__ = _with_fractions(arb.__truediv__)
    __rtruediv__ = _with_fractions(arb.__rtruediv__)

    def __format__(self, spec: str) -> str:
        return _formatted(self, spec)

    def __round__(self, places: int | None = None) -> Any:
        return round(float(self), places)


def _formatted(number: Scalar, spec: str) -> str:
    """As a float would be written, but from all the digits of a rational or of a midpoint."""
    if not spec or not arb(number).is_finite():
        return str(number)
    if isinstance(number, fmpq):
        return format(exact_value(number, 15), spec)
    digits = number.bits() // 3 + 17
    middle = to_mpf(number)
    return format(Value(mpmath.nstr(middle, digits), "estimated", digits, middle), spec)


def in_kind(enclose: Callable[[Any], Scalar], raw: Any, at_infinity: int | None = None) -> Any:
    """`enclose`, which works in FLINT numbers, at `raw`. The result is of the same kind."""
    if isinstance(raw, fmpq | arb | acb):
        return enclose(raw)
    if isinstance(raw, numbers.Integral | fmpz) and not isinstance(raw, bool):
        with working_precision(max(ctx.prec, mpmath.mp.prec)):
            value = enclose(fmpq(int(raw)))
        if isinstance(value, fmpq):
            return Rational(value.p, value.q)
        return Ball(value) if isinstance(value, arb) else value
    if isinstance(raw, list | tuple):
        return [in_kind(enclose, item, at_infinity) for item in raw]
    if getattr(raw, "ndim", 0):
        return numpy.array(
            in_kind(enclose, raw.astype(numpy.result_type(raw, 0.0)).tolist(), at_infinity)
        )
    is_double = isinstance(raw, float | complex) or hasattr(raw, "dtype")
    bits = _DOUBLE_BITS if is_double else mpmath.mp.prec
    if at_infinity is not None and raw == math.inf:
        value = fmpq(at_infinity)
    elif at_infinity is not None and raw == -math.inf:
        if not arb(value := enclose(arb.neg_inf())).is_finite():
            return -raw
    else:
        value = _to_bits(enclose, raw, bits)
    if isinstance(value, acb):
        result = mpmath.mpc(to_mpf(value.real), to_mpf(value.imag))
        return complex(result) if is_double else result
    if isinstance(value, fmpq) and not is_double and not hasattr(raw, "_mpf_"):
        return to_fraction(value)
    with working_precision(bits + GUARD_BITS):
        result = to_mpf(value)
    return float(result) if is_double else +result


def _to_bits(enclose: Callable[[Any], Scalar], raw: Any, bits: int) -> Any:
    is_complex = isinstance(raw, complex | mpmath.mpc)
    parts = [
        rational(read_number(part)) for part in ((raw.real, raw.imag) if is_complex else (raw,))
    ]
    for doublings in range(_MAX_DOUBLINGS + 1):
        with working_precision((bits + GUARD_BITS) << doublings):
            value = enclose(acb(*parts) if is_complex else parts[0])
        if isinstance(value, fmpq) or (value.is_finite() and value.rel_accuracy_bits() > bits):
            return value
    raise PrecisionError(f"could not back the digits at {quoted(raw)}; use a less extreme argument")
