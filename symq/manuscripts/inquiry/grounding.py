"""A relation of the manuscript as one that the evaluator and the prover can take."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from random import Random

from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INDEX_LETTERS,
    binary,
    has_variables,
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

    def unknowns(self, side: int) -> set[str]:
        tree = self.relation.args[side]
        return applied_names(tree) | free_names(tree)

    def one_sided(self) -> set[str]:
        return self.unknowns(0) ^ self.unknowns(1)

    def is_costly(self) -> bool:
        return any(part.is_call("Integral") or part.text == "oo" for part in self.relation.walk())


def grounded(relation: Node) -> Grounded:
    tree = _with_patterns(relation)
    moved: set[str] = set()
    _collect_moved(tree, frozenset(), moved)
    return Grounded(_named(tree, moved))


def _with_patterns(node: Node) -> Node:
    """P[X = k] becomes a function of k, and a derivative whose variable is hidden an unknown."""
    if node.applies(*AVERAGES):
        holes: list[Node] = []

        def hollow(part: Node) -> Node:
            if part.head not in _LOGIC and not is_random(part) and part.head != "list":
                holes.append(_with_patterns(part))
                return name("\0")
            return part.with_args(*map(hollow, part.args))

        pattern = str(shown(node.with_args(*map(hollow, node.args)))).replace("\0", "#")
        return applied(pattern, *holes) if holes else name(pattern)
    is_hidden = node.is_call("Derivative") and node.args[1].text not in free_names(node.args[0])
    if is_hidden and has_variables(node.args[0]):
        return name(str(shown(node)))
    return node.with_args(*map(_with_patterns, node.args)) if node.args else node


def _collect_moved(node: Node, bound: frozenset[str], moved: set[str]) -> None:
    if node.head == "apply" and free_names(node) & bound:
        moved.add(node.text)
    variable = moved_name(node)
    for place, arg in enumerate(node.args):
        _collect_moved(arg, bound | {variable} if variable and not place else bound, moved)


def _named(node: Node, moved: Collection[str]) -> Node:
    if node.head == "apply" and node.text not in moved:
        return shown(node)
    return node.with_args(*(_named(arg, moved) for arg in node.args)) if node.args else node


def _generic(node: Node) -> Node:
    if node.head != "apply":
        return node
    draw = _drawing(Random(node.text))

    def wave() -> Node:
        terms = (binary("*", draw(), arg) for arg in node.args)
        exponent = chained("+", terms)
        return binary("*", draw(), call("exp", Node("neg", (exponent,))))

    return binary("+", wave(), wave())


def _drawing(random: Random) -> Callable[[], Node]:
    return lambda: number(Fraction(random.randint(40, 130), 83))
