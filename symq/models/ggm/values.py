"""Which exact method serves a queue, and the quantities that follow from its solution."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from flint import fmpq

from symq.laws import Deterministic
from symq.models import mg1, mmm, phph1, waiting
from symq.models.declaration import Keys, Model, Outcome, one_at_a_time
from symq.models.ggm import erlang_loss, phases
from symq.models.ggm.crommelin import Crommelin
from symq.models.ggm.random_walk import RandomWalk
from symq.models.ggm.solution import NoWait, Solution
from symq.models.ggm.system import (
    OF_START_INTERVALS,
    GeneralQueue,
    exponential_rate,
    only_simulation,
)
from symq.models.ggm.takacs import Takacs
from symq.models.phph1.system import has_few_phases, phase_count
from symq.models.queue import INSENSITIVE
from symq.numeric.precision import Scalar, certify, exact_value, infinite_value
from symq.numeric.value import Value

TIMES = {
    f"{time}_{part}": (time, value)
    for time in ("waiting", "sojourn")
    for part, value in waiting.OF_A_DELAY.items()
}
_OF_THE_ADMITTED = (*TIMES, "wait_probability", "mean_wait", "mean_sojourn")


def values(
    name: str, queue: GeneralQueue, arguments: Sequence[Keys], digits: int
) -> Iterable[Outcome]:
    if name in OF_START_INTERVALS:
        queue.require_start_intervals(name)
    queue.require_stable()
    for model, keys in _same_queues(queue, name):
        same = next((q for q in model.quantities if q.name == name), None)
        if same is not None and same.values is not None:
            return same.values(model.system(keys), arguments, digits)
    if name in erlang_loss.QUANTITIES and erlang_loss.describes(queue):
        return one_at_a_time(partial(erlang_loss.value, name))(queue, arguments, digits)
    if name in phases.QUANTITIES and _needs_phases(queue, name):
        return phases.values(name, queue, arguments, digits)
    return one_at_a_time(partial(_value, name))(_solution(queue, name), arguments, digits)


def _same_queues(queue: GeneralQueue, name: str) -> Iterator[tuple[Model, Keys]]:
    """The other models that describe this queue, the quickest first."""
    room = {"buffer": "inf" if queue.buffer is None else queue.buffer}
    service, is_markovian = queue.service, exponential_rate(queue.service) is not None
    if (rate := exponential_rate(queue.arrival)) is not None:
        poisson = {"arrival_rate": str(rate), **room}
        # With no waiting room, the service time matters only through its mean (Erlang).
        is_insensitive = queue.buffer == 0 and name in INSENSITIVE and service.has_moment(1)
        if (is_markovian or is_insensitive) and isinstance(mean := service.mean(), fmpq) and mean:
            yield mmm.MODEL, {**poisson, "service_rate": str(1 / mean), "servers": queue.servers}
        if queue.servers == 1:
            yield mg1.MODEL, {**poisson, "service": service}
    is_by_takacs = is_markovian and queue.buffer is None
    if queue.servers == 1 and has_few_phases(queue.arrival, service) and not is_by_takacs:
        yield phph1.MODEL, {"arrival": queue.arrival, "service": service, **room}


def _needs_phases(queue: GeneralQueue, name: str) -> bool:
    """Whether both laws are phase-type, and no simpler method serves."""
    if queue.servers == 1 or (queue.buffer == 0 and name in _OF_THE_ADMITTED):
        return False
    is_by_takacs = queue.buffer is None and exponential_rate(queue.service) is not None
    return not is_by_takacs and queue.arrival_phases() + phase_count(queue.service) < math.inf


def _solution(queue: GeneralQueue, name: str) -> Solution:
    if queue.nobody_waits() or (queue.buffer == 0 and name in _OF_THE_ADMITTED):
        return NoWait(queue)
    if queue.buffer is not None:
        raise only_simulation("there is no exact method for these laws with a buffer limit")
    if (rate := exponential_rate(queue.service)) is not None:
        return Takacs(queue, rate)
    if queue.servers == 1:
        return RandomWalk(queue)
    rate = exponential_rate(queue.arrival)
    if rate is not None and isinstance(queue.service, Deterministic):
        return Crommelin(queue, rate)
    return Solution(queue)


def _value(name: str, solution: Solution, digits: int, **argument: Fraction | int) -> Value:
    queue = solution.queue
    if name in TIMES:
        time, value = TIMES[name]
        return value(getattr(solution, time)(), digits, **argument)
    if name == "pmf":
        return certify(lambda: solution.pmf(int(argument["i"])), digits)
    if name in ("loss_probability", "losses_per_cycle"):
        return exact_value(0, digits)
    if name == "utilization":
        return certify(lambda: queue.load() / queue.servers, digits)
    # The other means follow from that of the wait, by Little's law.
    enclose: Callable[[], Scalar] | None = {
        "wait_probability": solution.wait_probability,
        "mean_wait": solution.mean_wait,
        "mean_sojourn": lambda: solution.mean_wait() + queue.service.mean(),
        "mean_queue": lambda: solution.mean_wait() * queue.arrival_rate(),
        "mean_number": lambda: solution.mean_wait() * queue.arrival_rate() + queue.load(),
    }.get(name)
    if enclose is None:
        raise only_simulation(f"{name} is known only for one server with Poisson arrivals")
    if name in ("mean_queue", "mean_number") and not queue.arrival.has_moment(1):
        return exact_value(0, digits)
    if name != "wait_probability" and solution.has_infinite_mean_wait():
        return infinite_value(digits)
    if name == "mean_sojourn" and not queue.service.has_moment(1):
        return infinite_value(digits)
    found = certify(enclose, digits)
    return replace(found, guarantee="estimated") if solution.is_estimated() else found
