"""The reference value to show beside an estimate, if there is one and it comes quickly."""

from collections.abc import Sequence

from symq import clock
from symq.models.declaration import Keys, Model, Quantity
from symq.models.evaluation import evaluate_batch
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
    seconds = min(deadline - clock.now(), SECONDS)
    if seconds <= 0:
        return [None] * len(points)
    outcomes = evaluate_batch(model, quantity, parameters, arguments, DIGITS, seconds)
    return [outcome if isinstance(outcome, Value) else None for outcome in outcomes]
