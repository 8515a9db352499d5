"""Guess lemmas about the solutions of assumed differential equations."""

from collections.abc import Iterator

import sympy

from symq.proof.claims.claim import Claim
from symq.proof.prove import shapes
from symq.proof.prove.differential_equations import initial_places, partial_of
from symq.proof.prove.identities import derivatives_in
from symq.proof.trusted.reading.hypotheses import Hypothesis
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms import algebra, elimination
from symq.proof.trusted.terms.atoms import POSITIVE, ZERO, Term, Unproved, depends, to_tree
from symq.proof.trusted.terms.context import Context
from symq.syntax.statements import quantified, unquantified
from symq.syntax.tree import (
    Node,
    applied,
    applied_names,
    call,
    free_names,
    fresh_name,
    name,
    substitute,
)


def for_all_times(claim: Claim) -> Node | None:
    """The statement for every value of its real variable, which an induction on a system of
    differential equations needs.
    """
    equations = (each for each in claim.assumptions if unquantified(each)[1])
    if derivatives_in(claim.statement) or not any(map(derivatives_in, equations)):
        return None
    times = set().union(*map(free_names, claim.statement.applications()))
    times &= claim.variables() - claim.integers
    if len(times) != 1:
        return None
    conditions = [
        each
        for each in claim.assumptions
        if free_names(each) & times and not claim.speaks_of_unknown_objects(each)
    ]
    return quantified(claim.statement, [Node("list", (name(min(times)),))], conditions)


def general_solutions(setting: Setting) -> Iterator[Node]:
    """f in terms of its initial values, for a bound, or where some other place fixes them."""
    claim, context = setting.claim, setting.context.child()
    plain = [claim.statement, *(each for each in claim.assumptions if not unquantified(each)[1])]
    parts = (part for each in plain for part in each.calls("Limit", "Integral"))
    in_limits = set().union(*map(applied_names, parts))
    in_bounds = applied_names(claim.statement) if claim.statement.head != "=" else set()
    for each in context.state.hypotheses:
        order, functions = derivatives_in(each.body), _differentiated(each)
        is_ordinary = len(each.variables) == len(functions) == 1 and not each.whole_variables
        is_needed = order == 2 or functions & (in_limits | in_bounds)
        if is_ordinary and each.body.head == "=" and is_needed:
            with context.working_on(each):
                lemma = context.probe(lambda: _general_solution(each, context))
            if lemma is not None and lemma not in claim.assumptions:
                yield lemma


def _differentiated(hypothesis: Hypothesis) -> set[str]:
    return set().union(*map(applied_names, hypothesis.body.calls("Derivative")))


def _general_solution(hypothesis: Hypothesis, context: Context) -> Node:
    (variable,), (function,) = hypothesis.variables, _differentiated(hypothesis)
    letter = fresh_name(variable, set(hypothesis.names))
    x, inside = sympy.Symbol(letter), context.child()
    start = next(initial_places(0, 1, context), ZERO)
    inside.learn(x - start, POSITIVE)
    names = {**hypothesis.names, variable: x}
    equation = hypothesis.difference(names, inside)
    f = hypothesis.reader.unspecified[function](x)
    slope = partial_of(f, 0)
    form = elimination.linear_in(equation, [f, slope, partial_of(slope, 0)], inside)
    if form is None or function in shapes.function_names(form[1]) or form[0][1:] == [0, 0]:
        raise Unproved("the equation is not linear")
    (a, b, c), force = form
    if c == 0:
        rate, inflow = (algebra.simplify(-each / b, inside) for each in (a, force))
        value = _first_order(f.func(start), rate, inflow, x, start)
    else:
        coefficients = [algebra.simplify(each / c, inside) for each in (a, b, force)]
        if any(depends(each, x) for each in coefficients):
            raise Unproved("the coefficients are not constant")
        initial = f.func(start), slope.func(start)
        value = to_tree(_second_order(initial, coefficients, x - start, inside))
    conditions = [_closed(each) for each in hypothesis.guards if each.head != "list"]
    conditions = [substitute(each, {variable: name(letter)}) for each in conditions]
    solution = Node("=", (applied(function, name(letter)), value))
    return quantified(solution, [Node("list", (name(letter),))], conditions)


def _closed(condition: Node) -> Node:
    """With <= for <, as the solution is continuous at the end of its range."""
    if condition.head == "and":
        return condition.with_args(*map(_closed, condition.args))
    return Node(condition.head + "=", condition.args) if condition.head in "<>" else condition


def _first_order(initial: Term, rate: Term, inflow: Term, x: Term, start: Term) -> Node:
    """The solution of f' = rate f + inflow."""

    def integral(body: Node) -> Node:
        if x.name not in free_names(body):
            return Node("*", (body, to_tree(x - start)))
        inner = name(fresh_name(x.name, {each.text for each in body.walk()}))
        span = Node("list", (inner, to_tree(start), name(x.name)))
        return call("Integral", substitute(body, {x.name: inner}), span)

    factor = call("exp", integral(to_tree(rate)))
    gained = integral(Node("/", (to_tree(inflow), factor)))
    return Node("*", (factor, Node("+", (to_tree(initial), gained))))


def _second_order(
    initial: tuple[Term, Term], coefficients: list[Term], time: Term, context: Context
) -> Term:
    """The solution of f'' + b f' + a f + force = 0."""
    (value, slope), (a, b, force) = initial, coefficients
    if a == b == 0:
        return value + slope * time - force * time**2 / 2
    level, drift = (ZERO, -force / b) if a == 0 else (-force / a, ZERO)
    r = sympy.Dummy("r")
    roots = shapes.roots(r**2 + b * r + a, r, context)
    if len(roots) != 2:
        roots = [(-b + sign * sympy.sqrt(b**2 - 4 * a)) / 2 for sign in (1, -1)]
    if algebra.is_zero(b**2 - 4 * a, context):
        raise Unproved("the roots coincide")
    modes = (
        (slope - drift - other * (value - level)) / (root - other) * sympy.exp(root * time)
        for root, other in (roots, roots[::-1])
    )
    return level + drift * time + sympy.Add(*modes)
