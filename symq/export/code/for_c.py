"""A formula in double precision as C99. Each sum, product or integral becomes a static function."""

import re
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef

from symq.export.code.names import Names
from symq.export.code.routine import Argument, Routine, guards, wrapped
from symq.export.code.translation import ATOM, ELEMENTARY, POWER, Code, DoubleTranslator, kinks

_SAME_NAME = (
    "sqrt", "asin", "acos", "atan", "erf", "erfc",
)  # fmt: skip
_TEMPLATES = {name: f"{name}({{}})" for name in (*ELEMENTARY, *_SAME_NAME)} | {
    "Pi": "acos(-1.0)", "Exp1": "exp(1.0)",
    "Infinity": "INFINITY", "NegativeInfinity": "(-INFINITY)", "NaN": "NAN",
    "Abs": "fabs({})", "ceiling": "ceil({})", "sign": "(double)(({0} > 0) - ({0} < 0))",
    "Min": "fmin({}, {})", "Max": "fmax({}, {})", "Mod": "({0} - {1} * floor({0} / ({1})))",
    "IsWhole": "(fmod({}, 1.0) == 0.0)",
    "gamma": "tgamma({})", "loggamma": "lgamma({})", "factorial": "tgamma({} + 1.0)",
    "binomial": "symq_binomial({}, {})",
    "lowergamma": "symq_incomplete_gamma(0, {}, {})",
    "uppergamma": "symq_incomplete_gamma(1, {}, {})",
    "And": "({} && {})", "Or": "({} || {})", "Not": "(!{})",
    "Piecewise": "({test} ? {yes} : {no})",
}  # fmt: skip

_HELPERS = {
    "symq_binomial": """
static double symq_binomial(double n, double k)
{
    double product = 1.0;
    if (k != floor(k))
        return NAN;
    if (n == floor(n) && n >= 0)
        k = fmin(k, n - k);
    for (double j = 1; j <= k; j++)
        product *= (n + 1 - j) / j;
    return k < 0 ? 0.0 : product;
}
""",
    "symq_incomplete_gamma": """
/* The lower or upper incomplete gamma function: a series, or a continued fraction. */
static double symq_incomplete_gamma(int upper, double a, double x)
{
    const double whole = tgamma(a), scale = exp(a * log(x) - x);
    double tail = 0.0;
    if (!(x >= 0))
        return NAN;
    if (x == 0 || x == INFINITY)
        return upper == (x == 0) ? whole : 0.0;
    if (a > 0 && x < a + 1) {
        double term = 1 / a, total = term;
        while (term > 1e-17 * total)
            total += term *= x / ++a;
        return upper ? whole - scale * total : scale * total;
    }
    for (double n = floor(fmin(1e5, 150 + 150 / x)); n > 0; n--)
        tail = n * (a - n) / (x + 2 * n + 1 - a + tail);
    return upper ? scale / (x + 1 - a + tail) : whole - scale / (x + 1 - a + tail);
}
""",
    "symq_order": """
/* Clip the kinks to the limits, which come first, and sort all. Returns the orientation. */
static double symq_order(double *points, int count)
{
    const double left = fmin(points[0], points[1]), right = fmax(points[0], points[1]);
    const double sign = points[0] <= points[1] ? 1.0 : points[0] > points[1] ? -1.0 : NAN;
    for (int i = 0; i < count; i++) {
        const double point = fmin(fmax(points[i], left), right);
        int j = i;
        for (; j > 0 && points[j - 1] > point; j--)
            points[j] = points[j - 1];
        points[j] = point;
    }
    return sign;
}
""",
    "symq_node": """
/* A fixed tanh-sinh rule of 257 nodes a piece: an estimate, which can miss a narrow peak.
 * Sets x and returns its weight, which is 0 where rounding lands on an end point. */
static double symq_node(const double *points, int node, double *x)
{
    const double a = points[node / 257], b = points[node / 257 + 1], pi = acos(-1.0);
    const double t = (node % 257 - 128) / 32.0, odds = exp(pi * sinh(t));
    double weight = pi * cosh(t) / 32 * odds;
    if (isfinite(b - a)) {
        *x = t < 0 ? a + (b - a) * odds / (1 + odds) : b - (b - a) / (1 + odds);
        weight *= (b - a) / pow(1 + odds, 2);
    } else {
        *x = isinf(b) ? a + odds : b - odds;
    }
    return a < *x && *x < b ? weight : 0.0;
}
""",
    "symq_term": """
/* Far out, a vanishing integrand can come as inf * 0. */
static double symq_term(int node, double term)
{
    return isnan(term) && fabs(node % 257 - 128.0) > 40 ? 0.0 : term;
}
""",
}

# What a loop declares, does with each term, and returns.
_LOOPS = {
    "sum": ("result = 0.0", "result += {};"),
    "product": ("result = 1.0", "result *= {};"),
    "sum_of_products": ("result = 0.0, product = 1.0", "result += product *= {};"),
}


class CTranslator(DoubleTranslator):
    target = "c"
    templates: ClassVar = _TEMPLATES

    def __init__(self, names: Names) -> None:
        super().__init__(names)
        self._loops: list[str] = []
        self._function = ""

    def source(self, routine: Routine) -> str:
        self._function = routine.identifiers(self.names)[0]
        form = routine.form.for_floats or routine.form
        body, late = map(self._check, guards(form))
        for symbol, value in form.used_definitions():
            body.append(f"const double {self.code(symbol)} = {self.code(value)};")
        body += [*late, f"return {self.code(form.expression)};"]
        mentioned = set(re.findall(r"\w+", " ".join(body)))
        unused = [name for name in routine.identifiers(self.names)[1:] if name not in mentioned]
        body[:0] = [f"(void){name};" for name in unused]
        lines = routine.documentation(
            self.names,
            "An argument that is plainly outside the domain gives NAN.",
            "Double precision; C99. Link with -lm, and do not compile with -ffast-math.",
        )
        comment = "\n".join(["/*", *(f" * {line}".rstrip() for line in lines), " */"])
        main = self._definition(f"double {self._function}", routine.arguments, body)
        code = "".join([*self._loops, main])
        helpers = [text.strip() for name, text in _HELPERS.items() if f"{name}(" in code]
        return "\n\n".join(["#include <math.h>", *helpers, *self._loops, f"{comment}\n{main}"])

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> Code:
        return f"pow({self.code(base)}, {self.code(exponent)})", ATOM

    def loop(
        self, kind: str, body: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> str:
        self.refuse_series(kind, low, high)
        # The index gets a name of its own, for a limit may hold a symbol of the same name.
        counter = sympy.Dummy(index.name) if (low + high).has(index) else index
        whole = sympy.Tuple(body.xreplace({index: counter}), low, high)
        calls = {call.func: len(call.args) for call in whole.atoms(AppliedUndef)}
        inputs = dict.fromkeys(whole.free_symbols - {counter}, 0) | calls
        arguments = tuple(
            Argument(source, "", arity=inputs[source])
            for source in sorted(inputs, key=lambda source: self.names.of(source, source.name))
        )
        if kind == "integral":
            statements = self._quadrature(whole[0], counter, low, high)
        else:
            statements = self._iteration(kind, whole[0], counter, low, high)
        number = len(self._loops) + 1
        name = self.names.of(("loop", number), f"{self._function}_{kind}_{number}")
        self._loops.append(self._definition(f"static double {name}", arguments, statements))
        return f"{name}({', '.join(self.names.of(a.source, a.source.name) for a in arguments)})"

    def _iteration(
        self, kind: str, body: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> list[str]:
        (start, step), k = _LOOPS[kind], self.code(index)
        first = self.code(low) if low.is_Integer else f"ceil({self.code(low)})"
        return [
            f"double {start};",
            f"for (double {k} = {first}; {k} <= {self.code(high)}; {k}++)",
            "    " + step.format(self.code(body)),
            "return result;",
        ]

    def _quadrature(
        self, body: sympy.Expr, variable: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> list[str]:
        points, x = [low, high, sympy.S.One, *kinks(body, variable)], self.code(variable)
        return [
            f"double result = 0.0, {x}, _weight;",
            f"double _points[] = {{{', '.join(map(self.code, points))}}};",
            f"const double _sign = symq_order(_points, {len(points)});",
            f"for (int _node = 0; _node < 257 * {len(points) - 1}; _node++)",
            f"    if ((_weight = symq_node(_points, _node, &{x})) != 0)",
            f"        result += symq_term(_node, _weight * {self.code(body, POWER)});",
            "return _sign * result;",
        ]

    def _check(self, conditions: list[sympy.Basic]) -> list[str]:
        test = f"if (!({' && '.join(map(self.code, conditions))}))"
        return [test, "    return NAN;"] if conditions else []

    def _definition(self, head: str, arguments: tuple[Argument, ...], body: list[str]) -> str:
        parameters = []
        for argument in arguments:
            name = self.names.of(argument.source, argument.source.name)
            pointer = f"(*{name})({', '.join(['double'] * argument.arity)})"
            parameters.append(f"double {pointer if argument.arity else name}")
        lines = [wrapped(line.strip(), 4 + len(line) - len(line.lstrip())) for line in body]
        return "\n".join(
            [wrapped(f"{head}({', '.join(parameters) or 'void'})", 0), "{", *lines, "}"]
        )
