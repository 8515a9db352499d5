"""Any text as LaTeX that pdflatex sets with its default fonts and amsmath, and never obeys."""

import re
import unicodedata

_SPECIAL = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "`": r"{}`{}", '"': "''",
    # After a line break, LaTeX would read these as its options.
    "[": "{[}", "]": "{]}", "*": "{*}",
    "–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "«": "``", "»": "''",
    "…": r"\dots{}", "§": r"\S{}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}",
}  # fmt: skip
_GREEK = {
    "α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "varepsilon", "ϵ": "epsilon",
    "ζ": "zeta", "η": "eta", "θ": "theta", "ι": "iota", "κ": "kappa", "λ": "lambda", "μ": "mu",
    "ν": "nu", "ξ": "xi", "π": "pi", "ρ": "rho", "σ": "sigma", "ς": "varsigma", "τ": "tau",
    "υ": "upsilon", "φ": "varphi", "ϕ": "phi", "χ": "chi", "ψ": "psi", "ω": "omega",
    "Γ": "Gamma", "Δ": "Delta", "Θ": "Theta", "Λ": "Lambda", "Ξ": "Xi", "Π": "Pi", "Σ": "Sigma",
    "Υ": "Upsilon", "Φ": "Phi", "Ψ": "Psi", "Ω": "Omega",
}  # fmt: skip
_MATH = {letter: "\\" + command for letter, command in _GREEK.items()} | {
    "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "≡": r"\equiv", "∞": r"\infty",
    "→": r"\to", "←": r"\leftarrow", "⇒": r"\Rightarrow", "⇔": r"\Leftrightarrow", "×": r"\times",
    "·": r"\cdot", "±": r"\pm", "−": "-", "∈": r"\in", "∑": r"\sum", "∏": r"\prod", "∫": r"\int",
    "∂": r"\partial", "√": r"\surd", "∀": r"\forall", "∃": r"\exists", "°": r"{}^\circ",
    "²": "{}^2", "³": "{}^3",
}  # fmt: skip
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
_NAME = re.compile(r"([^\W\d_]+)(?:_?(\d+)|_([^\W_]+))?")


def latex_text(text: str) -> str:
    r"""`text` for a paragraph, a table cell or `\text{}`, on one line.

    A character that the default fonts lack is shown by its code point, as in [U+0416].
    """
    text = re.sub(r'(?<![^\s(])"(?=\w)', "“", text)  # a quotation mark that opens
    # An empty group keeps `--digits` from becoming a dash.
    pieces = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))
    return "{}".join("".join(map(_character, piece)) for piece in pieces)


def latex_name(name: str) -> str:
    r"""A name for math mode: `mu1` is `\mu_{1}`, `rate_in` is `\mathit{rate}_{\mathit{in}}`."""
    if not (parts := _NAME.fullmatch(name)):
        return _word(name)
    stem, index = parts[1], parts[2] or parts[3]
    return _word(stem) + (f"_{{{_word(index)}}}" if index else "")


def _word(word: str) -> str:
    if word in _GREEK or word in _GREEK.values():
        return "\\" + _GREEK.get(word, word)
    if word.isascii() and word.isalnum():
        return word if len(word) == 1 or word.isdigit() else rf"\mathit{{{word}}}"
    return rf"\text{{{latex_text(word)}}}"


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _MATH:
        return rf"\ensuremath{{{_MATH[character]}}}"
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        return "".join(map(_character, plain))
    return f"{{[}}U+{ord(character):04X}{{]}}"
