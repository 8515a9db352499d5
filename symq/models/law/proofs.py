"""What backs the formulas of a law."""

from collections.abc import Iterable, Iterator

import sympy

from symq.models.proofs import (
    Proof,
    Proofs,
    proved,
)

_k, _a, _D, _M1, _M2, _M3 = sympy.symbols("k a D M1 M2 M3")

_SMOOTH = ("exponential(mu)", "gamma(a, mu)", "hyperexponential([p, q], [a, b])", "uniform(a, b)")
WITH_TRANSFORMS = (*_SMOOTH, "deterministic(D)")


def for_families(
    quantities: str, laws: Iterable[str], key: str = "law", only: tuple[sympy.Basic, ...] = ()
) -> Iterator[Proof]:
    """The rows of steps that are labelled with a quantity and the name of a family."""
    for law in laws:
        yield from proved("law_formulas", quantities, law.partition("(")[0], {key: law}, only=only)


def _of_a_fit(fit: str, label: str, *only: sympy.Basic) -> Iterator[Proof]:
    for name in ("p", "rate1", "rate2"):
        keys = {"law": f"{fit}(moments(M1, M2, M3))", "name": name}
        yield Proof("parameter", "phase_type", label, keys, only)


_ROWS = (
    *for_families("cdf tail density moment laplace", _SMOOTH),
    *for_families("cdf tail density moment", ["lognormal(mu, sigma)", "weibull(a, b)"]),
    *for_families("cdf tail laplace", ["deterministic(D)"]),
    *for_families("moment", ["deterministic(D)"], only=(_D > 0,)),
    *for_families("cdf tail density", ["pareto(a, b)", "quasi_exponential(mu, A)"]),
    *for_families("moment", ["pareto(a, b)"], only=(_k < _a,)),
    Proof("moment", "quasi_input", "named law", {"law": "quasi_exponential(lam, A)", "k": "1"}),
    *_of_a_fit("coxian2", "its moments", _M2 > 2 * _M1**2, 2 * _M1 * _M3 > 3 * _M2**2),
    # The moments of an Erlang law are on the edge of the region, and are fitted apart.
    *_of_a_fit("erlang_mixture", "formulas", sympy.Ne(_M1 * _M3, _M2 * (2 * _M2 - _M1**2))),
)
PROOFS = Proofs(_ROWS)
