"""A place in the tokens of a side, and the choices that a reading makes where it is ambiguous."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from symq.manuscripts.source.tokens import Token

OPENERS = {"(", "[", "{", r"\{", r"\lfloor", r"\lceil", r"\langle"}
CLOSERS = {")", "]", "}", r"\}", r"\rfloor", r"\rceil", r"\rangle"}
_END = Token("")


class Unreadable(Exception):
    """The notation is not understood. The message says which."""


@dataclass(frozen=True)
class Usage:
    """What the rest of the manuscript shows about its letters."""

    functions: frozenset[str] = frozenset()  # seen before a bracket with one name or number
    plain: frozenset[str] = frozenset()  # seen in this chain with no bracket after them
    variables: frozenset[str] = frozenset()  # which of e and pi are no constants here
    defined: frozenset[str] = frozenset()  # words, such as erfc, that the author defines
    arities: frozenset[tuple[str, int]] = frozenset()  # letters, with their numbers of indices
    random: frozenset[str] = frozenset()  # small letters that are random variables
    acronyms: frozenset[str] = frozenset()  # capitals that make one name


@dataclass
class Choices:
    """The ambiguities that a reading has met, and those at which it takes the less usual way."""

    unusual: frozenset[str] = frozenset()
    met: list[str] = field(default_factory=list)
    is_guess: bool = False  # a pattern was read from dots
    has_words: bool = False  # such as "argmin" or a script L, which need be no numbers
    has_matrices: bool = False
    doubt: str = ""  # what the text leaves unsaid, so that no reading may be the one it means

    def usual(self, ambiguity: str) -> bool:
        if ambiguity not in self.met:
            self.met.append(ambiguity)
        return ambiguity not in self.unusual


class Cursor:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens, self.position = list(tokens), 0

    def peek(self, ahead: int = 0) -> Token:
        index = self.position + ahead
        return self.tokens[index] if index < len(self.tokens) else _END

    def at(self, *texts: str) -> bool:
        return self.peek().text in texts and self.peek().kind != "prose"

    def next(self) -> Token:
        if (token := self.peek()) is _END:
            raise Unreadable("an expression that ends too soon")
        self.position += 1
        return token

    def take(self, text: str) -> bool:
        found = self.at(text)
        self.position += found
        return found

    def bracketed(self) -> list[Token]:
        """The content of the bracket that opens here."""
        start, depth = self.position, 0
        while True:
            if self.peek() is _END:
                raise Unreadable("a bracket that is not closed")
            depth += nesting(self.next())
            if depth <= 0:
                return self.tokens[start + 1 : self.position - 1]

    def argument(self) -> list[Token]:
        """What TeX takes as an argument: a group, or one token."""
        while self.peek().kind == "gap":
            self.next()
        if self.at("{"):
            return self.bracketed()
        if self.at(r"\frac"):
            start = self.position
            self.next(), self.argument(), self.argument()
            return self.tokens[start : self.position]
        return [self.next()]

    def scripts(self) -> tuple[list[Token] | None, list[Token] | None]:
        """The subscript and the superscript, in either order."""
        found: dict[str, list[Token]] = {}
        while self.at("_", "^") and self.peek().text not in found:
            sign = self.next().text
            found[sign] = self.argument()
        return found.get("_"), found.get("^")

    def rest(self) -> list[Token]:
        return self.tokens[self.position :]


def nesting(token: Token) -> int:
    if token.kind != "symbol":
        return 0
    if token.text in OPENERS or token.environment("begin"):
        return 1
    return -1 if token.text in CLOSERS or token.environment("end") else 0


def split(tokens: Sequence[Token], *separators: str) -> list[list[Token]]:
    """The parts between the separators that stand outside all brackets."""
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        depth += nesting(token)
        if depth == 0 and token.text in separators:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def spelled(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens)
