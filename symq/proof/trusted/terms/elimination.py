"""Solve equations for atoms in which they are linear, and put the solutions in."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

import sympy

from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import NONZERO, Binder, Term, is_real
from symq.proof.trusted.terms.context import Context

Values = dict[Term, Term]


def linear_in(
    term: Term, atoms: Sequence[Term], context: Context
) -> tuple[list[Term], Term] | None:
    """The coefficients of the atoms and the rest, if the atoms occur nowhere in them."""
    slopes: dict[Term, list[Term]] = {atom: [] for atom in atoms}
    rest = []
    for part in algebra.monomials(term, context):
        factors = sympy.Mul.make_args(part)
        present = [factor for factor in factors if factor.has(*atoms)]
        if not present:
            rest.append(part)
        elif len(present) == 1 and present[0] in slopes and sum(map(part.has, atoms)) == 1:
            slopes[present[0]].append(sympy.Mul(*(x for x in factors if x != present[0])))
        else:
            return None
    return [sympy.Add(*parts) for parts in slopes.values()], sympy.Add(*rest)


def solve_for(equation: Term, unknowns: Sequence[Term], context: Context) -> Values | None:
    """The value of the first unknown for which `equation = 0` can be solved."""
    above = [factor for factor, power in algebra.factors(equation, context)[1] if power > 0]
    vanishing: list[Term] = []
    for factor in sorted(above, key=lambda each: (each.has(*unknowns), len(each.args))):
        is_last = not vanishing and len(above) == 1
        if is_last or not context.holds(factor, NONZERO):
            vanishing.append(factor)
        above.remove(factor)
    for unknown in unknowns if len(vanishing) == 1 else ():
        if (form := linear_in(vanishing[0], [unknown], context)) is not None:
            (slope,), rest = form
            if context.holds(slope, NONZERO):
                value = algebra.simplify(-rest / slope, context)
                if is_real(value) or not is_real(unknown):  # else the result may be no term
                    return {unknown: value}
    return None


def substituted(term: Term, values: Mapping[Term, Term], context: Context) -> Term:
    """`term` with equals put for some of its parts. Sums and integrals are not entered."""

    def replaced(part: Term) -> Term:
        if part in values or not part.args or isinstance(part, Binder):
            return values.get(part, part)
        return part.func(*map(replaced, part.args))

    return algebra.simplify(replaced(term), context)


def solve_all(
    equations: Iterable[Term], unknowns_of: Callable[[Term], Sequence[Term]], context: Context
) -> tuple[Values, list[Term]]:
    """Values for as many unknowns as possible, in terms of the others, and the equations left."""
    values: Values = {}
    pending = list(equations)
    while True:
        left, count = [], len(values)
        for equation in pending:
            if (equation := substituted(equation, values, context)) == 0:
                continue
            if found := solve_for(equation, unknowns_of(equation), context):
                values = {key: substituted(v, found, context) for key, v in values.items()} | found
            else:
                left.append(equation)
        if len(values) == count:
            return values, left
        pending = left
