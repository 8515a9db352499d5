"""Sums, products, integrals, limits and derivatives."""

from collections.abc import Sequence

from symq.manuscripts.notation.arithmetic import Arithmetic
from symq.manuscripts.notation.cursor import Unreadable, nesting, spelled, split
from symq.manuscripts.notation.definitions import isolated
from symq.manuscripts.notation.unknowns import INFINITY, ONE, binary, collected, product
from symq.manuscripts.source.tokens import Token
from symq.syntax.tree import Node, call, free_names, name, number, substitute, word

_ARROWS = {r"\to": "", r"\downarrow": "+", r"\searrow": "+", r"\uparrow": "-", r"\nearrow": "-"}
_DIFFERENTIALS = ("d", r"\partial")


def series(reader: Arithmetic, operator: str) -> Node:
    below, above = reader.scripts()
    index, low, high = _range(reader, below or [], above)
    body = reader.scope_of(index) if operator == "Sum" else reader.term()
    outside: list[Node] = []
    while operator == "Product" and body.head == "*" and index not in free_names(body.args[1]):
        if not reader.usual("constant factor"):
            break
        body, outside = body.args[0], [body.args[1], *outside]
    return product([call(operator, body, Node("list", (name(index), low, high))), *outside])


def _range(
    reader: Arithmetic, below: Sequence[Token], above: Sequence[Token] | None
) -> tuple[str, Node, Node]:
    signs = [token.text for token in below if token.text in ("=", "<", "<=", ">", ">=")]
    parts = split(below, *signs)
    if not signs or len(parts) != len(signs) + 1 or len(split(below, ",", r"\\")) > 1:
        raise Unreadable("a sum or product whose range is not given by two bounds")

    def bound(part: int, sign: str, step: str) -> Node:
        value = reader.read(parts[part])
        return collected(binary(step, value, ONE)) if sign in "<>" and value != INFINITY else value

    index = parts[len(signs) - 1]
    if len(index) == 1 and index[0].kind == "name":
        if signs in ([">="], [">"]) or (signs == ["="] and above):
            high = reader.read(above) if above else INFINITY
            return index[0].text, bound(1, signs[0], "+"), high
        if len(signs) == 2 and {*signs} <= {"<", "<="}:
            return index[0].text, bound(0, signs[0], "+"), bound(2, signs[1], "-")
    raise Unreadable("a sum or product whose range is not given by two bounds")


def integral(reader: Arithmetic) -> Node:
    below, above = reader.scripts()
    if not (below and above):
        raise Unreadable("an integral without two bounds")
    rest = reader.rest()
    if (place := _differential(rest)) is None:
        raise Unreadable("an integral without a plain differential")
    variable = rest[place + 1].text
    depth = sum(map(nesting, rest[:place]))
    if place == 0:  # the differential comes first
        reader.position += 2
        body = reader.term() if reader.at_factor() else ONE
    elif depth == 0:
        body = reader.read(rest[: place - (rest[place - 1].text == "*")])
        reader.position += place + 2
        if reader.at_factor() or reader.at("/"):
            start = reader.position
            reader.tokens.insert(start, Token("1"))
            if variable in free_names(more := reader.term()):
                body = binary("*", body, more)
            else:
                del reader.tokens[start]
                reader.position = start
    else:  # it stands in a numerator
        start = reader.position + place
        reader.tokens[start : start + 2] = [Token("1")] * (rest[place - 1].text == "{")
        body = reader.term()
    low, high = (reader.read(split(end, "=")[-1]) for end in (below, above))
    return call("Integral", body, Node("list", (name(variable), low, high)))


def _differential(tokens: Sequence[Token]) -> int | None:
    """The place of the `d` that closes an integral, past those of the integrals inside it."""
    inner = depth = 0
    for place, token in enumerate(tokens[:-1]):
        inner += token.text == r"\int"
        depth += nesting(token)
        after = spelled(tokens[place + 2 : place + 3])
        if token.text == "d" and tokens[place + 1].kind == "name":
            in_numerator = depth == 1 and spelled(tokens[place + 2 : place + 4]) == "}{"
            if depth and not (in_numerator and spelled(tokens[place + 4 : place + 5]) != "d"):
                inner -= inner > 0
            elif inner:
                inner -= 1
            else:
                is_measure = after in ("_", "^") or tokens[place + 1].text[0].isupper()
                return None if is_measure or (after == "(" and place) else place
    return None


def limit(reader: Arithmetic) -> Node:
    """Under the sign may stand further conditions, such as np = λ, which fix other variables."""
    parts = split(reader.scripts()[0] or [], ",", r"\\", r"\atop")
    approaches = [part for part in parts if len(part) > 2 and part[1].text in _ARROWS]
    ties = [reader.condition(part) for part in parts if part not in approaches]
    if not approaches or len(approaches) > len(ties) + 1:
        raise Unreadable("a limit whose variable is not clear")
    variable, arrow, *target = approaches[0]
    side = _ARROWS[arrow.text]
    for ending in ("^{+}", "^{-}", "^+", "^-", "+", "-"):
        if spelled(target).endswith(ending) and len(target) > len(ending):
            side, target = ending.strip("^{}"), target[: -len(ending)]
    body, point = reader.scope_of(variable.text), reader.read(target)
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
    upper, lower = reader.inner(top[1:]), reader.inner(bottom[2:])
    order = upper.read(upper.argument()) if upper.take("^") else ONE
    if lower.take("^"):
        lower.argument()
    if lower.rest() or order.head != "number" or order.value > 10:
        raise Unreadable("a mixed derivative, or one of unknown order")
    variable = bottom[1].text
    if upper.rest():
        body = reader.read(upper.rest())
    else:
        body = reader.term() if reader.usual("derivative") else reader.factor()
    if body.is_call("Subs") and body.args[1].text == variable:  # the bar applies to the derivative
        return body.with_args(derived(body.args[0], variable, int(order.value)), *body.args[1:])
    return derived(body, variable, int(order.value))


def derived(body: Node, variable: str, order: int) -> Node:
    return call("Derivative", body, name(variable), *[number(order)] * (order > 1))
