"""Mathematics outside all the delimiters that symq knows, as between an undefined \\be and \\ee."""

import re
from collections.abc import Iterator, Sequence

from symq.manuscripts.source.tokens import PARAGRAPH, Token

_MATHEMATICS = re.compile(r"[_^]|\\(d?frac|sum|int|sqrt|cdot|lambda|mu|rho|alpha|pi|be[qan]*)")
_RELATIONS = ("=", r"\le", r"\leq", r"\ge", r"\geq")
_PICTURES = re.compile(r"\w*picture|axis|circuitikz|tikzcd|algorithm\w*|thebibliography")


def stray_lines(prose: Sequence[Token]) -> Iterator[int]:
    """The first line of each paragraph's relations, if it also has what only a formula may have."""
    texts = [token.text for token in prose]
    start = texts.index(r"\begin{document}") if r"\begin{document}" in texts else 0
    line = depth = pictures = 0
    is_mathematics = False
    for token in (*prose[start:], Token(PARAGRAPH)):
        pictures += bool(_PICTURES.fullmatch(token.environment("begin") or ""))
        pictures -= bool(_PICTURES.fullmatch(token.environment("end") or ""))
        if token.text == PARAGRAPH:
            if line and is_mathematics:
                yield line
            line, depth, is_mathematics = 0, 0, False
        elif pictures <= 0 and token.kind != "comment":
            # Options and arguments have their own = and _, as in [width=3cm]{a_b}.
            depth += (token.text in ("[", "{")) - (token.text in ("]", "}"))
            line = line or token.line * (depth <= 0 and token.text in _RELATIONS)
            is_mathematics |= depth <= 0 and bool(_MATHEMATICS.fullmatch(token.text))
