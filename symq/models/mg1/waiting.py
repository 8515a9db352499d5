"""The laws of the wait and of the sojourn, which is the wait `with_service`.

With no buffer limit the cdf of the wait has the transform (1 - load) / (s - rate + rate beta(s)).
A law whose structure gives a certified value uses it. The others are inverted numerically, and so
are laws with kinks once x is so large that the kinks near it are of high order.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import pairwise

from flint import acb, arb, arb_mat, ctx, fmpq

from symq.errors import PrecisionError
from symq.laws import Deterministic, Exponential, Gamma, Law, Pareto, Uniform, Weibull
from symq.models import waiting
from symq.models.mg1 import delays, far_tail, level_crossing, limited, occupancy, waiting_series
from symq.models.mg1.system import SingleServerQueue
from symq.models.phph1 import waiting as phase_type
from symq.models.phph1.system import PhaseTypeQueue, phase_count
from symq.numeric.fourier_inversion import Inversion
from symq.numeric.precision import (
    GUARD_BITS,
    Scalar,
    ball_value,
    bits_for,
    certify,
    enclosure,
    rational,
    to_fraction,
    working_precision,
)
from symq.numeric.value import Value

MAX_INVERTED_DIGITS = 200

_MOST_PHASES = 100
_MOST_ARRIVALS = 2000  # in time x; the series cancel three bits for each
_ROUGH_DIGITS = (5, 15)
_GUESS_DIGITS = 10


@dataclass(frozen=True)
class Time:
    """The wait or the sojourn in one queue. Its best method depends on x and on the digits."""

    queue: SingleServerQueue
    with_service: bool

    def cdf(self, digits: int, x: Fraction) -> Value:
        time = rational(x)
        if (tail := self._certified_tail(time, digits)) is not None:
            return certify(lambda: 1 - tail(), digits)
        return self._estimated_cdf(time, digits)

    def tail(self, digits: int, x: Fraction) -> Value:
        time = rational(x)
        if (tail := self._certified_tail(time, digits, is_relative=True)) is not None:
            return certify(tail, digits)
        if self.queue.buffer is None and (
            inversion := far_tail.inversion(self.queue, time, self.with_service, digits)
        ):
            return inversion.value(digits)
        return self._estimated_tail(x, digits)

    def quantile(self, digits: int, p: Fraction) -> Value:
        self.queue.require_stable()
        guarantees = set()

        def enclose(value_at: Callable[[int, Fraction], Value], level: fmpq, x: fmpq) -> Scalar:
            """Far from the level, a few digits tell on which side of it the value lies."""
            most = int((ctx.prec - GUARD_BITS) * math.log10(2))
            rough = _ROUGH_DIGITS if "estimated" in guarantees else ()
            for wanted in (*(fewer for fewer in rough if fewer < most), most):
                value = value_at(wanted, to_fraction(x))
                ball = enclosure(value)
                if abs(ball - level) > level * arb(10) ** -(wanted // 2):
                    break
            guarantees.add(value.guarantee)
            return ball

        def atoms() -> dict[fmpq, Scalar]:
            """The wait has none but at 0, so those of a sojourn are services without a wait."""
            parts = waiting.constant_parts(self.queue.service) if self.with_service else {}
            no_wait = occupancy.no_wait(self.queue) if parts else 0
            return {x: no_wait * mass for x, mass in parts.items()}

        delay = waiting.Delay(
            partial(enclose, self.cdf, rational(p)),
            partial(enclose, self.tail, rational(1 - p)),
            waiting.typical_time(self.queue.service.truncated_mean(1 / self.queue.rate) or 1),
            end=self._end(),
            atoms=atoms,
        )
        value = waiting.quantile(delay, digits, p)
        return replace(value, guarantee="estimated") if "estimated" in guarantees else value

    def _end(self) -> fmpq | None:
        """The longest that the time can be."""
        end, buffer = self.queue.service.end(), self.queue.buffer
        if end == 0 or (buffer == 0 and not self.with_service):
            return fmpq(0)
        return None if end is None or buffer is None else (buffer + self.with_service) * end

    def _certified_tail(
        self, x: fmpq, digits: int, is_relative: bool = False
    ) -> Callable[[], Scalar] | None:
        """A way to enclose the tail. Unless `is_relative`, it is wanted for the cdf only."""
        queue, law, with_service = self.queue, self.queue.service, self.with_service
        queue.require_stable()
        if x < 0 or (with_service and law.cdf(x) == 0):
            return lambda: fmpq(1)
        if (end := self._end()) is not None and x >= end:
            return lambda: fmpq(0)
        if queue.buffer == 0:
            return partial(law.tail, x)
        if x == (waiting.shortest_time(law) if with_service else 0):  # with no wait
            served = partial(law.cdf, x) if with_service else lambda: 1
            return lambda: 1 - served() * occupancy.no_wait(queue)
        if queue.buffer is not None:
            return self._limited_tail(x)
        with working_precision(bits_for(digits) + GUARD_BITS):
            if not is_relative:
                tail = arb(0, 1) * far_tail.upper_bound(queue, x, with_service)
                if ball_value(1 - tail, digits) is not None:
                    return lambda: tail
            elif not law.has_rational_transform() and law.decay_rate() == 0:
                tail = far_tail.bounds(queue, x, with_service)
                if ball_value(tail, digits) is not None:
                    return lambda: tail
        if phase_count(law) <= _MOST_PHASES:
            return partial(_phase_type_tail, queue, x, with_service)
        cdf = _series(queue, x, with_service, digits)
        return None if cdf is None else lambda: 1 - cdf()

    def _limited_tail(self, x: fmpq) -> Callable[[], Scalar] | None:
        queue, law = self.queue, self.queue.service
        if isinstance(law, Deterministic):
            return partial(limited.deterministic_tail, queue, x - self.with_service * law.value)
        if (pieces := law.polynomial_tail()) is not None:
            cdf = limited.piecewise_cdf(queue, pieces, x, self.with_service)
            return None if cdf is None else lambda: 1 - cdf()
        if phase_count(law) > _MOST_PHASES:
            return None
        same = PhaseTypeQueue(Exponential(queue.rate), law, queue.buffer)
        return partial(phase_type.delay(same, with_service=self.with_service).tail, x)

    def _estimated_tail(self, x: Fraction, digits: int) -> Value:
        """From the cdf, to as many more digits as the subtraction costs."""
        more = digits + 2
        while more <= MAX_INVERTED_DIGITS:
            with working_precision(bits_for(more) + GUARD_BITS):
                cdf = self._estimated_cdf(rational(x), more)
                tail = 1 - enclosure(cdf)
                if (value := ball_value(tail, digits, "estimated")) is not None:
                    return value
                size = abs(tail).upper()
                if not tail > 0 and self.queue.buffer is None:
                    size = size.min(_tail_guess(self.queue, rational(x)))
                lost = int(-float(size.max(10.0**-MAX_INVERTED_DIGITS).log_base(10)))
                more = max(digits + 3 + lost, more + 2)
        advice = "fewer digits or " * (more - digits < MAX_INVERTED_DIGITS)
        raise PrecisionError(
            f"for this service the tail comes from a cdf of at most {MAX_INVERTED_DIGITS} digits, "
            f"and is too small for that; ask for {advice}a smaller x"
        )

    def _estimated_cdf(self, x: fmpq, digits: int) -> Value:
        queue, law = self.queue, self.queue.service
        if digits > MAX_INVERTED_DIGITS:
            raise PrecisionError(
                f"the cdf reaches {MAX_INVERTED_DIGITS} digits for this law and x; ask for fewer"
            )
        # With kinks inversion may fail, and for an estimated law each of its terms is a quadrature.
        if _kink_spacing(law, x, digits) or (law.guarantee == "estimated" and queue.buffer is None):
            for in_time in (level_crossing.cdf, delays.cdf):
                with suppress(PrecisionError):
                    if (value := in_time(queue, x, self.with_service, digits)) is not None:
                        return value
        return self.inverted(x, digits)

    def inverted(self, x: fmpq, digits: int) -> Value:
        """The cdf by numerical inversion, which needs nothing but the transform."""
        *frequencies, last = _frequencies(self.queue, x, digits)
        for frequency in frequencies:
            with suppress(PrecisionError):
                return self._inversion(x, frequency).value(digits)
        return self._inversion(x, last).value(digits)

    def _inversion(self, x: fmpq, frequency: fmpq) -> Inversion:
        queue, services = self.queue, int(self.with_service)
        if queue.buffer is not None:
            return limited.inversion(queue, x, self.with_service, frequency)

        def line(first: acb, spacing: arb, count: int) -> list[acb]:
            with working_precision(ctx.prec + queue.cancelled_bits(x)):
                idle = 1 - queue.load()
                return [
                    idle * beta**services / (first + acb(0, k * spacing) - queue.rate * (1 - beta))
                    for k, beta in enumerate(queue.service.laplace_line(first, spacing, count))
                ]

        return Inversion(line, x, fmpq(0), frequency)


def _tail_guess(queue: SingleServerQueue, x: fmpq) -> arb:
    """One long service makes a heavy tail, and a light one goes on falling as it began."""
    guess = arb(queue.rate * queue.service.integrated_tail(x)).upper()
    for share in (2, 4, 8, 16, 32):
        tail = 1 - enclosure(Time(queue, False).cdf(_GUESS_DIGITS, to_fraction(x / share)))
        if tail > 0:
            return guess.max(arb(tail).mid() ** share).mid()
    return guess


def _frequencies(queue: SingleServerQueue, x: fmpq, digits: int) -> list[fmpq]:
    """How far to follow the transform, in the order in which to try it."""
    # A nearly constant service makes the wait ripple, with the period of one service. The
    # ripples lose over two bits a period, and a buffer limit starts them again.
    law = queue.service
    mean = arb(law.mean() if law.has_moment(1) else law.truncated_mean(x)).mid().fmpq()
    periods = fmpq(bits_for(digits), 2) + (queue.buffer or 0)
    frequencies = [8 / mean if x < periods * mean else fmpq(0)]
    if spacing := _kink_spacing(law, x, digits):
        # Below this frequency both sums would smooth a row of kinks away, and agree.
        return [max(frequencies[0], 8 / spacing)]
    if deviation := limited.narrow_deviation(law):
        # What looks like a kink there is smooth on the scale of the service's deviation.
        frequencies += [waves / deviation for waves in (digits // 2 + 4, 2 * digits + 16)]
    return frequencies


def _kink_spacing(law: Law, x: fmpq, digits: int) -> fmpq | None:
    """The least gap between the break points that make kinks of a low order near x, if any do."""
    gaps = (b - a for a, b in pairwise(law.break_points()) if a < x < (20 + digits) * b)
    return min(gaps, default=None)


def _series(
    queue: SingleServerQueue, x: fmpq, with_service: bool, digits: int
) -> Callable[[], Scalar] | None:
    """A series that encloses the cdf, if one is short enough."""
    law = queue.service
    # Kinks lie at sums of break points, and are smoother the more there are in the sum.
    is_near_kinks = x < (20 + digits) * law.break_points()[-1]
    is_short = queue.rate * x <= _MOST_ARRIVALS
    if is_short and waiting_series.has_few_sums(queue, x, digits):
        return partial(waiting_series.atoms, queue, x, with_service)
    if isinstance(law, Uniform) and is_near_kinks and is_short:
        return partial(waiting_series.uniform, queue, law, x, with_service)
    if (
        isinstance(law, Pareto)
        and is_near_kinks
        and (digits <= MAX_INVERTED_DIGITS or x <= law.scale)
    ):
        return partial(waiting_series.pareto, queue, law, x, with_service)
    if isinstance(law, Weibull) and queue.rate * x < digits and not with_service:
        is_short = waiting_series.weibull_exponent(law, x, 2 * digits) < 100 + 4 * digits
        return partial(waiting_series.weibull, queue, law, x) if is_short else None
    if isinstance(law, Gamma):
        # Each term is a series of its own here, whose length grows with the law's rate.
        is_short = 10 * queue.rate * x < _MOST_ARRIVALS and law.rate * x < _MOST_ARRIVALS
        return partial(waiting_series.gamma, queue, law, x, with_service) if is_short else None
    return None


def _phase_type_tail(queue: SingleServerQueue, x: fmpq, with_service: bool) -> Scalar:
    """With Poisson arrivals, a ladder height is a residual service."""
    form = queue.service.phase_type()
    assert form is not None
    ladder = arb_mat([form.alpha]) * (-arb_mat(form.T)).inv(nonstop=True) * queue.rate
    return phase_type.ladder_tail(form, ladder, with_service)(x)
