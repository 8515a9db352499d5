"""The verdicts on the steps of a derivation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import get_args, overload

from symq.errors import unknown_name
from symq.printing.markdown import markdown_text
from symq.proof.claims.computed import Instances, Rounded
from symq.proof.claims.judgement import Verdict
from symq.proof.claims.lines import Entry, Line
from symq.proof.report import display
from symq.proof.report.sympy_forms import Counterexample, Stated
from symq.syntax.statements import write_statement


@dataclass(frozen=True)
class Step(Stated):
    """The verdict on one line of a derivation.

    Attributes:
        label: the name that the derivation gives the line.
        statement: the line as it was written; `relation` and `assumptions` give it in SymPy.
        verdict: "proved", "refuted", "supported", "cited" or "unknown".
        evidence: the rules of the proof, the failure at the counterexample, or what is missing.
        erratum: true for a printed statement that the derivation records as wrong.
        rests_on: the labels of the earlier steps that it uses.
        cites: the labels of the cited lines beneath it, at any remove.
        counterexample: if it is refuted, exact values that meet the premises, ready for `subs`.
        left, right: the two sides at the counterexample.
        gaps: the labels of the undecided steps that it waits for; its own, if it is one of them.

    >>> import symq
    >>> d = symq.Derivation("M/M/1")
    >>> d.given("0 < rho < 1")
    >>> d.step("(1)", "Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)")
    >>> symq.check(d)["(1)"].relation.rhs
    1/(1 - rho)
    """

    label: str
    statement: str
    verdict: Verdict
    evidence: str
    erratum: bool = False
    rests_on: tuple[str, ...] = ()
    cites: tuple[str, ...] = ()
    counterexample: Counterexample | None = None
    left: str = ""
    right: str = ""
    gaps: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether the step came out as the derivation says; `supported` is enough."""
        if self.erratum:
            return self.verdict == "refuted"
        return self.verdict not in ("refuted", "unknown")


@dataclass(frozen=True)
class Report:
    """The verdicts on a derivation. Iterate it for the steps in order, or index it by label.

    `title` and `source` are those of the derivation, and `name` is what `symq check` calls it.

    >>> import symq
    >>> d = symq.Derivation("A square")
    >>> d.step("(1)", "x^2 >= 0")
    >>> report = symq.check(d)
    >>> report.passed, report["(1)"].verdict, [step.label for step in report]
    (True, 'proved', ['(1)'])
    """

    name: str
    title: str
    source: str
    steps: tuple[Step, ...]
    _entries: tuple[Entry, ...] = field(repr=False, compare=False)
    _notation: Mapping[str, str] = field(repr=False, compare=False)

    @property
    def passed(self) -> bool:
        """Whether every step came out as the derivation says."""
        return all(step.passed for step in self.steps)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __contains__(self, item: object) -> bool:
        return any(item in (step, step.label) for step in self.steps)

    @overload
    def __getitem__(self, label: str | int) -> Step: ...

    @overload
    def __getitem__(self, label: slice) -> tuple[Step, ...]: ...

    def __getitem__(self, label: str | int | slice) -> Step | tuple[Step, ...]:
        if isinstance(label, int | slice):
            return self.steps[label]
        for step in self.steps:
            if step.label == label:
                return step
        raise KeyError(str(unknown_name("label", label, (step.label for step in self.steps))))

    def summary(self) -> str:
        """The number of steps with each verdict, and the first gap, in one line.

        >>> import symq
        >>> d = symq.Derivation("A square")
        >>> d.step("(1)", "x^2 >= 0")
        >>> symq.check(d).summary()
        '1 proved, 0 refuted, 0 supported, 0 cited, 0 unknown'
        """
        counts = Counter(step.verdict for step in self.steps if not step.erratum)
        text = ", ".join(f"{counts[verdict]} {verdict}" for verdict in get_args(Verdict))
        if errata := [step for step in self.steps if step.erratum]:
            text += f"; {sum(step.passed for step in errata)} of {len(errata)} errata confirmed"
        if gaps := [step.label for step in self.steps if step.label in step.gaps]:
            text += f"; the {'first' if gaps[1:] else 'only'} gap is {gaps[0]}"
        return text

    def __str__(self) -> str:
        width = max((len(step.label) for step in self.steps), default=0)
        rows = (f"{step.label:{width}}  {step.verdict:9}  {step.statement}" for step in self.steps)
        return "\n".join([self.title, *rows, self.summary()])

    def _repr_markdown_(self) -> str:
        steps = {step.label: step for step in self.steps}
        page = display.markdown(self.title, self._entries, self._notation, steps)
        return f"{page}\n\n{markdown_text(self.summary())}"


def statement_text(line: Line) -> str:
    if isinstance(line.computed, Instances):
        return line.computed.text.replace("`", "")
    if isinstance(line.computed, Rounded):
        subject = line.written or line.computed.of.replace("`", "") or "the value"
        return f"{subject} rounds to {line.computed.printed}"
    return write_statement(line.written) if line.written else line.why.replace("`", "")
