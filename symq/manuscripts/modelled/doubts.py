"""The reasons why a link that fails in the model may be no slip."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, permutations, product
from typing import NamedTuple

from symq.manuscripts import prose
from symq.manuscripts.modelled.examining import Attempt, Examination
from symq.manuscripts.modelled.glossary import OF_TEXT, NoValue
from symq.manuscripts.notation.numerals import is_decimal
from symq.manuscripts.notation.unknowns import INFINITY, ZERO, binary, is_unknown
from symq.manuscripts.statements import Statement
from symq.syntax.tree import call, free_names, name, number

_HUGE = 10**12  # stands for an infinite rate
_SPECIAL_VALUES = (0, 1, 2, 3, _HUGE)  # of a parameter that a formula does not name
_COUNTS = {"1": "one", "2": "two", "3": "three"}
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
    if not (formula.environment and link.is_tied and best.written.head == "="):
        yield Doubt("it may be a condition", is_said=not formula.environment)
    if word := _POSED.search(words):
        yield Doubt(f"the word '{word[0]}' may make it a condition or a special case")
    has_number = any(x != ZERO and not free_names(x) for x in best.test.relation.args)
    if has_number or not (left | right) & link.setting.model.parameters():
        yield Doubt("it may be a numerical example")


def other_case(link: Examination, holding: Sequence[Examination]) -> Doubt | None:
    """Why a link that no edit mends may be meant for other rates, whatever the words say."""
    best, model = link.attempts[0], link.setting.model
    known = next((x.link.place.line for x in holding if restates(link, x)), 0)
    test, (left, right) = best.test, best.test.relation.args
    lacking = model.parameters().difference(*map(free_names, (left, right, *test.conditions)))
    gap = binary("*", number(10**6), call("Abs", binary("-", left, right)))
    is_single = not test.indices and ZERO not in (left, right)  # then 0 = 0 says nothing
    nearly = replace(test, relation=binary("<" if is_single else "<=", gap, call("Abs", left)))
    cases = list(product(sorted(lacking), map(number, _SPECIAL_VALUES)))
    cases = [(key, x) for key, x in cases if key in model.rates or 0 < x.value < _HUGE]
    cases += ((a, name(b)) for a, b in combinations(sorted(model.rates), 2))
    for key, value in cases if test.relation.head == "=" else ():
        case = (*test.conditions, binary("=", name(key), value))
        trial = replace(
            nearly if is_single or value.value == _HUGE else test, conditions=case, count=1
        )
        if link.outcome(trial).verdict == "supported":
            is_named = _COUNTS.get(str(value)) in link.text.lead(link.statement).lower().split()
            return Doubt(f"it holds at {key} = {value}", is_said=bool(known) or is_named)
    if known:
        return Doubt(f"line {known} has the general value, so it may be a case or a condition")
    if not any(free_names(x) and not model.is_in(x) for x in (left, right)):  # no closed form
        lacking = lacking - model.rates.keys() if is_unknown(best.written.args[0]) else set()
    return Doubt(f"it lacks {min(lacking)}, so it may be for a simpler queue") if lacking else None


def restates(link: Examination, other: Examination) -> bool:
    """Whether the other is earlier, and gives one of its sides in a form no less explicit."""
    first = (x.tree for x in other.statement.sides[0].readings[:1])
    theirs, has_law = permutations({*first, *other.readings[0].args}, 2), link.text.has_law
    return other.statement.number < link.statement.number and any(
        side == same and has_law(side) and (has_law(value) or not has_law(given))
        for (side, value), (same, given) in product(permutations(link.readings[0].args), theirs)
    )


def _is_limit(link: Examination, statement: Statement) -> bool:
    """Whether it is like theta -> oo or K = oo, and unlike z -> 1."""
    trees = [x.tree for side in statement.sides for x in side.readings[:1]]
    sign = statement.chain.relations[0].text
    with suppress(NoValue):
        if trees and (sign in _LIMITS or (sign == "=" and INFINITY in trees)):
            moved = free_names(link.glossary().resolved(trees[0]))
            return bool(moved & link.setting.model.parameters())
    return False
