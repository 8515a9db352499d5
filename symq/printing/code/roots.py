"""A root of a polynomial whose coefficients may be symbols."""

from collections.abc import Callable
from typing import Any

import sympy

from symq.printing.code import mpmath_support


class Root(sympy.Function):  # type: ignore[misc]
    """`Root(k, a, b, ..., c)` is the k-th root of a x^m + ... + c in the unit disc, by modulus.

    >>> Root(1, 1, 0, -7, 2).evalf(5)
    0.28917
    """

    def polynomial(self, variable: sympy.Symbol) -> sympy.Expr:
        return sympy.Add(*(c * variable**k for k, c in enumerate(self.args[:0:-1])))

    def _eval_mpmath(self) -> tuple[Callable[..., Any], tuple[sympy.Expr, ...]]:
        return mpmath_support._root_in_disc, self.args
