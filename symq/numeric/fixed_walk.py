"""The steps of uniformization in long fixed-point numbers, which SciPy multiplies limb by limb.

A number is a row of 64-bit integers, its limbs: limb l counts units of 2^(-width (l + 1)). The
width leaves room for a whole sum of products. The unit of the last limb is the `ulp`.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb, ctx, fmpq
from numpy.typing import NDArray
from scipy.sparse import csr_array

from symq.numeric.jump_process import JumpProcess, Vector
from symq.numeric.precision import Scalar

Limbs = NDArray[np.int64]


class FixedWalk:
    """A `Walk` whose errors are absolute, and about 2^-ctx.prec for each entry in each step.

    The errors of the steps only add up, since a stochastic matrix does not enlarge the sum of the
    sizes of a vector's entries.
    """

    def __init__(self, process: JumpProcess, depth: int) -> None:
        self.depth: int | None = depth
        size = len(process.rows)
        # A sum has at most size * limbs products, each below 2^(2 width + 1).
        self._width = width = (62 - (size * (ctx.prec // 8 + 1)).bit_length()) // 2
        limbs = -(-ctx.prec // width)
        self._ulp = arb(2) ** (-width * limbs)
        rates = [x for row in process.rows for x in row.values()]
        self.rate = process.rate if process.in_steps else _unit(rates, process.rate, width)
        self._steps = _Matrix(process.steps(self.rate), size, width, limbs, transposed=True)
        units = [
            _unit(list(reward.values()), bound, width)
            for reward, bound in zip(process.rewards, process.bounds, strict=True)
        ]
        scaled = [
            {i: value / unit for i, value in reward.items()}
            for reward, unit in zip(process.rewards, units, strict=True)
        ]
        self._rewards = _Matrix(scaled, size, width, limbs, transposed=False)
        self._units = list(map(arb, units))
        start, slack = _rounded([process.start.get(i, fmpq(0)) for i in range(size)], width * limbs)
        self._law = self._before = np.column_stack(_split(np.maximum(start, 0), width, limbs))
        self._error = size * slack  # the sum over the states, in ulps

    def step(self) -> None:
        width, mask = self._width, (1 << self._width) - 1
        product = self._steps.times(self._law)
        law = product >> width
        product &= mask
        product[:, -1] = 0
        law.ravel()[1:] += product.ravel()[:-1]
        # Carries need not run to the end: each limb only has to stay below 2^(width + 1).
        for _ in range(63 // width - 1):
            carry = law >> width
            carry[:, 0] = 0
            law -= carry << width
            law.ravel()[:-1] += carry.ravel()[1:]
        self._before, self._law = self._law, law
        self._error += self._steps.error + len(law)

    def means(self) -> list[arb]:
        totals = _joined(self._rewards.times(self._law), self._width)
        ulp = self._ulp / (1 << self._width)
        error = arb(0, self._error + self._rewards.error) * self._ulp
        return [(x * ulp + error) * unit for x, unit in zip(totals, self._units, strict=True)]

    def change(self) -> arb:
        changes = _joined(self._law - self._before, self._width)
        return (sum(map(abs, changes)) + 2 * self._error) * self._ulp


class _Matrix:
    """A sparse matrix with entries from -1 to 1, as one matrix of integers for each limb.

    Entries are rounded down, but not below 0 if they are positive, so no law gains mass.
    `error` bounds the sum of the errors in a product with a law, in ulps.
    """

    def __init__(
        self, rows: Sequence[Vector], size: int, width: int, limbs: int, *, transposed: bool
    ) -> None:
        entries, slack = _rounded([x for row in rows for x in row.values()], width * limbs)
        columns = np.array([j for row in rows for j in row])
        starts = np.cumsum([0, *map(len, rows)])
        self._parts = {}
        for place, limb in enumerate(_split(entries, width, limbs)):
            if place == 0 or limb.any():
                part = csr_array((limb, columns, starts), shape=(len(rows), size), copy=True)
                part.eliminate_zeros()
                self._parts[place] = part.T.tocsr() if transposed else part
        # The products that fall beyond the last limb add up to less than 4 ulps for each part.
        self.error = len(entries) * (slack + 4 * (len(self._parts) - 1))

    def times(self, law: Limbs) -> Limbs:
        """The product, without carries. Its limbs count units that are one limb smaller."""
        product: Limbs = self._parts[0] @ law
        for place, part in self._parts.items():
            if place:
                product[:, place:] += part @ law[:, :-place]
        return product


def _unit(values: Sequence[Scalar], least: fmpq, width: int) -> fmpq:
    """A number a little above `least`, in units of which the rational `values` have few limbs."""
    common = 1
    for denominator in {int(value.q) for value in values if not isinstance(value, arb)}:
        if (common := math.lcm(common, denominator)).bit_length() > ctx.prec:
            return least
    scale = 1 << width * -(-(int((least * common).ceil()).bit_length() + 2) // width)
    return fmpq(scale, common * (scale / (least * common)).floor())


def _rounded(values: Sequence[Scalar], bits: int) -> tuple[NDArray[Any], int]:
    """Integers at most 2^bits times the values, and a bound on the differences."""
    scale, slack, integers = 1 << bits, 1, []
    for value in values:
        if isinstance(value, arb):
            middle, radius = value.mid().fmpq(), value.rad().fmpq()
            slack = max(slack, int((2 * radius * scale).ceil()) + 1)
            value = max(middle - radius, fmpq(0)) if middle >= 0 else middle - radius
        integers.append(int(value.p) * scale // int(value.q))
    return np.array(integers, dtype=object), slack


def _split(integers: NDArray[Any], width: int, limbs: int) -> list[Limbs]:
    """The first limb has the sign, and the others lie from 0 to below 2^width."""
    shifted = (integers >> width * place for place in reversed(range(limbs)))
    return [
        (part & ((1 << width) - 1) if place else part).astype(np.int64)
        for place, part in enumerate(shifted)
    ]


def _joined(numbers: Limbs, width: int) -> list[int]:
    total = np.zeros(len(numbers), dtype=object)
    for limb in numbers.T.astype(object):
        total = (total << width) + limb
    return list(total)
