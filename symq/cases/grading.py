"""Grade the values of another implementation against reference values."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from symq.cases.accuracy import measure, written_digits
from symq.cases.case import Case
from symq.cases.reading import Cases, list_cases
from symq.cases.running import Result, evaluate_listed
from symq.errors import InputError, PrecisionError, SymqError, TimeLimitError
from symq.numeric.precision import DEFAULT_DIGITS, MAX_DIGITS, read_digits
from symq.numeric.time_limit import read_time_limit
from symq.numeric.value import Value

if TYPE_CHECKING:
    from concurrent.futures import Executor

# The reference has this many digits more than are graded; fewer if those cannot be backed.
SPARE_DIGITS = 5
_FEWEST_SPARE_DIGITS = 2
_DOUBLE_DIGITS = 17
MAX_GRADED_DIGITS = MAX_DIGITS - SPARE_DIGITS


@dataclass(frozen=True)
class Grade:
    """How right the `value` of a case is. A case that has no reference has an `error` instead.

    `correct_digits` is the largest d for which the value is off by less than one unit in the
    d-th significant digit. It stops at 30, the digits asked for or the digits written,
    whichever is most. `ok` says that it reaches the digits asked for, or 1 if none were.
    `reference` is symq's value, and `relative_error` has two digits. A `remark` says what is odd
    about the value.

    >>> case = {"model": "M/M/m", "quantity": "mean_number", "load": 0.25, "servers": 1}
    >>> [grade.correct_digits for grade in compare(case | {"value": "0.33339"})]
    [4]
    """

    case: Case
    reference: Value | None = None
    correct_digits: int | None = None
    ok: bool = False
    relative_error: str | None = None
    remark: str | None = None
    error: SymqError | None = None


def compare(
    cases: Cases,
    *,
    digits: int | None = None,
    executor: Executor | None = None,
    time_limit: object = None,
) -> list[Grade]:
    """Grade the `value` of each case, worst first; cases with an `error` come last.

    NaN, infinity, a missing value, an underflow and a wrong sign get no digits and a remark.
    A grade is `ok` if it has `digits` correct digits, and is never too high. `cases`, `executor`
    and `time_limit` are as in `evaluate_cases`.

    >>> case = {"model": "M/M/m", "quantity": "mean_number", "load": "1/4", "servers": 1}
    >>> compare([case | {"value": 0.3333}])[0].correct_digits
    4
    """
    needed = 1 if digits is None else read_digits(digits)
    if needed > MAX_GRADED_DIGITS:
        raise InputError(f"digits: at most {MAX_GRADED_DIGITS:,} can be graded; ask for fewer")
    read_time_limit(time_limit)
    by_length = defaultdict(list)
    for case in list_cases(cases):
        most = max(DEFAULT_DIGITS, needed, written_digits(case.get("value")))
        by_length[min(most, MAX_GRADED_DIGITS)].append(case)
    grades = [
        _grade(result, needed, most)
        for most, alike in by_length.items()
        for result in _references(alike, needed, most, executor, time_limit)
    ]
    return sorted(grades, key=_rank)


def assert_digits(
    value: object, model: str, quantity: str, /, *, digits: int, **keys: object
) -> None:
    """Fail a test unless `value` is the quantity to `digits` significant digits.

    `model`, `quantity` and `keys` are those of `evaluate`. Raises AssertionError if the value
    falls short, and what `evaluate` raises if there is no reference value.

    >>> assert_digits(1 / 3, "M/M/m", "mean_number", load=0.25, servers=1, digits=15)
    """
    __tracebackhide__ = True  # pytest then points at the caller's line
    case = {**keys, "model": model, "quantity": quantity, "value": value}
    for grade in compare(case, digits=digits):
        if grade.error:
            raise grade.error
        if not grade.ok:
            asked = " ".join(
                [
                    model,
                    quantity,
                    *(f"{key}={grade.case.get(key, raw)}" for key, raw in keys.items()),
                ]
            )
            remark = f" ({grade.remark})" if grade.remark else ""
            raise AssertionError(
                f"{asked}: {grade.correct_digits} correct digits, {digits} needed{remark}\n"
                f"      value {value}\n  reference {grade.reference}"
            )


def _references(
    cases: list[Case], needed: int, most: int, executor: Executor | None, time_limit: object
) -> Iterator[Result]:
    """A reference for each case, as long a one as can be backed."""
    lengths = {
        most + SPARE_DIGITS,
        max(needed, _DOUBLE_DIGITS) + _FEWEST_SPARE_DIGITS,
        needed + _FEWEST_SPARE_DIGITS,
    }
    for length in sorted(lengths, reverse=True):
        results, cases = evaluate_listed(cases, length, executor, time_limit), []
        for result in results:
            is_limited = result.case.get("time_limit", time_limit) is not None
            is_late = is_limited and isinstance(result.error, TimeLimitError)
            if isinstance(result.error, PrecisionError) and length > min(lengths) and not is_late:
                cases.append(result.case)
            else:
                yield result


def _grade(result: Result, needed: int, most: int) -> Grade:
    case, reference = result.case, result.value
    if reference is None:
        return Grade(case, error=result.error)
    digits, relative_error, remark = measure(case.get("value"), reference, most)
    if most > digits >= reference.digits - _FEWEST_SPARE_DIGITS:
        remark = f"perhaps more: the reference could be backed to {reference.digits} digits only"
    return Grade(case, reference, digits, digits >= needed, relative_error, remark)


def _rank(grade: Grade) -> tuple[bool, int, Decimal]:
    # The text of a huge error may be beyond a Decimal, and is as bad as none at all.
    text = grade.relative_error or "inf"
    error = Decimal(text if len(text) < 20 else "inf")
    return grade.error is not None, grade.correct_digits or 0, error.copy_negate()
