"""The gamma law, with the Erlang and exponential laws as its special cases."""

from __future__ import annotations

import math
from typing import Any, ClassVar, NamedTuple

from flint import acb, arb, fmpq

from symq.deferred import sympy
from symq.errors import InputError, quoted
from symq.laws.bounds import Sector, is_acute, least_bound, off_cut
from symq.laws.law import MAX_PHASES, Generator, Law, PhaseForm, Samples, symbolic
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar
from symq.numeric.scalars import power
from symq.numeric.special import lower_gamma, upper_gamma
from symq.syntax.numbers import is_sympy


class GammaComponent(NamedTuple):
    weight: Scalar
    shape: fmpq
    rate: Scalar


class Gamma(Law):
    """The density is rate^shape x^(shape - 1) exp(-rate x) / Gamma(shape); values are certified.

    >>> Gamma(shape=1.5, rate="8/5").mean()
    15/16
    """

    name = "gamma"
    argument_names: ClassVar[tuple[str, ...]] = ("shape", "rate")

    def __init__(self, shape: object, rate: object) -> None:
        self.shape, self.rate = positive("shape", shape), positive("rate", rate)

    def components(self) -> list[GammaComponent]:
        """The law as a mixture of gamma laws, of which it has one.

        >>> Gamma(2, 3).components()
        [GammaComponent(weight=1, shape=2, rate=3)]
        """
        return [GammaComponent(fmpq(1), self.shape, self.rate)]

    def moment_ball(self, k: int) -> arb:
        return arb(self.shape).rising(k) / arb(self.rate) ** k

    def has_rational_transform(self) -> bool:
        return bool(self.shape.q == 1)

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        masses, ratio = [self._laplace(rate)], rate / (self.rate + rate)  # negative binomial
        for k in range(count - 1):
            masses.append(masses[-1] * (ratio * ((self.shape + k) / (k + 1))))
        return masses[:count]

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        (none, one), end = self.arrival_masses(rate, 2), (self.rate + rate) * x
        return none * lower_gamma(self.shape, end), one * lower_gamma(self.shape + 1, end)

    def phase_type(self) -> PhaseForm | None:
        if self.shape.q != 1:
            return None
        if self.shape > MAX_PHASES:
            raise InputError(f"{quoted(self)} has over {MAX_PHASES:,} phases; use a lower order")
        span, rates, zero = range(int(self.shape)), {0: -self.rate, 1: self.rate}, fmpq(0)
        table = [[rates.get(j - i, zero) for j in span] for i in span]
        return PhaseForm([fmpq(int(i == 0)) for i in span], table)

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        if self.shape == 1:
            return (-self.rate * z).exp()
        point = self.rate * (z if self.shape.q == 1 else off_cut(z))
        return point.gamma_upper(self.shape, regularized=1)

    def tail_bound(self, sector: Sector) -> arb:
        shape, far = self.shape, self.rate * sector.high
        # On the ray from 0 to x, |exp(-rate t)| <= exp(far), which bounds the cdf.
        size = 1 + far**shape * far.exp() * arb(shape + 1).rgamma()
        if not is_acute(sector.angle):
            return size
        # On the ray from x to infinity, the density is at most that of the rate times the
        # cosine of the angle, divided by cosine^shape.
        cosine = sector.angle.cos()
        beyond = least_bound(upper_gamma(shape, self.rate * sector.low * cosine), arb(1))
        return least_bound(size, beyond / cosine**shape)

    def continuation_angle(self) -> float:
        return math.pi / 2

    def decay_rate(self) -> float:
        return float(self.rate)

    def _moment(self, k: int) -> Scalar:
        return math.prod(self.shape + j for j in range(k)) / self.rate**k

    def _partial_moment(self, k: int, x: Scalar) -> arb:
        return self.moment_ball(k) * upper_gamma(self.shape + k, self.rate * x)

    def _cdf(self, x: Scalar) -> Scalar:
        return lower_gamma(self.shape, self.rate * x)

    def _tail(self, x: Scalar) -> Scalar:
        return upper_gamma(self.shape, self.rate * x)

    def _density(self, x: Scalar) -> Scalar:
        y = arb(self.rate * x)
        return self.rate * y ** (self.shape - 1) * (-y).exp() * arb(self.shape).rgamma()

    def converges_at(self, s: Scalar) -> bool:
        return bool(s > -self.rate)

    def _laplace(self, s: Scalar) -> Scalar:
        return power(self.rate / (self.rate + s), self.shape)

    def _sample(self, generator: Generator, size: int) -> Samples:
        return generator.standard_gamma(float(self.shape), size) / float(self.rate)

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        shape, rate = symbolic.to_expressions((self.shape, self.rate))
        symbolic.require_moderate(self.argument_names[0], shape)
        norm = sympy.gamma(shape)

        def rising(k: sympy.Expr) -> sympy.Expr:
            return sympy.rf(shape, k) if k.is_Integer and k < 10 else sympy.gamma(shape + k) / norm

        def tail(x: sympy.Expr) -> sympy.Expr:
            return sympy.uppergamma(shape, rate * x, evaluate=shape == 1) / norm

        def lower(shape: sympy.Expr, y: sympy.Expr) -> sympy.Expr:
            return sympy.lowergamma(shape, y, evaluate=shape == 1) / sympy.gamma(shape)

        def excess(x: sympy.Expr) -> sympy.Expr:
            if shape == 1:
                return tail(x) / rate
            last = (rate * x) ** shape * sympy.exp(-rate * x) / (rate * norm)
            return (shape / rate - x) * tail(x) + last

        def laplace(s: sympy.Expr) -> sympy.Expr:
            return (rate / (rate + s)) ** shape

        def arrivals(s: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
            return rising(k) / sympy.factorial(k) * laplace(s) * (s / (rate + s)) ** k

        def arrivals_up_to(s: sympy.Expr, k: int, x: sympy.Expr) -> sympy.Expr:
            return arrivals(s, sympy.Integer(k)) * lower(shape + k, (rate + s) * x)

        return symbolic.SymbolicLaw(
            tail,
            lambda k: rising(k) / rate**k,
            symbolic.with_density(lambda t: -tail(t).diff(t)),
            conditions=(shape > 0, rate > 0),
            closed_cdf=lambda x: lower(shape, rate * x),
            closed_laplace=laplace,
            closed_arrivals=arrivals,
            closed_arrivals_up_to=arrivals_up_to,
            closed_pieces=[symbolic.Piece(symbolic.ZERO, sympy.oo, tail, excess)],
        )


class Erlang(Gamma):
    """The sum of `order` exponential times at this `rate`; values are certified.

    >>> Erlang(order=3, rate=2).laplace(1)
    8/27
    """

    name = "erlang"
    argument_names = ("order", "rate")

    def __init__(self, order: object, rate: object) -> None:
        self.order = positive("order", order)
        if self.order.is_integer is False if is_sympy(self.order) else self.order.q != 1:
            raise InputError("order is not a whole number; use gamma(shape, rate)")
        super().__init__(self.order, rate)


class Exponential(Gamma):
    """The tail is exp(-rate x); values are certified.

    >>> Exponential(rate=2).moment(2)
    1/2
    """

    name = "exponential"
    argument_names = ("rate",)

    def __init__(self, rate: object) -> None:
        super().__init__(1, rate)
