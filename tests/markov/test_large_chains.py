"""Iteration against elimination and against product forms, and the choice between them."""

import math
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

from symq import InputError, PrecisionError, on_progress
from symq.markov import Chain, Event, read_chain, stationary

EXAMPLES = Path(__file__).parents[2] / "examples"
LINE = read_chain(EXAMPLES / "line.toml")


@pytest.fixture
def prefer_iteration(monkeypatch):
    """A function that turns small chains over to iteration, with or without a way back."""

    def prefer(*, only=True):
        for limit in ("QUICK_WORK", "QUICK_EXACT_COST", *["MAX_WORK"] * only):
            monkeypatch.setattr(stationary, limit, 0)

    return prefer


def queues(loads, places):
    """Independent M/M/1/K queues, whose law is a product of truncated geometric laws."""
    events = []
    for k, load in enumerate(loads):
        n = f"n{k}"
        events.append(Event(f"in{k}", when=f"{n} < {places}", rate=load, then={n: f"{n} + 1"}))
        events.append(Event(f"out{k}", when=f"{n} > 0", rate=1, then={n: f"{n} - 1"}))
    return Chain({f"n{k}": 0 for k in range(len(loads))}, events)


def geometric(load, places):
    return [load**n / sum(load**k for k in range(places + 1)) for n in range(places + 1)]


def holds(value, exact):
    low, high = value.interval
    return low <= exact <= high and high - low < abs(exact) / 10 ** (value.digits - 2)


def test_a_line_of_four_stations_is_iterated():
    tasks = []
    with on_progress(lambda *report: tasks.append(report)):
        value = LINE.mean("a + b + c + d")
    assert (value.text, value.guarantee) == ("10.3412060629518485379388107738", "certified")
    assert LINE.throughput("arrival").text == LINE.throughput("departure").text
    last = {task: (done, total) for task, done, total in tasks}
    assert [task.split()[0] for task in last] == ["states", "enclosing"]
    assert all(done == total for done, total in last.values())


def test_a_small_line_stays_exact():
    assert LINE.with_parameters(K=3).mean("a").guarantee == "exact"


def test_the_whole_distribution_has_every_digit_of_its_tiny_values(prefer_iteration):
    prefer_iteration()
    loads = [Fraction(1, 10**9), Fraction(1, 3), Fraction(5, 2)]
    law = queues(loads, 7).stationary()
    exact = map(math.prod, product(*(geometric(load, 7) for load in loads)))
    assert all(map(holds, law.values(), exact))
    assert min(law.values()) < 1e-69


@pytest.mark.parametrize(
    ("chain", "ask"),
    [
        ("line", lambda chain: chain.mean("a - 2*d", 100)),
        ("line", lambda chain: chain.hitting_time("a + b + c + d == 4*K")),
        ("line", lambda chain: chain.hitting_probability("d == K", before="a == K")),
        ("two_speeds", lambda chain: chain.mean("n")),
        ("erlang_a", lambda chain: chain.with_parameters(mu="sqrt(2)").probability("n >= agents")),
    ],
)
def test_iteration_agrees_with_elimination(prefer_iteration, chain, ask):
    def answer():
        read = read_chain(EXAMPLES / f"{chain}.toml")
        return ask(read.with_parameters(K=3) if chain == "line" else read)

    eliminated = answer()
    prefer_iteration()
    assert (answer().text, answer().guarantee) == (eliminated.text, "certified")


def test_the_time_to_a_rare_event(prefer_iteration):
    prefer_iteration()
    load = Fraction(1, 1000)
    exact = sum(load ** -(j + 1) for n in range(12) for j in range(n + 1))
    assert holds(queues([load, 1, 2], 12).hitting_time("n0 == 12"), exact)


def two_wells(coupling):
    flip = Event("flip", rate=f"{coupling}*(1 + 2*well)", then={"well": "1 - well"})
    return Chain({"n0": 0, "n1": 0, "well": 0}, [*queues(["1/2", "1/3"], 4).events, flip])


def test_iteration_resolves_parts_that_rarely_meet(prefer_iteration, monkeypatch):
    prefer_iteration()
    monkeypatch.setattr("symq.numeric.krylov._bandwidth", lambda matrix: 10**9)
    assert holds(two_wells("1e-9").probability("well == 1"), Fraction(1, 4))


@pytest.mark.parametrize(
    ("ask", "exact"),
    [
        (lambda: two_wells("1e-40").probability("well == 1"), Fraction(1, 4)),
        (lambda: queues(["1e-900"], 2).probability("n0 == 2"), geometric(Fraction("1e-900"), 2)[2]),
    ],
)
def test_what_iteration_cannot_do_is_eliminated_or_refused(prefer_iteration, ask, exact):
    prefer_iteration(only=False)
    assert holds(ask(), exact)
    prefer_iteration()
    with pytest.raises(PrecisionError, match=r"the \d+ states are too connected.* iteration"):
        ask()


def test_a_mean_of_exactly_zero_is_not_guessed(prefer_iteration):
    prefer_iteration(only=False)
    assert queues(["1/3", "1/3"], 5).mean("n0 - n1").fraction == 0
    prefer_iteration()
    with pytest.raises(PrecisionError, match="exactly 0"):
        queues(["1/3", "1/3"], 5).mean("n0 - n1")


def test_a_chain_past_the_limit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("symq.markov.exploration.MAX_TRANSITIONS", 1000)
    with pytest.raises(InputError, match="more than 1,000 transitions"):
        LINE.with_parameters(K=100).mean("a")


def test_the_progress_of_an_elimination_follows_its_work():
    reports = []
    with on_progress(lambda *report: reports.append(report)):
        LINE.with_parameters(K=3).mean("a")
    done = [done for task, done, total in reports if task.startswith("eliminating")]
    assert done == sorted(set(done)) and done[-1] == 100
