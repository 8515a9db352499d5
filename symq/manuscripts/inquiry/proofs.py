"""Ask the prover about a link that held at points."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from symq.errors import InputError
from symq.manuscripts.inquiry.conditions import conditions_for
from symq.manuscripts.inquiry.grounding import Grounded
from symq.manuscripts.inquiry.survey import Sampler, Survey
from symq.manuscripts.notation.numerals import is_decimal, last_place
from symq.manuscripts.notation.unknowns import ONE, ZERO, binary, shown
from symq.manuscripts.questions import Answer, unchecked
from symq.proof.claims.claim import Claim, Function
from symq.proof.claims.scope import Scope
from symq.proof.claims.tasks import Task
from symq.proof.refute.points.region import holds
from symq.proof.refute.points.zeros import approximate
from symq.proof.run.caveats import independent_check
from symq.proof.run.judging import judge
from symq.syntax.tree import Node, call, free_names, name, number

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
        evidence = f"{SOMETIMES}, and no simple condition parts them"
        return replace(unchecked(SOMETIMES), evidence=evidence)
    integers, statement = sampler.integers(link), link.relation
    anchor, count = survey.holding[0], len(survey.holding)
    held = f"it held at {count} point{'s' * (count > 1)}" if anchor else "the sides agree"
    held += ", up to the rounding of its decimals" * bool(survey.where("rounds"))
    supported = Answer("supported", _proviso(conditions, integers) + held)
    if link.functions and not survey.where("holds", "rounds") and ZERO not in statement.args:
        supported = unchecked(VANISHING)
    if survey.where("rounds"):
        if (rounding := _as_rounding(statement)) is None:
            return supported
        statement = rounding
    if not seconds:
        return supported
    report(supported)
    has_calculus = any(x.is_call("Integral", "Limit", "Derivative") for x in statement.walk())
    regularity = "smooth" if has_calculus else "function"
    functions = tuple(Function(each, regularity, False) for each in sorted(link.functions))
    # An author who writes n >= 0 may still mean to leave the first case out.
    from_one = {binary(">=", name(x), ZERO): binary(">=", name(x), ONE) for x in integers}
    attempts, values = [conditions], map(approximate, anchor.values())
    if from_one.keys() & conditions and not any(x < 1 and x.denominator == 1 for x in values):
        attempts.append([from_one.get(each, each) for each in conditions])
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
            count = sum(all(holds(x, point) for x in assumptions) for point in survey.holding)
            check = independent_check(judgement, count)
            return Answer("proved", f"{_proviso(assumptions, integers)}{how}. {check}")
        failure = failure or judgement.evidence
    return replace(supported, evidence=f"{supported.evidence}. Not proved: {failure}")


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
    positive = [x for x in conditions if x == binary(">", name(x.args[0].text), ZERO)]
    parts = [f"{', '.join(sorted(integers))} integer"] if integers else []
    if positive:
        parts.append(f"{', '.join(each.args[0].text for each in positive)} > 0")
    parts += [str(shown(each)) for each in conditions if each not in positive]
    return f"if {'; '.join(parts)}: " if parts else ""
