"""The terms of the expansion in mpmath, the way Gorbatenko's paper finds them.

At each frequency, recursion (23) runs from the oldest age down to 0. With y = z - 1,

    F_1(k) = R(k) E_k,   F_(s+1)(k) = E_k ∫ Σ_v q_vk (1 + y S d_vk) F_s(v) / E_k,

where E_k = exp(y rate_k ∫ S). All levels share one grid, so each costs one more pass over it.
Inversion (21) is the trapezoid rule on a circle |z| < 1. Of the ball-arithmetic solver, which
runs the other way on power series in z, nothing is used but the values of S.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import mpmath
from flint import arb
from mpmath import fdot, mpc, mpf

from symq.errors import PrecisionError
from symq.models.infinite_server.progress import keep_going
from symq.models.infinite_server.system import InfiniteServer
from symq.models.infinite_server.tails import Tail
from symq.numeric.collocation import Rule, gauss, lobatto
from symq.numeric.precision import GUARD_BITS, to_mpf, working_precision
from symq.numeric.special import accurately

MAX_DEPTH = 20_000  # bits between the largest number on the way and the last digit wanted
MAX_NODES = 200
MAX_PANELS = 5000


class _Panel(NamedTuple):
    """At the nodes u of a rule, from the old end to the young one."""

    heights: list[mpf]  # S
    speeds: list[mpf]  # |dx/du|
    masses: list[mpf]  # the integral of S from the old end; the last one is over the whole panel


def solve_by_recursion(
    system: InfiniteServer, tail: Tail, order: int, counts: Sequence[int], bits: int
) -> list[list[arb]]:
    """What `sweep.solve` returns. The balls span two discretisations and their aliasing."""
    points = 6 + bits // 6
    if points > MAX_NODES:
        raise PrecisionError(
            f"method=mpmath allows about {MAX_NODES * 6 * 3 // 10} digits of working precision; "
            "ask for fewer digits"
        )
    with working_precision(bits + GUARD_BITS):
        rules = gauss(points, bits), lobatto(points + 2, bits)
        first, second = (
            _inverted(_Grid(system, tail, order, max(counts), bits, rules, stretch), counts)
            for rules, stretch in ((rules, 1.0), (rules[::-1], 0.77))
        )
        return [list(map(arb.union, a, b)) for a, b in zip(first, second, strict=True)]


def _inverted(grid: _Grid, counts: Sequence[int]) -> list[list[arb]]:
    """Formula (21) with L points on the circle of radius r adds f(i + j L) r^(j L) to f(i).

    On the unit circle |1 + y S d| <= 1 and |E_k| <= 1, so no coefficient of level s exceeds
    (|Q / N| oldest)^s / s!. A small r then makes the aliasing negligible with L = max i + 1.
    It magnifies rounding only: the error of the grid is itself analytic in z.
    """
    system, length, levels = grid.system, max(counts) + 1, range(grid.order)
    mean = to_mpf(system.mean_rate(system.arrivals)) * grid.mass
    smallest = min(mean**i / mpmath.factorial(i) for i in (min(counts), max(counts)))
    cancelled = (1 + grid.oldest / grid.mass) ** levels[-1]
    depth = grid.bits - min(0, mpmath.mag(smallest * mpmath.exp(-mean) / cancelled))
    if depth > MAX_DEPTH:
        raise PrecisionError(
            f"the inversion needs over {2 * MAX_DEPTH:,} bits; use a smaller load, i or order"
        )
    switches = 2 * max(-_real(system.Q[k][k] / system.N) for k in range(system.phases))
    with working_precision(2 * depth + GUARD_BITS):
        radius = mpf(2) ** (-mpf(depth) / length)
        turns = mpmath.unitroots(length)
        half = range(length // 2 + 1)  # the other frequencies give the conjugates
        samples = []
        for j in half:
            keep_going(j / len(half))
            copies = 2 if 0 < 2 * j < length else 1
            samples.append([copies * F for F in _transforms(grid, radius * turns[j])])
        coefficients: list[list[arb]] = []
        for s, level in zip(levels, zip(*samples, strict=True), strict=True):
            aliasing = (switches * grid.oldest) ** s / mpmath.factorial(s) / (2**depth - 1)
            coefficients.append([])
            for i in range(length):
                keep_going()
                total = fdot(level, [turns[-i * j % length] for j in half])
                coefficients[s].append(arb(total.real / length / radius**i, aliasing))
        return coefficients


def _transforms(grid: _Grid, z: mpc) -> list[mpc]:
    """F_1(z), F_2(z), ... of formula (25), each times its power of 1 / N."""
    system, y = grid.system, z - 1
    into = [
        [[to_mpf(rate) for rate in column] for column in matrix.transpose().tolist()]
        for matrix in (system.switching, system.switch_arrivals)
    ]
    rates = [y * _real(rate) for rate in system.rates]
    F = [[to_mpf(R) * (s == 0) for R in system.stationary.entries()] for s in range(grid.order)]
    for panel in grid.panels:
        growths = [[mpmath.exp(rate * mass) for mass in panel.masses] for rate in rates]
        weights = [[v / E for v, E in zip(panel.speeds, row, strict=False)] for row in growths]
        arriving = [y * height for height in panel.heights]
        at_nodes = [[start * E for E in row] for start, row in zip(F[0], growths, strict=True)]
        F[0] = [row[-1] for row in at_nodes]
        for s in range(1, grid.order):
            keep_going()
            below, at_nodes = list(zip(*at_nodes, strict=True)), []
            first = -1 if s == grid.order - 1 else 0  # the last level is needed at the end only
            for k, (switching, marked) in enumerate(zip(*into, strict=True)):
                inflow = [
                    weight * (fdot(switching, lower) + yS * fdot(marked, lower))
                    for weight, yS, lower in zip(weights[k], arriving, below, strict=False)
                ]
                rows = zip(growths[k][first:], grid.rule.weights[first:], strict=True)
                at_nodes.append([E * (F[s][k] + fdot(row, inflow)) for E, row in rows])
            F[s] = [row[-1] for row in at_nodes]
    return [mpmath.fsum(level) for level in F]


class _Grid:
    """Panels from the oldest age that matters down to 0, on which two rules agree."""

    def __init__(
        self,
        system: InfiniteServer,
        tail: Tail,
        order: int,
        top_count: int,
        bits: int,
        rules: tuple[Rule, Rule],
        stretch: float,
    ) -> None:
        self.system, self.tail, self.order, self.bits = system, tail, order, bits
        self.rule, self._other_rule = rules
        self._moment, self._tolerance = system.moment_needed(order), mpf(2) ** -bits
        with working_precision(64):
            self.mass = to_mpf(tail.mass(system.horizon))  # only a scale
        self._unit = self.mass * stretch
        oldest, peak = tail.extent(arb(self._unit).fmpq(), system.horizon, self._moment, bits)
        self.oldest, self._peak = to_mpf(oldest), to_mpf(peak) + self.mass**self._moment
        # How fast the phase of the integrands turns, for each unit of mass.
        self._frequency = max(_real(max(system.rates)), top_count / self.mass)
        self._stretch = stretch
        self.panels = self._bisected()

    def _bisected(self) -> list[_Panel]:
        panels, old, starts = [], self.oldest, [mpc(0)] * self._moment
        younger = [age for age in map(to_mpf, self.tail.break_points()) if age < old]
        for _ in range(MAX_PANELS):
            keep_going()
            young = younger[-1]
            panel, other = (self._panel(rule, old, young) for rule in (self.rule, self._other_rule))
            ends = self._trial(self.rule, panel, starts)
            others = self._trial(self._other_rule, other, starts)
            if self._is_small([abs(a - b) for a, b in zip(ends, others, strict=True)], young):
                panels.append(panel)
                old, starts = younger.pop(), ends
                if not younger:
                    return panels
            elif young:
                younger.append(young * (old / young) ** (self._stretch / 2))
            else:  # S may be singular at 0
                younger.append(min(self._unit, old / 4, old**2 / self._unit))
        raise PrecisionError(
            f"could not cross the service law in {MAX_PANELS:,} steps; "
            "ask for fewer digits or smaller i, or name the tail's break points"
        )

    def _panel(self, rule: Rule, old: mpf, young: mpf) -> _Panel:
        if young:
            half = mpmath.log(old / young) / 2
            ages = [old * mpmath.exp(-half * (1 + u)) for u in rule.nodes]
            speeds = [half * age for age in ages]
        else:
            ages, speeds = [old * (1 - u) / 2 for u in rule.nodes], [old / 2] * len(rule.nodes)
        # S may jump at either end, so it is read just inside.
        inside = self._tolerance / 2**16
        low, high = young * (1 + inside) or old * inside, old * (1 - inside)
        heights = [self._height(min(max(age, low), high)) for age in ages]
        loads = [height * speed for height, speed in zip(heights, speeds, strict=True)]
        return _Panel(heights, speeds, [fdot(row, loads) for row in rule.weights])

    def _height(self, age: mpf) -> mpf:
        return to_mpf(accurately(lambda: self.tail(arb(age))))

    def _trial(self, rule: Rule, panel: _Panel, starts: list[mpc]) -> list[mpc]:
        """Carry iterated integrals, as hard as those of the recursion, across the panel."""
        inflow = [
            S * mpmath.exp(S + 1j * self._frequency * mass) * speed
            for S, speed, mass in zip(*panel, strict=False)
        ]
        ends = []
        for start in starts:
            integrals = [start + fdot(row, inflow) for row in rule.weights]
            inflow = [speed * value for speed, value in zip(panel.speeds, integrals, strict=False)]
            ends.append(integrals[-1])
        return ends

    def _is_small(self, gaps: list[mpf], age: mpf) -> bool:
        """Whether these errors in the trial stay small on the way from this age to 0."""
        top = len(gaps) - 1
        carried = sum(gap * math.perm(top, j) * age ** (top - j) for j, gap in enumerate(gaps))
        return bool(gaps[0] / self.mass + carried / self._peak <= self._tolerance)


def _real(value: Fraction) -> mpf:
    return mpf(value.numerator) / value.denominator
