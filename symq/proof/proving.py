"""Decide one claim."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from symq.errors import InputError, quoted
from symq.printing.latex import latex_statement
from symq.printing.markdown import markdown_text
from symq.printing.prose import plain_evidence
from symq.proof import worker
from symq.proof.claims import Claim
from symq.proof.tasks import Task, read_timeout
from symq.proof.verdicts import Verdict
from symq.syntax.statements import Declaration, parse_assumptions, read_statement, write_statement
from symq.syntax.tree import Node

DEFAULT_TIMEOUT = 10


@dataclass(frozen=True)
class Decision:
    """The verdict on a claim, with its evidence."""

    claim: str
    verdict: Verdict
    evidence: str
    counterexample: Mapping[str, str] | None = None  # exact values, if refuted
    holds_if: str | None = None  # a further assumption under which a refuted claim is proved
    _parsed: Claim = field(default_factory=Claim, repr=False, compare=False)

    def latex(self) -> str:
        return latex_statement(self._parsed.statement, self._parsed.function_names())

    def __str__(self) -> str:
        return f"{self.verdict}: {self.evidence}"

    def __bool__(self) -> bool:
        raise TypeError("a Decision is more than true or false; look at its verdict")

    def _repr_markdown_(self) -> str:
        return f"$${self.latex()}$$\n\n**{self.verdict}**: {markdown_text(self.evidence)}"


def prove(claim: object, assume: object = (), *, timeout: float = DEFAULT_TIMEOUT) -> Decision:
    """Decide a claim, given as text or as a SymPy relation, in about `timeout` seconds at most.

    >>> prove("Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)", ["0 < rho < 1"]).verdict
    'proved'

    Raises InputError for a syntax error or for assumptions that contradict each other.
    """
    seconds = read_timeout(timeout)
    parsed = read_claim(claim, assume)
    judgement = worker.run(Task(parsed, seconds))
    text = claim if isinstance(claim, str) else write_statement(parsed.statement)
    return Decision(
        text,
        judgement.verdict,
        plain_evidence(judgement.evidence),
        judgement.counterexample,
        judgement.holds_if or None,
        parsed,
    )


def read_claim(claim: object, assume: object) -> Claim:
    items = read_assumptions(assume)
    statement = read_statement(claim)
    setting = Claim().declaring(item for item in items if isinstance(item, Declaration))
    for item in items:
        if isinstance(item, Node):
            try:
                setting = setting.assuming(setting.read(item))
            except InputError as error:
                raise InputError(
                    f"in the assumption {quoted(write_statement(item))}: {error}"
                ) from None
    parsed = setting.stating(setting.read(statement))
    parsed.check_independent_variables()
    return parsed


def read_assumptions(assume: object) -> list[Node | Declaration]:
    if isinstance(assume, str):
        return parse_assumptions(assume)
    if isinstance(assume, Iterable) and not isinstance(assume, Mapping | bytes):
        return [item for each in assume for item in read_assumptions(each)]
    return [] if assume is None else [read_statement(assume)]
