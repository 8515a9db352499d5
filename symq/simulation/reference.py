"""The reference value to show beside an estimate, if there is one and it comes quickly."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from symq import clock
from symq.errors import TimeLimitError
from symq.laws import Exponential
from symq.models.declaration import Keys, Model, Quantity
from symq.models.evaluation import evaluate_batch
from symq.models.ggm import GeneralQueue
from symq.models.registry import find_model
from symq.numeric.value import Value

DIGITS = 10
SECONDS = 3.0  # of processor time


def reference_values(
    model: Model, quantity: Quantity, points: Sequence[Keys], deadline: float
) -> list[Value | None]:
    """By point. The points differ only in the quantity's arguments. `deadline` is the run's."""
    parameters = model.split_keys(quantity, points[0])[0]
    if not model.open_keys:
        parameters.pop("time_limit", None)  # it was for the run
    arguments = [model.split_keys(quantity, point)[1] for point in points]
    candidates: list[tuple[str, Keys]] = [(model.name, parameters)]
    if model.name == "G/G/m":
        candidates = list(_special_cases(model.system(parameters)))
    deadline = min(deadline, clock.now() + SECONDS)
    for name, keys in candidates:
        solved = find_model(name)
        same = next((q for q in solved.quantities if q.name == quantity.name), None)
        if same and same.values and (seconds := deadline - clock.now()) > 0:
            outcomes = evaluate_batch(solved, same, keys, arguments, DIGITS, seconds)
            if any(isinstance(outcome, Value) for outcome in outcomes):
                return [outcome if isinstance(outcome, Value) else None for outcome in outcomes]
            if any(isinstance(outcome, TimeLimitError) for outcome in outcomes):
                break
    return [None] * len(points)


def _special_cases(queue: GeneralQueue) -> Iterator[tuple[str, Keys]]:
    """The solved models that may describe this queue, the quickest first."""
    room = {"buffer": "inf" if queue.buffer is None else queue.buffer}
    if isinstance(queue.arrival, Exponential):
        poisson = {"arrival_rate": str(queue.arrival.rate), **room}
        service = queue.service
        # With no waiting room, the service time matters only through its mean (Erlang).
        if (isinstance(service, Exponential) or queue.buffer == 0) and service.has_moment(1):
            mean = service.mean()
            if isinstance(mean, fmpq) and mean > 0:
                yield "M/M/m", {**poisson, "service_rate": str(1 / mean), "servers": queue.servers}
        if queue.servers == 1:
            yield "M/G/1", {**poisson, "service": service}
    if queue.servers == 1:
        yield "PH/PH/1", {"arrival": queue.arrival, "service": queue.service, **room}
