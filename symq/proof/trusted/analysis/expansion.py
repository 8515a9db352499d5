"""The series of a term in a variable that grows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import reduce
from itertools import combinations_with_replacement

import sympy
from sympy import exp, log

from symq.proof.claims.claim import CONTINUOUS
from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.analysis.series import BOUNDED, UNIT, Arithmetic, Series, scale_to
from symq.proof.trusted.terms import algebra, functions, records
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    ONE,
    POSITIVE,
    VANISHING,
    ZERO,
    Applied,
    Binder,
    Floor,
    IsPositive,
    IsZero,
    RGamma,
    Term,
    Unproved,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Context

_PLACES = {"0": ZERO, "oo": sympy.oo, "-oo": -sympy.oo}
_STIRLING = "exp(x - (x - 1/2)*log(x) - 1/(12*x) + 1/(360*x^3) - O/x^5)/sqrt(2*pi)"  # 1/gamma(x)


def is_remainder(atom: Term) -> bool:
    return isinstance(atom, Applied) and atom.function.regularity in ("bounded", "vanishing")


class Expansion(Arithmetic, ABC):
    """The series of terms in x. A subclass adds sums, integrals and expectations."""

    def __init__(self, x: Term, context: Context, order: int) -> None:
        super().__init__(context, order)
        self.x = x

    def limit(self, term: Term) -> Term:
        value = self.context.attempt(lambda: self.destination(self.of(term)))
        if value is None:
            value = self.destination(self.of(algebra.simplify(term, self.context)))
        if value.is_infinite and not is_real(term):
            raise Unproved("a complex term has no infinite limit")
        return value

    def of(self, term: Term) -> Series:
        if term == BOUNDED:
            return Series({}, frozenset({UNIT}))
        if not term.free_symbols & {self.x, BOUNDED}:
            return self.series([(UNIT, term)])
        if term == self.x:
            return Series({scale_to(0): ONE})
        if term.is_Add:
            return self.add(*map(self.of, term.args))
        if term.is_Mul:
            return reduce(self.multiply, map(self.of, term.args))
        if term.is_Pow:
            return self._power(*term.args)
        if isinstance(term, exp):
            return self.exp(self.of(term.args[0]))
        if isinstance(term, log):
            return self.log(self.of(term.args[0]))
        if isinstance(term, Floor):
            return self.of(term.args[0] + BOUNDED)
        if isinstance(term, IsPositive | IsZero):
            sign = self.sign(self.of(term.args[0]))
            wanted = POSITIVE if isinstance(term, IsPositive) else VANISHING
            return self.of(ONE if sign == wanted else BOUNDED if sign & wanted else ZERO)
        if isinstance(term, Applied):
            return self._unspecified(term)
        return self._binder(term) if isinstance(term, Binder) else self._function(term)

    def _power(self, base: Term, exponent: Term) -> Series:
        if exponent.is_Integer and 0 < exponent <= 8:
            return reduce(self.multiply, [self.of(base)] * int(exponent))
        if not depends(base, self.x) and self.context.holds(base, NEGATIVE):
            if self.context.holds(-base, NEGATIVE):  # the next step would come back here
                raise Unproved("no point meets the conditions on {}", base)
            return self.of((-base) ** exponent * BOUNDED)  # the exponent is a whole number
        if depends(exponent, self.x) or not is_real(exponent):
            return self.exp(self.multiply(self.of(exponent), self.log(self.of(base))))
        if not (series := self.of(base)).terms and self.context.holds(exponent, POSITIVE):
            return self.series((), (self.power_of(error, exponent) for error in series.errors))
        monomial, coefficient, small = self.leading(series)
        if not self.context.is_integer(exponent):
            self.context.require(coefficient, POSITIVE)
        front = Series({self.power_of(monomial, exponent): coefficient**exponent})
        binomials = self.taylor(
            lambda k: functions.binomial(self.context, exponent, k * ONE), small
        )
        return self.multiply(front, binomials)

    def _unspecified(self, term: Applied) -> Series:
        """Taylor's theorem in several variables, with as many derivatives as the function has."""
        function, one = term.function, Series({UNIT: ONE})
        if is_remainder(term) and term.args == (self.x,):
            return self.big_o(one) if function.regularity == "bounded" else self.little_o(one)
        places, steps = list(term.args), {}
        for position, arg in enumerate(term.args):
            if depends(arg, self.x):
                places[position] = self.destination(inner := self.of(arg))
                if places[position].is_infinite:
                    raise Unproved("no limit or bound is assumed for {} far out", function.name)
                steps[position] = self.parts(inner)[2]
        if function.regularity not in CONTINUOUS:
            raise Unproved("{} is not assumed to be continuous", function.name)
        degree = int(min(self.order, function.derivatives_left()))
        size = self.add(*map(self.big_o, steps.values()))
        error = reduce(self.multiply, [size] * degree, one)
        has_more = function.derivatives_left() > degree
        parts = [self.multiply(error, size) if has_more else self.little_o(error)]
        for count in range(degree + 1):
            for positions in combinations_with_replacement(steps, count):
                derivatives = tuple(sorted((*function.derivatives, *positions)))
                derivative = replace(function, derivatives=derivatives)
                value = functions.applied(self.context, derivative, *places) / sympy.Mul(
                    *(sympy.factorial(positions.count(each)) for each in steps)
                )
                factors = (steps[each] for each in positions)
                parts.append(reduce(self.multiply, factors, Series({UNIT: value})))
        return self.add(*parts)

    def _function(self, term: Term) -> Series:
        moving = [arg for arg in term.args if depends(arg, self.x)]
        if len(moving) != 1:
            raise Unproved("there is no expansion of {}", term)
        (z,) = moving
        inner = self.of(z)
        if isinstance(term, sympy.sin | sympy.cos) and any(
            self.trend(m) != NEGATIVE for m in inner.terms if m
        ):
            return self.of(BOUNDED)
        place = self.destination(inner)
        if z == term.args[-1] and (known := self._known(term, place)) is not None:
            return self.of(known)
        if place.is_infinite:
            raise Unproved("there is no expansion of {}", term)

        def body(y: Term, near: Context) -> Term:
            args = [y if arg == z else arg for arg in term.args]
            return functions.rebuild(term.func(*args), near)

        def coefficient(k: int) -> Term:
            return calculus.derivative_at(body, place, k, self.context, "y") / sympy.factorial(k)

        coefficient(self.order + 1)  # bounds the remainder
        return self.taylor(coefficient, self.parts(inner)[2])

    def _known(self, term: Term, place: Term) -> Term | None:
        """The expansion of a function whose argument tends to `place`, if a record has one."""
        if isinstance(term, RGamma) and place == sympy.oo:
            return records.term_of(_STIRLING, {"x": term.args[0], "O": BOUNDED})
        record = records.record_of(term)
        for (limit, condition), formula in record.expansions.items() if record else ():
            names = records.names_of(term) | {"O": BOUNDED}
            if _PLACES[limit] == place and records.holds(condition, names, self.context):
                return records.term_of(formula, names)
        return None

    @abstractmethod
    def _binder(self, atom: Binder) -> Series: ...
