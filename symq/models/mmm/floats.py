"""The M/M/m formulas rearranged for double precision.

No power or factorial is formed by itself. Weights are running products, relative to a state
chosen so that one overflows only where the result underflows. The geometric sums are closed
with expm1, so they cost nothing for a large buffer and do not cancel near rho = m.
"""

from collections.abc import Callable

import sympy
from sympy import Eq, Max, Min, Piecewise, exp, log
from sympy.codegen.cfunctions import expm1, log1p

from symq.models.closed_form import Parts
from symq.models.mmm.symbols import SymbolicQueue
from symq.printing.closed_form import ClosedForm

# With |n x| < 1/2 the terms left out of the series below are under 1e-17 of its sum.
_SERIES_TERMS = 7


def float_form(quantity: str, queue: SymbolicQueue) -> ClosedForm:
    form = _Rearrangement(queue)
    at_no_load = Piecewise((1, Eq(queue.i, 0)), (0, True)) if quantity == "pmf" else 0
    expression = Piecewise((at_no_load, Eq(queue.rho, 0)), (getattr(form, quantity)(), True))
    return ClosedForm(expression, queue.definitions + form.definitions, queue.conditions)


class _Rearrangement(Parts):
    """The heaviest state with all servers busy has weight 1. A method is a quantity."""

    def __init__(self, queue: SymbolicQueue) -> None:
        super().__init__()
        self.queue = queue
        rho, m, n = queue.rho, queue.m, queue.n
        self.x = self.define(
            "log_ratio", Piecewise((log(rho / m), 2 * rho < m), (log1p((rho - m) / m), True))
        )
        self.idle = self._running_sum(lambda j: (m + 1 - j) / rho, m)
        if n is None or n == 0:
            self.full = sympy.S.Zero if n is None else sympy.S.One
            self.waiting = self.define("waiting", m / (m - rho)) if n is None else sympy.S.Zero
        else:
            self.idle *= exp(-n * Max(self.x, 0))
            self.full = self.define("full", exp(n * Min(self.x, 0)))
            self.waiting = self.define("waiting", exp(-Max(self.x, 0)) * self._geometric(n))
        self.idle = self.define("idle", self.idle)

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
        queued = self.waiting * self._ahead() + (self.queue.n or 0) * self.full
        return queued / (self.idle + self.waiting + self.full)

    def mean_number(self) -> sympy.Expr:
        return self.mean_queue() + self.queue.rho / (1 + self.full / (self.idle + self.waiting))

    def pmf(self) -> sympy.Expr:
        rho, m, n, i, k = self.queue.rho, self.queue.m, self.queue.n, self.queue.i, self.queue.k
        busy = self.waiting + self.full
        lift = 0 if n is None else n * Max(self.x, 0)
        # Below m the weights are taken relative to state i itself.
        start = self.define("start", Min(i, m))
        fewer = self.define("fewer", self._running_sum(lambda j: (start + 1 - j) / rho, start))
        more = self.define("more", self._running_sum(lambda j: rho / (start + j), m - 1 - start))
        all_busy = self.define("all_busy", sympy.Product(rho / k, (k, start + 1, m)))
        below = 1 / (fewer + 1 + more + all_busy * exp(lift) * busy)
        power = (i - m) * self.x
        if n is not None:
            power = (i - m - Piecewise((n, self.x > 0), (0, True))) * self.x
        above = exp(power) / (self.idle + busy)
        return Piecewise((below, i < m), (above, True if n is None else i <= m + n), (0, True))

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

    def _running_sum(
        self, factor: Callable[[sympy.Expr], sympy.Expr], terms: sympy.Expr
    ) -> sympy.Expr:
        j, k = sympy.Dummy("j"), self.queue.k
        return sympy.Sum(sympy.Product(factor(j), (j, 1, k)), (k, 1, terms))
