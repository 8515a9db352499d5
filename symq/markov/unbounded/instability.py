"""Proof that a chain has no long run: a weighted sum of its counters that drifts upwards.

Let W be that sum, with weights >= 0, plus a constant for each phase. If its drift is at least
d > 0 in every state, and it falls only by bounded jumps at bounded rates, then there is no
stationary law. See Sennott, Humblet and Tweedie, "Mean drifts and the non-ergodicity of Markov
chains".

With one counter it is enough that this holds far out, in phases that the chain reaches there and
cannot leave. If their jumps are all bounded, exp(-c W) is a supermartingale for a small c > 0, so
the chain may never come back.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain

from flint import fmpq

from symq.markov.arithmetic import compare, multiply, subtract
from symq.markov.cones import shifted
from symq.markov.dynamics import is_vanishing
from symq.markov.expressions import State
from symq.markov.quotients import constant_term, parts, scaled
from symq.markov.unbounded.cells import Cells, Piece, is_constant
from symq.markov.unbounded.drift import REMEDY, UnstableError, written
from symq.markov.unbounded.growth import growth_of
from symq.markov.unbounded.inequalities import (
    Form,
    Row,
    changes,
    coefficients,
    drift,
    evaluated,
    maximize,
)
from symq.numeric.precision import rational

_DRIFT = "drift"  # the unknown d; a weight is the place of its counter, and a phase a tuple


Pieces = Mapping[State, Sequence[Piece]]  # by the corners of their cells


def refuse_if_unstable(cells: Cells) -> None:
    _refuse_if_drifting(cells, cells.pieces)
    if len(cells.thresholds) == 1:
        covered: set[State] = set()
        for far in sorted((_far_pieces(cells, x) for x in _far_corners(cells)), key=len):
            if far and covered.isdisjoint(far):  # a larger set drifts only if its parts do
                covered.update(far)
                _refuse_if_drifting(cells, far)


def _far_corners(cells: Cells) -> list[State]:
    """The cells in which the chain is known to reach arbitrarily distant states."""
    starts = (piece.cone.origin for each in cells.pieces.values() for piece in each)
    rounds = 2 * max(abs(value) for start in starts for value in start) + len(cells.pieces)
    states = [shifted(pump.state, pump.shift, rounds) for pump in cells.pumps]
    corners = dict.fromkeys(map(cells.corner, states))
    for state in states:
        for move in cells.dynamics.moves(state):
            if cells.large(corner := cells.corner(move.target)) and corner not in corners:
                corners[corner] = None
                states.append(move.target)
    return list(corners)


def _far_pieces(cells: Cells, start: State) -> Pieces:
    """The infinite pieces to which a cell leads, if all their jumps are bounded; or else none."""
    order, found = [start], {}
    for corner in order:
        found[corner] = [piece for piece in cells.pieces[corner] if not piece.cone.is_finite]
        for piece in found[corner]:
            jumps = (map(subtract, move.target, piece.cone.point()) for move in piece.moves)
            if not all(map(is_constant, chain(*jumps))):
                return {}
            order += [cell for cell in dict.fromkeys(piece.cells) if cell not in order]
    return found


def _refuse_if_drifting(cells: Cells, pieces: Pieces) -> None:
    rows = list(_rows(cells, pieces))
    doubles = [{unknown: float(value) for unknown, value in row.items()} for row in rows]
    if (found := maximize(_DRIFT, doubles, _bounds)) is None:
        return
    values = {x: rational(Fraction(v).limit_denominator(10**6)) for x, v in found.items()}
    weights = {x: v for x, v in values.items() if isinstance(x, int) and v != 0}
    # The second try leaves room for the rounding of the weights.
    for least in (values[_DRIFT], values[_DRIFT] * fmpq(99, 100)):
        holds = all(evaluated(row, values | {_DRIFT: least}) <= 0 for row in rows)
        if holds and least > 0 and weights and min(weights.values()) > 0:
            names = cells.dynamics.variables
            terms = (
                names[i] if weight == 1 else f"{written(weight)}*{names[i]}"
                for i, weight in sorted(weights.items())
            )
            raise UnstableError(
                f"the chain is unstable: the mean drift of {' + '.join(terms)} away from 0 is "
                f"at least {written(least)} per unit of time; {REMEDY}"
            )


def _bounds(unknown: Hashable) -> tuple[float | None, float | None]:
    return (0, 1) if isinstance(unknown, int) else (None, None)


def _rows(cells: Cells, pieces: Pieces) -> Iterator[Row]:
    """None of them may be positive."""
    for corner, each in pieces.items():
        for piece in each:
            one = constant_term(len(piece.cone.rays))
            falls = changes(partial(_negated_potential, cells), corner, piece)
            least: Form = {} if is_vanishing(piece.moves) else {_DRIFT: {one: 1}}
            yield from coefficients(drift(piece, falls, least))
            for move, fall in zip(piece.moves, falls, strict=True):
                is_bounded = all(polynomial.keys() == {one} for polynomial in fall.values())
                if not is_bounded or growth_of(move.rate).degree:
                    yield from coefficients(fall)


def _negated_potential(cells: Cells, corner: State, state: State, steps: int) -> Form:
    phase = tuple(value for i, value in enumerate(corner) if i not in cells.thresholds)
    form: Form = {phase: {constant_term(steps): -1}}
    for i in cells.thresholds:
        form[i] = scaled(parts(multiply(state[i], compare(corner[i], 0)), steps)[0], -1)
    return form
