"""A closed form as it would be printed in a paper: its notation, rising powers, "where" lines."""

import math
import re
import textwrap
from collections.abc import Mapping

import sympy
from flint import fmpz
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symq.models.closed_form import ClosedForm
from symq.printing.escaping import latex_name, latex_text

_LINE = 64  # visible characters, roughly, that fit beside the left-hand side
_OPERATORS = (
    sympy.Sum,
    sympy.Product,
    sympy.Integral,
    sympy.Piecewise,
    sympy.Derivative,
    sympy.Subs,
)


def typeset(left: str, form: ClosedForm, notation: Mapping[str, str]) -> str:
    """`left = form` for display mathematics, without delimiters. It needs amsmath and amssymb."""
    parts = dict(reversed(form.used_definitions()))
    everything = sympy.Tuple(form.expression, *parts.items(), *form.conditions)
    printer = _Printer(_symbol_names(everything, notation), set(parts), everything.free_symbols)
    if isinstance(form.expression, sympy.Tuple):
        lines = [row for equation in form.expression for row in printer.relation(equation)]
    elif form.expression in parts:  # other parts may use its name, so it keeps that
        lines = printer.equation(printer.doprint(form.expression), parts.pop(form.expression))
    else:
        lines = printer.equation(left, form.expression)
    own_rows = len(lines) if isinstance(form.expression, sympy.Tuple) else 1
    for symbol, value in parts.items():
        lines += printer.equation(printer.doprint(symbol), value)
    # A row that starts with & continues an equation; the first other one defines a part.
    if starts := [n for n in range(own_rows, len(lines)) if not lines[n].startswith("&")]:
        lines[starts[0]] = r"\text{where}\quad " + lines[starts[0]]
    conditions = _rows([printer.doprint(c) + r",\quad" for c in form.conditions])
    for number, row in enumerate(conditions):
        lines.append(r"\text{for}\quad " * (number == 0) + "&" + row.removesuffix(r",\quad"))
    for remark in form.remarks:
        lines += [rf"&\text{{{latex_text(line)}}}" for line in textwrap.wrap(remark, _LINE)]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def is_scalar(expression: sympy.Basic) -> bool:
    """A formula may also be a matrix, or a tuple of equations."""
    return isinstance(expression, sympy.Expr) and not expression.is_Matrix


def _symbol_names(everything: sympy.Basic, notation: Mapping[str, str]) -> dict[object, str]:
    """LaTeX for each symbol and function. The user's own names come first; no two are alike."""
    things = everything.atoms(sympy.Symbol) | {call.func for call in everything.atoms(AppliedUndef)}
    bound = everything.atoms(sympy.Dummy) - everything.free_symbols
    names: dict[object, str] = {}
    for thing in sorted(
        things, key=lambda t: (isinstance(t, sympy.Dummy), t.name in notation, t.name)
    ):
        text = notation.get(thing.name) or latex_name(thing.name)
        while text in names.values() and thing not in bound:
            text = rf"\tilde{{{text}}}"
        names[thing] = text
    return names


def _width(latex: str) -> float:
    """A rough count of the characters across."""
    latex = re.sub(r"\\(left|right|mathit|text|operatorname|displaystyle)\b|\\,", "", latex)
    visible = len(re.sub(r"[{}^_ ]", "", re.sub(r"\\[A-Za-z]+", "x", latex)))
    return (visible + latex.count("+") + latex.count("-")) * (0.7 if r"\frac" in latex else 1)


def _rows(pieces: list[str]) -> list[str]:
    rows: list[str] = []
    for piece in pieces:
        if rows and _width(rows[-1]) + _width(piece) <= _LINE:
            rows[-1] += " " + piece
        else:
            rows.append(piece)
    return rows


class _Printer(LatexPrinter):  # type: ignore[misc]
    def __init__(
        self, names: dict[object, str], parts: set[sympy.Symbol], free: set[sympy.Symbol]
    ) -> None:
        super().__init__({"ln_notation": True, "mat_str": "array", "mat_delim": "("})
        self._names = names
        self._parts = parts
        self._free = free
        self._extra_parts = 0
        self._printed: dict[sympy.Expr, str] = {}

    def equation(self, left: str, value: sympy.Expr) -> list[str]:
        """Rows of `aligned`. A long sum is broken between terms, and a long factor is named."""
        if not is_scalar(value):
            return [f"{left} &= {self.doprint(value)}"]
        wholes = (
            [piece.expr for piece in value.args]
            if value.is_Piecewise
            else sympy.Add.make_args(value)
        )
        sums = [
            part
            for whole in wholes
            if self._is_wider(whole, _LINE)
            for part in self._long_sums(whole)
            if part != value
        ]
        named = {part: self._extra_part(part) for part in dict.fromkeys(sums)}
        short = value.xreplace(named)
        first, *rest = _rows(self._signed_terms(short)) if short.is_Add else [self._print(short)]
        rows = [f"{left} &= {first}", *(rf"&\quad {{}}{row}" for row in rest)]
        for part, symbol in named.items():
            rows += self.equation(self._names[symbol], part)
        return rows

    def _long_sums(self, part: sympy.Basic) -> list[sympy.Expr]:
        """The outermost ones."""
        if not self._is_wider(part, _LINE / 3):
            return []
        if part.is_Add or part.is_Piecewise:
            return [part]
        if isinstance(part, sympy.Sum | sympy.Integral):
            return self._long_sums(part.function)
        is_open = part.is_Mul or part.is_Pow or part.is_Function
        return [found for arg in part.args for found in self._long_sums(arg)] if is_open else []

    def _is_wider(self, part: sympy.Basic, limit: float) -> bool:
        return _width(self._print(part)) > limit

    def _print(self, part: object, **options: object) -> str:
        """Ordering terms and measuring them prints each several times."""
        if options or not isinstance(part, sympy.Expr):
            return str(super()._print(part, **options))
        if part not in self._printed:
            self._printed[part] = super()._print(part)
        return self._printed[part]

    def relation(self, equation: sympy.Eq) -> list[str]:
        return self.equation(self.doprint(equation.lhs), equation.rhs)

    def _print_ComplexRootOf(self, root: sympy.CRootOf) -> str:
        polynomial = self.doprint(root.expr)
        near = rf"\text{{ near }} {sympy.latex(root.evalf(10))}"
        return rf"\text{{the root of }} {polynomial} {near}"

    def _extra_part(self, part: sympy.Expr) -> sympy.Symbol:
        """A new name, which shows the variables of the sums and integrals around the part."""
        self._extra_parts += 1
        while (name := f"T_{{{self._extra_parts}}}") in self._names.values():
            self._extra_parts += 1
        variables = ", ".join(sorted(map(self._print, part.free_symbols - self._free)))
        symbol = sympy.Dummy()
        self._names[symbol] = f"{name}({variables})" if variables else name
        return symbol

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return self._names.get(symbol) or latex_name(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: sympy.Function, exp: str | None = None) -> str:
        if not isinstance(call, AppliedUndef):
            return str(super()._print_Function(call, exp))
        text = rf"{self._names[call.func]}{{\left({', '.join(map(self._print, call.args))}\right)}}"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Derivative(self, slope: sympy.Derivative) -> str:
        (variable, order), *others = slope.variable_count
        if others or not isinstance(slope.expr, AppliedUndef) or slope.expr.args != (variable,):
            return str(super()._print_Derivative(slope))
        marks = "'" * order if order in (1, 2, 3) else f"^{{({self._print(order)})}}"
        place = self._print(variable)
        return rf"{self._names[slope.expr.func]}{marks}{{\left({place}\right)}}"

    def _print_Rational(self, number: sympy.Rational) -> str:
        top = str(fmpz(abs(number.p)))
        return ("-" if number.p < 0 else "") + (
            top if number.q == 1 else rf"\frac{{{top}}}{{{fmpz(number.q)}}}"
        )

    def _print_Add(self, total: sympy.Add, order: str | None = None) -> str:
        return " ".join(self._signed_terms(total))

    def _signed_terms(self, total: sympy.Add) -> list[str]:
        terms = [self._print(term) for term in sorted(total.args, key=self._term_rank)]
        # 1 + x + x^2, but m - 1, n + 1 and x - y.
        if len(terms) == 2 and total.args[0].is_Number and total.args[1].is_Symbol:
            is_count = re.fullmatch("[i-nKN]", terms[1])
            terms = terms[::-1] if is_count else terms
        terms.insert(0, terms.pop(next((n for n, t in enumerate(terms) if t[0] != "-"), 0)))
        return terms[:1] + [f"- {t[1:].lstrip()}" if t[0] == "-" else f"+ {t}" for t in terms[1:]]

    def _term_rank(self, term: sympy.Expr) -> tuple[object, ...]:
        """Sums first; then by rising degree, and within a degree as in a dictionary."""
        factors = sorted(
            (f for f in sympy.Mul.make_args(term) if not f.is_number), key=self._factor_rank
        )
        powers = [
            (
                self._factor_rank(base),
                -abs(float(power)) if power.is_Rational and not base.is_Add else -math.inf,
            )
            for base, power in (factor.as_base_exp() for factor in factors)
        ]
        degree = -sum(power for _, power in powers)
        # B^2 + 4 A C reads better than the dictionary's order.
        is_square = len(factors) == 1 and degree == 2
        return not isinstance(term, sympy.Sum), term.has(*_OPERATORS), degree, not is_square, powers

    def _print_Pow(self, power: sympy.Pow) -> str:
        base, exponent = power.args
        if exponent == -1 and base.is_Add and base.has(*_OPERATORS):
            return rf"\left({self._print(base)}\right)^{{-1}}"
        if _is_divisor(power):
            return self._print_Mul(power)
        if exponent == sympy.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        text = self._print(base)
        is_simple = base.is_Symbol or isinstance(base, AppliedUndef | sympy.NumberSymbol)
        if not (is_simple or (base.is_Integer and base >= 0)) or (base.is_Symbol and "^" in text):
            text = rf"\left({text}\right)"
        raised = f"{exponent.p}/{exponent.q}" if exponent.is_Rational and exponent.q > 1 else None
        return f"{text}^{{{raised or self._print(exponent)}}}"

    def _print_Mul(self, product: sympy.Expr) -> str:
        coefficient, rest = product.as_coeff_Mul(rational=True)
        above, below, after = [], [], []
        for factor in sorted(sympy.Mul.make_args(rest), key=self._factor_rank):
            if _is_divisor(factor):
                inverse = sympy.Pow(factor.base, -factor.exp, evaluate=False)
                below.append(factor.base if factor.exp == -1 else inverse)
            elif isinstance(factor, _OPERATORS) or self._is_named_part(factor):
                after.append(factor)
            else:
                above.append(factor)
        above = [sympy.Integer(abs(coefficient.p))] * (abs(coefficient.p) != 1) + above
        below = [sympy.Integer(coefficient.q)] * (coefficient.q != 1) + below
        sign = "-" if coefficient.p < 0 else ""
        if not below:
            return sign + self._side_by_side(above + after, alone=not sign)
        if all(f.is_Integer for f in above) and not any(isinstance(f, _OPERATORS) for f in after):
            above, after = above + after, []
        fraction = rf"\frac{{{self._side_by_side(above)}}}{{{self._side_by_side(below)}}}"
        return sign + fraction + (r"\, " + self._side_by_side(after, alone=False) if after else "")

    def _is_named_part(self, factor: sympy.Expr) -> bool:
        return factor in self._parts and self._names[factor][0].isupper()

    def _factor_rank(self, factor: sympy.Expr) -> tuple[int, bool, bool, str]:
        base = factor.as_base_exp()[0]
        kinds = (
            factor.is_number and not isinstance(factor, sympy.exp),
            isinstance(base, sympy.factorial),
            base.is_Symbol and not self._is_named_part(base),
            base.is_Add or base.is_Mul,
            not isinstance(factor, _OPERATORS),
            True,
        )
        text = self._print(base)
        return kinds.index(True), "_" in text, not text.startswith("\\"), text

    def _side_by_side(self, factors: list[sympy.Expr], *, alone: bool = True) -> str:
        text = ""
        for number, factor in enumerate(factors, 1):
            piece = self._print(factor)
            is_open = isinstance(factor, _OPERATORS) and number < len(factors)
            if is_open or piece[0] == "-" or (factor.is_Add and not (alone and len(factors) == 1)):
                piece = rf"\left({piece}\right)"
            # Neither 2 3^n nor 3 n! says what is meant.
            if piece[0].isdigit() or (text.isdigit() and isinstance(factor, sympy.factorial)):
                gap = r" \cdot "
            else:
                gap = r"\, " if text.endswith("!") or "mathit" in piece + text else " "
            text += gap * bool(text) + piece
        return text or "1"

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        rows = [
            rf"\displaystyle {self._print(value)} & "
            + (r"\text{otherwise}" if test is sympy.true else rf"\text{{if }} {self._print(test)}")
            for value, test in cases.args
        ]
        return r"\begin{cases} " + r" \\[2ex] ".join(rows) + r" \end{cases}"


def _is_divisor(factor: sympy.Expr) -> bool:
    if not factor.is_Pow:
        return False
    return bool(factor.exp.as_coeff_Mul()[0].is_negative)
