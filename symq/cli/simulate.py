"""`symq simulate`: estimates with confidence intervals."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import click

from symq.cases.ranges import ranged_keys
from symq.cli.keys import typed_keys
from symq.cli.options import format_option, output_option, question_arguments
from symq.cli.output import open_output
from symq.cli.results import time_limit_option
from symq.cli.run_options import run_options
from symq.cli.status import Status
from symq.cli.tables import write_paragraph, write_rows
from symq.simulation import Estimate
from symq.simulation.estimation import estimate_grid
from symq.simulation.settings import read_settings


@click.command()
@question_arguments
@run_options
@time_limit_option
@format_option()
@output_option
def command(
    model: str,
    quantity: str,
    keys: dict[str, str],
    exact: bool,
    time_limit: float | None,
    output_format: str,
    output: Path | None,
    **run: str | None,
) -> Status:
    """Estimate a quantity by regenerative simulation, with a confidence interval.

    A value may be a range; a range of an argument, such as i=0..10, is one run. The exit status
    is 3 if an interval cannot be trusted.

    \b
    symq simulate M/M/m loss_probability load=4.06 servers=2 buffer=5 --seed 1
    symq simulate G/G/m mean_wait "arrival=erlang(2, 1)" "service=uniform(0, 3)" --half-width 0.01
    """
    given, settings = typed_keys(model, quantity, keys), read_settings(**run)
    with open_output(output) as stream:
        estimates = estimate_grid(
            model, quantity, given, settings, exact=exact, time_limit=time_limit
        )
        if output_format in ("jsonl", "csv"):
            rows = [_record(estimate, output_format) for estimate in estimates]
            write_rows(stream, output_format, list(rows[0]), rows)
        elif output_format == "text" and len(estimates) == 1:
            stream.write(f"{estimates[0]}\n")
        else:
            ranged = ranged_keys(given)
            shown = [key for key in estimates[0].keys if key in ranged or key not in given]
            _write_table(stream, output_format, shown, estimates)
    return Status.OK if all(estimate.trusted for estimate in estimates) else Status.UNDECIDED


def _record(found: Estimate, output_format: str) -> dict[str, Any]:
    numbers = {"estimate": found.estimate, "low": found.low, "high": found.high}
    return {
        "model": found.model,
        "quantity": found.quantity,
        **found.keys,
        # JSON has no such numbers.
        **{name: x if math.isfinite(x) else str(x) for name, x in numbers.items()},
        "cycles": found.cycles,
        "arrivals": found.arrivals,
        "confidence": found.confidence,
        "method": found.method,
        "seed": found.seed,
        "exact": None if found.exact is None else found.exact.text,
        "trusted": found.trusted,
        "warnings": found.warnings if output_format == "jsonl" else ". ".join(found.warnings),
    }


def _write_table(
    stream: TextIO, output_format: str, ranged: Sequence[str], estimates: Sequence[Estimate]
) -> None:
    warnings = dict.fromkeys(warning for found in estimates for warning in found.warnings)
    marks = {warning: f"({number})" for number, warning in enumerate(warnings, 1)}
    rows = [
        {
            **{name: found.keys[name] for name in ranged},
            "estimate": found.rounded(found.estimate),
            "low": found.rounded(found.low),
            "high": found.rounded(found.high),
            "exact": found.exact,
            "cycles": found.cycles,
            "method": found.method,
            "warning": " ".join(marks[warning] for warning in found.warnings),
        }
        for found in estimates
    ]
    write_rows(stream, output_format, list(rows[0]), rows)
    longest = max(found.arrivals for found in estimates)
    length = "" if all(found.arrivals == longest for found in estimates) else "up to "
    level, seed = 100 * estimates[0].confidence, estimates[0].seed
    summary = f"{level:g}% intervals from {length}{longest:,} arrivals, seed {seed}"
    write_paragraph(stream, output_format, summary)
    for warning, mark in marks.items():
        write_paragraph(stream, output_format, f"{mark} cannot be trusted: {warning}")
