"""M/G/m with no waiting places. The number in it is Poisson, cut off at m (Erlang).

M/M/m serves the loads that are fractions; this serves the others, as with a lognormal service.
"""

from flint import arb, fmpq

from symq.models.ggm.system import GeneralQueue, exponential_rate
from symq.numeric.precision import Scalar, certify
from symq.numeric.special import upper_gamma
from symq.numeric.value import Value

QUANTITIES = (
    *("pmf", "loss_probability", "losses_per_cycle"),
    *("mean_number", "mean_queue", "utilization"),
)


def describes(queue: GeneralQueue) -> bool:
    has_load = queue.service.has_moment(1) and not queue.service.is_instant()
    return queue.buffer == 0 and has_load and exponential_rate(queue.arrival) is not None


def value(name: str, queue: GeneralQueue, digits: int, i: int = 0) -> Value:
    m = queue.servers

    def enclose() -> Scalar:
        if name == "mean_queue" or i > m:
            return fmpq(0)
        load = arb(queue.load())
        count = i if name == "pmf" else m
        weight = load**count / arb(count + 1).gamma()  # beside that of the empty state
        if name == "losses_per_cycle":
            return weight
        up_to_m = upper_gamma(fmpq(m + 1), load)
        if name in ("pmf", "loss_probability"):
            return weight * (-load).exp() / up_to_m
        busy = load * upper_gamma(fmpq(m), load) / up_to_m
        return busy if name == "mean_number" else busy / m

    return certify(enclose, digits)
