"""First guesses for the servers that meet a target. They only save a search some steps."""

import math
from bisect import bisect_left
from dataclasses import replace
from functools import cached_property

from flint import arb, fmpq

from symq.models.declaration import Keys
from symq.models.mmm.system import MAX_SERVERS, MarkovianQueue
from symq.models.mmm.values import StationaryLaw
from symq.numeric.precision import rational, working_precision

_LARGE_LOAD = 1000
_IN_CLOSED_FORM = (
    *("loss_probability", "wait_probability", "mean_wait", "mean_queue", "mean_sojourn"),
    *("mean_number", "service_level", "waiting_cdf", "waiting_tail"),
)


class _RoughLaw(StationaryLaw):
    @cached_property
    def _idle(self) -> arb:
        """Two terms of Temme's uniform expansion of the incomplete gamma function; no bound."""
        m, excess = self.servers, self.load / self.servers - 1
        eta = (2 * (excess - arb(excess).log1p())).sqrt() * (1 if excess > 0 else -1)
        z = eta * arb(m / 2).sqrt()
        second = 1 / excess - 1 / eta if excess else -fmpq(1, 3)
        return (arb.pi() * m / 2).sqrt() * (z * z).exp() * z.erfc() + second


def guesses(queue: MarkovianQueue, quantity: str, arguments: Keys, target: fmpq) -> list[int]:
    """Two numbers of servers that may well bracket the answer. Those of `queue` are passed over."""
    load = math.floor(queue.load)
    is_simple = queue.buffer in (None, 0) and not queue.patience_rate and arguments.get("t") is None
    if not (is_simple and _LARGE_LOAD <= load < MAX_SERVERS and quantity in _IN_CLOSED_FORM):
        return [load + times * (math.isqrt(load) + 1) for times in (1, 2)]  # the square-root rule
    exact = {name: rational(value) for name, value in arguments.items() if value is not None}

    def is_above(servers: int) -> bool:
        return bool(getattr(_RoughLaw(replace(queue, servers=servers)), quantity)(**exact) > target)

    counts = range(1 if queue.buffer == 0 else load + 1, 2 * load)
    with working_precision(64 + 2 * load.bit_length()):
        at_last = is_above(counts[-1])
        least = counts.start + bisect_left(counts, True, key=lambda m: is_above(m) == at_last)
    return [least, least - 1]
