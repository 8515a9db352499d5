"""Sums and products, with their ranges in full, in part or left out."""

from collections.abc import Sequence
from dataclasses import dataclass

from symq.manuscripts.notation.arithmetic import Arithmetic
from symq.manuscripts.notation.cursor import Unreadable, spelled, split
from symq.manuscripts.notation.operators import as_variable, binding
from symq.manuscripts.notation.ranges import as_comparisons
from symq.manuscripts.notation.unknowns import (
    INDEX_LETTERS,
    INFINITY,
    ONE,
    ZERO,
    binary,
    collected,
    occurs,
    product,
)
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import RELATIONS, Node, applied, call, chained, free_names, name

NO_RANGE = "a sum or product whose range is not clear"


@dataclass
class _Range:
    low: Node | None = None
    high: Node | None = None
    is_endless: bool = False  # as k >= 1 is, unless a bound follows
    is_set: bool = False


def series(reader: Arithmetic, operator: str) -> Node:
    below, above = reader.scripts()
    below, top = below or [], reader.read(split(above, "=")[-1]) if above else None
    if not below or spelled(below).isdecimal():
        term = split(reader.rest(), "+", "-")[0]
        letters = {x.text for x in term} & INDEX_LETTERS - free_names(top or ONE)
        if len(letters) != 1:
            raise Unreadable(NO_RANGE)
        ranges, filters = (
            {name(*letters): _Range(reader.read(below) if below else None)},
            list[Node](),
        )
    else:
        ranges, filters = _ranges(reader, below)
    for span in ranges.values():
        span.high = span.high or top or (INFINITY if span.is_endless else None)
    body = reader.scope_of(*ranges) if operator == "Sum" else reader.term()
    outside: list[Node] = []
    while operator == "Product" and body.head == "*":
        if any(occurs(x, body.args[1]) for x in ranges) or not reader.usual("constant factor"):
            break
        body, outside = body.args[0], [body.args[1], *outside]
    if not all(occurs(x, body) or (y.low and y.high) for x, y in ranges.items()):
        raise Unreadable(NO_RANGE)
    if filters:
        pieces = (body, chained("and", filters)), (ZERO if operator == "Sum" else ONE, name("True"))
        body = call("Piecewise", *(Node("list", piece) for piece in pieces))
    for variable, span in reversed(ranges.items()):
        body, index = binding(reader, variable, body)
        body = call(operator, body, Node("list", (index, *_ends(reader, index, span))))
    return product([body, *outside])


def _ends(reader: Arithmetic, index: Node, span: _Range) -> tuple[Node, Node]:
    """A missing bound is first an unknown, which assumes least, and then 0, 1 or infinity."""
    if span.low and span.high:
        return span.low, span.high
    reader.choices.doubt = "a sum or product whose bounds are not given"
    if span.is_set or (not span.high and reader.choices.usual("an endless sum")):
        return span.low or ONE, span.high or name(f"{index.text}_max")
    return span.low or (
        ZERO if reader.choices.usual("a sum from 1") else ONE
    ), span.high or INFINITY


def _ranges(reader: Arithmetic, below: Sequence[Token]) -> tuple[dict[Node, _Range], list[Node]]:
    """The range of each index, and the further conditions on them."""
    ranges: dict[Node, _Range] = {}
    filters: list[Node] = []
    shared = _Range()  # by the i and j of i, j = 1

    def bound(tokens: Sequence[Token], sign: str, step: str) -> Node:
        value = reader.read(tokens)
        return collected(binary(step, value, ONE)) if sign in "<>" and value != INFINITY else value

    for part in split(as_comparisons(below), ",", ":", ";", r"\atop"):
        signs = [token.text for token in part if token.text in (*RELATIONS, r"\in")]
        sides = split(part, *signs)
        if len(sides) != len(signs) + 1:
            raise Unreadable(NO_RANGE)
        variable = as_variable(reader, sides[len(signs) == 2])
        if variable is None and not ranges:
            raise Unreadable(NO_RANGE)
        span = ranges.setdefault(variable, shared) if variable else _Range(ONE, ONE)
        if signs in ([">="], [">"], ["="]) and not span.low and (signs != ["="] or span is shared):
            span.low = bound(sides[1], signs[0], "+")
            span.is_endless = signs != ["="]
        elif signs in (["<="], ["<"]) and not span.high:
            span.high = bound(sides[1], signs[0], "-")
        elif len(signs) == 2 and {*signs} <= {"<", "<="} and not (span.low or span.high):
            span.low, span.high = bound(sides[0], signs[0], "+"), bound(sides[2], signs[1], "-")
        elif signs == [r"\in"] and not (span.low or span.high):
            letters = [name(x.text) for x in sides[1] if x.kind == "name" and x.text.islower()]
            label = "".join("#" if name(x.text) in letters else x.text.strip("#") for x in sides[1])
            span.high, span.is_set = (
                applied(f"|{label}|", *letters) if letters else name(f"|{label}|"),
                True,
            )
        elif signs or not variable:
            filters.append(reader.condition(part))
        shared = _Range() if signs else shared
    return ranges, filters
