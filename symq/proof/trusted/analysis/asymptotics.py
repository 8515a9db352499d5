"""Limits, by expanding a term in a variable that grows. Parameters enter through their signs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import combinations, product
from typing import TypeVar

import sympy
from sympy import exp, log

from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.analysis.expansion import Expansion
from symq.proof.trusted.analysis.series import (
    BOUNDED,
    UNIT,
    Arithmetic,
    Monomial,
    Series,
    TooShort,
    scale_to,
)
from symq.proof.trusted.terms import algebra, elimination, functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    IntegralAtom,
    Signs,
    SumAtom,
    Term,
    Unproved,
    depends,
    is_real,
    symbols_of,
)
from symq.proof.trusted.terms.context import Body, Context
from symq.proof.trusted.terms.kernels import Transform, as_transform
from symq.proof.trusted.terms.measures import Measure, kernel_of

T = TypeVar("T")
ORDERS = (1, 3, 6)
EVENTUAL_SIGN = "finding a sign far out"  # marks that work as busy


def limit_at(
    body: Body, place: Term, side: int, context: Context, *, integer: bool = False
) -> Term:
    """The limit of `body` as its argument tends to `place` from above (1) or below (-1)."""
    x, far = far_out(context, integer)
    return limit_of(body(approach(x, place, side), far), x, far)


def limit_of(term: Term, x: Term, far: Context) -> Term:
    return with_estimates(
        [term], x, far, lambda each: _expanding(x, far, lambda expansion: expansion.limit(each))
    )


def is_integrable(body: Body, place: Term, side: int, context: Context, *, integer: bool) -> bool:
    """Whether `body` is absolutely summable or integrable near `place`."""
    x, far = far_out(context, integer)

    def small(arithmetic: Arithmetic, series: Series) -> bool:
        for monomial in (*series.terms, *series.errors):
            # Each term must be O(1/(x log(x)^2)), which is integrable.
            scaled = arithmetic.times(monomial, scale_to(0), scale_to(1, 2 * ONE))
            if not arithmetic.trend(scaled) <= NONPOSITIVE:
                raise TooShort
        return True

    def decide() -> bool:
        term = body(approach(x, place, side), far) / (1 if place.is_infinite else x**2)
        return with_estimates([term], x, far, lambda each: from_series(each, x, far, small))

    return bool(context.attempt(decide))


def is_dominated(body: Body, bound: Body, context: Context, *, integer: bool = False) -> bool:
    """Whether body = O(bound) at infinity."""
    x, far = far_out(context, integer)

    def small(expansion: _Expansion) -> bool:
        series = expansion.of(body(x, far))
        inverse = expansion.power_of(expansion.leading(expansion.of(bound(x, far)))[0], -ONE)
        trends = (
            expansion.trend(expansion.times(m, inverse)) for m in (*series.terms, *series.errors)
        )
        return all(trend <= NONPOSITIVE for trend in trends)

    return bool(context.attempt(lambda: _expanding(x, far, small)))


def coefficients(zero: Term, x: Term, far: Context, order: int) -> list[Term]:
    """Constants that must vanish because this term does far out.

    If the monomials differ in growth and outgrow the errors, the largest one with a coefficient
    other than 0 would keep the term from vanishing.
    """

    def of(term: Term) -> list[Term]:
        expansion = _Expansion(x, far, order)
        try:
            series = expansion.of(term)
        except TooShort:
            return []
        apart = all(
            expansion.ratio_trend(*pair) in (POSITIVE, NEGATIVE)
            for pair in combinations(series.terms, 2)
        )
        above = all(
            expansion.ratio_trend(*pair) == POSITIVE
            for pair in product(series.terms, series.errors)
        )
        return [c for c in series.terms.values() if apart and above and not depends(c, x)]

    # Only the numerator is expanded, since a division would need a known leading term.
    above = [factor for factor, power in algebra.factors(zero, far)[1] if power > 0]
    above = [each for each in above if not _has_few_zeros(each, x, far)] or above
    zero = sympy.Mul(*above) if above else algebra.simplify(zero, far)
    forms = [zero, *(each for (each,) in far.rules.restatements([zero], x, far))]
    return [each for form in forms for each in far.attempt(lambda: of(form)) or ()]


def _has_few_zeros(factor: Term, x: Term, far: Context) -> bool:
    """Whether it is a x + b with a number b other than 0, which vanishes at one x at most."""
    form = elimination.linear_in(factor, [x], far) if depends(factor, x) else None
    return form is not None and bool(form[1].is_Rational and form[1] != 0)


def approach(x: Term, place: Term, side: int) -> Term:
    return sympy.sign(place) * x if place.is_infinite else place + side / x


def far_out(context: Context, integer: bool) -> tuple[Term, Context]:
    """A variable, in a context where a sign needs to hold only from some point on."""
    # All that is learnt there holds far out. So it is kept, until more is known or usable.
    known = sum(len(each.facts) + len(each.built) for each in context.lineage())
    busy = frozenset(context.state.busy.intersection(context.state.hypotheses))
    if (key := (far_out, integer, known, busy)) in context.memo:
        return context.memo[key].variable, context.memo[key]
    x, far = context.bind("x", integer=integer)
    far.learn(x - 1, POSITIVE)

    def holds_eventually(term: Term, signs: Signs, asking: Context) -> bool:
        inner = {place.variable for place in asking.lineage() if place.depth > far.depth}
        if term.free_symbols & inner:
            return False

        def sign_of(each: Term) -> Signs:
            # Reading an assumed limit may have shown the sign of one of its parts.
            if (evident := asking.evident_signs(term)) <= signs:
                return evident
            if signs == NONZERO and not is_real(each):
                from_series(each, x, asking, Arithmetic.leading)
                return NONZERO
            return from_series(each, x, asking, Arithmetic.sign)

        with asking.working_on(EVENTUAL_SIGN):
            sign = asking.attempt(lambda: with_estimates([term], x, asking, sign_of))
        return sign is not None and sign <= signs

    far.locally, context.memo[key] = holds_eventually, far
    return x, far


def with_estimates(terms: Sequence[Term], x: Term, far: Context, rule: Callable[..., T]) -> T:
    """Apply a rule to the terms, or else to what assumed limits and bounds make of them."""
    try:
        return rule(*terms)
    except Unproved:
        for restated in far.rules.restatements(terms, x, far):
            if (answer := far.attempt(lambda: rule(*restated))) is not None:
                return answer
        raise


def from_series(
    term: Term, x: Term, far: Context, question: Callable[[Arithmetic, Series], T]
) -> T:
    """The answer to a question about the series of a term, as soon as that is long enough."""
    return _expanding(x, far, lambda expansion: question(expansion, expansion.of(term)))


def _expanding(x: Term, context: Context, question: Callable[[_Expansion], T]) -> T:
    for order in ORDERS:
        try:
            return question(_Expansion(x, context, order))
        except TooShort:
            continue
    raise Unproved("could not find the leading term of an expansion")


def _has(monomial: Monomial, variable: Term) -> bool:
    return any(
        depends(exponent, variable) or (not isinstance(scale, int) and _has(scale, variable))
        for scale, exponent in monomial
    )


class _Expansion(Expansion):
    """Sums, integrals and expectations, whose series may need limits of their own."""

    def _binder(self, atom: Binder) -> Series:
        """A transform, a sum or integral of which only one bound moves, or a finite sum."""
        kernel, variable, *ends = atom.args
        transform = as_transform(kernel, variable, self.x)
        if transform and not any(depends(end, self.x) for end in ends):
            series = self.context.attempt(lambda: self._transform(atom, transform))
            if series is not None:
                return series
        if ends and not depends(kernel, self.x):
            series = self.context.attempt(lambda: self._from_leading_term(atom))
            if series is not None:
                return series
        if ends and not depends(kernel, self.x) and atom.has(Applied):
            series = self.context.attempt(lambda: self._convergent(atom))
            if series is not None:
                return series
        if (
            isinstance(atom, SumAtom)
            and atom.args[3] != sympy.oo
            and not depends(sympy.Tuple(*atom.args[2:]), self.x)
        ):
            series = self.context.attempt(lambda: self._termwise(atom))
            return self._finite_sum(*atom.args) if series is None else series
        if not isinstance(atom, SumAtom | IntegralAtom) or depends(
            sympy.Tuple(*atom.args[:3]), self.x
        ):
            raise Unproved("there is no expansion of {}", atom)
        kernel, variable, low, high = atom.args
        place = self.destination(self.of(high))
        body = functions.as_body(kernel, variable)
        if place == sympy.oo and is_integrable(
            body, place, -1, self.context, integer=isinstance(atom, SumAtom)
        ):
            whole = functions.rebuild(atom.func(kernel, variable, low, place), self.context)
            return self.of(whole + BOUNDED / log(high))  # the tail of 1/(x log(x)^2)
        if place.is_infinite or isinstance(atom, SumAtom):
            raise Unproved("there is no expansion of {}", atom)
        return self._integral(atom, place)

    def _from_leading_term(self, atom: Term) -> Series | None:
        """A tail or a partial sum, up to a factor 1 + o(1), of a kernel ~ c t^a exp(b t).

        That is the limit comparison test, with Karamata's theorem for b = 0.
        """
        context, (low, high), step = self.context, atom.args[2:], int(isinstance(atom, SumAtom))
        end, fixed = (low, high) if high == sympy.oo else (high, low)
        if depends(fixed, self.x) or self.destination(self.of(end)) != sympy.oo:
            return None
        t, far = far_out(context, bool(step))
        monomial, c, _ = with_estimates(
            [functions.rebuild(atom.args[0], far, {atom.args[1]: t})],
            t,
            far,
            lambda kernel: from_series(kernel, t, far, Arithmetic.leading),
        )
        exponents = dict(monomial)
        a, b = exponents.pop(0, ZERO), exponents.pop(scale_to(0), ZERO)
        growth = context.signs(b if b != 0 else a + 1)
        if exponents or len(growth) > 1 or (b != 0 and growth == VANISHING):
            return None

        def primitive(y: Term) -> Series:
            """Of the leading term; for a sum, its terms below y."""
            if growth == VANISHING:
                size = log(y)
            else:
                size = (
                    y**a * exp(b * y) * (y / (a + 1) if b == 0 else 1 / (exp(b) - 1 if step else b))
                )
            return self.add(main := self.of(c * size), self.little_o(main))

        if high == sympy.oo:
            return self.multiply(self.of(-ONE), primitive(low)) if growth == NEGATIVE else None
        if growth != NEGATIVE:
            return primitive(high + step)
        whole = functions.rebuild(atom.func(*atom.args[:3], sympy.oo), context)
        return self.add(self.of(whole), primitive(high + step))

    def _integral(self, atom: Term, place: Term) -> Series:
        """Taylor's theorem in the upper bound, for a kernel that is continuous around it."""

        def derivative(order: int) -> Term:
            return calculus.derivative_at(
                lambda y, near: calculus.continuous(atom, y, near), place, order, self.context, "y"
            )

        step = self.parts(self.of(atom.args[3]))[2]
        total = self.of(functions.rebuild(atom.func(*atom.args[:3], place), self.context))
        power, value = Series({UNIT: ONE}), derivative(0)
        for count in range(1, self.order + 1):
            power = self.multiply(power, step)
            total = self.add(total, self.multiply(power, self.of(value / sympy.factorial(count))))
            if (following := self.context.attempt(lambda: derivative(count))) is None:
                return self.add(total, self.little_o(power))
            value = following
        return self.add(total, self.big_o(self.multiply(power, step)))

    def _transform(self, atom: Binder, transform: Transform) -> Series:
        limit = self.destination(self.of(transform.argument))
        rules = self.context.rules
        coefficients = rules.taylor_of_transform(atom, transform, limit, self.order, self.context)
        step = self.of(ZERO if limit.is_infinite else transform.argument - limit)
        total, power = Series({}), Series({UNIT: ONE})
        for count, coefficient in enumerate(coefficients):
            power = self.multiply(power, step) if count else power
            total = self.add(total, self.multiply(self.of(coefficient), power))
        self.context.note("dominated convergence")
        return self.add(total, self.little_o(power))

    def _convergent(self, atom: Binder) -> Series | None:
        """The partial sums of a convergent series tend to it, and its tails to 0."""
        low, high = atom.args[2:]
        moving = low if high == sympy.oo else high
        if (high != sympy.oo and depends(low, self.x)) or self.destination(
            self.of(moving)
        ) != sympy.oo:
            return None
        endless = Measure(type(atom), (low, sympy.oo))
        whole = ZERO if high == sympy.oo else endless.apply(kernel_of(atom), self.context)
        return self.add(self.of(whole), self.little_o(self.of(ONE)))

    def _termwise(self, atom: Binder) -> Series | None:
        """The sum of the series of finitely many terms, if their monomials are the same for all.

        The index is bound outside the variable that grows, so each term has an estimate of its own.
        """
        kernel, index, low, high = atom.args
        far = next(place for place in self.context.lineage() if place.variable == self.x)
        outer = far.parent
        if outer is None or not all(map(outer.in_scope, symbols_of(atom) - {self.x})):
            return None
        k, inside = outer.between("k", low, high, integer=True)
        y, beyond = far_out(inside, far.is_integer(self.x))
        term = functions.rebuild(kernel, beyond, {index: k, self.x: y})
        series = with_estimates([term], y, beyond, _Expansion(y, beyond, self.order).of)
        if any(_has(monomial, k) for monomial in (*series.terms, *series.errors)):
            return None
        self.context.note("expansion of a finite sum, term by term")
        totals = [
            (monomial, Measure.of(atom).apply(functions.as_body(coefficient, k), outer))
            for monomial, coefficient in series.terms.items()
        ]
        return self.series(totals, series.errors)

    def _finite_sum(self, kernel: Term, index: Term, low: Term, high: Term) -> Series:
        """The last or the first term, plus O(its neighbour) if that bounds all the others."""
        self.context.require(high - low, NONNEGATIVE)
        for end, step, others in ((high, -1, (low, high - 1)), (low, 1, (low + 1, high))):
            k, inside = self.context.between("k", *others, integer=True)
            each = _Expansion(self.x, inside, self.order)
            series = each.of(kernel.xreplace({index: k}))
            monomials = [*series.terms, *series.errors]
            for monomial in monomials:
                if not all(isinstance(scale, int) for scale, _ in monomial):
                    continue
                bound = self.times(
                    frozenset(
                        (scale, functions.rebuild(e, self.context, {k: end + step}))
                        for scale, e in monomial
                    )
                )
                if all(each.ratio_trend(m, bound) <= NONPOSITIVE for m in monomials):
                    first = self.of(functions.rebuild(kernel, self.context, {index: end}))
                    return self.add(first, Series({}, frozenset({bound})))
        raise Unproved("could not find the largest term of a sum")
