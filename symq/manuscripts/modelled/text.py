"""The definitions, ranges and special cases that a text gives to each of its statements."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import permutations, takewhile

from symq.manuscripts.context import CLAUSE_LINES, Position
from symq.manuscripts.modelled.glossary import Meaning
from symq.manuscripts.notation.cleaning import cleaned
from symq.manuscripts.notation.cursor import Unreadable, Usage, spelled
from symq.manuscripts.notation.definitions import defining
from symq.manuscripts.notation.expressions import readings
from symq.manuscripts.notation.layout import EQUALITIES
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, is_unknown
from symq.manuscripts.prose import is_derived, is_where_clause
from symq.manuscripts.source.document import Formula
from symq.manuscripts.statements import Statement, statements_of
from symq.syntax.tree import Node, free_names, name, names_in, substitute

ARGUMENT_LETTERS = frozenset("suvwxyz")
MAX_CASE = 12  # symbols


class Text:
    """Comments tie the `tied` unknowns to a model's law. No equation ties the `rates` to it."""

    def __init__(self, formulas: Sequence[Formula], tied: set[str], rates: set[Node]) -> None:
        statements = [x for found in statements_of(formulas) for x in found]
        self._statements, self._lawful = statements, set(tied)
        self._places = {each.number: place for place, each in enumerate(statements)}
        self._meanings: list[Meaning] = []
        self._renewals: list[tuple[int, Meaning]] = []  # with the chain from which each overrules
        read = [x for each in statements for side in each.sides for x in side.readings]
        for formula in (x for x in formulas if len(x.tokens) <= MAX_CASE):
            with suppress(Unreadable):
                read += readings(cleaned(formula.tokens), Usage())
        self.names = {part for x in read for part in x.tree.walk() if is_unknown(part)}
        first: dict[Node, Meaning] = {}
        for statement in statements:
            for meaning, is_forward in self._defined_by(statement):
                self._meanings.append(meaning)
                old = first.setdefault(_key(meaning), meaning)
                rule = meaning.definition
                if old is meaning and self.has_law(rule.body) and rule.head not in rates:
                    self._lawful.add(rule.head.text)
                elif (
                    old is not meaning
                    and is_forward
                    and (start := self._renewal(old, meaning, statement))
                ):
                    first[_key(meaning)] = meaning
                    self._renewals.append((start, meaning))

    def has_law(self, tree: Node) -> bool:
        return any(is_unknown(part) and part.text in self._lawful for part in tree.walk())

    def defines(self, at: Position) -> bool:
        return any(each.position == at for each in self._meanings)

    def lead(self, statement: Statement) -> str:
        """The words of its sentence before it, across the formulas in that sentence."""
        formulas = {
            id(x.formula): x.formula for x in (*self._run_before(statement)[-3:], statement)
        }
        words = " ".join(x.before for x in formulas.values()).rstrip(" \n.:")
        return re.split(r"[.?!]\s", words)[-1] + f" {statement.chain.remark}"

    def meanings(self, statement: Statement, link: int, sides: Sequence[Node]) -> list[Meaning]:
        """The first equation for a name defines it, and the later ones are claims about it."""
        number, section = statement.number, statement.formula.place.section
        starts = {
            _key(x): x.position.chain for at, x in self._renewals if at <= number and x.position
        }
        own = {side.text for side in sides if is_unknown(side)}
        found = []
        for each in self._meanings:
            at = each.position
            assert at
            if (at.chain, at.link) >= (number, link):
                is_own = each.definition.head.text in own and _key(each) not in starts
                if at.chain == number or is_own or at.place.section != section:
                    continue
            if at.chain >= starts.get(_key(each), 0):
                found.append(each)
        return found

    def ranges(self, statement: Statement) -> list[Node]:
        """The conditions on letters that follow it in its formula."""
        later = self._statements[self._places[statement.number] + 1 :][:12]
        beside = takewhile(lambda x: x.formula is statement.formula and _is_range(x), later)
        return [x for each in beside for x in conditions_of(each)]

    def cases(self, statement: Statement) -> tuple[list[Statement], list[Statement]]:
        """The short statements of the prose next to it, and all those before it."""
        place, formula = self._places[statement.number], statement.formula
        near = self._run_before(statement)
        if spelled(formula.tokens).strip()[-1:] != ".":
            later = (x for x in self._statements[place:] if x.formula is not formula)
            near += takewhile(
                lambda x: not (x.formula.environment or "." in x.formula.before), later
            )
        near = [x for x in near if x.formula.place.block == formula.place.block]
        earlier = (x for x in self._statements[:place] if x.formula is not formula)
        return list(filter(self.is_case, near)), list(filter(self.is_case, earlier))

    def _run_before(self, statement: Statement) -> list[Statement]:
        """The statements of the prose since the last display."""
        earlier = reversed(self._statements[: self._places[statement.number]])
        others = (x for x in earlier if x.formula is not statement.formula)
        return list(takewhile(lambda x: not x.formula.environment, others))[::-1]

    def is_case(self, statement: Statement) -> bool:
        trees = (x.tree for side in statement.sides for x in side.readings[:1])
        is_short = sum(map(len, statement.chain.sides)) <= MAX_CASE
        return is_short and not statement.is_aside and not any(map(self.has_law, trees))

    def _defined_by(self, statement: Statement) -> Iterator[tuple[Meaning, bool]]:
        """Each meaning, and whether the name stands before its value."""
        signs = takewhile(lambda x: x.text in EQUALITIES, statement.chain.relations)
        sides = enumerate(statement.sides[: 1 + len(list(signs))])
        trees = [(i, side.readings[0].tree) for i, side in sides if side.readings]
        if statement.is_aside or statement.chain.is_list:
            return
        for (i, head), (j, body) in permutations(trees, 2):
            # The text sets z = z_1 or rho = 1 for a moment, and defines nothing by that.
            is_case = name("z") in (head, body) or not (head.args or names_in(body))
            is_case |= head.size == body.size == 1 and bool(
                {head.text, body.text} & (ARGUMENT_LETTERS | INDEX_LETTERS)
            )
            if is_unknown(head) and not is_case and (rule := defining(head, body)):
                ranges = self.ranges(statement)
                ranged = {x for each in ranges for x in free_names(each) if name(x) in head.args}
                rule = replace(rule, parameters=rule.parameters.union(filter(str.islower, ranged)))
                stated = tuple(x for x in ranges if free_names(x) & rule.parameters)
                yield Meaning(rule, statement.position(max(i, j) - 1), stated), i < j

    def _renewal(self, old: Meaning, new: Meaning, statement: Statement) -> int | None:
        """The chain from which a second equation for a name is its definition, if it is one.

        The first series of a section defines its function in all that section. A name that rests
        on the rates alone is defined anew by any such equation.
        """
        assert old.position
        section, number = statement.formula.place.section, statement.number
        if old.position.chain == number:
            return None
        if self._is_series(new):
            self._lawful.add(new.definition.head.text)
            if not (self._is_series(old) and old.position.place.section == section):
                return next(
                    x.number for x in self._statements if x.formula.place.section == section
                )
        is_plain = not any(self.has_law(x.definition.body) for x in (old, new))
        is_declared = self._is_series(new) and is_derived(statement.formula.before) is False
        if not (is_plain or is_declared or statement.chain.relations[0].text == ":="):
            return None
        line = statement.formula.place.line - CLAUSE_LINES
        between = (x for x in self._statements if old.position.chain < x.number <= number)
        owner = next(x.number for x in between if x.position(0).last_line >= line or x is statement)
        return owner if is_where_clause(statement) else number

    def _is_series(self, meaning: Meaning) -> bool:
        """Whether it is like G(z) = Sum(p_n z^n), with the law in the terms."""
        rule = meaning.definition
        sums = (x.args for x in rule.body.calls("Sum"))
        return rule.head.text.endswith(")") and any(
            self.has_law(part) and part.head == "apply" and span.args[0].text in free_names(part)
            for term, span in sums
            for part in term.walk()
        )


def _key(meaning: Meaning) -> Node:
    """The same for G(z) and G(s)."""
    rule = meaning.definition
    whole = Node("list", (rule.head, *meaning.conditions))
    return substitute(whole, dict.fromkeys(rule.parameters, name("")))


def _is_range(statement: Statement) -> bool:
    letter = statement.chain.sides[0][:2]
    is_index = len(letter) == 1 and letter[0].text in "ijklmn"
    has_order = all(sign.text not in EQUALITIES for sign in statement.chain.relations)
    return statement.is_aside or is_index or has_order


def conditions_of(statement: Statement) -> list[Node]:
    """Beside a list such as n = 1, 2, ..., N the reader has put its bounds."""
    return [x for x in statement.relations() if x.head != "=" or not statement.chain.is_list]
