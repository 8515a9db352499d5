"""The parameters of an M/M/m queue for a formula: numbers, expressions or symbols."""

from dataclasses import dataclass

import sympy

from symq.errors import InputError
from symq.models.closed_form import Parts, open_conditions, symbolic_key
from symq.models.declaration import Keys
from symq.models.mmm import MODEL
from symq.models.mmm.system import (
    NEEDS_WHOLE_SERVERS,
    NO_STATES,
    OF_SINGLE_STATES,
    OVERLOAD,
    check_one_rate,
)
from symq.models.queue import COUNT, PROBABILITY, TIME, check_one_limit
from symq.printing.closed_form import LARGEST_WORKED_OUT
from symq.syntax.tree import fresh_name

_ZERO = sympy.S.Zero
_MEAN_TIMES = ("mean_wait", "mean_sojourn")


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
    x: sympy.Expr = _ZERO
    p: sympy.Expr = _ZERO
    theta: sympy.Expr = _ZERO  # the patience rate
    a: sympy.Expr = _ZERO  # m mu / theta
    y: sympy.Expr = _ZERO  # lambda / theta
    is_fractional: bool = False  # m is known not to be whole
    remarks: tuple[str, ...] = ()


def read_symbolic_queue(quantity: str, keys: Keys) -> SymbolicQueue:
    values = {
        key.name: symbolic_key(key, keys) for key in (*MODEL.parameters, COUNT, TIME, PROBABILITY)
    }
    arguments = [key for key in MODEL.quantity(quantity).arguments if key.name != "t"]
    check_one_rate(keys.get("load"), keys.get("arrival_rate"))
    by_rates = "load" not in keys and ("arrival_rate" in keys or "service_rate" in keys)
    mu, m, i, x, p = (values[name] for name in ("service_rate", "servers", "i", "x", "p"))
    remarks = []
    # Where only a special case has a closed form, a key that is left out means that case.
    if quantity == "sojourn_quantile" and "servers" not in keys:
        m, remarks = sympy.S.One, ["There is one server."]
    rho = values["arrival_rate"] / mu if by_rates else values["load"]
    check_one_limit(keys.get("buffer"), keys.get("capacity"))
    n = values["capacity"] - m if "capacity" in keys else values["buffer"]
    is_patient = n == 0 or ("patience_rate" not in keys and quantity != "abandon_probability")
    theta = _ZERO if is_patient else values["patience_rate"]
    unlimited = sympy.oo in (values["buffer"], values["capacity"])
    _require_closed_form(quantity, m, theta)
    if not unlimited and (PROBABILITY in arguments or (TIME in arguments and theta != 0)):
        if "buffer" in keys or "capacity" in keys:
            raise InputError(f"here {quantity} has a closed form only with buffer=inf; use eval")
        unlimited = True
        remarks.append("The buffer has no limit.")

    is_fractional = m.is_integer is False
    divides_by_load = theta != 0 or is_fractional or quantity in (*_MEAN_TIMES, "waiting_quantile")
    is_positive = divides_by_load and rho != 0
    demands = [(rho > 0 if is_positive else rho >= 0, "the load is negative; give 0 or more")]
    if not is_fractional:
        demands += _whole("servers", m, 1)
    elif quantity in OF_SINGLE_STATES:
        raise InputError(NO_STATES)
    elif theta != 0 or not (unlimited or n == 0):
        raise InputError(NEEDS_WHOLE_SERVERS)
    else:
        demands.append((m > 0, "servers is out of range; give a number above 0"))
    if unlimited:
        demands += [(rho < m, OVERLOAD)] if theta == 0 else []
    elif n.is_negative and "capacity" in keys:
        raise InputError(f"capacity counts the servers too; give {m} or more, or use buffer")
    else:
        demands += _whole("buffer", n, 0)
    if by_rates or theta != 0 or quantity in _MEAN_TIMES or {TIME, PROBABILITY} & {*arguments}:
        demands.append((mu > 0, "service_rate is not positive; give a number above 0"))
    if theta != 0:
        demands.append((theta > 0, "patience_rate is negative; give 0 or more"))
    for key in arguments:
        demands += _domain(key.name, values[key.name])

    parts = Parts()

    def count(name: str, value: sympy.Expr) -> sympy.Expr:
        is_large = value.is_Rational and 2 * value > LARGEST_WORKED_OUT
        return parts.define(name, value) if is_large else value

    taken = {symbol.name for value in values.values() for symbol in value.free_symbols}
    load, servers = parts.name("load", rho), count("servers", m)
    return SymbolicQueue(
        rho=load,
        mu=mu,
        m=servers,
        n=None if unlimited else count("buffer", n),
        i=count("i", i),
        k=sympy.Symbol(fresh_name("k", taken) if "k" in taken else "k"),
        x=x,
        p=p,
        theta=theta,
        a=parts.define("a", servers * mu / theta) if theta != 0 else _ZERO,
        y=parts.define("y", rho * mu / theta) if theta != 0 else _ZERO,
        is_fractional=is_fractional,
        definitions=parts.definitions,
        conditions=open_conditions(*demands),
        remarks=tuple(remarks),
    )


def _require_closed_form(quantity: str, m: sympy.Expr, theta: sympy.Expr) -> None:
    if quantity in ("waiting_quantile", "sojourn_quantile") and theta != 0:
        raise InputError(f"with a patience_rate, {quantity} has no closed form; use eval")
    if quantity == "sojourn_quantile" and m != 1:
        raise InputError(f"{quantity} has a closed form only with servers=1; use eval")


def at_no_load(quantity: str, queue: SymbolicQueue) -> sympy.Expr:
    """The limit of a quantity as the load falls to 0."""
    unserved = sympy.exp(-queue.mu * queue.x)
    return {
        "pmf": sympy.Piecewise((1, sympy.Eq(queue.i, 0)), (0, True)),
        "mean_sojourn": 1 / queue.mu,
        "service_level": sympy.S.One,
        "waiting_cdf": sympy.S.One,
        "sojourn_cdf": 1 - unserved,
        "sojourn_tail": unserved,
        "sojourn_quantile": -sympy.log(1 - queue.p) / queue.mu,
    }.get(quantity, _ZERO)


def _domain(argument: str, value: sympy.Expr) -> list[tuple[sympy.Basic, str]]:
    if argument == TIME.name:
        return [(value >= 0, "x is negative; give 0 or more, or use eval")]
    if argument == PROBABILITY.name:
        message = "p is out of range; give 0 or more, and less than 1"
        return [(value >= 0, message), (value < 1, message)]
    return _whole(argument, value, 0)


def _whole(name: str, value: sympy.Expr, least: int) -> list[tuple[sympy.Basic, str]]:
    message = f"{name} is out of range; give a whole number, {least} or more"
    return [(value >= least, message), (sympy.Contains(value, sympy.Integers), message)]
