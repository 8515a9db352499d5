"""GI/G/1. The wait is the maximum of a random walk, whose step is a service less a gap.

With S_n the sum of n steps, Spitzer's identities are

    -log P(no wait) = the sum of P(S_n > 0) / n,    mean wait = the sum of E max(S_n, 0) / n.

These are the sums of order 0 and 1. Two modules find them from the transform of a step.
"""

from flint import arb

from symq.models.ggm import polynomial_steps, wiener_hopf
from symq.models.ggm.solution import Solution
from symq.numeric.precision import Scalar


class RandomWalk(Solution):
    limits = "for these laws, GI/G/1 has its means and its chance of waiting"

    def wait_probability(self) -> Scalar:
        return -(-self._sum(0)).expm1()

    def mean_wait(self) -> Scalar:
        return self._sum(1)

    def has_infinite_mean_wait(self) -> bool:
        # Kiefer and Wolfowitz.
        return self.queue.arrival.has_moment(1) and not self.queue.service.has_moment(2)

    def is_estimated(self) -> bool:
        return None in (self.queue.arrival.polynomial_tail(), self.queue.service.polynomial_tail())

    def _sum(self, order: int) -> arb:
        method = wiener_hopf if self.is_estimated() else polynomial_steps
        return method.spitzer_sum(self.queue, order)
