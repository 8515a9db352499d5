"""Whole-valued symbols with ranges: reading them, and the conditions that the ranges decide."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sympy
from sympy.core.relational import Relational

from symq.markov.events import read_name, read_tree
from symq.markov.sympy_input import (
    check_assumptions,
    check_kind,
    functions_by_name,
    only_symbol,
    read_function,
    symbols_by_name,
)
from symq.syntax.numbers import is_sympy
from symq.syntax.symbolic import read_expression, to_sympy
from symq.syntax.tree import Node
from symq.syntax.vocabulary import checked_condition, checked_expression

# First and last value. A range may depend on the symbols before it.
Ranges = Mapping[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]


class Reader:
    """Text to SymPy. A name means the symbol of that name in `examples`, assumptions and all."""

    def __init__(self, examples: Iterable[object], functions: Iterable[object] = ()) -> None:
        examples = list(examples)
        self._functions = {str(function): read_function(function) for function in functions}
        self._functions |= functions_by_name(examples)
        self._symbols = {name: only_symbol(x) for name, x in symbols_by_name(examples).items()}

    def symbol(self, raw: object) -> sympy.Symbol:
        if isinstance(raw, sympy.Symbol):
            return raw
        name = read_name(raw)
        return self._symbols.setdefault(name, sympy.Symbol(name))

    def expression(self, raw: object) -> sympy.Expr:
        if not is_sympy(raw):
            return self._built(checked_expression(read_tree(raw), self._functions))
        check_kind(raw, is_condition=False)
        return read_expression(raw)

    def condition(self, raw: object) -> sympy.Basic:
        if not is_sympy(raw):
            return self._built(checked_condition(read_tree(raw), self._functions))
        check_kind(raw, is_condition=True)
        return raw

    def ranges(self, spans: Mapping[Any, Sequence[object]]) -> Ranges:
        symbols = list(map(self.symbol, spans))
        ranges = {
            symbol: (self.expression(first), self.expression(last))
            for symbol, (first, last) in zip(symbols, spans.values(), strict=True)
        }
        for symbol, (first, last) in ranges.items():
            for end in (first, last):
                check_assumptions(symbol, sympy.sign(end) if end.is_infinite else end)
        return ranges

    def _built(self, tree: Node) -> sympy.Basic:
        built = to_sympy(tree, self._symbols)
        for name, function in self._functions.items():  # the user's own may have assumptions
            built = built.replace(sympy.Function(name), function)
        return built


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
