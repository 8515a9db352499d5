"""The M/M/m queue with a finite or an unlimited buffer: Erlang B, C and A, and their kin."""

from dataclasses import replace
from functools import partial

from symq.errors import InputError
from symq.models.declaration import (
    Key,
    Model,
    Quantity,
    lazy_formula,
    nonnegative_number,
    positive_number,
)
from symq.models.mmm.system import MAX_PLACES, build_queue, read_servers
from symq.models.mmm.transient import with_time
from symq.models.mmm.values import sojourn_time, values_of, waiting_time
from symq.models.queue import BUFFER, CAPACITY, COUNT, QUEUE_QUANTITIES, queue_quantity
from symq.models.waiting import delay_quantities

__all__ = ["MODEL"]


_formula = partial(lazy_formula, "symq.models.mmm.formulas:closed_form")


def _read_count(raw: object) -> int:
    count: int = COUNT.read(raw)
    if count > MAX_PLACES:
        raise InputError("the number is above 1e100; give a smaller one")
    return count


def _queue_quantity(name: str) -> Quantity:
    quantity = queue_quantity(name, values_of(name), _formula(name))
    if name == "pmf":
        return replace(quantity, arguments=(replace(COUNT, read=_read_count),))
    return quantity


_IN_THE_LONG_RUN = (
    *map(_queue_quantity, (*QUEUE_QUANTITIES, "wait_probability", "mean_sojourn", "utilization")),
    *map(_queue_quantity, ("abandon_probability", "service_level")),
    *delay_quantities("waiting", waiting_time, _formula),
    *delay_quantities("sojourn", sojourn_time, _formula),
)

MODEL = Model(
    name="M/M/m",
    summary="Poisson arrivals, exponential service, m servers, a finite or unlimited buffer",
    parameters=(
        Key("load", "offered load in erlangs", r"\rho", nonnegative_number, optional=True),
        Key(
            "arrival_rate",
            "arrivals per unit of time, in place of load",
            r"\lambda",
            nonnegative_number,
            optional=True,
            label="arrivals per unit of time",
        ),
        Key("service_rate", "service rate of one server", r"\mu", positive_number, default=1),
        Key("servers", "number of servers", "m", read_servers),
        BUFFER,
        CAPACITY,
        Key(
            "patience_rate",
            "rate at which one waiting customer leaves; nobody does if left out or 0",
            r"\theta",
            nonnegative_number,
            optional=True,
        ),
    ),
    build=build_queue,
    quantities=tuple(map(with_time, _IN_THE_LONG_RUN)),
    conventions=(
        "load is arrival_rate / service_rate, not divided by the number of servers.",
        "With no buffer limit and no patience_rate the load must be below the number of servers.",
        "loss_probability with buffer=0 is Erlang B; wait_probability with no limit is Erlang C.",
        "servers may be fractional in those two, continued by the incomplete gamma function.",
        "patience_rate gives Erlang A. A wait then ends with service or with leaving.",
        "Service is first come, first served. Waits and sojourns are per admitted customer.",
        "With t the queue starts empty and may have any load; a customer is one who arrives at t.",
        "In a formula a buffer that is left out stays a symbol; write buffer=inf for no limit.",
    ),
    example="symq eval M/M/m loss_probability load=4.06 servers=2 buffer=5",
    simulator="symq.simulation.queues",
    proofs="symq.models.mmm.proofs",
)
