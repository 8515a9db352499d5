"""The traffic equations of one strongly connected part of a network.

The utilizations solve q = min(1, load(q)), where the load of a node is its positive flow divided
by its service rate plus its negative flow. A solution with every load below 1 gives a stationary
law, and is then the only solution: the map does not increase distances in the norm sum(mu |q|),
and decreases those from such a point. So a solution with a load of 1 or more proves overload.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb, arb_mat, ctx, fmpq, fmpq_mat, fmpz_mat

from symq.errors import InputError
from symq.models.g_network.network import named
from symq.numeric.krawczyk import approximate_inverse, column, enclose_root
from symq.numeric.precision import Scalar, rational, to_fraction
from symq.numeric.scalars import all_exact

_WARM_UP_STEPS = 12
_MOST_NEWTON_STEPS = 60
_MOST_HALVINGS = 20
# An exact solution has about size^2 times the bits of an entry in all.
_MOST_EXACT_BITS = 30_000_000


@dataclass(frozen=True)
class Block:
    """Entry (i, j) of a matrix, times `scales[j]` q[j], is a flow from j to i."""

    nodes: list[int]
    inflows: list[Scalar]  # of positive customers, from outside the block
    removal_rates: list[Scalar]  # service rate plus negative customers from outside the block
    scales: list[fmpq]
    positive: fmpz_mat
    negative: fmpz_mat

    def utilizations(self) -> list[Scalar] | None:
        """Each below 1 for certain, or None if the working precision does not decide.

        Raises InputError if a node is overloaded.
        """
        is_exact = all_exact(self.inflows + self.removal_rates)
        if self.negative.is_zero():
            self._refuse_closed_set()
            if len(self.nodes) == 1:
                feedback = self.positive[0, 0] * self.scales[0]
                return self._stable([self.inflows[0] / (self.removal_rates[0] - feedback)])
            if is_exact and self._is_small():
                linear = self._linear_solution()
                # These ignore that a saturated node sends no more than it serves, so only the
                # highest is surely overloaded: divided by it, they lie below the true utilizations.
                if (highest := max(linear)) >= 1:
                    raise _overload([self.nodes[linear.index(highest)]], highest)
                return linear
        try:
            point, inverse = self._solution
        except ZeroDivisionError:
            return None
        if is_exact and (loads := self._rational_loads(point)):
            return self._stable(loads)
        return self._certified(point, inverse)

    def busiest(self) -> list[int]:
        """The node that seems to have the highest load, or all if there is no telling."""
        try:
            loads, _ = self._loads(self._solution[0])
        except ZeroDivisionError:
            return self.nodes
        return [max(zip(self.nodes, loads, strict=True), key=lambda pair: pair[1].mid())[0]]

    def _stable(self, loads: list[Scalar]) -> list[Scalar] | None:
        if overloaded := [index for index, load in enumerate(loads) if load >= 1]:
            overloaded.sort(key=lambda index: -arb(loads[index]).mid())
            raise _overload([self.nodes[index] for index in overloaded], loads[overloaded[0]])
        return loads if all(0 < load < 1 for load in loads) else None

    def _refuse_closed_set(self) -> None:
        kept = (fmpz_mat([[1] * len(self.nodes)]) * self.positive).entries()
        if all(k * s == d for k, s, d in zip(kept, self.scales, self.removal_rates, strict=True)):
            raise InputError(
                f"no customer ever leaves {named(self.nodes)}, which overloads the network; "
                "lower a routing probability there, or send negative customers"
            )

    def _is_small(self) -> bool:
        bits = max(value.height_bits() for value in self.inflows + self.removal_rates + self.scales)
        return bool(len(self.nodes) ** 2 * bits <= _MOST_EXACT_BITS)

    def _linear_solution(self) -> list[Scalar]:
        matrix = -fmpq_mat(self.positive)
        for index, (removal, scale) in enumerate(zip(self.removal_rates, self.scales, strict=True)):
            matrix[index, index] += removal / scale
        scaled = matrix.solve(fmpq_mat([[inflow] for inflow in self.inflows])).entries()
        return [value / scale for value, scale in zip(scaled, self.scales, strict=True)]

    def _rational_loads(self, point: list[arb]) -> list[Scalar] | None:
        """The loads, if `point` is next to a rational solution. This decides a load of just 1."""
        guess = []
        for x in point:
            middle = x.mid().fmpq()
            near = to_fraction(middle).limit_denominator(2 ** (ctx.prec // 3))
            guess.append(rational(near))
            if not abs(x - guess[-1]) < arb(2) ** (-3 * ctx.prec // 4):
                return None
        loads, _ = self._loads(guess)
        return loads if [min(load, 1) for load in loads] == guess else None

    def _certified(self, point: list[arb], inverse: arb_mat) -> list[Scalar] | None:
        saturated = [load.mid() > 1 for load in self._loads(point)[0]]
        root = enclose_root(
            lambda q: self._residual(q, saturated),
            lambda q: self._jacobian(q, saturated),
            point,
            inverse,
        )
        if root is None:
            return None
        loads, _ = self._loads(root)
        sides = zip(loads, saturated, strict=True)
        if not all(load > 1 if is_saturated else 0 < load < 1 for load, is_saturated in sides):
            return None
        return self._stable(loads if any(saturated) else root)

    @cached_property
    def _solution(self) -> tuple[list[arb], arb_mat]:
        """An approximate solution, and an approximate inverse of the Jacobian near it."""
        point = [arb(0)] * len(self.nodes)
        for _ in range(_WARM_UP_STEPS):
            point = self._averaged(point)
        for _ in range(_MOST_NEWTON_STEPS + ctx.prec // 4):
            saturated = [load.mid() > 1 for load in self._loads(point)[0]]
            inverse = approximate_inverse(self._jacobian(point, saturated))
            point, gain = self._descend(point, inverse)
            # A step costs size^2 and an inverse size^3, so keep one for as long as it works.
            has_stalled = gain < 2
            while gain > 2**8:
                point, gain = self._descend(point, inverse)
            noise = sum(d * x for d, x in zip(self.removal_rates, point, strict=True)) / 2 ** (
                ctx.prec - 12
            )
            if has_stalled and self._defect(point)[1] <= noise.mid():
                break
        return point, inverse

    def _descend(self, point: list[arb], inverse: arb_mat) -> tuple[list[arb], arb]:
        """A damped Newton step, and the factor by which it lowered the defect."""
        residual, defect = self._defect(point)
        step = (inverse * column(residual)).entries()
        for halvings in range(_MOST_HALVINGS):
            moved = (x - s / 2**halvings for x, s in zip(point, step, strict=True))
            trial = [x.max(0).min(1).mid() for x in moved]
            if (smaller := self._defect(trial)[1]) < defect:
                return trial, (defect / smaller).mid() if smaller != 0 else arb(1)
        return self._averaged(point), arb(1)

    def _averaged(self, point: list[arb]) -> list[arb]:
        """A step that always converges, if slowly."""
        return [(x - 3 * r / 4).mid() for x, r in zip(point, self._defect(point)[0], strict=True)]

    def _defect(self, point: list[arb]) -> tuple[list[arb], arb]:
        loads, _ = self._loads(point)
        residual = [(x - load.mid().min(1)).mid() for x, load in zip(point, loads, strict=True)]
        sizes = (abs(r) * rate for r, rate in zip(residual, self.removal_rates, strict=True))
        return residual, sum(sizes, arb(0)).mid()

    def _residual(self, q: Sequence[arb], saturated: list[bool]) -> list[arb]:
        rows = zip(q, self._loads(q)[0], saturated, strict=True)
        return [x - (1 if is_saturated else load) for x, load, is_saturated in rows]

    def _jacobian(self, q: Sequence[arb], saturated: list[bool]) -> arb_mat:
        loads, rates = self._loads(q)
        scales = [arb(scale) for scale in self.scales]
        rows = []
        for load, rate, is_saturated, positive, negative in zip(
            loads, rates, saturated, *self._rows, strict=True
        ):
            weight = arb(0) if is_saturated else 1 / rate
            slopes = zip(positive, negative, scales, strict=True)
            rows.append([(load * n - p) * s * weight if p or n else 0 for p, n, s in slopes])
        return arb_mat(rows) + 1

    def _loads(self, q: Sequence[Any]) -> tuple[list[Any], list[Any]]:
        """The loads at rationals or at balls, and their denominators."""
        scaled = [[x * scale] for x, scale in zip(q, self.scales, strict=True)]
        if all_exact(q):
            flows = [fmpq_mat(m) * fmpq_mat(scaled) for m in (self.positive, self.negative)]
        else:
            flows = [matrix * arb_mat(scaled) for matrix in self._ball_matrices]
        rates = [d + flow for d, flow in zip(self.removal_rates, flows[1].entries(), strict=True)]
        rows = zip(self.inflows, flows[0].entries(), rates, strict=True)
        return [(inflow + flow) / rate for inflow, flow, rate in rows], rates

    @cached_property
    def _ball_matrices(self) -> tuple[arb_mat, arb_mat]:
        return arb_mat(self.positive), arb_mat(self.negative)

    @cached_property
    def _rows(self) -> tuple[list[list[Any]], list[list[Any]]]:
        return self.positive.tolist(), self.negative.tolist()


def _overload(nodes: list[int], load: Scalar) -> InputError:
    """The error for `nodes`, of which the first has `load`."""
    others = f", like {named(nodes[1:])}" if nodes[1:] else ""
    return InputError(
        f"{named(nodes[:1])} is overloaded{others}: its load is "
        f"{arb(load).mid().str(4, radius=False)} and must be below 1; "
        "raise its service rate or lower its inflow"
    )
