"""Plots of simulation results."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import StrMethodFormatter

from symq.errors import InputError, PrecisionError
from symq.export.plots.axes import axes_or_new, curve_style, finish
from symq.export.plots.labels import Subject
from symq.export.plots.layout import axis_and_family, coordinate, require_few_curves
from symq.simulation import Estimate

# The first intervals are so wide that they would flatten the rest; the view fits those after.
_EARLY_SHARE = 0.04


def plot_convergence(estimate: Estimate, /, *, ax: Axes | None = None) -> Axes:
    """An estimate with its band against the number of cycles, or of arrivals for batch means.

    It draws on `ax`, or on a new pyplot figure, and returns the axes. The band holds at each
    point, and not along the whole curve.

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> from symq import simulate
    >>> found = simulate("M/M/m", "mean_wait", load=1, servers=2, arrivals=5000, seed=1)
    >>> plot_convergence(found, ax=ax).get_xlabel()
    'regeneration cycles, $k$'
    """
    history = [point for point in estimate.history if math.isfinite(point.high - point.estimate)]
    if len(history) < 2:
        raise PrecisionError("the run is too short to show how it converges; run longer")
    subject, ax = Subject.named(estimate.model, estimate.quantity), axes_or_new(ax)
    by_cycles = estimate.method == "cycles"
    xs = [point.cycles if by_cycles else point.arrivals for point in history]
    lows, highs = [point.low for point in history], [point.high for point in history]
    style = curve_style(0, 1, marked=False)
    ax.plot(xs, [point.estimate for point in history], label="estimate", **style)
    band = _interval_label(estimate) + ("" if estimate.trusted else " (cannot be trusted)")
    ax.fill_between(xs, lows, highs, color=style["color"], alpha=0.2, linewidth=0, label=band)
    early = int(_EARLY_SHARE * len(history))
    in_view = lows[early:] + highs[early:]
    if estimate.exact is not None and math.isfinite(exact := float(estimate.exact)):
        ax.axhline(exact, color="black", linestyle="--", linewidth=1, label=f"exact, {exact:.5g}")
        in_view.append(exact)
    if margin := 0.15 * (max(in_view) - min(in_view)):
        ax.set_ylim(min(in_view) - margin, max(in_view) + margin)
    ax.set_xlim(0, xs[-1])
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    return finish(
        ax,
        title=subject.title({**estimate.keys, "seed": estimate.seed}, ()),
        xlabel="regeneration cycles, $k$" if by_cycles else "arrivals",
        ylabel=subject.quantity_label(),
        xs=xs,
        log=False,
    )


def plot_estimates(
    estimates: Sequence[Estimate],
    /,
    *,
    ax: Axes | None = None,
    against: str | None = None,
    log: bool = False,
) -> Axes:
    """The `estimates` of `simulate_grid` with their intervals, and the exact values, if known.

    A hollow mark is an estimate whose interval cannot be trusted. `ax`, `against` and `log` are
    as in `plot_quantity`.

    >>> from matplotlib.figure import Figure
    >>> ax = Figure().add_subplot()
    >>> from symq import simulate_grid
    >>> found = simulate_grid("M/M/m", "pmf", load=1, servers=2, i="0..3", arrivals=5000, seed=1)
    >>> plot_estimates(found, ax=ax, log=True).get_yscale()
    'log'
    """
    if len({(estimate.model, estimate.quantity) for estimate in estimates}) != 1:
        raise InputError("a plot shows one quantity of one model; give the result of one grid")
    subject, keys = Subject.named(estimates[0].model, estimates[0].quantity), estimates[0].keys
    varying = [name for name in keys if len({str(e.keys.get(name)) for e in estimates}) > 1]
    axis, family = axis_and_family(varying, against)
    curves: dict[str, list[Estimate]] = {}
    for estimate in estimates:
        label = f"estimate, {_interval_label(estimate)}"
        if family:
            label = subject.setting(family, estimate.keys[family])
        curves.setdefault(label, []).append(estimate)
    require_few_curves(len(curves))
    ax = axes_or_new(ax)
    for index, (label, curve) in enumerate(curves.items()):
        _draw_estimates(ax, curve, axis, label, curve_style(index, len(curves), marked=True))
    if family:
        ax.plot([], [], "|", color="0.4", markersize=10, label=_interval_label(estimates[0]))
    if any(estimate.exact is not None for estimate in estimates):
        ax.plot([], [], color="0.4", linewidth=1, label="exact")
    if not all(estimate.trusted for estimate in estimates):
        ax.plot([], [], "o", color="0.4", markersize=4, fillstyle="none", label="cannot be trusted")
    return finish(
        ax,
        title=subject.title({**keys, "seed": estimates[0].seed}, varying),
        xlabel=subject.key_label(axis),
        ylabel=subject.quantity_label(),
        xs=[coordinate(estimate.keys[axis]) for estimate in estimates],
        log=log,
    )


def _draw_estimates(
    ax: Axes, curve: Sequence[Estimate], axis: str, label: str, style: dict[str, Any]
) -> None:
    xs, colour = [coordinate(estimate.keys[axis]) for estimate in curve], style["color"]
    ax.vlines(xs, [e.low for e in curve], [e.high for e in curve], color=colour, linewidth=1)
    if any(estimate.exact is not None for estimate in curve):
        exact = [math.nan if e.exact is None else float(e.exact) for e in curve]
        ax.plot(xs, exact, color=colour, linewidth=1, alpha=0.6)
    marks: dict[str, Any] = {**style, "linestyle": ""}
    ax.plot(xs, [e.estimate if e.trusted else math.nan for e in curve], label=label, **marks)
    doubtful = [math.nan if e.trusted else e.estimate for e in curve]
    ax.plot(xs, doubtful, markerfacecolor="white", **marks)


def _interval_label(estimate: Estimate) -> str:
    return f"{100 * estimate.confidence:g}% interval"
