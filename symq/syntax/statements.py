"""Statements and declarations: `p(k) >= 0 for k in 0..n`, `m, n integer`, `f smooth`."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from symq.errors import InputError, quoted
from symq.syntax.laws import FAMILIES, checked_law, kinds_of
from symq.syntax.parser import Parser
from symq.syntax.tree import CONSTANTS, ORDERS, Node, call, name, number, word
from symq.syntax.vocabulary import checked_condition, checked_expression

MAX_STATEMENT_LENGTH = 50_000
KINDS = (
    "integer",
    "real",
    "function",
    "continuous",
    "differentiable",
    "smooth",
    "complex",
    "random",
    "independent",
    "iid",
    "matrix",
)
_SIGN_WORDS = {"positive": ">", "nonnegative": ">=", "negative": "<", "nonzero": "!="}


@dataclass(frozen=True)
class Declaration:
    name: str
    kinds: frozenset[str]
    shape: tuple[Node, ...] = ()  # the rows and columns of a matrix
    together: tuple[str, ...] = ()  # the names that are declared independent along with it


def parse_statement(source: str) -> Node:
    """A condition, then optionally `as x -> 0`, `for k in low..high, x real` and `if condition`."""
    if len(source) > MAX_STATEMENT_LENGTH:
        raise InputError(
            f"a statement may have up to {MAX_STATEMENT_LENGTH:,} characters; split it"
        )
    parser = Parser(source)
    statement = _quantified(parser, parser.expression())
    parser.finish()
    return statement


def parse_assumptions(source: str) -> list[Node | Declaration]:
    """Statements and declarations, separated by commas or semicolons."""
    found: list[Node | Declaration] = []
    for part in filter(str.strip, source.split(";")):
        parser = Parser(part)
        names: list[Node] = []
        while True:
            node = parser.expression()
            if parser.token.text == "matrix" and node.text in CONSTANTS:
                raise InputError(f"{node} is a constant; give the matrix another name")
            if parser.token.text == "invertible":
                found += [*map(_invertible, names), _quantified(parser, node)]
                names = []
            elif node.head == "name" and node.text not in CONSTANTS:
                names.append(node)
                is_declared = parser.token.kind == "name"
                if is_declared:
                    found += _declarations(parser, names)
                if parser.token.text == "~":
                    found += _laws(_quantified(parser, node), names)
                    names = []
                elif is_declared:
                    names = []
            elif node.head == "number":
                raise InputError(f"{quoted(part)} is no assumption; write decimals with a point")
            else:
                found.append(_quantified(parser, node))
            if not parser.accept(","):
                break
        parser.finish()
        if names:
            raise InputError(f"{quoted(part)} is no assumption; write a relation or 'n integer'")
    return found


def _declarations(parser: Parser, names: list[Node]) -> list[Node | Declaration]:
    words, shape = [], tuple[Node, ...]()
    while parser.token.kind == "name":
        if parser.token.text not in (*KINDS, "invertible", *_SIGN_WORDS):
            raise parser.error(f"expected a relation or one of {', '.join(KINDS)}")
        words.append(parser.advance().text)
        if words[-1] == "matrix":
            shape = _shape(parser)
    if "iid" in words:
        words.append("random")
    together = tuple(node.text for node in names) if "independent" in words else ()
    found: list[Node | Declaration] = []
    for node in names:
        found.append(Declaration(node.text, frozenset(words) & frozenset(KINDS), shape, together))
        found += [
            Node(_SIGN_WORDS[word], (node, number(0))) for word in words if word in _SIGN_WORDS
        ]
        if "invertible" in words:
            found.append(_invertible(node))
    return found


def _laws(statement: Node, names: list[Node]) -> list[Node | Declaration]:
    """`X, Y ~ law(...)` declares each name. In `f ~ g as x -> 0` there is only one."""
    if statement.head != "~" or statement.args[1].text.lower() not in FAMILIES:
        if names[1:]:
            raise InputError(f"{names[0]} is no assumption; write a relation or 'n integer'")
        return [statement]
    law = statement.args[1]
    kinds = kinds_of(Node("law", law.args, law.text.lower()))
    return [y for x in names for y in (Declaration(x.text, kinds), statement.with_args(x, law))]


def _invertible(matrix: Node) -> Node:
    return Node("!=", (call("det", matrix), number(0)))


def _shape(parser: Parser) -> tuple[Node, ...]:
    if (
        parser.token.text != "("
        or len((size := parser.expression(9)).args) != 2
        or size.head != "list"
    ):
        raise parser.error("give the rows and columns, as in 'A matrix(m, n)'")
    return tuple(map(checked_expression, size.args))


def _asymptotic(parser: Parser, body: Node) -> Node:
    """`body as x -> point`, if that comes next."""
    if not parser.accept("as"):
        return body
    variable = parser.advance()
    if variable.kind != "name" or variable.text in CONSTANTS or not parser.accept("->"):
        raise parser.error("write 'as x -> 0' or 'as n -> oo'")
    point, side = parser.expression(), parser.side()
    if side:
        parser.accept("^")
        parser.advance()
    way = (word("-"),) if side == "-" else ()
    return call("As", body, name(variable.text), point, *way)


def _quantified(parser: Parser, body: Node) -> Node:
    if parser.accept("invertible"):
        body = _invertible(body)
    elif parser.accept("~"):
        body = Node("~", (body, parser.expression()))
    body, ranges = _asymptotic(parser, body), []
    if parser.accept("for"):
        ranges.append(_range(parser))
        while parser.accept(",") | parser.accept("for"):
            ranges.append(_range(parser))
    if parser.accept("if"):
        condition = parser.expression()
        condition = _invertible(condition) if parser.accept("invertible") else condition
        body = call("Implies", condition, _asymptotic(parser, body))
    else:
        body = _asymptotic(parser, body)
    return quantified(body, reversed(ranges))


def _range(parser: Parser) -> Node:
    usage = "write 'for k in low..high' for integers, or 'for x real'"
    if parser.token.kind != "name" or parser.token.text in CONSTANTS:
        raise parser.error(usage)
    variable = Node("name", text=parser.advance().text)
    if parser.accept("real"):
        return Node("list", (variable,))
    if not parser.accept("in"):
        raise parser.error(usage)
    low = parser.expression()
    if not parser.accept(".."):
        raise parser.error(usage)
    return Node("list", (variable, low, parser.expression()))


def checked_statement(node: Node, functions: Collection[str] = ()) -> Node:
    if node.is_call("ForAll") and len(node.args) == 2 and _is_range(node.args[1]):
        ends = (checked_expression(end, functions) for end in node.args[1].args)
        return call("ForAll", _checked_body(node.args[0], functions), node.args[1].with_args(*ends))
    if node.is_call("Implies") and len(node.args) == 2:
        return call(
            "Implies",
            checked_condition(node.args[0], functions),
            _checked_body(node.args[1], functions),
        )
    if node.is_call(*ORDERS) and not node.named:
        body, variable, point, *way = node.args
        if body.head not in ("=", "~", "list"):
            raise InputError("before 'as' comes one equation with O(...) or o(...), or f ~ g")
        body = body.with_args(*(checked_expression(side, functions) for side in body.args))
        return node.with_args(body, variable, checked_expression(point, functions), *way)
    if node.head == "~":
        return checked_law(node, functions)
    if node.head == "and" and any(part.is_call(*ORDERS) for part in node.args):
        return node.with_args(*(checked_statement(part, functions) for part in node.args))
    return checked_condition(node, functions)


def _checked_body(node: Node, functions: Collection[str]) -> Node:
    if (body := checked_statement(node, functions)).head == "~":
        raise InputError("a law takes no 'for' or 'if'; for a sequence write 'X iid, X ~ ...'")
    return body


def _is_range(node: Node) -> bool:
    return node.head == "list" and len(node.args) in (1, 3) and node.args[0].head == "name"


def unquantified(statement: Node) -> tuple[Node, list[Node], list[Node]]:
    """The body of a statement, its ranges and its conditions."""
    ranges, conditions = [], []
    while statement.is_call("ForAll", "Implies"):
        if statement.text == "ForAll":
            ranges.append(statement.args[1])
            statement = statement.args[0]
        else:
            conditions.append(statement.args[0])
            statement = statement.args[1]
    return statement, ranges, conditions


def quantified(body: Node, ranges: Iterable[Node], conditions: Iterable[Node] = ()) -> Node:
    """`body` under the conditions, for all values in the ranges. The first of each is innermost."""
    for condition in conditions:
        body = call("Implies", condition, body)
    for span in ranges:
        body = call("ForAll", body, span)
    return body


def requantified(statement: Node, body: Node) -> Node:
    """`body` under the quantifiers and conditions of `statement`."""
    if statement.is_call("ForAll"):
        return statement.with_args(requantified(statement.args[0], body), statement.args[1])
    if statement.is_call("Implies"):
        return statement.with_args(statement.args[0], requantified(statement.args[1], body))
    return body


def write_statement(statement: Node) -> str:
    body, ranges, conditions = unquantified(statement)
    spans = [
        f"{each.args[0]} in {each.args[1]}..{each.args[2]}"
        if each.args[1:]
        else f"{each.args[0]} real"
        for each in ranges
    ]
    text = f"{body} for {', '.join(spans)}" if spans else str(body)
    return f"{text} if {' and '.join(map(str, conditions))}" if conditions else text
