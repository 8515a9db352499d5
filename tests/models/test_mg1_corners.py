"""Regimes in which the plain methods are slow, overflow or cancel."""

import mpmath
import pytest
from flint import acb, arb, fmpq

from symq import InputError, PrecisionError, evaluate, formula
from symq.laws import Weibull, weibull_series
from symq.laws.log_concave import LogConcaveLaw
from symq.numeric.precision import working_precision


def assert_close(value, expected, digits):
    with mpmath.workdps(digits + 20):
        assert abs(mpmath.mpf(value) / expected - 1) < mpmath.mpf(10) ** -digits


def test_arrival_counts_need_no_stable_queue():
    keys = {"arrival_rate": 3, "service": "exponential(1)", "i": 2}
    assert evaluate("M/G/1", "arrivals_per_service", **keys).fraction == 9 / 64
    with pytest.raises(InputError, match="unstable"):
        evaluate("M/G/1", "pmf", **keys)


@pytest.mark.parametrize(("shape", "rate"), [(0.2, 0.01), (0.9, 7), (1.1, 0.01), (5, 3)])
def test_weibull_series_agree_with_quadrature(shape, rate):
    law = Weibull(shape, 1)
    with working_precision(100):
        point = arb(fmpq(round(100 * rate), 100))
        series = weibull_series.arrival_masses(law.shape, point, 12)
        series += weibull_series.transform(law.shape, [acb(point, k * point) for k in range(3)])
        sums = LogConcaveLaw.arrival_masses(law, point, 12)
        sums += LogConcaveLaw.laplace_line(law, acb(point), point, 3)
    for one, other in zip(series, sums, strict=True):
        assert one.overlaps(other)
        assert min(one.rel_accuracy_bits(), other.rel_accuracy_bits()) > 70


def test_a_weibull_transform_has_a_thousand_digits():
    value = evaluate("law", "laplace", law="weibull(2, 1)", s=2, digits=1000)
    with mpmath.workdps(1020):
        assert_close(value.mpf, 1 - mpmath.sqrt(mpmath.pi) * mpmath.e * mpmath.erfc(1), 999)


@pytest.mark.parametrize(
    ("law", "tail"),
    [
        ("weibull(0.001, 1)", lambda x: mpmath.exp(-(x ** mpmath.mpf("0.001")))),
        ("quasi_exponential(1, 0.99999)", lambda x: 1 / (100_000 * mpmath.expm1(x) + 1)),
    ],
)
def test_extreme_laws_have_a_transform(law, tail):
    with mpmath.workdps(30):
        area = mpmath.quad(lambda x: mpmath.exp(-x) * tail(x), [0, 1e-5, 1e-3, 1, 10, 80])
        assert_close(evaluate("law", "laplace", law=law, s=1).mpf, 1 - area, 25)


def test_a_nearly_constant_service_has_a_waiting_time_at_its_mean():
    keys = {"arrival_rate": 0.5, "x": 2, "digits": 20}
    smooth = evaluate("M/G/1", "waiting_cdf", service="gamma(1e6, 1e6)", **keys)
    kinked = evaluate("M/G/1", "waiting_cdf", service="deterministic(1)", **keys)
    assert_close(smooth.mpf, kinked.mpf, 6)


def test_giant_fractions_give_way_to_balls():
    keys = {"arrival_rate": "1e-20", "service": "erlang(200, 200)", "buffer": 30}
    value = evaluate("M/G/1", "mean_wait", **keys)
    assert (value.text[:19], value.guarantee) == ("5.02500000000000000", "certified")


def test_an_exponent_that_is_too_long_to_write_is_refused():
    with pytest.raises(PrecisionError, match="exponent"):
        evaluate("law", "tail", law="weibull(1e6, 1)", x=1.01)


@pytest.mark.parametrize(
    ("quantity", "keys"),
    [
        ("loss_probability", {"service": "gamma(1.5, 1.6)", "buffer": 90}),
        ("mean_wait", {"service": "deterministic(60)", "buffer": 20}),
        ("pmf", {"service": "deterministic(14)", "buffer": 30, "i": 12}),
        ("pmf", {"service": "uniform(0, 1e-20)", "i": 4}),
        ("waiting_cdf", {"service": "deterministic(1.9)", "x": 400}),
        ("start_interval_joint_cdf", {"service": "gamma(0.1, 0.2)", "x": 1, "y": 2}),
        ("start_interval_joint_cdf", {"service": "lognormal(-7, 0.1)", "x": 1, "y": 2}),
        ("start_interval_joint_cdf", {"service": "weibull(0.3, 0.1)", "x": 1, "y": 2}),
    ],
)
def test_generated_mpmath_code_keeps_its_digits(quantity, keys):
    value = formula("M/G/1", quantity, **keys).function()(arrival_rate=0.5)
    assert_close(value, evaluate("M/G/1", quantity, arrival_rate=0.5, **keys).mpf, 14)


@pytest.mark.parametrize("quantity", ["loss_probability", "mean_number", "mean_wait"])
@pytest.mark.parametrize("rate", [0.2, 1, 3])
def test_exponential_service_has_double_precision_code_for_any_buffer(quantity, rate):
    function = formula("M/G/1", quantity, service="exponential(1)", buffer="n").function("numpy")
    expected = evaluate("M/M/m", quantity, load=rate, servers=1, buffer=40).mpf
    assert_close(float(function(arrival_rate=rate, n=40)), expected, 12)
