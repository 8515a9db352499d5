"""`symq suite`: test vectors in the regimes where implementations go wrong."""

from pathlib import Path
from typing import Any

import click

from symq.cases.suites import suite
from symq.cli.options import format_option, output_option
from symq.cli.output import open_output
from symq.cli.results import digits_option, input_columns, time_limit_option, write_values
from symq.cli.status import Status
from symq.cli.tables import write_rows
from symq.cli.workers import jobs_option


@click.command()
@click.argument("model", required=False)
@click.option("--no-values", is_flag=True, help="Write the inputs only.")
@digits_option
@time_limit_option
@jobs_option
@format_option("jsonl", "csv", "text", "latex")
@output_option
def command(
    model: str | None, no_values: bool, output_format: str, output: Path | None, **options: Any
) -> Status:
    """Write a case file of hard regimes for MODEL, or for every model, with reference values.

    Test against the values, or replace them by your own and run `symq compare`.
    """
    cases = suite(model)
    if no_values:
        with open_output(output) as stream:
            write_rows(stream, output_format, input_columns(cases), cases)
        return Status.OK
    return write_values(cases, output_format=output_format, output=output, **options)
