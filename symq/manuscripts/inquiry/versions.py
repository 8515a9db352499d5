"""The versions of a link that arise as the definitions of the text are put in."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from symq.manuscripts.inquiry.grounding import Grounded, grounded
from symq.manuscripts.notation.customs import MassFunction
from symq.manuscripts.notation.definitions import key_of, subject_of
from symq.manuscripts.notation.unknowns import AVERAGES, ONE, ZERO, has_variables, symbol_of
from symq.manuscripts.questions import Fact, Standing
from symq.syntax.tree import Node

MAX_SIZE = 500
MAX_DEFINITIONS = 8
_COSTS = {Standing.EARLIER: 2.0, Standing.CUSTOM: 2.2, Standing.SOLVED: 3.0, Standing.LATER: 3.5}


@dataclass(frozen=True)
class Version:
    written: Node
    relation: Node
    used: tuple[int, ...] = ()  # the places of the facts, in the order in which they were put in
    is_forced: bool = False  # a special value was given to a name that both sides keep

    @cached_property
    def link(self) -> Grounded:
        return grounded(self.relation)

    def standing(self, facts: Sequence[Fact]) -> Standing:
        return max((facts[place].standing for place in self.used), default=Standing.STATED)

    def of(self, written: Node, facts: Sequence[Fact]) -> "Version":
        """Another relation with the same definitions put in."""
        relation = written
        for place in self.used:
            relation = facts[place].definition.applied_to(relation)
        return Version(written, relation, self.used, self.is_forced)


def with_stated(written: Node, facts: Sequence[Fact]) -> Version:
    version = Version(written, written)
    stated = [place for place, fact in enumerate(facts) if fact.standing == Standing.STATED]
    for place in stated * min(len(stated), 4):
        relation = facts[place].definition.applied_to(version.relation)
        if relation != version.relation and relation.size <= MAX_SIZE:
            version = Version(written, relation, (*version.used, place))
    return version


def versions(start: Version, facts: Sequence[Fact], weakest: Standing) -> Iterator[Version]:
    """First those with few and sure definitions, and with the same unknowns on both sides."""
    order = count()
    queue: list[tuple[float, int, float, Version]] = [(0, next(order), 0, start)]
    seen = {start.relation}
    keys = [key_of(fact.definition) for fact in facts]
    is_general = [
        fact.standing == Standing.THEOREM or isinstance(fact.definition, MassFunction)
        for fact in facts
    ]
    while queue:
        _, _, cost, version = heapq.heappop(queue)
        if version is not start:
            yield version
        if len(version.used) - len(start.used) >= MAX_DEFINITIONS:
            continue
        parts = [part for part in version.relation.walk() if part.head in ("name", "apply")]
        present = set(map(symbol_of, parts))
        is_averaged = any(part.applies(*AVERAGES) for part in parts)
        for place, fact in enumerate(facts):
            if fact.standing > weakest:
                continue
            if keys[place] not in present and not (is_averaged and is_general[place]):
                continue
            if version.used.count(place) >= (2 if fact.definition.parameters else 1):
                continue
            relation = fact.definition.applied_to(version.relation)
            if relation in seen or relation.size > MAX_SIZE:
                continue
            is_forced = False
            if fact.standing != Standing.THEOREM and _is_special(fact):
                left, right = (
                    a != b for a, b in zip(relation.args, version.relation.args, strict=True)
                )
                if right and not fact.is_close:
                    continue
                is_forced = (left and right) or (
                    not fact.is_close and fact.definition.body in (ZERO, ONE)
                )
            seen.add(relation)
            is_forced |= version.is_forced
            child = Version(start.written, relation, (*version.used, place), is_forced)
            spent = cost + _COSTS.get(fact.standing, 0.6 if fact.is_close else 1.0) + is_forced
            heapq.heappush(
                queue, (spent + 1.5 * len(child.link.one_sided()), next(order), spent, child)
            )


def _is_special(fact: Fact) -> bool:
    """Whether it is like t = 0 or a = b, under which much holds by accident."""
    body = fact.definition.body
    return not has_variables(body) or (subject_of(body) == body and not fact.definition.parameters)
