"""Laws as SymPy expressions. Their parameters may be symbols, as in `gamma(a, b)`."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy import Expr

from symq.errors import InputError, quoted
from symq.laws.fits import coxian2_formulas, erlang_mixture_formulas, order_bounds
from symq.laws.law import Law, Moments
from symq.laws.reading import FITS, read_call, read_law
from symq.laws.symbolic_families import BUILDERS, SymbolicLaw, mixture, unspecified
from symq.numeric.precision import Scalar
from symq.numeric.scalars import all_exact
from symq.syntax.numbers import read_items
from symq.syntax.symbolic import read_expression
from symq.syntax.tree import Node, fresh_name

__all__ = ["SymbolicLaw", "read_symbolic_law"]

Define = Callable[[str, Expr], Expr]

MAX_SHAPE = 1000

_FIT_SYMBOLS = {"p": "p", "rate1": "mu_1", "rate2": "mu_2"}
_ORDER_MEANING = "order of the fit, which takes the least one that the conditions allow"


def read_symbolic_law(raw: object, define: Define = lambda _, value: value) -> SymbolicLaw:
    """None gives the unspecified law: cdf `B`, transform `beta`, moments `beta_1`, `beta_2`, ...

    `define(name, value)` may return a symbol to stand for a long parameter of a fit.
    """
    if raw is None:
        return unspecified()
    name, arguments = read_call(raw)
    # Numbers get the same checks and messages as everywhere else.
    numeric = read_law(raw) if all(map(_is_numeric, arguments.values())) else None
    if name == Moments.name:
        raise InputError("moments(...) is no law; fit one, as in coxian2(moments(m1, m2, m3))")
    try:
        if name in FITS:
            law = _fit(name, arguments["source"], numeric, define)
        else:
            values = {key: _argument(key, node) for key, node in arguments.items()}
            scalars = {key: value for key, value in values.items() if isinstance(value, Expr)}
            law = replace(BUILDERS[name](*values.values()), parameters=scalars)
        conditions = dict.fromkeys(() if numeric else law.conditions)
    except TypeError:  # SymPy refuses to compare a number that is not real
        conditions = {sympy.false: None}
    if sympy.false in conditions and name == "coxian2":
        raise InputError(f"{quoted(raw)} does not exist; check the source, or use erlang_mixture")
    if sympy.false in conditions:
        raise InputError(f"{quoted(raw)} has a number that is out of range; see `symq models law`")
    return replace(law, conditions=tuple(c for c in conditions if c is not sympy.true))


def _is_numeric(node: Node) -> bool:
    if node.head == "=" or node.is_call(*BUILDERS, *FITS, Moments.name):
        return all(map(_is_numeric, node.args[node.head == "=" :]))
    return node.head not in ("name", "call", "^") and all(map(_is_numeric, node.args))


def _argument(name: str, node: Node) -> object:
    if name == "T":
        return [list(map(_real, read_items(row))) for row in read_items(node)]
    if name in ("alpha", "probabilities", "rates"):
        return list(map(_real, read_items(node)))
    value = _real(node)
    # These become exponents and factorials, which SymPy would work out.
    if (
        name in ("shape", "order")
        and value.is_Rational
        and value > 0
        and max(value, 1 / value) > MAX_SHAPE
    ):
        raise InputError(f"in a formula {name} is from 1/{MAX_SHAPE} to {MAX_SHAPE}; use a symbol")
    return value


def _real(raw: object) -> Expr:
    value = read_expression(raw)
    if value.has(sympy.I, sympy.oo, -sympy.oo) or value.is_real is False:
        raise InputError(f"{quoted(raw)} is no finite real number; give one, or a symbol")
    return value


def _fit(name: str, source: Node, numeric: Law | None, define: Define) -> SymbolicLaw:
    moments, conditions = _three_moments(source)
    known = numeric.parameters() if numeric else {}
    if known and all_exact(known.values()):
        found = {key: sympy.Rational(int(value.p), int(value.q)) for key, value in known.items()}
    elif name == "coxian2":
        found = _coxian_parameters(moments)
    else:
        found = _mixture_parameters(moments, known.get("order"))
    if all(moment.is_Rational for moment in moments):
        found = {key: sympy.radsimp(value).expand() for key, value in found.items()}
    p, first, second = (define(symbol, found[key]) for key, symbol in _FIT_SYMBOLS.items())
    gamma, order = BUILDERS["gamma"], found.get("order", sympy.S.One)
    is_one_rate = found["rate1"] == found["rate2"]
    if name == "coxian2" and is_one_rate:
        law = mixture([(1 - p, gamma(order, first)), (p, gamma(2 * order, first))])
    else:
        weight = 1 - p * first / (first - second) if name == "coxian2" else p
        law = mixture([(weight, gamma(order, first)), (1 - weight, gamma(order, second))])
    if name == "coxian2" and not is_one_rate:
        conditions += [sympy.cancel(2 * moments[1] / moments[0] ** 2) >= 3]
        conditions += [first > 0, second > 0, p >= 0, p <= 1, sympy.Ne(first, second)]
    elif order.is_Symbol:
        conditions += [sympy.Contains(order, sympy.Integers)]
        conditions += [order > bound for bound in _bounds_on_order(moments)]
    return replace(
        law,
        moments=lambda k: moments[k - 1] if k in (1, 2, 3) else law.moment(k),
        conditions=tuple(conditions),
        parameters=found | {"p": p, "rate1": first, "rate2": second},
        meanings={order.name: _ORDER_MEANING} if order.is_Symbol else {},
    )


def _coxian_parameters(moments: list[Expr]) -> dict[str, Expr]:
    m1, m2, m3 = moments
    if sympy.cancel(m2 - 2 * m1**2) != 0:
        return coxian2_formulas(*moments)
    if sympy.cancel(m3 - 6 * m1**3) != 0:
        raise InputError("with m2 = 2 m1^2, two phases need m3 = 6 m1^3; use erlang_mixture")
    return {"p": sympy.S.Zero, "rate1": 1 / m1, "rate2": 1 / m1}


def _mixture_parameters(moments: list[Expr], known_order: Scalar | None) -> dict[str, Expr]:
    """The order is a symbol, unless its bounds are numbers."""
    bounds = _bounds_on_order(moments) if known_order is None else []
    if known_order is not None:
        order = sympy.Integer(int(known_order))
    elif all(bound.is_Rational for bound in bounds):
        if bounds[0] == bounds[1] and bounds[0].is_Integer:
            rate = bounds[0] / moments[0]
            return {"order": bounds[0], "p": sympy.S.One, "rate1": rate, "rate2": rate}
        order = sympy.floor(max(bounds)) + 1
    else:
        taken = {symbol.name for moment in moments for symbol in moment.free_symbols}
        order = sympy.Symbol(fresh_name("n", taken) if "n" in taken else "n")
    if order.is_Integer and order > MAX_SHAPE:
        raise InputError(f"in a formula the order is at most {MAX_SHAPE}; use eval")
    found = erlang_mixture_formulas(moments[0], moments[1], moments[2], order)
    return {"order": order} | {key: found[key] for key in _FIT_SYMBOLS}


def _bounds_on_order(moments: list[Expr]) -> list[Expr]:
    return [sympy.factor(bound) for bound in order_bounds(moments)]


def _three_moments(source: Node) -> tuple[list[Expr], list[sympy.Basic]]:
    """The moments, and the conditions under which a fit of them may exist."""
    name, arguments = read_call(source)
    if name == Moments.name:
        m1, m2, m3 = map(_real, arguments.values())
        conditions = [m1 > 0, m2 > m1**2, m1 * m3 > m2**2]
    else:
        law = read_symbolic_law(source)
        (m1, _), (m2, _), (m3, is_finite) = map(law.finite_moment, (1, 2, 3))
        conditions = [*law.conditions, is_finite]
    if m3 == sympy.oo:
        raise InputError(f"{quoted(source)} has an infinite third moment; raise its shape above 3")
    if 0 in (sympy.expand(m2 - m1**2), sympy.expand(m1 * m3 - m2**2)):
        raise InputError("no phase-type law has these moments; give m2 > m1^2 and m1 m3 > m2^2")
    return [m1, m2, m3], conditions
