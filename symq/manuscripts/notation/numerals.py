"""Numbers as they are printed: 0.918, 0{,}918, 12,000 and 12\\,000."""

import re
from fractions import Fraction

from symq.manuscripts.notation.cursor import Choices, Cursor, Unreadable
from symq.syntax.tree import Node

MAX_DIGITS = 200
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


def starts_numeral(cursor: Cursor) -> bool:
    return _is_digit(cursor, 0) or (cursor.at(".") and _is_digit(cursor, 1))


def _is_digit(cursor: Cursor, ahead: int) -> bool:
    token = cursor.peek(ahead)
    return token.kind == "symbol" and token.text.isascii() and token.text.isdecimal()


def read_numeral(cursor: Cursor, choices: Choices) -> Node:
    text = ""
    while _is_digit(cursor, 0) or (_is_digit(cursor, 1) and _goes_on(cursor, choices)):
        token = cursor.next()
        text += "" if token.kind == "gap" else token.text
    if _GROUPED.fullmatch(text) and (text.count(",") > 1 or choices.usual("thousands")):
        text = text.replace(",", "")
    text = text.replace(",", ".")
    if text.count(".") > 1 or len(text) > MAX_DIGITS:
        raise Unreadable(f"the number {text[:20]}")
    return Node("number", text=f"0{text}" if text[0] == "." else text, value=Fraction(text))


def _goes_on(cursor: Cursor, choices: Choices) -> bool:
    if cursor.peek().kind != "gap":
        return cursor.at(".", ",")
    # TeX sets 1 6 as 16.
    is_power = cursor.peek(2).text == "^" or cursor.peek(3).text == "^"
    return not is_power and choices.usual("spaced digits")


def is_decimal(node: Node) -> bool:
    return node.head == "number" and "." in node.text


def last_place(decimal: Node) -> Fraction:
    return Fraction(1, 10 ** len(decimal.text.partition(".")[2]))
