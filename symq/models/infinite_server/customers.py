"""With a server for everyone nobody waits, and a sojourn is a service: `service` / N."""

from symq.models.declaration import one_at_a_time
from symq.models.infinite_server.system import InfiniteServer
from symq.models.law import with_guarantee_of
from symq.models.queue import queue_quantity
from symq.models.waiting import NO_DELAY, Delay, delay_quantities, service_alone
from symq.numeric.precision import certify, exact_value, infinite_value, rational
from symq.numeric.value import Value


def _mean_sojourn(system: InfiniteServer, digits: int) -> Value:
    if not system.service.has_moment(1):
        return infinite_value(digits)
    return certify(lambda: system.service.mean() / rational(system.N), digits)


def _sojourn(system: InfiniteServer) -> Delay:
    return service_alone(system.service, rational(system.N))


_OF_THE_SERVICE = (
    queue_quantity("mean_sojourn", one_at_a_time(_mean_sojourn)),
    *delay_quantities("sojourn", _sojourn),
)
QUANTITIES = (
    *(with_guarantee_of(lambda system: [system.service], each) for each in _OF_THE_SERVICE),
    *(
        queue_quantity(name, one_at_a_time(lambda _, digits: exact_value(0, digits)))
        for name in ("mean_wait", "mean_queue", "wait_probability")
    ),
    *delay_quantities("waiting", lambda _: NO_DELAY),
)
