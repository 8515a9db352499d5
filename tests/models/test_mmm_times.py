"""Waits, sojourns, patience and fractional servers in M/M/m."""

import itertools
from fractions import Fraction

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import symq
from symq import InputError, PrecisionError
from symq.models.mmm import line

TINY = Fraction(1, 10**400)


def value(quantity, **keys):
    return symq.evaluate("M/M/m", quantity, **keys)


def assert_close(found, expected, tolerance=1e-31):
    with mpmath.workdps(60):
        assert abs(mpmath.mpmathify(found) - expected) <= tolerance * expected


def by_uniformization(load, servers, patience_rate, buffer, x):
    """Follow one customer through the places of the line, with service at rate 1."""
    load, theta, x = map(mpmath.mpmathify, (load, patience_rate, x))
    weights = [mpmath.mpf(1)]
    for state in range(1, servers + buffer + 1):
        weights.append(weights[-1] * load / (min(state, servers) + theta * max(state - servers, 0)))
    waiting, serving, done, left = weights[servers:-1], sum(weights[:servers]), 0, 0
    rate = servers + theta * (buffer + 1)
    sums, chance = [0] * 4, mpmath.exp(-rate * x)
    for step in range(1, int(3 * rate * x) + 100):
        now = sum(waiting), serving, done, left
        sums = [total + chance * part for total, part in zip(sums, now, strict=True)]
        moving = [p * (servers + k * theta) / rate for k, p in enumerate(waiting)] + [0]
        left, done = left + now[0] * theta / rate, done + serving / rate
        serving += moving[0] - serving / rate
        waiting = [p * (buffer - k) * theta / rate + moving[k + 1] for k, p in enumerate(waiting)]
        chance *= rate * x / step
    waiting, serving, done, left = (total / sum(weights[:-1]) for total in sums)
    return {
        "waiting_tail": waiting,
        "waiting_cdf": serving + done + left,
        "sojourn_tail": waiting + serving,
        "sojourn_cdf": done + left,
        "service_level": (sums[1] + sums[2]) / sum(weights),
    }


@settings(max_examples=60)
@given(
    servers=st.integers(1, 4),
    load=st.sampled_from([0, 1, 2, 3, 1 + TINY, Fraction(1, 10**9), Fraction(7, 3), 10**6]),
    patience_rate=st.sampled_from([0, 0, Fraction(1, 10**30), Fraction(1, 3), 1, 4]),
    buffer=st.integers(0, 6),
    x=st.sampled_from([0, TINY, Fraction(1, 100), Fraction(3, 2), 7]),
)
def test_a_limited_line_agrees_with_the_chain(x, **keys):
    with mpmath.workdps(50):
        expected = by_uniformization(**keys, x=x)
    keys["patience_rate"] *= 2
    for quantity, number in expected.items():
        assert_close(value(quantity, **keys, service_rate=2, x=Fraction(x) / 2), number)


@pytest.mark.parametrize(
    ("load", "servers", "patience_rate"),
    [(0.25, 1, 0), (0.5, 3, 0), (1, 2, 0), (2, 2, 1), (5, 1, 0.5), (0.125, 3, 0.25)],
)
def test_an_unlimited_line_agrees_with_a_long_one(load, servers, patience_rate):
    keys = {"load": load, "servers": servers, "patience_rate": patience_rate}
    with mpmath.workdps(50):
        expected = by_uniformization(**keys, buffer=75 if patience_rate else 120, x=0.25)
    for (quantity, number), buffer in itertools.product(expected.items(), ["inf", 10**30]):
        assert_close(value(quantity, **keys, buffer=buffer, x=0.25), number)
    for quantity, number in expected.items():
        formula = symq.formula("M/M/m", quantity, **keys, service_rate=1, buffer="inf")
        assert_close(formula.function()(x=0.25), number, 1e-14)


@pytest.mark.parametrize(("load", "servers"), [(1, 1), (2, 3), (3, 3), (7, 2)])
def test_formulas_of_a_limited_line_agree_with_the_chain(load, servers):
    keys = {"load": load, "servers": servers, "buffer": 4, "x": 1.5}
    for quantity, number in by_uniformization(**keys, patience_rate=0).items():
        assert_close(symq.formula("M/M/m", quantity).function()(**keys), number, 1e-12)


@pytest.mark.parametrize("patience_rate", [0, Fraction(1, 10**5)])
def test_a_tiny_cdf_in_overload_keeps_its_digits(patience_rate, monkeypatch):
    monkeypatch.setattr(line, "_FEW_PLACES", 10)
    keys = {"load": 6, "servers": 2, "patience_rate": patience_rate, "buffer": 100, "x": 0.5}
    with mpmath.workdps(45):
        expected = by_uniformization(**keys)
    assert expected["waiting_cdf"] < 1e-5
    for quantity in ("waiting_cdf", "sojourn_cdf", "service_level"):
        assert_close(value(quantity, **keys), expected[quantity])


def test_a_vast_buffer_in_overload_is_nearly_full():
    median = value("waiting_quantile", load=4, servers=2, buffer=10**20, p=0.5)
    # A geometric number of places, 1 on average, is free; a gamma median is 1/3 below its mean.
    assert abs(median - Fraction(3 * 10**20 - 4, 6)) < 1e-9


@pytest.mark.parametrize("kind", ["waiting", "sojourn"])
@pytest.mark.parametrize("p", [Fraction(9, 10), 1 - TINY], ids=["plain", "far"])
@pytest.mark.parametrize(
    "keys",
    [
        {"load": 2, "servers": 3},
        {"load": 9, "servers": 3, "buffer": 20},
        {"load": 1100, "servers": 1000, "patience_rate": 2},
        {"load": 3, "servers": 3, "patience_rate": 0.5, "buffer": 5},
    ],
)
def test_a_quantile_inverts_the_tail(kind, p, keys):
    low, high = value(f"{kind}_quantile", **keys, p=p).interval
    before, after = (value(f"{kind}_tail", **keys, x=x, digits=50) for x in (low, high))
    assert before > 1 - p > after


def test_quantiles_at_the_ends():
    keys = {"load": 0.5, "servers": 1}
    found = [value("waiting_quantile", **keys, p=p).text for p in (0, 0.5, 1)]
    assert found == ["0", "0", "inf"]
    assert value("waiting_quantile", **keys, buffer=0, p=1) == 0
    assert_close(value("sojourn_quantile", **keys, p=TINY), 2 * mpmath.mpf("1e-400"), 1e-15)
    function = symq.formula("M/M/m", "sojourn_quantile", servers=1).function()
    assert_close(value("sojourn_quantile", **keys, p=0.9), function(load=0.5, p=0.9), 1e-15)


@pytest.mark.parametrize("load", [99_000, 100_000, 120_000])
def test_patience_as_short_as_service_gives_a_poisson_number(load):
    keys = {"load": load, "servers": 100_000, "patience_rate": 1}
    assert value("mean_number", **keys) == load
    assert_close(value("sojourn_tail", **keys, x=1000), mpmath.exp(-1000), 1e-15)


@pytest.mark.parametrize("quantity", ["wait_probability", "mean_wait", "waiting_tail"])
def test_endless_patience_is_erlang_c(quantity):
    keys = {"load": 999_999, "servers": 10**6} | ({"x": 2} if quantity == "waiting_tail" else {})
    assert value(quantity, **keys, patience_rate=1e-60).text == value(quantity, **keys).text


def test_no_patience_at_all_is_erlang_b():
    keys = {"load": 12, "servers": 10}
    leaving = value("abandon_probability", **keys, patience_rate=1e60)
    assert leaving.text == value("loss_probability", **keys, buffer=0).text


def test_a_long_line_that_fills_is_refused_with_advice_that_works(monkeypatch):
    monkeypatch.setattr(line, "MAX_SUMMED_PLACES", 2000)
    keys = {"load": 4, "servers": 2, "patience_rate": 1e-6, "x": 1500}
    with pytest.raises(PrecisionError, match="smaller buffer, or buffer=inf"):
        value("waiting_tail", **keys, buffer=3000)
    assert value("waiting_tail", **keys, buffer=2000) < value("waiting_tail", **keys, buffer="inf")


@pytest.mark.parametrize(("load", "servers"), [("0.25", "0.5"), ("10", "13.1"), ("900", "300.5")])
def test_fractional_servers_agree_with_the_integral_of_erlang_b(load, servers):
    keys = {"load": load, "servers": servers}
    with mpmath.workdps(40):
        a, m = mpmath.mpf(load), mpmath.mpf(servers)
        loss = 1 / mpmath.quad(lambda t: mpmath.exp(-t) * (1 + t / a) ** m, [0, 10, 50, mpmath.inf])
        expected = {("loss_probability", 0): loss}
        if a < m:
            expected["mean_wait", "inf"] = m * loss / (m - a * (1 - loss)) / (m - a)
    for (quantity, buffer), number in expected.items():
        assert_close(value(quantity, **keys, buffer=buffer), number)
        formula = symq.formula("M/M/m", quantity, servers=servers, buffer=buffer, service_rate=1)
        for library in ("mpmath", "numpy"):
            assert_close(float(formula.function(library)(float(load))), number, 1e-11)


@pytest.mark.parametrize("command", [symq.evaluate, symq.formula])
@pytest.mark.parametrize(
    ("quantity", "keys", "message"),
    [
        ("pmf", {"servers": 2.5, "buffer": 0, "i": 1}, "no single states"),
        ("mean_wait", {"servers": 2.5, "capacity": 3}, "only in Erlang B"),
        ("mean_wait", {"servers": 2.5, "patience_rate": 1, "buffer": "inf"}, "only in Erlang B"),
        ("mean_wait", {"patience_rate": -1}, "patience_rate.*negative"),
        ("mean_wait", {"load": 2, "patience_rate": 0, "buffer": "inf"}, "not below"),
        ("waiting_quantile", {"p": 1.5}, "not a probability"),
    ],
)
def test_bad_input(command, quantity, keys, message):
    with pytest.raises(InputError, match=message):
        command("M/M/m", quantity, **{"load": 1, "servers": 2, **keys})


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("waiting_quantile", {"buffer": 3, "p": 0.9}),
        ("waiting_quantile", {"patience_rate": 1, "p": 0.9}),
        ("sojourn_quantile", {"p": 0.9}),
        ("service_level", {"patience_rate": 1, "buffer": 3, "x": 1}),
    ],
)
def test_what_has_no_closed_form_has_a_value(quantity, keys):
    with pytest.raises(InputError, match=r"closed form.*use eval"):
        symq.formula("M/M/m", quantity, load=1, servers=2, **keys)
    assert value(quantity, load=1, servers=2, **keys) > 0


def test_a_gamma_function_of_a_large_shape_is_not_written_out():
    formula = symq.formula("M/M/m", "waiting_tail", servers=10**5, service_rate=1, patience_rate=1)
    assert formula.expression.has(sympy.lowergamma)


def test_a_tiny_value_at_a_late_time_comes_from_the_settled_law(monkeypatch):
    monkeypatch.delattr("symq.numeric.transient.BallWalk")  # which would make 150,000 steps
    late, limit = symq.evaluate("M/M/m", "pmf", load=0.5, servers=1, i=300, t=["1e5", "inf"])
    assert late.text == limit.text == "2.45454673264886327654788597749e-91"  # 2^-301
