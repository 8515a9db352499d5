"""Quotients of polynomials in lowest terms. In SymPy, repeated division nests without end."""

from __future__ import annotations

import sympy
from flint import fmpz_mpoly

from symq.numeric.polynomials import Polynomials


class RationalFunction:
    """An element of the field of `ring`, with the operations that an elimination needs."""

    def __init__(self, ring: Polynomials, above: fmpz_mpoly, below: fmpz_mpoly) -> None:
        if below.is_zero():
            raise ZeroDivisionError
        common = above.gcd(below)
        self._ring, self._above, self._below = ring, above / common, below / common

    @classmethod
    def of(cls, ring: Polynomials, expression: sympy.Expr) -> RationalFunction:
        (above,), below = ring.cleared([expression])
        return cls(ring, above, below)

    @property
    def terms(self) -> int:
        return len(self._above) + len(self._below)

    def expression(self) -> sympy.Expr:
        return self._ring.expression(self._above, self._below)

    def __add__(self, other: RationalFunction | int) -> RationalFunction:
        (above, below), times = self._parts(other), self._ring.times
        total = times(self._above, below) + times(above, self._below)
        return RationalFunction(self._ring, total, times(self._below, below))

    def __mul__(self, other: RationalFunction | int) -> RationalFunction:
        (above, below), times = self._parts(other), self._ring.times
        return RationalFunction(self._ring, times(self._above, above), times(self._below, below))

    __radd__, __rmul__ = __add__, __mul__

    def __rtruediv__(self, other: int) -> RationalFunction:
        return RationalFunction(self._ring, self._below * other, self._above)

    def _parts(self, other: RationalFunction | int) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        one = self._ring.one
        return (one * other, one) if isinstance(other, int) else (other._above, other._below)
