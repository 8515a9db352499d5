"""The law of the wait or the sojourn of some classes together."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from flint import acb, arb, ctx, fmpq

from symq.models import waiting
from symq.models.mg1.limited import peak_widths
from symq.models.priority import contour
from symq.models.priority.expansions import at_point
from symq.models.priority.system import JobClass, latest_end, load
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import GUARD_BITS, Scalar, enclosure, working_precision
from symq.numeric.value import Value

_HARMONICS = 4  # of a row of kinks, which the inversion must see
_NOTE = "the band rule, a heuristic, chose the frequencies that the Laplace inversions cover"


@dataclass
class Time:
    classes: list[JobClass]
    with_service: bool
    is_estimated: bool = False  # whether any value so far was

    def value(self, part: str, digits: int, **argument: Fraction) -> Value:
        scale = waiting.typical_time(max(own.law.mean() for own in self.classes) or 1)
        cdf, tail = partial(self._share, is_tail=False), partial(self._share, is_tail=True)
        delay = waiting.Delay(cdf, tail, scale, end=latest_end(x.longest() for x in self.classes))
        value = waiting.OF_A_DELAY[part](delay, digits, **argument)
        return replace(value, guarantee="estimated").noted(_NOTE) if self.is_estimated else value

    def _share(self, x: fmpq, is_tail: bool) -> Scalar:
        flows = (own.rate * self._chance(own, x, is_tail) for own in self.classes)
        return sum(flows) / sum(own.rate for own in self.classes)

    def _chance(self, own: JobClass, x: fmpq, is_tail: bool) -> Scalar:
        served = own.law.cdf(x) if self.with_service else 1
        always_waits = own.is_overloaded and self.with_service
        if served == 0 or (always_waits and x == waiting.shortest_time(own.law)):
            cdf = fmpq(0)
        elif (end := own.longest()) is not None and x >= end:
            cdf = fmpq(1)
        elif x == 0:
            cdf = served * own.free() if self.with_service else own.no_wait()
        elif (cdf := contour.cdf(own, self.with_service, x)) is None:
            self.is_estimated = True
            digits = math.ceil((ctx.prec - GUARD_BITS) * math.log10(2))
            return enclosure(self._inversion(own, x, is_tail).value(digits))
        return 1 - cdf if is_tail else cdf

    def _inversion(self, own: JobClass, x: fmpq, is_tail: bool) -> Inversion:
        # Near s = 0 the terms of the transform cancel, the more so in heavy traffic.
        spare = 1 - load(own.streams[: len(own.higher) + 1])
        lost = arb(1 + x * sum(rate for rate, _ in own.streams)) / spare**2
        extra = 2 * int(lost.upper().ceil().unique_fmpz()).bit_length()

        def line(first: acb, spacing: arb, count: int) -> list[acb]:
            values, u = [], acb(sum(rate for rate, _ in own.higher))
            with working_precision(ctx.prec + extra):
                for s in (first + acb(0, k * spacing) for k in range(count)):
                    beta, u = at_point(own, s, u.mid())
                    value = own.transform(beta, s, u, self.with_service)
                    values.append((1 - value if is_tail else value) / s)
            return values

        return Inversion(line, x, fmpq(0), *_band(own, x))


def _band(own: JobClass, x: fmpq) -> tuple[fmpq, fmpq]:
    """The band rule: the frequency of ripples and kinks near x, and how far their harmonics reach.

    A busy period repeats the atoms and the peaks of its services, however long it is. An inversion
    that stopped short of them would smooth them away unseen. Other kinks lie at sums of break
    points, and are smoother the more there are in the sum.
    """
    laws = [law for _, law in own.streams]
    parts = [part for law in laws for _, part in waiting.branches(law)]
    is_near = x < (20 + ctx.prec // 3) * max(law.break_points()[-1] for law in laws)
    has_kinks = is_near or any(any(law.atoms()) for _, law in own.higher)
    frequency = 8 / h if has_kinks and (h := contour.spacing(parts, 2 * x)) else fmpq(0)
    reaches = [_HARMONICS * frequency, *(16 / width for law in laws for width in peak_widths(law))]
    for part in (part for part in parts if part.has_moment(2)):
        mean, deviation = (arb(y).sqrt().mid().fmpq() for y in (part.mean() ** 2, part.variance()))
        if 0 < 3 * deviation < 2 * mean:
            frequency = max(frequency, 8 / mean)
            reaches.append(4 / deviation)
    return frequency, max(reaches)
