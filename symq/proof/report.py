"""The verdicts on the steps of a derivation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import get_args

from symq.errors import unknown_name
from symq.proof.computed import Instances, Rounded
from symq.proof.outline import Entry, Line
from symq.proof.verdicts import Verdict
from symq.syntax.statements import write_statement


@dataclass(frozen=True)
class Step:
    """`erratum` is true for a printed statement that the derivation records as wrong."""

    label: str
    statement: str
    verdict: Verdict
    evidence: str
    erratum: bool = False
    rests_on: tuple[str, ...] = ()  # the earlier steps that it uses
    cites: tuple[str, ...] = ()  # the cited steps beneath it, at any remove
    counterexample: Mapping[str, str] | None = None
    left: str = ""  # the sides at the counterexample
    right: str = ""

    @property
    def passed(self) -> bool:
        """Whether the step came out as the derivation says; `supported` is enough."""
        return (
            self.verdict == "refuted"
            if self.erratum
            else self.verdict not in ("refuted", "unknown")
        )


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    source: str
    steps: tuple[Step, ...]
    _entries: tuple[Entry, ...] = field(repr=False, compare=False)
    _notation: Mapping[str, str] = field(repr=False, compare=False)

    @property
    def passed(self) -> bool:
        return all(step.passed for step in self.steps)

    def __getitem__(self, label: str) -> Step:
        for step in self.steps:
            if step.label == label:
                return step
        raise KeyError(str(unknown_name("label", label, (step.label for step in self.steps))))

    def summary(self) -> str:
        counts = Counter(step.verdict for step in self.steps if not step.erratum)
        text = ", ".join(f"{counts[verdict]} {verdict}" for verdict in get_args(Verdict))
        if errata := [step for step in self.steps if step.erratum]:
            text += f"; {sum(step.passed for step in errata)} of {len(errata)} errata confirmed"
        return text

    def __str__(self) -> str:
        width = max((len(step.label) for step in self.steps), default=0)
        rows = (f"{step.label:{width}}  {step.verdict:9}  {step.statement}" for step in self.steps)
        return "\n".join([self.title, *rows, self.summary()])

    def _repr_markdown_(self) -> str:
        from symq.proof.display import report_markdown  # which imports this module

        return report_markdown(self)


def statement_text(line: Line) -> str:
    if isinstance(line.computed, Instances):
        return line.computed.text.replace("`", "")
    if isinstance(line.computed, Rounded):
        subject = line.written or line.computed.of.replace("`", "") or "the value"
        return f"{subject} rounds to {line.computed.printed}"
    return write_statement(line.written) if line.written else line.why.replace("`", "")
