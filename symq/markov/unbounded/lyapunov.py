"""A Lyapunov function: V >= 0, tending to infinity, with QV <= -(1 + size)^degree far out.

V is 0 on the finite cells. On each other it is a polynomial in the excess of the large counters
over their thresholds, and a second one in the vanishing states. A linear program in doubles
suggests the coefficients, which are then checked in rationals, or in balls if a rate is irrational.
"""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

from flint import arb, fmpq

from symq.errors import NoMethodError
from symq.markov.arithmetic import add, compare, enclose, multiply, power, subtract
from symq.markov.cones import Cone
from symq.markov.expressions import State
from symq.markov.quotients import Undecided, constant_term, parts, product, scaled
from symq.markov.unbounded.cells import Cells
from symq.markov.unbounded.growth import size
from symq.markov.unbounded.inequalities import (
    Form,
    Row,
    changes,
    coefficients,
    drift,
    evaluated,
    maximize,
)
from symq.markov.unbounded.instability import refuse_if_unstable
from symq.numeric.jump_process import upper_bound

# The thresholds are doubled while there are no more cells than these.
_MAX_CELLS, _MAX_INFINITE_CELLS = 20_000, 100
_SPAN = 1e5  # of the scaled coefficients, so that a thin margin is above the solver's tolerance
_DEMAND, _MARGIN = "demand", "margin"  # the columns of (1 + size)^degree, and of the slack


class _Coefficient(NamedTuple):
    owner: tuple[State, bool] | None  # the cell, and whether it vanishes; None if all share it
    factors: tuple[tuple[int, int], ...]  # the place and the sign of each counter in its monomial


@dataclass(frozen=True)
class _Shape:
    """Polynomials of one `order`. If the leading terms are `shared`, they cancel exactly in QV."""

    cells: Cells
    order: int
    shared: bool

    def __call__(self, corner: State, state: State, steps: int) -> Form:
        large = [(place, compare(corner[place], 0)) for place in sorted(self.cells.large(corner))]
        excess = {
            (i, sign): parts(multiply(subtract(state[i], corner[i]), sign), steps)[0]
            for i, sign in large
        }
        form: Form = {}
        kind = corner, self.cells.dynamics.is_vanishing(state)
        for count in range(self.order + 1 if large else 0):
            owner = None if self.shared and count == self.order else kind
            for factors in combinations_with_replacement(large, count):
                monomial = reduce(
                    product, map(excess.__getitem__, factors), {constant_term(steps): 1}
                )
                form[_Coefficient(owner, factors)] = monomial
        return form


class Lyapunov:
    def __init__(self, shape: _Shape, degree: int, values: dict[Hashable, fmpq]) -> None:
        self.cells, self.degree = shape.cells, degree
        self._shape, self._values = shape, values

    def __call__(self, state: State) -> fmpq:
        form = self._shape(self.cells.corner(state), state, 0)
        return sum((self._values[x] * c for x, p in form.items() for c in p.values()), fmpq(0))

    def excess(self) -> fmpq:
        """A bound on QV + (1 + size)^degree in the finite cells."""
        bounds = [
            sum(enclose(move.rate) * self(move.target) for move in each[0].moves)
            + fmpq(1 + size(self.cells, corner, corner)) ** self.degree
            for corner, each in self.cells.pieces.items()
            if not self.cells.large(corner)
        ]
        return upper_bound([fmpq(0), *bounds])


def find_lyapunov(cells: Cells, degree: int) -> Lyapunov:
    orders = range(max(degree, 1), max(degree, 1) + 2)
    is_first = True
    while True:
        for order, shared in (*((order, True) for order in orders), (orders[0], False)):
            if found := _search(_Shape(cells, order, shared), degree):
                return found
        if is_first:
            refuse_if_unstable(cells)
        is_first = False
        is_wide = len(cells.counters) > 1 and len(cells.infinite) > _MAX_INFINITE_CELLS
        if is_wide or len(cells.pieces) > _MAX_CELLS:
            moment = f", or have no finite moment of order {degree}" if degree else ""
            raise NoMethodError(
                f"found no bound for the states beyond a cut: no polynomial of degree up to "
                f"{orders[-1]} is a Lyapunov function. The chain may be unstable or nearly so"
                f"{moment}; lower the load, set a bound with `when`, or simulate"
            )
        wider = {place: 2 * cells.thresholds[place] for place in cells.counters}
        cells = Cells(cells.dynamics, cells.thresholds | wider, cells.gaps)


def _search(shape: _Shape, degree: int) -> Lyapunov | None:
    rows = []
    for row in _rows(shape, degree):
        if row.keys() == {_DEMAND}:
            return None
        rows.append(row)
    # A coefficient is about as large as the missing factors of its monomial at the thresholds.
    unit = max(shape.cells.thresholds.values())
    scales: dict[Hashable, int] = {
        x: unit ** (shape.order - len(x.factors))
        for row in rows
        for x in row
        if isinstance(x, _Coefficient)
    }
    doubles: list[dict[Hashable, float]] = []
    for row in rows:
        entries = {x: float(value * scales[x]) for x, value in row.items() if x in scales}
        greatest = max(map(abs, entries.values())) or 1.0
        doubles.append({_MARGIN: 1.0, **{x: value / greatest for x, value in entries.items()}})
    if (found := maximize(_MARGIN, doubles, lambda _: (-_SPAN, _SPAN))) is None:
        return None
    values = {x: arb(found[x]).fmpq() * scale for x, scale in scales.items()}
    slacks = [-evaluated(row, values) for row in rows]
    if not all(slack > 0 for slack in slacks):
        return None
    factor = upper_bound([row.get(_DEMAND, 0) / x for row, x in zip(rows, slacks, strict=True)])
    return Lyapunov(shape, degree, {x: value * factor for x, value in values.items()})


def _rows(shape: _Shape, degree: int) -> Iterator[Row]:
    """The coefficients of -V and of QV, which must be negative, beside those of the demand."""
    cells = shape.cells
    for corner in cells.infinite:
        for half in _halves(cells.cone(corner)):
            for piece in cells.split(half):
                point, steps = piece.cone.point(), len(piece.cone.rays)
                potential = shape(corner, point, steps)
                yield from coefficients({x: scaled(p, -1) for x, p in potential.items()})
                demand = power(add(size(cells, corner, point), 1), degree)
                addend: Form = {_DEMAND: parts(demand, steps)[0]}
                yield from coefficients(drift(piece, changes(shape, corner, piece), addend))


def _halves(cone: Cone) -> list[Cone]:
    """On each side of the diagonal, the test of coefficients admits negative mixed terms."""
    return cone.split(Undecided(0, other=1)) if len(cone.rays) == 2 else [cone]
