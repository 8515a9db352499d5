"""The wait and the sojourn of an admitted customer in a queue with a buffer limit.

In a cycle, q_0 + q_1 services start with one customer present, and q_j with j > 1 (`occupancy`).
The k-th arrival during such a service is admitted if j + k - 1 <= buffer, and waits for the rest
of it and for j + k - 2 more.
"""

from functools import reduce
from itertools import accumulate, pairwise

from flint import acb, arb, ctx, fmpq

from symq.errors import InputError
from symq.laws import Law
from symq.laws.mixtures import MixedLaw
from symq.models.mg1.occupancy import departures_up_to
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import Scalar, certify, working_precision
from symq.numeric.special import lower_gamma

MAX_INVERTED_BUFFER = 200


def deterministic_tail(queue: SingleServerQueue, x: fmpq) -> Scalar:
    """Those who find n wait between n - 1 and n services, so x divides only one such group."""
    assert queue.buffer is not None
    service, departures = queue.service.mean(), departures_up_to(queue, queue.buffer)
    found = int((x / service).floor()) + 1
    early = queue.rate * (found * service - x)
    starts = enumerate(_starts(departures)[:found])
    longer = sum(count * lower_gamma(fmpq(found - j), early) for j, count in starts)
    return (longer + sum(departures[found + 1 :])) / sum(departures)


def inversion(queue: SingleServerQueue, x: fmpq, with_service: bool, frequency: fmpq) -> Inversion:
    """Of the cdf."""
    buffer = queue.buffer
    assert buffer is not None
    if buffer > MAX_INVERTED_BUFFER:
        raise InputError(
            f"for this service the law of the wait takes a buffer of up to {MAX_INVERTED_BUFFER}; "
            "lower it, or use simulate"
        )

    def transform(s: acb, beta: acb, masses: list[Scalar], departures: list[Scalar]) -> acb:
        # `rest` is the transform of the rest of a service from its k-th arrival, if there is one.
        ratio, rest, power, waits = queue.rate / (queue.rate - s), beta, acb(1), []
        for mass in masses:
            rest = ratio * (rest - mass)
            waits.append(rest * power)
            power *= beta
        total = acb(0)
        for count, admitted in zip(_starts(departures)[::-1], accumulate(waits), strict=True):
            total = total * beta + count * admitted
        return (1 + total) * beta ** int(with_service) / (s * sum(departures))

    def line(first: acb, spacing: arb, count: int) -> list[acb]:
        # Each step of `rest` cancels by `ratio`, and a complex product widens by half a bit.
        growth = (queue.rate / abs(queue.rate - first)).log_base(2).max(0) + 1
        with working_precision(ctx.prec + int(buffer * float(growth))):
            masses = list(map(arb, queue.service.arrival_masses(queue.rate, buffer)))
            departures = list(map(arb, departures_up_to(queue, buffer)))
            return [
                transform(first + acb(0, k * spacing), beta, masses, departures)
                for k, beta in enumerate(queue.service.laplace_line(first, spacing, count))
            ]

    # The lines are whole multiples of 1/x from the abscissa, and so keep clear of s = rate.
    offset = queue.rate * x + fmpq(1, 2)
    reach = 16 / min(scales) if (scales := _fine_scales(queue.service, x)) else fmpq(0)
    return Inversion(line, x, (offset - offset.floor()) / x, frequency, reach)


def narrow_deviation(law: Law) -> fmpq | None:
    """Roughly the standard deviation of a smooth law, if that is small beside its mean."""
    deviation = _smooth_deviation(law)
    return deviation if deviation and 8 * deviation < law.mean() else None


def _smooth_deviation(law: Law) -> fmpq | None:
    if len(law.break_points()) > 1 or not law.has_moment(2):
        return None
    return arb(certify(lambda: law.moment(2) - law.mean() ** 2, 2).mpf).sqrt().mid().fmpq()


def _fine_scales(law: Law, x: fmpq) -> list[fmpq]:
    """Lengths on which the cdf may ripple near x, however many services x holds.

    One who finds the queue nearly full waits for a plain sum of services, which stays on the
    lattice of the law's peaks. Its transform dies away and comes back, so that two sums which
    stop in between would agree on a wrong value.
    """
    scales = [b - a for a, b in pairwise(law.break_points()) if a < x]
    if gaps := [b - a for a, b in pairwise(law.atoms()) if b <= x]:
        scales.append(reduce(fmpq.gcd, gaps))
    return scales + _peak_widths(law)


def _peak_widths(law: Law) -> list[fmpq]:
    """Those of a mixture's narrow parts. A user's law is taken to have a dozen peaks at most."""
    if isinstance(law, MixedLaw):
        parts = [part for _, part in law.branches()]
        narrow = [4 * deviation for deviation in map(narrow_deviation, parts) if deviation]
        return narrow + [width for part in parts for width in _peak_widths(part)]
    deviation = _smooth_deviation(law) if law.guarantee == "estimated" else None
    return [deviation / 2] if deviation else []


def _starts(departures: list[Scalar]) -> list[Scalar]:
    return [departures[0] + departures[1], *departures[2:]]
