"""Each link of a manuscript, with the question to ask about it or the reason to ask none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

from symq.errors import InputError
from symq.io.files import line_error
from symq.manuscripts.context import Context, Offer, Position
from symq.manuscripts.directives import Instruction, read_directive
from symq.manuscripts.notation.definitions import defining, subject_of
from symq.manuscripts.notation.layout import CHECKED, chains_of
from symq.manuscripts.notation.unknowns import IDENTITY, INFINITY, binary, shown, unknowns
from symq.manuscripts.questions import Answer, Fact, Question, Standing, unchecked
from symq.manuscripts.source.document import Directive, Document, Formula, Place
from symq.manuscripts.statements import Side, Statement, entries_of, statements_of
from symq.syntax.tree import Node, name, names_in

MAX_READINGS = 12
UNREAD = "the notation was not understood"
# The text itself may say that a formula is false. These words can only prevent a finding.
_DENIAL = re.compile(
    r"(?i)\b(wrong|incorrect|false|mistake|erroneous|fallac|absurd|nonsens|contradict|impossible|"
    r"not (true|hold|correct|the case|equal|valid)|falsch|faux|widerspruch|неверн|противореч|"
    r"corrected|instead of|should read)"
)
_CLOCK = re.compile(r"\W*(mod|modulo|[ap]\.?m|o.clock)\b")
_EQUATION = re.compile(
    r"(?i)\b(solv|equation|root|satisf|such that|if\b|iff\b|when\b|whenever|suppos|assum|requir|"
    r"condition|need|want|must|setting|equat|gleichung|équation|ecuaci|уравнени|если|услови)"
)

_DEFINING = re.compile(
    r"(?i)\b(let|defin\w*|denot\w*|put|set|write|where|with|call\w*|introduc\w*|assum\w*|"
    r"suppos\w*|consider|sei|soit|пусть|где|обознач\w*|положим)\b"
)
_DERIVING = re.compile(
    r"(?i)\b(hence|thus|therefore|so|then|consequently|finally|gives?|yields?|get|obtain\w*|find|"
    r"follows?|impl(y|ies)|leads?|becomes?|reduces?|deriv\w*|conclude|solving|substituting|have|"
    r"folgt|ergibt|donc|получ\w*|следовательно|отсюда|тогда|имеем)\b"
)

_Comment = tuple[Place, Instruction]


@dataclass
class Link:
    formula: Formula
    position: Position
    left_line: int = 0
    question: Question | None = None
    answer: Answer | None = None
    sources: Sequence[Position | None] = ()  # of the question's facts
    # For b = c in a = b = c, the question a = c. It is asked if a = b is a slip.
    bridge: Question | None = None
    statement: Statement | None = None  # None if the formula could not be read
    comments: Sequence[_Comment] = ()  # all that come before it, whatever their section
    is_skipped: bool = False
    is_required: bool = False  # a comment says that it must be confirmed

    @property
    def place(self) -> Place:
        return self.position.place


def links_of(document: Document, lines: tuple[str, range] | None = None) -> list[Link]:
    """With `lines`, only those links whose right side begins on these lines of this file."""
    formulas = [item for item in document.items if isinstance(item, Formula)]
    statements = statements_of(formulas)
    context = Context(e for found in statements for each in found for e in entries_of(each))
    skipped, instructions = _instructions(document)
    comments: tuple[_Comment, ...] = ()
    links = []

    def is_wanted(place: Place) -> bool:
        return not lines or (place.file == lines[0] and place.line in lines[1])

    for formula, found in zip(formulas, statements, strict=True):
        comments += tuple(instructions.get(id(formula), ()))
        if formula.fault and is_wanted(formula.place):
            position = Position(formula.place, 0, 0, formula.place.line)
            links.append(Link(formula, position, answer=unchecked(UNREAD, formula.fault)))
        for statement in found:
            for index in _checked_links(statement):
                position = statement.position(index)
                if is_wanted(position.place):
                    links.append(link := Link(formula, position, statement.sides[index].line))
                    link.statement, link.comments = statement, comments
                    link.is_skipped = id(formula) in skipped
                    if link.is_skipped:
                        link.answer = Answer("cited", "skipped, as a comment asks")
                    else:
                        _prepare(link, statement, context)
    return links


def _instructions(document: Document) -> tuple[set[int], dict[int, list[_Comment]]]:
    """The formulas to skip, and the comments that come into force at each formula, by its id."""
    skipped: set[int] = set()
    starting: dict[int, list[_Comment]] = {}
    for index, item in enumerate(document.items):
        if not isinstance(item, Directive):
            continue
        try:
            instruction = read_directive(item.text)
        except InputError as error:
            raise line_error(item.place.file, item.place.line, error) from None
        around = document.items[max(index - 20, 0) : index]
        beside = [
            each
            for each in around
            if isinstance(each, Formula)
            and each.place.file == item.place.file
            and item.place.line in [token.line for token in each.tokens[-1:]]
        ]
        following = (x for x in islice(document.items, index, None) if isinstance(x, Formula))
        if instruction.skips:
            stating = (each for each in following if chains_of(each.tokens, each.environment))
            skipped.update(map(id, beside or islice(stating, 1)))
        elif first := next(iter(beside), None) or next(following, None):
            starting.setdefault(id(first), []).append((item.place, instruction))
    return skipped, starting


def _checked_links(statement: Statement) -> Iterator[int]:
    if not statement.is_aside and not statement.is_condition():
        yield from (i for i, sign in enumerate(statement.chain.relations) if sign.text in CHECKED)


def _prepare(link: Link, statement: Statement, context: Context) -> None:
    index = link.position.link
    left, right = statement.sides[index : index + 2]
    sign = statement.chain.relations[index].text
    is_first = index == 0 and not statement.goes_on
    is_result = is_first and sign == "=" and (link.is_required or _is_derived(statement))
    if fault := left.fault or right.fault:
        is_named = is_first and left.readings and subject_of(left.readings[0].tree)
        link.answer = unchecked(UNREAD, fault)
        if is_named and sign in ("=", ":=") and not is_result:
            link.answer = Answer("cited", "a definition, which was not read")
        return
    relations = _relations(sign, left, right)
    reading = str(shown(relations[0]))
    if sign == ":=" or INFINITY in relations[0].args:
        kind = "a definition" if sign == ":=" else "a statement that a value is finite or infinite"
        link.answer = Answer("cited", kind, reading=reading)
        return
    stated, conditions, integers = _in_force(statement, link.comments, link.position)
    bridges: tuple[Node, ...] = ()
    if index and statement.chain.relations[index - 1].text == sign == "=":
        bridges = _relations(sign, statement.sides[index - 1], right)
    offers = _offers((*relations[:3], *bridges[:1]), is_first, link.position, context, stated)
    used = [reading for side in (left, right) for reading in side.readings[:1]]
    if not (has_identity := _has_identity(relations[0])):
        offers = [x for x in offers if x[1] or x[0].definition.head != name(IDENTITY)]
    link.sources = [source for _, source in offers]
    link.question = Question(
        relations,
        tuple(fact for fact, _ in offers),
        conditions,
        integers,
        is_first=is_first,
        is_approximate=sign == r"\approx",
        needs_mend=any(each.is_guess for each in used) or _is_recurrence(statement, relations[0]),
        has_matrices=any(each.has_matrices for each in used) or has_identity,
        excuse=_excuse(statement, index, relations[0]),
        is_result=is_result,
    )
    if bridges:
        link.bridge = replace(link.question, readings=bridges, is_first=False, is_result=False)


def _is_derived(statement: Statement) -> bool:
    """Whether the last telling word before a display is like "hence", and unlike "let"."""
    words = f"{statement.formula.before} {statement.chain.remark}"
    deriving, defining = (
        max((found.start() for found in kind.finditer(words)), default=-1)
        for kind in (_DERIVING, _DEFINING)
    )
    return bool(statement.formula.environment) and deriving > defining


def _offers(
    relations: Sequence[Node], is_first: bool, at: Position, context: Context, stated: list[Offer]
) -> list[Offer]:
    left = relations[0].args[0]
    head = subject_of(left) if is_first and relations[0].head == "=" else None
    if head is None:
        return context.offers(relations, at, stated)

    def is_in_time(offer: Offer) -> bool:
        """A later definition of the left side is no ground for this one."""
        fact, source = offer
        is_late = source.chain > at.chain if source else fact.standing == Standing.CUSTOM
        return not (is_late and fact.definition.concerns(head))

    known = [x for x in (*stated, *context.on(head, at)) if x[0].definition.concerns(head)]
    if not any(map(is_in_time, known)) and all(each.args[0] == left for each in relations):
        return []
    return list(filter(is_in_time, context.offers(relations, at, stated)))


def _has_identity(relation: Node) -> bool:
    """Whether the letter I stands as in I - P, and so is hardly a current or an indicator."""
    sums = (part for part in relation.walk() if part.head in ("+", "-"))
    terms = (term for each in sums for term in each.args)
    is_term = any(name(IDENTITY) in (term, *term.args[1:] * (term.head == "*")) for term in terms)
    return is_term and IDENTITY in unknowns(relation)


def _is_recurrence(statement: Statement, relation: Node) -> bool:
    """Whether the start of the chain, whose first link may be a premise, comes back in a link."""
    start = statement.sides[0].readings[:1]
    is_later = bool(start) and start[0].tree != relation.args[0]
    return is_later and frozenset() < unknowns(start[0].tree) <= unknowns(relation)


def _relations(sign: str, left: Side, right: Side) -> tuple[Node, ...]:
    sign = "=" if sign in (":=", r"\approx") else sign
    pairs = sorted(product(range(len(left.readings)), range(len(right.readings))), key=sum)
    trees = (binary(sign, left.readings[i].tree, right.readings[j].tree) for i, j in pairs)
    return tuple(islice(trees, MAX_READINGS))


def _in_force(
    statement: Statement, comments: Sequence[_Comment], at: Position
) -> tuple[list[Offer], tuple[Node, ...], tuple[str, ...]]:
    stated: dict[Node, Offer] = {}
    conditions: list[Node] = []
    integers: list[str] = []
    for place, instruction in (x for x in comments if x[0].section in (0, at.place.section)):
        for definition in instruction.definitions:
            source = Position(place, 0, 0, place.line)
            stated[definition.head] = Fact(definition, Standing.STATED, True), source
        conditions += instruction.conditions
        integers += instruction.integers
    for aside in statement.asides:
        for relation in aside.relations():
            if aside.chain.is_list:
                integers += [relation.args[0].text] * (relation.args[1].head == "number")
            elif relation.head != "=":
                conditions.append(relation)
            elif case := defining(*relation.args):
                stated[case.head] = Fact(case, Standing.STATED, True), None
    return list(stated.values()), tuple(conditions), tuple(integers)


def _excuse(statement: Statement, index: int, relation: Node) -> str:
    formula, sides = statement.formula, statement.sides[index : index + 2]
    before = re.split(r"[.?!]\s", formula.before.rstrip(" \n.:"))[-1]
    after = re.split(r"[.?!]\s|\n.*\n", formula.after.lstrip(" \n."))[0]
    is_last = index == len(statement.chain.relations) - 1
    if any(side.is_unsure for side in sides):
        return "it is not clear where a side begins or ends"
    if any(side.readings[0].has_words for side in sides):
        return "a word, letter or star in it may be an operator"
    if _DENIAL.search(f"{before} {after}"):
        return "the text may itself call it false"
    if is_last and (statement.chain.has_unit or _CLOCK.match(formula.after)):
        return "a side has a unit"
    is_posed = _EQUATION.search(before) or statement.chain.remark not in ("", ",")
    if index == 0 and not statement.goes_on and is_posed and names_in(relation):
        is_evaluated = relation.args[0].is_call("Sum", "Integral", "Limit", "Derivative")
        return "" if is_evaluated else "the text poses it as an equation or a condition"
    return ""
