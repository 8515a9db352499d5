"""`symq solve`: the value of a key at which a quantity meets a target."""

import os
from collections.abc import Generator
from concurrent.futures import Executor
from functools import partial
from typing import Any

import click

from symq.cases.case import Case, reserved_name
from symq.cases.ranges import expand_grid
from symq.cases.running import Result
from symq.cases.solving import read_target, read_unknown
from symq.cli.keys import typed_keys
from symq.cli.options import format_option, output_option, question_arguments
from symq.cli.results import digits_option, time_limit_option, write_results
from symq.cli.status import Status
from symq.cli.workers import jobs_option
from symq.errors import SymqError
from symq.models.registry import find_model
from symq.models.solving.equation import Unknown, solution
from symq.progress import report_progress

_OWN_COLUMNS = ("model", "quantity", "for", "target")


@click.command()
@question_arguments
@click.option("--for", "key", metavar="KEY", required=True, help="The key to find.")
@click.option("--target", metavar="VALUE", required=True, help="The value of the quantity.")
@click.option("--between", metavar="A..B", help="Search here only. Default: from 0 up.")
@click.option("--whole/--real", default=None, help="The kind of number. Default: that of the key.")
@digits_option
@time_limit_option
@jobs_option
@format_option()
@output_option
def command(
    model: str,
    quantity: str,
    keys: dict[str, str],
    key: str,
    target: str,
    between: str | None,
    whole: bool | None,
    digits: int,
    time_limit: float | None,
    **writing: Any,
) -> Status:
    """Find the value of a key at which a quantity meets a target.

    For a whole-number key, such as servers, it is the least at which the quantity has reached or
    passed the target. The target and the other keys may be ranges.

    \b
    symq solve M/M/c service_level load=10 x=0.1 --for servers --target 0.8
    symq solve "Erlang B" loss_probability servers=10..30:10 --for load --target 0.01
    """
    declared = find_model(model)
    wanted = declared.quantity(quantity)
    given = typed_keys(model, quantity, keys)
    if taken := [name for name in _OWN_COLUMNS if name in given]:
        raise reserved_name(taken[0])
    unknown = read_unknown(declared, wanted, key, between, whole)
    names = {"model": declared.name, "quantity": wanted.name}
    grid = expand_grid({**given, "for": unknown.name, "target": target})
    cases = [Case(names | point) for point in grid]

    def results(executor: Executor | None) -> Generator[Result, None, None]:
        solve = partial(_solved, unknown=unknown, digits=digits, time_limit=time_limit)
        for done, result in enumerate((executor.map if executor else map)(solve, cases), 1):
            report_progress("cases", done, len(cases))
            yield result

    return write_results(cases, results, **writing)


def _solved(case: Case, unknown: Unknown, digits: int, time_limit: float | None) -> Result:
    model = find_model(case["model"])
    keys = {
        name: os.fspath(raw) if isinstance(raw, os.PathLike) else raw
        for name, raw in case.items()
        if name not in _OWN_COLUMNS
    }
    try:
        question = model, model.quantity(case["quantity"]), keys, unknown
        return Result(case, solution(*question, read_target(case["target"]), digits, time_limit))
    except SymqError as error:
        return Result(case, None, error)
