"""Pieces of LaTeX that know their rough size, how tightly they bind, and where they may break."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum

MAX_WIDTH = 31  # in em, of a piece that cannot be broken
MAX_HEIGHT = 12  # in lines
NARROW = 13  # in em: a piece that is not worth breaking

# TeX chooses among these places by their penalties, which grow inside brackets.
AT_CLAUSE, AT_RELATION, AT_TERM, AT_NEED = (f"\\penalty{cost}\n" for cost in (0, 20, 70, 3000))
AT_FACTOR = "\\breaktimes\n"  # shows a times sign if taken; the document defines it
_PENALTY = re.compile(r"\\penalty(\d+)\n")
_BRACKET_PENALTY, _MAX_PENALTY = 70, 9000
_GLYPH = re.compile(r"\\penalty\d+|\\[A-Za-z]+|\\.|[^\s{}_^]")
_WIDTHS = (
    (re.compile(r"\\(penalty\d+|breaktimes|math\w+|text|operatorname|left|right|[Bb]ig+[lr])"), 0),
    (re.compile(r"\\[,;! ]|[,.!()\[\]|']"), 0.4),
    (re.compile(r"[-+=<>]|\\(le|ge|ne|to|in|dots|quad|ln|min|max|arc\w+)"), 1.4),
    (re.compile(r"[MW]"), 1.1),
    (re.compile(r"\\?[A-Z]\w*|[mw]"), 0.85),
)


class Binding(IntEnum):
    """How tightly a piece holds together, which decides where it needs brackets."""

    OR = 1
    AND = 2
    RELATION = 3
    SUM = 4  # a + b, and anything with a leading minus
    SLASH = 5  # a/b
    PRODUCT = 6
    POWER = 7  # a^b, n!, a built-up fraction: one factor, but no base for an exponent
    ATOM = 8


@dataclass(frozen=True)
class Box:
    """A piece of LaTeX, with its width in em and its height in lines."""

    latex: str
    width: float
    height: float = 1
    binding: Binding = Binding.ATOM
    open_ended: bool = False  # a factor after it would seem to be part of it, as after a sum sign

    @property
    def tall(self) -> bool:
        return self.height >= 2

    @property
    def fits(self) -> bool:
        return self.width <= MAX_WIDTH and self.height <= MAX_HEIGHT

    @property
    def unbroken(self) -> str:
        """The LaTeX for one line, on which tall brackets can take the size of their contents."""
        latex = _PENALTY.sub("", self.latex).replace(AT_FACTOR, "")
        return re.sub(r"\\[Bb]iggr", r"\\right", re.sub(r"\\[Bb]iggl", r"\\left", latex))

    def at_least(self, binding: Binding) -> "Box":
        return self if self.binding >= binding else bracketed(self)

    def closed(self) -> "Box":
        return bracketed(self) if self.open_ended else self


def width_of(latex: str) -> float:
    """An estimate in em, on the generous side."""
    return sum(
        next((width for pattern, width in _WIDTHS if pattern.fullmatch(glyph)), 0.58)
        for glyph in _GLYPH.findall(latex)
    )


def row(*parts: Box | str, binding: Binding = Binding.ATOM) -> Box:
    """Pieces side by side."""
    boxes = [Box(part, width_of(part)) if isinstance(part, str) else part for part in parts]
    return Box(
        "".join(box.latex for box in boxes),
        sum(box.width for box in boxes),
        max((box.height for box in boxes), default=1),
        binding,
        bool(boxes) and boxes[-1].open_ended,
    )


def joined(separator: str, boxes: Iterable[Box]) -> Box:
    """Pieces with a separator between them."""
    return row(*[part for box in boxes for part in (separator, box)][1:])


def bracketed(inside: Box, left: str = "(", right: str = ")") -> Box:
    r"""Wide brackets have a fixed size, since TeX breaks nothing between \left and \right."""
    if inside.width <= NARROW:
        latex = inside.unbroken
        sizes = (r"\mathopen{}\left", r"\right") if inside.tall else ("", "")
    else:
        deeper = _PENALTY.sub(_raised, inside.latex)
        latex = AT_NEED + deeper + AT_NEED
        size = r"\big" if "(" in latex else ""
        if inside.tall:
            size = r"\Bigg" if inside.height > 3 else r"\bigg"
        sizes = (size + "l", size + "r") if size else ("", "")
    width = inside.width + (1.7 if inside.tall else 0.9)
    return Box(f"{sizes[0]}{left}{latex}{sizes[1]}{right}", width, inside.height)


def _raised(penalty: re.Match[str]) -> str:
    return f"\\penalty{min(int(penalty[1]) + _BRACKET_PENALTY, _MAX_PENALTY)}\n"


def scripted(base: Box, *, below: Box | None = None, above: Box | None = None) -> Box:
    """A base with an index, an exponent or both."""
    scripts = {sign: box for sign, box in (("_", below), ("^", above)) if box}
    return replace(
        base,
        latex=base.latex + "".join(f"{sign}{{{box.unbroken}}}" for sign, box in scripts.items()),
        width=base.width + 0.85 * max(script.width for script in scripts.values()),
        height=max(base.height, *(box.height + 0.25 for box in scripts.values())),
        binding=Binding.POWER,
    )


def fraction(top: Box, bottom: Box) -> Box:
    """A built-up fraction."""
    above, below = (r"\displaystyle " * part.tall + part.unbroken for part in (top, bottom))
    width = max(top.width, bottom.width) + 0.3
    return Box(rf"\frac{{{above}}}{{{below}}}", width, top.height + bottom.height, Binding.POWER)
