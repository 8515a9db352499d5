"""The Weibull transform and arrival counts as series, for scale 1.

The integrand has two exponentials, exp(-s x) and exp(-x^shape). Expanding the one of the lower
power gives a convergent series, whose rest is at most the first term left out: that is so for
exp(-y) wherever Re y >= 0. Each function returns None where quadrature is the quicker way.
"""

import math

from flint import acb, acb_poly, arb, ctx, fmpq

from symq.numeric.precision import GUARD_BITS, Scalar, working_precision
from symq.progress import report_progress

_TERMS_A_BIT = 4


def arrival_masses(shape: fmpq, rate: Scalar, count: int) -> list[Scalar] | None:
    """P(N = j) for j < count, where N counts Poisson arrivals at this rate."""
    nodes = ctx.prec**2 / min(shape, 1)  # about what quadrature costs, in terms of the series
    most = int(min(_TERMS_A_BIT * ctx.prec, nodes / count))
    if (plan := _plan(shape, arb(rate), count - 1, most)) is None:
        return None
    length, bits = plan
    with working_precision(bits):
        # Cancellation would magnify the radius of the rate, so the series is at its midpoint.
        middle = arb(rate).mid()
        change = abs((rate / middle).log())
        terms, masses = [_term(shape, middle, n, 0) for n in range(length + 1)], []
        for j in range(1, count + 1):
            report_progress("arrival counts", j, count)
            mass = sum(terms[:-1:2]) - sum(terms[1:-1:2]) + arb(0, 1) * terms[-1]
            # The slope of log P(N = j) against log rate lies between -shape and j.
            masses.append(mass * (arb(0, 1) * (j + shape) * change).exp())
            if shape < 1:
                terms = [term * ((n * shape + j - 1) / j) for n, term in enumerate(terms, 1)]
            else:
                terms = [term * n / j for n, term in enumerate(terms[1:], 1)]
                terms.append(_term(shape, middle, length, j))
    return masses


def transform(shape: fmpq, points: list[acb]) -> list[acb] | None:
    """At points in the right half-plane, which rise in modulus."""
    hardest = abs(points[0 if shape < 1 else -1])
    if (plan := _plan(shape, hardest, 0, _TERMS_A_BIT * ctx.prec)) is None:
        return None
    length, bits = plan
    # A product of complex balls can widen by half a bit.
    with working_precision(bits + length // 2):
        *coefficients, last = ((-1) ** n * _term(shape, arb(1), n, 0) for n in range(length + 1))
        polynomial = acb_poly(coefficients)
        values: list[acb] = []
        for done, s in enumerate(points, 1):
            report_progress("transform", done, len(points))
            # Cancellation would magnify the radius of s; |beta'(s)| <= 1 / Re s accounts for it.
            w = s.mid() ** -shape if shape < 1 else s.mid()
            factor = w if shape < 1 else acb(1)
            error = arb(0, 1) * (abs(factor * last) * abs(w) ** length + s.rad() / s.real)
            values.append(factor * polynomial(w) + acb(error, error))
    return values


def _term(shape: fmpq, rate: arb, n: int, j: int) -> arb:
    """The size of term n in the series for j arrivals."""
    if shape < 1:
        power = (n + 1) * shape
        size = shape * arb(power + j).gamma() / rate**power
    else:
        size = rate ** (n + j) * arb(1 + (n + j) / shape).gamma()
    return size / (arb.fac_ui(n) * arb.fac_ui(j))


def _plan(shape: fmpq, rate: arb, j: int, most: int) -> tuple[int, int] | None:
    """The terms and bits for full relative accuracy, within `most` terms. No bound needs them."""
    bits = ctx.prec
    with working_precision(64):
        first = _term(shape, rate, 0, j)

        def size(n: int) -> float:
            return float((_term(shape, rate, n, j) / first).log_base(2))

        # By Jensen's inequality the sum is at least first * exp(-second / first).
        if not size(1) < math.log2(most + 1):
            return None
        lost, peak = 1.5 * 2 ** size(1), 0.0
        for n in range(1, most, 1 + most // 200):
            if (here := size(n)) < -bits - lost:
                return n, bits + int(peak + lost) + GUARD_BITS
            peak = max(peak, here)
    return None
