"""Laplace inversion of a transform that the user gives as a function on mpmath numbers.

Two inversions can agree and both be wrong: neither sees an oscillation faster than its last
node, or a pole to the right of its line. So the transform is surveyed for both first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import mpmath
from flint import acb, arb, fmpq

from symq.errors import InputError, PrecisionError, quoted
from symq.numeric.fourier_inversion import MAX_TERMS, Inversion
from symq.numeric.precision import (
    DEFAULT_DIGITS,
    GUARD_BITS,
    bits_for,
    rational,
    read_digits,
    to_mpf,
    working_precision,
)
from symq.numeric.value import Value
from symq.progress import report_progress
from symq.syntax.numbers import read_number

MAX_INVERSION_DIGITS = 1000

_SURVEY_PANELS = 15  # each four times as high as the last
_MAX_SPLITS = 60
_MARGIN_BITS = 32


def invert_laplace(
    transform: Callable[[mpmath.mpc], object],
    t: object,
    *,
    digits: int = DEFAULT_DIGITS,
    abscissa: object = 0,
    frequency: object = None,
) -> Value:
    """f(t) for a real f, from F(s), the integral of exp(-s t) f(t) over t > 0.

    `transform` is called only where Re s > `abscissa`, and must be analytic there and accurate at
    mpmath's working precision. `frequency` bounds the angular frequency of any oscillation in f.
    If it is left out, symq looks for oscillations up to 10^10 / t; a transform with a delay
    factor exp(-a s) defeats that search, and needs it given (0 if f does not oscillate).

    >>> print(invert_laplace(lambda s: 1 / (s**2 + 1), 1000, digits=20))
    0.82687954053200256026

    The value is `estimated`. Raises PrecisionError at a kink, a jump or a zero of f.
    """
    if not callable(transform):
        raise InputError(f"transform is {quoted(transform)}; give a function of s")
    digits = read_digits(digits, MAX_INVERSION_DIGITS)
    time, shift = rational(read_number(t)), rational(read_number(abscissa))
    if time <= 0:
        raise InputError(f"t is {quoted(t)}; give a time above 0")
    function = _UserTransform(transform, shift)
    with working_precision(bits_for(digits) + GUARD_BITS):
        start = bits_for(digits) // 3 / time  # left of every line that the inversion uses
        at_start = function(acb(start))
        if abs(at_start.imag) > abs(at_start.real) / 2 ** bits_for(digits):
            raise InputError(
                "the transform is not real for real s; check its branch and the abscissa, "
                "or invert the real and imaginary parts of f one by one"
            )
        if frequency is not None:
            if (stated := rational(read_number(frequency))) < 0:
                raise InputError(f"frequency is {quoted(frequency)}; give 0 or more")
            return Inversion(function.line, time, shift, stated).value(digits)
        size = abs(at_start) * start
        invert = cache(lambda found: Inversion(function.line, time, shift, found).value(digits))
        while True:
            found = _Survey(function, start, time, size / 2 ** bits_for(digits)).frequency()
            value = invert(found)
            actual = abs(arb(value.mpf)) * arb(-shift * time).exp()
            if actual * 2 ** (_MARGIN_BITS // 2) > size:
                return value
            size = actual  # far smaller than expected, so fainter features matter


@dataclass(frozen=True)
class _UserTransform:
    """The user's function on balls, shifted so that it is analytic for Re s > 0."""

    function: Callable[[mpmath.mpc], object]
    abscissa: fmpq

    def __call__(self, s: acb) -> acb:
        point = mpmath.mpc(to_mpf(s.real + self.abscissa), to_mpf(s.imag))
        try:
            value = self.function(point)
        except (ZeroDivisionError, mpmath.libmp.NoConvergence):
            value = mpmath.nan
        if not isinstance(value, mpmath.mpf | mpmath.mpc):
            raise InputError(
                f"the transform returned a {type(value).__name__}; compute it with mpmath, "
                "so that it is as precise as its argument"
            )
        if not mpmath.isfinite(value):
            raise InputError(
                f"the transform has no finite value at s = {mpmath.nstr(point, 6)}; "
                "check it, or raise the abscissa"
            )
        return acb(arb(value.real), arb(value.imag))

    def line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        return [self(first - self.abscissa + acb(0, k * spacing)) for k in range(count)]


class _Survey:
    """Integrate F(s) log(s) around the quarter-plane to the right of Re s = start.

    A singularity near the line forces the panels to split, which gives away its frequency. One
    inside the contour leaves a residue; the logarithm keeps those of a pair from cancelling.
    """

    def __init__(self, function: _UserTransform, start: fmpq, t: fmpq, negligible: arb) -> None:
        self.function, self.start, self.t = function, start, t
        self.tolerance = negligible / 2**_MARGIN_BITS
        self.highest, self.splits = fmpq(0), 0

    def frequency(self) -> fmpq:
        heights = [fmpq(0), *(self.start * 4**k for k in range(_SURVEY_PANELS + 1))]
        points = [(self.start, height) for height in heights]
        points.append((self.start + heights[-1], fmpq(0)))
        size = max(abs(acb(*point) * self.function(acb(*point))).upper() for point in points)
        if not self.tolerance > 0:
            raise PrecisionError("the transform vanishes on the real axis; give frequency=...")
        bits = int(float((size / self.tolerance).log_base(2))) + 8
        if bits > 4 * bits_for(MAX_INVERSION_DIGITS):
            raise _too_rough()
        with working_precision(bits + 2 * GUARD_BITS):
            # Gauss rules gain three bits a node on these panels.
            self.rules = [_gauss_rule(bits // 3 + extra) for extra in (0, 5)]
            total = acb(0)
            for done, (end, start) in enumerate(pairwise(reversed(points)), 1):
                total += self._integral(start, end)
                report_progress("survey of the transform", done, len(points) - 1)
        if abs(total.imag) > self.tolerance * 2**8:
            raise InputError(
                "the transform has a singularity to the right of the abscissa, so f grows; "
                "give abscissa=... at or above its rate of growth"
            )
        return self.highest

    def _integral(self, start: tuple[fmpq, fmpq], end: tuple[fmpq, fmpq]) -> acb:
        middle = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2)
        center, unit = acb(*middle), self.start / 2  # the logarithm has no zero to hide a pole
        half = acb(*end) - center
        coarse, fine = (
            half
            * sum(w * self.function(s := center + half * x) * (s / unit).log() for x, w in rule)
            for rule in self.rules
        )
        if abs(coarse - fine) < self.tolerance:
            return fine
        self.splits += 1
        if abs(half) < 16 * self.start:
            self.highest = max(self.highest, start[1], end[1])
        if self.splits > _MAX_SPLITS or self.highest * self.t > 3 * MAX_TERMS:
            raise _too_rough()
        return self._integral(middle, end) + self._integral(start, middle)


def _gauss_rule(order: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(order, k, weight=True) for k in range(order)]


def _too_rough() -> PrecisionError:
    return PrecisionError(
        "the transform is not smooth at high frequencies (a delay, a fast oscillation or lost "
        "precision), so an oscillation of f could go unseen; give frequency=..., a bound on the "
        "angular frequency of f (0 if it does not oscillate)"
    )
