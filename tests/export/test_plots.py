"""What the plots draw, read back from their axes."""

import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from symq import InputError, evaluate, simulate, simulate_grid
from symq.export.plots import (
    PlotWarning,
    plot_convergence,
    plot_distribution,
    plot_error,
    plot_estimates,
    plot_quantity,
)
from symq.export.plots.labels import Subject
from symq.markov import Chain, Event
from symq.models.registry import MODEL_NAMES, find_model

MAP = {"Q": [[-1, 1], [2, -2]], "rates": [1, 4], "service": "uniform(0, 2)"}


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_second_range_gives_a_curve_for_each_value(ax):
    keys = {"servers": range(1, 3), "load": "1..3", "buffer": 0}
    assert plot_quantity("M/M/m", "loss_probability", ax=ax, against="load", **keys) is ax
    assert ax.lines[0].get_xydata() == pytest.approx(np.array([[1, 1 / 2], [2, 2 / 3], [3, 3 / 4]]))
    assert ax.lines[1].get_ydata() == pytest.approx([1 / 5, 2 / 5, 9 / 17])
    assert legend(ax) == ["$m$ = 1", "$m$ = 2"]
    assert ax.get_xlabel().endswith(r"$\rho$")
    assert ax.get_ylabel().endswith("$P_l$")
    assert ax.get_yscale() == "linear"


def test_values_that_fall_through_many_decades_get_a_log_scale(ax):
    plot_quantity("M/M/m", "loss_probability", ax=ax, buffer="0..40", load=0.5, servers=1)
    assert ax.get_yscale() == "log"


def test_a_point_without_a_value_is_a_gap_and_a_warning(ax):
    with pytest.warns(PlotWarning, match="2 of 3 points"):
        plot_quantity("M/M/m", "mean_number", ax=ax, load="0.5..1.5:0.5", servers=1)
    assert ax.lines[0].get_ydata() == pytest.approx([1, np.nan, np.nan], nan_ok=True)


def test_a_distribution_is_drawn_with_its_orders(ax):
    plot_distribution("MAP/G/inf", "pmf", ax=ax, i="0..5", order="1..2", N=9, **MAP)
    heights = [ax.patches[3].get_height(), *(line.get_ydata()[3] for line in ax.lines)]
    values = [
        evaluate("MAP/G/inf", "pmf", digits=9, i=3, order=n, N=9, **MAP) for n in (None, 1, 2)
    ]
    assert heights == pytest.approx([float(value) for value in values])
    assert len(legend(ax)) == 3


def test_a_law_is_drawn_with_another(ax):
    versus = [{"law": "uniform(0, 2)"}]
    plot_distribution("law", "cdf", ax=ax, law="exponential(1)", x="0..2", versus=versus)
    assert ax.lines[0].get_ydata() == pytest.approx(1 - np.exp([0, -1, -2]))
    assert ax.lines[1].get_ydata() == pytest.approx([0, 0.5, 1])
    assert legend(ax) == ["exact", "uniform(0, 2)"]


def test_the_error_is_the_distance_from_the_exact_value(ax):
    plot_error("MAP/G/inf", "pmf", ax=ax, N="20..40:20", order="1..3", i=2, **MAP)
    exact, third = (evaluate("MAP/G/inf", "pmf", i=2, order=n, N=40, **MAP) for n in (None, 3))
    assert ax.lines[1].get_ydata()[2] == pytest.approx(abs(float(third) - float(exact)), rel=1e-6)
    assert ax.get_yscale() == "log"


def test_an_error_below_the_digits_computed_is_not_drawn(ax):
    with pytest.warns(PlotWarning, match="too small to show in 8 digits"):
        plot_error("MAP/G/inf", "pmf", ax=ax, order="1..4", N=200, i=2, digits=8, **MAP)
    assert np.isnan(ax.lines[0].get_ydata()).tolist()[::3] == [False, True]


def test_convergence_ends_at_the_estimate(ax):
    found = simulate(
        "M/M/m", "loss_probability", load=1, servers=2, buffer=0, arrivals=9000, seed=1
    )
    plot_convergence(found, ax=ax)
    assert ax.lines[0].get_xydata()[-1].tolist() == [found.cycles, found.estimate]
    band = ax.collections[0].get_paths()[0].vertices
    assert set(band[band[:, 0] == found.cycles, 1]) == {found.low, found.high}
    assert legend(ax) == ["estimate", "95% interval", "exact, 0.2"]


def test_estimates_that_cannot_be_trusted_are_hollow(ax):
    keys = {"buffer": "0..30:30", "load": 0.5, "servers": 1, "arrivals": 5000, "seed": 1}
    sound, blind = simulate_grid("M/M/m", "loss_probability", **keys)
    plot_estimates([sound, blind], ax=ax)
    _, filled, hollow = ax.lines[:3]
    assert filled.get_ydata() == pytest.approx([sound.estimate, np.nan], nan_ok=True)
    assert hollow.get_ydata() == pytest.approx([np.nan, 0], nan_ok=True)
    assert hollow.get_markerfacecolor() == "white"


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_declared_symbol_can_be_typeset(name):
    model = find_model(name)
    for quantity in model.quantities:
        subject = Subject(model, quantity)
        assert subject.quantity_symbol().startswith("$") or quantity.name == "stability"
        for key in (*model.parameters, *quantity.arguments):
            assert subject.symbol(key.name).startswith("$")


def test_user_text_stays_text(ax):
    ax.set_title(Subject.named("chain", "mean").title({"file": r"a$\bad$.toml"}, ()))
    picture = io.StringIO()
    ax.figure.savefig(picture, format="svg")
    assert r"a\$\bad\$.toml" in ax.get_title()


def test_given_axes_leave_pyplot_and_its_settings_alone():
    script = """
import sys, matplotlib
from matplotlib.figure import Figure
from symq.export.plots import plot_quantity
before = matplotlib.rcParams.copy()
plot_quantity("M/M/m", "mean_number", ax=Figure().add_subplot(), load="1..2", servers=3)
assert "matplotlib.pyplot" not in sys.modules
assert dict.__eq__(before, matplotlib.rcParams)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(
    ("plot", "keys", "message"),
    [
        (plot_quantity, {"load": 1, "servers": 2}, "nothing to plot against"),
        (plot_quantity, {"load": "1..2", "servers": "3..4", "buffer": "0..1"}, "one or two"),
        (plot_quantity, {"load": "1..2", "servers": 3, "against": "servers"}, "not a range"),
        (plot_quantity, {"load": "1..2", "servers": "3..40"}, "38 curves"),
        (plot_quantity, {"load": "3..4", "servers": 2}, "load is not below"),
        (plot_distribution, {"load": "1..2", "servers": "3..4"}, "takes one"),
        (plot_error, {"load": "1..2", "servers": 3}, "against the order"),
    ],
)
def test_bad_input_is_refused(ax, plot, keys, message):
    with pytest.raises(InputError, match=message):
        plot("M/M/m", "mean_number", ax=ax, **keys)


def test_a_distance_against_the_order_is_on_a_log_scale():
    keys = {"Q": [[-1, 1], [2, -2]], "rates": [1, 3], "service": "deterministic(1)", "N": 5}
    ax = plot_quantity(
        "MAP/G/inf", "kolmogorov_distance", ax=Figure().add_subplot(), order="1..2", **keys
    )
    assert ax.get_yscale() == "log"


def test_a_chain_stands_for_the_model():
    chain = Chain({"n": 0}, [Event("flip", rate="mu^n", then={"n": "1 - n"})], {"mu": 1})
    ax = plot_quantity(chain, "mean", ax=Figure().subplots(), of="n", mu=[1, 3])
    assert list(ax.lines[0].get_ydata()) == [0.5, 0.25]
    assert "Chain" not in ax.get_title()


def test_the_states_of_a_chain_are_curves_over_time_or_lie_on_the_axis(ax):
    switch = Chain({"n": 0}, [Event("flip", rate="1 + n", then={"n": "1 - n"})])
    off, on = plot_quantity(switch, "distribution", ax=ax, t="0..2:0.5").lines
    assert np.allclose(on.get_ydata(), -np.expm1(-3 * np.asarray(on.get_xdata())) / 3)
    assert off.get_ydata()[0] == 1
    assert (off.get_label(), on.get_label()) == ("n = 0", "n = 1")
    (law,) = plot_quantity(switch, "distribution", ax=Figure().add_subplot()).lines
    assert np.allclose(law.get_xydata(), [[0, 2 / 3], [1, 1 / 3]])
