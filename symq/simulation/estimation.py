"""Estimates of a model's quantities from its simulated path."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module

import numpy as np

from symq import clock
from symq.cases.case import Case
from symq.cases.ranges import expand_grid, group_by_system, ranged_keys, read_question
from symq.cases.rows import with_rows
from symq.errors import InputError
from symq.markov import Chain
from symq.models.declaration import Keys, Model, Quantity, read_keys
from symq.models.registry import MODEL_NAMES, find_model
from symq.numeric.time_limit import run_limited
from symq.simulation.estimate import Estimate
from symq.simulation.experiment import Experiment
from symq.simulation.history import Record
from symq.simulation.reference import reference_values
from symq.simulation.running import RunSummary, run_experiment, warnings_of
from symq.simulation.settings import DEFAULT_CONFIDENCE, Settings, read_settings, take_settings

MAX_ARGUMENTS = 2000


def simulate(
    model: str | Chain,
    quantity: str,
    /,
    *,
    arrivals: object = None,
    half_width: object = None,
    seed: object = None,
    confidence: object = DEFAULT_CONFIDENCE,
    method: object = None,
    exact: bool = True,
    **keys: object,
) -> Estimate:
    """Estimate a quantity by simulation, with a confidence interval.

    `model`, `quantity` and `keys` are as in `evaluate`.
    The run takes `arrivals` arrivals, a million by default. With `half_width` it stops once the
    interval is that narrow, and `arrivals` is a limit, 10^8 by default. Without `seed` a fresh
    one is drawn and recorded. `method` is "cycles" or "batches"; by default queues use cycles,
    and the other models use batches where cycles are scarce. `exact=False` skips the reference
    value. A run that outlasts the key `time_limit`, in processor seconds, is a PrecisionError.

    >>> found = simulate("M/M/m", "loss_probability", load=1, servers=2, buffer=0, seed=1)
    >>> found.trusted, found.low < 0.2 < found.high
    (True, True)

    Raises InputError for bad input and for a system that has no stationary state.
    """
    _, wanted, given = read_question(model, quantity, keys)
    if ranged := ranged_keys(given):
        raise InputError(f"{ranged[0]} is a range; use symq.simulate_grid")
    if (rows := wanted.rows) and rows.key not in given:
        raise InputError(f"{quantity} has many rows; give {rows.key}, or use symq.simulate_grid")
    settings = read_settings(arrivals, half_width, seed, confidence, method)
    (estimate,) = estimate_grid(model, quantity, keys, settings, exact=exact)
    return estimate


def simulate_grid(
    model: str | Chain, quantity: str, /, *, exact: bool = True, **keys: object
) -> list[Estimate]:
    """`simulate` at each point of a grid: a key may be a range, as `"0..60"` or `range(61)`.

    `model`, `quantity`, `exact` and `keys` are as in `simulate`. Points that differ only in the
    quantity's arguments share one run. All runs use one seed.

    >>> found = simulate_grid("M/M/m", "pmf", load=0.5, servers=1, i="0..2", arrivals=9999, seed=1)
    >>> [estimate.exact.text[:5] for estimate in found]
    ['0.500', '0.250', '0.125']
    """
    settings = take_settings(keys)
    return estimate_grid(model, quantity, keys, settings, exact=exact)


def estimate_grid(
    model: str | Chain,
    quantity: str,
    keys: Keys,
    settings: Settings,
    *,
    exact: bool,
    time_limit: object = None,
) -> list[Estimate]:
    declared, wanted, given = read_question(model, quantity, keys)
    _require_simulator(declared, wanted)
    keys, seconds = declared.take_time_limit(given, time_limit)
    points = expand_grid(keys)
    if wanted.rows:
        names = {"model": declared.name, "quantity": wanted.name}
        cases = with_rows((Case(point | names) for point in points), seconds)
        points = [{key: case[key] for key in case if key not in names} for case in cases]
    runs = group_by_system(points, ranged_keys(declared.split_keys(wanted, keys)[0]))
    batches = [[points[index] for index in indices] for indices in runs]
    for batch in batches[1:]:  # so that bad input is found before the first long run
        run_limited(seconds, partial(_experiment, declared, wanted, batch, settings))
    estimates: dict[int, Estimate] = {}
    for indices, batch in zip(runs, batches, strict=True):
        found = _estimate_run(declared, wanted, batch, settings, exact, seconds)
        estimates.update(zip(indices, found, strict=True))
    return [estimates[index] for index in range(len(points))]


def _require_simulator(model: Model, quantity: Quantity) -> None:
    if not model.simulator:
        others = ", ".join(name for name in MODEL_NAMES if find_model(name).simulator)
        raise InputError(f"{model.name} cannot be simulated; use eval, or one of {others}")
    if quantity.name not in (simulated := import_module(model.simulator).QUANTITIES):
        known = ", ".join(each.name for each in model.quantities if each.name in simulated)
        raise InputError(f"{model.name} {quantity.name} cannot be simulated; use one of {known}")


def _experiment(
    model: Model, quantity: Quantity, points: Sequence[Keys], settings: Settings
) -> Experiment:
    if len(points) > MAX_ARGUMENTS:
        raise InputError(f"one run can watch {MAX_ARGUMENTS:,} points; use a shorter range")
    system = model.system(model.split_keys(quantity, points[0])[0], quantity)
    arguments = [read_keys(quantity.arguments, model.split_keys(quantity, p)[1]) for p in points]
    generator = np.random.default_rng(settings.seed)
    simulator = import_module(model.simulator)
    experiment: Experiment = simulator.experiment(system, quantity.name, arguments, generator)
    if settings.method == "batches" and experiment.batches == "never":
        raise InputError(f"{quantity.name} is a mean over cycles; use method cycles")
    return experiment


def _estimate_run(
    model: Model,
    quantity: Quantity,
    points: Sequence[Keys],
    settings: Settings,
    exact: bool,
    seconds: float,
) -> list[Estimate]:
    def run() -> tuple[Experiment, RunSummary]:
        experiment = _experiment(model, quantity, points, settings)
        return experiment, run_experiment(experiment, settings)

    deadline = clock.now() + seconds
    experiment, summary = run_limited(seconds, run)
    warnings = warnings_of(summary, experiment, settings)
    references = (
        reference_values(model, quantity, points, deadline) if exact else [None] * len(points)
    )
    estimates = []
    for index, known_values in enumerate(experiment.known_values):
        estimate = Estimate(
            model=model.name,
            quantity=quantity.name,
            keys=points[index],
            estimate=float(summary.intervals.estimate[index]),
            low=float(summary.intervals.low[index]),
            high=float(summary.intervals.high[index]),
            half_width=float(summary.intervals.half_width[index]),
            confidence=settings.confidence,
            cycles=summary.cycles,
            arrivals=summary.arrivals,
            method=summary.method,
            seed=settings.seed,
            exact=references[index],
            warnings=warnings[index],
            _record=Record(summary.rows, experiment.statistic, index),
        )
        # The run must bear a forced value out, so that it stays a witness of the system's rules.
        if estimate.estimate == known_values:
            estimate = replace(
                estimate, low=known_values, high=known_values, half_width=0.0, warnings=()
            )
        estimates.append(estimate)
    return estimates
