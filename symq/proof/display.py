"""What the displays of a report share, and its display in a notebook."""

import re
from collections.abc import Iterator
from dataclasses import replace

from symq.printing.latex import Printer
from symq.printing.markdown import markdown_formula, markdown_sentence, markdown_text
from symq.printing.prose import evidence_parts, marked_parts
from symq.proof.computed import Instances, Rounded
from symq.proof.outline import Given, Heading, Let, Line, lines_of
from symq.proof.report import Report, Step
from symq.syntax.statements import Declaration
from symq.syntax.tree import Node

MAX_FORMULA = 48  # characters
_CUT_SHORT = re.compile(r" [A-Za-z]*[^A-Za-z ;,.][^;]*?\.\.\.")  # a formula that ends in dots


def report_printer(report: Report) -> Printer:
    """The author's notation, and all the functions that the derivation declares or defines."""
    functions = set()
    for entry in report._entries:
        if isinstance(entry, Let) and entry.definition.parameters:
            functions.add(entry.definition.name)
        elif isinstance(entry, Given):
            declared = (item for item in entry.items if isinstance(item, Declaration))
            functions |= {
                each.name for each in declared if each.kinds - {"integer", "real", "random"}
            }
    return Printer(report._notation, functions)


def line_printer(line: Line, printer: Printer) -> Printer:
    """Outside the section that defines a function `gamma`, that is the built-in one again."""
    defined = {each.name for each in line.scope.definitions if each.parameters}
    return replace(printer, functions=defined | line.scope.claim.function_names())


def defining_equation(entry: Let) -> Node:
    return Node("=", (entry.definition.head(), entry.definition.body))


def statement_parts(line: Line) -> list[str | Node]:
    """What a line states, as words and formulas."""
    if isinstance(line.computed, Instances):
        return list(marked_parts(line.computed.text))
    if isinstance(line.computed, Rounded):
        subject = [line.written] if line.written else marked_parts(line.computed.of or "The value")
        return [*subject, f" rounds to {line.computed.printed}"]
    return [line.written] if line.written else list(marked_parts(line.why))


def evidence_of(line: Line, step: Step) -> list[str | Node]:
    """The evidence for a page. Of a step that holds, long formulas are left out."""
    if line.role == "cited":
        return list(marked_parts(line.why))
    if line.computed:
        return [step.evidence]
    if step.verdict not in ("proved", "supported"):
        return list(evidence_parts(step.evidence))
    parts = evidence_parts(_CUT_SHORT.sub(" …", step.evidence))
    text = "".join("…" if len(str(part)) > MAX_FORMULA else str(part) for part in parts)
    return list(evidence_parts(re.sub("…(, …)+", "…", text)))


def report_markdown(report: Report) -> str:
    printer = report_printer(report)
    title = markdown_sentence(marked_parts(report.title), printer).strip()
    rows = [("step", "statement", "verdict"), (":--",) * 3, *_rows(report, printer)]
    table = (f"| {' | '.join(cells)} |" for cells in rows)
    return "\n".join([f"**{title}**", "", *table, "", report.summary()])


def _rows(report: Report, printer: Printer) -> Iterator[tuple[str, str, str]]:
    for entry in report._entries:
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
            yield _line_row(line, report[line.label], line_printer(line, printer))


def _line_row(line: Line, step: Step, printer: Printer) -> tuple[str, str, str]:
    if line.written and not line.computed:
        statement = markdown_formula(line.written, printer)
    else:
        statement = markdown_sentence(statement_parts(line), printer)
    verdict = step.verdict if step.passed else f"**{step.verdict}**"
    if step.erratum:
        verdict = f"erratum, {verdict}"
    if step.verdict != "proved" and (line.written or line.computed):
        verdict += f": {markdown_sentence(evidence_of(line, step), printer)}"
    return markdown_text(step.label), statement, verdict
