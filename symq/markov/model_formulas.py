"""The long-run formulas of a chain with symbolic rates, as trees for a proof."""

from functools import lru_cache
from typing import Any

import sympy

from symq.errors import NoMethodError
from symq.markov.derived.solution import solution_of
from symq.markov.long_run import closed_form, mean_problem
from symq.printing.closed_form import ClosedForm
from symq.printing.code.roots import Root
from symq.proof.claims.claim import conjuncts
from symq.proof.claims.model import Derived
from symq.syntax.from_sympy import from_sympy
from symq.syntax.tree import Node, call, chained, free_names, name


@lru_cache(64)
def stability(chain: Any) -> Node:
    return from_sympy(sympy.And(*chain.conditions()))


@lru_cache(1024)
def derived(chain: Any, kernel: Node) -> Derived:
    """The mean, as a formula that is undefined where it is not known to hold."""
    symbols = list(map(sympy.Symbol, sorted(free_names(kernel).difference(chain.variables))))
    power = _as_power(kernel, symbols, chain.variables)
    wider = type(chain)(*chain._arguments({each: each for each in symbols}))
    if wider._questions.unbounded:
        solution = solution_of(mean_problem(wider, power or kernel))
        form, facts = solution.form, solution.root_facts
    else:
        form, facts = closed_form(wider, "mean", power or kernel), ()
    # A claim is read with its denominators, so they need no condition.
    conditions = [x for x in form.conditions if x != sympy.true and not isinstance(x, sympy.Ne)]
    conditions = [x for x in conditions if x not in chain.conditions()]
    if power:
        conditions = [x for x in conditions if not x.has(*symbols)]
        form = ClosedForm(_coefficient(form.expression, *symbols), form.definitions)
    named = {x: value for x, value in form.used_definitions() if value.has(Root)}
    if any(value.args[0] != 1 for value in named.values()) or (
        named and not all(x.free_symbols.issubset(symbols) for x in conditions)
    ):
        raise NoMethodError("the formula has roots that are not known to be real")
    form = ClosedForm(form.expression, tuple(x for x in form.definitions if x[0] not in named))
    formula = from_sympy(form.expanded())
    if conditions:
        where = from_sympy(form.expanded(sympy.And(*conditions)))
        formula = call("Piecewise", Node("list", (formula, where)))
    own = {x.name: [form.expanded(each) for each in facts if each.has(x)] for x in named}
    return Derived(formula, {key: from_sympy(sympy.And(*each)) for key, each in own.items()})


def _as_power(kernel: Node, symbols: list[sympy.Symbol], variables: tuple[str, ...]) -> Node | None:
    """For the event n = k, with others or alone, the kernel of its generating function in k."""
    if not (kernel.is_call("Indicator") and len(symbols) == 1):
        return None
    index, events = name(symbols[0].name), list(conjuncts(kernel.args[0]))
    own, *more = (each for each in events if index.text in free_names(each))
    count = own.args[0] if own.args[-1] == index else own.args[-1]
    if more or own.head != "=" or index not in own.args or count.text not in variables:
        return None
    others = (call("Indicator", each) for each in events if each != own)
    return chained("*", [Node("^", (index, count)), *others])


def _coefficient(series: sympy.Expr, k: sympy.Symbol) -> sympy.Expr:
    """That of z^k in a rational function of z with simple poles. Here k is also the name of z."""
    top, bottom = sympy.fraction(sympy.cancel(series))
    factors = sympy.factor_list(bottom, k)[1] if series.is_rational_function(k) else [(k, 2)]
    lines = [(sympy.Poly(factor, k).all_coeffs(), count) for factor, count in factors]
    if any(len(line) != 2 or count > 1 or line[1] == 0 for line, count in lines):
        raise NoMethodError("symq has no formula for the probability of a general value")
    terms = [
        c * sympy.Piecewise((1, sympy.Eq(k, j)), (0, True))
        for (j,), c in sympy.Poly(sympy.quo(top, bottom, k), k).terms()
    ]
    for (slope, start), _ in lines:
        weight = (-top / (k * bottom.diff(k))).subs(k, -start / slope)
        terms.append(sympy.factor(weight) * (-slope / start) ** k)
    return sympy.Piecewise((sympy.Add(*terms), sympy.Eq(sympy.floor(k), k) & (k >= 0)), (0, True))
