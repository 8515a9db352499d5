"""Phases on several servers, against other models and against chains written server by server."""

from itertools import product

import pytest

import symq
from symq import InputError
from symq.markov import Chain, Event

MEANS = ("mean_number", "mean_queue", "mean_wait", "mean_sojourn", "wait_probability")
D0, D1 = [[-3, 1], ["1/2", -1]], [[1, 1], ["1/4", "1/4"]]
SERVICE = "phase_type([3/4, 1/4], [[-3, 2], [1, -2]])"


def by_server(buffer):
    """MAP/PH/2. A server is idle at 0, and an arrival takes the first that is."""
    starts, events = {1: "3/4", 2: "1/4"}, []

    def add(name, when, rate, **then):
        events.append(Event(name, when=when, rate=rate, then=then))

    for a, b in product((0, 1), repeat=2):
        if a != b:
            add("switch", f"a == {a}", D0[a][b], a=b)
        full = f"a == {a} and x > 0 and y > 0"
        add("waits", f"{full} and q < {buffer}", D1[a][b], a=b, q="q + 1")
        add("lost", f"{full} and q >= {buffer}", D1[a][b], a=b)
        for phase, chance in starts.items():
            rate = f"{D1[a][b]} * {chance}"
            add("starts", f"a == {a} and x == 0", rate, a=b, x=phase)
            add("starts", f"a == {a} and x > 0 and y == 0", rate, a=b, y=phase)
    for server in "xy":
        add("moves", f"{server} > 0", f"3 - {server}", **{server: f"3 - {server}"})
        add("ends", f"{server} > 0 and q == 0", 1, **{server: 0})
        for phase, chance in starts.items():
            add("ends", f"{server} > 0 and q > 0", chance, q="q - 1", **{server: phase})
    return Chain(dict.fromkeys("axyq", 0), events)


@pytest.mark.parametrize("buffer", [0, 1, 3, "oo"])
def test_against_a_chain_written_server_by_server(buffer):
    chain, number = by_server(buffer), "q + Min(x, 1) + Min(y, 1)"
    waits, starts, lost = (float(chain.throughput(x)) for x in ("waits", "starts", "lost"))
    expected = {
        "mean_number": float(chain.mean(number)),
        "mean_wait": float(chain.mean("q")) / (waits + starts),
        "wait_probability": waits / (waits + starts),
        "loss_probability": lost / (waits + starts + lost),
        "utilization": float(chain.mean(f"({number} - q)/2")),
    }
    keys = {"D0": D0, "D1": D1, "service": SERVICE, "buffer": buffer}
    for name, value in expected.items():
        assert float(symq.evaluate("MAP/PH/2", name, **keys)) == pytest.approx(value, rel=1e-14)
    for i in (0, 2, 5, 9):
        value = symq.evaluate("MAP/PH/2", "pmf", i=i, **keys)
        assert value.text == chain.probability(f"{number} == {i}").text


@pytest.mark.parametrize("name", MEANS)
@pytest.mark.parametrize("buffer", ["inf", 4])
def test_against_the_models_that_it_covers(name, buffer):
    def value(model, **keys):
        return symq.evaluate(model, name, buffer=buffer, **keys).text

    assert value("MAP/M/5", Q=[[0]], rates=[4]) == value("M/M/5", load=4)
    erlang = {"D0": [[-1, 1], [0, -1]], "D1": [[0, 0], [1, 0]]}
    one = value("PH/PH/1", arrival="erlang(2, 1)", service=SERVICE)
    assert value("MAP/PH/1", service=SERVICE, **erlang) == one
    slow = {"service_rate": "1/4"}
    assert value("MAP/M/3", **erlang, **slow) == value("E2/M/3", arrival_rate="1/2", **slow)
    renewal = value("E2/E3/3", arrival_rate="1/2", **slow)
    assert value("MAP/E3/3", **erlang, **slow) == renewal


def test_a_fit_with_irrational_rates_and_a_solution():
    keys = {"arrival": "coxian2(gamma(1.5, 3))", "service": "erlang_mixture(gamma(2.5, 2.5))"}
    wait = symq.evaluate("PH/PH/3", "mean_wait", **keys)
    assert wait.guarantee == "certified"
    assert symq.simulate("PH/PH/3", "mean_wait", **keys, arrivals=50_000, seed=1).covers(wait)
    servers = symq.solve("M/E2/c", "wait_probability", "servers", "0.2", load=4)
    assert servers.fraction == 7


@pytest.mark.parametrize("name", ["wait_probability", "mean_number"])
def test_a_simulation_with_bursts(name):
    keys = {"Q": [[-0.1, 0.1], [0.2, -0.2]], "rates": [0.5, 4], "arrivals": 60_000, "seed": 1}
    found = symq.simulate("MAP/E2/3", name, confidence=0.999, **keys)
    assert found.trusted
    assert found.covers(found.exact)
    assert found.half_width < 0.25 * found.estimate


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        ("M/E10/20", {"load": 1}, "10,015,005 states"),
        ("M/E2/399", {"load": 1}, "399 servers and places"),
        ("M/E2/3", {"load": 3}, "unstable"),
        ("MAP/M/2", {"Q": [[0]], "rates": [2]}, "unstable"),
        ("MAP/M/2", {"Q": [[0]], "rates": [0]}, "no customer"),
        ("MAP/D/2", {"Q": [[0]], "rates": [1]}, "not phase-type"),
    ],
)
def test_refusals(model, keys, message):
    with pytest.raises(InputError, match=message):
        symq.evaluate(model, "mean_wait", **keys)
