"""A chain from a matrix: its generator, or the probabilities of one step."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from flint import arb, fmpq

from symq.deferred import numpy
from symq.errors import InputError, InputWarning, quoted
from symq.markov.arithmetic import (
    Number,
    add_all,
    divide,
    from_fraction,
    irrational,
    is_rational,
    merged,
)
from symq.markov.chain import Chain
from symq.markov.events import Jumps
from symq.markov.exploration import MAX_STATES
from symq.numeric.elimination import Rows
from symq.syntax.numbers import is_sympy, read_items, read_number

# By how much a sum may miss, relative to the sizes of its terms: in doubles, and in print.
_ROUNDING = 1e-12
_SHORT_DECIMALS = 1e-2
_IF_ROUNDED = {  # by the sum that a row should have
    0: "the diagonal is taken to be rounded, and only the other entries count",
    1: "each row is divided by its sum",
}
_IF_FAR_OFF = {
    0: "mend the row, or set the whole diagonal to 0",
    1: "probabilities add up to 1, and the rows of a generator to 0",
}
_MAY_BE_STEPS = (
    "the diagonal is 0, so the entries are read as rates, although each row adds up to 1; for "
    "steps add the line `% symq: discrete` to the file, or in Python give discrete=True"
)

Entry = tuple[int, int, object]  # the row and the column, from 0, and what stands there


def from_generator(
    matrix: Any,
    start: object = 0,
    parameters: Mapping[Any, object] | None = None,
    *,
    discrete: bool = False,
) -> Chain:
    """The chain with the rate `matrix[i][j]` from state i to state j.

    It has one variable, `state`, which counts the rows from 0, and one event, `jump`. The rates
    are exact; a float means the decimal that it prints as. The diagonal is 0, or makes each row
    add up to 0. It is only checked: one that was rounded has no effect on any value.

    If the rows add up to 1 and the diagonal is not all 0, the entries are the probabilities of a
    step, and time is discrete. A step that changes nothing is then the event `stay`.

    Parameters:
        matrix: a NumPy array, a SciPy sparse matrix, a SymPy matrix or a list of rows.
        start: the first state, which becomes the parameter `start`. The states that it does not
            lead to are left out.
        parameters: values for the symbols of a SymPy matrix; the others stay symbols.
        discrete: the entries are probabilities, even if the diagonal is all 0.

    >>> from_generator([[-1, 1], [2, -2]]).probability("state == 0").fraction
    Fraction(2, 3)
    >>> from sympy.abc import a, b
    >>> from_generator([[-a, a], [b, -b]]).mean_formula("state")
    a/(a + b)
    >>> from_generator([[0.5, 0.5], [1, 0]]).probability("state == 0", t=2).fraction
    Fraction(3, 4)
    """
    return from_entries(*_entries(matrix), start, parameters, discrete=discrete)


def _entries(matrix: Any) -> tuple[tuple[int, int], Iterable[Entry]]:
    # Iterating over an array keeps a float32 what it is, so that it prints as it was typed.
    if hasattr(matrix, "tocoo") and matrix.ndim == 2:
        sparse = matrix.tocoo()
        entries = zip(sparse.row.tolist(), sparse.col.tolist(), sparse.data, strict=True)
        return sparse.shape, entries
    if hasattr(matrix, "nonzero") and matrix.ndim == 2 and matrix.dtype.kind in "iuf":
        sources, targets = (array := numpy.asarray(matrix)).nonzero()
        entries = zip(sources.tolist(), targets.tolist(), array[sources, targets], strict=True)
        return array.shape, entries
    if hasattr(matrix, "todok") and is_sympy(matrix):
        places = ((i, j, raw) for (i, j), raw in matrix.todok().items())
        return matrix.shape, places
    rows = list(map(read_items, read_items(matrix)))
    width = next((len(row) for row in rows if len(row) != len(rows)), len(rows))
    places = ((i, j, raw) for i, row in enumerate(rows) for j, raw in enumerate(row))
    return (len(rows), width), places


def from_entries(
    shape: tuple[int, int],
    entries: Iterable[Entry],
    start: object = 0,
    parameters: Mapping[Any, object] | None = None,
    *,
    discrete: bool = False,
) -> Chain:
    """`from_generator` for a list of entries. Those in the same place add up."""
    size, width = shape
    if size != width or not size:
        raise InputError(
            f"the matrix is {size} by {width}; a generator has a row and a column for each state"
        )
    if size > MAX_STATES:
        raise InputError(f"the matrix has {size:,} states, past the limit of {MAX_STATES:,}")
    rows: list[dict[int, Number]] = [{} for _ in range(size)]
    for i, j, value in _read(entries):
        rows[i][j] = add_all([rows[i][j], value]) if j in rows[i] else value
    diagonal = [row.pop(i, 0) for i, row in enumerate(rows)]
    for i, row in enumerate(rows):
        for j, rate in row.items():
            if is_rational(rate) and rate < 0:
                raise InputError(
                    f"the rate from state {i} to state {j} is negative, {quoted(rate)}; "
                    "only the diagonal of a generator is"
                )
    jumps = partial(Jumps, rate=1, then={"state": "state"})
    has_diagonal = any(entry != 0 for entry in diagonal)
    if discrete or (has_diagonal and _has_probabilities(rows, diagonal)):
        _check_sums(rows, diagonal, 1)
        moves, stays = _probabilities(rows, diagonal)
        events = [
            jumps("jump", rows=moves, discrete=True),
            jumps("stay", rows=stays, discrete=True),
        ]
    elif has_diagonal:
        _check_sums(rows, diagonal, 0)
        events = [jumps("jump", rows=rows)]
    else:
        sums = (add_all(row.values()) for row in rows)
        may_be_steps = all(is_rational(x) and abs(x - 1) < fmpq(1, 50) for x in sums)
        events = [jumps("jump", rows=rows, note=_MAY_BE_STEPS if may_be_steps else "")]
    values = {"start": start, **(parameters or {})}
    return Chain({"state": "start"}, events, values, bounds={"state": (0, size - 1)})


def _read(entries: Iterable[Entry]) -> Iterator[tuple[int, int, Number]]:
    known: dict[object, Number] = {}  # few matrices have many different entries
    for i, j, raw in entries:
        try:
            if not isinstance(raw, str | float | int) or isinstance(raw, bool):
                value = _number(raw)
            elif (value := known.get(key := (type(raw), raw))) is None:
                value = known[key] = _number(raw)
        except InputError as error:
            raise InputError(f"the entry for the states {i} and {j}: {error}") from None
        if value != 0:
            yield i, j, value


def _number(raw: object) -> Number:
    if not is_sympy(raw):
        return from_fraction(read_number(raw))
    from symq.markov.sympy_input import value_of

    return value_of(raw, {}, {})


def _has_probabilities(rows: Rows, diagonal: list[Number]) -> bool:
    """Whether the diagonal shows that the matrix is no generator."""
    if any(is_rational(entry) and entry < 0 for entry in diagonal):
        return False
    leaving = [add_all(row.values()) for row in rows]
    return any(map(is_rational, filter(None, diagonal))) or not _worst_miss(leaving, diagonal, 1)[0]


def _probabilities(rows: Rows, diagonal: list[Number]) -> tuple[Rows, Rows]:
    """Those to leave and to stay. A rounded row is divided by its sum, which keeps its zeros."""
    moves, stays = [], []
    for i, (row, entry) in enumerate(zip(rows, diagonal, strict=True)):
        total = total if is_rational(total := add_all([*row.values(), entry])) else 1
        moves.append({j: divide(chance, total) for j, chance in row.items()})
        stays.append({i: divide(entry, total)})
    return moves, stays


def _check_sums(rows: Rows, diagonal: list[Number], total: int) -> None:
    """Refuse rows that do not add up to `total`, and warn if they miss by more than doubles do."""
    leaving = [add_all(row.values()) for row in rows]
    miss, state = _worst_miss(leaving, diagonal, total)
    if miss <= _ROUNDING:
        return
    by_column = merged(pair for row in rows for pair in row.items())
    entering = [by_column.get(j, 0) for j in range(len(rows))]
    if _worst_miss(entering, diagonal, total)[0] < min(miss / 10, _SHORT_DECIMALS):
        raise InputError(
            f"the columns add up to {total} and the rows do not; transpose the matrix, so that "
            "row i holds the ways out of state i"
        )
    found, digits = add_all([leaving[state], diagonal[state]]), 15 if total else 3
    shown = arb(found).str(digits, radius=False) if is_rational(found) else quoted(found)
    problem = f"the row of state {state} adds up to {shown}, not {total}"
    if miss > _SHORT_DECIMALS:
        raise InputError(f"{problem}; {_IF_FAR_OFF[total]}")
    warnings.warn(f"{problem}; {_IF_ROUNDED[total]}", InputWarning, stacklevel=4)


def _worst_miss(sums: list[Number], diagonal: list[Number], total: int) -> tuple[float, int]:
    """The largest relative distance of a sum and its diagonal entry from `total`, and where."""

    def miss(rates: Number, entry: Number) -> float:
        if is_rational(rates) and is_rational(entry):
            gap = fmpq(rates + entry - total)
            return float(abs(gap) / (abs(rates) + abs(entry) + total)) if gap else 0
        gap = irrational().to_expression(add_all([rates, entry, -total]))
        return 0 if gap.expand() == 0 or gap.simplify() == 0 else math.inf

    misses = list(map(miss, sums, diagonal))
    return max(misses), misses.index(max(misses))
