"""The waiting-time cdf for a mixture of bounded laws with smooth ones, which may be singular at 0.

The transform of the service's tail is a sum of exp(-b s) R_b(s) over its break points b. So that of
the wait, (1 - load) / (s (1 - rate sum)), is a sum of exp(-d s) C_d(s) over the sums d of break
points. No C_d has a delay left in it, so each inverts to a smooth function, taken at x - d.
The sojourn has the cdf W - W' / rate.
"""

import math
from collections import defaultdict
from functools import partial

from flint import acb, arb, fmpq, fmpq_poly

from symq.laws import Law
from symq.laws.mixtures import Mixture
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import GUARD_BITS, ball_value, bits_for, working_precision
from symq.numeric.value import Value

MAX_DELAYS = 64
_MOST_EXTRA_DIGITS = 100


def cdf(queue: SingleServerQueue, x: fmpq, with_service: bool, digits: int) -> Value | None:
    """An estimate; None if the law is no such mixture, or has too many sums of break points."""
    if not isinstance(queue.service, Mixture):
        return None
    smooth: list[tuple[fmpq, Law]] = []
    # By break point, what the tail gains there, as a polynomial in the time since.
    jumps: dict[fmpq, fmpq_poly] = defaultdict(fmpq_poly)
    for weight, law in queue.service.branches():
        if (pieces := law.polynomial_tail()) is None:
            smooth.append((weight, law))
        for start, end, polynomial in pieces or ():
            jumps[start] += weight * polynomial(fmpq_poly([start, 1]))
            jumps[end] -= weight * polynomial(fmpq_poly([end, 1]))
    if not jumps or any(len(law.break_points()) > 1 for _, law in smooth):
        return None
    delays = {fmpq(0)}
    while later := {d + b for d in delays for b in jumps if d + b < x} - delays:
        if len(delays := delays | later) > MAX_DELAYS:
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

    # Right of this, `free` has no zero: a smooth tail's transform is at most 1 / Re s in modulus,
    # and so is that of the first piece's constant term. Its slope adds at most |slope| / |s|^2.
    slope = abs(jumps[fmpq(0)].derivative()(0))
    abscissa = queue.rate + math.isqrt(int((queue.rate * slope).ceil())) + (slope > 0)
    # The terms give the limit from the left, which leaves out the services of exactly x.
    atom = -jumps[x](0) if with_service and x in jumps else 0
    extra = int(abscissa * x) + 6  # the terms grow like exp(abscissa x), and cancel
    while extra <= _MOST_EXTRA_DIGITS:
        with working_precision(bits_for(digits + extra) + GUARD_BITS):
            inverses = (Inversion(partial(line, d), x - d, abscissa, fmpq(0)) for d in delays)
            terms = [arb(inverse.value(digits + extra).mpf) for inverse in inverses]
            error = arb(0, sum(map(abs, terms)) / arb(10) ** (digits + extra))
            total = (1 - queue.load()) * (sum(terms) + atom + error)
        if (value := ball_value(total, digits, "estimated")) is not None:
            return value
        extra *= 2
    return None
