"""Put functions in place of a claim's unspecified ones, if they are of the declared kinds."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from symq.errors import InputError
from symq.proof.claims.claim import CONTINUOUS, Claim, Function, conjuncts
from symq.proof.claims.tasks import Example
from symq.proof.trusted.instances import forms
from symq.proof.trusted.instances.instances import (
    Instance,
    Prover,
    Rejected,
    at_values,
    calls_of,
    mapped,
    plain_part,
    used_functions,
)
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.tree import (
    Node,
    applied_names,
    call,
    free_names,
    is_whole,
    moved_name,
    name,
    names_outside_means,
    number,
)

_TRUE = name("True")


def with_example(
    claim: Claim, example: Example, is_proved: Prover, leaving: Collection[str] = ()
) -> Instance:
    """Rejected unless the example gives each function but those left, with its regularity."""
    defined = {each.name: each for each in example.definitions}
    setting = plain_part(claim).assuming(*example.conditions)
    definitions, partial = [], False
    left = tuple(each for each in claim.functions if each.name in leaving)
    for function in (each for each in used_functions(claim) if each not in left):
        definition = defined.get(function.name)
        if definition is None or applied_names(definition.body):
            raise Rejected("it has no formula for {}", function.name)
        if any(len(x.args) != len(definition.parameters) for x in calls_of(claim, function.name)):
            raise Rejected("its {} has the wrong number of arguments", function.name)
        if names_outside_means(definition.body) & claim.randoms - set(definition.parameters):
            raise Rejected("a function is fixed, and cannot depend on a random variable")
        if not forms.is_total(
            definition.body, function.regularity, real=not function.complex_valued
        ):
            partial |= _is_extended(
                definition, function, claim, setting, is_proved, not example.is_fitted
            )
        definitions.append(definition)
    try:
        special = mapped(claim, lambda node: with_functions(node, definitions, claim.randoms))
    except InputError as error:
        raise Rejected("{}", str(error)) from None
    special = replace(special, functions=left).assuming(*example.conditions)
    choices = {each.head(): each.body for each in definitions}
    instance = Instance(special, claim, choices, partial=partial)
    return instance.then(at_values(special, example.values))


def _is_extended(
    definition: Definition,
    function: Function,
    claim: Claim,
    setting: Claim,
    is_proved: Prover,
    thorough: bool,
) -> bool:
    """Whether a formula gives only part of a function of the declared kind; Rejected if of none.

    In an argument that only ever gets whole values, any function extends to a smooth one. So does
    one that is smooth around each point of a closed interval. A function that need not be
    continuous may be taken as 0 where its formula has no value; if `thorough`, a proof that
    it has one everywhere is tried first.
    """
    body, parameters = definition.body, definition.parameters
    real = real_positions(claim, function.name)
    whole = frozenset(x for position, x in enumerate(parameters) if position not in real)
    is_rough = function.regularity == "function" or (function.regularity in CONTINUOUS and not real)
    integers = claim.integers.difference(parameters) | whole
    is_real = function.complex_valued or forms.is_real_where_defined(body, integers)
    if is_rough and is_real and not thorough:
        return True
    interval = _TRUE
    has_range = body.is_call("Piecewise") and len(body.args) == len(parameters) == 1
    if has_range and all(_is_closed_bound(x, *parameters) for x in conjuncts(body.args[0].args[1])):
        body, interval = body.args[0].args
    for statement in _regularity(body, function, [parameters[i] for i in sorted(real)]):
        statement = statement if interval == _TRUE else call("Implies", interval, statement)
        for parameter in parameters:
            ends = (Node("neg", (name("oo"),)), name("oo")) if parameter in whole else ()
            statement = call("ForAll", statement, Node("list", (name(parameter), *ends)))
        if not is_proved(setting.stating(statement)):
            if is_rough and is_real:
                return True
            kind = {"function": "real", "integer": "whole"}.get(function.regularity)
            words = "{} was not shown to be defined and {} for all arguments"
            raise Rejected(words, definition.head(), kind or function.regularity)
    return interval != _TRUE


def _is_closed_bound(condition: Node, variable: str) -> bool:
    return (
        condition.head in ("<=", ">=")
        and condition.args[0] == name(variable)
        and not free_names(condition.args[1])
    )


def _regularity(body: Node, function: Function, variables: list[str]) -> Iterator[Node]:
    yield Node("=", (body, body) if function.complex_valued else (call("im", body), number(0)))
    if function.regularity == "integer":
        yield Node("=", (call("floor", body), body))
    if function.regularity in CONTINUOUS:  # the rules differentiate only what is smooth
        slopes = (call("Derivative", body, name(each)) for each in variables)
        yield from (Node("=", (slope, slope)) for slope in slopes)


def real_positions(claim: Claim, function: str) -> set[int]:
    """The arguments of a function that may get a value that is not whole."""
    nodes = (claim.statement, *claim.assumptions)
    return {i for node in nodes for i in _real_positions(node, function, claim.integers)}


def _real_positions(node: Node, function: str, integers: frozenset[str]) -> Iterator[int]:
    if node.applies(function):
        yield from (
            position for position, arg in enumerate(node.args) if not is_whole(arg, integers)
        )
    inside = integers
    if variable := moved_name(node):
        counts = node.is_call("Sum", "Product", "ForAll") and len(node.args[1].args) == 3
        inside = integers | {variable} if counts else integers - {variable}
    for position, arg in enumerate(node.args):
        yield from _real_positions(arg, function, integers if position else inside)
