"""M/D/m (Crommelin, "Delay probability formulae when the holding times are constant").

One service time from now, those who wait now and those who arrive are all who are left. So with
a the load, the number waiting has the generating function

    P(no wait) (z - 1) (z - z_1) ... (z - z_(m-1)) / (z^m - exp(a (z - 1))),

where the z_k are the zeros of the denominator inside the unit circle.
"""

import math

from flint import acb, acb_poly, arb, ctx, fmpq

from symq.models.ggm.solution import Solution
from symq.models.ggm.system import GeneralQueue, only_simulation
from symq.models.waiting import Delay, typical_time
from symq.numeric.global_precision import at_each_precision
from symq.numeric.precision import Scalar, working_precision
from symq.progress import report_progress

MAX_COUNT = 12_000  # of the customers, or of the arrivals in time x; each costs three bits
MAX_SERVERS = 2000  # for distributions
_ROUND_BITS = 256  # so that nearby times share their roots


class Crommelin(Solution):
    def __init__(self, queue: GeneralQueue, rate: fmpq) -> None:
        super().__init__(queue)
        self._rate, self._load, self._service = rate, queue.load(), queue.service.mean()
        self._roots = at_each_precision(self._find_roots)
        self._numerator = at_each_precision(self._expand_numerator)

    def wait_probability(self) -> Scalar:
        return 1 - self._no_wait()

    def mean_wait(self) -> Scalar:
        m, a = self.queue.servers, self._load
        by_roots = sum(1 / (1 - z) for z in self._roots()).real
        return (by_roots + (a * a - m * (m - 1)) / (2 * (m - a))) / self._rate

    def waiting(self) -> Delay:
        return Delay(self._cdf, lambda x: 1 - self._cdf(x), typical_time(self._service))

    def sojourn(self) -> Delay:
        def cdf(x: fmpq) -> Scalar:
            return fmpq(0) if x < self._service else self._cdf(x - self._service)

        def atoms() -> dict[fmpq, Scalar]:
            return {self._service: self._no_wait()}

        return Delay(cdf, lambda x: 1 - cdf(x), typical_time(self._service), atoms=atoms)

    def pmf(self, i: int) -> Scalar:
        return self._at_most(i, self._load) - (self._at_most(i - 1, self._load) if i else 0)

    def _cdf(self, x: fmpq) -> arb:
        """Franx, "A simple solution for the M/D/c waiting time distribution"."""
        # Customers take the servers in turn, so this is the wait in E_m/D/1, which Kingman bounds
        # by exp(-rate y x), where load y = m log(1 + y). That logarithm is above 2y / (2 + y).
        tail = arb(2 * self._rate * x * (1 - self.queue.servers / self._load)).exp()
        if tail < arb(2) ** -ctx.prec:
            return 1 - tail.union(0)
        services = int((x / self._service).floor()) + 1
        ahead = services * self.queue.servers - 1
        return self._at_most(ahead, self._rate * (services * self._service - x))

    def _at_most(self, count: int, mean: fmpq) -> arb:
        """P(the number waiting + a Poisson number with this mean <= count).

        It is a coefficient of the generating function, expanded in powers of z^m.
        """
        m, a = self.queue.servers, self._load
        if count > MAX_COUNT or m > MAX_SERVERS:
            raise only_simulation(
                f"the distributions of M/D/m reach {MAX_SERVERS:,} servers and {MAX_COUNT:,} "
                "for i or for the services that they can give in time x"
            )
        cancelled = 3 * int(a * (count // m + 1)) + 2 * m
        with working_precision(_ROUND_BITS * math.ceil((ctx.prec + cancelled) / _ROUND_BITS)):
            numerator, total = self._numerator(), arb(0)
            growth, each = arb(-mean).exp(), arb(a).exp()
            for turn, last in enumerate(range(count, -1, -m), 1):
                report_progress("services", turn, count // m + 1)
                y, first = mean - turn * a, max(last - m + 1, 0)
                inner = arb(0)
                for j in range(last, first - 1, -1):
                    inner = inner * (y / (j + 1)) + numerator[last - j]
                growth *= each
                total += growth * inner * arb(y**first) / arb.fac_ui(first)
            return total

    def _no_wait(self) -> arb:
        logarithm = sum((abs(1 - z).log() for z in self._roots()), arb(0))
        return (self.queue.servers - self._load) * (-logarithm).exp()

    def _expand_numerator(self) -> list[arb]:
        scale = self._no_wait()
        return [scale * c.real for c in acb_poly.from_roots(self._roots()).coeffs()]

    def _find_roots(self) -> list[acb]:
        """Each solves z = w exp(share (z - 1)) for an m-th root w of 1, by Lambert's W."""
        m, roots = self.queue.servers, []
        share = arb(self._load / m)
        radius = share * (-share).exp()
        for k in range(1, m // 2 + 1):
            report_progress("roots", k, m // 2)
            root = -(-radius * acb(fmpq(2 * k, m)).exp_pi_i()).lambertw() / share
            roots += [root] if 2 * k == m else [root, root.conjugate()]
        return roots
