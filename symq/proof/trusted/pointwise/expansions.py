"""Asymptotic expansions with a remainder that is bounded for all t from some start on."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from flint import acb, arb, fmpq

from symq.proof.trusted.pointwise import numbers
from symq.proof.trusted.pointwise.exact import factors
from symq.proof.trusted.pointwise.numbers import (
    ONE,
    ZERO,
    Number,
    Undecided,
    Undefined,
    is_real,
    sign_of,
)
from symq.proof.trusted.pointwise.scales import (
    LINEAR,
    LOG,
    LOGLOG,
    STEADY,
    Basis,
    Constant,
    Scale,
    Unit,
    exponent_of,
    exponential,
    ranks,
    unit_value,
)

Term: TypeAlias = tuple[Scale, Number]
# The first n Taylor coefficients of a function about each point of a ball where it is analytic.
Taylor: TypeAlias = Callable[[Number, int], list[Number]]


@dataclass(frozen=True)
class Frame:
    """Expansions hold for t >= start, which is at least 3, and keep `order` terms."""

    start: arb
    order: int

    def constant(self, value: Number, scale: Scale = STEADY) -> Expansion:
        return Expansion(self, () if numbers.is_zero(value) else ((scale, value),))

    def bounded(self, ball: Number, scale: Scale = STEADY) -> Expansion:
        """The scale times a function of which only the range is known."""
        return Expansion(self, (), (scale, numbers.finite(acb(ball))))

    def collect(self, terms: Iterable[Term], errors: list[Term]) -> Expansion:
        merged: dict[Scale, Number] = {}
        for scale, value in terms:
            merged[scale] = merged[scale] + value if scale in merged else value
        rank = ranks([*merged, *(scale for scale, _ in errors)])
        ordered = [term for term in merged.items() if not numbers.is_zero(term[1])]
        ordered.sort(key=lambda term: rank[term[0]], reverse=True)
        errors = errors + ordered[self.order :]
        if not errors:
            return Expansion(self, tuple(ordered))
        top = max((scale for scale, _ in errors), key=rank.__getitem__)
        kept = [term for term in ordered[: self.order] if rank[term[0]] > rank[top]]
        errors += ordered[len(kept) : self.order]
        ball = sum((value * scale.over(top).range(self.start) for scale, value in errors), acb(0))
        return Expansion(self, tuple(kept), (top, numbers.finite(ball)))


@dataclass(frozen=True)
class Expansion:
    """The sum of constant * scale(t) over `terms`, largest first, and of `error`.

    The coefficient of `error` is no constant but a function of t with values in its ball.
    """

    frame: Frame
    terms: tuple[Term, ...]
    error: Term | None = None

    @property
    def errors(self) -> list[Term]:
        return [self.error] if self.error else []

    @property
    def parts(self) -> list[Term]:
        return [*self.terms, *self.errors]

    def __add__(self, other: Expansion | Number | int) -> Expansion:
        other = self._lifted(other)
        return self.frame.collect(self.terms + other.terms, self.errors + other.errors)

    def __neg__(self) -> Expansion:
        return self.scaled(-ONE)

    def __sub__(self, other: Expansion | Number | int) -> Expansion:
        return self + -other

    def __mul__(self, other: Expansion) -> Expansion:
        terms = [(s.times(r), a * b) for s, a in self.terms for r, b in other.terms]
        errors = [(s.times(r), a * b) for s, a in self.errors for r, b in other.parts]
        errors += [(s.times(r), a * b) for s, a in self.terms for r, b in other.errors]
        return self.frame.collect(terms, errors)

    def scaled(self, factor: Number, scale: Scale = STEADY) -> Expansion:
        if numbers.is_zero(factor):
            return Expansion(self.frame, ())
        terms = tuple((s.times(scale), a * factor) for s, a in self.terms)
        error = self.error and (self.error[0].times(scale), self.error[1] * factor)
        return Expansion(self.frame, terms, error)

    def constant(self) -> Number | None:
        """The value, if it does not depend on t."""
        steady = not self.error and all(scale == STEADY for scale, _ in self.terms)
        return self.coefficient(STEADY) if steady else None

    def coefficient(self, scale: Scale) -> Number:
        return dict(self.terms).get(scale, ZERO)

    def range(self) -> Number:
        return numbers.finite(sum((a * s.range(self.frame.start) for s, a in self.parts), ZERO))

    def is_bounded(self) -> bool:
        return all(scale.trend() <= 0 for scale, _ in self.parts)

    def envelope(self) -> Term:
        """The largest scale, and the range of the quotient by it."""
        scale = self.parts[0][0]
        return scale, self.scaled(ONE, scale.raised(-1)).range()

    def sign(self) -> int:
        """The sign of the real part, which is the same for all t."""
        if not self.parts:
            return 0
        scale, ball = self.envelope()
        if not scale.is_positive() or not (sign := sign_of(ball)):
            raise Undecided("the sign of an expansion is uncertain")
        return sign

    def compose(self, taylor: Taylor) -> Expansion:
        """An analytic function of a bounded expansion, with the integral form of the remainder."""
        if self.error and self.error[0] == STEADY:
            return self.frame.bounded(taylor(self.range(), 1)[0])
        centre = self.coefficient(STEADY)
        small = Expansion(self.frame, tuple(t for t in self.terms if t[0] != STEADY), self.error)
        if not small.parts:
            return self.frame.constant(taylor(centre, 1)[0])
        count = self.frame.order
        hull = centre + acb(small.range()).union(acb(0))
        result = self.frame.bounded(taylor(hull, count + 1)[count])
        for coefficient in reversed(taylor(centre, count)):
            result = result * small + coefficient
        return result

    def power(self, exponent: fmpq, analytic: bool = False) -> Expansion:
        if exponent.q == 1 and 0 <= exponent <= 8:
            result = self.frame.constant(ONE)
            for _ in range(int(exponent.p)):
                result *= self
            return result
        if not self.parts:
            return self.frame.constant(numbers.power(ZERO, exponent))

        def taylor(x: Number, count: int) -> list[Number]:
            result = [numbers.power(x, exponent, analytic=True)]
            for j in range(1, count):
                result.append(numbers.divide(result[-1] * (exponent - j + 1), x * j))
            return result

        factor, scale, unit = self.factored(for_logarithm=exponent.q != 1)
        size = numbers.power(factor, exponent, analytic)
        return unit.compose(taylor).scaled(size, scale.raised(exponent_of(exponent)))

    def factored(self, for_logarithm: bool) -> tuple[Number, Scale, Expansion]:
        """A constant, a scale and an expansion near 1 whose product this is.

        `for_logarithm` asks that the principal logarithms of the three add up as well.
        """
        if not self.parts:
            raise Undefined("the logarithm of zero")
        scale, factor = self.parts[0] if self.terms else (self.parts[0][0], self.parts[0][1].mid())
        if acb(factor).contains(0):
            raise Undecided("the leading term of an expansion may vanish")
        rest = Expansion(self.frame, self.terms[1:], self.error)
        unit = rest.scaled(1 / factor, scale.raised(-1)) + (1 if self.terms else 0)
        if for_logarithm:
            ball = unit.range()
            aligned = is_real(ball) or (is_real(factor) and sign_of(factor) == 1)
            if not (scale.is_positive() and sign_of(ball) == 1 and aligned):
                raise Undecided("an expansion may cross the cut of the logarithm")
        return factor, scale, unit

    def split_log(self) -> tuple[Number, Expansion]:
        """A constant c, and the logarithm of the quotient by c."""

        def taylor(x: Number, count: int) -> list[Number]:
            rest = (-numbers.power(-x, fmpq(-j)) / j for j in range(1, count))
            return [numbers.log(x, analytic=True), *rest]

        factor, scale, unit = self.factored(for_logarithm=True)
        if LOGLOG in (logarithm := scale.logarithm()):
            raise Undecided("log(log(t)) has no expansion")
        terms = [
            (Scale(a).times(exponential(LOGLOG, None, b)), c) for (a, b), c in logarithm.items()
        ]
        return factor, unit.compose(taylor) + self.frame.collect(terms, [])

    def exp(self, unit: Unit = None) -> Expansion:
        """The exponential of `unit` times this."""

        def taylor(x: Number, count: int) -> list[Number]:
            first = numbers.smooth_function("exp", [x], analytic=True)
            return [first / numbers.gamma(fmpq(j + 1)) for j in range(count)]

        rate = unit_value(unit)
        growth, size, rest = STEADY, ONE, []
        for scale, value in self.terms:
            if scale.trend() > 0 and isinstance(value, fmpq):
                growth = growth.times(exponential(_basis(scale), unit, exponent_of(value)))
            elif scale.trend() > 0:
                growth = growth.times(exponential(_basis(scale), Constant(value * rate), 1))
            elif scale == STEADY and isinstance(unit, int):
                size = numbers.power(fmpq(unit), value)
            else:
                rest.append((scale, value))
        small = Expansion(self.frame, tuple(rest), self.error).scaled(rate)
        return small.compose(taylor).scaled(size, growth)

    def exponentiate(self, base: Number, analytic: bool) -> Expansion:
        """The constant `base`, which is not zero, to this power."""
        if not isinstance(base, fmpq):
            return self.scaled(numbers.log(base, analytic)).exp()
        result = self.exp(-1) if base < 0 else self.frame.constant(ONE)
        for prime, count in factors(abs(base)):
            result *= self.scaled(fmpq(count)).exp(prime)
        return result

    def tail(self, discrete: bool) -> Expansion:
        """The sum or the integral from t to infinity."""
        terms, errors = [], []
        for index, (scale, value) in enumerate(self.parts):
            factor = scale.tail_factor(self.frame.start)
            logarithm = scale.logarithm() if index < len(self.terms) else {}
            if list(logarithm) == [LINEAR]:
                rate = logarithm[LINEAR]
                terms.append((scale, value / (1 - acb(rate).exp() if discrete else -rate)))
            elif list(logarithm) == [LOG] and not discrete:
                terms.append((scale.times(Scale(1)), value / (-1 - logarithm[LOG])))
            else:
                errors.append(
                    (scale.times(Scale(1)), value * numbers.disc(factor, scale.is_positive()))
                )
        return self.frame.collect([(scale, numbers.finite(c)) for scale, c in terms], errors)

    def _lifted(self, other: Expansion | Number | int) -> Expansion:
        return other if isinstance(other, Expansion) else self.frame.constant(other + ZERO)


def _basis(scale: Scale) -> Basis:
    """The basis function that equals a growing scale."""
    counts = dict(scale.rest)
    logs = counts.pop((LOGLOG, None), 0)
    if counts or logs != int(logs) or logs < 0 or (scale.power, logs) < LOG:
        raise Undecided("an exponent grows in a way that has no expansion")
    return scale.power, int(logs)
