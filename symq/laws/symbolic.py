"""Laws as SymPy expressions. Their parameters may be symbols, as in `gamma(a, b)`."""

from collections.abc import Callable
from dataclasses import replace

import sympy
from sympy import Expr

from symq.errors import InputError, quoted
from symq.laws.fits import coxian2_formulas, erlang_mixture_formulas
from symq.laws.law import Law, Moments
from symq.laws.reading import FITS, read_call, read_law
from symq.laws.symbolic_families import BUILDERS, SymbolicLaw, mixture, unspecified
from symq.numeric.scalars import all_exact
from symq.syntax.numbers import read_items
from symq.syntax.symbolic import read_expression
from symq.syntax.tree import Node

__all__ = ["SymbolicLaw", "read_symbolic_law"]

Define = Callable[[str, Expr], Expr]

MAX_SHAPE = 1000

_FIT_SYMBOLS = {"p": "p", "rate1": "mu_1", "rate2": "mu_2"}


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
            law = BUILDERS[name](*(_argument(key, node) for key, node in arguments.items()))
        conditions = dict.fromkeys(() if numeric else law.conditions)
    except TypeError:  # SymPy refuses to compare a number that is not real
        conditions = {sympy.false: None}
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
    m1, m2, m3 = moments = _three_moments(source)
    known = numeric.parameters() if numeric else {}
    if known and all_exact(known.values()):
        found = {key: sympy.Rational(int(value.p), int(value.q)) for key, value in known.items()}
    elif name == "coxian2":
        found = coxian2_formulas(*moments)
    elif known:
        found = erlang_mixture_formulas(m1, m2, m3, int(known["order"]))
    else:
        raise InputError("the order of erlang_mixture depends on the moments; give numbers")
    p, first, second = (define(symbol, found[key]) for key, symbol in _FIT_SYMBOLS.items())
    order = sympy.Integer(int(known.get("order", 1)))
    if name == "coxian2" and first == second:
        branches = [
            (1 - p, BUILDERS["gamma"](order, first)),
            (p, BUILDERS["gamma"](2 * order, first)),
        ]
    else:
        weight = 1 - p * first / (first - second) if name == "coxian2" else p
        branches = [
            (weight, BUILDERS["gamma"](order, first)),
            (1 - weight, BUILDERS["gamma"](order, second)),
        ]
    law = mixture(branches)
    return replace(
        law,
        moments=lambda k: moments[k - 1] if k in (1, 2, 3) else law.moment(k),
        conditions=() if numeric else (*law.conditions, p >= 0, p <= 1, sympy.Ne(first, second)),
    )


def _three_moments(source: Node) -> list[Expr]:
    name, arguments = read_call(source)
    if name == Moments.name:
        return list(map(_real, arguments.values()))
    return list(map(read_symbolic_law(source).moment, (1, 2, 3)))
