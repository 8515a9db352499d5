"""A formula in double precision as C99. Each sum, product or integral becomes a static function."""

import re
from importlib.resources import files
from typing import ClassVar

import sympy
from sympy.printing.c import C99CodePrinter

from symq.printing.code.breaks import break_points
from symq.printing.code.doubles import DoublePrinter
from symq.printing.code.names import Names
from symq.printing.code.roots import Root
from symq.printing.code.routine import Argument, Routine, inputs_of, wrapped

_TEMPLATES = {
    "AppliedUndef": "{0}({1})", "Pow": "pow({0}, {1})", "Infinity": "INFINITY",
    "NegativeInfinity": "(-INFINITY)", "NaN": "NAN", "BooleanTrue": "1", "BooleanFalse": "0",
    "Min": "fmin({0}, {1})", "Max": "fmax({0}, {1})", "Contains": "(fmod({0}, 1.0) == 0.0)",
    "And": "({0} && {1})", "Or": "({0} || {1})", "Not": "(!{0})", "Piecewise": "({0} ? {1} : {2})",
    "log_lowergamma": "symq_log_gamma_part(0, {0}, {1})",
    "log_uppergamma": "symq_log_gamma_part(1, {0}, {1})",
    "log_gamma": "lgamma({0})", "log_size": "log(fabs({0}))",
    "balanced": "symq_balanced({1}, (const double[]){{{0}}})", "or_else": "symq_or_else({0}, {1})",
}  # fmt: skip
# What a loop declares, and what it does with each term.
_LOOPS = {
    "sum": ("result = 0.0", "result += {};"),
    "product": ("result = 1.0", "result *= {};"),
    "sum_of_products": ("result = 0.0, product = 1.0", "result += product *= {};"),
}
_NOTES = (
    "An argument that is plainly outside the domain gives NAN.",
    "Double precision; C99. Link with -lm, and do not compile with -ffast-math.",
)


class CPrinter(DoublePrinter, C99CodePrinter):  # type: ignore[misc]
    """Every number is a double, whatever is assumed of its symbol."""

    target = "c"
    templates: ClassVar = _TEMPLATES

    def __init__(self, names: Names) -> None:
        super().__init__(names)
        self._functions: dict[tuple[object, ...], tuple[str, str]] = {}  # names and definitions
        self._prefix = ""

    @classmethod
    def source(cls, routine: Routine) -> str:
        printer = cls(Names())
        printer._prefix = routine.identifiers(printer.names)[0]
        body, late = map(printer._check, routine.guards())
        for symbol, value in routine.form.used_definitions():
            body.append(f"const double {printer._print(symbol)} = {printer._print(value)};")
        body += [*late, f"return {printer._print(routine.form.expression)};"]
        lines = routine.documentation(printer.names, *_NOTES)
        comment = "\n".join(["/*", *(f" * {line}".rstrip() for line in lines), " */"])
        main = printer._definition(f"double {printer._prefix}", routine.arguments, body)
        parts = [*(text for _, text in printer._functions.values()), f"{comment}\n{main}"]
        support = (
            files("symq.printing.code").joinpath("support.c").read_text("ascii").split("\n\n")[1:]
        )
        for helper in reversed(support):  # each may use those before it
            if re.findall(r"symq_\w+\(", helper)[0] in "".join([main, *parts[:-1]]):
                parts.insert(0, helper.strip())
        return "\n\n".join(["#include <math.h>", *parts])

    def iteration(self, kind: str, body: sympy.Expr, *span: sympy.Expr) -> str:
        (start, step), (k, low, high) = _LOOPS[kind], map(self._print, span)
        statements = [
            f"double {start}, _first = ceil({low}), _last = {high};",
            f"for (double {k} = _first; {k} <= _last; {k}++)",
            "    " + step.format(self._print(body)),
            "return result;",
        ]
        return self._call(kind, statements, sympy.Lambda(span[0], body), *span[1:])

    def quadrature(self, body: sympy.Expr, step: sympy.Symbol, *span: sympy.Expr) -> str:
        points, x = [*span[1:], sympy.S.Zero, *break_points(body, span[0])], self._print(span[0])
        h = self._print(step)
        statements = [
            f"double result = 0.0, _points[] = {{{self.listed(points)}}};",
            f"const double _sign = symq_order(_points, {len(points)});",
            f"for (int _i = 1; _i < {len(points)}; _i++)",
            f"    for (double _t = -6.5, {x}, _weight; _t <= 6.5; _t += {h})",
            f"        if ((_weight = symq_node(_points[_i - 1], _points[_i], _t, &{x})) != 0)",
            f"            result += symq_term(_t, _weight*({self._print(body)}));",
            f"return _sign*{h}*result;",
        ]
        return self._call("rule", statements, sympy.Lambda(span[0], body), *span[1:])

    def refined(
        self, rule: sympy.Integral, step: sympy.Symbol, levels: int, tolerance: float
    ) -> str:
        h = self._print(step)
        statements = [
            "double result = NAN, _change = NAN;",
            f"for (double {h} = 0.125; {h} >= {0.125 / 2**levels}; {h} /= 2) {{",
            f"    const double _finer = {self._print(rule)};",
            "    _change = fabs(_finer - result) - 1e-305;",
            "    result = _finer;",
            f"    if (isnan(result) || (result != 0 && _change <= {tolerance}*fabs(result)))",
            "        return result;",
            "}",
            "return _change <= 0 ? result : NAN;",
        ]
        self.step = None
        return self._call("integral", statements, rule)

    def root(self, root: Root) -> str:
        number, *coefficients = root.args
        if number != 1:
            raise self.unsupported("several roots of one polynomial, which may be complex")
        array = f"(const double[]){{{self.listed(coefficients)}}}"
        return f"symq_root_in_disc({len(coefficients)}, {array})"

    def _print_Subs(self, at: sympy.Subs) -> str:
        values = (f"{self._print(x)} = _point[{n}]" for n, x in enumerate(at.variables))
        statements = [
            f"const double _point[] = {{{self.listed(at.point)}}};",
            f"{{ const double {', '.join(values)};",
            f"  return {self._print(at.expr)}; }}",
        ]
        return self._call("value", statements, at)

    def _print_Indexed(self, entry: sympy.Indexed) -> str:
        place, *others = entry.indices
        shape = entry.base.shape
        if others and not (shape and all(size.is_Integer for size in shape[1:])):
            raise self.unsupported("an entry of an array whose rows have no fixed length")
        for axis, index in enumerate(others, 1):
            place = place * shape[axis] + index
        return f"{self._print(entry.base)}[(long)({self._print(place)})]"

    def _call(self, kind: str, statements: list[str], *used: sympy.Basic) -> str:
        """A call of a static function with these statements, which takes what the `used` need."""
        inputs = inputs_of(sympy.Tuple(*used, *[self.step] * bool(self.step)))
        arguments = tuple(sorted(inputs, key=self._identifier))
        if (key := (*statements, *arguments)) not in self._functions:
            name = self.names.of(key, f"{self._prefix}_{kind}_{len(self._functions) + 1}")
            definition = self._definition(f"static double {name}", arguments, statements)
            self._functions[key] = name, definition
        return f"{self._functions[key][0]}({', '.join(map(self._identifier, arguments))})"

    def _identifier(self, argument: Argument) -> str:
        return self.names.of(argument.source, argument.source.name)

    def _check(self, conditions: list[sympy.Basic]) -> list[str]:
        test = f"if (!({' && '.join(map(self._print, conditions))}))"
        return [test, "    return NAN;"] if conditions else []

    def _definition(self, head: str, arguments: tuple[Argument, ...], body: list[str]) -> str:
        mentioned, parameters = set(re.findall(r"\w+", " ".join(body))), []
        for argument in arguments:
            name = self._identifier(argument)
            if argument.arity:
                parameters.append(f"double (*{name})({', '.join(['double'] * argument.arity)})")
            else:
                is_array = isinstance(argument.source, sympy.IndexedBase)
                parameters.append(f"const double *{name}" if is_array else f"double {name}")
            body = [f"(void){name};"] * (name not in mentioned) + body
        lines = [wrapped(line.strip(), 4 + len(line) - len(line.lstrip())) for line in body]
        signature = wrapped(f"{head}({', '.join(parameters) or 'void'})", 0)
        return "\n".join([signature, "{", *lines, "}"])
