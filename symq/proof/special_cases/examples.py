"""Put functions in place of a claim's unspecified ones, if they are of the declared kinds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from symq.proof.claims import CONTINUOUS, Claim, Function
from symq.proof.special_cases.instances import (
    Instance,
    Prover,
    calls_of,
    mapped,
    plain_part,
    used_functions,
)
from symq.proof.tasks import Example
from symq.syntax.scoping import Definition, with_functions
from symq.syntax.tree import (
    RELATIONS,
    Node,
    bound_name,
    call,
    name,
    names_outside_means,
    number,
)


def with_example(claim: Claim, example: Example, is_proved: Prover) -> Instance | None:
    """None unless the example gives each function, and is shown to have its regularity."""
    defined = {each.name: each for each in example.definitions}
    functions = used_functions(claim)
    if not all(function.name in defined for function in functions):
        return None
    definitions = [defined[function.name] for function in functions]
    setting = plain_part(claim).assuming(*example.conditions)
    for function, definition in zip(functions, definitions, strict=True):
        if any(
            len(each.args) != len(definition.parameters) for each in calls_of(claim, function.name)
        ):
            return None
        if names_outside_means(definition.body) & claim.randoms - set(definition.parameters):
            return None  # a function is fixed, and cannot depend on a random variable
        if not all(
            is_proved(setting.stating(each)) for each in _regularity(definition, function, claim)
        ):
            return None
    special = mapped(claim, lambda node: with_functions(node, definitions))
    choices = {each.head(): each.body for each in definitions}
    return Instance(replace(special, functions=()).assuming(*example.conditions), choices)


def _regularity(definition: Definition, function: Function, claim: Claim) -> Iterator[Node]:
    """What makes a definition a function of the declared kind.

    In an argument that only ever gets whole values, any function extends to a smooth one.
    """
    body, parameters = definition.body, definition.parameters
    real = {
        i
        for node in (claim.statement, *claim.assumptions)
        for i in _real_positions(node, function.name, claim.integers)
    }
    if _is_evidently(function, body, parameters):
        return
    statements = [
        Node("=", (body, body) if function.complex_valued else (call("im", body), number(0)))
    ]
    if function.regularity == "integer":
        statements.append(Node("=", (call("floor", body), body)))
    if function.regularity in CONTINUOUS:  # the rules differentiate only what is smooth
        slopes = (call("Derivative", body, name(parameters[i])) for i in sorted(real))
        statements += [Node("=", (slope, slope)) for slope in slopes]
    for statement in statements:
        for position, parameter in enumerate(parameters):
            ends = () if position in real else (Node("neg", (name("oo"),)), name("oo"))
            statement = call("ForAll", statement, Node("list", (name(parameter), *ends)))
        yield statement


def _is_evidently(function: Function, node: Node, parameters: Sequence[str]) -> bool:
    """Whether `node` is, by its form, defined everywhere and of the function's kind."""
    if function.regularity == "integer":
        real = replace(function, regularity="function")
        return node.is_call("floor") and _is_evidently(real, node.args[0], parameters)
    parts = node.args
    if node.head == "name":
        return (
            node.text in parameters
            or node.text == "pi"
            or (node.text == "I" and function.complex_valued)
        )
    if node.head == "^":
        base, exponent = node.args
        is_whole = exponent.head == "number" and exponent.value.denominator == 1
        if not is_whole and not (base.head == "number" and base.value > 0):
            return False
    elif node.is_call("Indicator") and function.regularity == "function":
        real = replace(function, complex_valued=False)
        condition = node.args[0]
        return condition.head in RELATIONS and all(
            _is_evidently(real, x, parameters) for x in condition.args
        )
    elif node.is_call("Abs"):
        if function.regularity not in ("function", "continuous"):
            return False
    elif node.head not in ("number", "neg", "+", "-", "*") and not node.is_call(
        "exp", "sin", "cos"
    ):
        return False
    return all(_is_evidently(function, part, parameters) for part in parts)


def _real_positions(node: Node, function: str, integers: frozenset[str]) -> Iterator[int]:
    if node.applies(function):
        yield from (
            position for position, arg in enumerate(node.args) if not _is_whole(arg, integers)
        )
    inside = integers
    if variable := node.args[1].text if node.is_call("Derivative") else bound_name(node):
        counts = node.is_call("Sum", "Product", "ForAll") and len(node.args[1].args) == 3
        inside = integers | {variable} if counts else integers - {variable}
    for position, arg in enumerate(node.args):
        yield from _real_positions(arg, function, integers if position else inside)


def _is_whole(node: Node, integers: frozenset[str]) -> bool:
    if node.head in ("+", "-", "*", "neg"):
        return all(_is_whole(arg, integers) for arg in node.args)
    return (
        node.value.denominator == 1
        if node.head == "number"
        else node.head == "name" and node.text in integers
    )
