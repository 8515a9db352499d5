"""From a SymPy expression to an expression of a programming language.

Only the operations listed here are translated, and every name goes through `Names`, so nothing
that a user typed can become code. SymPy's printers pass unknown names through, and know neither
sums in C nor sums that broadcast.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import ITE

from symq.errors import InputError, quoted
from symq.export.code.names import Names

# How tightly a piece of code binds.
SUM, PRODUCT, POWER, ATOM = range(4)
Code = tuple[str, int]

ELEMENTARY = (
    "exp", "log", "expm1", "log1p", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor",
)  # fmt: skip
_TERMS_IN_A_GROUP = 50  # compilers recurse over a + b + c + ...


class Translator(ABC):
    target: ClassVar[str]
    # Templates, by the name of the SymPy class. The arguments come already in parentheses
    # where the template puts an operator next to them.
    templates: ClassVar[Mapping[str, str]]

    def __init__(self, names: Names) -> None:
        self.names = names

    def code(self, expression: sympy.Basic, least: int = SUM) -> str:
        text, binding = self._translate(expression)
        return f"({text})" if binding < least else text

    @abstractmethod
    def number(self, value: sympy.Rational) -> Code: ...

    @abstractmethod
    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code: ...

    @abstractmethod
    def loop(
        self, kind: str, body: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> str:
        """`kind` is sum, product, sum_of_products (of the running products) or integral."""

    @abstractmethod
    def root(self, root: sympy.CRootOf) -> str: ...

    def derivative(
        self, function: sympy.Expr, variable: sympy.Symbol, point: sympy.Expr, order: sympy.Expr
    ) -> str:
        raise self.unsupported("a derivative")

    def unsupported(self, what: str) -> InputError:
        targets = "latex or sympy" if self.target == "mpmath" else "mpmath, latex or sympy"
        return InputError(
            f"the formula has {what}, which symq cannot write for {self.target}; "
            f"try {targets}, or use eval for values"
        )

    def fill(self, name: str, *args: sympy.Basic) -> str:
        if name not in self.templates:
            raise self.unsupported(quoted(name))
        template = self.templates[name]
        is_call = template.endswith(f"({', '.join(['{}'] * len(args))})") and template[0] != "("
        return template.format(*(self.code(arg, SUM if is_call else PRODUCT) for arg in args))

    def _translate(self, expression: sympy.Basic) -> Code:
        if expression.is_Rational:
            return self.number(expression)
        if expression.is_Add:
            return self._sum(expression.as_ordered_terms()), SUM
        if expression.is_Mul or (expression.is_Pow and _is_divisor(expression)):
            return self._product(expression)
        if expression.is_Pow and expression.exp != sympy.S.Half:
            return self.power(expression.base, expression.exp)
        return self._call(expression), ATOM

    def _call(self, expression: sympy.Basic) -> str:
        name, args = type(expression).__name__, expression.args
        match expression:
            case sympy.Symbol():
                return self.names.of(expression, expression.name)
            case AppliedUndef():
                function = self.names.of(expression.func, expression.name)
                return f"{function}({', '.join(map(self.code, args))})"
            case sympy.Pow():
                return self.fill("sqrt", expression.base)
            case sympy.Sum() | sympy.Product() | sympy.Integral():
                return self._binder(expression)
            case sympy.Piecewise():
                return self._piecewise(args)
            case sympy.core.relational.Relational():
                return (
                    f"({self.code(expression.lhs)} {expression.rel_op} {self.code(expression.rhs)})"
                )
            case sympy.Contains() if args[1] == sympy.Integers:
                return self.fill("IsWhole", args[0])
            case sympy.KroneckerDelta():
                return self.code(sympy.Piecewise((1, sympy.Eq(*args[:2])), (0, True)), ATOM)
            case sympy.Derivative():
                return self._derivative(expression, {})
            case sympy.Subs() if isinstance(expression.expr, sympy.Derivative):
                places = dict(zip(expression.variables, expression.point, strict=True))
                return self._derivative(expression.expr, places)
            case sympy.CRootOf() if expression.is_real:
                return self.root(expression)
            case sympy.InverseLaplaceTransform():
                # Unchecked numerical inversion can be wrong in the third digit.
                raise InputError(
                    "the formula is an inverse Laplace transform, which symq does not write as "
                    "code; use eval for values, or latex or sympy for the formula"
                )
            case ITE():
                return self.code(expression.to_nnf(), ATOM)
            case sympy.And() | sympy.Or() | sympy.Min() | sympy.Max():
                text = self.code(args[0])
                for arg in args[1:]:
                    text = self.templates[name].format(text, self.code(arg))
                return text
        return self.fill(name, *args)

    def _sum(self, terms: list[sympy.Expr]) -> str:
        if len(terms) > _TERMS_IN_A_GROUP:
            middle = len(terms) // 2
            return f"({self._sum(terms[:middle])}) + ({self._sum(terms[middle:])})"
        texts = [self.code(term, PRODUCT if term.is_Add else SUM) for term in terms]
        texts.insert(0, texts.pop(next((n for n, t in enumerate(texts) if t[0] != "-"), 0)))
        signed = (f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])
        return texts[0] + "".join(signed)

    def _product(self, expression: sympy.Expr) -> Code:
        coefficient, rest = expression.as_coeff_Mul(rational=True)
        factors = [] if rest == 1 else list(sympy.Mul.make_args(rest))
        above = [f for f in factors if not _is_divisor(f)]
        below = [
            f.base if f.exp == -1 else sympy.Pow(f.base, -f.exp, evaluate=False)
            for f in factors
            if _is_divisor(f)
        ]
        size = abs(coefficient)
        if size.p == 1 and size.q > 1 and above and size.q < 2**53:
            below.insert(0, sympy.Integer(size.q))
        elif size != 1 or not above:
            above.insert(0, size)
        text = " * ".join(self.code(f, POWER if n else PRODUCT) for n, f in enumerate(above))
        text += "".join(f" / {self.code(f, POWER)}" for f in below)
        return (f"-{text}", SUM) if coefficient < 0 else (text, PRODUCT)

    def _piecewise(self, pieces: Sequence[sympy.Basic]) -> str:
        (value, condition), *rest = pieces
        if condition is sympy.true:
            return self.code(value, PRODUCT)
        otherwise = self._piecewise(rest) if rest else self.fill("NaN")
        choice = self.templates["Piecewise"]
        return choice.format(test=self.code(condition), yes=self.code(value), no=otherwise)

    def _derivative(self, call: sympy.Derivative, places: dict[sympy.Symbol, sympy.Expr]) -> str:
        *inner, (variable, order) = call.variable_count
        function = sympy.Derivative(call.expr, *inner) if inner else call.expr
        point = places.pop(variable, variable)
        return self.derivative(function.subs(places), variable, point, order)

    def _binder(self, expression: sympy.Sum | sympy.Product | sympy.Integral) -> str:
        *inner, span = expression.limits
        if len(span) != 3:
            raise self.unsupported("an integral without limits")
        index, low, high = span
        body = expression.func(expression.function, *inner) if inner else expression.function
        kind = type(expression).__name__.lower()
        if kind == "sum" and isinstance(body, sympy.Product) and len(body.limits) == 1:
            factor_index, start, end = body.limits[0]
            if (start, end) == (low, index) and not body.function.has(index):
                return self.loop("sum_of_products", body.function, factor_index, low, high)
        return self.loop(kind, body, index, low, high)


class DoubleTranslator(Translator):
    """For languages that compute in double precision."""

    def number(self, value: sympy.Rational) -> Code:
        if value != 0 and abs(abs(value.p).bit_length() - value.q.bit_length()) > 1020:
            raise self.unsupported("a constant beyond the range of double precision")
        return repr(value.p / value.q), SUM if value < 0 else ATOM

    def root(self, root: sympy.CRootOf) -> str:
        return self.code(sympy.Rational(root.evalf(20)), ATOM)

    def refuse_series(self, kind: str, *limits: sympy.Expr) -> None:
        if kind != "integral" and any(limit.is_infinite for limit in limits):
            raise self.unsupported("an infinite series")


def kinks(integrand: sympy.Expr, variable: sympy.Symbol) -> list[sympy.Expr]:
    """Points where a piece of the integrand ends, as far as they solve a linear equation."""
    gaps = [r.lhs - r.rhs for r in integrand.atoms(sympy.core.relational.Relational)]
    for call in integrand.atoms(sympy.Min, sympy.Max):
        gaps += [a - b for a, b in combinations(call.args, 2)]
    gaps += [call.args[0] for call in integrand.atoms(sympy.Abs, sympy.sign, sympy.Heaviside)]
    points = set()
    for gap in gaps:
        slope = gap.diff(variable)
        if slope != 0 and not slope.has(variable) and gap.free_symbols <= integrand.free_symbols:
            points.add(-gap.subs(variable, 0) / slope)
    return sorted((point for point in points if not point.is_infinite), key=sympy.default_sort_key)


def _is_divisor(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)
