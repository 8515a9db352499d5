"""Simulation confirms each model's reference values, and its intervals are honest."""

import pytest

from symq import evaluate, simulate
from symq.models.queue import QUEUE_QUANTITIES
from symq.simulation import simulate_grid

QUEUES = [
    ("M/M/m", {"arrival_rate": 5, "service_rate": 2, "servers": 3, "buffer": 4}),
    ("M/G/1", {"arrival_rate": 0.9, "service": "lognormal(-0.2, 0.6)", "buffer": 3}),
    ("M/G/1", {"arrival_rate": 0.6, "service": "deterministic(1)"}),
    (
        "PH/PH/1",
        {
            "arrival": "erlang(3, 3)",
            "service": "hyperexponential([0.8, 0.2], [2, 0.5])",
            "buffer": 4,
        },
    ),
]
UNIFORM = {"arrival_rate": 0.5, "service": "uniform(0, 2)"}
CONSTANT = {"arrival_rate": 0.7, "service": "deterministic(1)"}
MAP = {
    "Q": [[-1, 1], [2, -2]],
    "d": [[0, 0.5], [0.25, 0]],
    "rates": [1, 4],
    "service": "uniform(0, 2)",
    "N": 2,
}
BUSY_MAP = {**MAP, "rates": [20, 30]}  # it never empties
ERLANG_MAP = {"D0": [[-3, 3], [0, -3]], "D1": [[0, 0], [3, 0]], "service": "deterministic(1)"}
NETWORK = {
    "arrival_rates": [1, 0.5],
    "negative_rates": [0.2, 0.1],
    "service_rates": [3, 2],
    "routing": [[0.1, 0.4], [0.2, 0]],
    "negative_routing": [[0.1, 0.2], [0.3, 0.05]],
}
# Only negative customers ever take anyone out of nodes 2 and 3.
TRAP = {
    "arrival_rates": [1, 0.5, 0],
    "service_rates": [2, 3, 3],
    "routing": [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    "negative_routing": [[0, 1, 0], [0, 0, 0], [0, 0, 0]],
}
RING = {
    "arrival_rates": [1] * 12,
    "service_rates": [2] * 12,
    "routing": [[0.25 * (j == (i + 1) % 12) for j in range(12)] for i in range(12)],
}

CASES = [
    *(
        (model, quantity, keys | ({"i": "0..4"} if quantity == "pmf" else {}))
        for model, keys in QUEUES
        for quantity in QUEUE_QUANTITIES
    ),
    ("M/M/m", "wait_probability", QUEUES[0][1]),
    ("M/M/m", "wait_probability", {"load": 3, "servers": 4}),
    (
        "G/G/m",
        "pmf",
        {
            "arrival": "exponential(2)",
            "service": "pareto(3, 1)",
            "servers": 3,
            "buffer": 0,
            "i": "0..3",
        },
    ),
    ("G/G/m", "mean_wait", {"arrival": "erlang(2, 1)", "service": "erlang(3, 2)"}),
    ("M/G/1", "waiting_cdf", {**CONSTANT, "x": "0..2:0.5"}),
    ("M/G/1", "start_interval_cdf", {**CONSTANT, "x": "1..3"}),  # an atom at 1
    ("M/G/1", "start_interval_cdf", {**UNIFORM, "x": "0.5..4"}),
    ("M/G/1", "start_interval_joint_cdf", {**UNIFORM, "x": "1.2..3", "y": "0.9..3"}),
    ("M/G/1", "start_interval_correlation", UNIFORM),
    ("M/G/1", "start_interval_correlation", CONSTANT),
    ("MAP/G/inf", "pmf", {**MAP, "i": "0..6"}),
    ("MAP/G/inf", "pmf", {**ERLANG_MAP, "i": "0..3"}),
    ("MAP/G/inf", "mean_number", MAP),
    ("MAP/G/inf", "variance", MAP),
    ("MAP/G/inf", "variance", BUSY_MAP),
    *(
        ("G-network", quantity, {**NETWORK, "node": "1..2"})
        for quantity in ("utilization", "positive_flow", "negative_flow", "mean_number")
    ),
    ("G-network", "probability", {**NETWORK, "state": [1, 2]}),
    ("G-network", "utilization", {**TRAP, "node": "1..3"}),
    ("G-network", "mean_number", RING),
]


@pytest.mark.parametrize(("model", "quantity", "keys"), CASES)
def test_simulation_confirms_the_reference_value(model, quantity, keys):
    arrivals = 60_000 if model == "G-network" else 200_000
    for found in simulate_grid(
        model, quantity, arrivals=arrivals, seed=1, confidence=0.9999, **keys
    ):
        assert found.trusted, found.warnings
        assert found.covers(found.exact)
        assert found.half_width <= max(0.012, 0.15 * found.estimate)


def test_simulation_tells_the_joint_law_from_the_form_in_the_text_checked():
    found = simulate("M/G/1", "start_interval_joint_cdf", **UNIFORM, x=1.2, y=1.9, seed=1)
    assert found.covers(0.230211)
    assert not found.covers(0.194189)


@pytest.mark.parametrize(
    ("model", "quantity", "keys", "arrivals", "method"),
    [
        ("M/M/m", "loss_probability", {"load": 4.06, "servers": 4, "buffer": 0}, 6000, None),
        ("M/M/m", "mean_number", {"load": 18, "servers": 20, "buffer": 3}, 8000, "batches"),
        ("M/G/1", "start_interval_joint_cdf", {**UNIFORM, "x": 1.2, "y": 1.9}, 1500, None),
        ("MAP/G/inf", "variance", MAP, 5000, None),
    ],
)
def test_intervals_cover_95_times_in_100(model, quantity, keys, arrivals, method):
    exact = evaluate(model, quantity, digits=8, **keys)
    run = {"arrivals": arrivals, "method": method, "exact": False}
    runs = [simulate(model, quantity, seed=seed, **run, **keys) for seed in range(300)]
    assert 274 <= sum(found.covers(exact) for found in runs) <= 295  # 285, give or take 3 sigma
    assert sum(found.trusted for found in runs) >= 270


def test_batches_take_over_only_where_the_system_does_not_empty():
    methods = [
        simulate(model, "mean_number", arrivals=30_000, seed=1, exact=False, **keys).method
        for model, keys in [
            ("MAP/G/inf", MAP),
            ("MAP/G/inf", BUSY_MAP),
            ("G-network", NETWORK),
            ("G-network", RING),
        ]
    ]
    assert methods == ["cycles", "batches", "cycles", "batches"]
