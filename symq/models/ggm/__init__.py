"""G/G/m: any laws, any number of servers, any buffer. Its quantities are found by simulation."""

from dataclasses import dataclass

from flint import arb

from symq.errors import InputError
from symq.laws import Deterministic, Law, read_law
from symq.models.declaration import Key, Model, Quantity, integer_from, nonnegative_number
from symq.models.queue import BUFFER, CAPACITY, QUEUE_QUANTITIES, queue_quantity, waiting_places
from symq.numeric.precision import Scalar, working_precision

MAX_SERVERS = 1_000_000
_BITS = 256


@dataclass(frozen=True)
class GeneralQueue:
    arrival: Law
    service: Law
    servers: int
    buffer: int | None

    def __post_init__(self) -> None:
        if self.arrival.is_instant():
            raise InputError("arrival: the time between arrivals is 0; give a positive one")
        if self.servers > MAX_SERVERS:
            raise InputError(f"servers: at most {MAX_SERVERS:,} can be simulated; give fewer")

    @property
    def is_deterministic(self) -> bool:
        return isinstance(self.arrival, Deterministic) and isinstance(self.service, Deterministic)

    def require_stable(self) -> None:
        if self.buffer is not None:
            return
        if not self.service.has_moment(1):
            raise InputError("the queue is unstable: the mean service time is infinite; set buffer")
        with working_precision(_BITS):
            load = self._load()
            if not (load < self.servers or (self.is_deterministic and load == self.servers)):
                raise InputError(
                    f"the queue is unstable: the load {arb(load).str(6, radius=False)} is not below"
                    f" the {self.servers} server(s); lower it, add servers or set buffer"
                )

    def spare_servers(self) -> int:
        """How many servers of a stable queue must stall before the others are overloaded."""
        with working_precision(_BITS):
            return max(1, self.servers - int(arb(self._load()).upper().floor().unique_fmpz()))

    def _load(self) -> Scalar:
        return self.service.mean() / self.arrival.mean() if self.arrival.has_moment(1) else arb(0)


def _build(
    arrival: Law, service: Law, servers: int, buffer: float | None, capacity: float | None
) -> GeneralQueue:
    return GeneralQueue(arrival, service, servers, waiting_places(buffer, capacity, servers))


_X = Key("x", "time", "x", nonnegative_number)
_Y = Key("y", "time", "y", nonnegative_number)

MODEL = Model(
    name="G/G/m",
    summary="Any interarrival and service laws, m servers, first come first served; by simulation",
    parameters=(
        Key("arrival", "law of the time between arrivals", "A", read_law),
        Key("service", "law of the service time", "B", read_law),
        Key("servers", "number of servers", "m", integer_from(1), default=1),
        BUFFER,
        CAPACITY,
    ),
    build=_build,
    quantities=(
        *map(queue_quantity, QUEUE_QUANTITIES),
        Quantity("wait_probability", "fraction of admitted customers who wait", "P_w"),
        Quantity(
            "waiting_cdf",
            "fraction of admitted customers who wait at most x",
            "W(x)",
            arguments=(_X,),
        ),
        Quantity(
            "start_interval_cdf",
            "probability that the time between two starts of service is at most x",
            "A(x)",
            arguments=(_X,),
        ),
        Quantity(
            "start_interval_joint_cdf",
            "probability that two neighbouring start intervals are at most x and y",
            "A(x, y)",
            arguments=(_X, _Y),
        ),
        Quantity(
            "start_interval_correlation", "correlation of two neighbouring start intervals", "r"
        ),
    ),
    conventions=(
        "There are no reference values: use simulate.",
        "A departure at the very time of an arrival comes first.",
        "With no buffer limit the load must be below the number of servers.",
        "The start intervals are for one server and no buffer limit.",
    ),
    example=(
        "symq simulate G/G/m loss_probability 'arrival=erlang(2, 4)' 'service=uniform(0, 2)'"
        " servers=2 buffer=3 --seed 1"
    ),
)
