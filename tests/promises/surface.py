"""What a program may rely on: public names with their parameters, options, and models' keys.

Run it at a release to record that release: `python surface.py > VERSION/surface.json`.
"""

import dataclasses
import inspect
import json
from importlib import import_module

import click

from symq.cli.main import _symq
from symq.models.registry import MODEL_NAMES, find_model

PLAIN = (bool, int, float, str, type(None))
MADE_BY_SYMQ = ("Formula",)  # its constructor takes what no public name gives


def parameters_of(item):
    """Each as its name, its kind, and its default: "required", a plain value's text, or "any"."""
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, PLAIN) else "any"

    def name(place, parameter):
        return f"#{place}" if parameter.kind == parameter.POSITIONAL_ONLY else parameter.name

    return [
        f"{name(place, each)} {each.kind.name.lower()} {default(each.default)}"
        for place, each in enumerate(parameters)
    ]


def members_of(cls):
    """A class has its fields, and the methods and properties that symq gave it."""
    for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
        yield field.name, None
    for base in reversed(cls.__mro__):
        if base.__module__.startswith("symq"):
            yield from ((name, getattr(cls, name)) for name in vars(base))


def names():
    found = {}
    for module in ("symq", "symq.laws", "symq.markov"):
        for name in import_module(module).__all__:
            item = getattr(import_module(module), name)
            found[f"{module}.{name}"] = [] if name in MADE_BY_SYMQ else parameters_of(item)
            for member, value in members_of(item) if inspect.isclass(item) else ():
                if not member.startswith("_"):
                    found[f"{module}.{name}.{member}"] = parameters_of(value)
    return found


def options():
    """Each spelling of each option, with the values that it may take if they are listed."""
    context, found = click.Context(_symq), {}
    for name in _symq.list_commands(context):
        for option in _symq.get_command(context, name).params:
            for spelling in (*option.opts, *option.secondary_opts):
                if spelling.startswith("-"):
                    found[f"{name} {spelling}"] = list(getattr(option.type, "choices", ()))
    return found


def quantities():
    """The keys of each quantity, and whether it has values and a formula."""
    return {
        f"{model.name} {quantity.name}": [
            *(key.name for key in (*model.parameters, *quantity.arguments)),
            *["(values)"] * bool(quantity.values),
            *["(formula)"] * bool(quantity.formula),
        ]
        for model in map(find_model, MODEL_NAMES)
        for quantity in model.quantities
    }


def surface():
    return {"names": names(), "options": options(), "quantities": quantities()}


if __name__ == "__main__":
    rows = (
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps({k: v})[1:-1]}" for k, v in found.items())
        for part, found in surface().items()
    )
    print("{" + "\n},\n".join(rows) + "\n}}")
