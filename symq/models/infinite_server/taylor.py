"""Steps by Taylor series in time, for a polynomial tail and moderate switching rates.

The series is that of v divided by a scalar exponential, which takes the middle of the arrival
rates and of the switching rates out of the equations and so halves the number of terms.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from flint import arb, arb_poly, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz

from symq.models.infinite_server.equations import (
    Coupling,
    Equations,
    State,
    Step,
    log2,
    row_norm,
    sizes,
)
from symq.numeric.precision import working_precision

_Row = list[tuple[int, arb]]
# From this many powers of z for each phase on, a `_Propagator` is the faster way.
_LENGTH_PER_PHASE = 120
_TERMS_AT_A_TIME = 8
_SPARE_BITS = 12


@dataclass(frozen=True)
class Tolerance:
    """A step aims at 2^-bits where |z - offset| <= y_bound, and `excess_bits` judges it."""

    bits: int
    y_bound: arb
    excess_bits: Callable[[Step], float]


def event_rate(equations: Equations, y_bound: arb) -> arb:
    """How fast the centred solution can change, for |z - offset| <= y_bound.

    `lower` is left out: it only climbs the levels, so it adds no exponential growth.
    """
    switching, arrivals = _centred(equations.own)[0]
    return row_norm(switching) + y_bound * row_norm(arrivals)


def taylor_step(
    equations: Equations, state: State, tail: fmpq_poly, width: fmpq, tolerance: Tolerance
) -> Step:
    """Cross a panel on which S(start + width * u) = tail(u), for 0 <= u <= 1.

    Terms are added until `excess_bits` of the step is negative. They enclose the true Taylor
    coefficients from the midpoint of `state`, whose radii count as a jump at the start.
    """
    mass = arb(width * tail.integral()(1))
    own, switching_rate, arrival_rate = _centred(equations.own)
    start = [[arb_poly([c.mid() for c in p.coeffs()]) for p in level] for level in state]
    series: _Series | _Propagator
    if max(p.length() for p in start[0]) > _LENGTH_PER_PHASE * equations.system.phases:
        series = _Propagator(equations, own, start, tail, width, tolerance)
    else:
        series = _Series(equations, own, start, tail, width)
        series.extend(_TERMS_AT_A_TIME, ctx.prec)
    while True:
        residuals = series.residuals()
        if (excess := tolerance.excess_bits(Step(start, mass, residuals, residuals))) < 0:
            break
        series.extend(max(4, min(int(excess / 4), ctx.prec // 16)), ctx.prec)
    total = series.end()
    divisor, share = _head(equations.poisson(arrival_rate * mass), tolerance.y_bound)
    factor = divisor * arb(-switching_rate * width).exp()
    # The divisor has a norm of at most 1, so what is cut off has one of at most its share.
    defect = [
        sum((arb_poly([c.rad() for c in p.coeffs()]) for p in level), residual)
        + sizes(summed) * share
        for level, summed, residual in zip(state, total, residuals, strict=True)
    ]
    end = [[(p * factor).truncate(equations.length) for p in level] for level in total]
    return Step(end, mass, defect, defect)


def _head(series: arb_poly, radius: arb) -> tuple[arb_poly, arb]:
    """Cut off the powers that are lost in rounding, and bound their share of the sum.

    The coefficients are positive, so the share of the highest powers is no larger at a smaller z.
    """
    whole, length, share = series(radius), series.length(), arb(0)
    negligible = arb(2) ** -ctx.prec
    while (more := share + series[length - 1] * radius ** (length - 1) / whole) < negligible:
        length, share = length - 1, more
    return series.truncate(length), share


class _Series:
    """The Taylor series of the solution from `start`, summed as far as it has been extended."""

    def __init__(
        self, equations: Equations, own: Coupling, start: State, tail: fmpq_poly, width: fmpq
    ) -> None:
        self.last = self._total = start
        self._terms = _terms(equations, own, start, tail, width)

    def extend(self, terms: int, bits: int) -> None:
        for _ in range(terms):
            with working_precision(bits):
                self.last, self.residuals = next(self._terms)
            self._total = [
                [p + t for p, t in zip(level, added, strict=True)]
                for level, added in zip(self._total, self.last, strict=True)
            ]

    def end(self) -> State:
        return self._total


class _Propagator:
    """The same for a long `start`, by linearity, from a series for each phase that starts at 1.

    Term n of such a series is a polynomial of degree n in y = z - offset, however long the start
    is. The equations are the same at each level, so the levels convolve.
    """

    def __init__(
        self,
        equations: Equations,
        own: Coupling,
        start: State,
        tail: fmpq_poly,
        width: fmpq,
        tolerance: Tolerance,
    ) -> None:
        self._start, self._length, self._offset = start, equations.length, equations.offset
        self._sizes = list(map(sizes, start))
        in_y = replace(equations, offset=0, length=sys.maxsize)  # every power of y reaches z^0
        phases, levels = range(equations.system.phases), range(equations.levels)
        self._columns = []
        for k in phases:
            unit = [[arb_poly([int((s, v) == (0, k))]) for v in phases] for s in levels]
            column, size = _Series(in_y, own, unit, tail, width), 0.0
            while size > -tolerance.bits - _SPARE_BITS:
                # Terms that have become small need few bits, which is much quicker.
                bits = tolerance.bits + int(size) + _SPARE_BITS if size < 0 else ctx.prec
                column.extend(_TERMS_AT_A_TIME, max(64, bits))
                size = _size(column.last, tolerance.y_bound)
            self._columns.append(column)

    def extend(self, terms: int, bits: int) -> None:
        for column in self._columns:
            column.extend(terms, bits)

    def residuals(self) -> list[arb_poly]:
        """The sizes of a product's coefficients are at most those of the product of the sizes."""
        by_level = zip(*(column.residuals() for column in self._columns), strict=True)
        own = [sum(level, arb_poly())(arb_poly([self._offset, 1])) for level in by_level]
        return self._convolved(own, self._sizes)

    def end(self) -> State:
        y, total = arb_poly([-self._offset, 1]), [[arb_poly()] * len(at) for at in self._start]
        for k, column in enumerate(self._columns):
            for v in range(len(self._columns)):
                moved = [level[v](y) for level in column.end()]
                for s, part in enumerate(self._convolved(moved, [at[k] for at in self._start])):
                    total[s][v] += part
        return total

    def _convolved(self, first: list[arb_poly], second: list[arb_poly]) -> list[arb_poly]:
        return [
            sum((first[j] * second[s - j] for j in range(s + 1)), arb_poly()).truncate(self._length)
            for s in range(len(first))
        ]


def _size(term: State, y_bound: arb) -> float:
    """Roughly the logarithm of the largest value; the rates are centred, so either sign counts."""
    with working_precision(64):
        return log2(sum(abs(p(y)) for level in term for p in level for y in (y_bound, -y_bound)))


def _centred(own: Coupling) -> tuple[Coupling, fmpq, fmpq]:
    """The coupling without its scalar part, and that part's rates of leaving and of arrivals."""
    leaving, arriving = own.switching_norm / 2, own.middle_arrivals
    return own.centred(leaving, arriving), leaving, arriving


def _terms(
    equations: Equations, own: Coupling, term: State, tail: fmpq_poly, width: fmpq
) -> Iterator[tuple[State, Callable[[], list[arb_poly]]]]:
    """The coefficients of u, u^2, ..., each with a bound on the residual if it is the last.

    The residual of a cut series is what its terms send to the higher powers of u: the last term by
    switching, and the last few by arrivals, one for each coefficient of the tail. No power of u
    exceeds 1 on the panel, so the sizes of those coefficients bound it.
    """
    # Whole numbers multiply much faster than balls do, so one denominator serves all.
    switching, switching_scale = _whole_rows(own.switching, equations.lower.switching)
    arrivals, arrival_scale = _whole_rows(own.arrivals, equations.lower.arrivals)
    ratios = tail * fmpq(switching_scale, arrival_scale)
    weights = [arb(c) for c in ratios.numer().coeffs()]
    switching = [[(v, rate * ratios.denom()) for v, rate in row] for row in switching]
    scale = width / (switching_scale * ratios.denom())

    def apply(rows: list[_Row]) -> State:
        below = [[arb_poly()] * equations.system.phases, *term]
        return [
            [_combine(row, level + under) for row in rows]
            for level, under in zip(term, below, strict=False)
        ]

    def arrived() -> State:
        return [[equations.times_y(p) for p in level] for level in apply(arrivals)]

    def residuals() -> list[arb_poly]:
        weight = sum(map(abs, weights))
        return [
            (sizes(level) + sizes(p for past in history for p in past[s]) * weight) * arb(scale)
            for s, level in enumerate(switched)
        ]

    switched, history = apply(switching), [arrived()]
    for degree in count(1):
        factor = arb(scale / degree)
        term = [
            [
                sum((past[s][k] * w for past, w in zip(history, weights, strict=False)), p) * factor
                for k, p in enumerate(level)
            ]
            for s, level in enumerate(switched)
        ]
        switched, history = apply(switching), [arrived(), *history][: len(weights)]
        yield term, residuals


def _whole_rows(own: fmpq_mat, lower: fmpq_mat) -> tuple[list[_Row], fmpz]:
    """The nonzero entries of the two matrices side by side, times a common denominator."""
    rows = [a + b for a, b in zip(own.tolist(), lower.tolist(), strict=True)]
    whole, denominator = fmpq_mat(rows).numer_denom()
    return [[(v, arb(e)) for v, e in enumerate(row) if e] for row in whole.tolist()], denominator


def _combine(row: _Row, series: list[arb_poly]) -> arb_poly:
    products = [series[v] * rate for v, rate in row if series[v].length()]
    return sum(products[1:], products[0]) if products else arb_poly()
