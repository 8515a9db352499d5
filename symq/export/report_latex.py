"""Reports on derivations as a standalone LaTeX document, set like an appendix."""

import re
from collections.abc import Iterator, Sequence

from symq.errors import InputError
from symq.export.report_text import dependencies
from symq.proof.computed import Instances, Rounded
from symq.proof.outline import Entry, Given, Heading, Let, Line, Remark, Table
from symq.proof.report import Report, Step
from symq.syntax.escaping import latex_text
from symq.syntax.latex import Printer
from symq.syntax.statements import Declaration, checked_statement, parse_statement, unquantified
from symq.syntax.tree import RELATIONS, Node, name
from symq.syntax.vocabulary import FUNCTIONS, checked_expression
from symq.version import __version__

MAX_EVIDENCE = 330
MAX_TAG = 8

# A formula is set as a paragraph, so that TeX itself breaks one that is too long. A part that
# cannot be broken, such as a fraction, is scaled down if it is wider than the line.
_PREAMBLE = r"""\documentclass[a4paper,10pt]{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,amssymb,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt plus 2pt}
\setlength{\emergencystretch}{5em}
\newsavebox{\partbox}
\newcommand{\unbroken}[1]{\sbox{\partbox}{$\displaystyle#1$}%
  \ifdim\wd\partbox>0.84\textwidth\resizebox{0.84\textwidth}{!}{\usebox{\partbox}}\else\usebox{\partbox}\fi}
\newcommand{\discretionarytimes}{\discretionary{}{\hbox{$\times\,$}}{}}
\newcommand{\formula}[2]{\par\nopagebreak\vspace{1pt}\noindent\hspace*{1.5em}%
  \parbox{0.9\textwidth}{\raggedright\leavevmode\hangindent=2em\lineskip=5pt\lineskiplimit=5pt #2}%
  \hfill\llap{#1}\par\vspace{1pt}}
\newcommand{\verdict}[2]{\nopagebreak{\footnotesize\raggedright\leftskip=1.8em\parskip=0pt\textsc{#1}#2\par}}
\begin{document}"""
_LEGEND = (
    r"\textsc{proved}: by checked rules, side conditions included. \textsc{cited}: an outside "
    r"theorem or a modelling premise. \textsc{supported}: held wherever it was tried, and is not "
    r"proved. \textsc{refuted}: false at the point shown. \textsc{unknown}: none of these."
)
_KINDS = {
    "integer": ("an integer", "integers"), "random": ("a non-negative random variable", "non-negative random variables"),
    "real": ("real", "real"),
}  # fmt: skip


def latex_document(reports: Sequence[Report]) -> str:
    parts = ("\n".join(_Appendix(report).paragraphs()) for report in reports)
    return "\n".join([_PREAMBLE, "\n\\clearpage\n".join(parts), r"\end{document}", ""])


class _Appendix:
    def __init__(self, report: Report) -> None:
        self.report = report
        self.printer = Printer(report._notation, breakable=True)

    def paragraphs(self) -> Iterator[str]:
        report = self.report
        yield rf"\section*{{\raggedright {self.prose(report.title)}}}"
        if report.source:
            yield self.prose(report.source) + "\n"
        yield rf"{{\small Checked by symq {__version__}: {report.summary()}. {_LEGEND}\par}}"
        for entry in report._entries:
            yield from self.entry(entry)
        if errata := [
            step.label.removesuffix(" as printed") for step in report.steps if step.erratum
        ]:
            yield r"\subsection*{Errata in the text checked}"
            yield (
                "Each is set out above, with its counterexample and its correction: "
                + latex_text("; ".join(errata))
                + ".\n"
            )

    def entry(self, entry: Entry) -> Iterator[str]:
        match entry:
            case Heading(title, level):
                yield rf"\{'subsection' if level == 1 else 'subsubsection'}*{{\raggedright {self.prose(title)}}}"
            case Remark(text):
                yield self.prose(text) + "\n"
            case Given(items):
                yield self.given(items) + "\n"
            case Let(definition, label, why):
                yield self.prose(why) or "Let"
                yield self.formula(
                    label, Node("=", (definition.head(), definition.body)), defines=True
                )
            case Table():
                yield from self.table(entry)
            case Line():
                yield from self.line(entry, self.report[entry.label])

    def given(self, items: Sequence[Node | Declaration]) -> str:
        declared: dict[frozenset[str], list[str]] = {}
        for item in items:
            if isinstance(item, Declaration) and item.kinds:
                symbol = re.sub(
                    r"#\d", r"\\cdot", Printer(self.report._notation).write(name(item.name))
                )
                declared.setdefault(item.kinds, []).append(f"${symbol}$")
        clauses = [
            f"{', '.join(names)} be {_kind(kinds, len(names) > 1)}"
            for kinds, names in declared.items()
        ]
        relations = ", ".join(self.inline(item) for item in items if isinstance(item, Node))
        sentences = [f"Let {', and '.join(clauses)}."] * bool(clauses) + [
            f"Assume {relations}."
        ] * bool(relations)
        return " ".join(sentences)

    def line(self, line: Line, step: Step) -> Iterator[str]:
        label = line.label.removesuffix(" as printed") if step.erratum else line.label
        tagged = (
            len(label) <= MAX_TAG
            and label.startswith("(")
            and bool(line.written)
            and not line.computed
        )
        heading = "" if tagged else rf"\textbf{{{latex_text(label)}.}} "
        why = self.prose(line.why)
        if step.erratum:
            yield rf"\textbf{{Erratum: {latex_text(label)}.}} {why} As printed:"
        elif line.corrects:
            yield "Corrected:"
        elif line.role == "cited":
            yield heading + (rf"\textit{{Cited:}} {why}" + ("" if why.endswith(".") else "."))
        elif heading or why:
            yield heading + why
        if isinstance(line.computed, Instances):
            yield rf"\emph{{{self.prose(line.computed.text)}}}\par"
        elif isinstance(line.computed, Rounded):
            subject = (
                self.inline(line.written)
                if line.written
                else self.prose(line.computed.of) or "The value"
            )
            yield rf"{subject} rounds to {_decimal(line.computed.printed)}.\par"
        elif line.written:
            yield self.formula(
                label if tagged and not step.erratum else "",
                line.written,
                continued=bool(line.continues),
            )
        yield self.verdict(step) if line.role != "cited" else ""

    def verdict(self, step: Step) -> str:
        evidence = (
            step.evidence
            if len(step.evidence) <= MAX_EVIDENCE
            else step.evidence[:MAX_EVIDENCE].rsplit(" ", 1)[0] + " …"
        )
        beneath = dependencies(step)
        text = f": {evidence.rstrip('.')}." + (f" It {beneath}." if beneath else "")
        return rf"\verdict{{{step.verdict}}}{{{_breakable(text)}}}"

    def formula(
        self, tag: str, statement: Node, *, continued: bool = False, defines: bool = False
    ) -> str:
        body = unquantified(statement)[0]
        latex = self.printer.write(body)
        if continued and body.head in RELATIONS:
            latex = r"\qquad " + self.printer.write(body.with_args(Node("number"), body.args[1]))
        if defines:
            latex = f"{self.printer.write(body.args[0])} := {self.printer.write(body.args[1])}"
        scope = "" if continued else self.printer.scope(statement)
        parts = self.printer.parts(latex + ("," if scope else ""))
        text = "".join(
            part if part.startswith(r"\discretionary") else r"\allowbreak" + part for part in parts
        ) + (rf"\hspace{{1em}} \unbroken{{{scope}}}" if scope else "")
        return rf"\formula{{{latex_text(tag)}}}{{{text}}}"

    def table(self, table: Table) -> Iterator[str]:
        yield rf"\textbf{{{latex_text(table.label)}.}} {self.prose(table.caption)}"
        header = [
            f"${Printer(self.report._notation).write(name(column))}$" for column in table.columns
        ]
        yield rf"\nopagebreak{{\small\begin{{longtable}}{{{'r' * len(header)}rrl}}"
        yield (
            r"\hline "
            + " & ".join([*header, "printed", "recomputed", "verdict"])
            + r" \\ \hline\endhead"
        )
        for cells, lines in table.rows:
            first, last = (self.report[line.label] for line in (lines[0], lines[-1]))
            printed, corrected = (
                each.computed.printed if isinstance(each.computed, Rounded) else ""
                for each in (lines[0], lines[-1])
            )
            verdict = rf"\textsc{{{first.verdict}}}" + (
                rf"; {_decimal(corrected)} is \textsc{{{last.verdict}}}" if first.erratum else ""
            )
            yield " & ".join([*map(_decimal, (*cells, printed, last.left)), verdict]) + r" \\"
        yield r"\hline\end{longtable}}"

    def inline(self, node: Node) -> str:
        body, scope = unquantified(node)[0], self.printer.scope(node)
        return f"${Printer(self.report._notation, small=True).write(body)}$" + (
            f" for ${scope}$" if scope else ""
        )

    def prose(self, text: str) -> str:
        """A sentence, with what stands between backticks as mathematics if it reads as that."""
        parts = text.split("`") if text.count("`") % 2 == 0 else [text]
        return "".join(
            self._mathematics(part) if index % 2 else _breakable(part)
            for index, part in enumerate(parts)
        )

    def _mathematics(self, text: str) -> str:
        try:
            node = parse_statement(text)
            own = {
                part.text
                for part in node.walk()
                if part.head == "call" and part.text not in (*FUNCTIONS, "ForAll", "Implies")
            } | self.report._notation.keys()
            is_statement = node.head in (*RELATIONS, "and", "or") or node.is_call(
                "ForAll", "Implies"
            )
            return self.inline(
                (checked_statement if is_statement else checked_expression)(node, own)
            )
        except InputError:
            return rf"\texttt{{{_breakable(text)}}}"


def _kind(kinds: frozenset[str], plural: bool) -> str:
    if len(kinds) == 1 and min(kinds) in _KINDS:
        return _KINDS[min(kinds)][plural]
    words = [
        {"integer": "integer-valued", "complex": "complex-valued"}.get(each, each)
        for each in sorted(kinds - {"function"}, reverse=True)
    ]
    phrase = " ".join([*(words or ["arbitrary"]), "functions" if plural else "function"])
    return phrase if plural else ("an " if phrase[0] in "aeiou" else "a ") + phrase


def _decimal(text: str) -> str:
    if found := re.fullmatch(r"(-?[\d./]+)(?:[eE]([-+]?\d+))?", text):
        return f"${found[1]}" + (rf" \cdot 10^{{{int(found[2])}}}$" if found[2] else "$")
    return latex_text(text)


def _breakable(text: str) -> str:
    """Text in which a long run without spaces may be broken."""
    return r"\allowbreak{}".join(
        map(latex_text, re.sub(r"(\S{24})(?=\S)", "\\1\0", text.replace("\0", "")).split("\0"))
    )
