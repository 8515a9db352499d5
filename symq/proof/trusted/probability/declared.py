"""The mean of a product under a declared law, or over the terms of an iid sequence."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import sympy
from sympy.utilities.iterables import multiset_partitions

from symq.proof.trusted.terms import algebra, functions, origins, outcomes
from symq.proof.trusted.terms.atoms import (
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    RandomValue,
    Term,
    Unproved,
    depends,
    sums_and_integrals,
)
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.origins import Total
from symq.syntax.laws import FAMILIES, Family
from symq.syntax.symbolic import to_sympy
from symq.syntax.vocabulary import record_formula

MAX_DEGREE = 6


def mean(
    kernel: Term, x: RandomValue, family: Family, parameters: Sequence[Term], inside: Context
) -> tuple[Term, bool]:
    """The mean over x alone, and whether it is shown to converge absolutely."""
    names = dict(zip("ab", parameters, strict=False))
    if (
        value := inside.attempt(lambda: _by_transform(kernel, x, family, names, inside))
    ) is not None:
        return value, True

    def read(text: str, place: Context, **values: Term) -> Term:
        return place.rules.read(record_formula(text), names | values, place)

    def value_in(case: Context) -> Term:
        def weighted(y: Term, inner: Context) -> Term:
            there = functions.rebuild(kernel.xreplace({x: y}), inner)
            return there * read(family.weight, inner, x=y)

        operator = case.rules.summation if family.is_whole else case.rules.integral
        found = operator(weighted, read(family.low, case), read(family.high, case), case)
        if any(depends(each, x.args[0]) for each in sums_and_integrals(found)):
            if case.evident_signs(found) == VANISHING:
                return ZERO
            raise Unproved("the mean of {} over {} has no closed form", kernel, x)
        return found

    return outcomes.in_cases(lambda _, case: value_in(case), x.args[0], inside), False


def _by_transform(
    kernel: Term, x: RandomValue, family: Family, names: Mapping[str, Term], inside: Context
) -> Term | None:
    """The mean of x^n times an exponential in x is a derivative of the transform."""
    if not family.transform:
        return None
    degree, powers = _shape(kernel, x)
    if family.is_whole:
        place = _at(powers, ONE, inside)
        size = functions.absolute(inside, place)
    else:
        place = sum((rate * functions.log(inside, base) for base, rate in powers), ZERO)
        size = algebra.real_and_imaginary(place, inside)[0]
    if family.reach:
        margin = inside.rules.read(record_formula(family.reach), {**names, "z": size}, inside)
        inside.require(margin, POSITIVE)
    symbols = {key: sympy.Dummy() for key in (*names, "z")}
    value, z = to_sympy(record_formula(family.transform), symbols), symbols["z"]
    for _ in range(degree):
        value = sympy.factor_terms(value.diff(z) * (z if family.is_whole else 1))
    values = {symbols[key]: algebra.simplify(y, inside) for key, y in {**names, "z": place}.items()}
    return functions.rebuild(value, inside, values)


def of_totals(
    kernel: Term, totals: Mapping[RandomValue, Total], inside: Context, context: Context
) -> tuple[Term, Term | None]:
    """The mean given the number n of terms, and a term whose multiple bounds that of the modulus.

    The kernel is the product of g over all terms, times the sums of f1, ..., fr. Multiplied out,
    each way to group the f into b groups with a term of their own arises n (n - 1) ... (n - b + 1)
    times. Its mean is that of g times the f of each group, and of g for the n - b other terms.
    """
    g, sums, w = ONE, list[Term](), next(iter(totals)).args[0]
    for x, total in totals.items():
        own = [each for each in sympy.Mul.make_args(kernel) if each.has(x)]
        degree, powers = _shape(sympy.Mul(*own), x)
        exponents = sympy.Tuple(*(y for power in powers for y in power))
        if depends(exponents, w) or (powers and not total.is_sum):
            raise Unproved("there is no rule for the mean of {}", kernel)
        term, count = total.term.at(w), total.count.at(w)
        g *= _at(powers, term, inside) if total.is_sum else term**degree
        sums += [term] * degree if total.is_sum else []
    if len(sums) > MAX_DEGREE:
        raise Unproved("the degree of {} is too high", kernel)

    def single(*factors: Term) -> Term:
        return context.rules.expectation(functions.as_body(sympy.Mul(g, *factors), w), context)

    value, plain = ZERO, algebra.simplify(single(), context)
    for groups in multiset_partitions(list(range(len(sums)))) if sums else [[]]:
        ways = sympy.Mul(*(count - i for i in range(len(groups))))
        means = sympy.Mul(*(single(*(sums[i] for i in group)) for group in groups))
        value += ways * means * functions.power(inside, plain, count - len(groups))
    return value, count ** len(sums) if g == 1 else None


def of_one_sum(
    kernel: Term, totals: Mapping[RandomValue, Total], inside: Context, context: Context
) -> Term:
    """The mean given the number of terms, where the family of their law holds the sum too."""
    (x, total), *others = totals.items()
    w = x.args[0]
    term, count, facts = total.term.at(w), total.count.at(w), origins.of(context)
    if others or not total.is_sum:
        raise Unproved("there is no rule for the mean of {}", kernel)
    if isinstance(term, RandomValue) and term.variable.name in facts.laws:
        family, readings = facts.laws[term.variable.name]
        parameters = [read(w, inside) for read in readings]
    elif inside.holds(term * (1 - term), VANISHING):
        family = FAMILIES["bernoulli"]
        parameters = [context.rules.expectation(functions.as_body(term, w), context)]
    else:
        raise Unproved("the law of {} is not known", term)
    if not family.total or depends(sympy.Tuple(*parameters), w):
        raise Unproved("the law of {} is not known", x)
    names = {**dict(zip("ab", parameters, strict=False)), "n": count}
    closed, *texts = family.total

    def value_in(_: Term, case: Context) -> Term:
        if case.ask(count, VANISHING):
            return functions.rebuild(kernel.xreplace({x: ZERO}), case)
        case.require(count, POSITIVE)
        own = [case.rules.read(record_formula(text), names, case) for text in texts]
        return mean(kernel, x, FAMILIES[closed], own, case)[0]

    return outcomes.in_cases(value_in, w, inside)


def _shape(product: Term, x: Term) -> tuple[int, list[tuple[Term, Term]]]:
    """n and the pairs (base, rate), if the product is x^n times each base^(rate x)."""
    degree, powers = 0, []
    for base, exponent in (each.as_base_exp() for each in sympy.Mul.make_args(product)):
        if base == x and exponent.is_Integer and 0 < exponent <= 2 * MAX_DEGREE:
            degree += int(exponent)
        elif base.has(x) or (rate := sympy.expand_mul(exponent / x)).has(x):
            raise Unproved("{} is no power times an exponential", product)
        else:
            powers.append((base, rate))
    return degree, powers


def _at(powers: Sequence[tuple[Term, Term]], x: Term, inside: Context) -> Term:
    return sympy.Mul(*(functions.power(inside, base, rate * x) for base, rate in powers))
