"""Ask the prover about a link that held at points."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from symq.errors import InputError
from symq.manuscripts.inquiry.conditions import conditions_for
from symq.manuscripts.inquiry.grounding import OPERATORS, Grounded
from symq.manuscripts.inquiry.survey import Sampler, Survey
from symq.manuscripts.notation.numerals import is_decimal, last_place
from symq.manuscripts.notation.unknowns import ONE, ZERO, binary, shown
from symq.manuscripts.questions import Answer
from symq.proof.claims.claim import Claim, Function
from symq.proof.claims.scope import Scope
from symq.proof.claims.tasks import Task
from symq.proof.run.judging import judge
from symq.syntax.tree import Node, call, free_names, number

VANISHING = "both sides are 0 for the functions that were tried"
SOMETIMES = "it holds at some points and fails at others"


def confirmed(
    link: Grounded,
    survey: Survey,
    sampler: Sampler,
    seconds: float,
    report: Callable[[Answer], None],
) -> Answer:
    """`proved` or `supported`, under conditions. With no `seconds` no proof is tried."""
    conditions = conditions_for(link, survey, sampler)
    if conditions is None:
        return Answer(
            "unknown", f"{SOMETIMES}, and no simple condition parts them", reason=SOMETIMES
        )
    integers, statement = sampler.integers(link), link.relation
    count = len(survey.holding)
    held = (
        f"it held at {count} point{'s' * (count > 1)}" if survey.holding[0] else "the sides agree"
    )
    held += ", up to the rounding of its decimals" * bool(survey.where("rounds"))
    supported = Answer("supported", _proviso(conditions, integers) + held)
    if link.functions and not survey.where("holds", "rounds") and ZERO not in statement.args:
        supported = Answer("unknown", VANISHING, reason=VANISHING)
    if survey.where("rounds"):
        if (rounding := _as_rounding(statement)) is None:
            return supported
        statement = rounding
    if not seconds:
        return supported
    report(supported)
    regularity = (
        "smooth" if any(x.is_call(*OPERATORS[2:]) for x in statement.walk()) else "function"
    )
    functions = tuple(Function(each, regularity, False) for each in sorted(link.functions))
    # An author who writes n >= 0 may still mean to leave the first case out.
    later = [
        binary(">=", x.args[0], ONE) if _starts_at_zero(x, integers) else x for x in conditions
    ]
    attempts = [
        conditions,
        *[later] * (later != conditions and not any(map(_is_zero, survey.holding[0].values()))),
    ]
    failure = ""
    for assumptions in attempts:
        claim = Claim(assumptions=tuple(assumptions), integers=integers, functions=functions)
        try:
            claim = claim.stating(Scope(claim).resolved(statement))
            judgement = judge(Task(claim, seconds / len(attempts), aim="proof"), lambda _: None)
        except InputError as error:
            failure = str(error)
            break
        if judgement.verdict == "proved":
            how = "correctly rounded" if statement != link.relation else judgement.evidence
            return Answer("proved", _proviso(assumptions, integers) + how)
        failure = failure or judgement.evidence
    return replace(supported, evidence=f"{supported.evidence}. Not proved: {failure}")


def _is_zero(value: Fraction) -> bool:
    return value < 1 and value.denominator == 1


def _starts_at_zero(condition: Node, integers: frozenset[str]) -> bool:
    subject = condition.args[0]
    return (
        condition == binary(">=", subject, ZERO)
        and subject.head == "name"
        and subject.text in integers
    )


def _as_rounding(relation: Node) -> Node | None:
    value, printed = relation.args
    digits = printed.args[0] if printed.head == "neg" else printed
    scale = Fraction(1)
    if digits.head == "/" and digits.args[1] == number(100):
        digits, scale = digits.args[0], Fraction(1, 100)
    if not is_decimal(digits) or free_names(relation):
        return None
    gap = call("Abs", binary("-", value, printed))
    return binary("<=", gap, number(scale * last_place(digits) / 2))


def _proviso(conditions: Sequence[Node], integers: frozenset[str]) -> str:
    positive = [
        x.args[0].text
        for x in conditions
        if x.head == ">" and x.args[0].head == "name" and x.args[1] == ZERO
    ]
    parts = [f"{', '.join(sorted(integers))} integer"] * bool(integers)
    parts += [f"{', '.join(positive)} > 0"] * bool(positive)
    parts += [
        str(shown(each))
        for each in conditions
        if not (each.head == ">" and each.args[1] == ZERO and each.args[0].text in positive)
    ]
    return f"if {'; '.join(parts)}: " if parts else ""
