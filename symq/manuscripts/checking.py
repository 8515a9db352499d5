"""Check the links of a manuscript side by side, and blame each slip once."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache as remembered
from functools import partial

from symq.errors import InputWarning
from symq.manuscripts.asking import ask
from symq.manuscripts.claims import claimed
from symq.manuscripts.context import Offer, Position
from symq.manuscripts.links import Link, links_of
from symq.manuscripts.questions import (
    OUT_OF_RANGE,
    UNCONFIRMED,
    Answer,
    Question,
    unchecked,
)
from symq.manuscripts.rulings import CONSEQUENCE, Ruling
from symq.manuscripts.source.document import Directive, Formula, Place, read_document
from symq.progress import report_progress
from symq.proof.run import worker
from symq.proof.run.cache import Cache

MAX_WORKERS = 8
LONG_MANUSCRIPT = 100  # formulas
CONFIRMED = ("proved", "supported")


@dataclass(frozen=True)
class Result:
    formula: Formula
    place: Place
    left_line: int
    answer: Answer
    premises: tuple[Offer, ...]  # the definitions that the verdict rests on
    is_required: bool = False  # a comment says that it must be confirmed

    @property
    def is_missed(self) -> bool:
        """Whether it had to be confirmed, and was neither confirmed nor found to be a slip."""
        return self.is_required and self.answer.verdict in ("unknown", "cited")


def check_manuscript(
    path: str,
    *,
    seconds: float,
    macros: Sequence[str] = (),
    lines: range | None = None,
    cache: Cache | None = None,
) -> Iterator[Result]:
    """The result for each link, in the order of the text and as soon as it is known.

    `seconds` is the processor time for the proof of each; with 0, none is tried.
    """
    document = read_document(path, macros)
    for message in document.missing:
        warnings.warn(message, InputWarning, stacklevel=2)
    has_model = any(
        isinstance(x, Directive) and x.text.startswith("model ") for x in document.items
    )
    if len(document.items) > LONG_MANUSCRIPT and not has_model:
        worker.warm_up()
    links = links_of(document, None if lines is None else (document.file, lines))
    cache = cache or Cache(is_on=False)
    ruled: Mapping[Position, Ruling] = {}
    if has_model and links:
        from symq.manuscripts.modelled.answering import rulings  # others need no chains

        ruled = rulings(document, links, cache)
    answer_to = remembered(partial(ask, seconds=seconds, cache=cache))
    return _results(links, ruled, answer_to, partial(claimed, seconds=seconds, cache=cache))


def _results(
    links: Sequence[Link],
    ruled: Mapping[Position, Ruling],
    answer_to: Callable[[Question], Answer],
    as_claim: Callable[[Link], Answer | None],
) -> Iterator[Result]:
    def answered(link: Link) -> tuple[Link, Answer, bool]:
        """The link as it was asked, the answer, and whether that has its blame placed already."""
        if not link.is_skipped and (answer := as_claim(link)):
            return link, answer, True
        if link.place.section in modelled and not link.is_required:
            link = replace(link, premises=None)  # inference is costly, and adds little to a model
        if not (ruling := ruled.get(link.position)):
            return *inquired(link), False
        if ruling.yields_to and (found := inquired(link))[1].verdict in ruling.yields_to:
            return *found, False
        return link, ruling.answer, True

    def inquired(link: Link) -> tuple[Link, Answer]:
        answer = answer_to(link.question) if link.question else link.answer
        assert answer is not None
        if answer.verdict not in CONFIRMED and (wider := link.with_equations()) and wider.question:
            inferred = answer_to(wider.question)
            # What follows but for an end of its range is no slip, though it fails for free names.
            is_told = inferred.warning and answer.verdict != "refuted"
            if inferred.verdict in CONFIRMED or inferred.reason == OUT_OF_RANGE or is_told:
                return wider, inferred
        return link, answer

    blame, modelled = _Blame(answer_to), {at.place.section for at in ruled}
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MAX_WORKERS))
    try:
        with worker.stopped_by_interrupt():
            futures = [pool.submit(answered, link) for link in links]
            for done, future in enumerate(futures):
                report_progress("links", done, len(links))
                link, answer, is_final = future.result()
                yield _result(link, answer if is_final else blame.once(link, answer))
            report_progress("links", len(links), len(links))
    finally:
        pool.shutdown(cancel_futures=True)


class _Blame:
    def __init__(self, answer_to: Callable[[Question], Answer]) -> None:
        self._answer_to = answer_to
        self._slips: list[Position] = []
        self._warned: list[Position] = []
        self._unconfirmed: set[Position] = set()
        self._last_evidence = ""
        self._suspects: dict[Position, Place] = {}  # the definitions that earlier slips rest on

    def once(self, link: Link, answer: Answer) -> Answer:
        """If b is wrong in a = b = c, both links fail, and only the first is a slip."""
        if answer.warning and link.question:
            return self._near_miss(link, answer)
        if answer.reason == UNCONFIRMED:
            self._unconfirmed.add(link.position)
        if answer.verdict != "refuted":
            return answer
        at, last = link.position, self._slips[-1] if self._slips else None
        if last and (last.chain, last.link) == (at.chain, at.link - 1):
            bridged = self._answer_to(link.bridge) if link.bridge else answer
            if bridged.verdict in CONFIRMED:
                evidence = f"past the slip on line {last.place.line}: {bridged.evidence}"
                return replace(bridged, evidence=evidence)
            # The same evidence is about the side that they share.
            if bridged.verdict != "refuted" or answer.evidence == self._last_evidence:
                return _consequence(answer, last.place)
        sources = [source for place in answer.facts if (source := link.sources[place])]
        for source in sources:
            in_chain = (each for each in self._slips if each.chain == source.chain)
            slipped = (each.place for each in in_chain if each.link <= source.link)
            if cause := next(slipped, None) or (not answer.mend and self._suspects.get(source)):
                return _consequence(answer, cause)
        self._slips.append(at)
        self._last_evidence = answer.evidence
        self._suspects |= dict.fromkeys(sources, at.place)
        for line in sorted({x.place.line for x in sources if x in self._unconfirmed}):
            doubt = f"the slip may be in line {line} instead, which was not confirmed"
            answer = replace(answer, evidence=f"{answer.evidence}; {doubt}")
        return answer

    def _near_miss(self, link: Link, answer: Answer) -> Answer:
        """What contradicts a line that is blamed already is not blamed too."""
        sources = (link.sources[place] for place in answer.facts)
        chains = {link.position.chain, *(each.chain for each in sources if each)}
        if cause := next((x for x in (*self._slips, *self._warned) if x.chain in chains), None):
            return _consequence(answer, cause.place)
        self._warned.append(link.position)
        return answer


def _consequence(answer: Answer, cause: Place) -> Answer:
    return replace(unchecked(CONSEQUENCE, f"see line {cause.line}"), reading=answer.reading)


def _result(link: Link, answer: Answer) -> Result:
    facts = link.question.facts if link.question else ()
    premises = tuple((facts[place], link.sources[place]) for place in answer.facts)
    return Result(link.formula, link.place, link.left_line, answer, premises, link.is_required)
