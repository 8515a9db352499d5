"""Put functions in place of a claim's unspecified ones, if they are of the declared kinds."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from symq.errors import InputError
from symq.proof.claims.claim import CONTINUOUS, Claim, Function, conjuncts
from symq.proof.claims.tasks import Example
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
from symq.proof.trusted.pointwise import enclose
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied_names,
    bound_name,
    call,
    free_names,
    is_whole,
    moved_name,
    name,
    names_outside_means,
    number,
)

_TRUE = name("True")
_ARITHMETIC = ("number", "neg", "+", "-", "*")
_REAL_VALUED = (
    "exp", "sin", "cos", "erf", "factorial", "gamma", "binomial", "Abs", "Min", "Max", "floor",
    "Piecewise", "Indicator", "KroneckerDelta", "Sum", "Product",
)  # fmt: skip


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
        if not _is_evidently(function, definition.body):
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
    is_real = function.complex_valued or _is_real_where_defined(body, integers, set())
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


def _constant_sign(node: Node) -> int | None:
    """For a real constant its sign, which is 0 if a ball does not tell."""
    is_constant = not free_names(node) and not any(map(bound_name, node.walk()))
    ball = enclose(node, {}, 64, math.inf) if is_constant else None
    if ball is None or not ball.imag.is_zero():
        return None
    return int(ball.real > 0) - int(ball.real < 0)


def _is_evidently(function: Function, node: Node) -> bool:
    """Whether `node` is, by its form, defined everywhere and of the function's kind."""
    if function.regularity == "integer":
        real = replace(function, regularity="function")
        return node.is_call("floor") and _is_evidently(real, node.args[0])
    if node.head == "name":
        return bool(free_names(node)) or node.text in ("pi", *["I"] * function.complex_valued)
    if node.head == "/":
        return bool(_constant_sign(node.args[1])) and _is_evidently(function, node.args[0])
    if node.head == "^":
        base, exponent = node.args
        is_whole_power = exponent.head == "number" and exponent.value.denominator == 1
        if not is_whole_power and _constant_sign(base) != 1:
            return False
    elif node.is_call("Indicator") and function.regularity == "function":
        real, condition = replace(function, complex_valued=False), node.args[0]
        return condition.head in RELATIONS and all(_is_evidently(real, x) for x in condition.args)
    elif node.is_call("Abs"):
        if function.regularity not in ("function", "continuous"):
            return False
    elif node.head not in _ARITHMETIC and not node.is_call("exp", "sin", "cos", "erf"):
        return _constant_sign(node) is not None
    return all(_is_evidently(function, part) for part in node.args)


def _is_real_where_defined(node: Node, integers: frozenset[str], positive: set[Node]) -> bool:
    if node.head == "list" and len(node.args) == 2:  # a branch, with its condition
        bounds = (x for x in conjuncts(node.args[1]) if x.head in (">", ">="))
        known = positive | {x.args[0] for x in bounds if x.args[1].head == "number"}
        value, condition = node.args
        return _is_real_where_defined(value, integers, known) and _is_real_where_defined(
            condition, integers, positive
        )
    if node.head == "^" or node.is_call("sqrt", "log"):
        is_whole_power = node.head == "^" and is_whole(node.args[1], integers)
        if not (is_whole_power or node.args[0] in positive or _constant_sign(node.args[0]) == 1):
            return False
    elif node == name("I") or (node.head == "call" and node.text not in _REAL_VALUED):
        return _constant_sign(node) is not None
    if variable := bound_name(node):
        ends_are_real = _is_real_where_defined(node.args[1], integers, positive)
        return ends_are_real and _is_real_where_defined(node.args[0], integers | {variable}, set())
    return all(_is_real_where_defined(arg, integers, positive) for arg in node.args)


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
