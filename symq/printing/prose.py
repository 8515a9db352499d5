"""Find the mathematics in a sentence, and write formulas as a reader expects them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from symq.errors import InputError
from symq.syntax.statements import checked_statement, parse_statement, write_statement
from symq.syntax.tree import RELATIONS, Node, bound_name, call, name, number, precedence, substitute
from symq.syntax.vocabulary import ARITY, FUNCTIONS, checked_expression

_SIGNS = ("+", "-", *RELATIONS)
_DUMMY = re.compile(r"([a-z])_\d+")
_LONE_SYMBOL = re.compile(r"[b-zA-Z]|lam|mu|rho|tau|delta|xi|theta")  # "a" is also an article
_SPARE_LETTERS = "ijlrsuvw"


def marked_parts(text: str) -> Iterator[str | Node]:
    """An author's sentence, in which mathematics stands between backticks."""
    for index, part in enumerate(text.split("`") if text.count("`") % 2 == 0 else [text]):
        yield (_formula(part) if index % 2 else None) or part


def evidence_parts(text: str) -> Iterator[str | Node]:
    """The prover's sentence, in which formulas stand unmarked, as `str` writes them."""
    for clause in re.split(r"(?<=; )", text):
        yield from _clause_parts(clause)


def _clause_parts(clause: str) -> Iterator[str | Node]:
    words = list(_words(clause))
    start = 0
    while start < len(words):
        end = start + 1
        while end + 1 < len(words) and words[end] in _SIGNS:
            end += 2
        phrase = " ".join(words[start:end])
        bare = phrase.rstrip(",;:.")
        node = None if bare.isalnum() and not _LONE_SYMBOL.fullmatch(bare) else _formula(bare)
        if node and str(node) == bare:
            yield _without_dummies(node)
            phrase = phrase[len(bare) :]
        yield phrase + " " * (end < len(words))
        start = end


def _words(text: str) -> Iterator[str]:
    """Split at the spaces that are outside all brackets."""
    start = depth = 0
    for found in re.finditer(r"[ ()\[\]]", text):
        depth += (found[0] in "([") - (found[0] in ")]")
        if found[0] == " " and depth <= 0:
            yield text[start : found.start()]
            start, depth = found.end(), 0
    yield text[start:]


def _formula(text: str) -> Node | None:
    try:
        node = parse_statement(text)
        calls = [part for part in node.walk() if part.head == "call"]
        own = {
            each.text
            for each in calls
            if each.text not in (*FUNCTIONS, "ForAll", "Implies")
            or ARITY.get(each.text, len(each.args)) != len(each.args)
        }
        is_statement = precedence(node) <= 4 or node.is_call("ForAll", "Implies")
        return (checked_statement if is_statement else checked_expression)(node, own)
    except InputError:
        return None


def _without_dummies(node: Node) -> Node:
    """Give a plain letter to each bound variable that the prover has numbered, such as k_1."""
    node = node.with_args(*map(_without_dummies, node.args))
    if not (dummy := _DUMMY.fullmatch(bound_name(node) or "")):
        return node
    taken = {part.text for part in node.walk()}
    letter = name(next((x for x in dummy[1] + _SPARE_LETTERS if x not in taken), dummy[0]))
    body, span, *rest = node.args
    span = span.with_args(letter, *span.args[1:]) if span.head == "list" else letter
    return node.with_args(substitute(body, {dummy[0]: letter}), span, *rest)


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


def plain_evidence(text: str) -> str:
    parts = evidence_parts(text)
    return "".join(part if isinstance(part, str) else plain_statement(part) for part in parts)


def _abridged(node: Node) -> Node:
    """The short forms become names, since no bracket is ever needed around them."""
    args = tuple(map(_abridged, node.args))
    if node.is_call("factorial") and len(args) == 1:
        bare = args[0].head in ("name", "number", "call") and not args[0].text.endswith("!")
        return name(f"{args[0]}!" if bare else f"({args[0]})!")
    return name(f"E[{args[0]}]") if node.is_call("Expectation") else replace(node, args=args)
