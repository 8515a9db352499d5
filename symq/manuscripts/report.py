"""Results as a compiler would print them, and as rows."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from symq.manuscripts.checking import Result
from symq.manuscripts.questions import Standing
from symq.manuscripts.source.tokens import written
from symq.proof.claims.judgement import Verdict

LONGEST_SOURCE = 300
WORDS: dict[Verdict, str] = {
    "refuted": "slip",
    "proved": "proved",
    "supported": "supported",
    "cited": "taken as given",
    "unknown": "not checked",
}


def source_of(result: Result) -> str:
    """The lines of the formula that hold the link, with the macros expanded."""
    first, last = sorted((result.left_line or result.place.line, result.place.line))
    return written(token for token in result.formula.tokens if first <= token.line <= last)


def premise_texts(result: Result) -> Iterator[str]:
    for fact, source in result.premises:
        if source is None:
            yield str(fact.definition) + " (by custom)" * (fact.standing == Standing.CUSTOM)
        else:
            file = "line " if source.place.file == result.place.file else f"{source.place.file}:"
            yield f"{fact.definition} ({file}{source.place.line})"


def details(result: Result) -> Iterator[tuple[str, str]]:
    answer = result.answer
    if answer.reading:
        yield "read as", answer.reading
    yield from (("with", text) for text in premise_texts(result))
    if answer.mend:
        yield "likely mend", answer.mend


def is_finding(result: Result) -> bool:
    return result.answer.verdict == "refuted" or bool(result.answer.warning) or result.is_missed


def result_lines(result: Result) -> Iterator[str]:
    answer = result.answer
    place = f"{result.place.file}:{result.place.line}"
    if result.is_missed:
        yield f"{place}: error: a result that must be confirmed is not: {answer.evidence}"
    if answer.warning:
        yield f"{place}: warning: {answer.warning}"
    elif not result.is_missed:
        kind = "error" if answer.verdict == "refuted" else "note"
        yield f"{place}: {kind}: {WORDS[answer.verdict]}: {answer.evidence}"
    if is_finding(result) or not answer.reading:
        source = source_of(result)
        yield f"    {'link':<12} {source[:LONGEST_SOURCE]}{' ...' * bool(source[LONGEST_SOURCE:])}"
    yield from (f"    {label:<12} {text}" for label, text in details(result))


def tally(results: Sequence[Result]) -> str:
    counts = Counter(result.answer.verdict for result in results)
    words: dict[Verdict, str] = WORDS if counts["refuted"] == 1 else {**WORDS, "refuted": "slips"}
    parts = (f"{counts[verdict]} {word}" for verdict, word in words.items())
    text = f"{_counted(len(results), 'link')}: {', '.join(parts)}"
    warned = sum(bool(result.answer.warning) for result in results)
    return f"{text}; {_counted(warned, 'warning')}" if warned else text


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def reasons(results: Sequence[Result]) -> list[tuple[str, int]]:
    unchecked = (result.answer for result in results if result.answer.verdict == "unknown")
    return Counter(answer.reason for answer in unchecked).most_common()


def coverage_lines(path: str, results: Sequence[Result]) -> Iterator[str]:
    yield f"{path}: {tally(results)}"
    yield from (f"    {count:>4} not checked: {reason}" for reason, count in reasons(results))


def row(path: str, result: Result) -> dict[str, Any]:
    answer, place = result.answer, result.place
    given = "; ".join(premise_texts(result))
    sources = [f"{x.place.file}:{x.place.line}" for _, x in result.premises if x]
    mend = answer.mend and f"likely mend: {answer.mend}"
    return {
        "derivation": path,
        "label": f"{place.file}:{place.line}",
        "verdict": answer.verdict,
        "erratum": False,
        "evidence": "; ".join(filter(None, [answer.evidence, given and f"with {given}", mend])),
        "statement": source_of(result),
        "rests_on": sources,
        "cites": sources,
        "counterexample": dict(answer.point) if answer.verdict == "refuted" else None,
        "file": place.file,
        "line": place.line,
        "reading": answer.reading,
        "mend": answer.mend or None,
        "warning": answer.warning or None,
    }
