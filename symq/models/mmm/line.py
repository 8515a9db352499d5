"""The states of an M/M/m queue in which all servers are busy, and the time until one's turn.

Let lambda be the arrival rate, c the rate of all servers and theta the patience rate. The state
with k waiting has the weight w_k, the product of lambda / (c + j theta) over 1 <= j <= k. The
turn of an arrival who finds it comes after k + 1 exponential stages, of rates c + j theta for
0 <= j <= k. Over the n states that admit an arrival, the weighted density of that time is

    c exp(-c t) (sum of u^k / k! over k < n),   where u = lambda (1 - exp(-theta t)) / theta,

and u = lambda t without patience. The integrals below leave out the first factor c, so that a
line with another rate in the place of c gives them with a discount.
"""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cached_property

from flint import arb, ctx, fmpq

from symq.errors import PrecisionError
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.series import geometric_sums
from symq.numeric.special import lower_gamma, upper_gamma

# Above this size rationals give way to balls.
EXACT_BITS = 60_000
MAX_SUMMED_PLACES = 10**6
_FEW_PLACES = 1000


@dataclass(frozen=True)
class Line:
    """The waiting line of customers who stay until they are served."""

    arrival_rate: fmpq
    rate: fmpq  # c
    places: int | None  # n; None if there is no limit

    def weight(self, k: int) -> Scalar:
        if k == 0 or self.arrival_rate == self.rate:
            return fmpq(1)
        ratio = self.arrival_rate / self.rate
        with _sharper(fmpq(k)):
            return (ratio if k * ratio.height_bits() <= EXACT_BITS else arb(ratio)) ** k

    @cached_property
    def full(self) -> Scalar:
        """The weight of the state that admits nobody."""
        return fmpq(0) if self.places is None else self.weight(self.places)

    @cached_property
    def admitting(self) -> Scalar:
        """The weight of the other states."""
        return self._sums[0]

    @cached_property
    def queued(self) -> Scalar:
        """The sum of k w_k."""
        return self._sums[1] + (self.places or 0) * self.full

    @cached_property
    def _sums(self) -> tuple[Scalar, Scalar]:
        return geometric_sums(self.arrival_rate / self.rate, self.places, EXACT_BITS)

    def integral_from(self, x: fmpq) -> arb:
        """With N services by time x, the states k >= N count. The sum over them is geometric."""
        gap, services = self.rate - self.arrival_rate, self.rate * x
        if self.places is None:
            return decay(gap * x) / gap
        n = fmpq(self.places)
        if gap == 0:
            states = n * upper_gamma(n + 1, services) - services * upper_gamma(n, services)
            return states / self.rate
        return (self._not_filled(n, x) - self.full * upper_gamma(n, services)) / gap

    def integral_to(self, x: fmpq) -> arb:
        """The rate may be 0; with no limit and no patience it may be negative."""
        # The integrand lies between exp(-events) and exp(events). The closed forms would cancel.
        events = (abs(self.rate) + self.arrival_rate) * x
        if events * 2**ctx.prec < 1:
            return x * arb(0, events).exp()
        return self._integral_to(x)

    def _integral_to(self, x: fmpq) -> arb:
        """The states k < N count."""
        gap, services = self.rate - self.arrival_rate, self.rate * x
        if self.places is None:
            return -arb(-gap * x).expm1() / gap if gap else arb(x)
        n = fmpq(self.places)
        if self.rate == 0:
            return (self._not_filled(n + 1, x) - 1) / self.arrival_rate
        if gap == 0:
            states = n * lower_gamma(n + 1, services) + services * upper_gamma(n, services)
            return states / self.rate
        return (1 - self._not_filled(n, x) - self.full * lower_gamma(n, services)) / gap

    def _not_filled(self, n: fmpq, x: fmpq) -> arb:
        """exp(-c x) times the sum of (lambda x)^k / k! over k < n."""
        return decay((self.rate - self.arrival_rate) * x) * upper_gamma(n, self.arrival_rate * x)


@dataclass(frozen=True)
class ImpatientLine(Line):
    """With a = c / theta and y = lambda / theta, w_k = y^k / ((a + 1) ... (a + k))."""

    patience_rate: fmpq

    def weight(self, k: int) -> Scalar:
        if self._is_exact(k):
            return math.prod((self._y / (self._a + j) for j in range(1, k + 1)), start=fmpq(1))
        with _sharper(self._a + k):
            rising = arb(self._a + k + 1).lgamma() - arb(self._a + 1).lgamma()
            return (k * arb(self._y).log() - rising).exp()

    @cached_property
    def admitting(self) -> Scalar:
        a, y, n = self._a, self._y, self.places
        if n is None:
            return self._scale * lower_gamma(a, y)
        if self._is_exact(n):
            total = fmpq(0)
            for j in range(n, 0, -1):
                total = 1 + total * (y / (a + j))
            return total
        return self._scale * _gamma_difference((a, y), (a + n, y))

    @cached_property
    def queued(self) -> Scalar:
        """As many join the line as are served from it or leave it."""
        return self._y * self.admitting - self._a * (self.admitting + self.full - 1)

    def integral_from(self, x: fmpq) -> arb:
        endless = self._scale * lower_gamma(self._a, self._y_after(x)) / self.rate
        limited = self._despite_limit(endless, self._y)
        return self._by_places(x)[1] if limited is None else limited

    def _integral_to(self, x: fmpq) -> arb:
        ends = (self._a, self._y), (self._a, self._y_after(x))
        endless = self._scale * _gamma_difference(*ends) / self.rate
        limited = self._despite_limit(endless, self._u(x))
        return self._by_places(x)[0] if limited is None else limited

    def _despite_limit(self, endless: arb, largest_u: Scalar) -> arb | None:
        """An integral from that of an unlimited line, if the states k >= n hardly add to it.

        They add at most their whole weight, and at most their share of the sum of u^k / k!.
        """
        if self.places is None:
            return endless
        if self.places <= _FEW_PLACES:
            return None
        n = fmpq(self.places)
        weight = self._scale * lower_gamma(self._a + n, self._y) / self.rate
        added = (endless * lower_gamma(n, largest_u)).abs_upper().min(weight.abs_upper())
        if added > endless.abs_upper() / 2**ctx.prec:
            return None
        return endless + arb(0, added)

    def _by_places(self, x: fmpq) -> tuple[arb, arb]:
        """The integrals up to x and from x, as sums of positive terms.

        Taken from the slowest on, the stages are those of a linear birth process, so the number N
        that end by time x is negative binomial. The turn of one who finds k waiting has
        come if N > k.
        """
        a, y, n = arb(self._a), arb(self._y), self.places
        assert n is not None
        if n > MAX_SUMMED_PLACES:
            raise PrecisionError(
                f"with a patience_rate, times need a buffer of up to {MAX_SUMMED_PLACES:,} places "
                "or one that is hardly ever full; give a smaller buffer, or buffer=inf"
            )
        gone = -arb(-self.patience_rate * x).expm1()
        mass, weight = decay(self.rate * x), arb(1)  # P(N = k) and w_k
        masses = weights = early = late = arb(0)
        for k in range(n):
            early += mass * weights
            masses, weights = masses + mass, weights + weight
            late += masses * weight
            mass *= gone * (a + k) / (k + 1)
            weight *= y / (a + (k + 1))
        rest = 1 - masses
        # The later masses fall by this ratio at least. If that is slow, `rest` is not small.
        ratio = gone * ((a + n) / (n + 1)).max(1)
        if (1 - ratio) * (n + _FEW_PLACES) > ctx.prec / 10:
            rest, k, tolerance = arb(0), n, arb(2) ** -ctx.prec
            while mass.abs_upper() > rest.abs_upper() * tolerance:
                rest, mass, k = rest + mass, mass * gone * (a + k) / (k + 1), k + 1
            rest += arb(0, 1) * mass / (1 - ratio)
        return (early + rest * weights) / self.rate, late / self.rate

    def _is_exact(self, factors: int) -> bool:
        bits = self._y.height_bits() + (self._a + factors).height_bits()
        return bool(factors * bits <= EXACT_BITS)

    def _u(self, x: fmpq) -> arb:
        with _sharper(self._y):
            return -self._y * arb(-self.patience_rate * x).expm1()

    def _y_after(self, x: fmpq) -> arb:
        with _sharper(self._a + self._y):
            return self._y * decay(self.patience_rate * x)

    @property
    def _a(self) -> fmpq:
        return self.rate / self.patience_rate

    @property
    def _y(self) -> fmpq:
        return self.arrival_rate / self.patience_rate

    @cached_property
    def _scale(self) -> arb:
        """The weights from w_k on add up to this times the lower gamma function P(a + k, y)."""
        with _sharper(self._a + self._y):
            return (self._y - self._a * arb(self._y).log() + arb(self._a + 1).lgamma()).exp()


def decay(exponent: fmpq) -> arb:
    """exp(-exponent), to the working precision however large the exponent is."""
    with _sharper(exponent):
        return arb(-exponent).exp()


def _sharper(exponent: fmpq) -> AbstractContextManager[None]:
    """A power loses as many bits as its exponent has."""
    return working_precision(ctx.prec + exponent.ceil().bit_length())


def _gamma_difference(first: tuple[fmpq, Scalar], second: tuple[fmpq, Scalar]) -> arb:
    """P(first) - P(second) > 0 for the lower gamma function P, from the side that is small."""
    shape, x = second
    if x > shape:
        return upper_gamma(*second) - upper_gamma(*first)
    return lower_gamma(*first) - lower_gamma(*second)
