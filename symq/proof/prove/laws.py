"""Read the hypotheses that describe a law, such as P[X > x] = exp(-mu*x) for all x >= 0."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, product

import sympy

from symq.errors import InputError
from symq.proof.claims.claim import Claim
from symq.proof.trusted.probability import events
from symq.proof.trusted.terms import outcomes
from symq.proof.trusted.terms.atoms import ONE, ZERO, Term
from symq.proof.trusted.terms.hints import Pattern
from symq.syntax.from_sympy import from_sympy
from symq.syntax.statements import unquantified
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import RELATIONS, Node, free_names

MAX_INSTANCES = 4
_FAILURES = (InputError, TypeError, ValueError)


def bindings(pattern: Pattern, atom: Term) -> Iterator[dict[str, Term]]:
    """Values for some variables of the pattern, with which one of its kernels is the atom's."""
    kernel, w = atom.args
    values = {x.variable.name: x for x in outcomes.values_in(kernel, w)}
    plain = {x: sympy.Dummy(key) for key, x in values.items()}
    unknowns = {key: sympy.Dummy(key) for key in pattern.variables}
    names = {**pattern.names, **unknowns, **{key: plain[x] for key, x in values.items()}}
    borders = [each.args[0].xreplace(plain) for each in events.indicators(kernel, w)]
    steps = (0, 1, -1) if any(x.variable.whole for x in values.values()) else (0,)
    for mean in pattern.tree.walk():
        if mean.is_call("Expectation") and values.keys() <= free_names(mean) <= names.keys():
            options: dict[str, list[Term]] = {key: [] for key in unknowns}
            try:
                equations = [
                    *_thresholds(mean, borders, names, [*plain.values()], steps),
                    *_powers(mean, kernel.xreplace(plain), names, [*plain.values()]),
                ]
            except _FAILURES:
                continue
            for equation, (key, unknown) in product(equations, unknowns.items()):
                root = _root(equation, unknown)
                if root is not None and not root.has(*unknowns.values(), *plain.values()):
                    options[key].append(root)
            found = {key: dict.fromkeys(roots) for key, roots in options.items() if roots}
            for choice in islice(product(*found.values()), MAX_INSTANCES):
                yield dict(zip(found, choice, strict=True))


def _thresholds(
    mean: Node,
    borders: list[Term],
    names: Mapping[str, Term],
    xs: list[Term],
    steps: tuple[int, ...],
) -> Iterator[Term]:
    """Terms that are zero if a relation in the mean has one of the borders."""
    for relation in (part for part in mean.walk() if part.head in RELATIONS):
        gap = to_sympy(Node("-", relation.args), names)
        for border, x in product(borders, xs):
            # Max(X, Y) - t has the borders X - t and Y - t.
            for side in {
                gap,
                *(gap.xreplace({each: x}) for each in gap.atoms(sympy.Min, sympy.Max)),
            }:
                mine, theirs = (each.expand().coeff(x) for each in (side, border))
                if mine != 0 and theirs != 0:
                    yield from (sympy.expand(side / mine - border / theirs + n) for n in steps)


def _powers(mean: Node, kernel: Term, names: Mapping[str, Term], xs: list[Term]) -> Iterator[Term]:
    """Terms that are zero if the mean has the rates, bases and degrees of the kernel."""
    if any(part.head in RELATIONS for part in mean.walk()):
        return
    own = to_sympy(mean.args[0], names)
    for x in xs:
        (rate, base, degree), (its_rate, its_base, its_degree) = (
            _shape(k, x) for k in (own, kernel)
        )
        if base == 1:
            yield rate - its_rate - sympy.log(its_base)
        else:
            yield base - its_base * sympy.exp(its_rate - rate)
        yield degree - its_degree


def _shape(kernel: Term, x: Term) -> tuple[Term, Term, Term]:
    """The r, b and d of the factors exp(r x), b^x and x^d."""
    rate, bases, degree = ZERO, ONE, ZERO
    for base, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(kernel)):
        if base == x:
            degree += power
        elif base is sympy.E:
            rate += power.expand().coeff(x)
        elif not base.has(x):
            bases *= base ** power.expand().coeff(x)
    return rate, bases, degree


def _root(equation: Term, unknown: Term) -> Term | None:
    equation = sympy.expand_mul(equation)
    slope = equation.coeff(unknown)
    return None if slope == 0 else sympy.expand_mul(unknown - equation / slope)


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
                with suppress(*_FAILURES):
                    found += _fitted(mean, to_sympy(value), ranges[0])
    usable = (
        (family, sympy.factor(parameter))
        for family, parameter in found
        if not parameter.has(sympy.nan, sympy.zoo, sympy.oo, sympy.Derivative, sympy.Subs)
    )
    return [(family, from_sympy(parameter)) for family, parameter in dict.fromkeys(usable)]


def _fitted(mean: Node, value: Term, span: Node) -> Iterator[tuple[str, Term]]:
    u = sympy.Symbol(span.args[0].text)
    relation = next((part for part in mean.walk() if part.head in RELATIONS), None)
    if relation and relation.head != "=":
        is_above = (relation.head in (">", ">=")) == (u.name in free_names(relation.args[1]))
        value = value if is_above else 1 - value
    if relation and len(span.args) == 3:
        ratio, later = (value.subs(u, k + 1) / value.subs(u, k) for k in (1, 2))
        if sympy.cancel(ratio - later) == 0:
            yield from (("geometric", ratio), ("geometric from 1", ratio))
        else:
            yield "Poisson", 2 * ratio
    elif relation:
        yield "exponential", -value.diff(u).subs(u, 0)
    elif (kernel := to_sympy(mean.args[0])).is_Pow and kernel.base == u:
        size = value.diff(u).subs(u, 1)
        if value.has(sympy.exp):
            yield "Poisson", size
        else:
            yield from (("geometric", size / (1 + size)), ("geometric from 1", 1 - 1 / size))
    elif len(others := kernel.free_symbols - {u}) == 1:
        slopes = (each.diff(u).subs(u, 0) for each in (kernel.subs(others.pop(), 1), value))
        yield "exponential", next(slopes) / next(slopes)
