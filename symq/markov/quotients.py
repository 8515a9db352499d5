"""The value of an expression on a whole cone of states, as a quotient of polynomials.

The variables are the cone's steps y >= 0. A term may have a geometric factor, as z^n has. A root
or a logarithm is known only to lie between two polynomials, and a slack factor stands for where.
A comparison holds on the whole cone, or else raises `Undecided` and says how to split it.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import Any, NamedTuple

from symq.errors import InputError
from symq.markov import arithmetic
from symq.markov.arithmetic import Number, Varying, add, compare, divide, multiply

MAX_DEGREE = 64
_SLACKS = count()
Limits = tuple[int | None, ...]  # each step is below its limit, if it has one


class Term(NamedTuple):
    """The product of y[i]^powers[i] and bases[i]^y[i]. There are no `bases` if all are 1.

    Each of the `slacks` numbers a further factor, an unknown function with values in [0, 1].
    """

    powers: tuple[int, ...]
    bases: tuple[Number, ...] = ()
    slacks: tuple[int, ...] = ()

    def times(self, other: Term) -> Term:
        powers = tuple(map(operator.add, self.powers, other.powers))
        slacks = tuple(sorted(self.slacks + other.slacks))
        if not (self.bases and other.bases):
            return Term(powers, self.bases or other.bases, slacks)
        return geometric(powers, map(multiply, self.bases, other.bases))._replace(slacks=slacks)

    @property
    def steps(self) -> list[int]:
        """The places of the steps that it depends on."""
        return [i for i, k in enumerate(self.powers) if k or (self.bases and self.bases[i] != 1)]


Polynomial = dict[Term, Number]  # without coefficients that are 0


class Undecided(Exception):
    """Split a step `at` a value, by its size against an `other`, or by residues of a `modulus`."""

    def __init__(self, step: int, *, at: int = 0, other: int | None = None, modulus: int = 0):
        self.step, self.at, self.other, self.modulus = step, at, other, modulus


def geometric(powers: tuple[int, ...], bases: Iterable[Number]) -> Term:
    bases = tuple(bases)
    return Term(powers, bases if any(base != 1 for base in bases) else ())


def constant_term(dimension: int) -> Term:
    return Term((0,) * dimension)


def collected(terms: Iterable[tuple[Term, Number]]) -> Polynomial:
    total: Polynomial = {}
    for term, value in terms:
        total[term] = add(total[term], value) if term in total else value
    return {term: value for term, value in total.items() if value != 0}


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    return collected(
        (s.times(t), multiply(a, b)) for s, a in left.items() for t, b in right.items()
    )


def scaled(polynomial: Polynomial, factor: Number) -> Polynomial:
    return collected((term, multiply(value, factor)) for term, value in polynomial.items())


def parts(value: Number, dimension: int) -> tuple[Polynomial, Polynomial]:
    """The numerator and the positive denominator of a quotient or a number."""
    if isinstance(value, Quotient):
        return value.top, value.bottom
    one = constant_term(dimension)
    return ({one: value} if value != 0 else {}), {one: 1}


def quotient(top: Polynomial, bottom: Polynomial, limits: Limits) -> Number:
    """top/bottom, as a plain number if it is seen to be one."""
    if not top:
        return 0
    one = constant_term(len(limits))
    if top.keys() == bottom.keys():
        first, *others = (divide(top[term], bottom[term]) for term in top)
        if all(other == first for other in others):
            return first
    if bottom.keys() == {one} and bottom[one] != 1:
        top, bottom = scaled(top, divide(1, bottom[one])), {one: 1}
    return Quotient(top, bottom, limits)


class Quotient(Varying):
    """`top` over a positive `bottom`, where the steps are below their `limits`."""

    def __init__(self, top: Polynomial, bottom: Polynomial, limits: Limits) -> None:
        self.top, self.bottom, self.limits = top, bottom, limits
        self._one = constant_term(len(limits))

    def __str__(self) -> str:
        return f"{self.origin}, ..." if self.is_linear else "a function of the state"

    @property
    def is_polynomial(self) -> bool:
        """Whether there is no denominator and no slack. There may be geometric factors."""
        return self.bottom.keys() == {self._one} and not any(term.slacks for term in self.top)

    @property
    def is_linear(self) -> bool:
        return self.is_polynomial and all(sum(t.powers) <= 1 and not t.bases for t in self.top)

    @property
    def origin(self) -> Number:
        """The constant term of `top`."""
        return self.top.get(self._one, 0)

    def slope(self, step: int) -> Number:
        return self.top.get(Term(tuple(int(i == step) for i in range(len(self.limits)))), 0)

    def apply(self, operation: Callable[[Any, Any], Any], left: Number, right: Number) -> Number:
        if arithmetic.is_infinite(left) or arithmetic.is_infinite(right):
            signs = (compare(x, 0) if isinstance(x, Varying) else x for x in (left, right))
            return arithmetic.irrational().apply(operation, *signs)
        (a, b), (c, d) = parts(left, len(self.limits)), parts(right, len(self.limits))
        if operation is operator.mul:
            return quotient(product(a, c), product(b, d), self.limits)
        if operation is operator.truediv:
            sign = right.sign() if isinstance(right, Varying) else None
            if sign is None:
                return quotient(scaled(a, divide(1, right)), b, self.limits)
            return quotient(scaled(product(a, d), sign), scaled(product(b, c), sign), self.limits)
        if b != d:
            a, b, c = product(a, d), product(b, d), product(c, b)
        c = scaled(c, -1) if operation is operator.sub else c
        return quotient(collected([*a.items(), *c.items()]), b, self.limits)

    def power(self, exponent: Number) -> Number:
        if isinstance(exponent, Varying) or arithmetic.is_symbolic(exponent):
            raise self.irregular("this power")
        if abs(whole := arithmetic.floor(exponent)) > MAX_DEGREE:
            raise self.irregular("so high a power")
        if not _is_whole(exponent):
            rest = arithmetic.subtract(exponent, whole)
            return multiply(self.power(whole), self.concave(lambda x: arithmetic.power(x, rest)))
        result: Number = 1
        for _ in range(abs(int(exponent))):
            result = multiply(result, self)
        return result if exponent >= 0 else divide(1, result)

    def concave(self, function: Callable[[Number], Number]) -> Number:
        """Past x, the slope of a root f is at most f(x)/x, and that of the logarithm 1/x."""
        is_plain = self.is_polynomial and not any(term.bases for term in self.top)
        if not is_plain or any(map(arithmetic.is_symbolic, self.top.values())):
            raise self.irregular("this function")
        if self.sign() < 0 or any(compare(value, 0) < 0 for value in self.top.values()):
            raise self.irregular("a root or a logarithm of a falling function")
        first = function(self.origin)
        slope = divide(max(1, arithmetic.floor(first) + 1), self.origin)
        slack = {self._one._replace(slacks=(next(_SLACKS),)): slope}
        rise = {term: value for term, value in self.top.items() if term != self._one}
        return add(first, quotient(product(rise, slack), self.bottom, self.limits))

    def exponential(self, function: Callable[[Number], Number]) -> Number:
        if not self.is_linear:
            raise self.irregular("this power")
        if (factor := function(self.origin)) == 0 or function(1) == 0:
            return function(self.sign())
        bases = (function(self.slope(step)) for step in range(len(self.limits)))
        return quotient({geometric(self._one.powers, bases): factor}, self.bottom, self.limits)

    def floor(self) -> Number:
        is_rational = all(map(arithmetic.is_rational, self.top.values()))
        if not (self.is_polynomial and is_rational) or any(term.bases for term in self.top):
            raise self.irregular("this rounding")
        for term, value in self.top.items():
            if term != self._one and not _is_whole(value):
                raise Undecided(term.steps[0], modulus=int(value.denominator))
        return add(self, arithmetic.floor(self.origin) - self.origin)

    def check_whole(self, name: str) -> None:
        if not (self.is_linear and all(map(_is_whole, self.top.values()))):
            raise InputError(f"{name} must be linear in the unbounded variables, and whole")

    def sign(self) -> int:
        if not any(map(arithmetic.is_symbolic, self.top.values())):
            return _sign(self.top, self.limits)
        # A symbolic rate is taken to be positive wherever it is not 0.
        *first, last = _by_symbols(self.top)
        for component in first:
            try:
                return abs(_sign(component, self.limits))
            except Undecided:
                continue
        return abs(_sign(last, self.limits))


def _is_whole(value: Number) -> bool:
    return arithmetic.is_rational(value) and value.denominator == 1


def _by_symbols(polynomial: Polynomial) -> list[Polynomial]:
    """The rational polynomials that multiply each product of symbols."""
    irrational = arithmetic.irrational()
    components: dict[object, Polynomial] = {}
    for term, value in polynomial.items():
        expanded = irrational.to_expression(value).expand()
        for symbols, factor in expanded.as_coefficients_dict().items():
            components.setdefault(symbols, {})[term] = irrational.from_expression(factor)
    return list(components.values())


def _sign(polynomial: Polynomial, limits: Limits) -> int:
    """That at the origin, if the terms of the other sign cannot outweigh the constant."""
    bases = (base for term in polynomial for base in term.bases)
    if any(not arithmetic.is_symbolic(base) and compare(base, 0) < 0 for base in bases):
        raise InputError("a power of a negative number has no lasting sign")
    signs = {term: compare(value, 0) for term, value in polynomial.items()}
    one = constant_term(len(limits))
    if len(set(signs.values())) == 1 and any(not any(term.powers) for term in signs):
        return next(iter(signs.values()))
    if (sign := signs.get(one, 0)) and least(scaled(polynomial, sign), limits) is not None:
        return sign
    raise _split(polynomial, signs, limits)


def least(polynomial: Polynomial, limits: Limits) -> Number | None:
    """A positive lower bound: the constant, less the most that the negative terms can take."""
    if any(compare(base, 0) < 0 for term in polynomial for base in term.bases):
        return None
    opposed = {t: _greatest(t, limits) for t, value in polynomial.items() if compare(value, 0) < 0}
    if None in opposed.values():
        return None
    worst = (multiply(polynomial[term], size) for term, size in opposed.items())
    bound = arithmetic.add_all([polynomial.get(constant_term(len(limits)), 0), *worst])
    return bound if compare(bound, 0) > 0 else None


def _greatest(term: Term, limits: Limits) -> int | None:
    """An upper bound of the term."""
    ends = [(limit, power) for limit, power in zip(limits, term.powers, strict=True) if power]
    if any(limit is None for limit, _ in ends) or any(compare(b, 1) > 0 for b in term.bases):
        return None
    return math.prod((limit - 1) ** power for limit, power in ends if limit)


def _split(polynomial: Polynomial, signs: dict[Term, int], limits: Limits) -> Undecided:
    one = constant_term(len(limits))
    varying = [term for term in polynomial if term != one]
    steps = sorted({step for term in varying for step in term.steps})
    is_linear = len(varying) == 1 and sum(varying[0].powers) == 1 and not varying[0].bases
    for step in steps:
        if (limit := limits[step]) and not is_linear:
            return Undecided(step, at=limit // 2)
    if len(steps) > 1 and (pair := _opposite_steps(varying, signs)):
        return Undecided(pair[0], other=pair[1])
    # Beyond this bound, of Cauchy's kind, the leading term outweighs the others.
    # With several steps, the lowest term is the first to outweigh the constant.
    leading = (max if len(steps) == 1 else min)(varying, key=lambda term: sum(term.powers))
    others = (value for term, value in polynomial.items() if signs[term] != signs[leading])
    bound = divide(arithmetic.add_all(others), polynomial[leading])
    step, at = leading.steps[0], max(1, -arithmetic.floor(bound))
    return Undecided(step, at=min(at, limit - 1) if (limit := limits[step]) else at)


def _opposite_steps(terms: Sequence[Term], signs: dict[Term, int]) -> tuple[int, int] | None:
    rising, falling = ([i for t in terms if signs[t] == s for i in t.steps] for s in (1, -1))
    return next(((i, j) for i in rising for j in falling if i != j), None)
