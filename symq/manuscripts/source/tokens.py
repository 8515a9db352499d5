"""LaTeX as tokens that know their line."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

# The scanner makes the first two kinds, and `notation.cleaning` the rest.
Kind = Literal["symbol", "comment", "prose", "name", "matrix", "operator", "gap"]

_PLAIN = re.compile(r"[^\\%]+")
_PIECE = re.compile(r"\n[ \t]*\n\s*|\s+|.", re.DOTALL)
_VERBATIM = re.compile(r"(?i)verbatim\*?|lstlisting|minted|comment|alltt|filecontents\*?|py\w+")
# To TeX only ASCII letters go on with a command, as in \alphaβ.
_COMMAND = re.compile(r"\\(?:(begin|end)\s*(\{[\w* .-]{1,200}\})|([A-Za-z]+|.?))", re.DOTALL)
PARAGRAPH = r"\par"


class Token(NamedTuple):
    """A character, a command such as `\\frac`, or a whole `\\begin{align}`."""

    text: str
    line: int = 0
    kind: Kind = "symbol"
    depth: int = 0  # how many macros were expanded to reach it

    def environment(self, edge: str) -> str | None:
        """The name after `\\begin` or `\\end`, without its star."""
        start = f"\\{edge}{{"
        return self.text[len(start) : -1].rstrip("*") if self.text.startswith(start) else None


def tokenize(text: str, line: int = 1) -> list[Token]:
    """The tokens of `text`, without what is set verbatim."""
    tokens: list[Token] = []
    position = 0
    while position < len(text):
        if plain := _PLAIN.match(text, position):
            for piece in _PIECE.findall(plain.group()):
                if piece.isspace():
                    ends = piece.count("\n")
                    tokens.append(Token(PARAGRAPH if ends > 1 else " ", line))
                    line += ends
                else:
                    tokens.append(Token(piece, line))
            position = plain.end()
            continue
        if text[position] == "%":
            end = _after(text, "\n", position) - 1
            tokens.append(Token(text[position + 1 : end + 1].strip(), line, "comment"))
            end += text[end] != "\n"
        elif found := _COMMAND.match(text, position):
            command = "\\" + "".join(" " if x.isspace() else x for x in found.groups(""))
            token, end = Token(command, line), found.end()
            if _VERBATIM.fullmatch(name := token.environment("begin") or ""):
                end = _after(text, f"\\end{{{name}", end)
                end = _after(text, "}", end)
            elif command in (r"\verb", r"\lstinline", r"\url", r"\href") and end < len(text):
                end += text[end] == "*"
                closer = text[end : end + 1].replace("{", "}")
                end = min(_after(text, closer, end + 1), _after(text, "\n", end))
            else:
                tokens.append(token)
        line += text.count("\n", position, end)
        position = end
    return tokens


def _after(text: str, part: str, start: int) -> int:
    found = text.find(part, start)
    return len(text) if found < 0 else found + len(part)


def written(tokens: Iterable[Token]) -> str:
    """The tokens as LaTeX again."""
    parts: list[str] = []
    for token in tokens:
        if token.kind == "comment":
            continue
        text = " " if token.text == PARAGRAPH else token.text
        if parts and text[:1].isalpha() and parts[-1][:1] == "\\" and parts[-1][-1].isalpha():
            parts.append(" ")
        parts.append(text)
    return " ".join("".join(parts).split())


class Stream:
    """Tokens to be read in order. What a macro stands for is pushed back in front."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self._pending = list(tokens[::-1])

    def __iter__(self) -> Iterator[Token]:
        while self._pending:
            yield self._pending.pop()

    def push(self, tokens: Sequence[Token]) -> None:
        self._pending += tokens[::-1]

    def next_is(self, text: str) -> bool:
        return bool(self._pending) and self._pending[-1].text == text

    def peek(self) -> str:
        """The text of the next token that is no space or comment."""
        while self._pending and (self.next_is(" ") or self._pending[-1].kind == "comment"):
            self._pending.pop()
        return self._pending[-1].text if self._pending else ""

    def take(self, text: str) -> bool:
        return self.peek() == text and bool(self._pending.pop())

    def letters(self) -> list[Token]:
        """Those that come next, with no space before them; no more than a word has."""
        found: list[Token] = []
        while self._pending and self._pending[-1].text.isalpha() and len(found) < 30:
            if self._pending[-1].kind != "symbol":
                break
            found.append(self._pending.pop())
        return found

    def argument(self) -> list[Token]:
        """The content of a group, or else one token."""
        if self.take("{"):
            return self.until("}")
        return [self._pending.pop()] if self.peek() not in ("", "}") else []

    def option(self) -> list[Token] | None:
        return self.until("]") if self.take("[") else None

    def until(self, end: str) -> list[Token]:
        """What stands before `end` outside any braces. `end` is dropped."""
        tokens, depth = [], 0
        for token in self:
            if token.kind == "symbol":
                if token.text == end and depth <= 0:
                    break
                depth += (token.text == "{") - (token.text == "}")
            tokens.append(token)
        return tokens
