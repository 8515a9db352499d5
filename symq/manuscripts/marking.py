"""The tokens of a formula that a mend would change."""

import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from symq.manuscripts.notation.cleaning import GREEK
from symq.manuscripts.source.tokens import Token

_SYMBOL = re.compile(r"[^\W\d_]+|[-+=<>!\d]")
_MEND = re.compile(r"(?:on the (left|right), )?write (.+?) for (.+?)(?:, if .*|; .*)?")


def edited_places(tokens: Sequence[Token], reading: str, mend: str) -> set[int]:
    """The reading has its letters, digits and signs in nearly the order of the tokens."""
    if not (found := _MEND.search(mend)) or not (found := _MEND.fullmatch(mend, found.start())):
        return set()
    side, new, old = found.groups()
    middle = max(reading.find(" = "), 0)
    span = {"left": (0, middle), "right": (middle, len(reading))}.get(side, (0, len(reading)))
    pattern = re.compile(rf"(?<!\w){re.escape(old)}(?!\w)")
    starts = (len(_SYMBOL.findall(reading[: x.start()])) for x in pattern.finditer(reading, *span))
    changed = _changed(_SYMBOL.findall(old), _SYMBOL.findall(new))
    wanted = {start + place for start in starts for place in changed}
    places = [i for i, x in enumerate(tokens) if x.text[1:] in GREEK or _SYMBOL.fullmatch(x.text)]
    symbols = [tokens[i].text.lstrip("\\") for i in places]
    blocks = SequenceMatcher(None, _SYMBOL.findall(reading), symbols, False).get_matching_blocks()
    return {places[b + k] for a, b, size in blocks for k in range(size) if a + k in wanted}


def _changed(old: list[str], new: list[str]) -> Sequence[int]:
    """If nothing is taken out, as when a factor is missing, the whole part counts."""
    steps = SequenceMatcher(None, old, new, False).get_opcodes()
    places = [i for kind, start, end, *_ in steps if kind != "equal" for i in range(start, end)]
    return places or range(len(old))
