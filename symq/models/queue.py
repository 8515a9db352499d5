"""The keys and quantities that all queues with a waiting room share."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from symq.errors import InputError, quoted
from symq.laws import Law
from symq.models.declaration import Formula, Key, Quantity, Values, integer_from
from symq.syntax.numbers import is_infinity, read_number


class QueueLaws(NamedTuple):
    """A queue as the simulator takes it, from the method `laws` of a model's system."""

    arrival: Law
    service: Law
    servers: int
    buffer: int | None
    patience: Law | None = None


def count_or_inf(least: int, most: int | None = None) -> Callable[[object], float]:
    return lambda raw: math.inf if is_infinity(raw) else integer_from(least, most)(raw)


def _probability(raw: object) -> Fraction:
    if not 0 <= (p := read_number(raw)) <= 1:
        raise InputError(f"{quoted(raw)} is not a probability; give a number from 0 to 1")
    return p


BUFFER = Key("buffer", "waiting places; unlimited if left out", "n", count_or_inf(0), optional=True)
CAPACITY = Key("capacity", "waiting places plus servers", "K", count_or_inf(0), optional=True)
COUNT = Key("i", "number of customers in the system", "i", integer_from(0))
TIME = Key("x", "a time", "x", read_number)
PROBABILITY = Key("p", "a probability, from 0 to 1", "p", _probability, label="probability")
JOB_CLASS = Key(
    "job_class",
    "number of the class, from 1; all classes together if left out",
    "r",
    integer_from(1),
    optional=True,
    label="number of the class",
)

_OF_THE_NUMBER = (
    Quantity(
        "pmf", "time-stationary probability of i customers in the system", "P_i", arguments=(COUNT,)
    ),
    Quantity("mean_number", "mean number in the system", "L"),
    Quantity("mean_queue", "mean number waiting", "L_q"),
    Quantity(
        "mean_wait",
        "mean wait in the queue, per admitted customer",
        "W_q",
        label="mean wait in the queue",
    ),
    Quantity("loss_probability", "fraction of arrivals that are lost", "P_l"),
    Quantity(
        "losses_per_cycle",
        "mean losses between two arrivals to an empty system",
        r"\mathrm{E}\,L_n",
    ),
)
_OF_THE_SERVICE = (
    Quantity("wait_probability", "fraction of admitted customers who have to wait", "P_w"),
    Quantity(
        "mean_sojourn",
        "mean time in the system, per admitted customer",
        r"\mathrm{E}\,T",
        label="mean time in the system",
    ),
    Quantity("utilization", "fraction of the time that one server is busy", "U"),
    Quantity("abandon_probability", "fraction of arrivals who leave the queue unserved", "P_a"),
    Quantity(
        "service_level",
        "fraction of arrivals who are served after a wait of at most x",
        r"\mathrm{SL}(x)",
        arguments=(TIME,),
    ),
)


def _distribution(kind: str, time: str, letter: str) -> tuple[Quantity, ...]:
    rows = (
        ("cdf", f"probability of a {time} of at most x", f"{letter}(x)", TIME),
        ("tail", f"probability of a {time} of more than x", rf"\overline{{{letter}}}(x)", TIME),
        ("quantile", f"p-quantile of the {time}", f"{letter}^{{-1}}(p)", PROBABILITY),
    )
    return tuple(
        Quantity(f"{kind}_{part}", meaning, symbol, arguments=(key,))
        for part, meaning, symbol, key in rows
    )


_QUANTITIES = {
    quantity.name: quantity
    for quantity in (
        *_OF_THE_NUMBER,
        *_OF_THE_SERVICE,
        *_distribution("waiting", "wait in the queue", "W"),
        *_distribution("sojourn", "time in the system", "T"),
    )
}
# Those that follow from the law of the number in the system, and that every queue has.
QUEUE_QUANTITIES = tuple(quantity.name for quantity in _OF_THE_NUMBER)
SERVICE_QUANTITIES = ("wait_probability", "mean_sojourn", "utilization")
# With Poisson arrivals and a server for all who are admitted, these depend on the service law only
# through its mean, as Erlang and Palm showed for the long run.
INSENSITIVE = (
    *(*QUEUE_QUANTITIES, *SERVICE_QUANTITIES, "variance"),
    *("waiting_cdf", "waiting_tail", "waiting_quantile"),
)


def queue_quantity(
    name: str, values: Values | None = None, formula: Formula | None = None
) -> Quantity:
    """The shared declaration of a quantity, with one model's way to compute it."""
    return replace(_QUANTITIES[name], values=values, formula=formula)


def chosen_classes(job_class: int | None, count: int) -> range:
    """The indices, from 0, of the classes that `job_class` stands for among `count` of them."""
    if job_class is not None and job_class > count:
        raise InputError(f"there is no class {job_class}; give a job_class from 1 to {count}")
    return range(count) if job_class is None else range(job_class - 1, job_class)


def check_one_limit(buffer: object, capacity: object) -> None:
    if buffer is not None and capacity is not None:
        raise InputError(
            "both buffer and capacity are given; give one (capacity = buffer + servers)"
        )


def waiting_places(buffer: float | None, capacity: float | None, servers: int) -> int | None:
    """The number of waiting places, or None if there is no limit."""
    check_one_limit(buffer, capacity)
    if capacity is not None and capacity < servers:
        raise InputError(f"capacity counts the servers too; give {servers} or more, or use buffer")
    places = buffer if capacity is None else capacity - servers
    return None if places is None or places == math.inf else int(places)
