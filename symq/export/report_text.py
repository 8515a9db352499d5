"""The report on a derivation as a table for the terminal."""

import textwrap
from collections.abc import Iterator

from symq.proof.outline import Given, Heading, Let, Line, Remark, Table, lines_of
from symq.proof.report import Report, Step
from symq.syntax.statements import Declaration, unquantified, write_statement

MAX_LABEL_WIDTH = 24
_VERDICT_WIDTH = len("supported")


def report_lines(report: Report, width: int, *, verbose: bool) -> Iterator[str]:
    """Without `verbose`, evidence is given only for errata and for what is not proved."""
    labels = [
        entry.label
        for entry in report._entries
        if isinstance(entry, Table) or (isinstance(entry, Line) and entry.role != "printed")
    ]
    layout = _Layout(min(max(map(len, labels), default=0), MAX_LABEL_WIDTH), width, verbose)
    yield from _wrapped(
        report.title if report.name == report.title else f"{report.name}: {report.title}", "", width
    )
    yield from _wrapped(report.source, "", width)
    for entry in report._entries:
        if isinstance(entry, Heading):
            yield f"  {entry.title}".replace("`", "")
        elif isinstance(entry, Table):
            yield from layout.table(entry, report)
        elif isinstance(entry, Line):
            step = report[entry.label]
            if not step.erratum or not step.passed:
                yield from layout.step(step, entry)
        elif verbose:
            yield from _wrapped(_aside(entry), "    ", width)
    yield from _errata(report, width)
    yield report.summary()


class _Layout:
    def __init__(self, label_width: int, width: int, verbose: bool) -> None:
        self.label_width, self.width, self.verbose = label_width, width, verbose
        self.margin = " " * (4 + label_width + 2)

    def row(self, label: str, verdict: str, text: str, *, whole: bool) -> Iterator[str]:
        if len(label) > self.label_width:
            yield f"    {label}"
            label = ""
        start = f"    {label:{self.label_width}}  {verdict:{_VERDICT_WIDTH}}  "
        room = max(self.width - len(start), 30)
        parts = (
            textwrap.wrap(text, room)
            if whole
            else [text if len(text) <= room else text[: room - 3] + "..."]
        )
        yield from (
            start + part if not index else " " * len(start) + part
            for index, part in enumerate(parts or [""])
        )

    def step(self, step: Step, line: Line) -> Iterator[str]:
        text = step.statement
        if line.continues and line.written and step.passed:
            relation = unquantified(line.written)[0]
            text = f"{relation.head} {relation.args[1]}"
        if step.verdict == "cited" and line.written:
            text = f"{step.evidence}: {text}"
        yield from self.row(
            step.label,
            step.verdict if step.passed else step.verdict.upper(),
            text,
            whole=self.verbose or not step.passed,
        )
        details = []
        if step.erratum:
            details.append("It is recorded as an erratum, but was not refuted.")
        if step.verdict != "cited" and (self.verbose or not step.passed):
            details += [line.why.replace("`", ""), step.evidence, dependencies(step)]
        for detail in details:
            yield from _wrapped(detail, self.margin + " " * (_VERDICT_WIDTH + 2), self.width)

    def table(self, table: Table, report: Report) -> Iterator[str]:
        lines = lines_of(table)
        steps = [report[line.label] for line in lines]
        verdicts = {step.verdict for step in steps if not step.erratum}
        verdict = next(
            (each for each in ("refuted", "unknown", "supported") if each in verdicts), "proved"
        )
        misprints = sum(step.erratum for step in steps)
        text = f"{len(table.rows)} values recomputed" + (
            f", {misprints} of them corrected" if misprints else ""
        )
        yield from self.row(
            table.label,
            verdict if all(step.passed for step in steps) else "FAILED",
            text,
            whole=False,
        )
        for step, line in zip(steps, lines, strict=True):
            if not step.passed or (self.verbose and not step.erratum):
                yield from self.step(step, line)


def dependencies(step: Step) -> str:
    direct = [label for label in step.rests_on if label not in step.cites]
    parts = [f"rests on {', '.join(direct)}"] * bool(direct) + [
        f"cites {', '.join(step.cites)}"
    ] * bool(step.cites)
    return "; ".join(parts)


def _errata(report: Report, width: int) -> Iterator[str]:
    rows: list[str] = []
    for entry in report._entries:
        for line in lines_of(entry):
            if not line.corrects or not (printed := report[line.corrects]).passed:
                continue
            corrected = report[line.label]
            if isinstance(entry, Table):
                rows += _wrapped(
                    f"{line.label}: printed {printed.right}, the value is {printed.left}",
                    "    ",
                    width,
                )
                continue
            why = next(
                each.why
                for each in report._entries
                if isinstance(each, Line) and each.label == printed.label
            )
            rows += _wrapped(f"{line.label}: {why}".replace("`", "").rstrip(": "), "    ", width)
            for name, text in (
                ("printed", printed.statement),
                ("refuted", printed.evidence),
                (corrected.verdict, corrected.statement),
            ):
                rows += textwrap.wrap(
                    text,
                    width,
                    initial_indent=f"      {name:{_VERDICT_WIDTH}}  ",
                    subsequent_indent=" " * (8 + _VERDICT_WIDTH),
                )
    yield from ["  Errata in the text checked", *rows] if rows else []


def _aside(entry: Given | Let | Remark) -> str:
    if isinstance(entry, Remark):
        return entry.text.replace("`", "")
    if isinstance(entry, Let):
        return f"let {entry.definition.head()} = {entry.definition.body}"
    items = (
        f"{each.name} {' '.join(sorted(each.kinds)) or 'real'}"
        if isinstance(each, Declaration)
        else write_statement(each)
        for each in entry.items
    )
    return "given " + "; ".join(items)


def _wrapped(text: str, indent: str, width: int) -> list[str]:
    return textwrap.wrap(
        text,
        max(width, len(indent) + 30),
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )
