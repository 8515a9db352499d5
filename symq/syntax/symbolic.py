"""Trees to SymPy expressions and back, by construction: no text reaches SymPy's parser."""

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

import sympy

from symq.errors import InputError, quoted
from symq.syntax.numbers import exact_power, is_infinity, read_number
from symq.syntax.parser import parse
from symq.syntax.tree import CONSTANTS, Node, call, fresh_name, name, number
from symq.syntax.vocabulary import FUNCTIONS, checked_expression

MAX_FACTORIAL = 20_000
_FACTORIAL_LIKE = (
    "factorial",
    "gamma",
    "binomial",
    "beta",
    "harmonic",
    "zeta",
    "lowergamma",
    "uppergamma",
)

CONSTANT_VALUES = {
    "pi": sympy.pi, "oo": sympy.oo, "I": sympy.I, "True": sympy.true, "False": sympy.false,
}  # fmt: skip
_LOGIC = {
    "=": sympy.Eq, "!=": sympy.Ne, "<": sympy.Lt, "<=": sympy.Le, ">": sympy.Gt, ">=": sympy.Ge,
    "and": sympy.And, "or": sympy.Or, "not": sympy.Not,
}  # fmt: skip
_HEADS = {kind: head for head, kind in _LOGIC.items()}


def read_expression(raw: object, symbols: Mapping[str, sympy.Basic] | None = None) -> sympy.Expr:
    """A number, a text, a tree or a SymPy expression, as an exact SymPy expression."""
    if is_infinity(raw):
        return sympy.oo
    if isinstance(raw, str):
        raw = parse(raw)
    elif isinstance(raw, sympy.Expr):
        return raw.xreplace({x: sympy.Rational(_decimal(x)) for x in raw.atoms(sympy.Float)})
    if not isinstance(raw, Node):
        return sympy.Rational(read_number(raw))
    expression = to_sympy(checked_expression(raw), symbols)
    if expression.has(sympy.zoo, sympy.nan):
        raise InputError(f"{quoted(raw)} is undefined; check its denominators")
    return expression


def to_sympy(node: Node, symbols: Mapping[str, sympy.Basic] | None = None) -> sympy.Basic:
    """Build a checked tree. Names that `symbols` lacks become plain symbols.

    SymPy simplifies as it builds (x/x is 1), so domains must be read from the tree.
    """
    if node.head == "name":
        if symbols and node.text in symbols:
            return symbols[node.text]
        return CONSTANT_VALUES.get(node.text, sympy.Symbol(node.text))
    args = [to_sympy(arg, symbols) for arg in node.args]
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
    return _LOGIC[node.head](*args)


def _power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    coefficient, whole = base.as_coeff_Mul()[0], exponent.as_coeff_Add()[0]
    if coefficient.is_Rational and coefficient != 0 and whole.is_Rational:
        exact_power(Fraction(coefficient.p, coefficient.q), int(whole))  # refuses 9^9^9
    return base**exponent


def _call(function: str, args: list[sympy.Basic]) -> sympy.Basic:
    if function in _FACTORIAL_LIKE:
        whole = [arg for arg in args if arg.is_Integer]
        size = min(args, key=_size) if function == "binomial" and len(whole) == 2 else args[0]
        if _size(size) > MAX_FACTORIAL:
            raise InputError(f"{function} takes numbers up to {MAX_FACTORIAL:,}; use a smaller one")
    if function == "Indicator":
        return sympy.Piecewise((1, args[0]), (0, True))
    if function not in FUNCTIONS or function == "Expectation":
        return sympy.Function(function)(*args)
    # To round an irrational constant SymPy computes it, to however many digits that takes.
    irrational = any(arg.is_number and not arg.is_Rational for arg in args)
    if function in ("floor", "ceiling", "Mod") and irrational:
        return getattr(sympy, function)(*args, evaluate=False)
    return getattr(sympy, function)(*args)


def _size(value: sympy.Expr) -> sympy.Expr:
    return abs(value) if value.is_Rational else sympy.S.Zero


def _decimal(value: sympy.Float) -> Fraction:
    return read_number(str(value))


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
    with sympy.evaluate(False):
        value = value.xreplace(renamed)
    return _tree(value)


def _tree(value: sympy.Basic) -> Node:
    for text, constant in CONSTANT_VALUES.items():
        if value is constant:
            return name(text)
    if value.is_Rational or value.is_Float:
        return number(_decimal(value) if value.is_Float else Fraction(value.p, value.q))
    if value is sympy.E:
        return call("exp", number(1))
    if value is -sympy.oo:
        return Node("neg", (name("oo"),))
    if isinstance(value, sympy.Indexed):
        return call(value.base.name, *map(_tree, value.indices))
    if isinstance(value, sympy.Symbol):
        return name(value.name)
    if value.is_Add:
        first, *rest = value.as_ordered_terms()
        if len(rest) == 1 and first.could_extract_minus_sign():
            first, rest = rest[0], [first]  # 1 - rho reads better than -rho + 1
        return reduce(_add_term, rest, _tree(first))
    if value.is_Mul or value.is_Pow:
        return _product(value)
    if type(value) in _HEADS:
        head, args = _HEADS[type(value)], [_tree(arg) for arg in value.args]
        return (
            Node(head, (args[0],))
            if head == "not"
            else reduce(lambda a, b: Node(head, (a, b)), args)
        )
    if isinstance(value, sympy.Tuple):
        return Node("list", tuple(map(_tree, value.args)))
    return _function(value)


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
    return reduce(lambda a, b: Node("*", (a, b)), factors) if factors else number(1)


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
        if str(value.args[3]) != "+" and not value.args[2].is_infinite:
            raise InputError("a limit at a finite point is from the right; substitute x -> -x")
        return call(function, *map(_tree, value.args[:3]))
    if function in FUNCTIONS or isinstance(value, sympy.core.function.AppliedUndef):
        return call(function, *map(_tree, value.args))
    raise InputError(f"symq does not know {quoted(function)}; rewrite {quoted(value)} without it")
