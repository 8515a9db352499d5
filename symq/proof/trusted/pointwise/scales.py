"""Orders of growth as t goes to infinity, such as t^2, 2^-t * log(t) and exp(I*t)/t."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from flint import acb, arb, fmpq

from symq.numeric.precision import rational
from symq.proof.trusted.pointwise.numbers import (
    ONE,
    ZERO,
    Number,
    Undecided,
    disc,
    is_real,
    sign_of,
)


@dataclass(frozen=True, eq=False)
class Constant:
    """An inexact coefficient. Equal balls may hold different numbers, so it equals only itself."""

    value: acb


Exponent: TypeAlias = int | Fraction
# A factor of an exponent. None stands for 1 and an integer p for log(p), so that 4^t/2^(2*t)
# cancels exactly.
Unit: TypeAlias = int | Constant | None
# (a, b) is the function t^a * log(t)^b, but (0, 0) is log(log(t)). Later ones grow faster.
Basis: TypeAlias = tuple[Exponent, int]
LOGLOG, LOG, LINEAR = (0, 0), (0, 1), (1, 0)
IMAGINARY = Constant(acb(0, 1))


def unit_value(unit: Unit) -> Number:
    return ONE if unit is None else acb(unit).log() if isinstance(unit, int) else unit.value


def exponent_of(value: fmpq) -> Exponent:
    return int(value.p) if value.q == 1 else Fraction(int(value.p), int(value.q))


class Scale(NamedTuple):
    """The function t^power * exp(the sum of count * unit * basis(t) over `rest`)."""

    power: Exponent = 0
    rest: frozenset[tuple[tuple[Basis, Unit], Exponent]] = frozenset()

    def times(self, other: Scale) -> Scale:
        if not (self.rest and other.rest):
            return Scale(self.power + other.power, self.rest or other.rest)
        counts = dict(self.rest)
        for key, count in other.rest:
            counts[key] = counts.get(key, 0) + count
        return Scale(self.power + other.power, frozenset(i for i in counts.items() if i[1]))

    def raised(self, exponent: Exponent) -> Scale:
        rest = frozenset((key, count * exponent) for key, count in self.rest if exponent)
        return Scale(self.power * exponent, rest)

    def over(self, other: Scale) -> Scale:
        if self.rest == other.rest:
            return Scale(self.power - other.power)
        return self.times(other.raised(-1))

    def logarithm(self) -> dict[Basis, Number]:
        """The coefficient of each basis function in the exponent."""
        result: dict[Basis, Number] = {LOG: rational(self.power)} if self.power else {}
        for (basis, unit), count in self.rest:
            result[basis] = result.get(basis, ZERO) + unit_value(unit) * rational(count)
        return result

    def is_positive(self) -> bool:
        return all(map(is_real, self.logarithm().values()))

    def trend(self) -> int:
        """1, -1 or 0 as the modulus goes to infinity, goes to zero or is constant."""
        for _, coefficient in sorted(self.logarithm().items(), reverse=True):
            if (sign := sign_of(coefficient)) is None:
                raise Undecided("two orders of growth cannot be told apart")
            if sign:
                return sign
        return 0

    def modulus(self, t: arb) -> arb:
        total = arb(0)
        for basis, coefficient in self.logarithm().items():
            total += acb(coefficient).real * (t.log().log() if basis == LOGLOG else _at(basis, t))
        return total.exp()

    def decay(self, start: arb) -> arb:
        """A number k >= 0 such that modulus(t) * t^k does not increase for t >= start >= 3."""
        slopes: list[tuple[Basis, arb]] = []  # the terms of t times the exponent's derivative
        for (a, b), coefficient in self.logarithm().items():
            factor = acb(coefficient).real
            parts = [((0, -1), 1)] if (a, b) == LOGLOG else [((a, b), a), ((a, b - 1), b)]
            slopes += [
                (basis, factor * rational(n)) for basis, n in parts if n and not factor.is_zero()
            ]
        if not slopes:
            return arb(0)
        top = max(basis for basis, _ in slopes)
        highest = arb(0)  # of the slope divided by the function `top`
        for (a, b), factor in slopes:
            gap, logs = top[0] - a, b - top[1]
            if (a, b) == top:
                highest += factor
            elif not factor < 0:
                if not (logs <= 0 or start.log() * rational(gap) > logs):
                    raise Undecided("an order of growth has not set in yet")
                highest += factor.abs_upper() * _at((-gap, logs), start)
        if not highest < 0:
            raise Undecided("an order of growth is not seen to decrease")
        return (-highest * _at(top, start)).lower() if top >= (0, 0) else arb(0)

    def tail_factor(self, start: arb) -> arb:
        """Times t * modulus(t), this bounds the sum and the integral from any t >= start on."""
        if not (steepness := self.decay(start)) > 1:
            raise Undecided("a tail is not seen to converge")
        return 1 / start + 1 / (steepness - 1)

    def range(self, start: arb) -> Number:
        """A ball with the values for all t >= start."""
        if self == STEADY:
            return ONE
        if not self.rest and self.power < 0:
            return acb(arb(0).union(start ** arb(rational(self.power))))
        self.decay(start)
        size = self.modulus(start)
        return acb(arb(0).union(size)) if self.is_positive() else disc(size, real=False)


STEADY = Scale()


def exponential(basis: Basis, unit: Unit, count: Exponent) -> Scale:
    if basis == LOG and unit is None:
        return Scale(count)
    return Scale(0, frozenset({((basis, unit), count)} if count else ()))


def ranks(scales: Iterable[Scale]) -> dict[Scale, tuple[float, ...]]:
    """Sort keys by growth. They are rough: a wrong order costs accuracy, not soundness."""
    scales = list(scales)
    rests = {rest: Scale(0, rest).logarithm() for rest in {scale.rest for scale in scales}}
    bases = sorted({LOG}.union(*rests.values()), reverse=True)
    sizes = {r: [float(acb(log.get(b, ZERO)).real) for b in bases] for r, log in rests.items()}
    return {
        scale: tuple(
            size + (float(scale.power) if basis == LOG else 0)
            for basis, size in zip(bases, sizes[scale.rest], strict=True)
        )
        for scale in scales
    }


def _at(basis: Basis, t: arb) -> arb:
    return t ** arb(rational(basis[0])) * t.log() ** basis[1]
