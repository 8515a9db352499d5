"""The linear systems of an implicit step, solved without bounds; the step checks its residual.

For each power i of z, the Chebyshev coefficients p_i (a row for each phase) solve

    p_i free - M p_i by_speed + offset D p_i by_load = side_i + D p_(i-1) by_load.

Sides and solutions are passed as one matrix for each phase, with a row for each power.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from flint import arb, arb_mat, ctx, fmpq_mat

from symq.deferred import numpy
from symq.errors import PrecisionError
from symq.models.infinite_server.equations import Equations, log2

MAX_UNKNOWNS = 5000
MAX_DENSE_UNKNOWNS = 1200
_BITS_PER_REFINEMENT = 40


class Operators(NamedTuple):
    free: arb_mat
    by_speed: arb_mat
    by_load: arb_mat


class ImplicitSolver:
    """For a group of phases that `own` couples: all of them, or one."""

    def __init__(self, equations: Equations, operators: Operators, group: list[int]) -> None:
        self.equations, self.group = equations, group
        self.operators = Operators(*(operator.mid() for operator in operators))
        self.terms = operators.free.nrows()
        self.unknowns = self.terms * len(group)

    def solve(self, sides: Sequence[arb_mat], length: int) -> list[arb_mat]:
        """The powers from `length` on are left at 0."""
        rows = None
        # Inversion is cubic in the unknowns; refinement is quadratic, but paid for each power.
        refinements = 5 * length * (ctx.prec // _BITS_PER_REFINEMENT + 1)
        cheaper = refinements < len(self.group) * (self.unknowns + length)
        if len(self.group) > 1 and cheaper and self.unknowns <= MAX_UNKNOWNS:
            rows = self._by_refinement(_blocks([sides]).tolist()[:length])
        if rows is None:
            rows = self._by_inversion(_blocks([sides]), length)
        rows += [[0] * self.unknowns] * (sides[0].nrows() - length)
        columns = range(0, self.unknowns, self.terms)
        return [arb_mat([row[first : first + self.terms] for row in rows]) for first in columns]

    def _by_inversion(self, sides: arb_mat, length: int) -> list[list[arb]]:
        inverse, transfer = self._inverse_and_transfer
        row, rows = arb_mat(1, self.unknowns), []
        for forced in (sides.mid() * inverse).tolist()[:length]:
            row = (row * transfer + arb_mat([forced])).mid()
            rows.append(row.entries())
        return rows

    @cached_property
    def _inverse_and_transfer(self) -> tuple[arb_mat, arb_mat]:
        if self.unknowns > MAX_DENSE_UNKNOWNS:
            raise PrecisionError(
                f"a step has {self.unknowns:,} unknowns, too many to solve; "
                "ask for fewer digits, use fewer phases, or give an order"
            )
        (switching, arrivals), (free, by_speed, by_load) = self.equations.own, self.operators
        group = self.group
        inflow = _blocks([[by_load * arb(arrivals[k, v]) for k in group] for v in group])
        system = inflow * self.equations.offset + _blocks(
            [[free * int(k == v) - by_speed * arb(switching[k, v]) for k in group] for v in group]
        )
        identity = arb_mat(self.unknowns, self.unknowns, 1)
        inverse = system.mid().solve(identity, nonstop=True, algorithm="approx").mid()
        return inverse, (inflow.mid() * inverse).mid()

    def _by_refinement(self, sides: list[list[arb]]) -> list[list[arb]] | None:
        """Iterative refinement around an inverse in double precision; None if it stalls."""

        # In the basis of R and of differences of phases, the null mode of Q is split off exactly,
        # so that a wide panel only scales the other modes and does not spoil the inverse.
        system, span = self.equations.system, range(len(self.group))
        differences = [[int(v == k) - int(v == 0) for v in span] for k in span[1:]]
        basis = fmpq_mat([system.stationary.entries(), *differences])
        back = basis.inv()
        switching, arrivals = (arb_mat(basis * matrix * back) for matrix in self.equations.own)
        free, by_speed, by_load = self.operators
        with numpy.errstate(all="ignore"):
            matrix = numpy.kron(numpy.eye(len(span)), _floats(free).T)
            matrix -= numpy.kron(_floats(switching), _floats(by_speed).T)
            matrix += numpy.kron(self.equations.offset * _floats(arrivals), _floats(by_load).T)
            scales = 1 / abs(matrix).max(axis=1)
            try:
                inverse = numpy.linalg.inv(matrix * scales[:, None]) * scales
            except numpy.linalg.LinAlgError:
                return None
        if not numpy.isfinite(inverse).all():
            return None
        basis, back = arb_mat(basis), arb_mat(back)
        rows, inflow = [], arb_mat(len(span), self.terms)
        for side in sides:
            residual = target = basis * arb_mat(len(span), self.terms, side) + inflow
            solution, sizes = arb_mat(len(span), self.terms), list[float]()
            while (largest := max(map(arb.abs_upper, residual.mid().entries()))) > 0:
                change = inverse @ _floats(residual / largest).ravel()
                solution += arb_mat(len(span), self.terms, change.tolist()) * largest
                solution = solution.mid()
                inflow = arrivals * solution * by_load
                sizes.append(log2(largest * abs(change).max().item()))
                if sizes[-1] < sizes[0] - ctx.prec + _BITS_PER_REFINEMENT:
                    break
                if len(sizes) > 2 and sizes[-1] > sizes[-3] - _BITS_PER_REFINEMENT / 2:
                    return None
                applied = solution * free - switching * solution * by_speed
                residual = target - applied - inflow * self.equations.offset
            rows.append((back * solution).mid().entries())
        return rows


def _floats(matrix: arb_mat) -> numpy.typing.NDArray[numpy.float64]:

    return numpy.array(list(map(float, matrix.entries()))).reshape(matrix.nrows(), -1)


def _blocks(table: Sequence[Sequence[arb_mat]]) -> arb_mat:
    return arb_mat(
        [
            [entry for part in parts for entry in part]
            for blocks in table
            for parts in zip(*(block.tolist() for block in blocks), strict=True)
        ]
    )
