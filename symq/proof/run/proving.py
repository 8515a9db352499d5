"""Decide one claim."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symq.errors import InputError
from symq.printing.latex import latex_statement
from symq.printing.markdown import markdown_text
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Verdict
from symq.proof.claims.model import Model
from symq.proof.claims.scope import Scope
from symq.proof.claims.tasks import Task
from symq.proof.claims.ties import refuse_tied_variables
from symq.proof.report.sympy_forms import Counterexample, Stated, qualified
from symq.proof.run import worker
from symq.syntax.statements import write_statement


@dataclass(frozen=True)
class Decision(Stated):
    """What `prove` found.

    Attributes:
        claim: the claim as text; `relation` and `assumptions` give it in SymPy.
        verdict: "proved", "refuted", "supported" or "unknown". Only the first two are certain.
        evidence: the rules of the proof, the failure at the counterexample, or what is missing.
        counterexample: if it is refuted, exact values that meet the assumptions, ready for `subs`.
        holds_if: a further assumption under which the claim is proved, if one was found.

    >>> import symq
    >>> decision = symq.prove("x/x = 1")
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

        >>> import symq
        >>> print(symq.prove("x^2 + 1 > 0").latex())
        x^{2} + 1 > 0
        """
        return latex_statement(self._parsed.statement)

    def __str__(self) -> str:
        return f"{self.verdict}: {self.evidence}"

    def __bool__(self) -> bool:
        raise TypeError("a Decision is more than true or false; look at its verdict")

    def _repr_markdown_(self) -> str:
        return f"$${self.latex()}$$\n\n**{self.verdict}**: {markdown_text(self.evidence)}"


def decide(claim: object, assume: object, seconds: float, model: Model | None = None) -> Decision:
    """`symq.prove`, for a claim that is not in LaTeX."""
    scope, parsed = read_claim(claim, assume, model)
    judgement = worker.run(Task(parsed, seconds, model=model))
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


def read_claim(claim: object, assume: object, model: Model | None = None) -> tuple[Scope, Claim]:
    scope = Scope().modelling(model)[0] if model else Scope()
    scope, written = scope.assuming(assume)[0].reading(claim)
    parsed = scope.claim.stating(scope.meaning(written))
    refuse_tied_variables(parsed)
    if len(parsed.sequences) > 1 and not any(x.is_call("Draw") for x in parsed.parts()):
        raise InputError(
            "'iid' makes each name a sequence with a law of its own; for independent variables "
            "with one law, assume 'X iid' and write X(1), X(2)"
        )
    if model:
        model.refuse_moved_means(parsed)
        parsed = model.completed(parsed, [parsed])
    return scope, parsed
