"""A variable that an equation such as x = cos(x) defines, and that no formula gives.

A continuous function that changes sign on an interval has a root there. So a claim is false if, on
all of that interval, its other assumptions hold and its statement fails.
"""

from fractions import Fraction

from flint import arb

from symq.numeric.precision import rational
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Point
from symq.proof.trusted.instances.instances import as_condition
from symq.proof.trusted.pointwise import decide_at, enclose
from symq.proof.trusted.pointwise.trees import is_binder, is_kinked
from symq.syntax.tree import RELATION_SIGNS, Node, free_names, number

BITS = 128


def fails_at_a_root(
    claim: Claim,
    equation: Node,
    variable: str,
    ends: tuple[Fraction, Fraction],
    point: Point,
    deadline: float,
) -> bool:
    """Whether the claim fails at the point, with a root between the ends for `variable`."""
    box = arb(rational(ends[0])).union(arb(rational(ends[1])))

    def sign(relation: Node, value: Node | arb) -> int | None:
        """That of left - right, if both are real and it is certain."""
        if relation.head not in RELATION_SIGNS:
            return None
        left, right = (
            enclose(x, {**point, variable: value}, BITS, deadline) for x in relation.args
        )
        if left is None or right is None or not (left.imag.is_zero() and right.imag.is_zero()):
            return None
        return int(left.real > right.real) - int(left.real < right.real)

    def holds(relation: Node) -> bool | None:
        if variable not in free_names(relation) and (condition := as_condition(relation)):
            status = decide_at(condition, point, deadline=deadline, digits=30).status
            return {"holds": True, "fails": False}.get(status)
        return found in RELATION_SIGNS[relation.head] if (found := sign(relation, box)) else None

    # Without kinks and operators, what is real and defined on the whole interval is continuous.
    is_plain = not is_kinked(equation) and not any(map(is_binder, equation.walk()))
    return (
        equation.head == "="
        and is_plain
        and variable not in claim.integers
        and claim.variables() <= {*point, variable}
        and sign(equation, box) is not None
        and {sign(equation, number(end)) for end in ends} == {-1, 1}
        and all(map(holds, claim.without(equation).assumptions))
        and holds(claim.statement) is False
    )
