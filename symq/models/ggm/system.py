"""A G/G/m queue, and the kinds of law that make it a simpler one."""

from dataclasses import dataclass

from flint import arb, arb_mat, fmpq

from symq.errors import InputError, NoMethodError
from symq.laws import Deterministic, Law
from symq.models.phph1.system import MAX_PHASES, phase_count
from symq.models.queue import QueueLaws, waiting_places
from symq.models.waiting import shortest_time
from symq.numeric.precision import Scalar, working_precision

MAX_SERVERS = 1_000_000
OF_START_INTERVALS = (
    "start_interval_cdf",
    "start_interval_joint_cdf",
    "start_interval_correlation",
)
_WITH_BUFFER = "simulate it with a buffer"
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
            raise InputError(f"servers: at most {MAX_SERVERS:,} are allowed; give fewer")

    @property
    def is_deterministic(self) -> bool:
        return isinstance(self.arrival, Deterministic) and isinstance(self.service, Deterministic)

    def require_stable(self) -> None:
        if self.buffer is not None:
            return
        if not self.service.has_moment(1):
            raise InputError(
                f"the queue is unstable: the mean service time is infinite; {_WITH_BUFFER}"
            )
        with working_precision(_BITS):
            load = self.load()
            if not (load < self.servers or (self.is_deterministic and load == self.servers)):
                raise InputError(
                    f"the queue is unstable: the load {arb(load).str(6, radius=False)} is not below"
                    f" the {self.servers} server(s); lower it, add servers, or {_WITH_BUFFER}"
                )

    def require_start_intervals(self, quantity: str) -> None:
        if self.servers > 1 or self.buffer is not None:
            raise InputError(
                f"{quantity} is for one server and no buffer limit; give servers=1, and no limit"
            )

    def spare_servers(self) -> int:
        """How many servers of a stable queue must stall before the others are overloaded."""
        with working_precision(_BITS):
            return max(1, self.servers - int(arb(self.load()).upper().floor().unique_fmpz()))

    def arrival_rate(self) -> Scalar:
        return 1 / self.arrival.mean() if self.arrival.has_moment(1) else fmpq(0)

    def arrival_phases(self) -> float:
        return phase_count(self.arrival)

    def arrival_matrices(self) -> tuple[arb_mat, arb_mat]:
        """The rates of the changes of phase without an arrival, and of the arrivals."""
        form = self.arrival.phase_type()
        assert form is not None
        hidden = [[0 if i == j else x for j, x in enumerate(row)] for i, row in enumerate(form.T)]
        return arb_mat(hidden), arb_mat([[-sum(row) * x for x in form.alpha] for row in form.T])

    def laws(self) -> QueueLaws:
        return QueueLaws(self.arrival, self.service, self.servers, self.buffer)

    def load(self) -> Scalar:
        """In erlangs, for a finite mean service time."""
        return self.service.mean() * self.arrival_rate()

    def nobody_waits(self) -> bool:
        """Whether every service ends before as many more customers come as there are servers."""
        end = self.service.end()
        return end is not None and bool(end <= self.servers * shortest_time(self.arrival))


def build_queue(
    arrival: Law, service: Law, servers: int, buffer: float | None, capacity: float | None
) -> GeneralQueue:
    return GeneralQueue(arrival, service, servers, waiting_places(buffer, capacity, servers))


def exponential_rate(law: Law) -> fmpq | None:
    """The rate of a law that is exponential, however it is written: all its phases end alike."""
    form = law.phase_type() if phase_count(law) <= MAX_PHASES else None
    rate, *others = [-sum(row) for row in form.T] if form else [None]
    return rate if isinstance(rate, fmpq) and all(other == rate for other in others) else None


def only_simulation(cause: str) -> NoMethodError:
    return NoMethodError(f"{cause}; only simulate serves here")
