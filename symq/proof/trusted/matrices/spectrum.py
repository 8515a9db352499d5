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
    Term,
    Unproved,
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
        for bound in above:
            context.learn(bound - value, NONNEGATIVE)
        if kind == RADIUS:
            context.learn(value, NONNEGATIVE)
    return known.numbers[kind, matrix]


def _affine(
    matrix: Polynomial, known: Knowledge, context: Context
) -> Iterator[tuple[str, Term, Term, Term]]:
    """(kind, measure of X, a, b) where the matrix or its transpose is a*X + b*I."""
    for (kind, other), value in list(known.numbers.items()):
        if kind not in STABLE_BELOW:
            continue
        for x in (other, other.transposed()):
            a = ratio(matrix.without_constant(), x.without_constant(), context)
            if a is not None and is_real(a) and is_real(b := matrix.constant() - a * x.constant()):
                with context.quietly():
                    if context.attempt(lambda: functions.rebuild(a, context)) is not None:
                        yield kind, value, a, b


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


def require_stable(kind: str, matrix: Polynomial, known: Knowledge, context: Context) -> None:
    if not is_stable(kind, matrix, known, context):
        raise Unproved("could not show {}({}) < {}", kind, matrix.tree(), STABLE_BELOW[kind])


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
    # b*I + Y is invertible if |b| exceeds the spectral radius of Y.
    if not is_real(b := matrix.constant()) or not context.holds(b, NONZERO):
        return False
    radii = bounds(RADIUS, matrix.without_constant(), known, context)
    return any(context.holds(functions.absolute(context, b) - each, POSITIVE) for each in radii)
