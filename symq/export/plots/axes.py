"""The look that all plots share, and the files that they go to."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from symq.errors import InputError, SymqError, quoted

SIZE = (6.4, 4.2)  # inches
# Without dates, so that the same plot gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<"
_DASHES = ("-", "--", "-.", ":")


class PlotWarning(UserWarning):
    """Points are missing from a plot.

    `message` says how many, and `cause` is the error that the first of them met.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", PlotWarning)  # make a gap an error
    """

    def __init__(self, message: str, cause: SymqError) -> None:
        super().__init__(message)
        self.cause = cause


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()


def detached_axes() -> Axes:
    """Axes on a figure that pyplot does not know."""
    return Figure(figsize=SIZE, layout="constrained").add_subplot()


def curve_style(index: int, curves: int, *, marked: bool) -> dict[str, Any]:
    """Colour, marker and dashes, so that curves also differ in print without colour."""
    colour: Any = _COLOURS[index % len(_COLOURS)]
    if curves > len(_COLOURS):
        colour = matplotlib.colormaps["viridis"](0.9 * index / (curves - 1))
    return {
        "color": colour,
        "marker": _MARKERS[index % len(_MARKERS)] if marked else "",
        "markersize": 4,
        "linestyle": "-" if marked else _DASHES[index % len(_DASHES)],
        "linewidth": 1.5,
    }


def finish(
    ax: Axes, *, title: str, xlabel: str, ylabel: str, xs: Sequence[float], log: bool
) -> Axes:
    ax.set_title(title, fontsize=10)
    ax.set_xlabel(xlabel)
    ax.set_ylabel(ylabel)
    if log:
        ax.set_yscale("log")
    if all(float(x).is_integer() for x in xs):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(visible=True, color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    entries = len(ax.get_legend_handles_labels()[1])
    if entries > len(_COLOURS):
        ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    elif entries:
        ax.legend(frameon=False, fontsize=9, loc="best")
    return ax


def file_format(path: Path) -> str:
    if (suffix := path.suffix.casefold().lstrip(".")) not in _METADATA:
        raise InputError(
            f"cannot draw into {quoted(path.name)}; end the name in .png, .svg or .pdf"
        )
    return suffix


def save(ax: Axes, path: Path) -> None:
    kind = file_format(path)
    assert isinstance(ax.figure, Figure)
    # Publishers ask for TrueType fonts; the salt fixes the names inside an SVG file.
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "symq"}):
        ax.figure.savefig(path, format=kind, dpi=200, metadata=_METADATA[kind])
