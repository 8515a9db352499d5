"""What the methods for a Markov jump process at a time t start from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import arb, fmpq

from symq.numeric.graphs import distances
from symq.numeric.precision import Scalar

Vector = Mapping[int, Scalar]  # 0 where left out


@dataclass(frozen=True)
class JumpProcess:
    """`rows[i][j]` is the rate from i to j != i, and `start` is the law at time 0.

    What is wanted is the mean of each of the `rewards` at a time, or, if the process
    `accumulates`, the integral of that mean up to the time. If it moves `in_steps`, the rates are
    probabilities, the time counts steps, and a total leaves out the state after the last one.
    """

    rows: Sequence[Vector]
    start: Vector
    rewards: Sequence[Vector]
    accumulates: bool
    in_steps: bool = False

    @cached_property
    def entries(self) -> int:
        """How many numbers of the generator are not known to be 0."""
        return sum(map(len, self.rows)) + len(self.rows)

    @cached_property
    def leaving(self) -> list[Scalar]:
        return [sum(row.values(), fmpq(0)) for row in self.rows]

    @cached_property
    def rate(self) -> fmpq:
        """A rate of steps at which each state may stay as it is, so that no chain is periodic."""
        if self.in_steps:
            return fmpq(1)  # the steps are its own
        return upper_bound(self.leaving) * fmpq(17, 16) or fmpq(1)

    @cached_property
    def bounds(self) -> list[fmpq]:
        """For each reward, a bound on its size."""
        return [upper_bound(list(reward.values())) for reward in self.rewards]

    @cached_property
    def distance(self) -> int:
        """The fewest jumps in which the farthest of the rewards can be earned."""
        jumps = distances(self.start, self.rows)
        return max(min(jumps[i] for i in reward) for reward in self.rewards)

    def steps(self, rate: fmpq) -> list[dict[int, Scalar]]:
        """The stochastic matrix I + Q/rate."""
        return [
            {j: value / rate for j, value in row.items()}
            | {i: _nonnegative(1 - self.leaving[i] / rate)}
            for i, row in enumerate(self.rows)
        ]


def _nonnegative(chance: Scalar) -> Scalar:
    return chance.nonnegative_part() if isinstance(chance, arb) else chance


def upper_bound(values: Sequence[Scalar]) -> fmpq:
    """A rational that no value exceeds in size."""
    return max(x.abs_upper().fmpq() if isinstance(x, arb) else abs(x) for x in values)


def dot(sparse: Vector, dense: Sequence[Scalar] | Vector) -> Scalar:
    return sum(value * dense[i] for i, value in sparse.items())
