"""MAP/G/∞ as a user meets it: expected cases, independent methods, notes and refusals."""

import math
from fractions import Fraction

import mpmath
import pytest
import sympy
from support import assert_same_digits, expected_cases

import symq
from symq import InputError, PrecisionError

TWO = {"Q": [[-1, 1], [2, -2]], "d": [[0, 0.5], [0.25, 0]], "rates": [1, 4], "N": 10}
RENEWAL = {"D0": [[-2, 2], [0, -2]], "D1": [[0, 0], [2, 0]]}  # Erlang intervals of mean 1
X = sympy.Symbol("x")


def value(quantity="pmf", system=TWO, digits=12, **keys):
    return symq.evaluate("MAP/G/inf", quantity, digits=digits, **{**system, **keys})


def assert_close(found, expected, digits=11):
    assert abs(found.mpf - expected) <= abs(expected) / 10**digits


def test_the_expected_cases():
    cases = expected_cases("MAP/G/inf")
    asked = [{key: raw for key, raw in case.items() if key != "value"} for case in cases]
    for case, result in zip(cases, symq.evaluate_cases(asked), strict=True):
        assert result.value.guarantee == "certified"
        assert_same_digits(result.value, case["value"])


def test_a_hundred_digits_agree_with_a_matrix_exponential():
    with mpmath.workdps(120):
        hidden = mpmath.matrix([["-1.1", "0.05"], ["0.15", "-4.2"]])
        empty = sum(mpmath.matrix([[2, 1]]) / 3 * mpmath.expm(2 * hidden))
        assert_close(value(service="deterministic(2)", i=0, digits=100), empty, 99)


def test_renewal_arrivals_have_the_binomial_moments_of_takacs():
    with mpmath.workdps(60):
        ratios = [1 / ((1 + mpmath.mpf(j) / 2) ** 2 - 1) for j in range(1, 60)]
        moments = [1] + [mpmath.fprod(ratios[: j - 1]) / j for j in range(1, 60)]
        for i in (0, 2, 25):
            expected = sum(
                (-1) ** (j - i) * math.comb(j, i) * m for j, m in enumerate(moments[i:], i)
            )
            assert_close(value(system=RENEWAL, service="exponential(1)", i=i), expected)
        variance = value("variance", RENEWAL, service="phase_type([1], [[-1]])")
        assert_close(variance, 2 * moments[2] + moments[1] - moments[1] ** 2)


def test_the_transient_law_solves_the_chain_of_phase_and_count():
    top, generator = 12, mpmath.zeros(24)
    for n in range(top):
        for k, (rate, switch, marked) in enumerate([(1, 1, 0.5), (4, 2, 0.25)]):
            moves = [(n, 1 - k, switch * (1 - marked)), (n + 1, 1 - k, switch * marked)]
            for m, v, speed in [*moves, (n + 1, k, rate), (n - 1, k, n)]:
                generator[2 * n + k, 2 * n + k] -= speed
                if 0 <= m < top:
                    generator[2 * n + k, 2 * m + v] += speed
    law = mpmath.matrix([[2, 1] + [0] * 22]) / 3 * mpmath.expm(generator / 8)
    assert_close(value(service="exponential(1)", N=1, t="1/8", i=1), law[2] + law[3])


def test_time_is_real_time_and_a_long_one_is_stationary():
    keys = {"service": "deterministic(1/2)", "i": 2}
    assert value(service="deterministic(9)", t=0.05, i=2).text == value(**keys).text
    assert value(**keys, t=1e9).text == value(**keys, t="inf").text == value(**keys).text


@pytest.mark.parametrize(
    "service", ["weibull(0.4, 0.2)", "gamma(0.3, 1)", "pareto(1.3, 0.2)", "uniform(1, 2)"]
)
def test_fast_switching_averages_the_rates(service):
    load = 2 * symq.evaluate("law", "moment", law=service, k=1).mpf
    found = value(service=service, d=None, N="1e-13", i=1, digits=8)
    assert found.guarantee == "certified"
    assert_close(found, load * mpmath.exp(-load), 7)


def test_the_series_reaches_the_exact_law_far_in_the_tail():
    keys = {"service": "uniform(1, 2)", "i": 100, "N": 1000}
    exact = value(**keys)
    assert exact.mpf < 1e-80
    assert value(**keys, order=7).text == exact.text


def test_a_huge_second_moment_does_not_stall_the_steps():
    found = value("term", service="lognormal(-32, 8)", i=0, order=2, digits=3, d=None)
    # The mean is 1, and nearly all of the term is the share of the second moment, exp(64).
    assert_close(found, mpmath.exp(64) / 10 * (mpmath.exp(-4) - mpmath.exp(-1)), 3)


def test_terms_add_up():
    keys = {"service": "uniform(0, 2)", "i": 3}
    total = sum(value("term", order=n, **keys).mpf for n in (1, 2, 3))
    assert_close(value(order=3, **keys), total)


def test_the_kolmogorov_distance_looks_past_a_valley():
    Q = [[-1e-4, 1e-4, 0], [1e-4, -1.0001, 1], [0, 1, -1]]
    system = {"Q": Q, "rates": [0, 100, 150], "N": 10}
    system |= {"model": "MAP/G/inf", "quantity": "pmf", "service": "deterministic(1)"}
    exact, first = (
        [r.value.mpf for r in symq.evaluate_cases({**system, **order, "i": "0..250"}, digits=15)]
        for order in ({}, {"order": 1})
    )
    gaps = [abs(mpmath.fsum(exact[:n]) - mpmath.fsum(first[:n])) for n in range(250)]
    assert gaps.index(max(gaps)) > 100
    del system["model"], system["quantity"]
    assert_close(value("kolmogorov_distance", system, order=1), max(gaps), 9)


@pytest.mark.parametrize(
    ("quantity", "keys", "expected"),
    [
        ("mean_number", {"service": "uniform(0, 4)"}, Fraction(41, 10)),
        ("mean_number", {"service": "uniform(0, 4)", "t": 0.2}, Fraction(123, 40)),
        ("pmf", {"t": 0, "i": 0, "order": 3}, 1),
        ("pmf", {"service": "deterministic(0)", "i": 2}, 0),
        ("pmf", {"service": "quasi_exponential(1, 1)", "i": 0}, 1),
        ("pmf", {"rates": [0, 0], "d": None, "i": 0}, 1),
        ("pmf", {"rates": [0, 0], "i": 3, "order": 3}, 0),
        ("pmf", {"system": RENEWAL, "i": 2, "order": 3}, 0),
        ("variance", {"system": {"Q": [[0]], "rates": [3]}}, 3),
        ("kolmogorov_distance", {"rates": [2, 2], "d": None, "order": 2}, 0),
    ],
)
def test_values_that_are_rational_by_structure(quantity, keys, expected):
    assert value(quantity, **{"service": "gamma(2, 2)", **keys}).fraction == expected


def test_a_poisson_stream_in_disguise_has_every_term_for_any_tail():
    system = {"Q": [[-1, 1], [2, -2]], "d": [[0, 1], [0.5, 0]], "rates": [1, 1], "N": 50}
    keys = {"system": system, "service": "pareto(1.5, 1)", "i": 2}
    load = mpmath.mpf(306) / 100
    assert_close(value(**keys), load**2 * mpmath.exp(-load) / 2)
    assert value(**keys, order=12).text == value(**keys).text


@pytest.mark.parametrize(
    ("tail", "law", "keys"),
    [
        (lambda x: mpmath.exp(-x), "exponential(1)", {"i": 4, "order": 3}),
        (sympy.Piecewise((1, X < 1), (X**-2.6, True)), "pareto(2.6, 1)", {"i": 1, "order": 2}),
        (sympy.Max(0, 1 - X / 4), "uniform(0, 4)", {"i": 3, "t": 0.3}),
        (lambda x: 1 - max(0, 1 - x**-4), "pareto(4, 1)", {"i": 1, "order": 2}),
        (lambda x: x < mpmath.mpf(3) / 10, "deterministic(0.3)", {"i": 1}),
    ],
)
def test_a_tail_from_python_is_estimated_and_agrees_with_its_law(tail, law, keys):
    found = value(service=tail, **keys)
    assert (found.text, found.guarantee) == (value(service=law, **keys).text, "estimated")


def test_a_rare_long_service_after_a_negligible_stretch_is_counted():
    def tail(x):
        rare = mpmath.mpf(10) ** -40
        return (1 - rare) * mpmath.exp(-x) + rare * mpmath.exp(-rare * x)

    assert value("mean_number", service=tail, digits=5).text == "4.1000"


def test_named_breaks():
    found = value(service=lambda x: x < mpmath.mpf("1.23456"), breaks=["1.23456"], i=1)
    assert found.text == value(service="deterministic(1.23456)", i=1).text


@pytest.mark.parametrize(
    ("keys", "remark"),
    [
        ({"service": "exponential(1)", "N": 2}, "converges for N > 3"),
        ({"service": "lognormal(0, 1)"}, "diverges at every N"),
        ({"service": "deterministic(2)", "N": 0.1}, "negative"),
        ({"service": "deterministic(2)", "N": 0.1}, "last term is the largest"),
    ],
)
def test_an_approximation_that_cannot_be_trusted_says_so(keys, remark):
    assert any(remark in note for note in value(i=0, order=2, **keys).notes)


def test_a_good_approximation_has_no_note():
    assert value(service="exponential(1)", i=0, order=2).notes == ()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"Q": [[-1, 1], [2, -1]]}, "row 2 sums to 1"),
        ({"Q": [[1, -1], [2, -2]]}, "negative entry"),
        ({"Q": [[-1, 1], [0, 0]]}, "reducible: phase 2 cannot reach"),
        ({"Q": [[0, 0], [1, -1]]}, "reducible: phase 2 cannot be reached"),
        ({"Q": [[-1, 1]]}, "wrong shape"),
        ({"Q": []}, "0 phases"),
        ({"Q": None}, "Q is missing"),
        ({"d": [[0, 2], [0, 0]]}, r"outside \[0, 1\]"),
        ({"d": [[1, 0], [0, 0]]}, "diagonal"),
        ({"d": [[0]]}, "wrong shape"),
        ({"rates": [1]}, "rates has 1"),
        ({"rates": [1, -1]}, "negative"),
        (RENEWAL, "given twice"),
        ({"system": RENEWAL, "N": 2}, "N does not apply"),
        ({"system": RENEWAL, "D1": [[0, 0], [1, 0]]}, r"D0 \+ D1 is no generator"),
        ({"service": "pareto(1, 1)"}, "infinite mean"),
        ({"service": "pareto(2.6, 1)", "order": 5}, "term of order 3 does not exist"),
        ({"service": 1 / (1 + X)}, "mean seems infinite"),
        ({"service": (1 + X) ** -2, "order": 2}, "term of order 2 does not exist"),
        ({"service": lambda x: math.exp(-x)}, "returns a float"),
        ({"service": lambda x: 1 - mpmath.exp(-x)}, "rises"),
        ({"service": lambda x: 2 - x}, r"lies in \[0, 1\]"),
        ({"service": lambda: 1}, "the tail fails"),
        ({"service": X * sympy.Symbol("a")}, "one symbol"),
        ({"breaks": [1]}, "a law has its own"),
        ({"order": 0}, "out of range"),
        ({"i": 10**6}, "past the limit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        value(**{"service": "exponential(1)", "i": 1, **keys})


@pytest.mark.parametrize("keys", [{"rates": [1, 1e9]}, {"digits": 2000}])
def test_work_past_the_limits_is_refused_at_once(keys):
    with pytest.raises(PrecisionError):
        value(service="lognormal(0, 1)", i=1, **keys)


@pytest.mark.parametrize("keys", [{}, {"order": 3}, {"order": 3, "method": "mpmath"}])
def test_the_time_limit_ends_a_long_computation(keys):
    with pytest.raises(PrecisionError, match="raise time_limit"):
        value(service="lognormal(0, 3)", i=100, time_limit=0.01, **keys)


def test_progress_is_reported_and_the_precision_is_left_alone():
    reports = []
    with mpmath.workdps(23), symq.on_progress(lambda *report: reports.append(report)):
        value(service="gamma(2, 1)", i=0)
        assert mpmath.mp.dps == 23
    assert len(reports) > 5
    assert reports[-1][1] == reports[-1][2]
