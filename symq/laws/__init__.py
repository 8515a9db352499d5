"""Laws of service and interarrival times, and the reader that builds them from text."""

from symq.laws.bounded import Deterministic, Uniform
from symq.laws.gamma import Erlang, Exponential, Gamma
from symq.laws.law import InfiniteMomentError, Law
from symq.laws.lognormal import Lognormal
from symq.laws.mixtures import Hyperexponential
from symq.laws.parametrized import Moments
from symq.laws.pareto import Pareto
from symq.laws.phase_type import PhaseType
from symq.laws.quasi_exponential import QuasiExponential
from symq.laws.reading import coxian2, erlang_mixture, from_density, from_tail, mixture, read_law
from symq.laws.weibull import Weibull

__all__ = [
    "Deterministic",
    "Erlang",
    "Exponential",
    "Gamma",
    "Hyperexponential",
    "InfiniteMomentError",
    "Law",
    "Lognormal",
    "Moments",
    "Pareto",
    "PhaseType",
    "QuasiExponential",
    "Uniform",
    "Weibull",
    "coxian2",
    "erlang_mixture",
    "from_density",
    "from_tail",
    "mixture",
    "read_law",
]
