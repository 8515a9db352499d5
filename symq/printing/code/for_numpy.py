"""A formula in double precision, broadcast over NumPy arrays. Special functions are SciPy's."""

from typing import ClassVar

import sympy
from sympy.printing.numpy import SciPyPrinter

from symq.printing.code.breaks import break_points
from symq.printing.code.doubles import DoublePrinter
from symq.printing.code.printer import Code
from symq.printing.code.python import PythonPrinter, Statement
from symq.printing.code.routine import Routine

_TEMPLATES = {
    "Number": "numpy.asarray({0})", "AppliedUndef": "{0}({1})", "Pow": "numpy.power({0}, {1})",
    "Pi": "numpy.pi", "Exp1": "numpy.e", "ImaginaryUnit": "1j", "Infinity": "numpy.inf",
    "NegativeInfinity": "(-numpy.inf)", "NaN": "numpy.nan", "BooleanTrue": "True",
    "BooleanFalse": "False", "arg": "numpy.angle({0})",
    "Min": "numpy.minimum({0}, {1})", "Max": "numpy.maximum({0}, {1})",
    "Contains": "(numpy.mod({0}, 1) == 0)",
    "And": "({0} & {1})", "Or": "({0} | {1})", "Not": "numpy.logical_not({0})",
    "Piecewise": "numpy.where({0}, {1}, {2})",
    "erfi": "scipy.special.erfi({0})",
    "erfinv": "scipy.special.erfinv({0})", "Si": "scipy.special.sici({0})[0]",
    "Ci": "scipy.special.sici({0})[1]", "airyai": "scipy.special.airy({0})[0]",
    "airybi": "scipy.special.airy({0})[2]", "elliptic_k": "scipy.special.ellipk({0})",
    "log_lowergamma": "_log_lower_gamma({0}, {1})", "log_uppergamma": "_log_upper_gamma({0}, {1})",
    "log_gamma": "scipy.special.gammaln({0})", "log_size": "numpy.log(abs({0}))",
    "balanced": "_balanced({0})", "or_else": "_or_else({0}, {1})",
}  # fmt: skip


class NumpyPrinter(DoublePrinter, PythonPrinter, SciPyPrinter):  # type: ignore[misc]
    """Sums, products and integrals broadcast as the functions do."""

    target = "numpy"
    templates: ClassVar = _TEMPLATES
    # The record of LambertW serves its principal branch, and the others are refused.
    _kf: ClassVar = SciPyPrinter._kf | {"zeta": "scipy.special.zeta", "LambertW": None}
    support = "symq.printing.code.numpy_support"
    notes = (
        "An argument that is plainly outside the domain gives nan.",
        "Double precision. The arguments may be arrays, and are broadcast.",
    )

    def statements(self, routine: Routine) -> list[Statement]:
        form = routine.form
        # A constant becomes an array too, for Python's float raises on 1 / 0.
        parts = [
            (symbol, Code(self.fill("Number", value)) if value.is_number else value)
            for symbol, value in form.used_definitions()
        ]
        routine.identifiers(self.names)
        result, (early, late) = Code("result"), routine.guards()
        inside = " & ".join(map(self._print, early + late))
        masked = [(result, Code(f"numpy.where({inside}, result, numpy.nan)"))] if inside else []
        return [*parts, (result, routine.result()), *masked]

    def decorator(self, routine: Routine) -> tuple[str, dict[str, bool]]:
        return "_on_arrays", {}

    def iteration(self, kind: str, body: sympy.Expr, *span: sympy.Expr) -> str:
        return f"_{kind}({self.function_of(span[0], body)}, {self.listed(span[1:])})"

    def quadrature(self, body: sympy.Expr, step: sympy.Symbol, *span: sympy.Expr) -> str:
        return self.iteration(
            "integral", body, span[0], step, *span[1:], *break_points(body, span[0])
        )

    def refined(
        self, rule: sympy.Integral, step: sympy.Symbol, levels: int, tolerance: float
    ) -> str:
        return f"_refined({self.function_of(step, rule)}, {levels}, {tolerance})"
