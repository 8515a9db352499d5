"""From events to states, generators, stationary laws, Kolmogorov equations and transforms."""

from importlib import import_module
from typing import TYPE_CHECKING

from symq.markov.chain import Chain
from symq.markov.events import Event
from symq.markov.files import read_chain
from symq.markov.matrices import from_generator

__all__ = [
    "Chain",
    "Event",
    "Process",
    "characteristic_equation",
    "from_generator",
    "generating_equation",
    "read_chain",
]

if TYPE_CHECKING:
    from symq.markov.process import Process
    from symq.markov.transforms import characteristic_equation, generating_equation
else:
    # Imported on first use, so that a chain with rational rates does not wait for SymPy.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = "process" if name == "Process" else "transforms"
        return getattr(import_module(f"{__name__}.{module}"), name)
