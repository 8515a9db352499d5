"""Steps by Taylor series in time, for a polynomial tail and moderate switching rates.

The series is that of v divided by a scalar exponential, which takes the middle of the arrival
rates and of the switching rates out of the equations and so halves the number of terms.
"""

from collections.abc import Callable, Iterator
from itertools import count

from flint import arb, arb_poly, ctx, fmpq, fmpq_mat, fmpq_poly, fmpz

from symq.models.infinite_server.equations import Coupling, Equations, State, Step, row_norm, sizes

_Row = list[tuple[int, arb]]


def event_rate(equations: Equations, y_bound: arb) -> arb:
    """How fast the centred solution can change, for |z - offset| <= y_bound.

    `lower` is left out: it only climbs the levels, so it adds no exponential growth.
    """
    switching, arrivals = _centred(equations.own)[0]
    return row_norm(switching) + y_bound * row_norm(arrivals)


def taylor_step(
    equations: Equations,
    state: State,
    tail: fmpq_poly,
    width: fmpq,
    excess_bits: Callable[[Step], float],
) -> Step:
    """Cross a panel on which S(start + width * u) = tail(u), for 0 <= u <= 1.

    Terms are added until `excess_bits` of the step is negative. They enclose the true Taylor
    coefficients from the midpoint of `state`, whose radii count as a jump at the start.
    """
    mass = arb(width * tail.integral()(1))
    own, switching_rate, arrival_rate = _centred(equations.own)
    total = [[arb_poly([c.mid() for c in p.coeffs()]) for p in level] for level in state]
    terms = _terms(equations, own, total, tail, width)
    excess = 32.0
    while excess >= 0:
        for _ in range(max(4, min(int(excess / 4), ctx.prec // 16))):
            term, left_out = next(terms)
            total = [
                [p + t for p, t in zip(level, added, strict=True)]
                for level, added in zip(total, term, strict=True)
            ]
        residuals = left_out()
        excess = excess_bits(Step(total, mass, residuals, residuals))
    factor = equations.poisson(arrival_rate * mass) * arb(-switching_rate * width).exp()
    defect = [
        sum((arb_poly([c.rad() for c in p.coeffs()]) for p in level), residual)
        for level, residual in zip(state, residuals, strict=True)
    ]
    end = [[(p * factor).truncate(equations.length) for p in level] for level in total]
    return Step(end, mass, defect, defect)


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
