"""The reasons why a link that fails in the model may be no slip."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from symq.manuscripts import prose
from symq.manuscripts.modelled.examining import Attempt, Examination
from symq.manuscripts.modelled.glossary import OF_TEXT, NoValue
from symq.manuscripts.notation.numerals import is_decimal
from symq.manuscripts.notation.unknowns import INFINITY, ZERO, binary
from symq.manuscripts.statements import Statement
from symq.syntax.tree import free_names, name, number

_LIMITS = (r"\to", r"\gg", r"\ll", r"\uparrow", r"\downarrow")
_OTHER_QUEUE = re.compile(
    r"(?i)\b(special case|particular case|classical|ordinary|approximat\w*|asymptotic\w*|heavy|"
    r"light[ -]traffic|naive\w*|conjectur\w*|embedded|epochs?|transient)\b"
)
_SIMPLER_QUEUE = re.compile(r"(?i)\b(without|no|reduces|recovers?|standard|usual|single|case)\b")
_POSED = re.compile(
    r"(?i)\b(roots?|zeros?|such that|try|form|guess|ansatz|suppose|assume|if|when|let|define|"
    r"denote|example|initial\w*|first|only|where(?=\W*$)|solves?|condition|threshold)\b"
)


class Doubt(NamedTuple):
    reason: str
    is_final: bool = False  # it stands even if one edit mends the link
    is_said: bool = False  # the text gives the reason, so that a failure alone is worth no warning


def example_of(link: Examination) -> Attempt | None:
    """The failure in a case in which the text gives each parameter a value."""
    for each in link.attempts:
        fixed = (x.args[0].text for x in each.test.conditions if x.head == "=")
        if each.outcome.failed and not each.is_far and link.setting.model.rates.keys() <= {*fixed}:
            return each
    return None


def doubts(link: Examination, is_fit: bool) -> Iterator[Doubt]:
    """The final ones come first. `is_fit` says that most equations under its heading hold."""
    formula, best = link.statement.formula, link.attempts[0]
    (near, earlier), words = link.text.cases(link.statement), link.text.lead(link.statement)
    has_case = any(x.cases and x.outcome.rates and not x.is_far for x in link.attempts)
    if prose.is_denied(formula):
        yield Doubt("the text may itself call it false", True, True)
    if any(side.is_unsure for side in link.sides):
        yield Doubt("it is not clear where a side begins or ends", True)
    if best.is_far and best.outcome.verdict == "supported":
        yield Doubt("it holds in a case that the text names elsewhere; assume that case", True)
    if any(_is_limit(link, x) for x in near):
        yield Doubt("the text may mean a limit of the model", True, True)
    if (word := _OTHER_QUEUE.search(words)) and not has_case:
        yield Doubt(f"the word '{word[0]}' may point to another queue", True, True)
    heading = "" if is_fit else " ".join(formula.place.headings)
    word = (
        _SIMPLER_QUEUE.search(words)
        or _OTHER_QUEUE.search(heading)
        or _SIMPLER_QUEUE.search(heading)
    )
    if word and not has_case:
        yield Doubt(f"the word '{word[0]}' may point to another queue", is_said=True)
    if any(x.formula.place.block == formula.place.block and _is_limit(link, x) for x in earlier):
        yield Doubt("the text may mean a limit of the model")
    if best.outcome.verdict != "refuted":
        yield Doubt("it holds for some rates or indices, so a range or a condition may be missing")
    if (
        not has_case
        and any(x.chain.relations[0].text == "=" for x in near)
        and any(x.cases for x in link.attempts)
    ):
        yield Doubt("the text names a case in which the model gave no values")
    if best.written != link.readings[0] or any(x.readings[0].is_guess for x in link.sides):
        yield Doubt("its reading is a guess")
    if any(is_decimal(x) for side in best.written.args if side.args for x in side.walk()):
        yield Doubt("its decimals may be rounded")
    left, right = map(free_names, best.test.relation.args)
    if (left ^ right).intersection(x + OF_TEXT for x in link.arguments):
        yield Doubt("it may be an equation to be solved")
    if example_of(link):
        return
    yield from _small_sizes(link, words)
    if not (formula.environment and link.is_tied and best.written.head == "="):
        yield Doubt("it may be a condition", is_said=not formula.environment)
    if word := _POSED.search(words):
        yield Doubt(f"the word '{word[0]}' may make it a condition or a special case")
    has_number = any(x != ZERO and not free_names(x) for x in best.test.relation.args)
    if has_number or not (left | right) & link.setting.model.parameters():
        yield Doubt("it may be a numerical example")


def _small_sizes(link: Examination, words: str) -> Iterator[Doubt]:
    """The text may say in words that there are two servers."""
    best = link.attempts[0]
    sizes = (x for point in best.outcome.failed[:1] for x in point if point[x].head == "number")
    for key in sorted(link.setting.model.parameters() - free_names(best.test.relation) & {*sizes}):
        for size, word in enumerate(("one", "two", "three"), 1):
            case = binary("=", name(key), number(size))
            test = replace(best.test, conditions=(*best.test.conditions, case), count=1)
            if link.outcome(test).verdict == "supported":
                yield Doubt(f"it holds if {case}", is_said=word in words.lower())


def _is_limit(link: Examination, statement: Statement) -> bool:
    """Whether it is like theta -> oo or K = oo, and unlike z -> 1."""
    trees = [x.tree for side in statement.sides for x in side.readings[:1]]
    sign = statement.chain.relations[0].text
    with suppress(NoValue):
        if trees and (sign in _LIMITS or (sign == "=" and INFINITY in trees)):
            moved = free_names(link.glossary().resolved(trees[0]))
            return bool(moved & link.setting.model.parameters())
    return False
