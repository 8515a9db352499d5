"""Operations on numbers that stay exact for as long as that is cheap, and are balls after."""

from collections.abc import Iterable, Sequence

from flint import acb, arb, arb_mat, fmpq, fmpq_mat

from symq.numeric.precision import Scalar

MAX_EXACT_BITS = 200_000


def all_exact(values: Iterable[Scalar]) -> bool:
    return not any(isinstance(value, arb) for value in values)


def ball(value: Scalar | acb) -> arb | acb:
    return value if isinstance(value, acb) else arb(value)


def power(base: Scalar, exponent: fmpq) -> Scalar:
    """`base ** exponent` for a positive exponent, and a base that is not negative."""
    if isinstance(base, arb | acb):
        return base**exponent
    if exponent.q == 1 and base.height_bits() * abs(exponent) <= MAX_EXACT_BITS:
        return base**exponent.p
    return base if base in (0, 1) else arb(base) ** exponent


def matrices(*tables: Sequence[Sequence[Scalar]]) -> list[fmpq_mat | arb_mat]:
    """Matrices of one kind: exact if every entry of every table is."""
    exact = all(all_exact(row) for table in tables for row in table)
    return [(fmpq_mat if exact else arb_mat)(list(table)) for table in tables]
