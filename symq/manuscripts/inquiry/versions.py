"""The versions of a link that arise as the definitions of the text are put in."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count

from symq.manuscripts.inquiry.grounding import Grounded, grounded
from symq.manuscripts.notation.customs import MassFunction
from symq.manuscripts.notation.definitions import subject_of
from symq.manuscripts.notation.unknowns import AVERAGES, ONE, ZERO, symbol_of
from symq.manuscripts.questions import Fact, Standing
from symq.syntax.tree import Node, free_names, names_in

MAX_SIZE = 500
MAX_DEFINITIONS, MAX_STEPS = 8, 70
_COSTS = {Standing.EARLIER: 2.0, Standing.CUSTOM: 2.2, Standing.DOUBTFUL: 3.2}


@dataclass(frozen=True)
class Version:
    written: Node
    relation: Node
    used: tuple[int, ...] = ()  # the places of the facts, in the order in which they were put in
    is_forced: bool = False  # a special value was given to a name that the right side keeps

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
    queue: list[tuple[float, int, float, Version, int]] = []
    seen = {start.relation}
    explained = start.link.functions | _functions_defined(facts)
    usable = [(place, fact) for place, fact in enumerate(facts) if fact.standing <= weakest]

    def extend(version: Version, cost: float) -> None:
        left, right = (_symbols(side) for side in version.relation.args)
        gap = len(version.link.one_sided())
        for place, fact in usable:
            key, body = symbol_of(fact.definition.subject), _symbols(fact.definition.body)
            if version.used.count(place) >= (2 if fact.definition.parameters else 1):
                continue
            if _is_general(fact) and any(x.applies(*AVERAGES) for x in version.relation.walk()):
                change = -1
            elif key in left | right:
                after = [side - {key} | body if key in side else side for side in (left, right)]
                change = len(after[0] ^ after[1]) - len(left ^ right)
            else:
                continue
            spent = cost + _COSTS.get(fact.standing, 0.6 if fact.is_close else 1.0)
            estimate = spent + 1.5 * (gap + change)
            heapq.heappush(queue, (estimate, next(order), spent, version, place))

    extend(start, 0)
    for _ in range(MAX_STEPS):
        if not queue:
            return
        *_, spent, parent, place = heapq.heappop(queue)
        child = _with(parent, place, facts[place])
        # A function that nothing explains would only cost time.
        if child and child.relation not in seen and child.link.functions <= explained:
            seen.add(child.relation)
            yield child
            if len(child.used) - len(start.used) < MAX_DEFINITIONS:
                extend(child, spent + child.is_forced)


def _with(version: Version, place: int, fact: Fact) -> Version | None:
    relation = fact.definition.applied_to(version.relation)
    if relation.size > MAX_SIZE:
        return None
    is_forced = version.is_forced
    if fact.standing not in (Standing.THEOREM, Standing.CUSTOM) and is_special(fact):
        left, right = (a != b for a, b in zip(relation.args, version.relation.args, strict=True))
        if right and not fact.is_close:
            return None
        # A number can take a name out of the right side, but the text would not bring one in.
        is_number = fact.definition.head.head == "name" and not names_in(fact.definition.body)
        is_forced |= right and (left or is_number)
        is_forced |= not fact.is_close and fact.definition.body in (ZERO, ONE)
    return Version(version.written, relation, (*version.used, place), is_forced)


@lru_cache(10_000)
def _symbols(node: Node) -> frozenset[str]:
    return frozenset(symbol_of(part) for part in node.walk() if part.head in ("name", "apply"))


def _is_general(fact: Fact) -> bool:
    """Whether it may apply to an average that is filed under another key than its own."""
    is_theorem = fact.standing == Standing.THEOREM and bool(fact.definition.parameters)
    return is_theorem or isinstance(fact.definition, MassFunction)


def _functions_defined(facts: Sequence[Fact]) -> set[str]:
    general = (fact.definition for fact in facts if fact.standing <= Standing.EARLIER)
    return {each.head.text for each in general if each.parameters}


def is_special(fact: Fact) -> bool:
    """Whether it is like t = 0 or a = b, under which much holds by accident."""
    body = fact.definition.body
    is_general = fact.definition.parameters & free_names(body)
    return not names_in(body) or (subject_of(body) == body and not is_general)
