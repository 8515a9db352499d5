"""The lognormal law."""

from __future__ import annotations

from typing import Any

from flint import acb, arb, fmpq

from symq.deferred import sympy
from symq.laws.bounds import Sector, least_bound, off_cut
from symq.laws.law import Generator, Samples, symbolic
from symq.laws.log_concave import LogConcaveLaw
from symq.laws.parameters import positive, real
from symq.numeric.precision import Scalar
from symq.numeric.trapezoid import Exponent


class Lognormal(LogConcaveLaw):
    """exp(mu + sigma Z) for a standard normal Z; values are certified.

    >>> Lognormal(mu=0, sigma=1).cdf(1.0)
    0.5
    """

    name = "lognormal"
    argument_names = ("mu", "sigma")

    def __init__(self, mu: object, sigma: object) -> None:
        self.mu, self.sigma = real("mu", mu), positive("sigma", sigma)

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        return _normal_tail((off_cut(z).log() - self.mu) / self.sigma)

    def tail_bound(self, sector: Sector) -> arb:
        # |erfc(a + b i)| <= exp(b^2) erfc(a), for the tail and for the distribution function.
        turned = ((sector.angle / self.sigma) ** 2 / 2).exp()
        return least_bound(turned * self.tail(sector.low), 1 + turned * self.cdf(sector.high))

    def decay_rate(self) -> float:
        return 0

    def _sample(self, generator: Generator, size: int) -> Samples:
        return generator.lognormal(float(self.mu), float(self.sigma), size)

    def _moment(self, k: int) -> Scalar:
        exponent = k * self.mu + (k * self.sigma) ** 2 / 2
        return arb(exponent).exp() if exponent else fmpq(1)

    def _cdf(self, x: Scalar) -> Scalar:
        return _normal_tail(-self._score(x))

    def _tail(self, x: Scalar) -> Scalar:
        return _normal_tail(self._score(x))

    def _partial_moment(self, k: int, x: Scalar) -> Scalar:
        return self._moment(k) * self.tail(x * arb(-k * self.sigma**2).exp())

    def _density(self, x: Scalar) -> Scalar:
        return fmpq(0) if x == 0 else self._log_density()(arb(x).log() - self.mu).exp() / x

    def _unit(self) -> arb:
        return arb(self.mu).exp()

    def _log_density(self) -> Exponent:
        return Exponent(-(self.sigma * (2 * arb.pi()).sqrt()).log(), arb(0), arb(self.sigma**-2))

    def _score(self, x: Scalar) -> arb:
        return (arb(x).log() - self.mu) / self.sigma

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:
        from sympy import Dummy, Integral, erfc, exp, log, oo, pi, sqrt

        (mu, sigma), t = arguments, symbolic.TIME

        def score(x: sympy.Expr) -> sympy.Expr:
            return (log(x) - mu) / (sigma * sqrt(2))

        def tail(x: sympy.Expr) -> sympy.Expr:
            return erfc(score(x)) / 2

        def excess(x: sympy.Expr) -> sympy.Expr:
            return exp(mu + sigma**2 / 2) * tail(x * exp(-(sigma**2))) - x * tail(x)

        def expectation(f: symbolic.Function, x: sympy.Expr) -> sympy.Expr:
            # In the variable of a standard law, so that quadrature always finds the peak.
            if x == oo:  # not the normal one, where exp(-exp(z)) would be out of any range
                standard = f(exp(mu) * t**sigma) * exp(-(log(t) ** 2) / 2) / t
                return Integral(standard, (t, 0, oo)) / sqrt(2 * pi)
            z = Dummy("z", real=True)
            normal = f(exp(mu + sigma * z)) * exp(-(z**2) / 2)
            return Integral(normal, (z, -oo, (log(x) - mu) / sigma)) / sqrt(2 * pi)

        return symbolic.SymbolicLaw(
            tail,
            lambda k: exp(k * mu + k**2 * sigma**2 / 2),
            expectation,
            conditions=(sigma > 0,),
            closed_cdf=lambda x: erfc(-score(x), evaluate=False) / 2,
            closed_pieces=[symbolic.Piece(symbolic.ZERO, oo, tail, excess)],
        )


def _normal_tail(score: arb | acb) -> arb | acb:
    return (score / arb(2).sqrt()).erfc() / 2
