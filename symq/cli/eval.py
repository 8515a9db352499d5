"""`symq eval`: reference values, from arguments or from a case file."""

from pathlib import Path
from typing import Any

import click

from symq.cases.case import Case
from symq.cases.ranges import expand_grid
from symq.cases.reading import read_cases
from symq.cli.keys import typed_keys
from symq.cli.options import format_option, keys_argument, output_option
from symq.cli.results import digits_option, ignore_option, time_limit_option, write_values
from symq.cli.status import Status
from symq.cli.workers import jobs_option
from symq.errors import InputError
from symq.models.registry import find_model


@click.command()
@click.argument("model", required=False)
@click.argument("quantity", required=False)
@keys_argument
@click.option("--file", metavar="CASES", help="JSON Lines, JSON or CSV; - is standard input.")
@ignore_option
@digits_option
@time_limit_option
@jobs_option
@format_option()
@output_option
def command(
    model: str | None,
    quantity: str | None,
    keys: dict[str, str],
    file: str | None,
    ignore: tuple[str, ...],
    **options: Any,
) -> Status:
    """Compute reference values, each off by less than one unit in its last digit.

    A value may be a range, such as i=0..60 or load=0.5..4:0.5; several ranges make a grid.
    `symq models` lists the models, their quantities and their keys.

    \b
    symq eval M/M/m loss_probability load=4.06 servers=2 buffer=5
    symq eval --file cases.csv --digits 50 -o values.csv
    """
    if file is not None and model is not None:
        raise InputError("both --file and a model are given; give one or the other")
    cases = _typed_cases(model, quantity, keys) if file is None else read_cases(file, ignore=ignore)
    return write_values(cases, file=file, **options)


def _typed_cases(model: str | None, quantity: str | None, given: dict[str, str]) -> list[Case]:
    if model is None:
        raise InputError("nothing to evaluate; give MODEL QUANTITY key=value..., or --file CASES")
    if Path(model).suffix.casefold() in (".csv", ".json", ".jsonl"):
        raise InputError("a case file goes after --file; write symq eval --file CASES")
    declared = find_model(model)
    if quantity is None or "=" in quantity:
        choices = ", ".join(known.name for known in declared.quantities)
        raise InputError(f"the quantity is missing; after {declared.name} give one of {choices}")
    names = {"model": declared.name, "quantity": declared.quantity(quantity).name}
    return [Case(names | point) for point in expand_grid(typed_keys(model, quantity, given))]
