"""The queue quantities, as ratios over a cycle that starts at an arrival to an empty system."""

from collections.abc import Callable, Sequence
from functools import cached_property

from flint import arb_mat, ctx, fmpq, fmpq_mat

from symq.models.declaration import Keys, Outcome
from symq.models.phph1.levels import CUSTOMER_TIME, LOSSES, TIME, Levels
from symq.models.phph1.system import PhaseTypeQueue
from symq.models.queue import QUEUE_QUANTITIES, SERVICE_QUANTITIES
from symq.numeric.precision import Scalar, certify_all, working_precision
from symq.numeric.scalars import all_exact
from symq.numeric.stochastic import JOINING_BITS
from symq.progress import report_progress

# Of the exact numbers' bits, times the entries of a matrix, times the values asked for.
MAX_EXACT_COST = 300_000


class Cycle:
    """The queue at the working precision."""

    def __init__(self, queue: PhaseTypeQueue, wanted: int) -> None:
        self._queue, self._wanted = queue, wanted
        self._capacity = None if queue.buffer is None else queue.buffer + 1

    def pmf(self, i: int) -> Scalar:
        if self._capacity is not None and i > self._capacity:
            return fmpq(0)
        if i > 0:
            return self.levels.time_in(i) / self._length
        if self._capacity is None:
            return 1 - self._queue.load()
        return self.levels.idle_period / self._length

    def mean_number(self) -> Scalar:
        return (self._waiting + self._busy) / self._length

    def mean_queue(self) -> Scalar:
        return self._waiting / self._length if self._queue.buffer != 0 else fmpq(0)

    def mean_wait(self) -> Scalar:
        return self._waiting / self._admitted if self._queue.buffer != 0 else fmpq(0)

    def loss_probability(self) -> Scalar:
        losses = self.losses_per_cycle()
        return fmpq(0) if self._capacity is None else losses / (losses + self._admitted)

    def losses_per_cycle(self) -> Scalar:
        return fmpq(0) if self._capacity is None else self.levels.busy_period[LOSSES]

    def wait_probability(self) -> Scalar:
        """All who are admitted in a cycle wait, except the first."""
        return 1 - 1 / self._admitted if self._queue.buffer != 0 else fmpq(0)

    def mean_sojourn(self) -> Scalar:
        return self.mean_wait() + self._queue.service.mean()

    def utilization(self) -> Scalar:
        return self._queue.load() if self._capacity is None else self._busy / self._length

    @property
    def _busy(self) -> Scalar:
        return self.levels.busy_period[TIME]

    @property
    def _waiting(self) -> Scalar:
        return self.levels.busy_period[CUSTOMER_TIME]

    @property
    def _length(self) -> Scalar:
        return self._busy + self.levels.idle_period

    @property
    def _admitted(self) -> Scalar:
        return self._busy / self._queue.service.mean()  # by Wald's identity

    @cached_property
    def levels(self) -> Levels:
        forms = self._queue.phases()
        m, n = (len(form.alpha) for form in forms)
        numbers = [number for alpha, rates in forms for row in (alpha, *rates) for number in row]
        exact = self._capacity is not None and all_exact(numbers)
        if self._capacity is not None and exact:
            bits = self._capacity * m * n * max(number.height_bits() for number in numbers)
            exact = bits * (m + n) ** 2 * self._wanted <= MAX_EXACT_COST
        return Levels(*forms, self._capacity, fmpq_mat if exact else arb_mat)


def _values(name: str) -> Callable[[PhaseTypeQueue, Sequence[Keys], int], Sequence[Outcome]]:
    def values(queue: PhaseTypeQueue, arguments: Sequence[Keys], digits: int) -> Sequence[Outcome]:
        def enclose() -> list[Scalar]:
            quantity = getattr(Cycle(queue, len(arguments)), name)
            found: list[Scalar] = []
            with working_precision(ctx.prec + JOINING_BITS):
                for keys in arguments:
                    report_progress(name, len(found), len(arguments))
                    found.append(quantity(**keys))
            return found

        return certify_all(enclose, digits)

    return values


VALUES = {name: _values(name) for name in (*QUEUE_QUANTITIES, *SERVICE_QUANTITIES)}
