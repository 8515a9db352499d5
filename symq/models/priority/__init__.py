"""One server and classes with priorities, with or without preemption."""

from dataclasses import replace
from functools import partial
from typing import Any

from flint import fmpq

from symq.errors import InputError, SymqError, quoted
from symq.laws import read_law
from symq.models import mg1
from symq.models.declaration import (
    Key,
    Model,
    Quantity,
    integer_from,
    lazy_formula,
    list_of,
    one_at_a_time,
    positive_number,
)
from symq.models.evaluation import require_values
from symq.models.law import with_guarantee_of
from symq.models.mg1.system import SingleServerQueue
from symq.models.priority import expansions
from symq.models.priority.system import JobClass, PriorityQueue, build_queue
from symq.models.priority.times import Time
from symq.models.queue import JOB_CLASS, queue_quantity
from symq.numeric.precision import Scalar, certify, infinite_value, to_fraction
from symq.numeric.value import Value

MAX_COUNT = 500
MEANS = ("mean_number", "mean_queue", "mean_wait", "mean_sojourn")
_LAWS = [
    f"{time}_{part}" for time in ("waiting", "sojourn") for part in ("cdf", "tail", "quantile")
]
_ORDER = Key("k", "order of the moment", "k", integer_from(1, 100))


def read_flag(raw: object) -> bool:
    if (word := str(raw).strip().casefold()) not in ("true", "false", "yes", "no", "1", "0"):
        raise InputError(f"expected true or false, found {quoted(raw)}")
    return word in ("true", "yes", "1")


PREEMPTIVE = Key(
    "preemptive",
    "whether a higher class interrupts a service",
    r"\mathrm{preemptive}",
    read_flag,
    "false",
)


def _value(
    name: str, queue: PriorityQueue, digits: int, job_class: int | None, **keys: Any
) -> Value:
    classes = queue.classes(job_class)
    own, *others = classes
    if not (others or own.higher or own.lower) and name in (*_LAWS, "pmf"):  # it is alone
        alone = SingleServerQueue(to_fraction(own.rate), own.law, None)
        (found,) = require_values(mg1.MODEL, mg1.MODEL.quantity(name))(alone, [keys], digits)
        if isinstance(found, SymqError):
            raise found
        return found
    if name in _LAWS:
        time, part = name.split("_")
        return Time(classes, with_service=time == "sojourn").value(part, digits, **keys)
    if name == "pmf":
        if others or keys["i"] > MAX_COUNT:
            raise InputError(f"pmf is for one class; give job_class, and an i up to {MAX_COUNT}")
        return certify(lambda: expansions.pmf(own, keys["i"]), digits)
    order = keys.get("k", 1) if name in MEANS or keys else 0
    if not all(law.has_moment(order + 1) for own in classes for _, law in own.streams):
        return infinite_value(digits)

    def term(own: JobClass) -> Scalar:
        if not order:
            return own.law.mean() if name == "utilization" else 1 - own.no_wait()
        return expansions.moment(own, "sojourn" in name or name == "mean_number", order)

    # By Little's law, a mean over time is the rate times a mean over the customers.
    is_over_time = name in ("mean_number", "mean_queue", "utilization")
    rate = fmpq(1) if is_over_time else sum(own.rate for own in classes)
    return certify(lambda: sum(own.rate * term(own) for own in classes) / rate, digits)


def _quantity(quantity: Quantity) -> Quantity:
    name, arguments = quantity.name, (*quantity.arguments, JOB_CLASS)
    formula = lazy_formula(f"{__name__}.formulas:closed_form", name) if name in MEANS else None
    values = one_at_a_time(partial(_value, name))
    quantity = replace(quantity, values=values, formula=formula, arguments=arguments)
    return with_guarantee_of(lambda queue: [law for _, law in queue.streams], quantity)


_QUANTITIES = (
    *map(queue_quantity, (*MEANS, "wait_probability", "utilization", "pmf", *_LAWS)),
    Quantity("waiting_moment", "moment of the wait", r"\mathrm{E}\,W^k", arguments=(_ORDER,)),
    Quantity("sojourn_moment", "moment of the sojourn", r"\mathrm{E}\,T^k", arguments=(_ORDER,)),
)

MODEL = Model(
    name="priority",
    summary="One server, Poisson classes with any service laws, and class 1 goes first",
    parameters=(
        Key("arrival_rates", "arrival rate of each class", r"\lambda", list_of(positive_number)),
        Key("services", "law of the service time of each class", "B", list_of(read_law)),
        PREEMPTIVE,
    ),
    build=build_queue,
    quantities=tuple(map(_quantity, _QUANTITIES)),
    conventions=(
        "A class is served in order of arrival. An interrupted service resumes where it stopped.",
        "The wait is the sojourn minus the service, so it includes the interruptions.",
        "A class is stable if its load and that of the higher classes add up to less than 1.",
    ),
    example="symq eval priority mean_wait arrival_rates=[0.3,0.4] job_class=2 "
    "'services=[deterministic(1), exponential(1)]'",
    simulator="symq.simulation.priority",
    proofs="symq.models.priority.proofs",
)
