"""Where random variables come from: a declared law, an iid sequence, or a conditional mean.

A term of a sequence, a sum of such terms and a conditional mean each become a random variable of
their own. So the rules for arbitrary variables hold for them, and only `conditioning` looks inside.
A function of the outcome is kept here as an `ExpectationAtom`, whose `at` gives its values.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from itertools import combinations, product

from symq.proof.trusted.terms.atoms import (
    NONZERO,
    ONE,
    BoundVariable,
    ExpectationAtom,
    RandomValue,
    RandomVariable,
    Term,
    Unproved,
    symbols_of,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.laws import Family

Variables = frozenset[RandomVariable]


@dataclass(frozen=True)
class Draw:
    """X(index). The variable that has the name of the sequence is its first term."""

    first: RandomVariable
    index: Term


@dataclass(frozen=True)
class Total:
    """The sum or product of `count` values of a term, which is written in X for X(low), ..."""

    term: ExpectationAtom
    low: Term
    count: ExpectationAtom
    is_sum: bool


@dataclass(frozen=True)
class Conditional:
    """The mean of a kernel given some variables. That of its modulus is finite almost surely."""

    kernel: ExpectationAtom
    given: Variables


Origin = Draw | Total | Conditional
Reading = Callable[[Term, Context], Term]  # builds a term at an outcome


@dataclass
class Origins:
    made: dict[RandomVariable, Origin] = field(default_factory=dict)
    laws: dict[str, tuple[Family, list[Reading]]] = field(default_factory=dict)
    # The conditional means that are assumed to exist, with their values if those are assumed too.
    stated: dict[Conditional, ExpectationAtom] = field(default_factory=dict)
    # Equations for all values of something: the variables given, and a way to find an instance.
    general: list[tuple[Variables, Callable[[Term, Term, Context], Term | None]]] = field(
        default_factory=list
    )
    # Variables that are conditioned on keep their names at first, although they have these values.
    postponed: dict[str, Reading] = field(default_factory=dict)


def of(context: Context) -> Origins:
    store = list(context.lineage())[-1].lasting
    if Origins not in store:
        store[Origins] = Origins()
    found: Origins = store[Origins]
    return found


def variables_in(term: Term) -> Variables:
    """For a kept function of the outcome, the variables that it depends on."""
    return frozenset(x.variable for x in term.atoms(RandomValue) if x.args[0] == term.args[1])


def variable(
    origin: Origin, label: str, signed: bool, whole: bool, context: Context
) -> RandomVariable:
    """It hides the symbols in its origin, so nothing may move those."""
    parts = (x for x in vars(origin).values() if isinstance(x, Term))
    if any(isinstance(symbol, BoundVariable) for x in parts for symbol in symbols_of(x)):
        raise Unproved("there is no rule for {} while a variable in it moves", label)
    made = of(context).made
    for each, known in made.items():
        if (known, each.signed, each.whole) == (origin, signed, whole):
            return each
    while any(each.name == label for each in context.state.randoms):
        label += "'"
    made[new := RandomVariable(label, signed, whole)] = origin
    context.state.randoms += (new,)
    return new


def _sources(
    variables: Collection[RandomVariable], context: Context
) -> Iterator[tuple[str, Term | None]]:
    """The declared variables of which these are functions, each with its index, or None for any."""
    for each in variables:
        match of(context).made.get(each):
            case Draw(first, index):
                yield first.name, index
            case Total(term, _, count, _):
                yield from ((x.name, None) for x in variables_in(term))
                yield from _sources(variables_in(count), context)
            case Conditional(_, given):
                yield from _sources(given, context)
            case _:
                yield each.name, ONE


def are_apart(
    groups: Collection[Collection[RandomVariable]], context: Context, *, by_terms: bool = True
) -> bool:
    """Whether the groups are mutually independent. They may share a sequence only `by_terms`.

    Only one declaration counts: being independent in pairs is not enough.
    """
    sources = [set(_sources(group, context)) for group in groups if group]
    names = {name for each in sources for name, _ in each}
    if (
        len(sources) > 1
        and len(names) > 1
        and not any(names <= x for x in context.state.independent)
    ):
        return False
    return all(
        a != b or (by_terms and i is not None and j is not None and context.holds(i - j, NONZERO))
        for pair in combinations(sources, 2)
        for (a, i), (b, j) in product(*pair)
    )


def is_known(each: RandomVariable, known: Variables, context: Context) -> bool:
    """Whether the variable is a function of the known ones."""
    origin = of(context).made.get(each)
    is_mean = isinstance(origin, Conditional) and are_known(origin.given, known, context)
    return is_mean or each in known


def are_known(variables: Collection[RandomVariable], known: Variables, context: Context) -> bool:
    return all(is_known(each, known, context) for each in variables)
