"""The parameters of an M/M/m queue for a formula: numbers, expressions or symbols."""

from dataclasses import dataclass

import sympy

from symq.errors import InputError
from symq.models.closed_form import Parts, open_conditions, symbolic_key
from symq.models.declaration import Keys, Model
from symq.models.mmm.system import OVERLOAD, check_one_rate
from symq.models.queue import COUNT, check_one_limit
from symq.printing.closed_form import LARGEST_WORKED_OUT
from symq.syntax.tree import fresh_name


@dataclass(frozen=True)
class SymbolicQueue:
    rho: sympy.Expr
    mu: sympy.Expr
    m: sympy.Expr
    n: sympy.Expr | None  # None if there is no limit
    i: sympy.Expr
    k: sympy.Symbol  # free to be summed over
    definitions: tuple[tuple[sympy.Symbol, sympy.Expr], ...]
    conditions: tuple[sympy.Basic, ...]


def read_symbolic_queue(model: Model, quantity: str, keys: Keys) -> SymbolicQueue:
    values = {key.name: symbolic_key(key, keys) for key in (*model.parameters, COUNT)}
    check_one_rate(keys.get("load"), keys.get("arrival_rate"))
    by_rates = "load" not in keys and ("arrival_rate" in keys or "service_rate" in keys)
    mu, m, i = values["service_rate"], values["servers"], values["i"]
    rho = values["arrival_rate"] / mu if by_rates else values["load"]
    check_one_limit(keys.get("buffer"), keys.get("capacity"))
    n = values["capacity"] - m if "capacity" in keys else values["buffer"]
    unlimited = sympy.oo in (values["buffer"], values["capacity"])

    divides_by_load = quantity == "mean_wait" and rho != 0
    demands = [(rho > 0 if divides_by_load else rho >= 0, "the load is negative; give 0 or more")]
    demands += _whole("servers", m, 1)
    if unlimited:
        demands.append((rho < m, OVERLOAD))
    elif n.is_negative and "capacity" in keys:
        raise InputError(f"capacity counts the servers too; give {m} or more, or use buffer")
    else:
        demands += _whole("buffer", n, 0)
    if by_rates or quantity == "mean_wait":
        demands.append((mu > 0, "service_rate is not positive; give a number above 0"))
    if quantity == "pmf":
        demands += _whole("i", i, 0)

    parts = Parts()

    def count(name: str, value: sympy.Expr) -> sympy.Expr:
        is_large = value.is_Integer and 2 * value > LARGEST_WORKED_OUT
        return parts.define(name, value) if is_large else value

    taken = {symbol.name for value in values.values() for symbol in value.free_symbols}
    return SymbolicQueue(
        rho=parts.name("load", rho),
        mu=mu,
        m=count("servers", m),
        n=None if unlimited else count("buffer", n),
        i=count("i", i),
        k=sympy.Symbol(fresh_name("k", taken) if "k" in taken else "k"),
        definitions=parts.definitions,
        conditions=open_conditions(*demands),
    )


def _whole(name: str, value: sympy.Expr, least: int) -> list[tuple[sympy.Basic, str]]:
    message = f"{name} is out of range; give a whole number, {least} or more"
    return [(value >= least, message), (sympy.Contains(value, sympy.Integers), message)]
