"""The tail S of the service time, in the forms that the solvers need."""

from flint import arb, ctx, fmpq

from symq.laws import Deterministic, Gamma, Law
from symq.laws.bounds import UNBOUNDED, Sector, to_full_precision
from symq.laws.decay import SlowTailError
from symq.numeric.chebyshev import Approximant, estimated_error, interpolate, interpolation_error
from symq.numeric.precision import Scalar, working_precision

_OCTAVES_PER_BIT = 64  # how far out an integral may still be converging
_ROUGH_BITS = 7


class Tail:
    """If the law's guarantee is `estimated`, so are the errors and bounds here."""

    def __init__(self, law: Law) -> None:
        self.law = Deterministic(0) if law.is_instant() else law
        self.guarantee = law.guarantee
        self.break_points, self.end = self.law.break_points, self.law.end
        self.polynomial_pieces = self.law.polynomial_pieces
        self.has_moment, self.decay_rate = self.law.has_moment, self.law.decay_rate

    def __call__(self, x: Scalar) -> arb:
        """S(x) for x > 0."""
        is_rounded = self.guarantee == "estimated" and isinstance(x, arb)
        return arb(self.law.tail(x.mid() if is_rounded else x))

    def mass(self, horizon: fmpq | None) -> Scalar:
        """The integral of S from 0 to the horizon."""
        if horizon is None:
            return self.law.mean()
        return self.law.truncated_mean(horizon) if horizon else fmpq(0)

    def excess(self, x: fmpq, count: int) -> list[arb]:
        """For j < count, the integrals of S(t) (t - x)^j / j! over t > x."""
        if self.guarantee == "estimated":
            return list(map(arb, self.law.excess_moments(x, count)))
        return list(map(arb, to_full_precision(lambda: self.law.excess_moments(x, count))))

    def excess_bounds(self, x: fmpq, count: int) -> list[arb]:
        """Upper bounds on `excess`, which are rough where that is quicker."""
        if self.guarantee == "certified":
            return self.excess(x, count)
        try:
            with working_precision(_ROUGH_BITS):
                return [bound.abs_upper() for bound in self.excess(x, count)]
        except SlowTailError:
            return [UNBOUNDED] * count

    def on_panel(self, middle: arb, half: arb, points: int) -> Approximant:
        """S(x) dx/du at x = exp(middle + half u), for -1 <= u <= 1 between two break points."""

        def load(u: arb) -> arb:
            x = (middle + half * u).exp()
            return half * x * self(x)

        def size_within(length: arb, width: arb) -> arb:
            # The rectangle |Re u| <= length, |Im u| <= width is a sector in x.
            low, high = (middle - half * length).exp(), (middle + half * length).exp()
            return half * high * self.law.tail_bound(Sector(low, high, half * width, inside))

        series, inside = interpolate(load, points), middle.exp()
        if self.guarantee == "estimated":
            edge = 1 - (arb(2) ** (16 - ctx.prec) * (1 + abs(middle)) / half).min(arb(2) ** -20)
            return Approximant(series, estimated_error(series, load, edge.mid()))
        with working_precision(64):
            return Approximant(series, interpolation_error(size_within, points))

    def extent(self, start: fmpq, horizon: fmpq | None, k: int, bits: int) -> tuple[fmpq, arb]:
        """An age past which S(x) x^k is negligible, and about its peak from `start` on.

        A rare and much longer kind of service can follow a negligible stretch, so the search goes
        on until S, which never rises, rules that out.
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
        return self.law.rate if isinstance(self.law, Gamma) and self.law.shape == 1 else None
