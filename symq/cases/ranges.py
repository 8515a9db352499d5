"""Ranges such as `i=0..60` and `load=0.5..4:0.5`, and the grids that several of them make."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any

from symq.errors import InputError, error_context, quoted
from symq.models.declaration import Key, Model, Quantity
from symq.models.registry import find_model, name_model
from symq.syntax.numbers import is_sympy, read_number, write_number

MAX_GRID = 100_000

# Keys whose text may hold two dots and mean something else.
_NEVER_RANGES = ("model", "quantity", "file")
_RANGE = re.compile(r"([^:]+?)\.\.([^:]+)(?::([^:]+))?")


class Points(tuple[Any, ...]):
    """A list or an array that stands where one value belongs, and so acts as a range."""


def read_question(
    model: object, quantity: object, keys: Mapping[str, Any]
) -> tuple[Model, Quantity, dict[str, Any]]:
    """The declarations that a Python call names, and its keys after `mark_arrays`."""
    name, given = name_model(model, keys)
    declared = find_model(name)
    wanted = declared.quantity(quantity)
    return declared, wanted, mark_arrays(declared, wanted, given)


def mark_arrays(model: Model, quantity: Quantity, keys: Mapping[str, Any]) -> dict[str, Any]:
    """`keys`, with arrays of values told apart from values that are vectors or matrices."""
    declared = {key.name: key for key in model.keys(quantity) if not key.gives_way}
    marked = dict(keys)
    for name, raw in keys.items():
        if not (items := _items(raw)):
            continue
        key = declared.get(name)
        if isinstance(raw, range):
            if key and not raw[MAX_GRID:] and _reads(key, list(raw)):
                marked[name] = list(raw)
        elif _are_points(key, raw, items) if key else model.open_keys:
            marked[name] = Points(items)
    return marked


def _are_points(key: Key, raw: object, items: Sequence[Any]) -> bool:
    """Where a lone entry stands for a list, a list with a bad entry is still one value."""
    telling = items if _reads(key, items[:1]) else items[:1]
    return all(_reads(key, item) for item in telling) and not _reads(key, raw)


def _items(raw: Any) -> Sequence[Any]:
    """The entries of a sequence of Python, NumPy, SymPy or mpmath; none of anything else."""
    if hasattr(raw, "cols") and 1 in (raw.rows, raw.cols):  # a matrix that stands for a vector
        return list(raw)
    if hasattr(raw, "tolist"):
        raw = raw.tolist()
    elif is_sympy(raw) and isinstance(raw, Iterable) and not getattr(raw, "is_Atom", False):
        raw = list(islice(raw, MAX_GRID + 1))  # a Range may have no end
    return raw if isinstance(raw, list | tuple | range) else ()


def _reads(key: Key, raw: object) -> bool:
    try:
        key.read(raw)
    except InputError:
        return False
    return True


def ranged_keys(keys: Mapping[str, object]) -> list[str]:
    return [
        name
        for name, raw in keys.items()
        if isinstance(raw, range | Points)
        or (isinstance(raw, str) and ".." in raw and name not in _NEVER_RANGES)
    ]


def expand_grid(keys: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One set of keys for each point of the grid. The last range varies fastest."""
    axes = {}
    for name in ranged_keys(keys):
        with error_context(name):
            axes[name] = expand_range(keys[name])
        _check_size(math.prod(map(len, axes.values())))
    return [{**keys, **dict(zip(axes, point, strict=True))} for point in product(*axes.values())]


def group_by_system(points: Sequence[Mapping[str, Any]], parameters: list[str]) -> list[list[int]]:
    """The indices of a grid's points, grouped by their place in the ranged `parameters`."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for index, point in enumerate(points):
        groups.setdefault(tuple(id(point[name]) for name in parameters), []).append(index)
    return list(groups.values())


def expand_range(raw: str | range | Points) -> Sequence[Any]:
    """The points of `first..last:step`, with `last` if a step meets it. The default step is 1.

    Each point is an int, or exact text such as `0.5` or `1/3` that `read_number` reads.
    """
    if isinstance(raw, Points):
        return raw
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


def read_bracket(raw: object) -> tuple[Fraction, Fraction]:
    """The two ends of `first..last`, or of a pair."""
    if isinstance(raw, str) and ".." in raw and ":" not in raw:
        return _bounds(raw)[:2]
    if isinstance(raw, str) or len(ends := _items(raw)) != 2:
        raise InputError(f"expected two ends, as in 0.5..4, found {quoted(raw)}")
    return read_number(ends[0]), read_number(ends[1])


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
