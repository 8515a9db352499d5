"""The definitions of a manuscript, and those of them that bear on one link."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from symq.manuscripts.notation.customs import MassFunction, customs_on, theorems_on
from symq.manuscripts.notation.definitions import Definition
from symq.manuscripts.notation.unknowns import is_unknown, symbol_of
from symq.manuscripts.questions import Fact, Standing
from symq.manuscripts.source.document import Place
from symq.syntax.tree import Node

MAX_FACTS, MAX_FOLLOWED = 40, 16
MAX_SCANNED = 36  # definitions of one unknown before a link
EARLIER_CHAINS, LATER_CHAINS, SOLVED = 4, 2, 2  # how many are offered for one unknown
CLOSE_LINES, CLAUSE_LINES = 25, 3


@dataclass(frozen=True)
class Position:
    """Where a link stands. Chains are counted through the whole manuscript."""

    place: Place
    chain: int
    link: int
    last_line: int  # of its formula


@dataclass(frozen=True)
class Entry:
    definition: Definition
    position: Position
    is_solved: bool = False  # the text has an equation, which was solved for the unknown
    is_clause: bool = False  # it can be the "where ..." of a formula before it
    has_unit: bool = False  # words follow its number, as in "3 a day"
    is_unusual: bool = False  # the less usual meaning of a law, which may only excuse


Offer = tuple[Fact, Position | None]


class Context:
    def __init__(self, entries: Iterable[Entry]) -> None:
        self._particular: dict[Node, list[Entry]] = defaultdict(list)  # by their unknown
        self._general: dict[str, list[Entry]] = defaultdict(list)  # by its pattern
        for entry in entries:
            definition = entry.definition
            if not definition.parameters:
                self._particular[definition.subject].append(entry)
            else:
                self._general[key := symbol_of(definition.subject)].append(entry)
                if isinstance(definition, MassFunction):
                    self._general[key.replace("P", "E", 1)].append(entry)
        self._chain = 0
        self._known: dict[Node, list[Offer]] = {}  # at that chain

    def offers(self, trees: Iterable[Node], at: Position, stated: list[Offer]) -> list[Offer]:
        """The definitions of the unknowns in the trees, of those in their bodies, and so on."""
        found = {fact.definition: (fact, place) for fact, place in stated}
        bodies = (fact.definition.body for fact, _ in stated)
        pending = list(_unknowns_in(*trees, *bodies))
        seen, own = set(pending), len(pending)
        # The surest definitions are followed first, so that the rest cannot crowd them out.
        for is_wide in (False, True):
            for place, unknown in enumerate(pending):
                offers = self.on(unknown, at)
                for fact, position in offers if is_wide else _surest(offers):
                    if len(found) >= MAX_FACTS + len(stated):
                        return list(found.values())
                    if place >= own and fact.standing == Standing.DOUBTFUL:
                        continue
                    found.setdefault(fact.definition, (fact, position))
                    if not is_wide or place < own:
                        new = [x for x in _brought_in(fact.definition, unknown) if x not in seen]
                        pending += new if len(pending) < own + MAX_FOLLOWED else ()
                        seen.update(new)
        return list(found.values())

    def on(self, unknown: Node, at: Position) -> list[Offer]:
        """The definitions of one unknown, the likeliest first."""
        if self._chain != at.chain:
            self._chain, self._known = at.chain, {}
        if unknown not in self._known:
            self._known[unknown] = list(self._ranked(unknown, at))
        return self._known[unknown]

    def _ranked(self, unknown: Node, at: Position) -> Iterator[Offer]:
        general = self._general.get(symbol_of(unknown), [])
        near = [x for x in _around(general, at) if _concerns(x.definition, unknown)]
        near = sorted(near + _around(self._particular.get(unknown, []), at), key=_chain_of)
        earlier = [entry for entry in reversed(near) if entry.position.chain < at.chain]
        later = [entry for entry in near if entry.position.chain > at.chain]
        direct = [entry for entry in earlier if not entry.is_solved]
        for entry in [entry for entry in later[:4] if _is_clause_of(entry, at)][:2]:
            yield _offer(entry, at, Standing.DOUBTFUL if entry.is_solved else Standing.CURRENT)
        for entry in _of_first_chains(direct, EARLIER_CHAINS):
            is_latest = entry.position.chain == direct[0].position.chain
            is_here = entry.position.place.section == at.place.section
            is_current = is_latest and is_here and not entry.has_unit
            standing = Standing.CURRENT if is_current else Standing.EARLIER
            yield _offer(entry, at, Standing.DOUBTFUL if _is_listed(entry, direct) else standing)
        yield from ((Fact(each, Standing.THEOREM), None) for each in theorems_on(unknown))
        for entry in [entry for entry in earlier if entry.is_solved][:SOLVED]:
            yield _offer(entry, at, Standing.DOUBTFUL)
        yield from ((Fact(each, Standing.CUSTOM), None) for each in customs_on(unknown))
        for entry in _of_first_chains(later, LATER_CHAINS):
            yield _offer(entry, at, Standing.DOUBTFUL)


def _surest(offers: list[Offer]) -> list[Offer]:
    sure = [offer for offer in offers if offer[0].standing <= Standing.CURRENT]
    return sure or [offer for offer in offers if offer[0].standing <= Standing.CUSTOM][:1]


def _chain_of(entry: Entry) -> int:
    return entry.position.chain


def _around(entries: list[Entry], at: Position) -> list[Entry]:
    split = bisect_left(entries, at.chain, key=_chain_of)
    return entries[max(split - MAX_SCANNED, 0) : split + MAX_SCANNED // 3]


@lru_cache(50_000)
def _concerns(definition: Definition, unknown: Node) -> bool:
    return definition.concerns(unknown)


@lru_cache(50_000)
def _brought_in(definition: Definition, unknown: Node) -> tuple[Node, ...]:
    body = definition.applied_to(unknown) if definition.parameters else unknown
    return _unknowns_in(definition.body if body == unknown else body)


def _unknowns_in(*trees: Node) -> tuple[Node, ...]:
    return tuple(dict.fromkeys(part for tree in trees for part in tree.walk() if is_unknown(part)))


def _offer(entry: Entry, at: Position, standing: Standing) -> Offer:
    there, here = entry.position.place, at.place
    is_close = (there.file, there.block) == (here.file, here.block)
    is_close &= abs(there.line - here.line) <= CLOSE_LINES
    standing = Standing.DOUBTFUL if entry.is_unusual else standing
    return Fact(entry.definition, standing, is_close), entry.position


def _is_listed(entry: Entry, others: list[Entry]) -> bool:
    """Whether its line gives the name several numbers, as in "for j = 0, j = 1, and so on"."""
    beside = (x for x in others if x.position.place == entry.position.place)
    numbers = {x.position.chain: x.definition for x in beside if x.definition.body.head == "number"}
    return entry.definition in numbers.values() and len(set(numbers.values())) > 1


def _is_clause_of(entry: Entry, at: Position) -> bool:
    there = entry.position.place
    is_near = (there.file, there.block) == (at.place.file, at.place.block)
    return entry.is_clause and is_near and there.line - at.last_line <= CLAUSE_LINES


def _of_first_chains(entries: list[Entry], count: int) -> Iterator[Entry]:
    """The entries of the first chains that say something new."""
    chains: set[int] = set()
    said: set[Definition] = set()
    for entry in entries:
        if entry.definition not in said:
            said.add(entry.definition)
            chains.add(entry.position.chain)
            if len(chains) > count:
                return
            yield entry
