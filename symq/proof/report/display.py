"""What the displays of a report share, and its display in a notebook."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from symq.printing.latex import Printer
from symq.printing.markdown import markdown_formula, markdown_sentence, markdown_text
from symq.printing.prose import marked_parts
from symq.proof.claims.computed import Instances, Rounded
from symq.proof.claims.lines import Entry, Given, Heading, Let, Line, lines_of
from symq.syntax.sentences import Sentence
from symq.syntax.tree import Node

MAX_FORMULA = 48  # characters


class Outcome(Protocol):
    """What is shown of the verdict on a line."""

    @property
    def verdict(self) -> str: ...

    @property
    def evidence(self) -> str: ...

    @property
    def passed(self) -> bool: ...


def defining_equation(entry: Let) -> Node:
    return Node("=", (entry.definition.head(), entry.definition.body))


def statement_parts(line: Line) -> list[str | Node]:
    """What a line states, as words and formulas."""
    if isinstance(line.computed, Instances):
        return list(marked_parts(line.computed.text, line.scope.functions()))
    if isinstance(line.computed, Rounded):
        subject = [line.written] if line.written else marked_parts(line.computed.of or "The value")
        return [*subject, f" rounds to {line.computed.printed}"]
    return [line.written] if line.written else list(marked_parts(line.why, line.scope.functions()))


def evidence_of(line: Line, step: Outcome) -> list[str | Node]:
    """The evidence for a page. Of a step that holds, long formulas are left out."""
    if line.is_on_trust(step.evidence):
        return list(marked_parts(line.why, line.scope.functions()))
    evidence = Sentence(step.evidence)
    holds = step.verdict in ("proved", "supported")
    return list((evidence.shortened(MAX_FORMULA) if holds else evidence).parts)


def markdown(
    title: str, entries: Sequence[Entry], notation: Mapping[str, str], steps: Mapping[str, Outcome]
) -> str:
    printer = Printer(notation)
    heading = markdown_sentence(marked_parts(title), printer).strip()
    rows = [("step", "statement", "verdict"), (":--",) * 3, *_rows(entries, steps, printer)]
    return "\n".join([f"**{heading}**", "", *(f"| {' | '.join(cells)} |" for cells in rows)])


def _rows(
    entries: Sequence[Entry], steps: Mapping[str, Outcome], printer: Printer
) -> Iterator[tuple[str, str, str]]:
    for entry in entries:
        if isinstance(entry, Heading):
            yield "", f"**{markdown_sentence(marked_parts(entry.title), printer).strip()}**", ""
        elif isinstance(entry, Let):
            formula = markdown_formula(defining_equation(entry), printer)
            yield markdown_text(entry.label), formula, "definition"
        elif isinstance(entry, Given):
            relations = (item for item in entry.items if isinstance(item, Node))
            if assumed := ", ".join(markdown_formula(each, printer) for each in relations):
                yield "", assumed, "assumed"
        for line in lines_of(entry):
            yield _line_row(line, steps[line.label], printer)


def _line_row(line: Line, step: Outcome, printer: Printer) -> tuple[str, str, str]:
    if line.written and not line.computed:
        statement = markdown_formula(line.written, printer)
    else:
        statement = markdown_sentence(statement_parts(line), printer)
    verdict = step.verdict if step.passed else f"**{step.verdict}**"
    if line.role == "printed":
        verdict = f"erratum, {verdict}"
    if step.verdict != "proved" and (line.written or line.computed):
        verdict += f": {markdown_sentence(evidence_of(line, step), printer)}"
    return markdown_text(line.label), statement, verdict
