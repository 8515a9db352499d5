"""The parameters of a MAP/G/∞ queue, checked against one another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from flint import fmpq, fmpq_mat

from symq.errors import InputError
from symq.numeric.graphs import edges_of, reachable, reversed_edges
from symq.numeric.precision import rational
from symq.progress import report_progress

if TYPE_CHECKING:
    from symq.laws import Law

MAX_PHASES = 100
TASK = "MAP/G/inf"  # in reports of progress

Vector = tuple[Fraction, ...]
Matrix = tuple[Vector, ...]
Method = Literal["auto", "arb", "mpmath"]


@dataclass(frozen=True)
class InfiniteServer:
    """Phases change by the generator `Q`; a change from k to v brings a customer with
    probability `d[k][v]`; in phase k customers also come at rate `N * rates[k]`. Each stays
    for `service / N`. With `t`, the system is seen at that time after an empty start.
    """

    Q: Matrix
    d: Matrix
    rates: Vector
    service: Law
    N: Fraction = Fraction(1)
    t: Fraction | None = None
    method: Method = "auto"
    time_limit: float | None = None  # seconds for each computation

    # What follows is on the time scale of `service`, which is N times the real one.

    @property
    def phases(self) -> int:
        return len(self.rates)

    @property
    def horizon(self) -> fmpq | None:
        """The age of the oldest customer that can be present."""
        return None if self.t is None else rational(self.t * self.N)

    @property
    def has_equal_rates(self) -> bool:
        return len(set(self.rates)) == 1

    def moment_needed(self, order: int) -> int:
        """The moment of the service time on which the stationary term of this order rests.

        With equal rates, the first and the last change of phase must each bring a customer.
        """
        return max(1, order - 2) if self.has_equal_rates else order

    @cached_property
    def switching(self) -> fmpq_mat:
        """Q / N."""
        return fmpq_mat([[rational(q / self.N) for q in row] for row in self.Q])

    @cached_property
    def phase_arrivals(self) -> fmpq_mat:
        """The rates, as a diagonal matrix."""
        span = range(self.phases)
        return fmpq_mat([[rational(self.rates[k]) * (k == v) for v in span] for k in span])

    @cached_property
    def switch_arrivals(self) -> fmpq_mat:
        """The rates of the changes of phase that bring a customer."""
        span = range(self.phases)
        return fmpq_mat(
            [[self.switching[k, v] * rational(self.d[k][v]) for v in span] for k in span]
        )

    @property
    def arrivals(self) -> fmpq_mat:
        return self.phase_arrivals + self.switch_arrivals

    @cached_property
    def stationary(self) -> fmpq_mat:
        """The row R with R Q = 0 and sum 1."""
        return self.balance(fmpq_mat(1, self.phases), 1)

    def balance(self, flow: fmpq_mat, total: int) -> fmpq_mat:
        """The row a with a Q / N = `flow` and sum `total`. The flow must sum to 0."""
        equations, sides = self.switching.transpose(), flow.transpose()
        for phase in range(self.phases):
            equations[0, phase] = 1
        sides[0, 0] = total
        return equations.solve(sides).transpose()

    def mean_rate(self, arrivals: fmpq_mat) -> fmpq:
        return sum((self.stationary * arrivals).entries())

    def is_poisson(self, arrivals: fmpq_mat) -> bool:
        """Whether the phase says nothing of the arrivals to come, or of those past."""
        rate = self.mean_rate(arrivals)
        return bool(
            all(sum(row) == rate for row in arrivals.tolist())
            or self.stationary * arrivals == self.stationary * rate
        )


def report_share(done: float) -> None:
    """Report the share of a pass that is done. Another may follow, so it stays below 100%."""
    report_progress(TASK, int(min(99.0, 100 * done)), 100)


def arrival_process(
    Q: Matrix | None,
    d: Matrix | None,
    rates: Vector | None,
    N: Fraction,
    D0: Matrix | None,
    D1: Matrix | None,
) -> tuple[Matrix, Matrix, Vector]:
    """Q, d and the rates, from either way to describe the arrivals."""
    if D0 is None and D1 is None:
        if Q is None or rates is None:
            missing = "Q" if Q is None else "rates"
            raise InputError(f"{missing} is missing; give Q, d and rates, or D0 and D1")
        return _checked(Q, d, rates)
    if (Q, d, rates) != (None, None, None):
        raise InputError("the arrivals are given twice; give Q, d and rates, or D0 and D1")
    if D0 is None or D1 is None:
        raise InputError(f"{'D0' if D0 is None else 'D1'} is missing; give both D0 and D1")
    if N != 1:
        raise InputError("D0 and D1 are the real rates, so N does not apply; remove N")
    return _from_hidden_and_marked(D0, D1)


def check_shape(name: str, matrix: Sequence[Sequence[object]], phases: int) -> None:
    if not 1 <= phases <= MAX_PHASES:
        raise InputError(f"{name} has {phases} phases; give from 1 to {MAX_PHASES}")
    if len(matrix) != phases or any(len(row) != phases for row in matrix):
        raise InputError(f"{name} has the wrong shape; give {phases} rows of {phases} entries")


def _checked(Q: Matrix, d: Matrix | None, rates: Vector) -> tuple[Matrix, Matrix, Vector]:
    phases = len(Q)
    check_shape("Q", Q, phases)
    _check_generator("Q", Q)
    if len(rates) != phases:
        raise InputError(f"rates has {len(rates)} entries; give one for each of {phases} phases")
    if min(rates) < 0:
        raise InputError(f"rates has the negative entry {min(rates)}; give rates of 0 or more")
    if d is None:
        d = ((Fraction(0),) * phases,) * phases
    check_shape("d", d, phases)
    for k, row in enumerate(d):
        if min(row) < 0 or max(row) > 1:
            raise InputError(f"row {k + 1} of d has an entry outside [0, 1]; give probabilities")
        if row[k]:
            raise InputError(
                f"row {k + 1} of d is not 0 on the diagonal; arrivals that leave the phase "
                "unchanged belong in rates"
            )
    return Q, d, rates


def _from_hidden_and_marked(D0: Matrix, D1: Matrix) -> tuple[Matrix, Matrix, Vector]:
    span = range(len(D0))
    check_shape("D0", D0, len(span))
    check_shape("D1", D1, len(span))
    if any(rate < 0 for row in D1 for rate in row):
        raise InputError("D1 has a negative entry; give rates of 0 or more")
    if any(D0[k][v] < 0 for k in span for v in span if k != v):
        raise InputError("D0 has a negative entry off the diagonal; give rates of 0 or more")
    Q = tuple(tuple(D0[k][v] + D1[k][v] for v in span) for k in span)
    _check_generator("D0 + D1", Q)
    d = tuple(tuple(D1[k][v] / Q[k][v] if Q[k][v] > 0 else Fraction(0) for v in span) for k in span)
    return Q, d, tuple(D1[k][k] for k in span)


def _check_generator(name: str, Q: Matrix) -> None:
    for k, row in enumerate(Q):
        if any(rate < 0 for v, rate in enumerate(row) if v != k):
            raise InputError(
                f"{name} is no generator: row {k + 1} has a negative entry off the diagonal; "
                "give rates of 0 or more"
            )
        if sum(row):
            raise InputError(
                f"{name} is no generator: row {k + 1} sums to {sum(row)}; make each row sum to 0"
            )
    edges = edges_of(Q)
    for links, way in ((edges, "be reached from"), (reversed_edges(edges), "reach")):
        if apart := set(range(len(Q))) - reachable([0], links.__getitem__):
            raise InputError(
                f"{name} is reducible: phase {min(apart) + 1} cannot {way} phase 1; "
                "keep one class of phases that all reach each other"
            )
