"""The Weibull law."""

from __future__ import annotations

import math
from typing import Any

from flint import acb, arb, fmpz

from symq.deferred import sympy
from symq.laws import weibull_series
from symq.laws.bounds import Sector, is_acute, off_cut
from symq.laws.gamma import Exponential
from symq.laws.law import Generator, PhaseForm, Samples, symbolic
from symq.laws.log_concave import LogConcaveLaw
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar
from symq.numeric.special import upper_gamma
from symq.numeric.trapezoid import Exponent

_MAX_EXACT_FACTORIAL = 20_000


class Weibull(LogConcaveLaw):
    """The tail is exp(-(x/scale)^shape); values are certified.

    >>> Weibull(shape=0.5, scale=1).moment(2)
    24
    """

    name = "weibull"
    argument_names = ("shape", "scale")

    def __init__(self, shape: object, scale: object) -> None:
        self.shape, self.scale = positive("shape", shape), positive("scale", scale)

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        if self.shape.q == 1:
            return (-((z / self.scale) ** self.shape.p)).exp()
        return (-((off_cut(z) / self.scale) ** self.shape)).exp()

    def tail_bound(self, sector: Sector) -> arb:
        # The modulus is exp(-Re h), and the cumulative hazard h turns by `shape` times the angle.
        if is_acute(turn := sector.angle * self.shape):
            return (-self._hazard(sector.low) * turn.cos()).exp()
        return self._hazard(sector.high).exp()

    def decay_rate(self) -> float:
        if self.shape == 1:
            return float(1 / self.scale)
        return math.inf if self.shape > 1 else 0

    def phase_type(self) -> PhaseForm | None:
        return Exponential(1 / self.scale).phase_type() if self.shape == 1 else None

    def has_rational_transform(self) -> bool:
        return bool(self.shape == 1)

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        if self.shape == 1:
            return Exponential(1 / self.scale).arrival_masses(rate, count)
        by_series = weibull_series.arrival_masses(self.shape, rate * self.scale, count)
        return by_series or super().arrival_masses(rate, count)

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        points = [(first + acb(0, k * spacing)) * self.scale for k in range(count)]
        by_series = weibull_series.transform(self.shape, points)
        return by_series or super().laplace_line(first, spacing, count)

    def _sample(self, generator: Generator, size: int) -> Samples:
        return float(self.scale) * generator.weibull(float(self.shape), size)

    def _moment(self, k: int) -> Scalar:
        order = k / self.shape
        if order.q == 1 and order <= _MAX_EXACT_FACTORIAL:
            return self.scale**k * fmpz.fac_ui(int(order))
        return self.scale**k * arb(1 + order).gamma()

    def _cdf(self, x: Scalar) -> Scalar:
        return -(-self._hazard(x)).expm1()

    def _tail(self, x: Scalar) -> Scalar:
        return (-self._hazard(x)).exp()

    def _partial_moment(self, k: int, x: Scalar) -> Scalar:
        return self._moment(k) * upper_gamma(1 + k / self.shape, self._hazard(x))

    def _density(self, x: Scalar) -> Scalar:
        hazard_rate = self.shape / self.scale * arb(x / self.scale) ** (self.shape - 1)
        return hazard_rate * self._tail(x)

    def _unit(self) -> arb:
        return arb(self.scale)

    def _log_density(self) -> Exponent:
        shape = arb(self.shape)
        return Exponent(shape.log(), shape, arb(0), ((arb(1), shape),))

    def _hazard(self, x: Scalar) -> arb:
        """The cumulative hazard."""
        return arb(x / self.scale) ** self.shape

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        (shape, scale), t = arguments, symbolic.TIME
        symbolic.require_moderate("shape", shape)

        def tail(x: sympy.Expr) -> sympy.Expr:
            return sympy.exp(-((x / scale) ** shape))

        def excess(x: sympy.Expr) -> sympy.Expr:
            return scale / shape * sympy.uppergamma(1 / shape, (x / scale) ** shape, evaluate=False)

        def expectation(f: symbolic.Function, x: sympy.Expr) -> sympy.Expr:
            # Over a standard exponential time, which has neither a pole nor a narrow peak.
            end = x if x == sympy.oo else (x / scale) ** shape
            return sympy.Integral(f(scale * t ** (1 / shape)) * sympy.exp(-t), (t, 0, end))

        return symbolic.SymbolicLaw(
            tail,
            lambda k: scale**k * sympy.gamma(1 + k / shape),
            expectation,
            conditions=(shape > 0, scale > 0),
            closed_pieces=[symbolic.Piece(symbolic.ZERO, sympy.oo, tail, excess)],
        )
