"""Steps by Chebyshev series in time, for any tail and any stiffness.

The method is implicit, and meets the initial value by a penalty, which damps the fast modes of Q.
It runs on midpoints; the residual of its result is then bounded in ball arithmetic.
A matrix holds one phase: a row for each power of z, and a column for each Chebyshev polynomial.
"""

from collections.abc import Sequence
from dataclasses import replace

from flint import arb, arb_mat, arb_poly, fmpq

from symq.models.infinite_server.equations import Equations, State, Step, sizes
from symq.models.infinite_server.implicit import ImplicitSolver, Operators
from symq.numeric.chebyshev import Approximant, derivative


class Panel:
    """The equations in a variable -1 <= u <= 1, with `speed` = dx/du and `load` = S(x) dx/du.

    The solution has `terms` Chebyshev terms, and its powers of z from `length` on are dropped.
    It is found for the equations centred on the rate `arriving`.
    """

    def __init__(
        self,
        equations: Equations,
        speed: Approximant,
        load: Approximant,
        terms: int,
        length: int,
        arriving: fmpq,
    ) -> None:
        self.equations = replace(equations, own=equations.own.centred(fmpq(0), arriving))
        self.load, self.terms = load, terms
        self.divisor = equations.poisson(arriving * load.integral())
        self.length = min(length, equations.length)
        # One more row takes what flows into the powers that are dropped.
        self.rows = min(length + 1, equations.length)
        self.by_speed, self.speed_loss = speed.product(terms), speed.product_loss(terms)
        self.by_load, self.load_loss = load.product(terms), load.product_loss(terms)
        self.at_start = arb_mat([[(-1) ** j] for j in range(terms)])
        self.at_end = arb_mat([[1]] * terms)
        self.penalty = arb_mat([[(-1) ** j * (2 if j else 1) for j in range(terms)]])

    def step(self, state: State) -> Step:
        own, lower = self.equations.own, self.equations.lower
        phases = range(self.equations.system.phases)
        groups = [list(phases)] if own.switching_norm else [[k] for k in phases]
        free = derivative(self.terms) + self.at_start * self.penalty
        operators = Operators(free, self.by_speed, self.by_load)
        solvers = [ImplicitSolver(self.equations, operators, group) for group in groups]
        step = Step([], self.load.integral(), [], [])
        solution = shifted = [arb_mat(self.rows, self.terms) for _ in phases]
        for level in state:
            starts = [arb_mat([[p[i]] for i in range(self.rows)]) for p in level]
            switched = [_mix(row, solution) for row in lower.switching.tolist()]
            arrived = [_mix(row, shifted) for row in lower.arrivals.tolist()]
            sides = [
                starts[k] * self.penalty + self._drift(switched[k], arrived[k]) for k in phases
            ]
            solution = [
                part
                for solver in solvers
                for part in solver.solve([sides[k] for k in solver.group], self.length)
            ]
            shifted = [self._times_y(part) for part in solution]
            slopes = []
            for k, switching, arrivals in zip(
                phases, own.switching.tolist(), own.arrivals.tolist(), strict=True
            ):
                own_switched, own_arrived = _mix(switching, solution), _mix(arrivals, shifted)
                slopes.append(sides[k] + self._drift(own_switched, own_arrived))
                switched[k] += own_switched
                arrived[k] += own_arrived
            residuals = [
                solution[k] * derivative(self.terms) + starts[k] * self.penalty - slopes[k]
                for k in phases
            ]
            jumps = [solution[k] * self.at_start - starts[k] for k in phases]
            self._record_defects(step, residuals, jumps, switched, arrived)
            self._record_end(step, solution)
        return step

    def _record_end(self, step: Step, solution: list[arb_mat]) -> None:
        """Keep midpoints. What that and the dropped powers lose is a jump, and joins the defect."""
        ends = [arb_poly((part * self.at_end).entries()) * self.divisor for part in solution]
        kept = [arb_poly([c.mid() for c in end.coeffs()[: self.length]]) for end in ends]
        lost = sizes(
            (a - b).truncate(self.equations.length) for a, b in zip(ends, kept, strict=True)
        )
        step.state.append(kept)
        step.defect[-1] += lost
        step.weighted[-1] += lost

    def _record_defects(
        self,
        step: Step,
        residuals: list[arb_mat],
        jumps: list[arb_mat],
        switched: list[arb_mat],
        arrived: list[arb_mat],
    ) -> None:
        """Bound the true residual: `residuals`, and what the cut products have left out.

        No Chebyshev polynomial exceeds 1 in size, so the integral of a series' size over [-1, 1]
        is at most twice the sum of its coefficients' sizes. What a product leaves out is bounded
        in the mean by `product_loss`, which includes the error of the speed or the load itself.
        """

        def defect(residual: arb_mat, jump: arb_mat) -> arb_mat:
            return _sizes(residual, self.at_end * 2) + _sizes(jump, arb_mat([[1]]))

        by_load = _total([_sizes(part, self.load_loss * 2) for part in arrived])
        by_speed = _total([_sizes(part, self.speed_loss * 2) for part in switched])
        whole = by_load + by_speed + _total(list(map(defect, residuals, jumps)))
        weighted = whole
        if self.equations.is_expansion:  # R Q = 0, so what switching lost is not seen
            weights = self.equations.system.stationary.entries()
            weighted = by_load + defect(_mix(weights, residuals), _mix(weights, jumps))
        step.defect.append(arb_poly(whole.entries()))
        step.weighted.append(arb_poly(weighted.entries()))

    def _drift(self, switched: arb_mat, arrived: arb_mat) -> arb_mat:
        zero = arb_mat(self.rows, self.terms)
        pairs = (switched, self.by_speed), (arrived, self.by_load)
        # Between balls, `==` means certainly equal and `!=` certainly different.
        return sum((zero if part == zero else part * product for part, product in pairs), zero)

    def _times_y(self, part: arb_mat) -> arb_mat:
        """The product with z - offset."""
        shifted = arb_mat(self.rows, self.terms, [0] * self.terms + part.entries()[: -self.terms])
        return shifted - part if self.equations.offset else shifted


def _mix(weights: Sequence[fmpq], parts: Sequence[arb_mat]) -> arb_mat:
    zero = arb_mat(parts[0].nrows(), parts[0].ncols())
    return sum((part * arb(w) for w, part in zip(weights, parts, strict=True) if w), zero)


def _total(parts: Sequence[arb_mat]) -> arb_mat:
    return sum(parts[1:], parts[0])


def _sizes(matrix: arb_mat, weights: arb_mat) -> arb_mat:
    """Bound |matrix| times a positive column. A product with balls around 0 does it fastest."""
    product = matrix * (weights * arb(0, 1))
    return arb_mat([[entry.abs_upper()] for entry in product.entries()])
