"""GI/M/m (Takacs, "Introduction to the Theory of Queues", chapter 4).

With a(s) the transform of the time between arrivals, an arrival finds m - 1 + k customers with a
chance that falls as sigma^k, where sigma = a(m rate (1 - sigma)). A positive wait is exponential.
"""

from functools import cached_property
from itertools import accumulate

from flint import arb, arb_poly, ctx, fmpq

from symq.errors import PrecisionError
from symq.models.ggm.solution import Solution
from symq.models.ggm.system import GeneralQueue
from symq.models.waiting import Delay, typical_time
from symq.numeric.bracketing import simplest_between
from symq.numeric.global_precision import at_each_precision
from symq.numeric.precision import Scalar
from symq.numeric.special import accurately
from symq.progress import report_progress


class Takacs(Solution):
    def __init__(self, queue: GeneralQueue, rate: fmpq) -> None:
        super().__init__(queue)
        self._rate = rate
        self._arrivals = at_each_precision(lambda: _Arrivals(queue, rate))

    def wait_probability(self) -> Scalar:
        return self._arrivals().wait_probability

    def mean_wait(self) -> Scalar:
        return self.wait_probability() / self._decay()

    def waiting(self) -> Delay:
        def tail(x: fmpq) -> Scalar:
            return self.wait_probability() * (-self._decay() * x).exp()

        scale = typical_time(1 / self._rate)
        return Delay(lambda x: 1 - tail(x), tail, scale, exact_mass_at_zero=self._exact_no_wait)

    def sojourn(self) -> Delay:
        def tail(x: fmpq) -> Scalar:
            if x == 0:
                return fmpq(1)
            # The two rates may be equal, so (exp(y) - 1) / y is Kummer's function near 0.
            y, services = (self._rate - self._decay()) * x, arb(self._rate * x)
            stretch = y.expm1() / y if abs(y) > 1 else y.hypgeom_1f1(1, 2)
            return (-services).exp() * (1 + self.wait_probability() * services * stretch)

        return Delay(lambda x: 1 - tail(x), tail, typical_time(1 / self._rate))

    def pmf(self, i: int) -> Scalar:
        """Arrivals who find i - 1 balance the departures from i."""
        servers, load, arrivals = self.queue.servers, self.queue.load(), self._arrivals()
        if load == 0 or (i == 0 and servers == 1):
            return fmpq(i == 0) - load
        if i > 0:
            return load * arrivals.finding(i - 1) / min(i, servers)
        some = sum(arrivals.finding(k - 1) / k for k in range(1, servers + 1))
        return 1 - load * (some + arrivals.wait_probability / servers)

    def _exact_no_wait(self) -> fmpq | None:
        """Takacs's sum in fractions, if the simplest one near the root is the root."""
        law, servers, ball = self.queue.arrival, self.queue.servers, self._arrivals().root
        root = simplest_between(ball.lower().fmpq(), ball.upper().fmpq())
        sigma = law.laplace(root * self._rate)
        if not isinstance(sigma, fmpq) or servers * (1 - sigma) != root:
            return None
        waits = _Arrivals(self.queue, self._rate, root).wait_probability
        return 1 - waits if isinstance(waits, fmpq) else None

    def _decay(self) -> arb:
        return self._rate * self._arrivals().root


class _Arrivals:
    """What arrivals find, at the working precision. Rates are in units of one server's."""

    def __init__(self, queue: GeneralQueue, rate: fmpq, exact_root: fmpq | None = None) -> None:
        self._law, self._servers, self._rate = queue.arrival, queue.servers, rate
        self.root = root = exact_root or accurately(self._root)
        kind = (lambda number: number) if exact_root else arb
        if not arb(root).is_finite():
            raise PrecisionError("the load is too near the number of servers; lower it")
        servers, binomial = queue.servers, kind(fmpq(1))
        self._products, self._terms = [binomial], []  # Takacs's C_j, and the terms of his sum
        for j in range(1, servers + 1):
            report_progress("servers", j, servers)
            a = kind(self._law.laplace(j * rate))
            self._products.append(self._products[-1] * a / (1 - a))
            binomial *= fmpq(servers + 1 - j, j)
            # A difference quotient of the excess, and so its slope somewhere from j to the root.
            if abs(root - j) ** 2 > arb(2) ** -ctx.prec:
                quotient = (servers * (1 - a) - j) / (root - j)
            else:
                quotient = -self._excess(root if root == j else arb(root).union(j))[1]
            self._terms.append(binomial * quotient / (self._products[-1] * (1 - a)))
        self._all_just_busy = 1 / (servers / root + sum(self._terms))
        self.wait_probability = self._all_just_busy * servers / root

    def finding(self, count: int) -> arb:
        if count < self._servers:
            return self._with_a_free_server[count]
        sigma = self._law.laplace(self.root * self._rate)
        return self._all_just_busy * sigma ** (count - self._servers)

    @cached_property
    def _with_a_free_server(self) -> arb_poly:
        """The generating function, from its binomial moments."""
        later = list(accumulate(self._terms[::-1]))[::-1]
        moments = [c * rest for c, rest in zip(self._products, later, strict=False)]
        return arb_poly(moments)(arb_poly([-1, 1])) * self._all_just_busy

    def _excess(self, s: arb) -> tuple[arb, arb]:
        """m (1 - a(s)) - s, and its slope."""
        none, one = self._law.arrival_masses(s * self._rate, 2)
        return self._servers * (1 - none) - s, self._servers * one / s - 1

    def _root(self) -> arb:
        """m (1 - sigma), the one positive zero of the excess.

        That is concave, so Newton's method descends to the zero from m. A change of sign proves it.
        """
        s = arb(self._servers)
        for _ in range(2 * ctx.prec):
            excess, slope = self._excess(s)
            step = excess / slope
            if not step > 2 * step.rad() + s * arb(2) ** -ctx.prec:
                break
            s = (s - step).mid()
        margin = 16 * (abs(step).upper() + s * arb(2) ** -ctx.prec)
        low, high = (s - margin).lower(), (s + margin).upper()
        if low > 0 and self._excess(low)[0] > 0 > self._excess(high)[0]:
            return low.union(high)
        return arb.nan()
