"""`symq check`."""

from __future__ import annotations

import gc
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from symq.cli.options import FORMATS, format_option, output_option
from symq.cli.output import open_output
from symq.cli.progress import hide_progress
from symq.cli.status import Status, one_line, worst
from symq.cli.tables import write_rows
from symq.errors import InputError, quoted
from symq.export.report_latex import latex_document
from symq.export.report_text import report_lines
from symq.proof.claims.judgement import describe
from symq.proof.claims.loading import BUNDLED
from symq.proof.claims.tasks import read_timeout
from symq.proof.report.report import Report, Step
from symq.proof.run.cache import Cache
from symq.proof.run.checking import DEFAULT_TIMEOUT, check_all

if TYPE_CHECKING:
    from symq.manuscripts.checking import Result

_MANUSCRIPTS = (".tex", ".ltx", ".md", ".markdown", ".rmd", ".qmd")
LINK_TIMEOUT = 2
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
_LINK_COLUMNS = ("file", "line", "reading", "mend", "warning")
MAX_WIDTH = 120


def _line_range(context: click.Context, option: click.Parameter, text: str | None) -> range | None:
    if text is None:
        return None
    ends = re.fullmatch(r"([0-9]{1,9})(?:\.\.([0-9]{1,9}))?", text.strip())
    if not ends or not 0 < int(ends[1]) <= int(ends[2] or ends[1]):
        raise InputError(f"bad lines {quoted(text)}; write the first and the last, as in 40..75")
    return range(int(ends[1]), int(ends[2] or ends[1]) + 1)


@click.command()
@click.argument("sources", nargs=-1, metavar="[MANUSCRIPT or NAME or FILE.py]...")
@click.option("-v", "--verbose", is_flag=True, help="Show all statements and all the evidence.")
@click.option(
    "--strict",
    is_flag=True,
    help="Count what is supported or unchecked as undecided, and a warning as a slip.",
)
@click.option(
    "--timeout",
    metavar="SECONDS",
    help=f"Processor time for each step ({DEFAULT_TIMEOUT}), "
    f"or for the proof of each link of a manuscript ({LINK_TIMEOUT}).",
)
@click.option(
    "--lines", metavar="A..B", callback=_line_range, help="Check only these lines of a manuscript."
)
@click.option(
    "--macros", multiple=True, metavar="FILE", help="Read macros and symq comments from a file."
)
@click.option("--no-cache", is_flag=True, help="Neither use nor keep the verdicts in the cache.")
@output_option
@format_option(*FORMATS, "html")
def command(
    sources: tuple[str, ...],
    verbose: bool,
    strict: bool,
    timeout: str | None,
    lines: range | None,
    macros: tuple[str, ...],
    no_cache: bool,
    output: Path | None,
    output_format: str,
) -> Status:
    """Check manuscripts or derivations; with no argument, the five bundled derivations.

    \b
    symq check paper.tex
    symq check notes.md -o report.html
    symq check loss_systems --format latex -o appendix.tex
    symq check kingman_bound -v
    symq check mine.py

    A MANUSCRIPT ends in .tex, .md, .Rmd or .qmd. A FILE.py is a program, and is run.
    """
    gc.set_threshold(50_000)  # reading makes many trees and few cycles, so collect seldom
    manuscripts = [each for each in sources if Path(each).suffix.lower() in _MANUSCRIPTS]
    if not manuscripts:
        if lines or macros or output_format == "html":
            raise InputError(
                "--lines, --macros and HTML are for manuscripts; name a .tex or .md file"
            )
        seconds = read_timeout(DEFAULT_TIMEOUT if timeout is None else timeout)
        reports = check_all(sources or BUNDLED, seconds, Cache(not no_cache))
        with open_output(output) as stream:
            steps = report_derivations(reports, stream, output_format, verbose)
        return worst(status_of_step(step, strict) for step in steps)
    if len(manuscripts) < len(sources):
        raise InputError("manuscripts and derivations have different reports; check them apart")
    if lines and sources[1:]:
        raise InputError("--lines is for one manuscript; name only one")
    if output_format == "latex":
        raise InputError(
            "a manuscript has no report in LaTeX; use --format text, html, jsonl or csv"
        )
    if output and output.resolve() in [Path(each).resolve() for each in (*sources, *macros)]:
        raise InputError(f"-o would overwrite {quoted(output)}; choose another path")
    from symq.manuscripts.checking import check_manuscript  # derivations start without it

    check = partial(
        check_manuscript,
        macros=macros,
        lines=lines,
        seconds=read_timeout(LINK_TIMEOUT if timeout is None else timeout),
        cache=Cache(not no_cache),
    )
    with open_output(output) as stream:
        results = _report_manuscripts(sources, check, stream, output_format, verbose)
    return worst(_status_of_link(result, strict) for result in results)


def _status_of_link(result: Result, strict: bool) -> Status:
    verdict = result.answer.verdict
    if verdict == "refuted" or (strict and result.answer.warning):
        return Status.REFUTED
    is_open = result.is_missed or (strict and verdict in ("supported", "unknown"))
    return Status.UNDECIDED if is_open else Status.OK


def _report_manuscripts(
    paths: Sequence[str],
    check: Callable[[str], Iterator[Result]],
    stream: TextIO,
    output_format: str,
    verbose: bool,
) -> list[Result]:
    """Write each result as it comes, and return them all."""
    from symq.manuscripts import report

    found: dict[str, list[Result]] = {path: [] for path in paths}

    def results(path: str) -> Iterator[Result]:
        for result in check(path):
            found[path].append(result)
            yield result

    if output_format == "html":
        from symq.manuscripts.page import html_page

        stream.write(html_page({path: list(results(path)) for path in found}))
    elif output_format == "text":
        for path in found:
            for result in results(path):
                if verbose or report.is_finding(result):
                    _write_lines(stream, report.result_lines(result))
            _write_lines(stream, report.coverage_lines(path, found[path]))
    else:
        rows = (report.row(path, result) for path in found for result in results(path))
        _write_rows(stream, output_format, (*_COLUMNS, *_LINK_COLUMNS), rows)
    return [result for each in found.values() for result in each]


def report_derivations(
    pending: Iterator[Report],
    stream: TextIO,
    output_format: str,
    verbose: bool,
    narrated: bool = False,
) -> list[Step]:
    """Write each report as it comes, and return all the steps."""
    steps: list[Step] = []

    def reports() -> Iterator[Report]:
        for report in pending:
            steps.extend(report)
            hide_progress()
            yield report

    if output_format == "latex":
        stream.write(latex_document(list(reports())))
    elif output_format == "text":
        width = min(shutil.get_terminal_size((100, 0)).columns, MAX_WIDTH)
        for index, report in enumerate(reports()):
            lines = report_lines(report, width, verbose=verbose, narrated=narrated)
            _write_lines(stream, ["", *lines] if index else lines)
    else:
        rows = (_row(report, step) for report in reports() for step in report)
        _write_rows(stream, output_format, _COLUMNS, rows)
    return steps


def _write_lines(stream: TextIO, lines: Iterable[str]) -> None:
    hide_progress()
    for line in lines:
        text = line.lstrip(" ")
        stream.write(line.removesuffix(text) + one_line(text) + "\n")
    stream.flush()


def _write_rows(
    stream: TextIO, output_format: str, columns: Sequence[str], rows: Iterable[dict[str, Any]]
) -> None:
    flat = (row | {"counterexample": describe(row["counterexample"] or {})} for row in rows)
    write_rows(
        stream, output_format, columns, flat if output_format == "csv" else rows, ["warning"]
    )


def status_of_step(step: Step, strict: bool) -> Status:
    if step.passed:
        return Status.UNDECIDED if strict and step.verdict == "supported" else Status.OK
    return Status.UNDECIDED if step.verdict == "unknown" else Status.REFUTED


def _row(report: Report, step: Step) -> dict[str, Any]:
    row = {"derivation": report.name} | {column: getattr(step, column) for column in _COLUMNS[1:]}
    return row | {"counterexample": step.counterexample and step.counterexample.as_text()}
