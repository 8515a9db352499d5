"""Check that a special case meets its assumptions, as far as no point is needed for that."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from symq import clock
from symq.proof import schedule
from symq.proof.claims.claim import Claim, conjuncts
from symq.proof.trusted.instances.instances import Instance, Prover, Rejected, as_condition
from symq.proof.trusted.instances.tables import MAX_TABLE_RANGE, terms_of
from symq.proof.trusted.pointwise import decide_at
from symq.syntax.tree import Node, free_names, name, number, outer_args, substitute

HEAD = 4  # the first values of an endless range, where a sequence may have values of its own


def without_identities(claim: Claim, is_proved: Prover) -> Instance:
    """Drop the assumptions that hold, or follow from the simple ones, and need no point.

    Rejected if one fails, or stays and cannot be decided at a point.
    """
    parts = (part for x in claim.assumptions for part in conjuncts(_without_idle_quantifiers(x)))
    assumptions = list(dict.fromkeys(parts))
    for assumption in assumptions:
        if any(status(each) in ("fails", "undefined") for each in samples(assumption)):
            raise Rejected("it fails")
    simple = [
        each
        for each in assumptions
        if not any(part.is_call("ForAll", "Sum", "Integral", "Limit") for part in each.walk())
    ]
    setting = Claim(integers=claim.integers).assuming(*filter(free_names, simple))

    def holds(statement: Node) -> bool:
        if status(statement) == "holds":
            return True
        return is_proved(setting.stating(statement) if free_names(statement) else Claim(statement))

    kept = []
    for assumption in assumptions:
        decidable = as_condition(assumption) is not None
        has_equation = any(x.head == "=" and not x.args[0].is_call("im") for x in assumption.walk())
        if assumption in setting.assumptions or (
            decidable and not has_equation and free_names(assumption)
        ):
            kept.append(assumption)
        elif not all(holds(x) for each in _by_phase(assumption) for x in _head_and_tail(each)):
            if not decidable or not free_names(assumption):
                raise Rejected("it was not shown to meet")
            kept.append(assumption)
    return Instance(replace(claim, assumptions=tuple(kept)), claim)


@lru_cache(4096)
def status(statement: Node) -> str:
    """What exact arithmetic and balls say of a statement without variables."""
    if free_names(statement) or (condition := as_condition(statement)) is None:
        return "unknown"
    return decide_at(condition, {}, deadline=clock.now() + schedule.VALUE, digits=8).status


def samples(statement: Node) -> Iterator[Node]:
    """The statement at a few values of its quantifiers. One that fails saves a proof."""
    if not statement.is_call("ForAll") or as_condition(statement) is not None:
        yield statement
        return
    body, (variable, *ends) = statement.args[0], statement.args[1].args
    if not ends:
        values = [number(Fraction(x)) for x in ("1/2", "-3")]
    elif ends[1] == name("oo") and name("oo") not in ends[0].walk():
        values = [Node("+", (ends[0], number(step))) for step in (0, 7)]
    else:
        values = []
    for value in values:
        yield from samples(substitute(body, {variable.text: value}))


def _by_phase(statement: Node) -> list[Node]:
    """A statement with cases, for each value of its short ranges. Together they say the same."""
    if not statement.is_call("ForAll") or not statement.has_call("Piecewise"):
        return [statement]
    if each_value := terms_of(statement, MAX_TABLE_RANGE):
        return [part for each in conjuncts(each_value) for part in _by_phase(each)]
    return [statement.with_args(part, statement.args[1]) for part in _by_phase(statement.args[0])]


def _head_and_tail(statement: Node) -> list[Node]:
    """Statements that together say the same, and spare the rules a search for cases."""
    ends = outer_args(statement) if statement.is_call("ForAll") else ()
    has_cases = any(part.is_call("Piecewise") for part in statement.walk())
    if not has_cases or ends[1:] != (name("oo"),) or ends[0].head != "number":
        return [statement]
    first = math.ceil(ends[0].value)
    body, variable = statement.args[0], statement.args[1].args[0]
    *head, rest = (number(first + step) for step in range(HEAD + 1))
    tail = statement.with_args(body, Node("list", (variable, rest, ends[1])))
    return [*(substitute(body, {variable.text: value}) for value in head), tail]


def _without_idle_quantifiers(statement: Node) -> Node:
    """A statement for all values of a variable that it lacks, in a range that is not empty."""
    if statement.is_call("ForAll"):
        body, (variable, *ends) = (
            _without_idle_quantifiers(statement.args[0]),
            statement.args[1].args,
        )
        if variable.text not in free_names(body) and ends[1:] in ([], [name("oo")]):
            return body
    return statement
