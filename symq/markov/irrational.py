"""The part of `arithmetic` that needs SymPy: irrational numbers, symbols and infinity."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, TypeAlias

import sympy
from flint import arb, fmpq
from sympy.core.function import AppliedUndef

from symq.errors import InputError, quoted
from symq.laws.enclosures import constant
from symq.numeric.precision import working_precision
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import Node, name

Number: TypeAlias = Any  # as in `arithmetic`

PI = sympy.pi
MAX_IRRATIONAL_EXPONENT = 1_000_000
MAX_ROOT_BITS = 2_000  # SymPy tries to factor the number
_UNDEFINED = (sympy.nan, sympy.zoo, sympy.oo, -sympy.oo, sympy.AccumBounds)
_PRECISIONS = (64, 512, 8192)


def to_expression(value: Number) -> sympy.Expr:
    if isinstance(value, int | fmpq):
        return sympy.Rational(int(value.numerator), int(value.denominator))
    if isinstance(value, float):
        return sympy.oo if value > 0 else -sympy.oo
    return value


def from_expression(value: sympy.Expr) -> Number:
    if value.is_Rational:
        return value.p if value.q == 1 else fmpq(value.p, value.q)
    if value in (sympy.oo, -sympy.oo):
        return float(value)
    if value.has(*_UNDEFINED, sympy.I):
        # An infinite range is in order, and so is a transform such as exp(I u n).
        ranged = dict.fromkeys(value.atoms(sympy.Sum, sympy.Integral), sympy.Dummy())
        if value.xreplace(ranged).has(*_UNDEFINED) or (value.has(sympy.I) and not unknowns(value)):
            raise InputError("the value is undefined or not real; change it or its guard")
    return value


@lru_cache(maxsize=4096)
def unknowns(value: sympy.Expr) -> frozenset[sympy.Expr]:
    """The symbols and the values of unspecified functions that are left in `value`."""
    return frozenset(value.atoms(AppliedUndef, sympy.Indexed) or value.free_symbols)


def apply(operation: Callable[..., sympy.Expr], *operands: Number) -> Number:
    return from_expression(operation(*map(to_expression, operands)))


def call(node: Node, *operands: Number) -> Number:
    """The operation of `node` on `operands`, within the size limits of `to_sympy`."""
    values = dict(zip("xyzw", map(to_expression, operands), strict=False))
    if node.is_call("sqrt") or (node.head == "^" and not values["y"].is_Integer):
        parts = values["x"].atoms(sympy.Rational)
        if any(fmpq(part.p, part.q).height_bits() > MAX_ROOT_BITS for part in parts):
            raise InputError(
                f"roots take numbers of up to {MAX_ROOT_BITS:,} bits; use a shorter one"
            )
    return from_expression(to_sympy(node.with_args(*map(name, values)), values))


def power(base: Number, exponent: Number) -> Number:
    if isinstance(exponent, int | fmpq) and abs(exponent) > MAX_IRRATIONAL_EXPONENT:
        raise InputError(f"an exponent is above {MAX_IRRATIONAL_EXPONENT:,}; use a smaller one")
    return call(Node("^"), base, exponent)


def enclose(value: sympy.Expr) -> arb:
    """A ball at the working precision; it is not finite where the value may not be real."""
    if left := unknowns(value):
        unknown = min(map(str, left))
        raise InputError(f"{unknown} must be a number here; give it a value, or ask for a formula")
    if (ball := constant(value)) is None:
        raise InputError(f"cannot evaluate {quoted(value)}; write it with commoner functions")
    return arb(ball)


@lru_cache(maxsize=4096)
def sign(value: Number) -> int:
    value = to_expression(value)
    for ball in _narrowing(value):
        if ball > 0 or ball < 0 or ball == 0:
            return int(ball > 0) - int(ball < 0)
    # A finite ball shows that the denominator is not 0.
    if sympy.expand(value.as_numer_denom()[0] if ball.is_finite() else value) == 0:
        return 0
    raise InputError(f"cannot tell the sign of {quoted(value)}, or it is not real; simplify it")


def floor(value: sympy.Expr) -> int:
    for ball in _narrowing(value):
        if (
            ball.is_finite()
            and abs(ball) < 10**100
            and (whole := ball.floor().unique_fmpz()) is not None
        ):
            return int(whole)
    # At a whole number, as log(8, 2) is, no ball tells the side.
    if abs(ball) < 10**100 and (nearest := (ball + 0.5).floor().unique_fmpz()) is not None:
        return int(nearest) - (sign(value - int(nearest)) < 0)
    raise InputError(f"cannot round {quoted(value)} to a whole number; simplify it")


def _narrowing(value: sympy.Expr) -> Iterator[arb]:
    for bits in _PRECISIONS:
        with working_precision(bits):
            ball = enclose(value)
        yield ball
