"""The race between what remains of the time to the next arrival and of a service."""

from itertools import product

from flint import arb, arb_mat

from symq.laws.law import PhaseForm
from symq.numeric.elimination import Rows, censor
from symq.numeric.precision import Scalar
from symq.numeric.stochastic import Matrix
from symq.progress import report_progress


def race(arrival: PhaseForm, service: PhaseForm, kind: type[Matrix]) -> list[Matrix]:
    """The chances of each winner, from the phase of the older time to that of the loser.

    The first two matrices are for a fresh time between arrivals, and the others for a fresh
    service. In the first of each two the arrival wins.
    """
    m, n = len(arrival.alpha), len(service.alpha)
    # After the pairs of phases come the ways out, up and down.
    up, down = m * n, m * n + n
    (arrival_moves, arrives), (service_moves, departs) = _moves(arrival), _moves(service)
    pairs: Rows = [
        {k * n + j: rate for k, rate in arrival_moves[i].items()}
        | {i * n + k: rate for k, rate in service_moves[j].items()}
        | _nonzero({up + j: arrives[i], down + i: departs[j]})
        for i, j in product(range(m), range(n))
    ]
    starts = [_nonzero({i * n + j: p for i, p in enumerate(arrival.alpha)}) for j in range(n)]
    starts += [_nonzero({i * n + j: p for j, p in enumerate(service.alpha)}) for i in range(m)]
    if kind is arb_mat:
        pairs = [{target: arb(rate) for target, rate in row.items()} for row in pairs]
    if all(min(row) > pair for pair, row in enumerate(pairs)):
        ends = _by_substitution(pairs, starts, kind)
    else:
        rows = [*pairs, *({} for _ in range(n + m)), *starts]
        # In this order, the phases that only move forward cause no fill among the pairs.
        entries = censor(rows, [[pair] for pair in reversed(range(up))])[down + m :]
        ends = [[row.get(way, 0) for way in range(up, down + m)] for row in entries]
    parts = slice(n), slice(n, None)
    return [kind([row[ways] for row in ends[rows]]) for rows, ways in product(parts, parts)]


def _by_substitution(pairs: Rows, starts: Rows, kind: type[Matrix]) -> list[list[Scalar]]:
    """If no phase comes back, the chances of a pair are a mean of those of later pairs."""
    count, width = len(pairs), len(starts)
    chances: dict[int, Matrix] = {count + way: kind(1, width) for way in range(width)}
    for way in range(width):
        chances[count + way][0, way] = 1

    def mean(weights: dict[int, Scalar]) -> Matrix:
        total = sum(weights.values())
        first, *others = (chances[target] * (weight / total) for target, weight in weights.items())
        return sum(others, first)

    for pair in reversed(range(count)):
        if pair % width == 0:
            report_progress("pairs of phases", count - pair, count)
        chances[pair] = mean(pairs[pair])
    return [mean(start).entries() for start in starts]


def _moves(form: PhaseForm) -> tuple[Rows, list[Scalar]]:
    """The rates between different phases, and the rates of ending."""
    moves = [
        _nonzero({j: rate for j, rate in enumerate(row) if j != i}) for i, row in enumerate(form.T)
    ]
    return moves, [-sum(row) for row in form.T]


def _nonzero(row: dict[int, Scalar]) -> dict[int, Scalar]:
    # A ball that merely contains zero is neither equal nor unequal to it, and must stay.
    return {key: value for key, value in row.items() if not value == 0}  # noqa: SIM201
