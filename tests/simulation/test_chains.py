"""Simulated chains, against their reference values."""

import pytest
from support import DATA

import symq
from symq.markov import Chain, Event, read_chain

TANDEM = read_chain(DATA / "cases" / "tandem.toml")
WALK = read_chain(DATA / "cases" / "walk.toml").with_parameters(K=5)
TWO_SPEEDS = read_chain(DATA.parents[1] / "examples" / "two_speeds.toml")
# It ends in {1, 2}, in {3, 4} or in 5.
FORK = Chain(
    {"n": 0},
    [
        Event("choose", when="n == 0", each={"k": (0, 2)}, rate="k + 1", then={"n": "2*k + 1"}),
        Event("up", when="n == 1 or n == 3", rate="n", then={"n": "n + 1"}),
        Event("down", when="n == 2 or n == 4", rate=2, then={"n": "n - 1"}),
    ],
)


@pytest.mark.parametrize(
    ("chain", "quantity", "keys"),
    [
        (TANDEM, "mean", {"of": "a - b"}),
        (TANDEM, "probability", {"of": "a == 2", "t": "0..3"}),
        (TANDEM, "distribution", {"t": 2}),
        (TANDEM, "hitting_time", {"of": "b == 2"}),
        (TANDEM, "hitting_probability", {"of": "b == 2", "before": "a == 2", "t": 4}),
        (TANDEM, "accumulated", {"of": "a", "until": "b == 2", "t": "0..4:2"}),
        (TWO_SPEEDS, "throughput", {"event": "start_slow"}),
        (TWO_SPEEDS, "count", {"event": "start_fast", "t": 3}),
        (TWO_SPEEDS, "count", {"event": "start_fast", "until": "n == 2"}),
        (WALK, "hitting_probability", {"of": "n == K"}),
        (WALK, "hitting_probability", {"of": "n == K or n == 0"}),
        (WALK, "mean", {"of": "n", "first": 0}),
        (FORK, "mean", {"of": "n^2"}),
        (FORK, "distribution", {}),
    ],
)
def test_the_interval_covers_the_reference_value(chain, quantity, keys):
    run = {"arrivals": 60_000, "seed": 1, "confidence": 0.999}
    for found in symq.simulate_grid(chain, quantity, **keys, **run):
        assert found.trusted and found.covers(found.exact), found
        assert found.half_width < 0.1 * max(1, found.estimate)


@pytest.mark.parametrize("t", [None, 1])
def test_a_transition_that_the_run_cannot_see_is_a_warning(t):
    keys = {"file": "symq:cases/suites/breakdowns.toml", "failure": "1e-15", "repair": "2e-15"}
    found = symq.simulate("chain", "mean", of="n", t=t, arrivals=5000, seed=1, **keys)
    assert any("too rare" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("chain", "quantity", "keys", "message"),
    [
        (WALK, "hitting_time", {"of": "n == K"}, "infinite"),
        (WALK, "distribution", {}, "simulate_grid"),
        (WALK, "mean", {"of": "n", "up": "1e400"}, "use eval"),
        (WALK, "generator", {}, "cannot be simulated"),
        (TWO_SPEEDS, "throughput", {"event": "start_slow", "t": 1}, "its count"),
    ],
)
def test_what_cannot_be_simulated_is_refused(chain, quantity, keys, message):
    with pytest.raises(symq.InputError, match=message):
        symq.simulate(chain, quantity, **keys)
