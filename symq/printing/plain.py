"""An expression in SymPy's own syntax, such that SymPy reads back the same expression."""

import builtins
import keyword
from collections.abc import Mapping

import sympy
from flint import fmpz
from sympy.core.function import AppliedUndef
from sympy.printing.str import StrPrinter

from symq.printing.closed_form import LARGEST_WORKED_OUT

_TAKEN = frozenset([*sympy.__all__, *vars(builtins), *keyword.kwlist])


def plain_text(expression: sympy.Basic, renamed: Mapping[object, str] | None = None) -> str:
    """A name that SymPy would misread, such as lambda or N, is written as Symbol('N').

    With `renamed`, the text is for people: symbols and functions go by the names in it.
    """
    return str(_Printer(expression, renamed).doprint(expression))


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, expression: sympy.Basic, renamed: Mapping[object, str] | None) -> None:
        # SymPy orders terms by their values, which for a long sum of numbers takes minutes.
        tops = (limit[-1] for s in expression.atoms(sympy.Sum) if s.is_number for limit in s.limits)
        is_long = any(top.is_Integer and top > LARGEST_WORKED_OUT for top in tops)
        super().__init__({"order": "none"} if is_long else None)
        self._renamed = renamed
        self._names: dict[object, str] = {}
        for symbol in sorted(expression.atoms(sympy.Symbol), key=lambda s: (s.is_Dummy, s.name)):
            name = symbol.name
            while symbol.is_Dummy and name in self._names.values():
                name += "_"
            self._names[symbol] = name

    def _name(self, thing: sympy.Symbol | sympy.FunctionClass, constructor: str) -> str:
        name = self._names.get(thing, thing.name)
        if self._renamed is not None:
            return self._renamed.get(thing, name)
        is_plain = name.isascii() and name.isidentifier() and name not in _TAKEN
        return name if is_plain else f"{constructor}({name!a})"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._name(symbol, "Symbol")

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: sympy.Function) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call))
        return f"{self._name(call.func, 'Function')}({self.stringify(call.args, ', ')})"

    def _print_Contains(self, condition: sympy.Contains) -> str:
        element, place = map(self._print, condition.args)
        return f"{element} integer" if place == "Integers" else f"{element} in {place}"

    def _print_Rational(self, number: sympy.Rational) -> str:
        # FLINT prints integers of any length; Python stops at 4,300 digits.
        return str(fmpz(number.p)) + (f"/{fmpz(number.q)}" if number.q != 1 else "")

    _print_Integer = _print_Rational
