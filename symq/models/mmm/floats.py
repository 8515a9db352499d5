"""The M/M/m formulas rearranged for double precision.

No power or factorial is formed by itself. Weights are running products, relative to a state
chosen so that one overflows only where the result underflows. The geometric sums are closed
with expm1, so they cost nothing for a large buffer and do not cancel near rho = m.
"""

from collections.abc import Callable

import sympy
from sympy import Eq, Max, Min, Piecewise, exp, log
from sympy.codegen.cfunctions import expm1, log1p

from symq.models.closed_form import Parts, running_sum
from symq.models.mmm.symbols import SymbolicQueue, at_no_load
from symq.models.mmm.times import TimesInDoubles
from symq.printing.closed_form import ClosedForm

# With |n x| < 1/2 the terms left out of the series below are under 1e-17 of its sum.
_SERIES_TERMS = 7
_REACHES_TO_UNDERFLOW = 17


def float_form(quantity: str, queue: SymbolicQueue) -> ClosedForm:
    form = _Rearrangement(queue) if queue.theta == 0 else _WithPatience(queue)
    loaded = getattr(form if hasattr(form, quantity) else form.times(), quantity)()
    expression = Piecewise((at_no_load(quantity, queue), Eq(queue.rho, 0)), (loaded, True))
    return ClosedForm(expression, queue.definitions + form.definitions, queue.conditions)


class _Rearrangement(Parts):
    """The heaviest state with all servers busy has weight 1. A method is a quantity."""

    def __init__(self, queue: SymbolicQueue) -> None:
        super().__init__()
        self.queue = queue
        rho, m = queue.rho, queue.m
        self.x = self.define(
            "log_ratio", Piecewise((log(rho / m), 2 * rho < m), (log1p((rho - m) / m), True))
        )
        # With fractional servers the sum is the asymptotic series of the gamma function. At a load
        # above 60, its terms from the 50th or the mth on are below 1e-22 of it. The terms within
        # 50 sqrt(m) either overflow, or reach ten deviations past their peak.
        terms = Max(50, Min(m, 50 * sympy.sqrt(m))) if queue.is_fractional else m
        fewer = running_sum(lambda j: (m + 1 - j) / rho, terms)
        if queue.is_fractional:
            # SymPy would write out half-integer orders, in terms that overflow apart.
            by_gamma = m * exp(rho) * sympy.uppergamma(m, rho, evaluate=False) / rho**m
            fewer = Piecewise((fewer, rho > 60), (by_gamma, True))
        self.waiting = self.name("waiting", self._waiting())
        self.full = sympy.S.Zero if queue.n is None else self.name("full", self._weight(queue.n))
        self.idle = self.define("idle", fewer * self._weight(sympy.S.Zero))

    def times(self) -> TimesInDoubles:
        admitting = self.idle + self.waiting

        def finds_more(k: sympy.Expr) -> sympy.Expr:
            n = self.queue.n
            assert n is not None
            heaviest = self._weight(Piecewise((n - 1, self.x > 0), (k + 1, True)))
            return heaviest * self._geometric(n - 1 - k) / admitting

        return TimesInDoubles(
            self.queue,
            admitted=self._admitted(),
            waits=self.name("waits", self.wait_probability()),
            starts_at_once=self.name("at_once", 1 / (1 + self.waiting / self.idle)),
            finds=lambda k: self._weight(k) / admitting,
            finds_more=finds_more,
            parts=self,
        )

    def loss_probability(self) -> sympy.Expr:
        return self.full / (self.idle + self.waiting + self.full)

    def losses_per_cycle(self) -> sympy.Expr:
        rho, m, n = self.queue.rho, self.queue.m, self.queue.n
        return exp(m * log(rho) - sympy.loggamma(m + 1) + n * self.x, evaluate=False)

    def wait_probability(self) -> sympy.Expr:
        return self.waiting / (self.idle + self.waiting)

    def mean_wait(self) -> sympy.Expr:
        return self.wait_probability() * (1 + self._ahead()) / (self.queue.m * self.queue.mu)

    def mean_queue(self) -> sympy.Expr:
        return self._queued() / (self.idle + self.waiting + self.full)

    def mean_number(self) -> sympy.Expr:
        return self.mean_queue() + self.queue.m * self.utilization()

    def mean_sojourn(self) -> sympy.Expr:
        return self.mean_wait() + 1 / self.queue.mu

    def utilization(self) -> sympy.Expr:
        return self.queue.rho / self.queue.m * self._admitted()

    def pmf(self) -> sympy.Expr:
        rho, m, n, i, k = self.queue.rho, self.queue.m, self.queue.n, self.queue.i, self.queue.k
        busy = self.waiting + self.full
        # Below m the weights are taken relative to state i itself.
        start = self.define("start", Min(i, m))
        fewer = self.define("fewer", running_sum(lambda j: (start + 1 - j) / rho, start))
        more = self.define("more", running_sum(lambda j: rho / (start + j), m - 1 - start))
        all_busy = self.define("all_busy", sympy.Product(rho / k, (k, start + 1, m)))
        below = 1 / (fewer + 1 + more + all_busy * busy / self._weight(sympy.S.Zero))
        above = self._weight(i - m) / (self.idle + busy)
        return Piecewise((below, i < m), (above, True if n is None else i <= m + n), (0, True))

    def _queued(self) -> sympy.Expr:
        return self.waiting * self._ahead() + (self.queue.n or 0) * self.full

    def _admitted(self) -> sympy.Expr:
        return 1 / (1 + self.full / (self.idle + self.waiting))

    def _weight(self, k: sympy.Expr) -> sympy.Expr:
        """Of the state with all servers busy and k waiting."""
        if (n := self.queue.n) in (None, 0):
            return exp(k * self.x)
        return exp((k - Piecewise((n, self.x > 0), (0, True))) * self.x)

    def _waiting(self) -> sympy.Expr:
        """The weight of the states in which an arrival joins the line."""
        rho, m, n = self.queue.rho, self.queue.m, self.queue.n
        if n is None:
            return m / (m - rho)
        return exp(-Max(self.x, 0)) * self._geometric(n)

    def _ahead(self) -> sympy.Expr:
        """The mean number that an arrival who has to wait finds waiting."""
        rho, m, n, x = self.queue.rho, self.queue.m, self.queue.n, self.x
        if n is None:
            return rho / (m - rho)
        if n in (0, 1):
            return sympy.S.Zero
        series = (n - 1) / 2 + sum(
            sympy.bernoulli(j) / sympy.factorial(j) * (n * (n * x) ** (j - 1) - x ** (j - 1))
            for j in range(2, 2 * _SERIES_TERMS + 1, 2)
        )
        closed = 1 / expm1(-x) - n / expm1(-n * x)
        return self.define("ahead", Piecewise((series, 2 * abs(n * x) < 1), (closed, True)))

    def _geometric(self, terms: sympy.Expr) -> sympy.Expr:
        decay = -abs(self.x)
        return Piecewise((terms, Eq(self.x, 0)), (expm1(terms * decay) / expm1(decay), True))


class _WithPatience(_Rearrangement):
    """The heaviest state in which an arrival joins the line has weight 1.

    The weights fall ever faster on both sides of that peak, so the sums stop at a fixed reach.
    """

    def mean_wait(self) -> sympy.Expr:
        return self._queued() / (self.idle + self.waiting) / (self.queue.rho * self.queue.mu)

    def mean_sojourn(self) -> sympy.Expr:
        return self.mean_wait() + self.utilization() * self.queue.m / (
            self.queue.rho * self.queue.mu * self._admitted()
        )

    def abandon_probability(self) -> sympy.Expr:
        return self.mean_queue() / self.queue.y

    def utilization(self) -> sympy.Expr:
        ratio, total = self.queue.rho / self.queue.m, self.idle + self.waiting + self.full
        light = ratio * (self._admitted() - self.abandon_probability())
        queueing = self.waiting + self.full - self._weight(sympy.S.Zero)
        return Piecewise((light, ratio < 1), ((ratio * self.idle + queueing) / total, True))

    def losses_per_cycle(self) -> sympy.Expr:
        q = self.queue
        line = q.n * log(q.y) + sympy.loggamma(q.a + 1) - sympy.loggamma(q.a + q.n + 1)
        return exp(q.m * log(q.rho) - sympy.loggamma(q.m + 1) + line, evaluate=False)

    def _weight(self, k: sympy.Expr) -> sympy.Expr:
        j, far = sympy.Dummy("j"), _REACHES_TO_UNDERFLOW * self._reach()
        steps = k - self._peak()
        up = sympy.Product(self._up(j), (j, 1, Min(steps, far)))
        return up * sympy.Product(self._down(j), (j, 1, Min(-steps, far)))

    def _waiting(self) -> sympy.Expr:
        above, below = self._around_peak(lambda j: sympy.S.One)
        return Piecewise(
            (0, Eq(self.queue.n, 0) if self.queue.n else False), (1 + above + below, True)
        )

    def _ahead(self) -> sympy.Expr:
        # The running product of these factors is the distance from the peak.
        above, below = self._around_peak(lambda j: j / Max(j - 1, 1))
        return self.define("ahead", self._peak() + (above - below) / Max(self.waiting, 1))

    def _around_peak(
        self, factor: Callable[[sympy.Expr], sympy.Expr]
    ) -> tuple[sympy.Expr, sympy.Expr]:
        peak, reach, n = self._peak(), self._reach(), self.queue.n
        above = reach if n is None else Min(reach, n - 1 - peak)
        return (
            running_sum(lambda j: factor(j) * self._up(j), above),
            running_sum(lambda j: factor(j) * self._down(j), Min(reach, peak)),
        )

    def _up(self, j: sympy.Expr) -> sympy.Expr:
        return self.queue.y / (self.queue.a + self._peak() + j)

    def _down(self, j: sympy.Expr) -> sympy.Expr:
        return 1 / self._up(1 - j)

    def _peak(self) -> sympy.Expr:
        q = self.queue
        unlimited = sympy.floor(q.y - q.a)
        return self.define("peak", Max(0, unlimited if q.n is None else Min(unlimited, q.n - 1)))

    def _reach(self) -> sympy.Expr:
        """This far from the peak a weight is below exp(-45), by its slope or by its bend."""
        by_slope = 45 / abs(log(self._up(sympy.S.Zero)))
        return self.define("reach", 50 + Min(by_slope, 12 * sympy.sqrt(self.queue.y)))
