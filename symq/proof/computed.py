"""Statements that are settled by computing: printed numbers, and checks on instances."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

from symq import clock
from symq.errors import InputError, quoted
from symq.numeric.precision import ball_value
from symq.numeric.value import Value
from symq.proof import pointwise
from symq.proof.judgement import NOT_CHECKED, Judgement
from symq.syntax.numbers import is_sympy
from symq.syntax.sentences import Sentence
from symq.syntax.tree import Node, name, number

SHOWN_INSTANCES = 4


@dataclass(frozen=True)
class Rounded:
    """The statement that `value` rounds to the decimal `printed`, such as "0.6193" or "8.27e-4".

    Args:
        value: an expression without variables, as text or in SymPy, a `Value`, or a function
            that returns one. It must be real.
        printed: the decimal as text, since its last digit sets the tolerance.
        of: what a function computes, in words.

    It is `proved` by exact or ball arithmetic; an `estimated` value is `supported` at best.

    >>> import symq
    >>> d = symq.Derivation("A printed number")
    >>> d.step("(1)", Rounded("exp(-1)", "0.3679"))
    >>> symq.check(d)["(1)"].verdict
    'proved'
    """

    value: Any
    printed: str
    of: str = ""

    def __post_init__(self) -> None:
        try:
            plain = isinstance(self.printed, str) and abs(Decimal(self.printed).adjusted()) < 10_000
            if plain and Decimal(self.printed).is_finite():
                return
        except InvalidOperation:
            pass
        raise InputError(
            f"write the printed value {quoted(self.printed)} as text with a point, as in '0.50'"
        )

    def is_expression(self) -> bool:
        """Whether the value is an expression, as opposed to a `Value` or a function.

        >>> Rounded("1/3", "0.33").is_expression()
        True
        """
        return isinstance(self.value, str) or is_sympy(self.value)

    def interval(self) -> tuple[Fraction, Fraction]:
        """The least and the greatest value that round to the printed one.

        >>> Rounded("1/3", "0.3").interval()
        (Fraction(1, 4), Fraction(7, 20))
        """
        centre, unit = _with_unit(self.printed)
        return centre - unit / 2, centre + unit / 2


@dataclass(frozen=True)
class Instances:
    """A statement in words, `text`, and a `check` that yields pairs (instance, whether it held).

    It is `supported` at best. An instance that fails refutes it only if the checks are `exact`.

    >>> import symq
    >>> d = symq.Derivation("Small cases")
    >>> d.step("(1)", Instances("2^n > n.", lambda: ((f"n = {n}", 2**n > n) for n in range(9))))
    >>> symq.check(d)["(1)"].verdict
    'supported'
    """

    text: str
    check: Callable[[], Iterable[tuple[str, bool]]]
    exact: bool = False


def _with_unit(text: str) -> tuple[Fraction, Fraction]:
    decimal = Decimal(text)
    return Fraction(decimal), Fraction(10) ** int(decimal.as_tuple().exponent)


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
        (value.fraction, Fraction(0)) if value.fraction is not None else _with_unit(value.text)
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
