"""The report on a derivation as a table for the terminal."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass

from symq.proof.claims.judgement import describe
from symq.proof.claims.lines import Given, Heading, Let, Line, Remark, Table, lines_of
from symq.proof.report.display import defining_equation, statement_parts
from symq.proof.report.report import Report, Step
from symq.syntax.sentences import plain_statement
from symq.syntax.statements import Declaration, unquantified

MAX_LABEL_WIDTH = 20
MIN_ROOM = 30  # for text, however narrow the terminal
MAX_LEVEL = 4
_VERDICT_WIDTH = len("supported")
_CONTEXT = 24  # characters kept before the place where two statements differ


def report_lines(
    report: Report, width: int, *, verbose: bool, narrated: bool = False
) -> Iterator[str]:
    """Without `verbose`, a step that passes takes one line, and an erratum a few.

    A `narrated` report has all that the author wrote, but no evidence for a step that passes.
    """
    labels = [
        entry.label
        for entry in report._entries
        if isinstance(entry, Table) or (isinstance(entry, Line) and entry.role != "printed")
    ]
    label_width = max((len(each) for each in labels if len(each) <= MAX_LABEL_WIDTH), default=0)
    yield from _Layout(report, width, label_width, verbose, narrated).lines()


@dataclass(frozen=True)
class _Layout:
    report: Report
    width: int
    label_width: int
    verbose: bool
    narrated: bool

    def lines(self) -> Iterator[str]:
        report = self.report
        title = report.title if report.name == report.title else f"{report.name}: {report.title}"
        yield from self.wrapped("", _words(title))
        yield from self.wrapped("", _words(report.source))
        for entry in report._entries:
            if isinstance(entry, Heading):
                yield from [""] * (entry.level == 1)
                yield from self.wrapped("  " * min(entry.level - 1, MAX_LEVEL), _words(entry.title))
            elif isinstance(entry, Table):
                yield from self.table(entry)
            elif isinstance(entry, Line):
                step = report[entry.label]
                yield from self.step(entry, step) if not (step.erratum and step.passed) else ()
            elif self.verbose or self.narrated:
                yield from self.wrapped("    ", _aside(entry))
        if errata := list(self.errata()):
            yield from ("", "Errata in the text checked", *errata)
        yield from ("", report.summary())

    def wrapped(self, start: str, text: str) -> list[str]:
        """`text` in a column that begins after `start`."""
        parts = textwrap.wrap(text, self.room(start), break_on_hyphens=False)
        return [(" " * len(start) if index else start) + part for index, part in enumerate(parts)]

    def room(self, start: str) -> int:
        return max(self.width - len(start), MIN_ROOM)

    def brief(self, start: str, text: str) -> list[str]:
        """One line, unless everything is asked for."""
        room = self.room(start)
        cut = not (self.verbose or self.narrated) and len(text) > room
        return self.wrapped(start, text[: room - 3] + "..." if cut else text)

    def row(self, label: str, verdict: str, text: str, *, whole: bool = False) -> Iterator[str]:
        if len(label) > self.label_width:
            yield from self.wrapped("    ", label)
            label = ""
        start = f"    {label:{self.label_width}}  {verdict:{_VERDICT_WIDTH}}  "
        yield from (self.wrapped if whole else self.brief)(start, text) or [start.rstrip()]

    def step(self, line: Line, step: Step) -> Iterator[str]:
        text = _statement(line)
        relation = unquantified(line.written)[0] if line.written else None
        if (
            line.continues
            and relation
            and relation.head != "call"
            and step.passed
            and not self.verbose
        ):
            text = f"{relation.head} {plain_statement(relation.args[1])}"
        if line.role == "cited" and line.written:
            text = f"{_words(line.why)}: {text}"
        if line.corrects and not self.verbose:
            text = f"corrected: {text}"
        if self.narrated and line.role != "cited":
            yield from self.wrapped("    ", _words(line.why))
        verdict = step.verdict if step.passed else step.verdict.upper()
        yield from self.row(step.label, verdict, text, whole=not step.passed)
        has_remark = line.role == "cited" and not line.is_on_trust(step.evidence)
        if step.passed and not (self.verbose or has_remark):
            return
        details = [_written_out(line) if self.verbose else ""]
        if line.role != "cited":
            details += [_words(line.why), step.evidence, _dependencies(step)]
        elif has_remark:
            details.append(step.evidence)
        if step.erratum:
            details.insert(0, "It is recorded as an erratum, but was not refuted.")
        for detail in details:
            yield from self.wrapped(" " * (self.label_width + _VERDICT_WIDTH + 10), detail)

    def table(self, table: Table) -> Iterator[str]:
        lines = lines_of(table)
        steps = [self.report[line.label] for line in lines]
        verdict = "supported" if any(step.verdict == "supported" for step in steps) else "proved"
        text = f"{len(table.rows)} value{'s' * (len(table.rows) != 1)} recomputed"
        if misprints := sum(step.erratum for step in steps):
            text += f", {misprints} of them corrected"
        passed = all(step.passed for step in steps)
        yield from self.row(table.label, verdict if passed else "FAILED", text)
        if self.verbose:
            yield from self.wrapped("    ", _words(table.caption))
        for line, step in zip(lines, steps, strict=True):
            if not step.passed or (self.verbose and not step.erratum):
                yield from self.step(line, step)

    def errata(self) -> Iterator[str]:
        lines = {line.label: line for entry in self.report._entries for line in lines_of(entry)}
        for entry in self.report._entries:
            pairs = [
                (lines[line.corrects], line)
                for line in lines_of(entry)
                if line.corrects and self.report[line.corrects].passed
            ]
            if pairs and isinstance(entry, Table):
                yield from self.misprints(
                    entry, {right.label: self.report[wrong.label] for wrong, right in pairs}
                )
            elif pairs:
                yield from self.erratum(*pairs[0])

    def erratum(self, printed: Line, corrected: Line) -> Iterator[str]:
        yield from self.wrapped("  ", f"{corrected.label}: {_words(printed.why)}".rstrip(": "))
        wrong, right = _statement(printed), _statement(corrected)
        margin = _in_margin("")
        if not self.verbose and max(len(wrong), len(right)) > self.room(margin):
            pairs = enumerate(zip(wrong, right, strict=False))
            shared = next((at for at, (a, b) in pairs if a != b), min(len(wrong), len(right)))
            if cut := wrong.rfind(" ", 0, max(shared - _CONTEXT, 0)) + 1:
                wrong, right = f"... {wrong[cut:]}", f"... {right[cut:]}"
        yield from self.brief(_in_margin("printed"), wrong)
        yield from self.refutation(self.report[printed.label])
        yield from self.brief(_in_margin(self.report[corrected.label].verdict), right)

    def refutation(self, step: Step) -> list[str]:
        """Where it must be cut short, the two sides go before the point."""
        start = _in_margin("refuted")
        fits = self.verbose or len(step.evidence) <= self.room(start)
        if fits or not (step.left and step.right and step.counterexample):
            return self.wrapped(start, step.evidence)
        point = describe(step.counterexample.as_text())
        return self.brief(start, f"left {step.left}, right {step.right}, at {point}")

    def misprints(self, table: Table, steps: dict[str, Step]) -> Iterator[str]:
        """`steps` are the refutations, by the label of the corrected value."""
        if not self.verbose:
            changes = dict.fromkeys(f"{step.right}\0->\0{step.left}" for step in steps.values())
            lines = self.wrapped("      ", ", ".join(changes))
            yield from self.wrapped("  ", f"{table.label}, printed -> recomputed:")
            yield from (line.replace("\0", " ") for line in lines)
            return
        for label, step in steps.items():
            yield from self.wrapped(
                "  ", f"{label}: printed {step.right}, the value is {step.left}"
            )


def _in_margin(word: str) -> str:
    return f"      {word:{_VERDICT_WIDTH}}  "


def _words(text: str) -> str:
    return text.replace("`", "")


def _statement(line: Line) -> str:
    parts = statement_parts(line)
    return "".join(part if isinstance(part, str) else plain_statement(part) for part in parts)


def _written_out(line: Line) -> str:
    """The statement that was checked, if it has abbreviations."""
    names = {each.name for each in line.scope.definitions}
    if line.statement and line.written and any(part.text in names for part in line.written.walk()):
        return f"written out: {plain_statement(line.statement)}"
    return ""


def _dependencies(step: Step) -> str:
    direct = [label for label in step.rests_on if label not in step.cites]
    lists = ("rests on", direct), ("cites", step.cites)
    return "; ".join(f"{verb} {', '.join(labels)}" for verb, labels in lists if labels)


def _aside(entry: Given | Let | Remark) -> str:
    if isinstance(entry, Remark):
        return _words(entry.text)
    if isinstance(entry, Let):
        return f"let {plain_statement(defining_equation(entry))}  {entry.label}".rstrip()
    items = (
        f"{each.name} {' '.join(sorted(each.kinds)) or 'real'}"
        + (f"({each.shape[0]}, {each.shape[1]})" if each.shape else "")
        if isinstance(each, Declaration)
        else plain_statement(each)
        for each in entry.items
    )
    return "given " + "; ".join(items)
