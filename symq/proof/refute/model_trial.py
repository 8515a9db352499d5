"""Try a claim at many rates of its model, and keep count of where it held."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain, zip_longest

from symq import clock
from symq.errors import SymqError, TimeLimitError
from symq.proof import schedule
from symq.proof.claims.judgement import Judgement, Point, describe
from symq.proof.refute.points import candidate_points
from symq.proof.refute.points.rates import DRAWS, drawn
from symq.proof.refute.points.region import Region
from symq.proof.refute.points.zeros import approximate
from symq.proof.trusted.instances.instances import as_condition, replaced
from symq.proof.trusted.verdicts.model_formulas import Formulas
from symq.proof.trusted.verdicts.model_values import ModelRefuter
from symq.syntax.sentences import sentence
from symq.syntax.tree import Node, free_names, name, number

FIRST_DRAWS, BISECTIONS = 4, 8
FAR = 10**4  # values beyond it cost the model too much
_ONE = Fraction(1)


class ModelTrial:
    def __init__(self, refuter: ModelRefuter, formulas: Formulas, deadline: float) -> None:
        self.refuter, self.model, self.deadline = refuter, refuter.model, deadline
        self.tried: list[Point] = []
        self.allowed: list[Point] = []  # stable, and meeting the assumptions
        self.held: list[Point] = []
        self.is_exhausted = False  # whether it held at the only points that there are
        self.obstacle: str = "no stable rates were found that meet the assumptions"
        self._allowance = schedule.POINT_OF_MODEL
        general = self.model.constants.keys() - formulas.constants.keys()
        own = {key: self.model.constants[key] or number(2) for key in sorted(general)}
        self._counts = {key: x.value for key, x in own.items() if x.head == "number"}
        self._conditions = [
            *filter(None, map(as_condition, refuter.plain.assumptions)),
            *filter(None, [formulas.stability]),
            # A formula is seldom meant for no servers at all.
            *(Node(">=", (name(key), number(min(x, _ONE)))) for key, x in self._counts.items()),
        ]
        claim = refuter.claim
        about = [claim.statement, *filter(self.model.is_in, (*claim.assumptions, *refuter.cited))]
        names = self.model.parameters().union(*map(free_names, about)) - claim.randoms
        self._region = Region(names, self._conditions, {*claim.integers, *self._counts}, deadline)
        self._points = self._proposals()

    def search(self, count: int, end: float) -> Judgement | None:
        """Go on until `count` points were allowed in all."""
        while len(self.allowed) < count and clock.now() < end:
            if (point := next(self._points, None)) is None:
                self.is_exhausted = len(self.held) == len(self.tried)
                break
            stop = min(end, clock.now() + self._allowance)
            if refutation := self._at(point, stop):
                return refutation
        return None

    def near(self, point: Point, end: float) -> Judgement | None:
        """Try a point and its neighbours, as balls cannot refute `a < b` where a = b."""
        simple = {key: approximate(x).limit_denominator(FAR) for key, x in point.items()}
        moved = ({**simple, key: x * k} for key, x in simple.items() for k in (_ONE / 2, _ONE * 2))
        others = ({key: number(x) for key, x in each.items()} for each in moved)
        return next(filter(None, (self._at(each, end) for each in (point, *others))), None)

    def _at(self, point: Point, end: float) -> Judgement | None:
        if (
            not point.keys() >= self.model.parameters()
            or point in self.tried
            or not self._region.contains(dict(point))
        ):
            return None
        self.tried.append(point := dict(sorted(point.items())))
        try:
            outcome = self.refuter.at_point(point, end)
        except SymqError as error:
            if isinstance(error, TimeLimitError) and not self.allowed:
                self._allowance *= 2
            if len(self.tried) == 1:
                self.obstacle = str(error)
            return None
        if outcome is None or isinstance(outcome, Judgement):
            return outcome
        self.allowed.append(point)
        if outcome.status == "unknown":
            reason = outcome.reason or "the certified values do not decide it"
            self.obstacle = sentence("at {}: {}", describe(point), reason)
        else:
            self.held.append(point)
        return None

    def _proposals(self) -> Iterator[Point]:
        """Rates near the model's own come first, then other loads and special values."""
        draws = filter(
            None, (drawn(self.model, self._region, self._counts, i) for i in range(DRAWS))
        )
        for point in draws:
            yield point
            if len(self.allowed) >= FIRST_DRAWS:
                break
        base = self.allowed[0] if self.allowed else {}
        statement = self.refuter.claim.statement
        plain = replaced(statement, dict.fromkeys(statement.calls("Expectation"), number(2)))
        integers, end = self._region.integers, self.deadline
        special = candidate_points(plain, self._conditions, integers, deadline=end)
        for other in chain.from_iterable(zip_longest(self._loads(base), draws, special)):
            sizes = (abs(approximate(x)) for x in (other or {}).values())
            if other and all(not size or 1 / FAR < size < FAR for size in sizes):
                yield {**base, **other}

    def _loads(self, base: Point) -> Iterator[Point]:
        """Each rate much smaller and much larger, or as close to that as stability allows."""
        for key in sorted(self.model.rates.keys() & base.keys()):
            for factor in (Fraction(16), Fraction(1, 16)):
                inside, outside = approximate(base[key]), None
                for step in range(BISECTIONS):
                    value = inside * factor if outside is None else (inside + outside) / 2
                    yield (point := {**base, key: number(value)})
                    inside, outside = (value, outside) if point in self.allowed else (inside, value)
                    if outside is None and step:
                        break
