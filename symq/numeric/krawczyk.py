"""Krawczyk's test: turn an approximate root of a system of equations into an enclosure."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from flint import arb, arb_mat, ctx

from symq.deferred import numpy
from symq.numeric.precision import working_precision

Residual = Callable[[Sequence[arb]], Sequence[arb]]
Jacobian = Callable[[Sequence[arb]], arb_mat]

_INFLATIONS = 6
_QUICK_BITS = 64
_LEAST_SIZE_FOR_NUMPY = 40
_WORST_CONDITION_FOR_NUMPY = 1e8


def enclose_root(
    residual: Residual, jacobian: Jacobian, point: Sequence[arb], inverse: arb_mat
) -> list[arb] | None:
    """Balls around a root of `residual` near `point`, or None if the test fails.

    With Y = `inverse` and a box X around 0, if -Y f(point) + (I - Y f'(point + X)) X lies in the
    interior of X, then it holds the distance from `point` to the only root in point + X. Nothing
    is assumed of `point` and Y; the nearer they are to the root and to 1 / f', the tighter.
    """
    point, inverse = [x.mid() for x in point], inverse.mid()
    step = -(inverse * column(residual(point)))
    floor = [abs(x) * arb(2) ** -ctx.prec for x in point]
    for bits in (_QUICK_BITS, ctx.prec):
        image = step.entries()
        for _ in range(_INFLATIONS):
            box = [
                arb(0, 4 * abs(e).upper() + least) for e, least in zip(image, floor, strict=True)
            ]
            slopes = jacobian([x + radius for x, radius in zip(point, box, strict=True)])
            with working_precision(bits):
                image = (step - (inverse * slopes - 1) * column(box)).entries()
            if all(outer.contains_interior(e) for outer, e in zip(box, image, strict=True)):
                return [x + e for x, e in zip(point, image, strict=True)]
    return None


def approximate_inverse(matrix: arb_mat) -> arb_mat:
    """An inverse without a guarantee: in doubles if the matrix is large and they are enough.

    Raises ZeroDivisionError if the matrix is singular at the working precision.
    """
    size = matrix.nrows()
    if size >= _LEAST_SIZE_FOR_NUMPY:
        doubles = numpy.array([float(entry) for entry in matrix.entries()]).reshape(size, size)
        with numpy.errstate(all="ignore"), suppress(numpy.linalg.LinAlgError):
            inverse = numpy.linalg.inv(doubles)
            if (
                numpy.linalg.norm(doubles, 1) * numpy.linalg.norm(inverse, 1)
                < _WORST_CONDITION_FOR_NUMPY
            ):
                return arb_mat(inverse.tolist())
    return matrix.mid().solve(arb_mat(size, size, 1), algorithm="approx")


def column(entries: Sequence[arb]) -> arb_mat:
    return arb_mat(len(entries), 1, list(entries))
