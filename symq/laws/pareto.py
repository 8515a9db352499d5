"""The Pareto law."""

from __future__ import annotations

from typing import Any

from flint import acb, arb, fmpq, fmpq_poly

from symq.deferred import sympy
from symq.laws.bounded import Deterministic
from symq.laws.bounds import Sector, off_cut, to_full_precision
from symq.laws.law import Generator, Law, Samples, TailPiece, symbolic
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar
from symq.numeric.scalars import ball, power
from symq.numeric.special import exponential_integral


class Pareto(Law):
    """The tail is (scale/x)^shape from x = scale on; values are certified.

    The moments of order `shape` and above are infinite.

    >>> Pareto(shape=3, scale=1).tail(2)
    1/8
    """

    name = "pareto"
    argument_names = ("shape", "scale")

    def __init__(self, shape: object, scale: object) -> None:
        self.shape, self.scale = positive("shape", shape), positive("scale", scale)

    def has_moment(self, k: int) -> bool:
        self.require_numbers()
        return bool(k < self.shape)

    def break_points(self) -> tuple[fmpq, ...]:
        return (fmpq(0), self.scale)

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        return (off_cut(z) / self.scale) ** -self.shape if piece else acb(1)

    def polynomial_pieces(self) -> list[TailPiece]:
        return [TailPiece(fmpq(0), self.scale, fmpq_poly([1]))]

    def tail_bound(self, sector: Sector) -> arb:
        # The first piece is 1, and the modulus of the second depends on |x| alone.
        if sector.inside < self.scale:
            return arb(1)
        size = (self.scale / sector.low) ** self.shape
        return size if sector.inside > self.scale else size.max(1)

    def continuation_angle(self) -> float:
        return 0.0

    def decay_rate(self) -> float:
        return 0

    def truncated_mean(self, x: fmpq) -> Scalar:
        if x <= self.scale:
            return x
        if self.shape == 1:
            return self.scale * (1 + arb(x / self.scale).log())
        return to_full_precision(
            lambda: [(self.shape * self.scale - x * self._tail(x)) / (self.shape - 1)]
        )[0]

    def _sample(self, generator: Generator, size: int) -> Samples:
        return float(self.scale) * (1 + generator.pareto(float(self.shape), size))

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        # The recurrence of the incomplete gamma function; it cancels while k < shape.
        poisson = Deterministic(self.scale).arrival_masses(rate, count)
        masses = [self._laplace(rate)]
        for k in range(count - 1):
            masses.append(((k - self.shape) * masses[k] + self.shape * poisson[k]) / (k + 1))
        return masses

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        none, one = self.arrival_masses(rate, 2)
        late_none, late_one = Pareto(self.shape, x).arrival_masses(rate, 2)
        return none - self.tail(x) * late_none, one - self.tail(x) * late_one

    def _moment(self, k: int) -> Scalar:
        return self.shape * power(self.scale, fmpq(k)) / (self.shape - k)

    def _cdf(self, x: Scalar) -> Scalar:
        return 1 - self._tail(x)

    def _tail(self, x: Scalar) -> Scalar:
        return power(self.scale / self._clamped(x), self.shape)

    def _partial_moment(self, k: int, x: Scalar) -> Scalar:
        start = self._clamped(x)
        return self.shape / (self.shape - k) * start**k * self._tail(start)

    def _density(self, x: Scalar) -> Scalar:
        if x < self.scale:
            return fmpq(0)
        height = self.shape * self._tail(x) / x
        return height if x >= self.scale else arb(0).union(height)

    def _laplace(self, s: Scalar) -> Scalar:
        return self.shape * exponential_integral(self.shape + 1, ball(s * self.scale))

    def _clamped(self, x: Scalar) -> Scalar:
        return x.max(self.scale) if isinstance(x, arb) else max(x, self.scale)

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        shape, scale = arguments
        symbolic.require_moderate("shape", shape)

        def arrivals(rate: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
            upper = sympy.uppergamma(k - shape, rate * scale, evaluate=False)
            return shape * (rate * scale) ** shape * upper / sympy.factorial(k)

        def excess(x: sympy.Expr) -> sympy.Expr:
            """With an infinite mean, its differences are still integrals of the tail."""
            if shape == 1:
                return -scale * sympy.log(x / scale)
            return scale * (scale / x) ** (shape - 1) / (shape - 1)

        fall = symbolic.Piece(scale, sympy.oo, lambda x: (scale / x) ** shape, excess)
        return symbolic.SymbolicLaw(
            lambda x: sympy.Piecewise((1, x < scale), (fall.tail(x), True)),
            lambda k: shape * scale**k / (shape - k),
            symbolic.with_density(lambda t: shape * scale**shape / t ** (shape + 1), scale),
            conditions=(shape > 0, scale > 0),
            moments_below=shape,
            closed_cdf=lambda x: sympy.Piecewise((0, x < scale), (1 - fall.tail(x), True)),
            closed_laplace=lambda s: arrivals(s, symbolic.ZERO),
            closed_arrivals=arrivals,
            closed_pieces=symbolic.flat_until(fall),
        )
