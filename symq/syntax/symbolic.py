"""Trees as SymPy expressions, by construction: no text reaches SymPy's parser."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any

import sympy

from symq.errors import InputError, quoted
from symq.functions import TABLE, Function
from symq.syntax.numbers import exact_power, is_infinity, read_number
from symq.syntax.parser import parse
from symq.syntax.tree import (
    ORDERS,
    RELATIONS,
    Node,
)
from symq.syntax.vocabulary import (
    ARITY,
    CLAIM_ARITY,
    FUNCTIONS,
    checked_expression,
)

MAX_FACTORIAL = 20_000

CONSTANT_VALUES = {
    "pi": sympy.pi, "oo": sympy.oo, "I": sympy.I, "True": sympy.true, "False": sympy.false,
}  # fmt: skip
LOGIC = {
    "=": sympy.Eq, "!=": sympy.Ne, "<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge,
    "and": sympy.And, "or": sympy.Or, "not": sympy.Not,
}  # fmt: skip


def read_expression(raw: object, symbols: Mapping[str, sympy.Basic] | None = None) -> sympy.Expr:
    """A number, a text, a tree or a SymPy expression, as an exact SymPy expression."""
    if is_infinity(raw):
        return sympy.oo
    if isinstance(raw, str):
        raw = parse(raw)
    elif isinstance(raw, sympy.Expr):
        return raw.xreplace({x: sympy.Rational(as_decimal(x)) for x in raw.atoms(sympy.Float)})
    if not isinstance(raw, Node):
        return sympy.Rational(read_number(raw))
    tree = checked_expression(raw)
    for part in tree.walk():
        if part.is_call(*CLAIM_ARITY, "Probability", "Matrix", "Entry"):
            raise InputError(f"{quoted(part)} has a meaning only in a claim")
    expression = to_sympy(tree, symbols)
    if expression.has(sympy.zoo, sympy.nan):
        raise InputError(f"{quoted(raw)} is undefined; check its denominators")
    return expression


def to_sympy(
    node: Node,
    symbols: Mapping[str, sympy.Basic] | None = None,
    functions: Mapping[str, Any] | None = None,
) -> sympy.Basic:
    """Build a checked tree. Names that `symbols` and `functions` lack become plain ones.

    SymPy simplifies as it builds (x/x is 1), so domains must be read from the tree.
    """
    if node.head == "name":
        if symbols and node.text in symbols:
            return symbols[node.text]
        return CONSTANT_VALUES.get(node.text, sympy.Symbol(node.text))
    args = [to_sympy(arg, symbols, functions) for arg in node.args]
    if node.head == "apply" and functions and node.text in functions:
        own = functions[node.text]
        return own[tuple(args)] if isinstance(own, sympy.IndexedBase) else own(*args)
    try:
        return apply_node(node, args)
    except InputError:
        raise
    except (ArithmeticError, AttributeError, NotImplementedError, TypeError, ValueError):
        raise InputError(f"{quoted(node)} is undefined, or not a real number") from None


def apply_node(node: Node, args: list[sympy.Basic]) -> sympy.Basic:
    """The operation of `node` on operands that are already built."""
    match node.head:
        case "number":
            return sympy.Rational(node.value)
        case "neg":
            return -args[0]
        case "+":
            return args[0] + args[1]
        case "-":
            return args[0] - args[1]
        case "*":
            return args[0] * args[1]
        case "/":
            return args[0] / args[1]
        case "^":
            return _power(*args)
        case "list":
            return sympy.Tuple(*args)
        case "call":
            return _call(node.text, args)
        case "apply":
            return sympy.Function(node.text)(*args)
        case "law" | "~":
            return inert_function(node.text or "Distributed")(*args)
        case "word":
            return sympy.core.symbol.Str(node.text)
    is_delicate = node.head in RELATIONS and any(map(_is_delicate, args))
    return LOGIC[node.head](*args, evaluate=False) if is_delicate else LOGIC[node.head](*args)


def _is_delicate(value: sympy.Basic) -> bool:
    """Whether SymPy would judge a constant in `value` in floating point, and perhaps wrongly.

    That takes cancellation: a sum of irrational constants, or a function close to its zero.
    """
    return any(
        part.is_number and (part.is_Add or (part.is_Function and part.func is not sympy.exp))
        for part in sympy.preorder_traversal(value)
        if isinstance(part, sympy.Expr) and not part.has(sympy.I)
    )


@cache
def inert_function(function: str) -> Any:
    """A SymPy function that evaluates nothing, and stands for the built-in one of this name."""
    return type(sympy.Function)(function, (Inert,), {})


class Inert(sympy.Function):  # type: ignore[misc]
    def _sympystr(self, printer: Any) -> str:
        return f"{type(self).__name__}({printer.stringify(self.args, ', ')})"


class MatrixCall(sympy.MatrixExpr):  # type: ignore[misc]
    """A matrix that SymPy has no matrix expression for, such as exp(A) or a series.

    Its arguments are the head and the name of the call, the rows, the columns and the operands.
    """

    @property
    def shape(self) -> tuple[Any, ...]:
        return tuple(self.args[2:4])

    def doit(self, **hints: Any) -> Any:
        return self

    def _sympystr(self, printer: Any) -> str:
        return f"{self.args[1]}({printer.stringify(self.args[4:], ', ')})"

    def _latex(self, printer: Any) -> str:
        operands = ", ".join(map(printer._print, self.args[4:]))
        return rf"\operatorname{{{self.args[1]}}}\left({operands}\right)"


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    coefficient, whole = base.as_coeff_Mul()[0], exponent.as_coeff_Add()[0]
    if coefficient.is_Rational and coefficient != 0 and whole.is_Rational:
        exact_power(Fraction(coefficient.p, coefficient.q), int(whole))  # refuses 9^9^9
    return sympy.Pow(base, exponent, evaluate=bool(exponent.is_Integer) or not _is_delicate(base))


def _call(function: str, args: list[sympy.Basic]) -> sympy.Basic:
    record = TABLE.get(function)
    if record and record.counted and len(args) == len(record.letters):
        sizes = [_size(args[record.letters.index(each)]) for each in record.counted.split()]
        is_whole_binomial = function == "binomial" and all(arg.is_Integer for arg in args)
        if (min(sizes) if is_whole_binomial else sizes[0]) > MAX_FACTORIAL:
            raise InputError(f"{function} takes numbers up to {MAX_FACTORIAL:,}; use a smaller one")
    if record and record.upper is not None:
        # SymPy would cancel equal parameters, also where they are poles.
        return sympy.hyper(*record.lists(args), evaluate=False)
    if function == "Matrix":
        return sympy.ImmutableMatrix(list(map(list, args[0])))
    if function == "Indicator":
        return sympy.Piecewise((1, args[0]), (0, True))
    if function in ("Expectation", "Given", "Draw", *CLAIM_ARITY, *ORDERS):
        return inert_function(function)(*args)
    if function not in FUNCTIONS:
        return sympy.Function(function)(*args)
    if function == "Limit":
        return sympy.Limit(*args[:3], "-" if list(map(str, args[3:])) == ["-"] else "+")
    # To round an irrational constant SymPy computes it, to however many digits that takes.
    irrational = any(arg.is_number and not arg.is_Rational for arg in args)
    rounds = function in ("floor", "ceiling", "Mod") and irrational
    if rounds or (function in (*ARITY, "Min", "Max") and any(map(_is_delicate, args))):
        return getattr(sympy, function)(*args, evaluate=False)
    return getattr(sympy, function)(*args)


def as_call(value: sympy.Basic) -> tuple[Function, tuple[Any, ...]] | None:
    """The record and the arguments, if `value` is SymPy's form of a function of the table."""
    name, args = type(value).__name__, value.args
    if type(value) is not getattr(sympy, name, None):
        return None
    if name == "hyper":
        name, args = f"{len(args[0])}F{len(args[1])}", (*args[0], *args[1], args[2])
    elif name == "polygamma" and args[0] == 0:
        name, args = "digamma", args[1:]
    record = TABLE.get(name)
    return (record, args) if record and len(args) == len(record.letters) else None


def _size(value: sympy.Expr) -> sympy.Expr:
    return abs(value) if value.is_Rational else sympy.S.Zero


def as_decimal(value: sympy.Float) -> Fraction:
    return read_number(str(value))
