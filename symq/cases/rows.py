"""A quantity that is a table, such as the distribution of a chain, has a case for each row."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from symq.cases.case import Case, read_request
from symq.errors import SymqError
from symq.models.declaration import Keys, Model, Rows
from symq.numeric.time_limit import run_limited


def rows_of(model: Model, rows: Rows, parameters: Keys, time_limit: object) -> Mapping[Any, str]:
    parameters, seconds = model.take_time_limit(parameters, time_limit)
    return run_limited(seconds, lambda: rows.of(model.system(parameters)))


def with_rows(cases: Iterable[Case], time_limit: object) -> list[Case]:
    """The cases, with those of a whole table replaced by its rows.

    A case at fault is left as it is, so that its error appears in its place among the results.
    """
    listed: list[Case] = []
    system, texts = None, []
    for case in cases:
        parts = [case]
        with suppress(SymqError):
            model, quantity, parameters, arguments = read_request(case)
            if (rows := quantity.rows) and rows.key not in arguments:
                if system != (model, parameters):  # a range of times has one system
                    texts = list(rows_of(model, rows, parameters, time_limit).values())
                    system = model, parameters
                parts = [Case(case | {rows.key: text}, case.line) for text in texts]
        listed += parts
    return listed
