"""The terms of the expansion in closed form, for deterministic service.

With y = z - 1, W = Q∘d and G(p) = (p - y diag(rates))^-1, the term after s changes of phase has
the Laplace transform R G ((Q + y W) G)^s 1 in the service time. Its poles are at y times a rate.
"""

import sympy
from sympy import QQ, Expr
from sympy.polys.ring_series import rs_exp, rs_mul
from sympy.polys.rings import PolyElement, ring

from symq.models.infinite_server.symbols import Arrivals


def deterministic_weights(
    arrivals: Arrivals, time: Expr, rate: Expr, order: int
) -> dict[int, Expr]:
    """The w_j for which the pole of one rate adds exp(y rate time) sum w_j y^j to a term."""
    gaps = [1 / (rate - other) if other != rate else None for other in arrivals.rates]
    entries = (time, *arrivals.Q, *arrivals.marked, *arrivals.stationary, *filter(None, gaps))
    # Whatever is no number is a variable of its own, so that no fraction is ever reduced.
    opaque = list(dict.fromkeys(entry for entry in entries if not entry.is_Rational))
    polynomials, shift, y, *variables = ring([sympy.Dummy() for _ in range(len(opaque) + 2)], QQ)

    def element(entry: Expr) -> PolyElement:
        return polynomials(entry) if entry.is_Rational else variables[opaque.index(entry)]

    def times(first: PolyElement, second: PolyElement) -> PolyElement:
        return rs_mul(first, second, shift, order)

    # At p = y (rate + shift), the diagonal of y shift G is a power series in the shift.
    resolvent = [
        polynomials.one
        if gap is None
        else -sum((-shift * element(gap)) ** n for n in range(1, order))
        for gap in gaps
    ]
    span = range(len(gaps))
    row = [element(R) * resolvent[k] for k, R in enumerate(arrivals.stationary)]
    for _ in range(order - 1):
        moved = [
            sum(
                row[k] * (element(arrivals.Q[k, v]) + y * element(arrivals.marked[k, v]))
                for k in span
            )
            for v in span
        ]
        row = list(map(times, moved, resolvent))
    series = (
        times(sum(row), rs_exp(shift * y * element(time), shift, order))
        if time != 0
        else polynomials.zero
    )
    residue = series.coeff_wrt(shift, order - 1)
    weights = {
        j + 1 - order: residue.coeff_wrt(y, j).as_expr(sympy.S.One, sympy.S.One, *opaque)
        for j in range(2 * order - 1)
    }
    return {j: sympy.factor_terms(weight) for j, weight in weights.items() if weight != 0}
