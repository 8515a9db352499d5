"""Functions as tables: a claim that needs finitely many values has a variable for each."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from symq.errors import InputError
from symq.proof.claims.claim import Claim
from symq.proof.trusted.instances.instances import Instance, Rejected, mapped, used_functions
from symq.syntax.numbers import read_number
from symq.syntax.tree import (
    Node,
    applied_names,
    chained,
    free_names,
    name,
    number,
    outer_args,
    substitute,
)

MAX_TABLE_RANGE = 8
_JOINS = {"Sum": ("+", number(0)), "Product": ("*", number(1)), "ForAll": ("and", name("True"))}


def tabulated(claim: Claim) -> Instance:
    """Write out sums and quantifiers, and name each value of a function.

    Finitely many values at distinct arguments are those of some function of any regularity.
    """
    functions = {function.name: function for function in used_functions(claim)}
    entries: dict[str, Node] = {}

    def named(node: Node) -> Node:
        if node.head == "apply":
            entry = node.with_args(*(number(constant(arg)) for arg in node.args))
            entries[str(entry)] = entry
            return name(str(entry))
        return node.with_args(*map(named, node.args)) if node.args else node

    special = mapped(claim, lambda node: named(written_out(node)))
    integers = claim.integers | {
        key for key, entry in entries.items() if functions[entry.text].regularity == "integer"
    }
    return Instance(replace(special, functions=(), integers=integers), claim, entries=entries)


def written_out(node: Node) -> Node:
    """With each term of the short sums, products and quantifiers that speak of functions."""
    if not applied_names(node):
        return node
    if terms := terms_of(node, MAX_TABLE_RANGE):
        return written_out(terms)
    return node.with_args(*map(written_out, node.args))


def terms_of(node: Node, most: int) -> Node | None:
    """A sum, product or quantifier term by term, if it has numbers for bounds and few terms."""
    if not node.is_call(*_JOINS):
        return None
    try:
        low, high = map(constant, outer_args(node))
    except (Rejected, ValueError):
        return None
    if not low.denominator == high.denominator == 1 or high - low >= most:
        return None
    index, (head, empty) = node.args[1].args[0].text, _JOINS[node.text]
    span = range(int(low), int(high) + 1)
    parts = [substitute(node.args[0], {index: number(k)}) for k in span]
    return chained(head, parts) if parts else empty


def constant(node: Node) -> Fraction:
    try:
        return read_number(node)
    except InputError:
        raise Rejected("{} is no rational number", node) from None


def table_variables(claim: Claim) -> Sequence[str]:
    """The variables that must be numbers before the functions can be tabulated."""
    found: set[str] = set()
    for node in (claim.statement, *claim.assumptions):
        for part in node.walk():
            if part.head == "apply":
                found |= free_names(part)
            elif part.is_call("Sum", "Product", "ForAll") and claim.speaks_of_unknown_objects(part):
                found.update(*map(free_names, outer_args(part)))
    return sorted(found & claim.variables())
