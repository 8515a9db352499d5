"""Choose laws for the variables that a claim declares, defines, or describes given others."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import islice, product

import sympy

from symq.errors import InputError
from symq.proof.claims.claim import Claim, conjuncts, sure_condition
from symq.proof.trusted.instances.instances import replaced
from symq.proof.trusted.instances.laws import DeclaredLaw, FiniteLaw, Law, MomentLaw
from symq.proof.trusted.terms.atoms import Term
from symq.syntax.from_sympy import from_sympy
from symq.syntax.statements import unquantified
from symq.syntax.symbolic import to_sympy
from symq.syntax.tree import Node, free_names, fresh_name, name, number

MAX_CHOICES = 4


def implied_laws(claim: Claim) -> list[list[Law]]:
    """A few choices, each for the same variables."""
    bodies = (sure_condition(unquantified(each)[0]) for each in claim.assumptions)
    sure = [
        part
        for each in bodies
        if each
        for part in conjuncts(each)
        if part.head != "!=" and len(part.args) == 2
    ]
    options: dict[str, list[Law]] = {x: [DeclaredLaw((x,), law)] for x, law in claim.laws()}
    free = claim.randoms.difference(options, claim.sequences)
    for left, right in (pair for x in sure if x.head == "=" for pair in (x.args, x.args[::-1])):
        is_plain = not right.has_call("Given", "Expectation") and left.text not in free_names(right)
        if left.head == "name" and left.text in free and is_plain and right.text not in options:
            options.setdefault(left.text, [FiniteLaw((left.text,), ((right,),))])
    for x in sorted(free.difference(options)):
        with suppress(InputError, TypeError, ValueError):
            if laws := list(_described(x, [each for each in sure if each.head == "="], claim)):
                options[x] = laws
    return [list(each) for each in islice(product(*options.values()), MAX_CHOICES)]


def in_order(laws: Sequence[Law], claim: Claim) -> list[Law]:
    """Each law before those of its parameters, and the sequences before the numbers of terms."""
    owner = {x: law for law in laws for x in law.names}
    graph = {law: [x for x in laws if x.parameters() & set(law.names)] for law in laws}
    for total in (x for x in claim.parts() if x.is_call("Sum", "Product")):
        sequences = [owner[x] for x in sorted(free_names(total.args[0]) & claim.sequences)]
        for count in sorted(free_names(total.args[1]) & owner.keys()):
            graph[owner[count]] += [each for each in sequences if each != owner[count]]
    with suppress(CycleError):
        return list(TopologicalSorter(graph).static_order())
    return list(laws)


def _described(x: str, equations: Sequence[Node], claim: Claim) -> Iterator[Law]:
    """Laws with the assumed conditional mean and second moment, or the assumed mass at 0."""
    own = [
        each
        for each in equations
        if any(free_names(y.args[0]) & claim.randoms == {x} for y in each.calls("Given"))
    ]
    given = next((y.args[1:] for each in own for y in each.calls("Given")), None)
    if given is None or name(x) in given:
        return
    first, second = sympy.Dummy(), sympy.Dummy()
    value = sympy.Symbol(x)

    def in_moments(mean: Term) -> Term:
        kernel = sympy.expand(mean.args[0])
        is_moment = kernel.is_polynomial(value) and sympy.degree(kernel, value) <= 2
        return kernel.xreplace({value**2: second, value: first}) if is_moment else mean

    # An expectation in a law becomes a parameter, which must equal it.
    inner = dict.fromkeys(y for each in own for y in each.calls("Expectation"))
    stand_ins = {
        y: name(fresh_name(f"{x}_{i}", claim.written_names())) for i, y in enumerate(inner)
    }
    gaps = [to_sympy(replaced(Node("-", each.args), stand_ins)) for each in own]
    gaps = [each.replace(lambda y: type(y).__name__ == "Given", in_moments) for each in gaps]
    solutions = sympy.solve([x for x in gaps if x.has(first, second)], [first, second], dict=True)
    moments = solutions[0] if solutions else {}
    if first in moments:
        mean = moments[first]
        if x not in claim.whole:
            both = from_sympy(mean), from_sympy(moments.get(second, 2 * mean**2))
            ties = tuple(Node("=", (y, own)) for own, y in stand_ins.items())
            yield MomentLaw((x,), both, x in claim.signed, ties)
        yield DeclaredLaw((x,), Node("law", (from_sympy(mean),), "poisson"))
        if x not in claim.whole and second not in moments:
            points = (from_sympy(2 * mean),), (number(0),)
            yield FiniteLaw((x,), points, (number(Fraction(1, 2)),))
        if given[0].text in claim.whole:
            chance = from_sympy(sympy.factor(mean / to_sympy(given[0])))
            yield DeclaredLaw((x,), Node("law", (given[0], chance), "binomial"))
        return
    # The variable of a generating function, or the value in P[X = k | ...], is put to 0.
    mean_tree, formula = own[0].args
    places = free_names(mean_tree) - claim.randoms
    at_zero = to_sympy(formula).subs({sympy.Symbol(each): 0 for each in places})
    base, exponent = sympy.powsimp(at_zero).as_base_exp()
    if base == sympy.E:
        yield DeclaredLaw((x,), Node("law", (from_sympy(-exponent),), "poisson"))
    else:
        yield DeclaredLaw(
            (x,), Node("law", (from_sympy(exponent), from_sympy(1 - base)), "binomial")
        )
