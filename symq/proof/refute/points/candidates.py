"""The order in which points are tried."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice, zip_longest
from random import Random

from symq import clock
from symq.proof import schedule
from symq.proof.refute.points.descent import descend, margin
from symq.proof.refute.points.region import Region, between, gaps
from symq.proof.refute.points.zeros import Point, approximate, has_analysis, zeros
from symq.proof.trusted.pointwise import critical_parts
from symq.syntax.tree import (
    RELATIONS,
    Node,
    bound_name,
    free_names,
    name,
    number,
    outer_args,
    substitute,
)

FEW_NAMES = 6
MAX_FEATURES = 40
ROUNDS = 200  # of random moves, which combine the special values of several names
_SCALES = [Fraction(x) for x in ("1", "1", "-1", "1/4", "4", "1", "1/40", "-1/4", "30", "-5")]
_SIMPLE = [Fraction(x) for x in ("0", "1", "-1", "1/2", "2", "-1/2", "-2", "12")]
_NEAR_QUARTER_TURNS = (11, 355, 52174, 104348, 42781604)  # close to multiples of pi/2
_FAR = [Fraction(x) for x in ("1/100", "40", "-30", "150", "-1/100", "1000")]
_EXTREME = [
    side * Fraction(10) ** j for j in (-6, 4, 5, -15, 6, 9, -50, 18, -100, 50) for side in (1, -1)
]


def candidate_points(
    claim: Node,
    assumptions: Sequence[Node],
    integers: Collection[str],
    *,
    seed: int = 0,
    deadline: float = math.inf,
) -> Iterator[Point]:
    """Distinct points that meet the assumptions, the simplest and likeliest to refute first.

    Each gives a value to every free name of the claim and of the assumptions. The points run out
    after some hundreds, or once the clock has passed `deadline`.
    """
    region = Region(free_names(claim), assumptions, integers, deadline + schedule.QUICK_LOOK)
    search = _Search(claim, region, Random(seed), deadline)
    seen = set()
    for point in search.proposals() if region.names else [{}]:
        if clock.now() > deadline:
            return
        if point is not None and (key := frozenset(point.items())) not in seen:
            seen.add(key)
            if region.contains(point):
                if all(value.head != "^" for value in point.values()):  # no base for further moves
                    search.found.append(point)
                yield {key: point[key] for key in region.names}


class _Search:
    def __init__(self, claim: Node, region: Region, random: Random, deadline: float) -> None:
        self.claim, self.region, self.random, self.deadline = claim, region, random, deadline
        self.found: list[Point] = []
        self.features = _features(claim)
        self.is_inequality = claim.head in RELATIONS and claim.head != "="
        literals = {part.value for part in claim.walk() if part.head == "number"}
        self.literals = sorted(x for x in literals if 2 < x < 10**9)[-4:]

    def proposals(self) -> Iterator[Point | None]:
        yield from self._samples(_SCALES[:3])
        if not self.found:
            yield from self._samples(_SCALES * 3)
        if not self.found:
            yield self.region.model(None)
        if not self.found:
            return
        base = self.found[0]
        if self.is_inequality and len(base) > FEW_NAMES // 2:  # samples seldom hit its bad corner
            yield self.region.model(Node("not", (self.claim,)))
        if len(base) > FEW_NAMES:  # moves are many, and costly
            yield from self._samples(_SCALES[3:])
            yield self.region.model(Node("not", (self.claim,)))
        yield from self._moves(base, 0)
        yield from ({key: number(x) for key in base} for x in _SIMPLE[:5])
        yield from self._moves(base, 1)
        yield self.region.model(Node("not", (self.claim,)))
        yield from self._samples(_SCALES[3:])
        yield from self._descents(3)
        yield from self._moves(base, 2)
        yield from self._far_out(base)
        for feature in self.features[:8]:
            yield self.region.model(Node("=", (feature, number(0))))
        yield from self._wander(ROUNDS // 5, 1)
        yield from self._moves(base, 3)
        for _ in range(4):
            yield from self._descents(3)
            yield from self._wander(ROUNDS // 5, 3)
            yield from self._samples(_SCALES)

    def _far_out(self, point: Point) -> Iterator[Point]:
        """A power may overtake a logarithm only after hundreds of digits."""
        slow = any(x.is_call("log", "harmonic") or x.head == "^" for x in self.claim.walk())
        if self.is_inequality and slow and not any(map(bound_name, self.claim.walk())):
            for exponent in (300, -300, 5000, -5000, 10**7, -(10**7)):
                far = Node("^", (number(10), number(exponent)))
                for key in sorted(free_names(self.claim))[:FEW_NAMES]:
                    is_exact = key in self.region.integers and exponent == 300
                    if is_exact or key not in self.region.integers:
                        yield {**point, key: number(10**exponent) if is_exact else far}

    def _samples(self, scales: Iterable[Fraction]) -> Iterator[Point | None]:
        for scale in scales:
            sample = self.region.sample if self.found[2:] else self.region.first_sample
            tries = (sample(self.random, scale) for _ in range(3))
            yield next(filter(None, tries), None)

    def _moves(self, point: Point, level: int) -> Iterator[Point | None]:
        """Move one name at a time, taking the names in turn."""

        def moves(key: str) -> Iterator[Point | None]:
            for value in self._values(point, key, level):
                yield self.region.moved(point, key, value, self.random)

        return chain.from_iterable(zip_longest(*map(moves, self.region.names)))

    def _wander(self, rounds: int, top_level: int) -> Iterator[Point | None]:
        for _ in range(rounds):
            point: Point | None = self.random.choice(self.found[:40])
            for key in self.random.sample(self.region.names, min(2, len(self.region.names))):
                level = max(0, self.random.randint(-2, top_level))
                if point and (values := self._values(point, key, level)):
                    point = self.region.moved(point, key, self.random.choice(values), self.random)
                    yield point

    def _descents(self, count: int) -> Iterator[Point]:
        if not self.is_inequality:
            return
        pool = self.random.sample(self.found, min(len(self.found), 4 * count))
        starts = [pool[0], *sorted(pool[1:], key=lambda point: margin(self.claim, point))]
        for start in starts[: 1 if has_analysis(self.claim) else count]:
            yield from descend(self.claim, self.region, start, self.random, self.deadline)

    def _values(self, point: Point, key: str, level: int) -> list[Node]:
        """Special values at level 0, then those between them, near them, and extreme ones."""
        features = self.features + (gaps(self.claim) if self.is_inequality and level < 2 else [])
        special = self.region.boundaries(key, point)
        for feature in features:
            if clock.now() < self.deadline:
                special += zeros(feature, key, point)
        marks = list(dict.fromkeys(map(approximate, special)))
        others = [value for other, value in point.items() if other != key][:4]
        if level == 0:
            values = [*special, *map(number, _SIMPLE[:2]), *others]
        elif level == 1:
            plain = [*between(marks, Fraction(1, 2)), *_SIMPLE[2:]]
            values = list(map(number, plain + [x + 1 for x in self.literals]))
        else:
            steps = [Fraction(1, 50), Fraction(1, 10**4)] if level == 2 else _EXTREME[:16:6]
            near = [x + side * step for step in steps for x in marks for side in (1, -1)]
            far = [*_FAR, *(3 * x for x in self.literals)] if level == 2 else _EXTREME
            values = list(map(number, near + far))
        if key in self.region.integers:
            sides = (math.floor, math.ceil)
            values = [number(side(approximate(value))) for value in values for side in sides]
            if level == 1 and any(part.is_call("sin", "cos", "tan") for part in self.claim.walk()):
                values += map(number, _NEAR_QUARTER_TURNS)
            values += [number(round(x) + step) for x in marks if level == 0 for step in (1, -1)]
        return list(dict.fromkeys(values))


def _features(claim: Node) -> list[Node]:
    """Expressions in the free names at whose zeros the claim may change its character."""
    parts = critical_parts(claim)
    ends: dict[str, list[Node]] = {}
    for node in claim.walk():
        if node.head == "^" and node.args[1].head != "number":
            parts += [Node(sign, (node.args[0], number(1))) for sign in "-+"]
            parts += [node.args[1], Node("+", (node.args[1], number(1)))]
        elif node.is_call("exp", "factorial"):
            parts.append(node.args[0])
        elif (variable := bound_name(node)) is not None:
            span = outer_args(node)
            finite = [end for end in span if name("oo") not in end.walk()]
            ends.setdefault(variable, []).extend(finite + [number(1)] * (len(finite) < len(span)))
            if len(finite) == 2:
                parts.append(Node("-", tuple(finite)))
    free = free_names(claim)
    placed = (
        substitute(part, {key: values[side] for key, values in ends.items() if key not in free})
        for part in parts
        for side in (0, -1)
    )
    usable = (part for part in placed if set() < free_names(part) <= free)
    return list(islice(dict.fromkeys(usable), MAX_FEATURES))
