"""Guess the variable of an induction, its start, and a stronger statement to prove."""

from collections.abc import Iterator

import sympy

from symq.proof.claims.claim import Claim
from symq.proof.prove import shapes
from symq.proof.trusted.reading.setting import Setting
from symq.proof.trusted.terms.atoms import NONNEGATIVE, RELATION_OF, Term, times, to_tree
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    Node,
    applied_names,
    call,
    free_names,
    fresh_name,
    name,
    outer_args,
    substitute,
)


def known_bounds(symbol: Term, setting: Setting) -> Iterator[tuple[Term, str]]:
    """Each known `symbol <relation> value`, as (value, relation)."""
    context = setting.context
    for known, signs in list(context.known_signs()):
        if symbol in known.free_symbols and context.in_scope(known) and signs in RELATION_OF:
            line = shapes.line(known, symbol, context.child())
            if line and line.slope.is_Rational:
                yield line.solved(), RELATION_OF[times(signs, context.signs(line.slope))]


def starts_of_induction(setting: Setting) -> Iterator[tuple[str, Node]]:
    """Each whole variable in a power, a factorial, a range or a recurrence, with its start."""
    claim, context = setting.claim, setting.context
    recursive: set[str] = set()
    recurrent = set(recurrent_functions(claim))
    for node in claim.statement.walk():
        if node.is_call("Sum", "Product"):
            recursive.update(*map(free_names, outer_args(node)))
        elif node.head == "^":
            recursive |= free_names(node.args[1])
        elif node.is_call("factorial", "binomial", "harmonic", "gamma") or node.applies(*recurrent):
            recursive |= free_names(node)
    recursive.difference_update(
        *map(free_names, filter(claim.speaks_of_unknown_objects, claim.assumptions))
    )
    # A quantified variable was introduced last, and is the likeliest.
    order = [each for node in reversed(claim.assumptions) for each in sorted(free_names(node))]
    for variable in dict.fromkeys(each for each in order if each in recursive & claim.integers):
        symbol = sympy.Symbol(variable)
        starts = [
            value + int(relation == ">")
            for value, relation in known_bounds(symbol, setting)
            if relation in (">", ">=") and context.is_integer(value)
        ]
        highest = (s for s in starts if all(context.holds(s - t, NONNEGATIVE) for t in starts))
        if starts:
            yield variable, to_tree(next(highest, starts[0]))


def for_all_others(setting: Setting, variable: str) -> Node | None:
    """The statement for every value of its other index, which makes a stronger induction."""
    claim = setting.claim
    arrays = [use for use in claim.statement.applications() if len(use.args) > 1]
    others = set().union(*map(free_names, arrays)) & claim.integers & claim.variables() - {variable}
    if len(others) != 1:
        return None
    other = others.pop()
    ends = {">=": name("-oo"), "<=": name("oo")}
    for each in claim.assumptions:
        if each.head in ends and each.args[0] == name(other):
            ends[each.head] = each.args[1]
    if ends[">="] == name("-oo"):
        return None
    j = name(fresh_name("j", claim.taken_names()))
    return call(
        "ForAll", substitute(claim.statement, {other: j}), Node("list", (j, *ends.values()))
    )


def looks_far_back(claim: Claim) -> bool:
    """Whether an assumed equation ties a value to more than the one before it."""
    for body, ranges, _ in map(unquantified, claim.assumptions):
        if ranges and body.head == "=":
            indices = {span.args[0].text for span in ranges}
            for function in applied_names(body) & applied_names(claim.statement):
                uses = {x for x in body.walk() if x.applies(function) and free_names(x)}
                if len(uses) > 2 or any(free_names(use).isdisjoint(indices) for use in uses):
                    return True
    return False


def generalised(claim: Claim) -> tuple[Node, Node] | None:
    """A statement about a sum up to K, where K is fixed by the assumptions, for each j up to K."""
    for node in claim.statement.calls("Sum", "Product"):
        if applied_names(node):
            low, high = outer_args(node)
            if high.head == "name" and high.text in claim.integers and not free_names(low):
                j = name(fresh_name("j", claim.taken_names()))
                return substitute(claim.statement, {high.text: j}), Node("list", (j, low, high))
    return None


def recurrent_functions(claim: Claim) -> Iterator[str]:
    """The functions that an assumption takes at a quantified variable plus or minus something."""
    for assumption in claim.assumptions:
        bound = {span.args[0].text for span in unquantified(assumption)[1]}
        for node in assumption.walk():
            shifted = (arg for arg in node.args if arg.head in "+-" and free_names(arg) & bound)
            if node.is_call("Sum") and any(free_names(end) & bound for end in outer_args(node)):
                yield from applied_names(node)
            if node.head == "apply" and any(shifted):
                yield node.text
