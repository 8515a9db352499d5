"""Random times from a law, and whether a run has drawn enough of them to see its tail."""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from symq.errors import InputError, quoted
from symq.laws import Law
from symq.numeric.precision import working_precision
from symq.simulation.experiment import Floats

# Fourth powers of times and rates within these bounds still fit in a double.
SMALLEST, LARGEST = 1e-60, 1e60
# A segment ends at the first arrival after this many events, which bounds its memory.
SEGMENT_EVENTS = 2**16
MAX_EVENTS_PER_ARRIVAL = 1000
_BITS = 128
_BLOCK = 1024
# A sample moment of n variates has the relative variance (E X^2k / (E X^k)^2 - 1)/n.
_MAX_RELATIVE_VARIANCE = 0.01
# What the times beyond the longest one drawn may add to the mean, in standard errors.
_MAX_UNSEEN = 0.5
_ROUNDING = 1e-9


def as_double(value: Fraction, name: str) -> float:
    if value != 0 and not SMALLEST <= abs(value) <= LARGEST:
        raise _out_of_range(name)
    return float(value)


def draw(law: Law, generator: np.random.Generator, size: int) -> Floats:
    try:
        with np.errstate(all="ignore"), working_precision(_BITS):
            times = law.sample(generator, size)
    except (OverflowError, ZeroDivisionError):
        raise _out_of_range(quoted(law)) from None
    longest = times.max()
    if not longest <= LARGEST or (longest < SMALLEST and _is_tiny(law)):
        raise _out_of_range(quoted(law))
    return times


def buffered(block: Callable[[int], NDArray[Any]]) -> Callable[[], Any]:
    """Hand out one at a time the variates that `block(size)` draws many at a time."""

    def variates() -> Iterator[Any]:
        while True:
            yield from block(_BLOCK).tolist()

    return variates().__next__


def index_sampler(weights: Sequence[Fraction], generator: np.random.Generator) -> Callable[[], int]:
    """A source of indices, each with a probability in proportion to its weight."""
    total = sum(weights, Fraction(0))
    chances = np.array([float(weight / total) for weight in weights])
    return buffered(lambda size: generator.choice(len(chances), size, p=chances))


def require_few_events(events: int, arrivals: int, kind: str) -> None:
    if events > SEGMENT_EVENTS + MAX_EVENTS_PER_ARRIVAL * arrivals:
        raise InputError(
            f"there are more than {MAX_EVENTS_PER_ARRIVAL:,} {kind} for each arrival,"
            " too many to simulate; use eval"
        )


class Sample:
    """The times of one law that have taken effect in a run."""

    def __init__(self, law: Law, role: str) -> None:
        self._law, self._role = law, role
        self._count = 0
        self._sum = self._squares = self._longest = 0.0

    def add(self, times: Floats) -> None:
        self._count += len(times)
        self._sum += float(times.sum())
        self._squares += float(np.square(times).sum())
        self._longest = float(times.max(initial=self._longest))

    def warnings(self, order: int) -> list[str]:
        """Warnings about an estimate whose variance is finite only if the moment of `order` is."""
        law, role, half = self._law, self._role, order // 2
        if not law.has_moment(order):
            return [
                f"infinite variance: the interval rests on a finite moment of order {order} of the"
                f" {role} time, and {quoted(law)} has none"
            ]
        if law.is_instant():
            return []
        with working_precision(_BITS):
            spread = arb(law.moment(2 * half)) / law.moment(half) ** 2 - 1
            if (needed := spread / _MAX_RELATIVE_VARIANCE) > self._count:
                return [
                    f"the tail of the {role} time is too heavy to be seen in {self._count:,}"
                    f" variates; it takes about {float(needed):.0e}"
                ]
            if law.integrated_tail(arb(self._longest)) > _MAX_UNSEEN * self._error_of_mean():
                return [
                    f"{role} times above {self._longest:.3g} matter, and are too rare to have"
                    " occurred; run longer"
                ]
        return []

    def _error_of_mean(self) -> float:
        mean = self._sum / self._count
        variance = max(self._squares / self._count - mean**2, 0.0)
        return math.sqrt(variance / self._count) + _ROUNDING * mean


def _is_tiny(law: Law) -> bool:
    with working_precision(_BITS):
        return not law.is_instant() and (not law.has_moment(1) or arb(law.mean()) < SMALLEST)


def _out_of_range(name: str) -> InputError:
    return InputError(
        f"{name} is beyond double precision; keep times and rates from {SMALLEST:g} to {LARGEST:g}"
    )
