"""Times to absorption of finite Markov chains."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, cached_property
from itertools import combinations
from typing import Any

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from symq.deferred import numpy, sympy
from symq.errors import InputError
from symq.laws.bounds import UNBOUNDED, Sector, is_acute, least_bound
from symq.laws.law import MAX_PHASES, Generator, Law, PhaseForm, Samples, symbolic
from symq.laws.parameters import distribution, matrix
from symq.numeric.graphs import edges_of, leading_to, reachable
from symq.numeric.precision import Scalar, working_precision
from symq.numeric.scalars import matrices

MAX_SYMBOLIC_PHASES = 8
_MODE_BITS = 64


class PhaseTypeLaw(Law):
    """A subclass supplies (alpha, T), whose entries may be balls at the working precision."""

    @abstractmethod
    def phase_type(self) -> PhaseForm: ...

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        alpha, rates = self.phase_type()
        return sum((acb_mat([alpha]) * (acb_mat(rates) * z).exp()).entries())

    def tail_bound(self, sector: Sector) -> arb:
        (alpha, rates), angle = self.phase_type(), sector.angle
        span = range(len(alpha))
        # The rows of T have absolute sums of at most twice their diagonal entries.
        size = (sector.high * max(2 * abs(arb(rates[k][k])).abs_upper() for k in span)).exp()
        if not is_acute(angle):
            return size
        # Entry by entry |exp(T x)| <= exp(B |x|), where B is T with its diagonal times the cosine.
        # If u = -B^-1 1 is positive, then exp(B t) u <= exp(-t / max u) u.
        B = arb_mat([[rates[k][v] * (angle.cos() if k == v else 1) for v in span] for k in span])
        u = B.solve(arb_mat([[-1] for _ in span]), nonstop=True).entries()
        if all(entry > 0 for entry in u):
            longest, shortest = max(e.abs_upper() for e in u), min(e.abs_lower() for e in u)
            size = least_bound(size, longest / shortest * (-sector.low / longest).exp())
        return least_bound(size, self._bound_by_modes(sector))

    def _bound_by_modes(self, sector: Sector) -> arb:
        """The triangle inequality on the modes; tighter where service loops through fast phases."""
        total = arb(0)
        for weight, root in self._modes:
            if not is_acute(turn := abs((-root).arg()) + sector.angle):
                return UNBOUNDED
            total += abs(weight) * (-abs(root) * sector.low * turn.cos()).exp()
        return total if self._modes else UNBOUNDED

    @cached_property
    def _modes(self) -> list[tuple[acb, acb]]:
        """The pairs in S(x) = sum weight exp(root x); none unless the roots are distinct."""
        with working_precision(_MODE_BITS):
            alpha, rates = self.phase_type()
            try:
                roots, left, right = acb_mat(rates).eig(left=True, right=True)
            except ValueError:
                return []
            modes = zip((acb_mat([alpha]) * right).entries(), left.tolist(), roots, strict=True)
            return [(entering * sum(leaving), root) for entering, leaving, root in modes]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_modes"}

    def continuation_angle(self) -> float:
        # The poles are eigenvalues of T: real if it is triangular, and else within a cone
        # (Dmitriev and Dynkin).
        rates = self.phase_type().T
        is_triangular = all(rate == 0 for i, row in enumerate(rates) for rate in row[:i])
        return math.pi / (2 if is_triangular else len(rates))

    def decay_rate(self) -> float:
        return min(
            -float(root.real) for root in acb_mat(self.phase_type().T).eig(algorithm="approx")
        )

    def excess_moments(self, x: fmpq, count: int) -> list[Scalar]:
        row, sojourns = self._phases_at(x), -arb_mat(self.phase_type().T).inv(nonstop=True)
        return [sum((row := row * sojourns).entries()) for _ in range(count)]

    def _sample(self, generator: Generator, size: int) -> Samples:

        alpha, table = self.phase_type()
        rates = numpy.array([[float(rate) for rate in row] for row in table])
        leaving = -rates.diagonal()
        thresholds = ((rates + numpy.diag(leaving)) / leaving[:, None]).cumsum(axis=1)
        phases = generator.choice(len(alpha), size, p=[float(weight) for weight in alpha])
        times, running = numpy.zeros(size), numpy.arange(size)
        while running.size:
            times[running] += generator.standard_exponential(running.size) / leaving[phases]
            phases = (generator.random(running.size)[:, None] >= thresholds[phases]).sum(axis=1)
            running, phases = running[phases < len(alpha)], phases[phases < len(alpha)]
        return times

    def laplace_line(self, first: acb, spacing: arb, count: int) -> list[acb]:
        return self._transforms(first + acb(0, k * spacing) for k in range(count))

    def laplace_ray(self, apex: fmpq, first: acb, step: arb, count: int) -> list[acb]:
        return self._transforms(apex + first * (k * step).exp() for k in range(count))

    def _transforms(self, points: Iterable[acb]) -> list[acb]:
        alpha, rates = self.phase_type()
        start, moves, exits = acb_mat([alpha]), acb_mat(rates), acb_mat([[-sum(r)] for r in rates])
        return [(start * (s - moves).solve(exits, nonstop=True))[0, 0] for s in points]

    def has_rational_transform(self) -> bool:
        return True

    def arrival_masses(self, rate: Scalar, count: int) -> list[Scalar]:
        row, resolvent = self._resolvent(rate)
        exits = type(resolvent)([[-sum(rates)] for rates in self.phase_type().T])
        finishing, continuing, masses = resolvent * exits, resolvent * rate, []
        for _ in range(count):
            masses.append((row * finishing)[0, 0])
            row *= continuing
        return masses

    def arrival_masses_up_to(self, rate: fmpq, x: fmpq) -> tuple[Scalar, Scalar]:
        # A service that lasts beyond x goes on from the phase that it has reached.
        resolvent = arb_mat(self._resolvent(rate)[1])
        finishing = resolvent * arb_mat([[-sum(rates)] for rates in self.phase_type().T])
        late = self._phases_at(x) * arb(-rate * x).exp()
        none, one = self.arrival_masses(rate, 2)
        late_none, late_one = (late * finishing)[0, 0], (late * resolvent * finishing)[0, 0]
        return none - late_none, one - rate * (x * late_none + late_one)

    def moment_ball(self, k: int) -> arb:
        start, sojourns = map(arb_mat, self._resolvent(fmpq(0)))
        return arb.fac_ui(k) * sum((start * sojourns**k).entries())

    def _moment(self, k: int) -> Scalar:
        row, sojourns = self._resolvent(fmpq(0))
        for order in range(1, k + 1):
            row = row * sojourns * order
        return sum(row.entries())

    def _cdf(self, x: Scalar) -> Scalar:
        alpha, rates = self.phase_type()
        generator = [[*row, -sum(row)] for row in rates] + [[0] * (len(rates) + 1)]
        return (arb_mat([[*alpha, 0]]) * (arb_mat(generator) * x).exp())[0, len(rates)]

    def _tail(self, x: Scalar) -> Scalar:
        return sum(self._phases_at(x).entries())

    def _integrated_tail(self, x: Scalar) -> Scalar:
        return self.excess_moments(x, 1)[0]

    def _density(self, x: Scalar) -> Scalar:
        exits = arb_mat([[-sum(rates)] for rates in self.phase_type().T])
        return (self._phases_at(x) * exits)[0, 0]

    def converges_at(self, s: Scalar) -> bool:
        # s - T is an M-matrix, and so has an inverse that is an integral of exp((T - s) x),
        # just when that inverse has positive row sums.
        with suppress(ZeroDivisionError):
            return all(sum(row) > 0 for row in self._resolvent(s)[1].tolist())
        return False

    def _laplace(self, s: Scalar) -> Scalar:
        if isinstance(s, acb):
            return self.laplace_line(s, arb(0), 1)[0]
        return self.arrival_masses(s, 1)[0]

    def _phases_at(self, x: Scalar) -> arb_mat:
        alpha, rates = self.phase_type()
        return arb_mat([alpha]) * (arb_mat(rates) * x).exp()

    def _resolvent(self, s: Scalar) -> tuple[fmpq_mat | arb_mat, fmpq_mat | arb_mat]:
        """alpha and (s - T)^-1."""
        alpha, rates = self.phase_type()
        shifted = [
            [s - rate if i == j else -rate for j, rate in enumerate(row)]
            for i, row in enumerate(rates)
        ]
        start, system = matrices([alpha], shifted)
        return start, system.inv(nonstop=True) if isinstance(system, arb_mat) else system.inv()


class PhaseType(PhaseTypeLaw):
    """The time to absorption of a chain that starts by `alpha` and moves at the rates `T`.

    `alpha` adds up to 1, and each phase that is reached leads to an exit.
    Values are certified.

    >>> PhaseType(alpha=[1, 0], T=[[-2, 1], [0, -3]]).mean()
    2/3
    """

    name = "phase_type"
    argument_names = ("alpha", "T")

    def __init__(self, alpha: object, T: object) -> None:
        self.alpha, self.T = distribution("alpha", alpha), matrix("T", T)
        size = len(self.alpha)
        if size > MAX_PHASES:
            raise InputError(f"there are over {MAX_PHASES:,} phases; use fewer")
        if len(self.T) != size or any(len(row) != size for row in self.T):
            raise InputError(f"alpha has {size} entries; give T as {size} rows of {size}")
        if not self.is_numeric:
            return
        for i, row in enumerate(self.T):
            if sum(row) > 0 or any(rate < 0 for j, rate in enumerate(row) if j != i):
                raise InputError(
                    f"row {i + 1} of T is no row of rates; give no negative entry off the "
                    "diagonal, and a sum of 0 or less"
                )
        starts = [i for i, weight in enumerate(self.alpha) if weight]
        if trapped := set(reachable(starts, edges_of(self.T).__getitem__)).difference(
            self._transient
        ):
            raise InputError(
                f"phase {min(trapped) + 1} never ends; give it a way to a row of T "
                "with a negative sum"
            )

    @cached_property
    def _transient(self) -> list[int]:
        """The phases that lead to an exit. The others are never reached, and are left out."""
        if not self.is_numeric:
            return list(range(len(self.alpha)))
        exits = {i for i, row in enumerate(self.T) if sum(row) < 0}
        return sorted(leading_to(exits, edges_of(self.T)))

    def phase_type(self) -> PhaseForm:
        kept = self._transient
        return PhaseForm(
            [self.alpha[i] for i in kept], [[self.T[i][j] for j in kept] for i in kept]
        )

    def _formulas(self, *arguments: Any, define: symbolic.Define) -> symbolic.SymbolicLaw:

        form = self.phase_type()
        alpha, table = symbolic.to_expressions((tuple(form.alpha), tuple(map(tuple, form.T))))
        size = len(alpha)
        if size > MAX_SYMBOLIC_PHASES:
            raise InputError(f"formulas take at most {MAX_SYMBOLIC_PHASES} phases; use eval")
        start, rates = sympy.Matrix([alpha]), sympy.Matrix(table)
        exits, s, t = -rates * sympy.ones(size, 1), sympy.Dummy("s"), symbolic.TIME

        def characteristic(matrix: sympy.Matrix) -> sympy.Expr:
            return sympy.Poly(matrix.charpoly(sympy.Dummy()).all_coeffs(), s).as_expr()

        # By the matrix determinant lemma, which spares an inverse.
        transform = sympy.factor(1 - characteristic(rates + exits * start) / characteristic(rates))

        def derivative(k: sympy.Expr, at: sympy.Expr) -> sympy.Expr:
            if not k.is_Integer or k > 2 * MAX_SYMBOLIC_PHASES:
                raise InputError(
                    f"phase_type has this formula for whole orders up to {2 * MAX_SYMBOLIC_PHASES} "
                    "only; give one, or use eval"
                )
            return sympy.factor(transform.diff(s, k).subs(s, at))

        is_triangular = rates.is_upper or rates.is_lower

        @cache
        def tail() -> sympy.Expr:
            if is_triangular:
                return sum(start * (rates * t).exp())
            if size > 2:
                raise InputError(
                    "the tail has a formula for two phases or a triangular T; use eval"
                )
            # Two exponentials, weighted to give the right density at 0.
            gap = sympy.sqrt(rates.trace() ** 2 - 4 * rates.det())
            slow = (-rates.trace() - gap) / 2
            weight = ((start * exits)[0] - slow) / gap
            return (1 - weight) * sympy.exp(-slow * t) + weight * sympy.exp(-(slow + gap) * t)

        # The exponential of a triangular T is written for the case that its rates differ.
        diagonal = dict.fromkeys(rates.diagonal()) if is_triangular else ()
        distinct = (sympy.Ne(*pair) for pair in combinations(diagonal, 2))
        moves = (rate >= 0 for i, row in enumerate(table) for j, rate in enumerate(row) if i != j)
        leaving = (rate >= 0 for rate in exits)
        return symbolic.SymbolicLaw(
            lambda x: tail().subs(t, x),
            lambda k: (-1) ** k * derivative(k, symbolic.ZERO),
            symbolic.with_density(lambda x: -tail().diff(t).subs(t, x)),
            conditions=(*symbolic.is_distribution(alpha), *moves, *distinct, *leaving),
            closed_laplace=lambda at: transform.subs(s, at),
            closed_arrivals=lambda rate, k: (-rate) ** k / sympy.factorial(k) * derivative(k, rate),
        )
