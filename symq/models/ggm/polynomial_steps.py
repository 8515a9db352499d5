"""Spitzer's sums, enclosed, where both laws are mixtures of constant and uniform ones.

The first N terms are exact. With M(w) = E exp(w step), the others add up to the integral of

    (the sum of M(w)^n / n over n > N) / (2 pi i w^(order + 1))

up a line on which |M| < 1. That falls as fast as M^N, and so suits the trapezoid rule. If both
laws have atoms it does not fall; with nothing but atoms it is periodic, which serves as well.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import reduce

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
    step, line = _product(_terms(queue.service, 1), _terms(queue.arrival, -1)), _Line(queue, order)
    if all(k == 0 for _, k in step):
        return line.on_a_lattice(reduce(fmpq.gcd, (t for t, _ in step)))
    if queue.arrival.atoms() and queue.service.atoms():
        raise only_simulation("both laws have atoms, and one has more than atoms")
    total, power, n = fmpq(0), step, 0
    while n == 0 or (2 * n < ctx.prec and len(power) * len(step) < _MOST_PRODUCTS):
        # For t > 0 the line is closed to the left, round the pole at 0.
        residues = ((c, t, k + order) for (t, k), c in power.items() if t > 0)
        n += 1
        total += sum(c * t**k / math.factorial(k) for c, t, k in residues) / fmpq(n)
        power = _product(power, step)
    return total + line.without_atoms(step, n)


class _Line:
    """The trapezoid rule on a vertical line, with nodes 2 pi / period apart.

    By Poisson's summation formula it adds the sums for S_n - j period, times exp(j period Re w).
    Chernoff's bound, at a margin to the right or left of the line, covers those.
    """

    def __init__(self, queue: GeneralQueue, order: int) -> None:
        saddle = saddle_point(queue)
        assert saddle is not None
        self._queue, self._order, self._margin = queue, order, saddle / 3
        self._real, self._period = 2 * self._margin, ctx.prec / self._margin

    def without_atoms(self, step: Terms, last: int) -> arb:
        """The terms of the series after the `last`."""
        spacing, height = 2 * arb.pi() / self._period, self._margin
        negligible = generating_function(self._queue, self._real) * arb(2) ** -ctx.prec
        while True:
            # This bounds |M| above the height, and falls at least as 1/height.
            size = sum(abs(c) * arb(t * self._real).exp() / height**k for (t, k), c in step.items())
            if (cut := _rest(size, last) / height**self._order) < negligible:
                break
            height *= fmpq(9, 8)
        count = int((height / spacing).upper().ceil().unique_fmpz()) + 1
        total = self._sum(lambda w: w ** -(self._order + 1), last, self._period, count)
        return 2 * total + arb(0, 1) * (self._aliases(last) + cut)

    def on_a_lattice(self, span: fmpq) -> arb:
        """The whole series. M is periodic, so the kernel is summed over all its periods."""

        def kernel(w: acb) -> acb:
            ratio = (-w * span).exp()
            return ratio * (span / (1 - ratio)) ** (self._order + 1)

        # With an odd number of nodes in a period, each but the first has a mirror image.
        count = int((self._period / span / 2).ceil()) + 1
        total = self._sum(kernel, 0, (2 * count - 1) * span, count)
        return 2 * total + arb(0, 1) * self._aliases(0)

    def _sum(self, kernel: Callable[[acb], acb], last: int, period: fmpq, count: int) -> arb:
        """Over the nodes from the real axis upwards."""
        if count > MAX_NODES:
            raise only_simulation(
                "for these two bounded laws the sum is too long, as it is at a load near 1"
            )
        first_terms, total = acb_poly([0, *(fmpq(1, n) for n in range(1, last + 1))]), arb(0)
        for k in range(count):
            report_progress("integral", k + 1, count)
            w = acb(self._real, 2 * k * arb.pi() / period)
            M = self._queue.service.laplace(-w) * self._queue.arrival.laplace(w)
            total -= (((-M).log1p() + first_terms(M)) * kernel(w)).real / (1 if k else 2)
        return total / period

    def _aliases(self, last: int) -> arb:
        sides = self._real - self._margin, self._real + self._margin
        sizes = (_rest(generating_function(self._queue, w), last) / w**self._order for w in sides)
        return sum(sizes) / arb(self._margin * self._period).expm1()


def _rest(size: arb, last: int) -> arb:
    """Bounds the sum of M^n / n over n > last, where |M| <= size."""
    return size ** (last + 1) / (1 - size) if size < 1 else arb.pos_inf()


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
