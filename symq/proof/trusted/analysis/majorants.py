"""The comparison test, with the bounds and the convergent series that the hypotheses supply."""

from collections.abc import Iterator
from functools import partial, reduce
from typing import NamedTuple

import sympy

from symq.proof.trusted.analysis import asymptotics, calculus
from symq.proof.trusted.analysis.series import Arithmetic
from symq.proof.trusted.terms import algebra, functions, hints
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
    IntegralAtom,
    IsPositive,
    IsZero,
    SumAtom,
    Term,
    Unproved,
    depends,
    is_real,
    sort_key,
    symbols_of,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.measures import Measure, is_opaque, kernel_of, split_opaque
from symq.syntax.tree import applied_names, order_of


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


def _steady_atoms(kind: type[Binder], x: Term, far: Context) -> list[Binder]:
    """The convergent atoms whose kernels stay fixed as x grows. Only these bound a term in x.

    That each row of f(n, k) has a sum says nothing of the diagonal f(n, n).
    """
    moving = {place.variable for place in far.lineage() if place.depth >= x.depth}
    return [each for each in convergent_atoms(kind, far) if not symbols_of(each.args[0]) & moving]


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

    if end == sympy.oo:
        for ratio in _ratios_to_convergent(term, x, far, SumAtom if integer else IntegralAtom):
            if is_bounded(ratio, x, far):
                return True
    if context.attempt(partial(converges, term)):
        return True
    return asymptotics.is_integrable(body, end, side, context, integer=integer)


def is_bounded(term: Term, x: Term, far: Context) -> bool:
    order = far.attempt(lambda: _order_of(term, x, far, far.is_integer(x)))
    return order is not None and _is_smaller(order, ONE, x, far)


def _is_smaller(first: Term, second: Term, x: Term, far: Context) -> bool:
    """Whether first = O(second)."""
    bodies = functions.as_body(first, x), functions.as_body(second, x)
    return asymptotics.is_dominated(*bodies, far.parent or far, integer=far.is_integer(x))


def _smallest(orders: list[Term], x: Term, far: Context) -> Term:
    with far.quietly():
        return reduce(lambda best, new: new if _is_smaller(new, best, x, far) else best, orders)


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
    for known in _steady_atoms(kind, x, far):
        theirs = {atom.function.name for atom in known.atoms(Applied)}
        # A sum of functions may bound each of them.
        is_total = any(factor.is_Add for factor in split_opaque(*known.args[:2])[1])
        if not (theirs <= functions_used or (is_total and theirs & functions_used)):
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
                    and not factor.has(Binder)
                    and algebra.is_zero(size**2 - sympy.Mul(*factors) ** 2, far)
                    and all(far.holds(size + sign * factor, NONNEGATIVE) for sign in (1, -1))
                ]
        yield from found


def _order_of(term: Term, x: Term, far: Context, integer: bool) -> Term:
    """An elementary h with term = O(h) as x grows."""
    elementary, opaque = split_opaque(term, x)
    factors = sympy.Mul.make_args(elementary)
    if any(isinstance(factor, sympy.exp) for factor in opaque):
        growing = [each for each in (*factors, *opaque) if isinstance(each, sympy.exp)]
        others = sympy.Mul(*(each for each in (*factors, *opaque) if each not in growing))
        exponent = sympy.Add(*(each.args[0] for each in growing))
        size = _order_of_exponential(algebra.real_and_imaginary(exponent, far)[0], x, far)
        return size * _order_of(others, x, far, integer)
    elementary = sympy.Mul(*(_in_unit_disc(each, far) or each for each in factors))
    for factor in opaque:
        base, power = factor.as_base_exp()
        if not (power.is_Integer and power > 0):
            base, power = factor, ONE
        elementary *= _order_of_factor(base, x, far, integer) ** power
    return elementary


def _ceilings(term: Term, x: Term, far: Context) -> list[Term]:
    """Elementary terms that are at least this one far out."""
    with far.quietly():
        guesses = hints.search(far).envelopes(term, 1, x, far.child())
        built = (far.attempt(partial(functions.rebuild, guess, far)) for guess in guesses)
        real = (each for each in built if each is not None and is_real(each))
        return [each for each in real if far.holds(each - term, NONNEGATIVE)]


def _order_of_exponential(exponent: Term, x: Term, far: Context) -> Term:
    """If u' <= c far out, then u is at most a constant plus the integral of c."""
    slope = None if far.is_integer(x) else far.probe(lambda: calculus.derivative(exponent, x, far))
    rates = [] if slope is None else _ceilings(slope, x, far)
    falls = any(far.holds(rate, NEGATIVE) for rate in rates)
    if slope is not None and not falls:
        final = far.probe(lambda: asymptotics.limit_of(slope, x, far))
        if final == -sympy.oo or (final not in (None, sympy.oo) and far.holds(final, NEGATIVE)):
            rates, falls = [-ONE if final == -sympy.oo else final / 2], True
    span = Measure(IntegralAtom, (ONE, x))
    totals = [far.probe(partial(span.apply, functions.as_body(c, x), far)) for c in rates]
    bounds = totals if falls else [*_ceilings(exponent, x, far), *totals]
    if orders := [
        sympy.exp(each) for each in bounds if each is not None and not is_opaque(each, x)
    ]:
        return _smallest(orders, x, far)
    raise Unproved("there is no bound on {}", sympy.exp(exponent))


def _order_of_factor(factor: Term, x: Term, far: Context, integer: bool) -> Term:
    if isinstance(factor, IsPositive | IsZero | sympy.sin | sympy.cos):
        return ONE
    orders = list(_orders_of_terms(factor, x, far)) if integer else []
    if (bound := assumed_bound(factor, far)) is not None and not is_opaque(bound, x):
        orders.append(bound)
    if not orders and factor.is_Add:
        parts = (modulus(_order_of(part, x, far, integer), far) for part in factor.args)
        return sympy.Add(*parts)
    return _smallest(orders, x, far) if orders else _order_by_growth(factor, x, far)


def _orders_of_terms(factor: Term, x: Term, far: Context) -> Iterator[Term]:
    """The terms w(k) f(k) of a convergent series are bounded, so f(k) = O(1/w(k))."""
    if not isinstance(factor, Applied):
        return
    for known in _steady_atoms(SumAtom, x, far):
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


def _order_by_growth(factor: Term, x: Term, far: Context) -> Term:
    """From the slope of an atom, from a finite limit, or from bounds on both sides."""
    if (found := estimate_of(factor, x, far)) and not is_opaque(found.size, x):
        return ONE + modulus(found.size, far)
    limit = far.probe(lambda: asymptotics.limit_of(factor, x, far))
    if limit is not None and not limit.is_infinite:
        return ONE
    sides = [_ceilings(sign * factor, x, far) for sign in (1, -1) if is_real(factor)]
    if sides and all(side and not is_opaque(side[0], x) for side in sides):
        return sympy.Add(*(modulus(side[0], far) for side in sides))
    raise Unproved("there is no bound on {}", factor)


class Estimate(NamedTuple):
    """atom = main + O(size), or with o(size) if it is `little`."""

    main: Term
    size: Term
    little: bool


def estimate_of(atom: Term, x: Term, far: Context) -> Estimate | None:
    """How a function, or a sum or an integral with one moving end, grows with its slope u.

    Let h be elementary, and tend to infinity. If u = r v, where r = O(h) and v keeps its sign and
    converges, the atom is o(h), by Kronecker's lemma. If u = O(h'), it is O(h). If u/h' tends to c,
    it is c h + o(h), by L'Hopital's rule. If h tends to 0, the same hold for the tail.
    """
    end = _moving_end(atom, x, far)
    key = ("estimates", atom.args[0] if isinstance(atom, Binder) else atom.func)
    if end is None or key in far.state.busy:
        return None
    if (key, atom) not in far.memo:
        with far.working_on(key):
            far.memo[key, atom] = far.probe(lambda: _estimate(atom, end, x, far))
    return far.memo[key, atom]


def _moving_end(atom: Term, x: Term, far: Context) -> Term | None:
    """The only argument or end that moves with x, if something may be known of the slope there."""
    if isinstance(atom, SumAtom | IntegralAtom):
        moving = [arg for arg in atom.args if depends(arg, x)]
        end = atom.args[2] if atom.args[3] == sympy.oo else atom.args[3]
        return (
            end if moving == [end] and not depends(atom.args[0], x) and atom.has(Applied) else None
        )
    if not isinstance(atom, Applied) or atom.function.derivatives_left() < 1:
        return None
    bodies = (each.body for each in far.state.hypotheses if each.variables)
    about = (body for body in bodies if atom.function.name in applied_names(body))
    orders = (sum(map(order_of, body.calls("Derivative"))) for body in about)
    moving = [arg for arg in atom.args if depends(arg, x)]
    is_known = max(orders, default=0) > len(atom.function.derivatives)
    return moving[0] if is_known and len(moving) == 1 else None


def _estimate(atom: Term, end: Term, x: Term, far: Context) -> Estimate | None:
    if end != x and asymptotics.limit_of(end, x, far) != sympy.oo:
        return None
    is_sum, is_tail = isinstance(atom, SumAtom), sympy.oo in atom.args[3:]
    t, beyond = asymptotics.far_out(far, is_sum)
    if isinstance(atom, Binder):
        slope = algebra.simplify(kernel_of(atom)(t, beyond), beyond)
    else:
        moved = atom.func(*(t if arg == end else arg for arg in atom.args))
        slope = algebra.simplify(calculus.derivative(moved, t, beyond), beyond)

    def estimate(h: Term, c: Term, little: bool) -> Estimate | None:
        # A term that is like a monomial is like a monotone function.
        asymptotics.from_series(functions.real(h, beyond), t, beyond, Arithmetic.leading)
        limit, size = asymptotics.limit_of(h, t, beyond), functions.rebuild(h, far, {t: end})
        c = functions.rebuild(c, far)
        if limit.is_infinite:
            return None if is_tail else Estimate(c * size, size, little)
        if limit != 0:
            return None
        if not isinstance(atom, Binder):  # it has a limit, whose value is not known
            return Estimate(ZERO, ONE, False)
        if is_tail:
            return Estimate(-c * size, size, little)
        whole = Measure(type(atom), (atom.args[2], sympy.oo)).apply(kernel_of(atom), far)
        return Estimate(whole + c * size, size, little)

    def order(term: Term) -> Term | None:
        """Without its constant factors, which may be 0."""
        found = beyond.attempt(lambda: _order_of(term, t, beyond, is_sum))
        if found is None or is_opaque(found, t) or depends(found, x):  # it must not move with x
            return None
        parts = map(sympy.Mul.make_args, algebra.monomials(found, beyond, t))
        shapes = {sympy.Mul(*(each for each in part if depends(each, t))) for part in parts}
        return sympy.Add(*(modulus(shape, beyond) for shape in shapes))

    ratios = _ratios_to_convergent(slope, t, beyond, SumAtom if is_sum else IntegralAtom)
    if orders := [each for each in map(order, ratios) if each is not None]:
        least = _smallest(orders, t, beyond)
        if found := far.attempt(lambda: estimate(least, ZERO, True)):
            return found
    if is_sum or (bound := order(slope)) is None:
        return None
    for h in (bound, t * bound, t * bound * sympy.log(t)):
        rate = beyond.attempt(lambda: algebra.simplify(calculus.derivative(h, t, beyond), beyond))
        if rate is not None and rate != 0 and _is_smaller(bound, rate, t, beyond):
            c = beyond.attempt(lambda: asymptotics.limit_of(slope / rate, t, beyond))
            if c is None or c.is_infinite:
                return estimate(h, ZERO, False)
            return estimate(h, c, True)
    return None
