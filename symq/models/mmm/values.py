"""M/M/m values, from the weights of the states relative to the state with m customers.

With load rho, state i has weight m! / (i! rho^(m - i)) up to m. The states above are those of
the waiting line. The cost does not grow with the buffer, and hardly with m.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

from flint import arb, ctx, fmpq, fmpz

from symq.errors import InputError
from symq.models.declaration import Keys, Outcome
from symq.models.mmm.line import EXACT_BITS, ImpatientLine, Line, decay
from symq.models.mmm.system import NO_STATES, OF_SINGLE_STATES, MarkovianQueue
from symq.models.waiting import Delay
from symq.numeric.global_precision import at_each_precision
from symq.numeric.precision import Scalar, certify_all, rational, working_precision
from symq.numeric.series import falling_sum


class StationaryLaw:
    """A queue in the long run: exact where that is cheap, or else in balls.

    A public method is the quantity of its name.
    """

    def __init__(self, queue: MarkovianQueue) -> None:
        self.queue = queue
        self.load, self.servers = rational(queue.load), rational(queue.servers)
        self.mu, self.theta = rational(queue.service_rate), rational(queue.patience_rate)
        # With no load only the empty state has weight, and nobody waits.
        places = queue.buffer if queue.load else 0
        line = self.load * self.mu, self.servers * self.mu, places
        self.line = ImpatientLine(*line, self.theta) if self.theta else Line(*line)

    def pmf(self, i: int) -> Scalar:
        if self.load == 0:
            return fmpq(int(i == 0))
        if self.queue.buffer is not None and i > self.queue.servers + self.queue.buffer:
            return fmpq(0)
        return self._weight(i) / self._total

    def loss_probability(self) -> Scalar:
        return _share(self._full, self._total)

    def losses_per_cycle(self) -> Scalar:
        return fmpq(0) if self._full == 0 else self._full / self._weight(0)

    def mean_queue(self) -> Scalar:
        return _share(self.line.queued, self._total)

    def mean_number(self) -> Scalar:
        if self.theta == self.mu and self.queue.buffer is None:
            return self.load  # all leave at one rate, served or not, so the number is Poisson
        return self.mean_queue() + self.servers * self.utilization()

    def utilization(self) -> Scalar:
        if self._full == 0 and self._leaving == 0:
            return self.load / self.servers
        return self.load * (self._admitting - self._leaving) / (self.servers * self._total)

    def abandon_probability(self) -> Scalar:
        return _share(self._leaving, self._total)

    def mean_wait(self) -> Scalar:
        return _share(self.line.queued, self._admitting * self.line.arrival_rate)

    def mean_sojourn(self) -> Scalar:
        return self.mean_wait() + (1 - _share(self._leaving, self._admitting)) / self.mu

    def wait_probability(self) -> Scalar:
        return _share(self.line.admitting, self._admitting)

    def service_level(self, x: Fraction) -> Scalar:
        if x < 0 or self.load == 0:
            return fmpq(int(x >= 0))
        return (self._idle + self._started_by(rational(x), self.theta)) / self._total

    def waiting_tail(self, x: fmpq) -> Scalar:
        """A wait is the shorter of the customer's patience and the time until their turn."""
        if x == 0 or self.line.places == 0:
            return self.wait_probability()
        later = self.line.rate * self.line.integral_from(x)
        return decay(self.theta * x) * later / self._admitting

    def waiting_cdf(self, x: fmpq) -> Scalar:
        if self.line.places == 0:
            return fmpq(1)
        if x == 0:
            return self._idle / self._admitting
        return (self._idle + self._waited(x)) / self._admitting

    def sojourn_tail(self, x: fmpq) -> Scalar:
        if x == 0:
            return fmpq(1)
        in_service = self._idle * decay(self.mu * x) + self._in_service_after_wait(x)
        return self.waiting_tail(x) + in_service / self._admitting

    def sojourn_cdf(self, x: fmpq) -> Scalar:
        if x == 0:
            return fmpq(0)
        gone_after_wait = self._waited(x) - self._in_service_after_wait(x)
        return (gone_after_wait - self._idle * arb(-self.mu * x).expm1()) / self._admitting

    def _waited(self, x: fmpq) -> arb:
        """The weight of those whose wait ends in (0, x]."""
        impatient = -arb(-self.theta * x).expm1() * self.line.admitting
        return impatient + decay(self.theta * x) * self._started_by(x, fmpq(0))

    def _in_service_after_wait(self, x: fmpq) -> arb:
        """The weight of those among them who are in service at time x."""
        return decay(self.mu * x) * self._started_by(x, self.theta - self.mu)

    def _started_by(self, x: fmpq, discount: fmpq) -> Scalar:
        """The weight of those whose turn comes at a time t in (0, x], times exp(-discount t)."""
        if x == 0 or self.line.places == 0:
            return fmpq(0)
        return self.line.rate * replace(self.line, rate=self.line.rate + discount).integral_to(x)

    def _weight(self, i: int) -> Scalar:
        servers = int(self.queue.servers)
        idle = servers - i
        if idle <= 0:
            return self.line.weight(-idle)
        if idle * (self.load.height_bits() + servers.bit_length()) <= EXACT_BITS:
            return fmpz(i + 1).rising(idle) / self.load**idle
        return arb(servers + 1).gamma() / (arb(i + 1).gamma() * arb(self.load) ** idle)

    @cached_property
    def _idle(self) -> Scalar:
        return falling_sum(self.servers, self.load, EXACT_BITS) if self.load else fmpq(1)

    @property
    def _full(self) -> Scalar:
        return self.line.full if self.load else fmpq(0)

    @property
    def _admitting(self) -> Scalar:
        return self._idle + self.line.admitting

    @property
    def _total(self) -> Scalar:
        return self._admitting + self._full

    @property
    def _leaving(self) -> Scalar:
        """The weight of the arrivals who will leave the queue unserved."""
        return (
            _share(self.theta * self.line.queued, self.line.arrival_rate) if self.theta else fmpq(0)
        )


def _share(part: Scalar, whole: Scalar) -> Scalar:
    """A part that is exactly nothing stays exact."""
    return fmpq(0) if part == 0 else part / whole


def _lost_bits(queue: MarkovianQueue) -> int:
    """The powers of the load lose as many bits as their exponents have."""
    return 2 * int(queue.servers).bit_length()


def values_of(name: str) -> Callable[[MarkovianQueue, Sequence[Keys], int], Sequence[Outcome]]:
    """`Quantity.values` for the method of `StationaryLaw` with this name."""

    def values(queue: MarkovianQueue, arguments: Sequence[Keys], digits: int) -> Sequence[Outcome]:
        if name in OF_SINGLE_STATES and queue.servers.denominator != 1:
            raise InputError(NO_STATES)

        def enclose() -> list[Scalar]:
            with working_precision(ctx.prec + _lost_bits(queue)):
                quantity = getattr(StationaryLaw(queue), name)
                return [quantity(**keys) for keys in arguments]

        return certify_all(enclose, digits)

    return values


def waiting_time(queue: MarkovianQueue) -> Delay:
    return _delay(queue, StationaryLaw.waiting_cdf, StationaryLaw.waiting_tail)


def sojourn_time(queue: MarkovianQueue) -> Delay:
    return _delay(queue, StationaryLaw.sojourn_cdf, StationaryLaw.sojourn_tail)


def _delay(queue: MarkovianQueue, *methods: Callable[[StationaryLaw, fmpq], Scalar]) -> Delay:
    # The search for a quantile asks for many times, which share the weights.
    law = at_each_precision(lambda: StationaryLaw(queue))

    def enclose(method: Callable[[StationaryLaw, fmpq], Scalar], x: fmpq) -> Scalar:
        with working_precision(ctx.prec + _lost_bits(queue)):
            return method(law(), x)

    cdf, tail = (partial(enclose, method) for method in methods)
    return Delay(cdf, tail, scale=1 / (queue.service_rate + queue.patience_rate))
