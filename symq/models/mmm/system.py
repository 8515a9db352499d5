"""The parameters of an M/M/m queue, checked against one another."""

from dataclasses import dataclass
from fractions import Fraction

from symq.errors import InputError
from symq.models.queue import waiting_places

MAX_SERVERS = 10**18
MAX_PLACES = 10**100
OVERLOAD = (
    "the load is not below the number of servers, so a queue with no buffer limit grows for "
    "ever; lower the load, add servers or give a finite buffer"
)


@dataclass(frozen=True)
class MarkovianQueue:
    arrival_rate: Fraction
    service_rate: Fraction
    servers: int
    buffer: int | None  # waiting places; None if there is no limit
    patience_rate: Fraction = Fraction(0)  # at which one waiting customer leaves

    @property
    def load(self) -> Fraction:
        return self.arrival_rate / self.service_rate


def build_queue(
    load: Fraction | None,
    arrival_rate: Fraction | None,
    service_rate: Fraction,
    servers: int,
    buffer: float | None,
    capacity: float | None,
) -> MarkovianQueue:
    check_one_rate(load, arrival_rate)
    if load is not None:
        arrival_rate = load * service_rate
    if arrival_rate is None:
        raise InputError("load is missing; add load=... (in erlangs) or arrival_rate=...")
    places = waiting_places(buffer, capacity, servers)
    if places is not None and places > MAX_PLACES:
        raise InputError("the buffer has more than 1e100 places; give fewer, or buffer=inf")
    queue = MarkovianQueue(arrival_rate, service_rate, servers, places)
    if places is None and queue.load >= servers:
        raise InputError(OVERLOAD)
    return queue


def check_one_rate(load: object, arrival_rate: object) -> None:
    if load is not None and arrival_rate is not None:
        raise InputError(
            "both load and arrival_rate are given; give one (load = arrival_rate / service_rate)"
        )
