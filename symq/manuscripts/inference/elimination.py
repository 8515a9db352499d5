"""Solve equations one by one, each for an unknown, and give all other names random values.

The points are then solutions with nothing special about them, and what holds there follows from
the equations. An equation that would make the point special is left out.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from random import Random

from flint import arb

from symq.manuscripts.inference.algebra import affine, as_fraction, joined
from symq.manuscripts.inquiry.survey import RATES, enclosure
from symq.manuscripts.notation.unknowns import ZERO
from symq.proof.refute.points.generic import FIRST, UNIT
from symq.syntax.tree import RELATION_SIGNS, Node, free_names, name, number, substitute

MAX_SIZE, MAX_PIVOTS = 2500, 8
POINTS = 16  # with positive values. Those after them serve conditions such as x < 0
LARGEST = 3  # the whole number that the values reach
BITS = 96
NARROW = 1e-9  # a ball about 0 that is this narrow, beside the sides, shows that they agree
_PART = "§"  # begins the name of a part of a solution


class NoValue(Exception):
    """A tree has no real value at the point, or is too big to be worked with."""


class System:
    def __init__(self, pivots: Callable[[Iterable[str]], list[str]]) -> None:
        """`pivots` gives those of some names that may be solved for, the likeliest first."""
        self._pivots = pivots
        self._solved: dict[str, Node] = {}  # in terms of other names, solved or not, with no circle
        self._sources: dict[str, frozenset[int]] = {}
        self._values: dict[tuple[str, int], arb] = {}  # by name and point
        self._side = lru_cache(64)(self._value)  # an edit of one side leaves the other as it was

    def add(self, relation: Node, sources: frozenset[int], may_vanish: bool = False) -> bool:
        """Whether the equation told something new, and was solved."""
        with suppress(NoValue):
            if self.holds(relation):
                return False
            left, gap = relation.args[0], joined("-", *relation.args)
            direct = sorted(free_names(gap) - self._solved.keys())
            further = sorted(self.free(gap) - {*direct})
            head = [left.text] if left.head == "name" and left.text in direct else []
            # An unknown that is in no solution of the others needs none of them written out.
            tied = set().union(*(self.free(name(x)) for x in free_names(gap) - {*direct}))
            easy = self._pivots(x for x in direct if x not in tied)
            unknowns = dict.fromkeys([*head, *easy, *self._pivots(direct), *self._pivots(further)])
            for unknown in list(unknowns)[:MAX_PIVOTS]:
                if solution := self._solution(gap, unknown):
                    sources = sources.union(
                        *map(self._sources.__getitem__, self._through(gap, unknown))
                    )
                    return self._adopt(unknown, solution, sources, may_vanish)
        return False

    def _solution(self, gap: Node, unknown: str) -> Node | None:
        tree = self._in_terms_of(gap, unknown, set())
        parts = affine(tree, unknown) or affine(as_fraction(tree, unknown)[0], unknown)
        if (
            parts is None
            or parts[0].size + parts[1].size > 2 * MAX_SIZE
            or self._vanishes(parts[0])
        ):
            return None
        return joined("/", joined("-", ZERO, parts[1]), parts[0])

    def _through(self, tree: Node, unknown: str) -> list[str]:
        """The solved names of the tree whose values depend on the unknown."""
        solved = sorted(free_names(tree) & self._solved.keys())
        return [each for each in solved if unknown in self.reached(name(each))]

    def _in_terms_of(self, tree: Node, unknown: str, done: set[str]) -> Node:
        """With the solutions put in that have the unknown.

        Each is first rewritten as a*unknown + b with new names for a and b, so trees stay small.
        """
        through = self._through(tree, unknown)
        for key in (each for each in through if each not in done):
            inner = self._through(self._solved[key], unknown)
            solution = self._in_terms_of(self._solved[key], unknown, done)
            self._sources[key] = self._sources[key].union(*(self._sources[x] for x in inner))
            if parts := affine(solution, unknown):
                a, b = map(self._abbreviated, parts)
                solution = joined("+", joined("*", a, name(unknown)), b)
            self._solved[key] = solution
            done.add(key)
        tree = substitute(tree, {each: self._solved[each] for each in through})
        if tree.size > MAX_SIZE:
            raise NoValue
        return tree

    def _abbreviated(self, tree: Node) -> Node:
        if not tree.args:
            return tree
        key = f"{_PART}{len(self._solved)}"
        self._solved[key], self._sources[key] = tree, frozenset()
        return name(key)

    def _adopt(self, unknown: str, solution: Node, sources: frozenset[int], is_zero: bool) -> bool:
        """Equations that contradict each other often meet where their unknowns are all 0."""
        before = self._values
        changed = {x for x in self._solved if unknown in self.reached(name(x))} | {unknown}
        self._values = {key: value for key, value in before.items() if key[0] not in changed}
        self._solved[unknown] = solution
        may_vanish = {unknown} if is_zero else set()
        with suppress(NoValue):
            if not any(self._vanishes(name(x)) for x in changed - may_vanish if x[0] != _PART):
                self._sources[unknown] = sources
                self._side.cache_clear()
                return True
        del self._solved[unknown]
        self._values = before
        return False

    def reached(self, tree: Node) -> set[str]:
        """Its names, those in their solutions, and so on."""
        found, pending = set[str](), [tree]
        while pending:
            new = free_names(pending.pop()) - found
            found |= new
            pending += (self._solved[each] for each in new if each in self._solved)
        return found

    def free(self, tree: Node) -> set[str]:
        return self.reached(tree) - self._solved.keys()

    def sources(self, tree: Node) -> frozenset[int]:
        return frozenset().union(*(self._sources.get(each, ()) for each in self.reached(tree)))

    def solutions(self, tree: Node) -> Iterator[Node]:
        return (self._solved[each] for each in self.reached(tree) if each in self._solved)

    def written_out(self, tree: Node) -> Node | None:
        """With all solutions put in, unless it grows too big."""
        while tree.size <= MAX_SIZE:
            if not (names := free_names(tree) & self._solved.keys()):
                return tree
            tree = substitute(tree, {each: self._solved[each] for each in names})
        return None

    def holds(self, relation: Node, point: int = 0) -> bool:
        left, right = (self._side(side, point) for side in relation.args)
        gap, size = left - right, max(left.abs_lower(), right.abs_lower())
        if gap.contains(0) and not gap.rad() < NARROW * (size if size > 0 else NARROW):
            raise NoValue
        return (0 if gap.contains(0) else 1 if gap > 0 else -1) in RELATION_SIGNS[relation.head]

    def _vanishes(self, tree: Node) -> bool:
        """Values are balls, so that rounding cannot make a 0 look like a small number."""
        return bool(self._value(tree).contains(0))

    def _value(self, tree: Node, point: int = 0) -> arb:
        ball = enclosure(tree, {x: self._value_of(x, point) for x in free_names(tree)}, BITS)
        if ball is None or not ball.imag.contains(0):
            raise NoValue
        return ball.real

    def _value_of(self, key: str, point: int) -> Node | arb:
        if key not in self._solved:
            return _drawn(key, point)
        if (key, point) not in self._values:
            self._values[key, point] = self._value(self._solved[key], point)
        return self._values[key, point]


@lru_cache(20_000)
def _drawn(key: str, point: int) -> Node:
    """The first points are those of a stable queue. No two names are likely to meet."""
    random = Random(f"{key} {point}")
    wide = 50, 950 if point % 2 else 1100 * LARGEST
    low, high = RATES.get(key, (200, 900)) if point < FIRST else wide
    sign = 1 if point < POINTS or key in RATES.keys() - {*"st"} else random.choice((1, -1))
    return number(Fraction(sign * random.randint(97 * low, 97 * high), 97) * UNIT)
