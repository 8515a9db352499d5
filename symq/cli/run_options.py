"""What `symq simulate` and `symq plot` share: the options of a run, and the keys as typed."""

import re
from typing import Any

import click

from symq.cases.case import respelt
from symq.cli.options import Function
from symq.models.registry import find_model

_OPTIONS = (
    click.option(
        "--arrivals",
        metavar="N",
        help="Length of the run (default 1e6); with --half-width its limit (default 1e8).",
    ),
    click.option("--half-width", metavar="H", help="Run until the interval is this narrow."),
    click.option("--seed", metavar="S", help="Default: a fresh one, which is reported."),
    click.option("--confidence", metavar="LEVEL", help="Default: 0.95."),
    click.option(
        "--method",
        metavar="cycles|batches",
        help="Regeneration cycles, or batch means for a system that rarely empties.",
    ),
    click.option("--exact/--no-exact", default=True, help="Add the reference value, if any."),
)


def run_options(function: Function) -> Function:
    """The arguments of `read_settings`, unread, and `exact`."""
    for option in reversed(_OPTIONS):
        function = option(function)
    return function


def typed_keys(model: str, quantity: str, given: dict[str, str]) -> dict[str, Any]:
    declared = find_model(model)
    wanted = declared.quantity(quantity)
    keys: dict[str, Any] = respelt(given, (*declared.parameters, *wanted.arguments))
    declared.split_keys(wanted, keys)
    return keys | {key: int(raw) for key, raw in keys.items() if re.fullmatch("[0-9]{1,15}", raw)}
