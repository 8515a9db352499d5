"""Reports on derivations as a standalone LaTeX document, set like an appendix."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from string import ascii_uppercase

from symq.export.report_table import breakable_text, recomputed_table
from symq.printing.boxes import AT_CLAUSE, MAX_WIDTH
from symq.printing.escaping import latex_text
from symq.printing.latex import Printer
from symq.printing.notation import places
from symq.printing.prose import marked_parts
from symq.proof.claims.lines import Entry, Given, Heading, Let, Line, Remark, Table, lines_of
from symq.proof.report.display import defining_equation, evidence_of, statement_parts
from symq.proof.report.report import Report, Step
from symq.syntax.statements import Declaration, unquantified
from symq.syntax.tree import Node, applied, name
from symq.version import __version__

# A formula is set as a paragraph, so that TeX breaks it over lines and pages at its penalties.
_PREAMBLE = r"""\documentclass[a4paper,10pt]{article}
\usepackage[margin=25mm]{geometry}
\usepackage{amsmath,amssymb,color}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt plus 2pt}
\setlength{\rightskip}{0pt plus 4em}
\setlength{\emergencystretch}{40em}
\hbadness=10000 \clubpenalty=3000 \widowpenalty=3000 \binoppenalty=9500 \relpenalty=9500
\newcommand{\breaktimes}{\discretionary{}{\hbox{$\times$}}{}}
\newcommand{\formula}[2]{\par{\parskip=5pt \leftskip=2em \rightskip=4em plus 40em
  \hangindent=2em \lineskip=5pt \lineskiplimit=5pt \linepenalty=100 \exhyphenpenalty=260
  \adjdemerits=0 \doublehyphendemerits=0 \finalhyphendemerits=0 \medmuskip=4mu \thickmuskip=5mu
  \noindent$\displaystyle#2$\nobreak\hfill\rlap{\makebox[4em][r]{#1}}\par}}
\newcommand{\verdict}[2]{\par\nopagebreak{\footnotesize\leftskip=20pt \rightskip=4em plus 8em
  \parskip=3pt \noindent\textcolor[gray]{0.35}{\textsc{#1}#2}\par}}
\newcommand{\failure}[2]{\par\nopagebreak{\small\leftskip=20pt \parskip=3pt
  \noindent\textcolor[rgb]{0.7,0,0}{\textbf{#1}}#2\par}}
\newenvironment{erratum}{\par\addpenalty{-200}\addvspace{12pt}\hrule height 0.3pt\nopagebreak}
  {\par\nopagebreak\vspace{6pt}\hrule height 0.3pt\addvspace{6pt}}
\begin{document}"""
_LEGEND = (
    r"\textsc{Proved}: by checked rules, side conditions included. \textsc{Cited}: an outside "
    r"theorem or a modelling premise. \textsc{Supported}: held wherever it was tried, and is not "
    r"proved. \textsc{Refuted}: false at the point shown. \textsc{Unknown}: none of these. "
    r"Dots in the evidence stand for long formulas, which \texttt{symq check -v} prints."
)
_EQUATION_NUMBER = re.compile(r"\([\w.+'-]{1,6}\)", re.ASCII)
_NAMED_RESULT = re.compile(r"(Theorem|Lemma|Corollary|Proposition)\b")
_NOUNS = {"integer": "integer", "real": "real number", "random": "non-negative random variable"}
_KEEP_WITH_NEXT = r"\par\nopagebreak"


def latex_document(reports: Sequence[Report]) -> str:
    """A document that pdflatex compiles, with an appendix for each report."""
    appendices = (
        "\n".join(_Appendix(report, ascii_uppercase[index % 26]).paragraphs())
        for index, report in enumerate(reports)
    )
    return "\n".join([_PREAMBLE, "\n\\clearpage\n".join(appendices), r"\end{document}", ""])


class _Appendix:
    def __init__(self, report: Report, letter: str) -> None:
        self.report = report
        self.printer = Printer(report._notation)
        self.lines = {line.label: line for entry in report._entries for line in lines_of(entry)}
        self.corrected = {line.corrects: line.label for line in self.lines.values()}
        self.tags = _tags(list(self.lines.values()), letter)

    def paragraphs(self) -> Iterator[str]:
        report = self.report
        yield rf"\section*{{\raggedright {self.prose(report.title)}}}"
        yield self.prose(report.source) + "\n"
        summary = latex_text(report.summary())
        yield rf"{{\small Checked by symq {__version__}: {summary}. {_LEGEND}\par}}"
        entries = report._entries
        for before, entry, after in zip(
            (None, *entries), entries, (*entries[1:], None), strict=False
        ):
            yield from self.entry(before, entry, after)
        if errata := list(self.errata()):
            yield r"\subsection*{Errata in the text checked}"
            yield from (rf"\hangindent=2em {each}\par" for each in errata)

    def entry(self, before: Entry | None, entry: Entry, after: Entry | None) -> Iterator[str]:
        match entry:
            case Heading(title, level):
                command = "subsection" if level == 1 else "subsubsection"
                yield rf"\{command}*{{\raggedright {self.prose(title)}}}"
            case Remark(text):
                yield self.prose(text) + "\n"
            case Given(items):
                yield self.given(items) + "\n" * (not isinstance(after, Given))
            case Let():
                yield from self.definition(before, entry, after)
            case Table():
                yield from self.table(entry)
            case Line():
                yield from self.line(before, entry, after)

    def given(self, items: Sequence[Node | Declaration]) -> str:
        declared: dict[tuple[frozenset[str], tuple[Node, ...]], list[str]] = {}
        for item in items:
            if isinstance(item, Declaration) and item.kinds:
                names = declared.setdefault((item.kinds, item.shape), [])
                names.append(self.sentence([self.sample(item.name)]))
        clauses = [
            f"{_listed(names)} be {_noun(kinds, len(names) > 1)}"
            + (self.sentence([" of size ", shape[0], " by ", shape[1]]) if shape else "")
            for (kinds, shape), names in declared.items()
        ]
        relations = _listed([self.sentence([item]) for item in items if isinstance(item, Node)])
        if clauses:
            return f"Let {_listed(clauses)}{f', and assume {relations}' if relations else ''}."
        return f"Assume {relations}." if relations else ""

    def sample(self, symbol: str) -> Node:
        """A name as the reader will meet it: with its indices, if its notation has any."""
        if not (positions := places(self.printer.notation.get(symbol, ""))):
            return name(symbol)
        written = (line.written for line in self.lines.values() if line.written)
        uses = (part for node in written for part in node.walk() if part.applies(symbol))
        plain = (use for use in uses if all(arg.head == "name" for arg in use.args))
        return next(plain, applied(symbol, *map(name, "ijklmnpqr"[: max(positions)])))

    def definition(self, before: Entry | None, entry: Let, after: Entry | None) -> Iterator[str]:
        """Two short definitions that are joined by "and" share a line."""
        if self.share_a_line(before, entry):
            latex = rf"{AT_CLAUSE}\quad\text{{and}}\quad "
        else:
            numbered = bool(_EQUATION_NUMBER.fullmatch(entry.label))
            heading = _heading(entry.label) if entry.label and not numbered else ""
            yield heading + (self.prose(entry.why) or "Let") + _KEEP_WITH_NEXT
            latex = rf"\formula{{{latex_text(entry.label) * numbered}}}{{"
        latex += self.printer.statement(defining_equation(entry)).latex
        yield latex if self.share_a_line(entry, after) else latex + _punctuation(after) + "}"

    def share_a_line(self, first: Entry | None, second: Entry | None) -> bool:
        if not (isinstance(first, Let) and isinstance(second, Let)):
            return False
        width = sum(self.printer.write(defining_equation(each)).width for each in (first, second))
        return second.why == "and" and not (first.label or second.label) and width < 2 * MAX_WIDTH

    def line(self, before: Entry | None, line: Line, after: Entry | None) -> Iterator[str]:
        step, printer = self.report[line.label], self.printer
        tag, why = self.tags.get(line.label, ""), self.prose(line.why, printer)
        named = not tag or _NAMED_RESULT.match(line.label)
        heading = _heading(line.label) if named else ""
        if step.erratum:
            yield r"\begin{erratum}"
            erratum = _heading(f"Erratum, {_erratum_name(self.corrected[line.label])}")
            yield f"{erratum}{why} As printed:"
        elif line.corrects:
            yield "Corrected:"
        elif line.role == "cited":
            source = _capital(why).removesuffix(".") + (":" if tag else ".")
            yield rf"{heading}\textsc{{Cited.}} {source}"
        elif heading or why:
            yield heading + re.sub(r"\.$", ":", why)
        if line.computed:
            opening = r"\par\nopagebreak{\leftskip=2em \parskip=3pt "
            words = self.sentence(statement_parts(line), printer).removesuffix(".")
            yield rf"{opening}{words}.\par}}"
        elif line.written:
            follows = isinstance(before, Line) and before.label == line.continues and step.passed
            if follows and _is_equality(line):
                latex = r"\qquad " + printer.continuation(unquantified(line.written)[0]).latex
            else:
                latex = printer.statement(line.written).latex
            keep = _KEEP_WITH_NEXT if heading or why or line.corrects or step.erratum else ""
            yield rf"{keep}\formula{{{latex_text(tag)}}}{{{latex}{_punctuation(after)}}}"
        yield "" if line.is_on_trust(step.evidence) else self.verdict(line, step, printer)
        if line.corrects:
            yield r"\end{erratum}"

    def verdict(self, line: Line, step: Step, printer: Printer) -> str:
        is_shown = self.reference(line.label) == breakable_text(line.label)
        text = (
            "" if is_shown or line.corrects or step.erratum else f" [{breakable_text(line.label)}]"
        )
        if step.rests_on:
            text += " from " + _listed([self.reference(label) for label in step.rests_on])
        evidence = self.sentence(evidence_of(line, step), printer).removesuffix(".")
        text += f": {evidence}."
        if beneath := [self.reference(label) for label in step.cites if label not in step.rests_on]:
            text += f" Cites {_listed(beneath)}."
        if step.erratum and not step.passed:
            text += " It is recorded as an erratum, but was not refuted."
        return rf"\{'verdict' if step.passed else 'failure'}{{{step.verdict.title()}}}{{{text}}}"

    def reference(self, label: str) -> str:
        return breakable_text(label if _NAMED_RESULT.match(label) else self.tags.get(label, label))

    def table(self, table: Table) -> Iterator[str]:
        yield r"\medbreak " + _heading(table.label) + self.prose(table.caption) + _KEEP_WITH_NEXT
        header = [
            self.sentence([name(column) if column.isidentifier() and column.isascii() else column])
            for column in table.columns
        ]
        yield from recomputed_table(table, header, self.report)

    def errata(self) -> Iterator[str]:
        for entry in self.report._entries:
            confirmed = [
                line
                for line in lines_of(entry)
                if line.role == "printed" and self.report[line.label].passed
            ]
            if confirmed and isinstance(entry, Table):
                share = f"{len(confirmed)} of {len(entry.rows)}"
                yield f"{_heading(entry.label)}Printed values refuted: {share}."
            elif confirmed:
                label = self.corrected[confirmed[0].label]
                tag = self.tags.get(label, label)
                see = f" See {latex_text(tag)}." * (tag != label)
                yield _heading(_erratum_name(label)) + self.prose(confirmed[0].why) + see

    def prose(self, text: str, printer: Printer | None = None) -> str:
        return self.sentence(marked_parts(text), printer)

    def sentence(self, parts: Iterable[str | Node], printer: Printer | None = None) -> str:
        inline = replace(printer or self.printer, inline=True)
        return "".join(
            breakable_text(part)
            if isinstance(part, str)
            else f"${_in_sentence(inline.statement(part).latex)}$"
            for part in parts
        )


def _in_sentence(latex: str) -> str:
    """Prose should rather break between its words."""
    return re.sub(r"(?<=\\penalty)\d{1,3}(?=\n)", lambda cost: str(int(cost[0]) + 300), latex)


def _tags(lines: Sequence[Line], letter: str) -> dict[str, str]:
    """The paper's own numbers are kept, and the other formulas are numbered (A.1), (A.2), ..."""
    labels = {line.label for line in lines}
    fresh = (tag for index in count(1) if (tag := f"({letter}.{index})") not in labels)
    return {
        line.label: line.label if _EQUATION_NUMBER.fullmatch(line.label) else next(fresh)
        for line in lines
        if line.written and not line.computed and line.role != "printed"
    }


def _is_equality(line: Line) -> bool:
    return line.written is not None and unquantified(line.written)[0].head == "="


def _punctuation(after: Entry | None) -> str:
    """What ends a formula, by how the text goes on."""
    if isinstance(after, Line) and (after.role != "step" or _NAMED_RESULT.match(after.label)):
        return r"\,."
    if isinstance(after, Line | Let) and after.why[:1].islower():
        return r"\,,"
    goes_on = isinstance(after, Line) and after.continues and _is_equality(after) and not after.why
    return "" if goes_on else r"\,."


def _erratum_name(label: str) -> str:
    return f"equation {label}" if _EQUATION_NUMBER.fullmatch(label) else label


def _capital(text: str) -> str:
    """Only a plain word is changed: a short name, such as mu, would become another symbol."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]{3,}\b|(a|an|by|it) ", text) else text


def _heading(label: str) -> str:
    return rf"\textbf{{{breakable_text(_capital(label))}.}} "


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _noun(kinds: frozenset[str], plural: bool) -> str:
    if kinds - {"real"} == {"matrix"}:
        return "real matrices" if plural else "a real matrix"
    if len(kinds) == 1 and min(kinds) in _NOUNS:
        noun = _NOUNS[min(kinds)]
    else:
        thing = (
            ["random", "sequence" if "iid" in kinds else "variable"] if "random" in kinds else []
        )
        adjectives = sorted(kinds - {"function", "random"}, reverse=True)
        valued = {"integer": "integer-valued", "complex": "complex-valued"}
        noun = " ".join(
            [*(valued.get(each, each) for each in adjectives), *(thing or ["function"])]
        )
    return f"{noun}s" if plural else f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"
