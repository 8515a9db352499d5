"""One computation: a quantity of one system, within its time limit."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TypeVar

from symq.errors import InputError, SymqError
from symq.models.declaration import Keys, Model, Outcome, Quantity, Values, read_keys
from symq.models.registry import find_model
from symq.numeric.precision import (
    GUARD_BITS,
    bits_for,
    working_precision,
)
from symq.numeric.time_limit import run_apart, run_limited

T = TypeVar("T")


def evaluate_batch(
    model: Model,
    quantity: Quantity,
    parameters: Keys,
    arguments: Sequence[Keys],
    digits: int,
    time_limit: object = None,
) -> list[Outcome]:
    """One quantity of one system at many arguments. A failure takes the place of its value."""
    outcomes: dict[int, Outcome] = {}
    readable: dict[int, Keys] = {}
    for index, given in enumerate(arguments):
        try:
            readable[index] = read_keys(quantity.arguments, given)
        except InputError as error:
            outcomes[index] = error
    found: list[Outcome] = []
    try:
        require_values(model, quantity)
        parameters, seconds = model.take_time_limit(parameters, time_limit)
        notes = [x for some in model.taken_keys(quantity.name, parameters).values() for x in some]

        def keep(outcome: Outcome) -> None:
            found.append(outcome if isinstance(outcome, SymqError) else outcome.noted(*notes))

        request = model.name, quantity.name, parameters, list(readable.values()), digits
        with working_precision(bits_for(digits) + GUARD_BITS):
            run_computation(seconds, parameters, partial(_values, *request), keep)
    except SymqError as error:
        found += [error] * (len(readable) - len(found))
    outcomes.update(zip(readable, found, strict=True))
    return [outcomes[index] for index in range(len(arguments))]


def _values(
    name: str, quantity: str, parameters: Keys, arguments: Sequence[Keys], digits: int
) -> Iterable[Outcome]:
    """It takes names and raw keys only, so that it can be sent to another process."""
    model = find_model(name)
    wanted = model.quantity(quantity)
    values, system = require_values(model, wanted), model.system(parameters, wanted)
    return values(system, arguments, digits) if arguments else []


def require_values(model: Model, quantity: Quantity) -> Values:
    if quantity.values is None:
        command = "formula" if quantity.formula else "simulate"
        raise InputError(f"{model.name} {quantity.name} has no reference value; use {command}")
    return quantity.values


def run_computation(
    seconds: float, keys: Keys, compute: Callable[[], Iterable[T]], keep: Callable[[T], None]
) -> None:
    """`run_apart`, unless a key is the user's code or standard input: those stay here."""
    if any(map(callable, keys.values())) or str(keys.get("file")) == "-":
        run_limited(seconds, lambda: list(map(keep, compute())))
    else:
        run_apart(seconds, compute, keep)
