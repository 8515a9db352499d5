"""The formula as it is printed, evaluated by mpmath at the caller's precision."""

from typing import ClassVar

import sympy

from symq.export.code.python import PythonTranslator
from symq.export.code.routine import Routine, guards, wrapped
from symq.export.code.translation import ATOM, ELEMENTARY, PRODUCT, SUM, Code

_GUARD_DIGITS = 25
_LONGEST_DECIMAL_BITS = 10_000  # Python refuses decimal literals of more than 4,300 digits

_SAME_NAME = (
    "sqrt", "asin", "acos", "atan", "erf", "erfc", "factorial", "gamma", "loggamma", "harmonic",
    "zeta", "sign", "re", "im",
)  # fmt: skip
# Where a result could be an int it is converted, since two ints would divide to a float.
_TEMPLATES = {name: f"mp.{name}({{}})" for name in (*ELEMENTARY, *_SAME_NAME)} | {
    "Number": "mp.mpmathify({})", "Pi": "mp.pi", "Exp1": "mp.e", "ImaginaryUnit": "mp.j",
    "Infinity": "mp.inf", "NegativeInfinity": "(-mp.inf)", "NaN": "mp.nan",
    "Abs": "abs({})", "ceiling": "mp.ceil({})", "conjugate": "mp.conj({})",
    "Min": "mp.mpf(min({}, {}))", "Max": "mp.mpf(max({}, {}))",
    "Mod": "mp.fmod({}, {})", "IsWhole": "mp.isint({})",
    "binomial": "mp.binomial({}, {})", "beta": "mp.beta({}, {})",
    "RisingFactorial": "mp.rf({}, {})", "FallingFactorial": "mp.ff({}, {})",
    "lowergamma": "mp.gammainc({}, 0, {})", "uppergamma": "mp.gammainc({}, {})",
    "expint": "mp.expint({}, {})", "besseli": "mp.besseli({}, {})", "besselk": "mp.besselk({}, {})",
    "And": "({} and {})", "Or": "({} or {})", "Not": "(not {})",
    "Piecewise": "mp.mpmathify({yes} if {test} else {no})",
}  # fmt: skip

_HELPERS = {
    "_number": '''
def _number(value):
    """A float means the decimal that it prints as."""
    return mp.mpmathify(str(value) if isinstance(value, float) else value)
''',
    "_until_settled": '''
def _until_settled(function):
    """Repeat with more and more digits, until two results agree."""

    @functools.wraps(function)
    def settled(*args, **keys):
        value = function(*args, **keys)
        for extra in (25, 100, 400, 1600):
            with mp.extradps(extra):
                last, value = value, function(*args, **keys)
            if value and (value == last or abs(value - last) < 4 * mp.eps * abs(value)):
                return +value
        if value:
            raise ArithmeticError("the digits do not settle; raise mp.dps")
        return value

    return settled
''',
    "_indices": """
def _indices(low, high):
    return map(mp.mpf, range(int(mp.ceil(low)), int(mp.floor(high)) + 1))
""",
    "_sum": """
def _sum(term, low, high):
    return mp.fsum(map(term, _indices(low, high)))
""",
    "_series": '''
def _series(term, low, high):
    """An estimate by extrapolation, which can miss terms that peak far from the start."""
    return mp.nsum(term, [low, high])
''',
    "_product": """
def _product(factor, low, high):
    return mp.fprod(map(factor, _indices(low, high)))
""",
    "_sum_of_products": """
def _sum_of_products(factor, low, high):
    total, running = mp.mpf(0), 1
    for index in _indices(low, high):
        running *= factor(index)
        total += running
    return total
""",
    "_derivative": '''
def _derivative(function, point, order):
    """Differences need order times the precision, so high orders go by Cauchy's integral."""
    nodes, eps = order + 1, +mp.eps
    for margin in (2, 8, 32) if order > 8 else ():
        bits = margin + mp.mp.prec // order
        with mp.extraprec((bits + margin) * nodes):
            radius, turn = mp.ldexp(abs(point) or 1, -bits), mp.root(1, nodes, 1)
            turns = [turn**k for k in range(nodes)]
            values = [function(point + radius * each) for each in turns]
            size, term = abs(values[0]), mp.fdot(values, turns) / nodes
            # The circle must hold no singularity, and the term must stand out from rounding.
            is_regular = abs(mp.fsum(values) / nodes - function(point)) < eps * size
            if is_regular and eps * abs(term) > mp.eps * size:
                term = term if mp.im(values[0]) else mp.re(term)
                return term * mp.factorial(order) / radius**order
    return mp.diff(function, point, order)
''',
    "_root": '''
def _root(coefficients, start):
    """Newton's method, from a start that is already right to many digits."""
    x = mp.mpf(start)
    for _ in range(mp.mp.dps.bit_length()):
        value, slope = mp.polyval(coefficients, x, derivative=True)
        x -= value / slope
    return x
''',
    "_integral": f'''
def _integral(integrand, low, high, *kinks):
    """An estimate by quadrature, which can miss a narrow peak."""
    points = {{x for x in (1, *kinks) if min(low, high) < x < max(low, high)}}
    with mp.workdps(max(15, mp.mp.dps - {_GUARD_DIGITS - 5})):
        return mp.quad(integrand, [low, *sorted(points, reverse=high < low), high])
''',
}


class MpmathTranslator(PythonTranslator):
    target = "mpmath"
    templates: ClassVar = _TEMPLATES
    imports = "import mpmath as mp"
    helpers: ClassVar = _HELPERS
    context = f"mp.extradps({_GUARD_DIGITS})"
    outside_domain = "An argument that is plainly outside the domain raises ValueError."
    accuracy = f"Works with {_GUARD_DIGITS} digits more than mp.dps; the result is not certified."

    def statements(self, routine: Routine) -> list[str]:
        numbers = [self.code(a.source) for a in routine.arguments if not a.arity]
        lines = [f"        {name} = _number({name})" for name in numbers]
        early, late = map(self._check, guards(routine.form))
        *parts, result = self.assignments(routine.form)
        return [*lines, *early, *parts, *late, result, "    return +mp.mpmathify(result)"]

    def decorators(self, routine: Routine) -> list[str]:
        form = routine.form
        whole = sympy.Tuple(form.expression, *(value for _, value in form.used_definitions()))
        # Quadrature and extrapolation are too slow to repeat at such precisions.
        is_slow = whole.has(sympy.Integral) or any(s.has(sympy.oo) for s in whole.atoms(sympy.Sum))
        return ["@_until_settled"] if form.cancels and not is_slow else []

    def _check(self, conditions: list[sympy.Basic]) -> list[str]:
        test = wrapped(f"if not ({' and '.join(map(self.code, conditions))}):", 8)
        refusal = '            raise ValueError("the arguments are outside the domain")'
        return [test, refusal] if conditions else []

    def number(self, value: sympy.Rational) -> Code:
        if value.q == 1:
            return _literal(value.p), SUM if value < 0 else ATOM
        return f"mp.mpf({_literal(value.p)}) / {_literal(value.q)}", PRODUCT

    def assignment(self, name: str, value: str) -> str:
        is_integer = value.lstrip("-").isdigit()
        return super().assignment(name, f"mp.mpf({value})" if is_integer else value)

    def loop(
        self, kind: str, body: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> str:
        if kind != "integral" and (low.is_infinite or high.is_infinite):
            if kind != "sum":
                raise self.unsupported("an infinite product")
            kind = "series"
        return super().loop(kind, body, index, low, high)

    def root(self, root: sympy.CRootOf) -> str:
        coefficients = ", ".join(map(self.code, root.poly.all_coeffs()))
        return f'_root([{coefficients}], "{root.evalf(60)}")'

    def derivative(
        self, function: sympy.Expr, variable: sympy.Symbol, point: sympy.Expr, order: sympy.Expr
    ) -> str:
        body = f"lambda {self.code(variable)}: {self.code(function)}"
        return f"_derivative({body}, {self.code(point)}, int({self.code(order)}))"


def _literal(integer: int) -> str:
    return str(integer) if integer.bit_length() < _LONGEST_DECIMAL_BITS else hex(integer)
