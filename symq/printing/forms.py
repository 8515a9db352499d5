"""Numbers, names, and the ways in which typeset pieces are put together."""

import re
import textwrap
from dataclasses import replace

from symq.functions import TABLE
from symq.printing import boxes
from symq.printing.boxes import (
    AT_FACTOR,
    AT_NEED,
    AT_RELATION,
    AT_TERM,
    Binding,
    Box,
    bracketed,
    joined,
    row,
    scripted,
)
from symq.printing.escaping import latex_name, latex_text
from symq.syntax.tree import RELATIONS

MAX_WORD = 24  # characters of a name or a number between two places to break it

_RELATIONS = dict(zip(RELATIONS, ("=", r"\ne", "<", r"\le", ">", r"\ge"), strict=True))
_RELATIONS |= {"~": r"\sim", "|": r"\mid"}
_OPERATORS = {name: f.latex for name, f in TABLE.items() if f.latex and "#" not in f.latex} | {
    "Min": r"\min", "Max": r"\max", "O": "O", "o": "o", "det": r"\det",
    "trace": r"\operatorname{tr}",
    "spectral_radius": r"\operatorname{sp}", "spectral_abscissa": r"\operatorname{abscissa}",
}  # fmt: skip


def numeral(text: str) -> Box:
    """A number as typed, with a power of ten in place of its e."""
    mantissa, _, exponent = text.lower().partition("e")
    digits = row(AT_NEED.join(textwrap.wrap(mantissa, MAX_WORD)))
    if not exponent:
        return digits
    return row(digits, rf" \cdot 10^{{{int(exponent)}}}", binding=Binding.PRODUCT)


def symbol(text: str) -> str:
    r"""`lam_1` is `\lambda_{1}`, and `x_1_2` is `x_{1,2}`."""
    if len(text) > MAX_WORD:
        return AT_NEED.join(rf"\textit{{{latex_text(x)}}}" for x in textwrap.wrap(text, MAX_WORD))
    text = re.sub(r"^lam(?=$|[\d_])", "lambda", text)
    stem, *indices = parts = text.split("_")
    if (
        len(indices) > 1
        and stem.isalpha()
        and all(part.isalpha() or part.isdigit() for part in parts)
    ):
        return f"{latex_name(stem)}_{{{','.join(map(latex_name, indices))}}}"
    return latex_name(text)


def operator_name(function: str) -> Box:
    """The usual sign of a built-in function."""
    return row(_OPERATORS.get(function, rf"\operatorname{{{function}}}"))


def argument_list(items: list[Box]) -> Box:
    """Items in parentheses."""
    return bracketed(joined(f",{AT_TERM} ", items))


def applied(function: str, *items: Box) -> Box:
    """A built-in function written as a call."""
    return row(operator_name(function), argument_list(list(items)))


def power(base: Box, exponent: Box) -> Box:
    """A power; pow(base, exponent) if the exponent is too large to raise."""
    if exponent.width > boxes.MAX_WIDTH - min(base.width, boxes.NARROW) or exponent.height > 3:
        return applied("pow", base, exponent)
    return scripted(base.at_least(Binding.ATOM), above=exponent)


def prefixed(operator: Box, body: Box) -> Box:
    """An operator that acts on the rest of the term."""
    parts = operator, f" {AT_NEED}", body.at_least(Binding.SLASH)
    binding = Binding.SLASH if body.binding == Binding.SLASH else Binding.PRODUCT
    return replace(row(*parts, binding=binding), open_ended=True)


def related(left: Box, relation: str, right: Box) -> Box:
    """An equation or an inequality."""
    sign = f" {AT_RELATION}{_RELATIONS[relation]} "
    return row(left, sign, right.at_least(Binding.SUM), binding=Binding.RELATION)


def times_sign(before: Box, factor: Box, wide: bool) -> str:
    """Side by side, unless that would read as one number or as a mixed fraction."""
    numeric = before.latex[-1].isdigit() and factor.latex.startswith(r"\frac")
    numeric |= before.latex.isdigit() and factor.latex.endswith("!")  # 3 n! is not (3 n)!
    if numeric or re.match(r"\{?[\d.]", factor.latex):
        return rf" {AT_NEED * wide}\cdot "
    tight = all(
        re.fullmatch(r"(\\[A-Za-z]+|\w|\d+)([_^]\{\w+\})*", x.latex) for x in (before, factor)
    )
    return AT_FACTOR * wide + (" " if tight else r"\, ")


def matrix(rows: list[list[Box]]) -> Box:
    lines = r" \\ ".join(" & ".join(entry.unbroken for entry in line) for line in rows)
    width = sum(max(entry.width for entry in column) + 1 for column in zip(*rows, strict=True))
    height = sum(max(entry.height for entry in line) + 0.2 for line in rows)
    return Box(rf"\begin{{pmatrix}} {lines} \end{{pmatrix}}", width + 0.5, height)
