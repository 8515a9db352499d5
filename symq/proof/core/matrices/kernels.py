"""Factors that move with a variable, put in the forms that can be summed or integrated."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import sympy

from symq.proof.core import algebra
from symq.proof.core.context import Context
from symq.proof.core.matrices import spectrum
from symq.proof.core.matrices.derivatives import commute, derivative, moves
from symq.proof.core.matrices.functions import Builder
from symq.proof.core.matrices.knowledge import is_constant
from symq.proof.core.matrices.spectrum import ABSCISSA, RADIUS
from symq.proof.core.matrices.words import Exponential, Letter, Polynomial, Power, Word
from symq.proof.core.terms import ONE, ZERO, Term, Unproved


class Family(NamedTuple):
    """C f(M), with C and M constant, and f(z) = z^(a x + b), a > 0, or f(z) = exp(x z)."""

    kind: str  # the measure of M that decides whether it decays
    base: Polynomial
    function: Callable[[Term], Term]
    factor: Polynomial


def family(letter: Letter, x: Term, inside: Context, build: Builder) -> Family:
    if isinstance(letter, Power) and x not in letter.base.symbols:
        exponent, base = letter.exponent, build.rebuild(letter.base)
        step = algebra.expand(exponent.xreplace({x: x + 1}) - exponent, inside)
        if step.is_Integer and step != 0 and inside.is_integer(x):
            sign = sympy.sign(step)
            base = base if sign > 0 else build.inverse(base)
            return Family(RADIUS, base, lambda z: z ** (sign * exponent), base.identity())
    if isinstance(letter, Exponential):
        slope = derivative(letter.base, x, build.inside(inside))
        start = (letter.base - slope.times(x)).simplified(inside)
        if x not in slope.symbols | start.symbols and commute(slope, start, inside):
            factor = build.exponential(build.rebuild(start))
            return Family(ABSCISSA, build.rebuild(slope), lambda z: sympy.exp(x * z), factor)
    raise Unproved("there is no rule for {} as {} moves", Polynomial.of(letter).tree(), x)


def prepared(matrix: Polynomial, x: Term, inside: Context, build: Builder) -> Polynomial:
    """An equal kernel, with neighbours joined and the part that does not decay split off."""
    total = Polynomial(matrix.shape, {})
    for word, coefficient in matrix.simplified(inside).terms.items():
        factors = [
            _deflated(letter, x, inside, build) if moves(letter, x) else Polynomial.of(letter)
            for letter in word
        ]
        product = reduce(Polynomial.__matmul__, factors, matrix.identity())
        for each, c in product.terms.items():
            joined = _joined(each, x, build.inside(inside)) if each else matrix.identity()
            total += joined.times(c * coefficient)
    return total.simplified(inside)


def _joined(word: Word, x: Term, build: Builder) -> Polynomial:
    for i, (a, b) in enumerate(pairwise(word)):
        if moves(a, x) and moves(b, x):
            if isinstance(a, Power) and isinstance(b, Power) and a.base == b.base:
                return build.power(a.base, a.exponent + b.exponent).between(word[:i], word[i + 2 :])
            if (
                isinstance(a, Exponential)
                and isinstance(b, Exponential)
                and commute(a.base, b.base, build.context)
            ):
                return build.exponential(a.base + b.base).between(word[:i], word[i + 2 :])
    return Polynomial.of(*word)


def _deflated(letter: Letter, x: Term, inside: Context, build: Builder) -> Polynomial:
    """f(X) = f(c) E + (I - E) f(Y), if X E = c E and X (I - E) = (I - E) Y.

    It is tried with E = X - Y for each Y with a bound on its spectrum, as for P - ones(m)*pi.
    """
    alone, known = Polynomial.of(letter), build.known
    found = build.context.attempt(lambda: family(letter, x, inside, build)) if known.zeros else None
    if not found or spectrum.is_stable(found.kind, found.base, known, build.context):
        return alone
    whole, c = build.inside(known.context), ONE if found.kind == RADIUS else ZERO
    if not is_constant(found.base):
        return alone
    if (base := build.context.attempt(lambda: whole.rebuild(found.base))) is None:
        return alone
    for kind, other in list(known.numbers):
        if kind == found.kind and other.shape == base.shape and other != base:
            limit = (base - other).simplified(known.context)
            rest = base.identity() - limit
            gaps = (base @ limit - limit.times(c), base @ rest - rest @ other)
            if not any(known.reduced(gap).terms for gap in gaps):
                z = sympy.Dummy()
                decaying = build.inside(inside).at_matrix(found.function(z), z, other)
                build.context.note("the stationary part is split off")
                return found.factor @ (limit + rest @ decaying)
    return alone
