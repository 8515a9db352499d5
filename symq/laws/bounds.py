"""What the families share in bounding their tails in the complex plane."""

from collections.abc import Callable
from typing import NamedTuple

from flint import acb, arb, ctx

from symq.errors import PrecisionError
from symq.numeric.precision import GUARD_BITS, Scalar, working_precision

UNBOUNDED = arb.pos_inf()


class Sector(NamedTuple):
    """The complex x with low <= |x| <= high and |arg x| <= angle.

    The real point `inside` tells which piece of a tail is continued there.
    """

    low: arb
    high: arb
    angle: arb
    inside: arb


def off_cut(z: acb) -> acb:
    """z, or a ball that is not finite if z meets the cut of the logarithm."""
    return z if z.real > 0 or not z.imag.contains(0) else acb("nan", "nan")


def is_acute(angle: arb) -> bool:
    return bool(2 * angle < arb.pi())


def least_bound(*bounds: arb) -> arb:
    """The best of some upper bounds."""
    return min((bound.abs_upper() for bound in bounds if bound.is_finite()), default=UNBOUNDED)


def to_full_precision(compute: Callable[[], list[Scalar]]) -> list[Scalar]:
    """Positive values at the full working precision, whatever cancels on the way."""
    wanted = ctx.prec
    for doublings in range(10):
        with working_precision((wanted + GUARD_BITS) << doublings):
            values = compute()
        if all(not isinstance(v, arb) or v.rel_accuracy_bits() >= wanted for v in values):
            return values
    raise PrecisionError("could not evaluate the service law; use less extreme parameters")
