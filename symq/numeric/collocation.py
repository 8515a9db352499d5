"""Gauss and Lobatto rules on [-1, 1] in mpmath, with the partial integrals that nesting needs.

Each is a collocation method: an integral of integrals over the whole interval has the order of
the plain rule, although the partial integrals have only half of it.
"""

from functools import lru_cache
from typing import NamedTuple

import mpmath
from mpmath import mpf

from symq.numeric.precision import GUARD_BITS, working_precision
from symq.progress import report_progress


class Rule(NamedTuple):
    """Rising nodes, and the weights of the integrals from -1 to each node and then to 1."""

    nodes: list[mpf]
    weights: list[list[mpf]]


@lru_cache(maxsize=8)
def gauss(points: int, bits: int) -> Rule:
    """Exact below the degree 2 `points`."""
    with working_precision(bits + GUARD_BITS):
        return _nested(*map(list, mpmath.gauss_quadrature(points, "legendre")))


@lru_cache(maxsize=8)
def lobatto(points: int, bits: int) -> Rule:
    """Has both ends among its nodes. Exact below the degree 2 `points` - 2."""
    with working_precision(bits + GUARD_BITS):
        nodes, weights = mpmath.gauss_quadrature(points - 2, "jacobi", 1, 1)
        inner = [weight / (1 - node**2) for node, weight in zip(nodes, weights, strict=True)]
        end = mpf(2) / (points * (points - 1))
        return _nested([mpf(-1), *nodes, mpf(1)], [end, *inner, end])


def _nested(nodes: list[mpf], weights: list[mpf]) -> Rule:
    """Integrate the interpolant in Legendre's polynomials, which both rules keep orthogonal."""
    degrees = range(len(nodes))
    at_nodes = [_legendre(node, len(nodes)) for node in nodes]
    norms = [mpmath.fdot(weights, [P[k] ** 2 for P in at_nodes]) for k in degrees]
    shares = [
        [w * P[k] / norms[k] for k in degrees] for w, P in zip(weights, at_nodes, strict=True)
    ]
    primitives = [
        [1 + P[1], *((P[k + 1] - P[k - 1]) / (2 * k + 1) for k in degrees[1:])] for P in at_nodes
    ]
    partial = []
    for primitive in primitives:
        partial.append([mpmath.fdot(primitive, share) for share in shares])
        report_progress("collocation rule", len(partial), len(nodes))
    return Rule(nodes, [*partial, weights])


def _legendre(x: mpf, degree: int) -> list[mpf]:
    P = [mpf(1), x]
    for k in range(1, degree):
        P.append(((2 * k + 1) * x * P[k] - k * P[k - 1]) / (k + 1))
    return P
