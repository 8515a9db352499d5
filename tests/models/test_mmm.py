import subprocess
import sys
from fractions import Fraction

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_same_digits, expected_cases

import symq
from symq import InputError
from symq.models.mmm import line, values
from symq.models.queue import QUEUE_QUANTITIES

QUANTITIES = [*QUEUE_QUANTITIES, "wait_probability", "mean_sojourn", "utilization"]


def value(quantity, **keys):
    return symq.evaluate("M/M/m", quantity, **keys)


def by_balance(arrival_rate, service_rate, servers, patience_rate, buffer, i):
    """Every quantity from the birth-death equations, state by state."""
    weights = [Fraction(1)]
    for state in range(1, servers + buffer + 1):
        down = service_rate * min(state, servers) + patience_rate * max(state - servers, 0)
        weights.append(weights[-1] * arrival_rate / down)
    law = [weight / sum(weights) for weight in weights]
    waiting = list(enumerate(law[servers:-1], 1))
    # Each place that a customer has to pass adds the same mean time, and the same risk.
    wait = sum(place * p / (servers * service_rate + place * patience_rate) for place, p in waiting)
    served = 1 - law[-1] - patience_rate * wait
    return {
        "pmf": law[i] if i < len(law) else 0,
        "mean_number": sum(state * p for state, p in enumerate(law)),
        "mean_queue": sum(place * p for place, p in enumerate(law[servers:])),
        "mean_wait": wait / (1 - law[-1]),
        "loss_probability": law[-1],
        "losses_per_cycle": law[-1] / law[0],
        "wait_probability": sum(p for _, p in waiting) / (1 - law[-1]),
        "mean_sojourn": (wait + served / service_rate) / (1 - law[-1]),
        "utilization": sum(min(state, servers) * p for state, p in enumerate(law)) / servers,
        "abandon_probability": patience_rate * wait,
    }


@pytest.mark.parametrize("case", expected_cases("M/M/m"))
def test_expected_cases(case):
    keys = {key: raw for key, raw in case.items() if key not in ("model", "quantity", "value")}
    assert_same_digits(value(case["quantity"], **keys), case["value"])


@settings(max_examples=60)
@given(
    ratio=st.sampled_from([0, 1, 1 + Fraction(1, 10**376), 1 - Fraction(1, 10**9)])
    | st.fractions(0, 3, max_denominator=50),
    servers=st.integers(1, 12),
    patience=st.sampled_from([0, 0, Fraction(1, 10**40), Fraction(2, 3), 10**40]),
    buffer=st.integers(0, 8),
    i=st.integers(0, 22),
)
def test_rationals_and_balls_solve_the_balance_equations(ratio, servers, patience, buffer, i):
    rate = Fraction(3, 2)
    keys = {"arrival_rate": ratio * servers * rate, "service_rate": rate, "servers": servers}
    keys["patience_rate"] = patience
    for quantity, expected in by_balance(**keys, buffer=buffer, i=i).items():
        place = {"i": i} if quantity == "pmf" else {}
        assert value(quantity, **keys, buffer=buffer, **place).fraction == expected
        with pytest.MonkeyPatch.context() as patch, mpmath.workdps(40):
            patch.setattr(values, "EXACT_BITS", 0)
            patch.setattr(line, "EXACT_BITS", 0)
            ball = value(quantity, **keys, capacity=servers + buffer, **place)
            assert abs(ball.mpf - expected) <= mpmath.mpmathify(expected) / 10**31


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_an_unlimited_buffer_is_the_limit_of_a_large_one(quantity):
    keys = {"load": 2.5, "servers": 3} | ({"i": 7} if quantity == "pmf" else {})
    unlimited, large = value(quantity, **keys), value(quantity, **keys, buffer=10**9)
    assert unlimited.guarantee == "exact"
    assert large.text == unlimited.text or (unlimited.fraction == 0 and 0 < large.mpf < 1e-300)


@pytest.mark.parametrize("servers", [10**6, 10**12, 10**18])
def test_erlang_b_at_full_load_follows_the_expansion_of_ramanujan(servers):
    with mpmath.workdps(40):
        root = mpmath.sqrt(mpmath.pi * servers / 2)
        inverse = root + mpmath.mpf(2) / 3 + root / (12 * servers) - mpmath.mpf(4) / (135 * servers)
        loss = value("loss_probability", load=servers, servers=servers, buffer=0)
        assert abs(loss.mpf * inverse - 1) < max(1e-30, servers**-2.0)


def test_a_thousand_digits_agree_with_the_recurrence():
    with mpmath.workdps(1020):
        loss = mpmath.mpf(1)
        for servers in range(1, 5001):
            loss = 4900 * loss / (servers + 4900 * loss)
        found = value("loss_probability", load=4900, servers=5000, buffer=0, digits=1000)
        assert found.guarantee == "certified"
        assert abs(found.mpf / loss - 1) < mpmath.mpf(10) ** -1000


@pytest.mark.parametrize("load", [10**5, 10**5000], ids=["twice", "vast"])
def test_far_overload_agrees_with_the_recurrence(load):
    with mpmath.workdps(40):
        loss, offered = mpmath.mpf(1), mpmath.mpf(load)
        for servers in range(49_000, 50_001):  # it forgets where it starts
            loss = offered * loss / (servers + offered * loss)
        found = value("loss_probability", load=load, servers=50_000, buffer=0)
        assert abs(found.mpf / loss - 1) < 1e-31


def test_full_load_stays_exact_with_any_buffer():
    assert value("mean_number", load=1, servers=1, capacity=10**9).fraction == 5 * 10**8


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize(
    "keys",
    [
        {"load": 3, "servers": 3, "buffer": 4},
        {"load": "4.06", "servers": 2, "buffer": 0},
        {"load": "7/2", "servers": 8, "buffer": "inf"},
    ],
)
def test_formulas_give_the_values_exactly(quantity, keys):
    keys = {**keys, "service_rate": 2} | ({"i": 3} if quantity == "pmf" else {})
    expected = value(quantity, **keys).fraction
    assert symq.formula("M/M/m", quantity, **keys).expression.doit() == expected
    general = symq.formula("M/M/m", quantity, buffer="inf" if keys["buffer"] == "inf" else None)
    point = {symbol: sympy.Rational(keys[symbol.name]) for symbol in general.symbols}
    assert general.expression.subs(point).doit() == expected
    assert all(condition.subs(point) for condition in general.conditions)


def test_large_numbers_in_a_formula_are_not_worked_out():
    formula = symq.formula("M/M/m", "loss_probability", load=4.06, servers=10**6, buffer=10**9)
    assert "factorial(1000000)" in formula.text("sympy")
    assert "n &= 1000000000" in formula.latex()
    formula = symq.formula("M/M/m", "mean_number", load=1000, servers=1001, buffer=500)
    assert "(k, 1, 500)" in formula.text("sympy")


def test_a_parameter_may_bear_the_name_of_a_summation_index():
    function = symq.formula("M/M/m", "loss_probability", load="k", buffer=0).function()
    assert function(k=1, servers=2) == mpmath.mpf(1) / 5


@pytest.mark.parametrize("command", [symq.evaluate, symq.formula])
@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"load": -1}, "load.*negative"),
        ({"load": 2, "buffer": "inf"}, "not below the number of servers"),
        ({"arrival_rate": 1}, "both load and arrival_rate"),
        ({"capacity": 5}, "both buffer and capacity"),
        ({"buffer": None, "capacity": 1}, "capacity counts the servers"),
        ({"servers": 0}, "servers"),
        ({"servers": 2.5}, "servers"),
        ({"servers": "inf"}, "servers"),
        ({"buffer": -1}, "buffer"),
        ({"service_rate": 0}, "service_rate"),
        ({"load": "9**9**9**9"}, "load"),
        ({"sevrers": 2}, "did you mean 'servers'"),
    ],
)
def test_bad_input(command, keys, message):
    with pytest.raises(InputError, match=message):
        command("M/M/m", "mean_number", **{"load": 1, "servers": 2, "buffer": 3, **keys})


def test_a_value_does_not_wait_for_sympy():
    script = (
        "import sys, symq; symq.evaluate('M/M/m', 'mean_wait', load=1, servers=2);"
        "print('sympy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
