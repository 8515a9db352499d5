"""Raise the precision until a condition is decided at a point, and say what was found."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache
from typing import Literal

from flint import acb, arb, fmpq

from symq.clock import OutOfTime
from symq.numeric.precision import working_precision
from symq.proof.trusted.pointwise import derivatives, divergence, exact, integrals, limits, sums
from symq.proof.trusted.pointwise.evaluator import Evaluator, Oracle
from symq.proof.trusted.pointwise.numbers import Number, Undecided, Undefined, is_real, sign_of
from symq.proof.trusted.pointwise.trees import is_binder
from symq.syntax.scoping import with_distinct_binders
from symq.syntax.sentences import sentence
from symq.syntax.tree import RELATION_SIGNS, Node, divergent_side, name, substitute

Status = Literal["holds", "fails", "undefined", "agrees", "unknown"]

PRECISIONS = (64, 128, 352, 640, 2048, 8192)
DIGITS = 150
ALL_DIGITS = 2400  # about what the highest precision gives
LEAST_DIGITS = 8  # balls that overlap and are wider than this tell nothing


@dataclass(frozen=True)
class Finding:
    """What is known of a condition at a point.

    `holds`, `fails` and `undefined` are certain. `agrees` means that the relation allows equality
    and the sides are equal to `digits` digits, which are decimal places if the sides may be zero.
    """

    status: Status
    left: str = ""
    right: str = ""
    reason: str = ""
    digits: int = 0


_OPERATORS = {
    "Sum": sums.summation,
    "Product": sums.product,
    "Integral": integrals.integral,
    "Derivative": derivatives.derivative,
    "Limit": limits.limit,
}


class FullEvaluator(Evaluator):
    __slots__ = ()

    def operator(self, node: Node) -> Number | float:
        return _OPERATORS[node.text](node, self)

    def side(self, relation: Node, side: Node) -> Number | float:
        if side is divergent_side(relation):
            return divergence.extended_value(side, self)
        return self.extended(side)

    def has_order(self, node: Node) -> bool:
        return limits.has_order(node, self)

    def rational_value(self, node: Node) -> fmpq | None:
        return exact.rational_value(node, self)


def decide_at(
    condition: Node,
    point: Mapping[str, Node | arb],
    *,
    deadline: float,
    oracle: Oracle | None = None,
    digits: int = DIGITS,
) -> Finding:
    """Decide `condition` where its free names have the closed values or balls in `point`.

    The precision rises until the sides agree to `digits` digits or the clock passes
    `deadline`; the result is then the best finding so far. Closed forms are cheap: they get at
    least `DIGITS` digits, and the highest precision if that many are asked for.
    """
    best = Finding("unknown", reason="out of time")
    oracle = cache(oracle) if oracle else None
    is_costly = any(part.is_call("Integral") or part == name("oo") for part in condition.walk())
    wanted = digits if is_costly else DIGITS if digits < DIGITS else ALL_DIGITS
    for bits in PRECISIONS:
        with working_precision(bits):
            try:
                found = _decide(*_placed(condition, point, deadline, oracle))
            except OutOfTime:
                break
            except (Undefined, Undecided) as reason:
                return Finding("unknown", reason=f"the point has no value: {reason}")
        if found.status not in ("agrees", "unknown"):
            return found
        stalled = bits > PRECISIONS[0] and found.digits <= best.digits
        best = found if found.digits >= best.digits else best
        # Where truncation limits the accuracy, more precision only costs time.
        if best.digits >= wanted or (is_costly and stalled):
            break
    if oracle and best.status == "unknown" and best.digits >= LEAST_DIGITS:
        # The sides seem equal, which refutes a strict relation once closed forms confirm it.
        values = {key: x for key, x in point.items() if isinstance(x, Node)}
        closed = _with_closed_forms(substitute(condition, values), oracle)
        if (found := decide_at(closed, {}, deadline=deadline, digits=digits)).status == "fails":
            return found
    return best


def _with_closed_forms(node: Node, oracle: Oracle) -> Node:
    if node.is_call("Sum", "Integral", "Limit") and (answer := oracle(node)):
        return answer
    if is_binder(node):
        return node
    return node.with_args(*(_with_closed_forms(arg, oracle) for arg in node.args))


def enclose(
    expression: Node, point: Mapping[str, Node | arb], bits: int, deadline: float
) -> acb | None:
    """A ball with every value of `expression` on a box, or None unless it is defined throughout.

    The imaginary part is exactly zero where the values are known to be real.
    """
    with working_precision(bits):
        try:
            tree, at = _placed(expression, point, deadline, None)
            return acb(at.value(tree))
        except (Undefined, Undecided, OutOfTime):
            return None


def exact_value(expression: Node, point: Mapping[str, Node], deadline: float) -> Fraction | None:
    """The value of `expression`, if it has one that is recognised as rational."""
    with working_precision(PRECISIONS[1]):
        try:
            tree, at = _placed(expression, point, deadline, None)
            value = at.value(tree)
        except (Undefined, Undecided, OutOfTime):
            return None
    return Fraction(int(value.p), int(value.q)) if isinstance(value, fmpq) else None


def _placed(
    node: Node, point: Mapping[str, Node | arb], deadline: float, oracle: Oracle | None
) -> tuple[Node, Evaluator]:
    """Irrational values go into the tree, where the exact tests can see what they are."""
    empty = FullEvaluator({}, deadline)
    values = {k: empty.value(v) if isinstance(v, Node) else acb(v) for k, v in point.items()}
    trees = {k: v for k, v in point.items() if isinstance(v, Node) and isinstance(values[k], acb)}
    node = with_distinct_binders(node)
    return substitute(node, trees) if trees else node, FullEvaluator(values, deadline, oracle)


def _decide(condition: Node, at: Evaluator) -> Finding:
    try:
        if condition.head in RELATION_SIGNS:
            return _relation(condition, at)
        if condition.head == "and":
            return _conjunction(condition, at)
        holds = at.truth(condition)
        if holds is False and condition.is_call("BigO", "LittleO"):
            gap, size = condition.args[0].args
            order = sentence(
                "{} is not {}({})", gap, "O" if condition.text == "BigO" else "o", size
            )
            return Finding("fails", reason=order)
    except Undefined as reason:
        return Finding("undefined", reason=reason.sentence())
    except Undecided as reason:
        return Finding("unknown", reason=str(reason))
    return Finding("unknown" if holds is None else "holds" if holds else "fails")


def _conjunction(condition: Node, at: Evaluator) -> Finding:
    findings = []
    for part in condition.args:
        findings.append(_decide(part, at))
        if findings[-1].status in ("fails", "undefined"):
            return findings[-1]
    return min(findings, key=lambda f: (("unknown", "agrees", "holds").index(f.status), f.digits))


def _relation(relation: Node, at: Evaluator) -> Finding:
    sides, doubt = [], None
    for side in relation.args:
        try:
            sides.append(at.side(relation, side))
        except Undecided as reason:  # the other side may still be undefined
            doubt = reason
    if doubt:
        raise doubt
    left, right = sides
    if isinstance(left, float) or isinstance(right, float):
        status: Status = "holds" if at.compare(relation, left, right) else "fails"
        return Finding(status, _text(left, 15), _text(right, 15))
    gap = left - right
    shown = Finding("unknown", *_texts(left, right))
    try:
        holds = at.compare(relation, left, right)
    except Undecided:
        # A side may be complex. If the real parts violate the relation, it is false or undefined.
        if (sign := sign_of(gap)) is None or sign in RELATION_SIGNS[relation.head]:
            raise
        holds = False
    if holds is not None:
        return replace(shown, status="holds" if holds else "fails")
    digits = _common_digits(acb(left), acb(right))
    if digits < LEAST_DIGITS or 0 not in RELATION_SIGNS[relation.head]:
        return replace(shown, reason="the sides could not be told apart", digits=digits)
    return replace(shown, status="agrees", digits=digits)


def _common_digits(left: acb, right: acb) -> int:
    size = max(left.abs_lower(), right.abs_lower())
    error = (left - right).abs_upper() / (size if size > 0 else 1)
    return math.floor(max(0.0, min(1e6, -float(error.log_base(10))))) if error > 0 else 0


def _texts(left: Number, right: Number) -> tuple[str, str]:
    """The sides, with their difference where the digits shown would hide it."""
    first, second = _text(left, 15), _text(right, 15)
    gap = acb(left - right)
    if not gap.contains(0) and abs(gap) * 10**8 < abs(acb(left)):
        second += f" (left - right = {_text(gap, 3)})"
    return first, second


def _text(x: Number | float, digits: int) -> str:
    if isinstance(x, float):
        return "oo" if x > 0 else "-oo"
    if isinstance(x, fmpq) and x.height_bits() <= 40:
        return str(x)
    ball = acb(x)
    if is_real(ball):
        return _real_text(ball.real, digits)
    text = f"{_real_text(ball.real, digits)} + {_real_text(ball.imag, digits)}*I"
    return text.replace("+ -", "- ")


def _real_text(x: arb, digits: int) -> str:
    if x.is_zero():
        return "0"
    if x.contains(0) and abs(x) < 1e-15:
        return "about 0"
    return str(x.str(digits, radius=x.rel_accuracy_bits() < 10))
