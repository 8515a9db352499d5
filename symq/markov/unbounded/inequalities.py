"""The drift of a function with unknown coefficients, as linear inequalities for them.

On a piece of a cell, the drift times the rates' common denominator is a polynomial in the steps,
whose coefficients are linear in the unknowns. It has a sign if all its coefficients have it.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import compress, product

import numpy as np
from flint import fmpq
from scipy.optimize import linprog
from scipy.sparse import coo_array

from symq.errors import InputError
from symq.markov import quotients
from symq.markov.arithmetic import compare, enclose
from symq.markov.expressions import State
from symq.markov.quotients import Polynomial, collected, constant_term, parts, scaled
from symq.markov.unbounded.cells import Piece
from symq.numeric.precision import Scalar

Form = dict[Hashable, Polynomial]  # the sum of each unknown times its polynomial
Row = dict[Hashable, Scalar]  # the sum of each unknown times its coefficient
# A function at a state, given the corner of its cell and the number of steps in the state.
Potential = Callable[[State, State, int], Form]
_MAX_FACTORS = 6


def changes(potential: Potential, corner: State, piece: Piece) -> list[Form]:
    """What each move adds to the potential."""
    steps = len(piece.cone.rays)
    before = potential(corner, piece.cone.point(), steps)
    loss = {unknown: scaled(polynomial, -1) for unknown, polynomial in before.items()}
    return [
        _sum([potential(cell, move.target, steps), loss])
        for move, cell in zip(piece.moves, piece.cells, strict=True)
    ]


def drift(piece: Piece, each: Sequence[Form], addend: Form) -> Form:
    """The `addend` plus the sum of the rates times `each` change, times a positive polynomial."""
    steps = len(piece.cone.rays)
    rates = [parts(move.rate, steps) for move in piece.moves]
    one = {constant_term(steps): 1}
    bottoms: list[Polynomial] = []
    for _, bottom in rates:
        if bottom != one and bottom not in bottoms:
            bottoms.append(bottom)
    forms = []
    for (top, bottom), form in zip([*rates, (one, one)], [*each, addend], strict=True):
        factor = reduce(quotients.product, (other for other in bottoms if other != bottom), top)
        forms.append({unknown: quotients.product(factor, p) for unknown, p in form.items()})
    return _sum(forms)


def coefficients(form: Form) -> Iterator[Row]:
    """Rows whose common sign the form has. Each geometric or slack factor is put at 0 and 1."""
    kinds = list({term[1:] for p in form.values() for term in p if term.bases or term.slacks})
    bases = [base for some, _ in kinds for base in some]
    if len(kinds) > _MAX_FACTORS or not all(compare(b, 0) > 0 >= compare(b, 1) for b in bases):
        raise InputError("symq cannot bound these powers in the rates; use few, with bases up to 1")
    for choice in product((False, True), repeat=len(kinds)):
        kept = [((), ()), *compress(kinds, choice)]
        rows: dict[tuple[int, ...], Row] = {}
        for unknown, polynomial in form.items():
            for term, value in polynomial.items():
                if term[1:] in kept:
                    row = rows.setdefault(term.powers, {})
                    row[unknown] = row.get(unknown, 0) + enclose(value)
        yield from rows.values()


def evaluated(row: Row, values: Mapping[Hashable, fmpq]) -> Scalar:
    return sum((factor * values[x] for x, factor in row.items() if x in values), fmpq(0))


def maximize(
    goal: Hashable,
    rows: Sequence[Mapping[Hashable, float]],
    bounds: Callable[[Hashable], tuple[float | None, float | None]],
) -> dict[Hashable, float] | None:
    """A suggestion in doubles: unknowns that make no row positive, and the `goal` large."""
    unknowns = list(dict.fromkeys([goal, *(unknown for row in rows for unknown in row)]))
    numbers = {unknown: number for number, unknown in enumerate(unknowns)}
    entries = [(value, i, numbers[x]) for i, row in enumerate(rows) for x, value in row.items()]
    values, *places = zip(*entries, strict=True)
    if not np.isfinite(values).all():
        return None
    matrix = coo_array((values, tuple(places)), (len(rows), len(unknowns)))
    cost = -np.eye(1, len(unknowns))[0]
    result = linprog(cost, matrix, np.zeros(len(rows)), bounds=list(map(bounds, unknowns)))
    if not result.success or result.x[0] <= 0:
        return None
    return dict(zip(unknowns, result.x.tolist(), strict=True))


def _sum(forms: Sequence[Form]) -> Form:
    unknowns = dict.fromkeys(unknown for form in forms for unknown in form)
    sums = {x: collected(t for form in forms for t in form.get(x, {}).items()) for x in unknowns}
    return {unknown: polynomial for unknown, polynomial in sums.items() if polynomial}
