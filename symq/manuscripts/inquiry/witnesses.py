"""A small point at which the evaluator shows that a link fails."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

from symq import clock
from symq.manuscripts.inquiry.grounding import Grounded
from symq.manuscripts.inquiry.mends import Mend
from symq.manuscripts.inquiry.survey import Sampler, Values, as_trees
from symq.manuscripts.notation.unknowns import shown
from symq.manuscripts.questions import Answer
from symq.proof.trusted.pointwise import decide_at
from symq.syntax.tree import free_names, name

WITNESS_SECONDS = 1.0
ATTEMPTS = 12
_SIMPLE = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 4), Fraction(1, 5), Fraction(2), Fraction(3)]


def witnessed(
    link: Grounded,
    points: Sequence[Values],
    mend: Mend | None,
    sampler: Sampler,
    status: str = "fails",
) -> Answer | None:
    """`refuted`, at a point like one of `points` where the link has this status for certain."""
    for point in (*islice(_simple_points(link, points[0], mend, sampler), 2), *points[:2]):
        if answer := _refuted_at(link, point, status):
            return replace(answer, mend=str(mend or ""))
    return None


def _refuted_at(link: Grounded, point: Values, status: str) -> Answer | None:
    deadline = clock.now() + WITNESS_SECONDS
    found = decide_at(link.instance, as_trees(point), deadline=deadline, digits=12)
    if found.status != status:
        return None
    values = {key: str(value) for key, value in point.items()}
    for part in (part for part in link.relation.walk() if part.head == "apply"):
        general = part.with_args(*(name(f"x{place or ''}") for place in range(len(part.args))))
        values[str(shown(general))] = str(Grounded(general).instance)
    left, right = (re.sub(r"\.0+$|(\.\d*[1-9])0+$", r"\1", x) for x in (found.left, found.right))
    what = f"left {left}, right {right}" if status == "fails" else str(found.reason)
    where = ", ".join(f"{key} = {value}" for key, value in values.items())
    evidence = f"at {where}: {what}" if where else what
    return Answer("refuted", evidence, left=found.left, right=found.right, point=values)


def _simple_points(
    link: Grounded, like: Values, mend: Mend | None, sampler: Sampler
) -> Iterator[Values]:
    """Small values in the same order as those of a failing point, where the mend holds."""
    wholes = sorted(sampler.integers(link), key=lambda each: (like[each], each))
    reals = sorted(like.keys() - wholes, key=lambda each: (like[each], each))
    random = Random(0)
    for attempt in range(ATTEMPTS if like else 0):
        pool = _SIMPLE[: 4 if attempt < ATTEMPTS / 2 else 6]
        draw = random.sample if len(reals) <= len(pool) else random.choices
        point = dict(zip(reals, sorted(draw(pool, k=len(reals))), strict=True))
        point |= {each: Fraction(1 + attempt % 3 + rank) for rank, each in enumerate(wholes)}
        if not all(sampler.meets(each, point) for each in sampler.conditions_on(link)):
            continue
        mended = mend.version.link if mend else None
        is_testable = mended and free_names(mended.relation) <= point.keys()
        if mended and is_testable and sampler.outcome(mended, point) != "holds":
            continue
        if sampler.outcome(link, point) in ("fails", "undefined"):
            yield dict(sorted(point.items()))
