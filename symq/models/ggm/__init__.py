"""G/G/m: any laws, servers and buffer. A case with an exact method has reference values."""

from dataclasses import replace
from functools import partial
from operator import attrgetter

from symq.laws import read_law
from symq.models.declaration import (
    Key,
    Model,
    Quantity,
    integer_from,
    lazy_formula,
    nonnegative_number,
)
from symq.models.ggm.system import GeneralQueue, build_queue
from symq.models.ggm.values import TIMES, values
from symq.models.law import with_guarantee_of
from symq.models.queue import BUFFER, CAPACITY, QUEUE_QUANTITIES, SERVICE_QUANTITIES, queue_quantity

__all__ = ["MODEL", "GeneralQueue"]

_X = Key("x", "time", "x", nonnegative_number)
_Y = Key("y", "time", "y", nonnegative_number)
_MEANS = ("mean_number", "mean_queue", "mean_wait")
_WITH_FORMULAS = (*_MEANS, *SERVICE_QUANTITIES, "waiting_cdf", "waiting_tail")
_QUANTITIES = (
    *map(queue_quantity, (*QUEUE_QUANTITIES, *SERVICE_QUANTITIES, *TIMES)),
    Quantity(
        "start_interval_cdf",
        "probability that the time between two starts of service is at most x",
        "A(x)",
        arguments=(_X,),
    ),
    Quantity(
        "start_interval_joint_cdf",
        "probability that two neighbouring start intervals are at most x and y",
        "A(x, y)",
        arguments=(_X, _Y),
    ),
    Quantity("start_interval_correlation", "correlation of two neighbouring start intervals", "r"),
)


_formula = partial(lazy_formula, "symq.models.ggm.formulas:closed_form")


def _solved(quantity: Quantity) -> Quantity:
    formula = _formula(quantity.name) if quantity.name in _WITH_FORMULAS else None
    solved = replace(quantity, values=partial(values, quantity.name), formula=formula)
    return with_guarantee_of(attrgetter("arrival", "service"), solved)


MODEL = Model(
    name="G/G/m",
    summary="Any interarrival and service laws, m servers, first come first served",
    parameters=(
        Key("arrival", "law of the time between arrivals", "A", read_law),
        Key("service", "law of the service time", "B", read_law),
        Key("servers", "number of servers", "m", integer_from(1), default=1),
        BUFFER,
        CAPACITY,
    ),
    build=build_queue,
    quantities=tuple(map(_solved, _QUANTITIES)),
    conventions=(
        "eval serves the cases of M/M/m, M/G/1 and PH/PH/1, and with no buffer limit GI/M/m, "
        "M/D/m, and the means and chance of waiting of GI/G/1. It serves those and the pmf of "
        "PH/PH/m with any buffer. For other cases use simulate.",
        "A departure at the very time of an arrival comes first.",
        "With no buffer limit the load must be below the number of servers.",
        "The start intervals are for one server and no buffer limit.",
        "Formulas are for one server and no buffer limit, with one of the two laws exponential.",
    ),
    example="symq eval G/G/m mean_wait 'arrival=gamma(1.5, 4)' 'service=exponential(1)' servers=3",
    simulator="symq.simulation.queues",
    proofs="symq.models.ggm.proofs",
)
