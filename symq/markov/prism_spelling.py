"""PRISM's expressions, spelt so that Storm reads them as PRISM does.

Storm lacks `<=>` and `func(...)`. It also takes `!x=1` for `(!x)=1`, and `a => b | c` for
`(a => b) | c`. Each line keeps its number, for Storm's messages.
"""

import re
from collections.abc import Iterator

from symq.errors import InputError

_TOKEN = re.compile(r"\s*(?:\"[^\"\n]*\"|\w+|<=>|->|=>|[<>!]=|\.\.|\S)")
# What stands between expressions, or between the parts of `a ? b : c`, which binds most loosely.
_ENDS = {";", ",", ":", "?", "->", "[", "]", "..", "init", "endinit", "rewards"}
_DEFINING = {"const", "formula", "label", "'"}  # the next `=` is no comparison


def for_storm(source: str) -> str:
    source = re.sub(r"\bfunc(\s*\(\s*)(\w+)(\s*),", r"\2\1\3", source)
    tokens = iter(_TOKEN.findall(source))
    try:
        return _group(tokens) + "".join(tokens) + "\n"  # a stray `)` is for Storm to report
    except RecursionError:
        raise InputError("an expression is too deeply nested; shorten it") from None


def _group(tokens: Iterator[str]) -> str:
    """The text up to the closing bracket, and that bracket."""
    text, is_defining = "", False
    items: list[str] = []
    for token in tokens:
        word = token.strip()
        if word == ")":
            return text + _bracketed(items) + token
        if word in _ENDS or word.startswith('"') or (word == "=" and is_defining):
            text, items = text + _bracketed(items) + token, []
            is_defining &= word.startswith('"')
        else:
            items.append(token + _group(tokens) if word == "(" else token)
            is_defining |= word in _DEFINING
    return text + _bracketed(items)


def _bracketed(items: list[str], signs: tuple[str, ...] = ("=>", "<=>", "|", "&")) -> str:
    """An expression, split at each of the `signs` in turn, from the loosest."""
    if not signs:
        if items[2:] and items[0].strip() == "!":
            return f"{items[0]}({_bracketed(items[1:], ())})"
        return "".join(items)
    parts: list[list[str]] = [[]]
    for item in items:
        if item.strip() == signs[0]:
            parts.append([item])
        else:
            parts[-1].append(item)
    text = _bracketed(parts[0], signs[1:])
    for sign, *part in parts[1:]:
        right = _bracketed(part, signs[1:])
        if signs[0] == "<=>":
            text = f" (!({text})){sign.replace('<=>', '=')}(!({right}))"  # `!` checks the type
        else:
            text += f"{sign}({right})" if signs[0] == "=>" else sign + right
    return text
