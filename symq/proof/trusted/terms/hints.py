"""What the rules ask of the search. Every answer is checked, so a wrong one only wastes time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol

from symq.proof.trusted.terms.atoms import ONE, ZERO, Question, Signs, Term
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.measures import Measure
from symq.syntax.tree import Node

if TYPE_CHECKING:
    from symq.proof.trusted.matrices.knowledge import Reducer
    from symq.proof.trusted.matrices.meaning import MatrixSetting
    from symq.proof.trusted.reading.hypotheses import Hypothesis


@dataclass(frozen=True)
class Piece:
    """`coefficient * kernel((x - shift) / scale)`, where the coefficient is free of x.

    The kernel is a term in x, or the entry of the tables that `entry` names.
    """

    coefficient: Term
    kernel: Term = ONE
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


@dataclass(frozen=True)
class Expansion:
    """Expand an assumed identity to some order, while some variables approach their places."""

    hypothesis: Hypothesis
    places: Mapping[str, Term]
    moving: tuple[str, ...]
    order: int
    weighting: Weighting | None = None  # if the identity is first summed over another variable
    nearing: tuple[str, ...] = ()  # variables that approach their places last, to order 0


@dataclass(frozen=True)
class Integration:
    """Integrate an assumed identity over one variable, with the others at their places."""

    hypothesis: Hypothesis
    places: Mapping[str, Term]
    variable: str
    ends: tuple[Term, Term]


@dataclass(frozen=True)
class Settling:
    """Let the derivative of a function with an assumed limit at infinity tend to 0."""

    hypothesis: Hypothesis
    places: Mapping[str, Term]


Operation = Expansion | Integration | Settling


@dataclass(frozen=True)
class Path:
    """A variable runs from `start` to its value. `curve` gives other variables on the way."""

    variable: Term
    start: Term
    curve: Callable[[Term], Mapping[Term, Term]]


@dataclass(frozen=True)
class Bound:
    """A kernel that may be at least 0, or kernels a, b and c for which c^2 <= a b may hold."""

    name: str
    kernels: tuple[Term, ...]
    quick: bool = True  # whether it is worth no more than one question to Z3 for each case


@dataclass(frozen=True)
class Weighting:
    """Multiply an identity by `weight`, a term in `symbol`; sum or integrate over `variable`."""

    variable: str
    others: tuple[tuple[str, Term], ...]  # the values of its other variables
    measure: Measure
    symbol: Term
    weight: Term


@dataclass(frozen=True)
class Surplus:
    """A term in `symbol` that is likely to be at least 0 between the ends, which are in order."""

    kernel: Term
    symbol: Term
    low: Term
    high: Term
    is_sum: bool = False  # whether it is summed over the whole numbers, and not integrated


class Hints(Protocol):
    was_hurried: bool  # SymPy was stopped early, so more time might give another suggestion

    def split_summand(self, term: Term, span: Span, *, tables: bool) -> Split: ...

    def split_integrand(self, term: Term, span: Span) -> Split: ...

    def split_by_parts(self, term: Term, span: Span) -> Split | None:
        """A split that moves the derivatives off the unspecified functions, if they have any."""

    def parts(self, term: Term, span: Span) -> Iterable[Term]:
        """Products whose derivative is `term` plus something simpler, to integrate by parts."""

    def envelopes(self, term: Term, side: int, x: Term, context: Context) -> Sequence[Term]:
        """Bounds from above (1) or below (-1) in which no unspecified function moves with x."""

    def surpluses(self, term: Term, context: Context) -> Iterable[Sequence[Surplus]]:
        """Kernels whose integrals may bound the integrals and functions in `term`, in groups."""

    def weightings(
        self, pattern: Pattern, ranges: Mapping[str, tuple[Term, ...]], term: Term, context: Context
    ) -> Iterable[Weighting]:
        """How to sum an identity so that it speaks of `term`. Whole variables have a range."""

    def split_linearly(self, term: Term, variable: Term, context: Context) -> Split: ...

    def cut(self, doubts: Sequence[Question], span: Span) -> Term | None:
        """Where to cut the range so that a doubt is settled on both parts."""

    def bindings(
        self, pattern: Pattern, atom: Term, context: Context
    ) -> Iterable[Mapping[str, Term]]:
        """Values for the variables of the pattern that make it speak of `atom`."""

    def approaches(
        self, limit: Pattern, atom: Term, x: Term, context: Context
    ) -> Iterable[tuple[Mapping[str, Term], Term]]:
        """The same for an assumed limit, each with a value in x for the variable that moves."""

    def continuations(self, term: Term, j: Term, context: Context) -> Iterable[Term]:
        """Sequences in j that start with `term` at j = 0, and that may be constant or monotone."""

    def paths(self, term: Term, context: Context) -> Iterable[Path]:
        """Paths along which `term` may solve a differential equation, from where it is zero."""

    def operations_along(
        self, term: Term, y: Term | None, order: int, context: Context
    ) -> Iterable[Operation]:
        """The instances of identities that may give the derivatives of `term`, in y if given."""

    def combinations(
        self, term: Term, basis: Sequence[Term], y: Term, context: Context
    ) -> Iterable[list[Term]] | None:
        """Coefficients with which the basis may add up to `term`; None if no larger one will."""

    def bounds_on_means(
        self, term: Term, w: Term, inside: Context, context: Context
    ) -> Iterable[Sequence[Bound]]:
        """Kernels in the outcome w whose means may bound the expectations in `term`, in groups."""

    def anchors(self, term: Term, signs: Signs, context: Context) -> Iterable[tuple[Term, Term]]:
        """Variables, each with a point from which `term` may be monotone."""

    def for_matrices(self, setting: MatrixSetting) -> Reducer:
        """The search for identities that cancel a polynomial in matrices."""


def search(context: Context) -> Hints:
    return context.state.search
