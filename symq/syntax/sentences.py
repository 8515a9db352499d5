"""Sentences with formulas in them, which stay trees so that a page can typeset them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Self

from symq.syntax.statements import write_statement
from symq.syntax.tree import Node, call, name, number, substitute


class Sentence(str):
    """Plain text that also has its `parts`: words and formulas."""

    parts: tuple[str | Node, ...]

    def __new__(cls, *items: object) -> Self:
        parts = tuple(part for item in items for part in parts_of(item))
        text = "".join(each if isinstance(each, str) else plain_statement(each) for each in parts)
        made = super().__new__(cls, text)
        made.parts = parts
        return made

    def __reduce__(self) -> tuple[type[Self], tuple[str | Node, ...]]:
        return type(self), self.parts

    def shortened(self, longest: int) -> Sentence:
        """With dots in place of each formula of more than `longest` characters."""
        return Sentence(
            *("…" if isinstance(x, Node) and len(str(x)) > longest else x for x in self.parts)
        )


def parts_of(item: object) -> tuple[str | Node, ...]:
    if isinstance(item, Sentence):
        return item.parts
    return (item if isinstance(item, Node) else str(item),) * (item != "")


def sentence(words: str, *subjects: object) -> Sentence:
    """`words` with a subject in place of each `{}`."""
    first, *rest = words.split("{}") if subjects else [words]
    return Sentence(first, *(item for pair in zip(subjects, rest, strict=True) for item in pair))


def with_values(words: Sentence, values: Mapping[str, Node]) -> Sentence:
    return Sentence(*(x if isinstance(x, str) else substitute(x, values) for x in words.parts))


def listed(items: Iterable[object], separator: str = ", ") -> Sentence:
    return Sentence(*[each for item in items for each in (separator, item)][1:])


def with_indicators(node: Node) -> Node:
    """Write Piecewise((1, c), (0, True)) as Indicator(c)."""
    node = node.with_args(*map(with_indicators, node.args))
    if node.is_call("Piecewise") and len(node.args) == 2:
        (value, condition), otherwise = (piece.args for piece in node.args)
        if value == number(1) and otherwise == (number(0), name("True")):
            return call("Indicator", condition)
    return node


def plain_statement(statement: Node) -> str:
    """Text with n!, E[X] and Indicator(c), which the parser reads back."""
    return write_statement(_abridged(with_indicators(statement)))


def _abridged(node: Node) -> Node:
    """The short forms become names, since no bracket is ever needed around them."""
    args = tuple(map(_abridged, node.args))
    if node.is_call("factorial") and len(args) == 1:
        bare = args[0].head in ("name", "number", "call", "apply") and not args[0].text.endswith(
            "!"
        )
        return name(f"{args[0]}!" if bare else f"({args[0]})!")
    return name(f"E[{args[0]}]") if node.is_call("Expectation") else node.with_args(*args)
