"""Read and check the parameters of a law. Each error names the parameter.

A parameter becomes a FLINT rational, or else stays the SymPy expression that it was.
"""

from typing import Any, TypeAlias

from flint import arb, fmpq

from symq.errors import InputError, quoted, read_named
from symq.numeric.precision import rational
from symq.syntax.numbers import is_sympy, read_items, read_number

Parameter: TypeAlias = Any


def real(name: str, raw: Any) -> Parameter:
    if isinstance(raw, fmpq | arb):
        return raw
    if not is_sympy(raw):
        return rational(read_named(name, read_number, raw))
    from symq.syntax.symbolic import read_expression

    value = read_named(name, read_expression, raw)
    if value.is_Rational:
        return fmpq(value.p, value.q)
    parts = (value, *value.atoms())
    if value.is_real is False or any(p.is_infinite or (p.is_imaginary and p) for p in parts):
        raise InputError(f"{name}: {quoted(raw)} is no finite real number; give one, or a symbol")
    return value


def positive(name: str, raw: object) -> Parameter:
    value = real(name, raw)
    if value.is_positive is False if is_sympy(value) else value <= 0:
        raise InputError(f"{name} is {quoted(value)}, out of range; give a number above 0")
    return value


def nonnegative(name: str, raw: object) -> Parameter:
    if _is_negative(value := real(name, raw)):
        raise InputError(f"{name} is {quoted(value)}, out of range; give 0 or more")
    return value


def vector(name: str, raw: object) -> tuple[Parameter, ...]:
    items = read_named(name, read_items, list(raw) if hasattr(raw, "is_Matrix") else raw)  # type: ignore[call-overload]
    return tuple(real(name, item) for item in items)


def matrix(name: str, raw: object) -> tuple[tuple[Parameter, ...], ...]:
    return tuple(vector(name, row) for row in read_named(name, read_items, raw))


def distribution(name: str, raw: object) -> tuple[Parameter, ...]:
    weights = vector(name, raw)
    if any(map(_is_negative, weights)):
        raise InputError(f"{name} has a negative entry; give probabilities")
    if not any(map(is_sympy, weights)) and (total := sum(weights)) != 1:
        raise InputError(
            f"the entries of {name} add up to {quoted(total)}; make the sum exactly 1 "
            "(fractions such as 1/3 are accepted)"
        )
    return weights


def _is_negative(value: Parameter) -> bool:
    return bool(value.is_negative if is_sympy(value) else value < 0)
