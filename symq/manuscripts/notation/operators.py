"""Integrals, limits and derivatives."""

import re
from collections.abc import Sequence
from functools import reduce

from symq.manuscripts.notation.arithmetic import Arithmetic
from symq.manuscripts.notation.cursor import Cursor, Unreadable, nesting, spelled, split
from symq.manuscripts.notation.definitions import isolated
from symq.manuscripts.notation.ranges import shape
from symq.manuscripts.notation.unknowns import INFINITY, ONE, binary, occurs, replaced, shown
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import Node, call, free_names, name, number, substitute, word

ARROWS = {r"\to": "", r"\downarrow": "+", r"\searrow": "+", r"\uparrow": "-", r"\nearrow": "-"}
_DIFFERENTIALS = ("d", r"\partial")


STIELTJES = "an integral with respect to a function that may have jumps"


def as_variable(reader: Arithmetic, tokens: Sequence[Token]) -> Node | None:
    """x or x_1, if the tokens are just that."""
    if not re.fullmatch(r"n(_([n0]|\{[n0]\}))?", shape(tokens)):
        return None
    return reader.read(tokens) if tokens[1:] else name(tokens[0].text)


def binding(reader: Arithmetic, variable: Node, body: Node) -> tuple[Node, Node]:
    """The body, and the name to bind in it. Elsewhere x_1 is a term of a sequence."""
    if not variable.args:
        return body, variable
    bound = shown(variable)
    body = replaced(body, {variable: bound})
    terms = (part for part in body.walk() if part.applies(variable.text))
    if variable.text.partition("_")[0] in free_names(body) or any(map(free_names, terms)):
        raise Unreadable(f"{bound} beside a vector or a general term that may hold it")
    reader.choices.is_guess = True
    return body, bound


def integral(reader: Arithmetic) -> Node:
    below, above = reader.scripts()
    if not (below and above):
        raise Unreadable("an integral without two bounds")
    if reader.at("{") and _differential(content := Cursor(reader.rest()).bracketed()):
        reader.tokens[reader.position : reader.position + len(content) + 2] = content
    if measure := re.search(r"(?<=[n0}])\(nn\)", shape(rest := reader.rest())):
        start = reader.position + measure.start()
        opener, sign, letter, closer = reader.tokens[start : start + 4]
        if sign.text == "d":  # F(dx) is F'(x) dx
            reader.tokens[start : start + 4] = [Token("'"), opener, letter, closer, sign, letter]
            reader.choices.doubt, rest = STIELTJES, reader.rest()
    # An end such as 0- matters only for a jump there.
    low, high = (reader.read(_one_sided(split(end, "=")[-1])[0]) for end in (below, above))
    if (place := _differential(rest)) is None:
        raise Unreadable("an integral without a plain differential")
    after = reader.inner(rest[place + 1 :])
    after.next(), after.scripts()
    is_measure = rest[place + 1].text[0].isupper() or rest[place + 1].kind != "name"
    if is_measure or (place and after.at("(")):
        return _stieltjes(reader, place, low, high)
    size = 1 + after.position
    if (variable := as_variable(reader, rest[place + 1 : place + size])) is None:
        raise Unreadable("an integral without a plain differential")
    depth = sum(map(nesting, rest[:place]))
    if place == 0:  # the differential comes first
        reader.position += size
        body = reader.term() if reader.at_factor() else ONE
    elif depth == 0:
        body = reader.read(rest[: place - (rest[place - 1].text == "*")])
        reader.position += place + size
        if reader.at_factor() or reader.at("/"):
            start = reader.position
            reader.tokens.insert(start, Token("1"))
            if occurs(variable, more := reader.term()):
                body = binary("*", body, more)
            else:
                del reader.tokens[start]
                reader.position = start
    else:  # it stands in a numerator
        start = reader.position + place
        reader.tokens[start : start + size] = [Token("1")] * (rest[place - 1].text == "{")
        body = reader.term()
    body, variable = binding(reader, variable, body)
    return call("Integral", body, Node("list", (variable, low, high)))


def _stieltjes(reader: Arithmetic, place: int, low: Node, high: Node) -> Node:
    """g(x) dF(x) as g(x) F'(x) dx, which it is if F has a density."""
    integrand = reader.rest()[:place]
    body = reader.read(integrand[: place - (integrand[-1].text == "*")]) if integrand else ONE
    reader.position += place + 1
    law = reader.factor()
    variables = free_names(law) - free_names(low) - free_names(high) or free_names(law)
    if len(variables) > 1:
        variables &= {*"xtuyvwsz", "tau"}
    is_followed = reader.at_factor() and not reader.at(r"\quad")
    if len(variables) != 1 or law.head == "name" or law.text.endswith("}") or is_followed:
        raise Unreadable("a Stieltjes integral whose variable or end is not clear")
    reader.choices.doubt = STIELTJES
    density = derived(law, min(variables), 1)
    term = binary("*", body, density) if integrand else density
    return call("Integral", term, Node("list", (name(min(variables)), low, high)))


def _differential(tokens: Sequence[Token]) -> int | None:
    """The place of the `d` that closes an integral, past those of the integrals inside it."""
    inner = depth = 0
    for place, token in enumerate(tokens[:-1]):
        inner += token.text == r"\int"
        depth += nesting(token)
        following = tokens[place + 1]
        is_last = following.text in "([" and all(x.text != "d" for x in tokens[place + 1 :])
        if token.text == "d" and (following.kind == "name" or following.text == "P" or is_last):
            in_numerator = depth == 1 and spelled(tokens[place + 2 : place + 4]) == "}{"
            if depth and not (in_numerator and spelled(tokens[place + 4 : place + 5]) != "d"):
                inner -= inner > 0
            elif inner:
                inner -= 1
            else:
                return place
    return None


def _one_sided(point: Sequence[Token]) -> tuple[Sequence[Token], str]:
    """1^- as 1 and its sign."""
    found = re.search(r"(?<=.)(\^\{[-+]\}|\^?[-+])$", shape(point))
    return (point[: found.start()], found[0].strip("^{}")) if found else (point, "")


def approach(reader: Arithmetic, tokens: Sequence[Token]) -> tuple[Node, Node, str]:
    """The variable and the point of x → 1, and the side if one is named."""
    variable, arrow, *target = tokens
    point, side = _one_sided(target)
    return name(variable.text), reader.read(point), side or ARROWS[arrow.text]


def limit(reader: Arithmetic) -> Node:
    """Under the sign may stand further conditions, such as np = λ, which fix other variables."""
    parts = split(reader.scripts()[0] or [], ",", r"\\", r"\atop")
    approaches = [part for part in parts if len(part) > 2 and part[1].text in ARROWS]
    ties = [reader.condition(part) for part in parts if part not in approaches]
    if not approaches or len(approaches) > len(ties) + 1:
        raise Unreadable("a limit whose variable is not clear")
    variable, point, side = approach(reader, approaches[0])
    body = reader.scope_of(variable)
    for tie in ties:
        others = {each[0].text for each in approaches[1:]} or free_names(tie) & free_names(body)
        values = {x: value for x in others - {variable.text} if (value := isolated(tie, name(x)))}
        if len(values) != 1:
            raise Unreadable("a limit under a further condition")
        body = substitute(body, values)
    is_finite = INFINITY not in point.walk()
    # With no side named, the limit at 1 of a generating function is taken from below.
    from_left = side == "-" or (not side and point == ONE and reader.usual("side"))
    return call("Limit", body, name(variable.text), point, *[word("-")] * (from_left and is_finite))


def derivative(reader: Arithmetic, top: list[Token], bottom: list[Token]) -> Node | None:
    """The derivative that a fraction stands for, if it is one."""
    has_two_ds = top and bottom[1:] and top[0].text == bottom[0].text in _DIFFERENTIALS
    if not has_two_ds or bottom[1].kind != "name":
        return None
    upper, steps = reader.inner(top[1:]), list[tuple[Node, int]]()
    total = spelled(upper.argument()) if upper.take("^") else "1"
    for part in split(bottom[1:], bottom[0].text):
        letter, *power = split(part, "^")
        order = spelled(power[0]).strip("{}") if power else "1"
        if not (variable := as_variable(reader, letter)) or not re.fullmatch("[1-9]", order):
            raise Unreadable("a derivative whose variable or order is not clear")
        steps.append((variable, int(order)))
    if total != str(sum(order for _, order in steps)):
        raise Unreadable("a derivative whose variable or order is not clear")
    return differentiated(reader, reader.read(upper.rest()) if upper.rest() else None, steps)


def differentiated(reader: Arithmetic, body: Node | None, steps: list[tuple[Node, int]]) -> Node:
    """The derivative of `body`, or of what comes next, in each variable to its order."""

    def once(body: Node, step: tuple[Node, int]) -> Node:
        variable, order = step
        if body.is_call("Subs") and body.args[1] in dict(steps):  # the bar applies to the result
            return body.with_args(once(body.args[0], step), *body.args[1:])
        body, bound = binding(reader, variable, body)
        value = derived(body, bound.text, order)
        return value if bound == variable else call("Subs", value, bound, variable)

    body = body or (reader.term() if reader.usual("derivative") else reader.factor())
    return reduce(once, steps, body)


def derived(body: Node, variable: str, order: int) -> Node:
    return call("Derivative", body, name(variable), *[number(order)] * (order > 1))
