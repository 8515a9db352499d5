"""The law of the busy servers of a link, by recursions that only add and multiply."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from flint import arb, ctx, fmpq

from symq.errors import InputError, NoMethodError
from symq.models.declaration import (
    Key,
    Keys,
    Outcome,
    Quantity,
    integer_from,
    lazy_formula,
    nonnegative_number,
    one_at_a_time,
)
from symq.models.queue import chosen_classes
from symq.numeric.precision import certify, rational
from symq.numeric.scalars import stays_exact
from symq.numeric.value import Value

MAX_SERVERS = 10**6
MAX_STEPS = 10**8
SERVERS = Key("servers", "number of servers", "c", integer_from(1, MAX_SERVERS))
BUSY = Key("i", "number of busy servers", "i", integer_from(0))


def read_load(raw: object) -> fmpq:
    return rational(nonnegative_number(raw))


@dataclass(frozen=True)
class Link:
    """With `sources` there is one class of size 1, and its load is that of one idle source."""

    servers: int
    loads: Sequence[Any]
    sizes: Sequence[int]
    sources: int | None = None

    def __post_init__(self) -> None:
        if len(self.loads) != len(self.sizes):
            raise InputError(
                f"loads has length {len(self.loads)}, and sizes {len(self.sizes)}; "
                "give one of each for each class"
            )


class Occupancy:
    """The quantities of a link, in the arithmetic into which `number` takes its loads."""

    def __init__(self, link: Link, number: Callable[[Any], Any]) -> None:
        self._link, self._number = link, number
        terms = [(number(a * size), size) for a, size in zip(link.loads, link.sizes, strict=True)]
        # Kaufman and Roberts: j q(j) is the sum of load size q(j - size) over the classes.
        self._weights = weights = [number(1)]
        for j in range(1, link.servers + 1):
            total = sum((a * weights[j - size] for a, size in terms if size <= j), number(0))
            idle = 1 if link.sources is None else max(link.sources + 1 - j, 0)
            weights.append(idle * total / j)
        self._total = sum(weights)

    def loss_probability(self, job_class: int | None = None) -> Any:
        link, number = self._link, self._number
        if link.sources is not None:  # a source that calls sees the law of the others
            return Occupancy(replace(link, sources=link.sources - 1), number).pmf(link.servers)
        if len(classes := chosen_classes(job_class, len(link.loads))) == 1:
            fits = link.servers + 1 - link.sizes[classes[0]]
            return sum(self._weights[fits:]) / self._total if fits > 0 else number(1)
        if sum(link.loads) == 0:
            raise InputError("no calls are offered, so no share is lost; give a job_class")
        lost = sum(number(link.loads[r]) * self.loss_probability(r + 1) for r in classes)
        return lost / number(sum(link.loads))

    def utilization(self, job_class: int | None = None) -> Any:
        link = self._link
        if job_class is None:
            return sum(j * x for j, x in enumerate(self._weights)) / self._total / link.servers
        (r,) = chosen_classes(job_class, len(link.loads))
        admitted = sum(self._weights[: max(link.servers + 1 - link.sizes[r], 0)]) / self._total
        return self._number(link.loads[r] * link.sizes[r] / link.servers) * admitted

    def pmf(self, i: int) -> Any:
        return self._weights[i] / self._total if i <= self._link.servers else self._number(0)


def _values(quantity: str, link: Link, arguments: Sequence[Keys], digits: int) -> Iterable[Outcome]:
    if (steps := link.servers * len(link.loads)) > MAX_STEPS:
        raise NoMethodError(
            f"the link needs {steps:,} steps (servers times classes), and the limit is "
            f"{MAX_STEPS:,}; merge the classes of one size"
        )
    heights = sum(load.height_bits() for load in link.loads)
    most = min(link.servers, link.sources or link.servers)
    is_exact = stays_exact(steps, most * (heights + (link.sources or most).bit_length()))
    solved = cache(lambda precision: Occupancy(link, fmpq if is_exact else arb))

    def value(link: Link, digits: int, **keys: Any) -> Value:
        return certify(lambda: getattr(solved(ctx.prec), quantity)(**keys), digits)

    return one_at_a_time(value)(link, arguments, digits)


def link_quantities(formula: str, *by_class: Key) -> tuple[Quantity, ...]:
    """`formula` names a function, as for `lazy_formula`."""
    rows = (
        ("loss_probability", "fraction of calls that are lost", "P_l", by_class),
        ("utilization", "fraction of the time that one server is busy", "U", by_class),
        ("pmf", "time-stationary probability of i busy servers", "P_i", (BUSY,)),
    )
    return tuple(
        Quantity(name, meaning, symbol, partial(_values, name), lazy_formula(formula, name), keys)
        for name, meaning, symbol, keys in rows
    )
