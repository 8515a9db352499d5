"""Special functions whose balls stay narrow.

Arb's series can cancel for large arguments, and then magnify the radius of the argument as well.
So each function is evaluated at the midpoint, at whatever precision that takes, and a bound on
its derivative accounts for the radius.
"""

import itertools
from collections.abc import Callable

from flint import acb, arb, ctx, fmpq

from symq.numeric.precision import GUARD_BITS, Scalar, working_precision
from symq.progress import report_progress

_SLACK_BITS = 8
_MAX_DOUBLINGS = 7
_LARGE_SHAPE = 64
_VAST_SHAPE = 2**40
_HIGH_PRECISION = 600
_MAX_TERMS = 5_000_000
_STRIDE = 64  # terms between two tests of the rest


def accurately(enclose: Callable[[], arb | acb]) -> arb | acb:
    """Raise the precision until the ball is as narrow as the present one allows, within limits."""
    value = enclose()
    for doublings in range(1, _MAX_DOUBLINGS + 1):
        if value.is_finite() and value.rel_accuracy_bits() >= ctx.prec - _SLACK_BITS:
            break
        with working_precision(ctx.prec << doublings):
            value = enclose()
    return value


def lower_gamma(shape: fmpq, x: Scalar) -> arb:
    """The regularized lower incomplete gamma function, for x >= 0."""
    return arb(0) if x == 0 else _across_ball(_lower_gamma, shape, x)


def upper_gamma(shape: fmpq, x: Scalar) -> arb:
    """The regularized upper incomplete gamma function, for x >= 0."""
    return arb(1) if x == 0 else _across_ball(_upper_gamma, shape, x)


def _across_ball(function: Callable[[fmpq, arb], arb], shape: fmpq, x: Scalar) -> arb:
    # x^shape loses as many bits as its exponent has.
    with working_precision(ctx.prec + GUARD_BITS + shape.ceil().bit_length()):
        x = arb(x)
        spread = arb(0, x.rad()) * _weight(shape, x) / x
    return function(shape, x.mid()) + spread


def _lower_gamma(shape: fmpq, x: arb) -> arb:
    if x >= shape:
        return 1 - _upper_gamma(shape, x)
    if shape < _LARGE_SHAPE:
        return accurately(lambda: x.gamma_lower(shape, regularized=1))
    # Arb's own lower function cancels at large shapes.
    return _at_large_shape(shape, x)[0]


def _upper_gamma(shape: fmpq, x: arb) -> arb:
    # At large shapes Arb integrates, which stalls at a high precision or a vast shape.
    if shape >= (_LARGE_SHAPE if ctx.prec > _HIGH_PRECISION else _VAST_SHAPE):
        return _at_large_shape(shape, x)[1]

    def enclose() -> arb:
        with working_precision(ctx.prec + GUARD_BITS + shape.ceil().bit_length()):
            return x.gamma_upper(shape, regularized=1)

    return accurately(enclose)


def _at_large_shape(shape: fmpq, x: arb) -> tuple[arb, arb]:
    """The lower and upper functions, by the quicker of two methods."""
    cost_of_integral = min(10 * ctx.prec * (1 + ctx.prec // 300), _MAX_TERMS)  # in terms
    is_short = _series_length(shape, x) < cost_of_integral
    return (_gamma_series if is_short else _gamma_integral)(shape, x)


def _gamma_integral(shape: fmpq, x: arb) -> tuple[arb, arb]:
    """The lower and upper functions. The smaller one is integrated, from x to x exp(t).

    The integrand is exp(h), where h(t) = (shape - x) t - x (exp(t) - 1 - t) is concave and
    h(0) = 0. So beyond the end of the range h lies below its chord, which bounds the rest.
    """
    nats = ctx.prec
    with working_precision(ctx.prec + GUARD_BITS + shape.ceil().bit_length()):
        is_lower, weight, gap = x < shape, _weight(shape, x), shape - x
    reach = (nats / (abs(gap) + (nats * x / 3).sqrt())).mid() * 2
    end = -reach if is_lower else reach

    def exponent(share: acb) -> acb:
        t = share * end
        return gap * t - x * t * t * t.hypgeom_1f1(1, 3) / 2

    with working_precision(ctx.prec + GUARD_BITS):
        tolerance, last = arb(2) ** -nats / nats, exponent(acb(1)).real
        body = acb.integral(
            lambda share, _: exponent(share).exp(), 0, 1, rel_tol=tolerance, abs_tol=tolerance
        )
        smaller = weight * reach * (body.real + arb(0, 1) * last.exp() / last)
        return (smaller, 1 - smaller) if is_lower else (1 - smaller, smaller)


def _gamma_series(shape: fmpq, x: arb) -> tuple[arb, arb]:
    """The lower and upper functions. The smaller one is summed, by steps of 1 in the shape.

    The terms fall ever faster, so a geometric series bounds the rest.
    """
    length, is_lower, tolerance = _series_length(shape, x), x < shape, arb(2) ** -ctx.prec
    with working_precision(ctx.prec + GUARD_BITS + shape.ceil().bit_length()):
        total, term, a = arb(0), arb(1), arb(shape)
        scale = _weight(shape, x) / (shape if is_lower else x)
        for k in itertools.count(1):
            if not is_lower and k + 1 > shape:
                rest = _upper_gamma(shape - k + 1, x) / scale
                break
            ratio = x / (a + k) if is_lower else (a - k) / x
            total += term
            term *= ratio
            if k % _STRIDE == 0:
                report_progress("incomplete gamma function", min(k, length), length)
                if (rest := arb(0, 1) * term / (1 - ratio)) < tolerance:
                    break
        smaller = scale * (total + rest)
        return (smaller, 1 - smaller) if is_lower else (1 - smaller, smaller)


def _series_length(shape: fmpq, x: arb) -> int:
    """Roughly, the terms of `_gamma_series`."""
    near = (2 * ctx.prec * arb(shape)).sqrt()
    far = ctx.prec / abs((x / shape).log())
    return int(float((far if far < near else near).min(_MAX_TERMS))) + _STRIDE


def _weight(shape: fmpq, x: arb) -> arb:
    """x times the density."""
    return (shape * x.log() - x - arb(shape).lgamma()).exp()


def exponential_integral(order: fmpq, z: arb | acb) -> arb | acb:
    """E_order(z) for order >= 1, off the negative real axis."""
    middle = z.mid()
    value = accurately(lambda: middle.expint(order))
    # The derivative is -E_(order - 1); turning its path of integration bounds it.
    spread = arb(0, z.rad()) * (-z.real).exp() / cut_distance(z)
    return value + (acb(spread, spread) if isinstance(z, acb) else spread)


def cut_distance(z: arb | acb) -> arb:
    """A lower bound on the distance from z to the negative real axis."""
    return z.abs_lower() if z.real > 0 else z.imag.abs_lower()
