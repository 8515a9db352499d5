"""The comparison test, with the bounds and the convergent series that the hypotheses supply."""

from collections.abc import Iterator
from functools import partial

import sympy

from symq.proof.trusted.analysis import asymptotics
from symq.proof.trusted.terms import algebra, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    Binder,
    BoundVariable,
    IntegralAtom,
    IsPositive,
    IsZero,
    Question,
    Signs,
    SumAtom,
    Term,
    Unproved,
    depends,
    distance,
    free_atoms,
    is_real,
    sort_key,
    symbols_of,
)
from symq.proof.trusted.terms.context import COMPARING, Body, Context
from symq.proof.trusted.terms.measures import is_opaque, kernel_of, split_opaque

MAX_FINITE = 4


def modulus(term: Term, context: Context) -> Term:
    """A term that is at least |term| at every point, and has no kinks if that can be helped."""
    if is_real(term):
        for sign, signs in ((1, NONNEGATIVE), (-1, NONPOSITIVE)):
            if context.evident_signs(term) <= signs:
                return sign * term
    if term.is_Mul:
        return sympy.Mul(*(modulus(factor, context) for factor in term.args))
    if isinstance(term, sympy.exp):
        return sympy.exp(algebra.real_and_imaginary(term.args[0], context)[0])
    if term is sympy.I or isinstance(term, sympy.sin | sympy.cos):
        return ONE
    if is_real(term):
        for sign in (1, -1):
            if context.holds(sign * term, NONNEGATIVE):
                return sign * term
    if term.is_Pow and is_real(term.exp):
        base, exponent = term.args
        if (steady := _in_unit_disc(term, context)) is not None:
            return steady
        if context.holds(exponent, NONNEGATIVE) and not base.is_Symbol:
            return functions.power(context, modulus(base, context), exponent)
        return functions.power(context, functions.absolute(context, base), exponent)
    if term.is_Add:
        return sympy.Add(*(modulus(part, context) for part in term.args))
    bound = assumed_bound(term, context) if isinstance(term, Applied) else None
    return functions.absolute(context, term) if bound is None else bound


def _in_unit_disc(term: Term, context: Context) -> Term | None:
    """For z^k with |z| <= 1, r^k with r = (1 + |z|^2)/2: then |z| <= r <= 1, and r has one sign."""
    if not term.is_Pow or term.exp.is_Rational or not is_real(term.exp):
        return None
    if is_real(term.base) and any(context.holds(term.base, each) for each in (POSITIVE, NEGATIVE)):
        return None
    parts = context.attempt(lambda: algebra.real_and_imaginary(term.base, context))
    if parts is None or not context.holds(term.exp, NONNEGATIVE):
        return None
    square = parts[0] ** 2 + parts[1] ** 2
    return ((1 + square) / 2) ** term.exp if context.holds(1 - square, NONNEGATIVE) else None


def assumed_bound(term: Term, context: Context) -> Term | None:
    """An elementary term that the hypotheses show to be at least |term| at every point."""
    if not is_real(term):
        return None
    with context.quietly():
        for bound in dict.fromkeys([ONE, *context.rules.bounds(term, context)]):
            if all(context.holds(bound + sign * term, NONNEGATIVE) for sign in (-1, 1)):
                return bound
    return None


def convergent_atoms(kind: type[Binder], context: Context) -> list[Binder]:
    """The infinite sums or integrals of unspecified functions that are known to converge."""
    atoms = {atom for place in context.lineage() for atom in place.built if isinstance(atom, kind)}
    wanted = (x for x in atoms if x.args[3] == sympy.oo and is_opaque(*x.args[:2]))
    return sorted(wanted, key=lambda atom: (len(sympy.Mul.make_args(atom.args[0])), sort_key(atom)))


def is_integrable(body: Body, end: Term, side: int, context: Context, *, integer: bool) -> bool:
    """Whether `body` is absolutely summable or integrable near an end of its range.

    It is, if it is of the order of an integrable elementary function, or of a kernel that keeps its
    sign and is known to converge.
    """
    x, far = asymptotics.far_out(context, integer)
    place = asymptotics.approach(x, end, side)
    with context.quietly():
        term = far.attempt(lambda: algebra.simplify(body(place, far), far))
    if term is None or not is_opaque(term, x):
        return asymptotics.is_integrable(body, end, side, context, integer=integer)
    term = term if end.is_infinite else term / x**2

    def converges(factor: Term) -> bool:
        elementary = functions.as_body(_order_of(factor, x, far, integer), x)
        return asymptotics.is_integrable(elementary, sympy.oo, -1, context, integer=integer)

    def is_bounded(factor: Term) -> bool:
        elementary = functions.as_body(_order_of(factor, x, far, integer), x)
        return asymptotics.is_dominated(elementary, lambda *_: ONE, context, integer=integer)

    if end == sympy.oo:
        for ratio in _ratios_to_convergent(term, x, far, SumAtom if integer else IntegralAtom):
            if context.attempt(partial(is_bounded, ratio)):
                return True
    if context.attempt(partial(converges, term)):
        return True
    return asymptotics.is_integrable(body, end, side, context, integer=integer)


def limit_at_infinity(body: Body, context: Context, *, integer: bool) -> Term:
    """A limit, in which the parts with unspecified functions may vanish by their bounds."""
    with context.quietly():
        x, far = asymptotics.far_out(context, integer)
        parts = far.attempt(lambda: algebra.monomials(body(x, far), far, x)) or []

    def limit(term: Term) -> Term:
        return asymptotics.limit_at(
            functions.as_body(term, x), sympy.oo, -1, context, integer=integer
        )

    def vanishes(part: Term) -> bool:
        return bool(limit(_order_of(part, x, far, integer)) == 0)

    small = [
        each for each in parts if is_opaque(each, x) and context.attempt(partial(vanishes, each))
    ]
    if not small:
        return asymptotics.limit_at(body, sympy.oo, -1, context, integer=integer)
    context.note("squeezing between bounds")
    return limit(sympy.Add(*(part for part in parts if part not in small)))


def _ratios_to_convergent(term: Term, x: Term, far: Context, kind: type) -> Iterator[Term]:
    """Terms r with |term| <= |r| |u|, for kernels u that keep their sign and converge."""
    opaque = split_opaque(term, x)[1]
    functions_used = {atom.function.name for atom in term.atoms(Applied)}
    for known in convergent_atoms(kind, far):
        if not {atom.function.name for atom in known.atoms(Applied)} <= functions_used:
            continue
        with far.quietly():
            kernel = far.attempt(lambda: algebra.simplify(kernel_of(known)(x, far), far))
            if kernel is None or not is_real(kernel) or far.signs(kernel) >= NONZERO:
                continue
            weight, factors = split_opaque(kernel, x)
            if not far.holds(weight, NONZERO):
                continue
            # The quotient is formal, but r u equals the term as long as r has no opaque divisor.
            ratio = term / weight / sympy.Mul(*factors)
            if not any(f.as_base_exp()[1].is_negative for f in split_opaque(ratio, x)[1]):
                found = [ratio]
            else:
                size = modulus(sympy.Mul(*factors), far)
                found = [
                    term / factor / weight
                    for factor in opaque
                    if is_real(factor)
                    and algebra.is_zero(size**2 - sympy.Mul(*factors) ** 2, far)
                    and all(far.holds(size + sign * factor, NONNEGATIVE) for sign in (1, -1))
                ]
        yield from found


def _order_of(term: Term, x: Term, far: Context, integer: bool) -> Term:
    """An elementary h with term = O(h) as x grows."""
    elementary, opaque = split_opaque(term, x)
    factors = sympy.Mul.make_args(elementary)
    elementary = sympy.Mul(*(_in_unit_disc(each, far) or each for each in factors))
    for factor in opaque:
        base, power = factor.as_base_exp()
        if not (power.is_Integer and power > 0):
            raise Unproved("there is no bound on {}", factor)
        elementary *= _order_of_factor(base, x, far, integer) ** power
    return elementary


def _order_of_factor(factor: Term, x: Term, far: Context, integer: bool) -> Term:
    if isinstance(factor, IsPositive | IsZero | sympy.sin | sympy.cos):
        return ONE
    orders = list(_orders_of_terms(factor, x, far)) if integer else []
    if (bound := assumed_bound(factor, far)) is not None and not is_opaque(bound, x):
        orders.append(bound)
    if isinstance(factor, SumAtom | IntegralAtom) and _is_part_of_convergent(factor, x, far):
        orders.append(ONE)
    if not orders and factor.is_Add:
        parts = (modulus(_order_of(part, x, far, integer), far) for part in factor.args)
        return sympy.Add(*parts)
    if not orders:
        raise Unproved("there is no bound on {}", factor)
    # Any of them is right; one that falls exponentially is the most useful.
    return min(orders, key=lambda order: (not _falls(order, x, far), sort_key(order)))


def _falls(order: Term, x: Term, far: Context) -> bool:
    return depends(order, x) and far.holds(1 - order, POSITIVE)


def _orders_of_terms(factor: Term, x: Term, far: Context) -> Iterator[Term]:
    """The terms w(k) f(k) of a convergent series are bounded, so f(k) = O(1/w(k))."""
    if not isinstance(factor, Applied):
        return
    for known in convergent_atoms(SumAtom, far):
        weight, opaque = split_opaque(known.args[0], known.args[1])
        if len(opaque) == 1 and opaque[0].func is factor.func:
            for ours, theirs in zip(factor.args, opaque[0].args, strict=True):
                place = x + algebra.expand(ours - theirs.xreplace({known.args[1]: x}), far)
                if x in symbols_of(place - x) or not far.is_integer(place):
                    continue
                with far.quietly():
                    values = {known.args[1]: place}
                    there = far.attempt(lambda: functions.rebuild(weight, far, values))
                    if (
                        there is not None
                        and far.holds(there, NONZERO)
                        and algebra.is_zero(opaque[0].xreplace(values) - factor, far)
                    ):
                        yield 1 / there


def _is_part_of_convergent(atom: Binder, x: Term, far: Context) -> bool:
    """A partial sum or a tail of a convergent series or integral is bounded."""
    ends = [end for end in atom.args[2:] if depends(end, x)]
    return (
        not depends(atom.args[0], x)
        and any(known.args[:2] == atom.args[:2] for known in convergent_atoms(type(atom), far))
        and all(far.holds(end - x / 2, POSITIVE) for end in ends)
    )


def facts_by_comparison(
    atom: Applied | Binder, context: Context
) -> list[tuple[Term, Binder, Signs]]:
    """Triples (gap, mass, signs): the gap has the signs, strictly only if the mass is positive.

    A convergent series of terms that are not negative is at least each of its terms, and each part
    of it whose terms are weighted by factors of at most 1. The same holds for an integral.
    """
    # Inside another sum, the bound on a term would only slow down the questions about it.
    is_inner = any(isinstance(each, BoundVariable) for each in symbols_of(atom))
    if (
        COMPARING in context.state.busy
        or not is_real(atom)
        or (is_inner and isinstance(atom, Applied))
    ):
        return []
    kind, found = SumAtom if isinstance(atom, Applied) else type(atom), []
    with context.working_on(COMPARING):
        for known in _assumed_atoms(kind, context):
            if known != atom and _is_alike(atom, known) and _is_mass(known, context):
                if isinstance(atom, Applied):
                    gaps = _compare_term(atom, known, context)
                else:
                    gaps = _compare_part(atom, known, context)
                found += [(gap, known, signs) for gap, signs in gaps]
    return found


def _assumed_atoms(kind: type[Binder], context: Context) -> list[Binder]:
    """The convergent sums or integrals, and the finite ones of which something is known."""
    root = [*context.lineage()][-1]
    known = {atom for term, _ in root.known_signs() for atom in free_atoms(term, kind)}
    finite = (x for x in known & root.built if x.args[3] != sympy.oo and is_opaque(*x.args[:2]))
    return [*convergent_atoms(kind, context), *sorted(finite, key=sort_key)[:MAX_FINITE]]


def _is_alike(atom: Applied | Binder, known: Binder) -> bool:
    if isinstance(atom, Applied):
        return any(each.func is atom.func for each in known.args[0].atoms(Applied))
    y = sympy.Dummy()  # a sum inside one kernel could capture the variable of the other
    return set(split_opaque(known.at(y), y)[1]) == set(split_opaque(atom.at(y), y)[1])


def _is_mass(known: Term, context: Context) -> bool:
    """Whether the kernel is nowhere negative. That is settled once, where the atom was built."""
    home = next(place for place in reversed(list(context.lineage())) if known in place.built)
    if (key := ("mass", known)) not in home.memo:
        length = distance(*known.args[2:])
        if not (
            isinstance(known, SumAtom) or length == sympy.oo or home.holds(length, NONNEGATIVE)
        ):
            return False
        x, inside = home.between("j", *known.args[2:], integer=isinstance(known, SumAtom))
        mass = inside.attempt(lambda: kernel_of(known)(x, inside))
        found = mass is not None and is_real(mass) and inside.holds(mass, NONNEGATIVE)
        if not found and context.state.busy.intersection(context.state.hypotheses):
            # Not remembered: a hypothesis that is in use now may show it later.
            return False
        home.memo[key] = found
    return bool(home.memo[key])


def _is_within(start: Term, stop: Term, known: Term, context: Context) -> bool:
    low, high = known.args[2:]
    gaps = distance(low, start), distance(stop, high)
    return all(
        gap == sympy.oo or (gap != -sympy.oo and context.holds(gap, NONNEGATIVE)) for gap in gaps
    )


def _compare_term(atom: Term, known: Term, context: Context) -> Iterator[Question]:
    for place in filter(context.is_integer, atom.args):
        if _is_within(place, place, known, context):
            term = context.attempt(lambda: kernel_of(known)(place, context))
            if term is not None and term.has(atom):
                yield known - term, NONNEGATIVE


def _compare_part(atom: Binder, known: Binder, context: Context) -> Iterator[Question]:
    (start, stop), is_sum = atom.args[2:], isinstance(atom, SumAtom)
    if start.is_infinite or not _is_within(start, stop, known, context):
        return
    if not (is_sum or stop == sympy.oo or context.holds(stop - start, NONNEGATIVE)):
        return
    y, part = context.between("k", start, stop, integer=is_sum)
    ratio = split_opaque(atom.at(y), y)[0] / split_opaque(known.at(y), y)[0]
    if (weight := part.attempt(lambda: functions.rebuild(ratio, part))) is None:
        return
    if atom.args[2:] == known.args[2:]:
        yield from ((atom - c * known, part.signs(weight - c)) for c in (ZERO, ONE))
    elif part.holds(1 - weight, NONNEGATIVE):
        yield known - atom, NONNEGATIVE
