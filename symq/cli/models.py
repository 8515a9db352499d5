"""`symq models`: what each model declares."""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

import click

from symq.cli.options import format_option, output_option
from symq.cli.output import open_output
from symq.cli.tables import Row, cell_text, write_paragraph, write_rows
from symq.models.declaration import Key, Model, Quantity
from symq.models.registry import MODEL_NAMES, find_model

_WIDTH = 100


@click.command()
@click.argument("model", required=False)
@format_option()
@output_option
def command(model: str | None, output_format: str, output: Path | None) -> None:
    """Describe MODEL, or every model: parameters, quantities, conventions and an example.

    MODEL may be a Kendall name, such as M/M/1, M/D/c, M/M/c/K or "Erlang B".
    """
    models = list(map(find_model, MODEL_NAMES if model is None else [model]))
    with open_output(output) as stream:
        if output_format == "jsonl":
            write_rows(stream, output_format, (), map(_record, models))
        elif output_format == "csv":
            columns = ("model", "kind", "name", "meaning")
            rows = ({"model": each.name, **row} for each in models for row in _entries(each))
            write_rows(stream, output_format, columns, rows)
        else:
            for index, each in enumerate(models):
                stream.write("\n" if index else "")
                (_write_latex if output_format == "latex" else _write_text)(stream, each)


def _record(model: Model) -> Row:
    return {
        "model": model.name,
        "summary": model.summary,
        "parameters": list(map(_key_record, model.parameters)),
        "quantities": [
            {
                "name": quantity.name,
                "meaning": quantity.meaning,
                "arguments": list(map(_key_record, quantity.arguments)),
                "commands": _commands(quantity),
            }
            for quantity in model.quantities
        ],
        "conventions": model.conventions,
        "example": model.example,
    }


def _key_record(key: Key) -> Row:
    required = key.default is None and not key.optional
    return {"name": key.name, "meaning": key.meaning, "default": key.default, "required": required}


def _commands(quantity: Quantity) -> list[str]:
    offered = {"eval": quantity.values, "formula": quantity.formula}
    return [name for name, function in offered.items() if function] or ["simulate"]


def _entries(model: Model) -> Iterator[Row]:
    def entry(kind: str, name: str, meaning: str) -> Row:
        return {"kind": kind, "name": name, "meaning": meaning}

    yield entry("summary", "", model.summary)
    yield from (entry("parameter", key.name, _key_meaning(key)) for key in model.parameters)
    for quantity in model.quantities:
        arguments = ", ".join(key.name for key in quantity.arguments)
        name = f"{quantity.name}({arguments})" if arguments else quantity.name
        yield entry("quantity", name, f"{quantity.meaning} [{', '.join(_commands(quantity))}]")
    keys = (key for quantity in model.quantities for key in quantity.arguments)
    meanings = dict.fromkeys((key.name, _key_meaning(key)) for key in keys)
    for name in dict.fromkeys(name for name, _ in meanings):
        yield entry("argument", name, "; or ".join(x for other, x in meanings if other == name))
    yield from (entry("convention", "", convention) for convention in model.conventions)
    yield entry("example", "", model.example)


def _key_meaning(key: Key) -> str:
    return key.meaning + ("" if key.default is None else f" (default {cell_text(key.default)})")


_SECTIONS = {"parameter": "Parameters", "quantity": "Quantities", "argument": "Arguments"}


def _write_text(stream: TextIO, model: Model) -> None:
    def write(label: str, text: str) -> None:
        indent = " " * len(label)
        lines = textwrap.wrap(text, _WIDTH, initial_indent=label, subsequent_indent=indent)
        stream.writelines(line + "\n" for line in lines)

    entries = list(_entries(model))
    width = max(len(entry["name"]) for entry in entries)
    write(f"{model.name}: ", model.summary)
    for kind, title in (_SECTIONS | {"convention": "Conventions"}).items():
        if section := [entry for entry in entries if entry["kind"] == kind]:
            stream.write(f"  {title}\n")
        for entry in section:
            write(f"    {entry['name']:{width}}  " if entry["name"] else "    - ", entry["meaning"])
    stream.write(f"  Example\n    {model.example}\n")


def _write_latex(stream: TextIO, model: Model) -> None:
    entries = list(_entries(model))
    write_paragraph(stream, "latex", f"{model.name}: {model.summary}")
    for kind in _SECTIONS:
        rows = ({kind: entry["name"], **entry} for entry in entries if entry["kind"] == kind)
        write_rows(stream, "latex", (kind, "meaning"), rows)
    for text in (*model.conventions, f"Example: {model.example}"):
        write_paragraph(stream, "latex", text)
    stream.write("\\bigskip\n")
