"""SymPy expressions and conditions as trees."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy
from sympy.matrices.expressions.matexpr import MatrixElement

from symq.errors import InputError, quoted
from symq.syntax.parser import parse
from symq.syntax.symbolic import CONSTANT_VALUES, LOGIC, Inert, MatrixCall, as_call, as_decimal
from symq.syntax.tokens import spelling
from symq.syntax.tree import (
    CONSTANTS,
    RELATIONS,
    Node,
    applied,
    call,
    chained,
    fresh_name,
    name,
    number,
    substitute,
    word,
)
from symq.syntax.vocabulary import checked_condition, checked_expression

_OF_MATRICES = {
    sympy.Identity: "eye", sympy.Transpose: "transpose", sympy.Trace: "trace",
    sympy.Determinant: "det",
}  # fmt: skip
_HEADS = {kind: head for head, kind in LOGIC.items()}
_PROPERTIES = {
    "real": "im(x) = 0", "finite": "x = x", "integer": "floor(x) = x", "even": "Mod(x, 2) = 0",
    "odd": "Mod(x, 2) = 1", "zero": "x = 0", "positive": "x > 0", "negative": "x < 0",
    "nonnegative": "x >= 0", "nonpositive": "x <= 0", "nonzero": "x != 0",
    "noninteger": "floor(x) != x",
}  # fmt: skip
# Functions of SymPy that are short for others, with the same domain and the same branches.
_DEFINITIONS = {
    sympy.cot: "cos(x)/sin(x)", sympy.sec: "1/cos(x)", sympy.csc: "1/sin(x)",
    sympy.coth: "cosh(x)/sinh(x)", sympy.sech: "1/cosh(x)", sympy.csch: "1/sinh(x)",
    sympy.asinh: "log(x + sqrt(x^2 + 1))", sympy.acosh: "log(x + sqrt(x + 1)*sqrt(x - 1))",
    sympy.atanh: "(log(1 + x) - log(1 - x))/2", sympy.frac: "x - floor(x)",
    sympy.sinc: "Piecewise((1, x = 0), (sin(x)/x, True))",
    sympy.RisingFactorial: "Piecewise((Product(x + j, (j, 0, n - 1)), n >= 0), "
    "(1/Product(x - j, (j, 1, -n)), True))",
    sympy.FallingFactorial: "Piecewise((Product(x - j, (j, 0, n - 1)), n >= 0), "
    "(1/Product(x + j, (j, 1, -n)), True))",
}  # fmt: skip
_BINARY_PREDICATES = dict(zip(("eq", "ne", "lt", "le", "gt", "ge"), RELATIONS, strict=True))


def from_sympy(value: sympy.Basic) -> Node:
    """The tree of a SymPy expression or condition, in the order in which SymPy prints it."""
    # Distinct symbols may share a name, and one may be called pi; in a tree the name is all.
    symbols = sorted(value.atoms(sympy.Symbol), key=lambda s: (s.is_Dummy, s.sort_key()))
    taken, renamed = set(CONSTANTS), {}
    for symbol in symbols:
        if symbol.name in taken:
            names = taken | {each.name for each in symbols}
            renamed[symbol] = sympy.Symbol(fresh_name(symbol.name, names), **symbol.assumptions0)
        taken.add(renamed.get(symbol, symbol).name)
    return _tree(renamed_in(value, renamed))


def renamed_in(value: sympy.Basic, renamed: Mapping[sympy.Basic, sympy.Basic]) -> sympy.Basic:
    """`value` with other symbols, and otherwise as it is."""
    if not renamed:
        return value
    with sympy.evaluate(False):
        return value.xreplace(renamed)


def _tree(value: sympy.Basic) -> Node:
    for text, constant in CONSTANT_VALUES.items():
        if value is constant:
            return name(text)
    if value.is_Rational or value.is_Float:
        return number(as_decimal(value) if value.is_Float else Fraction(value.p, value.q))
    if value is sympy.E:
        return call("exp", number(1))
    if value is sympy.EulerGamma:
        return Node("neg", (call("digamma", number(1)),))
    if value is -sympy.oo:
        return Node("neg", (name("oo"),))
    if isinstance(value, sympy.Indexed):
        return applied(value.base.name, *map(_tree, value.indices))
    if isinstance(value, sympy.Idx | sympy.UnevaluatedExpr):
        return _tree(value.args[0])
    if isinstance(value, sympy.Symbol):
        return name(value.name)
    if isinstance(value, sympy.MatrixExpr | MatrixElement | sympy.Trace | sympy.Determinant):
        return _matrix(value)
    if value.is_Add:
        first, *rest = value.as_ordered_terms()
        if len(rest) == 1 and first.could_extract_minus_sign():
            first, rest = rest[0], [first]  # 1 - rho reads better than -rho + 1
        return reduce(_add_term, rest, _tree(first))
    if value.is_Mul or value.is_Pow:
        return _product(value)
    if type(value) in _HEADS:
        head, args = _HEADS[type(value)], [_tree(arg) for arg in value.args]
        return Node(head, (args[0],)) if head == "not" else chained(head, args)
    if isinstance(value, sympy.Tuple):
        return Node("list", tuple(map(_tree, value.args)))
    return _function(value)


def _matrix(value: Any) -> Node:
    if isinstance(value, sympy.MatrixSymbol):
        return name(spelling(value.name))
    if isinstance(value, MatrixCall):
        return Node(str(value.args[0]), tuple(map(_tree, value.args[4:])), str(value.args[1]))
    if isinstance(value, MatrixElement) and value.parent.shape == (1, 1):
        return _tree(value.parent)
    if isinstance(value, sympy.ZeroMatrix | sympy.OneMatrix):
        rows, columns = (call("ones", _tree(size)) for size in value.shape)
        ones = rows if value.shape[1] == 1 else Node("*", (rows, call("transpose", columns)))
        return Node("*", (number(0), ones)) if value.is_ZeroMatrix else ones
    if isinstance(value, sympy.MatPow):
        return Node("^", (_tree(value.base), _tree(value.exp)))
    if isinstance(value, sympy.MatMul | sympy.MatAdd):
        sign = "*" if isinstance(value, sympy.MatMul) else "+"
        return chained(sign, map(_tree, value.args))
    if type(value) not in _OF_MATRICES:
        raise InputError(f"symq does not know the matrix expression {quoted(value)}; use symbols")
    return call(_OF_MATRICES[type(value)], _tree(value.args[0]))


def _add_term(total: Node, term: sympy.Expr) -> Node:
    if term.as_coeff_Mul()[0].is_negative:
        return Node("-", (total, _tree(-term)))
    return Node("+", (total, _tree(term)))


def _product(value: sympy.Expr) -> Node:
    coefficient, rest = value.as_coeff_Mul(rational=True)
    above = [number(abs(coefficient.p))] if abs(coefficient.p) != 1 else []
    below = [number(coefficient.q)] if coefficient.q != 1 else []
    for factor in rest.as_ordered_factors():
        if not factor.is_Pow:
            above.append(_tree(factor))
            continue
        # Only a constant exponent moves below the line: x^(-n) is defined at x = 0 for n <= 0.
        inverted = factor.exp.is_Rational and factor.exp < 0
        base, exponent = _tree(factor.base), -factor.exp if inverted else factor.exp
        if exponent == sympy.S.Half:
            base = call("sqrt", base)
        elif exponent != 1:
            base = Node("^", (base, _tree(exponent)))
        (below if inverted else above).append(base)
    result = _multiply(above)
    if below:
        result = Node("/", (result, _multiply(below)))
    return Node("neg", (result,)) if coefficient < 0 else result


def _multiply(factors: list[Node]) -> Node:
    return chained("*", factors) if factors else number(1)


def _function(value: sympy.Basic) -> Node:
    function = value.func.__name__
    if isinstance(value, sympy.Derivative):
        result = _tree(value.expr)
        for variable, order in value.variable_count:
            tail = () if order == 1 else (_tree(order),)
            result = call(function, result, _tree(variable), *tail)
        return result
    if isinstance(value, sympy.Subs):
        result = _tree(value.expr)
        for variable, place in zip(value.variables, value.point, strict=True):
            result = call(function, result, _tree(variable), _tree(place))
        return result
    if isinstance(value, sympy.Sum | sympy.Product | sympy.Integral):
        spans = map(_tree, value.limits)
        return reduce(lambda body, span: call(function, body, span), spans, _tree(value.function))
    if isinstance(value, sympy.Limit):
        way = "+" if value.args[2].is_infinite else str(value.args[3])
        if way == "+-":
            raise InputError("a limit is from one side; state it for dir='+' and for dir='-'")
        way = "integer" if value.args[1].is_integer else way
        return call(function, *map(_tree, value.args[:3]), *(() if way == "+" else (word(way),)))
    if isinstance(value, sympy.core.function.AppliedUndef):
        return applied(function, *map(_tree, value.args))
    if isinstance(value, sympy.Heaviside):
        return _tree(value.rewrite(sympy.Piecewise))
    if isinstance(value, sympy.Implies):
        return Node("or", (Node("not", (_tree(value.args[0]),)), _tree(value.args[1])))
    if isinstance(value, sympy.Contains | sympy.assumptions.AppliedPredicate):
        return _membership(value)
    if value.func in _DEFINITIONS and all(order.is_integer for order in value.args[1:]):
        arguments = dict(zip(("x", "n"), map(_tree, value.args), strict=False))
        return substitute(checked_expression(parse(_DEFINITIONS[value.func])), arguments)
    if type(value).__module__.startswith("sympy.stats"):
        return _of_statistics(value)
    if found := as_call(value):
        return call(found[0].name, *map(_tree, found[1]))
    is_log = isinstance(value, sympy.log)  # to a base
    if is_log or isinstance(value, sympy.Min | sympy.Max | sympy.Piecewise | Inert):
        return call(function, *map(_tree, value.args))
    raise InputError(f"symq does not know {quoted(function)}; rewrite {quoted(value)} without it")


def _of_statistics(value: sympy.Basic) -> Node:
    """An object of `sympy.stats`, whose random variables must have no law of their own."""
    kind = type(value).__name__
    if kind == "RandomSymbol" and not value.pspace.args:
        return _tree(value.symbol)
    means = {"Expectation": 1, "Probability": 1, "Variance": 1, "Covariance": 2}
    if kind not in means:
        raise InputError(
            f"{quoted(value)} has a law of its own, or is not supported; evaluate it with doit(), "
            "or use RandomSymbol('X') with the assumption 'X random'"
        )
    subjects, given = (
        list(map(_tree, x)) for x in (value.args[: means[kind]], value.args[means[kind] :])
    )
    if given and kind == "Covariance":
        raise InputError(f"{quoted(value)} is conditional; write it with conditional expectations")
    function = {"Variance": "Var", "Covariance": "Cov"}.get(kind, kind)
    return call(function, *([Node("|", (*subjects, *given))] if given else subjects))


def _membership(value: sympy.Basic) -> Node:
    """`Q.positive(x)` or `Contains(x, a set)` as relations."""
    if isinstance(value, sympy.Contains):
        return _in_set(_tree(value.args[0]), value.args[1])
    predicate, args = value.function.name, [_tree(arg) for arg in value.arguments]
    if predicate in _BINARY_PREDICATES:
        return Node(_BINARY_PREDICATES[predicate], tuple(args))
    if predicate == "is_true":
        return args[0]
    return property_of(args[0], predicate)


def property_of(value: Node, predicate: str) -> Node:
    """The statement that a value has one of the properties that SymPy names."""
    if predicate not in _PROPERTIES:
        raise InputError(f"symq cannot assume that {value} is {predicate}; state it by relations")
    return substitute(checked_condition(parse(_PROPERTIES[predicate])), {"x": value})


def _in_set(value: Node, members: sympy.Set) -> Node:
    sets = sympy.S
    named = {sets.Reals: "real", sets.Integers: "integer"}
    if members in named:
        return property_of(value, named[members])
    if isinstance(members, sympy.FiniteSet | sympy.Union):
        options = (
            _in_set(value, each) if isinstance(each, sympy.Set) else Node("=", (value, _tree(each)))
            for each in members.args
        )
        return chained("or", options)
    if isinstance(members, sympy.Interval):
        relations = (">" if members.left_open else ">=", "<" if members.right_open else "<=")
        parts, ends = [], members.args[:2]
    elif members in (sets.Naturals, sets.Naturals0):
        parts, relations, ends = (
            [property_of(value, "integer")],
            (">=", "<"),
            (members.inf, sympy.oo),
        )
    elif isinstance(members, sympy.Range) and members.step == 1:
        parts, relations, ends = [property_of(value, "integer")], (">=", "<"), members.args[:2]
    else:
        raise InputError(f"symq does not know the set {quoted(members)}; state it by relations")
    pairs = zip(relations, ends, strict=True)
    parts += [Node(sign, (value, _tree(end))) for sign, end in pairs if not end.is_infinite]
    return chained("and", parts)
