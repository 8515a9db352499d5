"""Lines that go on from the line before, as `= c` does after `a = b`."""

from collections.abc import Collection

from symq.errors import InputError
from symq.syntax.statements import checked_statement, parse_statement, requantified, unquantified
from symq.syntax.tree import RELATIONS, Node
from symq.syntax.vocabulary import checked_expression


def read_link(text: str, functions: Collection[str]) -> Node:
    """A relation that lacks its left side."""
    link = parse_statement("0 " + text)
    if link.head == "~":
        return link.with_args(*(checked_expression(side, functions) for side in link.args))
    if link.head not in RELATIONS and not link.is_call("As"):
        raise InputError("a line that goes on from another has one relation, and no 'for' or 'if'")
    return checked_statement(link, functions)


def continued(previous: Node, link: Node) -> Node:
    """The link with the right side of the line before as its left, and that line's quantifiers."""
    (before, old_limit), (relation, limit) = _parts(previous), _parts(link)
    if before.head not in (*RELATIONS, "~"):
        raise InputError("there is no relation before it to go on from; write its left side")
    relation = relation.with_args(before.args[1], relation.args[1])
    if relation.head == "~" or any(part.is_call("O", "o") for part in relation.walk()):
        limit = limit or old_limit
    body = limit.with_args(relation, *limit.args[1:]) if limit else relation
    return checked_statement(requantified(previous, body))


def composed(chain: Node, line: Node) -> Node:
    """From `a = b` and the line `b <= c`, `a <= c`; or just the line, if nothing follows."""
    (first, old_limit), (second, limit) = _parts(chain), _parts(line)
    head = _composed(first.head, second.head)
    # An equation at one value of a variable says nothing close to the point that it tends to.
    is_elsewhere = (old_limit and old_limit.args[1:]) != (limit and limit.args[1:])
    if head is None or is_elsewhere or (first.head, second.head) == ("~", "="):
        return line
    relation = Node(head, (first.args[0], second.args[1]))
    return requantified(line, limit.with_args(relation, *limit.args[1:]) if limit else relation)


def _parts(statement: Node) -> tuple[Node, Node | None]:
    """The relation of a statement, and its `as x -> 0` if it has one."""
    body = unquantified(statement)[0]
    return (body.args[0], body) if body.is_call("As") else (body, None)


def _composed(first: str, second: str) -> str | None:
    if "=" in (first, second):
        return second if first == "=" else first
    return min(first, second, key=len) if first[0] == second[0] != "!" else None
