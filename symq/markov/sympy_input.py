"""The user's SymPy objects in a chain: their symbols, their assumptions and their values."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from symq.errors import InputError, quoted
from symq.markov.events import read_name
from symq.markov.expressions import FUNCTIONS, SympyPart
from symq.markov.irrational import Number, from_expression, to_expression
from symq.syntax.from_sympy import from_sympy
from symq.syntax.symbolic import as_call, read_expression
from symq.syntax.tree import Node, name

_ARITHMETIC = (sympy.Number, sympy.Add, sympy.Mul, sympy.Pow, sympy.Tuple)
_LOGIC = (sympy.And, sympy.Or, sympy.Not, type(sympy.true), type(sympy.false))
_FOR_NUMBERS = (Relational, sympy.Min, sympy.Max, sympy.Piecewise)


def symbols_by_name(parts: Iterable[Any]) -> dict[str, list[sympy.Symbol]]:
    """The free symbols of those `parts` that are SymPy objects. Several may share a name."""
    symbols: dict[str, list[sympy.Symbol]] = {}
    for part in parts:
        for symbol in _symbols(part) if isinstance(part, sympy.Basic) else ():
            if symbol not in (namesakes := symbols.setdefault(read_name(symbol), [])):
                namesakes.append(symbol)
    return symbols


def only_symbol(namesakes: list[sympy.Symbol]) -> sympy.Symbol:
    if len(namesakes) > 1:
        raise InputError(f"two different symbols are named {namesakes[0]}; use one")
    return namesakes[0]


def functions_by_name(parts: Iterable[Any]) -> dict[str, sympy.FunctionClass]:
    """The unspecified functions in `parts`."""
    calls = (f for p in parts if isinstance(p, sympy.Basic) for f in p.atoms(AppliedUndef))
    return {call.name: call.func for call in calls}


def read_function(raw: object) -> sympy.FunctionClass:
    """An unspecified function, from itself or from its name."""
    return raw if isinstance(raw, sympy.FunctionClass) else sympy.Function(read_name(raw))


def check_kind(raw: object, *, is_condition: bool) -> None:
    if isinstance(raw, sympy.Lambda) or not isinstance(
        raw, Boolean if is_condition else sympy.Expr
    ):
        kind = "a condition, such as Eq(n, 0)" if is_condition else "a number-valued expression"
        raise InputError(f"expected {kind}, found {quoted(raw)}")


def check_assumptions(symbol: sympy.Symbol, value: Number) -> None:
    """SymPy has simplified by the assumptions already: for a positive n, `n > 0` is just True."""
    value = to_expression(value)
    facts = symbol.assumptions0.items() if value.is_finite else ()  # infinity stands for a limit
    if any(getattr(value, f"is_{fact}") is (not truth) for fact, truth in facts):
        raise InputError(
            f"{symbol} would be {quoted(value)}, against the assumptions on its symbol, by which "
            "SymPy simplifies; declare it with weaker ones, such as nonnegative=True"
        )


def value_of(expression: Any, values: Mapping[str, Number], functions: Mapping[Any, Any]) -> Number:
    """`expression` with `values` for the symbols of those names, and `functions` put in."""
    check_kind(expression, is_condition=False)
    known = {
        x: to_expression(values[n]) for x in _symbols(expression) if (n := read_name(x)) in values
    }
    try:
        value = read_expression(expression).subs(known, simultaneous=True).doit()
        value = value.refine() if value.has(sympy.AppliedPredicate) else value
        return from_expression(value.subs(functions).doit() if functions else value)
    except InputError:
        raise
    except (ArithmeticError, IndexError, TypeError, ValueError):
        raise InputError(
            f"{quoted(expression)} is undefined here; change it or its guard"
        ) from None


def function_value(raw: Any, values: Mapping[str, Number]) -> sympy.Basic:
    """What stands for a function, for one of its values, or for an indexed symbol."""
    if isinstance(raw, sympy.Lambda):
        free = {n: value for n, value in values.items() if n not in map(read_name, raw.variables)}
        return sympy.Lambda(raw.signature, to_expression(value_of(raw.expr, free, {})))
    if isinstance(raw, list | tuple):
        return sympy.Array([function_value(entry, values) for entry in raw])
    return to_expression(value_of(read_expression(raw), values, {}))


def sympy_tree(
    raw: Any, symbolic: Collection[str], functions: Mapping[Any, Any], *, is_condition: bool
) -> Node:
    """The tree of an expression or a condition.

    A chain's own arithmetic, which is much faster, takes what it can. SymPy keeps the functions
    that it lacks, and those of a parameter in `symbolic`.
    """
    check_kind(raw, is_condition=is_condition)
    leaves: dict[str, Node] = {}
    stand_ins: dict[sympy.Basic, sympy.Basic] = {}

    def visit(part: sympy.Basic) -> None:
        is_numeric = not any(read_name(x) in symbolic for x in _symbols(part))
        found = as_call(part)
        is_known = found[0].name in FUNCTIONS if found else isinstance(part, _FOR_NUMBERS)
        if isinstance(part, _ARITHMETIC + _LOGIC) or (is_known and is_numeric):
            for arg in part.args:
                visit(arg)
        elif part not in stand_ins:
            stand_in = sympy.Symbol(f"x{len(leaves)}")
            is_truth = not isinstance(part, sympy.Expr)
            stand_ins[part] = sympy.Ne(stand_in, 0) if is_truth else stand_in
            value = sympy.Piecewise((1, part), (0, True)) if is_truth else part
            leaves[stand_in.name] = _leaf(value, functions)

    def filled(node: Node) -> Node:
        if node.head == "name":
            return leaves.get(node.text, node)
        return node.with_args(*map(filled, node.args))

    visit(raw)
    return filled(from_sympy(raw.xreplace(stand_ins)))


def _leaf(part: sympy.Expr, functions: Mapping[Any, Any]) -> Node:
    if isinstance(part, sympy.Symbol):
        return name(read_name(part))
    names = sorted(map(read_name, _symbols(part)))

    def evaluate(*values: Number) -> Number:
        return value_of(part, dict(zip(names, values, strict=True)), functions)

    return SympyPart("call", tuple(map(name, names)), str(part), evaluate=evaluate)


def _symbols(part: sympy.Basic) -> list[sympy.Symbol]:
    """The free symbols, without the names of indexed ones such as mu[1]."""
    free = part.free_symbols - {base.label for base in part.atoms(sympy.IndexedBase)}
    return sorted((x for x in free if isinstance(x, sympy.Symbol)), key=sympy.default_sort_key)
