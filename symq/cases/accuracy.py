"""How many digits of a number are right, in exact arithmetic and at any exponent."""

import re
from typing import NamedTuple

import mpmath
from flint import fmpq, fmpz

from symq.errors import InputError, quoted
from symq.numeric.precision import exact_value, rational
from symq.numeric.value import Value
from symq.syntax.numbers import is_infinity, read_number

# Fortran writes the exponent after a D.
_DECIMAL = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]*+)\.?([0-9]*+)(?:[ed]([-+]?[0-9]{1,4000}))?")
_FRACTION = re.compile(r"[-+]?[0-9]+\s*/\s*[0-9]+")
# What `repr` makes of a number, as in np.float64(0.2) and mpf('0.2').
_WRAPPED = re.compile(r"(?:(?:np|numpy)\.(?:float[0-9]+|longdouble)|mpf|decimal)\('?([^']*)'?\)")
_TEN = fmpq(10)


class Scientific(NamedTuple):
    """`mantissa * 10^exponent`, with a mantissa of 0 or from 1 to 10 in size."""

    mantissa: fmpq
    exponent: int
    written_digits: int


class Accuracy(NamedTuple):
    digits: int
    relative_error: str | None = None
    remark: str | None = None


def written_digits(raw: object) -> int:
    """The number of significant digits of a value as it is written; 0 if that has no meaning."""
    try:
        return _scientific(raw).written_digits
    except InputError:
        return 0


def measure(raw: object, reference: Value, most: int) -> Accuracy:
    """The largest d up to `most` for which `raw` is off by less than one unit in digit d.

    The reference's own last unit counts against the value, so d is never too high.
    """
    if reference.text == "inf":
        return Accuracy(most, "0") if is_infinity(raw) else Accuracy(0, None, "should be infinite")
    try:
        value = _scientific(raw)
    except InputError as error:
        return Accuracy(0, None, str(error))
    truth = _scientific(reference.text)
    if truth.mantissa == 0:
        return Accuracy(most, "0") if value.mantissa == 0 else Accuracy(0, None, "should be 0")
    if value.mantissa == 0:
        return Accuracy(0, "1.0", "zero (an underflow?)")
    remark = "wrong sign" if value.mantissa * truth.mantissa < 0 else None
    shift = value.exponent - truth.exponent
    if shift < -10:
        return Accuracy(0, "1.0", remark)
    if shift > 10:
        figures, _, power = f"{float(abs(value.mantissa / truth.mantissa)):.1e}".partition("e")
        return Accuracy(0, f"{figures}e+{int(power) + shift}", remark)
    distance = abs(value.mantissa * _TEN**shift - truth.mantissa)
    bound = distance + _TEN ** (1 - reference.digits)
    digits = min(max(-_exponent(bound), 0), most)
    relative = exact_value(distance / abs(truth.mantissa), 2).text
    return Accuracy(digits, relative, remark)


def _scientific(raw: object) -> Scientific:
    if raw is None:
        raise InputError("no value")
    text = _text(raw).strip().casefold().replace("−", "-")
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1]
    if is_infinity(text.removeprefix("-")):
        raise InputError("infinite")
    if _FRACTION.fullmatch(text):
        value = rational(read_number(text))
        exponent = _exponent(abs(value)) if value else 0
        return Scientific(value / _TEN**exponent, exponent, 0)
    if not (found := _DECIMAL.fullmatch(text)):
        advice = "; write decimals with a point" if re.search("[0-9],[0-9]", text) else ""
        raise InputError(f"{quoted(raw)} is not a number{advice}")
    sign, whole, decimals, power = found.groups()
    figures = (whole + decimals).lstrip("0")
    if not figures:
        return Scientific(fmpq(0), 0, 0)
    mantissa = fmpz(figures) / _TEN ** (len(figures) - 1)
    exponent = int(power or 0) - len(decimals) + len(figures) - 1
    return Scientific(-mantissa if sign == "-" else mantissa, exponent, len(figures))


def _text(raw: object) -> str:
    if isinstance(raw, mpmath.mpf) and mpmath.isfinite(raw):
        # `str` would round to the precision in force now, not the one it was computed at.
        return str(mpmath.nstr(raw, mpmath.libmp.repr_dps(max(raw.bc, 53))))
    try:
        return str(raw)
    except ValueError:  # Python refuses to print very long integers
        return str(rational(read_number(raw)))


def _exponent(size: fmpq) -> int:
    """The floor of the decimal logarithm of a positive number."""
    guess = len(str(size.p)) - len(str(size.q))
    return guess if size >= _TEN**guess else guess - 1
