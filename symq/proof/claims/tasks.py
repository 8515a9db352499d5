"""What is sent to the process that judges claims."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from symq.errors import InputError, quoted
from symq.proof.claims.claim import Claim, tied_to
from symq.proof.claims.judgement import Judgement
from symq.proof.claims.model import Model
from symq.syntax.numbers import read_number
from symq.syntax.scoping import Definition
from symq.syntax.tree import Node

MAX_SECONDS = 86_400
Aim = Literal["verdict", "proof", "refutation", "citation"]


@dataclass(frozen=True)
class Example:
    """Definitions for the unspecified functions, and conditions on the variables."""

    definitions: tuple[Definition, ...] = ()
    conditions: tuple[Node, ...] = ()
    values: Mapping[str, Node] = field(default_factory=dict, hash=False)  # of some variables
    is_fitted: bool = False  # one of many that the search made, and so worth little time


@dataclass(frozen=True)
class Task:
    """A claim, with the earlier lines of its derivation by their labels."""

    claim: Claim
    seconds: float
    lemmas: Mapping[str, Node] = field(default_factory=dict)  # the lines that a proof may use
    choose_lemmas: bool = False  # whether it should use as few of them as it can
    premises: Mapping[str, Node] = field(default_factory=dict)  # the citations tied to the claim
    examples: tuple[Example, ...] = ()
    aim: Aim = "verdict"
    grounds: Mapping[str, Node] = field(default_factory=dict)  # what the lemmas rest on
    known: Mapping[str, Node] = field(default_factory=dict)  # earlier lines, proved or cited
    later: Mapping[str, Node] = field(default_factory=dict)  # cited under the same assumptions
    in_force: tuple[Node, ...] = ()  # all earlier citations, whether or not they are tied to it
    proposals: tuple[Node, ...] = ()  # all the lines, right or wrong, as a source of guesses
    # What the child process calls in place of `judging.judge`. Manuscripts set it for their links.
    judge: Callable[["Task", Callable[[Judgement], None]], Judgement] | None = None
    effort: Literal["direct", "light", "thorough"] = "thorough"  # the most that a proof gets
    advises: bool = True  # whether a verdict other than `proved` comes with a remedy
    model: Model | None = None  # the law of some of the random variables
    gaps: frozenset[str] = frozenset()  # the undecided ones among the lemmas to choose from

    def without_gaps(self) -> "Task":
        lemmas = {label: line for label, line in self.lemmas.items() if label not in self.gaps}
        return replace(self, lemmas=lemmas, gaps=frozenset())

    def without_idle_matrices(self) -> "Task":
        """The task as one on numbers alone, unless its statement is tied to a line on matrices."""
        claim = self.claim
        groups = (self.lemmas, self.premises, self.grounds, self.known)
        nodes = (*claim.assumptions, *(line for group in groups for line in group.values()))
        if claim.speaks_of_matrices(claim.statement, *nodes):
            tied = tied_to(claim.statement, nodes, claim.ties())
            if claim.speaks_of_matrices(claim.statement, *tied):
                return self

        def plain(nodes: Iterable[Node]) -> tuple[Node, ...]:
            return tuple(node for node in nodes if not claim.speaks_of_matrices(node))

        def lines(group: Mapping[str, Node]) -> dict[str, Node]:
            return {label: line for label, line in group.items() if plain([line])}

        return replace(
            self,
            claim=replace(claim, assumptions=plain(claim.assumptions), matrices=()),
            lemmas=lines(self.lemmas),
            premises=lines(self.premises),
            grounds=lines(self.grounds),
            known=lines(self.known),
            later=lines(self.later),
            proposals=plain(self.proposals),
            examples=tuple(x for x in self.examples if plain(x.conditions) == x.conditions),
        )


def read_timeout(timeout: object) -> float:
    try:
        if 0 < (seconds := read_number(timeout)) <= MAX_SECONDS:
            return float(seconds)
    except InputError:
        pass
    raise InputError(f"bad timeout {quoted(timeout)}; give seconds above 0, up to {MAX_SECONDS:,}")
