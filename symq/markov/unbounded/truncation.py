"""The long run from a finite set of states, with a bound on what the others add.

Lead every exit from the set to one state z, and let w be the stationary weights of that chain. A
cycle from z to z is the same in both chains until it exits. So the true mean of a reward f is, up
to a factor, w(f) plus the sum over the exits y of their flow times h(y), the mean of what is
earned from y until z.

Let |f| <= F, and QV <= -F + b on the finite cells K and QV <= -F elsewhere. By the comparison
theorem (Meyn and Tweedie, "Stability of Markovian processes III"), |h(y)| <= V(y) + b T, where T
bounds the mean time in K before z. Let t(k) be the mean time in K from k until z or an exit from
some finite set, and p(k) the chance of that exit. Then T <= max t + T max p, and sums over K bound
these maxima. As T is finite, every state leads to z, and the long run is the same from all.

Doubles only choose the set and z.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from flint import arb, ctx
from scipy.sparse import coo_array
from scipy.sparse.linalg import splu

from symq.errors import NoMethodError
from symq.markov.arithmetic import enclose
from symq.markov.dynamics import Earning
from symq.markov.stationary import ClosedClass, NumericSolution
from symq.markov.unbounded.cells import Cells
from symq.markov.unbounded.growth import Reward
from symq.markov.unbounded.lyapunov import Lyapunov
from symq.markov.unbounded.region import MAX_REGION, Region, too_many_states
from symq.numeric.elimination import Rows
from symq.numeric.graphs import closed_classes, reachable
from symq.numeric.precision import GUARD_BITS, Scalar, working_precision
from symq.progress import report_progress

_MAX_PILOT = 10_000  # states around K, within which those of K must be seen to lead to z
_FORECAST_FROM = 8_000  # states
_LEAST_DOUBLE = 1e-280
_WIDENING = 1.5


class _Cut(NamedTuple):
    """The sums for one set of states."""

    weights: dict[int, arb]
    totals: list[arb]  # by reward
    errors: dict[int, arb]  # by exit, for the reward F
    allowed: arb  # for the sum of the errors

    @property
    def error(self) -> arb:
        return sum(self.errors.values(), arb(0))


class Truncation:
    def __init__(self, lyapunov: Lyapunov, region: Region) -> None:
        self._lyapunov, self._region = lyapunov, region
        with working_precision(64):
            self._anchor, time = self._find_anchor()
            self._return = time * lyapunov.excess()
        self._radius = self._layers = 8  # all that were added, and the last of them
        self._history: list[tuple[int, float]] = []  # of cuts: states, and log(error/allowed)
        self._members = region.around([self._anchor], self._radius)
        self._potential = cache(lambda number: lyapunov(region.states[number]))
        self._doubles: dict[int, list[float]] = {}
        self._solved: tuple[list[int], int, list[arb]] = [], 0, []

    def ratios(self, rewards: Sequence[Reward], time: Reward) -> list[Scalar]:
        """What each reward earns in the long run, for each unit that `time` earns."""
        every = [*rewards, time]
        if max(reward.nearest for reward in every) > MAX_REGION:
            raise too_many_states()
        values = [self._values(reward) for reward in every]
        self._history = []
        cut = self._kept(every, values)
        depth = 0 if cut else self._shape(every, values)
        while not cut or cut.error > cut.allowed:
            if cut:
                depth = max(depth, self._depth(cut))
                self._widen(cut)
            cut = self._cut(self._weights(depth), every, values)
        self._region.check_that_time_passes(self._members)
        *earned, duration = (
            total + arb(0, 1) * cut.error * reward.growth.factor
            for total, reward in zip(cut.totals, every, strict=True)
        )
        return [total / duration for total in earned]

    def _kept(
        self, rewards: Sequence[Reward], values: Sequence[Callable[[int], Scalar]]
    ) -> _Cut | None:
        """The cut of the last question, if it serves this one too."""
        members, depth, weights = self._solved
        if members is not self._members:
            return None
        cut = self._cut(weights, rewards, values)
        return cut if cut.error < cut.allowed and self._depth(cut) <= depth else None

    def is_earned(self, earning: Earning) -> bool:
        """False if the reward is 0 in all cells that z leads to, and so in the long run."""
        if any(earning(self._region.states[i]) != 0 for i in self._members[:100]):
            return True
        return any(value != 0 for _, value in self._recurrent_cells.values(earning))

    @cached_property
    def _recurrent_cells(self) -> Cells:
        cells = self._lyapunov.cells
        dynamics = replace(cells.dynamics, start=self._region.states[self._anchor])
        return Cells(dynamics, cells.thresholds, cells.gaps)

    def _values(self, reward: Reward) -> Callable[[int], Scalar]:
        return cache(lambda number: enclose(reward.earning(self._region.states[number])))

    def _cut(
        self,
        solved: Sequence[arb],
        rewards: Sequence[Reward],
        values: Sequence[Callable[[int], Scalar]],
    ) -> _Cut:
        weights = dict(zip(self._members, solved, strict=True))
        errors: dict[int, arb] = {}
        for i, weight in weights.items():
            for j, rate in self._region[i].items():
                if j not in weights:
                    error = weight * enclose(rate) * (self._potential(j) + self._return)
                    errors[j] = errors.get(j, 0) + error
        totals, scales = [], []
        for reward, value in zip(rewards, values, strict=True):
            terms = [weight * x for i, weight in weights.items() if not (x := value(i)) == 0]  # noqa: SIM201
            totals.append(sum(terms, arb(0)))
            scales.append((sum(map(abs, terms), arb(0)) / reward.growth.factor).upper())
        return _Cut(weights, totals, errors, min(scales) / 2 ** (ctx.prec - GUARD_BITS + 4))

    def _widen(self, cut: _Cut) -> None:
        """Add layers beyond the exits with the greatest errors, unless that would be in vain."""
        share = cut.allowed / (2 * len(cut.errors))
        seeds = [j for j, error in cut.errors.items() if not error < share]
        if cut.allowed > 0:
            self._history.append((len(self._members), float((cut.error / cut.allowed).log())))
        if len(self._history) >= 3 and _is_hopeless(*self._history[-3:]):
            raise too_many_states()
        layers = math.ceil(self._radius * (_WIDENING - 1))
        if len(self._history) >= 2 and (before := self._history[-2][1]) > self._history[-1][1] > 0:
            # The last step should not overshoot much, so it is sized by the gain of the one before.
            missing = self._history[-1][1]
            layers = min(layers, 4 + int(1.2 * self._layers * missing / (before - missing)))
        self._layers = layers
        self._members = self._region.around(seeds, layers, self._members)
        self._radius += layers
        report_progress("states in the cut", len(self._members), len(self._members) + 1)

    def _shape(self, rewards: Sequence[Reward], values: Sequence[Callable[[int], Scalar]]) -> int:
        """Fit the set to the law by doubles. The result is the depth for its weights."""
        while estimates := self._estimates():
            cut = self._cut(estimates, rewards, values)
            if cut.error < _LEAST_DOUBLE:
                break
            if cut.error < cut.allowed / 2:
                if not self._solved[2]:  # after one question more will come, which need the rest
                    self._prune(cut)
                return self._depth(cut)
            self._widen(cut._replace(allowed=cut.allowed / 2))
        return int(ctx.prec)

    def _prune(self, cut: _Cut) -> None:
        cost = max(map(self._potential, cut.errors)) + self._return
        least = float(cut.allowed / (cost * 16 * len(cut.errors)))
        light = {i for i, w in cut.weights.items() if float(w) * sum(self._doubles[i]) < least}
        outside = light.union(cut.errors)
        kept = reachable([self._anchor], self._region.__getitem__, outside)
        self._members = [i for i in self._members if i in kept]

    def _depth(self, cut: _Cut) -> int:
        """The bits, relative to all weights together, that keep their errors from mattering."""
        if not cut.allowed > 0:
            return 2 * self._solved[1]
        cost = max(map(self._potential, cut.errors)) + self._return
        fastest = max(sum(map(enclose, self._region[i].values())) for i in self._members[-100:])
        ratio = sum(cut.weights.values()) * cost * (1 + fastest) / cut.allowed
        return max(int(ctx.prec), int(float(ratio.log_base(2))) + GUARD_BITS)

    def _weights(self, depth: int) -> list[arb]:
        members, known, weights = self._solved
        if members is not self._members or known < depth:
            rows = self._region.rows(self._members, 0)
            weights = _weights(rows, depth)
            self._solved = self._members, depth, weights
        return weights

    def _estimates(self) -> list[arb]:
        """The weights in doubles; none if those fail."""
        places = {member: place for place, member in enumerate(self._members)}
        entries = [(1.0, 0, 0)]
        for i, place in places.items():
            row = self._region[i]
            if i not in self._doubles:
                self._doubles[i] = [float(enclose(rate)) for rate in row.values()]
            rates = self._doubles[i]
            entries += [
                (-x, places[j], place) for j, x in zip(row, rates, strict=True) if places.get(j)
            ]
            if place:
                entries.append((sum(rates), place, place))
        values, *indices = zip(*entries, strict=True)
        matrix = coo_array((values, tuple(indices))).tocsc()
        try:
            factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0)
        except RuntimeError:  # it is singular in doubles
            return []
        weights = factors.solve(np.eye(1, len(places))[0])
        return (
            list(map(arb, weights.tolist())) if 0 <= weights.min() <= weights.max() < 1e200 else []
        )

    def _find_anchor(self) -> tuple[int, arb]:
        """z, and a bound T."""
        region, cells = self._region, self._lyapunov.cells
        small = [region.number(corner) for corner in cells.pieces if not cells.large(corner)]
        for layers in (4 * 2**k for k in range(14)):
            members = region.around([0, *small], layers)
            rows = region.rows(members, 0)
            closed = closed_classes(rows)
            reached = reachable([0], rows.__getitem__)
            likely = ClosedClass(rows, next(c for c in closed if c[0] in reached), ())
            weights = map(arb.mid, _weights(likely.rows, ctx.prec))
            anchor = members[max(zip(weights, likely.members, strict=True))[1]]
            if (time := self._time_in(small, anchor, members)) is not None:
                return anchor, time
            if len(members) > _MAX_PILOT + len(small):
                break
        raise NoMethodError(
            "found no bound for the states beyond a cut: the small states are not seen to lead to "
            "one state. The load may be too near 1, or there may be several closed classes; "
            "lower the load, set a bound with `when`, or simulate"
        )

    def _time_in(self, small: list[int], anchor: int, members: list[int]) -> arb | None:
        """The sums of t and p are weights of a chain that enters each small state at rate 1."""
        members = [anchor, *(i for i in members if i != anchor)]
        places = {member: place for place, member in enumerate(members)}
        rows = [*self._region.rows(members, len(members)), {0: 1}]
        rows[0] = {places[i]: 1 for i in small if i != anchor}
        reached = sorted(reachable([0], rows.__getitem__))
        if reached not in closed_classes(rows):
            return None
        solved = _weights(ClosedClass(rows, reached, ()).rows, ctx.prec)
        weights = {i: weight / solved[0] for i, weight in zip(reached, solved, strict=True)}
        if not (escape := weights.get(len(members), arb(0))) < 0.75:
            return None
        return sum((weights[i] for i in rows[0]), arb(0)) / (1 - escape)


def _is_hopeless(*cuts: tuple[int, float]) -> bool:
    """Whether the limit would be far exceeded if states and gains kept growing as in three cuts."""
    (_, first), (before, second), (count, missing) = cuts
    if count < _FORECAST_FROM or count <= before or not first > second > missing:
        return False
    gain, growth = second - missing, count / before
    factor = max(1.1, gain / (first - second))
    rounds = math.log(1 + missing * (factor - 1) / (gain * factor), factor)
    return rounds > math.log(2 * MAX_REGION / count, growth)


def _weights(rows: Rows, depth: int) -> list[arb]:
    return NumericSolution(ClosedClass(rows, list(range(len(rows))), ())).weights(depth)
