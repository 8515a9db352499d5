"""The wait and the sojourn of an admitted customer in a queue with a buffer limit.

In a cycle, q_0 + q_1 services start with one customer present, and q_j with j > 1 (`occupancy`).
The k-th arrival during such a service is admitted if j + k - 1 <= buffer, and waits for the rest
of it and for j + k - 2 more.
"""

from itertools import accumulate

from flint import acb, arb, ctx, fmpq

from symq.errors import InputError
from symq.models.mg1.occupancy import departures_up_to
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import Scalar, working_precision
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
    return Inversion(line, x, (offset - offset.floor()) / x, frequency)


def _starts(departures: list[Scalar]) -> list[Scalar]:
    return [departures[0] + departures[1], *departures[2:]]
