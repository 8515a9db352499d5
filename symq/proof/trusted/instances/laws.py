"""Particular laws, each of which turns an expectation into a sum or an integral."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from symq.proof.trusted.instances.matrices import Unsuitable
from symq.proof.trusted.instances.moments import degree, interpolated
from symq.proof.trusted.instances.pieces import integral_in_pieces
from symq.syntax import laws
from symq.syntax.parser import parse
from symq.syntax.sentences import Sentence, listed, sentence
from symq.syntax.statements import quantified
from symq.syntax.tree import Node, call, chained, free_names, fresh_name, name, number, substitute


@dataclass(frozen=True)
class FiniteLaw:
    """The joint law of some variables on a few points."""

    names: tuple[str, ...]
    points: tuple[tuple[Node, ...], ...]
    chances: tuple[Node, ...] = ()  # of all the points but the last
    kinks: tuple[Node, ...] = ()  # gaps between the first point and a kink, which must be 0

    def weights(self) -> list[Node]:
        return [*self.chances, chained("-", [number(1), *self.chances])]

    def conditions(self) -> list[Node]:
        """What makes it a law in which each point has some weight, and the first is at a kink."""
        weights = [Node(">", (each, number(0))) for each in self.weights() if self.chances]
        return weights + [Node("=", (gap, number(0))) for gap in self.kinks]

    def parameters(self) -> frozenset[str]:
        return free_names(Node("list", (*self.chances, *(x for each in self.points for x in each))))

    def kind(self) -> str:
        return "atoms at the kinks" if self.kinks else ""

    def at_each_point(self, node: Node) -> list[Node]:
        return [substitute(node, dict(zip(self.names, x, strict=True))) for x in self.points]

    def mean(self, kernel: Node) -> Node:
        values = self.at_each_point(kernel)
        if not self.chances:
            return values[0]
        terms = (Node("*", pair) for pair in zip(self.weights(), values, strict=True))
        return chained("+", terms)

    def description(self) -> Sentence:
        *first, last = map(together, self.points)
        cases = (
            sentence("{} with probability {}", *x) for x in zip(first, self.chances, strict=True)
        )
        return sentence("{}, else {}", listed(cases), last) if first else Sentence(last)


@dataclass(frozen=True)
class Family:
    """Laws with a density or masses in x from `low` on, which add up to 1 under the condition."""

    words: str
    weight: str
    condition: str
    low: int = 0
    discrete: bool = False


FAMILIES: Mapping[str, Family] = {
    "exponential": Family("exponential with rate {}", "a*exp(-a*x)", "a > 0"),
    "Pareto": Family("Pareto with tail 1/(1 + x)^{}", "a/(1 + x)^(a + 1)", "a > 0"),
    "geometric": Family("geometric with ratio {}", "(1 - a)*a^x", "0 < a < 1", 0, True),
    "geometric from 1": Family(
        "geometric from 1 with ratio {}", "(1 - a)*a^(x - 1)", "0 < a < 1", 1, True
    ),
    "whole Pareto": Family(
        "whole with tail 1/(1 + x/{})", "a/((x + a)*(x + a + 1))", "a > 0", 0, True
    ),
    "Poisson": Family("Poisson with mean {}", "exp(-a)*a^x/x!", "a > 0", 0, True),
}


@dataclass(frozen=True)
class UnboundedLaw:
    """Some variables that are all equal, with a law from a family or with its mirror image."""

    names: tuple[str, ...]
    family: Family
    parameter: Node
    mirrored: bool = False

    def conditions(self) -> list[Node]:
        return [substitute(parse(self.family.condition), {"a": self.parameter})]

    def parameters(self) -> frozenset[str]:
        return free_names(self.parameter)

    def mean(self, kernel: Node) -> Node:
        x = _new_variable(kernel, self.parameter)
        weight = substitute(parse(self.family.weight), {"a": self.parameter, "x": x})
        values = dict.fromkeys(self.names, Node("neg", (x,)) if self.mirrored else x)
        term, low = Node("*", (substitute(kernel, values), weight)), number(self.family.low)
        if self.family.discrete:
            return call("Sum", term, Node("list", (x, low, name("oo"))))
        return integral_in_pieces(term, x, low, name("oo"))

    def kind(self) -> str:
        return "" if self.family.discrete else "a continuous law"

    def description(self) -> Sentence:
        words = "all equal and " * (len(self.names) > 1) + "minus " * self.mirrored
        return sentence(words + self.family.words, self.parameter)


@dataclass(frozen=True)
class DeclaredLaw:
    """One variable, with a law that a claim may declare."""

    names: tuple[str, ...]
    law: Node

    @property
    def family(self) -> laws.Family:
        return laws.FAMILIES[self.law.text]

    def conditions(self) -> list[Node]:
        return [laws.formula(self.law, self.family.condition)]

    def parameters(self) -> frozenset[str]:
        return free_names(self.law)

    def mean(self, kernel: Node) -> Node:
        (own,), family = self.names, self.family
        if (order := degree(kernel, name(own).__eq__)) is not None:
            values = [substitute(kernel, {own: number(i)}) for i in range(order + 1)]
            return interpolated(
                values, lambda k: laws.formula(self.law, family.moment, k=k), family.is_whole
            )
        x = _new_variable(kernel, self.law)
        weight, low, high = (
            laws.formula(self.law, text, x=x) for text in (family.weight, family.low, family.high)
        )
        term = Node("*", (substitute(kernel, {own: x}), weight))
        if family.is_whole:
            return call("Sum", term, Node("list", (x, low, high)))
        return integral_in_pieces(term, x, low, high)

    def at_each_point(self, condition: Node) -> list[Node]:
        (own,), x = self.names, _new_variable(condition, self.law)
        condition = substitute(condition, {own: x})
        if self.family.is_whole:
            ends = (laws.formula(self.law, end) for end in (self.family.low, self.family.high))
            return [call("ForAll", condition, Node("list", (x, *ends)))]
        return [quantified(condition, [Node("list", (x,))], laws.support(x.text, self.law))]

    def kind(self) -> str:
        return "" if self.family.is_whole else "a continuous law"

    def description(self) -> Sentence:
        return Sentence(self.law)


@dataclass(frozen=True)
class MomentLaw:
    """One variable, with any law that has two given moments a and b. One lies on 0 and b/a."""

    names: tuple[str, ...]
    moments: tuple[Node, Node]
    is_signed: bool
    ties: tuple[Node, ...] = ()  # equations for the parameters

    def conditions(self) -> list[Node]:
        texts = ["b >= a^2"] if self.is_signed else ["b >= a^2", "a > 0 or b = 0"]
        values = dict(zip("ab", self.moments, strict=True))
        return [*(substitute(parse(text), values) for text in texts), *self.ties]

    def parameters(self) -> frozenset[str]:
        return free_names(Node("list", self.moments))

    def mean(self, kernel: Node) -> Node:
        (own,) = self.names
        if (order := degree(kernel, name(own).__eq__)) is None or order > 2:
            raise Unsuitable
        values = [substitute(kernel, {own: number(i)}) for i in range(order + 1)]
        return interpolated(values, lambda k: self.moments[int(k.value) - 1], is_whole=False)

    def kind(self) -> str:
        return ""

    def description(self) -> Sentence:
        return sentence("any with mean {} and second moment {}", *self.moments)


Law = FiniteLaw | UnboundedLaw | DeclaredLaw | MomentLaw


def ingredients(law: Law) -> Sequence[Node]:
    if isinstance(law, FiniteLaw):
        return [*law.chances, *(x for point in law.points for x in point)]
    if isinstance(law, DeclaredLaw):
        return [*law.law.args, laws.formula(law.law, law.family.moment, k=number(1))]
    return law.moments if isinstance(law, MomentLaw) else [law.parameter]


def _new_variable(*nodes: Node) -> Node:
    return name(fresh_name("x", {part.text for node in nodes for part in node.walk()}))


def together(items: Sequence[Node]) -> Node:
    return items[0] if len(items) == 1 else Node("list", tuple(items))
