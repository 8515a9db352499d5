"""A case: a model, a quantity and their keys, with whatever remarks its author added."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from symq.errors import InputError, quoted
from symq.io.files import BUNDLED
from symq.io.spreadsheets import column_name
from symq.models.declaration import Key, Model, Quantity
from symq.models.registry import find_model

# What `eval` and `compare` add to a case. Their output is a case file, so these are passed over.
RESULT_KEYS = (
    *("value", "guarantee", "reference", "correct_digits", "relative_error", "ok"),
    *("remarks", "error", "version"),
)
# Any other unknown key is refused: to pass over `waiting_room` would give a wrong value.
_NOTE = re.compile(r"(note|comment)s?(_.*|\d+)?|_.*|column_1|unnamed:_0")
_ANNOTATIONS = (
    *("id", "case", "label", "title", "description", "remark", "tag", "tags", "source"),
    *("author", "date", "library", "implementation", "runtime", "seconds"),
)


class Case(dict[str, Any]):
    """The keys of a case, and the line of the file that it was read from, if any."""

    def __init__(self, keys: Mapping[str, Any], line: int | None = None) -> None:
        super().__init__(keys)
        self.line = line


@dataclass(frozen=True)
class CasePath:
    """The `file` of a case: it prints as written, and opens from the folder of the case file."""

    written: str
    folder: str

    def __fspath__(self) -> str:
        return os.path.join(self.folder, os.path.expanduser(self.written))

    def __str__(self) -> str:
        return self.written

    def seen_from(self, folder: str) -> str:
        """How a case file in `folder` names the same file."""
        if not os.path.isabs(os.path.expanduser(self.written)):
            with suppress(ValueError):  # on another drive
                return os.path.relpath(os.path.realpath(self), os.path.realpath(folder))
        return os.fspath(self)


def case_path(written: object, folder: str) -> CasePath | str:
    text = str(written)
    return text if text.startswith(BUNDLED) else CasePath(text, folder)


class Request(NamedTuple):
    """What a case asks for, without its remarks."""

    model: Model
    quantity: Quantity
    parameters: dict[str, Any]
    arguments: dict[str, Any]


def read_request(case: Mapping[str, Any]) -> Request:
    for key, example in (("model", "M/M/m"), ("quantity", "mean_number")):
        if case.get(key) is None:
            raise InputError(f"{key} is missing; add one, such as {example} (see symq models)")
    model = find_model(case["model"])
    quantity = model.quantity(case["quantity"])
    # An error of symq's is a sentence; a number under that name is likely an error rate.
    if model.open_keys and re.match(r"[-+.\d]", str(case.get("error"))):
        raise reserved_name("error")
    keys = {
        key: os.fspath(raw) if isinstance(raw, os.PathLike) else raw
        for key, raw in respelt(case, model.keys(quantity)).items()
        if key not in ("model", "quantity") and not is_remark(key, model)
    }
    return Request(model, quantity, *model.split_keys(quantity, keys))


def is_remark(key: str, model: Model | None = None) -> bool:
    """Whether a key says something about the case and nothing about the system."""
    if key in RESULT_KEYS or _NOTE.fullmatch(key if key[:1] == "_" else column_name(key)):
        return True
    # The user names the parameters of an open model, and may well call one `source`.
    return column_name(key) in _ANNOTATIONS and not (model and model.open_keys)


def reserved_name(key: str) -> InputError:
    return InputError(f"{quoted(key)} has a meaning of its own in a case; rename the parameter")


def respelt(given: Mapping[str, Any], declared: Iterable[Key]) -> dict[str, Any]:
    """`given`, with a key such as `Arrival Rate` spelt as the model spells it."""
    names = [key.name for key in declared if not key.gives_way]  # `T` may be the user's own
    spellings = {column_name(name): name for name in names}
    keys = {}
    for written, raw in given.items():
        key = written if written in names else spellings.get(column_name(written), written)
        if key in keys:
            raise InputError(f"{quoted(key)} is given twice; keep one")
        keys[key] = raw
    return keys
