"""A tail that the user gives from Python. Nothing bounds it, so its errors are estimates."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

import mpmath
from flint import arb, ctx, fmpq, fmpz

from symq.errors import InputError, PrecisionError, quoted
from symq.models.infinite_server.equations import log2
from symq.models.infinite_server.progress import keep_going
from symq.models.infinite_server.tails import SlowTailError, Tail
from symq.numeric.chebyshev import Approximant, interpolate
from symq.numeric.precision import GUARD_BITS, Scalar, rational, to_mpf, working_precision
from symq.syntax.numbers import read_number

_MAX_PANELS = 5000
_MOST_LOST = 4  # times the working precision
_SHORTEST = fmpq(1, 2**1000)
_SHORT_FLOAT_DIGITS = 10
_NARROW_BITS = 12
_ROUGH_BITS = 16


@dataclass(frozen=True, eq=False)
class UserTail(Tail):
    """`function(x)` is P(S > x) for an mpmath number x > 0, at mpmath's current precision."""

    function: Callable[[mpmath.mpf], object]
    breaks: frozenset[Fraction] = frozenset()
    _noticed_breaks: set[Fraction] = field(default_factory=set, repr=False)
    _finite_moments: dict[int, bool] = field(default_factory=dict, repr=False)
    _heights: dict[int, arb] = field(default_factory=dict, repr=False)  # at the powers of 2
    _masses: dict[tuple[fmpq | None, int], arb] = field(default_factory=dict, repr=False)

    guarantee = "estimated"

    def __call__(self, x: Scalar) -> arb:
        bits = ctx.prec + GUARD_BITS
        height = self._height(x, bits)
        # A small tail may be written as 1 - cdf, which loses as many bits as it is small.
        if (lost := -log2(height)) > GUARD_BITS:
            return self._height(x, bits + 64 * math.ceil(min(lost, _MOST_LOST * bits) / 64))
        return height

    def _height(self, x: Scalar, bits: int) -> arb:
        with working_precision(bits):
            point = to_mpf(x)
            try:
                result = self.function(point)
            except (ArithmeticError, AttributeError, NameError, TypeError, ValueError) as error:
                raise InputError(
                    f"service: the tail fails at x = {mpmath.nstr(point, 6)} ({quoted(error)}); "
                    "write it with mpmath's functions, for every x > 0"
                ) from error
            height = _read_height(result)
            rounding = arb(2) ** (GUARD_BITS - ctx.prec)
            if not -rounding <= height <= 1 + rounding:
                raise InputError(
                    f"service: the tail is {height.str(6, radius=False)} at "
                    f"x = {mpmath.nstr(point, 6)}; give P(S > x), which lies in [0, 1]"
                )
            return height if height > 0 else arb(0)

    def break_points(self) -> tuple[fmpq, ...]:
        return tuple(map(rational, sorted({Fraction(0), *self.breaks, *self._noticed_breaks})))

    def end(self) -> None:
        return None

    def mass(self, horizon: fmpq | None) -> Scalar:
        if horizon == 0:
            return fmpq(0)
        if (key := (horizon, ctx.prec)) not in self._masses:
            least = self._least_mass(horizon)
            start = least / 2 ** (ctx.prec + 8)
            first, second = (
                self._integrals(start, horizon, 1, stretch, least)[0] for stretch in (1, 0.77)
            )
            self._masses[key] = first.union(second) + arb(0, start)
        return self._masses[key]

    def has_moment(self, k: int) -> bool:
        if k not in self._finite_moments:
            with working_precision(64):
                try:
                    self.extent(self._least_mass(None), None, k, ctx.prec)
                    self._finite_moments[k] = True
                except SlowTailError:
                    self._finite_moments[k] = False
        return self._finite_moments[k]

    def _least_mass(self, horizon: fmpq | None) -> fmpq:
        """The largest rectangle under the tail, among some that end before 1."""
        age, least, samples = fmpq(1) if horizon is None else min(horizon, fmpq(1)), fmpq(0), []
        while age > max(least / 16, _SHORTEST):
            samples.append((arb(age), height := self(age)))
            if height > _SHORTEST:
                least = max(least, (age * height).mid().fmpq())
            age /= 4
        _check_falling(reversed(samples))
        if not least:
            raise InputError("service: the tail is 0 everywhere; use deterministic(0)")
        return least

    def excess(self, x: fmpq, count: int) -> list[arb]:
        return self._integrals(x, None, count)

    def excess_bounds(self, x: fmpq, count: int) -> list[arb]:
        """Put a staircase above S, with its corners at the powers of 2."""
        if not count:
            return []
        start = x or self._least_mass(None)
        end = self.extent(start, None, count, _ROUGH_BITS)[0]
        steps = [(x, self(x) if x else arb(1))]
        octave = math.floor(log2(start)) + 1
        while steps[-1][0] < end:
            if octave not in self._heights:
                self._heights[octave] = self(fmpq(2) ** octave)
            steps.append((fmpq(2) ** octave, self._heights[octave]))
            octave += 1
        return [
            sum((S * arb(stop - x) ** j for (_, S), (stop, _) in pairwise(steps)), arb(0))
            / fmpz.fac_ui(j)
            for j in range(1, count + 1)
        ]

    def on_panel(self, middle: arb, half: arb, points: int) -> Approximant:
        return self._approximants(middle, half, points, fmpq(0), 1)[0]

    def _approximants(
        self, middle: arb, half: arb, points: int, origin: fmpq, count: int
    ) -> list[Approximant]:
        """S(x) (x - origin)^j / j! dx/du for j < count, at x = exp(middle + half u)."""
        samples: dict[fmpq, tuple[arb, arb]] = {}

        def load(u: arb, j: int) -> arb:
            if (key := u.mid().fmpq()) not in samples:
                x = (middle + half * u).exp().mid()
                samples[key] = x, self(x)
            x, height = samples[key]
            return (half * x * height * (x - origin) ** j / fmpz.fac_ui(j)).mid()

        # Just inside the ends, to notice a jump between an end and the outermost node.
        inside = 1 - (arb(2) ** (16 - ctx.prec) * (1 + abs(middle)) / half).min(arb(2) ** -20)
        approximants = []
        for j in range(count):
            series = interpolate(lambda u, j=j: load(u, j), points)  # type: ignore[misc]
            error = sum(map(abs, series[-4:]))
            for end in (-inside, inside):
                angle = end.mid().acos()
                error += abs(
                    sum(c * (k * angle).cos() for k, c in enumerate(series)) - load(end, j)
                )
            approximants.append(Approximant(series, error.abs_upper()))
        _check_falling(pair for _, pair in sorted(samples.items()))
        return approximants

    def _integrals(
        self, start: fmpq, stop: fmpq | None, count: int, stretch: float = 1, least: fmpq | int = 0
    ) -> list[arb]:
        """For j < count, the integrals of S(x) (x - start)^j / j! from `start` to `stop`.

        If they are known to reach `least`, the panels that add far less may be rough.
        """
        bits = ctx.prec
        tolerance, points = arb(2) ** -bits, int(bits / (3 * stretch)) + 8
        totals, age, width = [arb(0)] * count, start, stretch
        end = self.extent(start, stop, count, bits)[0]
        with working_precision(bits + GUARD_BITS):
            for _ in range(_MAX_PANELS):
                if age >= end:
                    return totals
                keep_going()
                reach = age + (age * arb(width).expm1()).mid().fmpq()
                reach = min([reach, end, *(x for x in self.break_points() if x > age)])
                half = arb((reach - age) / age).log1p() / 2
                parts = self._approximants(arb(age).log() + half, half, points, start, count)
                sums = [total + part.integral() for total, part in zip(totals, parts, strict=True)]
                pairs = list(zip(parts, sums, strict=True))
                if half > tolerance and any(
                    p.error > tolerance * (s.mid() + least) for p, s in pairs
                ):
                    width = float(half)
                    self._notice_break(age, reach)
                    continue
                totals, age, width = sums, reach, max(width, 3 * float(half))
        raise PrecisionError(
            "could not integrate the tail; name its jumps and kinks with breaks=[...], "
            "and compute it at mpmath's full precision"
        )

    def _notice_break(self, start: fmpq, stop: fmpq) -> None:
        """A narrow panel that still fails has a break; guess that it is at a simple fraction.

        A wrong guess costs one more panel and no accuracy.
        """
        if stop - start < start / 2**_NARROW_BITS:
            middle = (start + stop) / 2
            guess = Fraction(int(middle.p), int(middle.q)).limit_denominator(1000)
            if start < rational(guess) < stop:
                self._noticed_breaks.add(guess)


def read_user_tail(raw: object) -> UserTail:
    """From a function of one mpmath number, or a SymPy expression in one symbol."""
    if callable(raw) and not hasattr(raw, "free_symbols"):
        return UserTail(raw)
    import sympy

    from symq.syntax.symbolic import read_expression

    expression = raw.expr if isinstance(raw, sympy.Lambda) else raw
    if not isinstance(expression, sympy.Expr) or len(expression.free_symbols) != 1:
        raise InputError(
            f"{quoted(raw)} is no expression in one symbol; give the tail P(S > x) with "
            "numbers for its parameters"
        )
    (x,) = expression.free_symbols
    age = sympy.Dummy(positive=True)
    expression = read_expression(expression).xreplace({x: age})
    breaks = set()
    for relation in expression.rewrite(sympy.Piecewise).atoms(sympy.core.relational.Relational):
        line = (relation.lhs - relation.rhs).as_poly(age)
        if line is not None and line.degree() == 1:
            root = -line.nth(0) / line.nth(1)
            if root.is_Rational and root > 0:
                breaks.add(Fraction(root.p, root.q))
    return UserTail(sympy.lambdify(age, expression, "mpmath"), frozenset(breaks))


def _read_height(result: object) -> arb:
    if isinstance(result, mpmath.mpf):
        return arb(result)
    if isinstance(result, float) and float(f"{result:.{_SHORT_FLOAT_DIGITS}g}") != result:
        raise InputError(
            "service: the tail returns a float, which has 16 digits at most; write it with "
            "mpmath's functions, such as mpmath.exp"
        )
    if isinstance(result, numbers.Real):
        return arb(rational(read_number(int(result) if isinstance(result, bool) else result)))
    raise InputError(f"service: the tail returns {quoted(result)}; return a real number")


def _check_falling(samples: Iterable[tuple[arb, arb]]) -> None:
    rounding, before = arb(2) ** (8 - ctx.prec), arb(1)
    for x, height in samples:
        if height > before + rounding:
            raise InputError(
                f"service: the tail rises near x = {x.str(6, radius=False)}; give P(S > x), "
                "not the distribution function or the density"
            )
        before = height
