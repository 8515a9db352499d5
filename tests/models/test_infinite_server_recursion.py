"""The mpmath path of MAP/G/∞ against the ball-arithmetic one."""

import mpmath
import pytest

import symq
from symq import InputError, PrecisionError

THREE = {
    "Q": [[-3, 2, 1], [0, -1, 1], [4, 0.5, -4.5]],
    "d": [[0, 0.5, 0], [0, 0, 1], [0.25, 0, 0]],
    "rates": [0, 1, 5],
    "N": 7,
}
TWO = {"Q": [[-1, 1], [2, -2]], "d": [[0, 1], [0.25, 0]], "rates": [1, 4], "N": 10}
EQUAL_RATES = {**TWO, "rates": [2, 2], "service": "pareto(2.5, 1)"}


def results(digits=8, quantity="term", **keys):
    case = {"model": "MAP/G/inf", "quantity": quantity, **keys}
    return list(symq.evaluate_cases(case, digits=digits))


def value(quantity="term", **keys):
    return symq.evaluate("MAP/G/inf", quantity, **{"digits": 8, "i": 2, **keys})


@pytest.mark.parametrize(
    "keys",
    [
        {**THREE, "service": "uniform(0.5, 2)", "order": "2..5", "i": "0..4"},
        {**THREE, "service": "deterministic(1)", "order": 3, "i": 1, "digits": 40},
        {**TWO, "service": "uniform(0.5, 2)", "order": 3, "i": 1, "digits": 500},
        {**TWO, "service": "deterministic(1)", "order": 3, "i": 2, "digits": 1000},
        {**TWO, "service": "deterministic(0.1)", "order": 2, "i": 40},
        {**TWO, "service": "lognormal(0, 1)", "order": 3, "i": 2},
        {**TWO, "service": "pareto(3.5, 0.5)", "order": 3, "i": 1},
        {**TWO, "service": "pareto(1.5, 1)", "order": 4, "i": 1, "t": 3},
        {**TWO, "service": "gamma(0.4, 1)", "order": 2, "i": 0, "N": 1e6},
        {**TWO, "service": "coxian2(moments(1, 3, 20))", "order": 4, "i": 1, "rates": [0, 0]},
        {**TWO, "service": "hyperexponential([1e-12, 1 - 1e-12], [1e-6, 1])", "order": 2, "i": 0},
        {**EQUAL_RATES, "service": "exponential(1)", "order": "4..5", "i": 3},
    ],
)
def test_the_two_paths_agree(keys):
    for found, expected in zip(results(method="mpmath", **keys), results(**keys), strict=True):
        assert (found.value.guarantee, expected.value.guarantee) == ("estimated", "certified")
        assert found.value.text == expected.value.text


def test_a_tail_from_python_takes_the_mpmath_path_too():
    found = value(**TWO, service=lambda x: mpmath.exp(-x * x), order=3, method="mpmath")
    assert found.text == value(**TWO, service="weibull(2, 1)", order=3).text


def test_equal_rates_need_two_moments_fewer():
    third, fourth, fifth = results(**EQUAL_RATES, order="3..5", i=2, digits=4)
    late = results(**EQUAL_RATES, order="3..4", i=2, t=1e12, digits=4)
    assert (third.value.guarantee, fourth.value.guarantee) == ("certified", "estimated")
    assert [third.value.text, fourth.value.text] == [result.value.text for result in late]
    assert "does not exist" in str(fifth.error)
    assert "moment of order 3" in str(fifth.error)


def test_the_closed_third_term_of_equal_rates_is_that_of_the_solver():
    keys = {**EQUAL_RATES, "service": "uniform(0, 2)", "i": 1}
    total = value("pmf", **keys, order=3, digits=20).mpf + value(**keys, order=4, digits=20).mpf
    assert abs(value("pmf", **keys, order=4, digits=20).mpf - total) < 1e-15


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [("term", {"method": "arb"}), ("kolmogorov_distance", {"i": None})],
)
def test_what_needs_a_bound_is_refused_without_one(quantity, keys):
    with pytest.raises(PrecisionError, match="cannot be bounded"):
        value(quantity, **EQUAL_RATES, order=4, **keys)


@pytest.mark.parametrize(
    ("quantity", "keys", "cause"),
    [
        ("pmf", {"method": "mpmath"}, "expansion only"),
        ("variance", {"method": "mpmath", "i": None}, "expansion only"),
        ("pmf", {"method": "mpmat"}, "did you mean 'mpmath'"),
    ],
)
def test_a_method_that_does_not_apply_is_refused(quantity, keys, cause):
    with pytest.raises(InputError, match=cause):
        value(quantity, **TWO, service="exponential(1)", **keys)


@pytest.mark.parametrize("service", ["lognormal(0, 1.5)", "uniform(0, 30)"])
def test_many_arrivals_at_changes_of_phase_need_no_more_steps(monkeypatch, service):
    monkeypatch.setattr("symq.models.infinite_server.sweep.MAX_PANELS", 100)
    keys = {"Q": [[-90, 90], [50, -50]], "d": [[0, 1], [1, 0]], "rates": [0.001, 0], "order": 3}
    assert (
        value(**keys, service=service).text == value(**keys, service=service, method="mpmath").text
    )


def test_a_term_that_no_path_of_phases_feeds_is_exactly_zero():
    # After the one change that brings a customer, two more must pass before it can come again.
    cycle = {"Q": [[-1, 1, 0], [0, -1, 1], [1, 0, -1]], "d": [[0, 1, 0], [0] * 3, [0] * 3]}
    keys = {**cycle, "rates": [1, 1, 1], "service": "deterministic(1)", "i": 0}
    fourth, fifth = (result.value for result in results(**keys, order="4..5"))
    assert (fourth.text, fourth.guarantee) == ("0", "exact")
    assert abs(fifth.mpf - mpmath.exp(-1) / (3 * 24)) < 1e-10
