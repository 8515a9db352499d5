"""`symq check`."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from symq.cli.options import format_option, output_option
from symq.cli.output import open_output
from symq.cli.progress import hide_progress
from symq.cli.status import Status, one_line, worst
from symq.cli.tables import write_rows
from symq.export.report_latex import latex_document
from symq.export.report_text import report_lines
from symq.proof.checking import DEFAULT_TIMEOUT, check_all
from symq.proof.judgement import describe
from symq.proof.loading import BUNDLED
from symq.proof.outcome import Counterexample
from symq.proof.report import Report, Step
from symq.proof.tasks import read_timeout

_COLUMNS = (
    "derivation",
    "label",
    "verdict",
    "erratum",
    "evidence",
    "statement",
    "rests_on",
    "cites",
    "counterexample",
)
MAX_WIDTH = 120


@click.command()
@click.argument("sources", nargs=-1, metavar="[NAME or FILE.py]...")
@click.option("-v", "--verbose", is_flag=True, help="Show whole statements and all the evidence.")
@click.option("--strict", is_flag=True, help="Count a step that is only supported as undecided.")
@click.option(
    "--timeout",
    default=str(DEFAULT_TIMEOUT),
    metavar="SECONDS",
    show_default=True,
    help="Processor time for each step.",
)
@output_option
@format_option()
def command(
    sources: tuple[str, ...],
    verbose: bool,
    strict: bool,
    timeout: str,
    output: Path | None,
    output_format: str,
) -> Status:
    """Check derivations; with no argument, the five bundled ones.

    \b
    symq check loss_systems --format latex -o appendix.tex
    symq check mine.py

    A FILE.py is a program, and is run.
    """
    reports: list[Report] = []

    def checked() -> Iterator[Report]:
        for report in check_all(sources or BUNDLED, read_timeout(timeout)):
            reports.append(report)
            hide_progress()
            yield report

    with open_output(output) as stream:
        if output_format == "latex":
            stream.write(latex_document(list(checked())))
        elif output_format == "text":
            width = min(shutil.get_terminal_size((100, 0)).columns, MAX_WIDTH)
            for index, report in enumerate(checked()):
                lines = [""] * bool(index) + list(report_lines(report, width, verbose=verbose))
                stream.writelines(_shown(line) + "\n" for line in lines)
                stream.flush()
        else:
            rows = (
                _row(report, step, output_format) for report in checked() for step in report.steps
            )
            write_rows(stream, output_format, _COLUMNS, rows)
    return worst(_status(step, strict) for report in reports for step in report.steps)


def _shown(line: str) -> str:
    text = line.lstrip(" ")
    return line[: len(line) - len(text)] + one_line(text)


def _status(step: Step, strict: bool) -> Status:
    if step.passed:
        return Status.UNDECIDED if strict and step.verdict == "supported" else Status.OK
    return Status.UNDECIDED if step.verdict == "unknown" else Status.REFUTED


def _row(report: Report, step: Step, output_format: str) -> dict[str, Any]:
    row = {"derivation": report.name} | {column: getattr(step, column) for column in _COLUMNS[1:]}
    if isinstance(step.counterexample, Counterexample):
        values = step.counterexample.as_text()
        row["counterexample"] = describe(values) if output_format == "csv" else values
    return row
