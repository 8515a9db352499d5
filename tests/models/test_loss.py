"""Multirate links and Engset's system, against sums over states, chains and simulation."""

import math
import random
from fractions import Fraction
from itertools import product

import mpmath
import pytest
import sympy

import symq
from symq.markov import Chain, Event

LINK = {"servers": 10, "loads": [2, 1], "sizes": [1, 3]}
SOURCES = {"sources": 8, "servers": 3, "load": "1/2"}


def exact(model, quantity, **keys):
    return symq.evaluate(model, quantity, **keys).fraction


@pytest.mark.parametrize("seed", range(12))
def test_a_link_equals_the_sums_over_its_states(seed):
    draw = random.Random(seed)
    servers, sizes = draw.randint(1, 9), [draw.randint(1, 6) for _ in range(3)]
    loads = [Fraction(draw.randint(least, 3), 2) for least in (1, 0, 0)]
    keys = {"servers": servers, "sizes": sizes, "loads": loads}
    law, held = [Fraction(0)] * (servers + 2), [0, 0, 0]
    for calls in product(*(range(servers // size + 1) for size in sizes)):
        parts = [n * size for n, size in zip(calls, sizes, strict=True)]
        if sum(parts) <= servers:
            weight = math.prod(a**n / math.factorial(n) for a, n in zip(loads, calls, strict=True))
            law[sum(parts)] += weight
            held = [x + weight * part for x, part in zip(held, parts, strict=True)]
    total, lost = sum(law), 0
    for r, size in enumerate(sizes):
        loss = sum(weight for j, weight in enumerate(law) if j + size > servers) / total
        assert exact("multirate", "loss_probability", job_class=r + 1, **keys) == loss
        assert (
            exact("multirate", "utilization", job_class=r + 1, **keys) == held[r] / total / servers
        )
        lost += loads[r] * loss
    assert exact("multirate", "loss_probability", **keys) == lost / sum(loads)
    assert exact("multirate", "utilization", **keys) == sum(held) / total / servers
    assert [exact("multirate", "pmf", i=i, **keys) * total for i in range(servers + 2)] == law


def test_a_large_link_of_one_size_is_erlang_b():
    found = symq.evaluate("multirate", "loss_probability", servers=6001, loads=1900, sizes=3)
    erlang = symq.evaluate("Erlang B", "loss_probability", servers=2000, load=1900)
    assert (found.text, found.guarantee) == (erlang.text, "certified")


@pytest.mark.parametrize(("sources", "servers"), [(8, 3), (4, 3), (3, 3), (2, 3), (1, 1)])
def test_engset_agrees_with_its_chain(sources, servers):
    events = [
        Event("call", when=f"n < {servers}", rate=f"({sources} - n)*2/3", then={"n": "n + 1"}),
        Event("end", rate="n", then={"n": "n - 1"}),
    ]
    chain = Chain({"n": 0}, events)
    busy, full = exact(chain, "mean", of="n"), exact(chain, "probability", of=f"n == {servers}")
    keys = {"sources": sources, "servers": servers, "load": "2/3"}
    assert exact("Engset", "utilization", **keys) == busy / servers
    assert exact("Engset", "pmf", i=servers, **keys) == full
    loss = (sources - servers) * full / (sources - busy)
    assert exact("Engset", "loss_probability", **keys) == loss
    formula = symq.formula("Engset", "loss_probability", load="2/3").expression
    assert formula.subs({"sources": sources, "servers": servers}).doit() == loss


def test_many_sources_agree_with_the_binomial_sum():
    found = symq.evaluate("Engset", "loss_probability", sources=10**6, servers=2000, load="0.002")
    with mpmath.workdps(50):
        terms = [mpmath.binomial(10**6 - 1, k) / mpmath.mpf(500) ** k for k in range(2001)]
        assert abs(found.mpf * sum(terms) / terms[-1] - 1) < 1e-29
    assert found.guarantee == "certified"


@pytest.mark.parametrize("quantity", ["loss_probability", "utilization", "pmf"])
def test_formulas_give_the_values(quantity):
    more = {"i": 2} if quantity == "pmf" else {}
    for model, keys, named in (
        ("multirate", LINK, {"loads": "[2*a, 1]"}),
        ("Engset", SOURCES, {"load": "a/2"}),
        ("Engset", SOURCES | {"servers": 7}, {"load": "a/2"}),
    ):
        formula = symq.formula(model, quantity, **keys | named | more).expression
        assert formula.subs(sympy.Symbol("a"), 1).doit() == exact(model, quantity, **keys | more)


def test_solving_gives_the_least_count():
    for model, key, keys, way in (
        ("Engset", "servers", {"sources": 50, "load": 0.2}, -1),
        ("Engset", "sources", {"servers": 10, "load": 0.2}, 1),
        ("multirate", "servers", {"loads": [2, 1], "sizes": [1, 3], "job_class": 2}, -1),
    ):
        count = symq.solve(model, "loss_probability", key, 0.01, **keys).fraction
        before, at = (exact(model, "loss_probability", **keys, **{key: count - k}) for k in (1, 0))
        assert way * before < way * Fraction(1, 100) <= way * at


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"sizes": [1]}, "loads has length 2, and sizes 1"),
        ({"sizes": [1, 0]}, "sizes: entry 2: '0' is out of range"),
        ({"loads": [1, -1]}, "loads: entry 2: '-1' is negative"),
        ({"loads": [0, 0]}, "no calls are offered"),
        ({"job_class": 3}, "no class 3"),
        ({"servers": 10**6, "loads": [1] * 101, "sizes": [1] * 101}, "101,000,000 steps"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(symq.InputError, match=message):
        symq.evaluate("multirate", "loss_probability", **LINK | keys)


@pytest.mark.parametrize(
    ("model", "quantity", "keys"),
    [
        ("multirate", "loss_probability", LINK | {"job_class": "1..2"}),
        ("multirate", "utilization", LINK),
        ("Engset", "loss_probability", SOURCES),
        ("Engset", "pmf", SOURCES | {"i": "1..3"}),
    ],
)
def test_simulation_witnesses_the_values(model, quantity, keys):
    run = {"arrivals": 40_000, "seed": 1, "confidence": 0.999}
    for found in symq.simulate_grid(model, quantity, **run, **keys):
        assert found.trusted
        assert found.low <= float(found.exact) <= found.high < 2 * found.low


def test_simulation_knows_that_ample_servers_lose_no_call():
    keys = SOURCES | {"servers": 8, "arrivals": 1000, "seed": 1}
    found = symq.simulate("Engset", "loss_probability", **keys)
    assert (found.trusted, found.high) == (True, 0)


def test_simulation_knows_the_impossible_numbers():
    run = {"arrivals": 3000, "seed": 1, "i": "0..11"}
    for model, keys in (
        ("multirate", {"servers": 10, "loads": [1, 1, 0], "sizes": [3, 4, 1]}),
        ("Engset", {"sources": 3, "servers": 5, "load": 1}),
        ("network", {"demands": [[1, 1], [1, 0]], "population": [2, 3], "node": 1}),
    ):
        for found in symq.simulate_grid(model, "pmf", **run, **keys):
            assert (found.exact.fraction == 0) == (found.trusted and found.high == 0)


@pytest.mark.parametrize("quantity", ["loss_probability", "utilization", "pmf"])
def test_engset_in_doubles_at_any_size(quantity):
    in_doubles = symq.formula("Engset", quantity).function("numpy")
    for sources, servers, load in (
        *((10_000, 1000, 0.1), (10**15, 20, 1e-14), (5000, 4000, 1000), (100, 10, 1e20)),
        *((5, 5, 3), (5, 9, 3), (1, 1, 2), (20, 5, 0)),
    ):
        keys = {"sources": sources, "servers": servers, "load": load}
        keys |= {"i": servers - 1} if quantity == "pmf" else {}
        expected = float(symq.evaluate("Engset", quantity, **keys))
        assert in_doubles(**keys) == pytest.approx(expected, rel=1e-13, abs=0)


def test_solving_does_not_pass_over_a_smaller_link():
    # The loss of the small class falls below 2% at 137 servers, rises, and falls again at 170.
    keys = {"loads": [121, 2], "sizes": [1, 40], "job_class": 1}
    weights = [Fraction(1)]
    while weights[-1] > sum(weights) / 50:
        j = len(weights)
        weights.append((121 * weights[-1] + (80 * weights[-40] if j >= 40 else 0)) / j)
    assert len(weights) - 1 == 137
    with pytest.raises(symq.InputError, match=r"passes the target in 136\.\.137 and"):
        symq.solve("multirate", "loss_probability", "servers", 0.02, **keys)
