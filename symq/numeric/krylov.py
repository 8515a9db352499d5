"""Solve the balance equations of a large chain roughly, in doubles. Nothing here is trusted."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, gmres, splu

Vector = NDArray[np.float64]

_SHIFT = 2.0**-44  # makes the matrix regular, and is still well above the rounding of its diagonal
_RUNS = 10
_SWEEPS = 13  # a prime, so that sweeps which go round in a short cycle do not end where they began
_NARROW = 250  # a band that is quick to factor, however the chain is shaped
_MAX_FACTOR_WORK = 10**10  # multiplications in a band


class BalanceSolver:
    """Finds z with z (I - P) close to b, for the matrix P of a chain's jumps and sum(b) = 0.

    The method is GMRES. A chain of one or two dimensions mixes slowly but has sparse LU factors,
    so those precondition it. Any other gets symmetric Gauss-Seidel sweeps, several at a time, since
    GMRES alone stands still where a drift has to carry the flow a long way.
    """

    def __init__(self, transposed_jumps: Any) -> None:
        size = transposed_jumps.shape[0]
        self._matrix = sparse.csr_array(sparse.identity(size) - transposed_jumps)
        band = _bandwidth(self._matrix)
        self._can_factor = band**2 * size <= _MAX_FACTOR_WORK
        self._is_factored = band <= _NARROW or band**2 <= 5 * size
        self._precondition = self._factors() if self._is_factored else self._sweeps()

    def solve(self, b: Vector, tolerance: float) -> Vector:
        def product(u: Vector) -> Vector:
            # The mean moves the eigenvalue 0 to 1, and is 0 at the solution.
            image: Vector = self._matrix @ self._precondition(u) + u.mean()
            return image

        operator = LinearOperator(self._matrix.shape, product, dtype=float)
        steps = 5 if self._is_factored else 30
        best, first = np.zeros_like(b), float(np.linalg.norm(b))
        least = first
        with np.errstate(all="ignore"):
            for _ in range(_RUNS):
                u, _ = gmres(operator, b, best, rtol=tolerance, atol=0, restart=steps, maxiter=1)
                # Once rounding sets in, a run gains little or nothing.
                if not (left := float(np.linalg.norm(b - product(u)))) < 0.99 * least:
                    break
                has_levelled_off = least / 2 < left < first / 10**4
                best, least = u, left
                if least <= tolerance * first or has_levelled_off:
                    break
            return self._precondition(best)

    def strengthen(self) -> bool:
        """Change from sweeps to factors, if those take seconds at most."""
        if self._is_factored or not self._can_factor:
            return False
        self._precondition, self._is_factored = self._factors(), True
        return True

    def _factors(self) -> Callable[[Vector], Vector]:
        shifted = self._matrix + _SHIFT * sparse.identity(self._matrix.shape[0])
        return _solver(shifted, permc_spec="COLAMD", options={"SymmetricMode": True})

    def _sweeps(self) -> Callable[[Vector], Vector]:
        forward, backward = (
            _solver(triangle(self._matrix), permc_spec="NATURAL", relax=1, panel_size=1)
            for triangle in (sparse.tril, sparse.triu)
        )

        def sweep(u: Vector) -> Vector:
            z = backward(forward(u))
            for _ in range(_SWEEPS - 1):
                z += backward(forward(u - self._matrix @ z))
            return z

        return sweep


def _solver(matrix: Any, **options: object) -> Callable[[Vector], Vector]:
    # The diagonal dominates each column, so it gives the pivots.
    solve: Callable[[Vector], Vector] = splu(matrix.tocsc(), diag_pivot_thresh=0, **options).solve
    return solve


def _bandwidth(matrix: Any) -> int:
    """About how many states it takes to cut the chain in two.

    A state that very many lead to, as after a catastrophe, is left out: it adds one to any cut.
    """
    edges = sparse.csr_array(abs(matrix) + abs(matrix.T))
    ordinary = np.flatnonzero(np.diff(edges.indptr) <= max(100, 10 * edges.nnz / edges.shape[0]))
    edges = edges[ordinary][:, ordinary]
    place = np.argsort(reverse_cuthill_mckee(edges, symmetric_mode=True))
    rows, columns = edges.nonzero()
    return int(abs(place[rows] - place[columns]).max() + matrix.shape[0] - len(ordinary))
