"""What `eval`, `solve`, `suite` and `compare` share: cases as rows, and failures as lines."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import groupby, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from symq.cases.case import RESULT_KEYS, Case, CasePath
from symq.cases.rows import with_rows
from symq.cases.running import Result, evaluate_listed
from symq.cli.output import open_output
from symq.cli.status import Status, complain, status_of, worst
from symq.cli.tables import Row, cell_text, write_paragraph, write_rows
from symq.cli.workers import worker_pool
from symq.errors import SymqError, UnknownNameError
from symq.io.files import line_error
from symq.numeric.precision import DEFAULT_DIGITS, read_digits
from symq.numeric.time_limit import read_time_limit
from symq.numeric.value import Value
from symq.version import __version__

if TYPE_CHECKING:
    from concurrent.futures import Executor

_MOST_COMPLAINTS = 10

digits_option = click.option(
    "--digits",
    metavar="D",
    default=str(DEFAULT_DIGITS),
    show_default=True,
    callback=lambda context, option, digits: read_digits(digits),
    help="Significant digits.",
)
time_limit_option = click.option(
    "--time-limit",
    "--timeout",
    metavar="SECONDS",
    callback=lambda context, option, raw: None if raw is None else read_time_limit(raw),
    help="Processor time for each system; inf lifts it.",
)
ignore_option = click.option(
    "--ignore", metavar="COLUMN", multiple=True, help="Leave out a column of the case file."
)


class Failures:
    """The errors of a run. Each distinct one is a line on standard error, up to a limit."""

    def __init__(self, file: str | None) -> None:
        self.count = 0
        self._file = file
        self._seen: dict[str, Status] = {}

    def report(self, case: Case, error: SymqError) -> None:
        self.count += 1
        message = str(error)
        if message in self._seen:
            return
        self._seen[message] = status_of(error)
        if len(self._seen) <= _MOST_COMPLAINTS:
            if self._file and isinstance(error, UnknownNameError) and error.name in list(case):
                message += " (--ignore COLUMN passes over a column of your own)"
            complain(
                line_error(self._file, case.line, message) if self._file and case.line else message
            )
        elif len(self._seen) == _MOST_COMPLAINTS + 1:
            complain("more cases failed; their errors are in the results")

    @property
    def status(self) -> Status:
        return worst(self._seen.values())


def input_keys(case: Case, output: Path | None = None) -> dict[str, Any]:
    """A case without earlier results, as it must be written in `output` to mean the same."""
    keys = {key: raw for key, raw in case.items() if key not in RESULT_KEYS}
    if output and isinstance(file := keys.get("file"), CasePath):
        keys["file"] = file.seen_from(str(output.expanduser().parent))
    return keys


def input_columns(cases: Iterable[Case]) -> list[str]:
    names = (key for case in cases for key in case if key not in RESULT_KEYS)
    return sorted(dict.fromkeys(["model", "quantity", *names]), key=lambda name: name == "note")


def describe(keys: Row) -> str:
    """Keys as on a command line."""
    names = (cell_text(keys[key]) for key in ("model", "quantity") if key in keys)
    pairs = (f"{k}={cell_text(raw)}" for k, raw in keys.items() if k not in ("model", "quantity"))
    return " ".join([*names, *pairs])


def write_values(
    cases: Sequence[Case], *, digits: int, time_limit: float | None, **writing: Any
) -> Status:
    """Evaluate the cases and write a row for each. `writing` is for `write_results`."""
    cases = with_rows(cases, time_limit)
    evaluate = partial(evaluate_listed, cases, digits, time_limit=time_limit)
    return write_results(cases, evaluate, **writing)


def write_results(
    cases: Sequence[Case],
    compute: "Callable[[Executor | None], Generator[Result, None, None]]",
    *,
    jobs: int,
    output_format: str,
    output: Path | None,
    file: str | None = None,
) -> Status:
    """Write a row for each result of `compute`. If all fail, `output` is left as it was."""
    failures = Failures(file)

    def row(result: Result) -> Row:
        keys = input_keys(result.case, output)
        if result.value is not None:
            return keys | _value_keys(result.value)
        if result.error:
            failures.report(result.case, result.error)
        return keys | {"error": str(result.error), "version": __version__}

    with (
        open_output(output, keep_partial=True) as stream,
        worker_pool(min(jobs, len(cases))) as pool,
        closing(compute(pool)) as results,
    ):
        rows = map(row, results)
        if output_format in ("jsonl", "csv"):
            columns = [*input_columns(cases), "value", "guarantee", "version", "remarks", "error"]
            write_rows(stream, output_format, columns, rows)
        elif output_format == "text" and len(cases) == 1:
            _write_single(stream, next(rows))
        else:
            write_blocks(stream, output_format, cases, rows)
        if failures.count == len(cases):
            raise click.exceptions.Exit(failures.status)
    return failures.status


def write_blocks(
    stream: TextIO, output_format: str, cases: Sequence[Case], rows: Iterator[Row]
) -> None:
    """A table for each run of like cases, under a heading with the keys that they share."""
    runs = groupby(map(input_keys, cases), lambda keys: (keys.get("model"), keys.keys()))
    for index, (_, run) in enumerate(runs):
        first, *others = run
        varying = [key for key in first if any(keys[key] != first[key] for keys in others)]
        stream.write("\n" if index else "")
        shared = {key: raw for key, raw in first.items() if key not in varying}
        write_paragraph(stream, output_format, describe(shared))
        columns = [*varying, "value", "guarantee", "remarks", "error"]
        write_rows(stream, output_format, columns, islice(rows, len(others) + 1))


def _value_keys(value: Value) -> dict[str, Any]:
    return {
        "value": value.text,
        "guarantee": value.guarantee,
        "version": __version__,
        "remarks": "; ".join(value.notes) or None,
    }


def _write_single(stream: TextIO, row: Row) -> None:
    if "value" in row:
        write_paragraph(stream, "text", f"{row['value']}  ({row['guarantee']})")
    if row.get("remarks"):
        write_paragraph(stream, "text", f"note: {row['remarks']}")
