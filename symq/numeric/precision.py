"""Raise the working precision until a ball backs the digits asked for, and round it."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import mpmath
from flint import arb, fmpq, fmpz

from symq.errors import InputError, PrecisionError, error_context, quoted
from symq.numeric.global_precision import working_precision as working_precision
from symq.numeric.value import Guarantee, Value
from symq.syntax.numbers import read_integer

DEFAULT_DIGITS = 30
MAX_DIGITS = 10_000
GUARD_BITS = 32
_MAX_EXPONENT_BITS = 10_000  # Python prints no integer of more than 4,300 digits

# A rational is exact; a ball encloses at the working precision.
Scalar: TypeAlias = fmpq | arb


def read_digits(raw: object, most: int = MAX_DIGITS) -> int:
    with error_context("digits"):
        if 1 <= (digits := read_integer(raw)) <= most:
            return digits
        raise InputError(f"{quoted(raw)} is out of range; give a whole number from 1 to {most:,}")


def bits_for(digits: int) -> int:
    """The relative accuracy at which a ball's radius is a thousandth of the last digit."""
    return math.ceil((digits + 3) * math.log2(10))


def rational(value: Fraction | int) -> fmpq:
    return fmpq(value.numerator, value.denominator)


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))


def to_mpf(value: Scalar) -> mpmath.mpf:
    """The midpoint, unrounded. What is computed from it is no longer certified."""
    mantissa, exponent = arb(value).mid().man_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)))


def infinite_value(digits: int) -> Value:
    return Value("inf", "exact", digits, mpmath.inf)


def exact_value(value: fmpq | Fraction | int, digits: int) -> Value:
    exact = value if isinstance(value, fmpq) else rational(value)
    with working_precision(bits_for(digits) + GUARD_BITS):
        return Value(_decimal(exact, digits), "exact", digits, to_mpf(exact), (), exact)


def ball_value(ball: Scalar, digits: int, guarantee: Guarantee = "certified") -> Value | None:
    """The value that `ball` backs, or None if it is too wide.

    For an `estimated` value the radius is the distance between the two methods.
    """
    if not isinstance(ball, arb):
        return exact_value(ball, digits)
    if not ball.is_finite() or not (ball.is_zero() or ball.rel_accuracy_bits() >= bits_for(digits)):
        return None
    if ball.mid().man_exp()[1].bit_length() > _MAX_EXPONENT_BITS:
        return None
    with working_precision(bits_for(digits) + GUARD_BITS):
        return Value(_decimal(ball.mid(), digits), guarantee, digits, to_mpf(ball))


def enclosure(value: Value) -> Scalar:
    """The number or the ball that backed a value. `ball_value` accepts no wider ball than this."""
    if (exact := value.fraction) is not None:
        return rational(exact)
    if mpmath.isinf(value.mpf):
        return arb.pos_inf()
    return arb(value.mpf) * (1 + arb(0, arb(2) ** -bits_for(value.digits)))


def certify(enclose: Callable[[], Scalar], digits: int, *, max_bits: int | None = None) -> Value:
    """Call `enclose` at rising working precision until its ball backs `digits` digits."""
    (value,) = certify_all(lambda: [enclose()], digits, max_bits=max_bits)
    if isinstance(value, PrecisionError):
        raise value
    return value


def certify_all(
    enclose: Callable[[], Sequence[Scalar]], digits: int, *, max_bits: int | None = None
) -> list[Value | PrecisionError]:
    """`certify` for values that are computed together. Those out of reach become errors."""
    needed = bits_for(digits)
    ceiling = max_bits or 8 * needed + 20_000
    bits = needed + GUARD_BITS
    found: dict[int, Value] = {}
    while True:
        with working_precision(bits):
            balls = enclose()
        for index, ball in enumerate(balls):
            if index not in found and (value := ball_value(ball, digits)) is not None:
                found[index] = value
        wide = [ball for index, ball in enumerate(balls) if index not in found]
        if not wide or bits >= ceiling:
            break
        accuracy = min(ball.rel_accuracy_bits() if ball.is_finite() else 0 for ball in wide)
        # A ball that has some correct bits tells how many were lost.
        step = max(needed - accuracy + GUARD_BITS, bits // 4) if accuracy > 0 else bits
        bits = min(bits + step, ceiling)
    refusal = PrecisionError(
        f"could not back {digits} digits with {bits} bits of working precision; "
        "ask for fewer digits (or the value is exactly zero, or its exponent is too long to write)"
    )
    return [found.get(index, refusal) for index in range(len(balls))]


def _decimal(value: Scalar, digits: int) -> str:
    """Round a rational, or a ball of radius zero, to `digits` significant digits."""
    if value == 0:
        return "0"
    size = abs(value)
    magnitude = int(abs(arb(size).mid().man_exp()[1])).bit_length()
    with working_precision(bits_for(digits) + GUARD_BITS + 2 * magnitude):
        # Start one too low, since the logarithm of a value near a power of ten can round up.
        exponent = int(arb(size).log_base(10).mid().floor().unique_fmpz()) - 1
        while (mantissa := _scaled(size, digits - 1 - exponent)) >= fmpz(10) ** digits:
            exponent += 1
    figures, sign = str(mantissa), "-" if value < 0 else ""
    if -5 <= exponent < 0:
        return f"{sign}0.{'0' * (-exponent - 1)}{figures}"
    whole, suffix = (exponent + 1, "") if 0 <= exponent < digits else (1, f"e{exponent:+d}")
    return sign + f"{figures[:whole]}.{figures[whole:]}".rstrip(".") + suffix


def _scaled(size: Scalar, power: int) -> fmpz:
    """The integer nearest to `size * 10^power`."""
    if isinstance(size, fmpq):
        return (size * fmpq(10) ** power + fmpq(1, 2)).floor()
    return (size * arb(10) ** power + fmpq(1, 2)).mid().floor().unique_fmpz()
