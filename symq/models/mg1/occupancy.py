"""The number in the system, and the means and losses that follow from it.

Let q_j be the mean number of departures in a cycle that leave j customers behind. It is the same
for every buffer that allows j, and the balance of crossings between j and j + 1 gives it without
a subtraction. With Q the sum of the q_j, a cycle has 1 + load * Q arrivals, and Q are admitted.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from flint import fmpq

from symq.errors import InputError
from symq.laws.arrivals import ArrivalCounts, arrival_counts, exact_if_small
from symq.models.declaration import Keys, Outcome
from symq.models.mg1.system import SingleServerQueue
from symq.numeric.precision import (
    Scalar,
    certify,
    certify_all,
    exact_value,
    infinite_value,
)
from symq.numeric.renewal import renewal_sequence
from symq.numeric.value import Value

MAX_COUNT = 100_000

_MEANS_AT_INFINITE_LOAD: dict[str, Callable[[int], int | None]] = {
    "mean_number": lambda buffer: buffer + 1,
    "mean_queue": lambda buffer: buffer,
    "mean_wait": lambda buffer: None if buffer else 0,
    "loss_probability": lambda buffer: 1,
    "losses_per_cycle": lambda buffer: None,
}


@dataclass(frozen=True)
class Cycle:
    """Mean counts between two arrivals to an empty system with a finite buffer."""

    departures: list[Scalar]  # q_0, ..., q_buffer
    losses: Scalar

    def pmf(self) -> list[Scalar]:
        """Arrivals see time averages, and as many find j as departures leave j."""
        found = [*self.departures, self.losses]
        arrivals = sum(found)
        return [count / arrivals for count in found]


def pmf(queue: SingleServerQueue, arguments: Sequence[Keys], digits: int) -> list[Outcome]:
    queue.require_stable()
    counts = [keys["i"] for keys in arguments]
    if queue.service.is_instant():
        return [exact_value(int(i == 0), digits) for i in counts]
    if queue.buffer is None:
        return _up_to_limit(counts, lambda last: _unlimited_pmf(queue, last), digits)
    if not queue.service.has_moment(1):
        return [exact_value(int(i == queue.buffer + 1), digits) for i in counts]

    def enclose() -> list[Scalar]:
        masses = _cycle(queue).pmf()
        return [masses[i] if i < len(masses) else fmpq(0) for i in counts]

    return list(certify_all(enclose, digits))


def arrivals_per_service(
    queue: SingleServerQueue, arguments: Sequence[Keys], digits: int
) -> list[Outcome]:
    def masses(last: int) -> list[Scalar]:
        rate = exact_if_small(queue.service, queue.rate, last + 1)
        return queue.service.arrival_masses(rate, last + 1)

    return _up_to_limit([keys["i"] for keys in arguments], masses, digits)


def mean(quantity: str, queue: SingleServerQueue, digits: int) -> Value:
    """One of the queue quantities other than `pmf`."""
    queue.require_stable()
    if queue.service.is_instant():
        return exact_value(0, digits)
    if queue.buffer is None:
        if quantity in ("loss_probability", "losses_per_cycle"):
            return exact_value(0, digits)
        if not queue.service.has_moment(2):
            return infinite_value(digits)
        return certify(lambda: _unlimited_means(queue)[quantity], digits)
    if not queue.service.has_moment(1):
        limit = _MEANS_AT_INFINITE_LOAD[quantity](queue.buffer)
        return infinite_value(digits) if limit is None else exact_value(limit, digits)
    if quantity == "losses_per_cycle" and queue.load() == 1:
        return exact_value(1, digits)
    return certify(lambda: _limited_means(queue)[quantity], digits)


def of_the_service(quantity: str, queue: SingleServerQueue, digits: int) -> Value:
    """The chance of waiting, the mean sojourn or the utilization."""
    queue.require_stable()
    law, buffer = queue.service, queue.buffer
    if law.is_instant():
        return exact_value(0, digits)
    if quantity == "mean_sojourn":
        if not law.has_moment(2 if buffer is None else 1):
            return infinite_value(digits)
        means = _unlimited_means if buffer is None else _limited_means
        return certify(lambda: means(queue)["mean_wait"] + law.mean(), digits)
    if quantity == "wait_probability" or buffer is None:
        return certify(lambda: 1 - no_wait(queue), digits)
    if not law.has_moment(1):
        return exact_value(1, digits)
    return certify(lambda: 1 / (1 + no_wait(queue) / queue.load()), digits)


def no_wait(queue: SingleServerQueue) -> Scalar:
    """The fraction of the admitted customers who do not wait, which is the first of each cycle."""
    if queue.buffer is None:
        return 1 - queue.load()
    return 1 / sum(departures_up_to(queue, queue.buffer))


def departures_up_to(queue: SingleServerQueue, last: int) -> list[Scalar]:
    """q_0, ..., q_last."""
    _require_moderate(last)
    return _departures(arrival_counts(queue.service, queue.rate, last - 1)) if last else [fmpq(1)]


def _require_moderate(buffer: int) -> None:
    if buffer > MAX_COUNT:
        raise InputError(f"buffer is above {MAX_COUNT:,}; give a smaller one, or buffer=inf")


def _up_to_limit(
    counts: list[int], masses_up_to: Callable[[int], list[Scalar]], digits: int
) -> list[Outcome]:
    allowed = [i for i in counts if i <= MAX_COUNT]

    def enclose() -> list[Scalar]:
        masses = masses_up_to(max(allowed, default=0))
        return [masses[i] for i in allowed]

    values = dict(zip(allowed, certify_all(enclose, digits), strict=True))
    refusal = InputError(f"i is above {MAX_COUNT:,}; give a smaller one")
    return [values.get(i, refusal) for i in counts]


def _unlimited_pmf(queue: SingleServerQueue, last: int) -> list[Scalar]:
    idle = 1 - queue.load()
    return [idle * q for q in departures_up_to(queue, last)]


def _unlimited_means(queue: SingleServerQueue) -> dict[str, Scalar]:
    wait = queue.rate * queue.service.moment(2) / (2 * (1 - queue.load()))
    waiting = queue.rate * wait
    return {"mean_wait": wait, "mean_queue": waiting, "mean_number": waiting + queue.load()}


def _limited_means(queue: SingleServerQueue) -> dict[str, Scalar]:
    cycle = _cycle(queue)
    masses = cycle.pmf()
    waiting = sum((i * mass for i, mass in enumerate(masses[2:], 1)), fmpq(0))
    return {
        "mean_number": waiting + sum(masses[1:]),
        "mean_queue": waiting,
        "mean_wait": waiting / (queue.rate * sum(masses[:-1])) if queue.buffer else waiting,
        "loss_probability": masses[-1],
        "losses_per_cycle": cycle.losses,
    }


def _cycle(queue: SingleServerQueue) -> Cycle:
    if not queue.buffer:
        return Cycle([fmpq(1)], queue.load())
    _require_moderate(queue.buffer)
    counts = arrival_counts(queue.service, queue.rate, queue.buffer)
    departures = _departures(counts)[:-1]
    assert counts.excesses is not None
    # A service that starts with j customers present has room for buffer + 1 - j more.
    rooms = [queue.buffer, *range(queue.buffer, 0, -1)]
    losses = sum(q * counts.excesses[room] for q, room in zip(departures, rooms, strict=True))
    return Cycle(departures, losses)


def _departures(counts: ArrivalCounts) -> list[Scalar]:
    """q_0, ..., q_(last + 1). From q_2 on they are a renewal sequence."""
    none = counts.masses[0]
    renewals = renewal_sequence([tail / none for tail in counts.tails[1:]])
    return [fmpq(1), counts.tails[0] / none, *(term / none for term in renewals[1:])]
