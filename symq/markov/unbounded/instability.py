"""Proof that a chain has no long run: a weighted sum of its counters that drifts upwards.

Let W be that sum, with weights >= 0, plus a constant for each phase. If its drift is at least
d > 0 in every state, and it falls only by bounded jumps at bounded rates, then there is no
stationary law. See Sennott, Humblet and Tweedie, "Mean drifts and the non-ergodicity of Markov
chains".
"""

from collections.abc import Hashable, Iterator
from fractions import Fraction
from functools import partial

from flint import fmpq

from symq.markov.arithmetic import compare, multiply
from symq.markov.dynamics import is_vanishing
from symq.markov.expressions import State
from symq.markov.quotients import constant_term, parts, scaled
from symq.markov.unbounded.cells import Cells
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


def refuse_if_unstable(cells: Cells) -> None:
    rows = list(_rows(cells))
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


def _rows(cells: Cells) -> Iterator[Row]:
    """None of them may be positive."""
    for corner, pieces in cells.pieces.items():
        for piece in pieces:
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
