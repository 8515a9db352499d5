"""The formula as it is printed, evaluated by mpmath to the caller's precision."""

from collections.abc import Iterable
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import MpmathPrinter as SymPyMpmathPrinter

from symq.printing.code.breaks import break_points
from symq.printing.code.printer import Code
from symq.printing.code.python import PythonPrinter, Statement
from symq.printing.code.routine import Routine

_LONGEST_DECIMAL_BITS = 10_000  # Python refuses decimal literals of more than 4,300 digits
_SAME_NAME = """arg erfi erfinv polylog lerchphi airyai airybi sinc cot sec csc coth sech csch log1p
    legendre hermite chebyshevt chebyshevu jacobi gegenbauer zeta li hankel1 hankel2 betainc"""
_OTHER_NAME = {
    "RisingFactorial": "rf", "FallingFactorial": "ff", "LambertW": "lambertw", "Ei": "ei",
    "Si": "si", "Ci": "ci", "Shi": "shi", "Chi": "chi", "elliptic_k": "ellipk",
    "elliptic_e": "ellipe", "elliptic_f": "ellipf", "assoc_laguerre": "laguerre",
}  # fmt: skip
# Where a result could be an int it is converted, since two ints would divide to a float.
_TEMPLATES = {
    "Number": "_number({0})", "AppliedUndef": "_call({0}, {1})", "Pow": "mpmath.power({0}, {1})",
    "Pi": "mp.pi", "Exp1": "mp.e", "EulerGamma": "mp.euler", "Catalan": "mp.catalan",
    "GoldenRatio": "mp.phi", "ImaginaryUnit": "mp.j", "Infinity": "mp.inf", "NaN": "mp.nan",
    "NegativeInfinity": "mp.ninf", "BooleanTrue": "True", "BooleanFalse": "False",
    "laguerre": "mpmath.laguerre({0}, 0, {1})", "Contains": "mpmath.isint({0})",
    "betainc_regularized": "mpmath.betainc({0}, {1}, {2}, {3}, regularized=True)",
    "Min": "mp.mpf(min({0}, {1}))", "Max": "mp.mpf(max({0}, {1}))",
    "And": "({0} and {1})", "Or": "({0} or {1})", "Not": "(not {0})",
    "Piecewise": "_number({1} if {0} else {2})",
}  # fmt: skip


class MpmathPrinter(PythonPrinter, SymPyMpmathPrinter):  # type: ignore[misc]
    """Rational constants stay exact, and sums that cancel are repeated with more digits."""

    target = "mpmath"
    templates: ClassVar = _TEMPLATES
    support = "symq.printing.code.mpmath_support"
    notes = (
        "An argument that is plainly outside the domain raises ValueError.",
        "Repeats with more digits until two results agree to mp.dps, or raises ArithmeticError. "
        "The result is not certified.",
    )
    _kf: ClassVar = SymPyMpmathPrinter._kf | {
        name: f"mpmath.{_OTHER_NAME.get(name, name)}"
        for name in (*_SAME_NAME.split(), *_OTHER_NAME)
    }
    _inexact: frozenset[sympy.Symbol] = frozenset()  # named parts and variables of integration
    _depth = 0  # of the integrals around what is being printed
    _slow_parts: frozenset[sympy.Symbol] = frozenset()

    def statements(self, routine: Routine) -> list[Statement]:
        routine.identifiers(self.names)
        early, late = map(self._check, routine.guards())
        parts = []
        for symbol, value in routine.form.used_definitions():
            parts.append((symbol, Code(f"_lazy(lambda: {self._print(value)})")))
            self._inexact |= {symbol}
            self._slow_parts |= {symbol} if self._is_slow(value) else set()
        return [*early, *parts, *late, (Code("result"), routine.result())]

    def decorator(self, routine: Routine) -> tuple[str, dict[str, bool]]:
        return "_to_working_precision", {"is_quick": not self._is_slow(routine.form.expression)}

    def _check(self, conditions: list[sympy.Basic]) -> list[Statement]:
        test = " and ".join(map(self._print, conditions))
        return [(Code("_"), Code(f"_require({test})"))] if conditions else []

    def _is_slow(self, part: sympy.Basic) -> bool:
        """Whether it is too slow to be repeated with thousands of bits."""
        is_series = any(each.has(sympy.oo) for each in part.atoms(sympy.Sum, sympy.Product))
        return is_series or bool(part.has(sympy.Integral, *self._slow_parts))

    def _print_Add(self, total: sympy.Add) -> str:
        is_linear = all(term.as_coeff_Mul()[1].is_Atom for term in total.args)
        if (is_linear and not total.has(*self._inexact, sympy.NumberSymbol)) or self._is_slow(
            total
        ):
            return super()._print_Add(total)
        return f"_add(lambda: [{self.listed(total.as_ordered_terms())}])"

    def _print_Rational(self, value: sympy.Rational) -> str:
        p, q = (
            str(n) if n.bit_length() < _LONGEST_DECIMAL_BITS else hex(n) for n in (value.p, value.q)
        )
        return p if value.q == 1 else f"mp.mpf({p})/{q}"

    def _function(self, call: sympy.Basic) -> str:
        if isinstance(call, sympy.Tuple):  # the parameters of a hypergeometric function
            return f"[{self.listed(call.args)}]"
        if isinstance(call, sympy.exp | sympy.log) and self._is_slow(call) and not call.args[1:]:
            return f"mpmath.{type(call).__name__}({self._print(call.args[0])})"
        if isinstance(call, sympy.harmonic) and call.args[1:]:
            return self.operand(call.rewrite(sympy.Sum, deep=False))
        return super()._function(call)

    def constant(self, value: sympy.Expr) -> sympy.Expr:
        if not isinstance(value, sympy.CRootOf):
            return value.expand(func=True)
        return Code(f'_root([{self.listed(value.poly.all_coeffs())}], "{value.evalf(60)}")')

    def loop(self, kind: str, body: sympy.Expr, index: sympy.Symbol, *limits: sympy.Expr) -> str:
        if kind != "integral" and any(limit.is_infinite for limit in limits):
            return self._infinite(kind, body, index, *limits)
        if kind != "integral":
            once = ", repeat=False" * (kind == "sum" and self._is_slow(body))
            return f"_{kind}({self.function_of(index, body)}, {self.listed(limits)}{once})"
        self._inexact |= {index}
        parts = self._deferred([*limits, *break_points(body, index)])
        parts += ["nested=True"] * (self._depth > 0 or self._is_slow(body))
        self._depth += 1
        integrand = self.function_of(index, body)
        self._depth -= 1
        return f"_integral({integrand}, {', '.join(parts)})"

    def _infinite(self, kind: str, body: sympy.Expr, k: sympy.Symbol, *limits: sympy.Expr) -> str:
        low, high = limits
        if kind == "product":
            return f"mpmath.exp({self.loop('sum', sympy.log(body), k, low, high)})"
        if low == sympy.oo or high == -sympy.oo:
            raise self.unsupported("a series that runs backwards")
        if low.is_infinite:
            mirrored = body.subs(k, -(j := sympy.Dummy("j", integer=True)))
            if not high.is_infinite:
                return self.loop(kind, mirrored, j, -high, sympy.oo)
            halves = (
                self.loop(kind, mirrored, j, sympy.S.One, high),
                self.loop(kind, body, k, sympy.S.Zero, high),
            )
            return f"({' + '.join(halves)})"
        steps = (AppliedUndef, sympy.Indexed, sympy.Sum, sympy.Product, sympy.floor, sympy.Mod)
        parts = [self.function_of(k, body), self._print(low)]
        if body.has(*steps, sympy.ceiling, sympy.Derivative):
            return f"_series({', '.join(parts)}, smooth=False)"
        cases = body.has(
            sympy.Piecewise, sympy.Min, sympy.Max, sympy.KroneckerDelta, sympy.Heaviside
        )
        return (
            f"_series({', '.join(parts + self._deferred(break_points(body, k) if cases else []))})"
        )

    def _deferred(self, points: Iterable[sympy.Expr]) -> list[str]:
        return [f"lambda: {self._print(point)}" for point in points]

    def derivative(self, function: sympy.Expr, variable: sympy.Symbol, order: sympy.Expr) -> str:
        return (
            f"_derivative({self.function_of(variable, function)}, {self.listed([variable, order])})"
        )
