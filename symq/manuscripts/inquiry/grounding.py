"""A relation of the manuscript as one that the evaluator and the prover can take."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from random import Random

from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INDEX_LETTERS,
    binary,
    is_random,
    linear,
    mapped,
    shown,
)
from symq.syntax.tree import (
    RELATIONS,
    Node,
    applied,
    applied_names,
    call,
    chained,
    free_names,
    moved_name,
    name,
    names_in,
    number,
    outer_args,
)

OPERATORS = ("Sum", "Product", "Integral", "Limit", "Derivative")
_LOGIC = (*RELATIONS, "and", "|")


@dataclass(frozen=True)
class Grounded:
    """Each unknown is a variable, or a function if a sum, integral or limit moves its arguments."""

    relation: Node

    @cached_property
    def functions(self) -> set[str]:
        return applied_names(self.relation)

    @cached_property
    def instance(self) -> Node:
        """With a function that has no special property in place of each unspecified one."""
        return mapped(self.relation, _generic) if self.functions else self.relation

    @cached_property
    def integers(self) -> frozenset[str]:
        """The variables that count something, by their place or by their letter."""
        found = set(INDEX_LETTERS)
        for part in self.relation.walk():
            places: tuple[Node, ...] = ()
            if part.is_call("Sum", "Product"):
                places = outer_args(part)
            elif part.is_call("factorial", "binomial"):
                places = part.args
            elif part.head == "^" and part.args[0].head == "neg":
                places = part.args[1:]
            for term in (term for place in places for term in linear(place)):
                found |= free_names(term) if term.head in ("name", "*") else set()
        return frozenset(found & free_names(self.relation))

    def one_sided(self) -> set[str]:
        """The variables and functions that occur on one side only."""
        return names_in(self.relation.args[0]) ^ names_in(self.relation.args[1])

    def is_costly(self) -> bool:
        return any(part.is_call("Integral") or part.text == "oo" for part in self.relation.walk())


def grounded(relation: Node) -> Grounded:
    tree = with_patterns(relation)
    return Grounded(_named(tree, set(_moved_unknowns(tree, frozenset()))))


def with_patterns(node: Node) -> Node:
    """P[X = k] becomes a function of k, and a derivative whose variable is hidden an unknown."""
    if node.applies(*AVERAGES):
        holes: list[Node] = []

        def hollow(part: Node) -> Node:
            if part.head not in _LOGIC and not is_random(part) and part.head != "list":
                holes.append(with_patterns(part))
                return name("\0")
            return part.with_args(*map(hollow, part.args))

        pattern = str(shown(node.with_args(*map(hollow, node.args)))).replace("\0", "#")
        return applied(pattern, *holes) if holes else name(pattern)
    is_hidden = node.is_call("Derivative") and node.args[1].text not in free_names(node.args[0])
    if is_hidden and names_in(node.args[0]):
        return name(str(shown(node)))
    return node.with_args(*map(with_patterns, node.args)) if node.args else node


def _moved_unknowns(node: Node, bound: frozenset[str]) -> Iterator[str]:
    if node.head == "apply" and free_names(node) & bound:
        yield node.text
    variable = moved_name(node)
    for place, arg in enumerate(node.args):
        yield from _moved_unknowns(arg, bound | {variable} if variable and not place else bound)


def _named(node: Node, moved: Collection[str]) -> Node:
    if node.head == "apply" and node.text not in moved:
        return shown(node)
    return node.with_args(*(_named(arg, moved) for arg in node.args)) if node.args else node


def _generic(node: Node) -> Node:
    if node.head != "apply":
        return node
    random = Random(node.text)

    def draw() -> Node:
        return number(Fraction(random.randint(40, 130), 83))

    def wave() -> Node:
        exponent = chained("+", (binary("*", draw(), arg) for arg in node.args))
        return binary("*", draw(), call("exp", Node("neg", (exponent,))))

    return binary("+", wave(), wave())
