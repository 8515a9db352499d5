"""Whole-valued symbols with ranges: reading them, and the conditions that the ranges decide."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import sympy
from sympy.core.relational import Relational

from symq.errors import InputError
from symq.markov.events import is_sympy, read_name, read_tree
from symq.syntax.symbolic import read_expression, to_sympy
from symq.syntax.vocabulary import checked_condition, checked_expression

# First and last value. A range may depend on the symbols before it.
Ranges = Mapping[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]


class Reader:
    """Text to SymPy. A name means the symbol of that name in `examples`, assumptions and all."""

    def __init__(self, examples: Iterable[object], functions: Collection[str] = ()) -> None:
        self._functions = functions
        self._symbols: dict[str, sympy.Symbol] = {}
        for example in examples:
            for symbol in example.free_symbols if isinstance(example, sympy.Basic) else ():
                if self._symbols.setdefault(str(symbol), symbol) != symbol:
                    raise InputError(f"two different symbols are named {symbol}; use one")

    def symbol(self, raw: object) -> sympy.Symbol:
        if isinstance(raw, sympy.Symbol):
            return raw
        name = read_name(raw)
        return self._symbols.setdefault(name, sympy.Symbol(name))

    def expression(self, raw: object) -> sympy.Expr:
        if is_sympy(raw):
            return read_expression(raw)
        return to_sympy(checked_expression(read_tree(raw), self._functions), self._symbols)

    def condition(self, raw: object) -> sympy.Basic:
        if is_sympy(raw):
            return raw
        return to_sympy(checked_condition(read_tree(raw), self._functions), self._symbols)

    def ranges(self, spans: Mapping[Any, Sequence[object]]) -> Ranges:
        symbols = list(map(self.symbol, spans))
        return {
            symbol: (self.expression(first), self.expression(last))
            for symbol, (first, last) in zip(symbols, spans.values(), strict=True)
        }


def indicator(condition: sympy.Basic) -> sympy.Expr:
    return sympy.Piecewise((1, condition), (0, True))


def within(value: sympy.Expr, span: tuple[sympy.Expr, sympy.Expr]) -> list[sympy.Basic]:
    first, last = span
    bounds = ((sympy.Ge, first), (sympy.Le, last))
    return [relation(value, bound) for relation, bound in bounds if not bound.is_infinite]


def least(value: sympy.Expr, ranges: Ranges) -> sympy.Expr | None:
    """A lower bound of `value` over the ranges, if it is linear in their symbols and has one."""
    for symbol, (first, last) in reversed(list(ranges.items())):
        if (slope := value.diff(symbol)) == 0 and not value.has(symbol):
            continue
        if not slope.is_Rational or not value.is_polynomial(symbol):
            return None
        if (end := first if slope > 0 else last).is_infinite:
            return None
        value = sympy.expand(value.subs(symbol, end))
    return value


def decided(expression: sympy.Basic, ranges: Ranges) -> sympy.Basic:
    """`expression` without the relations that hold, or fail, throughout the ranges."""

    def decide(relation: Relational) -> sympy.Basic:
        gap = relation.lhs - relation.rhs
        for sign in (1, -1):
            if (bound := least(sign * gap, ranges)) is None or not bound.is_nonnegative:
                continue
            signs = (sign,) if bound.is_positive else (sign, 0)
            if len(outcomes := {relation.func(possible, 0) for possible in signs}) == 1:
                return outcomes.pop()
        return relation

    return expression.xreplace({r: decide(r) for r in expression.atoms(Relational)})
