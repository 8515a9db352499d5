"""Guess functions that may meet a claim's assumptions."""

from collections.abc import Iterator

from symq.proof.claims.claim import CONTINUOUS, Claim, Function
from symq.proof.claims.tasks import Example
from symq.proof.trusted.instances.instances import replaced
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition
from symq.syntax.tidying import tidied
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
