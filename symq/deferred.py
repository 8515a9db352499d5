"""SymPy and NumPy, imported on first use, so that `symq eval` starts without them.

Use them inside functions and in postponed annotations only: any other use imports them at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Deferred", "numpy", "sympy"]


class Deferred:
    """Stands for the module of this name."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import numpy
    import sympy
else:
    numpy, sympy = Deferred("numpy"), Deferred("sympy")
