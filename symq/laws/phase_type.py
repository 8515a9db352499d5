"""Times to absorption of finite Markov chains."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpq_mat

from symq.errors import InputError
from symq.laws.law import MAX_PHASES, Law, PhaseForm
from symq.laws.parameters import distribution, matrix
from symq.numeric.graphs import edges_of, leading_to
from symq.numeric.precision import Scalar
from symq.numeric.scalars import matrices

if TYPE_CHECKING:
    from numpy.random import Generator

    from symq.laws.law import Samples


class PhaseTypeLaw(Law):
    """A subclass supplies (alpha, T), whose entries may be balls at the working precision."""

    @abstractmethod
    def phase_type(self) -> PhaseForm: ...

    def analytic_tail(self, z: acb, piece: int = 0) -> acb:
        alpha, rates = self.phase_type()
        return sum((acb_mat([alpha]) * (acb_mat(rates) * z).exp()).entries())

    def sample(self, generator: Generator, size: int) -> Samples:
        import numpy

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
        alpha, rates = self.phase_type()
        start, moves, exits = acb_mat([alpha]), acb_mat(rates), acb_mat([[-sum(r)] for r in rates])
        points = (first + acb(0, k * spacing) for k in range(count))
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
        return sum((self._phases_at(x) * arb_mat(self._resolvent(fmpq(0))[1])).entries())

    def _laplace(self, s: Scalar) -> Scalar:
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
    name = "phase_type"
    argument_names = ("alpha", "T")

    def __init__(self, alpha: object, T: object) -> None:
        self.alpha, self.T = distribution("alpha", alpha), matrix("T", T)
        size = len(self.alpha)
        if size > MAX_PHASES:
            raise InputError(f"there are over {MAX_PHASES:,} phases; use fewer")
        if len(self.T) != size or len(self.T[0]) != size:
            raise InputError(f"alpha has {size} entries; give T as {size} rows of {size}")
        for i, row in enumerate(self.T):
            if sum(row) > 0 or any(rate < 0 for j, rate in enumerate(row) if j != i):
                raise InputError(
                    f"row {i + 1} of T is no row of rates; give no negative entry off the "
                    "diagonal, and a sum of 0 or less"
                )
        exits = {i for i, row in enumerate(self.T) if sum(row) < 0}
        if trapped := set(range(size)) - leading_to(exits, edges_of(self.T)):
            raise InputError(
                f"phase {min(trapped) + 1} never ends; give it a way to a row of T "
                "with a negative sum"
            )

    def phase_type(self) -> PhaseForm:
        return PhaseForm(list(self.alpha), [list(row) for row in self.T])
