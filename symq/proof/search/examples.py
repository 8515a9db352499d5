"""Guess functions that may meet a claim's assumptions."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from symq.proof.claims import CONTINUOUS, Claim, Function
from symq.proof.special_cases.instances import Rejected, replaced
from symq.proof.special_cases.tables import constant
from symq.proof.tasks import Example
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition
from symq.syntax.tree import Node, applied_names, free_names, fresh_name, name, number, substitute

_KINKED = ("smooth", "differentiable")
# Real functions of x, with the regularities that they are too rough for. c tells them apart.
_STOCK = {
    "c + x^2": (),
    "exp(-c*x)": (),
    "x - c": (),
    "Abs(x - c + 1)": _KINKED,
    "Indicator(x > c - 1)": CONTINUOUS,
    "0": (),
    "2^(-x - 1)": (),  # a law on 0, 1, 2, ...
    "exp(c*x^2)": (),
    "cos(2*pi*x) + c - 1": (),  # what holds at whole numbers need not hold between them
    "Indicator(x = 0)": CONTINUOUS,
    "Indicator(x = 1)": CONTINUOUS,
    # Laws and densities with no mean or no variance, and series that barely converge or diverge.
    "1/((Abs(x) + 1)*(Abs(x) + 2))": _KINKED,
    "4/((Abs(x) + 1)*(Abs(x) + 2)*(Abs(x) + 3))": _KINKED,
    "1/(1 + Abs(x))^2": _KINKED,
    "2/(1 + Abs(x))^3": _KINKED,
    "1/sqrt(1 + x^2)": (),
    "cos(pi*x)/(1 + x^2)^(1/4)": (),
    "sin(x^2)/sqrt(1 + x^2)": (),
    # Remainders that are small, but not of the next order.
    "sqrt(Abs(x))": _KINKED,
    "x + (1 + x^2)^(1/4)": (),
    "x + sin(x)": (),
}


def tidied(node: Node) -> Node:
    """Without the arithmetic on plain numbers, since a user may read it in a counterexample."""
    if not node.args:
        return node
    args = tuple(map(tidied, node.args))
    node, a, b = node.with_args(*args), args[0], args[-1]
    if node.is_call("exp") and a == number(0):
        return number(1)
    if node.head not in ("+", "-", "*", "/", "^", "neg"):
        return node
    if (value := _rational(node)) is not None:
        return _signed(value)
    x, y = _rational(a), _rational(b)
    if node.head in ("+", "-"):
        if (size := _negated(b)) is not None:
            return tidied(Node("+" if node.head == "-" else "-", (a, size)))
        if y is not None and a.head in ("+", "-") and (last := _rational(a.args[1])) is not None:
            total = (last if a.head == "+" else -last) + (y if node.head == "+" else -y)
            return tidied(Node("+", (a.args[0], _signed(total))))
        return a if y == 0 else node if x != 0 else b if node.head == "+" else Node("neg", (b,))
    if node.head == "neg":
        return a.with_args(*a.args[::-1]) if a.head == "-" else _negated(a) or node
    if node.head != "^" and (size := _negated(b)) is not None:
        return tidied(node.with_args(Node("neg", (a,)), size))
    if node.head == "*" and y is not None and x is None:
        return tidied(node.with_args(b, a))
    if node.head == "*" and x is not None and b.head == "*" and _rational(b.args[0]) is not None:
        return tidied(node.with_args(node.with_args(a, b.args[0]), b.args[1]))
    if y == 1 or (node.head == "^" and x == 1):
        return a
    if node.head == "*" and x in (1, -1):
        return b if x == 1 else Node("neg", (b,))
    return number(0) if node.head != "^" and 0 in (x, y if node.head == "*" else x) else node


def _rational(node: Node) -> Fraction | None:
    with suppress(Rejected):
        return None if free_names(node) else constant(node)
    return None


def _signed(value: Fraction) -> Node:
    """-1/2, which reads better than -(1/2)."""
    above = number(value.numerator)
    return above if value.denominator == 1 else Node("/", (above, number(value.denominator)))


def _negated(node: Node) -> Node | None:
    """The node without its leading minus sign, if it has one."""
    if node.head in ("*", "/") and (first := _negated(node.args[0])) is not None:
        return node.with_args(first, node.args[1])
    return node.args[0] if node.head == "neg" else None


def compositions(claim: Claim) -> Iterator[tuple[Node, Node, Node, int]]:
    """An identity, a function of a function in it, a place in the premises, and a sign."""
    for premise in (each for each in claim.assumptions if each.is_call("ForAll")):
        for use in premise.walk():
            if use.head == "apply" and (inner := applied_names(use) - {use.text}):
                uses = (x for each in claim.assumptions for x in each.walk() if x.applies(*inner))
                place = next((x.args[0] for x in uses if not free_names(x)), number(0))
                # The slope is likely to be positive if the variable itself is in the sum.
                is_rising = (
                    premise.args[1].args[0]
                    in replaced(
                        use.args[0], {x: number(0) for x in use.walk() if x.applies(*inner)}
                    ).walk()
                )
                yield from (
                    (premise, use, place, sign) for sign in (1, -1)[:: 1 if is_rising else -1]
                )


def stock_examples(claim: Claim) -> Iterator[Example]:
    uses = {
        x.text: x
        for node in (claim.statement, *claim.assumptions)
        for x in node.walk()
        if x.head == "apply"
    }
    functions = [function for function in claim.functions if function.name in uses]
    for shape, too_rough in list(_STOCK.items())[: None if functions else 1]:
        if not too_rough or any(function.regularity not in too_rough for function in functions):
            shapes = (
                next(iter(_STOCK)) if each.regularity in too_rough else shape for each in functions
            )
            numbered = enumerate(zip(functions, shapes, strict=True), 1)
            yield Example(
                tuple(_stock(uses[each[0].name], *each, number(c)) for c, each in numbered)
            )
    if functions:  # constants, for the search for a point to choose
        taken = {
            part.text for node in (claim.statement, *claim.assumptions) for part in node.walk()
        }
        constants = [name(fresh_name(f"c{i}", taken)) for i in range(len(functions))]
        pairs = zip(functions, constants, strict=True)
        yield Example(tuple(_stock(uses[f.name], f, "c", c) for f, c in pairs))


def _stock(use: Node, function: Function, shape: str, c: Node) -> Definition:
    count = len(use.args)
    parameters = tuple("xyz"[:count]) if count <= 3 else tuple(f"x{i + 1}" for i in range(count))
    x = parse(" + ".join(f"{i + 1}*{each}" if i else each for i, each in enumerate(parameters)))
    if function.regularity == "integer":
        shape = f"floor({shape})"
    elif function.complex_valued:
        shape = f"({shape})*exp(I*(x + 1))"
    body = tidied(substitute(parse(shape), {"x": x, "c": c}))
    return Definition(function.name, parameters, body)
