"""Simulation confirms the waits, the sojourns and the patience of each queue."""

import pytest

from symq import InputError, simulate, simulate_grid
from symq.simulation import queues

ARGUMENTS = {
    **{name: {} for name in ("wait_probability", "mean_sojourn", "utilization")},
    **{f"{kind}_{part}": {"x": 1.5} for kind in ("waiting", "sojourn") for part in ("cdf", "tail")},
    **{f"{kind}_quantile": {"p": 0.9} for kind in ("waiting", "sojourn")},
}
OF_PATIENCE = {"abandon_probability": {}, "service_level": {"x": 0.5}, "mean_queue": {}}
QUEUES = [
    ("M/M/2/6", {"load": 1.8}, ARGUMENTS | OF_PATIENCE),
    ("M/M/2/6+M", {"load": 3, "patience_rate": 0.4}, ARGUMENTS | OF_PATIENCE),
    ("M/M/1+M", {"load": 1.5, "patience_rate": 0.7}, OF_PATIENCE | {"waiting_cdf": {"x": 1}}),
    ("M/G/1", {"arrival_rate": 0.6, "service": "erlang(2, 2)"}, ARGUMENTS),
    ("PH/PH/1", {"arrival": "erlang(2, 2)", "service": "erlang(3, 4)", "buffer": 4}, ARGUMENTS),
    ("D/M/2", {"load": 1.5}, ARGUMENTS),
]


@pytest.fixture(autouse=True)
def short_pilot(monkeypatch):
    monkeypatch.setattr(queues, "_PILOT_SEGMENTS", 1)


@pytest.mark.parametrize(("model", "keys", "quantities"), QUEUES)
def test_the_reference_value_is_inside_a_narrow_interval(model, keys, quantities):
    for quantity, arguments in quantities.items():
        run = {"arrivals": 40_000, "seed": 1, "confidence": 0.9999}
        found = simulate(model, quantity, **keys, **arguments, **run)
        assert found.trusted, found
        assert found.covers(found.exact), found
        assert found.half_width <= 0.35 * found.exact, found


def test_a_quantile_on_an_atom_is_that_atom():
    found = simulate_grid("M/D/1", "sojourn_quantile", load=0.5, p=[0, 0.3], arrivals=9999, seed=1)
    assert [(each.low, each.estimate, each.high) for each in found] == [(0, 0, 0), (1, 1, 1)]
    assert found[1].history[-1].estimate == 1


def test_a_quantile_beyond_the_run_is_not_trusted():
    assert not simulate(
        "M/M/1", "waiting_quantile", load=0.5, p=0.9999, arrivals=9999, seed=1
    ).trusted


def test_a_busy_call_centre_changes_to_batches():
    keys = {"load": 110, "servers": 100, "patience_rate": 2, "arrivals": 300_000, "seed": 1}
    found = simulate("Erlang A", "abandon_probability", **keys, confidence=0.999)
    assert (found.method, found.trusted, found.covers(found.exact)) == ("batches", True, True)


@pytest.mark.parametrize(
    ("quantity", "keys", "said"),
    [("mean_wait", {"servers": 2.5}, "fractional"), ("waiting_quantile", {"p": 1}, "below 1")],
)
def test_what_no_run_can_show(quantity, keys, said):
    with pytest.raises(InputError, match=said):
        simulate("M/M/m", quantity, **{"load": 1, "servers": 2} | keys)
