"""A quantity against one key, as far as it has been read, and where to read it next.

The values of the key that a model accepts are taken to form one interval. Its ends are found by
the model's own refusals.
"""

from bisect import insort
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from flint import arb, fmpq

from symq import clock
from symq.errors import InputError, NoMethodError, PrecisionError, SymqError, TimeLimitError
from symq.numeric.precision import Scalar, bits_for, enclosure, working_precision
from symq.numeric.value import Value

ROUGH_DIGITS = 8
UP, DOWN = 1, -1
# How many octaves a walk may go, out or towards an end: if it is nearing the target, and if not.
_FAR, _NEAR = 200, 64
_SPARE_SECONDS = 2.0
_FLAT_READINGS = 12  # a curve may be level at first
_MOST_FAILED_STARTS = 2  # each may have taken long


@dataclass(frozen=True)
class Reading:
    x: fmpq
    value: Value
    ball: Scalar
    side: int | None  # the sign of the value minus the target; None if it cannot be told


@dataclass(frozen=True)
class Domain:
    """Where to search: from 0 up, unless the user gave a `bracket`."""

    is_whole: bool
    bracket: tuple[fmpq, fmpq] | None

    def holds(self, x: fmpq) -> bool:
        return bool(self.bracket[0] <= x <= self.bracket[1] if self.bracket else x >= 0)

    def starts(self) -> Iterator[fmpq]:
        """Points of which the model should accept one."""
        if self.bracket:
            yield from self.grid(64)
            return
        yield fmpq(1)
        x = fmpq(1)
        while _octave(x := x * _stride(x)) <= 2 * _NEAR:
            yield from [x] if self.is_whole else [x, 1 / x]
        yield fmpq(0)

    def grid(self, count: int) -> Iterator[fmpq]:
        """The ends of the bracket, and ever finer points between them; about `count` in all."""
        points = list(self.bracket or ())
        yield from points
        while len(points) < count:
            middles = [x for pair in pairwise(points) if (x := self.between(*pair)) is not None]
            if not middles:
                return
            yield from middles
            points = sorted(points + middles)

    def between(self, a: fmpq, b: fmpq) -> fmpq | None:
        """A point that halves the way, in octaves if those are many; None if there is none."""
        a, b = sorted((a, b))
        if a < 0:
            mirrored = fmpq(0) if b > 0 else self.between(-b, -a)
            return None if mirrored is None else -mirrored
        if self.is_whole and b - a < 2:
            return None
        if a == 0:
            middle = b / (_stride(b) if b < 1 else 2)
        else:
            middle = a * 2 ** (_octave(b / a) // 2) if b > 4 * a else (a + b) / 2
        return fmpq(middle.floor()) if self.is_whole else middle


class Curve:
    """`measure(x, digits)` gives the quantity, or raises the model's refusal."""

    def __init__(
        self, measure: Callable[[fmpq, int], Value], target: fmpq, domain: Domain, most_digits: int
    ) -> None:
        self.measure, self.target, self.domain = measure, target, domain
        self.most_digits = most_digits
        self.readings: list[Reading] = []  # in the order of x
        self.refusals: dict[fmpq, SymqError] = {}
        self._spare = _SPARE_SECONDS

    def read(self, x: fmpq, digits: int = ROUGH_DIGITS) -> Reading:
        """Read with `digits` digits, or with as many more as tell the value from the target."""
        if known := next((reading for reading in self.readings if reading.x == x), None):
            return known
        reading = self._compared(x, self.measure(x, digits))
        while reading.side is None and digits < self.most_digits:
            digits = min(2 * digits, self.most_digits)
            try:
                reading = self._compared(x, self.measure(x, digits))
            except TimeLimitError:
                raise
            except PrecisionError:
                break
        insort(self.readings, reading, key=lambda each: each.x)
        return reading

    def start(self, guesses: Iterable[fmpq]) -> fmpq:
        """A point that the model accepts. If there is none, a refusal is raised."""
        for x in filter(self.domain.holds, guesses):
            self.visit(x)
        for x in self.domain.starts():
            failures = sum(isinstance(error, PrecisionError) for error in self.refusals.values())
            if self.readings or failures > _MOST_FAILED_STARTS:
                break
            self.visit(x)
        if self.readings:
            return self.readings[0].x
        # A refusal that is the same at several points tells more than one that speaks of its point.
        said = Counter(map(str, self.refusals.values()))
        raise max(
            self.refusals.values(),
            key=lambda error: (
                isinstance(error, NoMethodError),
                isinstance(error, PrecisionError),
                said[str(error)] > 1,
            ),
        )

    def visit(self, x: fmpq) -> None:
        """Read, or note the refusal."""
        began = clock.now()
        try:
            if x not in self.refusals:
                self.read(x)
        except TimeLimitError:
            raise
        except (InputError, PrecisionError) as error:
            self.refusals[x] = error
        self._spare += clock.now() - began

    def glance(self, x: fmpq) -> bool:
        """Visit a point that the answer may not need, if the time for those is not used up.

        They get as much as all the others have had, and `_SPARE_SECONDS`.
        """
        deadline, is_done = clock.now() + self._spare, False
        with working_precision(), suppress(clock.OutOfTime, TimeLimitError):
            clock.run_within(self._spare, lambda: self.visit(x))
            is_done = True
        self._spare = deadline - clock.now()
        return is_done

    def step(self, way: int) -> bool:
        """Go one point further `UP` or `DOWN`; False if the walk has ended."""
        is_nearing = self.is_nearing(way)
        far = _FAR + 2 * self.target.height_bits()  # a target such as 1e-400 lies farther out
        if (x := self._beyond(way, far if is_nearing else _NEAR)) is None:
            return False
        if not is_nearing:
            return self.glance(x)
        self.visit(x)
        return True

    def is_nearing(self, way: int) -> bool:
        """Whether the last steps came nearer to the target, and do not die away far short of it."""
        last = self.readings[::way][-3:]
        if len({reading.side for reading in self.readings}) > 1:
            return False
        if not self.moves():
            return len(self.readings) < _FLAT_READINGS
        with working_precision(bits_for(max(reading.value.digits for reading in last))):
            gaps = [abs(reading.ball - self.target) for reading in last]
            gains = [before - after for before, after in pairwise(gaps)]
            is_dying = gains[-1] < gains[0] and 50 * gains[-1] < gaps[-1]
            return bool(gaps[-1] < gaps[-2]) and not is_dying

    def wall(self, way: int) -> fmpq | None:
        """The nearest refused point beyond the readings."""
        edge = self.readings[::way][-1].x
        beyond = (x for x in self.refusals if way * (x - edge) > 0)
        return min(beyond, key=lambda x: way * x, default=None)

    def crossings(self) -> list[tuple[Reading, Reading]]:
        """Neighbours of which the first is off the target, and the second on it or past it."""
        decided = (reading for reading in self.readings if reading.side is not None)
        return [(a, b) for a, b in pairwise(decided) if a.side and a.side != b.side]

    def moves(self) -> list[tuple[int, Reading]]:
        """Each certain rise (1) or fall (-1), with the reading at which it starts."""
        moves, anchor = [], self.readings[0]
        for reading in self.readings:
            if way := (reading.ball > anchor.ball) - (reading.ball < anchor.ball):
                moves.append((way, anchor))
                anchor = reading
        return moves

    def _beyond(self, way: int, octaves: int) -> fmpq | None:
        ordered, domain = self.readings[::way], self.domain
        edge, wall = ordered[-1].x, self.wall(way)
        if len(ordered) > 1 and ordered[-1].side is ordered[-2].side is None:
            return None  # the target is a limit, or as good as one
        if wall is not None:
            is_close = abs(wall - edge) * 2**octaves < (abs(wall) or 1) and not domain.is_whole
            return None if is_close else domain.between(edge, wall)
        if domain.bracket:
            return None if edge == (end := domain.bracket[way == UP]) else end
        if way == UP:
            return None if edge > 2**octaves else max(edge * _stride(edge), fmpq(edge == 0))
        if edge == 0:
            return None
        return (edge * 2**octaves > 1 and domain.between(fmpq(0), edge)) or fmpq(0)

    def _compared(self, x: fmpq, value: Value) -> Reading:
        with working_precision(bits_for(value.digits)):
            ball = enclosure(value)
            if value.guarantee != "exact":  # an estimate is trusted only as far as its digits go
                ball *= 1 + arb(0, 2) * arb(10) ** (1 - value.digits)
            signs = {-1: ball < self.target, 0: ball == self.target, 1: ball > self.target}
        return Reading(x, value, ball, next((sign for sign in signs if signs[sign]), None))


def _octave(x: fmpq) -> int:
    return abs(int(x.p.bit_length() - x.q.bit_length()))


def _stride(x: fmpq) -> int:
    """Steps double at first, since a large system may be slow, and then lengthen."""
    return int(2 ** (1 + _octave(x) // 12))
