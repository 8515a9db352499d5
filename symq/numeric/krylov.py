"""Solve the balance equations of a large chain roughly, in doubles. Nothing here is trusted."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

Vector = NDArray[np.float64]

_SHIFT = 2.0**-44  # makes the matrix regular, and is still well above the rounding of its diagonal
_RESTARTS = 50  # of 20 products each
_NARROW = 250  # a band that is quick to factor, however the chain is shaped
_MAX_BAND_ENTRIES = 10**8


class BalanceSolver:
    """Finds z with z (I - P) close to b, for the matrix P of a chain's jumps and sum(b) = 0.

    The method is GCROT(m, k) (Hicken and Zingg, "A simplified and flexible variant of GCROT for
    solving nonsymmetric linear systems"), which keeps what it has learnt for the next b. A chain
    of one or two dimensions mixes slowly but has sparse LU factors, so those precondition it.
    Any other gets a Gauss-Seidel sweep in each direction.
    """

    def __init__(self, transposed_jumps: Any) -> None:
        size = transposed_jumps.shape[0]
        self._matrix = sparse.csr_array(sparse.identity(size) - transposed_jumps)
        self._learnt: list[Any] = []
        band = _bandwidth(self._matrix)
        is_flat = band <= _NARROW or band**2 <= 5 * size
        self._can_factor = not is_flat and band * size <= _MAX_BAND_ENTRIES
        self._precondition = self._factors() if is_flat else self._sweeps()

    def solve(self, b: Vector, tolerance: float) -> Vector:
        def product(u: Vector) -> Vector:
            # The mean moves the eigenvalue 0 to 1, and is 0 at the solution.
            image: Vector = self._matrix @ self._precondition(u) + u.mean()
            return image

        operator = LinearOperator(self._matrix.shape, product, dtype=float)
        with np.errstate(all="ignore"):
            u, _ = gcrotmk(
                operator, b, rtol=tolerance, atol=0, maxiter=_RESTARTS, k=10, CU=self._learnt
            )
            return self._precondition(u)

    def strengthen(self) -> bool:
        """Change from sweeps to factors, if those fit in memory."""
        if not self._can_factor:
            return False
        self._precondition, self._learnt, self._can_factor = self._factors(), [], False
        return True

    def _factors(self) -> Callable[[Vector], Vector]:
        shifted = self._matrix + _SHIFT * sparse.identity(self._matrix.shape[0])
        return _solver(shifted, permc_spec="COLAMD", options={"SymmetricMode": True})

    def _sweeps(self) -> Callable[[Vector], Vector]:
        forward, backward = (
            _solver(triangle(self._matrix), permc_spec="NATURAL", relax=1, panel_size=1)
            for triangle in (sparse.tril, sparse.triu)
        )
        return lambda u: backward(forward(u))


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
    return int(abs(place[rows] - place[columns]).max()) + matrix.shape[0] - len(ordinary)
