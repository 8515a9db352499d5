"""Guess functions that may meet a claim's assumptions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from symq.proof.claims.claim import CONTINUOUS, Claim, Function
from symq.proof.claims.tasks import Example
from symq.proof.trusted.instances.instances import replaced
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition
from symq.syntax.tidying import tidied
from symq.syntax.tree import Node, applied_names, free_names, fresh_name, name, number, substitute

_SMOOTH = "c + x^2"  # stands in where a shape is too rough for a function
_KINKED = ("smooth", "differentiable")
# Real functions of x, with the regularities that they are too rough for. The first function
# of a claim has c = 1, the second c = 2, and so on.
_STOCK = {
    _SMOOTH: (),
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


def compositions(claim: Claim) -> Iterator[tuple[Node, Node, Node, int]]:
    """For each f(g(x)) in an identity: the identity, that call, a fixed argument of g, and a sign.

    The sign is a guess at the slope of the inner term, and the likelier one comes first.
    """
    for premise in (each for each in claim.assumptions if each.is_call("ForAll")):
        for use in premise.applications():
            if inner := applied_names(use) - {use.text}:
                uses = (x for each in claim.assumptions for x in each.walk() if x.applies(*inner))
                place = next((x.args[0] for x in uses if not free_names(x)), number(0))
                # It is likely to rise if it has the variable outside g, as x + g(x) has.
                zeros = {x: number(0) for x in use.walk() if x.applies(*inner)}
                is_rising = premise.args[1].args[0] in replaced(use.args[0], zeros).walk()
                for sign in (1, -1) if is_rising else (-1, 1):
                    yield premise, use, place, sign


def sharpened(claim: Claim) -> Claim:
    """With equality in the bounds on derivatives and integrals. A wrong constant shows there."""

    def sharp(node: Node) -> Node:
        if node.is_call("ForAll"):
            return node.with_args(sharp(node.args[0]), node.args[1])
        if node.is_call("Implies"):
            return node.with_args(node.args[0], sharp(node.args[1]))
        if node.head not in ("<=", ">=") or not node.has_call("Derivative", "Integral"):
            return node
        return Node("=", tuple(x.args[0] if x.is_call("Abs") else x for x in node.args))

    premises = (sharp(x) if x.is_call("ForAll") else x for x in claim.assumptions)
    return replace(claim, assumptions=tuple(premises))


def stock_examples(claim: Claim) -> Iterator[Example]:
    """All the functions with one shape from the stock, for each shape; then all as constants."""
    uses = {part.text: part for part in claim.parts() if part.head == "apply"}
    functions = [function for function in claim.functions if function.name in uses]
    if not functions:
        yield Example()
        return
    for shape, too_rough in _STOCK.items():
        shapes = [_SMOOTH if each.regularity in too_rough else shape for each in functions]
        if shape in shapes:
            numbered = enumerate(zip(functions, shapes, strict=True), 1)
            yield Example(tuple(_stock(uses[f.name], f, x, number(c)) for c, (f, x) in numbered))
    # The search for a point chooses the values of these constants.
    constants = (name(fresh_name(f"c{i}", claim.written_names())) for i in range(len(functions)))
    pairs = zip(functions, constants, strict=True)
    yield Example(tuple(_stock(uses[f.name], f, "c", c) for f, c in pairs))


def weighted_sum(parameters: Sequence[str]) -> Node:
    """x + 2 y + 3 z: one argument for a shape, in which no two parameters can be swapped."""
    return parse(" + ".join(f"{i + 1}*{each}" if i else each for i, each in enumerate(parameters)))


def _stock(use: Node, function: Function, shape: str, c: Node) -> Definition:
    count = len(use.args)
    parameters = tuple("xyz"[:count]) if count <= 3 else tuple(f"x{i + 1}" for i in range(count))
    if function.regularity == "integer":
        shape = f"floor({shape})"
    elif function.complex_valued:
        shape = f"({shape})*exp(I*(x + 1))"
    body = tidied(substitute(parse(shape), {"x": weighted_sum(parameters), "c": c}))
    return Definition(function.name, parameters, body)
