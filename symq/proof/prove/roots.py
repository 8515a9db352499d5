"""Guess how to be rid of the root of a quadratic equation.

The equation is mostly linear in one of the rates. Solved for that rate, it makes the root a
variable like any other, and every formula rational again.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import sympy

from symq.errors import InputError
from symq.proof.claims.claim import Claim
from symq.proof.prove import shapes
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms.atoms import NONZERO, POSITIVE, Term, Unproved, to_tree
from symq.proof.trusted.terms.context import Context
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import LIMITS, Node, free_names, moved_name, name, number, substitute

_ROOT, _RADICAL = sympy.Symbol("#root"), sympy.Symbol("#radical")


class Root(NamedTuple):
    parts: tuple[Node, ...]  # the root and its radical, to be replaced by variables
    facts: tuple[Node, ...]  # what is to be kept of them


def is_worthwhile(claim: Claim) -> bool:
    """The normal form copes with a radical, unless it stands in a sequence or under a power."""
    parts = list(claim.statement.walk())
    powers = (x for x in parts if x.head == "^" and free_names(x.args[1]))
    has_sequence = any(x.head == "apply" or x.is_call("Sum", *LIMITS) for x in parts)
    return not claim.matrices and (has_sequence or any(powers))


def radical_in(claim: Claim) -> Node | None:
    """The commonest square root of a sum of the claim's own variables."""
    moved = set(map(moved_name, claim.parts())) | claim.integers | claim.randoms
    found = [
        part
        for part in claim.parts()
        if part.is_call("sqrt") and part.args[0].head in "+-" and _is_arithmetic(part.args[0])
        if free_names(part) and free_names(part).isdisjoint(moved)
    ]
    return max(found, key=found.count, default=None)


def named(radical: Node, claim: Claim, setting: Setting) -> Root | None:
    """The smallest formula around the radical whose equation can be solved for a variable."""
    context = setting.context.child()
    around = (x for x in claim.parts() if radical in x.walk() and _is_arithmetic(x, radical))
    candidates = [x for x in dict.fromkeys(around) if free_names(x) <= free_names(radical)]
    # A root is a quotient, and its numerator alone would leave large formulas.
    candidates.sort(key=lambda x: (x.head != "/", x.size))
    # Euler's substitution serves where the radicand is v^2 + b v + c.
    candidates += [Node("+", (radical, name(v))) for v in sorted(free_names(radical))]
    for part in candidates:
        with suppress(Unproved, InputError), context.quietly():
            if facts := _facts(part, radical, setting, context):
                return Root((part, radical), facts)
    return None


def _facts(part: Node, radical: Node, setting: Setting, context: Context) -> tuple[Node, ...]:
    def hidden(node: Node) -> Node:
        return name(_RADICAL.name) if node == radical else node.with_args(*map(hidden, node.args))

    names = {each: sympy.Symbol(each) for each in (*free_names(part), _RADICAL.name)}
    line = shapes.line(to_sympy(hidden(part), names), _RADICAL, context)
    if line is None:
        return ()
    value = sympy.cancel(line.solved(_ROOT))
    equation = sympy.factor(value**2 - to_sympy(radical.args[0], names))
    root = setting.reader.term(part, setting.names, context)
    bounds = [
        x for x in (_ROOT, 1 - _ROOT, _ROOT - 1) if context.holds(x.subs(_ROOT, root), POSITIVE)
    ]
    for variable, solution in _solutions(equation, context):
        if context.holds(sympy.denom(solution).subs(_ROOT, root), NONZERO):
            facts = [Node(">", (to_tree(each), number(0))) for each in bounds]
            facts.append(Node(">=", (radical, number(0))))
            facts.append(Node("=", (radical, to_tree(value))))
            facts.append(Node("=", (name(variable.name), to_tree(solution))))
            return tuple(substitute(each, {_ROOT.name: part}) for each in facts)
    return ()


def is_equation(assumption: Node) -> bool:
    """Whether it is one between polynomials that gives no variable its value."""
    is_solved = any(side.head == "name" for side in assumption.args)
    return assumption.head == "=" and _is_arithmetic(assumption) and not is_solved


def rate_by_root(claim: Claim, setting: Setting) -> Node | None:
    """An assumed equation for a root, solved for a variable in which it is linear."""
    context, moved = setting.context.child(), set(map(moved_name, claim.parts()))
    for each in filter(is_equation, setting.claim.assumptions):
        left, right = (setting.reader.term(x, setting.names, context) for x in each.args)
        solutions = list(_solutions(left - right, context))
        for variable, solution in solutions:
            has_root = len(solutions) < len(solution.free_symbols) + 1
            is_free = variable.name not in moved and not context.is_integer(variable)
            if has_root and is_free and context.holds(sympy.denom(solution), NONZERO):
                return Node("=", (name(variable.name), to_tree(solution)))
    return None


def _solutions(equation: Term, context: Context) -> Iterator[tuple[Term, Term]]:
    """The variables in which the equation is linear, with their values; the simplest first."""
    top, found = sympy.numer(sympy.factor(equation)), []
    top = sympy.Mul(*(x for x in sympy.Mul.make_args(top) if not context.holds(x, NONZERO)))
    for variable in sorted(top.free_symbols - {_ROOT}, key=str):
        if line := shapes.line(top, variable, context):
            found.append((variable, sympy.factor(line.solved())))
    yield from sorted(found, key=lambda pair: sympy.count_ops(sympy.denom(pair[1])))


def _is_arithmetic(node: Node, *allowed: Node) -> bool:
    if node in allowed or node.head in ("name", "number"):
        return True
    if node.head == "^":
        return node.args[1].head == "number" and _is_arithmetic(node.args[0], *allowed)
    is_operation = node.head in ("+", "-", "*", "/", "neg", "=")
    return is_operation and all(_is_arithmetic(each, *allowed) for each in node.args)
