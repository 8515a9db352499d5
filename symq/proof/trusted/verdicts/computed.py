"""Verdicts on printed numbers, and on checks of instances."""

from decimal import Decimal
from fractions import Fraction

from symq import clock
from symq.errors import InputError, quoted
from symq.numeric.precision import ball_value
from symq.numeric.value import Value
from symq.proof.claims.computed import Instances, Rounded, with_unit
from symq.proof.claims.judgement import NOT_CHECKED, Judgement
from symq.proof.trusted import pointwise
from symq.syntax.sentences import Sentence
from symq.syntax.tree import Node, name, number

SHOWN_INSTANCES = 4


def _figures(printed: str) -> int:
    return len(Decimal(printed).as_tuple().digits) + 2


def judge_expression(statement: Rounded, expression: Node, seconds: float) -> Judgement:
    low, high = statement.interval()
    between = (Node("<=", pair) for pair in ((number(low), expression), (expression, number(high))))
    deadline = clock.now() + seconds
    finding = pointwise.decide_at(Node("and", tuple(between)), {}, deadline=deadline)
    ball = pointwise.enclose(expression, {}, 256, deadline)
    value = ball_value(ball.real, max(_figures(statement.printed), 6)) if ball is not None else None
    found = "not determined" if value is None else value.text
    if finding.status == "undefined":
        found = "undefined" if ball is None else "not real"
    if finding.status in ("agrees", "unknown"):
        return Judgement(
            "unknown", f"the value is {found}; {finding.reason or 'it is too close to call'}"
        )
    return _rounding(statement, found, finding.status == "holds", "exact or ball arithmetic")


def judge_value(statement: Rounded) -> Judgement:
    value = statement.value() if callable(statement.value) else statement.value
    if not isinstance(value, Value):
        raise InputError(f"expected a Value from symq.evaluate, found {quoted(value)}")
    if value.text == "inf":
        return _rounding(statement, "inf", False, value.guarantee)
    centre, unit = (
        (value.fraction, Fraction(0)) if value.fraction is not None else with_unit(value.text)
    )
    low, high = statement.interval()
    found = format(
        Decimal(value.text), f".{min(max(_figures(statement.printed), 6), value.digits)}g"
    )
    holds = low <= centre - unit and centre + unit <= high
    if not holds and centre + unit >= low and centre - unit <= high:
        return Judgement("unknown", f"the value is {value.text}; compute it to more digits")
    if value.guarantee == "estimated":
        return Judgement(
            "supported" if holds else "unknown", f"the value is {found} (estimated)", left=found
        )
    return _rounding(statement, found, holds, value.guarantee)


def _rounding(statement: Rounded, found: str, holds: bool, how: str) -> Judgement:
    if holds:
        return Judgement("proved", f"the value is {found} ({how}). {NOT_CHECKED}", left=found)
    evidence = f"the value is {found} ({how}), not {statement.printed}"
    return Judgement("refuted", evidence, {}, found, statement.printed)


def judge_instances(statement: Instances) -> Judgement:
    held = []
    for instance, holds in statement.check():
        if not holds:
            if statement.exact:
                return Judgement(
                    "refuted", f"it fails for {instance}", {name("instance"): Sentence(instance)}
                )
            return Judgement(
                "unknown", f"it did not hold for {instance}, by a check that is not exact"
            )
        held.append(instance)
    if not held:
        return Judgement("unknown", "no instance was tried")
    more = f"; and {len(held) - SHOWN_INSTANCES} more" if len(held) > SHOWN_INSTANCES else ""
    return Judgement("supported", f"held for {'; '.join(held[:SHOWN_INSTANCES])}{more}")
