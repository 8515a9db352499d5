"""Rows as aligned text, JSON Lines, CSV or a LaTeX table. What a user wrote stays text."""

import csv
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TextIO

from symq.cli.status import one_line
from symq.io.spreadsheets import inert_cell
from symq.printing.escaping import latex_text

Row = Mapping[str, Any]

_PADDED_WIDTH = 60  # a longer cell does not widen its column
_LATEX_LINE = 72  # characters that fit across a page
_LATEX_ROWS = 40  # a tabular cannot break across pages
_LATEX_WORD = 12
_NUMBER = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?)(?:[eE]\+?(-?[0-9]+))?")


def write_rows(
    stream: TextIO,
    output_format: str,
    columns: Sequence[str],
    rows: Iterable[Row],
    nullable: Sequence[str] = (),
) -> None:
    """Write `columns` of each row; JSON Lines has all keys that are not None, or are `nullable`.

    If `rows` is interrupted, those that it has yielded are still written.
    """
    if output_format == "jsonl":
        for row in rows:
            kept = {key: raw for key, raw in row.items() if raw is not None or key in nullable}
            stream.write(_json(kept) + "\n")
            stream.flush()
    elif output_format == "csv":
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(inert_cell, columns))
        for row in rows:
            writer.writerow(inert_cell(cell_text(row.get(column))) for column in columns)
            stream.flush()
    else:
        table = [list(columns)]
        try:
            for row in rows:
                table.append([cell_text(row.get(column)) for column in columns])
        finally:
            layout = _latex if output_format == "latex" else _aligned
            stream.writelines(line + "\n" for line in layout(_without_empty_columns(table)))
            stream.flush()


def write_paragraph(stream: TextIO, output_format: str, text: str) -> None:
    """A line between the tables of the formats `text` and `latex`."""
    if output_format == "latex":
        stream.write(rf"\par\noindent{{\raggedright {_latex_words(text)}\par}}" + "\n")
    else:
        stream.write(one_line(text) + "\n")


def cell_text(raw: object) -> str:
    """A value as it would be typed after `key=`."""
    if isinstance(raw, list | tuple):
        return f"[{', '.join(map(cell_text, raw))}]"
    if isinstance(raw, bool | dict):
        return _json(raw)
    return "" if raw is None else str(raw)


def _json(raw: object) -> str:
    """Like `json.dumps`, but a Decimal keeps its digits."""
    if isinstance(raw, Mapping):
        return "{" + ", ".join(f"{json.dumps(k)}: {_json(item)}" for k, item in raw.items()) + "}"
    if isinstance(raw, list | tuple):
        return f"[{', '.join(map(_json, raw))}]"
    return str(raw) if isinstance(raw, Decimal) else json.dumps(raw, default=str)


def _without_empty_columns(table: list[list[str]]) -> list[list[str]]:
    columns = [column for column in zip(*table, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def _aligned(table: list[list[str]]) -> Iterable[str]:
    table = [[one_line(cell) for cell in row] for row in table]
    widths = [min(max(map(len, column)), _PADDED_WIDTH) for column in zip(*table, strict=True)]
    return ("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)


def _latex(table: list[list[str]]) -> Iterable[str]:
    if not table:
        return
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    room = _LATEX_LINE - 2 * len(widths)
    limit = next((n for n in range(room, 4, -1) if sum(min(w, n) for w in widths) <= room), 4)
    layout = "".join(
        "l" if w <= limit else rf"p{{{limit / _LATEX_LINE:.2f}\linewidth}}" for w in widths
    )
    header, *body = (
        " & ".join(
            _latex_cell(cell, width > limit) for cell, width in zip(row, widths, strict=True)
        )
        + r" \\"
        for row in table
    )
    step = max(_LATEX_ROWS // -(-max(widths) // limit), 1)
    for start in range(0, len(body), step):
        yield rf"\par\smallskip\noindent{{\small\begin{{tabular}}{{@{{}}{layout}@{{}}}}"
        yield from (r"\hline", header, r"\hline", *body[start : start + step], r"\hline")
        yield r"\end{tabular}}\par\medskip"


def _latex_cell(text: str, wraps: bool) -> str:
    if text == "inf":
        return r"$\infty$"
    if number := _NUMBER.fullmatch(text):
        figures = r"\allowbreak".join(_pieces(number[1], 5)) if wraps else number[1]
        latex = f"${figures}" + (rf" \times 10^{{{number[2]}}}$" if number[2] else "$")
    else:
        latex = _latex_words(text) if wraps else latex_text(text)
    return rf"\parbox[t]{{\hsize}}{{\raggedright {latex}\strut}}" if wraps else latex


def _latex_words(text: str) -> str:
    """Text whose long words break where nothing else fits."""
    return " ".join(
        r"\penalty500{}".join(map(latex_text, _pieces(word, 5)))
        if len(word) > _LATEX_WORD
        else latex_text(word)
        for word in text.split()
    )


def _pieces(word: str, size: int) -> list[str]:
    return [word[start : start + size] for start in range(0, len(word), size)]
