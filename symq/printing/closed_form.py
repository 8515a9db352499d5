"""What is typeset or turned into code: an expression, its named parts and its conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy

from symq.errors import InputError

# Factorials, and powers of numbers, are worked out up to here; 1000! stays as it is written.
LARGEST_WORKED_OUT = 64
_GROWING = (sympy.Pow, sympy.factorial, sympy.gamma, sympy.lowergamma, sympy.uppergamma)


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
    # Whether it subtracts nearly equal numbers where its value is small.
    cancels: bool = False
    remarks: tuple[str, ...] = ()
    # What the symbols and unspecified functions that are not keys stand for, by name.
    meanings: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.expression, sympy.Basic) and self.expression.has(sympy.MatrixExpr):
            raise InputError("a formula cannot have matrices; the report typesets such a step")

    def used_definitions(self) -> list[tuple[sympy.Symbol, sympy.Expr]]:
        """The definitions that the expression and the conditions need, in their order."""
        needed, used = sympy.Tuple(self.expression, *self.conditions).free_symbols, []
        for symbol, value in reversed(self.definitions):
            if symbol in needed:
                used.append((symbol, value))
                needed |= value.free_symbols
        return used[::-1]

    def expanded(self, part: sympy.Basic | None = None) -> sympy.Expr:
        """The expression, or a condition, with the definitions written in."""
        expression = self.expression if part is None else part
        for symbol, value in reversed(self.definitions):
            expression = _substituted(expression, symbol, value)
        return expression

    def everything(self) -> sympy.Tuple:
        """All that the formula shows."""
        return sympy.Tuple(self.expression, *self.conditions, *self.used_definitions())

    def replaced(self, others: Mapping[sympy.Expr, sympy.Expr]) -> "ClosedForm":
        """The form with others in place of some symbols or subexpressions."""
        return replace(
            self,
            expression=self.expression.xreplace(others),
            definitions=tuple((name, value.xreplace(others)) for name, value in self.definitions),
            conditions=tuple(condition.xreplace(others) for condition in self.conditions),
            for_floats=self.for_floats and self.for_floats.replaced(others),
        )


def _substituted(expression: sympy.Basic, symbol: sympy.Symbol, value: sympy.Expr) -> sympy.Basic:
    """`xreplace`, except that numbers with thousands of digits are not worked out."""
    if expression == symbol:
        return value
    if not expression.has(symbol):
        return expression
    kind, args = expression.func, [_substituted(arg, symbol, value) for arg in expression.args]
    if kind in (sympy.Add, sympy.Mul) and (held := [arg for arg in args if _holds_giant(arg)]):
        rest = kind(*(arg for arg in args if arg not in held))
        others = () if rest == kind.identity else kind.make_args(rest)
        return kind(*others, *held, evaluate=False)
    if kind in _GROWING:
        written = kind(*args, evaluate=False)
        if _holds_giant(written):
            return written
    return kind(*args)


def _holds_giant(expression: sympy.Basic) -> bool:
    for part in expression.atoms(*_GROWING):
        size = part.exp if part.is_Pow else part.args[0]
        is_large = size.is_Rational and abs(size) > LARGEST_WORKED_OUT
        if is_large and (not part.is_Pow or abs(part.base.as_coeff_Mul()[0]) not in (0, 1)):
            return True
    return False
