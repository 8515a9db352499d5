"""The terms of the expansion in floating point, the way Gorbatenko's paper finds them.

At each frequency, recursion (23) runs from the oldest age down to 0. With y = z - 1,

    F_1(k) = R(k) E_k,   F_(s+1)(k) = E_k ∫ Σ_v q_vk (1 + y S d_vk) F_s(v) / E_k,

where E_k = exp(y rate_k ∫ S). All levels share one grid, so each costs one more pass over it.
The passes use FLINT's numbers without their radii, which is what makes 1,000 digits affordable.
Inversion (21) is the trapezoid rule on a circle |z| < 1, in mpmath. Of the ball-arithmetic
solver, which runs the other way on power series in z, nothing is used but the values of S.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import mpmath
from flint import acb, acb_mat, arb
from mpmath import mpc, mpf

from symq.errors import PrecisionError
from symq.models.infinite_server.equations import log2
from symq.models.infinite_server.system import InfiniteServer, report_share
from symq.models.infinite_server.tails import Tail
from symq.numeric.collocation import Rule, fejer
from symq.numeric.precision import GUARD_BITS, rational, to_mpf, working_precision
from symq.numeric.special import accurately

# Bits between the largest number on the way and the last digit, beside 8 for each bit wanted.
MAX_DEPTH = 20_000
MAX_PANELS = 20_000  # tried, on one grid


class _Panel(NamedTuple):
    """At the nodes u of a rule, from the old end to the young one."""

    rule: Rule
    heights: list[arb]  # S
    speeds: list[arb]  # |dx/du|
    masses: list[arb]  # the integral of S from the old end


def solve_by_recursion(
    system: InfiniteServer, tail: Tail, order: int, counts: Sequence[int], bits: int
) -> list[list[arb]]:
    """What `sweep.solve` returns, but estimated: the balls span two grids and their aliasing."""
    with working_precision(bits + GUARD_BITS):
        first, second = (
            _inverted(_Grid(system, tail, order, max(counts), bits, fewest, stretch), counts)
            for fewest, stretch in ((16, 1.0), (24, 0.77))
        )
        return [list(map(arb.union, a, b)) for a, b in zip(first, second, strict=True)]


def _inverted(grid: _Grid, counts: Sequence[int]) -> list[list[arb]]:
    """Formula (21) with L points on the circle of radius r adds f(i + j L) r^(j L) to f(i).

    On the unit circle |1 + y S d| <= 1 and |E_k| <= 1, so level s is at most
    (|Q / N| oldest)^s / s! there, and by Cauchy's estimate so is each of its coefficients. The sum
    over j >= 1 is then at most that times r^L / (1 - r^L), and a small r makes it negligible with
    L = max i + 1. It magnifies rounding only: the error of the grid is itself analytic in z.
    """
    system, length, levels = grid.system, max(counts) + 1, range(grid.order)
    mass, oldest = to_mpf(grid.mass), to_mpf(grid.oldest)
    mean = to_mpf(system.mean_rate(system.arrivals)) * mass
    smallest = min(mean**i / mpmath.factorial(i) for i in (min(counts), max(counts)))
    cancelled = (1 + oldest / mass) ** levels[-1]
    depth = grid.bits - min(0, mpmath.mag(smallest * mpmath.exp(-mean) / cancelled))
    if depth > MAX_DEPTH + 8 * grid.bits:
        raise PrecisionError(
            f"the inversion needs {2 * depth:,} bits, too many; use a smaller load, i or order"
        )
    switches = to_mpf(2 * max(-system.switching[k, k] for k in range(system.phases)))
    with working_precision(2 * depth - depth // length + GUARD_BITS):  # r^-i is below 2^depth
        radius = mpf(2) ** (-mpf(depth) / length)
        turns = mpmath.unitroots(length)
        half = range(length // 2 + 1)  # the other frequencies give the conjugates
        copies = [2 if 0 < 2 * j < length else 1 for j in half]
        samples = _transforms(grid, [acb(radius * turns[j]) for j in half])
        coefficients: list[list[arb]] = []
        for s, level in zip(levels, zip(*samples, strict=True), strict=True):
            aliasing = (switches * oldest) ** s / mpmath.factorial(s) / (2**depth - 1)
            values = [
                c * mpc(to_mpf(F.real), to_mpf(F.imag)) for c, F in zip(copies, level, strict=True)
            ]
            coefficients.append([])
            for i in range(length):
                total = mpmath.fdot(values, [turns[-i * j % length] for j in half])
                coefficients[s].append(arb(total.real / length / radius**i, aliasing))
        return coefficients


def _transforms(grid: _Grid, points: Sequence[acb]) -> list[list[acb]]:
    """For each z, the F_1(z), F_2(z), ... of formula (25), each times its power of 1 / N."""
    system = grid.system
    start = [[acb(R * (s == 0)) for R in system.stationary.entries()] for s in range(grid.order)]
    states = [start] * len(points)
    for done, panel in enumerate(grid.panels):
        loads = [[mass * rational(rate) for mass in panel.masses] for rate in system.rates]
        # exp((z - 1) load) in two factors: one serves all z, and the other is quick for a small z.
        decays = [[(-load).exp() for load in row] for row in loads]
        for j, z in enumerate(points):
            report_share(done / len(grid.panels))
            growths = [
                [(z * load).exp() * decay for load, decay in zip(*rows, strict=True)]
                for rows in zip(loads, decays, strict=True)
            ]
            states[j] = _crossed(system, panel, z - 1, growths, states[j])
    return [[sum(level) for level in state] for state in states]


def _crossed(
    system: InfiniteServer, panel: _Panel, y: acb, growths: list[list[acb]], F: list[list[acb]]
) -> list[list[acb]]:
    """F by level and phase at the young end of a panel, from F at its old end and the E_k."""
    switching, marked = (acb_mat(m.transpose()) for m in (system.switching, system.switch_arrivals))
    weights = [[speed / E for speed, E in zip(panel.speeds, row, strict=True)] for row in growths]
    arriving = [y * height for height in panel.heights]
    level = [[start * E for E in row] for start, row in zip(F[0], growths, strict=True)]
    ends = [[row[-1].mid() for row in level]]
    for s in range(1, len(F)):
        below, level = acb_mat(level), []
        flows = zip((switching * below).tolist(), (marked * below).tolist(), strict=True)
        for k, (switched, arrived) in enumerate(flows):
            nodes = zip(weights[k], switched, arriving, arrived, strict=True)
            inflow = [weight * (q + yS * w) for weight, q, yS, w in nodes]
            if s == len(F) - 1:  # the last level is needed at the end only
                level.append([growths[k][-1] * (F[s][k] + panel.rule.integral(inflow))])
                continue
            real = panel.rule.partial_integrals([value.real for value in inflow])
            imaginary = panel.rule.partial_integrals([value.imag for value in inflow])
            integrals = zip(growths[k], map(acb, real, imaginary), strict=True)
            level.append([E * (F[s][k] + integral) for E, integral in integrals])
        ends.append([row[-1].mid() for row in level])
    return ends


class _Grid:
    """Panels from the oldest age that matters down to 0, each with as many nodes as it needs.

    A panel's nodes are doubled from `fewest` on. It is split if they would not be enough at about
    one for each bit, where the work for a stretch of ages is least.
    """

    def __init__(
        self,
        system: InfiniteServer,
        tail: Tail,
        order: int,
        top_count: int,
        bits: int,
        fewest: int,
        stretch: float,
    ) -> None:
        self.system, self.tail, self.order, self.bits = system, tail, order, bits
        self._moment, self._fewest, self._stretch = system.moment_needed(order), fewest, stretch
        self._most = fewest << ((2 * bits // 3 + 2 * order) // fewest).bit_length()
        with working_precision(64):
            self.mass = arb(tail.mass(system.horizon)).mid()  # only a scale
        self._unit = (self.mass * stretch).mid()
        oldest, peak = tail.extent(self._unit.fmpq(), system.horizon, self._moment, bits)
        self.oldest, self._peak = arb(oldest).mid(), peak + self.mass**self._moment
        # How fast the integrands grow or turn, for each unit of mass.
        self._frequency = arb(rational(max(system.rates))).max((top_count + 1) / self.mass)
        self.panels = list(self._bisected())

    def _bisected(self) -> Iterator[_Panel]:
        old = self.oldest
        younger = [age for x in self.tail.break_points() if (age := arb(x).mid()) < old]
        for _ in range(MAX_PANELS):
            report_share(0)
            young = younger[-1]
            if panel := self._resolved(old, young):
                yield panel
                old = younger.pop()
                if not younger:
                    return
            elif young > 0:
                younger.append((young * (old / young) ** (self._stretch / 2)).mid())
            else:  # S may be singular at 0
                younger.append(min(x.mid() for x in (self._unit, old / 4, old**2 / self._unit)))
        raise PrecisionError(
            f"could not cross the service law in {MAX_PANELS:,} steps; "
            "ask for fewer digits or smaller i, or name the tail's break points"
        )

    def _resolved(self, old: arb, young: arb) -> _Panel | None:
        """The panel between two ages, or None if it is too wide. Away from 0 it is logarithmic."""
        half = (old / young).log() / 2 if young > 0 else old / 2
        n, excess = self._fewest, None
        while young > 0 and n < half:  # or a whole hump of S(x) x could lie between two nodes
            n *= 2
        samples: list[tuple[arb, arb]] = []
        while n <= self._most:
            rule, coarse, samples = fejer(n, self.bits + GUARD_BITS), samples, []
            for j, u in enumerate(rule.nodes):
                if coarse and j % 2 == 0:
                    samples.append(coarse[j // 2])
                    continue
                age = (old * (-half * (1 + u)).exp() if young > 0 else half * (1 - u)).mid()
                at_most = coarse[j // 2 + 1][1] if coarse else arb(1)  # S is monotone
                samples.append((age, self._height(age, young, old, at_most)))
            ages, heights = map(list, zip(*samples, strict=True))
            speeds = [(half * age if young > 0 else half).mid() for age in ages]
            loads = [S * speed for S, speed in zip(heights, speeds, strict=True)]
            panel = _Panel(rule, heights, speeds, rule.partial_integrals(loads))
            before, excess = excess, self._excess_bits(panel, ages, loads)
            if excess <= 0:
                return panel
            # For an analytic integrand the bits that are gained grow in proportion to n.
            to_gain = (before - excess) * (self._most - n) * 2 / n if before else math.inf
            if 8 * n >= self._most and excess > to_gain:
                break
            n *= 2
        return None

    def _height(self, age: arb, young: arb, old: arb, at_most: arb) -> arb:
        """S in a panel, with only as many bits as a value of this size needs."""
        inside = arb(2) ** (-self.bits - 16)  # S may jump at either end, so it is read just inside
        low, high = young * (1 + inside) if young > 0 else old * inside, old * (1 - inside)
        age = min(max(age, low.mid()), high.mid())
        with working_precision(64):
            unneeded = min(self.bits, max(0, -int(log2(at_most * old * self._weight(old)))))
        with working_precision(self.bits + 2 * GUARD_BITS - unneeded):
            return accurately(lambda: self.tail(age)).mid()

    def _weight(self, age: arb) -> arb:
        """What an error at this age counts for, as it is integrated `moment` - 1 times more."""
        return 1 / self.mass + age ** (self._moment - 1) / self._peak

    def _excess_bits(self, panel: _Panel, ages: list[arb], loads: list[arb]) -> float:
        """The bits that the panel lacks, judged by integrands as hard as those of the recursion."""
        trial = [
            load * (self._frequency * mass).cosh()
            for load, mass in zip(loads, panel.masses, strict=True)
        ]
        nested = [value * age ** (self._moment - 1) for value, age in zip(trial, ages, strict=True)]
        error = panel.rule.error(trial) * self._weight(ages[0])
        return log2(error + panel.rule.error(nested) / self._peak) + self.bits
