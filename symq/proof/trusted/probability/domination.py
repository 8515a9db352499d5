"""Whether an expectation is finite: its kernel is at most a multiple of some that are known to be.

Throughout, a kernel is a term in the outcome w, and a constant may depend on all else.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import sympy

from symq.proof.trusted.analysis import asymptotics, calculus
from symq.proof.trusted.terms import algebra, functions, origins, outcomes, records
from symq.proof.trusted.terms.atoms import (
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    ONE,
    POSITIVE,
    ZERO,
    ExpectationAtom,
    Floor,
    IsPositive,
    IsZero,
    RandomValue,
    Term,
    depends,
    is_real,
)
from symq.proof.trusted.terms.context import Body, Context

MAX_PRODUCTS = 40
SLACK = 4  # the multiple that is tried where Z3 compares two kernels


@dataclass(frozen=True)
class Domination:
    w: Term
    inside: Context  # where the kernels are defined
    context: Context  # outside of the expectation

    @cached_property
    def known(self) -> list[Term]:
        """The kernels with a finite mean."""
        places = reversed(list(self.context.lineage()))
        return list(dict.fromkeys(atom.at(self.w) for place in places for atom in place.moments))

    def is_integrable(self, kernel: Term) -> bool:
        if not depends(kernel, self.w) or self._is_assumed(kernel):
            return True
        if (key := ("integrable", kernel, len(self.known))) not in self.context.memo:
            self.context.memo[key] = bool(
                self.context.probe(lambda: self._by_form(kernel))
                or self.context.probe(lambda: self.majorant(kernel) is not None)
            )
        return bool(self.context.memo[key])

    def majorant(self, kernel: Term) -> Term | None:
        """A multiple of 1 + |g| + |h| + ..., for known g, h, ..., that is at least |kernel|."""
        inside, values = self.inside, set(outcomes.values_in(kernel, self.w))
        related = [
            each
            for each in self.known
            if is_real(each) and values & set(outcomes.values_in(each, self.w))
        ]
        size = functions.absolute(inside, kernel)
        few = tuple(related[:4])
        for chosen in dict.fromkeys([(), *((each,) for each in few), few]):
            bound = SLACK * (ONE + sum(functions.absolute(inside, each) for each in chosen))
            if inside.holds(bound - size, NONNEGATIVE):
                return bound
        return None

    def _is_assumed(self, kernel: Term) -> bool:
        atom, context = ExpectationAtom.over(kernel, self.w), self.context
        return (
            kernel in self.known
            or context.has_built(atom)
            or context.rules.is_assumed_defined(atom, context)
        )

    def _by_form(self, kernel: Term) -> bool:
        return any(
            (products := self._envelope(kernel, coarse)) is not None
            and all(map(self._is_product_integrable, products))
            for coarse in (True, False)
        )

    def _envelope(self, term: Term, coarse: bool) -> set[Term] | None:
        """Products such that |term| is at most a constant times the sum of their sizes.

        Unless it is `coarse`, a function of one variable stays whole, since it may decay.
        """
        inside = self.inside
        is_single = len(outcomes.values_in(term, self.w)) == 1
        if is_single and not coarse:
            return {term}
        if not depends(term, self.w) or _is_bounded(term) or self._is_small_power(term):
            return {ONE}
        if term.is_Add or term.is_Mul:
            parts = [part for arg in term.args if (part := self._envelope(arg, coarse)) is not None]
            if len(parts) < len(term.args) or sympy.prod(map(len, parts)) > MAX_PRODUCTS:
                return None
            if term.is_Add:
                return set().union(*parts)
            return {sympy.Mul(*factors) for factors in product(*parts)}
        if isinstance(term, Floor):
            inner = self._envelope(term.args[0], coarse)
            return inner and inner | {ONE}
        if is_single:
            return {term}
        if isinstance(term, sympy.log) and inside.holds(term.args[0] - 1, NONNEGATIVE):
            return self._envelope(term.args[0], coarse)
        if term.is_Pow and not depends(term.exp, self.w) and is_real(term.exp):
            if inside.holds(term.exp, POSITIVE) and (bases := self._envelope(term.base, coarse)):
                return {self._power(base, term.exp) for base in bases}
            least = term.base.xreplace(dict.fromkeys(outcomes.values_in(term, self.w), ZERO))
            least = functions.real(functions.rebuild(least, self.context), self.context)
            gaps = (least, POSITIVE), (term.base - least, NONNEGATIVE), (term.exp, NONPOSITIVE)
            if is_real(term.base) and all(inside.holds(*gap) for gap in gaps):
                return {ONE}
        return {term}

    def _is_small_power(self, term: Term) -> bool:
        """Whether it is exp(u) with Re u <= 0, or z^u with |z| <= 1 and u >= 0."""
        inside = self.inside
        if isinstance(term, sympy.exp):
            return inside.holds(algebra.real_and_imaginary(term.args[0], inside)[0], NONPOSITIVE)
        if not term.is_Pow or not depends(term.exp, self.w) or not is_real(term.exp):
            return False
        a, b = algebra.real_and_imaginary(term.base, inside)
        return inside.holds(term.exp, NONNEGATIVE) and inside.holds(1 - a**2 - b**2, NONNEGATIVE)

    def _power(self, term: Term, exponent: Term) -> Term:
        """A product of the size of |term|^exponent, for a positive exponent."""
        inside, result = self.inside, ONE
        for factor in sympy.Mul.make_args(term):
            base, power = factor.as_base_exp()
            if not (is_real(factor) and inside.holds(base, NONNEGATIVE)):
                base, power = factor, ONE
                base = base if exponent.is_Integer else functions.absolute(inside, base)
            result *= functions.power(inside, base, power * exponent)
        return result

    def _is_product_integrable(self, term: Term) -> bool:
        if term == 1 or self._is_assumed(term):
            return True
        factors: dict[RandomValue, Term] = {}
        for factor in sympy.Mul.make_args(term):
            if len(values := outcomes.values_in(factor, self.w)) > 1:
                return False
            if values:
                factors[values[0]] = factors.get(values[0], ONE) * factor
        if len(factors) > 1:
            factors = {x: f for x, f in factors.items() if not self._is_dominated(f, x, [])}
            if self._is_assumed(sympy.Mul(*factors.values())):
                return True
        if len(factors) < 2 or outcomes.are_independent(factors, self.context):
            return all(self._has_moment(factor, x, ONE) for x, factor in factors.items())
        # Hölder's inequality: each factor lies in some L^p, and the 1/p add up to at most 1.
        orders = [
            [p for p in self._orders(factor, x, len(factors)) if self._has_moment(factor, x, p)]
            for x, factor in factors.items()
        ]
        return any(
            self.context.holds(1 - sympy.Add(*(1 / p for p in choice)), NONNEGATIVE)
            for choice in product(*orders)
        )

    def _orders(self, factor: Term, x: RandomValue, count: int) -> Iterator[Term]:
        """The powers of a factor that may be integrable: `count`, or up to a known moment."""
        yield sympy.Integer(count)
        base, degree = factor.as_base_exp()
        for known in self._known_of(x):
            other, power = known.as_base_exp()
            order = power / degree if (base == sympy.E) == (other == sympy.E) else ZERO
            usable = order != count and not depends(order, self.w) and is_real(order)
            if usable and self.context.attempt(lambda: self._is_above_one(order)):
                yield order

    def _is_above_one(self, order: Term) -> bool:
        return self.context.holds(functions.rebuild(order, self.context) - 1, POSITIVE)

    def _has_moment(self, factor: Term, x: RandomValue, order: Term) -> bool:
        power = self._power(factor, order)
        return (
            self._is_assumed(power)
            or self._by_origin(power, x)
            or self._is_dominated(power, x, self._known_of(x))
        )

    def _by_origin(self, kernel: Term, x: RandomValue) -> bool:
        """The mean can be worked out; or, by Jensen's inequality, |E[k | N]|^p <= E[|k|^p | N]."""
        context, facts = self.context, origins.of(self.context)
        origin, (base, degree) = facts.made.get(x.variable), kernel.as_base_exp()
        if isinstance(origin, origins.Conditional):
            is_convex = base == x and degree.is_Rational and degree >= 1
            return is_convex and self.is_integrable(self._power(origin.kernel.at(self.w), degree))
        key = ("finite", ExpectationAtom.over(kernel, self.w))
        if key in context.state.busy or facts == origins.Origins():
            return False
        with context.working_on(key):
            body = functions.as_body(kernel, self.w)
            return context.probe(lambda: context.rules.expectation(body, context)) is not None

    def _known_of(self, x: RandomValue) -> list[Term]:
        return [each for each in self.known if outcomes.values_in(each, self.w) == [x]]

    def _is_dominated(self, kernel: Term, x: RandomValue, known: Sequence[Term]) -> bool:
        """For a function of one value x: it is bounded on compact sets, and towards each open end
        of the range of x it is O(1) or O(one of the known kernels).
        """
        context = self.context
        base, degree = kernel.as_base_exp()
        if base == x and degree.is_Rational and degree > 0 and not context.state.almost_sure:
            # Powers are by far the commonest, and need no expansion.
            powers = [each.as_base_exp() for each in known]
            higher = [b == x and p.is_Rational and p >= degree for b, p in powers]
            if any(higher) or all(b == x and p.is_Rational for b, p in powers):
                return any(higher)

        def body(term: Term, place: Term) -> Body:
            def at(far: Term, inner: Context) -> Term:
                value = 1 / far if place == 0 else sympy.sign(place) * far
                return functions.rebuild(term.xreplace({x: value}), inner)

            return at

        ends = self._open_ends(kernel, x)
        return ends is not None and all(
            any(
                asymptotics.is_dominated(body(kernel, end), body(bound, end), context)
                for bound in (ONE, *reversed(known))
            )
            for end in ends
        )

    def _open_ends(self, kernel: Term, x: RandomValue) -> list[Term] | None:
        """The ends of an interval that holds x, on whose compact parts the kernel is bounded."""
        y, line = self.context.bind("x")
        ends = [sympy.oo, -sympy.oo]
        for side, end in ((1, -sympy.oo), (-1, sympy.oo)):
            for bound in self._bounds(x, side):
                line.learn(side * (y - bound), NONNEGATIVE)
                ends = [each for each in ends if each != end]
        if _is_locally_bounded(kernel.xreplace({x: y}), y, line):
            return ends
        line = line.child()
        line.learn(y, POSITIVE)
        if self.inside.holds(x, POSITIVE) and _is_locally_bounded(kernel.xreplace({x: y}), y, line):
            return [ZERO, *ends]
        return None

    def _bounds(self, x: RandomValue, side: int) -> Iterator[Term]:
        """Constants that are known to lie below (1) or above (-1) the value x."""
        if side == 1 and not x.variable.signed:
            yield ZERO
        for term, signs in list(self.inside.known_signs()):
            if term.has(x) and signs != NONZERO and self.context.state.almost_sure:
                for bound in (x - term, x + term):
                    is_constant = self.context.in_scope(bound) and is_real(bound)
                    if is_constant and self.inside.holds(side * (x - bound), NONNEGATIVE):
                        yield bound


def _is_locally_bounded(term: Term, x: Term, line: Context) -> bool:
    """Whether the term is defined and continuous on the line, but for bounded jumps."""
    if not depends(term, x) or isinstance(term, IsPositive | IsZero):
        return True
    if term.is_Add or term.is_Mul or isinstance(term, sympy.exp | Floor):
        return all(_is_locally_bounded(arg, x, line) for arg in term.args)
    if term.is_Pow and not depends(term.exp, x) and line.holds(term.exp, POSITIVE):
        return _is_locally_bounded(term.base, x, line)
    built = line.attempt(lambda: functions.rebuild(term, line))
    return built is not None and calculus.is_continuous(built, x, line)


def _is_bounded(term: Term) -> bool:
    record = records.record_of(term)
    return record.bounded if record else isinstance(term, IsPositive | IsZero)
