"""Split text into tokens, reading typographic signs and Greek letters as they are meant."""

import re
import unicodedata
from typing import NamedTuple

from symq.errors import InputError, quoted

_SIGNS = {
    "**": "^", "==": "=", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "≠": "!=", "<>": "!=",
    "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "&": "and", "|": "or",
    "→": "->", "∼": "~", "&&": "and", "||": "or",
}  # fmt: skip
_KEYWORDS = ("and", "or", "not")
_WORDS = {"∞": "oo", "inf": "oo"}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"
_ADVICE = {
    "√": "write sqrt(x)",
    "∑": "write Sum(term, (k, low, high))",
    "∫": "write Integral(f, (x, low, high))",
    "'": "write a derivative as Derivative(f, x)",
    "\\": "write plain text such as rho/(1 - rho), not LaTeX",
    ";": "put commas between items, and write decimals with a point",
    "{": "use round brackets",
    "≈": "use one of =, !=, <, <=, >, >=",
}
_BOUNDS = (
    (r"arg\s?max", "state that no value does better, as in 'f(x) <= f(best) for x real'"),
    (r"arg\s?min", "state that no value does better, as in 'f(x) >= f(best) for x real'"),
    (r"sup(remum)?", "state the bound as an inequality, as in 'f(x) <= c for x real if x > 0'"),
    (r"inf(imum)?", "state the bound as an inequality, as in 'f(x) >= c for x real if x > 0'"),
    (
        r"there (exists?|is)|exists?|for some|∃",
        "give the value, or state an inequality that implies one, as in 'f(a)*f(b) < 0' for a root",
    ),
)
_TOKEN = re.compile(
    rf"""(?P<space>[\s\ufeff\u200b]+)
    | (?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    | (?P<word>'(?:[-+]|integer)'|"(?:[-+]|integer)")
    | (?P<superscript>[{_SUPERSCRIPTS}]+)
    | (?P<name>∞|[^\W\d_{_SUPERSCRIPTS}{_SUBSCRIPTS}][^\W{_SUPERSCRIPTS}]*)
    | (?P<sign>->|\*\*|==|!=|<=|>=|<>|&&|\|\||\.\.|[-+*/^%=<>!(),\[\]≤⩽≥⩾≠−–×·⋅∗÷&|~∼→])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str  # number, name, word, sign or end
    text: str
    column: int


def instead_of_operator(text: str) -> str:
    """How to state the same, if the text has a supremum or the like; else nothing."""
    operand = r"(?=\s*[_({\[]|\s+(?!(for|if|and|or|as)\b)\w|(?<=∃))"
    for operator, advice in _BOUNDS:
        if found := re.search(rf"(?<!\w)({operator}){operand}", text, re.IGNORECASE):
            return f"a claim cannot say {quoted(found[1])}; {advice}"
    return ""


def syntax_error(source: str, column: int, problem: str) -> InputError:
    problem = instead_of_operator(source) or problem
    return InputError(f"column {column} of {quoted(source)}: {problem}")


def as_typed(source: str, token: Token) -> str:
    """The token in the user's own spelling, for a message: `&` rather than `and`."""
    found = _TOKEN.match(source, token.column - 1)
    return found.group() if found else token.text


def tokenize(source: str) -> list[Token]:
    tokens = []
    position = 0
    while position < len(source):
        column = position + 1
        found = _TOKEN.match(source, position)
        if not found:
            advice = _ADVICE.get(source[position], "remove it")
            raise syntax_error(source, column, f"unexpected {source[position]!r}; {advice}")
        text, position = found.group(), found.end()
        match found.lastgroup:
            case "word":
                tokens.append(Token("word", text, column))
            case "number":
                tokens.append(Token("number", text.replace("−", "-"), column))
            case "superscript":
                if re.match(r"\s*(\^|\*\*|!(?!=))", source[position : position + 100]):
                    raise syntax_error(source, column, "ambiguous power; add brackets")
                digits = unicodedata.normalize("NFKC", text)
                tokens += [Token("sign", "^", column), Token("number", digits, column)]
            case "name" if text in _KEYWORDS:
                tokens.append(Token("sign", text, column))
            case "name":
                tokens.append(Token("name", _spell(source, column, text), column))
            case "sign":
                tokens.append(Token("sign", _SIGNS.get(text, text), column))
    return [*tokens, Token("end", "", len(source) + 1)]


def _spell(source: str, column: int, word: str) -> str:
    """A name in ASCII: `ρ` is `rho` and `μ₁` is `mu1`."""
    typed, word = word, unicodedata.normalize("NFKC", word)
    if not (word[0].isalpha() or word == "∞") or word in _KEYWORDS:
        raise syntax_error(source, column, f"unexpected {quoted(typed)}; type it in plain ASCII")
    if (word := _WORDS.get(word, word)).isascii():
        return word
    parts = []
    for position, part in enumerate(word.split("_")):
        letter = re.fullmatch(
            r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(part[:1] or "_", "")
        )
        if letter and (part[1:].isdigit() or not part[1:]):
            spelt = letter[2].lower().replace("lamda", "lambda")
            part = (spelt.title() if letter[1] == "CAPITAL" else spelt) + part[1:]
        if not part.isascii():
            problem = f"cannot read the name {quoted(word)}; use Latin letters or one Greek letter"
            raise syntax_error(source, column + position, problem + ", and * between factors")
        parts.append(part)
    return "_".join(parts)


def spelling(text: str) -> str:
    """The name by which text refers to a symbol: `rho` for `ρ`, and `mu_1` for `\\mu_{1}`."""
    try:
        first, *rest = tokenize(text)
        if first.kind == "name" and len(rest) == 1:
            return first.text
    except InputError:
        pass
    plain = "_".join(re.findall(r"[A-Za-z0-9]+", text))
    return plain if plain[:1].isalpha() else f"x{plain}"
