"""Flat records from JSON Lines, a JSON array or CSV, with their lines and exact numbers."""

import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

from symq.errors import InputError, quoted
from symq.io.files import FilePath, decode_file, file_name, line_error
from symq.io.spreadsheets import column_name, read_table
from symq.syntax.parser import MAX_NESTING

_COMMENT = r"(?:\#|//|```)[^\n]*"
_BLANK = re.compile(rf"(?:\s|{_COMMENT})*+")
_GAP = re.compile(rf"(?:[\s,\x1e]|{_COMMENT})*+")


class Record(NamedTuple):
    """A CSV cell is text. A JSON number is an int or a Decimal. Empty fields are left out."""

    line: int
    fields: dict[str, Any]


def read_records(
    path: FilePath,
    keys: Sequence[str],
    *,
    plain: bool = False,
    matters: Callable[[str], bool] | None = None,
) -> list[Record]:
    """The records of a file; the content tells the format.

    `keys` are recognised in any letter case, and the first of them marks the header of a CSV
    file. With `plain`, a file that has no header gives that key one value a line.
    In a legacy code page, the fields whose key `matters` must be ASCII; by default, `keys`.
    """
    decoded = decode_file(path)
    text = decoded.text
    suffix = os.path.splitext(path)[1].casefold()
    start = _skip(_BLANK, text, 0)
    rows: Iterable[tuple[int, Iterable[tuple[str, Any]]]]
    if re.match(r"\{|\[\s*[{\]]", text[start : start + 1000]) or start == len(text):
        rows = _json_rows(path, text, start)
    elif (table := read_table(path, text, keys[0])) is not None:
        rows = table
    elif suffix in (".json", ".jsonl", ".ndjson"):
        rows = _json_rows(path, text, start)
    elif plain and suffix not in (".csv", ".tsv"):
        lines = enumerate((line.partition("#")[0] for line in text.split("\n")), 1)
        rows = ((number, [(keys[0], line)]) for number, line in lines if line.strip())
    else:
        raise InputError(
            f"{file_name(path)} has no header with a column {keys[0]!r}; "
            "add one, or write one JSON object a line"
        )
    try:
        records = [Record(line, _fields(path, line, pairs, keys)) for line, pairs in rows]
    except InputError as error:
        # In an East Asian code page, half of a letter can look like a backslash.
        hint = " (the file is not UTF-8, which may be the cause)" if decoded.code_page else ""
        raise InputError(f"{error}{hint}") from None
    if not records:
        raise InputError(f"{file_name(path)} has no records; add one with a {keys[0]!r}")
    for line, fields in records if decoded.code_page else ():
        for key in filter(matters or keys.__contains__, fields):
            decoded.require_ascii(f"{key}={fields[key]}", line)
    decoded.warn_of_guess()
    return records


def _fields(
    path: FilePath, line: int, pairs: Iterable[tuple[str, Any]], keys: Sequence[str]
) -> dict[str, Any]:
    fields = {}
    for written, raw in pairs:
        key = column_name(written) if column_name(written) in keys else written.strip()
        value = raw.strip() if isinstance(raw, str) else raw
        if value is None or value == "":
            continue
        if key in fields:
            raise line_error(path, line, f"{quoted(key)} is given twice; keep one")
        fields[key] = value
    return fields


def _json_rows(
    path: FilePath, text: str, position: int
) -> Iterator[tuple[int, Iterable[tuple[str, Any]]]]:
    decoder = json.JSONDecoder(
        parse_float=_decimal, parse_int=_integer, parse_constant=str, object_pairs_hook=_object
    )
    in_array = False
    line, counted = 1, 0
    while (position := _skip(_GAP, text, position)) < len(text):
        line, counted = line + text.count("\n", counted, position), position
        if text[position] == ("]" if in_array else "["):
            in_array, position = not in_array, position + 1
            continue
        try:
            record, position = decoder.raw_decode(text, position)
            _check_record(record)
        except json.JSONDecodeError as error:
            raise _json_error(path, text, line, error) from None
        except RecursionError:
            raise line_error(path, line, _too_deep()) from None
        except InputError as error:
            raise line_error(path, line, error) from None
        yield line, record.items()
    if in_array:
        raise line_error(path, line, "the array has no closing ']'; is the file cut short?")


def _json_error(path: FilePath, text: str, line: int, error: json.JSONDecodeError) -> InputError:
    if re.fullmatch(r"[0-9],[0-9]", text[max(error.pos - 2, 0) : error.pos + 1]):
        remedy = "write decimals with a point, as in 4.06"
    else:
        remedy = 'write a record as {"key": "value", ...}'
    cause = error.msg.removesuffix(" at").removesuffix(" starting")
    place = f"column {error.colno}"
    if error.lineno != line:
        place = f"line {error.lineno}, {place}"
    return line_error(path, line, f"not valid JSON ({cause} at {place}); {remedy}")


def _check_record(record: object) -> None:
    if not isinstance(record, dict):
        raise InputError(f'found {quoted(record)}; write a record as {{"key": "value", ...}}')
    level: list[Any] = [record]
    for _ in range(MAX_NESTING):
        groups = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for group in groups for item in group if isinstance(item, dict | list)]
        if not level:
            return
    raise _too_deep()


def _too_deep() -> InputError:
    return InputError(f"nested more than {MAX_NESTING} deep; write it flatter")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"{quoted(key)} is given twice; keep one")
        fields[key] = value
    return fields


def _decimal(text: str) -> Decimal | str:
    try:
        return Decimal(text)
    except InvalidOperation:  # an exponent beyond any use; whoever reads the text refuses it
        return text


def _integer(text: str) -> int | Decimal:
    return int(text) if len(text) < 100 else Decimal(text)


def _skip(pattern: re.Pattern[str], text: str, position: int) -> int:
    found = pattern.match(text, position)
    return found.end() if found else position
