"""The renewal sequence of positive weights, with each term to full relative accuracy."""

from collections.abc import Sequence
from operator import mul

from flint import arb, arb_poly, arb_series, ctx, fmpq_series

from symq.numeric.precision import GUARD_BITS, Scalar, working_precision
from symq.numeric.scalars import all_exact, geometric

_SHORT = 256
_NEWTON_STEPS = 100


def renewal_sequence(weights: Sequence[Scalar]) -> list[Scalar]:
    """u_0 = 1 and u_j = f_1 u_(j-1) + ... + f_j u_0 for j <= n, from the weights f_1, ..., f_n.

    A long sequence is tilted until it is flat, which is what fast multiplication of balls needs,
    and the tilted weights that are negligible are left out. If they add up to d, and the largest
    term is r times the smallest, then by induction they raise u_j by at most (1 + d r)^j.
    """
    count = len(weights) + 1
    if count <= _SHORT or all_exact(weights):
        return _reciprocal(weights, count)
    powers = geometric(arb(1), _tilt(weights), count)
    tilted = list(map(mul, weights, powers[1:]))
    tolerance = tilted[0].min(1) * arb(2) ** -(ctx.prec + GUARD_BITS)
    dropped = arb(0)
    while len(tilted) > 1 and dropped + tilted[-1] < tolerance:
        dropped += tilted.pop()
    flat = _reciprocal(tilted, count)
    spread = max(map(arb.upper, flat)) / min(map(arb.abs_lower, flat))
    growth = arb(1).union((count * dropped * spread).exp()) if not dropped.is_zero() else 1
    return [term * growth / power for term, power in zip(flat, powers, strict=True)]


def _reciprocal(weights: Sequence[Scalar], count: int) -> list[Scalar]:
    series = fmpq_series if all_exact(weights) else arb_series
    with working_precision(ctx.prec):
        ctx.cap = count
        reciprocal = series([1, *(-weight for weight in weights)], prec=count).inv()
    return [reciprocal[j] for j in range(count)]


def _tilt(weights: Sequence[Scalar]) -> arb:
    """Roughly, the z at which the sum of f_k z^k is 1. No bound depends on it."""
    with working_precision(64):
        middles = [arb(weight).mid() for weight in weights]
        generating = arb_poly([0, *middles])
        slope = generating.derivative()
        # Start where no term exceeds 1. In logarithms the function is convex, so Newton is safe.
        z = min(
            ((-w.log() / k).exp().mid() for k, w in enumerate(middles, 1) if w > 0), default=arb(1)
        )
        for _ in range(_NEWTON_STEPS):
            value = generating(z)
            step = value.log() * value / (z * slope(z))
            if not abs(step) * len(weights) > 2**-8:
                break
            z = (z / step.exp()).mid()
        return z
