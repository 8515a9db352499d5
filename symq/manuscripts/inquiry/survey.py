"""Where a link holds and where it fails, among points that have nothing special about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, partial
from itertools import islice
from typing import Literal

from flint import acb, arb, fmpq

from symq import clock
from symq.manuscripts.inquiry.grounding import Grounded
from symq.manuscripts.notation.numerals import is_decimal, last_place
from symq.manuscripts.notation.unknowns import INFINITY, binary, mapped
from symq.numeric.precision import rational
from symq.proof.refute.points.generic import generic_points
from symq.proof.refute.points.region import Region
from symq.proof.refute.points.zeros import Point, approximate
from symq.proof.trusted.pointwise import enclose
from symq.syntax.tree import RELATION_SIGNS, Node, free_names, name, number, outer_args

# `rounds` holds if the decimals are taken as rounded, and `vanishes` is 0 = 0.
Outcome = Literal["holds", "vanishes", "rounds", "fails", "undefined"]

BITS = 64
POINT_SECONDS = 0.3
POINTS = 16
KINKED = ("Min", "Max", "Abs", "Indicator", "Piecewise", "floor", "ceiling", "sign", "sqrt")
_RANGED = ("Sum", "Product", "binomial", "Limit")
# The first points are those of a stable queue, with small indices below large counts.
RATES = {"lambda": (80, 300), "mu": (650, 950), "s": (80, 400), "t": (350, 600), "p": (150, 450)}
_COUNTS = {**dict.fromkeys("ijkl", (2, 5)), **dict.fromkeys("mn", (6, 10))}


@dataclass
class Survey:
    points: dict[Outcome, list[Point]] = field(default_factory=dict)

    def where(self, *outcomes: Outcome) -> list[Point]:
        return [point for each in outcomes for point in self.points.get(each, ())]

    @property
    def holding(self) -> list[Point]:
        return self.where("holds", "rounds") or ([] if self.failing else self.where("vanishes"))

    @property
    def failing(self) -> list[Point]:
        return self.where("fails")


@dataclass(frozen=True)
class Sampler:
    """Tests links at the points that meet the conditions of their manuscript."""

    conditions: Sequence[Node]
    declared: frozenset[str]  # as integers
    deadline: float

    def integers(self, link: Grounded) -> frozenset[str]:
        return link.integers | (self.declared & free_names(link.relation))

    def conditions_on(self, link: Grounded) -> list[Node]:
        names = free_names(link.relation)
        return [each for each in self.conditions if free_names(each) and free_names(each) <= names]

    def region(self, link: Grounded) -> Region:
        return Region(free_names(link.relation), self.conditions_on(link), self.integers(link))

    def points(self, link: Grounded, is_wide: bool = False) -> Iterator[Point]:
        """Positive values, unless the conditions ask for others or the search `is_wide`."""
        # Far out, the sides of a false equation may agree to many digits.
        is_spread = is_wide and link.relation.head != "="
        return generic_points(self.region(link), RATES, _COUNTS, is_wide, is_spread)

    def survey(self, link: Grounded, count: int = POINTS, is_wide: bool = False) -> Survey:
        """The outcome at `count` points. Fewer will do where the sides are analytic."""
        survey = Survey()
        is_uniform = not _has_regions(link.relation)
        enough = 3 if link.is_costly() or count < POINTS else 5
        for point in islice(self.points(link, is_wide), count):
            started = clock.now()
            outcome = self.outcome(link, point)
            if outcome == "holds" and not is_uniform and self._is_chance(link, point):
                continue
            if outcome != "fails" and _empties_a_sum(link.relation, point):
                continue
            (alike := survey.points.setdefault(outcome, [])).append(point)
            is_slow = clock.now() - started > POINT_SECONDS / 2 and len(alike) > 1
            if is_slow or clock.now() > self.deadline:
                break
            is_settled = is_uniform and outcome != "undefined" and len(alike) >= enough
            if is_settled and (count < POINTS or outcome == "fails" or not link.is_costly()):
                break
        return survey

    def may_hold(self, link: Grounded) -> bool:
        """A quick look, for the many candidates of a search."""
        if link.functions & link.one_sided():
            return False
        patience = 2.0 if _has_regions(link.relation) else 1.0
        for point in islice(self.points(link), 4):
            outcome = self.outcome(link, point)
            if outcome in ("holds", "vanishes", "rounds"):
                return True
            patience -= 1 if outcome == "fails" else 0.4
            if patience <= 0 or clock.now() > self.deadline:
                break
        return False

    def outcome(self, link: Grounded, point: Point) -> Outcome:
        relation = link.instance
        left = value_at(relation.args[0], point)
        right = None if left is None else value_at(relation.args[1], point)
        if left is None or right is None:
            return "undefined"
        outcome = _compared(relation.head, left, right)
        # Wide balls would let a name that stands on one side only have any value.
        may_round = outcome == "fails" and not link.one_sided()
        return _when_rounded(relation, point) if may_round else outcome

    def depends(self, link: Grounded, variable: str, point: Point) -> bool:
        """Whether the gap between the sides changes with a variable."""
        if variable not in point:
            return True
        step = 1 if variable in self.integers(link) else approximate(point[variable]) / 50
        moved = _moved(point, variable, step)
        pairs = [(value_at(x, point), value_at(x, moved)) for x in link.instance.args]
        return any(a is None or b is None or not a.overlaps(b) for a, b in pairs)

    def _is_chance(self, link: Grounded, point: Point) -> bool:
        """Whether it holds only for these very integers, as n^2 = 2n does for 2."""
        if link.relation.head != "=" or link.is_costly():
            return False
        return any(
            all(self.outcome(link, _moved(point, n, step)) == "fails" for step in (1, -1))
            for n in self.integers(link)
        )


def _empties_a_sum(relation: Node, point: Point) -> bool:
    """Whether a sum or product has less than two terms at the point, so that they hardly matter."""
    spans = (binary("-", *outer_args(part)[::-1]) for part in relation.calls("Sum", "Product"))
    lengths = (value_at(x, point) for x in spans if frozenset() < free_names(x) <= point.keys())
    return any(length is not None and length.real < 1 for length in lengths)


def _moved(point: Point, variable: str, step: Fraction | int) -> Point:
    return {**point, variable: number(approximate(point[variable]) + step)}


def value_at(tree: Node, point: Point) -> acb | None:
    return _value_at(tree, tuple((key, point[key]) for key in sorted(free_names(tree))))


@lru_cache(20_000)
def _value_at(tree: Node, values: tuple[tuple[str, Node], ...]) -> acb | None:
    return enclosure(tree, dict(values), BITS)


def enclosure(tree: Node, point: Mapping[str, Node | arb], bits: int) -> acb | None:
    series = [x for x in tree.walk() if x.is_call("Sum") and x.args[1].args[2] == INFINITY]
    if not any(part.is_call("Product") for each in series for part in each.walk()) or any(
        part.is_call("Integral") for part in tree.walk()
    ):
        return enclose(tree, point, bits, clock.now() + POINT_SECONDS)
    # No bound is known for such a tail. A settled partial sum guides the search, and no more.
    short, long = (
        enclose(cut_off(tree, end), point, bits, clock.now() + POINT_SECONDS) for end in (24, 32)
    )
    if short is None or long is None or not abs(long - short) < abs(long) * 1e-8:
        return None
    return long + arb(0, abs(long - short).upper())


def cut_off(tree: Node, end: int) -> Node:
    """With `end` for each infinite upper bound."""

    def cut(node: Node) -> Node:
        is_endless = node.head == "list" and node.args[2:] == (INFINITY,)
        return node.with_args(*node.args[:2], number(end)) if is_endless else node

    return mapped(tree, cut)


def _has_regions(relation: Node) -> bool:
    """Whether the link may hold in one region and fail in another."""
    return relation.head != "=" or any(
        part.is_call(*KINKED, *_RANGED)
        or (part.head == "^" and part.args[1].head == "/")
        or (part.is_call("Integral") and free_names(part.args[1].with_args(*part.args[1].args[1:])))
        for part in relation.walk()
    )


def _compared(sign: str, left: acb, right: acb) -> Outcome:
    gap = left - right
    if gap.contains(0):
        size = max(left.abs_upper(), right.abs_upper())
        if size < 1e-13:
            return "vanishes" if "=" in sign else "undefined"
        return "holds" if gap.abs_upper() < size * 1e-7 and "=" in sign else "undefined"
    if sign == "=":
        return "fails"
    if not gap.imag.is_zero():
        return "undefined"
    return "holds" if (1 if gap.real > 0 else -1) in RELATION_SIGNS[sign] else "fails"


def _when_rounded(relation: Node, point: Point) -> Outcome:
    """Whether the sides can meet if the printed decimals were rounded or cut off."""
    balls: dict[str, arb] = {}

    def loosened(is_result: bool, node: Node) -> Node:
        digits = node.text.replace(".", "").lstrip("0")
        is_round = not digits[2:] and digits[1:] in ("", "0", "5")  # as 0.3 and 2.5 are
        if not is_decimal(node) or (is_round and not is_result):
            return node
        unit = last_place(node)
        middle, radius = (rational(x) for x in (node.value + unit / 4, 3 * unit / 4))
        balls[f"#{node.text}"] = arb(middle, radius * fmpq(999, 1000))
        return name(f"#{node.text}")

    left, right = relation.args
    is_bare = [side.size <= 2 and not free_names(side) for side in relation.args]
    ends_in_result = is_bare[1] or not any(map(is_decimal, left.walk()))
    left = mapped(left, partial(loosened, is_bare[0] and not is_bare[1]))
    right = mapped(right, partial(loosened, ends_in_result))
    if not balls:
        return "fails"
    deadline = clock.now() + POINT_SECONDS
    a, b = (enclose(side, {**point, **balls}, BITS, deadline) for side in (left, right))
    if a is None or b is None or not (a.is_finite() and b.is_finite()):
        return "undefined"
    return "rounds" if a.overlaps(b) else "fails"
