"""`symq prove`."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import click

from symq.cli.options import format_option, output_option
from symq.cli.output import open_output
from symq.cli.status import Status, complain, one_line, worst
from symq.cli.tables import write_paragraph, write_rows
from symq.errors import InputError
from symq.io.files import line_error
from symq.io.records import read_records
from symq.progress import report_progress
from symq.proof.claims.judgement import describe
from symq.proof.claims.tasks import read_timeout
from symq.proof.run.proving import Decision
from symq.proving import DEFAULT_TIMEOUT, prove, read_model

_COLUMNS = ("claim", "verdict", "evidence", "counterexample", "holds_if", "error")
_ASSUMPTION_LIKE = re.compile(
    r"\W*(ass?um|asu|given|where|if$|cond|hypo|premis|constr|domain)", re.IGNORECASE
)
_STATUS = {"proved": Status.OK, "refuted": Status.REFUTED}
Outcome = tuple[object, Decision | InputError]


@click.command(context_settings={"ignore_unknown_options": True})  # a claim may start with a minus
@click.argument("words", nargs=-1, metavar="[CLAIM]")
@click.option(
    "-a", "--assume", multiple=True, help="A relation, or a declaration such as 'n integer'."
)
@click.option(
    "--file", "path", metavar="CLAIMS", help="Read claims and their assumptions from a file."
)
@click.option("--model", metavar="FILE", help="A chain, whose long-run law its variables have.")
@click.option(
    "--timeout",
    default=str(DEFAULT_TIMEOUT),
    metavar="SECONDS",
    show_default=True,
    help="Processor time for each claim.",
)
@output_option
@format_option()
def command(
    words: tuple[str, ...],
    assume: tuple[str, ...],
    path: str | None,
    model: str | None,
    timeout: str,
    output: Path | None,
    output_format: str,
) -> Status:
    """Decide a claim: proved, refuted, supported or unknown.

    \b
    symq prove "Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)" --assume "0 < rho < 1"
    symq prove '\\int_0^\\infty e^{-sx}\\,dx = \\frac1s' --assume "s > 0"
    symq prove "E[n] = lam/(mu - lam) + lam/theta" --model vacations.toml
    """
    seconds = read_timeout(timeout)
    if options := [word for word in words if word.startswith("--")]:
        raise InputError(f"no such option {options[0]}; see symq prove --help")
    if len(words) != (path is None):
        raise InputError("give either one claim, in quotes, or --file CLAIMS")
    decide = partial(prove, timeout=seconds, model=read_model(model))
    if path is None:
        outcomes: Iterable[Outcome] = [(words[0], decide(words[0], assume))]
    else:
        outcomes = _decide_file(path, assume, decide)
    statuses = []

    def noted() -> Iterator[Outcome]:
        for claim, outcome in outcomes:
            if isinstance(outcome, InputError):
                statuses.append(Status.BAD_INPUT)
            else:
                statuses.append(_STATUS.get(outcome.verdict, Status.UNDECIDED))
            yield claim, outcome

    with open_output(output) as stream:
        if output_format in ("text", "latex"):
            _write_prose(stream, output_format, noted(), titled=path is not None)
        else:
            write_rows(
                stream, output_format, _COLUMNS, (_row(*each, output_format) for each in noted())
            )
    return worst(statuses)


def _decide_file(
    path: str, assume: tuple[str, ...], decide: Callable[..., Decision]
) -> Iterator[Outcome]:
    records = read_records(path, ("claim", "assume"), plain=True)
    for done, record in enumerate(records):
        report_progress("claims", done, len(records))
        claim = record.fields.get("claim", "")
        try:
            if strays := [
                key for key in record.fields if key != "assume" and _ASSUMPTION_LIKE.match(key)
            ]:
                raise InputError(f"the column {strays[0]!r} would be ignored; name it 'assume'")
            if not claim:
                raise InputError("the claim is missing; add one under 'claim'")
            yield claim, decide(claim, [*assume, record.fields.get("assume")])
        except InputError as error:
            complain(located := line_error(path, record.line, str(error)))
            yield claim, located


def _row(claim: object, outcome: Decision | InputError, output_format: str) -> dict[str, Any]:
    if isinstance(outcome, InputError):
        return {"claim": claim, "error": str(outcome)}
    row = {column: getattr(outcome, column) for column in _COLUMNS[:-1]}
    if output_format == "csv" and outcome.counterexample is not None:
        row["counterexample"] = describe(outcome.counterexample)
    return row


def _write_prose(
    stream: TextIO, output_format: str, outcomes: Iterable[Outcome], titled: bool
) -> None:
    for claim, outcome in outcomes:
        verdict = f"error: {outcome}" if isinstance(outcome, InputError) else str(outcome)
        if output_format == "latex" and isinstance(outcome, Decision):
            stream.write(f"\\[ {outcome.latex()} \\]\n")
        elif titled:
            write_paragraph(stream, output_format, str(claim))
        if output_format == "text":
            stream.write(("  " if titled else "") + one_line(verdict) + "\n")
        else:
            write_paragraph(stream, output_format, verdict)
        stream.flush()
