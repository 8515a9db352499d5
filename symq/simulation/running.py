"""Run a study for so many arrivals or to a half-width, and judge what it shows."""

import math
from dataclasses import dataclass

from symq.progress import report_progress
from symq.simulation.intervals import Intervals, Method, intervals
from symq.simulation.settings import Settings
from symq.simulation.study import Floats, Study
from symq.simulation.totals import ARRIVALS, RunTotals
from symq.simulation.trust import MIN_CYCLES, sample_doubts, scarce_cycles

STRETCH_ARRIVALS = 2**15


@dataclass(frozen=True)
class Findings:
    """The state of a run. Lists and arrays go by argument."""

    method: Method
    rows: Floats
    cycles: int
    arrivals: int
    intervals: Intervals
    # Doubts that the totals raise, which a longer run may dispel.
    scarcity: str | None
    doubts: list[str | None]


def run_study(study: Study, settings: Settings) -> Findings:
    totals = RunTotals(len(study.forced) * study.statistic.columns)
    while totals.arrivals < settings.arrivals:
        totals.add(study.advance(min(STRETCH_ARRIVALS, settings.arrivals - totals.arrivals)))
        report_progress("simulating", totals.arrivals, settings.arrivals)
        if settings.half_width and _may_stop(_assess(totals, study, settings), study, settings):
            report_progress("simulating", settings.arrivals, settings.arrivals)
            break
    return _assess(totals, study, settings)


def warnings_of(findings: Findings, study: Study, settings: Settings) -> list[tuple[str, ...]]:
    """By argument, every reason not to trust the interval."""
    shared = [*study.doubts(), findings.scarcity]
    return [
        tuple(filter(None, [*shared, doubt, _shortfall(width, findings.arrivals, settings)]))
        for doubt, width in zip(findings.doubts, findings.intervals.half_width, strict=True)
    ]


def _assess(totals: RunTotals, study: Study, settings: Settings) -> Findings:
    cycles, method = totals.cycles, settings.method
    scarcity = scarce_cycles(cycles)
    if method == "batches" or (scarcity and method is None and study.batches == "if needed"):
        method, scarcity = "batches", None
    elif cycles.units < 2 or 2 * cycles.unfinished[ARRIVALS] > totals.arrivals:
        method = "batches"  # the cycles miss most of the run, so they give no fair estimate
    else:
        method = "cycles"
    if scarcity:
        scarcity += "; run longer" + ("" if study.batches == "never" else ", or use method batches")
    rows = cycles.complete if method == "cycles" else totals.slices.complete
    doubts: list[str | None] = [None] * len(study.forced)
    if method == "cycles" and not study.random:
        scarcity = None  # all cycles are the same
    elif not scarcity:
        doubts = sample_doubts(rows, study.statistic, method)
    found = intervals(rows, study.statistic, method, settings.confidence)
    return Findings(method, rows, cycles.units, totals.arrivals, found, scarcity, doubts)


def _may_stop(findings: Findings, study: Study, settings: Settings) -> bool:
    """Whether the half-width is reached, or plainly cannot be within the arrivals allowed."""
    free = [index for index, forced in enumerate(study.forced) if forced is None]
    if not free:
        return True
    if findings.scarcity:  # 3 more cycles than were seen bound their rate at the 95% level
        return (findings.cycles + 3) * settings.arrivals < MIN_CYCLES * findings.arrivals
    if any(findings.doubts[index] for index in free):
        return False
    needed = _arrivals_needed(
        findings.intervals.half_width[free].max(), findings.arrivals, settings
    )
    return not findings.arrivals < needed < 10 * settings.arrivals


def _arrivals_needed(width: float, arrivals: int, settings: Settings) -> float:
    return arrivals * (float(width) / settings.half_width) ** 2 if settings.half_width else 0.0


def _shortfall(width: float, arrivals: int, settings: Settings) -> str | None:
    needed = _arrivals_needed(width, arrivals, settings)
    if needed <= arrivals:
        return None
    remedy = f"it takes about {needed:.0e} arrivals" if math.isfinite(needed) else "run longer"
    return f"the half-width {settings.half_width:g} was not reached; {remedy}"
