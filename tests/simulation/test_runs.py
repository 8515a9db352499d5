"""Seeds, stopping, memory, warnings and bad input."""

import math
import tracemalloc

import pytest

from symq import InputError, simulate, simulate_grid
from symq.simulation import reference

ERLANG = {"load": 2, "servers": 2, "buffer": 1}
SLOW_MAP = {"Q": [[-1e-7, 1e-7], [1e-7, -1e-7]], "rates": [1, 3], "service": "exponential(1)"}
NODE = {"arrival_rates": [1], "service_rates": [2], "routing": [[0]]}


def laws(arrival, service, **keys):
    return {"arrival": arrival, "service": service, **keys}


def test_the_recorded_seed_repeats_the_run():
    first = simulate("M/M/m", "mean_wait", arrivals=5000, **ERLANG)
    assert simulate("M/M/m", "mean_wait", arrivals=5000, seed=first.seed, **ERLANG) == first
    other = simulate("M/M/m", "mean_wait", arrivals=5000, seed=first.seed + 1, **ERLANG)
    assert other.estimate != first.estimate


def test_a_range_of_i_is_one_run():
    grid = simulate_grid(
        "M/M/m", "pmf", i=range(5), load="1..2", servers=2, buffer=1, arrivals=9000
    )
    assert [(e.keys["i"], e.keys["load"]) for e in grid[:3]] == [(0, 1), (0, 2), (1, 1)]
    assert sum(found.estimate for found in grid[1::2]) == pytest.approx(1, abs=1e-12)
    assert (grid[-1].high, grid[-1].trusted) == (0, True)  # beyond the capacity


def test_the_history_is_bounded_and_ends_at_the_result():
    found = simulate("M/M/m", "loss_probability", arrivals=100_000, seed=1, **ERLANG)
    assert 100 < len(found.history) <= 200
    last = found.history[-1]
    assert last.cycles == found.cycles
    assert last[2:] == pytest.approx((found.estimate, found.low, found.high))
    assert found.history[5].high - found.history[5].low > 2 * (last.high - last.low)


def test_a_run_stops_at_the_half_width():
    found = simulate("M/M/m", "loss_probability", half_width=0.002, seed=1, **ERLANG)
    assert found.trusted
    assert 0.0018 < found.half_width <= 0.002


def test_a_half_width_out_of_reach_ends_the_run_early():
    found = simulate("M/M/m", "loss_probability", half_width=1e-9, seed=1, **ERLANG)
    assert found.arrivals < 100_000
    assert "was not reached; it takes about" in found.warnings[0]


def test_a_run_to_a_half_width_gives_up_on_cycles_that_never_come():
    keys = {"load": 90, "servers": 100, "half_width": 0.1, "arrivals": 10**6, "seed": 1}
    found = simulate("M/M/m", "mean_number", **keys)
    assert found.arrivals < 100_000
    assert not found.trusted


def test_memory_does_not_grow_within_one_endless_cycle():
    peaks = []
    for arrivals in (70_000, 200_000):
        tracemalloc.start()
        keys = {"load": 8, "servers": 2, "buffer": 500, "seed": 1, "exact": False}
        found = simulate("M/M/m", "mean_queue", arrivals=arrivals, **keys)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert found.cycles < 3
    assert found.estimate == pytest.approx(499.667, abs=0.02)
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("model", "quantity", "keys", "warning"),
    [
        (
            "M/M/m",
            "loss_probability",
            {"load": "14/3", "servers": 1, "buffer": 5},
            "too few cycles",
        ),
        ("M/M/m", "mean_number", {"load": 0.995, "servers": 1}, "too few"),
        ("M/M/m", "loss_probability", {"load": 0.5, "servers": 1, "buffer": 40}, "no loss was"),
        ("M/M/m", "loss_probability", {"load": 0.5, "servers": 1, "buffer": 9}, "saw any loss"),
        ("M/M/m", "mean_number", {"load": 0.99, "servers": 1, "method": "batches"}, "independent"),
        ("M/M/m", "pmf", {**ERLANG, "i": 1, "method": "batches", "arrivals": 200}, "too short"),
        (
            "M/G/1",
            "waiting_cdf",
            {"arrival_rate": 0.1, "service": "uniform(0, 1)", "x": 9},
            "no exception",
        ),
        (
            "G/G/m",
            "loss_probability",
            laws("exponential(1)", "pareto(2, 0.2)", buffer=1),
            "order 2 of the service",
        ),
        (
            "G/G/m",
            "mean_wait",
            laws("exponential(1)", "pareto(3.5, 0.2)"),
            "order 4 of the service",
        ),
        (
            "G/G/m",
            "mean_wait",
            laws("exponential(1)", "pareto(2.4, 0.4)", servers=2),
            "order 3 of the service",
        ),
        (
            "G/G/m",
            "mean_number",
            laws("pareto(1.5, 1)", "exponential(1)"),
            "order 2 of the interarrival",
        ),
        (
            "G/G/m",
            "mean_wait",
            laws("exponential(1)", "hyperexponential([1-1e-8, 1e-8], [4, 1e-7])"),
            "too heavy",
        ),
        (
            "G/G/m",
            "loss_probability",
            laws("gamma(0.02, 1)", "gamma(0.02, 1)", buffer=0),
            "double precision",
        ),
        ("MAP/G/inf", "mean_number", SLOW_MAP, "entered only 0"),
        ("MAP/G/inf", "mean_number", {**SLOW_MAP, "service": "exponential(1e13)"}, "precision"),
        ("G-network", "mean_number", {**NODE, "service_rates": [1e13]}, "precision"),
        (
            "G-network",
            "mean_number",
            {"arrival_rates": [1, 1e-8], "service_rates": [2, 2e-8], "routing": [[0, 0]] * 2},
            "node 2 had only 0",
        ),
    ],
)
def test_a_doubtful_interval_says_why(model, quantity, keys, warning):
    found = simulate(model, quantity, seed=1, exact=False, **{"arrivals": 20_000, **keys})
    assert not found.trusted
    assert any(warning in text for text in found.warnings), found.warnings
    assert "cannot be trusted" in str(found)
    assert "cannot be trusted" in found._repr_html_()


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("loss_probability", laws("exponential(1)", "pareto(2.6, 0.5)", buffer=2)),
        ("mean_wait", laws("exponential(1)", "pareto(2.6, 0.5)", buffer=2)),
        ("mean_wait", laws("pareto(1.5, 1)", "exponential(1)")),
        ("loss_probability", laws("exponential(1)", "exponential(2)")),
        ("mean_queue", laws("exponential(50)", "exponential(1)", servers=40, buffer=0)),
    ],
)
def test_no_warning_for_a_moment_or_an_event_that_does_not_matter(quantity, keys):
    assert simulate("G/G/m", quantity, arrivals=100_000, seed=1, exact=False, **keys).warnings == ()


def test_losses_per_cycle_without_a_cycle_gives_no_estimate():
    found = simulate(
        "M/M/m", "losses_per_cycle", load=8, servers=2, buffer=50, arrivals=999, seed=1
    )
    assert math.isnan(found.estimate)
    assert (found.low, found.high, found.trusted) == (0, math.inf, False)


@pytest.mark.parametrize("arrivals", [1, 2, 3])
@pytest.mark.parametrize(
    ("model", "keys"), [("M/M/m", ERLANG), ("MAP/G/inf", SLOW_MAP), ("G-network", NODE)]
)
def test_the_shortest_runs_are_not_trusted(model, keys, arrivals):
    found = simulate(model, "mean_number", arrivals=arrivals, seed=1, exact=False, **keys)
    assert (found.arrivals, found.trusted) == (arrivals, False)


def test_a_slow_reference_value_is_left_out(monkeypatch):
    keys = laws("erlang(2, 2)", "erlang(2, 3)", buffer=300, arrivals=100)
    assert simulate("G/G/m", "mean_number", **keys).exact is not None
    monkeypatch.setattr(reference, "SECONDS", -1)
    assert simulate("G/G/m", "mean_number", **keys).exact is None


@pytest.mark.parametrize(
    ("model", "quantity", "keys", "message"),
    [
        ("M/M/m", "mean_wait", {"load": 2, "servers": 2}, "load"),
        ("G/G/m", "mean_wait", laws("deterministic(1)", "uniform(0, 2)"), "unstable"),
        ("G/G/m", "mean_wait", laws("deterministic(1)", "pareto(1, 1)"), "unstable"),
        ("G/G/m", "mean_wait", laws("deterministic(0)", "uniform(0, 2)"), "between arrivals is 0"),
        (
            "G/G/m",
            "start_interval_cdf",
            laws("erlang(2, 1)", "erlang(2, 9)", buffer=1, x=1),
            "one server",
        ),
        ("G-network", "mean_number", {**NODE, "arrival_rates": [2]}, "overloaded"),
        (
            "G/G/m",
            "start_interval_correlation",
            laws("deterministic(2)", "deterministic(1)"),
            "constant",
        ),
        ("G-network", "utilization", {**NODE, "node": 2}, "no node 2"),
        (
            "G-network",
            "mean_number",
            {**NODE, "service_rates": [2e9], "routing": [[1 - 1e-8]]},
            "too many",
        ),
        ("MAP/G/inf", "mean_number", {**SLOW_MAP, "Q": [[-1e9, 1e9], [1e9, -1e9]]}, "too many"),
        ("MAP/G/inf", "mean_number", {**SLOW_MAP, "rates": [0, 0]}, "arriv"),
        ("MAP/G/inf", "pmf", {**SLOW_MAP, "i": 0, "order": 2}, "remove order"),
        ("MAP/G/inf", "kolmogorov_distance", {**SLOW_MAP, "order": 1}, "cannot be simulated"),
        ("law", "moment", {"law": "exponential(1)", "k": 1}, "cannot be simulated"),
        ("M/M/m", "mean_wait", {**ERLANG, "load": 0}, "no customer"),
        ("M/M/m", "mean_wait", {**ERLANG, "load": "1e400"}, "double precision"),
        ("M/M/m", "mean_wait", {**ERLANG, "load": "1e-400"}, "double precision"),
        ("M/M/m", "pmf", {**ERLANG, "i": "0..3"}, "simulate_grid"),
        ("M/M/m", "losses_per_cycle", {**ERLANG, "method": "batches"}, "over cycles"),
        ("M/M/m", "mean_wait", {**ERLANG, "method": "batch"}, "did you mean 'batches'"),
        ("M/M/m", "mean_wait", {**ERLANG, "arrivals": 0}, "arrivals"),
        ("M/M/m", "mean_wait", {**ERLANG, "seed": -1}, "seed"),
        ("M/M/m", "mean_wait", {**ERLANG, "confidence": 95}, "confidence"),
        ("M/M/m", "mean_wait", {**ERLANG, "half_width": 0}, "half-width"),
    ],
)
def test_bad_input_is_refused(model, quantity, keys, message):
    with pytest.raises(InputError, match=message):
        simulate(model, quantity, **keys)


def test_trusted_intervals_of_short_skewed_runs_keep_their_level():
    keys = {"load": 0.5, "servers": 1, "arrivals": 2000, "exact": False}
    runs = [simulate("M/M/m", "mean_wait", seed=seed, **keys) for seed in range(300)]
    misses = [not found.covers(1) for found in runs if found.trusted]
    assert len(misses) > 250
    assert sum(misses) < 0.075 * len(misses)


def test_a_node_that_no_negative_customer_can_reach_needs_none_to_be_seen():
    found = simulate("G-network", "negative_flow", node=1, arrivals=2000, seed=1, **NODE)
    assert (found.estimate, found.trusted) == (0, True)


def test_a_value_below_the_doubles_is_not_inside_an_interval_at_zero():
    found = simulate("M/M/m", "pmf", load=0.5, servers=1, i=2000, arrivals=1000, seed=1)
    assert (found.high, found.covers(found.exact)) == (0, False)


def test_a_run_without_the_rare_long_service_that_matters_is_not_trusted():
    service = "hyperexponential([0.99999, 0.00001], [1, 0.001])"
    keys = {"arrival_rate": 0.5, "service": service, "buffer": 5, "arrivals": 20_000}
    runs = [simulate("M/G/1", "loss_probability", seed=seed, **keys) for seed in range(6)]
    misses = [found for found in runs if not found.covers(found.exact)]
    assert misses
    assert all("too rare to have occurred" in found.warnings[0] for found in misses)
