"""An expression as it was written: nothing is reordered, cancelled or evaluated."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, reduce

from symq.functions import TABLE

# The signs of left - right that each relation accepts.
RELATION_SIGNS = {"=": (0,), "!=": (-1, 1), "<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1)}
RELATIONS = tuple(RELATION_SIGNS)
# They bind a variable that tends to a point: (body, variable, point) and perhaps a word. `As` has
# a relation as it was written; `orders` turns it into the other two, whose body is the pair (f, h).
ORDERS = ("As", "BigO", "LittleO")
LIMITS = ("Limit", *ORDERS)
MEANS = ("Expectation", "Probability", "Var", "Cov")  # they average over the random variables
CONSTANTS = ("pi", "oo", "I", "True", "False")


@dataclass(slots=True)  # never changed, but a frozen class is three times as slow to make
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
    | `call`                      | the arguments | a built-in function   |
    | `apply`                     | the arguments | a user's function     |
    | `word`                      |               | an option in quotes   |
    | `law`, on the right of `~`  | its parameters| the family            |

    A number is never negative. `a < b < c` is an `and` of two relations, and a named
    argument `rate=2` is the relation `=`. The parser gives `call` for every function, and
    `vocabulary` finds the user's among those that are `named`.

    Three calls have a notation of their own: `Entry(A, i, j)` is A[i, j], `Draw(X, k)` is the term
    X(k) of an iid sequence, and `Given(Y, N, M)` is E[Y | N, M]. Before its names are resolved,
    the last is an expectation with a `list` on the right of its bar.
    """

    head: str
    args: tuple[Node, ...] = ()
    text: str = ""
    value: Fraction = Fraction(0)
    column: int = field(default=0, compare=False)
    named: bool = field(default=False, compare=False)  # typed as f(...), unlike n! or a % b
    # Worked out when they are first needed.
    _size: int = field(default=0, init=False, compare=False, repr=False)
    _hash: int = field(default=0, init=False, compare=False, repr=False)
    _free: frozenset[str] | None = field(default=None, init=False, compare=False, repr=False)

    def walk(self) -> Iterator[Node]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += node.args[::-1]

    def with_args(self, *args: Node) -> Node:
        return Node(self.head, args, self.text, self.value, self.column, self.named)

    def is_call(self, *functions: str) -> bool:
        return self.head == "call" and self.text in functions

    def applies(self, *functions: str) -> bool:
        return self.head == "apply" and self.text in functions

    def calls(self, *functions: str) -> Iterator[Node]:
        """The parts that call one of these built-in functions."""
        return (part for part in self.walk() if part.is_call(*functions))

    def has_call(self, *functions: str) -> bool:
        return any(self.calls(*functions))

    def applications(self) -> list[Node]:
        """The parts that apply a user's function."""
        return [part for part in self.walk() if part.head == "apply"]

    @property
    def size(self) -> int:
        self._size = self._size or 1 + sum(arg.size for arg in self.args)
        return self._size

    def __hash__(self) -> int:
        self._hash = self._hash or hash((self.head, self.args, self.text))
        return self._hash

    def __eq__(self, other: object) -> bool:
        # Most trees that are compared differ in their heads or texts, which is quick to see.
        return (
            type(other) is type(self)
            and self.head == other.head
            and self.text == other.text
            and self.args == other.args
            and (self.value is other.value or self.value == other.value)
        )

    def __reduce__(self) -> tuple[type[Node], tuple[object, ...]]:
        # Without what is cached: another process hashes text differently.
        return Node, (self.head, self.args, self.text, self.value, self.column, self.named)

    def __str__(self) -> str:
        return _write(self)


@lru_cache(4096)
def name(text: str) -> Node:
    return Node("name", text=text)


def call(function: str, *args: Node) -> Node:
    return Node("call", args, function)


def applied(function: str, *args: Node) -> Node:
    return Node("apply", args, function)


def matrix(rows: Iterable[Iterable[Node]]) -> Node:
    """A matrix with written entries."""
    lines = Node("list", tuple(Node("list", tuple(row)) for row in rows))
    return Node("call", (lines,), "Matrix", named=True)


def rows_of(written: Node) -> list[tuple[Node, ...]]:
    return [row.args for row in written.args[0].args]


def word(text: str) -> Node:
    return Node("word", text=text)


@lru_cache(4096)
def number(value: Fraction | int) -> Node:
    value = Fraction(value)
    if value < 0:
        return Node("neg", (number(-value),))
    if value.denominator > 1:
        return Node("/", (number(value.numerator), number(value.denominator)))
    return Node("number", text=format(Decimal(value.numerator), "f"), value=value)


def chained(operator: str, operands: Iterable[Node]) -> Node:
    """One or more operands with an operator between them, as in (a + b) + c."""
    return reduce(lambda a, b: Node(operator, (a, b)), operands)


def bound_name(node: Node) -> str | None:
    """The variable that `node` binds in its first argument, if it binds one."""
    if node.head != "call":
        return None
    if node.text in ("Sum", "Product", "Integral", "ForAll"):
        return node.args[1].args[0].text
    return node.args[1].text if node.text in LIMITS or node.text == "Subs" else None


def moved_name(node: Node) -> str | None:
    """The variable that `node` binds, or in which it is a derivative."""
    return node.args[1].text if node.is_call("Derivative") else bound_name(node)


def order_of(derivative: Node) -> int:
    return int(derivative.args[2].value) if len(derivative.args) > 2 else 1


def free_names(node: Node) -> frozenset[str]:
    if node._free is None:
        if node.head == "name":
            node._free = frozenset({node.text}).difference(CONSTANTS)
        elif (bound := bound_name(node)) is None:
            node._free = frozenset().union(*map(free_names, node.args))
        else:
            inside = free_names(node.args[0]) - {bound}
            node._free = inside.union(*map(free_names, outer_args(node)))
    return node._free


def applied_names(node: Node) -> set[str]:
    """The user's functions that occur in `node`."""
    return {part.text for part in node.applications()}


def names_in(node: Node) -> set[str]:
    """The free names and the user's functions."""
    return applied_names(node) | free_names(node)


def derivative_named(node: Node) -> tuple[str, int] | None:
    """A user's function and the number of its derivatives, if `node` is a value of just that."""
    order = 0
    while node.is_call("Derivative", "Subs"):
        order += node.text == "Derivative" and order_of(node)
        node = node.args[0]
    return (node.text, order) if node.head == "apply" else None


def outer_args(binder: Node) -> tuple[Node, ...]:
    """The arguments of a binder that lie outside the scope of its variable."""
    return binder.args[1].args[1:] if binder.args[1].head == "list" else binder.args[2:3]


def rebound(binder: Node, body: Node, variable: str, outer: Iterable[Node]) -> Node:
    """The binder with other parts."""
    if binder.args[1].head == "list":
        return binder.with_args(body, binder.args[1].with_args(name(variable), *outer))
    return binder.with_args(body, name(variable), *outer, *binder.args[3:])


def names_outside_means(node: Node) -> set[str]:
    if node.is_call(*MEANS):
        return set()
    return {node.text} if node.head == "name" else set().union(*map(names_outside_means, node.args))


def is_whole(node: Node, integers: Collection[str]) -> bool:
    """Whether an expression is, by its form, a whole number if the `integers` are."""
    if node.head in ("+", "-", "*", "neg"):
        return all(is_whole(arg, integers) for arg in node.args)
    if node.head == "number":
        return node.value.denominator == 1
    return node.head == "name" and node.text in integers


def is_whole_limit(node: Node) -> bool:
    """Whether `node` is the limit of a sequence."""
    return node.is_call(*LIMITS) and (
        word("integer") in node.args or bounds_a_sum(node.args[1].text, node.args[0])
    )


def divergent_side(relation: Node) -> Node | None:
    """The side with a sum, integral or expectation, if the relation says that it is infinite."""
    for side, other in (relation.args, relation.args[::-1]) if relation.head == "=" else ():
        if (other.args[0] if other.head == "neg" else other) == name("oo") and _may_diverge(side):
            return side
    return None


def _may_diverge(node: Node) -> bool:
    if node.is_call("Sum", "Integral", "Expectation", *LIMITS):
        return node.text not in LIMITS
    return any(map(_may_diverge, node.args))


def side_of(limit: Node) -> int:
    """1 for a limit from the right, and -1 for one from the left."""
    return -1 if word("-") in limit.args else 1


def order_relation(order: Node) -> Node:
    """The relation of an asymptotic statement, without its `as x -> 0`."""
    if order.text == "As":
        return order.args[0]
    value, bound = order.args[0].args
    return Node("=", (value, call("O" if order.text == "BigO" else "o", bound)))


def bounds_a_sum(variable: str, node: Node) -> bool:
    """Whether a bound of a sum or product needs this free variable to be a whole number."""
    bound = bound_name(node)
    if node.is_call("Sum", "Product") and any(
        _needs_whole(variable, end) for end in outer_args(node)
    ):
        return True
    parts = outer_args(node) if bound == variable else node.args
    if bound not in (None, variable):
        parts = (*outer_args(node), node.args[0])
    return any(bounds_a_sum(variable, part) for part in parts)


def _needs_whole(variable: str, end: Node) -> bool:
    if end.head == "name" or end.is_call("floor", "ceiling") or bound_name(end):
        return end.head == "name" and end.text == variable
    return any(_needs_whole(variable, arg) for arg in end.args)


def substitute(node: Node, values: Mapping[str, Node]) -> Node:
    """Replace free names. A bound variable is renamed if it would meet a free one of its name."""
    if free_names(node).isdisjoint(values):
        return node
    if node.head == "name":
        return values[node.text]
    if node.is_call("Derivative"):
        return _substitute_in_derivative(node, values)
    if (bound := bound_name(node)) is None:
        return node.with_args(*(substitute(arg, values) for arg in node.args))
    inside = free_names(node.args[0])
    inner = {key: value for key, value in values.items() if key != bound and key in inside}
    outer = [substitute(arg, values) for arg in outer_args(node)]
    incoming: set[str] = set().union(*map(free_names, (*inner.values(), *outer)))
    variable = fresh_name(bound, incoming | inside) if bound in incoming else bound
    body = substitute(node.args[0], inner | {bound: name(variable)} if variable != bound else inner)
    return rebound(node, body, variable, outer)


def binding_none_of(node: Node, names: Collection[str]) -> Node:
    """The same expression, with another variable for each binder that has one of the names."""
    if not any(bound_name(part) in names for part in node.walk()):
        return node
    node = node.with_args(*(binding_none_of(arg, names) for arg in node.args))
    if (bound := bound_name(node)) is None or bound not in names:
        return node
    variable = fresh_name(bound, {*names, *(part.text for part in node.walk())})
    body = substitute(node.args[0], {bound: name(variable)})
    return rebound(node, body, variable, outer_args(node))


def _substitute_in_derivative(node: Node, values: Mapping[str, Node]) -> Node:
    """The variable of a derivative is both bound and free: differentiate first, then insert."""
    variable, inside = node.args[1].text, free_names(node)
    others = {key: value for key, value in values.items() if key != variable and key in inside}
    incoming: set[str] = set().union(*map(free_names, others.values()))
    place = values.get(variable, name(variable))
    if place.head == "name" and place.text not in (*incoming, *inside, *CONSTANTS):
        dummy = place.text
    else:
        dummy = fresh_name(variable, incoming | inside) if variable in incoming else variable
    body = substitute(node.args[0], {**others, variable: name(dummy)})
    order = (substitute(arg, values) for arg in node.args[2:])
    derivative = node.with_args(body, name(dummy), *order)
    return derivative if place == name(dummy) else call("Subs", derivative, name(dummy), place)


def fresh_name(stem: str, taken: Collection[str]) -> str:
    suffix = 1
    while f"{stem}_{suffix}" in taken:
        suffix += 1
    return f"{stem}_{suffix}"


PRECEDENCE = {"|": 0, "~": 4, "or": 1, "and": 2, "not": 3, **dict.fromkeys(RELATIONS, 4)} | {
    "+": 5, "-": 5, "*": 6, "/": 6, "neg": 7, "^": 8,
}  # fmt: skip


def precedence(node: Node) -> int:
    return 0 if node.is_call(*ORDERS) else PRECEDENCE.get(node.head, 9)


def _listed(nodes: Iterable[Node]) -> str:
    return ", ".join(map(_write, nodes))


def _write(node: Node, least: int = 0) -> str:
    level = precedence(node)
    match node.head, node.args:
        case "number" | "name", _:
            text = node.text
        case "list", (item,):
            text = f"[{_write(item)}]"
        case "call", (_, variable, point, *_) if node.text in ORDERS:
            side = "-" if side_of(node) < 0 else ""
            text = f"{order_relation(node)} as {variable} -> {_write(point, 6)}{side}"
        case "call", (rows,) if node.text == "Matrix" and all(x.args for x in rows.args):
            lines = ", ".join(f"[{_listed(row)}]" for row in rows_of(node))
            text = f"Matrix([{lines}])" if node.named else f"[{lines}]"
        case "call", (whole, *place) if node.text == "Entry":
            text = f"{_write(whole, 9)}[{_listed(place)}]"
        case "call", (sequence, index) if node.text == "Draw":
            text = f"{sequence}({index})"
        case "call", (value, *given) if node.text == "Given":
            text = f"E[{value} | {_listed(given)}]"
        case "|", (value, given) if given.head == "list":
            text = f"{value} | {_listed(given.args)}"
        case "call", (event,) if node.text == "Probability":
            text = f"P[{event}]"
        case "call", (value,) if node.text == "Expectation" and value.head == "|":
            text = f"E[{value}]"
        case "call", args if node.text in TABLE and TABLE[node.text].upper is not None:
            upper, lower, x = TABLE[node.text].lists([_write(arg) for arg in args])
            text = f"hyper([{', '.join(upper)}], [{', '.join(lower)}], {x})"
        case "word", _:
            text = f"'{node.text}'"
        case "call" | "apply" | "list" | "law", args:
            text = f"{node.text}({_listed(args)})"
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
