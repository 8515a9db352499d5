"""The functions that an expression may call, and the shape of their arguments."""

from collections.abc import Collection
from functools import cache

from symq.errors import InputError, quoted, unknown_name
from symq.functions import TABLE
from symq.syntax.parser import parse
from symq.syntax.tokens import instead_of_operator
from symq.syntax.tree import (
    CONSTANTS,
    RELATIONS,
    Node,
    applied,
    call,
    chained,
    matrix,
    name,
    number,
    substitute,
    word,
)

ARITY = {key: len(each.letters) for key, each in TABLE.items()} | {"Expectation": 1}
_USAGE = {
    "Sum": "Sum(term, (k, low, high))",
    "Product": "Product(factor, (k, low, high))",
    "Integral": "Integral(f, (x, low, high))",
    "Limit": "Limit(f, x, point), or Limit(f, x, point, '-') from the left",
    "Subs": "Subs(f, x, point)",
    "Derivative": "Derivative(f, x) or Derivative(f, x, order)",
    "Piecewise": "Piecewise((value, condition), ..., (value, True))",
    "Indicator": "Indicator(condition)",
    "Min": "Min(a, b, ...)",
    "Max": "Max(a, b, ...)",
}
FUNCTIONS = (*ARITY, *_USAGE, "hyper")
KINKED = ("Min", "Max", "Piecewise", "Indicator", *(f.name for f in TABLE.values() if f.kinked))
MATRIX_FUNCTIONS = (
    "eye",
    "ones",
    "transpose",
    "det",
    "trace",
    "spectral_radius",
    "spectral_abscissa",
)
# These mean something in a claim only, where a user's function of the same name wins.
CLAIM_ARITY = dict.fromkeys(("O", "o", "Var", *MATRIX_FUNCTIONS), 1) | {"Cov": 2}
_ALIASES = {alias: each.name for each in TABLE.values() for alias in each.aliases.split()} | {
    "min": "Min", "max": "Max", "sum": "Sum", "summation": "Sum", "product": "Product",
    "integrate": "Integral", "limit": "Limit", "diff": "Derivative", "Variance": "Var",
    "Covariance": "Cov",
}  # fmt: skip
_NAMED_RELATIONS = dict(zip(("Eq", "Ne", "Lt", "Le", "Gt", "Ge"), RELATIONS, strict=True))


def check_function_name(function: str) -> None:
    """A user's function may hide beta or gamma, but nothing that has a syntax of its own."""
    if function in (*_USAGE, *_NAMED_RELATIONS, "Expectation", "ForAll", "Implies"):
        raise InputError(f"{function} is built in; give the function another name")


def checked_expression(node: Node, functions: Collection[str] = ()) -> Node:
    """`node` as a number-valued expression in canonical calls, or an InputError.

    `functions` are the user's own, and hide the built-in ones as they are typed: a user's `gamma`
    leaves `Γ` and `n!` alone. "A[]" among them says that A is a matrix, and so has entries. In the
    result each Sum, Product and Integral has one range, and each Derivative one variable and at
    most an order.
    """
    if node.is_call("P", "Probability") and _has_events(node.args):
        return call("Probability", _checked_event(node.args, functions))
    if node.named and f"{node.text}[]" in functions and not node.is_call("Matrix"):
        node = call("Entry", name(node.text), *node.args)
    if node.head == "apply" or (node.named and node.text in functions):
        if not node.args:
            raise _error(node, f"{node.text}() has no argument; give it one")
        return applied(node.text, *(checked_expression(arg, functions) for arg in node.args))
    if node.head == "call":
        return _checked_call(node, _ALIASES.get(node.text, node.text), functions)
    is_truth_value = node.head == "name" and node.text in ("True", "False")
    if is_truth_value or node.head not in ("number", "name", "neg", "+", "-", "*", "/", "^"):
        raise _error(node, f"expected a number-valued expression, found {quoted(node)}")
    return node.with_args(*(checked_expression(arg, functions) for arg in node.args))


def checked_condition(node: Node, functions: Collection[str] = ()) -> Node:
    """`node` as relations joined by `and`, `or` and `not`, or an InputError."""
    if node.is_call(*_NAMED_RELATIONS) and len(node.args) == 2:
        node = Node(_NAMED_RELATIONS[node.text], node.args, column=node.column)
    if node.head in RELATIONS:
        return node.with_args(*(checked_expression(arg, functions) for arg in node.args))
    if node.head in ("and", "or", "not"):
        return node.with_args(*(checked_condition(arg, functions) for arg in node.args))
    if node.head == "name" and node.text in ("True", "False"):
        return node
    raise _error(node, f"{quoted(node)} is no relation; use one of {', '.join(RELATIONS)}")


@cache
def record_formula(text: str) -> Node:
    """An expression or a condition from the record of a function."""
    node = parse(text)
    is_condition = _is_event(node) or text == "True"
    return checked_condition(node) if is_condition else checked_expression(node)


def at_arguments(text: str, use: Node) -> Node:
    """A formula from the record of the function that `use` calls, at the arguments there."""
    values = dict(zip(TABLE[use.text].letters, use.args, strict=True))
    return substitute(record_formula(text), values | {"y": use})


def _checked_call(node: Node, function: str, functions: Collection[str]) -> Node:
    def expression(arg: Node) -> Node:
        return checked_expression(arg, functions)

    args = node.args
    match function, args:
        case "Rational", (_, _):
            return Node("/", tuple(map(expression, args)))
        case "log", (value, base):
            return Node("/", (call("log", expression(value)), call("log", expression(base))))
        case "hyper", (upper, lower, x) if upper.head == lower.head == "list":
            if (kind := f"{len(upper.args)}F{len(lower.args)}") not in TABLE:
                raise _error(node, "hyper takes up to two upper parameters and one lower")
            return call(kind, *map(expression, (*upper.args, *lower.args, x)))
        case "hyper", _:
            raise _error(node, "write hyper([a, b], [c], x), where the lists may be shorter")
        case "Expectation" | "Var", (value, *more) if value.head == "|":
            given = _checked_given((value.args[1], *more), functions)
            return call(function, value.with_args(expression(value.args[0]), given))
        case "Cov", (first, second, *more) if second.head == "|":
            (second,) = expression(call("Var", second, *more)).args
            return call(function, expression(first), second)
        case "Matrix", _:
            return matrix(map(expression, row) for row in _rows(node))
        case "Entry", (_, *place) if not node.named:
            if len(place) not in (1, 2):
                raise _error(node, "write an entry as A[row, column]")
            return call(function, *map(expression, args))
        case "Draw" | "Given", _ if not node.named:
            return call(function, *map(expression, args))
        case _ if arity := ARITY.get(function) or CLAIM_ARITY.get(function):
            if len(args) != arity:
                raise _error(node, f"{function} takes {arity} argument(s), not {len(args)}")
            return call(function, *map(expression, args))
        case "Min" | "Max", (_, _, *_):
            return call(function, *map(expression, args))
        case "Sum" | "Product" | "Integral", (body, _, *_) if all(map(_is_range, args[1:])):
            result = expression(body)
            for span in args[1:]:
                result = call(function, result, span.with_args(*map(expression, span.args)))
            return result
        case "Limit" | "Subs", (_, variable, _) if _is_variable(variable):
            return call(function, *map(expression, args))
        case "Limit", (_, variable, _, way) if _is_variable(variable) and way.head == "word":
            return call(function, *map(expression, args[:3]), *(() if way == word("+") else (way,)))
        case "Derivative", (body, _, *_) if orders := _derivative_orders(args[1:]):
            result = expression(body)
            for variable, order in orders:
                tail = () if order == number(1) else (expression(order),)
                result = call(function, result, variable, *tail)
            return result
        case "Indicator", (condition,):
            return call(function, checked_condition(condition, functions))
        case "Piecewise", (_, *_) if all(a.head == "list" and len(a.args) == 2 for a in args):
            pieces = (
                arg.with_args(expression(arg.args[0]), checked_condition(arg.args[1], functions))
                for arg in args
            )
            return call(function, *pieces)
        case _ if function in _USAGE:
            raise _error(node, f"write {_USAGE[function]}")
    if advice := instead_of_operator(f"{'inf' if function == 'oo' else function}("):
        raise _error(node, advice)
    problem = str(unknown_name("function", function, [*FUNCTIONS, *functions]))
    if "did you mean" not in problem or len(function) <= 3:
        problem = (
            f"unknown function {quoted(function)}; for a product write {function}*(...), "
            f"and for an unspecified function assume '{function} function'"
        )
    raise _error(node, problem)


def _is_event(node: Node) -> bool:
    return node.head in (*RELATIONS, "and", "or", "not", "|")


def _has_events(items: tuple[Node, ...]) -> bool:
    return bool(items) and (all(map(_is_event, items)) or any(x.head == "|" for x in items))


def _checked_event(items: tuple[Node, ...], functions: Collection[str]) -> Node:
    """Commas mean `and`, on either side of the bar."""
    sides: list[list[Node]] = [[]]
    for item in items:
        first, *given = item.args if item.head == "|" else (item,)
        sides[-1].append(first)
        sides += [[each] for each in given]
    if len(sides) > 2:
        raise _error(items[0], "a probability has one bar at most; join the conditions with 'and'")
    event = chained("and", (checked_condition(each, functions) for each in sides[0]))
    return Node("|", (event, _checked_given(tuple(sides[1]), functions))) if sides[1:] else event


def _checked_given(items: tuple[Node, ...], functions: Collection[str]) -> Node:
    """What follows a bar: an event, or a list of random variables."""
    items = items[0].args if len(items) == 1 and items[0].head == "list" else items
    events = [x for x in items if _is_event(x) or x.is_call(*_NAMED_RELATIONS)]
    if not items or 0 < len(events) < len(items):
        raise InputError("after the bar come either events or random variables, and not both")
    if events:
        return _checked_event(items, functions)
    return Node("list", tuple(checked_expression(each, functions) for each in items))


def _rows(written: Node) -> list[tuple[Node, ...]]:
    """As in SymPy, one list of numbers is a column."""
    items = written.args[0].args if [x.head for x in written.args] == ["list"] else ()
    rows = [each.args if each.head == "list" else (each,) for each in items]
    if len(set(map(len, rows))) != 1 or not rows[0]:
        raise _error(written, "write Matrix([[a, b], [c, d]]), with rows of one length")
    return rows


def _derivative_orders(args: tuple[Node, ...]) -> list[tuple[Node, Node]]:
    orders: list[tuple[Node, Node]] = []
    for previous, arg in zip((None, *args), args, strict=False):
        if _is_variable(arg):
            orders.append((arg, number(1)))
        elif arg.head == "list" and len(arg.args) == 2 and _is_variable(arg.args[0]):
            orders.append((arg.args[0], arg.args[1]))
        elif arg.head == "number" and previous is not None and _is_variable(previous):
            orders[-1] = (previous, arg)
        else:
            return []
    whole = all(
        n.head == "number" and n.value.denominator == 1 and n.value <= 50 for _, n in orders
    )
    return orders if whole else []


def _is_variable(node: Node) -> bool:
    return node.head == "name" and node.text not in CONSTANTS


def _is_range(node: Node) -> bool:
    return node.head == "list" and len(node.args) == 3 and _is_variable(node.args[0])


def _error(node: Node, problem: str) -> InputError:
    return InputError(f"column {node.column}: {problem}" if node.column else problem)
