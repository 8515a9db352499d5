"""A model: one joint law for some random variables, which depends on parameters."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from symq.errors import InputError, quoted
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Point
from symq.syntax.scoping import Definition
from symq.syntax.tree import Node, free_names, moved_name, name


class Derived(NamedTuple):
    """A formula, which is right wherever it is defined."""

    formula: Node
    roots: Mapping[str, Node]  # the names in it that stand for roots, and what singles each out


@dataclass(frozen=True)
class Model(ABC):
    """What a proof needs of a model. The cache keys on the fields, so they must determine it.

    The `variables` are whole numbers. They have a law where the `rates` are positive and stable.
    A method raises a SymqError that says why, if it has no answer within `seconds`.
    """

    variables: tuple[str, ...]
    rates: Point = field(hash=False)  # with a typical value for each
    # The parameters for which a formula needs numbers, with the model's own if it has one.
    constants: Mapping[str, Node | None] = field(hash=False)
    abbreviations: tuple[Definition, ...]

    @abstractmethod
    def bounds(self, kernel: Node, values: Point, seconds: float) -> tuple[Fraction, Fraction]:
        """Certified bounds on the mean of an expression in the variables, at stable `values`."""

    @abstractmethod
    def load(self, values: Point) -> float:
        """A quick guess of how far its variables stray at these values, and 0 if they stay."""

    @abstractmethod
    def formula(self, kernel: Node, constants: Point, seconds: float) -> Derived:
        """The mean at all stable rates. The kernel may have symbols of its own."""

    @abstractmethod
    def stability(self, constants: Point, seconds: float) -> Node:
        """The condition under which positive rates are stable."""

    def parameters(self) -> set[str]:
        return {*self.rates, *self.constants}

    def dependencies(self) -> set[str]:
        """The parameters, and the abbreviations for expressions in them."""
        return self.parameters().union(x.name for x in self.abbreviations if not self.is_in(x.body))

    def tie(self) -> Node:
        """All its names, which are tied to each other as those of an assumption are."""
        return Node("list", tuple(map(name, (*self.variables, *self.parameters()))))

    def is_in(self, *nodes: Node) -> bool:
        """Whether one of these speaks of the model's variables."""
        return any(not free_names(node).isdisjoint(self.variables) for node in nodes)

    def left_out(self, claim: Claim) -> Claim:
        """The claim without its assumptions on the model's variables."""
        return replace(claim, assumptions=tuple(x for x in claim.assumptions if not self.is_in(x)))

    def completed(self, claim: Claim, written: Iterable[Claim]) -> Claim:
        """The claim, with the model's own value for each constant that nothing `written` names."""
        named = set().union(*(each.variables() for each in written))
        own = ((key, value) for key, value in self.constants.items() if key not in named)
        return claim.assuming(*(Node("=", (name(key), value)) for key, value in own if value))

    def refuse_moved_means(self, claim: Claim) -> None:
        """With L = E[n] assumed, Derivative(L, lam) would be 0, which nobody means."""
        equations = (each for each in claim.assumptions if each.head == "=" and self.is_in(each))
        tied = {side.text for each in equations for side in each.args if side.head == "name"}
        for part in claim.parts():
            if moved_name(part) in self.parameters() and tied & free_names(part.args[0]):
                raise InputError(
                    f"{min(tied & free_names(part.args[0]))} depends on {moved_name(part)} through "
                    f"the model, but is a constant in {part.text}; write a formula for it there"
                )


def model_of(source: object) -> Model:
    """The model of an object from a higher layer, which makes it with its method `_as_model`."""
    if isinstance(model := getattr(source, "_as_model", lambda: None)(), Model):
        return model
    raise InputError(f"{quoted(source)} is no model; give a Chain, as symq.markov.read_chain makes")
