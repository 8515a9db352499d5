"""Test one link against the model, in general and in the cases that the text names."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product

from symq.manuscripts.context import CLOSE_LINES
from symq.manuscripts.links import MAX_READINGS, Link
from symq.manuscripts.modelled.glossary import OF_TEXT, Glossary, Meaning, NoValue, model_meanings
from symq.manuscripts.modelled.text import ARGUMENT_LETTERS, Text, conditions_of
from symq.manuscripts.modelled.trial import RATES, Outcome, Test, outcome
from symq.manuscripts.notation.definitions import Definition
from symq.manuscripts.notation.numerals import is_decimal, last_place
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, INFINITY, binary
from symq.manuscripts.statements import Statement
from symq.proof.claims.model import Model
from symq.proof.refute.points.region import holds
from symq.proof.run.cache import Cache
from symq.proof.run.worker import Reply
from symq.syntax.tree import Node, call, free_names, names_in, number, outer_args

Swap = Mapping[Meaning, Node]  # another body for a definition


@dataclass(frozen=True)
class Setting:
    """What the comments in force say."""

    model: Model
    ties: Sequence[Meaning]
    definitions: Sequence[Definition]
    conditions: Sequence[Node]
    unnamed: Sequence[Node]  # the file's value for each rate that the text never names


@dataclass(frozen=True)
class Attempt:
    written: Node
    cases: tuple[Node, ...]  # as written
    test: Test
    outcome: Outcome
    is_far: bool = False  # the text names a case so far away that it may not be meant here


class Examination:
    """With `left`, that side of the chain stands for the link's own left side."""

    def __init__(
        self, link: Link, setting: Setting, text: Text, cache: Cache, left: int | None = None
    ) -> None:
        assert link.statement
        self.link, self.statement, self.setting = link, link.statement, setting
        self.text, self.cache, index = text, cache, link.position.link
        self.sides = [self.statement.sides[x] for x in (index if left is None else left, index + 1)]
        pairs = islice(product(*(side.readings for side in self.sides)), MAX_READINGS)
        sign = self.statement.chain.relations[index].text
        sign = "=" if sign in (":=", r"\approx") else sign
        self.readings = [binary(sign, a.tree, b.tree) for a, b in pairs]
        self.has_law = text.has_law(self.readings[0])
        trees = (x.tree for side in self.statement.sides for x in side.readings[:1])
        self.is_tied = self.has_law or (index > 0 and any(map(text.has_law, trees)))
        self.used: dict[Meaning, None] = {}  # the definitions of the text that its readings need
        self._ranges = text.ranges(self.statement)
        rates, abbreviations = model_meanings(setting.model)
        own = [*text.meanings(self.statement, index, self.readings[0].args), *abbreviations]
        # Where a name has a value anyway, "assume rho = 1" is a condition on the rates.
        given, valued = ({x.definition.head for x in kind} for kind in (rates, own))
        stated, self._assumed = [], list(setting.conditions)
        for each in setting.definitions:
            if each.head in given or (each.head in valued and not names_in(each.body)):
                self._assumed.append(binary("=", each.head, each.body))
            else:
                stated.append(Meaning(each))
        self._meanings = [*setting.ties, *rates, *stated, *own]
        self.indices, self.arguments = self._variables()

    def _variables(self) -> tuple[frozenset[str], frozenset[str]]:
        """The letters that stand for any index, and those for any argument of a transform."""
        parts = [
            y for side in self.statement.sides for x in side.readings[:1] for y in x.tree.walk()
        ]
        places = [x for part in parts if part.head == "apply" for x in part.args]
        places += (x for part in parts if part.is_call("Sum", "Product") for x in outer_args(part))
        placed, ranged = _names(places), _names(self._ranges)
        ties = [x.definition for x in self.setting.ties]
        counting = INDEX_LETTERS.union(
            *(x.parameters & _names(list(x.body.calls("Indicator"))) for x in ties)
        )
        arguments = ARGUMENT_LETTERS.union(*(x.parameters for x in ties)) - counting
        indices = (counting & (placed | ranged)) | (placed & ranged - arguments)
        given = {x.definition.head.text for x in self._meanings if not x.position}
        defined = {x.definition.head.text for x in self._meanings} - counting
        indices = frozenset(filter(str.islower, indices - given - defined))
        return indices, arguments & (placed | {"z"}) - defined

    def glossary(self, swap: Swap | None = None) -> Glossary:
        meanings = [
            replace(x, definition=replace(x.definition, body=swap[x])) if swap and x in swap else x
            for x in self._meanings
        ]
        return Glossary(meanings, self.indices | self.arguments)

    def test(self, written: Node, cases: Sequence[Node] = (), swap: Swap | None = None) -> Test:
        """Raises NoValue. A condition on a name without a value is left out."""
        glossary = self.glossary(swap)
        relation = glossary.resolved(written)
        conditions = list(self.setting.unnamed)
        for each in (*self._ranges, *self._assumed, *cases):
            with suppress(NoValue):
                condition = glossary.resolved(each)
                if not self.setting.model.is_in(condition) and len(set(condition.args)) > 1:
                    conditions.append(condition)
        if written in self.readings and not swap:
            self.used |= dict.fromkeys(x for x in glossary.used if x.position)
        # A rounded number says something only of one example.
        is_example = not free_names(relation) or any(x.head == "=" for x in conditions)
        places = [last_place(x) for x in written.args if is_decimal(x)]
        if places and is_example and written.head == "=":
            relation = binary("<", call("Abs", binary("-", *relation.args)), number(max(places)))
        indices = _names([relation, *conditions]).intersection(x + OF_TEXT for x in self.indices)
        count = RATES if written.head == "=" else 3 * RATES
        return Test(self.setting.model, relation, tuple(conditions), indices, count)

    def outcome(self, test: Test) -> Outcome:
        found = self.cache.answer(test, 0, lambda: Reply(outcome(test), is_final=True))
        assert isinstance(found, Outcome)
        return found

    @cached_property
    def attempts(self) -> list[Attempt]:
        """The best comes first. Raises NoValue if no reading has a value."""
        found, missing = [], []
        for written in self.readings:
            try:
                test = self.test(written)
            except NoValue as error:
                missing.append(error)
                continue
            found.append(Attempt(written, (), test, self.outcome(test)))
            if found[-1].outcome.is_clean:
                return found[-1:]
        if not found:
            raise missing[0]
        cases = self._cases(found[0].outcome) if found[0].outcome.failed else {}
        for each, general in product(cases, found[:2]):
            test = self.test(general.written, each)
            # One set of rates is enough to see that a case does not help.
            result = self.outcome(replace(test, count=1))
            if result.held and result.verdict != "refuted":
                result = self.outcome(test)
            found.append(Attempt(general.written, each, test, result, cases[each]))
            if result.is_clean:
                return [found[-1], found[0]]
        return sorted(found, key=lambda x: (x.outcome.verdict != "supported", not x.outcome.held))

    def _cases(self, failure: Outcome) -> dict[tuple[Node, ...], bool]:
        """Those next to the link, with the latest on each other name, and whether they are far."""
        near, earlier = self.text.cases(self.statement)
        at = self.link.place
        close = [x for x in earlier if x.formula.place.block == at.block]
        close = [x for x in close if at.line - x.formula.place.line <= CLOSE_LINES]
        headed = [x for x in earlier if x.formula.place.block == at.block][:4]
        found: dict[tuple[Node, ...], bool] = {}
        for more in ([], close, headed, *([x] for x in close[::-1][:3]), earlier):
            cases = [y for x in (*more, *near) for y in self._bearing(x, x in near, failure)]
            latest = {(x.head == "=", x.args[0]): x for x in cases}
            found.setdefault(tuple(latest.values()), more is earlier)
        return {cases: is_far for cases, is_far in found.items() if cases}

    def _bearing(self, statement: Statement, is_near: bool, failure: Outcome) -> Iterator[Node]:
        """The conditions of a statement that may keep the link from failing."""
        for case in conditions_of(statement):
            with suppress(NoValue):
                value = self.glossary().resolved(case)
                if any(OF_TEXT in x for x in free_names(value)):
                    is_kept = is_near and not (
                        case.head == "=" and _names([case]) & _names(self._ranges)
                    )
                elif case.head == "=":
                    is_kept = any(x.head == "name" or not free_names(x) for x in value.args)
                else:
                    is_kept = not all(
                        holds(value, dict(x)) for x in failure.failed[:1] + failure.failed[-1:]
                    )
                if is_kept and INFINITY not in value.args and len(set(value.args)) > 1:
                    yield case


def _names(trees: Sequence[Node]) -> frozenset[str]:
    return frozenset().union(*map(free_names, trees))
