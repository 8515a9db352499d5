"""A SymPy expression as a tree for the LaTeX printer, in the order in which a paper would have it.

SymPy keeps no order of terms, so one is chosen here: rising powers, and sums and integrals last.
"""

import math
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from functools import cache, reduce

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symq.printing import forms
from symq.printing.boxes import Binding, Box, row, width_of
from symq.printing.escaping import latex_text
from symq.printing.latex import Printer
from symq.printing.notation import binding_of, is_notation, places
from symq.syntax.symbolic import CONSTANT_VALUES, as_call
from symq.syntax.tree import Node, call, name, number

_BINDERS = (sympy.Sum, sympy.Product, sympy.Integral)
_OPERATORS = (*_BINDERS, sympy.Piecewise, sympy.Derivative, sympy.Subs)
_CONSTANTS = {value: name(text) for text, value in CONSTANT_VALUES.items()}
_NAMED = (sympy.Symbol, sympy.MatrixSymbol, sympy.IndexedBase, sympy.core.symbol.Str)


class Arrangement:
    """Sets the parts of one formula, in which no two symbols look alike.

    `notation` has LaTeX by name. `parts` are the symbols that stand for parts of the formula.
    """

    def __init__(
        self, formula: sympy.Basic, notation: Mapping[str, str], parts: Collection[sympy.Symbol]
    ) -> None:
        self.symbols = _symbols(formula, notation)
        self._parts = parts
        self._typeset: dict[str, Box] = {}
        self.printer = Printer(breakable=False, typeset=self._typeset)
        self.tree, self.box = cache(self._tree), cache(self._box)

    def _box(self, part: sympy.Basic) -> Box:
        return self.printer.write(self.tree(part))

    def _leaf(self, latex: str, binding: Binding = Binding.ATOM, height: float = 1) -> Node:
        self._typeset[latex + " "] = Box(latex, width_of(latex), height, binding)
        return name(latex + " ")  # no constant or function has such a name

    def _tree(self, part: sympy.Basic) -> Node:
        function, args = type(part).__name__, part.args
        match part:
            case _ if part in self.symbols:
                return self._leaf(self.symbols[part], _binding(self.symbols[part]))
            case _ if part in _CONSTANTS:
                return _CONSTANTS[part]
            case sympy.Idx():
                return self.tree(part.label)
            case sympy.Rational():
                return number(Fraction(part.p, part.q))
            case sympy.Float():
                digits = re.sub(r"\.?0*(?=e|$)", "", str(abs(part)), count=1) or "0"
                return _signed(Node("number", text=digits), part < 0)
            case AppliedUndef():
                return call(self._leaf(self.symbols[part.func]).text, *map(self.tree, args))
            case sympy.Expr() if not part.is_commutative:
                pass
            case sympy.Add():
                (first, is_negative), *rest = self.signed_terms(part)
                return _chain([(_signed(first, is_negative), False), *rest])
            case sympy.Pow() if part.exp == -1 and part.base.is_Add and part.has(*_OPERATORS):
                return Node("^", (self.tree(part.base), number(-1)))
            case sympy.Mul() | sympy.Pow() if part.is_Mul or _is_divisor(part):
                return _signed(*self._product(part))
            case sympy.Pow() if part.exp is sympy.S.Half:
                return call("sqrt", self.tree(part.base))
            case sympy.Pow():
                return Node("^", tuple(map(self.tree, args)))
            case sympy.core.relational.Relational():
                return Node(part.rel_op.replace("==", "="), tuple(map(self.tree, args)))
            case sympy.And() | sympy.Or():
                return reduce(lambda *two: Node(function.lower(), two), map(self.tree, args))
            case sympy.Tuple() | sympy.functions.elementary.piecewise.ExprCondPair():
                return Node("list", tuple(map(self.tree, args)))
            case _ if isinstance(part, _BINDERS) and all(len(span) == 3 for span in part.limits):
                return reduce(lambda *two: call(function, *two), map(self.tree, args))
            case sympy.Subs() if len(part.variables) == 1:
                return call(function, *map(self.tree, (part.expr, *part.variables, *part.point)))
            case sympy.Derivative():
                return self._derivative(part)
            case sympy.CRootOf():
                root = self.box(part.expr).unbroken, self.box(part.evalf(10)).unbroken
                text = r"\text{{the root of }} {} \text{{ near }} {}".format(*root)
                return self._leaf(text, Binding.SUM)
            case _ if found := as_call(part):
                return call(found[0].name, *map(self.tree, found[1]))
            case _ if function in ("Min", "Max", "Piecewise") or _is_mean(part):
                return call(function, *map(self.tree, args))
        is_closed = isinstance(
            part, sympy.Function | sympy.Indexed | sympy.MatrixBase | sympy.Atom | sympy.Order
        )
        latex = _SymPyNotation(self, part).doprint(part)
        height = 2 if re.search(r"\\(frac|begin|int|sum|lim)", latex) else 1
        closed = Binding.ATOM if isinstance(part, sympy.Indexed) else Binding.POWER
        return self._leaf(latex, closed if is_closed else Binding.SUM, height)

    def _derivative(self, slope: sympy.Derivative) -> Node:
        (variable, order), *others = slope.variable_count
        if isinstance(slope.expr, AppliedUndef) and slope.expr.args == (variable,) and not others:
            marks = "'" * order if order in (1, 2, 3) else f"^{{({self.box(order).unbroken})}}"
            head = self.symbols[slope.expr.func]
            head = head if binding_of(head) == Binding.ATOM else f"{{{head}}}"
            return call(self._leaf(head + marks).text, self.tree(variable))
        result = self.tree(slope.expr)
        for variable, order in slope.variable_count:
            orders = [self.tree(order)] * (order != 1)
            result = call("Derivative", result, self.tree(variable), *orders)
        return result

    def signed_terms(self, total: sympy.Add) -> list[tuple[Node, bool]]:
        """The terms in order, each without its sign and with whether that is a minus."""
        terms = sorted(total.args, key=self._term_rank)
        # 1 + x + x^2, but m - 1, n + 1 and x - y.
        if len(terms) == 2 and re.fullmatch("[i-nKN]", self.symbols.get(terms[1], "")):
            terms = terms[::-1] if terms[0].is_Number else terms
        signed = [self._product(term) for term in terms]
        signed.insert(0, signed.pop(next((n for n, t in enumerate(signed) if not t[1]), 0)))
        return signed

    def _term_rank(self, term: sympy.Expr) -> tuple[object, ...]:
        """Sums first; then by rising degree, and within a degree as in a dictionary."""
        factors = [f for f in sympy.Mul.make_args(term) if not f.is_number]
        powers = sorted(
            (
                self._factor_rank(base),
                -abs(float(power)) if power.is_Rational and not base.is_Add else -math.inf,
            )
            for base, power in (factor.as_base_exp() for factor in factors)
        )
        degree = -sum(power for _, power in powers)
        # B^2 + 4 A C reads better than the dictionary's order.
        is_square = len(factors) == 1 and degree == 2
        return not isinstance(term, sympy.Sum), term.has(*_OPERATORS), degree, not is_square, powers

    def _product(self, product: sympy.Expr) -> tuple[Node, bool]:
        """A term without its sign, and whether that is a minus."""
        coefficient, rest = product.as_coeff_Mul()
        top, bottom = abs(coefficient).as_numer_denom()
        above, below = [top] * (top != 1), [bottom] * (bottom != 1)
        after: list[sympy.Expr] = []
        for factor in sorted(sympy.Mul.make_args(rest) * (rest != 1), key=self._factor_rank):
            if _is_divisor(factor):
                inverse = sympy.Pow(factor.base, -factor.exp, evaluate=False)
                below.append(factor.base if factor.exp == -1 else inverse)
            else:
                is_last = isinstance(factor, _OPERATORS) or self._is_named_part(factor)
                (after if is_last else above).append(factor)
        only_numbers = all(f.is_Integer for f in above)
        is_tall = [any(isinstance(f, _OPERATORS) for f in group) for group in (after, below)]
        if not below or all(is_tall) or (only_numbers and not is_tall[0]):
            above, after = above + after, []
        result = _times([self.tree(f) for f in above])
        if below:
            result = Node("/", (result, _times([self.tree(f) for f in below])))
        return _times([result, *map(self.tree, after)]), bool(coefficient.is_extended_negative)

    def _is_named_part(self, factor: sympy.Expr) -> bool:
        return factor in self._parts and self.symbols[factor][0].isupper()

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
        text = "e" if base is sympy.E else self.box(base).unbroken
        return kinds.index(True), "_" in text, not text.startswith("\\"), text


class _SymPyNotation(LatexPrinter):  # type: ignore[misc]
    """SymPy's signs for what a tree has no form for, such as a matrix or an Airy function.

    It writes the outermost operation only. The operands, and all names, go back to the printer.
    """

    def __init__(self, arrangement: Arrangement, outermost: sympy.Basic) -> None:
        super().__init__({"mat_str": "array", "mat_delim": "(", "imaginary_unit": "ri"})
        self._arrangement, self._outermost = arrangement, outermost

    def _print(self, part: object, **options: object) -> str:
        if isinstance(part, str):
            return rf"\text{{{latex_text(part)}}}"
        if isinstance(part, sympy.Expr | sympy.core.symbol.Str) and part != self._outermost:
            return self._arrangement.box(part).unbroken
        return str(super()._print(part, **options))

    def _hprint_Function(self, function: str) -> str:
        return rf"\operatorname{{{latex_text(function)}}}"


def _symbols(formula: sympy.Basic, notation: Mapping[str, str]) -> dict[object, str]:
    """LaTeX for each symbol and function. The user's own names come first; no two are alike."""
    labels = {array.label: array for array in formula.atoms(sympy.IndexedBase)}
    things = formula.atoms(*_NAMED) - set(labels) | {f.func for f in formula.atoms(AppliedUndef)}
    things -= {matrix.args[0] for matrix in formula.atoms(sympy.MatrixSymbol)}
    bound = formula.atoms(sympy.Dummy) - formula.free_symbols
    symbols: dict[object, str] = {sympy.pi: r"\pi"} if formula.has(sympy.pi) else {}
    for thing in sorted(
        things, key=lambda t: (isinstance(t, sympy.Dummy), t.name in notation, t.name)
    ):
        # SymPy's users often name a symbol by its LaTeX.
        is_latex = re.search(r"[\\{^']", thing.name) and not places(thing.name)
        own = thing.name if is_latex and is_notation(thing.name) else forms.symbol(thing.name)
        text = notation.get(thing.name, row(own).unbroken)
        while text in symbols.values() and thing not in bound:
            text = rf"\tilde{{{text}}}"
        symbols[thing] = text
    return symbols | {label: symbols[array] for label, array in labels.items()}


def _binding(latex: str) -> Binding:
    return binding_of(latex) if is_notation(latex) else Binding.ATOM


def _chain(terms: list[tuple[Node, bool]]) -> Node:
    """A sum as a shallow tree, since it may have thousands of terms. The first has no minus."""
    cuts = [n for n, (_, is_negative) in enumerate(terms) if n and not is_negative]
    if cuts:
        middle = cuts[len(cuts) // 2]
        return Node("+", (_chain(terms[:middle]), _chain(terms[middle:])))
    return reduce(lambda total, term: Node("-", (total, term[0])), terms[1:], terms[0][0])


def _times(factors: list[Node]) -> Node:
    return reduce(lambda *two: Node("*", two), factors) if factors else number(1)


def _signed(node: Node, is_negative: bool) -> Node:
    return Node("neg", (node,)) if is_negative else node


def _is_divisor(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.as_coeff_Mul()[0].is_negative)


def _is_mean(part: sympy.Basic) -> bool:
    return type(part).__name__ == "Expectation" and len(part.args) == 1
