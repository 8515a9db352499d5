"""Dense matrices of chances, exact or in balls. Balls are inverted without subtraction."""

from typing import TypeAlias

from flint import arb, arb_mat, fmpq_mat

from symq.numeric.elimination import fundamental
from symq.numeric.krawczyk import column
from symq.numeric.precision import Scalar
from symq.numeric.scalars import MAX_EXACT_BITS

Matrix: TypeAlias = fmpq_mat | arb_mat
# The bits that a dozen doublings of the levels lose. To start with them saves starting again.
JOINING_BITS = 40
_SMALL = 8  # states, which are eliminated one by one


def fundamental_matrix(again: Matrix, *ways_out: Matrix) -> Matrix:
    """(I - again)^-1, where the rows of `again` and `ways_out` together add up to 1.

    For rates in place of chances, it has the mean times in the states until a way out is taken.
    """
    exits = [sum(parts) for parts in zip(*map(row_sums, ways_out), strict=True)]
    if isinstance(again, fmpq_mat):
        generator = -again
        for k, (inner, leaving) in enumerate(zip(row_sums(again), exits, strict=True)):
            generator[k, k] += inner + leaving
        return generator.inv()
    return _by_halves(again.tolist(), exits)


def _by_halves(again: list[list[arb]], exits: list[arb]) -> arb_mat:
    """`fundamental`, with the states eliminated half at a time, which leaves the work to FLINT."""
    if len(again) <= _SMALL:
        return arb_mat(fundamental(again, exits))
    half = len(again) // 2
    onward, back = (
        arb_mat([r[half:] for r in again[:half]]),
        arb_mat([r[:half] for r in again[half:]]),
    )
    early_exits, late_exits = column(exits[:half]), column(exits[half:])
    leaving = (early_exits + summed(onward)).entries()
    early = _by_halves([row[:half] for row in again[:half]], leaving)
    entering, returning = early * onward, back * early
    detours = arb_mat([row[half:] for row in again[half:]]) + back * entering
    late = _by_halves(detours.tolist(), (late_exits + returning * early_exits).entries())
    corner = entering * late
    bands = (early + corner * returning, corner), (late * returning, late)
    return arb_mat(
        [a + b for left, right in bands for a, b in zip(left.tolist(), right.tolist(), strict=True)]
    )


def row_sums(matrix: Matrix) -> list[Scalar]:
    return list(summed(matrix).entries())


def summed(matrix: Matrix) -> Matrix:
    return matrix * type(matrix)([[1]] * matrix.ncols())


def identity(kind: type[Matrix], size: int) -> Matrix:
    identity = kind(size, size)
    for k in range(size):
        identity[k, k] = 1
    return identity


def times_power(left: Matrix, matrix: Matrix, exponent: int) -> Matrix:
    if isinstance(matrix, fmpq_mat):
        bits = max(entry.height_bits() for entry in matrix.entries()) * matrix.nrows()
        if bits * exponent > MAX_EXACT_BITS:
            matrix = arb_mat(matrix)
    while exponent:
        exponent, is_odd = divmod(exponent, 2)
        left = left * matrix if is_odd else left
        matrix = matrix * matrix if exponent else matrix
    return left
