"""Checked proofs, formulas and reference values for queueing theory."""

from importlib import import_module

from symq.errors import InputError, PrecisionError, SymqError
from symq.progress import on_progress
from symq.version import __version__

# Imported on first use, so that `symq --help` and a plain `eval` do not wait for SymPy.
_HOMES = {
    "Value": "symq.numeric.value",
    "evaluate": "symq.models.evaluation",
    "formula": "symq.export.formulas",
    "Formula": "symq.export.formulas",
    "evaluate_cases": "symq.cases.running",
    "read_cases": "symq.cases.reading",
    "compare": "symq.cases.grading",
    "assert_digits": "symq.cases.grading",
    "simulate": "symq.simulation.estimation",
    "invert_laplace": "symq.numeric.inversion",
    "prove": "symq.proof.proving",
    "Derivation": "symq.proof.derivation",
    "check": "symq.proof.checking",
    "Rounded": "symq.proof.computed",
    "Instances": "symq.proof.computed",
    "suite": "symq.cases.suites",
}

__all__ = ["InputError", "PrecisionError", "SymqError", "__version__", "on_progress"]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'symq' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
