"""Limits, by expansion in powers, logarithms and exponentials of a variable that grows.

A monomial is a product of scales, each to a real power. Scale 0 is the variable, scale j + 1 is
the logarithm of scale j, and a monomial that tends to infinity is, as a scale, its exponential.
A series is a finite sum of monomials with constant coefficients, plus O(m) for each of its
error monomials. Parameters enter through signs that the context proves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import sympy
from sympy import Rational, exp, log, pi, sqrt

from symq.proof.core import algebra, calculus, functions
from symq.proof.core.terms import (
    NEGATIVE,
    NIL,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    ZERO,
    Applied,
    Area,
    Binder,
    Floor,
    IsPositive,
    IsZero,
    RGamma,
    Signs,
    Term,
    Total,
    Unproved,
    depends,
    is_real,
    shown,
)

if TYPE_CHECKING:
    from symq.proof.core.context import Context

T = TypeVar("T")
Monomial: TypeAlias = frozenset[tuple[Any, Term]]  # (scale, exponent)
UNIT: Monomial = frozenset()
ORDERS = (1, 3, 6)
BOUNDED = sympy.Dummy("O(1)")  # some bounded function, possibly another at each occurrence


class _TooShort(Exception):
    """The error terms hide what was asked for; a longer expansion may show it."""


@dataclass(frozen=True)
class _Series:
    terms: dict[Monomial, Term]
    errors: frozenset[Monomial] = frozenset()


def _scale(scale: Any, exponent: Term = ONE) -> Monomial:
    return frozenset({(scale, exponent)})


def limit_at(
    body: calculus.Body, place: Term, side: int, context: Context, *, integer: bool = False
) -> Term:
    """The limit of `body` as its argument tends to `place` from above (1) or below (-1)."""
    x, far = _far_out(context, integer)
    term = body(_approach(x, place, side), far)
    return _expanding(x, far, lambda expansion: expansion.limit(term))


def is_integrable(
    body: calculus.Body, place: Term, side: int, context: Context, *, integer: bool
) -> bool:
    """Whether `body` is absolutely summable or integrable near `place`."""
    x, far = _far_out(context, integer)

    def small(expansion: _Expansion) -> bool:
        series = expansion.of(
            body(_approach(x, place, side), far) / (1 if place.is_infinite else x**2)
        )
        for monomial in (*series.terms, *series.errors):
            # It falls faster than 1/(x log(x)^2).
            if (
                not expansion.trend(expansion.times(monomial, _scale(0), _scale(1, 2 * ONE)))
                <= NONPOSITIVE
            ):
                raise _TooShort
        return True

    return bool(context.attempt(lambda: _expanding(x, far, small)))


def is_dominated(body: calculus.Body, bound: calculus.Body, context: Context) -> bool:
    """Whether body = O(bound) at infinity."""
    x, far = _far_out(context, False)

    def small(expansion: _Expansion) -> bool:
        series = expansion.of(body(x, far))
        inverse = expansion.power_of(expansion.leading(expansion.of(bound(x, far)))[0], -ONE)
        trends = (
            expansion.trend(expansion.times(m, inverse)) for m in (*series.terms, *series.errors)
        )
        return all(trend <= NONPOSITIVE for trend in trends)

    return bool(context.attempt(lambda: _expanding(x, far, small)))


def _approach(x: Term, place: Term, side: int) -> Term:
    return sympy.sign(place) * x if place.is_infinite else place + side / x


def _far_out(context: Context, integer: bool) -> tuple[Term, Context]:
    """A variable, in a context where a sign needs to hold only from some point on."""
    x, far = context.bind("x", integer=integer)
    far.learn(x - 1, POSITIVE)

    def holds_eventually(term: Term, signs: Signs, asking: Context) -> bool:
        inner = {place.variable for place in asking.lineage() if place.depth > far.depth}
        if term.free_symbols & inner:
            return False
        sign = asking.attempt(lambda: _expanding(x, asking, lambda e: e.sign(e.of(term))))
        return sign is not None and sign <= signs

    far.locally = holds_eventually
    return x, far


def _expanding(x: Term, context: Context, question: Callable[[_Expansion], T]) -> T:
    for order in ORDERS:
        try:
            return question(_Expansion(x, context, order))
        except _TooShort:
            continue
    raise Unproved("could not find the leading term of an expansion")


class _Expansion:
    def __init__(self, x: Term, context: Context, order: int) -> None:
        self.x, self.context, self.order = x, context, order
        self._trends: dict[Monomial, Signs] = {}

    def times(self, *monomials: Monomial) -> Monomial:
        exponents: dict[Any, Term] = {}
        for monomial in monomials:
            for scale, exponent in monomial:
                exponents[scale] = exponents.get(scale, NIL) + exponent
        tidy = ((scale, algebra.expand(e, self.context)) for scale, e in exponents.items())
        return frozenset(item for item in tidy if item[1] != 0)

    def power_of(self, monomial: Monomial, power: Term) -> Monomial:
        return self.times(frozenset((scale, exponent * power) for scale, exponent in monomial))

    def ratio_trend(self, top: Monomial, bottom: Monomial) -> Signs:
        return self.trend(self.times(top, self.power_of(bottom, -ONE)))

    def trend(self, monomial: Monomial) -> Signs:
        """1 if the monomial may tend to infinity, -1 if to zero, 0 if it may be constant."""
        if not monomial:
            return ZERO
        if monomial not in self._trends:
            self._trends[monomial] = self._trend(monomial)
        return self._trends[monomial]

    def _trend(self, monomial: Monomial) -> Signs:
        logs = {
            item: _scale(item[0] + 1) if isinstance(item[0], int) else item[0] for item in monomial
        }
        for item, logarithm in logs.items():
            others = (other for key, other in logs.items() if key != item)
            if all(self._outgrows(logarithm, other) for other in others):
                signs = self.context.signs(item[1])
                if len(signs) > 1:
                    self.context.ledger.doubts.append((item[1], POSITIVE))
                else:
                    self.context.ledger.conditions.append((item[1], signs))
                return (signs - ZERO) | self.trend(monomial - {item}) if 0 in signs else signs
        return POSITIVE | ZERO | NEGATIVE

    def _outgrows(self, first: Monomial, second: Monomial) -> bool:
        if len(first) == len(second) == 1:
            ((a, p),), ((b, q),) = first, second
            if isinstance(a, int) and isinstance(b, int) and p == q == 1:
                return a < b
        return self.ratio_trend(first, second) == POSITIVE

    def series(
        self, terms: Iterable[tuple[Monomial, Term]], errors: Iterable[Monomial] = ()
    ) -> _Series:
        """Collect terms, and drop whatever an error term covers."""
        self.context.tick()
        largest: list[Monomial] = []
        with self.context.quietly():
            for error in set(errors):
                if not self._covered(error, largest):
                    largest = [kept for kept in largest if not self._covered(kept, [error])] + [
                        error
                    ]
            sums: dict[Monomial, Term] = {}
            for monomial, coefficient in terms:
                if not self._covered(monomial, largest):
                    sums[monomial] = sums.get(monomial, NIL) + coefficient
        tidy = {monomial: algebra.simplify(c, self.context) for monomial, c in sums.items()}
        return _Series({m: c for m, c in tidy.items() if c != 0}, frozenset(largest))

    def _covered(self, monomial: Monomial, errors: list[Monomial]) -> bool:
        return any(self.ratio_trend(monomial, error) <= NONPOSITIVE for error in errors)

    def add(self, *parts: _Series) -> _Series:
        terms = (item for part in parts for item in part.terms.items())
        return self.series(terms, (error for part in parts for error in part.errors))

    def multiply(self, a: _Series, b: _Series) -> _Series:
        terms = ((self.times(m, n), c * d) for m, c in a.terms.items() for n, d in b.terms.items())
        errors = [self.times(e, m) for e in a.errors for m in (*b.terms, *b.errors)]
        return self.series(terms, errors + [self.times(e, m) for e in b.errors for m in a.terms])

    def taylor(self, coefficient: Callable[[int], Term], small: _Series) -> _Series:
        """f(small), for an f that is smooth at 0 and has these Taylor coefficients."""
        count = self.order + 1
        errors = frozenset(self.power_of(m, count * ONE) for m in (*small.terms, *small.errors))
        total = _Series({})
        for index in reversed(range(count)):
            total = self.add(
                self.multiply(total, small), _Series({UNIT: coefficient(index)}, errors)
            )
        return total

    def leading(self, series: _Series) -> tuple[Monomial, Term, _Series]:
        """(m, c, small) with series = c m (1 + small), c != 0 and small -> 0."""
        for monomial, coefficient in series.terms.items():
            others = [m for m in series.terms if m != monomial]
            if all(self.ratio_trend(m, monomial) == NEGATIVE for m in (*others, *series.errors)):
                self.context.require(coefficient, NONZERO)
                rest = _Series({m: series.terms[m] for m in others}, series.errors)
                inverse = _Series({self.power_of(monomial, -ONE): 1 / coefficient})
                return monomial, coefficient, self.multiply(rest, inverse)
        if series.errors and not series.terms:
            raise _TooShort
        raise Unproved("could not tell which term dominates")

    def sign(self, series: _Series) -> Signs:
        if not series.terms and not series.errors:
            return ZERO
        coefficient = self.leading(series)[1]
        known = self.context.ask(functions.real(coefficient, self.context), POSITIVE)
        return NONZERO if known is None else POSITIVE if known else NEGATIVE

    def parts(self, series: _Series) -> tuple[_Series, Term, _Series]:
        """The terms that grow, the constant, and what tends to zero."""
        if any(self.trend(error) != NEGATIVE for error in series.errors):
            raise _TooShort
        trends = {m: self.trend(m) for m in series.terms if m}
        if any(trend not in (POSITIVE, NEGATIVE) for trend in trends.values()):
            raise Unproved("could not tell whether a term grows or falls")
        large, small = (
            {m: series.terms[m] for m in trends if trends[m] == wanted}
            for wanted in (POSITIVE, NEGATIVE)
        )
        return _Series(large), series.terms.get(UNIT, NIL), _Series(small, series.errors)

    def destination(self, series: _Series) -> Term:
        if all(self.trend(m) <= NONPOSITIVE for m in series.terms):
            return self.parts(series)[1]
        monomial, sign = self.leading(series)[0], self.sign(series)
        if self.trend(monomial) != POSITIVE or len(sign) != 1:
            raise Unproved("could not tell whether the leading term grows or falls")
        return min(sign) * sympy.oo

    def limit(self, term: Term) -> Term:
        value = self.context.attempt(lambda: self.destination(self.of(term)))
        if value is None:
            value = self.destination(self.of(algebra.simplify(term, self.context)))
        if value.is_infinite and not is_real(term):
            raise Unproved("a complex term has no infinite limit")
        return value

    def of(self, term: Term) -> _Series:
        if term == BOUNDED:
            return _Series({}, frozenset({UNIT}))
        if not term.free_symbols & {self.x, BOUNDED}:
            return self.series([(UNIT, term)])
        if term == self.x:
            return _Series({_scale(0): ONE})
        if term.is_Add:
            return self.add(*map(self.of, term.args))
        if term.is_Mul:
            return reduce(self.multiply, map(self.of, term.args))
        if term.is_Pow:
            return self._power(*term.args)
        if isinstance(term, exp):
            return self._exp(self.of(term.args[0]))
        if isinstance(term, log):
            return self._log(self.of(term.args[0]))
        if isinstance(term, Floor):
            return self.of(term.args[0] + BOUNDED)
        if isinstance(term, IsPositive | IsZero):
            sign = self.sign(self.of(term.args[0]))
            wanted = POSITIVE if isinstance(term, IsPositive) else ZERO
            return self.of(ONE if sign == wanted else BOUNDED if sign & wanted else NIL)
        return self._binder(term) if isinstance(term, Binder) else self._function(term)

    def _power(self, base: Term, exponent: Term) -> _Series:
        if exponent.is_Integer and 0 < exponent <= 8:
            return reduce(self.multiply, [self.of(base)] * int(exponent))
        if not depends(base, self.x) and self.context.holds(base, NEGATIVE):
            return self.of((-base) ** exponent * BOUNDED)  # the exponent is a whole number
        if depends(exponent, self.x) or not is_real(exponent):
            return self._exp(self.multiply(self.of(exponent), self._log(self.of(base))))
        monomial, coefficient, small = self.leading(self.of(base))
        if not self.context.is_integer(exponent):
            self.context.require(coefficient, POSITIVE)
        front = _Series({self.power_of(monomial, exponent): coefficient**exponent})
        binomials = self.taylor(
            lambda k: functions.binomial(self.context, exponent, k * ONE), small
        )
        return self.multiply(front, binomials)

    def _exp(self, series: _Series) -> _Series:
        large, constant, small = self.parts(series)
        scales, turning = [], False
        for monomial, coefficient in large.terms.items():
            size, angle = algebra.real_and_imaginary(coefficient, self.context)
            turning |= angle != 0
            (scale, exponent), *more = monomial
            is_log = not more and isinstance(scale, int) and scale > 0 and exponent == 1
            scales.append(_scale(scale - 1 if is_log else monomial, size))
        if turning:
            return _Series({}, frozenset({self.times(*scales)}))
        front = _Series({self.times(*scales): exp(constant)})
        return self.multiply(front, self.taylor(lambda k: 1 / sympy.factorial(k), small))

    def _log(self, series: _Series) -> _Series:
        monomial, coefficient, small = self.leading(series)
        self.context.require(coefficient, POSITIVE)
        terms = [(_scale(s + 1) if isinstance(s, int) else s, exponent) for s, exponent in monomial]
        rest = self.taylor(lambda k: Rational((-1) ** (k + 1), k) if k else NIL, small)
        return self.add(self.series([*terms, (UNIT, log(coefficient))]), rest)

    def _function(self, term: Term) -> _Series:
        moving = [arg for arg in term.args if depends(arg, self.x)]
        if len(moving) != 1:
            raise Unproved(f"there is no expansion of {shown(term)}")
        (z,) = moving
        inner = self.of(z)
        if isinstance(term, sympy.sin | sympy.cos) and any(
            self.trend(m) != NEGATIVE for m in inner.terms if m
        ):
            return self.of(BOUNDED)
        place = self.destination(inner)
        if place.is_infinite or (place == 0 and isinstance(term, sympy.uppergamma)):
            return self.of(self._known_expansion(term, z, place))

        def body(y: Term, near: Context) -> Term:
            args = [y if arg == z else arg for arg in term.args]
            return functions.rebuild(term.func(*args), near)

        def coefficient(k: int) -> Term:
            return calculus.derivative_at(body, place, k, self.context, "y") / sympy.factorial(k)

        if isinstance(term, Applied) and term.function.derivatives_left() == 1:
            return self.of(coefficient(0) + BOUNDED * (z - place))
        coefficient(self.order + 1)  # bounds the remainder
        return self.taylor(coefficient, self.parts(inner)[2])

    def _known_expansion(self, term: Term, z: Term, place: Term) -> Term:
        first, o = term.args[0], BOUNDED
        side = sympy.sign(place)
        if isinstance(term, sympy.atan):
            return side * pi / 2 - sympy.atan(1 / z)
        if isinstance(term, sympy.erf):
            return side - exp(-(z**2)) / (z * sqrt(pi)) * (1 - 1 / (2 * z**2) + o / z**4)
        if isinstance(term, sympy.uppergamma) and z != first:
            if place == 0:
                return 1 / RGamma(first) - z**first * (1 / first - z / (first + 1) + o * z**2)
            return z ** (first - 1) * exp(-z) * (1 + (first - 1) / z + o / z**2)
        if isinstance(term, RGamma) and side == 1:
            correction = 1 / (12 * z) - 1 / (360 * z**3) + o / z**5
            return exp(z - (z - ONE / 2) * log(z) - correction) / sqrt(2 * pi)
        if isinstance(term, sympy.polygamma) and first == 0:
            return log(z) - 1 / (2 * z) - 1 / (12 * z**2) + o / z**4
        if isinstance(term, sympy.polygamma):
            tail = 1 / z**first + first / (2 * z ** (first + 1)) + o / z ** (first + 2)
            return (-1) ** (first + 1) * sympy.factorial(first - 1) * tail
        raise Unproved(f"there is no expansion of {shown(term)}")

    def _binder(self, atom: Term) -> _Series:
        """A sum or integral of which only the upper bound moves, or a sum whose bounds stay."""
        if (
            isinstance(atom, Total)
            and atom.args[3] != sympy.oo
            and not depends(sympy.Tuple(*atom.args[2:]), self.x)
        ):
            return self._finite_sum(*atom.args)
        if not isinstance(atom, Total | Area) or depends(sympy.Tuple(*atom.args[:3]), self.x):
            raise Unproved(f"there is no expansion of {shown(atom)}")
        kernel, variable, low, high = atom.args
        place = self.destination(self.of(high))

        def body(value: Term, inner: Context) -> Term:
            return functions.rebuild(kernel, inner, {variable: value})

        if place == sympy.oo and is_integrable(
            body, place, -1, self.context, integer=isinstance(atom, Total)
        ):
            whole = functions.rebuild(atom.func(kernel, variable, low, place), self.context)
            return self.of(whole + BOUNDED / log(high))  # the tail of 1/(x log(x)^2)
        if place.is_infinite or isinstance(atom, Total):
            raise Unproved(f"there is no expansion of {shown(atom)}")
        # A kernel that is continuous around the place is bounded there.
        calculus.derivative_at(
            lambda y, near: calculus.continuous(atom, y, near), place, 0, self.context, "y"
        )
        value = functions.rebuild(atom.func(kernel, variable, low, place), self.context)
        return self.of(value + BOUNDED * (high - place))

    def _finite_sum(self, kernel: Term, index: Term, low: Term, high: Term) -> _Series:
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
                    return self.add(first, _Series({}, frozenset({bound})))
        raise Unproved("could not find the largest term of a sum")
