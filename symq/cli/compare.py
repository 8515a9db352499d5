"""`symq compare`: grade the values of another implementation."""

from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

import click

from symq.cases.grading import Grade, compare
from symq.cases.reading import read_cases
from symq.cli.options import format_option, output_option
from symq.cli.output import open_output
from symq.cli.results import (
    Failures,
    describe,
    ignore_option,
    input_columns,
    input_keys,
    time_limit_option,
)
from symq.cli.status import Status, worst
from symq.cli.tables import Row, write_paragraph, write_rows
from symq.cli.workers import jobs_option, worker_pool
from symq.numeric.precision import read_digits

_GRADE_COLUMNS = (
    *("value", "reference", "guarantee", "correct_digits", "ok", "relative_error"),
    *("remarks", "error"),
)


@click.command()
@click.argument("file", metavar="CASES")
@click.option(
    "--digits",
    metavar="D",
    callback=lambda context, option, digits: None if digits is None else read_digits(digits),
    help="Exit with 1 if a value has fewer correct digits.",
)
@ignore_option
@time_limit_option
@jobs_option
@format_option()
@output_option
def command(
    file: str,
    digits: int | None,
    ignore: tuple[str, ...],
    time_limit: float | None,
    jobs: int,
    output_format: str,
    output: Path | None,
) -> Status:
    """Grade the `value` of each case, worst first.

    A value has d correct digits if it is off by less than one unit in the d-th significant digit.
    CASES is JSON Lines, JSON or CSV; - is standard input.
    """
    cases = read_cases(file, ignore=ignore)
    failures = Failures(file)
    with open_output(output) as stream:
        with worker_pool(min(jobs, len(cases))) as pool:
            grades = compare(cases, digits=digits, executor=pool, time_limit=time_limit)
        for grade in grades:
            if grade.error:
                failures.report(grade.case, grade.error)
        if output_format in ("jsonl", "csv"):
            rows = (input_keys(grade.case, output) | _grade_keys(grade) for grade in grades)
            write_rows(stream, output_format, [*input_columns(cases), *_GRADE_COLUMNS], rows)
        elif failures.count < len(cases):
            _write_report(stream, output_format, grades, digits)
        if failures.count == len(cases):
            raise click.exceptions.Exit(failures.status)
    falls_short = digits is not None and any(not (grade.ok or grade.error) for grade in grades)
    return worst([failures.status, Status.REFUTED if falls_short else Status.OK])


def _grade_keys(grade: Grade) -> dict[str, object]:
    reference = grade.reference
    remarks = [grade.remark, *(() if reference is None else reference.notes)]
    return {
        "value": grade.case.get("value"),
        "reference": None if reference is None else reference.text,
        "guarantee": None if reference is None else reference.guarantee,
        "correct_digits": grade.correct_digits,
        "ok": grade.ok,
        "relative_error": grade.relative_error,
        "remarks": "; ".join(filter(None, remarks)) or None,
        "error": grade.error and str(grade.error),
    }


def _write_report(
    stream: TextIO, output_format: str, grades: Sequence[Grade], digits: int | None
) -> None:
    rows = list(map(_report_row, grades))
    write_rows(stream, output_format, list(rows[0]), rows)
    found = [grade.correct_digits for grade in grades if grade.correct_digits is not None]
    parts = [f"{len(found):,} graded", f"fewest correct digits {min(found)}"]
    if digits is not None:
        parts.append(f"{sum(count < digits for count in found):,} below {digits}")
    if len(found) < len(grades):
        parts.append(f"{len(grades) - len(found):,} without a reference")
    write_paragraph(stream, output_format, "; ".join(parts))


def _report_row(grade: Grade) -> Row:
    keys = _grade_keys(grade)
    remark = keys["error"] or keys["remarks"]
    return {
        "digits": grade.correct_digits,
        "line": grade.case.line,
        "value": keys["value"],
        "reference": keys["reference"],
        "case": describe(input_keys(grade.case)) + (f": {remark}" if remark else ""),
    }
