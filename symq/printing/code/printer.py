"""What the code printers add to SymPy's: safe names, loops, and a refusal of all else.

SymPy's printers pass the names of symbols and of unknown functions through. Here each name comes
from `Names`, and only listed kinds of expression are printed, so no text of a user becomes code.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import sympy
from sympy.core.function import Application, AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction
from sympy.printing.codeprinter import CodePrinter
from sympy.printing.precedence import precedence

from symq.errors import InputError, quoted
from symq.functions import TABLE
from symq.printing.code.names import Names
from symq.printing.code.roots import Root
from symq.syntax.symbolic import as_call

_TERMS_IN_A_GROUP = 50  # compilers recurse over a + b + c + ...
_HIGHEST_SYMBOLIC_DERIVATIVE = 8
_BY_METHOD = (
    sympy.Add, sympy.Mul, sympy.Pow, sympy.Rational, sympy.Float, sympy.Piecewise, sympy.Indexed,
    sympy.Subs, sympy.Derivative, sympy.CRootOf, sympy.Contains, sympy.UnevaluatedExpr,
)  # fmt: skip


class Code(sympy.Symbol):  # type: ignore[misc]
    """Text that a printer has written, to stand as an operand in what it prints next."""


class FormulaPrinter(CodePrinter):  # type: ignore[misc]
    """Stands before one of SymPy's printers in the bases of a printer for a target."""

    target: ClassVar[str]
    # By SymPy class, for what has no record: what SymPy's printer lacks, or writes unsuitably.
    templates: ClassVar[Mapping[str, str]]

    def __init__(self, names: Names) -> None:
        super().__init__({"strict": True})
        self.names = names

    def doprint(self, expression: sympy.Basic) -> str:
        return self._print(expression)

    @abstractmethod
    def loop(self, kind: str, body: sympy.Expr, index: sympy.Symbol, *limits: sympy.Expr) -> str:
        """`kind` is sum, product or integral."""

    def derivative(self, function: sympy.Expr, variable: sympy.Symbol, order: sympy.Expr) -> str:
        raise self.unsupported("a derivative of an unspecified function or of a high order")

    def root(self, root: Root) -> str:
        return f"_root_in_disc({self.listed(root.args)})"

    def unsupported(self, what: str) -> InputError:
        targets = "latex or sympy" if self.target == "mpmath" else "mpmath, latex or sympy"
        return InputError(
            f"the formula has {what}, which symq cannot write for {self.target}; try {targets}"
        )

    def fill(self, name: str, *args: sympy.Basic) -> str:
        template = TABLE[name].code[self.target] if name in TABLE else self.templates[name]
        return template.format(*map(self._print, args))

    def operand(self, part: sympy.Basic) -> str:
        """Code that can stand beside any operator."""
        text = self._print(part)
        return text if _is_one_piece(text) else f"({text})"

    def parenthesize(self, item: sympy.Basic, level: float, strict: bool = False) -> str:
        is_loose = precedence(item) <= level or item.is_Rational
        return self.operand(item) if is_loose else self._print(item)

    def listed(self, items: Sequence[sympy.Basic]) -> str:
        return ", ".join(map(self._print, items))

    def _print(self, expression: sympy.Basic) -> str:
        name, args = type(expression).__name__, expression.args
        match expression:
            case Code():
                return str(expression.name)
            case sympy.Symbol() | sympy.IndexedBase():
                return self.names.of(expression, expression.name)
            case sympy.Idx():
                return self._print(expression.label)
            case AppliedUndef():
                function = self.names.of(expression.func, name)
                return self.templates["AppliedUndef"].format(function, self.listed(args))
            case sympy.InverseLaplaceTransform():
                # Unchecked numerical inversion can be wrong in the third digit.
                raise InputError(
                    "the formula is an inverse Laplace transform, which symq does not write as "
                    "code; use eval for values, or latex or sympy for the formula"
                )
            case Root():
                return self.root(expression)
            case _ if expression.is_Matrix or not type(expression).__module__.startswith("sympy."):
                raise self.unsupported(quoted(name))
            case sympy.Sum() | sympy.Product() | sympy.Integral():
                *inner, (index, *limits) = expression.limits
                if len(limits) != 2:
                    raise self.unsupported("an integral without limits")
                body = expression.func(args[0], *inner) if inner else args[0]
                label = index.label if isinstance(index, sympy.Idx) else index
                return self.loop(name.lower(), body.xreplace({index: label}), label, *limits)
            case Relational():
                return f"({self._print(args[0])} {expression.rel_op} {self._print(args[1])})"
            case sympy.And() | sympy.Or() | sympy.Min() | sympy.Max():
                rest = args[1] if len(args) == 2 else expression.func(*args[1:], evaluate=False)
                return self.fill(name, args[0], rest)
            case _ if isinstance(expression, _BY_METHOD):
                kind = next(kind for kind in _BY_METHOD if isinstance(expression, kind))
                return str(getattr(self, f"_print_{kind.__name__}")(expression))
        return self._function(expression)

    def _function(self, call: sympy.Basic) -> str:
        """A function or a constant: by template, by SymPy's table, or in terms of others."""
        name, args = type(call).__name__, call.args
        if name == "log" and len(args) == 2:
            return self.operand(sympy.log(args[0]) / sympy.log(args[1]))
        if (found := as_call(call)) and self.target in found[0].code:
            return self.fill(found[0].name, *found[1])
        if name in self.templates and f"{{{len(args)}}}" not in self.templates[name]:
            if len(args) < 2 or f"{{{len(args) - 1}}}" in self.templates[name]:
                return self.fill(name, *args)
        elif isinstance(known := self.known_functions.get(name), str):
            return f"{known}({self.listed(args)})"
        if isinstance(call, BooleanFunction):
            other = call.to_nnf(simplify=False)
        elif isinstance(call, sympy.KroneckerDelta):
            other = sympy.Piecewise((1, sympy.Eq(*args[:2])), (0, True))
        elif isinstance(call, Application) and name in self._rewriteable_functions:
            other = call.rewrite(self._rewriteable_functions[name][0], deep=False)
        else:
            other = self.constant(call) if call.is_NumberSymbol else call
        if other.has(call):
            raise self.unsupported(quoted(name))
        return self.operand(other)

    def constant(self, value: sympy.Expr) -> sympy.Expr:
        """What stands for an irrational constant that the target has no name for."""
        return sympy.Rational(value.evalf(20))

    def _print_Add(self, total: sympy.Add) -> str:
        return self.added(total.as_ordered_terms())

    def added(self, terms: Sequence[sympy.Expr]) -> str:
        if len(terms) > _TERMS_IN_A_GROUP:
            middle = len(terms) // 2
            return f"({self.added(terms[:middle])}) + ({self.added(terms[middle:])})"
        texts = [f"({self._print(t)})" if t.is_Add else self._print(t) for t in terms]
        texts.insert(0, texts.pop(next((n for n, t in enumerate(texts) if t[0] != "-"), 0)))
        return texts[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in texts[1:])

    def _print_Mul(self, product: sympy.Mul) -> str:
        # SymPy would work out a power of numbers, or leave it to the integers of the language.
        factors = [Code(self._print(f)) if _is_power_of_number(f) else f for f in product.args]
        return str(CodePrinter._print_Mul(self, sympy.Mul(*factors, evaluate=False)))

    def _print_Pow(self, power: sympy.Pow) -> str:
        if power.exp is sympy.S.Half:
            return self.fill("sqrt", power.base)
        if power.exp == -1 and not power.base.is_number:
            return f"({self._print(sympy.S.One)}/{self.operand(power.base)})"
        if power.base.is_number or self.target == "c":
            return self.fill("Pow", *power.args)
        return "**".join(map(self.operand, power.args))

    def _print_Float(self, value: sympy.Float) -> str:
        return self.operand(sympy.Rational(str(value)))

    def _print_UnevaluatedExpr(self, held: sympy.UnevaluatedExpr) -> str:
        return self.operand(held.args[0])

    def _print_Piecewise(self, cases: sympy.Piecewise) -> str:
        text = self._print(sympy.nan)
        for value, test in reversed(cases.args):
            is_last = test is sympy.true
            text = (
                self._print(value) if is_last else self.fill("Piecewise", test, value, Code(text))
            )
        return text

    def _print_Contains(self, condition: sympy.Contains) -> str:
        element, place = condition.args
        if place == sympy.Integers:
            return self.fill("Contains", element)
        if not isinstance(place, sympy.Interval | sympy.FiniteSet | sympy.Union):
            raise self.unsupported(f"the set {quoted(place)}")
        return self._print(place.as_relational(element))

    def _print_Indexed(self, entry: sympy.Indexed) -> str:
        return f"_entry({self.listed(entry.args)})"

    def _print_Derivative(self, slope: sympy.Derivative) -> str:
        order = slope.derivative_count
        if order.is_Integer and order <= _HIGHEST_SYMBOLIC_DERIVATIVE:
            found = slope.doit(deep=False)
            if not found.has(sympy.Derivative):
                return self.operand(found)
        *inner, (variable, order) = slope.variable_count
        if not variable.is_Symbol:
            raise self.unsupported(f"a derivative with respect to {quoted(variable)}")
        function = sympy.Derivative(slope.expr, *inner) if inner else slope.expr
        return self.derivative(function, variable, order)

    def _print_Subs(self, at: sympy.Subs) -> str:
        points = ", ".join(self.fill("Number", point) for point in at.point)
        return f"(lambda {self.listed(at.variables)}: {self._print(at.expr)})({points})"

    def _print_ComplexRootOf(self, root: sympy.CRootOf) -> str:
        if not root.is_real:
            raise self.unsupported("a complex root of a polynomial")
        return self.operand(self.constant(root))


def _is_one_piece(text: str) -> bool:
    """Whether all operators are inside parentheses."""
    depth = 0
    for sign in re.findall(r"[-+*/() ]", text):
        depth += (sign == "(") - (sign == ")")
        if not depth and sign != ")":
            return False
    return True


def _is_power_of_number(factor: sympy.Expr) -> bool:
    return bool(factor.is_Pow and factor.base.is_number)
