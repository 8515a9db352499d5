"""Special functions whose balls stay narrow.

Arb's series can cancel for large arguments, and then magnify the radius of the argument as well.
So each function is evaluated at the midpoint, at whatever precision that takes, and a bound on
its derivative accounts for the radius.
"""

from collections.abc import Callable

from flint import acb, arb, ctx, fmpq

from symq.numeric.precision import Scalar, working_precision

_SLACK_BITS = 8
_MAX_DOUBLINGS = 7


def accurately(enclose: Callable[[], arb | acb]) -> arb | acb:
    """Raise the precision until the ball is as narrow as the present one allows, within limits."""
    value = enclose()
    for doublings in range(1, _MAX_DOUBLINGS + 1):
        if value.is_finite() and value.rel_accuracy_bits() >= ctx.prec - _SLACK_BITS:
            break
        with working_precision(ctx.prec << doublings):
            value = enclose()
    return value


def incomplete_gamma(shape: fmpq, x: Scalar) -> tuple[arb, arb]:
    """The regularized lower and upper functions. The smaller one is computed directly."""
    x = arb(x)
    if x.is_zero():
        return arb(0), arb(1)
    middle = x.mid()
    spread = arb(0, x.rad()) * ((shape - 1) * x.log() - x - arb(shape).lgamma()).exp()
    if middle < shape:
        lower = accurately(lambda: middle.gamma_lower(shape, regularized=1)) + spread
        return lower, 1 - lower
    upper = accurately(lambda: middle.gamma_upper(shape, regularized=1)) + spread
    return 1 - upper, upper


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
