"""Exact arithmetic on the values of a chain's expressions.

A number is an `int`, an `fmpq` or a float infinity. Anything else, irrational or symbolic, is a
SymPy expression; SymPy is imported only when one arises. On a cone of states a value may be
`Varying`.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import reduce
from types import ModuleType
from typing import Any, TypeAlias

from flint import fmpq

from symq.errors import InputError
from symq.numeric.precision import Scalar, rational
from symq.syntax.numbers import exact_power, is_sympy

Number: TypeAlias = Any

_RATIONAL = (int, fmpq)


class Varying(ABC):
    """The values of an expression on many states at once, which takes over its own arithmetic."""

    @abstractmethod
    def apply(self, operation: Callable[[Any, Any], Any], left: Number, right: Number) -> Number:
        """One of the four operations, of which this is an operand."""

    @abstractmethod
    def power(self, exponent: Number) -> Number: ...

    @abstractmethod
    def exponential(self, function: Callable[[Number], Number]) -> Number:
        """The value of a function that turns sums into products."""

    @abstractmethod
    def concave(self, function: Callable[[Number], Number]) -> Number:
        """The value of the logarithm, or of a power between 0 and 1."""

    @abstractmethod
    def sign(self) -> int: ...

    @abstractmethod
    def floor(self) -> Number: ...

    @abstractmethod
    def check_whole(self, name: str) -> None:
        """Refuse what cannot be the new value of a variable."""

    def irregular(self, operation: str) -> InputError:
        return InputError(
            f"symq cannot bound {operation} of an unbounded variable; use quotients of "
            "polynomials, roots, log, min and max, or set a bound with `when`"
        )


def is_rational(value: Number) -> bool:
    return type(value) in _RATIONAL


def is_infinite(value: Number) -> bool:
    return type(value) is float


def is_symbolic(value: Number) -> bool:
    """Whether a symbol or an unspecified function is left in `value`."""
    return is_sympy(value) and bool(irrational().unknowns(value))


def from_fraction(value: Fraction) -> Number:
    return value.numerator if value.denominator == 1 else rational(value)


def enclose(value: Number) -> Scalar:
    """A finite number without symbols, as itself or as a ball at the working precision."""
    return fmpq(value) if is_rational(value) else irrational().enclose(value)


def irrational() -> ModuleType:
    from symq.markov import irrational

    return irrational


def _binary(operation: Callable[[Any, Any], Any]) -> Callable[[Number, Number], Number]:
    def apply(left: Number, right: Number) -> Number:
        if type(left) in _RATIONAL and type(right) in _RATIONAL:
            return operation(left, right)
        for operand in (left, right):
            if isinstance(operand, Varying):
                return operand.apply(operation, left, right)
        return irrational().apply(operation, left, right)

    return apply


add, subtract, multiply = _binary(operator.add), _binary(operator.sub), _binary(operator.mul)
_quotient = _binary(operator.truediv)


def add_all(values: Iterable[Number]) -> Number:
    return reduce(add, values, 0)


def divide(left: Number, right: Number) -> Number:
    if not is_symbolic(right) and compare(right, 0) == 0:
        raise InputError("division by zero; change the expression or its guard")
    return _quotient(fmpq(left) if type(left) is int else left, right)


def power(base: Number, exponent: Number) -> Number:
    if is_rational(base) and is_rational(exponent) and exponent.denominator == 1:
        fraction = Fraction(int(base.numerator), int(base.denominator))
        return from_fraction(exact_power(fraction, int(exponent)))
    if isinstance(base, Varying):
        return base.power(exponent)
    if isinstance(exponent, Varying):
        return exponent.exponential(lambda x: power(base, x))
    return irrational().power(base, exponent)


def compare(left: Number, right: Number) -> int:
    """The sign of left - right."""
    if type(left) in _RATIONAL and type(right) in _RATIONAL:
        return int(left > right) - int(left < right)
    if is_infinite(left) or is_infinite(right):
        return compare(_direction(left), _direction(right))
    if isinstance(gap := subtract(left, right), Varying):
        return gap.sign()
    sign: int = compare(gap, 0) if is_rational(gap) else irrational().sign(gap)
    return sign


def floor(value: Number) -> Number:
    if is_infinite(value):
        return value
    if isinstance(value, Varying):
        return value.floor()
    return (
        int(value.numerator // value.denominator)
        if is_rational(value)
        else irrational().floor(value)
    )


def _direction(value: Number) -> int:
    return int(math.copysign(1, value)) if is_infinite(value) else 0


def merged(
    pairs: Iterable[tuple[int, Number]], plus: Callable[..., Number] = add
) -> dict[int, Number]:
    """The rates by state, of which those with one state are added."""
    row: dict[int, Number] = {}
    for target, rate in pairs:
        row[target] = plus(row[target], rate) if target in row else rate
    return row
