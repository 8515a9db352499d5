"""The set of points that meet the assumptions, and ways to find points in it."""

import math
from collections.abc import Collection, Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import Any

from symq import clock
from symq.proof import schedule
from symq.proof.claims.claim import conjuncts
from symq.proof.refute.points.solver import Solver
from symq.proof.refute.points.zeros import Point, approximate, zeros
from symq.proof.trusted.pointwise import decide_at, degree
from symq.syntax.tree import RELATIONS, Node, free_names, number

MAX_KEPT = 1000
_REALS = [Fraction(p, q) for q in (1, 2, 3, 4, 5, 7) for p in range(1, 6) if math.gcd(p, q) == 1]
_REALS = [x for x in _REALS if x not in (1, Fraction(1, 2), 2)]  # these are special, and come later
_INTEGERS = [Fraction(n) for n in (3, 2, 4, 5, 7, 6)]
_SAMPLES: dict[Hashable, tuple[Point | None, tuple[Any, ...], set[str]]] = {}


def gaps(condition: Node) -> list[Node]:
    """left - right for each relation of a condition."""
    if condition.head in RELATIONS:
        return [Node("-", condition.args)]
    parts = () if condition.is_call("BigO", "LittleO") else condition.args  # they bind a variable
    return [gap for part in parts for gap in gaps(part)]


def between(marks: Collection[Fraction], share: Fraction) -> list[Fraction]:
    """A value in each interval into which `marks` cut the line."""
    ordered = sorted(set(marks))
    if not ordered:
        return []
    inside = [_rounded(a + (b - a) * share, b - a) for a, b in pairwise(ordered)]
    above, below = ordered[-1] + max(Fraction(1), abs(ordered[-1])) * share, ordered[0] - 2 * share
    return [*inside, _rounded(above, Fraction(1)), _rounded(below, Fraction(1))]


def _rounded(x: Fraction, width: Fraction) -> Fraction:
    return x.limit_denominator(math.ceil(16 / width))


def holds(condition: Node, point: Point) -> bool:
    finding = decide_at(condition, point, deadline=clock.now() + schedule.VALUE, digits=30)
    return finding.status == "holds"


class Region:
    def __init__(
        self,
        names: Collection[str],
        assumptions: Sequence[Node],
        integers: Collection[str],
        deadline: float = math.inf,
    ) -> None:
        self.deadline = deadline  # after it no point is found, as one may take long
        self.conditions = [(c, free_names(c)) for a in assumptions for c in conjuncts(a)]
        self.names = sorted(set(names).union(*(used for _, used in self.conditions)))
        self.integers = set(integers)
        self.equations = [Node("-", c.args) for c, _ in self.conditions if c.head == "="]
        self._linear = [
            (c, used) for c, used in self.conditions if all(degree(g, used) <= 1 for g in gaps(c))
        ]
        self._unknowns: set[str] = set()  # a choice that has led to a generic solution

    def contains(self, point: Point, moved: str | None = None) -> bool:
        """Whether `point` meets the assumptions on its names, or just those that name `moved`."""
        for key in point if moved is None else [moved]:
            value = point[key]
            if key in self.integers and value != number(round(approximate(value))):
                return False
        return clock.now() < self.deadline and all(
            holds(condition, {key: point[key] for key in used})
            for condition, used in self.conditions
            if used <= point.keys() and (moved is None or moved in used)
        )

    def boundaries(self, key: str, point: Point) -> list[Node]:
        return [
            zero
            for condition, used in self.conditions
            if key in used and used <= point.keys() | {key} and clock.now() < self.deadline
            for gap in gaps(condition)
            for zero in zeros(gap, key, point)
        ]

    def sample(self, random: Random, scale: Fraction = Fraction(1)) -> Point | None:
        """A point with distinct simple values, of about this size and sign if that is allowed."""
        order = random.sample(self.names, len(self.names))
        defined = [side.args[0].text for side in self.equations]  # as rho in rho = lam/mu
        if random.random() < 0.7:
            order.sort(key=lambda key: defined.index(key) if key in defined else -1)
        point = self._solved({}, {}, random, scale) if len(self.equations) > 1 else None
        point = point or self._completed({}, {}, order, random, scale)
        return point or self._solved({}, {}, random, scale)

    def first_sample(self, random: Random, scale: Fraction) -> Point | None:
        """Like `sample`, and kept, since the steps of a derivation start with the same points."""
        whole = frozenset(self.integers.intersection(self.names))
        key = (*self.conditions, *self.names, whole, scale, hash(random.getstate()[1]))
        if key not in _SAMPLES:
            point = self.sample(random, scale)
            if clock.now() > self.deadline:
                return point
            if len(_SAMPLES) > MAX_KEPT:
                _SAMPLES.clear()
            _SAMPLES[key] = point, random.getstate(), self._unknowns
        point, state, self._unknowns = _SAMPLES[key]
        random.setstate(state)
        return point

    def model(self, goal: Node | None) -> Point | None:
        """Z3's point that meets `goal`, and the assumptions as far as it can read them."""
        solver = self._solver({}, self.conditions)
        return solver.model() if goal is None or solver.add(goal) else None

    def moved(self, point: Point, key: str, value: Node, random: Random) -> Point | None:
        """`point` with another value of `key`. Other names follow if the assumptions need that."""
        if not self.contains({key: value}, key):
            return None
        if self.contains(result := {**point, key: value}, key):
            return result
        others = [other for other in self.names if other != key]
        random.shuffle(others)
        if len(self.equations) > 1 and self._unknowns:
            return self._solved({key: value}, point, random, Fraction(1))
        return self._completed({key: value}, point, others, random, Fraction(1))

    def _solver(self, fixed: Point, conditions: list[tuple[Node, frozenset[str]]]) -> Solver:
        solver = Solver(self.names, self.integers, fixed)
        for condition, used in conditions:
            if not used <= fixed.keys():
                solver.add(condition)
        return solver

    def _wishes(
        self, keys: list[str], preferred: Point, random: Random, scale: Fraction
    ) -> Iterator[tuple[str, Node]]:
        """Generic values; small ones for the names of a long sum, to leave room for the others."""
        keys = random.sample(keys, len(keys))
        yield from ((key, preferred[key]) for key in keys if key in preferred)
        for size in (scale, abs(scale) / 5, abs(scale) / 50, Fraction(1)):
            for key in keys:
                terms = max((len(used) for _, used in self._linear if key in used), default=1)
                share = Fraction(1, 3 * terms) if terms > 2 else 1
                if key in self.integers:
                    yield key, number(random.choice(_INTEGERS))
                else:
                    yield key, number(random.choice(_REALS) * size * share)

    def _solved(
        self, fixed: Point, preferred: Point, random: Random, scale: Fraction
    ) -> Point | None:
        """Choose the parameters, so that the equations are linear in the rest, and solve those."""
        if clock.now() > self.deadline:
            return None
        unknowns = self._unknowns or self._linear_unknowns(random)
        order = [key for key in self.names if key not in unknowns and key not in fixed]
        wishes = self._wishes(order, preferred, random, scale)
        draft = self._solver(fixed, self._linear).model(wishes)
        parameters = None if draft is None else self._completed(fixed, draft, order, random, scale)
        if parameters is None:
            return None
        wishes = self._wishes(sorted(unknowns), preferred, random, scale)
        point = self._solver(parameters, self.conditions).model(wishes)
        if point is None or not self.contains(point):
            return None
        if len(set(point.values())) > len(point) / 2:
            self._unknowns = unknowns
        return point

    def _linear_unknowns(self, random: Random) -> set[str]:
        """A largest set of names in which the equations are linear together."""
        sides = self.equations or [gap for c, _ in self.conditions for gap in gaps(c)]
        unknowns: set[str] = set()
        order = random.sample(self.names, len(self.names))
        linear = [free_names(side) for side in sides if degree(side, set(self.names)) == 1]
        if random.random() < 0.7:  # parameters occur everywhere, and probabilities add up to 1
            order.sort(key=lambda key: sum(key in used for _, used in self.conditions))
            order.sort(key=lambda key: not any(key in used for used in linear))
        for key in order:
            if all(degree(side, unknowns | {key}) <= 1 for side in sides):
                unknowns.add(key)
        return unknowns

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
        yield from (number(Fraction(x)) for x in (1, 0, 2, -1, 0.5, 3, -2, 10, 100))
