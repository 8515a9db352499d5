"""Where the eigenvalues of a matrix lie, from what is assumed of a matrix like it."""

from collections.abc import Iterator

from symq.proof.trusted.matrices.knowledge import Knowledge
from symq.proof.trusted.matrices.words import Exponential, Polynomial, ratio
from symq.proof.trusted.terms import functions
from symq.proof.trusted.terms.atoms import (
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Term,
    is_real,
)
from symq.proof.trusted.terms.context import Context
from symq.syntax.tree import call

RADIUS, ABSCISSA = "spectral_radius", "spectral_abscissa"
STABLE_BELOW = {RADIUS: 1, ABSCISSA: 0}


def measure(kind: str, matrix: Polynomial, known: Knowledge) -> Term:
    """The spectral radius or abscissa as a variable, with its bounds."""
    if (kind, matrix) not in known.numbers:
        context, above = known.context, list(bounds(kind, matrix, known, known.context))
        value = known.variable(kind, matrix, str(call(kind, matrix.tree())))
        for gap in [bound - value for bound in above] + [value] * (kind == RADIUS):
            context.learn(gap, NONNEGATIVE)
    return known.numbers[kind, matrix]


def _affine(
    matrix: Polynomial, known: Knowledge, context: Context
) -> Iterator[tuple[str, Term, Term, Term]]:
    """(kind, measure of X, a, b) for each X with a measure and matrix = a*X + b*I, or so."""
    for (kind, other), value in list(known.numbers.items()):
        for x in (other, other.transposed()) if kind in (RADIUS, ABSCISSA) else ():
            a = ratio(_without_identity(matrix), _without_identity(x), context)
            if a is not None and is_real(a) and is_real(b := matrix.constant() - a * x.constant()):
                with context.quietly():
                    if context.attempt(lambda: functions.rebuild(a, context)) is not None:
                        yield kind, value, a, b


def _without_identity(matrix: Polynomial) -> Polynomial:
    return matrix - matrix.identity().times(matrix.constant())


def bounds(kind: str, matrix: Polynomial, known: Knowledge, context: Context) -> Iterator[Term]:
    """Terms that are at least the radius or the abscissa. Each eigenvalue is a*z + b."""
    for found, value, a, b in _affine(matrix, known, context):
        if found == RADIUS:
            shift = functions.absolute(context, b) if kind == RADIUS else b
            yield functions.absolute(context, a) * value + shift
        elif kind == ABSCISSA and context.holds(a, NONNEGATIVE):
            yield a * value + b
    if kind == RADIUS and len(matrix.terms) == 1:
        ((word, c),) = matrix.terms.items()
        if len(word) == 1 and isinstance(word[0], Exponential) and is_real(c):
            for each in bounds(ABSCISSA, word[0].base, known, context):
                yield functions.absolute(context, c) * functions.CONSTRUCTORS["exp"](context, each)


def is_stable(kind: str, matrix: Polynomial, known: Knowledge, context: Context) -> bool:
    """Whether the radius is below 1, or the abscissa below 0."""
    limit = STABLE_BELOW[kind]
    return any(context.holds(x - limit, NEGATIVE) for x in bounds(kind, matrix, known, context))


def excludes_zero(matrix: Polynomial, known: Knowledge, context: Context) -> bool:
    """Whether a*z + b = 0 for no eigenvalue z of X, where the matrix is a*X + b*I."""
    for kind, value, a, b in _affine(matrix, known, context):
        if kind == RADIUS:
            size = functions.absolute(context, b) - functions.absolute(context, a) * value
            found = context.holds(size, POSITIVE)
        else:
            # The root -b/a is real, so it is enough that it lies to the right of the abscissa.
            found = any(
                context.holds(sign * a, NONNEGATIVE)
                and context.holds(sign * (a * value + b), NEGATIVE)
                for sign in (1, -1)
            )
        if found:
            context.note("an inverse exists by the bound on the spectrum")
            return True
    rest = _without_identity(matrix)
    size = matrix.constant()
    return (
        size != ZERO
        and is_real(size)
        and context.holds(size, NONZERO)
        and any(
            context.holds(functions.absolute(context, size) - each, POSITIVE)
            for each in bounds(RADIUS, rest, known, context)
        )
    )
