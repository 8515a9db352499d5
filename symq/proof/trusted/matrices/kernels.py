"""Factors that move with a variable, put in the forms that can be summed or integrated."""

from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import sympy

from symq.proof.trusted.matrices import spectrum
from symq.proof.trusted.matrices.derivatives import commute, derivative, moves
from symq.proof.trusted.matrices.functions import Builder
from symq.proof.trusted.matrices.knowledge import is_constant
from symq.proof.trusted.matrices.spectrum import ABSCISSA, RADIUS
from symq.proof.trusted.matrices.words import Exponential, Letter, Polynomial, Power, Word
from symq.proof.trusted.terms import algebra
from symq.proof.trusted.terms.atoms import ONE, ZERO, Term, Unproved
from symq.proof.trusted.terms.context import Context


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
    """An equal kernel, with X^a X^b as X^(a + b), and the part that does not decay split off."""
    total = Polynomial(matrix.shape, {})
    for word, coefficient in matrix.simplified(inside).terms.items():
        factors = [
            _simpler(word, i, x, inside, build) if moves(letter, x) else Polynomial.of(letter)
            for i, letter in enumerate(word)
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


def _simpler(word: Word, i: int, x: Term, inside: Context, build: Builder) -> Polynomial:
    """What may stand for a letter f(X) in its word, if X is not known to be stable.

    Beside an eigenvector it is a number. And f(X) = f(c) E + (I - E) f(Y) if X E = c E and
    X (I - E) = (I - E) Y; that is tried with E = X - Y for each Y with a bound on its spectrum, as
    for P - ones(m)*pi.
    """
    alone, known, context = Polynomial.of(word[i]), build.known, build.context
    found = context.attempt(lambda: family(word[i], x, inside, build)) if known.zeros else None
    if not found or spectrum.is_stable(found.kind, found.base, known, context):
        return alone
    whole, base = build.inside(known.context), found.base

    def vanishes(matrix: Polynomial) -> bool:
        built = context.attempt(lambda: whole.rebuild(matrix)) if is_constant(matrix) else None
        return built is not None and not known.reduced(built).terms

    c = ONE if found.kind == RADIUS else ZERO  # f(c) = 1
    shifted = base - base.identity().times(c)
    before, after = word[max(i - 1, 0) : i], word[i + 1 : i + 2]
    for left, right in ((before, ()), ((), after)):
        is_vector = any(not each.shape.is_square for each in left + right)
        if is_vector and vanishes(shifted.between(left, right)):
            return found.factor
    for kind, other in list(known.numbers):
        if kind == found.kind and other.shape == base.shape and other != base:
            limit = (base - other).simplified(context)
            rest = base.identity() - limit
            if vanishes(shifted @ limit) and vanishes(base @ rest - rest @ other):
                z = sympy.Dummy()
                decaying = build.inside(inside).at_matrix(found.function(z), z, other)
                context.note("the stationary part is split off")
                return found.factor @ (limit + rest @ decaying)
    return alone
