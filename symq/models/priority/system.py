"""One server with classes in order of priority, and what one class sees of the others."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq

from symq.errors import InputError, PrecisionError, quoted
from symq.laws import Law
from symq.models.queue import chosen_classes
from symq.numeric.precision import Scalar, certify, rational

Stream = tuple[Scalar, Law]  # a rate of customers, and their service
# The transform of a law at s + u, or at u alone if the flag is false.
Beta = Callable[[Law, bool, Any], Any]


def load(streams: Sequence[Stream]) -> Scalar:
    return sum((rate * law.mean() for rate, law in streams), fmpq(0))


def latest_end(ends: Iterable[fmpq | None]) -> fmpq | None:
    """None stands for no end."""
    return None if None in (found := list(ends)) else max(filter(None, found), default=fmpq(0))


@dataclass(frozen=True)
class JobClass:
    """A stable class. The `higher` ones go first, and a service of the `lower` ones is not cut.

    With preemption there are no lower ones. Else they are those that are served in the long run.
    """

    rate: fmpq
    law: Law
    higher: tuple[Stream, ...]
    lower: tuple[Stream, ...]
    is_overloaded: bool  # the last lower class takes all the time that the others leave
    preemptive: bool

    @property
    def streams(self) -> tuple[Stream, ...]:
        return (*self.higher, (self.rate, self.law), *self.lower)

    def free(self) -> Scalar:
        """The chance that an arrival is served at once."""
        return fmpq(0) if self.is_overloaded else 1 - load(self.streams)

    def no_wait(self) -> Scalar:
        cuts = sum(rate * law.tail(fmpq(0)) for rate, law in self.higher if self.preemptive)
        return self.free() * self.law.laplace(cuts) if cuts else self.free()

    def longest(self) -> fmpq | None:
        """The longest wait. There is one only if nothing but a lower service can be ahead."""
        if self.higher or not self.law.is_instant():
            return None
        return latest_end(law.end() for _, law in self.lower)

    def interruptions(self, beta: Beta, u: Any) -> Any:
        """The right side of Kendall's equation for u = rate (1 - theta(s)).

        Here theta is the transform of a busy period of the higher classes. Work whose transform is
        f(s) takes a time with the transform f(s + u) if those go first.
        """
        return sum((rate * (1 - beta(law, True, u)) for rate, law in self.higher), 0 * u)

    def transform(self, beta: Beta, s: Any, u: Any, with_service: bool) -> Any:
        """That of the wait or the sojourn (Conway, Maxwell and Miller, "Theory of Scheduling").

        An arrival first waits for the work ahead of it, which is that of an M/G/1 queue whose
        vacations are the lower services. The numbers may be of any ring that `beta` serves.
        """
        lower = list(self.lower)
        if self.is_overloaded:
            lower[-1] = (1 - load(self.streams[:-1])) / lower[-1][1].mean(), lower[-1][1]
        ahead = self.free() * (s + u) + sum(rate * (1 - beta(law, True, u)) for rate, law in lower)
        start = ahead / (s - self.rate * (1 - beta(self.law, True, u)))
        if self.preemptive and self.higher:
            return start * beta(self.law, with_service, u)
        return start * beta(self.law, True, 0 * u) if with_service else start


@dataclass(frozen=True)
class PriorityQueue:
    streams: tuple[Stream, ...]
    preemptive: bool

    def classes(self, job_class: int | None) -> list[JobClass]:
        """One class or all. An unstable one is refused."""
        return list(map(self._class, chosen_classes(job_class, len(self.streams))))

    def _class(self, index: int) -> JobClass:
        count = index + 1 if self.preemptive else len(self.streams)
        full = next((k for k in range(count) if self._spare(k + 1) <= 0), None)
        # A lower class is served unless those above it have a load of more than 1.
        for k, (_, law) in enumerate(self.streams[:count]):
            if not law.has_moment(1) and self._spare(k) >= 0:
                raise InputError(
                    f"class {index + 1} is unstable: the service of class {k + 1}, {quoted(law)}, "
                    "has an infinite mean; use a lighter tail"
                )
        if full is not None and full <= index:
            raise InputError(
                f"class {index + 1} is unstable: the load up to class {full + 1} is "
                f"{certify(lambda: load(self.streams[: full + 1]), 6)}, not below 1; "
                "lower it" + (f", or give a job_class up to {full}" if full else "")
            )
        higher, lower = (
            tuple(stream for stream in self.streams[first:stop] if not stream[1].is_instant())
            for first, stop in ((0, index), (index + 1, count if full is None else full + 1))
        )
        return JobClass(*self.streams[index], higher, lower, full is not None, self.preemptive)

    def _spare(self, count: int) -> int:
        """The sign of the time that the first classes leave."""
        streams = self.streams[:count]
        if not all(law.has_moment(1) for _, law in streams):
            return -1
        with suppress(PrecisionError):
            spare = certify(lambda: 1 - load(streams), 1, max_bits=340).mpf
            return int(spare > 0) - int(spare < 0)
        raise PrecisionError(f"the load up to class {count} cannot be told from 1; change it")


def check_lengths(rates: Sequence[object], services: Sequence[object]) -> None:
    if len(rates) != len(services):
        raise InputError(
            f"there are {len(rates)} arrival_rates and {len(services)} services; "
            "give one of each for each class"
        )


def build_queue(
    arrival_rates: Sequence[Fraction], services: Sequence[Law], preemptive: bool
) -> PriorityQueue:
    check_lengths(arrival_rates, services)
    streams = zip(map(rational, arrival_rates), services, strict=True)
    return PriorityQueue(tuple(streams), preemptive)
