"""The identities between functions of matrices. The search says where to apply them.

The builder must be the one for the context of all that is known.
"""

from symq.proof.trusted.matrices.functions import Builder
from symq.proof.trusted.matrices.knowledge import Zero, shown
from symq.proof.trusted.matrices.words import (
    Analytic,
    Exponential,
    Inverse,
    OfMatrix,
    Polynomial,
    Power,
)
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import ONE, Term, Unproved
from symq.syntax.shapes import NUMBER


def of_inverse(letter: Inverse, build: Builder) -> list[Zero]:
    if not build.is_invertible(letter.base):
        raise Unproved("could not show that {} is invertible", letter.base.tree())
    alone = Polynomial.of(letter)
    return [shown(x - alone.identity()) for x in (alone @ letter.base, letter.base @ alone)]


def transposed(zero: Zero) -> Zero:
    return shown(zero.polynomial.transposed())


def of_number(product: Polynomial) -> Zero:
    """A 1 by 1 matrix is its own transpose."""
    if product.shape != NUMBER:
        raise Unproved("{} is not a number", product.tree())
    return shown(product - product.transposed())


def of_powers(base: Polynomial, first: Term, second: Term, build: Builder) -> Zero:
    """X^a X^b = X^(a + b), where all three are defined."""
    a, b, both = (build.power(base, x) for x in (first, second, first + second))
    return shown(a @ b - both)


def of_exponentials(first: Polynomial, second: Polynomial, why: Zero, build: Builder) -> Zero:
    """exp(X) exp(Y) = exp(X + Y) if X Y = Y X."""
    _require(first @ second - second @ first, why, build)
    a, b, both = map(build.exponential, (first, second, first + second))
    return shown(a @ b - both)


def intertwined(
    letter: OfMatrix,
    left: Polynomial,
    link: Polynomial,
    right: Polynomial,
    why: Zero,
    build: Builder,
) -> Zero:
    """If X W = W Y then f(X) W = W f(Y), for the function f that the letter applies.

    With Y = X this says what commutes with f(X), and with a number for Y, what f(X) does to an
    eigenvector (Higham, Functions of Matrices, theorem 1.13 and corollary 1.34).
    """
    _require(left @ link - link @ right, why, build)
    return shown(_applied(letter, left, build) @ link - link @ _applied(letter, right, build))


def _applied(letter: OfMatrix, matrix: Polynomial, build: Builder) -> Polynomial:
    if isinstance(letter, Analytic):
        if letter in build.known.at_number and matrix == letter.base:
            return Polynomial.of(letter)
        if letter not in build.known.at_number or not matrix.is_scalar():
            raise Unproved("there is no rule for {}", Polynomial.of(letter).tree())
        value = build.known.at_number[letter](functions.real(matrix.constant(), build.context))
        return matrix.identity().times(value)
    if isinstance(letter, Exponential):
        return build.exponential(matrix)
    return build.power(matrix, letter.exponent if isinstance(letter, Power) else -ONE)


def _require(difference: Polynomial, why: Zero, build: Builder) -> None:
    if (difference - why.polynomial).simplified(build.context).terms:
        raise Unproved("could not show {} = 0", difference.tree())
