"""Guess which of the earlier lines a step follows from.

More lines are not always better: each costs time to read, and one may rewrite a term into a form
in which another no longer applies.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import combinations, islice

from symq.proof.claims.claim import Claim, connected
from symq.syntax.statements import unquantified
from symq.syntax.tree import Node, applied_names, free_names, name

MAX_SMALL_SETS = 60
RECENT = 9  # the small sets are drawn from so many lines
Lines = Mapping[str, Node]


def likely(claim: Claim, lemmas: Lines, cited: Collection[str]) -> Iterator[Lines]:
    near = _only(connected(claim.statement, lemmas), lemmas)
    steps = [label for label in near if label not in cited]
    labels, functions = list(near), applied_names(claim.statement)
    # An earlier step may solve a recurrence, and so hide it from an induction.
    has_recurrence = any(_is_recurrence(near[label]) for label in near if label in cited)
    if has_recurrence:
        yield _newest(near)
        yield _only(cited, near)
    if has_recurrence and unquantified(claim.statement)[0].head != "=":
        yield {x: line for x, line in near.items() if x in cited or not _is_recurrence(line)}
    if not has_recurrence:
        yield (same := _on_the_same_terms(claim, near))
        if bounds := [x for x in same if unquantified(same[x])[0].head != "=" and x in steps]:
            yield _only([min(bounds, key=lambda label: same[label].size)], near)
    if len(near) > 3:
        yield _only(labels[-2:], near)
    if len(about := [x for x in steps if applied_names(near[x]) & functions]) > 2:
        yield _only(about[-2:], near)
    yield near
    if steps:
        yield _only(labels[labels.index(steps[-1]) :], near)
        yield _only([*cited, steps[-1]], near)
    if has_recurrence:
        yield {x: line for x, line in near.items() if x in steps or not _is_recurrence(line)}
    if functions:
        yield {x: line for x, line in near.items() if applied_names(line) <= functions}
    yield from (latest(near), _only(cited, near), {}, lemmas)


def _newest(lemmas: Lines) -> Lines:
    """For each sequence the latest line that holds for all its indices, and the other lines."""
    kept, served = [], set[str]()
    for label, line in reversed(list(lemmas.items())):
        indices = {span.args[0].text for span in unquantified(line)[1]}
        uses = [use for use in line.applications() if free_names(use) & indices]
        if unserved := [use.text for use in uses if use.text not in served]:
            served.add(unserved[0])
        if unserved or not uses:
            kept.append(label)
    return _only(kept, lemmas)


def _on_the_same_terms(claim: Claim, lemmas: Lines) -> Lines:
    """The lines that bring in no sum or integral beyond those of the claim and its definitions."""
    variables = free_names(claim.statement)
    definitions = [x for x in lemmas.values() if x.head == "=" and x.args[0].text in variables]
    known = set().union(*map(_binders, (claim.statement, *definitions, *claim.assumptions)))
    return {label: line for label, line in lemmas.items() if _binders(line) <= known}


def _binders(node: Node) -> set[Node]:
    """Without their variables and numbers, so that F(x) is like F(y) and F(0)."""

    def shape(part: Node) -> Node:
        is_leaf = not part.args and part.text != "oo"
        return name("_") if is_leaf else part.with_args(*map(shape, part.args))

    return set(map(shape, node.calls("Sum", "Integral", "Limit", "Derivative")))


def small_sets(claim: Claim, lemmas: Lines) -> Iterator[Lines]:
    """Single lines, pairs and triples that speak of all the claim's functions; the latest first."""
    recent = list(lemmas)[::-1][:RECENT]
    wanted = applied_names(claim.statement) & set().union(*map(applied_names, lemmas.values()))

    def is_enough(lines: Lines) -> bool:
        is_tied = len(connected(claim.statement, lines, claim.ties())) == len(lines)
        return is_tied and wanted <= set().union(*map(applied_names, lines.values()))

    sets = (_only(labels, lemmas) for size in (1, 2, 3) for labels in combinations(recent, size))
    return islice(filter(is_enough, sets), MAX_SMALL_SETS)


def latest(lemmas: Lines) -> Lines:
    return _only(list(lemmas)[-1:], lemmas)


def _only(labels: Collection[str], lemmas: Lines) -> Lines:
    return {label: line for label, line in lemmas.items() if label in labels}


def _is_recurrence(line: Node) -> bool:
    body, ranges, _ = unquantified(line)
    return body.head == "=" and any(span.args[1:] for span in ranges)
