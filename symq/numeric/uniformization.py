"""A jump process at many times in one pass, by Jensen's uniformization.

The law at time t is that of the chain P = I + Q/rate after a Poisson number N of steps, with the
mean x = rate t. The integral of a reward is likewise the mean of what the first N steps earn.
In discrete time N is t itself.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import Protocol

from flint import arb, arb_mat, ctx, fmpq

from symq.numeric.jump_process import JumpProcess, dot
from symq.progress import report_progress

_BLOCK = 16  # steps between two looks at the sums
_LEAST_TRIAL = 128  # steps after which the speed of settling may be judged


class Walk(Protocol):
    """The law of the chain of steps, one step after another."""

    rate: fmpq
    # The bits to which a mean is wanted, in units of its reward's bound. None asks for the
    # working precision, relative to the mean itself.
    depth: int | None

    def step(self) -> None: ...

    def means(self) -> list[arb]:
        """Encloses the present mean of each reward."""

    def change(self) -> arb:
        """Bounds the sum of the changes of all probabilities in the last step."""


class BallWalk:
    """A walk in floating balls. It is slow, but a tiny probability is as accurate as any other."""

    depth: int | None = None

    def __init__(self, process: JumpProcess) -> None:
        self.rate, self._rewards = process.rate, process.rewards
        self._law = [arb(process.start.get(i, 0)) for i in range(len(process.rows))]
        self._columns: list[dict[int, arb]] = [{} for _ in process.rows]
        for source, row in enumerate(process.steps(self.rate)):
            for target, chance in row.items():
                self._columns[target][source] = arb(chance)

    def step(self) -> None:
        chance = self._law.__getitem__
        self._law = [sum(map(mul, into.values(), map(chance, into))) for into in self._columns]

    def means(self) -> list[arb]:
        return [dot(reward, self._law) for reward in self._rewards]

    def change(self) -> arb:
        return arb(2)


def window(process: JumpProcess, mean: fmpq, bits: int) -> tuple[int, int]:
    """N is below the first number with a chance under 2^-bits, and about as seldom above the last.

    By Chernoff's bound, P(N <= x - s) <= exp(-s^2 / 2x).
    """
    middle = int(mean.floor())
    if process.in_steps:
        return middle, middle
    spread = math.isqrt(3 * (middle + 1) * bits // 2) + 1
    return max(middle - spread, 0), middle + spread + bits // 4


class _PoissonSum:
    """The sum over k of P(N = k) times the values at step k, for one time."""

    def __init__(self, process: JumpProcess, time: fmpq, walk: Walk) -> None:
        self.time, self.mean = time, walk.rate * time
        self.first, self.last = window(process, self.mean, walk.depth or ctx.prec)
        self._neglected = arb(0)
        if walk.depth:
            self._neglected = arb(2) ** -walk.depth
        else:
            self.first = 0
        self._accumulates = process.accumulates
        # The values at step k are at most these, or k/x times these if they accumulate.
        self._bounds = [arb(x * (time if process.accumulates else 1)) for x in process.bounds]
        self._total = arb_mat(1, len(self._bounds))
        self._weight: arb | None = None

    def add(self, done: int, values: arb_mat) -> None:
        """Add the steps from `done` on, of which each has a row in `values`."""
        mean, weights = arb(self.mean), []
        if self._weight is None:
            self._weight = (done * mean.log() - mean - arb(done + 1).lgamma()).exp()
        for k in range(done + 1, done + values.nrows() + 1):
            weights.append(self._weight)
            self._weight = self._weight * mean / k
        self._total += arb_mat([weights]) * values

    def finished(self, done: int) -> list[arb] | None:
        """The result, once the steps from `done` on add no more than the error made so far."""
        if self._weight is None or done <= self.mean:
            return None
        # From here on the weights fall faster than a geometric series, even with the factor k/x.
        tail = self._weight / (1 - self.mean / done)
        tail *= done / self.mean if self._accumulates else 1
        totals = self._total.entries()
        for total, bound in zip(totals, self._bounds, strict=True):
            if not (tail <= self._neglected or tail * bound <= total.rad()):
                return None
        return self._widened(totals, tail + self._neglected)

    def settled(self, done: int, means: list[arb], earned: list[arb], change: arb) -> list[arb]:
        """The result from the step `done`, before the window, as if the law stayed as it is.

        No step changes the law by more than the one before, since P is stochastic. So j steps
        later a mean is off by at most j `change` times its bound, and a sum by j^2/2 times that.
        """
        if self._accumulates:
            left = self.time * (1 - done / self.mean)
            means = [past + left * now for past, now in zip(earned, means, strict=True)]
        return self._widened(means, self.mean * change + 2 * self._neglected)

    def _widened(self, values: list[arb], share: arb) -> list[arb]:
        error = arb(0, share.abs_upper())
        return [value + error * bound for value, bound in zip(values, self._bounds, strict=True)]


class _OneStep(_PoissonSum):
    """The values at the step t, in discrete time."""

    def add(self, done: int, values: arb_mat) -> None:
        if done <= self.last < done + values.nrows():
            self._total = arb_mat([values.tolist()[self.last - done]])

    def finished(self, done: int) -> list[arb] | None:
        return self._total.entries() if done > self.last else None


def by_uniformization(
    process: JumpProcess, walk: Walk, times: Sequence[fmpq], limit: int, trial: int
) -> dict[fmpq, list[arb]]:
    """The rewards at those of the positive `times` that about `limit` steps reach.

    A later time is reached too if the law settles. That is given up after `trial` steps, unless
    the law then settles fast enough.
    """
    kind = _OneStep if process.in_steps else _PoissonSum
    waiting = [kind(process, time, walk) for time in sorted(times)]
    running: list[_PoissonSum] = []
    found: dict[fmpq, list[arb]] = {}
    earned = [arb(0)] * len(process.rewards)
    planned = max((one.last for one in waiting if one.last <= limit), default=0)
    done, settling = 0, _Settling()
    while (waiting or running) and done <= 2 * limit + _LEAST_TRIAL:
        while waiting and waiting[0].first < done + _BLOCK:
            running.append(waiting.pop(0))
        rows = []
        for _ in range(_BLOCK):
            if process.accumulates:
                rows.append(earned)
                earned = [x + now / walk.rate for x, now in zip(earned, walk.means(), strict=True)]
            elif running:
                rows.append(walk.means())
            walk.step()
        values = arb_mat(rows) if running else None
        for one in running.copy():
            one.add(done, values)
            if result := one.finished(done + _BLOCK):
                found[one.time] = result
                running.remove(one)
        done += _BLOCK
        if waiting and walk.depth and settling.is_due(done):
            change = walk.change()
            if (end := settling.end(done, change, waiting[-1].mean, walk.depth)) <= done:
                means = walk.means()
                found |= {one.time: one.settled(done, means, earned, change) for one in waiting}
                waiting = []
            elif end <= limit:
                planned = max(planned, int(end)) if waiting[-1].last > limit else planned
            elif done >= max(trial, _LEAST_TRIAL) and not running and waiting[0].last > limit:
                break
        report_progress("uniformization", done, max(planned, done + _BLOCK))
    return found


class _Settling:
    """Watches how fast the changes of a law die down."""

    def __init__(self) -> None:
        self._step, self._bits = 0, 0.0

    def is_due(self, done: int) -> bool:
        return done >= 1.1 * self._step

    def end(self, done: int, change: arb, mean: fmpq, depth: int) -> float:
        """The step at which `mean` such changes add up to 2^-depth, at the present speed."""
        bits = -float(change.abs_upper().log_base(2))
        speed = (bits - self._bits) / (done - self._step)
        self._step, self._bits = done, bits
        if (missing := depth + int(mean.ceil()).bit_length() - bits) <= 0:
            return done
        return done + missing / speed if speed > 0 else math.inf
