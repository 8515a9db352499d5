"""A queue with Markovian arrivals. It starts afresh at an arrival to an empty system that leaves
the arrivals in one chosen phase."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symq.models.declaration import Keys
from symq.models.ggm.phases import QUANTITIES as QUANTITIES
from symq.models.map_ph_c import MapQueue
from symq.simulation.experiment import Experiment, Floats, Segment
from symq.simulation.infinite_server import PILOT_ARRIVALS, ArrivalStream, best_phase
from symq.simulation.queue_run import QueueRun
from symq.simulation.queues import watch


class _Run(QueueRun):
    def __init__(self, queue: MapQueue, generator: np.random.Generator, phase: int) -> None:
        super().__init__(queue, generator)
        self.stream = ArrivalStream(queue.source, generator, phase)

    def arrival_warnings(self, order: int) -> list[str]:
        return self.stream.warnings()

    def _draw_gaps(self, count: int) -> Floats:
        gaps, self.phases = self.stream.advance(count)
        return gaps


def experiment(
    queue: MapQueue, quantity: str, arguments: Sequence[Keys], generator: np.random.Generator
) -> Experiment:
    queue.require_stable()
    pilot = _Run(queue, generator, 0)
    chosen = best_phase(pilot.advance(PILOT_ARRIVALS).visits, pilot.phases)
    run = _Run(queue, generator, chosen)
    watched = watch(run, quantity, arguments)

    def advance(count: int) -> Segment:
        segment = watched.advance(count)
        return replace(segment, regenerates=segment.regenerates & (run.phases == chosen))

    return replace(watched, advance=advance, batches="if needed")
