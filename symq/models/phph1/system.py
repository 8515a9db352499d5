"""A PH/PH/1 queue whose parameters have been checked."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from flint import arb, fmpq

from symq.errors import InputError, PrecisionError, SymqError, quoted
from symq.laws import Gamma, Law
from symq.laws.fits import Coxian2, ErlangMixture
from symq.laws.law import PhaseForm
from symq.laws.mixtures import MixedLaw
from symq.models.queue import QueueLaws, waiting_places
from symq.numeric.precision import Scalar, working_precision

MAX_PHASES = 200  # of each law
MAX_PHASE_PAIRS = 10_000
MAX_BUFFER = 10**12


@dataclass(frozen=True)
class PhaseTypeQueue:
    arrival: Law
    service: Law
    buffer: int | None  # None: no limit

    def laws(self) -> QueueLaws:
        return QueueLaws(self.arrival, self.service, 1, self.buffer)

    def load(self) -> Scalar:
        return self.service.mean() / self.arrival.mean()

    def phases(self) -> tuple[PhaseForm, PhaseForm]:
        """Both laws as (alpha, T), at the working precision."""
        return _phase_form("arrival", self.arrival), _phase_form("service", self.service)


def build_queue(
    arrival: Law, service: Law, buffer: float | None, capacity: float | None
) -> PhaseTypeQueue:
    queue = PhaseTypeQueue(arrival, service, waiting_places(buffer, capacity, servers=1))
    m, n = (len(form.alpha) for form in queue.phases())
    if not has_few_phases(arrival, service):
        raise InputError(
            f"the laws have {m} and {n} phases; use at most {MAX_PHASES} each, "
            f"and {MAX_PHASE_PAIRS:,} pairs, or for the mean wait with no buffer limit use G/G/m"
        )
    if queue.buffer is None:
        _check_stable(queue)
    elif queue.buffer > MAX_BUFFER:
        raise InputError("buffer is above 10^12; lower it, or leave it out for no limit")
    return queue


def phase_count(law: Law) -> float:
    """The size of `law.phase_type()`, without building a large one; infinite if there is none."""
    if not law.has_rational_transform():
        return math.inf
    if isinstance(law, Gamma):
        return int(law.shape)
    if isinstance(law, MixedLaw):
        return sum(phase_count(part) for _, part in law.branches())
    form = law.phase_type()
    return len(form.alpha) if form else math.inf


def has_few_phases(arrival: Law, service: Law) -> bool:
    m, n = phase_count(arrival), phase_count(service)
    return max(m, n) <= MAX_PHASES and m * n <= MAX_PHASE_PAIRS


def _phase_form(key: str, law: Law) -> PhaseForm:
    if form := law.phase_type():
        return form
    fits = [f"{fit.name}(...)" for fit in (Coxian2, ErlangMixture) if _is_usable(fit, law)]
    remedy = f", or fit it with {' or '.join(fits)}" if fits else ""
    raise InputError(f"{key}: {quoted(law)} is not phase-type; use G/G/m{remedy}")


def _is_usable(fit: Callable[[Law], Law], law: Law) -> bool:
    try:
        return phase_count(fit(law)) <= MAX_PHASES
    except SymqError:
        return False


def _check_stable(queue: PhaseTypeQueue) -> None:
    for bits in (64, 16_384):
        with working_precision(bits):
            load = fmpq(1) if queue.arrival == queue.service else queue.load()
        if load < 1:
            return
        if load >= 1:
            raise InputError(
                f"the load is {arb(load).str(6, radius=False)}, so the queue grows without bound; "
                "give a buffer, or a service that is on average shorter than a gap between arrivals"
            )
    raise PrecisionError("the load cannot be told from 1; give a buffer, or another load")
