"""Ranges such as `n = 1, 2, ..., N` and `z ∈ [0, 1)`, written again as comparisons."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from symq.manuscripts.notation.cursor import nesting, spelled, split
from symq.manuscripts.notation.unknowns import INDEX_LETTERS
from symq.manuscripts.source.tokens import Token

_NAME = r"n(?:_(?:[n0]|\{[n0]+\}))?"
_VALUE = r"(?:[n0∞+\-]|_\{[n0+\-]+\}|_)+"
_RANGE = re.compile(
    rf"(?<![^,;:~w])(?P<names>{_NAME}(?:,{_NAME})*)(?:"
    rf"~?(?:=|∈⟨)(?P<first>{_VALUE}(?:, ?{_VALUE})*)"
    rf"(?:,?(?P<dots>…|\.\.),? ?(?P<last>{_VALUE})?)?⟩?"
    rf"|[=∈]B\{{(?P<low>{_VALUE}), ?(?P<high>{_VALUE})\}}"
    r"|∈(?P<interval>[(\[][^,()\[\]]+,[^,()\[\]]+[)\]])"
    r"|∈(?P<naturals>N(?:_0|_\{0\})?)"
    rf"|(?P<order>[<>≤≥]{_VALUE})"
    r")(?![^,;.:~w)]|[.,] ?[0…])"
)
_SHAPES = {r"\dots": "…", r"\in": "∈", r"\infty": "∞", r"\{": "⟨", r"\}": "⟩", "<=": "≤", ">=": "≥"}
_SHAPES |= {
    r"\ast": "*",
    r"\overline": "B",
    "Nbb": "N",
    **dict.fromkeys((r"\quad", r"\forall", "&", r"\\"), "~"),
}
_Bound = tuple[str, Sequence[Token]]


def shape(tokens: Sequence[Token]) -> str:
    """A character for each token: `n` for a name, `0` for a digit, `w` for words, `~` for space."""
    kinds = {"name": "n", "matrix": "n", "prose": "w", "gap": " ", "operator": "f"}
    plain = ("0" if x.text.isdecimal() else x.text if len(x.text) == 1 else "?" for x in tokens)
    pairs = zip(tokens, plain, strict=True)
    return "".join(_SHAPES.get(token.text) or kinds.get(token.kind, sign) for token, sign in pairs)


def as_comparisons(tokens: Sequence[Token], is_aside: bool = False) -> list[Token]:
    """Beside a formula, a range keeps `n = 1, ...` too, which says that n is whole."""
    result, depths = list(tokens), list(accumulate(map(nesting, tokens)))
    for match in reversed(list(_RANGE.finditer(shape(tokens)))):
        parts = {k: tokens[slice(*match.span(k))] for k, v in match.groupdict().items() if v}
        # Beside a formula, 1 is in N for every author. In a sum or a case, 0 may be as well.
        if depths[match.start()] or (match["naturals"] == "N" and not is_aside):
            continue
        line, written = tokens[match.start()].line, list[Token]()
        for variable in split(parts["names"], ",") if (bounds := list(_bounds(parts))) else ():
            if is_aside and not {"interval", "order"} & parts.keys() and len(variable) == 1:
                rest = (Token(text, line) for text in (",", r"\dots", r"\quad"))
                written += [*variable, Token("=", line), *bounds[0][1], *rest]
            for sign, value in bounds:
                written += [*variable, Token(sign, line), *value, Token(",", line)]
        if written:
            result[match.start() : match.end()] = written[:-1]
    return result


def _bounds(parts: dict[str, Sequence[Token]]) -> Iterator[_Bound]:
    """None if it is no range, or has steps other than 1."""
    found: list[_Bound] = []
    if order := parts.get("order"):
        found = [(order[0].text, order[1:])]
    elif naturals := parts.get("naturals"):
        found = [(">=", [Token("0" if naturals[1:] else "1", naturals[0].line)])]
    elif interval := parts.get("interval"):
        signs = ">" + "=" * (interval[0].text == "["), "<" + "=" * (interval[-1].text == "]")
        found = list(zip(signs, split(interval[1:-1], ","), strict=False))
    elif "low" in parts:
        found = [(">=", parts["low"]), ("<=", parts["high"])]
    else:
        items = split([token for token in parts["first"] if token.kind != "gap"], ",")
        places = [_offset(item) for item in items]
        last = parts.get("last", []) if "dots" in parts else items[-1]
        is_rising = all(b == (a[0], a[1] + 1) for a, b in pairwise(places))
        is_rising &= _offset(last)[0] != "" or not last or ("", _offset(last)[1]) > places[0]
        # The dots of x_1 = a, ..., x_n = b stand for equations.
        is_rising &= bool(items[1:] or last) or len(parts["names"]) == 1
        # Without dots, x = 0,1 may have a decimal comma.
        if is_rising and (
            "dots" in parts or (items[1:] and parts["names"][0].text in INDEX_LETTERS)
        ):
            found = [(">=", items[0]), ("<=", last)]
    return (bound for bound in found if bound[1] and r"\infty" not in spelled(bound[1]))


def _offset(value: Sequence[Token]) -> tuple[str, int]:
    """c + 2 as c and 2."""
    found = re.search(r"(^|[-+])\d{1,9}$", text := spelled(value))
    return (text[: found.start()], int(found[0])) if found else (text, 0)
