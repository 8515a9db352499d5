"""The waiting-time cdf for a mixture of bounded laws with smooth ones, which may be singular at 0.

The transform of the service's tail is a sum of exp(-b s) R_b(s) over its break points b. So that of
the wait, (1 - load) / (s (1 - rate sum)), is a sum of exp(-d s) C_d(s) over the sums d of break
points. No C_d has a delay left in it, so each inverts to a smooth function, taken at x - d.
The sojourn has the cdf W - W' / rate. With a buffer limit, `limited.by_delay` splits both.
"""

import math
from functools import partial

from flint import acb, arb, ctx, fmpq, fmpq_poly

from symq.laws import Law
from symq.laws.law import TailPiece
from symq.laws.mixtures import Mixture
from symq.models.mg1 import limited
from symq.models.mg1.occupancy import departures_up_to, no_wait
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import GUARD_BITS, ball_value, bits_for, working_precision
from symq.numeric.value import Value

MAX_DELAYS = 64
_MOST_EXTRA_DIGITS = 100
_MOST_WORK = 5000  # places times pairs of delays


def cdf(queue: SingleServerQueue, x: fmpq, with_service: bool, digits: int) -> Value | None:
    """An estimate; None if the law is no such mixture, or has too many sums of break points."""
    if not isinstance(queue.service, Mixture):
        return None
    smooth: list[tuple[fmpq, Law]] = []
    bounded: list[TailPiece] = []
    for weight, law in queue.service.branches():
        if (pieces := law.polynomial_tail()) is None:
            smooth.append((weight, law))
        bounded += [TailPiece(start, end, weight * tail) for start, end, tail in pieces or ()]
    jumps = limited.tail_jumps(bounded)
    if not jumps or any(len(law.break_points()) > 1 for _, law in smooth):
        return None
    delays, buffer = {fmpq(0)}, queue.buffer
    for _ in range(MAX_DELAYS if buffer is None else buffer + with_service):
        delays |= {d + b for d in delays for b in jumps if d + b < x and jumps[b] != 0}
        if len(delays) > MAX_DELAYS:
            return None
    if buffer is not None and (not smooth or buffer * len(delays) ** 2 > _MOST_WORK):
        return None

    def transform(jump: fmpq_poly, s: acb) -> acb:
        return sum(c * math.factorial(k) / s ** (k + 1) for k, c in enumerate(jump.coeffs()))

    def line(delay: fmpq, first: acb, spacing: arb, count: int) -> list[acb]:
        lines = [(w, law.laplace_line(first, spacing, count)) for w, law in smooth]
        values, earlier = [], sorted(d for d in delays if d <= delay)
        for k in range(count):
            s = first + acb(0, k * spacing)
            R = {b: queue.rate * transform(jump, s) for b, jump in jumps.items()}
            free = 1 - R.pop(fmpq(0), 0) - queue.rate * sum(w * (1 - g[k]) for w, g in lines) / s
            C = {fmpq(0): 1 / (s * free)}
            for d in earlier[1:]:
                C[d] = sum(r * C[d - b] for b, r in R.items() if d - b in C) / free
            # Of all the C_d, only C_0 starts with a jump, which is of 1.
            derivative = s * C[delay] - int(delay == 0)
            values.append(C[delay] - derivative / queue.rate if with_service else C[delay])
        return values

    def limited_line(delay: fmpq, first: acb, spacing: arb, count: int) -> list[acb]:
        assert buffer is not None
        with working_precision(ctx.prec + 2 * buffer):  # complex products widen
            lines = [(w, law.laplace_line(first, spacing, count)) for w, law in smooth]
            values, counts = [], list(map(arb, departures_up_to(queue, buffer)))
            for k in range(count):
                s = first + acb(0, k * spacing)
                beta = {b: -s * transform(jump, s) for b, jump in jumps.items()}
                beta[fmpq(0)] += 1 - sum(w * (1 - g[k]) for w, g in lines)
                part = limited.by_delay(queue, beta, 1 / s, counts, delay, with_service)[delay]
                values.append(part / s / (1 - queue.rate / s) ** (buffer + 1))
            return values

    def inversion(delay: fmpq) -> Inversion:
        if buffer is None:
            return Inversion(partial(line, delay), x - delay, abscissa, fmpq(0))
        # A full queue keeps the ripples that the peaks of the smooth laws make.
        frequency = 8 / arb(queue.service.truncated_mean(x)).mid().fmpq()
        reach = max((16 / width for width in limited.peak_widths(queue.service)), default=fmpq(0))
        return Inversion(partial(limited_line, delay), x - delay, abscissa, frequency, reach)

    # Right of this, `free` has no zero: a smooth tail's transform is at most 1 / Re s in modulus,
    # and so is that of the first piece's constant term. Its slope adds at most |slope| / |s|^2.
    slope = abs(jumps[fmpq(0)].derivative()(0))
    abscissa = queue.rate + math.isqrt(int((queue.rate * slope).ceil())) + (slope > 0)
    # The terms give the limit from the left, which leaves out the services of exactly x.
    atom = -jumps[x](0) if with_service and x in jumps else 0
    extra = int(abscissa * x) + 6  # the terms grow like exp(abscissa x), and cancel
    while extra <= _MOST_EXTRA_DIGITS:
        with working_precision(bits_for(digits + extra) + GUARD_BITS):
            terms = [arb(inversion(d).value(digits + extra).mpf) for d in delays]
            error = arb(0, sum(map(abs, terms)) / arb(10) ** (digits + extra))
            scale = 1 - queue.load() if buffer is None else 1
            total = scale * (sum(terms) + error) + no_wait(queue) * atom
        if (value := ball_value(total, digits, "estimated")) is not None:
            return value
        extra *= 2
    return None
