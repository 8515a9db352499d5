"""Read and check the parameters of a law. Each error names the parameter."""

from collections.abc import Callable
from typing import TypeVar

from flint import fmpq

from symq.errors import InputError, quoted
from symq.numeric.precision import rational
from symq.syntax.numbers import read_matrix, read_number, read_vector

Read = TypeVar("Read")


def real(name: str, raw: object) -> fmpq:
    return raw if isinstance(raw, fmpq) else rational(_named(name, read_number, raw))


def positive(name: str, raw: object) -> fmpq:
    if (value := real(name, raw)) <= 0:
        raise InputError(f"{name} is {quoted(value)}; give a number above 0")
    return value


def nonnegative(name: str, raw: object) -> fmpq:
    if (value := real(name, raw)) < 0:
        raise InputError(f"{name} is {quoted(value)}; give 0 or more")
    return value


def vector(name: str, raw: object) -> tuple[fmpq, ...]:
    return tuple(map(rational, _named(name, read_vector, raw)))


def matrix(name: str, raw: object) -> tuple[tuple[fmpq, ...], ...]:
    return tuple(tuple(map(rational, row)) for row in _named(name, read_matrix, raw))


def distribution(name: str, raw: object) -> tuple[fmpq, ...]:
    weights = vector(name, raw)
    if any(weight < 0 for weight in weights):
        raise InputError(f"{name} has a negative entry; give probabilities")
    if (total := sum(weights)) != 1:
        raise InputError(
            f"the entries of {name} add up to {quoted(total)}; make the sum exactly 1 "
            "(fractions such as 1/3 are accepted)"
        )
    return weights


def _named(name: str, read: Callable[[object], Read], raw: object) -> Read:
    try:
        return read(raw)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
