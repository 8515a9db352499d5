"""Run an experiment for so many arrivals or to a half-width, and judge what it shows."""

import math
from dataclasses import dataclass

from symq.progress import report_progress
from symq.simulation.diagnostics import MIN_CYCLES, cycle_warning, sample_warnings
from symq.simulation.experiment import Experiment, Floats
from symq.simulation.intervals import Intervals, Method, intervals
from symq.simulation.settings import Settings
from symq.simulation.totals import ARRIVALS, RunTotals

SEGMENT_ARRIVALS = 2**15


@dataclass(frozen=True)
class RunSummary:
    """The state of a run. Lists and arrays go by argument."""

    method: Method
    rows: Floats
    cycles: int
    arrivals: int
    intervals: Intervals
    # Warnings that the totals raise, which a longer run may dispel.
    too_few_cycles: str | None
    warnings: list[str | None]


def run_experiment(experiment: Experiment, settings: Settings) -> RunSummary:
    totals = RunTotals(len(experiment.known_values) * experiment.statistic.columns)
    while totals.arrivals < settings.arrivals:
        totals.add(experiment.advance(min(SEGMENT_ARRIVALS, settings.arrivals - totals.arrivals)))
        report_progress("simulating", totals.arrivals, settings.arrivals)
        if settings.half_width and _may_stop(
            _assess(totals, experiment, settings), experiment, settings
        ):
            report_progress("simulating", settings.arrivals, settings.arrivals)
            break
    return _assess(totals, experiment, settings)


def warnings_of(
    summary: RunSummary, experiment: Experiment, settings: Settings
) -> list[tuple[str, ...]]:
    """By argument, every reason not to trust the interval."""
    shared = [*experiment.warnings(), summary.too_few_cycles]
    return [
        tuple(filter(None, [*shared, warning, _width_warning(width, summary.arrivals, settings)]))
        for warning, width in zip(summary.warnings, summary.intervals.half_width, strict=True)
    ]


def _assess(totals: RunTotals, experiment: Experiment, settings: Settings) -> RunSummary:
    cycles, method = totals.cycles, settings.method
    too_few_cycles = cycle_warning(cycles)
    if method == "batches" or (
        too_few_cycles and method is None and experiment.batches == "if needed"
    ):
        method, too_few_cycles = "batches", None
    elif cycles.units < 2 or 2 * cycles.unfinished[ARRIVALS] > totals.arrivals:
        method = "batches"  # the cycles miss most of the run, so they give no fair estimate
    else:
        method = "cycles"
    if too_few_cycles:
        has_choice = method == "cycles" and experiment.batches != "never"
        too_few_cycles += "; run longer" + ", or use method batches" * has_choice
    rows = cycles.complete if method == "cycles" else totals.slices.complete
    warnings: list[str | None] = [None] * len(experiment.known_values)
    if method == "cycles" and not experiment.random:
        too_few_cycles = None  # all cycles are the same
    elif not too_few_cycles:
        warnings = sample_warnings(rows, experiment.statistic, method)
    found = intervals(rows, experiment.statistic, method, settings.confidence)
    return RunSummary(method, rows, cycles.units, totals.arrivals, found, too_few_cycles, warnings)


def _may_stop(summary: RunSummary, experiment: Experiment, settings: Settings) -> bool:
    """Whether the half-width is reached, or plainly cannot be within the arrivals allowed."""
    free = [index for index, known in enumerate(experiment.known_values) if known is None]
    if not free:
        return True
    if summary.too_few_cycles:  # 3 more cycles than were seen bound their rate at the 95% level
        return (summary.cycles + 3) * settings.arrivals < MIN_CYCLES * summary.arrivals
    if any(summary.warnings[index] for index in free):
        return False
    needed = _arrivals_needed(summary.intervals.half_width[free].max(), summary.arrivals, settings)
    return not summary.arrivals < needed < 10 * settings.arrivals


def _arrivals_needed(width: float, arrivals: int, settings: Settings) -> float:
    return arrivals * (float(width) / settings.half_width) ** 2 if settings.half_width else 0.0


def _width_warning(width: float, arrivals: int, settings: Settings) -> str | None:
    needed = _arrivals_needed(width, arrivals, settings)
    if needed <= arrivals:
        return None
    remedy = f"it takes about {needed:.0e} arrivals" if math.isfinite(needed) else "run longer"
    return f"the half-width {settings.half_width:g} was not reached; {remedy}"
