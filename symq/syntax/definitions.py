"""Abbreviations: `rho = lam/mu`, `B(m) = ...`."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from symq.errors import InputError, quoted
from symq.syntax.tree import (
    CONSTANTS,
    Node,
    bound_name,
    call,
    free_names,
    fresh_name,
    name,
    names_outside_means,
    outer_args,
    substitute,
)

MAX_NODES = 50_000


@dataclass(frozen=True)
class Definition:
    name: str
    parameters: tuple[str, ...]
    body: Node

    def head(self) -> Node:
        return call(self.name, *map(name, self.parameters)) if self.parameters else name(self.name)


def read_definition(node: Node) -> Definition:
    if node.head == "=":
        left, body = node.args
        parameters = tuple(arg.text for arg in left.args if arg.head == "name")
        plain = len(set(parameters)) == len(left.args) and not {left.text, *parameters} & set(
            CONSTANTS
        )
        if plain and (left.head == "name" or (left.head == "call" and parameters)):
            return Definition(left.text, parameters, body)
    raise InputError(f"{quoted(node)} is no definition; write name = value or f(x, y) = value")


def expand(
    node: Node,
    definitions: Sequence[Definition],
    *,
    hygienic: bool = False,
    randoms: Collection[str] = (),
) -> Node:
    """Write out the abbreviations; each may use those before it.

    An abbreviation is read where it stands: with P = rho/(1 + rho), Derivative(P, rho) is not 0.
    With `hygienic`, its variables are instead the free ones, whatever is bound around it.
    """
    for position, definition in reversed(list(enumerate(definitions))):
        _check_uses(node, definition, definitions[:position], randoms)
        node = (_expand_hygienically if hygienic else _expand)(node, definition)
        if sum(1 for _, _ in zip(node.walk(), range(MAX_NODES + 1), strict=False)) > MAX_NODES:
            raise InputError(f"written out, a statement has over {MAX_NODES:,} parts; split it")
    return node


def _check_uses(
    node: Node, definition: Definition, earlier: Sequence[Definition], randoms: Collection[str]
) -> None:
    """Refuse the uses of an abbreviation that would not mean what they seem to."""
    for part in node.walk():
        if part.is_call("Derivative", "Limit") and part.args[1] == definition.head():
            inside, ingredients = (
                free_names(expand(each, earlier)) for each in (part.args[0], definition.body)
            )
            if hidden := inside & ingredients:
                raise InputError(
                    f"{min(hidden)} is a constant in {part.text}(..., {definition.name}), although "
                    f"{definition.name} is made of it; write it in {definition.name} alone"
                )
        if randoms and definition.parameters and part.is_call(definition.name):
            means = (
                each
                for each in expand(definition.body, earlier).walk()
                if each.is_call("Expectation")
            )
            averaged: set[str] = set().union(*map(free_names, means))
            for parameter, arg in zip(definition.parameters, part.args, strict=False):
                if parameter in averaged and names_outside_means(expand(arg, earlier)) & set(
                    randoms
                ):
                    raise InputError(
                        f"the expectation in {definition.name} would also average over its "
                        f"argument {arg}; there is no rule for two independent random variables"
                    )


def _expand(node: Node, definition: Definition) -> Node:
    if definition.parameters:
        node = node.with_args(*(_expand(arg, definition) for arg in node.args))
        if not node.is_call(definition.name):
            return node
        if len(node.args) != len(definition.parameters):
            raise InputError(
                f"{quoted(node)} does not fit its definition; write {definition.head()}"
            )
        return substitute(definition.body, dict(zip(definition.parameters, node.args, strict=True)))
    if node.head == "name":
        return definition.body if node.text == definition.name else node
    if node.is_call("Derivative") and node.args[1].text == definition.name:
        return call("Subs", node, node.args[1], definition.body)
    if bound_name(node) != definition.name:
        return node.with_args(*(_expand(arg, definition) for arg in node.args))
    outer = [_expand(arg, definition) for arg in outer_args(node)]
    if node.args[1].head == "list":
        return node.with_args(node.args[0], node.args[1].with_args(node.args[1].args[0], *outer))
    return node.with_args(*node.args[:2], *outer)


def _expand_hygienically(node: Node, definition: Definition) -> Node:
    own = free_names(definition.body) - set(definition.parameters)
    taken = {part.text for part in (*node.walk(), *definition.body.walk())}
    aliases = {each: fresh_name(each + "_", taken) for each in own}
    hidden = substitute(definition.body, {each: name(alias) for each, alias in aliases.items()})
    node = _expand(node, Definition(definition.name, definition.parameters, hidden))
    return substitute(node, {alias: name(each) for each, alias in aliases.items()})
