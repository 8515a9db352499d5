"""A printed table beside its recomputed values, as LaTeX that is right after one pass."""

import re
from collections.abc import Iterator, Sequence

from symq.printing.escaping import latex_text
from symq.proof.claims.computed import Rounded
from symq.proof.claims.lines import Line, Table, lines_of
from symq.proof.report.report import Report, Step

MAX_WIDTH = 84  # characters; the rows of a wider table are set as paragraphs
MAX_ROWS = 30  # in one block, which cannot be broken over pages
_DECIMAL = re.compile(r"(-?[\d./]{1,24})(?:[eE]([-+]?\d{1,6}))?")


def recomputed_table(table: Table, header: Sequence[str], report: Report) -> Iterator[str]:
    """The lines of LaTeX for the table, and then for each value that failed."""
    rows = [[*cells, *_results(lines, report)] for cells, lines in table.rows]
    titles = [*table.columns, "printed", "recomputed", "verdict"]
    width = sum(max(map(_width, column)) + 2 for column in zip(titles, *rows, strict=True))
    header = [*header, *titles[len(header) :]]
    body = [[*map(_decimal, row[:-1]), _in_small_capitals(row[-1])] for row in rows]
    if width > MAX_WIDTH:
        for row in body:
            yield (
                r"\hangindent=2em "
                + "; ".join(map(": ".join, zip(header, row, strict=True)))
                + r"\par"
            )
    else:
        for start in range(0, len(body), MAX_ROWS):
            yield from _block(header, body[start : start + MAX_ROWS])
    for line in lines_of(table):
        if not (step := report[line.label]).passed:
            text = breakable_text(f" ({step.label}): {step.evidence}.")
            yield rf"\failure{{{step.verdict.title()}}}{{{text}}}"


def _block(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    yield rf"{{\small\centering\begin{{tabular}}{{{'r' * (len(header) - 2)}ll}} \hline"
    yield r"\rule{0pt}{2.4ex}" + " & ".join(header) + r" \\ \hline\noalign{\smallskip}"
    yield from (" & ".join(row) + r" \\" for row in rows)
    yield r"\hline\end{tabular}\par}"


def _results(lines: Sequence[Line], report: Report) -> tuple[str, str, str]:
    """The last cells of a row: the printed value, the recomputed one and the verdict."""
    first, last = report[lines[0].label], report[lines[-1].label]
    verdict = _verdict(first)
    if first.erratum:
        verdict += f"; {_printed(lines[-1])} {_verdict(last)}"
    return _printed(lines[0]), last.left, verdict


def _width(text: str) -> int:
    """In digits. A capital may take two, and a character shown by its code point ten."""
    return sum(10 if not each.isascii() else 2 if each.isupper() else 1 for each in text)


def _in_small_capitals(verdict: str) -> str:
    words = verdict.split()
    return " ".join(
        _decimal(w) if _DECIMAL.match(w) else rf"\textsc{{{latex_text(w)}}}" for w in words
    )


def _verdict(step: Step) -> str:
    return step.verdict if step.passed else step.verdict.upper()


def _printed(line: Line) -> str:
    return line.computed.printed if isinstance(line.computed, Rounded) else ""


def _decimal(text: str) -> str:
    if not (found := _DECIMAL.fullmatch(text)):
        return breakable_text(text)
    return f"${found[1]}" + (rf" \cdot 10^{{{int(found[2])}}}$" if found[2] else "$")


def breakable_text(text: str) -> str:
    """Text in which a long run without spaces may be broken, as may a row of code points."""
    pieces = re.split(r"(\S{20}(?=\S))", text)
    latex = "".join(
        latex_text(piece) + "\\allowbreak%\n" * (index % 2) for index, piece in enumerate(pieces)
    )
    return latex.replace("{[}U+", "\\allowbreak%\n{[}U+")
