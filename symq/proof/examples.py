"""Functions to put in place of a claim's unspecified ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Literal

from symq.proof.claims import CONTINUOUS, Claim, Function, within
from symq.proof.instances import Instance, Prover, calls_of, mapped, plain_part, used_functions
from symq.syntax.definitions import Definition, expand
from symq.syntax.parser import parse
from symq.syntax.statements import unquantified
from symq.syntax.tree import (
    Node,
    bound_name,
    call,
    fresh_name,
    name,
    number,
    substitute,
)

# Real functions of x, with the regularities that they are too rough for. c tells them apart.
_STOCK = {
    "c + x^2": (),
    "exp(-c*x)": (),
    "x - c": (),
    "Abs(x - c + 1)": ("smooth", "differentiable"),
    "Indicator(x > c - 1)": CONTINUOUS,
    "0": (),
    "2^(-x - 1)": (),  # a law on 0, 1, 2, ...
    "exp(c*x^2)": (),
}


@dataclass(frozen=True)
class Example:
    """Definitions for the unspecified functions, and conditions on the variables."""

    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Node, ...] = ()
    origin: Literal["author", "solved", "stock"] = "author"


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
        if example.origin != "stock" and not all(
            is_proved(setting.stating(each)) for each in _regularity(definition, function, claim)
        ):
            return None
    special = mapped(claim, lambda node: expand(node, definitions, hygienic=True))
    choices = {str(each.head()): str(each.body) for each in definitions}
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


def _real_positions(node: Node, function: str, integers: frozenset[str]) -> Iterator[int]:
    if node.is_call(function):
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


def solved_example(claim: Claim, statements: Sequence[Node]) -> Example:
    """The functions as far as statements such as `p(k) = ... for k in 0..n` give them, else 0."""
    values = {
        each.args[0]: each.args[1]
        for each in statements
        if each.head == "=" and each.args[0].is_call(*claim.function_names())
    }
    index = name(fresh_name("k", {part.text for each in statements for part in each.walk()}))
    pieces: dict[str, list[Node]] = {}

    def explicit(node: Node) -> Node:
        known = node in values and not claim.speaks_of_unknown_objects(values[node])
        return values[node] if known else node.with_args(*map(explicit, node.args))

    for statement in statements:
        body, ranges, conditions = unquantified(statement)
        if body.head == "=" and len(ranges) == 1 and not conditions:
            (left, right), (variable, *ends) = body.args, ranges[0].args
            if (
                left.is_call(*claim.function_names())
                and left.args == (variable,)
                and not claim.speaks_of_unknown_objects(value := explicit(right))
            ):
                inside = reduce(
                    lambda a, b: Node("and", (a, b)), within(index, ends) or [name("True")]
                )
                pieces.setdefault(left.text, []).append(
                    Node("list", (substitute(value, {variable.text: index}), inside))
                )
    otherwise = Node("list", (number(0), name("True")))
    return Example(
        tuple(
            Definition(f, (index.text,), call("Piecewise", *found, otherwise))
            for f, found in pieces.items()
        ),
        origin="solved",
    )


def stock_examples(claim: Claim) -> Iterator[Example]:
    functions = used_functions(claim)
    for shape, too_rough in list(_STOCK.items())[: None if functions else 1]:
        if not too_rough or any(function.regularity not in too_rough for function in functions):
            shapes = (
                next(iter(_STOCK)) if each.regularity in too_rough else shape for each in functions
            )
            numbered = enumerate(zip(functions, shapes, strict=True), 1)
            yield Example(tuple(_stock(claim, *each, c) for c, each in numbered), origin="stock")


def _stock(claim: Claim, function: Function, shape: str, c: int) -> Definition:
    parameters = tuple(f"x{i + 1}" for i in range(len(calls_of(claim, function.name)[0].args)))
    x = parse(" + ".join(f"{i + 1}*{each}" if i else each for i, each in enumerate(parameters)))
    if function.regularity == "integer":
        shape = f"floor({shape})"
    elif function.complex_valued:
        shape = f"({shape})*exp(I*(x + 1))"
    return Definition(function.name, parameters, substitute(parse(shape), {"x": x, "c": number(c)}))
