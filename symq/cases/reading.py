"""Cases from files, and from grids."""

import os
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

from symq.cases.case import RESULT_KEYS, Case, case_path, is_remark, respelt
from symq.cases.ranges import expand_grid, mark_arrays
from symq.errors import InputError, quoted
from symq.io.files import FilePath
from symq.io.records import read_records
from symq.io.spreadsheets import column_name
from symq.models.registry import find_model, name_model

MAX_CASES = 1_000_000

Cases: TypeAlias = FilePath | Mapping[str, Any] | Iterable[Mapping[str, Any]]


def read_cases(path: FilePath, *, ignore: Collection[str] = ()) -> list[Case]:
    """The cases of a JSON Lines, JSON or CSV file at `path`, as dicts, with each range expanded.

    Numbers stay exact: they are ints, Decimals or text. The columns `ignore` are left out.
    A fault in the file is an InputError that names the line.

    >>> read_cases("examples/results.csv", ignore=["value"])[0]["model"]
    'M/M/m'
    """
    ignored = set(map(column_name, ignore))
    cases = []
    for line, fields in read_records(
        path,
        ("model", "quantity", "file", "note", *RESULT_KEYS),
        matters=lambda key: not is_remark(key) and column_name(key) not in ignored,
    ):
        case = Case({k: raw for k, raw in fields.items() if column_name(k) not in ignored}, line)
        if "file" in case:
            case["file"] = case_path(case["file"], os.path.dirname(os.path.expanduser(path)))
        cases.append(case)
    return list_cases(cases)


def list_cases(cases: Cases) -> list[Case]:
    """The `cases` (a file, one or many) with each range expanded and each key spelt as declared.

    A case at fault is left as it is, so that its error appears in its place among the results.

    >>> grid = {"model": "M/M/m", "quantity": "mean_wait", "Load": "1..2", "servers": [3, 5]}
    >>> [(case["load"], case["servers"]) for case in list_cases(grid)]
    [(1, 3), (1, 5), (2, 3), (2, 5)]
    """
    if isinstance(cases, str | os.PathLike):
        return read_cases(cases)
    listed: list[Case] = []
    for case in [cases] if isinstance(cases, Mapping) else cases:
        if not (isinstance(case, Mapping) and all(isinstance(key, str) for key in case)):
            raise InputError(f"found {quoted(case)}; a case is a dict with a model and a quantity")
        points = [case]
        with suppress(InputError):
            points = _points(case)
        listed += (Case(point, getattr(case, "line", None)) for point in points)
        if len(listed) > MAX_CASES:
            raise InputError(f"more than {MAX_CASES:,} cases; split them into several runs")
    return listed


def _points(case: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    name, given = name_model(case.get("model"), case)
    model = find_model(name)
    quantity = model.quantity(case.get("quantity"))
    keys = respelt({**given, "model": name}, model.keys(quantity))
    inputs = {key: raw for key, raw in keys.items() if not is_remark(key, model)}
    return [keys | point for point in expand_grid(mark_arrays(model, quantity, inputs))]
