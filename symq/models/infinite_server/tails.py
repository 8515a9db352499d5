"""What the solver needs to know of a service time: its tail S, and bounds on it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq, fmpq_poly, fmpz

from symq.errors import InputError, PrecisionError, quoted
from symq.laws import Deterministic, Law, Lognormal, Pareto, QuasiExponential, Weibull
from symq.laws.bounded import BoundedLaw
from symq.laws.gamma import GammaMixture
from symq.laws.law import TailPiece
from symq.laws.phase_type import PhaseTypeLaw
from symq.numeric.chebyshev import Approximant, interpolate, interpolation_error
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.special import upper_gamma
from symq.numeric.value import Guarantee

_UNBOUNDED = arb.pos_inf()
_OCTAVES_PER_BIT = 64  # how far out an integral may still be converging


class SlowTailError(PrecisionError):
    """An integral of the tail does not settle within reach."""


class Tail(ABC):
    """The tail S of a service time with a finite mean."""

    guarantee: ClassVar[Guarantee]

    @abstractmethod
    def __call__(self, x: Scalar) -> arb:
        """S(x) for x > 0."""

    @abstractmethod
    def break_points(self) -> tuple[fmpq, ...]:
        """0, and the later points where S is not analytic."""

    def polynomial_pieces(self) -> list[TailPiece]:
        """The pieces from 0 on in which S is a polynomial."""
        return []

    @abstractmethod
    def end(self) -> fmpq | None:
        """A point from which S is 0."""

    @abstractmethod
    def mass(self, horizon: fmpq | None) -> Scalar:
        """The integral of S from 0 to the horizon."""

    @abstractmethod
    def has_moment(self, k: int) -> bool: ...

    @abstractmethod
    def excess(self, x: fmpq, count: int) -> list[arb]:
        """For j < count, the integrals of S(t) (t - x)^j / j! over t > x."""

    def excess_bounds(self, x: fmpq, count: int) -> list[arb]:
        """Upper bounds on `excess`, which may be rough if that is quicker."""
        return self.excess(x, count)

    @abstractmethod
    def on_panel(self, middle: arb, half: arb, points: int) -> Approximant:
        """S(x) dx/du at x = exp(middle + half u), for -1 <= u <= 1 between two break points."""

    def extent(self, start: fmpq, horizon: fmpq | None, k: int, bits: int) -> tuple[fmpq, arb]:
        """An age past which S(x) x^k is negligible, and about its peak from `start` on.

        A rare and much longer kind of service can follow a negligible stretch, so the search goes
        on until S itself rules that out.
        """
        ends = [end for end in (horizon, self.end()) if end is not None]
        reach = min(ends, default=start * 2 ** (_OCTAVES_PER_BIT * bits))
        octaves, peak, last, tolerance = 0, arb(0), start, arb(2) ** -bits
        while (age := start * 2**octaves) < reach:
            size = ((height := self(age).mid()) * arb(age) ** k).mid()
            peak = max(peak, size)
            if height * arb(reach) ** k <= tolerance * peak:
                return last, peak
            octaves += 1 + octaves // 8
            if size * octaves > tolerance * peak:  # as if it kept its size for as long again
                last = start * 2**octaves
        if last >= reach and not ends:
            raise SlowTailError("the tail falls too slowly to integrate; ask for fewer digits")
        return min(last, reach), peak

    def exponential_rate(self) -> fmpq | None:
        """The rate, if the service time is exponential."""
        return None

    def decay_rate(self) -> float | None:
        """The limit of -log S(x) / x, or None if it is not known."""
        return None


class LawTail(Tail):
    """A subclass bounds the tail of one family in the complex plane."""

    guarantee = "certified"

    def __init__(self, law: Law) -> None:
        self.law = law

    def __call__(self, x: Scalar) -> arb:
        return arb(self.law.tail(x))

    def break_points(self) -> tuple[fmpq, ...]:
        return self.law.break_points()

    def end(self) -> fmpq | None:
        return None

    def mass(self, horizon: fmpq | None) -> Scalar:
        if horizon is None:
            return self.law.mean()
        return _sharp(lambda: [self.law.mean() - self.law.integrated_tail(horizon)])[0]

    def has_moment(self, k: int) -> bool:
        return self.law.has_moment(k)

    def excess(self, x: fmpq, count: int) -> list[arb]:
        return [arb(value) for value in _sharp(lambda: self._excess(x, count))]

    def on_panel(self, middle: arb, half: arb, points: int) -> Approximant:
        def size_within(length: arb, width: arb) -> arb:
            low, high = (middle - half * length).exp(), (middle + half * length).exp()
            return half * high * self._size_in_sector(low, high, half * width)

        def load(u: arb) -> arb:
            x = (middle + half * u).exp()
            return half * x * self(x)

        with working_precision(64):
            error = interpolation_error(size_within, points)
        return Approximant(interpolate(load, points), error)

    @abstractmethod
    def _excess(self, x: fmpq, count: int) -> list[Scalar]: ...

    @abstractmethod
    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        """Bound the continuation of the last piece on low <= |x| <= high, |arg x| <= angle."""


class _TailByMoments(LawTail):
    def _excess(self, x: fmpq, count: int) -> list[Scalar]:
        # By the binomial theorem, from the moments of the times that exceed x.
        partial = [self._partial_moment(k, x) / fmpz.fac_ui(k) for k in range(count + 1)]
        powers = [arb(-x) ** k / fmpz.fac_ui(k) for k in range(count + 1)]
        return [sum(partial[k] * powers[j - k] for k in range(j + 1)) for j in range(1, count + 1)]

    @abstractmethod
    def _partial_moment(self, k: int, x: Scalar) -> arb:
        """E[S^k; S > x]."""


class _BoundedTail(LawTail):
    law: BoundedLaw

    def polynomial_pieces(self) -> list[TailPiece]:
        return self.law.polynomial_tail()

    def end(self) -> fmpq:
        return self.law.break_points()[-1]

    def decay_rate(self) -> float:
        return math.inf

    def _excess(self, x: fmpq, count: int) -> list[Scalar]:
        def moment(j: int, piece: TailPiece) -> fmpq:
            primitive = (piece.polynomial * fmpq_poly([-x, 1]) ** j).integral() / fmpz.fac_ui(j)
            return primitive(max(piece.end, x)) - primitive(max(piece.start, x))

        return [sum(moment(j, piece) for piece in self.polynomial_pieces()) for j in range(count)]

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        return arb(0)


class _GammaTail(_TailByMoments):
    law: GammaMixture

    def exponential_rate(self) -> fmpq | None:
        (_, shape, rate), *others = self.law.components()
        return rate if shape == 1 and not others and isinstance(rate, fmpq) else None

    def decay_rate(self) -> float:
        return min(float(rate) for _, _, rate in self.law.components())

    def _partial_moment(self, k: int, x: Scalar) -> arb:
        return sum(
            weight * arb(shape).rising(k) / rate**k * upper_gamma(shape + k, rate * x)
            for weight, shape, rate in self.law.components()
        )

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        # Integrate the density along the ray through x: from 0 in any sector, to oo if acute.
        total = arb(0)
        for weight, shape, rate in self.law.components():
            size = 1 + (rate * high) ** shape * (rate * high).exp() * arb(shape + 1).rgamma()
            if _acute(angle):
                beyond = upper_gamma(shape, rate * low * angle.cos())
                size = _least(size, _least(beyond, arb(1)) / angle.cos() ** shape)
            total += weight * size
        return total


class _PhaseTypeTail(LawTail):
    law: PhaseTypeLaw

    def decay_rate(self) -> float:
        return min(-float(root.real) for root in eigenvalues(arb_mat(self.law.phase_type().T)))

    def _excess(self, x: fmpq, count: int) -> list[Scalar]:
        alpha, rates = self.law.phase_type()
        sojourns = -arb_mat(rates).inv(nonstop=True)
        row = arb_mat([alpha]) * (arb_mat(rates) * x).exp()
        return [sum((row := row * sojourns).entries()) for _ in range(count)]

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        alpha, rates = self.law.phase_type()
        span = range(len(alpha))
        size = (high * max(2 * abs(arb(rates[k][k])).abs_upper() for k in span)).exp()
        if not _acute(angle):
            return size
        # Entry by entry |exp(T x)| <= exp(B |x|), where B is T with its diagonal times the cosine.
        # If u = -B^-1 1 is positive, then exp(B t) u <= exp(-t / max u) u.
        B = arb_mat([[rates[k][v] * (angle.cos() if k == v else 1) for v in span] for k in span])
        u = B.solve(arb_mat([[-1] for _ in span]), nonstop=True).entries()
        if all(entry > 0 for entry in u):
            longest, shortest = max(e.abs_upper() for e in u), min(e.abs_lower() for e in u)
            size = _least(size, longest / shortest * (-low / longest).exp())
        return _least(size, self._size_by_modes(low, angle))

    def _size_by_modes(self, low: arb, angle: arb) -> arb:
        """Tighter where service loops through fast phases."""
        total = arb(0)
        for weight, root in self._modes:
            if not _acute(turn := abs((-root).arg()) + angle):
                return _UNBOUNDED
            total += abs(weight) * (-abs(root) * low * turn.cos()).exp()
        return total if self._modes else _UNBOUNDED

    @cached_property
    def _modes(self) -> list[tuple[acb, acb]]:
        """The pairs in S(x) = sum weight exp(root x); none unless the roots are distinct."""
        alpha, rates = self.law.phase_type()
        try:
            roots, left, right = acb_mat(rates).eig(left=True, right=True)
        except ValueError:
            return []
        modes = zip((acb_mat([alpha]) * right).entries(), left.tolist(), roots, strict=True)
        return [(entering * sum(leaving), root) for entering, leaving, root in modes]


class _LognormalTail(_TailByMoments):
    law: Lognormal

    def decay_rate(self) -> float:
        return 0

    def _partial_moment(self, k: int, x: Scalar) -> arb:
        return self.law.moment(k) * self(x * arb(-k * self.law.sigma**2).exp())

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        # |erfc(a + b i)| <= exp(b^2) erfc(a), for the tail and for the distribution function.
        turned = ((angle / self.law.sigma) ** 2 / 2).exp()
        return _least(turned * self(low), 1 + turned * self.law.cdf(high))


class _ParetoTail(_TailByMoments):
    law: Pareto

    def polynomial_pieces(self) -> list[TailPiece]:
        return [TailPiece(fmpq(0), self.law.scale, fmpq_poly([1]))]

    def decay_rate(self) -> float:
        return 0

    def _partial_moment(self, k: int, x: Scalar) -> arb:
        start = arb(max(x, self.law.scale))
        return self.law.shape / (self.law.shape - k) * start**k * self(start)

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        return (self.law.scale / low) ** self.law.shape


class _WeibullTail(_TailByMoments):
    law: Weibull

    def decay_rate(self) -> float:
        if self.law.shape == 1:
            return float(1 / self.law.scale)
        return math.inf if self.law.shape > 1 else 0

    def _partial_moment(self, k: int, x: Scalar) -> arb:
        return self.law.moment(k) * upper_gamma(1 + k / self.law.shape, self._hazard(arb(x)))

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        if _acute(turn := angle * self.law.shape):
            return (-self._hazard(low) * turn.cos()).exp()
        return self._hazard(high).exp()

    def _hazard(self, x: arb) -> arb:
        return (x / self.law.scale) ** self.law.shape


class _QuasiExponentialTail(LawTail):
    law: QuasiExponential

    def decay_rate(self) -> float:
        return float(self.law.rate)

    def _excess(self, x: fmpq, count: int) -> list[Scalar]:
        rate, A = self.law.rate, self.law.A
        ratio = A * arb(-rate * x).exp()
        return [(1 - A) / A * ratio.polylog(j) / rate**j for j in range(1, count + 1)]

    def _size_in_sector(self, low: arb, high: arb, angle: arb) -> arb:
        if _acute(angle):  # it is a mixture of exponential tails
            return self(low * angle.cos())
        room = 1 - self.law.A - (self.law.rate * high).expm1()
        return (1 - self.law.A) / room if room > 0 else _UNBOUNDED


_FAMILIES: dict[type, Callable[[Law], Tail]] = {
    BoundedLaw: _BoundedTail,
    GammaMixture: _GammaTail,
    PhaseTypeLaw: _PhaseTypeTail,
    Lognormal: _LognormalTail,
    Pareto: _ParetoTail,
    Weibull: _WeibullTail,
    QuasiExponential: _QuasiExponentialTail,
}


def tail_of(service: Law | Tail) -> Tail:
    if isinstance(service, Tail):
        return service
    if service.is_instant():
        return _BoundedTail(Deterministic(0))
    for family, tail in _FAMILIES.items():
        if isinstance(service, family):
            return tail(service)
    raise InputError(f"no bounds are known for {quoted(service)}; give its tail as a function")


def eigenvalues(matrix: arb_mat) -> list[acb]:
    """Approximations, without bounds."""
    return list(acb_mat(matrix).eig(algorithm="approx"))


def _sharp(compute: Callable[[], list[Scalar]]) -> list[Scalar]:
    """Positive values at the full working precision, whatever cancels on the way."""
    wanted = ctx.prec
    for doublings in range(10):
        with working_precision((wanted + 32) << doublings):
            values = compute()
        if all(not isinstance(v, arb) or v.rel_accuracy_bits() >= wanted for v in values):
            return values
    raise PrecisionError("could not evaluate the service law; use less extreme parameters")


def _acute(angle: arb) -> bool:
    return bool(2 * angle < arb.pi())


def _least(first: arb, second: arb) -> arb:
    """The better of two upper bounds."""
    return min((b.abs_upper() for b in (first, second) if b.is_finite()), default=_UNBOUNDED)
