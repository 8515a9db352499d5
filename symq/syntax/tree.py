"""An expression as it was written: nothing is reordered, cancelled or evaluated."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

RELATIONS = ("=", "!=", "<", "<=", ">", ">=")
CONSTANTS = ("pi", "oo", "I", "True", "False")


@dataclass(frozen=True)
class Node:
    """One operation and its operands.

    | head                        | args          | text                  |
    |-----------------------------|---------------|-----------------------|
    | `number`                    |               | as typed; see `value` |
    | `name`                      |               | the name              |
    | `+ - * / ^`, `RELATIONS`    | two           |                       |
    | `neg`, `not`                | one           |                       |
    | `and`, `or`                 | two           |                       |
    | `list`                      | the items     |                       |
    | `call`                      | the arguments | the function          |

    A number is never negative. `a < b < c` is an `and` of two relations, and a named
    argument `rate=2` is the relation `=`.
    """

    head: str
    args: tuple[Node, ...] = ()
    text: str = ""
    value: Fraction = Fraction(0)
    column: int = field(default=0, compare=False)

    def walk(self) -> Iterator[Node]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def with_args(self, *args: Node) -> Node:
        return replace(self, args=args)

    def is_call(self, *functions: str) -> bool:
        return self.head == "call" and self.text in functions

    def __str__(self) -> str:
        return _write(self)


def name(text: str) -> Node:
    return Node("name", text=text)


def call(function: str, *args: Node) -> Node:
    return Node("call", args, function)


def number(value: Fraction | int) -> Node:
    value = Fraction(value)
    if value < 0:
        return Node("neg", (number(-value),))
    if value.denominator > 1:
        return Node("/", (number(value.numerator), number(value.denominator)))
    return Node("number", text=format(Decimal(value.numerator), "f"), value=value)


def bound_name(node: Node) -> str | None:
    """The variable that `node` binds in its first argument, if it binds one."""
    if node.is_call("Sum", "Product", "Integral", "ForAll"):
        return node.args[1].args[0].text
    return node.args[1].text if node.is_call("Limit", "Subs") else None


def free_names(node: Node) -> set[str]:
    if node.head == "name":
        return set() if node.text in CONSTANTS else {node.text}
    if (bound := bound_name(node)) is None:
        return set().union(*map(free_names, node.args))
    return (free_names(node.args[0]) - {bound}).union(*map(free_names, outer_args(node)))


def outer_args(binder: Node) -> tuple[Node, ...]:
    """The arguments of a binder that lie outside the scope of its variable."""
    return binder.args[1].args[1:] if binder.args[1].head == "list" else binder.args[2:]


def names_outside_means(node: Node) -> set[str]:
    if node.is_call("Expectation"):
        return set()
    return {node.text} if node.head == "name" else set().union(*map(names_outside_means, node.args))


def with_whole_limits(node: Node, integers: Collection[str]) -> Node:
    """Mark the limits in variables that are declared integers; a renaming keeps the mark."""
    node = node.with_args(*(with_whole_limits(arg, integers) for arg in node.args))
    whole = node.is_call("Limit") and node.args[1].text in integers
    return replace(node, value=Fraction(1)) if whole else node


def is_whole_limit(node: Node) -> bool:
    return node.is_call("Limit") and (
        node.value == 1 or bounds_a_sum(node.args[1].text, node.args[0])
    )


def bounds_a_sum(variable: str, node: Node) -> bool:
    """Whether a bound of a sum or product needs this free variable to be a whole number."""
    bound = bound_name(node)
    if node.is_call("Sum", "Product") and any(
        _needs_whole(variable, end) for end in outer_args(node)
    ):
        return True
    parts = node.args if bound is None else (*outer_args(node), *node.args[: bound != variable])
    return any(bounds_a_sum(variable, part) for part in parts)


def _needs_whole(variable: str, end: Node) -> bool:
    if end.head == "name" or end.is_call("floor", "ceiling") or bound_name(end):
        return end.head == "name" and end.text == variable
    return any(_needs_whole(variable, arg) for arg in end.args)


def substitute(node: Node, values: Mapping[str, Node]) -> Node:
    """Replace free names, renaming bound variables that would capture a name of a value."""
    if node.head == "name":
        return values.get(node.text, node)
    if node.is_call("Derivative"):
        return _substitute_in_derivative(node, values)
    if (bound := bound_name(node)) is None:
        return node.with_args(*(substitute(arg, values) for arg in node.args))
    inside = free_names(node.args[0])
    inner = {key: value for key, value in values.items() if key != bound and key in inside}
    incoming: set[str] = set().union(*map(free_names, inner.values()))
    if bound in incoming:
        inner[bound] = name(fresh_name(bound, incoming | inside))
    variable = inner.get(bound, name(bound))
    body = substitute(node.args[0], inner)
    outer = (substitute(arg, values) for arg in outer_args(node))
    if node.args[1].head == "list":
        return node.with_args(body, node.args[1].with_args(variable, *outer))
    return node.with_args(body, variable, *outer)


def _substitute_in_derivative(node: Node, values: Mapping[str, Node]) -> Node:
    """The variable of a derivative is both bound and free: differentiate first, then insert."""
    variable, inside = node.args[1].text, free_names(node)
    others = {key: value for key, value in values.items() if key != variable and key in inside}
    incoming: set[str] = set().union(*map(free_names, others.values()))
    dummy = fresh_name(variable, incoming | inside) if variable in incoming else variable
    body = substitute(node.args[0], {**others, variable: name(dummy)})
    order = (substitute(arg, values) for arg in node.args[2:])
    derivative = node.with_args(body, name(dummy), *order)
    place = values.get(variable, name(variable))
    return derivative if place == name(dummy) else call("Subs", derivative, name(dummy), place)


def fresh_name(stem: str, taken: set[str]) -> str:
    suffix = 1
    while f"{stem}_{suffix}" in taken:
        suffix += 1
    return f"{stem}_{suffix}"


PRECEDENCE = {"or": 1, "and": 2, "not": 3, **dict.fromkeys(RELATIONS, 4)} | {
    "+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8,
}  # fmt: skip


def precedence(node: Node) -> int:
    return PRECEDENCE.get(node.head, 9)


def _write(node: Node, least: int = 0) -> str:
    level = precedence(node)
    match node.head, node.args:
        case "number" | "name", _:
            text = node.text
        case "list", (item,):
            text = f"[{_write(item)}]"
        case "call" | "list", args:
            text = f"{node.text}({', '.join(map(_write, args))})"
        case "neg" | "not", (operand,):
            text = ("-" if node.head == "neg" else "not ") + _write(operand, level)
        case "^", (base, exponent):
            text = f"{_write(base, level + 1)}^{_write(exponent, level)}"
        case _:
            sign = node.head if node.head in "*/" else f" {node.head} "
            text = (
                _write(node.args[0], level + (node.head in RELATIONS))
                + sign
                + _write(node.args[1], level + 1)
            )
    return f"({text})" if level < least else text
