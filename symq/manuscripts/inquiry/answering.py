"""The answer to a question about one link. This runs in the process that judges claims."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from symq import clock
from symq.manuscripts.inquiry.doubts import doubt_about
from symq.manuscripts.inquiry.grounding import grounded
from symq.manuscripts.inquiry.proofs import confirmed
from symq.manuscripts.inquiry.slips import Excused, idle_index, slip_in
from symq.manuscripts.inquiry.survey import Sampler, Survey
from symq.manuscripts.inquiry.versions import Version, versions, with_stated
from symq.manuscripts.notation.definitions import subject_of
from symq.manuscripts.notation.unknowns import IDENTITY, ZERO, shown
from symq.manuscripts.questions import UNCONFIRMED, Answer, Question, Standing, unchecked
from symq.syntax.tree import free_names, names_in

SEARCH_SECONDS, SLIP_SECONDS = 0.8, 1.5
MAX_VERSIONS = {Standing.CURRENT: 12, Standing.CUSTOM: 14, Standing.DOUBTFUL: 18}  # in each round
SEARCHED_READINGS = 4
ONE_SIDED = "a name stands on one side only, and the text gives it no value that fits"
NO_VALUE = "a side could not be evaluated"
DOUBTFUL = "it fails as read, but may rest on something that symq does not see"
DEFINITION = "a definition"
APPROXIMATE = "it is an approximation"


def answer(question: Question, seconds: float, report: Callable[[Answer], None]) -> Answer:
    """`seconds` is the time for the proof. `report` gets the best answer so far."""
    facts = question.facts
    conditions = [grounded(each).relation for each in question.conditions]
    # Most links that begin with a bare name only define it, so they get less time.
    haste = 3 if question.is_first and subject_of(question.readings[0].args[0]) else 1
    deadline = clock.now() + SEARCH_SECONDS / haste
    sampler = Sampler(conditions, frozenset(question.integers), deadline)
    starts = [with_stated(reading, facts) for reading in question.readings]

    def about(version: Version, found: Answer) -> Answer:
        used = tuple(dict.fromkeys(version.used))
        return replace(found, reading=str(shown(version.written)), facts=used)

    def report_about(version: Version, found: Answer) -> None:
        report(about(version, found))

    idle = [idle_index(each) for each in question.readings]
    if idle[0] and all(idle):
        return about(starts[0], idle[0])
    tried: list[Version] = []
    excused: tuple[Version, Answer] | None = None
    for version in _candidates(question, starts, sampler):
        tried.append(version)
        if not sampler.may_hold(version.link):
            continue
        patient = replace(sampler, deadline=clock.now() + SEARCH_SECONDS)
        survey = patient.survey(version.link)
        if not _is_telling(version, survey):
            continue
        if doubt := doubt_about(question, version, survey, patient):
            excused = excused or (version, doubt)
            if doubt.verdict == "cited" and version.standing(facts) != Standing.DOUBTFUL:
                break
            continue
        has_matrices = question.has_matrices and free_names(version.link.relation) - {IDENTITY}
        interim = partial(report_about, version)
        found = confirmed(version.link, survey, patient, 0 if has_matrices else seconds, interim)
        if found.verdict != "unknown":
            if has_matrices:
                found = replace(found, evidence=f"with numbers for its matrices, {found.evidence}")
            return about(version, found)
        excused = excused or (version, found)
    if excused:
        return about(*excused)
    sampler = replace(sampler, deadline=clock.now() + SLIP_SECONDS / haste)
    usual = [version for version in tried if version.written == starts[0].written]
    report(plain := about(starts[0], _undecided(question, starts[0], sampler)))
    try:
        return about(*slip_in(question, usual, sampler))
    except Excused as excuse:
        # A definition, or a result that has a name of its own, needs no excuse.
        if not (
            plain.reason in (DOUBTFUL, ONE_SIDED)
            or (question.excuse and plain.evidence != DEFINITION)
        ):
            return plain
        return replace(plain, evidence=f"{plain.evidence}; excused by the rule {excuse}")


def _candidates(question: Question, starts: list[Version], sampler: Sampler) -> Iterator[Version]:
    yield from starts
    seen = {start.relation for start in starts}
    for weakest, limit in MAX_VERSIONS.items():
        for rank, start in enumerate(starts[:SEARCHED_READINGS]):
            fresh = (x for x in versions(start, question.facts, weakest) if x.relation not in seen)
            count = limit // 3 if rank else limit - question.is_first * limit // 3
            for version in islice(fresh, count):
                if clock.now() > sampler.deadline:
                    return
                seen.add(version.relation)
                yield version


def _is_telling(version: Version, survey: Survey) -> bool:
    """For many a false link, some definitions make both sides 0, or equal in a corner."""
    if not version.used or version.relation.head != "=":
        return bool(survey.holding)
    is_zero = not survey.where("holds", "rounds") and ZERO not in version.written.args
    is_zero &= version.is_forced or len(version.used) > 1
    return bool(survey.holding) and not is_zero and len(survey.failing) <= 3 * len(survey.holding)


def _undecided(question: Question, start: Version, sampler: Sampler) -> Answer:
    link = start.link
    if question.is_approximate:
        return unchecked(APPROXIMATE)
    if question.is_result:
        return unchecked(UNCONFIRMED)
    is_named = any(map(subject_of, start.written.args))
    if is_named and (question.is_first or start.written.size <= 7):
        return Answer("cited", DEFINITION)
    if question.is_first and names_in(link.relation) and (link.one_sided() or question.excuse):
        return Answer("cited", "a premise, or an equation to be solved")
    if names := sorted(link.one_sided()):
        return unchecked(ONE_SIDED, ", ".join(names[:4]).replace("#", "·"))
    if not sampler.survey(link, 3).failing:
        return unchecked(NO_VALUE)
    return unchecked(DOUBTFUL)
