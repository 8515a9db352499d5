"""A small point at which the evaluator shows that a link fails."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from symq import clock
from symq.manuscripts.inquiry.grounding import Grounded
from symq.manuscripts.inquiry.mends import Mend
from symq.manuscripts.inquiry.survey import Sampler
from symq.manuscripts.notation.unknowns import shown
from symq.manuscripts.questions import Answer
from symq.proof.claims.judgement import describe
from symq.proof.refute.points.generic import simple_points
from symq.proof.refute.points.zeros import Point
from symq.proof.trusted.pointwise import decide_at
from symq.syntax.tidying import tidied
from symq.syntax.tree import free_names, name

WITNESS_SECONDS = 1.0


def witnessed(
    link: Grounded,
    points: Sequence[Point],
    mend: Mend | None,
    sampler: Sampler,
    status: str = "fails",
) -> Answer | None:
    """`refuted`, at a point like one of `points` where the link has this status for certain."""

    def shows_the_slip(point: Point) -> bool:
        mended = mend.version.link if mend else None
        is_testable = mended and free_names(mended.relation) <= point.keys()
        if mended and is_testable and sampler.outcome(mended, point) != "holds":
            return False
        return sampler.outcome(link, point) in ("fails", "undefined")

    simple = filter(shows_the_slip, simple_points(sampler.region(link), points[0]))
    for point in (*islice(simple, 2), *points[:2]):
        if answer := _refuted_at(link, point, status):
            return replace(answer, mend=str(mend or ""))
    return None


def _refuted_at(link: Grounded, point: Point, status: str) -> Answer | None:
    deadline = clock.now() + WITNESS_SECONDS
    found = decide_at(link.instance, point, deadline=deadline, digits=12)
    if found.status != status:
        return None
    values = {key: str(tidied(point[key])) for key in sorted(point)}
    for part in (part for part in link.relation.walk() if part.head == "apply"):
        general = part.with_args(*(name(f"x{place or ''}") for place in range(len(part.args))))
        values[str(shown(general))] = str(Grounded(general).instance)
    left, right = (re.sub(r"\.0+$|(\.\d*[1-9])0+$", r"\1", x) for x in (found.left, found.right))
    what = f"left {left}, right {right}" if status == "fails" else str(found.reason)
    evidence = f"at {describe(values)}: {what}" if values else what
    return Answer("refuted", evidence, left=found.left, right=found.right, point=values)
