"""Options and arguments that several commands share."""

from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar

import click

from symq.errors import InputError, quoted

Function = TypeVar("Function", bound=Callable[..., Any])

FORMATS = ("text", "jsonl", "csv", "latex")
_SUFFIXES = {
    ".jsonl": "jsonl",
    ".json": "jsonl",
    ".csv": "csv",
    ".tex": "latex",
    ".html": "html",
    ".py": "python",
}


def output_option(function: Function) -> Function:
    """`-o FILE`, passed as `output: Path | None`."""
    return click.option(
        "-o",
        "--output",
        type=click.Path(dir_okay=False, readable=False, path_type=Path),
        callback=lambda context, option, path: None if path == Path("-") else path,
        is_eager=True,  # --format looks at it
        help="Write the whole of FILE, or leave the old one.",
    )(function)


def format_option(*formats: str) -> Callable[[Function], Function]:
    """`--format`, passed as `output_format`. It follows the suffix of `-o`, else is the first."""
    choices = formats or FORMATS

    def choose(context: click.Context, option: click.Parameter, chosen: str | None) -> str:
        output = context.params.get("output")
        implied = _SUFFIXES.get(output.suffix.casefold()) if isinstance(output, Path) else None
        return chosen or (implied if implied in choices else None) or choices[0]

    return click.option(
        "--format",
        "output_format",
        type=click.Choice(choices, case_sensitive=False),
        callback=choose,
        help=f"Default: as the suffix of -o says, else {choices[0]}.",
    )


def together(*decorators: Callable[[Any], Any]) -> Callable[[Function], Function]:
    """Several options or arguments as one decorator, in this order."""
    return lambda function: reduce(lambda inner, add: add(inner), reversed(decorators), function)


# The remaining `key=value` words, passed as `keys: dict[str, str]`.
keys_argument = click.argument(
    "keys",
    nargs=-1,
    metavar="[KEY=VALUE]...",
    callback=lambda context, argument, words: read_pairs(words),
)
question_arguments = together(click.argument("model"), click.argument("quantity"), keys_argument)


def read_pairs(words: Iterable[str]) -> dict[str, str]:
    pairs = {}
    for word in words:
        key, sign, value = (part.strip() for part in word.partition("="))
        if not (key and sign and value):
            raise InputError(
                f"expected key=value, found {quoted(word)}; leave no space around '=', "
                'and quote a value that has spaces, as in service="uniform(0, 2)"'
            )
        if key in pairs:
            raise InputError(f"{quoted(key)} is given twice; keep one")
        pairs[key] = value
    return pairs
