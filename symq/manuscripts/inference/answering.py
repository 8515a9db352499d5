"""The answer to whether a link follows from the equations before it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from symq import clock
from symq.manuscripts.inference.elimination import NoValue
from symq.manuscripts.inference.equations import Equation, equation_of
from symq.manuscripts.inference.following import Confirmation, Inference, Miss
from symq.manuscripts.inquiry.grounding import Grounded
from symq.manuscripts.inquiry.mends import Mend, edits_of
from symq.manuscripts.inquiry.proofs import confirmed
from symq.manuscripts.inquiry.survey import Sampler
from symq.manuscripts.inquiry.versions import Version
from symq.manuscripts.notation.customs import theorems_on
from symq.manuscripts.notation.definitions import Definition, subject_of
from symq.manuscripts.notation.unknowns import (
    AVERAGES,
    INDEX_LETTERS,
    ZERO,
    binary,
    is_unknown,
    normalized,
    shown,
)
from symq.manuscripts.premises import is_plain
from symq.manuscripts.questions import (
    OUT_OF_RANGE,
    UNCONFIRMED,
    Answer,
    Question,
    Standing,
    unchecked,
)
from symq.manuscripts.rules import Rule
from symq.proof.trusted.pointwise.numbers import Undecided
from symq.syntax.tidying import tidied
from symq.syntax.tree import Node, applied_names

SEARCH_SECONDS, EDIT_SECONDS, SURVEY_SECONDS = 1.5, 1.5, 0.4
SEARCHED_READINGS = 2
LEAST_SIZE = 7  # of a link that a change of sign or number would hardly make follow by chance
TELLING_SIZE = 9  # likewise for any one edit
MOST_LEFT_OUT = 6  # of the parts of a tree, by one edit
MAX_CONFIRMED_EDITS = 3
NEAR_MISS = "it does not follow from the equations before it, but would after one edit"
CONFLICT = "the recurrence contradicts the closed form just before it"
_RANKS = {Standing.STATED: 0, Standing.EQUATION: 1, Standing.CUSTOM: 2}


def inferred(question: Question, seconds: float, report: Callable[[Answer], None]) -> Answer:
    """`seconds` is the time for the proof. `report` gets the best answer so far."""
    is_premise = question.is_first and not question.is_result  # most likely, so it gets less time
    deadline, misses = clock.now() + SEARCH_SECONDS / (5 if is_premise else 1), []
    with suppress(Undecided, NoValue):
        for written in question.readings[:SEARCHED_READINGS]:
            inference = Inference(list(_equations(question, written)), deadline)
            found = inference.outcome(target := equation_of(written, question.conditions))
            if isinstance(found, Miss):
                found = inference.as_solution(target) or found
            if isinstance(found, Miss):
                misses.append((inference, found))
            elif not _is_setting(question, written, found):
                return _confirmed(question, written, found, seconds, report)
            else:
                return unchecked(UNCONFIRMED)
        (inference, miss), written = misses[0], question.readings[0]
        reading = str(shown(written))
        plain = replace(
            unchecked(OUT_OF_RANGE if miss.is_partial else UNCONFIRMED), reading=reading
        )
        report(plain)
        is_excused = question.excuse not in (None, Rule.POSED) or _is_stated(question, written)
        if written.size < LEAST_SIZE or is_excused or is_premise:
            return plain
        return _near_miss(question, inference, miss, plain) or _conflict(question, miss, plain)
    return unchecked(UNCONFIRMED)


def _equations(question: Question, written: Node) -> Iterator[Equation]:
    """Never the link itself, unless a comment asks that it agree with what came before."""
    facts = sorted(enumerate(question.facts), key=lambda x: _RANKS.get(x[1].standing, 0))
    trees, defined = [written], set[Node]()
    for place, fact in facts:
        definition = fact.definition
        is_same = {definition.head, definition.body} == set(written.args)
        is_taken = definition.head.text in INDEX_LETTERS or definition.head in defined
        is_idle = fact.standing == Standing.CUSTOM and is_taken  # the text has its own i, or rho
        defined.add(definition.head)
        if fact.standing in _RANKS and not is_idle and (question.is_required or not is_same):
            trees.append(relation := binary("=", definition.head, definition.body))
            yield equation_of(relation, fact.conditions, place)
    # The variance and the laws speak of all averages of a form, so they are put to those at hand.
    laws = [(place, x.definition) for place, x in facts if type(x.definition) is not Definition]
    for average in dict.fromkeys(x for tree in trees for x in tree.walk() if x.applies(*AVERAGES)):
        for place, law in (*((-1, each) for each in theorems_on(average)), *laws):
            if (value := law.applied_to(average)) != average:
                yield equation_of(binary("=", average, value), (), place)


def _is_stated(question: Question, relation: Node) -> bool:
    return any({x.definition.head, x.definition.body} == {*relation.args} for x in question.facts)


def _is_setting(question: Question, written: Node, found: Confirmation) -> bool:
    """Whether a value is only handed from name to name."""
    used = (question.facts[place].definition for place in found.places)
    sides = (*written.args, *(side for each in used for side in (each.head, each.body)))
    return all(map(is_plain, sides)) and not question.is_required


def _confirmed(
    question: Question,
    written: Node,
    found: Confirmation,
    seconds: float,
    report: Callable[[Answer], None],
) -> Answer:
    values = (f"{x} = {', '.join(map(str, sorted(found.indices[x])))}" for x in found.indices)
    tested = f", for {' and '.join(sorted(values))}" if found.indices else ""
    evidence = f"it held at {found.points} points that meet the equations it rests on{tested}"
    reading, places = str(shown(written)), tuple(sorted(found.places))
    supported = Answer("supported", evidence, reading=reading, facts=places)
    if not seconds or found.identity is None:
        return supported
    report(supported)
    link = Grounded(tidied(found.identity))
    sampler = Sampler(question.conditions, frozenset(), clock.now() + SURVEY_SECONDS)
    if not (survey := sampler.survey(link)).holding or survey.failing:
        return supported
    proof = confirmed(link, survey, sampler, seconds, lambda _: None)
    if proof.verdict != "proved":
        return supported
    evidence = f"with its equations solved and put in, {proof.evidence}"
    return replace(supported, verdict="proved", evidence=evidence)


def _near_miss(
    question: Question, inference: Inference, miss: Miss, plain: Answer
) -> Answer | None:
    """It would follow from equations close by after one edit."""
    tries, inference.deadline = 0, clock.now() + EDIT_SECONDS + SEARCH_SECONDS
    for mend in _mends(question):
        mended = equation_of(mend.version.written, question.conditions)
        with suppress(NoValue, Undecided):
            if not miss.admits(mended):
                continue
            found = inference.outcome(mended)
            if isinstance(found, Confirmation) and _are_telling(question, found.places):
                places, warning = tuple(sorted(found.places)), f"{NEAR_MISS}: {mend}"
                return replace(plain, facts=places, mend=str(mend), warning=warning)
            if (tries := tries + 1) >= MAX_CONFIRMED_EDITS:
                break
    return None


def _mends(question: Question) -> Iterator[Mend]:
    """The edits that a slip of the pen explains better than a change of subject does."""
    written = question.readings[0]
    is_balance = question.is_first and not subject_of(written.args[0])
    keep_names = is_balance or written.size < TELLING_SIZE
    for side, tree, old, new in edits_of(written, keep_names, (1, 0), clock.now() + EDIT_SECONDS):
        sides = (written.args[0], tree) if side else (tree, written.args[1])
        edited = normalized(written.with_args(*sides))
        lost = {x for x in written.walk() if is_unknown(x)}.difference(edited.walk())
        if is_balance and lost:
            continue  # one balance equation differs from the next by an index
        if any(each.head == "apply" for each in lost):
            continue  # the words may give it a value, such as 0 or 1
        if old.size > new.size + MOST_LEFT_OUT or (ZERO in new.args and ZERO not in old.args):
            continue
        if tree == written.args[0] or (side and written.args[0] in (new, *new.args)):
            continue
        if not _is_stated(question, edited):  # or it is a like formula of another model
            yield Mend(Version(edited, edited), side, old, new)


def _conflict(question: Question, miss: Miss, plain: Answer) -> Answer:
    """A recurrence that the closed form just before it does not meet."""
    left, right = question.readings[0].args
    if left.head == "apply" and left.text in applied_names(right):
        places = tuple(miss.contradicted() - {-1})
        if len(places) == 1 and (fact := question.facts[places[0]]).is_close:
            is_form = fact.definition.head == left and not fact.definition.body.applications()
            return replace(plain, facts=places, warning=CONFLICT) if is_form else plain
    return plain


def _are_telling(question: Question, places: frozenset[int]) -> bool:
    """Whether one fact is close by, and none is a custom or a far equation of another example.

    Nor may the link be just a second formula for its left side, which is often another case's.
    """
    used = [question.facts[place] for place in places]
    own = [x.definition.body for x in used if x.definition.head == question.readings[0].args[0]]
    is_second = len(own) == len(used) or any(not body.args for body in own)
    is_sure = all(x.standing <= Standing.THEOREM or x.is_in_scope for x in used)
    return any(fact.is_close for fact in used) and is_sure and not is_second
