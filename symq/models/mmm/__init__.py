"""The M/M/m queue with a finite or an unlimited buffer: Erlang's formulas and their kin."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from symq.errors import InputError
from symq.models.declaration import (
    Key,
    Keys,
    Model,
    Quantity,
    integer_from,
    nonnegative_number,
    positive_number,
)
from symq.models.mmm.system import MAX_PLACES, MAX_SERVERS, build_queue
from symq.models.mmm.values import values_of
from symq.models.queue import BUFFER, CAPACITY, COUNT, QUEUE_QUANTITIES, queue_quantity

if TYPE_CHECKING:
    from symq.printing.closed_form import ClosedForm

__all__ = ["MODEL"]


def _formula_of(name: str) -> "Callable[[Keys], ClosedForm]":
    def formula(keys: Keys) -> "ClosedForm":
        from symq.models.mmm.formulas import closed_form

        return closed_form(MODEL, name, keys)

    return formula


def _read_count(raw: object) -> int:
    count: int = COUNT.read(raw)
    if count > MAX_PLACES:
        raise InputError("the number is above 1e100; give a smaller one")
    return count


def _queue_quantity(name: str) -> Quantity:
    quantity = queue_quantity(name, values_of(name), _formula_of(name))
    return replace(
        quantity, arguments=tuple(replace(i, read=_read_count) for i in quantity.arguments)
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
        Key("servers", "number of servers", "m", integer_from(1, MAX_SERVERS)),
        BUFFER,
        CAPACITY,
    ),
    build=build_queue,
    quantities=(
        *map(_queue_quantity, QUEUE_QUANTITIES),
        Quantity(
            "wait_probability",
            "fraction of admitted customers who have to wait",
            "P_w",
            values_of("wait_probability"),
            _formula_of("wait_probability"),
        ),
    ),
    conventions=(
        "load is arrival_rate / service_rate, not divided by the number of servers.",
        "With no buffer limit the load must be below the number of servers.",
        "loss_probability with buffer=0 is Erlang B; wait_probability with no limit is Erlang C.",
        "In a formula a buffer that is left out stays a symbol; write buffer=inf for no limit.",
    ),
    example="symq eval M/M/m loss_probability load=4.06 servers=2 buffer=5",
)
