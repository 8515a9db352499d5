"""One server, with phase-type times between arrivals and phase-type service times."""

from dataclasses import replace
from functools import partial
from operator import attrgetter

from symq.laws import read_law
from symq.models.declaration import Key, Model, Quantity, integer_from
from symq.models.law import with_guarantee_of
from symq.models.phph1.system import build_queue
from symq.models.phph1.values import VALUES
from symq.models.phph1.waiting import delay
from symq.models.queue import BUFFER, CAPACITY, COUNT, queue_quantity
from symq.models.waiting import delay_quantities

# Each bit of the number costs a level of recursion.
_COUNT = replace(COUNT, read=integer_from(0, 10**30))


def _quantity(name: str) -> Quantity:
    quantity = queue_quantity(name, VALUES[name])
    return replace(quantity, arguments=(_COUNT,)) if quantity.arguments else quantity


_QUANTITIES = (
    *map(_quantity, VALUES),
    *delay_quantities("waiting", partial(delay, with_service=False)),
    *delay_quantities("sojourn", partial(delay, with_service=True)),
)

MODEL = Model(
    name="PH/PH/1",
    summary="one server, with phase-type times between arrivals and phase-type service times",
    parameters=(
        Key("arrival", "phase-type law of the time between arrivals", "A", read_law),
        Key("service", "phase-type law of the service time", "B", read_law),
        BUFFER,
        CAPACITY,
    ),
    build=build_queue,
    quantities=tuple(with_guarantee_of(attrgetter("arrival", "service"), q) for q in _QUANTITIES),
    conventions=(
        "Fit a law that is not phase-type first: coxian2(law) or erlang_mixture(law).",
        "A lost arrival starts the next time between arrivals, as an admitted one does.",
        "With no limit on the buffer, the mean service time must be below the mean time between "
        "arrivals.",
    ),
    example=(
        'symq eval PH/PH/1 mean_queue arrival="coxian2(gamma(1.5, 1.6))" '
        'service="erlang_mixture(lognormal(-0.9, 0.9))"'
    ),
    simulator="symq.simulation.queues",
)
