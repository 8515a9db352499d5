"""Checked proofs, formulas and reference values for queueing theory.

The names here and in `symq.laws` and `symq.markov` are the public API; the rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from symq.errors import InputError, PrecisionError, SymqError
from symq.progress import on_progress
from symq.version import __version__

__all__ = [
    "Checkpoint",
    "Decision",
    "Derivation",
    "Estimate",
    "ForAll",
    "Formula",
    "Grade",
    "InputError",
    "Instances",
    "PlotWarning",
    "PrecisionError",
    "Report",
    "Result",
    "Rounded",
    "Step",
    "SymqError",
    "Value",
    "__version__",
    "assert_digits",
    "check",
    "compare",
    "evaluate",
    "evaluate_cases",
    "formula",
    "invert_laplace",
    "list_cases",
    "on_progress",
    "plot_convergence",
    "plot_distribution",
    "plot_error",
    "plot_estimates",
    "plot_quantity",
    "prove",
    "read_cases",
    "simulate",
    "simulate_grid",
    "solve",
    "suite",
]

if TYPE_CHECKING:
    from symq.cases.evaluation import evaluate
    from symq.cases.grading import Grade, assert_digits, compare
    from symq.cases.reading import list_cases, read_cases
    from symq.cases.running import Result, evaluate_cases
    from symq.cases.solving import solve
    from symq.cases.suites import suite
    from symq.export.formulas import Formula, formula
    from symq.export.plots import (
        PlotWarning,
        plot_convergence,
        plot_distribution,
        plot_error,
        plot_estimates,
        plot_quantity,
    )
    from symq.numeric.inversion import invert_laplace
    from symq.numeric.value import Value
    from symq.proof.claims.computed import Instances, Rounded
    from symq.proof.claims.derivation import Derivation
    from symq.proof.report.report import Report, Step
    from symq.proof.run.checking import check
    from symq.proof.run.proving import Decision
    from symq.proving import prove
    from symq.simulation import Checkpoint, Estimate, simulate, simulate_grid
    from symq.syntax.user_symbols import ForAll
else:
    # Imported on first use, so that `symq --help` and a plain `eval` do not wait for SymPy.
    _HOMES = {
        "cases.grading": ("Grade", "assert_digits", "compare"),
        "cases.reading": ("list_cases", "read_cases"),
        "cases.running": ("Result", "evaluate_cases"),
        "cases.solving": ("solve",),
        "cases.suites": ("suite",),
        "export.formulas": ("Formula", "formula"),
        "export.plots": (
            "PlotWarning",
            "plot_convergence",
            "plot_distribution",
            "plot_error",
            "plot_estimates",
            "plot_quantity",
        ),
        "cases.evaluation": ("evaluate",),
        "numeric.inversion": ("invert_laplace",),
        "numeric.value": ("Value",),
        "proof.run.checking": ("check",),
        "proof.claims.computed": ("Instances", "Rounded"),
        "proof.claims.derivation": ("Derivation",),
        "proof.run.proving": ("Decision",),
        "proving": ("prove",),
        "proof.report.report": ("Report", "Step"),
        "simulation": ("Checkpoint", "Estimate", "simulate", "simulate_grid"),
        "syntax.user_symbols": ("ForAll",),
    }

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"symq.{home}"), name)
        if name in ("laws", "markov"):
            return import_module(f"symq.{name}")
        raise AttributeError(f"module 'symq' has no attribute {name!r}")

    def __dir__():
        return __all__
