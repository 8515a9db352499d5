"""The parts of a quadrature: weight functions, panels, and rules of nodes and weights."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, arb_mat, ctx, fmpq

from symq.numeric.precision import GUARD_BITS, Scalar, working_precision
from symq.numeric.scalars import geometric
from symq.progress import report_progress

_BATCH = 1024  # nodes


@dataclass(frozen=True)
class Kernel:
    """The weights (t - origin)^k exp(-decay t) for k in `powers`.

    With a `frequency` the nodes must also resolve the first weight times cos(frequency t).
    """

    powers: Sequence[int | fmpq]
    origin: fmpq | int = 0
    decay: Scalar | int = 0
    frequency: Scalar | int = 0

    def __call__(self, t: fmpq, factor: arb) -> list[arb]:
        if self.decay != 0:
            factor *= arb(-self.decay * t).exp()
        distance = arb(t - self.origin)
        weights = [factor * distance**k if k else factor for k in self.powers]
        if self.frequency != 0:
            weights.append(weights[0] * (2 + (self.frequency * arb(t) + 1).cos()))
        return weights


class Rule(NamedTuple):
    """The integral of f g is the sum of weight times g(node), to the relative `error`."""

    nodes: list[fmpq]
    weights: list[arb]
    error: arb

    def integrals(self, kernel: Kernel) -> list[arb]:
        rows = [kernel(t, weight) for t, weight in zip(self.nodes, self.weights, strict=True)]
        totals = (sum((row[k] for row in rows), arb(0)) for k in range(len(kernel.powers)))
        return [total * (1 + self.error) for total in totals]

    def power_sums(self, s: Any, ratio: Callable[[arb], Any], count: int) -> list[Any]:
        """The sums for g(t) = exp(-s t) ratio(t)^k, k < count, without the error.

        Powers k = i stride + j are products of two short tables, and FLINT multiplies those.
        """
        stride = math.isqrt(count - 1) + 1
        matrix = acb_mat if isinstance(s, acb) else arb_mat
        # A product of complex balls can widen by half a bit, and there are 2 * stride in a row.
        with working_precision(ctx.prec + GUARD_BITS + stride):
            table = matrix(stride, stride)
            for first in range(0, len(self.nodes), _BATCH):
                report_progress("nodes", first, len(self.nodes))
                fine, coarse, batch = [], [], slice(first, first + _BATCH)
                for t, weight in zip(map(arb, self.nodes[batch]), self.weights[batch], strict=True):
                    step = ratio(t)
                    fine.append(geometric(weight * (-s * t).exp(), step, stride))
                    coarse.append(geometric(arb(1), step**stride, stride))
                table += matrix(coarse).transpose() * matrix(fine)
        report_progress("nodes", len(self.nodes), len(self.nodes))
        return list(table.entries()[:count])


@dataclass(frozen=True)
class Panel:
    """The times anchor + side d for near <= d <= far, as the image of -1 <= u <= 1."""

    anchor: fmpq
    side: int
    near: fmpq
    far: fmpq

    @property
    def is_logarithmic(self) -> bool:
        return bool(self.far > 2 * self.near > 0)

    def points(self, us: Sequence[arb]) -> Iterator[tuple[fmpq, arb]]:
        """Each time, and |dt/du| there."""
        half = arb(self.far / self.near).log() / 2 if self.is_logarithmic else None
        for u in us:
            if half is None:
                speed = arb((self.far - self.near) / 2)
                distance = self.near + (speed * (u + 1)).mid().fmpq()
            else:
                exact = (self.near * (half * (u + 1)).exp()).mid()
                distance, speed = exact.fmpq(), half * exact
            yield self.anchor + self.side * distance, speed

    def coordinate(self, distance: fmpq) -> arb:
        if self.is_logarithmic:
            return 2 * arb(distance / self.near).log() / arb(self.far / self.near).log() - 1
        return arb(2 * (distance - self.near) / (self.far - self.near) - 1)

    def split(self, middle: fmpq | None = None) -> tuple[Panel, Panel]:
        if middle is None and self.is_logarithmic:
            with working_precision(24):
                middle = arb(self.near * self.far).sqrt().mid().fmpq()
        middle = (self.near + self.far) / 2 if middle is None else middle
        return replace(self, far=middle), replace(self, near=middle)
