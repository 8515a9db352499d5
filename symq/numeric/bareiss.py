"""Sparse elimination on polynomials, without fractions."""

from collections.abc import Sequence

from flint import fmpz_mpoly

from symq.numeric.rational_functions import Field
from symq.progress import report_progress

Row = dict[int, fmpz_mpoly]


def polynomial_null_vector(
    field: Field, rows: Sequence[Row], order: Sequence[int]
) -> list[fmpz_mpoly]:
    """A left null vector, as in `elimination`, but with exact divisions only (Bareiss).

    The nodes that are gone form connected pieces, each with a determinant. A row is kept
    multiplied by the determinants of the pieces that it touches, and of no others.
    """
    zero = field.one * 0
    rows = [dict(row) for row in rows]
    for node, row in enumerate(rows):
        for target in list(row):
            rows[target].setdefault(node, zero)  # a symmetric pattern
    pieces: list[Row] = [{} for _ in rows]
    steps = []
    for done, node in enumerate(order[:-1]):
        report_progress("eliminating states", done, len(order))
        pivot, column = sum(rows[node].values()), {}
        for source in rows[node]:
            shared = field.product(
                pieces[source].pop(p) for p in pieces[node] if p in pieces[source]
            )
            entering, row = rows[source].pop(node), rows[source]
            own = field.product(pieces[source].values())
            column[source] = field.times(
                entering / own, field.product(pieces[node].values()) / shared
            )
            for target in (row.keys() | rows[node].keys()) - {source}:
                direct = field.times(pivot, row.get(target, zero))
                detour = field.times(entering, rows[node].get(target, zero))
                row[target] = (direct + detour) / shared
            pieces[source][node] = pivot
        steps.append((node, pivot, column))
    weights = {order[-1]: field.product(pieces[order[-1]].values())}
    for node, pivot, column in reversed(steps):
        weights[node] = sum(field.times(weights[i], rate) for i, rate in column.items()) / pivot
    return [weights[node] for node in range(len(rows))]
