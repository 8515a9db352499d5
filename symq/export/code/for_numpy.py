"""A formula in double precision, broadcast over NumPy arrays. It needs nothing but NumPy."""

from typing import ClassVar

import sympy

from symq.export.code.python import PythonTranslator
from symq.export.code.routine import Routine, guards
from symq.export.code.translation import ELEMENTARY, DoubleTranslator

_TEMPLATES = {name: f"np.{name}({{}})" for name in (*ELEMENTARY, "sqrt", "sign", "conjugate")} | {
    "Number": "np.asarray({})", "Pi": "np.pi", "Exp1": "np.e", "ImaginaryUnit": "1j",
    "Infinity": "np.inf", "NegativeInfinity": "(-np.inf)", "NaN": "np.nan",
    "asin": "np.arcsin({})", "acos": "np.arccos({})", "atan": "np.arctan({})",
    "Abs": "np.abs({})", "ceiling": "np.ceil({})", "re": "np.real({})", "im": "np.imag({})",
    "Min": "np.minimum({}, {})", "Max": "np.maximum({}, {})", "Mod": "np.mod({}, {})",
    "IsWhole": "(np.mod({}, 1) == 0)",
    "erf": "_each(math.erf, {})", "erfc": "_each(math.erfc, {})",
    "gamma": "_each(math.gamma, {})", "loggamma": "_each(math.lgamma, {})",
    "factorial": "_each(math.gamma, {} + 1)", "binomial": "_binomial({}, {})",
    "lowergamma": "_lower_gamma({}, {})", "uppergamma": "_upper_gamma({}, {})",
    "And": "({} & {})", "Or": "({} | {})", "Not": "np.logical_not({})",
    "Piecewise": "np.where({test}, {yes}, {no})",
}  # fmt: skip

_HELPERS = {
    "_each": '''
def _each(function, values):
    """Apply a function of the math module, which raises where NumPy gives inf."""

    def one(value):
        try:
            return function(value)
        except (OverflowError, ValueError):
            return np.inf

    return np.vectorize(one, otypes=[float])(values)
''',
    "_blocks": '''
def _blocks(term, low, high, neutral):
    """The terms, many at a time along a new first axis, and where they are in range."""
    shape = np.broadcast(term(np.asarray(low)), low, high).shape
    step = max(1, 65536 // max(1, math.prod(shape)))
    yield np.full((1, *shape), neutral), np.False_
    if not np.any(low <= high):
        return
    first, stop = math.ceil(np.nanmin(low)), math.floor(np.nanmax(high)) + 1
    for start in range(first, stop, step):
        index = np.arange(start, min(start + step, stop), 1.0).reshape(-1, *[1] * len(shape))
        inside = (low <= index) & (index <= high)
        yield np.where(inside, term(index), neutral), inside
''',
    "_sum": """
def _sum(term, low, high):
    return sum(block.sum(axis=0) for block, _ in _blocks(term, low, high, 0.0))
""",
    "_product": """
def _product(factor, low, high):
    return math.prod(block.prod(axis=0) for block, _ in _blocks(factor, low, high, 1.0))
""",
    "_sum_of_products": """
def _sum_of_products(factor, low, high):
    total, running = 0.0, 1.0
    for block, inside in _blocks(factor, low, high, 1.0):
        products = running * np.cumprod(block, axis=0)
        total, running = total + np.where(inside, products, 0.0).sum(axis=0), products[-1]
    return total
""",
    "_binomial": """
def _binomial(n, k):
    k = np.where((n % 1 == 0) & (n >= 0), np.minimum(k, n - k), k)
    value = np.where(k < 0, 0.0, _product(lambda j: (n + 1 - j) / j, 1.0, k))
    return np.where(k % 1 == 0, value, np.nan)
""",
    "_gamma_parts": '''
@np.vectorize(otypes=[float, float])
def _gamma_parts(a, x):
    """The lower and upper incomplete gamma functions: a series, or a continued fraction."""
    if not x > 0 or x == np.inf:
        whole = _each(math.gamma, a)
        return (0.0, whole) if x == 0 else (whole, 0.0) if x > 0 else (np.nan, np.nan)
    whole, scale = _each(math.gamma, a), np.exp(a * np.log(x) - x)
    if a > 0 and x < a + 1:
        term = total = 1 / a
        while term > 1e-17 * total:
            a += 1
            term *= x / a
            total += term
        return scale * total, whole - scale * total
    tail = 0.0
    for n in range(int(min(1e5, 150 + 150 / x)), 0, -1):
        tail = n * (a - n) / (x + 2 * n + 1 - a + tail)
    upper = scale / (x + 1 - a + tail)
    return whole - upper, upper
''',
    "_lower_gamma": """
def _lower_gamma(a, x):
    return _gamma_parts(a, x)[0]
""",
    "_upper_gamma": """
def _upper_gamma(a, x):
    return _gamma_parts(a, x)[1]
""",
    "_integral": '''
def _integral(integrand, low, high, *kinks):
    """An estimate by a fixed tanh-sinh rule between the kinks, which can miss a narrow peak."""
    left, right = np.minimum(low, high), np.maximum(low, high)
    points = [left, right, *(np.clip(x, left, right) for x in (1.0, *kinks))]
    points = np.sort(np.broadcast_arrays(*points), axis=0)
    axes = np.ndim(integrand(points[1]) + points[1])
    t = np.linspace(-4, 4, 257).reshape(-1, *[1] * axes)
    odds, speed = np.exp(np.pi * np.sinh(t)), np.pi * np.cosh(t) / 32
    total = 0.0
    for a, b in zip(points, points[1:]):
        finite = np.isfinite(b - a)
        x = np.where(t < 0, a + (b - a) * odds / (1 + odds), b - (b - a) / (1 + odds))
        x = np.where(finite, x, np.where(np.isinf(b), a + odds, b - odds))
        weight = speed * odds * np.where(finite, (b - a) / (1 + odds) ** 2, 1.0)
        terms = weight * integrand(x)
        # Far out, rounding lands on an end point, or a vanishing integrand is inf * 0.
        skipped = (x <= a) | (x >= b) | (np.isnan(terms) & (abs(t) > 1.25))
        total = total + np.where(skipped, 0.0, terms).sum(axis=0)
    return np.where(low <= high, total, -total)
''',
}


class NumpyTranslator(DoubleTranslator, PythonTranslator):
    target = "numpy"
    templates: ClassVar = _TEMPLATES
    imports = "import numpy as np"
    helpers: ClassVar = _HELPERS
    context = 'np.errstate(all="ignore")'  # np.where evaluates the branch that it drops too
    outside_domain = "An argument that is plainly outside the domain gives nan."
    accuracy = "Double precision. The arguments may be arrays, and are broadcast."

    def statements(self, routine: Routine) -> list[str]:
        numbers = [self.code(a.source) for a in routine.arguments if not a.arity]
        lines = [f"        {name} = np.asarray({name}, dtype=float)" for name in numbers]
        form = routine.form.for_floats or routine.form
        lines += self.assignments(form)
        early, late = guards(form)
        if inside := " & ".join(map(self.code, early + late)):
            lines.append(self.assignment("result", f"np.where({inside}, result, np.nan)"))
        return [*lines, "    return np.asarray(result)[()]"]

    def assignment(self, name: str, value: str) -> str:
        is_constant = value[-1].isdigit() and " " not in value  # Python's float raises on 1 / 0
        return super().assignment(name, f"np.asarray({value})" if is_constant else value)

    def loop(
        self, kind: str, body: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> str:
        self.refuse_series(kind, low, high)
        return super().loop(kind, body, index, low, high)
