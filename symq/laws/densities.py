"""Laws from a density, and from the masses of infinitely many atoms at equal steps."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any

from flint import acb, arb, arb_poly, ctx, fmpq, fmpz_poly

from symq.deferred import numpy, sympy
from symq.errors import InputError, PrecisionError
from symq.laws.bounds import UNBOUNDED
from symq.laws.decay import SlowTailError
from symq.laws.enclosures import log2, short
from symq.laws.general import BELOW_ZERO, GeneralLaw
from symq.laws.law import Generator, Samples, symbolic
from symq.laws.panels import Kernel, Panel, Rule
from symq.laws.parameters import nonnegative, positive
from symq.laws.quadrature import Integrand
from symq.numeric.chebyshev import estimated_error, interpolate, quadrature_rule
from symq.numeric.precision import GUARD_BITS, Scalar, working_precision

MAX_ATOMS = 1_000_000

_OCTAVES_IN_A_PANEL = 8
_MAX_BISECTIONS = 7
_LISTED_ATOMS = 2000
_NEGLIGIBLE_BITS = 1200
_BLOCK = 64
_WINDOW_PANELS = 16


class DensityLaw(GeneralLaw):
    """What `symq.laws.from_density` returns."""

    name = "from_density"

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        return self._transform_integrals(first, spacing, count)

    def truncated_mean(self, x: fmpq) -> Scalar:
        return self._remembered(
            "mean up to", x, lambda: self._integrals(Kernel([1]), fmpq(0), x)[0] + x * self.tail(x)
        )

    @cached_property
    def _integrand(self) -> Integrand:
        if self._piecewise is None:
            raise InputError("a density must be a SymPy expression; from_tail takes a function")
        points = [*self._breaks, *self._piecewise.peaks()]
        return Integrand(self._piecewise.function, points, is_tail=False)

    def _check(self) -> None:
        try:
            is_finite = self._is_integrable(0)
            mass = self._integrals(Kernel([0]), BELOW_ZERO, None)[0] if is_finite else UNBOUNDED
        except SlowTailError as error:
            raise InputError(f"cannot check that the mass is 1: {error}") from None
        if not abs(mass - 1) < arb(2) ** (16 - ctx.prec):
            found = short(mass) if is_finite else "infinite"
            found = f"1 + {short(mass - 1)}" if found == "1" else found
            raise InputError(
                f"the mass on x >= 0 is {found}, not 1; normalize it exactly, allow no negative "
                "times, and name any narrow peak with breaks=[...]"
            )

    def _density(self, x: Scalar) -> Scalar:
        return self._integrand.function(x.mid().fmpq() if isinstance(x, arb) else x, 1)

    def _excess_powers(self, x: fmpq, orders: Sequence[Any]) -> list[arb]:
        return self._integrals(Kernel(orders, x), x, None)

    def _poisson_means(self, rate: Scalar, count: int, high: fmpq | None) -> list[Scalar]:
        return self._poisson_integrals(rate, count, BELOW_ZERO, high)

    def _cdf_at(self, x: fmpq) -> Scalar:
        return self._integrals(Kernel([0]), BELOW_ZERO, x)[0]

    def _tail_at(self, x: fmpq) -> Scalar:
        """Callers want many values, so the density is integrated once for a whole panel."""
        points, last = self._integrand.breaks, self._integrand.decay.last
        if (end := self.end()) is not None and x >= end:
            return fmpq(0)
        if last is not None and x > last:
            return self._integrand.decay.beyond_last(x) * x
        with working_precision(64 * math.ceil(ctx.prec / 64)):
            index = bisect_right(points, x)
            half = (points[index] - points[index - 1]) / 2 if index < len(points) else None
            side = -1 if half and x > points[index] - half else 1
            anchor = points[index - (side > 0)]
            if x == anchor:
                return self._mass_beyond(x)
            distance = abs(x - anchor)
            unit = half or fmpq(1)
            if side > 0 and distance < unit:
                self._mass_beyond(anchor + unit)
            octave = _OCTAVES_IN_A_PANEL * math.ceil(log2(distance / unit) / _OCTAVES_IN_A_PANEL)
            far = unit * fmpq(2) ** octave
            panel = Panel(anchor, side, far / 2**_OCTAVES_IN_A_PANEL, far)
            for _ in range(_MAX_BISECTIONS):
                if tail := self._remembered("panel", panel, lambda p=panel: self._tail_on(p)):  # type: ignore[misc]
                    with working_precision(3 * ctx.prec):  # monomials cancel
                        return tail(panel.coordinate(distance).mid())
                inner, outer = panel.split()
                panel = inner if distance <= inner.far else outer
            return self._mass_beyond(x)

    def _tail_on(self, panel: Panel) -> arb_poly | None:
        """The tail as a polynomial in the panel's variable, if one is accurate all over it."""
        bits, right = ctx.prec, panel.anchor + (panel.far if panel.side > 0 else -panel.near)
        later = next((self._mass_beyond(x) for x in self._integrand.breaks if x >= right), 0)

        def load(u: arb) -> arb:
            ((t, speed),) = panel.points([u])
            return self._integrand(t) * speed

        with working_precision(bits + GUARD_BITS):
            series = interpolate(load, bits // 3 + 16)
            last = sum(abs(c) for c in series[-4:])
            if 4 * last > (abs(series[0]) + later) * arb(2) ** -bits:
                return None
            error = 3 * last + estimated_error(series, load, 1 - arb(2) ** -bits)
        rest = self._mass_beyond(right)
        if error > rest * arb(2) ** -bits:
            return None
        with working_precision(3 * bits):
            terms = (c.mid() * arb_poly(fmpz_poly.chebyshev_t(k)) for k, c in enumerate(series))
            primitive = sum(terms, arb_poly()).integral()
            return (primitive(panel.side) - primitive) * panel.side + rest + arb(0, error)

    def _mass_beyond(self, x: fmpq) -> arb:
        """By integration up to the next point at which it is known."""
        points, masses = self._remembered("tails", None, lambda: ([], []))
        if (index := bisect_left(points, x)) == len(points) or points[index] != x:
            high, rest = (points[index], masses[index]) if index < len(points) else (None, 0)
            breaks = self._integrand.breaks
            left, *right = breaks[bisect_right(breaks, x) - 1 :][:2]
            if high and x > left and all(2 * high <= left + point for point in right):
                mass = self._integrand.mass_on(Panel(left, 1, x - left, high - left)) + rest
            else:
                mass = self._integrals(Kernel([0], x), x, high)[0] + rest
            points.insert(index, x)
            masses.insert(index, mass)
        return masses[index]

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        density = self._symbolic
        spans = density.spans

        def beyond(index: int, x: sympy.Expr, weight: symbolic.Function) -> sympy.Expr:
            later = [(x, *spans[index][1:]), *spans[index + 1 :]]
            terms = (symbolic.definite(lambda t, f=f: weight(t) * f(t), a, b) for a, b, f in later)  # type: ignore[misc]
            return sum(terms)

        def piece(index: int) -> symbolic.Piece:
            return symbolic.Piece(
                *spans[index][:2],
                tail=lambda x: beyond(index, x, lambda _: symbolic.ONE),
                excess=lambda x: beyond(index, x, lambda t: t - x),
            )

        pieces = [piece(index) for index in range(len(spans))]
        return symbolic.SymbolicLaw(
            lambda x: symbolic.by_piece(pieces, x, lambda piece: piece.tail(x)),
            expectation=density.integral,
            closed_cdf=lambda x: density.integral(lambda _: symbolic.ONE, x),
            closed_pieces=pieces,
            **self._moment_formulas(lambda k: density.integral(lambda t: t**k)),
        )


class LatticeLaw(DensityLaw):
    """The expression is P(S = x) at x = first, first + step, ..., and is analytic between them."""

    name = "from_masses"
    argument_names = ("expression", "x", "first", "step")

    def __init__(
        self, expression: Any, x: object, first: object, step: object, breaks: Iterable[object] = ()
    ) -> None:
        self.first, self.step = nonnegative("first", first), positive("step", step)
        if not all(isinstance(number, fmpq) for number in (self.first, self.step)):
            raise InputError("the values of a discrete variable must be rational numbers")
        super().__init__(expression, x, breaks)

    def atoms(self) -> tuple[fmpq, ...]:
        return self._atoms

    def break_points(self) -> tuple[fmpq, ...]:
        return self._atoms if self.first == 0 else (fmpq(0), *self._atoms)

    @cached_property
    def _breaks(self) -> list[fmpq]:
        return sorted({fmpq(0), self.first})

    @cached_property
    def _atoms(self) -> tuple[fmpq, ...]:
        falling = max(self._integrand.decay.samples, key=lambda sample: sample[1])[0]
        times = (self.first + k * self.step for k in range(_LISTED_ATOMS))
        with working_precision(32):
            return tuple(
                takewhile(
                    lambda t: t <= falling or log2(self._integrand(t)) > -_NEGLIGIBLE_BITS, times
                )
            )

    def _rule(self, kernel: Kernel, low: fmpq, high: fmpq | None) -> Rule:
        """The atoms in (low, high]. An infinite sum passes smoothly into an integral.

        By Poisson's summation formula, the sum of a function that varies over `width` steps or
        more differs from its integral by about exp(-(pi width)^2). So the first atoms are summed,
        and an error function of that width hands the rest over to quadrature.
        """
        index, nats = self._index_after(low), ctx.prec + GUARD_BITS
        if kernel.frequency != 0:  # nothing is smooth, and exp(-decay t) ends the sum
            high = (nats / arb(kernel.decay)).upper().fmpq() + self.first
        width = math.sqrt(nats) / math.pi
        smooth = index + int(2 * nats + 2 * math.sqrt(nats * float(max(kernel.powers))))
        last = smooth + nats if high is None else self._index_after(high)
        if last - index > MAX_ATOMS:
            raise PrecisionError(f"the sum needs over {MAX_ATOMS:,} atoms; use a smaller time")
        nodes: list[fmpq] = []
        weights: list[arb] = []
        with working_precision(nats):
            for block in range(index, last, _BLOCK):
                nodes += [
                    self.first + k * self.step for k in range(block, min(block + _BLOCK, last))
                ]
                weights += [arb(self._integrand.checked(t)) for t in nodes[len(weights) :]]
                if self._is_rest_negligible(kernel, nodes, weights):
                    return Rule(nodes, weights, arb(0, arb(2) ** (16 - nats)))
        if high is not None:
            return Rule(nodes, weights, arb(0, arb(2) ** (16 - nats)))
        start, middle = (self.first + k * self.step for k in (smooth, smooth + nats // 2))
        rest = self._integrand.rule(kernel, nodes[-1], None)
        us, quadrature_weights, _ = quadrature_rule(nats // 3 + 16, nats)
        cuts = [start + k * (nodes[-1] - start) / _WINDOW_PANELS for k in range(_WINDOW_PANELS + 1)]

        def share(t: fmpq) -> arb:
            return (arb(t - middle) / (self.step * arb(width))).erfc() / 2

        with working_precision(nats):
            weights = [w * share(t) for t, w in zip(nodes, weights, strict=True)]
            weights += [w / self.step for w in rest.weights]
            nodes += rest.nodes
            for a, b in pairwise(cuts):
                points = Panel(a, 1, fmpq(0), b - a).points(us[1:-1])
                for (t, speed), w in zip(points, quadrature_weights, strict=True):
                    nodes.append(t)
                    weights.append(
                        w * speed * self._integrand(t) * share(2 * middle - t) / self.step
                    )
        return Rule(nodes, weights, rest.error)

    def _is_rest_negligible(self, kernel: Kernel, nodes: list[fmpq], weights: list[arb]) -> bool:
        """Whether the last term, and the samples beyond it, vanish beside some earlier terms."""
        if self._integrand.decay.last is None:  # a heavy tail
            return False
        stride, bits = len(nodes) // 16 + 1, ctx.prec
        later = [(t, f) for t, f in self._integrand.decay.samples if t > nodes[-1]]
        with working_precision(32):
            earlier = (
                kernel(t, f) for t, f in zip(nodes[::stride], weights[::stride], strict=True)
            )
            least = [max(map(log2, column)) - bits for column in zip(*earlier, strict=True)]
            rest = (kernel(t, f * t / self.step) for t, f in [(nodes[-1], weights[-1]), *later])
            return all(log2(a) < b for row in rest for a, b in zip(row, least, strict=True))

    def _index_after(self, x: fmpq) -> int:
        return max(0, int(((x - self.first) / self.step).floor()) + 1)

    def _mass_at_zero(self) -> Scalar:
        return self._integrand.checked(self.first) if self.first == 0 else fmpq(0)

    def _cdf_at(self, x: fmpq) -> Scalar:
        return super()._cdf_at(x) if self._index_after(x) < MAX_ATOMS else 1 - self._tail_at(x)

    def _tail_at(self, x: fmpq) -> Scalar:
        if (last := self._integrand.decay.last) is not None and x > last:
            return self._integrand.decay.beyond_last(x) * x / self.step
        with working_precision(64 * math.ceil(ctx.prec / 64)):
            return self._tail_from(self._index_after(x))

    def _tail_from(self, index: int) -> arb:
        """The mass of this atom and the later ones, for a block of indices at once."""
        block, place = divmod(index, _BLOCK)

        def tails() -> list[arb]:
            times = [self.first + (block * _BLOCK + k) * self.step for k in range(_BLOCK)]
            sums = self._integrals(Kernel([0]), times[-1], None)
            for t in reversed(times):
                sums.append(sums[-1] + self._integrand.checked(t))
            return sums[::-1]

        return self._remembered("block", block, tails)[place]

    def _sample(self, generator: Generator, size: int) -> Samples:

        steps = numpy.ceil(super()._sample(generator, size))
        unit = self.first.q * self.step.q  # one division, so that 3 steps of 0.1 are 0.3
        variates: Samples = (int(self.first * unit) + steps * int(self.step * unit)) / int(unit)
        return variates

    @cached_property
    def _quantiles(self) -> tuple[Samples, Samples]:
        """Those of the number of steps."""
        from symq.laws.quantiles import quantile_table

        return quantile_table(lambda steps: self.tail(self.first + steps * self.step), None)

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        expression, variable, first, step = arguments
        k = sympy.Dummy("k", integer=True, nonnegative=True)

        def series(f: symbolic.Function, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
            time = first + step * k
            return sympy.Sum(f(time) * expression.xreplace({variable: time}), (k, low, high))

        def after(x: sympy.Expr) -> sympy.Expr:
            index = sympy.floor((x - first) / step) + 1
            return index if first <= step else sympy.Max(0, index)

        def expectation(f: symbolic.Function, x: sympy.Expr) -> sympy.Expr:
            return series(f, symbolic.ZERO, x if x == sympy.oo else after(x) - 1)

        def tail(x: sympy.Expr) -> sympy.Expr:
            return series(lambda _: symbolic.ONE, after(x), sympy.oo)

        def excess(x: sympy.Expr) -> sympy.Expr:
            return series(lambda t: t - x, after(x), sympy.oo)

        return symbolic.SymbolicLaw(
            tail,
            expectation=expectation,
            mass_at_zero=expression.xreplace({variable: first}) if first == 0 else symbolic.ZERO,
            has_atoms=True,
            closed_cdf=lambda x: expectation(lambda _: symbolic.ONE, x),
            closed_pieces=[symbolic.Piece(symbolic.ZERO, sympy.oo, tail, excess)],
            **self._moment_formulas(lambda order: expectation(lambda t: t**order, sympy.oo)),
        )
