"""Chebyshev series on [-1, 1] with error bounds. A series is a row of coefficients of T_0, T_1...

Cosine tables are cached by size and precision, so callers should keep to a few of each.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq

from symq.numeric.precision import GUARD_BITS


class Approximant(NamedTuple):
    """A series, and a bound on the mean of its distance from a function over [-1, 1]."""

    coefficients: list[arb]
    error: arb

    def integral(self) -> arb:
        """The function's integral over [-1, 1]."""
        even = enumerate(self.coefficients[::2])
        return 2 * sum((c / (1 - 4 * j * j) for j, c in even), arb(0, self.error))

    def product(self, terms: int) -> arb_mat:
        """The matrix that multiplies a series of `terms` terms by this one, and cuts it again."""
        halves = [c / 2 for c in self.coefficients[:terms]] + [arb(0)] * (2 * terms)
        # T_a T_b = (T_(a+b) + T_|a-b|) / 2, so T_b reaches T_j through a = |j - b| and a = j + b.
        return arb_mat(
            [
                [
                    halves[abs(j - b)] * (1 + (j == b)) + halves[j + b] if j else
                    halves[b] * (1 + (b == 0))
                    for j in range(terms)
                ]
                for b in range(terms)
            ]
        )  # fmt: skip

    def product_loss(self, terms: int) -> arb_mat:
        """A column that bounds, for each T_b, what `product` leaves out of the true product."""
        sizes = [abs(c) for c in self.coefficients] + [arb(0)] * terms
        from_degree = list(accumulate(reversed(sizes), initial=self.error))[::-1]
        return arb_mat([[from_degree[terms - b]] for b in range(terms)])


def interpolate(function: Callable[[arb], arb], points: int) -> list[arb]:
    """The series that meets `function` at the zeros of T_points."""
    nodes, transform = _nodes_and_transform(points, ctx.prec)
    return list((transform * arb_mat([[function(node)] for node in nodes])).entries())


def interpolation_error(size_within: Callable[[arb, arb], arb], points: int) -> arb:
    """Bound the error of `interpolate` (Trefethen, Approximation Theory and Approximation
    Practice, chapter 8).

    `size_within(a, b)` bounds the function on |Re z| <= a, |Im z| <= b, and is not finite unless
    the function is analytic there.
    """
    best = arb.pos_inf()
    for step in range(-4, 20):
        rho = 1 + arb(2) ** fmpq(step, 2)
        size = size_within((rho + 1 / rho) / 2, (rho - 1 / rho) / 2)
        if size.is_finite():
            bound = (4 * size * rho ** (1 - points) / (rho - 1)).abs_upper()
            best = bound if bound < best else best
    return best


def estimated_error(series: Sequence[arb], function: Callable[[arb], arb], edge: arb) -> arb:
    """The last coefficients, and by how much the series misses the function at -edge and edge.

    A jump may hide between an end and the outermost node, so `edge` is just below 1.
    """
    error = sum(map(abs, series[-4:]), arb(0))
    for end in (-edge, edge):
        angle = end.acos()
        error += abs(sum(c * (k * angle).cos() for k, c in enumerate(series)) - function(end))
    return error.abs_upper()


@lru_cache(maxsize=16)
def quadrature_rule(points: int, bits: int) -> tuple[list[arb], list[arb], arb_mat]:
    """The rising zeros of T_points between two points just inside -1 and 1; Fejér's weights;
    and rows that give the integral, and the terms of `estimated_error`.
    """
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * points)) for k in range(4 * points)]
    odd, edge = range(2 * points - 1, 0, -2), 1 - arb(2) ** (GUARD_BITS - bits)

    def chebyshev(j: int, k: int) -> arb:
        return cosines[j * k % (4 * points)]

    def at_edge(u: arb) -> list[arb]:
        """The barycentric formula."""
        terms = [(-1) ** (k // 2) * cosines[abs(points - k)] / (u - cosines[k]) for k in odd]
        total = sum(terms)
        return [term / total for term in terms]

    even = range(2, points, 2)
    weights = [(2 - sum(4 * chebyshev(j, k) / (j * j - 1) for j in even)) / points for k in odd]
    last = ([2 * chebyshev(j, k) / points for k in odd] for j in range(points - 4, points))
    rows = [[0, *row, 0] for row in (weights, *last)]
    rows += [[-1, *at_edge(-edge), 0], [0, *at_edge(edge), -1]]
    return [-edge, *(cosines[k] for k in odd), edge], weights, arb_mat(rows).mid()


def from_polynomial(coefficients: Sequence[fmpq]) -> Approximant:
    """The polynomial with these coefficients of 1, x, x^2..."""

    def value(x: arb) -> arb:
        return sum((c * x**k for k, c in enumerate(coefficients)), arb(0))

    return Approximant(interpolate(value, len(coefficients)), arb(0))


@lru_cache(maxsize=64)
def derivative(terms: int) -> arb_mat:
    """The matrix that differentiates a series."""
    return arb_mat(
        [
            [(2 * b if j else b) * (j < b and (b - j) % 2) for j in range(terms)]
            for b in range(terms)
        ]
    )


@lru_cache(maxsize=8)
def _nodes_and_transform(points: int, bits: int) -> tuple[list[arb], arb_mat]:
    cosines = [arb.cos_pi_fmpq(fmpq(k, 2 * points)) for k in range(4 * points)]
    weighted = [2 * cosine / points for cosine in cosines]
    odd = range(1, 2 * points, 2)
    rows = [[weighted[j * k % (4 * points)] for k in odd] for j in range(1, points)]
    return [cosines[k] for k in odd], arb_mat([[1 / arb(points)] * points, *rows])
