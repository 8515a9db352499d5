"""Decide one claim."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symq.printing.latex import latex_statement
from symq.printing.markdown import markdown_text
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Verdict
from symq.proof.claims.scope import Scope
from symq.proof.claims.tasks import Task, read_timeout
from symq.proof.claims.ties import refuse_tied_variables
from symq.proof.report.sympy_forms import Counterexample, Stated, qualified
from symq.proof.run import worker
from symq.syntax.statements import write_statement

DEFAULT_TIMEOUT = 10


@dataclass(frozen=True)
class Decision(Stated):
    """What `prove` found.

    Attributes:
        claim: the claim as text; `relation` and `assumptions` give it in SymPy.
        verdict: "proved", "refuted", "supported" or "unknown". Only the first two are certain.
        evidence: the rules of the proof, the failure at the counterexample, or what is missing.
        counterexample: if it is refuted, exact values that meet the assumptions, ready for `subs`.
        holds_if: a further assumption under which the claim is proved, if one was found.

    >>> decision = prove("x/x = 1")
    >>> decision.verdict, decision.counterexample, decision.holds_if
    ('refuted', {'x': '0'}, 'x != 0')
    """

    claim: str
    verdict: Verdict
    evidence: str
    counterexample: Mapping[Any, Any] | None = None
    holds_if: str | None = None
    _parsed: Claim = field(default_factory=Claim, repr=False, compare=False)

    def latex(self) -> str:
        """The claim as LaTeX, with its terms in the order written.

        >>> print(prove("x^2 + 1 > 0").latex())
        x^{2} + 1 > 0
        """
        return latex_statement(self._parsed.statement)

    def __str__(self) -> str:
        return f"{self.verdict}: {self.evidence}"

    def __bool__(self) -> bool:
        raise TypeError("a Decision is more than true or false; look at its verdict")

    def _repr_markdown_(self) -> str:
        return f"$${self.latex()}$$\n\n**{self.verdict}**: {markdown_text(self.evidence)}"


def prove(claim: object, assume: object = (), *, timeout: float = DEFAULT_TIMEOUT) -> Decision:
    """Decide a claim: at every point that meets the assumptions, it is defined and holds.

    Args:
        claim: a relation, as text or in SymPy. The assumptions on SymPy symbols are kept.
        assume: relations and declarations, as text or in SymPy, or a list of them.
        timeout: the most processor seconds to spend. There is always a verdict.

    `proved` and `refuted` are backed by checked rules and by exact or ball arithmetic. Raises
    InputError for a syntax error or for assumptions that are found to contradict each other.

    >>> prove("Sum(rho^k, (k, 0, oo)) = 1/(1 - rho)", ["0 < rho < 1"]).verdict
    'proved'
    >>> import sympy
    >>> x = sympy.Symbol("x", positive=True)
    >>> prove(x + 1/x >= 2).verdict
    'proved'
    """
    seconds = read_timeout(timeout)
    scope, parsed = read_claim(claim, assume)
    judgement = worker.run(Task(parsed, seconds))
    judgement = qualified(judgement, scope, (parsed.statement, *parsed.assumptions))
    decision = Decision(
        claim if isinstance(claim, str) else write_statement(parsed.statement),
        judgement.verdict,
        judgement.evidence,
        Counterexample.of(judgement.witness, scope),
        judgement.holds_if or None,
        parsed,
    )
    decision._state(parsed.statement, scope)
    return decision


def read_claim(claim: object, assume: object) -> tuple[Scope, Claim]:
    scope, written = Scope().assuming(assume)[0].reading(claim)
    parsed = scope.claim.stating(scope.meaning(written))
    refuse_tied_variables(parsed)
    return scope, parsed
