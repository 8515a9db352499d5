"""Spitzer's sums, enclosed, where both laws are mixtures of constant and uniform ones.

The first N terms are exact. With M(w) = E exp(w step), the others add up to the integral of

    (the sum of M(w)^n / n over n > N) / (2 pi i w^(order + 1))

up a line on which |M| < 1. That falls as fast as M^N, and so suits the trapezoid rule.
"""

import math
from collections import defaultdict

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_poly

from symq.laws import Law
from symq.models.ggm.step import generating_function, saddle_point
from symq.models.ggm.system import GeneralQueue, only_simulation
from symq.progress import report_progress

MAX_NODES = 400_000
_MOST_PRODUCTS = 20_000  # in one convolution

# M(w) is the sum of c exp(t w) / w^k over the items (t, k): c.
Terms = dict[tuple[fmpq, int], fmpq]


def spitzer_sum(queue: GeneralQueue, order: int) -> arb:
    step = _product(_terms(queue.service, 1), _terms(queue.arrival, -1))
    total, power, n = fmpq(0), step, 0
    while n == 0 or (2 * n < ctx.prec and len(power) * len(step) < _MOST_PRODUCTS):
        # For t > 0 the line is closed to the left, round the pole at 0.
        residues = ((c, t, k + order) for (t, k), c in power.items() if t > 0)
        n += 1
        total += sum(c * t**k / math.factorial(k) for c, t, k in residues) / fmpq(n)
        power = _product(power, step)
    return total + _later_terms(queue, order, step, n)


def _later_terms(queue: GeneralQueue, order: int, step: Terms, last: int) -> arb:
    saddle = saddle_point(queue)
    assert saddle is not None
    line, margin = 2 * saddle / 3, saddle / 3
    level = generating_function(queue, line)

    def rest(size: arb) -> arb:
        """Bounds the sum of M^n / n over n > last, where |M| <= size."""
        return size ** (last + 1) / (1 - size) if size < 1 else arb.pos_inf()

    def envelope(y: fmpq) -> arb:
        """Bounds |M| on the line above the height y, and falls at least as 1/y."""
        return sum(abs(c) * arb(t * line).exp() / y**k for (t, k), c in step.items())

    # By Poisson's summation formula, the trapezoid rule adds the sums for S_n - j period, times
    # exp(j period line). Chernoff's bound at line + margin or line - margin covers those.
    period = (ctx.prec / margin).ceil()
    sizes = (rest(generating_function(queue, w)) / w**order for w in (margin, saddle))
    error = sum(sizes) / arb(margin * period).expm1()
    spacing, height = 2 * arb.pi() / period, saddle
    while not (cut := rest(envelope(height)) / height**order) < level * arb(2) ** -ctx.prec:
        height *= fmpq(9, 8)
        if height > MAX_NODES * spacing:
            raise only_simulation(
                "for these two bounded laws the integral is too long, as it is at a load near 1"
            )
    count, total = int(float(height / spacing)) + 2, arb(0)
    first_terms = acb_poly([0, *(fmpq(1, n) for n in range(1, last + 1))])
    for k in range(count):
        report_progress("integral", k + 1, count)
        w = acb(line, k * spacing)
        M = queue.service.laplace(-w) * queue.arrival.laplace(w)
        total += (-((-M).log1p() + first_terms(M)) / w ** (order + 1)).real / (1 if k else 2)
    return total * spacing / arb.pi() + arb(0, 1) * (error + cut)


def _terms(law: Law, sign: int) -> Terms:
    """E exp(sign w S) is 1 plus sign w times the integral of exp(sign w t) P(S > t), by parts."""
    terms: Terms = defaultdict(fmpq, {(fmpq(0), 0): fmpq(1)})
    for start, end, polynomial in law.polynomial_tail() or ():
        for point, side in ((start, -1), (end, 1)):
            for k, c in enumerate(polynomial(fmpq_poly([point, 1])).coeffs()):
                terms[sign * point, k] += side * (-sign) ** k * math.factorial(k) * c
    return {key: c for key, c in terms.items() if c}


def _product(first: Terms, second: Terms) -> Terms:
    terms: Terms = defaultdict(fmpq)
    for (t, k), c in first.items():
        for (u, j), d in second.items():
            terms[t + u, k + j] += c * d
    return terms
