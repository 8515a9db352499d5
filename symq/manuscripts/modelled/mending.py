"""The one edit, of a link or of a definition that it uses, after which it fits the model."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress, product

from symq import clock
from symq.manuscripts.inquiry.mends import Mend, edits_of
from symq.manuscripts.inquiry.versions import Version
from symq.manuscripts.modelled.examining import Attempt, Examination, Swap
from symq.manuscripts.modelled.glossary import Meaning, NoValue, model_meanings
from symq.manuscripts.modelled.trial import sample
from symq.manuscripts.notation.unknowns import ONE, ZERO, binary, collected, is_unknown, normalized
from symq.proof.claims.judgement import Judgement
from symq.proof.run.worker import Reply
from symq.syntax.tree import Node, name

SECONDS = 1.0  # for one search


def mend_of_link(link: Examination) -> str:
    """An edit is tried in general, and in the nearest case that the text names."""
    failures = [x for x in link.attempts if x.outcome.failed and x.written.head == "="]
    tried = [*failures[:1], *[x for x in failures[1:] if x.cases and not x.is_far][:1]]
    search = (
        words()
        for each in tried
        for written, words in _edits(link, each.written, (1, 0))
        if written.args[0] != written.args[1] and _fits(link, each, written)
    )
    return _first(link, [(x.written, x.test) for x in tried], search)


def mend_of_definition(meaning: Meaning, users: Sequence[Examination]) -> str:
    """One that mends most of those that fail, such as the first, and breaks no other."""
    equation = binary("=", meaning.definition.head, meaning.definition.body)
    attempts = [(x, [y for y in x.attempts if not y.is_far][:3]) for x in users]

    def fits(swap: Swap) -> bool:
        """Cases are costly, so the edit must first mend one link in general."""
        general = ((link, own[0]) for link, own in attempts[:4] if own[0].outcome.failed)
        if not any(not x.cases and _fits(link, x, x.written, swap) for link, x in general):
            return False
        mended = [any(_fits(link, x, x.written, swap) for x in own) for link, own in attempts]
        held = [own[0].outcome.verdict == "supported" for _, own in attempts]
        return all(compress(mended, held)) and 2 * mended.count(False) < held.count(False)

    search = (
        words() for x, words in _edits(users[0], equation, (1,)) if fits({meaning: x.args[1]})
    )
    subject = [(x.written, x.test) for _, own in attempts for x in own]
    return _first(users[0], (equation, subject), search)


def _first(link: Examination, subject: object, search: Iterator[str]) -> str:
    def searched() -> Reply:
        return Reply(Judgement("unknown", next(search, "")), is_final=True)

    return link.cache.answer(("mend", subject), 0, searched).evidence


def _edits(
    link: Examination, written: Node, sides: Sequence[int]
) -> Iterator[tuple[Node, Callable[[], str]]]:
    """A model tests a link so quickly that more edits are tried than elsewhere."""
    known = [x.definition for x in (*model_meanings(link.setting.model)[0], *link.used)]
    known += link.setting.definitions
    heads = (x.head for x in known if not x.parameters and x.head in link.text.names)
    names = list(dict.fromkeys([*heads, *map(name, sorted(link.indices | link.arguments))]))

    def slight(node: Node) -> Iterator[Node]:
        if node in names or node.value > 1:
            yield from (x for x in names if x != node)
            yield from (binary(sign, node, ONE) for sign in "+-" if node in names)
        for place, sign in product(range(len(node.args) - 1) if is_unknown(node) else (), "+-"):
            shifted = collected(binary(sign, node.args[place], ONE))
            yield node.with_args(*node.args[:place], shifted, *node.args[place + 1 :])

    def factors(node: Node) -> Iterator[Node]:
        yield from (binary("*", x, node) for x in names if is_unknown(node))

    deadline = clock.now() + SECONDS
    for side, tree, old, new in edits_of(written, False, sides, deadline, slight, factors):
        args = list(written.args)
        args[side] = normalized(tree)
        yield written.with_args(*args), partial(_in_words, written.args[side], tree, side, old, new)


def _in_words(before: Node, after: Node, side: int, old: Node, new: Node) -> str:
    """If the old part occurs twice, it is shown within the least part that occurs once."""
    parts = list(before.walk())
    if parts.count(old) > 1:
        old, new = before, after
        while (old.head, len(old.args)) == (new.head, len(new.args)):
            changed = [x for x in zip(old.args, new.args, strict=True) if x[0] != x[1]]
            if len(changed) != 1 or parts.count(changed[0][0]) > 1:
                break
            old, new = changed[0]
    return str(Mend(Version(after, after), side, old, new))


def _fits(link: Examination, attempt: Attempt, written: Node, swap: Swap | None = None) -> bool:
    """Whether it holds now, at a point in the state space where it failed, and where it held."""
    before = attempt.outcome
    with suppress(NoValue):
        test = link.test(written, attempt.cases, swap)
        # An edit of a definition may also move a case, such as rho = 1, away from the old points.
        is_same = before.verdict != "supported" and test.conditions == attempt.test.conditions
        points = before.failed[:: len(before.failed) // 2 + 1] if is_same else ()
        samples = (sample(test, x, clock.now() + SECONDS) for x in points)
        held = (x for x in samples if x.finding.status == "holds" and not x.is_empty)
        if not points or any(x.finding.left != "0" or ZERO in written.args for x in held):
            after = link.outcome(test)
            is_kept = bool(swap) or not any(x in after.failed for x in before.held)
            return after.verdict == "supported" and is_kept
    return False
