"""The parameters of an M/M/m queue, checked against one another."""

import math
from dataclasses import dataclass
from fractions import Fraction

from symq.errors import InputError, quoted
from symq.laws import Exponential
from symq.models.queue import QueueLaws, waiting_places
from symq.syntax.numbers import read_number

MAX_SERVERS = 10**18
MAX_PLACES = 10**100
OVERLOAD = (
    "the load is not below the number of servers, so a queue with no buffer limit grows for "
    "ever; lower the load, add servers or give a finite buffer"
)
NEEDS_WHOLE_SERVERS = (
    "servers may be fractional only in Erlang B (buffer=0) and Erlang C (buffer=inf and no "
    "patience_rate); give a whole number"
)
# These speak of single states, which the continuation to fractional servers does not have.
OF_SINGLE_STATES = ("pmf", "losses_per_cycle")
NO_STATES = "with fractional servers the queue has no single states; give a whole number of servers"


@dataclass(frozen=True)
class MarkovianQueue:
    arrival_rate: Fraction
    service_rate: Fraction
    servers: int | Fraction  # a Fraction only if it is not whole
    buffer: int | None  # waiting places; None if there is no limit
    patience_rate: Fraction = Fraction(0)  # at which one waiting customer leaves

    @property
    def load(self) -> Fraction:
        return self.arrival_rate / self.service_rate

    @property
    def is_stable(self) -> bool:
        return self.buffer is not None or self.patience_rate > 0 or self.load < self.servers

    def laws(self) -> QueueLaws:
        if not self.is_stable:
            raise InputError(OVERLOAD)
        if self.servers.denominator != 1:
            raise InputError(
                "fractional servers cannot be simulated; give a whole number, or use eval"
            )
        if self.arrival_rate == 0:
            raise InputError("no customer ever arrives; give a positive rate")
        arrival, service = Exponential(self.arrival_rate), Exponential(self.service_rate)
        patience = Exponential(self.patience_rate) if self.patience_rate else None
        return QueueLaws(arrival, service, int(self.servers), self.buffer, patience)


def read_servers(raw: object) -> int | Fraction:
    if not 0 < (servers := read_number(raw)) <= MAX_SERVERS:
        raise InputError(f"{quoted(raw)} is out of range; give a number above 0 and up to 1e18")
    return servers.numerator if servers.denominator == 1 else servers


def build_queue(
    load: Fraction | None,
    arrival_rate: Fraction | None,
    service_rate: Fraction,
    servers: int | Fraction,
    buffer: float | None,
    capacity: float | None,
    patience_rate: Fraction | None,
) -> MarkovianQueue:
    check_one_rate(load, arrival_rate)
    if load is not None:
        arrival_rate = load * service_rate
    if arrival_rate is None:
        raise InputError("load is missing; add load=... (in erlangs) or arrival_rate=...")
    if servers.denominator != 1:
        is_unlimited = {buffer, capacity} <= {None, math.inf}
        if buffer != 0 and (patience_rate or not is_unlimited):
            raise InputError(NEEDS_WHOLE_SERVERS)
    places = waiting_places(buffer, capacity, int(servers))
    if places is not None and places > MAX_PLACES:
        raise InputError("the buffer has more than 1e100 places; give fewer, or buffer=inf")
    return MarkovianQueue(arrival_rate, service_rate, servers, places, patience_rate or Fraction(0))


def check_one_rate(load: object, arrival_rate: object) -> None:
    if load is not None and arrival_rate is not None:
        raise InputError(
            "both load and arrival_rate are given; give one (load = arrival_rate / service_rate)"
        )
