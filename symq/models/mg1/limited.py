"""The wait and the sojourn of an admitted customer in a queue with a buffer limit.

In a cycle, q_0 + q_1 services start with one customer present, and q_j with j > 1 (`occupancy`).
The k-th arrival during such a service is admitted if j + k - 1 <= buffer, and waits for the rest
of it and for j + k - 2 more.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from itertools import accumulate, pairwise, product
from typing import TypeVar

from flint import acb, arb, arb_poly, ctx, fmpq, fmpq_poly

from symq.errors import InputError
from symq.laws import Law
from symq.laws.law import TailPiece
from symq.laws.mixtures import MixedLaw
from symq.models.mg1.occupancy import departures_up_to
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import Scalar, certify, working_precision
from symq.numeric.scalars import geometric
from symq.numeric.special import lower_gamma

MAX_INVERTED_BUFFER = 200
_MOST_WORK = 40_000_000  # products of polynomials, times their lengths
_MOST_ARRIVALS = 2000  # in time x

T = TypeVar("T", acb, arb_poly)


def deterministic_tail(queue: SingleServerQueue, x: fmpq) -> Scalar:
    """Those who find n wait between n - 1 and n services, so x divides only one such group."""
    assert queue.buffer is not None
    service, departures = queue.service.mean(), departures_up_to(queue, queue.buffer)
    found = int((x / service).floor()) + 1
    early = queue.rate * (found * service - x)
    starts = enumerate(_starts(departures)[:found])
    longer = sum(count * lower_gamma(fmpq(found - j), early) for j, count in starts)
    return (longer + sum(departures[found + 1 :])) / sum(departures)


def by_delay(
    queue: SingleServerQueue, beta: Mapping[fmpq, T], u: T, counts: list[Scalar], x: fmpq, more: int
) -> dict[fmpq, T]:
    """Split the transform of the cdf of the wait plus `more` services, at s = 1/u.

    With n places, r = rate / (rate - s) and the q_k in `counts`, that of the wait is (Takagi)

        (sum of (r beta)^i / (s - rate) + sum of q_k r^(n+1-k) beta^n / s) / sum of q_k,

    where i and k go from 0 to n. The service has the transform sum of exp(-b s) beta[b]. The result
    N makes the whole the sum of exp(-d s) N[d] u / (1 - rate u)^(n+1), but for the delays past x.
    """
    n, v = len(counts) - 1, u * -queue.rate  # r = v / (1 + v)
    powers = geometric(1, 1 + v, n + 1)
    full = reduce(lambda total, k: (total + counts[k] * powers[k]) * v, range(n + 1), 0 * u)
    parts = {fmpq(0): full + v**n}
    for i in reversed(range(-more, n)):
        earlier, parts = parts, {fmpq(0): v**i * powers[n - i]} if i >= 0 else {}
        for (d, part), (b, factor) in product(earlier.items(), beta.items()):
            if d + b <= x:
                parts[d + b] = parts.get(d + b, 0) + part * factor
    scale = 1 / sum(counts)
    return {d: part * scale for d, part in parts.items()}


def tail_jumps(pieces: Iterable[TailPiece]) -> dict[fmpq, fmpq_poly]:
    """By break point, what the tail gains there, as a polynomial in the time since."""
    jumps: dict[fmpq, fmpq_poly] = defaultdict(fmpq_poly)
    for start, end, polynomial in pieces:
        jumps[start] += polynomial(fmpq_poly([start, 1]))
        jumps[end] -= polynomial(fmpq_poly([end, 1]))
    return jumps


def piecewise_cdf(
    queue: SingleServerQueue, pieces: Iterable[TailPiece], x: fmpq, with_service: bool
) -> Callable[[], arb] | None:
    """A way to enclose the cdf, if the tail has these pieces up to x; None if that takes too long.

    The parts of the transform are power series in 1/s, so each inverts term by term.
    """
    n, rate = queue.buffer, queue.rate
    assert n is not None
    beta = defaultdict(fmpq_poly, {fmpq(0): fmpq_poly([1])})
    for b, jump in tail_jumps(pieces).items():
        beta[b] -= fmpq_poly([c * math.factorial(k) for k, c in enumerate(jump.coeffs())])
    parts = {b: part for b, part in beta.items() if b <= x and part != 0}
    degree, sums, work = max([0, *(part.degree() for part in parts.values())]), {fmpq(0)}, 0
    for count in range(1, n + with_service + 1):
        work += len(sums) * (len(parts) + 1) * (50 + n + count * degree)
        if work > _MOST_WORK or rate * x > _MOST_ARRIVALS:
            return None
        sums |= {d + b for d in sums for b in parts if d + b <= x}

    def inverse(coefficients: Iterable[arb], t: fmpq) -> arb:
        return arb_poly([c / arb.fac_ui(k) for k, c in enumerate(coefficients)])(t)

    def enclose() -> arb:
        with working_precision(ctx.prec + 3 * int(rate * x) + 2 * n):  # the terms cancel
            # Term k of the series below is at most 2^n (2 rate u)^k, and (k + j)! >= k! j!. So the
            # terms left out add at most `rest` times the inverse of the other factor's moduli.
            y, length = arb(2 * rate * x), 0
            while (
                not (rest := 2**n * y.exp() * y**length / arb.fac_ui(length)) < arb(2) ** -ctx.prec
            ):
                length += 8
            series = arb_poly([math.comb(n + k, k) * arb(rate) ** k for k in range(length)])
            balls = {b: arb_poly(part.coeffs()) for b, part in parts.items()}
            counts, total = list(map(arb, departures_up_to(queue, n))), arb(0)
            for d, part in by_delay(
                queue, balls, arb_poly([0, 1]), counts, x, with_service
            ).items():
                total += inverse((part * series).coeffs(), x - d)
                total += arb(0, 1) * rest * inverse(map(abs, part.coeffs()), x - d)
            return total

    return enclose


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
    return scales + peak_widths(law)


def peak_widths(law: Law) -> list[fmpq]:
    """Those of a mixture's narrow parts. A user's law is taken to have a dozen peaks at most."""
    if isinstance(law, MixedLaw):
        parts = [part for _, part in law.branches()]
        narrow = [4 * deviation for deviation in map(narrow_deviation, parts) if deviation]
        return narrow + [width for part in parts for width in peak_widths(part)]
    deviation = _smooth_deviation(law) if law.guarantee == "estimated" else None
    return [deviation / 2] if deviation else []


def _starts(departures: list[Scalar]) -> list[Scalar]:
    return [departures[0] + departures[1], *departures[2:]]
