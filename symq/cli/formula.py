"""`symq formula`: a closed form as LaTeX or as code."""

from pathlib import Path

import click

from symq.cases.ranges import ranged_keys
from symq.cli.options import output_option, question_arguments
from symq.cli.output import open_output
from symq.cli.results import time_limit_option
from symq.errors import InputError
from symq.export.formulas import TARGETS, model_formula


@click.command()
@question_arguments
@click.option(
    "--to", type=click.Choice(TARGETS, case_sensitive=False), default="latex", show_default=True
)
@time_limit_option
@output_option
def command(
    model: str,
    quantity: str,
    keys: dict[str, str],
    to: str,
    time_limit: float | None,
    output: Path | None,
) -> None:
    """Write the closed form of a quantity. Keys that are left out stay symbols.

    A comment names the step of a derivation that proves the formula, or says that none does.
    With --to sympy that goes to standard error.

    \b
    symq formula M/M/m loss_probability buffer=0
    symq formula M/M/m wait_probability --to c -o erlang_c.c
    """
    if ranged := ranged_keys(keys):
        raise InputError(f"{ranged[0]} is a range; give one value, or leave it out for a symbol")
    with open_output(output) as stream:
        written = model_formula(model, quantity, keys, time_limit)
        stream.write(written.text(to) + "\n")
    if to == "sympy":  # its output is one expression, which programs read
        click.echo(written.backing, err=True)
