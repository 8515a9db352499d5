"""A closed form in rows, as in a paper: its equation, "where" rows and conditions."""

import itertools
import re
import textwrap
from collections.abc import Iterable, Mapping

import sympy

from symq.printing.arrangement import Arrangement
from symq.printing.boxes import MAX_WIDTH, Binding, Box, row
from symq.printing.closed_form import ClosedForm
from symq.printing.code.roots import Root
from symq.printing.escaping import latex_text

_REMARK_WIDTH = 64  # characters
_ROW_WIDTH = 38  # in em, beside the left side
_LONG = MAX_WIDTH / 3  # a sum of this width is worth a name, where a row is too wide


def aligned(
    left: str | sympy.Basic, form: ClosedForm, notation: Mapping[str, str], comment: str
) -> str:
    """`left = form` for display mathematics, without delimiters. It needs amsmath and amssymb.

    `left` is LaTeX, which may be empty, or an expression. The `comment` is not typeset.
    """
    parts = dict(reversed(form.used_definitions()))
    layout = _Layout(form, notation, *[left] * (not isinstance(left, str)))
    box, expression = layout.arrangement.box, form.expression
    if isinstance(expression, sympy.Tuple) and all(isinstance(e, sympy.Eq) for e in expression):
        lines = [line for e in expression for line in layout.equation(box(e.lhs).unbroken, e.rhs)]
    elif expression in parts:  # other parts may use its name, so it keeps that
        lines = layout.equation(box(expression).unbroken, parts.pop(expression))
    else:
        lines = layout.equation(left if isinstance(left, str) else box(left).unbroken, expression)
    own_rows = len(lines) if isinstance(expression, sympy.Tuple) else 1
    for symbol, value in parts.items():
        lines += layout.equation(box(symbol).unbroken, value)
    # A row that starts with & continues an equation; the first other one defines a part.
    if starts := [n for n in range(own_rows, len(lines)) if not lines[n].startswith("&")]:
        lines[starts[0]] = r"\text{where}\quad " + lines[starts[0]]
    for number, line in enumerate(_rows(row(box(c), r",\quad") for c in form.conditions)):
        lines.append(r"\text{for}\quad " * (number == 0) + "&" + line.removesuffix(r",\quad"))
    for remark in form.remarks:
        lines += [rf"&\text{{{latex_text(x)}}}" for x in textwrap.wrap(remark, _REMARK_WIDTH)]
    # The comment is inside the block, so that a closing delimiter may follow the block at once.
    body = " \\\\\n".join(lines) + "\n% " + re.sub(r"[^ -~]|[\\^${}]", "?", comment)
    return f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}"


def _rows(pieces: Iterable[Box]) -> list[str]:
    rows: list[Box] = []
    for piece in pieces:
        if rows and rows[-1].width + piece.width <= _ROW_WIDTH:
            rows[-1] = row(rows[-1], " ", piece)
        else:
            rows.append(piece)
    return [each.unbroken for each in rows]


class _Layout:
    def __init__(self, form: ClosedForm, notation: Mapping[str, str], *more: sympy.Basic) -> None:
        parts = {symbol for symbol, _ in form.definitions}
        self.arrangement = Arrangement(form.everything() + more, notation, parts)
        self._free = form.everything().free_symbols
        self._roots = [root.args[1:] for root in form.everything().atoms(Root)]
        self._named: dict[sympy.Expr, sympy.Symbol] = {}
        self._names = (f"T_{{{number}}}" for number in itertools.count(1))

    def equation(self, left: str, value: sympy.Expr) -> list[str]:
        """A long sum is broken between terms, and a long sum in a term gets a name."""
        if isinstance(value, Root):
            return self._root(left, value)
        wholes = [piece.expr for piece in value.args] if value.is_Piecewise else [value]
        wholes = value.args if value.is_Add else wholes
        wide = (whole for whole in wholes if self._width(whole) > MAX_WIDTH)
        sums = (part for whole in wide for part in self._long_sums(whole) if part != value)
        named = {x: self._new_name(x) for x in dict.fromkeys(sums) if x not in self._named}
        earlier = {part: symbol for part, symbol in self._named.items() if part != value}
        self._named |= named
        first, *rest = _rows(self._terms(value.xreplace(earlier | named)))
        lines = [f"{left} &= {first}" if left else f"&{first}"]
        lines += [rf"&\quad {{}}{line}" for line in rest]
        for part, symbol in named.items():
            lines += self.equation(self.arrangement.symbols[symbol], part)
        return lines

    def _root(self, name: str, root: Root) -> list[str]:
        """Its defining equation, and then which of the roots it is."""
        self.arrangement.symbols[unknown := sympy.Dummy()] = name
        others = self._roots.count(root.args[1:]) > 1
        which = f"root {root.args[0]} by rising modulus, " * others
        lines = self.equation("0", root.polynomial(unknown))
        return [*lines, rf"&\text{{{which}with }} \lvert {name} \rvert < 1"]

    def _terms(self, value: sympy.Expr) -> list[Box]:
        if not (value.is_Add and value.is_commutative):
            return [self.arrangement.box(value)]
        write = self.arrangement.printer.write
        return [
            row("- " if is_negative else "+ " * bool(n), write(term).at_least(Binding.SLASH))
            for n, (term, is_negative) in enumerate(self.arrangement.signed_terms(value))
        ]

    def _width(self, part: sympy.Basic) -> float:
        return self.arrangement.box(part).width

    def _long_sums(self, part: sympy.Basic) -> list[sympy.Expr]:
        """The outermost ones."""
        if self._width(part) <= _LONG:
            return []
        if part.is_Add or part.is_Piecewise:
            return [part]
        if isinstance(part, sympy.Sum | sympy.Integral):
            return self._long_sums(part.function)
        is_open = part.is_Mul or part.is_Pow or part.is_Function
        return [found for arg in part.args for found in self._long_sums(arg)] if is_open else []

    def _new_name(self, part: sympy.Expr) -> sympy.Symbol:
        """It shows the variables of the sums and integrals around the part."""
        symbols = self.arrangement.symbols
        name = next(name for name in self._names if name not in symbols.values())
        variables = sorted(symbols[x] for x in part.free_symbols - self._free if x in symbols)
        symbols[symbol := sympy.Dummy()] = f"{name}({', '.join(variables)})" if variables else name
        return symbol
