"""Find the mathematics that an author has marked in a sentence."""

from collections.abc import Collection, Iterator

from symq.errors import InputError
from symq.syntax.statements import checked_statement, parse_statement
from symq.syntax.tree import ORDERS, Node, precedence
from symq.syntax.vocabulary import ARITY, CLAIM_ARITY, FUNCTIONS, checked_expression


def marked_parts(text: str, functions: Collection[str] = ()) -> Iterator[str | Node]:
    """An author's sentence, in which mathematics stands between backticks."""
    for index, part in enumerate(text.split("`") if text.count("`") % 2 == 0 else [text]):
        yield (_formula(part, functions) if index % 2 else None) or part


def _formula(text: str, functions: Collection[str]) -> Node | None:
    try:
        node = parse_statement(text)
        calls = [part for part in node.walk() if part.head == "call"]
        own = {
            each.text
            for each in calls
            if each.text not in (*FUNCTIONS, *CLAIM_ARITY, *ORDERS, "ForAll", "Implies")
            or ARITY.get(each.text, len(each.args)) != len(each.args)
        }
        is_statement = precedence(node) <= 4 or node.is_call("ForAll", "Implies")
        return (checked_statement if is_statement else checked_expression)(
            node, own.union(functions)
        )
    except InputError:
        return None
