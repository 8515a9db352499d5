"""The number N of Poisson arrivals during one service, with tails to full relative accuracy."""

import math
from bisect import bisect_left
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate

from flint import arb, ctx, fmpq

from symq.laws.decay import SlowTailError
from symq.laws.law import Law
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import all_exact

_BOUND_BITS = 96
_ROUGH_BITS = 32  # where each moment is a quadrature
_MAX_EXACT_BITS = 40_000_000  # of all the masses together
_MAX_BITS_EACH = 60_000


@dataclass(frozen=True)
class ArrivalCounts:
    """Each list runs over k = 0..last."""

    masses: list[Scalar]  # P(N = k)
    tails: list[Scalar]  # P(N > k)
    excesses: list[Scalar] | None  # E (N - k)^+, unless it is infinite


def arrival_counts(law: Law, rate: fmpq, last: int) -> ArrivalCounts:
    """Exact where that is possible and small enough; balls otherwise."""
    masses, tail, excess = _with_remainder(law, rate, last)
    # Summed from the far end, so that nothing cancels.
    tails = list(accumulate(masses[:0:-1], initial=tail))[::-1]
    excesses = None if excess is None else list(accumulate(tails[-2::-1], initial=excess))[::-1]
    return ArrivalCounts(masses[: last + 1], tails[: last + 1], excesses and excesses[: last + 1])


def exact_if_small(law: Law, rate: fmpq, count: int) -> Scalar:
    """The rate as it is if `count` masses are rationals of a manageable size, or else as a ball."""
    if law.has_rational_transform():
        first, second = law.arrival_masses(rate, 2)
        if all_exact((first, second)):
            growth = max(1, second.height_bits() - first.height_bits(), rate.height_bits())
            largest = count * (first.height_bits() + growth)
            if largest <= _MAX_BITS_EACH and count * largest <= _MAX_EXACT_BITS:
                return rate
    return arb(rate)


def _with_remainder(law: Law, rate: fmpq, last: int) -> tuple[list[Scalar], Scalar, Scalar | None]:
    """The masses up to some m >= last, with P(N > m) and E (N - m)^+."""
    if isinstance(exact_if_small(law, rate, last + 1), fmpq):
        return _by_subtraction(law, rate, last)
    lost_bits = _smallness(_excess_bound(law, rate, last))
    if lost_bits > ctx.prec:
        # A light tail: go on until the rest is negligible.
        extra = 8
        while extra <= 2 * last + 8 * ctx.prec:
            rest = _excess_bound(law, rate, last + extra)
            if _smallness(rest) > lost_bits + ctx.prec + 2 * extra.bit_length():
                remainder = arb(0).union(rest)
                return law.arrival_masses(arb(rate), last + extra + 1), remainder, remainder
            extra *= 2
    with working_precision(ctx.prec + lost_bits + 3 * last.bit_length()):
        return _by_subtraction(law, arb(rate), last)


def _by_subtraction(
    law: Law, rate: Scalar, last: int
) -> tuple[list[Scalar], Scalar, Scalar | None]:
    masses = law.arrival_masses(rate, last + 1)
    excess = None
    if law.has_moment(1):
        excess = rate * law.mean() - last + sum((last - k) * mass for k, mass in enumerate(masses))
    return masses, 1 - sum(masses), excess


def _excess_bound(law: Law, rate: fmpq, last: int) -> arb:
    """A bound on E (N - last)^+, and so on P(N > last).

    For 1 <= j <= m = last + 1, (N - last)^+ <= m C(N, j) / C(m, j), and the mean of C(N, j) is
    rate^j E S^j / j!. The logarithm of this bound is convex in j.
    """

    def bound(j: int) -> arb:
        falling = arb(last + 2).gamma() / arb(last + 2 - j).gamma()
        with suppress(SlowTailError):
            if law.has_moment(j):
                return (last + 1) * arb(rate) ** j * law.moment_ball(j) / falling
        return arb("inf")

    with working_precision(_BOUND_BITS if law.guarantee == "certified" else _ROUGH_BITS):
        return bound(
            1 + bisect_left(range(1, last + 1), True, key=lambda j: not bound(j + 1) < bound(j))
        )


def _smallness(bound: arb) -> int:
    """How many bits below 1 the bound lies."""
    return math.ceil(-float(bound.upper().log_base(2))) if bound < 1 else 0
