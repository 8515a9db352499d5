"""Each link of a manuscript, with the question to ask about it or the reason to ask none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, product

from symq.errors import InputError
from symq.io.files import line_error
from symq.manuscripts import prose
from symq.manuscripts.context import Context, Offer, Position
from symq.manuscripts.directives import Instruction, read_directive
from symq.manuscripts.notation.definitions import Definition, defining, subject_of
from symq.manuscripts.notation.layout import CHECKED, chains_of
from symq.manuscripts.notation.unknowns import IDENTITY, INFINITY, binary, shown, unknowns
from symq.manuscripts.premises import Premises
from symq.manuscripts.questions import Answer, Fact, Question, Standing, unchecked
from symq.manuscripts.rules import Rule
from symq.manuscripts.source.document import PROSE_KEPT, Directive, Document, Formula, Place
from symq.manuscripts.statements import CONDITION_SIZE, Side, Statement, entries_of, statements_of
from symq.syntax.tree import Node, name, names_in

MAX_READINGS = 12
UNREAD = "the notation was not understood"
SKIPPED = Answer("cited", "skipped, as a comment asks")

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
    premises: Premises | None = None  # set if it may follow from earlier equations

    @property
    def place(self) -> Place:
        return self.position.place

    def with_equations(self) -> "Link | None":
        """The link with the question whether it follows from the equations before it."""
        if not self.question or not self.premises:
            return None
        offers = self.premises.before(self.question.readings[0], self.position)
        if not offers and not self.question.readings[0].has_call("Piecewise"):
            return None
        own = zip(self.question.facts, self.sources, strict=True)
        offers = [*(offer for offer in own if _serves_inference(offer[0])), *offers]
        question = replace(
            self.question,
            facts=tuple(fact for fact, _ in offers),
            conditions=(*self.question.conditions, *self.premises.cases(self.position)),
            is_inference=True,
        )
        return replace(self, question=question, sources=[source for _, source in offers])


def _serves_inference(fact: Fact) -> bool:
    """Comments, customs and laws do. The text's plain definitions are among its equations."""
    is_law = type(fact.definition) is not Definition and fact.standing <= Standing.CURRENT
    return is_law or fact.standing in (Standing.STATED, Standing.CUSTOM)


def links_of(document: Document, lines: tuple[str, range] | None = None) -> list[Link]:
    """With `lines`, only those links whose right side begins on these lines of this file."""
    formulas = [item for item in document.items if isinstance(item, Formula)]
    statements = statements_of(formulas)
    context = Context(e for found in statements for each in found for e in entries_of(each))
    premises = Premises(statements)
    stating = {id(x) for x, found in zip(formulas, statements, strict=True) if _states(x, found)}
    skipped, required, instructions = _instructions(document, stating)
    comments: tuple[_Comment, ...] = ()
    links = []
    lead = ""  # the words since the last display

    def is_wanted(place: Place) -> bool:
        return not lines or (place.file == lines[0] and place.line in lines[1])

    for formula, found in zip(formulas, statements, strict=True):
        comments += tuple(instructions.get(id(formula), ()))
        lead = f"{lead} {formula.before}"[-PROSE_KEPT:]
        is_skipped, is_required = id(formula) in skipped, id(formula) in required
        own = [(each, index) for each in found for index in _checked_links(each)]
        if (formula.fault or (is_required and not own)) and is_wanted(formula.place):
            position = Position(formula.place, 0, 0, formula.place.line)
            answer = SKIPPED if is_skipped else _passed_over(formula)
            links.append(Link(formula, position, answer=answer, is_required=is_required))
        for statement, index in own:
            position = statement.position(index)
            if is_wanted(position.place):
                links.append(link := Link(formula, position, statement.sides[index].line))
                link.statement, link.comments = statement, comments
                link.is_skipped = is_skipped
                link.is_required = is_required and not _only_names(statement, index, premises)
                if is_skipped:
                    link.answer = SKIPPED
                else:
                    _prepare(link, statement, context, premises, lead)
        lead = "" if formula.environment else lead
    return links


def _passed_over(formula: Formula) -> Answer:
    fault = formula.fault or "a formula with no relation that symq checks"
    return replace(unchecked(UNREAD, fault), warning=f"a formula was passed over: {fault}")


def _states(formula: Formula, found: Sequence[Statement]) -> bool:
    return bool(formula.environment or formula.fault) or any(
        True for each in found for _ in _checked_links(each)
    )


def _only_names(statement: Statement, index: int, premises: Premises) -> bool:
    """Whether it is the L = a of L = a = b or of a clause, and no earlier equation has L."""
    is_lesser = len(statement.sides) > 2 or prose.is_where_clause(statement)
    return index == 0 and is_lesser and premises.is_new(statement)


def _instructions(
    document: Document, stating: set[int]
) -> tuple[set[int], set[int], dict[int, list[_Comment]]]:
    """The formulas to skip, those to confirm, and the comments that come into force at each.

    Formulas go by their ids. `stating` has those that may be a result, as n > 0 is not.
    """
    skipped: set[int] = set()
    required: set[int] = set()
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
            related = (each for each in following if chains_of(each.tokens, each.environment))
            skipped.update(map(id, beside or islice(related, 1)))
        elif instruction.is_result:
            marked = (x for x in chain(reversed(beside), following) if id(x) in stating)
            if (result := next(marked, None)) is None:
                fault = InputError("no formula follows 'symq: result'")
                raise line_error(item.place.file, item.place.line, fault)
            required.add(id(result))
        elif first := next(iter(beside), None) or next(following, None):
            starting.setdefault(id(first), []).append((item.place, instruction))
    return skipped, required, starting


def _checked_links(statement: Statement) -> Iterator[int]:
    if not statement.is_aside and not statement.is_condition():
        yield from (i for i, sign in enumerate(statement.chain.relations) if sign.text in CHECKED)


def _prepare(
    link: Link, statement: Statement, context: Context, premises: Premises, lead: str
) -> None:
    index = link.position.link
    left, right = statement.sides[index : index + 2]
    sign = statement.chain.relations[index].text
    is_first = index == 0 and not statement.goes_on
    is_result = is_first and sign == "=" and _is_result(link, statement, premises, lead)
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
    conditions += (x for x in premises.ranges.get(statement.number, ()) if x.head != "=")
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
        tuple(map(premises.with_range, offers)),
        tuple(dict.fromkeys(conditions)),
        integers,
        is_first=is_first,
        is_approximate=sign == r"\approx",
        needs_mend=any(each.is_guess for each in used) or _is_recurrence(statement, relations[0]),
        has_matrices=any(each.has_matrices for each in used) or has_identity,
        excuse=_excuse(statement, index, relations[0]),
        is_result=is_result,
        is_required=link.is_required,
        names_a_unit=prose.names_a_unit(statement.formula),
        onward=None if is_first else _onward(statement, index),
    )
    is_known = not premises.is_new(statement) and relations[0].size > CONDITION_SIZE
    is_worth = is_result or not is_first or is_known
    if sign == "=" and is_worth and not link.question.has_matrices:
        link.premises = premises
    if bridges:
        link.bridge = replace(link.question, readings=bridges, is_first=False, is_result=False)


def _is_result(link: Link, statement: Statement, premises: Premises, lead: str) -> bool:
    """A display is a result if the words before it say so, or else if its name is not new."""
    if link.is_required or not statement.formula.environment:
        return link.is_required
    if _only_names(statement, 0, premises):
        return False
    said = prose.is_derived(f"{lead} {statement.chain.remark}")
    is_named = any(subject_of(each.tree) for each in statement.sides[0].readings[:1])
    return is_named and not premises.is_new(statement) if said is None else said


def _onward(statement: Statement, index: int) -> Node | None:
    signs, sides = statement.chain.relations[index + 1 :], statement.sides[index + 1 :]
    return next(iter(_relations("=", *sides[:2])), None) if signs and signs[0].text == "=" else None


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
) -> tuple[list[Offer], list[Node], tuple[str, ...]]:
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
            elif relation.head == "=" and (case := defining(*relation.args)):
                stated[case.head] = Fact(case, Standing.STATED, True), None
    return list(stated.values()), conditions, tuple(integers)


def _excuse(statement: Statement, index: int, relation: Node) -> Rule | None:
    formula, sides = statement.formula, statement.sides[index : index + 2]
    is_last = index == len(statement.chain.relations) - 1
    if any(side.is_unsure for side in sides):
        return Rule.UNCLEAR_SIDE
    if any(side.readings[0].has_words for side in sides):
        return Rule.OPERATOR
    if prose.is_denied(formula):
        return Rule.DENIED
    if is_last and (statement.chain.has_unit or prose.is_on_a_clock(formula)):
        return Rule.UNITS
    if index == 0 and not statement.goes_on and prose.is_posed(statement) and names_in(relation):
        is_evaluated = relation.args[0].is_call("Sum", "Integral", "Limit", "Derivative")
        return None if is_evaluated else Rule.POSED
    return None
