"""Derivatives of matrices, by the product rule."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import count
from math import factorial
from typing import TypeVar

from symq.proof.trusted.analysis import calculus
from symq.proof.trusted.matrices.functions import Builder
from symq.proof.trusted.matrices.words import (
    Exponential,
    Given,
    Inverse,
    Letter,
    OfMatrix,
    Polynomial,
    Power,
)
from symq.proof.trusted.terms.atoms import (
    ONE,
    ZERO,
    Applied,
    Binder,
    Term,
    Unproved,
    Unspecified,
    depends,
)
from symq.proof.trusted.terms.context import Context

T = TypeVar("T")
MatrixBody = Callable[[Term, Builder], Polynomial]
TAYLOR_TERMS = 4
_REMAINDERS = count()


def nearby(
    place: Term, context: Context, work: Callable[[Term, Context], T], letter: str = "x"
) -> T:
    """The result of `work` for a variable that stays close enough to `place`."""
    results = []

    def body(x: Term, near: Context) -> Term:
        results.append(work(x, near))
        return ZERO

    mark = len(context.state.remarks)
    calculus.derivative_at(body, place, 0, context, letter)
    if len(context.state.remarks) > mark:
        context.state.remarks.pop()  # it says "differentiation", of which there was none
    return results[0]


def moves(letter: Letter, x: Term) -> bool:
    return x in Polynomial.of(letter).symbols


def derivative_at(body: MatrixBody, place: Term, order: int, build: Builder) -> Polynomial:
    def work(x: Term, near: Context) -> tuple[Term, Polynomial]:
        matrix = body(x, close_to(place, x, near, build))
        for _ in range(order):
            matrix = derivative(matrix, x, build.inside(near))
        return x, matrix

    x, matrix = nearby(place, build.context, work)
    build.context.note("differentiation of matrices")
    return build.rebuild(matrix, {x: place})


def close_to(place: Term, x: Term, near: Context, build: Builder) -> Builder:
    """A builder that writes a moving number as a Taylor polynomial plus h^n r(x).

    The number is made of analytic parts, so r is smooth (Hadamard's lemma).
    """

    @cache
    def expansion(product: Polynomial) -> Term:
        letters = list(product.letters())
        bases = (each.base for each in letters if isinstance(each, OfMatrix))
        if (
            any(c.has(Applied, Binder) for base in bases for c in base.terms.values())
            or any(isinstance(each, Given) and moves(each, x) for each in letters)
            or not all(map(build.known.context.in_scope, product.symbols - {x} | {place}))
        ):
            raise Unproved("there is no rule for {} under this operator", product.tree())
        remainder = Unspecified(f"r{next(_REMAINDERS)}'", "smooth")(x)
        total = (x - place) ** TAYLOR_TERMS * remainder
        for j in range(TAYLOR_TERMS):
            product = derivative(product, x, build.inside(near)) if j else product
            value = build.number(build.rebuild(product, {x: place}))
            total += value * (x - place) ** j / factorial(j)
        return total

    return replace(build, context=near, moving_number=expansion)


def derivative(matrix: Polynomial, x: Term, build: Builder) -> Polynomial:
    parts = ((w, calculus.derivative(c, x, build.context)) for w, c in matrix.terms.items())
    total = Polynomial.total(matrix.shape, parts)
    for word, coefficient in matrix.terms.items():
        for i, letter in enumerate(word):
            if moves(letter, x):
                slope = _slope(letter, x, build)
                total += slope.between(word[:i], word[i + 1 :]).times(coefficient)
    return total.simplified(build.context)


def _slope(letter: Letter, x: Term, build: Builder) -> Polynomial:
    """The chain rule for exp(X) and X^n needs X to commute with its derivative."""
    alone = Polynomial.of(letter)
    if isinstance(letter, Given):
        regularity = letter.matrix.regularity if letter.matrix else ""
        smooth = regularity == "smooth" or (regularity == "differentiable" and not letter.order)
        if smooth and len(letter.args) == 1:
            inner = calculus.derivative(letter.args[0], x, build.context)
            return Polynomial.of(replace(letter, order=letter.order + 1)).times(inner)
    else:
        slope = derivative(letter.base, x, build)
        if isinstance(letter, Inverse):
            return (alone @ slope @ alone).times(-ONE)
        if commute(slope, letter.base, build.context):
            if isinstance(letter, Exponential):
                return slope @ alone
            if isinstance(letter, Power) and not depends(letter.exponent, x):
                lower = build.power(letter.base, letter.exponent - 1)
                return (slope @ lower).times(letter.exponent)
    raise Unproved("there is no rule to differentiate {}", alone.tree())


def commute(first: Polynomial, second: Polynomial, context: Context) -> bool:
    return not (first @ second - second @ first).simplified(context).terms
