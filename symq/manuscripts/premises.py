"""The equations of a manuscript with their ranges, and those from which a link may follow."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import dropwhile, takewhile

from symq.manuscripts.context import CLAUSE_LINES, Offer, Position
from symq.manuscripts.notation.cursor import Unreadable, Usage
from symq.manuscripts.notation.definitions import Definition, subject_of
from symq.manuscripts.notation.expressions import readings
from symq.manuscripts.notation.layout import EQUALITIES
from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INDEX_LETTERS,
    INFINITY,
    ONE,
    ZERO,
    binary,
    symbol_of,
    unknowns,
)
from symq.manuscripts.prose import is_denied, is_where_clause
from symq.manuscripts.questions import Fact, Standing
from symq.manuscripts.statements import Statement
from symq.syntax.tree import Node, free_names, names_in

RECENT_DISPLAYS, CLOSE_DISPLAYS = 12, 3
MAX_RECENT, MAX_OLDER, MAX_SCANNED = 24, 10, 400  # equations
MAX_SIZE, SCOPE_LINES = 300, 80
_SAME_SENTENCE = re.compile(r"(?!.*\band\b)[^.?!;]{0,60}")


@dataclass(frozen=True)
class _Equation:
    sides: Definition
    conditions: tuple[Node, ...]
    position: Position
    display: int  # how many displays have begun by then
    is_clause: bool

    @cached_property
    def symbols(self) -> frozenset[str]:
        return unknowns(self.sides.head) | unknowns(self.sides.body)


class Premises:
    def __init__(self, statements: Sequence[Sequence[Statement]]) -> None:
        self.ranges: dict[int, tuple[Node, ...]] = {}  # by the number of the chain
        self._displays: dict[int, int] = {}  # likewise
        self._equations: list[_Equation] = []
        self._first: dict[str | Node, int] = {}  # the chain in which each unknown comes first
        display = 0
        for place, found in enumerate(statements):
            main = [each for each in found if not each.is_aside and not each.is_condition()]
            display += any(each.formula.environment for each in main)
            for each in main:
                self._displays[each.number] = display
                self.ranges[each.number] = conditions = _range(each, statements, place)
                is_clause = is_where_clause(each)
                for sides, position in _equalities(each):
                    equation = _Equation(sides, conditions, position, display, is_clause)
                    self._equations.append(equation)
                    applied = (x for side in (sides.head, sides.body) for x in side.applications())
                    keys: list[str | Node] = [*equation.symbols, *applied]
                    for symbol in keys:
                        self._first.setdefault(symbol, each.number)

    def with_range(self, offer: Offer) -> Fact:
        fact, source = offer
        return replace(fact, conditions=self.ranges.get(source.chain, ())) if source else fact

    def cases(self, at: Position) -> list[Node]:
        """The conditions of a link that are like "for n = 0"."""
        return [each for each in self.ranges.get(at.chain, ()) if each.head == "="]

    def is_new(self, statement: Statement) -> bool:
        """Whether its left side is a name that no earlier equation has."""
        subjects = [subject_of(each.tree) for each in statement.sides[0].readings[:1]]
        symbols = [x if x.applies(*AVERAGES) else symbol_of(x) for x in subjects if x]
        return any(self._first.get(x, statement.number) >= statement.number for x in symbols)

    def before(self, relation: Node, at: Position) -> list[Offer]:
        """Its clauses, its section's recent equations, and the latest definition of each name."""
        split = bisect_left(self._equations, at.chain, key=lambda each: each.position.chain)
        display = self._displays.get(at.chain, 0)
        later = (x for x in self._equations[split : split + MAX_OLDER] if _is_beside(x, at))
        onward = dropwhile(lambda each: not each.is_clause, later)
        clauses = list(takewhile(lambda each: each.is_clause or each.display == display, onward))
        earlier = self._equations[max(split - MAX_SCANNED, 0) : split][::-1]
        here = (x for x in earlier[:MAX_RECENT] if x.position.place.section == at.place.section)
        recent = [each for each in here if display - each.display <= RECENT_DISPLAYS]
        chosen = _tied_to(unknowns(relation), clauses + recent)
        chosen += _latest_definitions(unknowns(relation), chosen, earlier[len(recent) :])
        chosen = _without_idle(unknowns(relation), chosen)

        def offer(each: _Equation) -> Offer:
            there, here = each.position.place, at.place
            is_near = there.block == here.block and abs(there.line - here.line) <= SCOPE_LINES
            is_short_name = each.sides.head.head == "name" and there.section == here.section
            # The rows of one display are more often a system than a derivation.
            is_row = each.display == display and not at.link
            is_close = is_near and display - each.display <= CLOSE_DISPLAYS and not is_row
            fact = Fact(each.sides, Standing.EQUATION, is_close, each.conditions)
            return replace(fact, is_in_scope=is_near or is_short_name), each.position

        return [offer(each) for each in chosen]


def _is_beside(equation: _Equation, at: Position) -> bool:
    place, is_later = equation.position.place, equation.position.chain > at.chain
    return is_later and place.file == at.place.file and place.line <= at.last_line + CLAUSE_LINES


def _without_idle(symbols: frozenset[str], equations: list[_Equation]) -> list[_Equation]:
    """The definition of a name that nothing else has cannot help. Nor can any of a mere letter."""
    while True:
        counts = Counter(symbol for each in equations for symbol in each.symbols)
        idle = {x for x, count in counts.items() if count == 1} - symbols
        kept = [each for each in equations if each.sides.head.text not in idle]
        if len(kept) == len(equations):
            break
        equations = kept
    letters = {x for x in symbols if x.isalpha() and x.islower()}
    for each in equations:
        letters -= {each.sides.head.text} if subject_of(each.sides.head) else each.symbols
    return [] if letters == symbols else equations


def _tied_to(symbols: frozenset[str], equations: list[_Equation]) -> list[_Equation]:
    while True:
        tied = [each for each in equations if each.symbols & symbols]
        if (more := symbols.union(*(each.symbols for each in tied))) == symbols:
            return tied
        symbols = more


def _latest_definitions(
    symbols: frozenset[str], chosen: list[_Equation], older: list[_Equation]
) -> list[_Equation]:
    """Those of the link's own names come first, then those of the names that they bring in."""
    defined = {subject_of(each.sides.head) for each in chosen}
    found: list[_Equation] = []
    for more in ([], chosen, []):
        symbols = symbols.union(*(each.symbols for each in (*more, *found)))
        for each in older:
            subject = subject_of(each.sides.head)
            if subject and subject not in defined and symbol_of(subject) in symbols:
                defined.add(subject)
                found.append(each)
    return found[:MAX_OLDER]


def _equalities(statement: Statement) -> Iterator[tuple[Definition, Position]]:
    """In a = b = c, first a = b and then a = c, which so counts as the more recent."""
    if statement.chain.has_unit or statement.chain.is_list or is_denied(statement.formula):
        return
    first: Node | None = None
    for index, side in enumerate(statement.sides):
        if index and statement.chain.relations[index - 1].text not in EQUALITIES:
            first = None
        reading = side.readings[0] if side.readings and not side.is_unsure else None
        if not reading or reading.has_matrices or (reading.has_words and index):
            continue
        tree = reading.tree
        if first is None:
            first = tree
        elif tree.size <= MAX_SIZE and tree != INFINITY and not _is_case(first, tree, statement):
            is_turned = subject_of(tree) and not subject_of(first)
            sides = Definition(tree, first) if is_turned else Definition(first, tree)
            yield sides, statement.position(index - 1)


def _is_case(left: Node, right: Node, statement: Statement) -> bool:
    """Whether it is like p = 1/2 or a = b, which holds in one case or experiment only.

    So is an inline a_1 = 7 or a_2 = a_1, whereas a_0 = 1 is rather where a sequence starts.
    """
    if not all(map(is_plain, (left, right))):
        return False
    named = [side for side in (left, right) if names_in(side)]
    if all(side.head == "name" for side in named):
        return True
    are_indexed = all(
        x.head == "name" or (x.text.endswith("}") and not free_names(x)) for x in named
    )
    return are_indexed and not statement.formula.environment and right not in (ZERO, ONE)


def is_plain(side: Node) -> bool:
    """Whether it is one unknown, or a number."""
    return bool(subject_of(side)) or not names_in(side)


def _range(
    statement: Statement, statements: Sequence[Sequence[Statement]], place: int
) -> tuple[Node, ...]:
    """The conditions beside it, and those on its other indices that its sentence states."""
    found = [x for aside in statement.asides for x in _conditions(aside)]
    formula = statement.formula
    neighbours = [each for each in statements[place] if not each.is_aside]
    if place and _SAME_SENTENCE.fullmatch(formula.before):
        neighbours += statements[place - 1]
    if _SAME_SENTENCE.fullmatch(formula.after) and formula.tokens[-1].text != ".":
        neighbours += (each for later in statements[place + 1 : place + 2] for each in later)
    for each in neighbours:
        if each.is_condition() and not each.is_aside:
            open_indices = INDEX_LETTERS.difference(*map(free_names, found))
            found += [x for x in _conditions(each) if free_names(x) & open_indices]
    return tuple(found)


def _conditions(statement: Statement) -> Iterator[Node]:
    """A list such as n = 1, 2, ..., N gives its two ends."""
    for relation in statement.relations():
        if not statement.chain.is_list or relation.head != "=":
            yield relation
            continue
        index, first = relation.args
        yield binary(">=", index, first)
        with suppress(Unreadable):
            for last in statement.chain.items[-1:]:
                if (end := readings(last, Usage())[0].tree) != INFINITY:
                    yield binary("<=", index, end)
