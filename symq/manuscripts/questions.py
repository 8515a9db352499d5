"""What the child process is asked about one link, and what it answers.

Neither names a file or a line, so an answer stays good when the text around it moves.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from symq.manuscripts.notation.definitions import Definition
from symq.manuscripts.rules import Rule
from symq.proof.claims.judgement import Judgement
from symq.syntax.tree import Node

UNCONFIRMED = "a result that does not follow from the equations that symq could use"
OUT_OF_RANGE = "it was not confirmed in each of its cases and at the ends of its range"


class Standing(IntEnum):
    """How sure it is that a definition is in force at a link. The surest comes first."""

    STATED = 0  # by a `let` comment, or by a condition beside the link
    THEOREM = 1  # true of all random variables, as Var[X] = E[X^2] - E[X]^2 is
    CURRENT = 2  # the latest in the section, or in the clause after the link
    EARLIER = 3
    CUSTOM = 4  # as q = 1 - p is
    DOUBTFUL = 5  # it comes later, is one of a list of cases, or was solved for; it may only excuse
    EQUATION = 6  # no definition, but an earlier equation, which only `inference` uses


@dataclass(frozen=True)
class Fact:
    definition: Definition
    standing: Standing
    is_close: bool = False  # in the same example, and a few lines away
    conditions: tuple[Node, ...] = ()  # the range that the text gives it
    is_in_scope: bool = False  # an equation of the same example, or the section's own short name


@dataclass(frozen=True)
class Question:
    readings: tuple[Node, ...]  # relations, the most usual first
    facts: tuple[Fact, ...] = ()
    conditions: tuple[Node, ...] = ()
    integers: tuple[str, ...] = ()
    is_first: bool = False  # in its chain, so that it may define, assume or pose an equation
    is_approximate: bool = False
    needs_mend: bool = False  # to be a slip, since its reading or its role is a guess
    has_matrices: bool = False
    excuse: Rule | None = None  # why a failure would be no slip
    is_result: bool = False  # the text derives it, so it is no definition or premise
    is_required: bool = False  # a comment says that it must be confirmed
    is_inference: bool = False  # it asks whether the link follows from earlier equations
    names_a_unit: bool = False  # the words around it do
    onward: Node | None = None  # the next link of its chain


@dataclass(frozen=True)
class Answer(Judgement):
    reading: str = ""
    facts: tuple[int, ...] = ()  # the places of those that it rests on
    point: Mapping[str, str] = field(default_factory=dict)
    mend: str = ""
    reason: str = ""  # for `unknown`, the heading under which it is counted
    warning: str = ""  # a near miss, or a formula that was passed over; the verdict stays as it is


def unchecked(reason: str, detail: str = "") -> Answer:
    return Answer("unknown", f"{reason}: {detail}" if detail else reason, reason=reason)
