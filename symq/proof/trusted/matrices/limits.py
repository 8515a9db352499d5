"""Limits of matrices."""

from functools import partial

import sympy

from symq.proof.trusted.analysis import asymptotics
from symq.proof.trusted.matrices import kernels, spectrum
from symq.proof.trusted.matrices.derivatives import (
    MatrixBody,
    close_to,
    derivative_at,
    moves,
    nearby,
)
from symq.proof.trusted.matrices.functions import Builder
from symq.proof.trusted.matrices.words import Polynomial
from symq.proof.trusted.terms.atoms import POSITIVE, Term, Unproved
from symq.proof.trusted.terms.context import Context
from symq.proof.trusted.terms.functions import as_body

MAX_POLE = 3  # the order of a pole that a limit may cancel
MAX_GROWTH = 12  # the degree of a coefficient that a decaying factor is seen to outweigh
FAR = 1000


def limit(body: MatrixBody, place: Term, side: int, integer: bool, build: Builder) -> Polynomial:
    if place == sympy.oo:
        return _limit_at_infinity(body, integer, build)
    if place.is_infinite:
        raise Unproved("there is no rule for a limit of matrices at -oo")

    def read(x: Term, near: Context) -> tuple[Term, Polynomial]:
        close = close_to(place, x, near, build)
        (beside := near.child()).learn(side * (x - place), POSITIVE)
        return x, body(x, close.inside(beside)).simplified(beside)

    x, matrix = nearby(place, build.context, read)

    def smooth(order: int, y: Term, near: Builder) -> Polynomial:
        """Equal to (x - place)^order times the body on that side, but defined on both."""
        scaled = matrix.times((x - place) ** order).simplified(near.context)
        if not near.is_continuous(result := near.rebuild(scaled, {x: y}), y):
            raise Unproved("could not show that {} is continuous", result.tree())
        return result

    # Taylor's theorem: if G and its first j - 1 derivatives vanish, G/h^j tends to G^(j)/j!.
    for order in range(MAX_POLE + 1):
        numerator = partial(smooth, order)
        if build.context.attempt(lambda: derivative_at(numerator, place, 0, build)) is not None:
            *lower, last = (derivative_at(numerator, place, j, build) for j in range(order + 1))
            if not any(build.known.reduced(each).terms for each in lower):
                return last.times(1 / sympy.factorial(order))
            break
    raise Unproved("could not show that the limit of {} exists", matrix.tree())


def _limit_at_infinity(body: MatrixBody, integer: bool, build: Builder) -> Polynomial:
    """A stable factor decays exponentially, and so outweighs any power."""
    context = build.context
    x, far = context.bind("x", integer=integer)
    far.learn(x - FAR, POSITIVE)
    matrix = kernels.prepared(body(x, build.inside(far)), x, far, build)
    total = Polynomial(matrix.shape, {})
    for word, coefficient in matrix.terms.items():
        moving = [letter for letter in word if moves(letter, x)]
        for letter in moving:
            kind, base, _, _ = kernels.family(letter, x, far, build)
            spectrum.require_stable(kind, base, build.known, context)
        kernel = coefficient / x**MAX_GROWTH if moving else coefficient
        value = asymptotics.limit_at(as_body(kernel, x), sympy.oo, -1, context, integer=integer)
        if value.is_infinite:
            raise Unproved("could not show that the limit of {} exists", matrix.tree())
        if not moving:
            total += build.rebuild(Polynomial(matrix.shape, {word: value}))
    context.note("limit of matrices, by the bound on the spectrum")
    return total
