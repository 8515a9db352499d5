"""What the rules ask of the search. Every answer is checked, so a wrong one only wastes time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

from symq.proof.core.context import Context
from symq.proof.core.terms import ONE, ZERO, Question, Signs, Term
from symq.syntax.tree import Node


@dataclass(frozen=True)
class Piece:
    """`coefficient * kernel((x - shift) / scale)`, where the coefficient is free of x.

    The kernel is a term in x, or the entry of the tables that `entry` names.
    """

    coefficient: Term
    kernel: Term = None
    shift: Term = ZERO
    scale: Term = ONE
    entry: str = ""
    parameters: Mapping[str, Term] = field(default_factory=dict)


@dataclass(frozen=True)
class Split:
    """A term as the difference or derivative of `primitive`, plus the pieces."""

    primitive: Term
    pieces: Sequence[Piece]


@dataclass(frozen=True)
class Span:
    """A bound variable with its range, and the context inside it."""

    variable: Term
    low: Term
    high: Term
    inside: Context
    outside: Context

    def scratch(self) -> Span:
        """A copy for the search, so that nothing it supposes reaches the proof."""
        return replace(self, inside=self.inside.child(), outside=self.outside.child())


@dataclass(frozen=True)
class Pattern:
    """Part of a hypothesis, with the variables that it holds for and the values of other names."""

    tree: Node
    variables: Sequence[str]
    names: Mapping[str, Term]


class Hints(Protocol):
    def split_summand(self, term: Term, span: Span, *, tables: bool) -> Split: ...

    def split_integrand(self, term: Term, span: Span) -> Split: ...

    def split_linearly(self, term: Term, variable: Term, context: Context) -> Split: ...

    def cut(self, doubts: Sequence[Question], span: Span) -> Term | None:
        """Where to cut the range so that a doubt is settled on both parts."""

    def bindings(
        self, pattern: Pattern, atom: Term, context: Context
    ) -> Iterable[Mapping[str, Term]]:
        """Values for the variables of the pattern that make it speak of `atom`."""

    def anchors(self, term: Term, signs: Signs, context: Context) -> Iterable[tuple[Term, Term]]:
        """Variables, each with a point from which `term` may be monotone."""


def search(context: Context) -> Hints:
    found: Hints = context.state.search
    return found
