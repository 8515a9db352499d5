"""The set of points that meet the assumptions, and ways to find points in it."""

import math
import time
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from random import Random

from symq.proof.pointwise import decide_at
from symq.proof.search.points.zeros import PATIENCE, Point, approximate, zeros
from symq.syntax.tree import RELATIONS, Node, free_names, number

_REALS = [
    Fraction(text)
    for text in "1/3 3/2 2/5 3 3/4 5/2 1/5 4/3 2/3 5 3/7 7/4 1/4 7/2 3/5 6/5 1/7 4 5/6 7/3".split()
]
_INTEGERS = [Fraction(n) for n in (3, 2, 4, 5, 7, 6)]


def gaps(condition: Node) -> list[Node]:
    """left - right for each relation of a condition."""
    if condition.head in RELATIONS:
        return [Node("-", condition.args)]
    return [gap for arg in condition.args for gap in gaps(arg)]


def between(marks: Collection[Fraction], share: Fraction) -> list[Fraction]:
    """A value in each interval into which `marks` cut the line."""
    ordered = sorted(set(marks))
    if not ordered:
        return []
    inside = [_rounded(a + (b - a) * share, b - a) for a, b in pairwise(ordered)]
    above, below = ordered[-1] + max(1, abs(ordered[-1])) * share, ordered[0] - 2 * share
    return [*inside, _rounded(above, Fraction(1)), _rounded(below, Fraction(1))]


def _rounded(x: Fraction, width: Fraction) -> Fraction:
    return x.limit_denominator(math.ceil(16 / width))


def _conjuncts(condition: Node) -> list[Node]:
    if condition.head == "and":
        return [part for arg in condition.args for part in _conjuncts(arg)]
    return [condition]


class Region:
    def __init__(
        self, names: Collection[str], assumptions: Sequence[Node], integers: Collection[str]
    ) -> None:
        self.conditions = [(c, free_names(c)) for a in assumptions for c in _conjuncts(a)]
        self.names = sorted(set(names).union(*(used for _, used in self.conditions)))
        self.integers = set(integers)

    def contains(self, point: Point, moved: str | None = None) -> bool:
        """Whether `point` meets the assumptions on its names, or just those that name `moved`."""
        for key in point if moved is None else [moved]:
            value = point[key]
            if key in self.integers and value != number(round(approximate(value))):
                return False
        return all(
            decide_at(condition, point, deadline=time.monotonic() + PATIENCE, digits=30).status
            == "holds"
            for condition, used in self.conditions
            if used <= point.keys() and (moved is None or moved in used)
        )

    def boundaries(self, key: str, point: Point) -> list[Node]:
        return [
            zero
            for condition, used in self.conditions
            if key in used and used <= point.keys() | {key}
            for gap in gaps(condition)
            for zero in zeros(gap, key, point)
        ]

    def sample(self, random: Random, scale: Fraction = Fraction(1)) -> Point | None:
        """A point with distinct simple values, of about this size and sign where that is allowed."""
        order = random.sample(self.names, len(self.names))
        return self._completed({}, {}, order, random, scale)

    def moved(self, point: Point, key: str, value: Node, random: Random) -> Point | None:
        """`point` with another value of `key`. Other names follow if the assumptions need that."""
        if not self.contains({key: value}, key):
            return None
        if self.contains(result := {**point, key: value}, key):
            return result
        others = [other for other in self.names if other != key]
        random.shuffle(others)
        return self._completed({key: value}, point, others, random, Fraction(1))

    def _completed(
        self, fixed: Point, preferred: Point, order: list[str], random: Random, scale: Fraction
    ) -> Point | None:
        point = dict(fixed)
        for key in order:
            for value in self._options(key, point, preferred, random, scale):
                if self.contains({**point, key: value}, key):
                    point[key] = value
                    break
            else:
                return None
        return point

    def _options(
        self, key: str, point: Point, preferred: Point, random: Random, scale: Fraction
    ) -> Iterator[Node]:
        if key in preferred:
            yield preferred[key]
        whole = key in self.integers
        pool = [x for x in (_INTEGERS if whole else _REALS) if number(x) not in point.values()]
        for x in random.sample(pool, min(len(pool), 3)):
            yield number(x * scale if not whole or abs(scale) >= 1 else x)
        edges = self.boundaries(key, point)
        marks = [approximate(edge) for edge in edges]
        inside = between(marks, Fraction(random.randint(2, 5), 7))
        if whole:
            inside = [Fraction(round(x)) for x in inside]
            inside += [Fraction(math.floor(x) + step) for x in marks for step in (1, -1, 0)]
        random.shuffle(inside)
        yield from map(number, inside)
        yield from edges
        yield from map(number, (1, 0, 2, -1, Fraction(1, 2), 3, -2, 10, 100))
