"""What is sent to the process that judges claims."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from symq.errors import InputError, quoted
from symq.proof.claims.claim import Claim
from symq.proof.claims.judgement import Judgement
from symq.syntax.numbers import read_number
from symq.syntax.scoping import Definition
from symq.syntax.tree import Node

MAX_SECONDS = 86_400
Aim = Literal["verdict", "proof", "refutation"]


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
    lemmas: Mapping[str, Node] = field(default_factory=dict)  # a proof may use these
    choose_lemmas: bool = False  # and should use as few as it can
    premises: Mapping[str, Node] = field(
        default_factory=dict
    )  # a counterexample must meet these too
    examples: tuple[Example, ...] = ()
    aim: Aim = "verdict"
    grounds: Mapping[str, Node] = field(default_factory=dict)  # what the lemmas rest on
    known: Mapping[str, Node] = field(default_factory=dict)  # earlier lines, proved or cited
    later: Mapping[str, Node] = field(default_factory=dict)  # cited under the same assumptions
    in_force: tuple[Node, ...] = ()  # all earlier citations, whether or not they bear on the claim
    proposals: tuple[Node, ...] = ()  # all the lines, right or wrong, as a source of guesses
    judge: Callable[["Task", Callable[[Judgement], None]], Judgement] | None = None  # another one
    effort: Literal["direct", "light", "thorough"] = "thorough"  # the most that a proof gets


def read_timeout(timeout: object) -> float:
    try:
        if 0 < (seconds := read_number(timeout)) <= MAX_SECONDS:
            return float(seconds)
    except InputError:
        pass
    raise InputError(f"bad timeout {quoted(timeout)}; give seconds above 0, up to {MAX_SECONDS:,}")
