"""CSV as spreadsheets and people save it: any delimiter, a title above, decimal commas."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise

from symq.errors import InputError, quoted
from symq.io.files import FilePath, line_error
from symq.syntax.parser import MAX_LENGTH

MAX_TITLE_LINES = 50

Row = tuple[int, list[tuple[str, str]]]

_DELIMITERS = ",;\t|"
_NUMBER = r"[-+−]?(?:[0-9]*+[.,])?[0-9]++(?:[eE][-+−]?[0-9]++)?"
_NUMBER_OR_RANGE = re.compile(rf"({_NUMBER})(?:\s*\.\.\s*({_NUMBER})(?:\s*:\s*({_NUMBER}))?)?")
_COULD_BE_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPLIT_NUMBER = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_FORMULA = re.compile(r"'*\s*[-+=@]")


def column_name(written: str) -> str:
    """The spelling under which `Arrival Rate` and `arrival_rate` are the same."""
    return re.sub(r"[\s_-]+", "_", written.strip().casefold())


def inert_cell(text: str) -> str:
    """A cell that a spreadsheet will not run as a formula. `read_table` undoes this."""
    return "'" + text if _FORMULA.match(text) and not _is_number(text) else text


def read_table(path: FilePath, text: str, marker: str) -> list[Row] | None:
    """The rows below the first line that has a column `marker`, or None if no line has."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LENGTH))
    lines = io.StringIO(text)
    for number, line in enumerate(islice(lines, MAX_TITLE_LINES), 1):
        if found := _header(line, marker):
            header, delimiter = found
            rows = []
            for place, cells in _split(path, lines, number, delimiter):
                if cells != header:  # joined files repeat it
                    rows.append((place, _named(path, place, header, cells, delimiter)))
            return _with_decimal_points(path, rows, delimiter)
    return None


def _header(line: str, marker: str) -> tuple[list[str], str] | None:
    if marker not in line.casefold() or len(line) > MAX_LENGTH:
        return None
    readings = [
        ([cell.strip() for cell in next(csv.reader([line], delimiter=d, skipinitialspace=True))], d)
        for d in _DELIMITERS
    ]
    fitting = [reading for reading in readings if marker in map(column_name, reading[0])]
    return max(fitting, key=lambda reading: len(reading[0]), default=None)


def _split(
    path: FilePath, lines: Iterator[str], offset: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = offset + 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith(("#", "```")):
                yield line, cells
            line = offset + reader.line_num + 1
    except csv.Error as error:
        remedy = 'close the quoted cell right before a delimiter, and write " inside it as ""'
        raise line_error(path, line, f"not valid CSV ({error}); {remedy}") from None


def _named(
    path: FilePath, line: int, header: list[str], cells: list[str], delimiter: str
) -> list[tuple[str, str]]:
    # An unquoted 4,06 moves the later cells one column on, and the last one may be empty.
    neighbours = map(delimiter.join, pairwise(cells))
    split_numbers = [pair for pair in neighbours if _SPLIT_NUMBER.fullmatch(pair)]
    if len(cells) > len(header) and (split_numbers or any(cells[len(header) :])):
        raise line_error(
            path,
            line,
            f"{len(cells)} cells under {len(header)} headers; write decimals with a point, "
            f"and put double quotes around a cell that holds {delimiter!r}",
        )
    for pair in split_numbers:
        if re.search(",0[0-9]", pair):
            remedy = f"write {pair.replace(',', '.')}, or drop the leading zero"
            raise line_error(path, line, f"{quoted(pair)} could be one number or two; {remedy}")
    return [
        (name or f"column {index}", cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell)
        for index, (name, cell) in enumerate(zip(header, cells, strict=False), 1)
    ]


def _with_decimal_points(path: FilePath, rows: list[Row], delimiter: str) -> list[Row]:
    """Turn decimal commas into points. `1,250` is read only if other cells show what `,` is."""
    marks = {
        mark
        for _, pairs in rows
        for _, cell in pairs
        for number in _numbers(cell)
        for mark in ".,"
        if mark in number and not _COULD_BE_THOUSANDS.fullmatch(number)
    }
    if not marks and delimiter != ";":
        marks = {"."}
    for line, pairs in rows:
        for index, (name, cell) in enumerate(pairs):
            try:
                pairs[index] = name, _with_points(cell, marks)
            except InputError as error:
                raise line_error(path, line, f"{name}: {error}") from None
    return rows


def _with_points(cell: str, marks: set[str]) -> str:
    numbers = _numbers(cell)
    for number in filter(_COULD_BE_THOUSANDS.fullmatch, numbers):
        if marks != {number[-4]}:
            whole, decimals = number[:-4], number[-3:]
            raise InputError(
                f"{quoted(number)} could be a decimal or thousands; "
                f"write {whole}.{decimals}0 or {whole}{decimals}"
            )
    return cell.replace(",", ".") if numbers else cell


def _numbers(cell: str) -> list[str]:
    """The numbers of a cell that holds one number or one range."""
    found = _NUMBER_OR_RANGE.fullmatch(cell)
    return [number for number in found.groups() if number] if found else []


def _is_number(text: str) -> bool:
    return bool(re.fullmatch(_NUMBER, text))
