"""Try a relation at several stable rates of its model, and at the indices in its range."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import islice, product
from math import inf
from random import Random

from symq import clock
from symq.errors import SymqError
from symq.manuscripts.modelled.glossary import OF_TEXT
from symq.numeric.time_limit import run_limited
from symq.proof.claims.claim import conjuncts
from symq.proof.claims.judgement import Judgement, Point, Verdict
from symq.proof.claims.model import Model
from symq.proof.refute.points.rates import DRAWS, NEAR_DRAWS, drawn
from symq.proof.refute.points.region import Region, holds
from symq.proof.trusted.instances.valuation import Valuation
from symq.proof.trusted.pointwise import Finding, exact_value
from symq.syntax.tree import Node, free_names, name, number

RATES, MAX_INDICES = 3, 60  # how many sets of rates, and of indices at each
RATES_SECONDS, TEST_SECONDS = 2.5, 15.0  # for each set of rates, and for a whole test
_FIRST_INDICES = range(5)
_ARGUMENTS = [Fraction(x) for x in ("3/7", "5/8", "2/9", "7/11")]


@dataclass(frozen=True)
class Test:
    """All in the model's names. It is the key of the cache."""

    model: Model
    relation: Node
    conditions: tuple[Node, ...]
    indices: frozenset[str]
    count: int  # of the sets of rates


@dataclass(frozen=True)
class Outcome(Judgement):
    """`refuted` if it fails within its range at all rates, and `unknown` if it is not clear."""

    held: tuple[Point, ...] = ()
    failed: tuple[Point, ...] = ()  # the first is the witness
    outside: tuple[Point, ...] = ()  # failures that a missing range or end excuses
    rates: int = 0  # how many sets of them gave values
    is_undefined: bool = False  # a side is, wherever it was tried

    @property
    def is_clean(self) -> bool:
        return self.verdict == "supported" and not self.failed


@dataclass(frozen=True)
class _Sample:
    point: Point
    finding: Finding
    zeros: tuple[bool, ...]  # which of its means are 0, as they are outside the state space

    @property
    def is_empty(self) -> bool:
        """Where every probability is 0, any balance equation holds."""
        return bool(self.zeros) and all(self.zeros)


def sample(test: Test, point: Point, deadline: float) -> _Sample:
    valuation = Valuation(test.model, point, deadline, is_strict=False)
    found, seconds = Finding("unknown"), max(deadline - clock.now(), 1e-3)
    try:
        if free_names(test.relation) <= {*point, *test.model.variables}:
            found = run_limited(seconds, lambda: valuation.finding(test.relation))
    except SymqError as error:
        found = Finding("unknown", reason=str(error).partition("; ")[0])
    status = "holds" if found.status == "agrees" else found.status
    return _Sample(point, replace(found, status=status), tuple(valuation.zeros))


def outcome(test: Test) -> Outcome:
    model, named = test.model, free_names(Node("list", (test.relation, *test.conditions)))
    own = ((key, x) for key, x in model.constants.items() if x and key not in named)
    conditions = [x for x in test.conditions if free_names(x) <= model.parameters()]
    conditions += (Node("=", (name(key), x)) for key, x in own)
    settings, reason = _settings(model, tuple(conditions), test.count)
    deadline, outside = clock.now() + TEST_SECONDS, list[Point]()
    is_undefined = bool(settings) and not test.relation.has_call("Piecewise")
    held, failed, slips = list[_Sample](), list[_Sample](), list[bool]()
    for place, rates in enumerate(settings):
        samples = [sample(test, x, deadline) for x in _points(test, rates, place)]
        good, bad = ([x for x in samples if x.finding.status == y] for y in ("holds", "fails"))
        reason = next((x.finding.reason for x in samples if x.finding.reason), reason)
        if not bad and any(x.finding.status == "unknown" for x in samples):
            is_undefined = False
            break
        is_undefined &= {x.finding.status for x in samples} == {"undefined"}
        good = [x for x in good if not (bad and x.is_empty)]
        inside = [x for x in bad if _is_in_range(x, good, test)]
        failed = [*inside, *failed] if not any(slips) else [*failed, *inside]
        failed += (x for x in bad if x not in inside and not (good[1:] and any(x.zeros)))
        held += good
        outside += (x.point for x in bad if x not in inside)
        slips += [bool(inside)] if good or bad else []
    verdict: Verdict = "unknown"
    if slips and all(slips):
        verdict = "refuted"
    elif len(held) > len(failed) and not any(slips):
        verdict = "supported"
    sides = next(((x.finding.left, x.finding.right) for x in failed), ("", ""))
    found = Outcome(verdict, reason or "no index lies in its range", None, *sides, rates=len(slips))
    found = replace(found, held=tuple(x.point for x in held), failed=tuple(x.point for x in failed))
    return replace(found, outside=tuple(outside[:1]), is_undefined=is_undefined)


def _is_in_range(failure: _Sample, held: list[_Sample], test: Test) -> bool:
    """An index without a range is meant only where the relation holds, and an open range ends
    with the state space. Each branch of cases is meant for some index.
    """
    for branch in (y.args[1] for x in test.relation.args if x.is_call("Piecewise") for y in x.args):
        is_in = holds(branch, dict(failure.point))
        held = [x for x in held if any(failure.zeros) or holds(branch, dict(x.point)) == is_in]
    ranges = [
        x for each in test.conditions for x in conjuncts(each) if free_names(x) & test.indices
    ]
    free = test.indices.difference(*map(free_names, ranges))
    alike = [x.point for x in held if all(x.point[key] == failure.point[key] for key in free)]
    if not held or not any(failure.zeros):
        return not held or bool(alike)
    beyond = ({**failure.point, key: number(10**6)} for key in test.indices - free)
    is_open = any(all(holds(each, point) for each in ranges) for point in beyond)
    is_past = any(
        all(x[key].value <= failure.point[key].value for key in test.indices) for x in alike
    )
    return bool(alike) and not (is_open and is_past)


def _points(test: Test, rates: Point, place: int) -> Iterator[Point]:
    """The indices are small, next to a constant or to an end of a range, or beyond all those."""
    letters = sorted(
        x for x in free_names(Node("list", (test.relation, *test.conditions))) if OF_TEXT in x
    )
    arguments = (x for x in letters if x not in test.indices)
    base = {**rates, **{x: number(_ARGUMENTS[(place + i) % 4]) for i, x in enumerate(arguments)}}
    ends = (x for each in test.conditions if free_names(each) & test.indices for x in each.walk())
    bounds = (
        *(x for x in rates.values() if x.head == "number"),
        *(x for x in ends if x.head in ("number", "+", "-", "*")),
    )
    marks = (
        exact_value(x, rates, clock.now() + 1) for x in bounds if free_names(x) <= rates.keys()
    )
    values = {
        *_FIRST_INDICES,
        *(int(x) + step for x in marks if x and x > 1 for step in (-1, 0, 1)),
    }
    indices = [x for x in letters if x in test.indices]
    far = [max(values) + 1, max(values) + 4] if len(indices) == 1 else []
    grid = list(islice(product([*sorted(values), *far], repeat=len(indices)), 10**4))
    if len(indices) > 2:
        Random(place).shuffle(grid)
    points = ({**base, **dict(zip(indices, map(number, each), strict=True))} for each in grid)
    ranges = [x for x in test.conditions if not free_names(x) <= rates.keys()]
    return islice((x for x in points if all(holds(each, x) for each in ranges)), MAX_INDICES)


@lru_cache(256)
def _settings(model: Model, conditions: tuple[Node, ...], count: int) -> tuple[list[Point], str]:
    """Stable values of the parameters, or why there are none. Light loads cost the least.

    A formula for c servers may be meant only for as many as the file has, or more.
    """
    deadline, reason = clock.now() + RATES_SECONDS * count, "no rates meet the conditions"
    fixed = {x.args[0].text for x in conditions if x.head == "="}
    own = {key: x or number(2) for key, x in model.constants.items() if key not in fixed}
    counts = {key for key, x in own.items() if x.value >= 1 and x.value.denominator == 1}
    positive = [Node(">", (name(key), number(0))) for key in model.rates if key not in fixed]
    steps, found = range(min(RATES, count) if counts else 1), list[Point]()
    for step in steps:
        values = {key: number(x.value + step) if key in counts else x for key, x in own.items()}
        equations = (Node("=", (name(key), x)) for key, x in values.items())
        region = Region(model.parameters(), [*equations, *conditions, *positive], (), deadline)
        stable = _stable(model, region, deadline)
        try:
            found += islice(stable, count // len(steps))
        except SymqError as error:
            reason = str(error)
    return found, "" if found else reason


def _stable(model: Model, region: Region, deadline: float) -> Iterator[Point]:
    """After a refusal, heavier loads are not tried. The last one is raised at the end."""
    refusal, seen, heaviest = None, list[Point](), inf
    for start in range(0, DRAWS, NEAR_DRAWS):
        loads = []
        for index in range(start, start + NEAR_DRAWS):
            if (point := drawn(model, region, {}, index)) is not None and point not in seen:
                seen.append(point)
                with suppress(SymqError):
                    loads.append((model.load(point), index, point))
        for load, _, point in sorted(loads):
            try:
                if 0 < load < heaviest:  # if nothing moves, too much holds
                    model.bounds(number(1), point, deadline - clock.now())
                    yield point
            except SymqError as error:
                refusal, heaviest = error, load
    if refusal:
        raise refusal
