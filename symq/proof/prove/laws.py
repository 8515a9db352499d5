"""Guess the instance of a hypothesis about a law that gives an expectation.

For P[X > x] = exp(-mu*x) and the atom P[X > 2 t], that is x = 2 t.
"""

from collections.abc import Iterator, Mapping
from itertools import islice, product

import sympy

from symq.errors import InputError
from symq.proof.prove import shapes
from symq.proof.trusted.probability import events
from symq.proof.trusted.terms import outcomes
from symq.proof.trusted.terms.atoms import Term
from symq.proof.trusted.terms.hints import Pattern
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import RELATIONS, Node, free_names

MAX_INSTANCES = 4


def bindings(pattern: Pattern, atom: Term) -> Iterator[dict[str, Term]]:
    """Values for some variables of the pattern, with which one of its kernels is the atom's."""
    kernel, w = atom.args
    values = {x.variable.name: x for x in outcomes.values_in(kernel, w)}
    plain = {x: sympy.Dummy(key) for key, x in values.items()}
    unknowns = {key: sympy.Dummy(key) for key in pattern.variables}
    names = {**pattern.names, **unknowns, **{key: plain[x] for key, x in values.items()}}
    borders = [each.args[0].xreplace(plain) for each in events.indicators(kernel, w)]
    steps = (0, 1, -1) if any(x.variable.whole for x in values.values()) else (0,)
    for mean in pattern.tree.calls("Expectation"):
        if values.keys() <= free_names(mean) <= names.keys():
            options: dict[str, list[Term]] = {key: [] for key in unknowns}
            try:
                equations = [
                    *_thresholds(mean, borders, names, [*plain.values()], steps),
                    *_powers(mean, kernel.xreplace(plain), names, [*plain.values()]),
                ]
            except (InputError, TypeError, ValueError):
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
    """Terms that are zero if a relation in the mean has one of the borders.

    The border of the event X > t is X - t. For whole values, `steps` also allows X >= t + 1.
    """
    for relation in (part for part in mean.walk() if part.head in RELATIONS):
        gap = to_sympy(Node("-", relation.args), names)
        for border, x in product(borders, xs):
            # Max(X, Y) - t has the borders X - t and Y - t.
            branches = (gap.xreplace({each: x}) for each in gap.atoms(sympy.Min, sympy.Max))
            for side in {gap, *branches}:
                mine, theirs = (each.expand().coeff(x) for each in (side, border))
                if mine != 0 and theirs != 0:
                    yield from (sympy.expand(side / mine - border / theirs + n) for n in steps)


def _powers(mean: Node, kernel: Term, names: Mapping[str, Term], xs: list[Term]) -> Iterator[Term]:
    """Terms that are zero if the mean has the rates, bases and degrees of the kernel."""
    if any(part.head in RELATIONS for part in mean.walk()):
        return
    own = to_sympy(mean.args[0], names)
    for x in xs:
        rate, base, degree = shapes.growth(own, x)
        its_rate, its_base, its_degree = shapes.growth(kernel, x)
        if base == 1:
            yield rate - its_rate - sympy.log(its_base)
        else:
            yield base - its_base * sympy.exp(its_rate - rate)
        yield degree - its_degree


def _root(equation: Term, unknown: Term) -> Term | None:
    equation = sympy.expand_mul(equation)
    slope = equation.coeff(unknown)
    return None if slope == 0 else sympy.expand_mul(unknown - equation / slope)
