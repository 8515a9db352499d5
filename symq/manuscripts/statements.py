"""The chains of a manuscript with their sides read, and the definitions that they make."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise, product

from symq.manuscripts.context import Entry, Position
from symq.manuscripts.notation.cleaning import cleaned
from symq.manuscripts.notation.cursor import Unreadable, Usage, spelled
from symq.manuscripts.notation.customs import as_law
from symq.manuscripts.notation.definitions import defining, solutions, subject_of
from symq.manuscripts.notation.expressions import Reading, readings
from symq.manuscripts.notation.laws import laws_in
from symq.manuscripts.notation.layout import EQUALITIES, Chain, chains_of
from symq.manuscripts.notation.names import letters_in
from symq.manuscripts.notation.orders import claim_of
from symq.manuscripts.notation.unknowns import INDEX_LETTERS, INFINITY, binary, unknowns
from symq.manuscripts.notation.usage import usage_in
from symq.manuscripts.source.document import Formula
from symq.syntax.tree import RELATIONS, Node

SOLVABLE_SIZE = 25  # of an equation that is solved for each of its unknowns
CONDITION_SIZE = 7
_WHOLES = {**dict.fromkeys("Oo", "an order of growth"), "Matrix": "a written matrix"}
_CASE_WORDS = {"if", "for", "when", "at", "si", "pour", "para", "falls", "für", "при", "если"}
_CONJUNCTIONS = {"and", "so", "then", "we", "is", "und", "et", "y", "e", "и"}


@dataclass(frozen=True)
class Side:
    line: int
    readings: Sequence[Reading] = ()
    fault: str = ""  # what could not be read
    is_unsure: bool = False
    wholes: Sequence[Reading] = ()  # in place of `readings`, if it has O, o or a written matrix


@dataclass
class Statement:
    """A chain that has been read."""

    formula: Formula
    chain: Chain
    number: int
    sides: list[Side]
    goes_on: bool = False  # its first side is the last of the display before
    asides: list["Statement"] = field(default_factory=list)  # the conditions beside it
    is_aside: bool = False
    claims: dict[int, tuple[Node, ...]] = field(default_factory=dict)  # by link; see `claims.py`

    def position(self, link: int) -> Position:
        place = replace(self.formula.place, line=self.sides[link + 1].line)
        return Position(place, self.number, link, last_line=self.formula.tokens[-1].line)

    def relations(self) -> Iterator[Node]:
        """Each link that is a comparison, in its most usual reading."""
        for sign, (left, right) in zip(self.chain.relations, pairwise(self.sides), strict=True):
            if left.readings and right.readings and sign.text in RELATIONS:
                yield binary(sign.text, left.readings[0].tree, right.readings[0].tree)

    def is_condition(self) -> bool:
        """Whether it only says where a variable lies, as 0 < rho < 1 and n = 0, 1, 2 do."""
        if self.chain.is_list and len(self.sides) == 2 and len(self.chain.sides[0]) == 1:
            return True
        trees = [side.readings[0].tree for side in self.sides if side.readings]
        is_small = all(tree.size <= CONDITION_SIZE for tree in trees)
        inner = (tree.args[0] if tree.is_call("Abs") else tree for tree in trees)
        has_bare = any(subject_of(tree) or tree == INFINITY for tree in inner)
        is_order = all(sign.text not in EQUALITIES for sign in self.chain.relations)
        return is_small and has_bare and is_order and len(trees) == len(self.sides)


def statements_of(formulas: Sequence[Formula]) -> list[list[Statement]]:
    """The statements of each formula."""
    chains = [[] if f.fault else chains_of(f.tokens, f.environment) for f in formulas]
    in_prose = [
        cleaned(f.tokens) for f in formulas if f.before.strip() and not (f.environment or f.fault)
    ]
    usage = usage_in([chain for each in chains for chain in each], in_prose)
    result: list[list[Statement]] = []
    count = 0
    last: Statement | None = None
    for formula, found in zip(formulas, chains, strict=True):
        statements: list[Statement] = []
        for chain in found:
            plain = frozenset().union(*(letters_in(side)[1] for side in chain.sides))
            sides = list(_sides(chain, replace(usage, plain=plain)))
            statement = Statement(formula, chain, count := count + 1, sides)
            if last and not chain.sides[0] and not statements and _goes_on(formula, last.formula):
                statement.goes_on, sides[0] = True, last.sides[-1]
            statements.append(statement)
        _attach_asides(statements)
        main = [each for each in statements if not each.is_aside]
        last = main[-1] if main else None if formula.environment else last
        result.append(statements)
    for place, statements in enumerate(result):
        near = [
            x
            for x in (*result[max(place - 1, 0)], *result[min(place + 1, len(result) - 1)])
            if not x.formula.environment
        ]
        for statement in statements:
            _add_claims(statement, [x for x in (*statements, *near) if x is not statement])
    return result


def _goes_on(formula: Formula, earlier: Formula) -> bool:
    return (
        not formula.before.strip()
        and formula.place.block == earlier.place.block
        and (earlier.after == formula.before)
    )


def _sides(chain: Chain, usage: Usage) -> Iterator[Side]:
    for index, tokens in enumerate(chain.sides):
        sign = chain.relations[max(index - 1, 0)]
        before = chain.sides[index - 1] if index else []
        ends_line = bool(before) and before[-1].line == sign.line  # the sign does, if anything
        line = tokens[0].line if tokens and (ends_line or not index) else sign.line
        try:
            if not tokens:
                raise Unreadable("a relation with nothing on one side")
            found = readings(tokens, usage)
            side = Side(line, found, is_unsure=index in chain.unsure or bool(found[0].doubt))
            if whole := next(found[0].tree.calls(*_WHOLES), None):
                side = replace(side, readings=(), fault=_WHOLES[whole.text], wholes=found)
            yield side
        except Unreadable as fault:
            yield Side(line, fault=str(fault))


def _add_claims(statement: Statement, neighbours: Sequence[Statement]) -> None:
    chain = statement.chain
    for link, (left, right) in enumerate(pairwise(statement.sides)):
        sign = chain.relations[link]
        is_whole = sign.text == "=" and (left.wholes or right.wholes)
        if not (is_whole or sign.text in (r"\sim", r"\to")) or left.is_unsure or right.is_unsure:
            continue
        pairs = product(left.readings or left.wholes, right.readings or right.wholes)
        approaches = [x.chain for x in neighbours]
        found = (claim_of(sign.text, a.tree, b.tree, approaches) for a, b in islice(pairs, 3))
        if claims := tuple(filter(None, found)):
            statement.claims[link] = claims
            # To all that does not know of claims, f ~ g is an approximation.
            chain.relations[link] = sign if is_whole else sign._replace(text=r"\approx")


def _attach_asides(statements: Sequence[Statement]) -> None:
    """A short relation after a longer one, in its row, is a condition on it."""
    main: Statement | None = None
    for each in statements:
        chain = each.chain
        is_index = (
            bool(main and main.chain.row == chain.row) and spelled(chain.sides[0]) in INDEX_LETTERS
        )
        is_index &= bool(
            main and sum(map(len, main.chain.sides)) > CONDITION_SIZE and main.chain.sides[0][1:]
        )
        is_case = (
            (is_index or chain.remark.split(" ")[-1].lower() in _CASE_WORDS)
            and len(each.sides) == 2
            and sum(map(len, chain.sides)) <= CONDITION_SIZE
        )
        if main and (each.is_condition() or is_case) and not main.is_condition():
            each.is_aside = True
            main.asides.append(each)
        else:
            main = each


def entries_of(statement: Statement) -> Iterator[Entry]:
    """Each unknown that is a whole side equals the sides that only equalities part it from."""
    chain, sides = statement.chain, statement.sides
    if chain.is_list or (statement.is_aside and chain.relations[0].text != r"\sim"):
        return
    is_clause = not statement.formula.environment or bool(chain.remark) or chain.column > 0
    is_clause |= statement.formula.before.strip().lower() in ("where", "with", "где", "où")
    follows = re.match(r"\s*(/|[^\W\d]+)", statement.formula.after) if chain.sides[-1] else None
    has_unit = chain.has_unit or bool(
        follows and follows[1] not in _CONJUNCTIONS and chain.sides[-1][-1].text.isdecimal()
    )
    for index, side in enumerate(sides):
        for head in (reading.tree for reading in side.readings[:1]):
            for other in _equal_sides(statement, index):
                position = statement.position(other - 1 if other > index else index - 1)
                for reading in sides[other].readings[: 1 if sides[other].is_unsure else 2]:
                    if definition := defining(head, reading.tree):
                        is_backwards = other < index and bool(subject_of(reading.tree))
                        yield Entry(as_law(definition), position, is_backwards, is_clause, has_unit)
    for link, sign in enumerate(chain.relations):
        left, right = sides[link].readings, sides[link + 1].readings
        if sign.text == r"\sim" and left and right and not sides[link].is_unsure:
            for rank, law in enumerate(laws_in(left[0].tree, chain.sides[link + 1])):
                yield Entry(law, statement.position(link), False, is_clause, is_unusual=rank > 0)
        if sign.text in EQUALITIES and left and right:
            equation = binary("=", left[0].tree, right[0].tree)
            is_small = equation.size <= SOLVABLE_SIZE
            if is_small and unknowns(equation.args[0]) != unknowns(equation.args[1]):
                for definition in solutions(equation):
                    if definition.head not in equation.args:
                        yield Entry(definition, statement.position(link), True, is_clause)


def _equal_sides(statement: Statement, index: int) -> list[int]:
    """The nearest and the farthest, the farthest last."""
    signs = [sign.text in EQUALITIES for sign in statement.chain.relations]
    low = high = index
    while low > 0 and signs[low - 1]:
        low -= 1
    while high < len(signs) and signs[high]:
        high += 1
    others = [each for each in range(low, high + 1) if each != index]
    readable = [each for each in others if statement.sides[each].readings]
    return list(dict.fromkeys([*readable[:1], *readable[-2:]]))
