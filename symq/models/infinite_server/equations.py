"""The equations for the generating function, and the norm in which their errors do not grow.

Let v_k(x) be the generating function, in z, of the customers who are still present among those
who came in the last x units of scaled time, given phase k at the start of that span. Then

    v' = (M + (z - 1) S(x) D) v,   v(0) = 1,

with M = Q / N and D the arrival rates, and the law's generating function is R v at the horizon.
This is the adjoint of the paper's problem (10); it starts from 0 where that starts from -oo.
The expansion in 1 / N has one level for each term:

    v_s' = (z - 1) S diag(rates) v_s + (M + (z - 1) S (M∘d)) v_(s-1).

With z in place of z - 1, the coefficients are binomial moments instead of probabilities.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from flint import arb, arb_poly, fmpq, fmpq_mat

from symq.models.infinite_server.system import InfiniteServer

# By level and then by phase, a power series in z.
State: TypeAlias = list[list[arb_poly]]


class Coupling(NamedTuple):
    """The operator `switching + (z - offset) S(x) arrivals`."""

    switching: fmpq_mat
    arrivals: fmpq_mat

    @property
    def switching_norm(self) -> fmpq:
        return row_norm(self.switching)

    @property
    def most_arrivals(self) -> fmpq:
        return max(map(sum, self.arrivals.tolist()))

    @property
    def fewest_arrivals(self) -> fmpq:
        return min(map(sum, self.arrivals.tolist()))

    @property
    def middle_arrivals(self) -> fmpq:
        return (self.fewest_arrivals + self.most_arrivals) / 2

    def centred(self, leaving: fmpq, arriving: fmpq) -> Coupling:
        """The operator on v divided by exp((z - offset) arriving ∫S - leaving x).

        The quotient changes more slowly than v. If `arriving` lies between the fewest and the
        most arrivals, the divisor has a `Norm` of at most 1: its coefficients are positive, so at
        the radius r they sum to at most exp((r - offset) arriving ∫S). The norm of a product is at
        most the product of the norms, so a residual's bound holds for v too.
        """
        span = range(self.switching.nrows())
        identity = fmpq_mat([[int(k == v) for v in span] for k in span])
        return Coupling(self.switching + identity * leaving, self.arrivals - identity * arriving)


@dataclass(frozen=True)
class Equations:
    """`own` acts on each level, `lower` on the level below it. Series have `length` terms."""

    system: InfiniteServer
    own: Coupling
    lower: Coupling
    levels: int
    length: int
    offset: int = 1

    @classmethod
    def of(
        cls, system: InfiniteServer, order: int | None, length: int, offset: int = 1
    ) -> Equations:
        """The exact law, or the first `order` terms of its expansion."""
        zero = fmpq_mat(system.phases, system.phases)
        if order is None:
            own, lower = Coupling(system.switching, system.arrivals), Coupling(zero, zero)
        else:
            own = Coupling(zero, system.phase_arrivals)
            lower = Coupling(system.switching, system.switch_arrivals)
        return cls(system, own, lower, order or 1, length, offset)

    @property
    def is_expansion(self) -> bool:
        return bool(self.lower.switching_norm)

    def start(self) -> State:
        phases = range(self.system.phases)
        return [[arb_poly([int(level == 0)]) for _ in phases] for level in range(self.levels)]

    def weighted_sum(self, weights: fmpq_mat, series: Sequence[arb_poly]) -> arb_poly:
        """The sum over the phases, with a row of weights."""
        return sum((p * arb(w) for w, p in zip(weights.entries(), series, strict=True)), arb_poly())

    def times_y(self, series: arb_poly) -> arb_poly:
        """The product with y = z - offset."""
        shifted = series.left_shift(1)
        product = shifted - series if self.offset else shifted
        return product.truncate(self.length) if product.length() > self.length else product

    def poisson(self, mean: arb) -> arb_poly:
        """exp((z - offset) mean)."""
        return exp_series(mean, self.length) * (-self.offset * mean).exp()


class Step(NamedTuple):
    """An approximate solution across one panel. It solves the equations with a residual.

    By level and by power of z, `defect` bounds the integral of the residual plus the jump at the
    panel's start, summed over the phases. `weighted` bounds the same after weighting by R.
    The error obeys the same linear equations, driven by the residual, so by Duhamel's formula
    each part of the residual acts as an error in the state would, at the age where it arises.
    """

    state: State
    mass: arb  # the integral of S over the panel
    defect: list[arb_poly]
    weighted: list[arb_poly]


class Norm:
    """The largest over some radii r of sum |c_i| r^i, divided by exp(growth(r) * mass of S so far).

    `own` never increases this norm, taken over the phases by their largest. Its coefficients are
    not negative, but for the constant one on the diagonal: for M - S D off the diagonal, that is
    because S <= 1 and at most every change of phase brings a customer. So at a radius r the sum
    of phase k grows at most at the rate (r - offset) S (arrival rate of k), and growth(r) is the
    largest of those rates. To cut a series off only lowers its norm.

    The radii are the saddle points of Chernoff's bound for the coefficients that are wanted, so
    that an error which is small in the norm is small beside each of them, far into both tails.
    """

    def __init__(self, equations: Equations, mass: arb, counts: Iterable[int]) -> None:
        fewest, most = equations.own.fewest_arrivals, equations.own.most_arrivals
        offset, low, high = equations.offset, (fewest * mass).mid(), (most * mass).mid()
        radii = [arb(1) if offset else (1 / high).mid()]
        for root in sorted({math.isqrt(count) + 1 for count in counts}):
            if root**2 > high > 0:
                radii.append((root**2 / high).mid())
            elif root**2 < low:
                radii.append((root**2 / low).mid())
        self._growth = [(r, (r - offset) * (most if r > offset else fewest)) for r in radii]
        self.y_bound: arb = max(radii) + offset  # the most that a factor z - offset multiplies by

    def __call__(self, sizes: arb_poly, mass: arb, more_mass: arb | int = 0) -> arb:
        """Bound the norm anywhere from `mass` to `mass + more_mass`, given bounds on the |c_i|.

        Each divisor is monotone in the mass, so it is least at one of the two ends.
        """
        return max(
            (sizes(r) * (-growth * (mass if growth > 0 else mass + more_mass)).exp()).abs_upper()
            for r, growth in self._growth
        )

    def coefficient_bounds(self, mass: arb, length: int) -> list[arb]:
        """Bounds on the coefficients of a series of norm 1: each |c_i| r^i is part of its sum."""
        scales = [(r, (growth * mass).exp()) for r, growth in self._growth]
        return [min((scale / r**i).abs_upper() for r, scale in scales) for i in range(length)]


def row_norm(matrix: fmpq_mat) -> fmpq:
    return max(sum(map(abs, row)) for row in matrix.tolist())


def sizes(series: Iterable[arb_poly]) -> arb_poly:
    """The sum of the series with each coefficient made positive."""
    return sum((arb_poly([abs(c) for c in p.coeffs()]) for p in series), arb_poly())


def exp_series(rate: arb, length: int) -> arb_poly:
    """exp(rate z)."""
    return arb_poly(list(accumulate(range(1, length), lambda c, i: c * rate / i, initial=arb(1))))


def log2(value: arb | fmpq) -> float:
    """A rough logarithm of an upper bound, for choosing steps and precisions. Never infinite."""
    bound = arb(value).abs_upper()
    if bound.is_zero() or not bound.is_finite():
        return -1e9 if bound.is_zero() else 1e9
    return max(-1e9, min(1e9, float(bound.log()) / math.log(2)))
