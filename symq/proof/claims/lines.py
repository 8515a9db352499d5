"""What a derivation consists of, in the order written."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from symq.proof.claims.computed import Instances, Rounded
from symq.proof.claims.scope import Scope
from symq.proof.claims.tasks import Example
from symq.syntax.scoping import Definition
from symq.syntax.statements import Declaration
from symq.syntax.tree import Node, names_in


@dataclass(frozen=True)
class Heading:
    title: str
    level: int


@dataclass(frozen=True)
class Remark:
    text: str


@dataclass(frozen=True)
class Given:
    items: tuple[Node | Declaration, ...]


@dataclass(frozen=True)
class Let:
    definition: Definition
    label: str
    why: str


@dataclass(frozen=True)
class Use:
    """An earlier line, with values for some of its quantified variables."""

    label: str
    values: Mapping[str, Node] = field(default_factory=dict)
    text: str = ""


@dataclass(frozen=True)
class Line:
    """A statement with a label. `printed` marks one that is recorded as wrong."""

    label: str
    role: Literal["step", "cited", "printed"]
    why: str
    scope: Scope
    earlier: tuple[str, ...]  # the labels that it may use
    examples: tuple[Example, ...]
    section: int  # 0 outside all sections, and else a number for the innermost
    written: Node | None = None  # as typed, for display
    statement: Node | None = None  # with the abbreviations written out
    chain: Node | None = None  # as typed, from the first side of the lines that it goes on from
    conclusion: Node | None = None  # the chain written out, which later lines may use
    computed: Rounded | Instances | None = None
    continues: str = ""  # the label of the line whose right side this one starts from
    uses: tuple[Use, ...] | None = None  # None: whatever it needs
    corrects: str = ""  # the label of the printed statement

    def is_on_trust(self, evidence: str) -> bool:
        """Whether it is a citation, of which the evidence says no more than its source."""
        return self.role == "cited" and evidence == self.why.replace("`", "")

    def redeclared_in(self, later: Scope) -> set[str]:
        """The names for which this step was shown under a narrower meaning than they have later."""
        if self.conclusion is None or self.role == "cited":
            return set()
        spoken_of = names_in(self.conclusion) | self.scope.claim.function_names()
        return later.claim.widened_since(self.scope.claim) & spoken_of


@dataclass(frozen=True)
class Table:
    """Printed numbers. Each row has its cells and its lines: one, or a misprint and its remedy."""

    label: str
    caption: str
    columns: tuple[str, ...]
    rows: tuple[tuple[tuple[str, ...], tuple[Line, ...]], ...]


Entry = Heading | Remark | Given | Let | Line | Table


def lines_of(entry: Entry) -> list[Line]:
    if isinstance(entry, Table):
        return [line for _, lines in entry.rows for line in lines]
    return [entry] if isinstance(entry, Line) else []
