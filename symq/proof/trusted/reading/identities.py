"""Do the same to both sides of an assumed identity.

An identity holds along every path inside its range, so its expansion there is zero, and so is
each coefficient. That is differentiation, of any order and in any of the variables; a limit, at
the edge of the range or at infinity; and the comparison of Taylor coefficients. The expansion
shows on the way that the functions are regular enough.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack

from symq.proof.trusted.analysis import asymptotics, calculus
from symq.proof.trusted.reading import hypotheses, remainders
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.reading.meaning import Names
from symq.proof.trusted.terms import algebra, elimination, functions
from symq.proof.trusted.terms.atoms import (
    NONZERO,
    ONE,
    VANISHING,
    Applied,
    Term,
    Unproved,
    free_atoms,
    is_constant,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.hints import Expansion, Integration, Operation, Settling
from symq.syntax.tree import Node, applied_names, derivative_named, is_whole_limit, side_of


def learn(operations: Iterable[Operation], context: Context) -> bool:
    """Add what follows to the assumptions of a claim, and say whether anything was new."""
    if context.parent is not None:
        raise Unproved("the values of functions are kept only for a whole claim")
    values, left = solution(operations, context)
    left = [each for each in left if each not in context.equations]
    state, known = context.state, [term for term, _ in context.known_signs()]
    state.values = {k: elimination.substituted(v, values, context) for k, v in state.values.items()}
    state.values |= values
    for atom, value in values.items():
        if any(term.has(atom) for term in known):
            context.learn(atom - value, VANISHING)
    for equation in left:
        context.learn(ONE if context.holds(equation, NONZERO) else equation, VANISHING)
        if not is_real(equation):
            parts = context.attempt(lambda: algebra.real_and_imaginary(equation, context))
            for part in parts or ():
                context.learn(part, VANISHING)
    context.memo.clear()
    return bool(values or left)


def solution(
    operations: Iterable[Operation], context: Context
) -> tuple[elimination.Values, list[Term]]:
    """The values of functions that follow, the highest derivatives first, and other equations."""
    equations = [
        elimination.substituted(each, context.state.values, context)
        for place in context.lineage()
        for each in place.equations
        if each.has(Applied)
    ]
    with context.quietly():
        for operation in operations:
            equations += context.attempt(lambda: consequences(operation, context)) or ()
        equations.sort(key=lambda each: max(map(_order, each.atoms(Applied)), default=0))
        return elimination.solve_all(dict.fromkeys(equations), _unknowns, context)


def _order(atom: Applied) -> int:
    return len(atom.function.derivatives)


def _unknowns(equation: Term) -> list[Applied]:
    atoms = set(free_atoms(equation, Applied))
    return sorted(
        (atom for atom in atoms if atom.function.regularity != "integer"),
        key=lambda atom: (-_order(atom), all(map(is_constant, atom.args)), str(atom)),
    )


def consequences(operation: Operation, context: Context) -> list[Term]:
    """Terms that are zero."""
    hypothesis = operation.hypothesis
    if hypothesis not in context.state.hypotheses or hypothesis in context.state.busy:
        return []
    if isinstance(operation, Settling):
        return [_final_slope(hypothesis, _names(hypothesis, operation.places, context), context)]
    with ExitStack() as stack:
        for each in _set_aside(hypothesis, context):
            stack.enter_context(context.working_on(each))
        if isinstance(operation, Integration):
            zeros = [_integrated(operation, context)]
        else:
            zeros = _zeros(
                operation, operation.places, operation.nearing + operation.moving, context
            )
    rewritten = (context.attempt(lambda: functions.rebuild(zero, context)) for zero in zeros)
    return [new if new is not None else old for old, new in zip(zeros, rewritten, strict=True)]


def _set_aside(hypothesis: Hypothesis, context: Context) -> list[Hypothesis]:
    """The hypothesis, and the rules that could rewrite it to 0 = 0 by restating it."""
    left = hypothesis.body.args[0]
    subjects, subject = applied_names(left), derivative_named(left)

    def restates(other: Hypothesis) -> bool:
        is_rule = other.variables and other.is_rule(context) and not remainders.limit_in(other)
        if other.whole_variables:  # these are needed under sums, where only rules reach
            is_rule = is_rule and derivative_named(other.body.args[0]) == subject is not None
        return bool(is_rule and applied_names(other.body.args[0]) & subjects)

    return [each for each in hypotheses.available(context) if each is hypothesis or restates(each)]


def _integrated(operation: Integration, context: Context) -> Term:
    def body(value: Term, inside: Context) -> Term:
        values = {**operation.places, operation.variable: value}
        names = _names(operation.hypothesis, values, inside)
        return _difference(operation.hypothesis, names, inside)

    low, high = (functions.rebuild_bound(end, context, {}) for end in operation.ends)
    return context.rules.integral(body, low, high, context)


def _names(hypothesis: Hypothesis, values: Mapping[str, Term], context: Context) -> Names:
    if (names := hypothesis.scope(values, context)) is None:
        raise Unproved("the place is outside the range of an identity")
    return names


def _difference(hypothesis: Hypothesis, names: Names, context: Context) -> Term:
    if hypothesis.body.head != "=":
        raise Unproved("{} is no identity", hypothesis.body)
    return hypothesis.difference(names, context)


def _zeros(
    operation: Expansion, values: Mapping[str, Term], moving: Sequence[str], context: Context
) -> list[Term]:
    """Terms that are zero, by letting each of the moving variables approach its value."""
    hypothesis = operation.hypothesis
    if not moving and operation.weighting:
        return [hypothesis.summed(operation.weighting, values, context)]
    if not moving:
        names = _names(hypothesis, values, context)
        if (limit := remainders.limit_in(hypothesis)) is None:
            return [_difference(hypothesis, names, context)]
        return _from_limit(hypothesis, limit, names, operation.order, context)
    variable, place = moving[0], values[moving[0]]
    order = 0 if variable in operation.nearing else operation.order
    if not place.is_infinite:
        place = functions.real(functions.rebuild(place, context), context)

    def from_side(side: int) -> list[Term]:
        x, far = asymptotics.far_out(context, variable in hypothesis.whole_variables)
        close = {**values, variable: asymptotics.approach(x, place, side)}
        return [
            coefficient
            for zero in _zeros(operation, close, moving[1:], far)
            for coefficient in asymptotics.coefficients(zero, x, far, order)
        ]

    found = None if place.is_infinite else context.attempt(lambda: from_side(1))
    return from_side(-1) if found is None else found


def _from_limit(
    hypothesis: Hypothesis, limit: Node, names: Names, order: int, context: Context
) -> list[Term]:
    """The coefficients of an expansion that must be 0 for an assumed limit or order to hold."""
    x, far = asymptotics.far_out(context, is_whole_limit(limit))
    place = hypothesis.reader.place_of(limit, names, context)
    value = asymptotics.approach(x, place, side_of(limit))
    zero = remainders.equation(hypothesis, names, value, x, far)
    return asymptotics.coefficients(zero, x, far, order)


def _final_slope(hypothesis: Hypothesis, names: Names, context: Context) -> Term:
    """If a function and its derivative have finite limits at infinity, the second is 0."""
    limit, reader = remainders.limit_in(hypothesis), hypothesis.reader.sure()
    if limit is None or not limit.is_call("Limit") or is_whole_limit(limit):
        raise Unproved("{} gives no limit of a function", hypothesis.body)
    place, variable = reader.place_of(limit, names, context), limit.args[1].text
    other = reader.extended(remainders.limit_value(hypothesis), names, context)

    def slope(value: Term, far: Context) -> Term:
        body = reader.body(limit.args[0], variable, names)
        return calculus.derivative_at(body, value, 1, far, variable)

    if other.is_infinite or not place.is_infinite:
        raise Unproved("{} gives no finite limit at infinity", hypothesis.body)
    if (end := asymptotics.limit_at(slope, place, 1, context)).is_infinite:
        raise Unproved("a derivative has no finite limit")
    return end
