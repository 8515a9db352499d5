"""Guess functions that may meet a claim's assumptions."""

from collections.abc import Iterator, Sequence
from functools import reduce

from symq.proof.claims import CONTINUOUS, Claim, Function, within
from symq.proof.tasks import Example
from symq.syntax.parser import parse
from symq.syntax.scoping import Definition
from symq.syntax.statements import unquantified
from symq.syntax.tree import Node, call, fresh_name, name, number, substitute

# Real functions of x, with the regularities that they are too rough for. c tells them apart.
_STOCK = {
    "c + x^2": (),
    "exp(-c*x)": (),
    "x - c": (),
    "Abs(x - c + 1)": ("smooth", "differentiable"),
    "Indicator(x > c - 1)": CONTINUOUS,
    "0": (),
    "2^(-x - 1)": (),  # a law on 0, 1, 2, ...
    "exp(c*x^2)": (),
    "cos(2*pi*x) + c - 1": (),  # what holds at whole numbers need not hold between them
}


def solved_example(claim: Claim, statements: Sequence[Node]) -> Example:
    """The functions as far as statements such as `p(k) = ... for k in 0..n` give them, else 0."""
    values = {
        each.args[0]: each.args[1]
        for each in statements
        if each.head == "=" and each.args[0].head == "apply"
    }
    index = name(fresh_name("k", {part.text for each in statements for part in each.walk()}))
    pieces: dict[str, list[Node]] = {}

    def explicit(node: Node) -> Node:
        known = node in values and not claim.speaks_of_unknown_objects(values[node])
        return values[node] if known else node.with_args(*map(explicit, node.args))

    for statement in statements:
        body, ranges, conditions = unquantified(statement)
        if body.head == "=" and len(ranges) == 1 and not conditions:
            (left, right), (variable, *ends) = body.args, ranges[0].args
            if (
                left.head == "apply"
                and left.args == (variable,)
                and not claim.speaks_of_unknown_objects(value := explicit(right))
            ):
                inside = reduce(
                    lambda a, b: Node("and", (a, b)), within(index, ends) or [name("True")]
                )
                pieces.setdefault(left.text, []).append(
                    Node("list", (substitute(value, {variable.text: index}), inside))
                )
    otherwise = Node("list", (number(0), name("True")))
    return Example(
        tuple(
            Definition(f, (index.text,), call("Piecewise", *found, otherwise))
            for f, found in pieces.items()
        ),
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
    parameters = tuple(f"x{i + 1}" for i in range(len(use.args)))
    x = parse(" + ".join(f"{i + 1}*{each}" if i else each for i, each in enumerate(parameters)))
    if function.regularity == "integer":
        shape = f"floor({shape})"
    elif function.complex_valued:
        shape = f"({shape})*exp(I*(x + 1))"
    return Definition(function.name, parameters, substitute(parse(shape), {"x": x, "c": c}))
