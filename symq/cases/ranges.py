"""Ranges such as `i=0..60` and `load=0.5..4:0.5`, and the grids that several of them make."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import Any

from symq.errors import InputError, quoted
from symq.syntax.numbers import read_number, write_number

MAX_GRID = 100_000

# Keys whose text may hold two dots and mean something else.
_NEVER_RANGES = ("model", "quantity", "file")
_RANGE = re.compile(r"([^:]+?)\.\.([^:]+)(?::([^:]+))?")


def ranged_keys(keys: Mapping[str, object]) -> list[str]:
    return [
        name
        for name, raw in keys.items()
        if isinstance(raw, range)
        or (isinstance(raw, str) and ".." in raw and name not in _NEVER_RANGES)
    ]


def expand_grid(keys: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One set of keys for each point of the grid. The last range varies fastest."""
    axes = {}
    for name in ranged_keys(keys):
        try:
            axes[name] = expand_range(keys[name])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        _check_size(math.prod(map(len, axes.values())))
    return [{**keys, **dict(zip(axes, point, strict=True))} for point in product(*axes.values())]


def expand_range(raw: str | range) -> Sequence[int | str]:
    """The points of `first..last:step`, with `last` if a step meets it. The default step is 1.

    Each point is an int, or exact text such as `0.5` or `1/3` that `read_number` reads.
    """
    if isinstance(raw, range):
        raw = f"{raw.start}..{raw.stop - (1 if raw.step > 0 else -1)}:{raw.step}"
    first, last, step = _bounds(raw)
    if step == 0 or (last - first) / step < 0:
        raise InputError(
            f"the range {quoted(raw)} never reaches its end; swap the ends or change the step"
        )
    count = (last - first) // step + 1
    _check_size(count)
    texts = (write_number(first + index * step) for index in range(count))
    return [int(text) if text.lstrip("-").isdigit() else text for text in texts]


def _bounds(raw: str) -> tuple[Fraction, Fraction, Fraction]:
    found = _RANGE.fullmatch(raw) if raw.count("..") == 1 and "..." not in raw else None
    if not found or found[1].count("(") != found[1].count(")") or "[" in raw:
        raise InputError(
            f"cannot read the range {quoted(raw)}; write the whole value as first..last "
            "or first..last:step, as in 0.5..4:0.5"
        )
    return read_number(found[1]), read_number(found[2]), read_number(found[3] or 1)


def _check_size(count: int) -> None:
    if count > MAX_GRID:
        raise InputError(f"more than {MAX_GRID:,} points; use a shorter range or a larger step")
