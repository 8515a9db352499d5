"""The verdicts of a model on the links of a manuscript, with each slip blamed on one line."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import product

from symq.manuscripts import prose
from symq.manuscripts.context import Position
from symq.manuscripts.links import Link
from symq.manuscripts.modelled.doubts import Doubt, doubts, example_of, other_case, restates
from symq.manuscripts.modelled.examining import Examination
from symq.manuscripts.modelled.glossary import OF_TEXT, Meaning, NoValue
from symq.manuscripts.modelled.mending import mend_of_definition, mend_of_link
from symq.manuscripts.modelled.settings import examinations
from symq.manuscripts.notation.unknowns import shown
from symq.manuscripts.questions import Answer, unchecked
from symq.manuscripts.rulings import CONSEQUENCE, Ruling
from symq.manuscripts.source.document import Document
from symq.progress import report_progress
from symq.proof.claims.judgement import Point, describe
from symq.proof.run.cache import Cache
from symq.syntax.tree import free_names

NO_LET = "a name has no value in the model"
IN_TIME = "it depends on the time t, and the model gives only the long run"
NOT_TESTED = "the model gave no value to a side"
DOUBTFUL = "it fails in the model, but may not be meant for it"
MAX_SUSPECTS = 5
_CONFIRMED = ("proved", "supported")
_MISFIT = Doubt("so do others under this heading; check the model and each let")


def rulings(document: Document, links: Sequence[Link], verdicts: Cache) -> dict[Position, Ruling]:
    tested, missing, every = [], [], list(examinations(document, links, verdicts))
    for done, each in enumerate(every, 1):
        report_progress("links against the model", done, len(every))
        try:
            if each.attempts:
                tested.append(each)
        except NoValue as error:
            missing.append((each, str(error)))
    used = {x.position for each in tested for x in each.used}
    found = {x.link.position: _without_value(x, y, x.link.position in used) for x, y in missing}
    return found | _Blame(tested).rulings


class _Blame:
    def __init__(self, tested: Sequence[Examination]) -> None:
        self.rulings: dict[Position, Ruling] = {}
        self._tested, self._mend = tested, cache(mend_of_link)
        balance = Counter[object]()
        for each in filter(lambda x: x.has_law, tested):
            balance[_part(each)] += _holds(each) - self._fails(each)
        self._doubt = cache(lambda link: next(doubts(link, balance[_part(link)] > 0), None))
        holding = list(filter(_holds, tested))
        self._case = cache(lambda x: None if example_of(x) else other_case(x, holding))
        self._blame_definitions()
        parts: dict[object, list[Examination]] = defaultdict(list)
        for each in tested:
            if each.link.position not in self.rulings:
                parts[_part(each)].append(each)
        for part in parts.values():
            is_misfit = self._is_misfit([x for x in part if x.has_law])
            for each in part:
                if ruling := self._ruling(each, is_misfit):
                    self.rulings[each.link.position] = ruling

    def _fails(self, link: Examination) -> bool:
        outcome = link.attempts[0].outcome
        is_open = link.link.position not in self.rulings
        return is_open and bool(outcome.failed) and outcome.verdict != "supported"

    def _is_unexcused(self, link: Examination) -> bool:
        return link.has_law and not ((doubt := self._doubt(link)) and doubt.is_said)

    def _is_misfit(self, links: Sequence[Examination]) -> bool:
        """Most equations fail beyond mending, or two differ from those under another heading."""
        failing = list(filter(self._fails, links))
        pairs = product(filter(self._is_unexcused, failing), self._tested)
        changed = {x for x, y in pairs if _part(x) != _part(y) and restates(x, y)}
        others = (x for x in changed if not ((case := self._case(x)) and case.is_said))
        if len(changed) > 1 and len({x.statement.number for x in others}) > 1:
            return True
        if len(failing) <= max(2 * sum(map(_holds, links)), 1):
            return False
        return 2 * sum(bool(self._mend(x)) for x in failing[:6]) <= len(failing[:6])

    def _blame_definitions(self) -> None:
        """A definition cannot be tested alone. It is a slip if one edit of it mends the lines that
        use it, or else if they all fail for no reason of their own, while other lines hold.
        """
        users: dict[Meaning, list[Examination]] = defaultdict(list)
        for each in self._tested:
            for meaning in each.used:
                users[meaning].append(each)
        # The likeliest cause has the most users that fail, and the fewest that hold.
        scores = {x: 3 * sum(map(self._fails, y)) - sum(map(_holds, y)) for x, y in users.items()}
        order = sorted((x for x in users if scores[x] >= 0), key=lambda x: -scores[x])[
            :MAX_SUSPECTS
        ]
        for needs_mend, meaning in ((x, y) for x in (True, False) for y in order):
            failing = list(filter(self._fails, users[meaning]))
            holding = list(filter(_holds, users[meaning]))
            lawful = list(filter(self._is_unexcused, failing))
            if not lawful:
                continue
            if needs_mend:
                is_own = len(failing) == 1 and self._mend(lawful[0])
                if not is_own and (mend := mend_of_definition(meaning, [*lawful, *holding])):
                    self._blame(meaning, failing, lawful[0], mend)
            elif lawful[1:] and not any(x.has_law for x in holding):
                parts = set(map(_part, lawful))
                others = [x for x in self._tested if x.has_law and _part(x) in parts]
                others = [x for x in others if x not in users[meaning]]
                is_fit = sum(map(_holds, others)) > 2 * sum(map(self._fails, others))
                unexplained = (x for x in lawful[:4] if not (self._mend(x) or self._case(x)))
                if is_fit and len({x.statement.number for x in unexplained}) > 1:
                    self._blame(meaning, failing, lawful[0], "")

    def _blame(
        self, meaning: Meaning, failing: Sequence[Examination], first: Examination, mend: str
    ) -> None:
        assert meaning.position
        lines = ", ".join(dict.fromkeys(str(x.link.place.line) for x in failing))
        slip = _slip(first, mend)
        evidence = f"the lines that use it fail ({lines}); line {first.link.place.line} fails"
        slip = replace(
            slip, evidence=f"{evidence} {slip.evidence}", reading=str(meaning.definition)
        )
        self.rulings |= {
            x.link.position: Ruling(_consequence(x, meaning.position)) for x in failing
        }
        self.rulings[meaning.position] = Ruling(slip)

    def _ruling(self, each: Examination, is_misfit: bool) -> Ruling | None:
        at, best = each.link.position, each.attempts[0]
        if _holds(each):
            return Ruling(_support(each), () if each.has_law else ("proved",))
        if not any(x.outcome.failed for x in each.attempts):
            answer = replace(unchecked(NOT_TESTED, best.outcome.evidence), reading=_reading(each))
            if best.outcome.is_undefined:
                answer = replace(answer, warning=f"a side has no value: {best.outcome.evidence}")
            return (
                Ruling(answer, _CONFIRMED) if each.has_law and not each.text.defines(at) else None
            )
        before = each.statement.position(at.link - 1) if at.link else None
        if before and before in self.rulings and self.rulings[before].answer.verdict == "refuted":
            return Ruling(_past(each, before))
        if not (each.is_tied or (each.used and best.test.indices == _letters(best.outcome.failed))):
            return None  # such as an equation for z, which the model has no part in
        doubt, mend = self._doubt(each), "" if is_misfit else self._mend(each)
        if not (mend or (doubt and doubt.is_said)):
            case = self._case(each)
            doubt = case if case and case.is_said else _MISFIT if is_misfit else doubt or case
        if not doubt or (mend and not doubt.is_final):
            return Ruling(_slip(each, mend))
        failure = f"it fails {_slip(each, mend).evidence}; but {doubt.reason}"
        warning = "" if doubt.is_said and (doubt.is_final or not mend) else failure
        answer = Answer("unknown", failure, reason=DOUBTFUL, mend=mend, warning=warning)
        return Ruling(replace(answer, reading=_reading(each))) if each.is_tied else None


def _holds(link: Examination) -> bool:
    return link.attempts[0].outcome.verdict == "supported" and not link.attempts[0].is_far


def _part(link: Examination) -> object:
    return link.link.place.section, link.link.place.headings


def _letters(points: Sequence[Point]) -> set[str]:
    return {key for point in points for key in point if OF_TEXT in key}


def _past(link: Examination, slip: Position) -> Answer:
    """If b is wrong in a = b = c, the second link gets the verdict of a = c."""
    with suppress(NoValue):
        if _holds(bridge := Examination(link.link, link.setting, link.text, link.cache, slip.link)):
            found = _support(bridge)
            return replace(
                found, evidence=f"past the slip on line {slip.place.line}: {found.evidence}"
            )
    return _consequence(link, slip)


def _without_value(link: Examination, unknown: str, is_used: bool) -> Ruling:
    reading = str(shown(link.readings[0]))
    is_declared = prose.is_derived(link.text.lead(link.statement)) is False
    is_declared |= link.statement.chain.relations[link.link.position.link].text == ":="
    if is_used or (is_declared and link.has_law and link.text.defines(link.link.position)):
        return Ruling(Answer("cited", "a definition", reading=reading))
    advice = f"{unknown}; tie it to the model with a comment such as 'symq: let {unknown} = E[...]'"
    answer = replace(unchecked(NO_LET, advice), reading=reading)
    if "t" in free_names(link.readings[0]):
        answer = replace(unchecked(IN_TIME), reading=reading)
    if link.has_law:
        return Ruling(answer, _CONFIRMED)
    is_given = is_declared or not link.statement.formula.environment
    return Ruling(
        answer, (*_CONFIRMED, "refuted", "cited") if is_given else (*_CONFIRMED, "refuted")
    )


def _support(link: Examination) -> Answer:
    cases, found = link.attempts[0].cases, link.attempts[0].outcome
    evidence = f"it held in the model at {describe(_plain(found.held[-1]))}"
    if more := len(found.held) - 1:
        evidence += f", and at {more} more point{'s' * (more > 1)}"
    if cases:
        evidence += f"; in the case {', '.join(str(shown(x)) for x in cases)}"
    for point in found.outside:
        evidence += f"; it lacks a range or an end of one, and fails at {describe(_plain(point))}"
    return Answer("supported", evidence + _premises(link), reading=_reading(link))


def _slip(link: Examination, mend: str) -> Answer:
    found = (example_of(link) or next(x for x in link.attempts if x.outcome.failed)).outcome
    point = _plain(found.failed[0])
    evidence = f"in the model at {describe(point)}: left {found.left}, right {found.right}"
    evidence += _premises(link)
    return Answer("refuted", evidence, reading=_reading(link), point=point, mend=mend)


def _consequence(link: Examination, cause: Position) -> Answer:
    return replace(unchecked(CONSEQUENCE, f"see line {cause.place.line}"), reading=_reading(link))


def _premises(link: Examination) -> str:
    (glossary := link.glossary()).resolved(link.attempts[0].written)
    places = ((x.definition.head, x.position.place) for x in glossary.used if x.position)
    names = ", ".join(dict.fromkeys(f"{shown(head)} (line {at.line})" for head, at in places))
    return names and f"; with {names}"


def _reading(link: Examination) -> str:
    return str(shown(link.attempts[0].written))


def _plain(point: Point) -> dict[str, str]:
    return {key.removesuffix(OF_TEXT): str(value) for key, value in point.items()}
