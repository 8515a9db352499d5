"""A single server with Poisson arrivals."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from symq.errors import InputError, PrecisionError, quoted
from symq.laws import Exponential, Law
from symq.models.queue import QueueLaws, waiting_places
from symq.numeric.precision import Scalar, certify, rational

LOWER_THE_LOAD = "so the queue is unstable; lower the load"
REMEDY_FOR_OVERLOAD = f"{LOWER_THE_LOAD}, or limit it with buffer=..."


@dataclass(frozen=True)
class SingleServerQueue:
    arrival_rate: Fraction
    service: Law
    buffer: int | None  # None if there is no limit

    @property
    def rate(self) -> fmpq:
        return rational(self.arrival_rate)

    def laws(self) -> QueueLaws:
        return QueueLaws(Exponential(self.arrival_rate), self.service, 1, self.buffer)

    def load(self) -> Scalar:
        """The arrival rate times the mean service time, which must be finite."""
        return self.rate * self.service.mean()

    def cancelled_bits(self, x: fmpq) -> int:
        """Those lost in s - rate + rate beta(s), which is near s (1 - load) at a small s = 1/x."""
        heavy_traffic = int(1 / certify(lambda: 1 - self.load(), 1).mpf).bit_length()
        return int((1 + self.rate * x).ceil().bit_length()) + heavy_traffic

    def require_stable(self, remedy: str = REMEDY_FOR_OVERLOAD) -> None:
        if self.buffer is not None:
            return
        if not self.service.has_moment(1):
            raise InputError(f"{quoted(self.service)} has an infinite mean, {remedy}")
        if not self._is_underloaded():
            load = certify(self.load, 6)
            raise InputError(f"the load is {load}, not below 1, {remedy}")

    def _is_underloaded(self) -> bool:
        if self.service.guarantee == "certified":
            return bool(certify(lambda: 1 - self.load(), 1).mpf > 0)
        # Quadrature cannot show that a load is exactly 1, so one that is 1 to 100 digits counts.
        with suppress(PrecisionError):
            return bool(certify(lambda: 1 - self.load(), 1, max_bits=340).mpf > 0)
        self.load()  # if it is the mean that is out of reach, say so
        return False


def build_queue(
    arrival_rate: Fraction, service: Law, buffer: float | None, capacity: float | None
) -> SingleServerQueue:
    return SingleServerQueue(arrival_rate, service, waiting_places(buffer, capacity, servers=1))


def require_no_limit(buffer: object, quantity: str) -> None:
    if buffer is not None:
        raise InputError(f"{quantity} is known only with no buffer limit; leave out the limit")
