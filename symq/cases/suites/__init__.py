"""Hard regimes of each model, as case files of inputs. The values are computed on demand."""

import re
from pathlib import Path

from symq.cases.case import Case
from symq.cases.reading import read_cases
from symq.errors import InputError
from symq.models.registry import MODEL_NAMES, find_model


def suite(model: str | None = None) -> list[Case]:
    """The hard cases of `model`, or of every model. Each has a `note` on what it tests."""
    names = MODEL_NAMES if model is None else (find_model(model).name,)
    files = (Path(__file__).with_name(re.sub(r"\W", "_", n).lower() + ".jsonl") for n in names)
    cases = [case for file in files if file.exists() for case in read_cases(file)]
    if not cases:
        raise InputError(f"{names[0]} has no reference values, and so no suite; use simulate")
    return cases
