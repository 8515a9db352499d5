"""The law of the wait in the stationary first-come first-served queue with no buffer limit.

Its cdf has the Laplace transform (1 - load) / (s - rate + rate beta(s)). A law whose structure
gives a certified value uses it. The others are inverted numerically, and so are laws with kinks
once x is so large that the kinks near it are of high order.
"""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise

from flint import acb, arb, arb_mat, ctx, fmpq

from symq.errors import PrecisionError
from symq.laws import Deterministic, Gamma, Law, Pareto, Uniform, Weibull
from symq.laws.mixtures import MixedLaw
from symq.models.mg1 import delays, level_crossing, waiting_series
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import (
    Scalar,
    ball_value,
    bits_for,
    certify,
    exact_value,
    rational,
    working_precision,
)
from symq.numeric.value import Value

MAX_INVERTED_DIGITS = 200

_MOST_PHASES = 100
_MOST_ARRIVALS = 2000  # in time x; the series cancel three bits for each


def waiting_cdf(queue: SingleServerQueue, digits: int, x: Fraction) -> Value:
    time = rational(x)
    if time < 0 or queue.service.is_instant():
        return exact_value(int(time >= 0), digits)
    if time == 0:
        return certify(lambda: 1 - queue.load(), digits)
    if (value := ball_value(1 - arb(0, 1) * _tail_bound(queue, time), digits)) is not None:
        return value
    if method := _certified_method(queue, time, digits):
        return certify(method, digits)
    if digits > MAX_INVERTED_DIGITS:
        raise PrecisionError(
            f"waiting_cdf reaches {MAX_INVERTED_DIGITS} digits for this law and x; ask for fewer"
        )
    # With kinks inversion may fail, and for an estimated law each of its terms is a quadrature.
    if _kink_spacing(queue.service, time, digits) or queue.service.guarantee == "estimated":
        for in_time in (level_crossing.waiting_cdf, delays.waiting_cdf):
            if (value := in_time(queue, time, digits)) is not None:
                return value
    return inverted(queue, time, digits)


def inverted(queue: SingleServerQueue, x: fmpq, digits: int) -> Value:
    """By numerical inversion, which needs nothing but the transform."""

    def line(first: acb, spacing: arb, count: int) -> list[acb]:
        # The denominator is near s (1 - load), which is small for a large x.
        lost = (1 + queue.rate * x).ceil().bit_length() + _heavy_traffic_bits(queue)
        with working_precision(ctx.prec + lost):
            idle = 1 - queue.load()
            return [
                idle / (first + acb(0, k * spacing) - queue.rate * (1 - beta))
                for k, beta in enumerate(queue.service.laplace_line(first, spacing, count))
            ]

    frequencies = _frequencies(queue.service, x, digits)
    for frequency in frequencies[:-1]:
        with suppress(PrecisionError):
            return Inversion(line, x, fmpq(0), frequency).value(digits)
    return Inversion(line, x, fmpq(0), frequencies[-1]).value(digits)


def _frequencies(law: Law, x: fmpq, digits: int) -> list[fmpq]:
    """How far to follow the transform, in the order in which to try it."""
    # A nearly constant service makes the wait ripple, with the period of one service. The
    # ripples lose over two bits a period.
    mean = arb(law.mean()).mid().fmpq()
    frequencies = [8 / mean if 2 * x < bits_for(digits) * mean else fmpq(0)]
    if spacing := _kink_spacing(law, x, digits):
        # Below this frequency both sums would smooth a row of kinks away, and agree.
        return [max(frequencies[0], 8 / spacing)]
    if len(law.break_points()) == 1 and law.has_moment(2):
        # What looks like a kink there is smooth on the scale of the service's deviation.
        deviation = arb(certify(lambda: law.moment(2) - law.mean() ** 2, 2).mpf).sqrt().mid().fmpq()
        if 8 * deviation < mean:
            frequencies += [waves / deviation for waves in (digits // 2 + 4, 2 * digits + 16)]
    return frequencies


def _kink_spacing(law: Law, x: fmpq, digits: int) -> fmpq | None:
    """The least gap between the break points that make kinks of a low order near x, if any do."""
    gaps = (b - a for a, b in pairwise(law.break_points()) if a < x < (20 + digits) * b)
    return min(gaps, default=None)


def _certified_method(
    queue: SingleServerQueue, x: fmpq, digits: int
) -> Callable[[], Scalar] | None:
    law = queue.service
    if _phases(law) <= _MOST_PHASES:
        return partial(_phase_type, queue, x)
    # Kinks lie at sums of break points, and are smoother the more there are in the sum.
    is_near_kinks = x < (20 + digits) * law.break_points()[-1]
    is_short = queue.rate * x <= _MOST_ARRIVALS
    if isinstance(law, Deterministic) and is_short:
        return partial(waiting_series.deterministic, queue, law, x)
    if isinstance(law, Uniform) and is_near_kinks and is_short:
        return partial(waiting_series.uniform, queue, law, x)
    if (
        isinstance(law, Pareto)
        and is_near_kinks
        and (digits <= MAX_INVERTED_DIGITS or x <= law.scale)
    ):
        return partial(waiting_series.pareto, queue, law, x)
    if isinstance(law, Weibull) and queue.rate * x < digits:
        is_short = waiting_series.weibull_exponent(law, x, 2 * digits) < 100 + 4 * digits
        return partial(waiting_series.weibull, queue, law, x) if is_short else None
    if isinstance(law, Gamma):
        # Each term is a series of its own here, whose length grows with the law's rate.
        is_short = 10 * queue.rate * x < _MOST_ARRIVALS and law.rate * x < _MOST_ARRIVALS
        return partial(waiting_series.gamma, queue, law, x) if is_short else None
    return None


def _phases(law: Law) -> float:
    if not law.has_rational_transform():
        return float("inf")
    if isinstance(law, Gamma):
        return int(law.shape)
    if isinstance(law, MixedLaw):
        return sum(_phases(part) for _, part in law.branches())
    form = law.phase_type()
    return len(form.alpha) if form else float("inf")


def _phase_type(queue: SingleServerQueue, x: fmpq) -> arb:
    """The wait is phase-type too: a geometric number of residual services, one after another."""
    form = queue.service.phase_type()
    assert form is not None
    rates = arb_mat(form.T)
    start = arb_mat([form.alpha]) * (-rates).inv(nonstop=True) * queue.rate
    restarts = arb_mat([[-sum(row)] for row in form.T]) * start
    return 1 - sum((start * ((rates + restarts) * x).exp()).entries())


def _tail_bound(queue: SingleServerQueue, x: fmpq) -> arb:
    """A wait above x has more than n residual services in it, or one above x / n."""
    load = arb(queue.load())
    if not load < 1:
        return arb(1)
    n = (ctx.prec / -load.log_base(2)).upper().ceil().unique_fmpz()
    if n is None:
        return arb(1)
    return load**n + n * queue.rate * queue.service.integrated_tail(x / n)


def _heavy_traffic_bits(queue: SingleServerQueue) -> int:
    return int(1 / certify(lambda: 1 - queue.load(), 1).mpf).bit_length()
