"""Evaluate many cases: in order, those of one system together, on any executor."""

from __future__ import annotations

from collections.abc import Callable, Generator, Hashable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from symq.cases.case import Case, read_request
from symq.cases.ranges import expand_grid
from symq.cases.reading import Cases, list_cases
from symq.cases.rows import with_rows
from symq.errors import InputError, PrecisionError, SymqError
from symq.models.declaration import Keys, Outcome
from symq.models.evaluation import evaluate_batch
from symq.models.registry import find_model
from symq.numeric.precision import DEFAULT_DIGITS, read_digits
from symq.numeric.time_limit import read_time_limit
from symq.numeric.value import Value
from symq.progress import report_progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

# Batches travel to workers in parcels: few enough to be cheap, many enough to share out evenly.
_PARCELS = 512


@dataclass(frozen=True)
class Result:
    """A case with its value, or with the error that took the value's place.

    >>> case = {"model": "M/M/m", "quantity": "mean_number", "load": 2, "servers": 1}
    >>> result = next(evaluate_cases(case))
    >>> result.value, type(result.error).__name__
    (None, 'InputError')
    """

    case: Case
    value: Value | None = None
    error: SymqError | None = None


@dataclass
class _Batch:
    """One quantity of one system. It holds names and raw keys only, so that it can be pickled."""

    model: str
    quantity: str
    parameters: Keys
    arguments: list[Keys] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)


def evaluate_cases(
    cases: Cases,
    *,
    digits: int = DEFAULT_DIGITS,
    executor: Executor | None = None,
    time_limit: object = None,
) -> Generator[Result, None, None]:
    """Yield a result for each case, in order, as soon as it is known.

    `cases` is a case file, a dict or many dicts; ranges and tables are expanded. A case that
    fails has an `error`, and the others still run. `executor` is any
    `concurrent.futures.Executor`. `time_limit` is the processor seconds for each system, unless a
    case has that key itself. Each value has `digits` significant digits and its guarantee, as from
    `evaluate`.

    >>> grid = {"model": "M/M/m", "quantity": "pmf", "load": "1/2", "servers": 1, "i": "0..2"}
    >>> [result.value.text for result in evaluate_cases(grid, digits=3)]
    ['0.500', '0.250', '0.125']
    """
    read_time_limit(time_limit)  # a bad one is the caller's error, and not each case's
    listed = with_rows(list_cases(cases), time_limit)
    return evaluate_listed(listed, read_digits(digits), executor, time_limit)


def evaluate_listed(
    cases: Sequence[Case], digits: int, executor: Executor | None, time_limit: object
) -> Generator[Result, None, None]:
    """`evaluate_cases` for what `list_cases` has returned."""
    batches, known = _plan(cases)
    run = partial(_run_parcel, digits=digits, time_limit=time_limit)
    with closing(_outcomes(batches, run, executor)) as pending:
        for position, case in enumerate(cases):
            report_progress("cases", position, len(cases))
            while position not in known:
                known.update(next(pending))
            outcome = known.pop(position)
            yield (
                Result(case, outcome) if isinstance(outcome, Value) else Result(case, None, outcome)
            )
    report_progress("cases", len(cases), len(cases))


def _plan(cases: Sequence[Case]) -> tuple[list[_Batch], dict[int, Outcome]]:
    """The batches in the order in which they are first needed, and the cases that fail at once."""
    batches: dict[Hashable, _Batch] = {}
    failures: dict[int, Outcome] = {}
    for position, case in enumerate(cases):
        try:
            model, quantity, parameters, arguments = read_request(case)
            expand_grid(parameters | arguments)  # a range that is still here is at fault: say how
        except InputError as error:
            failures[position] = error
            continue
        system = frozenset((key, _identity(raw)) for key, raw in parameters.items())
        batch = batches.setdefault(
            (model.name, quantity.name, system), _Batch(model.name, quantity.name, parameters)
        )
        batch.arguments.append(arguments)
        batch.positions.append(position)
    return list(batches.values()), failures


def _identity(raw: object) -> object:
    """Equal only for raw values that are read alike; 0.1 and Fraction(0.1) are not."""
    if isinstance(raw, list | tuple):
        return tuple(map(_identity, raw))
    if isinstance(raw, str | int | Fraction):
        return type(raw), raw
    return (type(raw), str(raw)) if isinstance(raw, float | Decimal) else id(raw)


def _outcomes(
    batches: list[_Batch],
    run: Callable[[list[_Batch]], dict[int, Outcome]],
    executor: Executor | None,
) -> Generator[dict[int, Outcome], None, None]:
    if executor is None:
        yield from (run([batch]) for batch in batches)
        return
    size = len(batches) // _PARCELS + 1
    futures = [
        executor.submit(run, batches[start : start + size])
        for start in range(0, len(batches), size)
    ]
    try:
        yield from (future.result() for future in futures)
    finally:
        for future in futures:
            future.cancel()


def _run_parcel(batches: list[_Batch], digits: int, time_limit: object) -> dict[int, Outcome]:
    known: dict[int, Outcome] = {}
    for batch in batches:
        model = find_model(batch.model)
        request = model, model.quantity(batch.quantity), batch.parameters, batch.arguments
        try:
            outcomes = evaluate_batch(*request, digits, time_limit)
        except Exception as fault:  # one case must not cost a long run all the others
            error = PrecisionError(
                f"symq failed on this case ({type(fault).__name__}: {fault}); please report it"
            )
            error.__cause__ = fault
            outcomes = [error] * len(batch.arguments)
        known.update(zip(batch.positions, outcomes, strict=True))
    return known
