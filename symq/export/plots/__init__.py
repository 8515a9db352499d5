"""Plots. Each function draws on the axes `ax` and returns them.

Without `ax` it opens a pyplot figure. With `ax` it never touches pyplot, so no display is needed.
"""

from symq.export.plots.axes import PlotWarning
from symq.export.plots.estimates import plot_convergence, plot_estimates
from symq.export.plots.values import plot_distribution, plot_error, plot_quantity

__all__ = [
    "PlotWarning",
    "plot_convergence",
    "plot_distribution",
    "plot_error",
    "plot_estimates",
    "plot_quantity",
]
