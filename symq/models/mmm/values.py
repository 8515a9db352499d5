"""M/M/m values, from the weights of the states relative to the state with m customers.

With load rho and delta = rho / m, state i has weight m! / (i! rho^(m - i)) up to m, and
state m + k has weight delta^k. The cost does not grow with the buffer, and hardly with m.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import arb, ctx, fmpq, fmpz

from symq.models.declaration import Keys, Outcome
from symq.models.mmm.system import MarkovianQueue
from symq.numeric.precision import Scalar, certify_all, rational, working_precision
from symq.numeric.series import falling_sum, geometric_sums

# Above this size rationals give way to balls.
EXACT_BITS = 60_000


class StationaryLaw:
    """The number in a queue with a positive load: exact where that is cheap, or else in balls."""

    def __init__(self, queue: MarkovianQueue) -> None:
        self.queue = queue
        self.load = rational(queue.load)
        self.ratio = self.load / queue.servers

    def pmf(self, i: int) -> Scalar:
        if self.queue.buffer is not None and i > self.queue.servers + self.queue.buffer:
            return fmpq(0)
        return self._weight(i) / self._total

    def loss_probability(self) -> Scalar:
        return fmpq(0) if self.queue.buffer is None else self._full / self._total

    def losses_per_cycle(self) -> Scalar:
        return fmpq(0) if self.queue.buffer is None else self._full / self._weight(0)

    def mean_queue(self) -> Scalar:
        return fmpq(0) if self.queue.buffer == 0 else self._queued / self._total

    def mean_number(self) -> Scalar:
        return (self._queued + self.load * self._admitting) / self._total

    def mean_wait(self) -> Scalar:
        if self.queue.buffer == 0:
            return fmpq(0)
        return self._queued / (self._admitting * rational(self.queue.arrival_rate))

    def wait_probability(self) -> Scalar:
        return fmpq(0) if self.queue.buffer == 0 else self._waiting_room[0] / self._admitting

    def _weight(self, i: int) -> Scalar:
        idle = self.queue.servers - i
        if idle <= 0:
            return _power(self.ratio, -idle)
        if idle * (self.load.height_bits() + self.queue.servers.bit_length()) <= EXACT_BITS:
            return fmpz(i + 1).rising(idle) / self.load**idle
        return arb(self.queue.servers + 1).gamma() / (arb(i + 1).gamma() * arb(self.load) ** idle)

    @cached_property
    def _full(self) -> Scalar:
        return fmpq(0) if self.queue.buffer is None else _power(self.ratio, self.queue.buffer)

    @cached_property
    def _waiting_room(self) -> tuple[Scalar, Scalar]:
        """The sums of delta^k and of k delta^k over the states m + k that admit an arrival."""
        return geometric_sums(self.ratio, self.queue.buffer, EXACT_BITS)

    @cached_property
    def _admitting(self) -> Scalar:
        return falling_sum(self.queue.servers, self.load, EXACT_BITS) + self._waiting_room[0]

    @cached_property
    def _total(self) -> Scalar:
        return self._admitting + self._full

    @cached_property
    def _queued(self) -> Scalar:
        return self._waiting_room[1] + (self.queue.buffer or 0) * self._full


def _power(base: fmpq, exponent: int) -> Scalar:
    if base == 1 or exponent == 0:
        return fmpq(1)
    exact = exponent * base.height_bits() <= EXACT_BITS
    return (base if exact else arb(base)) ** exponent


def values_of(name: str) -> Callable[[MarkovianQueue, Sequence[Keys], int], Sequence[Outcome]]:
    """`Quantity.values` for the method of `StationaryLaw` with this name."""

    def values(queue: MarkovianQueue, arguments: Sequence[Keys], digits: int) -> Sequence[Outcome]:
        largest = max(keys.get("i", 0) for keys in arguments)
        # A power loses as many bits as its exponent has.
        lost_bits = 2 * (queue.servers + (queue.buffer or largest)).bit_length()

        def enclose() -> list[Scalar]:
            if queue.load == 0:
                return [fmpq(1 if keys.get("i") == 0 else 0) for keys in arguments]
            with working_precision(ctx.prec + lost_bits):
                quantity = getattr(StationaryLaw(queue), name)
                return [quantity(**keys) for keys in arguments]

        return certify_all(enclose, digits)

    return values
