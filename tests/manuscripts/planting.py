"""Plant slips in the text of a correct manuscript, as a hand or a memory would make them.

The edits know nothing of symq's reader or of its mends.
"""

import re

_LETTER = r"\\(?:lambda|mu|rho|alpha|beta|theta)\b|(?<![\\A-Za-z])[abjknpqstxz](?![A-Za-z])"
_END = re.compile(r"\$|\\\]|\\\\|\\(?:label|text|q?quad|end|tag|nonumber)|[,.]?\s*$")


def right_side(line):
    """The span of what follows the last = of a line that no bracket holds."""
    depth, start = 0, None
    for place, character in enumerate(line):
        depth += (character in "({") - (character in ")}")
        if character == "=" and depth <= 0:
            start = place + 1
    return start and (start, _END.search(line, start).start())


def slips_for(side):
    """The texts that one slip makes of a side, by the kind of slip."""

    def each(pattern, change):
        return [
            side[: m.start()] + change(m[0]) + side[m.end() :] for m in re.finditer(pattern, side)
        ]

    letters = sorted(set(re.findall(_LETTER, side)))
    kinds = {
        "sign": each(r"[-+]", lambda sign: "+" if sign == "-" else "-"),
        "number": each(r"(?<![\d_])[1-8]", lambda digit: str(int(digit) + 1)),
        "lost power": each(r"\^[23]|(?<![\d\\])!", lambda _: " "),
        "letter": each(_LETTER, lambda x: letters[letters.index(x) - 1] + " ") * (len(letters) > 1),
        "factor": [f" 2{side}"] * bool(re.match(r"\s*(\\[a-z]|[a-z(])", side)),
    }
    return {kind: texts for kind, texts in kinds.items() if texts}


def planted(text, line, random):
    """The kind of slip and the text with it on this line, if the line has a place for one."""
    lines = text.split("\n")
    span = right_side(old := lines[line - 1])
    if not span or not (kinds := slips_for(old[span[0] : span[1]])):
        return None
    kind = random.choice(sorted(kinds))
    lines[line - 1] = old[: span[0]] + random.choice(kinds[kind]) + old[span[1] :]
    return kind, "\n".join(lines)
