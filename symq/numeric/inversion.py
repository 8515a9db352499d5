"""Laplace inversion of a transform that the user gives, in mpmath or in SymPy."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import mpmath
from flint import acb, arb, fmpq

from symq.deferred import sympy
from symq.errors import InputError, PrecisionError, quoted
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import (
    DEFAULT_DIGITS,
    GUARD_BITS,
    ball_value,
    bits_for,
    rational,
    read_digits,
    working_precision,
)
from symq.numeric.survey import MARGIN_BITS, ContourSurvey, first_delay, lasting_frequency
from symq.numeric.time_limit import run_limited
from symq.numeric.value import Value
from symq.syntax.numbers import is_sympy, read_number

MAX_INVERSION_DIGITS = 1000

_SPLITS, _FEW_SPLITS = 60, 16  # for the contour; with a stated frequency it may give up sooner
_LEAST_REACH = 2000  # radians in time t, to which a rough transform is followed in any case
_HARMONICS = 4  # of a stated frequency that are looked for


def invert_laplace(
    transform: object,
    t: object,
    *,
    digits: int = DEFAULT_DIGITS,
    abscissa: object = 0,
    frequency: object = None,
    time_limit: object = None,
) -> Any:
    """The `Value` f(t) for a real f, from F(s), the integral of exp(-s t) f(t) over t > 0.

    `transform` is a SymPy expression in one symbol, or a function that is accurate at mpmath's
    working precision. It is evaluated only where Re s > `abscissa`, and must be analytic there.
    `t` is a time, or a list or array of times, which gives a list; 0 is the limit from the right.
    symq looks for oscillations and repeated jumps up to an angular frequency of 10^10 / t. Where
    a delay exp(-a s) could hide those that set in late, it asks for `frequency`, a bound on
    theirs. `time_limit` is the processor seconds for the whole call.

    >>> print(invert_laplace(lambda s: 1 / (s**2 + 1), 1000, digits=20))
    0.82687954053200256026

    The `digits` significant digits are `estimated`: two windowed forms of the Fourier-series
    method agree on them (Abate and Whitt, "The Fourier-series method for inverting transforms of
    probability distributions"). Raises PrecisionError at a kink, a jump or a zero of f.
    """
    function = _UserTransform(_as_function(transform), rational(read_number(abscissa)))
    digits = read_digits(digits, MAX_INVERSION_DIGITS)
    stated = None if frequency is None else _nonnegative("frequency", frequency)

    def invert(times: Any) -> Any:
        times = times.tolist() if hasattr(times, "tolist") else times
        if isinstance(times, Iterable) and not isinstance(times, str | bytes):
            return list(map(invert, times))
        if (time := _nonnegative("t", times)) == 0:
            return _initial_value(function, digits)
        return _invert(function, time, digits, stated)

    with working_precision(bits_for(digits) + GUARD_BITS):
        return run_limited(time_limit, lambda: invert(t))


class _NoValueError(InputError):
    """The user's function fails at some point."""


@dataclass(frozen=True)
class _UserTransform:
    """The user's function on balls, shifted to be analytic for Re s > 0, and rid of a delay."""

    function: Callable[[mpmath.mpc], object]
    abscissa: fmpq
    delay: fmpq | int = 0

    def __call__(self, s: acb) -> acb:
        if not self.delay:
            return self._at(s + self.abscissa)
        with working_precision(mpmath.mp.prec + 4 * GUARD_BITS):  # the phase of a delay is large
            point = (s + self.abscissa).mid()
            return self._at(point) * (self.delay * point).exp()

    def line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        return [self(first - self.abscissa + acb(0, k * spacing)) for k in range(count)]

    def _at(self, s: acb) -> acb:
        point = mpmath.mp.make_mpc(s.mid()._mpc_)
        try:
            value = self.function(point)
        except (ZeroDivisionError, OverflowError, mpmath.libmp.NoConvergence):
            value = mpmath.nan
        if not isinstance(value, mpmath.mpf | mpmath.mpc):
            raise InputError(
                f"the transform returned a {type(value).__name__}; compute it with mpmath, "
                "so that it is as precise as its argument"
            )
        if not mpmath.isfinite(value):
            raise _NoValueError(
                f"the transform has no finite value at s = {mpmath.nstr(point, 6)}; "
                "check it, or raise the abscissa"
            )
        return acb(arb(value.real), arb(value.imag))


def _invert(function: _UserTransform, t: fmpq, digits: int, stated: fmpq | None) -> Value:
    delay = fmpq(0)
    with suppress(_NoValueError):  # the user's function need not work far out on the real axis
        delay = first_delay(function, t)
    if abs(t - delay) < delay / 2**64:
        raise PrecisionError("the function sets in at this time, with a jump or a kink")
    if t < delay:
        return _zero(digits)
    function, t = replace(function, delay=delay), t - delay
    start = bits_for(digits) // 3 / t  # left of every line that the inversion uses
    size = abs(_on_real_axis(function, start, digits)) * start

    invert = cache(lambda band: Inversion(function.line, t, function.abscissa, *band).value(digits))
    expected = size
    while True:
        negligible = expected / 2 ** bits_for(digits)
        try:
            band = _band(function, start, t, size, negligible, stated)
        except _NoValueError:
            if stated is None:
                raise
            band = stated, _HARMONICS * stated  # the function does not reach high frequencies
        value = invert(band)
        actual = abs(arb(value.mpf)) * arb(-function.abscissa * t).exp()
        if actual * 2 ** (MARGIN_BITS // 2) > expected:
            return value
        expected = actual  # far smaller than was thought, so fainter features matter


def _band(
    function: _UserTransform, start: fmpq, t: fmpq, size: arb, negligible: arb, stated: fmpq | None
) -> tuple[fmpq, fmpq]:
    """The `frequency` and the `reach` of the inversion."""
    survey = ContourSurvey(function, start, t, negligible)
    found, is_complete = survey.findings(_SPLITS if stated is None else _FEW_SPLITS)
    if is_complete:
        return max(found, stated or found), found
    if stated is None:
        raise PrecisionError(
            "the transform is not smooth at high frequencies (delays, jumps that repeat or lost "
            "precision), so part of f could go unseen; give frequency=..., a bound on the "
            "angular frequencies in f, where jumps or kinks of period p count as 2 pi/p"
        )
    lasting = lasting_frequency(function, t, size, negligible)
    return stated, max(lasting, 2 * found, _HARMONICS * stated, _LEAST_REACH / t)


def _initial_value(function: _UserTransform, digits: int) -> Value:
    """f(0+) is the limit of s F(s) as s grows, by the initial value theorem."""
    bits = max(4 * bits_for(digits), 512)
    points = [arb(3 + k) * arb(2) ** (k * bits) for k in (1, 2, 3)]
    with working_precision(7 * bits):  # F may cancel to the order of 1/s^2
        near, middle, far = (s * _on_real_axis(function, s, digits) for s in points)
        limit = ball_value(far + arb(0, 1) * abs(far - middle), digits, "estimated")
        if limit is not None and not far.is_zero():
            return limit
        # It falls as a power of s or faster, with no sign of levelling off.
        falls = abs(middle / near), abs(far / middle)
        if falls[0] < 2**-16 and falls[1] < 2 * falls[0]:
            return _zero(digits)
    raise PrecisionError(
        "s F(s) does not settle as s grows, so at t = 0 the function is infinite, has an impulse "
        "or has no limit that can be backed; ask for a time above 0"
    )


def _on_real_axis(function: _UserTransform, s: fmpq | arb, digits: int) -> arb:
    value = function(acb(s))
    if abs(value.imag) > abs(value.real) / 2 ** bits_for(digits):
        raise InputError(
            "the transform is not real for real s; check its branch and the abscissa, "
            "or invert the real and imaginary parts of f one by one"
        )
    return value.real


def _zero(digits: int) -> Value:
    return Value("0", "estimated", digits, mpmath.mpf(0))


def _nonnegative(name: str, raw: object) -> fmpq:
    if (number := read_number(raw)) < 0:
        raise InputError(f"{name} is {quoted(raw)}; give 0 or more")
    return rational(number)


def _as_function(transform: Any) -> Callable[[mpmath.mpc], object]:
    if not is_sympy(transform):
        if not callable(transform):
            raise InputError(f"transform is {quoted(transform)}; give a function of s")
        return transform  # type: ignore[no-any-return]

    if isinstance(transform, sympy.Lambda):
        transform = transform.expr
    if not isinstance(transform, sympy.Expr) or len(transform.free_symbols) != 1:
        raise InputError(f"transform is {quoted(transform)}; give an expression in one symbol")
    if unspecified := transform.atoms(sympy.core.function.AppliedUndef):
        raise InputError(f"{quoted(unspecified.pop())} has no values; write it out")
    # A float means the decimal that it prints as, and no name of the user's goes into code.
    plain = {x: sympy.Rational(read_number(x)) for x in transform.atoms(sympy.Float)}
    plain[next(iter(transform.free_symbols))] = s = sympy.Dummy()
    try:
        function = sympy.lambdify(s, transform.xreplace(plain), "mpmath", dummify=True)
        with suppress(ArithmeticError):
            function(mpmath.mpc(1, 1))
    except (NameError, NotImplementedError, TypeError):
        raise InputError(
            f"mpmath cannot evaluate {quoted(transform)} at a complex s; give a function of s"
        ) from None
    return function  # type: ignore[no-any-return]
