"""Find where a curve meets its target: bracket the point, and narrow the bracket."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise

import mpmath
from flint import arb, fmpq

from symq.errors import InputError, NoMethodError, PrecisionError, SymqError, error_context
from symq.models.solving.curve import DOWN, ROUGH_DIGITS, UP, Curve, Reading
from symq.models.solving.monotonicity import is_level_below_zero
from symq.numeric.bracketing import Probe, narrow, simplest_between
from symq.numeric.precision import (
    GUARD_BITS,
    bits_for,
    certify,
    exact_value,
    to_fraction,
    working_precision,
)
from symq.numeric.value import Value
from symq.syntax.numbers import write_number

_BETWEEN = "--between A..B (in Python, between)"
_GRID_POINTS = 17  # of a survey inside a bracket
_MARGIN_STEPS = 6  # of a survey past the crossing; a third of them for a whole-number key
_COUNTED = 64  # of the whole numbers in a survey's span, this many are tried one by one
_COUNTED_BACK = 500  # and this many below the answer
_TURN_STEPS = 24
_MOST_OCTAVES = 100_000  # of the way towards 0
_EXACT_BITS = 128
_LIMIT_BITS = 100  # a walk that ends this near to the target has it as its limit


class Search:
    """The `curve` has a first reading. `quantity` and `key` are its names, for messages."""

    def __init__(self, curve: Curve, quantity: str, key: str, digits: int) -> None:
        self.curve, self.quantity, self.key, self.digits = curve, quantity, key, digits
        self.domain = curve.domain

    def monotone(self, direction: int) -> Value:
        """The answer for a quantity that never falls (1), or never rises (-1)."""
        curve = self.curve
        while not (found := [pair for pair in curve.crossings() if pair[0].side == -direction]):
            is_short = any(reading.side == -direction for reading in curve.readings)
            if not curve.step(UP if is_short else DOWN):
                if is_short or not (self.domain.is_whole or curve.readings[0].side == 0):
                    raise self._unmet(UP if is_short else DOWN)
                return self._at_the_least()
        return self._narrowed(*found[0])

    def surveyed(self) -> Value:
        """The answer for a quantity of which no theorem tells, if a survey finds nothing amiss."""
        curve = self.curve
        self._survey()
        if len(ways := {way for way, _ in curve.moves()}) == 1:
            value = self.monotone(*ways)
        elif self.domain.bracket and len(crossings := curve.crossings()) == 1:
            value = self._narrowed(*crossings[0])
        elif ways:
            raise self._not_monotone()
        elif self.domain.is_whole and curve.readings[0].side == 0:
            return self._at_the_least()
        else:
            raise self._failure(UP) or self._failure(DOWN) or self._constant()
        skipped = self._count_down_from(value) if self.domain.is_whole else []
        ways, readings = {way for way, _ in curve.moves()}, curve.readings
        is_clear = (self.domain.bracket or self.domain.is_whole) and len(curve.crossings()) == 1
        if len(ways) > 1 and not is_clear:
            raise self._not_monotone()
        span = f"{len(readings)} points from {_short(readings[0].x)} to {_short(readings[-1].x)}"
        if len(ways) > 1:
            seen = f"is not monotone in {self.key}, but passes the target once"
        else:
            seen = f"is not known to be monotone in {self.key}; it {_verb(*ways)}"
        return value.noted(f"{self.quantity} {seen} over {span}", *skipped)

    def _survey(self) -> None:
        curve = self.curve
        for index, x in enumerate(self.domain.grid(_GRID_POINTS)):
            (curve.visit if index < 2 else curve.glance)(x)
        ways = [UP, DOWN]
        while ways and not curve.crossings():
            ways = sorted([*ways[1:], ways[0]], key=curve.is_nearing, reverse=True)  # in turn
            ways = ways if curve.step(ways[0]) else ways[1:]
        if not curve.crossings():
            self._look_at_the_turn()
            return
        self._count_up_to(curve.crossings()[0][0].x)  # first, since the spare time may run out
        for way in (DOWN, UP) * (_MARGIN_STEPS // (3 if self.domain.is_whole else 1)):
            curve.step(way)
        self._count_up_to(curve.readings[-1].x)

    def _count_up_to(self, end: fmpq) -> None:
        if self.domain.is_whole:
            least = int(self.domain.bracket[0]) if self.domain.bracket else 0
            for count in islice(range(least, int(end)), _COUNTED):
                self.curve.glance(fmpq(count))

    def _count_down_from(self, answer: Value) -> list[str]:
        """A curve that ripples may meet the target earlier. The note says what was not tried."""
        least = int(self.domain.bracket[0]) if self.domain.bracket else 0
        for tried, count in enumerate(reversed(range(least, int(answer.text)))):
            if tried == _COUNTED_BACK or not self.curve.glance(fmpq(count)):
                return [f"the whole numbers up to {count} were only sampled"]
        return []

    def _look_at_the_turn(self) -> None:
        """A peak or a trough between two readings may reach the target."""
        curve = self.curve
        for _ in range(_TURN_STEPS):
            nearest = curve.readings.index(self._extreme(-(curve.readings[0].side or 1)))
            if curve.crossings() or not 0 < nearest < len(curve.readings) - 1:
                return
            for a, b in pairwise(curve.readings[nearest - 1 : nearest + 2]):
                if (x := self.domain.between(a.x, b.x)) is not None:
                    curve.glance(x)

    def _narrowed(self, low: Reading, high: Reading) -> Value:
        """`low` is off the target, and `high` is on it or past it."""
        short_side, digits = low.side, ROUGH_DIGITS
        bits = bits_for(self.digits)
        if low.value.guarantee == high.value.guarantee == "exact":  # enough to show a fraction
            bits = max(bits, 2 * self.curve.target.height_bits() + _EXACT_BITS)

        def probe(x: fmpq) -> Probe:
            nonlocal digits
            with error_context(f"at {self.key}={_short(x)}"):
                reading = self.curve.read(x, digits)
            if reading.side is None:
                raise self._undecided(reading)
            excess = self._excess(reading)
            if excess.is_finite() and excess != 0 and not self.domain.is_whole:
                # A secant step nearly doubles the right digits.
                closeness = -int(abs(excess).log_base(10).mid().fmpq().floor())
                digits = ROUGH_DIGITS + max(0, min(2 * closeness, self.digits))
            return Probe(x, reading.side != short_side, excess)

        ends = [probe(low.x), probe(high.x)]
        while True:  # until the two are of one size
            low, high = (self.curve.read(end.x) for end in ends)
            if high.x == 0 and not self.domain.is_whole and (value := self._at_zero(low, high)):
                return value
            sizes = sorted(abs(end.x) for end in ends)
            if sizes[1] * 2**_MOST_OCTAVES < 1:
                raise PrecisionError(
                    f"{self.quantity} goes from {self._at(low)} to {self._at(high)}, so it jumps "
                    f"past the target at {self.key}=0, or passes it too near there to give digits"
                )
            x = self.domain.between(ends[0].x, ends[1].x)
            if x is None or (ends[0].x * ends[1].x > 0 and sizes[1] <= 8 * sizes[0]):
                break
            if self.curve.read(x).side is None:  # perhaps the very point
                x = x if self.domain.is_whole else (1020 * x + ends[0].x) / 1021
            middle = probe(x)
            ends[middle.is_reached] = middle
        # Off the round numbers, at which a ball might never be told from the target.
        spacing = fmpq(1) if self.domain.is_whole else sizes[0] * fmpq(1021, 2 ** (bits + 12))
        low, high = (self.curve.read(end.x) for end in narrow(probe, ends[0], ends[1], spacing))
        if self.domain.is_whole:
            return self._answer(self._whole(high.x), low, high)
        return self._answer(self._point(low, high), low, high).noted(*self._jump(low, high))

    def _at_zero(self, low: Reading, zero: Reading) -> Value | None:
        """The answer 0, if the quantity is on the target there, or is known to jump past it."""
        value = self._answer(exact_value(0, self.digits), zero)
        if zero.side == 0:
            return value
        if not is_level_below_zero(self.quantity, self.key):
            return None
        change = f"from {_height(low)} to {_height(zero)} at {self.key}=0"
        return value.noted(f"{self.quantity} jumps past the target, {change}")

    def _point(self, low: Reading, high: Reading) -> Value:
        simplest = simplest_between(low.x, high.x)
        # Any bracket holds a fraction with q^2 near 1 over its width; a simpler one is no chance.
        if simplest.q**2 * (high.x - low.x) < fmpq(1, 1000):
            with suppress(PrecisionError):
                if self.curve.measure(simplest, 1).fraction == to_fraction(self.curve.target):
                    return exact_value(simplest, self.digits)
        return certify(lambda: arb(low.x).union(arb(high.x)), self.digits)

    def _jump(self, low: Reading, high: Reading) -> list[str]:
        """A note if the gap between the two is nearly as wide as between far wider neighbours."""
        readings, reach = self.curve.readings, 256 * (high.x - low.x)
        below = next((r for r in readings[::-1] if r.x < low.x - reach), readings[0])
        above = next((r for r in readings if r.x > high.x + reach), readings[-1])
        with working_precision(bits_for(self.curve.most_digits)):
            if high.side == 0 or not 4 * abs(high.ball - low.ball) > abs(above.ball - below.ball):
                return []
        change = f"goes from {_height(low)} to {_height(high)} within the last digit"
        return [f"{self.quantity} {change}, so it may jump past the target"]

    def _at_the_least(self) -> Value:
        least = self.curve.readings[0]
        if failure := self._failure(DOWN):
            raise failure
        if self.curve.wall(DOWN) is not None and not self.domain.is_whole:
            raise InputError(
                f"{self.quantity} equals the target at every small {self.key}, so none is the "
                "least; give another target"
            )
        if least.side is None:
            raise self._undecided(least)
        if not self.domain.is_whole:
            return self._answer(exact_value(least.x, self.digits), least)
        note = f"{self.quantity} is {_height(least)} already at the start of the search"
        return self._answer(self._whole(least.x), least).noted(*[note] * bool(least.side))

    def _failure(self, way: int) -> SymqError | None:
        """Why a walk ended, if the quantity goes on beyond the wall and cannot be computed."""
        if (wall := self.curve.wall(way)) is None:
            return None
        if not isinstance(error := self.curve.refusals[wall], PrecisionError | NoMethodError):
            return None
        return type(error)(f"at {self.key}={_short(wall)}: {error}")

    def _whole(self, x: fmpq) -> Value:
        return replace(exact_value(x, max(self.digits, len(str(x)))), text=str(x))

    def _answer(self, value: Value, *grounds: Reading) -> Value:
        """With no stronger a guarantee than the values that it rests on, and with their notes."""
        if any(reading.value.guarantee == "estimated" for reading in grounds):
            value = replace(value, guarantee="estimated")
        return value.noted(*grounds[-1].value.notes)

    def _excess(self, reading: Reading) -> arb:
        """On a logarithmic scale where there is one, since tails fall exponentially."""
        target = self.curve.target
        with working_precision(bits_for(self.curve.most_digits) + GUARD_BITS):
            if target > 0:
                return arb(reading.ball / target).log().mid()
            return arb(reading.ball - target).mid()

    def _extreme(self, sign: int) -> Reading:
        return max(self.curve.readings, key=lambda reading: sign * reading.value.mpf)

    def _at(self, reading: Reading) -> str:
        return f"{_height(reading)} at {self.key}={_short(reading.x)}"

    def _unmet(self, way: int) -> SymqError:
        """The walk has ended in the `way` in which the target would lie."""
        curve, target = self.curve, self.curve.target
        while curve.step(-way):
            pass
        if not curve.moves():
            return self._failure(way) or self._constant()
        span = f"{self.quantity} goes from {self._end(DOWN)} to {self._end(UP)}"
        edge, wall = curve.readings[::way][-1], curve.wall(way)
        is_cut_short = curve.is_nearing(way) and edge.x not in (0, *(self.domain.bracket or ()))
        with working_precision(bits_for(curve.most_digits)):
            is_limit = target == 0 or abs(edge.ball - target) < abs(target) / 2**_LIMIT_BITS
        if edge.side is None or (is_cut_short and is_limit):
            span += ", and only tends to the target"
            if edge.side is None:
                span += f" (or meets it, which {edge.value.digits} digits cannot show)"
        elif failure := self._failure(way):
            return type(failure)(f"the target is out of reach: {span}, and then {failure}")
        elif wall is not None and is_cut_short and self.domain.is_whole:
            span += f" (at {_short(wall)}: {curve.refusals[wall]})"
        elif is_cut_short:
            return PrecisionError(f"the target is out of reach: {span}; give one between those")
        where = " in this bracket" if self.domain.bracket else ""
        return InputError(f"the target is not met{where}: {span}; give one between those")

    def _end(self, way: int) -> str:
        edge, wall = self.curve.readings[::way][-1], self.curve.wall(way)
        if wall is not None and not self.domain.is_whole and _short(wall) == _short(edge.x):
            return f"{_height(edge)} as {self.key} nears {_short(wall)}"
        return "nearly " * self._looks_met(edge) + self._at(edge)

    def _looks_met(self, reading: Reading) -> bool:
        """Whether a value that is not known to be the target is printed as the target."""
        return reading.side != 0 and _height(reading) == _rounded(exact_value(self.curve.target, 6))

    def _constant(self) -> InputError:
        first, last = self.curve.readings[0], self.curve.readings[-1]
        return InputError(
            f"{self.quantity} stays at {_height(first)} as {self.key} goes from {_short(first.x)} "
            f"to {_short(last.x)}; solve for another key"
        )

    def _not_monotone(self) -> InputError:
        moves = self.curve.moves()
        way, turn = next(move for move in moves if move[0] != moves[0][0])
        shape = (
            f"{self.quantity} is not monotone in {self.key}: it {_verb(-way)} and then "
            f"{_verb(way)}, turning near {self.key}={_short(turn.x)}"
        )
        brackets = [
            "..".join(write_number(to_fraction(end.x)) for end in pair)
            for pair in self.curve.crossings()
        ]
        if brackets:
            return InputError(
                f"{shape}. It passes the target in {' and in '.join(brackets[:5])}; choose a "
                f"bracket with {_BETWEEN}"
            )
        least, most = (self._at(self._extreme(sign)) for sign in (-1, 1))
        return InputError(
            f"{shape}. The target was not met: the values seen go from {least} to {most}; give a "
            f"target between those, and a bracket with {_BETWEEN}"
        )

    def _undecided(self, reading: Reading) -> SymqError:
        return PrecisionError(
            f"at {self.key}={_short(reading.x)}, {reading.value.digits} digits do not tell "
            f"{self.quantity} from the target; change the target a little"
        )


def _verb(direction: int) -> str:
    return "rises" if direction > 0 else "falls"


def _short(x: fmpq) -> str:
    return str(x) if x.q == 1 and abs(x) < 10**9 else _rounded(exact_value(x, 6))


def _height(reading: Reading) -> str:
    return _rounded(reading.value)


def _rounded(value: Value) -> str:
    return re.sub(r"\.0(?![0-9])|^\+", "", mpmath.nstr(value.mpf, 6))
