"""`symq plot`: a quantity, a distribution, an error or a simulation, into a file."""

import warnings
from pathlib import Path
from typing import Any

import click
from matplotlib.axes import Axes

from symq.cases.ranges import ranged_keys
from symq.cli.keys import typed_keys
from symq.cli.options import question_arguments, read_pairs
from symq.cli.output import replacing
from symq.cli.results import time_limit_option
from symq.cli.run_options import run_options
from symq.cli.status import Status, complain, worst
from symq.errors import InputError, PrecisionError
from symq.export import plots
from symq.export.plots.axes import detached_axes, file_format, save
from symq.export.plots.layout import axis_and_family
from symq.models.registry import find_model
from symq.simulation.estimation import estimate_grid
from symq.simulation.settings import SETTING_NAMES, take_settings

# The options that each kind takes.
_KINDS = {
    "quantity": ("against", "log"),
    "distribution": ("versus", "log"),
    "error": ("digits",),
    "estimates": ("against", "log", *SETTING_NAMES),
    "convergence": SETTING_NAMES,
}


@click.command()
@question_arguments
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(dir_okay=False, readable=False, path_type=Path),
    help="A .png, .svg or .pdf file.",
)
@click.option("--kind", type=click.Choice(list(_KINDS)), help="Default: as the ranges suggest.")
@click.option("--against", metavar="KEY", help="Which of two ranges is on the axis (the first).")
@click.option("--log/--linear", default=None, help="The scale of the values.")
@click.option("--versus", metavar="KEY=VALUE", multiple=True, help="Add an approximation.")
@click.option("--digits", metavar="D", help="Digits from which an error is found (default 25).")
@run_options
@time_limit_option
def command(
    model: str,
    quantity: str,
    keys: dict[str, str],
    output: Path,
    kind: str | None,
    exact: bool,
    time_limit: float | None,
    **options: Any,
) -> Status:
    """Draw a quantity against the key that is a range; a second range gives a family of curves.

    \b
    quantity      reference values
    distribution  a law beside its approximations: each order, and each --versus
    error         the error against order=1..n, on a log scale
    estimates     simulated values with their intervals
    convergence   one estimate and its band against the number of cycles

    \b
    symq plot M/M/m loss_probability load=0.1..6:0.1 servers=1..4 buffer=0 -o loss.png
    symq plot M/M/m loss_probability load=4.06 servers=4 buffer=0 --seed 1 -o run.pdf
    """
    file_format(output)
    given = typed_keys(model, quantity, keys)
    if time_limit is not None:
        if "time_limit" in find_model(model).user_names(given):
            raise InputError("a parameter called time_limit hides --time-limit; rename it")
        given.setdefault("time_limit", time_limit)
    options = {name: value for name, value in options.items() if value not in (None, ())}
    kind = kind or _suggested_kind(model, quantity, given, options)
    for name in options:
        if name not in _KINDS[kind]:
            flag = "--log/--linear" if name == "log" else f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} does not apply to --kind {kind}; remove it")
    ax = detached_axes()
    with replacing(output) as draft:
        if kind in ("estimates", "convergence"):
            status = _draw_simulation(ax, kind, model, quantity, given, options, exact)
        else:
            status = _draw_values(ax, kind, model, quantity, given, options)
        save(ax, draft)
    return status


def _suggested_kind(
    model: str, quantity: str, keys: dict[str, Any], options: dict[str, Any]
) -> str:
    wanted, ranged = find_model(model).quantity(quantity), ranged_keys(keys)
    if any(name in options for name in SETTING_NAMES) or not (wanted.values or wanted.formula):
        return "estimates" if ranged else "convergence"
    if "against" in options or (wanted.name == "kolmogorov_distance" and "log" in options):
        return "quantity"
    if "versus" in options or (wanted.name == "pmf" and set(ranged) - {"order"} == {"i"}):
        return "distribution"
    return "error" if wanted.name == "kolmogorov_distance" and "order" in ranged else "quantity"


def _draw_values(
    ax: Axes, kind: str, model: str, quantity: str, keys: dict[str, Any], options: dict[str, Any]
) -> Status:
    for name in ("ax", *_KINDS[kind]):
        if name in keys:
            raise InputError(f"a key called {name} cannot be plotted; rename it in its file")
    if "versus" in options:
        changes = (read_pairs([word]) for word in options["versus"])
        options["versus"] = [typed_keys(model, quantity, change) for change in changes]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", plots.PlotWarning)
        getattr(plots, f"plot_{kind}")(model, quantity, ax=ax, **options, **keys)
    statuses = []
    for warning in (record.message for record in caught):
        complain(warning)
        if isinstance(warning, plots.PlotWarning) and isinstance(warning.cause, PrecisionError):
            statuses.append(Status.UNDECIDED)
    return worst(statuses)


def _draw_simulation(
    ax: Axes,
    kind: str,
    model: str,
    quantity: str,
    keys: dict[str, Any],
    options: dict[str, Any],
    exact: bool,
) -> Status:
    settings = take_settings(options)
    ranged = ranged_keys(keys)
    if kind == "estimates":
        axis_and_family(ranged, options.get("against"))
    elif ranged:
        raise InputError(f"--kind convergence shows one estimate; give {ranged[0]} one value")
    estimates = estimate_grid(model, quantity, keys, settings, exact=exact)
    doubts = [warning for estimate in estimates for warning in estimate.warnings]
    if doubts:
        count = sum(not estimate.trusted for estimate in estimates)
        complain(f"{count} of {len(estimates)} intervals cannot be trusted: {doubts[0]}")
    if kind == "estimates":
        plots.plot_estimates(estimates, ax=ax, **options)
    else:
        plots.plot_convergence(estimates[0], ax=ax)
    return Status.UNDECIDED if doubts else Status.OK
