"""Hard regimes of each model, as case files of inputs. The values are computed on demand."""

import re
from pathlib import Path

from symq.cases.case import Case, read_request
from symq.cases.reading import read_cases
from symq.models.registry import MODEL_NAMES, find_model


def suite(model: str | None = None, *, time_limit: object = None) -> list[Case]:
    """The hard cases of `model`, or of every model. Each has a `note` on what it tests.

    A Kendall name gets those of its general model that it describes, or else all of them.
    Nothing is computed yet. A `time_limit` becomes a key of each case, for `evaluate_cases`.

    >>> suite("M/M/m")[0]["note"]
    'load = servers: the textbook formula is 0/0'
    """
    declared = None if model is None else find_model(model)
    names = (declared.family,) if declared else MODEL_NAMES
    files = (Path(__file__).with_name(re.sub(r"\W", "_", n).lower() + ".jsonl") for n in names)
    cases = [case for file in files for case in read_cases(file)]
    if declared and (special := declared.special):
        cases = [c for c in cases if special.describes(read_request(c).parameters)] or cases
    if time_limit is not None:
        return [Case(case | {"time_limit": time_limit}, case.line) for case in cases]
    return cases
