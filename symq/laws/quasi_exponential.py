"""The service law that makes the intervals between service starts in M/G/1 exponential."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any

from flint import acb, arb, ctx, fmpq

from symq.deferred import numpy, sympy
from symq.errors import InputError
from symq.laws.bounded import Deterministic
from symq.laws.bounds import UNBOUNDED, Sector, is_acute
from symq.laws.law import Generator, Law, Samples, symbolic
from symq.laws.parameters import positive
from symq.numeric.precision import Scalar
from symq.numeric.scalars import ball
from symq.numeric.special import accurately, cut_distance
from symq.progress import report_progress
from symq.syntax.numbers import is_sympy

_SLOW_SERIES = fmpq(999, 1000)


class QuasiExponential(Law):
    """The cdf is (1 - exp(-rate x)) / (1 - A exp(-rate x)), for 0 < A <= 1.

    It is exponential at j times the rate with probability (1 - A) A^(j - 1), j = 1, 2, ...
    At A = 1 service is instant. The law is from "On the quasi-input flow for the M/G/1/inf
    system", and its values are certified.

    >>> QuasiExponential(rate=1, A=0.5).tail(1.0)
    0.2253996735605641
    """

    name = "quasi_exponential"
    argument_names = ("rate", "A")

    def __init__(self, rate: object, A: object) -> None:
        self.rate, self.A = positive("rate", rate), positive("A", A)
        if (self.A - 1).is_positive if is_sympy(self.A) else self.A > 1:
            raise InputError("A is above 1; give 0 < A <= 1")

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        return acb(0) if self.A == 1 else (1 - self.A) / ((self.rate * z).exp() - self.A)

    def end(self) -> fmpq | None:
        return fmpq(0) if self.A == 1 else None

    def tail_bound(self, sector: Sector) -> arb:
        # It is a mixture of exponential tails, each of which depends on Re x in modulus.
        if is_acute(sector.angle):
            return arb(self.tail(sector.low * sector.angle.cos()))
        # Near 0, |exp(rate x) - A| >= 1 - A - (exp(rate |x|) - 1).
        least = 1 - self.A - (self.rate * sector.high).expm1()
        return (1 - self.A) / least if least > 0 else UNBOUNDED

    def continuation_angle(self) -> float:
        return math.pi / 3

    def decay_rate(self) -> float:
        return float(self.rate)

    def excess_moments(self, x: fmpq, count: int) -> list[Scalar]:
        ratio, odds = self.A * arb(-self.rate * x).exp(), (1 - self.A) / self.A
        return [odds * ratio.polylog(j) / self.rate**j for j in range(1, count + 1)]

    def _sample(self, generator: Generator, size: int) -> Samples:

        odds = numpy.expm1(generator.standard_exponential(size))
        variates: Samples = numpy.log1p(float(1 - self.A) * odds) / float(self.rate)
        return variates

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        if self.A == 1:
            return Deterministic(0).arrival_masses(rate, count)
        if self.A > _SLOW_SERIES:
            return self._masses_by_lerch(arb(rate / self.rate), count)
        ratio, sums, weight = arb(rate / self.rate), [arb(0)] * count, arb(1 - self.A)
        wanted, terms, tolerance = count, self._terms(), arb(2) ** -ctx.prec
        for j in range(1, terms + 1):
            report_progress("arrival counts", j, terms)
            mass, continuing = weight * j / (j + ratio), ratio / (j + ratio)
            for k in range(wanted):
                sums[k] += mass
                mass *= continuing
            weight *= self.A
            # Later components have the weight that is left, and fewer arrivals.
            while wanted:
                rest = weight / (1 - self.A) * continuing ** (wanted - 1)
                if j < terms and not rest < tolerance * sums[wanted - 1]:
                    break
                wanted -= 1
                sums[wanted] += arb(0, 1) * rest
            if not wanted:
                break
        return sums

    def _masses_by_lerch(self, ratio: arb, count: int) -> list[Scalar]:
        """The sums over all components, from those of A^(j - 1) (ratio / (j + ratio))^k."""
        sums = [arb(1 / (1 - self.A))]
        for k in range(1, count + 1):
            report_progress("arrival counts", k, count)
            sums.append(ratio**k * acb(self.A).lerch_phi(k, 1 + ratio).real)
        return [(1 - self.A) * (this - later) for this, later in pairwise(sums)]

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        if self.A == 1:
            return fmpq(1), fmpq(0)

        def weighted_density(t: acb) -> acb:
            return (-rate * t).exp() * self._density(t)

        end = min(x, 2 * ctx.prec / (self.rate + rate))
        left_out = arb(0, 1) * self.tail(end) * arb(-rate * end / 2).exp() if end < x else 0
        none = acb.integral(lambda t, _: weighted_density(t), 0, end)
        one = acb.integral(lambda t, _: rate * t * weighted_density(t), 0, end)
        return none.real + left_out, one.real + left_out

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        return [self._transform((first + acb(0, k * spacing)) / self.rate) for k in range(count)]

    def _transform(self, u: acb) -> acb:
        """At s = u rate: the sum of j (1 - A) A^(j - 1) / (u + j) over j >= 1."""
        if self.A == 1:
            return acb(1)
        distance = cut_distance(u + 1)  # no u + j is nearer to 0
        if distance * (1 - self.A) > 2 * (ctx.prec + 2) * self.A:
            return self._far_transform(u, distance)
        middle = u.mid()
        closed = accurately(
            lambda: acb(self.A).hypgeom_2f1(2, middle + 1, middle + 2, abc=True) / (middle + 1)
        )
        spread = arb(0, 1) * u.rad() / ((1 - self.A) * distance**2)  # by the slope of the sum
        return (1 - self.A) * closed + acb(spread, spread)

    def _far_transform(self, u: acb, distance: arb) -> acb:
        """The same by repeated summation by parts, where each term is below half the last.

        The rest is the next term times a mean of (u + k) / (u + j) over j >= k.
        """
        total, term, k = acb(0), 1 / ((1 - self.A) * (u + 1)), 1
        negligible, odds = abs(term).upper() / 2**ctx.prec, self.A / (1 - self.A)
        while abs(term) > negligible:
            k += 1
            total, term = total + term, -term * k * odds / (u + k)
        rest = arb(0, 1) * abs(term * (u + k)) / distance
        return total + acb(rest, rest)

    def _terms(self) -> int:
        """How many components hold all the weight, to the working precision."""
        return math.ceil(float(ctx.prec / -arb(self.A).log_base(2)))

    def _moment(self, k: int) -> Scalar:
        if self.A == 1:
            return fmpq(0)
        if k <= max(2, ctx.prec // 8):
            polylog = accurately(lambda: arb(self.A).polylog(k))
        else:  # Arb's polylogarithm is slow at high orders, where the plain series is short
            terms = [arb(self.A) ** j / arb(j) ** k for j in range(1, 512)]
            polylog = sum(terms) + arb(0, 512) * terms[-1]
        return arb.fac_ui(k) / arb(self.rate) ** k * ((1 - self.A) / self.A) * polylog

    def _cdf(self, x: Scalar) -> Scalar:
        growth = arb(self.rate * x).expm1()
        return fmpq(1) if self.A == 1 else growth / (growth + (1 - self.A))

    def _tail(self, x: Scalar) -> Scalar:
        growth = arb(self.rate * x).expm1()
        return fmpq(0) if self.A == 1 else (1 - self.A) / (growth + (1 - self.A))

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return (self.A - 1) / (self.rate * self.A) * (-self.A * arb(-self.rate * x).exp()).log1p()

    def converges_at(self, s: Scalar) -> bool:
        return bool(s > -self.rate)

    def _laplace(self, s: Scalar) -> Scalar:
        if isinstance(s, acb):
            return self.laplace_line(s, arb(0), 1)[0]
        return self.arrival_masses(s, 1)[0] if s > 0 else self._laplace(acb(s)).real

    def _density(self, x: Scalar) -> Scalar:
        decay = ball(-self.rate * x).exp()
        return self.rate * (1 - self.A) * decay / (1 - self.A * decay) ** 2

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:
        from sympy import Dummy, Sum, exp, factorial, log, oo

        rate, A = arguments
        if A == 1:
            return Deterministic(0).formulas()

        def moment(k: sympy.Expr) -> sympy.Expr:
            j = Dummy("j", integer=True, positive=True)
            series = -log(1 - A) if k == 1 else Sum(A**j / j**k, (j, 1, oo))
            return factorial(k) * (1 - A) / (A * rate**k) * series

        def density(t: sympy.Expr) -> sympy.Expr:
            return rate * (1 - A) * exp(-rate * t) / (1 - A * exp(-rate * t)) ** 2

        return symbolic.SymbolicLaw(
            lambda x: (1 - A) / (exp(rate * x) - A),
            moment,
            symbolic.with_density(density),
            conditions=(rate > 0, A > 0, A < 1),
            closed_cdf=lambda x: (1 - exp(-rate * x)) / (1 - A * exp(-rate * x)),
        )
