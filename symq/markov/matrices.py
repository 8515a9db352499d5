"""A chain from its generator, given as a matrix."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from flint import arb, fmpq

from symq.deferred import numpy
from symq.errors import InputError, InputWarning, quoted
from symq.markov.arithmetic import Number, add_all, from_fraction, irrational, is_rational, merged
from symq.markov.chain import Chain
from symq.markov.events import Jumps
from symq.markov.exploration import MAX_STATES
from symq.syntax.numbers import is_sympy, read_items, read_number

# By how much a sum may miss, relative to the sizes of its terms: in doubles, and in print.
_ROUNDING = 1e-12
_SHORT_DECIMALS = 1e-2

Entry = tuple[int, int, object]  # the row and the column, from 0, and what stands there


def from_generator(
    matrix: Any, start: object = 0, parameters: Mapping[Any, object] | None = None
) -> Chain:
    """The chain with the rate `matrix[i][j]` from state i to state j.

    It has one variable, `state`, which counts the rows from 0, and one event, `jump`. The rates
    are exact; a float means the decimal that it prints as. The diagonal is 0, or makes each row
    add up to 0. It is only checked: one that was rounded has no effect on any value.

    Parameters:
        matrix: a NumPy array, a SciPy sparse matrix, a SymPy matrix or a list of rows.
        start: the first state, which becomes the parameter `start`. The states that it does not
            lead to are left out.
        parameters: values for the symbols of a SymPy matrix; the others stay symbols.

    >>> from_generator([[-1, 1], [2, -2]]).probability("state == 0").fraction
    Fraction(2, 3)
    >>> from sympy.abc import a, b
    >>> from_generator([[-a, a], [b, -b]]).mean_formula("state")
    a/(a + b)
    """
    # Iterating over an array keeps a float32 what it is, so that it prints as it was typed.
    if hasattr(matrix, "tocoo") and matrix.ndim == 2:
        sparse = matrix.tocoo()
        entries = zip(sparse.row.tolist(), sparse.col.tolist(), sparse.data, strict=True)
        return from_entries(sparse.shape, entries, start, parameters)
    if hasattr(matrix, "nonzero") and matrix.ndim == 2 and matrix.dtype.kind in "iuf":
        sources, targets = (array := numpy.asarray(matrix)).nonzero()
        entries = zip(sources.tolist(), targets.tolist(), array[sources, targets], strict=True)
        return from_entries(array.shape, entries, start, parameters)
    if hasattr(matrix, "todok") and is_sympy(matrix):
        places = ((i, j, raw) for (i, j), raw in matrix.todok().items())
        return from_entries(matrix.shape, places, start, parameters)
    rows = list(map(read_items, read_items(matrix)))
    width = next((len(row) for row in rows if len(row) != len(rows)), len(rows))
    places = ((i, j, raw) for i, row in enumerate(rows) for j, raw in enumerate(row))
    return from_entries((len(rows), width), places, start, parameters)


def from_entries(
    shape: tuple[int, int],
    entries: Iterable[Entry],
    start: object = 0,
    parameters: Mapping[Any, object] | None = None,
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
    if any(entry != 0 for entry in diagonal):
        _check_diagonal(rows, diagonal)
    jumps = Jumps("jump", rate=1, then={"state": "state"}, rows=rows)
    values = {"start": start, **(parameters or {})}
    return Chain({"state": "start"}, [jumps], values, bounds={"state": (0, size - 1)})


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


def _check_diagonal(rows: list[dict[int, Number]], diagonal: list[Number]) -> None:
    """Refuse a matrix that is no generator, and warn of one that misses by more than doubles do."""
    leaving = [add_all(row.values()) for row in rows]
    miss, state = _worst_miss(leaving, diagonal, 0)
    if miss <= _ROUNDING:
        return
    by_column = merged(pair for row in rows for pair in row.items())
    entering = [by_column.get(j, 0) for j in range(len(rows))]
    if _worst_miss(entering, diagonal, 0)[0] < min(miss / 10, _SHORT_DECIMALS):
        raise InputError(
            "the columns add up to 0 and the rows do not; transpose the matrix, so that row i "
            "holds the rates out of state i"
        )
    problem = (
        f"the row of state {state} adds up to {_total(leaving[state], diagonal[state])}, not 0"
    )
    if miss <= _SHORT_DECIMALS:
        message = (
            f"{problem}; the diagonal is taken to be rounded, and only the other entries count"
        )
        warnings.warn(message, InputWarning, stacklevel=4)
    elif _worst_miss(leaving, diagonal, 1)[0] <= _SHORT_DECIMALS:
        raise InputError(
            "the rows add up to 1, as in a matrix P of probabilities; give P - I, whose chain "
            "takes the same steps at rate 1 and has the same long-run law"
        )
    else:
        raise InputError(f"{problem}; mend the row, or set the whole diagonal to 0")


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


def _total(rates: Number, entry: Number) -> str:
    total = add_all([rates, entry])
    return arb(total).str(3, radius=False) if is_rational(total) else quoted(total)
