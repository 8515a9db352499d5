"""MAP/PH/c: Markovian arrivals, phase-type service and several servers."""

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

from flint import arb_mat

from symq.errors import InputError
from symq.laws import Exponential, Law
from symq.models import ggm, infinite_server
from symq.models.declaration import Key, Model
from symq.models.ggm import phases
from symq.models.infinite_server.system import InfiniteServer, arrival_process
from symq.models.law import with_guarantee_of
from symq.models.queue import queue_quantity, waiting_places
from symq.numeric.precision import to_fraction
from symq.syntax.numbers import read_vector


@dataclass(frozen=True)
class MapQueue(ggm.GeneralQueue):
    """The arrivals are those of `source`. The law `arrival` has nothing of them but their rate."""

    source: InfiniteServer

    def arrival_phases(self) -> float:
        return self.source.phases

    def arrival_matrices(self) -> tuple[arb_mat, arb_mat]:
        hidden = self.source.switching - self.source.switch_arrivals
        for phase in range(self.source.phases):
            hidden[phase, phase] = 0
        return arb_mat(hidden), arb_mat(self.source.arrivals)


def _build(
    service: Law, servers: int, buffer: float | None, capacity: float | None, **arrivals: Any
) -> MapQueue:
    source = InfiniteServer(*arrival_process(N=Fraction(1), **arrivals), service)
    if not (rate := source.mean_rate(source.arrivals)):
        raise InputError("no customer ever arrives; give a positive rate")
    places = waiting_places(buffer, capacity, servers)
    return MapQueue(Exponential(to_fraction(rate)), service, servers, places, source)


MODEL = Model(
    name="MAP/PH/c",
    summary="Markovian arrivals, phase-type service times, c servers, first come first served",
    parameters=(
        *(key for key in infinite_server.MODEL.parameters if key.name in ("Q", "d", "D0", "D1")),
        Key("rates", "arrival rate in each phase", r"\lambda", read_vector, optional=True),
        *(key for key in ggm.MODEL.parameters if key.name != "arrival"),
    ),
    build=_build,
    quantities=tuple(
        with_guarantee_of(
            lambda queue: [queue.service], queue_quantity(name, partial(phases.values, name))
        )
        for name in phases.QUANTITIES
    ),
    conventions=(
        "The arrivals are given as in MAP/G/inf: by Q, rates and perhaps d, or by D0 and D1.",
        "Chances of waiting and of loss are those that an arrival sees, not shares of the time.",
        f"Each length of the queue may have {phases.MAX_LEVEL} states; simulate takes any service.",
    ),
    example="symq eval MAP/PH/c wait_probability Q=[[-1,1],[2,-2]] rates=[1,4] "
    "'service=erlang(2, 2)' servers=3",
    simulator="symq.simulation.map_queue",
)
