"""Which simulator runs which model."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from symq.errors import InputError
from symq.laws import Exponential, Law
from symq.models.declaration import Keys, Model, Quantity
from symq.models.ggm import GeneralQueue
from symq.models.mmm.system import OVERLOAD
from symq.simulation import chains, infinite_server, networks, queues
from symq.simulation.experiment import Experiment

_QUEUES = ("G/G/m", "M/M/m", "M/G/1", "PH/PH/1")
_QUANTITIES = dict.fromkeys(_QUEUES, queues.QUANTITIES) | {
    "MAP/G/inf": infinite_server.QUANTITIES,
    "G-network": networks.QUANTITIES,
    "chain": chains.QUANTITIES,
}


def require_simulator(model: Model, quantity: Quantity) -> None:
    if model.family not in _QUANTITIES:
        raise InputError(
            f"{model.name} cannot be simulated; use eval, or one of {', '.join(_QUANTITIES)}"
        )
    if quantity.name not in _QUANTITIES[model.family]:
        known = [q.name for q in model.quantities if q.name in _QUANTITIES[model.family]]
        raise InputError(
            f"{model.name} {quantity.name} cannot be simulated; use one of {', '.join(known)}"
        )


def experiment_on(
    model: Model,
    system: Any,
    quantity: str,
    arguments: Sequence[Keys],
    generator: np.random.Generator,
) -> Experiment:
    if model.family == "MAP/G/inf":
        return infinite_server.infinite_server_experiment(system, quantity, arguments, generator)
    if model.family == "G-network":
        return networks.network_experiment(system, quantity, arguments, generator)
    if model.family == "chain":
        return chains.chain_experiment(system, quantity, arguments, generator)
    if any(keys.get("t") is not None for keys in arguments):
        raise InputError("a queue is simulated only in the long run; remove t, or use eval")
    is_impatient = model.family == "M/M/m" and system.patience_rate
    patience = Exponential(system.patience_rate) if is_impatient else None
    queue = _general_queue(model, system)
    return queues.queue_experiment(queue, patience, quantity, arguments, generator)


def _general_queue(model: Model, system: Any) -> GeneralQueue:
    if model.family == "M/M/m":
        if not system.is_stable:
            raise InputError(OVERLOAD)
        if system.servers.denominator != 1:
            raise InputError(
                "fractional servers cannot be simulated; give a whole number, or use eval"
            )
        service = Exponential(system.service_rate)
        return GeneralQueue(_poisson(system), service, system.servers, system.buffer)
    if model.family == "M/G/1":
        return GeneralQueue(_poisson(system), system.service, 1, system.buffer)
    if model.family == "PH/PH/1":
        return GeneralQueue(system.arrival, system.service, 1, system.buffer)
    queue: GeneralQueue = system
    return queue


def _poisson(system: Any) -> Law:
    if system.arrival_rate == 0:
        raise InputError("no customer ever arrives; give a positive rate")
    return Exponential(system.arrival_rate)
