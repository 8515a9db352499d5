"""Formulas for the wait and the sojourn in M/M/m, from what an arrival finds.

They are the integrals of `line.py`, written in the way that is shortest to read, and again in
the way that keeps its digits in double precision.
"""

from collections.abc import Callable
from dataclasses import dataclass

import sympy
from sympy import Eq, Expr, Max, Min, Piecewise, Sum, exp, factorial, log, lowergamma, uppergamma
from sympy.codegen.cfunctions import expm1

from symq.models.closed_form import Parts
from symq.models.mmm.symbols import SymbolicQueue


@dataclass(frozen=True)
class TimeFormulas:
    """A public method is the quantity of its name."""

    queue: SymbolicQueue
    admitted: Expr  # a fraction of the arrivals; the others are fractions of the admitted
    waits: Expr
    starts_at_once: Expr
    finds: Callable[[Expr], Expr]  # all servers busy and k waiting, in a limited line

    def waiting_tail(self) -> Expr:
        q = self.queue
        if q.theta != 0:
            return self._still_waiting()
        if q.n is None:
            return self.waits * exp(-q.mu * (q.m - q.rho) * q.x)
        return self._over_places(uppergamma(q.k + 1, q.m * q.mu * q.x) / factorial(q.k))

    def waiting_cdf(self) -> Expr:
        return 1 - self.waiting_tail()

    def waiting_quantile(self) -> Expr:
        q = self.queue
        return Max(0, log(self.waits / (1 - q.p)) / (q.mu * (q.m - q.rho)), evaluate=False)

    def service_level(self) -> Expr:
        if self.queue.theta == 0:
            return self.admitted * self.waiting_cdf()
        return self.starts_at_once + self._started(self.queue.theta)

    def sojourn_tail(self) -> Expr:
        unserved = exp(-self.queue.mu * self.queue.x)
        return self.waiting_tail() + self.starts_at_once * unserved + self._in_service()

    def sojourn_cdf(self) -> Expr:
        return 1 - self.sojourn_tail()

    def sojourn_quantile(self) -> Expr:
        """With one server the sojourn is exponential."""
        q = self.queue
        return -log(1 - q.p) / (q.mu * (1 - q.rho))

    def _in_service(self) -> Expr:
        """The probability of having waited, and being in service at time x after arriving."""
        q = self.queue
        m, k, time = q.m, q.k, q.mu * q.x
        if q.theta != 0:
            return self._started(q.theta - q.mu, exp(-time))
        if q.n is None:
            degenerate = (time * exp(-time), Eq(q.rho, m - 1))
            return self.waits * (m - q.rho) * Piecewise(degenerate, (self._two_stages(), True))
        alone = self._over_places(exp(-time) * time ** (k + 1) / factorial(k + 1))
        if m == 1:
            return alone
        stages = (m / (m - 1)) ** (k + 1) * lowergamma(k + 1, (m - 1) * time) / factorial(k)
        return Piecewise((alone, Eq(m, 1)), (self._over_places(exp(-time) * stages), True))

    def _two_stages(self) -> Expr:
        q = self.queue
        difference = exp(-q.mu * q.x) - exp(-q.mu * (q.m - q.rho) * q.x)
        return difference / (q.m - 1 - q.rho) if q.rho != q.m - 1 else sympy.S.Zero

    def _over_places(self, given_k: Expr) -> Expr:
        k = self.queue.k
        return (
            Sum(self.finds(k) * given_k, (k, 0, self._last_place()))
            if self.queue.n != 0
            else sympy.S.Zero
        )

    def _last_place(self) -> Expr:
        assert self.queue.n is not None
        return self.queue.n - 1

    def _still_waiting(self) -> Expr:
        """With patience: neither the turn has come by x, nor has the customer left."""
        a, y, y_after = self._gamma_arguments()
        stays = exp(-self.queue.theta * self.queue.x)
        return self.waits * stays * lowergamma(a, y_after) / lowergamma(a, y)

    def _started(self, discount: Expr, factor: Expr = sympy.S.One) -> Expr:
        """With patience: `factor` times the mean of exp(-discount t), over turns t in (0, x]."""
        a, y, y_after = self._gamma_arguments()
        shift = sympy.expand(discount / self.queue.theta)
        between = lowergamma(a + shift, y) - lowergamma(a + shift, y_after)
        return factor * self.waits / y**shift / lowergamma(a, y) * between

    def _gamma_arguments(self) -> tuple[Expr, Expr, Expr]:
        q = self.queue
        return q.a, q.y, q.y * exp(-q.theta * q.x)


@dataclass(frozen=True)
class TimesInDoubles(TimeFormulas):
    """A cdf is a sum of its own, and sums over the places stop where their terms vanish."""

    finds_more: Callable[[Expr], Expr]  # than k waiting, in a limited line
    parts: Parts

    def waiting_tail(self) -> Expr:
        is_cut = self.queue.n not in (None, 0)
        return super().waiting_tail() + (self.finds_more(self._last_place()) if is_cut else 0)

    def waiting_cdf(self) -> Expr:
        return self.starts_at_once + self._waited()

    def sojourn_cdf(self) -> Expr:
        served = -expm1(-self.queue.mu * self.queue.x)
        return self.starts_at_once * served + self._waited() - self._in_service()

    def _waited(self) -> Expr:
        """The probability of a wait in (0, x]."""
        q = self.queue
        if q.theta != 0:
            patient = self._started(sympy.S.Zero, exp(-q.theta * q.x))
            return patient - self.waits * expm1(-q.theta * q.x)
        if q.n is None:
            return -self.waits * expm1(-q.mu * (q.m - q.rho) * q.x)
        return self._over_places(lowergamma(q.k + 1, q.m * q.mu * q.x) / factorial(q.k))

    def _two_stages(self) -> Expr:
        q = self.queue
        gap, time = abs(q.m - 1 - q.rho), q.mu * q.x
        slower = exp(-time * Min(1, q.m - q.rho))
        return -slower * expm1(-time * gap) / gap if gap != 0 else sympy.S.Zero

    def _last_place(self) -> Expr:
        """Ten deviations beyond the mean number of arrivals, or of services, in time x."""
        q = self.queue
        events = Max(q.m, q.rho) * q.mu * q.x
        return Min(super()._last_place(), sympy.ceiling(events + 10 * sympy.sqrt(events) + 40))

    def _still_waiting(self) -> Expr:
        q = self.queue
        return self._over_turns(q.x, sympy.oo, sympy.S.Zero, exp(-q.theta * q.x))

    def _started(self, discount: Expr, factor: Expr = sympy.S.One) -> Expr:
        return self._over_turns(sympy.S.Zero, self.queue.x, discount, factor)

    def _over_turns(self, first: Expr, last: Expr, discount: Expr, factor: Expr) -> Expr:
        """The gamma functions as integrals, since at a shape a they lose 1e-16 a ln a and more.

        The density of the turn is taken relative to its peak, where the integrals are split.
        """
        q, t = self.queue, sympy.Dummy("t")
        since = q.theta * t - self.parts.define("overload", Max(0, log(q.rho / q.m)))
        exponent = -Min(q.a, q.y) * expm1(-since) - q.a * since
        part = sympy.powsimp(factor * exp(exponent - discount * t))
        whole = sympy.Integral(exp(exponent), (t, 0, sympy.oo))
        return self.waits * sympy.Integral(part, (t, first, last)) / whole
