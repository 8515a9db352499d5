"""Formulas of a link: Engset's sums, and rational functions of the loads of several classes."""

from dataclasses import replace

import sympy

from symq.errors import InputError, error_context
from symq.models.closed_form import Parts, open_conditions, running_sum, symbolic_key
from symq.models.declaration import Keys, list_of, read_keys
from symq.models.loss import engset as finite_sources
from symq.models.loss import multirate as several_sizes
from symq.models.loss.link import BUSY, Link, Occupancy
from symq.models.network.formulas import at_least, finite_expression, rational_functions
from symq.printing.closed_form import ClosedForm

MAX_SERVERS = 40
_MOST_TERMS_WRITTEN_OUT = 6


def engset(quantity: str, keys: Keys) -> ClosedForm:
    sources, servers, load = (symbolic_key(key, keys) for key in finite_sources.MODEL.parameters)
    conditions = [*at_least("sources", sources, 1), *at_least("servers", servers, 1)]
    conditions.append((load >= 0, "load is negative; give 0 or more"))
    k, parts = sympy.Dummy("k", integer=True), Parts()
    if not load.is_Symbol:  # so that high powers of a number are not worked out
        load = parts.define("rho", load)
    # A source that calls sees the law of the others.
    seen = sources - 1 if quantity == "loss_probability" else sources

    def weight(busy: sympy.Expr) -> sympy.Expr:
        is_plain = seen.is_number and busy.is_number and busy <= _MOST_TERMS_WRITTEN_OUT
        return sympy.binomial(seen, busy, evaluate=bool(is_plain)) * load**busy

    def total(factor: sympy.Expr) -> sympy.Expr:
        if servers.is_number and servers <= _MOST_TERMS_WRITTEN_OUT:
            return sum(factor.subs(k, j) * weight(sympy.Integer(j)) for j in range(servers + 1))
        return sympy.Sum(factor * weight(k), (k, 0, servers))

    i = symbolic_key(BUSY, keys) if quantity == "pmf" else servers
    if quantity == "pmf":
        conditions += at_least("i", i, 0)
        top = sympy.Piecewise((weight(i), i <= servers), (0, True))
    else:
        top = total(k) / servers if quantity == "utilization" else weight(servers)
    expression = top / parts.name("G", total(sympy.S.One))
    plain = ClosedForm(expression, parts.definitions, open_conditions(*conditions))
    # In doubles the weights are running products from the heaviest state, so none overflows.
    n = sources if quantity == "pmf" else sources - 1
    mode = parts.define("mode", sympy.Min(servers, n, sympy.floor((n + 1) * load / (1 + load))))
    rise = sympy.Lambda(k, sympy.Max(n + 1 - k, 0) * load / k)  # from k - 1 busy servers to k
    fewer = parts.define("fewer", running_sum(lambda j: 1 / rise(mode + 1 - j), mode))
    more = running_sum(lambda j: rise(mode + j), servers - mode)
    above = sympy.Product(rise(k), (k, mode + 1, sympy.Min(i, servers)))
    chance = above * sympy.Product(1 / rise(k), (k, i + 1, mode)) / (fewer + 1 + more)
    found = sympy.Piecewise((parts.define("chance", chance), i - servers <= 0), (0, True))
    if quantity == "utilization":  # each source is busy and idle in this ratio
        busy = load * sympy.Piecewise((1 - found, mode < servers), (fewer * found, True))
        found = sources * busy / (1 + busy) / servers
    return replace(plain, for_floats=ClosedForm(found, parts.definitions))


def multirate(quantity: str, keys: Keys) -> ClosedForm:
    model = several_sizes.MODEL
    counts = [key for key in model.parameters if key.name != "loads"]
    with error_context("a formula of a link has names only among its loads"):
        given = read_keys([*counts, *model.quantity(quantity).arguments], keys)
    servers, sizes = given.pop("servers"), given.pop("sizes")
    if servers > MAX_SERVERS:
        raise InputError(f"a formula takes up to {MAX_SERVERS} servers; use eval for more")
    notation = {f"loads_{r}": f"a_{{{r}}}" for r in range(1, len(sizes) + 1)}
    with error_context("loads"):
        loads = list_of(finite_expression)(keys.get("loads", list(notation)))
    conditions = [(load >= 0, "loads has an entry below 0; give 0 or more") for load in loads]
    if quantity == "loss_probability" and given["job_class"] is None and len(loads) > 1:
        conditions.append((sum(loads) > 0, "no calls are offered; give a job_class"))
    stated, arithmetic = open_conditions(*conditions), rational_functions(loads)
    found = getattr(Occupancy(Link(servers, loads, sizes), arithmetic.number), quantity)(**given)
    return ClosedForm(arithmetic.result(found), (), stated, notation)
