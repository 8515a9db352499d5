import math
from fractions import Fraction
from itertools import count
from operator import mul

import mpmath
import pytest
from support import assert_same_digits, expected_cases

from symq import InputError, evaluate
from symq.markov import Chain, Event
from symq.models.phph1 import waiting
from symq.models.queue import QUEUE_QUANTITIES

# Both laws have cycles among their phases.
ARRIVAL = "phase_type([1/4, 3/4], [[-3, 1], [2, -5/2]])"
SERVICE = "phase_type([1/2, 1/2, 0], [[-4, 0, 3], [1, -2, 0], [0, 1, -6]])"


def value(quantity, **keys):
    return evaluate("PH/PH/1", quantity, **keys)


def as_chain(capacity):
    """The same queue by events; phase 0 means that a phase is still to be drawn."""
    events = [
        Event("a1", when="a == 0", weight=1, then={"a": 1}),
        Event("a2", when="a == 0", weight=3, then={"a": 2}),
        Event("s", when="n > 0 and s == 0", weight=1, each={"j": (1, 2)}, then={"s": "j"}),
        Event("a12", when="a == 1", rate=1, then={"a": 2}),
        Event("a21", when="a == 2", rate=2, then={"a": 1}),
        Event("s13", when="s == 1", rate=3, then={"s": 3}),
        Event("s21", when="s == 2", rate=1, then={"s": 1}),
        Event("s32", when="s == 3", rate=1, then={"s": 2}),
        Event("done", when="s > 0", rate="1 + 4*Indicator(s == 3)", then={"s": 0, "n": "n - 1"}),
    ]
    for name, when, step in (
        ("first", "n == 0", 1),
        ("later", "0 < n < K", 1),
        ("lost", "n == K", 0),
    ):
        events.append(Event(name, when=when, rate="2/a^2", then={"a": 0, "n": f"n + {step}"}))
    return Chain({"n": 0, "a": 0, "s": 0}, events, {"K": capacity})


@pytest.mark.parametrize("case", expected_cases("PH/PH/1"))
def test_expected_cases(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "quantity", "value")}
    assert_same_digits(value(case["quantity"], **keys), case["value"])


@pytest.mark.parametrize("capacity", [1, 2, 7])
def test_a_finite_buffer_agrees_exactly_with_the_chain_of_events(capacity):
    chain = as_chain(capacity)
    first, later, lost = (chain.throughput(name).fraction for name in ("first", "later", "lost"))
    waiting = chain.mean("Max(n - 1, 0)").fraction
    expected = {
        "mean_number": chain.mean("n").fraction,
        "mean_queue": waiting,
        "mean_wait": waiting / (first + later),
        "loss_probability": lost / (first + later + lost),
        "losses_per_cycle": lost / first,
    }
    keys = {"arrival": ARRIVAL, "service": SERVICE, "capacity": capacity}
    assert {name: value(name, **keys).fraction for name in expected} == expected
    for i in range(capacity + 2):
        assert value("pmf", i=i, **keys).fraction == chain.probability(f"n == {i}").fraction


@pytest.mark.parametrize("quantity", ["mean_number", "mean_queue", "mean_wait", "pmf"])
def test_no_limit_is_the_limit_of_large_buffers(quantity):
    keys = {"arrival": ARRIVAL, "service": SERVICE} | ({"i": 9} if quantity == "pmf" else {})
    assert_same_digits(value(quantity, **keys), value(quantity, buffer=10**6, **keys).text)


@pytest.mark.parametrize("quantity", QUEUE_QUANTITIES)
@pytest.mark.parametrize(("load", "buffer"), [(4, 30001), (1, 10**5), ("1/3", 10**5)])
def test_long_buffers_agree_with_the_markovian_queue(quantity, load, buffer):
    keys = {"buffer": buffer} | ({"i": 17} if quantity == "pmf" else {})
    # An exponential law, with two phases.
    found = value(
        quantity,
        arrival=f"exponential({load})",
        service="phase_type([1, 0], [[-3, 2], [0, -1]])",
        **keys,
    )
    assert_same_digits(found, evaluate("M/M/m", quantity, load=load, servers=1, **keys).text)


@pytest.mark.parametrize("gap", [Fraction(1, 2), Fraction(1, 10**9), Fraction(1, 10**60)])
def test_heavy_traffic_follows_pollaczek_and_khinchine(gap):
    load, service = 1 - gap, "erlang_mixture(uniform(0, 2))"
    found = value("mean_wait", arrival=f"exponential({load})", service=service)
    assert found.guarantee == "certified"
    assert abs(Fraction(found.text) / (load * Fraction(2, 3) / gap) - 1) < Fraction(1, 10**29)


def test_values_that_follow_from_the_structure_are_exact():
    keys = {"arrival": "coxian2(gamma(1.5, 1.6))", "service": "coxian2(gamma(0.5, 2))"}
    assert value("pmf", i=0, **keys).fraction == Fraction(11, 15)
    assert value("loss_probability", **keys).fraction == 0
    assert value("mean_wait", buffer=0, **keys).fraction == 0


def test_equal_rates_need_not_lose_one_customer_a_cycle():
    found = value("losses_per_cycle", arrival="erlang(2, 2)", service="exponential(1)", buffer=0)
    assert found.fraction == Fraction(4, 5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"service": "uniform(0, 1)"}, "service: .* not phase-type; use G/G/m.*erlang_mixture"),
        ({"service": "coxian2(gamma(1.5, 1.5))"}, "grows without bound"),
        ({"service": "erlang(500, 1000)"}, "phases"),
        ({"service": "exponential(2)", "buffer": 10**13}, "buffer is above"),
    ],
)
def test_a_bad_queue_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        value("mean_number", arrival="exponential(1)", **keys)


def test_equal_laws_with_an_irrational_mean_are_unstable():
    law = "coxian2(lognormal(0, 1))"
    with pytest.raises(InputError, match="grows without bound"):
        value("mean_wait", arrival=law, service=law)


def test_the_number_of_customers_has_a_limit():
    keys = {"arrival": "exponential(1)", "service": "exponential(10)", "digits": 3}
    assert value("pmf", i=10**30, **keys).text == f"9.00e-{10**30 + 1}"
    with pytest.raises(InputError, match="out of range"):
        value("pmf", i="1e400", **keys)


@pytest.mark.parametrize("buffer", [1, 4, 31, "inf"])
@pytest.mark.parametrize(
    ("quantity", "keys"),
    [("waiting_tail", {"x": 1100}), ("waiting_cdf", {"x": 2}), ("sojourn_cdf", {"x": "1e-30"}),
     ("sojourn_quantile", {"p": "0.99"})],
)  # fmt: skip
def test_waits_agree_with_the_markovian_queue(quantity, keys, buffer):
    laws = {"arrival": "exponential(2/3)", "service": "phase_type([1, 0], [[-3, 2], [0, -1]])"}
    expected = evaluate("M/M/m", quantity, load="2/3", servers=1, buffer=buffer, **keys)
    assert_same_digits(value(quantity, buffer=buffer, **laws, **keys), expected.text)


@pytest.mark.parametrize("buffer", [3, "inf"])
@pytest.mark.parametrize(("kind", "mean"), [("waiting", "mean_wait"), ("sojourn", "mean_sojourn")])
def test_a_tail_integrates_to_its_mean(kind, mean, buffer):
    keys = {"arrival": ARRIVAL, "service": SERVICE, "buffer": buffer, "digits": 12}
    times = [math.exp(u / 4 - math.exp(-u / 4)) for u in range(-14, 24)]
    weights = [x * (1 + math.exp(-u / 4)) / 4 for u, x in enumerate(times, -14)]
    tails = [float(value(f"{kind}_tail", x=x, **keys)) for x in times]
    assert math.fsum(map(mul, weights, tails)) == pytest.approx(float(value(mean, **keys)), 1e-8)


def test_many_phases_agree_with_spitzers_series():
    """The n-th customer is still waiting if the arrivals win a race of 20 n phases a side."""
    chances = sum(
        Fraction(sum(math.comb(40 * n - 1, k) * 4**k for k in range(20 * n)), n * 5 ** (40 * n - 1))
        for n in range(1, 10)
    )
    found = value("wait_probability", arrival="erlang(20, 1)", service="erlang(20, 4)")
    with mpmath.workdps(50):
        expected = -mpmath.expm1(-mpmath.mpf(chances.numerator) / chances.denominator)
        assert_same_digits(found, mpmath.nstr(expected, 30, strip_zeros=False))


def test_a_tail_is_right_after_its_steps_were_cut_short(monkeypatch):
    """The steps are kept for the next call, and a time limit may strike in the middle of one."""
    keys = {"arrival": ARRIVAL, "service": SERVICE, "buffer": 25, "x": 9, "digits": 10}
    expected = value("waiting_tail", **keys).text
    waiting._tail.cache_clear()
    calls = count()

    def interrupted_sum(terms):
        if next(calls) == 10:
            raise KeyboardInterrupt
        return sum(terms)

    monkeypatch.setattr(waiting, "sum", interrupted_sum, raising=False)
    with pytest.raises(KeyboardInterrupt) as caught:
        value("waiting_tail", **keys)
    assert caught.traceback[-2].name == "_step"
    assert value("waiting_tail", **keys).text == expected
