"""A reference value: its digits, and what stands behind them."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

import mpmath
from flint import fmpq

Guarantee = Literal["exact", "certified", "estimated"]


@dataclass(frozen=True)
class Value:
    """A number to `digits` significant digits, off by less than one unit in the last.

    `exact`: the value is known as a rational number (or is infinite), and `text` rounds it.
    `certified`: a ball with a bound for every truncation contains it.
    `estimated`: two different methods agree on every digit; no bound is known.
    """

    text: str
    guarantee: Guarantee
    digits: int
    mpf: mpmath.mpf = field(repr=False, compare=False)
    notes: tuple[str, ...] = ()
    _rational: fmpq | None = field(default=None, repr=False, compare=False)

    @property
    def fraction(self) -> Fraction | None:
        """The value itself, if it is exact and finite."""
        exact = self._rational
        return None if exact is None else Fraction(int(exact.p), int(exact.q))

    def noted(self, *notes: str) -> Value:
        """The same value with remarks that the user should see beside it."""
        return replace(self, notes=self.notes + notes)

    def latex(self) -> str:
        mantissa, _, exponent = self.text.replace("inf", r"\infty").partition("e")
        return mantissa + (rf" \times 10^{{{int(exponent)}}}" if exponent else "")

    def __float__(self) -> float:
        return float(self.mpf)

    def __str__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return rf"${self.latex()} \quad \text{{({self.guarantee})}}$"
