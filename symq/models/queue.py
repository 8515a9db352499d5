"""The keys and quantities that all queues with a waiting room share."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from symq.errors import InputError
from symq.models.declaration import Key, Keys, Outcome, Quantity, integer_from
from symq.syntax.numbers import is_infinity

if TYPE_CHECKING:
    from symq.printing.closed_form import ClosedForm


def _places(raw: object) -> float:
    return math.inf if is_infinity(raw) else integer_from(0)(raw)


BUFFER = Key(
    "buffer",
    "waiting places; unlimited if left out",
    "n",
    _places,
    optional=True,
    label="waiting places",
)
CAPACITY = Key("capacity", "waiting places plus servers", "K", _places, optional=True)
COUNT = Key("i", "number of customers in the system", "i", integer_from(0))

_QUANTITIES = {
    "pmf": ("time-stationary probability of i customers in the system", "P_i"),
    "mean_number": ("mean number in the system", "L"),
    "mean_queue": ("mean number waiting", "L_q"),
    "mean_wait": ("mean wait in the queue, per admitted customer", "W_q"),
    "loss_probability": ("fraction of arrivals that are lost", "P_l"),
    "losses_per_cycle": (
        "mean losses between two arrivals to an empty system",
        r"\mathrm{E}\,L_n",
    ),
}
_LABELS = {"mean_wait": "mean wait in the queue"}
QUEUE_QUANTITIES = tuple(_QUANTITIES)


def queue_quantity(
    name: str,
    values: Callable[[Any, Sequence[Keys], int], Iterable[Outcome]] | None = None,
    formula: "Callable[[Keys], ClosedForm] | None" = None,
) -> Quantity:
    meaning, symbol = _QUANTITIES[name]
    arguments = (COUNT,) if name == "pmf" else ()
    return Quantity(name, meaning, symbol, values, formula, arguments, _LABELS.get(name, ""))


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
