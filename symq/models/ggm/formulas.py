"""Formulas for one server and no buffer limit: those of M/G/1, and GI/M/1 in terms of its root."""

from itertools import chain, count

import sympy
from sympy import Expr
from sympy.codegen.cfunctions import expm1

from symq.errors import InputError, error_context
from symq.laws.reading import read_symbolic_law
from symq.laws.symbolic import SymbolicLaw
from symq.models import mg1
from symq.models.closed_form import Parts, open_conditions, symbolic_key
from symq.models.declaration import Keys
from symq.models.ggm import MODEL
from symq.printing.closed_form import ClosedForm

_NEWTON_STEPS = 5


def closed_form(quantity: str, keys: Keys) -> ClosedForm:
    declared = {key.name: key for key in MODEL.keys(MODEL.quantity(quantity))}
    required = {"servers": 1, "buffer": sympy.oo, "capacity": sympy.oo}
    if any(
        name in keys and symbolic_key(declared[name], keys) != required[name] for name in required
    ):
        raise InputError(
            "G/G/m has formulas for one server and no buffer limit; see M/M/m or M/G/1, or use eval"
        )
    parts, laws = Parts(), {}
    for name in ("arrival", "service"):
        with error_context(name):
            laws[name] = read_symbolic_law(keys.get(name), parts.name)
    if laws["arrival"].family == "exponential":
        same = mg1.MODEL.quantity(quantity).formula
        assert same is not None
        shared = {name: keys[name] for name in ("service", "x") if name in keys}
        return same({**shared, "arrival_rate": 1 / laws["arrival"].moment(1)})
    if laws["service"].family != "exponential" or "arrival" not in keys:
        raise InputError(
            "G/G/m has formulas where one law is exponential; give arrival=exponential(lam), or "
            "service=exponential(mu) with any arrival law"
        )
    x = symbolic_key(declared["x"], keys) if "x" in declared else sympy.S.Zero
    return _with_exponential_service(quantity, parts, laws["arrival"], laws["service"], x)


def _with_exponential_service(
    quantity: str, parts: Parts, arrival: SymbolicLaw, service: SymbolicLaw, x: Expr
) -> ClosedForm:
    mu, (gap, is_finite) = 1 / service.moment(1), arrival.finite_moment(1)
    rho = parts.name("rho", load := 1 / (mu * gap))
    demands = [(c, "") for c in (*arrival.conditions, *service.conditions, is_finite)]
    demands += [
        (load < 1, "the load is not below 1; lower it"),
        (x >= 0, "x is negative; give 0 or more"),
    ]
    meanings: dict[str, str] = {}
    for_floats = None
    if arrival.family == "deterministic":
        sigma = parts.define("sigma", -rho * sympy.LambertW(-sympy.exp(-1 / rho) / rho))
        g = _log_root(parts, rho)
        in_floats = sympy.powsimp(_from_root(quantity, rho, mu, x, sympy.exp(-g), rho * g))
        for_floats = ClosedForm(in_floats, parts.definitions) if in_floats.has(g) else None
    else:
        given = sympy.Tuple(load, x, *arrival.conditions, *(v for _, v in parts.definitions))
        taken = {symbol.name for symbol in given.free_symbols}  # as by lognormal(mu, sigma)
        names = chain(["sigma"], (f"sigma_{k}" for k in count()))
        sigma = sympy.Symbol(name := next(name for name in names if name not in taken))
        meanings[name] = (
            "the root between 0 and 1 that equals the Laplace transform of the time between "
            f"arrivals at (1 - {name}) times the service rate"
        )
    expression = _from_root(quantity, rho, mu, x, sigma, 1 - sigma)
    is_open = bool(meanings) and expression.has(sigma)
    return ClosedForm(
        expression,
        parts.definitions,
        (
            *open_conditions(*((sympy.S(c), text) for c, text in demands)),
            *(sigma > 0, sigma < 1) * is_open,
        ),
        for_floats=for_floats,
        remarks=tuple(f"{name} is {meaning}." for name, meaning in meanings.items() if is_open),
        meanings=meanings,
    )


def _from_root(quantity: str, rho: Expr, mu: Expr, x: Expr, sigma: Expr, complement: Expr) -> Expr:
    """A quantity of GI/M/1, where `complement` is 1 - sigma."""
    decay = mu * complement
    return {
        "utilization": rho,
        "wait_probability": sigma,
        "mean_wait": sigma / decay,
        "mean_sojourn": 1 / decay,
        "mean_queue": rho * sigma / complement,
        "mean_number": rho / complement,
        "waiting_cdf": 1 - sigma * sympy.exp(-decay * x),
        "waiting_tail": sigma * sympy.exp(-decay * x),
    }[quantity]


def _log_root(parts: Parts, rho: Expr) -> Expr:
    """-log(sigma) in D/M/1, by Newton's method for 1 - exp(-g) = rho g.

    In heavy traffic Lambert's function is at its branch point, where rounding costs every digit.
    """
    g = parts.define("g_0", (1 - rho) * (1 + rho) / rho)
    for step in range(1, _NEWTON_STEPS + 1):
        g = parts.define(f"g_{step}", g + (expm1(-g) + rho * g) / (sympy.exp(-g) - rho))
    return g
