"""Guess the law of a random variable from an assumed tail, masses or transform."""

from collections.abc import Iterator
from contextlib import suppress

import sympy

from symq.errors import InputError
from symq.proof.claims.claim import Claim
from symq.proof.trusted.terms.atoms import Term
from symq.syntax.from_sympy import from_sympy
from symq.syntax.statements import unquantified
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import RELATIONS, Node, free_names


def likely_laws(claim: Claim, random: str) -> list[tuple[str, Node]]:
    """Families, each with its parameter, that may meet what the claim assumes of a variable."""
    found: list[tuple[str, Term]] = []
    for assumption in claim.assumptions:
        body, ranges, _ = unquantified(assumption)
        if body.head != "=" or len(ranges) != 1:
            continue
        for mean, value in (body.args, body.args[::-1]):
            is_own = mean.is_call("Expectation") and free_names(mean) & claim.randoms == {random}
            if is_own and not claim.speaks_of_unknown_objects(value):
                with suppress(InputError, TypeError, ValueError):
                    found += _fitted(mean, to_sympy(value), ranges[0])
    usable = (
        (family, sympy.factor(parameter))
        for family, parameter in found
        if not parameter.has(sympy.nan, sympy.zoo, sympy.oo, sympy.Derivative, sympy.Subs)
    )
    return [(family, from_sympy(parameter)) for family, parameter in dict.fromkeys(usable)]


def _fitted(mean: Node, value: Term, span: Node) -> Iterator[tuple[str, Term]]:
    """Families and parameters for which `mean = value` may hold for all u in the span."""
    u = sympy.Symbol(span.args[0].text)
    relation = next((part for part in mean.walk() if part.head in RELATIONS), None)
    if relation and relation.head != "=":
        is_above = (relation.head in (">", ">=")) == (u.name in free_names(relation.args[1]))
        value = value if is_above else 1 - value
    if relation and len(span.args) == 3:  # masses or a tail at whole numbers
        ratio, later = (value.subs(u, k + 1) / value.subs(u, k) for k in (1, 2))
        if sympy.cancel(ratio - later) == 0:
            yield from (("geometric", ratio), ("geometric from 1", ratio))
        else:
            yield "Poisson", 2 * ratio
    elif relation:  # a tail at real numbers
        yield "exponential", -value.diff(u).subs(u, 0)
    elif (kernel := to_sympy(mean.args[0])).is_Pow and kernel.base == u:  # a generating function
        size = value.diff(u).subs(u, 1)
        if value.has(sympy.exp):
            yield "Poisson", size
        else:
            yield from (("geometric", size / (1 + size)), ("geometric from 1", 1 - 1 / size))
    elif len(others := kernel.free_symbols - {u}) == 1:  # a Laplace transform
        slopes = (each.diff(u).subs(u, 0) for each in (kernel.subs(others.pop(), 1), value))
        yield "exponential", next(slopes) / next(slopes)
