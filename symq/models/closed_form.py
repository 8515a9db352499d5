"""What a model hands over to be typeset or turned into code."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy


@dataclass(frozen=True)
class ClosedForm:
    """A quantity as an expression. A symbol that stands for a key has that key's name."""

    expression: sympy.Expr
    # Named parts, as in "where P_0 = ...". Each may use those before it.
    definitions: tuple[tuple[sympy.Symbol, sympy.Expr], ...] = ()
    conditions: tuple[sympy.Basic, ...] = ()
    # LaTeX for symbols and unspecified functions, by name, where the keys do not give it.
    notation: Mapping[str, str] = field(default_factory=dict)
    # An equal form that is safer in double precision.
    for_floats: "ClosedForm | None" = None
    remarks: tuple[str, ...] = ()

    def expanded(self) -> sympy.Expr:
        expression = self.expression
        for symbol, value in reversed(self.definitions):
            expression = expression.xreplace({symbol: value})
        return expression
