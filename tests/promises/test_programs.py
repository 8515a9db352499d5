"""A program that was written against a release keeps working."""

import json
from pathlib import Path

import pytest
from promises.surface import surface

RECORDS = sorted(Path(__file__).parent.glob("*/surface.json"))
VARIADIC = ("var_positional", "var_keyword")


def signature_breaks(old, new):
    """How a call that fitted the old parameters could fail or change with the new ones."""
    old, new = ([each.split(" ", 2) for each in parameters] for parameters in (old, new))
    places = {name: place for place, (name, _, _) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if kind in VARIADIC:
            yield from [f"*{name} is gone"] * (kind not in [each[1] for each in new])
        elif name not in places:
            yield f"{name} is gone"
        else:
            _, new_kind, new_default = new[places[name]]
            if kind != "keyword_only" and (places[name], new_kind) != (place, kind):
                yield f"{name} has moved"
            if default not in ("required", new_default):
                yield f"{name} has another default"
    for name, kind, default in new:
        if default == "required" and kind not in VARIADIC and name not in [x[0] for x in old]:
            yield f"{name} is new and required"


def breaks(old, new):
    for part, items in old.items():
        for name, details in items.items():
            if name not in new[part]:
                yield f"{name} is gone"
            elif part == "names":
                yield from (f"{name}: {x}" for x in signature_breaks(details, new[part][name]))
            elif new[part][name] or part == "quantities":  # an option may have lost its list
                yield from (f"{name}: {x} is gone" for x in details if x not in new[part][name])


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.parent.name)
def test_names_arguments_and_options_are_kept(record):
    assert list(breaks(json.loads(record.read_text(encoding="utf-8")), surface())) == []


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (["a positional_or_keyword required"], "b is gone"),
        (["a keyword_only required", "b keyword_only 30"], "a has moved"),
        (["a positional_or_keyword required", "b keyword_only 15"], "b has another default"),
        (["a positional_or_keyword 1", "b keyword_only 30", "c keyword_only required"], "c is new"),
    ],
)
def test_a_break_is_found(new, fault):
    old = ["a positional_or_keyword required", "b keyword_only 30"]
    (found,) = breaks({"names": {"f": old}}, {"names": {"f": new}})
    assert fault in found
