"""Tails of the wait and the sojourn that are too small to be found from the cdf."""

from flint import acb, arb, ctx, fmpq

from symq.laws import Gamma, Law, QuasiExponential
from symq.laws.mixtures import Mixture
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import GUARD_BITS, bits_for, working_precision

_LEAST_NATS = 10  # by which a tail has fallen
_MOST_RADIANS = 30_000


def bounds(queue: SingleServerQueue, x: fmpq, with_service: bool) -> arb:
    """Encloses the tail, and tightly so far out in a power tail.

    The wait is the sum of N residual services, where P(N >= n) = load^n. It is above x if one of
    them is. If it is above y, then N > n, or one is above y - margin, or else one is above
    (y - margin) / n and another above margin / n. A sojourn above x has a wait above
    y = x - margin, or a service above the margin.
    """
    load = arb(queue.load())
    n = _longest_run(load, queue.rate * queue.service.integrated_tail(x))
    if n is None:
        return arb(0).union(1)

    def exceeding(y: fmpq) -> arb:
        """The mean number of the residual services that are above y."""
        return queue.rate * queue.service.integrated_tail(y) / (1 - load)

    margin, one = x / fmpq(2) ** ctx.prec, exceeding(x)
    # The mean of N (N - 1) is twice the square of that of N.
    two = 2 * exceeding((x - 2 * margin) / n) * exceeding(margin / n)
    most = load**n + exceeding(x - 2 * margin) + two + with_service * queue.service.tail(margin)
    return (one / (1 + one)).union(most)


def upper_bound(queue: SingleServerQueue, x: fmpq, with_service: bool) -> arb:
    """A time above x has more than n residual services in it, or a part above x / (n + 1)."""
    load = arb(queue.load())
    if (n := _longest_run(load, arb(1))) is None:
        return arb(1)
    part = x / (n + 1)
    own = with_service * queue.service.tail(part)
    return load**n + n * queue.rate * queue.service.integrated_tail(part) + own


def _longest_run(load: arb, size: arb) -> int | None:
    """An n for which load^n is negligible beside `size`."""
    n = ((ctx.prec - arb(size).log_base(2)) / -load.log_base(2)).upper().ceil()
    return int(n.unique_fmpz()) if load < 1 and 0 < n < arb(2) ** (ctx.prec // 2) else None


def inversion(
    queue: SingleServerQueue, x: fmpq, with_service: bool, digits: int
) -> Inversion | None:
    """Of a light tail, along lines just right of its first pole, so that nothing cancels."""
    law, rate = queue.service, queue.rate
    if not _falls_faster(queue, _LEAST_NATS / x):
        return None
    decay = _decay_rate(queue, x)
    edge = decay + (bits_for(digits) + GUARD_BITS) * fmpq(7, 10) / x
    # A pole has |s - rate| = rate |beta(s)|, which bounds the frequency of all that last until x.
    frequency = 1 / x
    while not (rate * _transform_bound(law, edge, frequency)) ** 2 < (
        frequency**2 + (rate + decay) ** 2
    ):
        if (frequency := (frequency * x * 9 / 8).ceil() / x) * x > _MOST_RADIANS:
            return None

    def line(first: acb, spacing: arb, count: int) -> list[acb]:
        with working_precision(ctx.prec + 2 * queue.cancelled_bits(x)):
            idle = 1 - queue.load()
            points = (first + acb(0, k * spacing) for k in range(count))
            return [
                1 / s - idle * beta ** int(with_service) / (s - rate * (1 - beta))
                for s, beta in zip(points, law.laplace_line(first, spacing, count), strict=True)
            ]

    return Inversion(line, x, -decay, frequency)


def _transform_bound(law: Law, edge: fmpq, frequency: fmpq) -> arb:
    """A bound on |beta(s)| where Re s >= -edge and |Im s| >= frequency; it may be infinite."""
    if isinstance(law, Mixture):
        return sum(w * _transform_bound(part, edge, frequency) for w, part in law.branches())
    if law.converges_at(-edge):
        return arb(law.laplace(-edge))
    # In light traffic the edge may lie beyond the transform's own singularities, which are real.
    if isinstance(law, QuasiExponential):  # an exponential part has |beta(s)| <= its rate / |Im s|
        return arb(law.rate / (1 - law.A) / frequency)
    return arb(law.rate / frequency) ** law.shape if isinstance(law, Gamma) else arb.pos_inf()


def _decay_rate(queue: SingleServerQueue, x: fmpq) -> fmpq:
    """Less than 3/x below the rate at which the tail falls."""
    low = _LEAST_NATS / x
    while _falls_faster(queue, high := 2 * low):
        low = high
    while (high - low) * x > 1:
        middle = (low + high) / 2
        low, high = (middle, high) if _falls_faster(queue, middle) else (low, middle)
    # The lines are whole multiples of 1/x from here, and so keep clear of s = 0.
    return ((low * x).floor() - fmpq(1, 2)) / x


def _falls_faster(queue: SingleServerQueue, decay: fmpq) -> bool:
    """Whether `decay` is below the root of Cramer and Lundberg's equation."""
    law = queue.service
    with working_precision(ctx.prec + 2 * queue.cancelled_bits(1 / decay)):
        return law.converges_at(-decay) and bool(queue.rate * (law.laplace(-decay) - 1) < decay)
