"""Chebyshev series: each bound holds at sampled points, and is small enough to be of use."""

import pytest
from flint import arb, arb_mat, fmpq

from symq.numeric.chebyshev import (
    Approximant,
    derivative,
    from_polynomial,
    interpolate,
    interpolation_error,
)
from symq.numeric.precision import working_precision

POINTS = [fmpq(k, 7) for k in range(-7, 8)]


@pytest.fixture(autouse=True)
def precision():
    with working_precision(200):
        yield


def value(series, x):
    return sum(c * arb(x).chebyshev_t(k) for k, c in enumerate(series))


def exponential(points):
    error = interpolation_error(lambda length, _: (3 * length).exp(), points)
    return Approximant(interpolate(lambda x: (3 * x).exp(), points), error)


@pytest.mark.parametrize("points", [4, 11, 30])
def test_the_interpolation_bound_holds_and_is_tight(points):
    series = exponential(points)
    worst = max(abs(value(series.coefficients, x) - arb(3 * x).exp()).mid() for x in POINTS)
    assert worst < series.error < 1000 * worst
    assert series.integral().contains(2 * arb(3).sinh() / 3)


def test_a_function_that_is_analytic_on_no_ellipse_has_no_bound():
    assert not interpolation_error(lambda *_: arb("nan"), 10).is_finite()


def test_a_product_is_off_by_no_more_than_its_loss():
    factor, row = exponential(20), arb_mat([[fmpq((-1) ** k, 9**k) for k in range(12)]])
    loss = (arb_mat([list(map(abs, row.entries()))]) * factor.product_loss(12))[0, 0]
    product = (row * factor.product(12)).entries()
    for x in POINTS:
        assert abs(value(product, x) - value(row.entries(), x) * arb(3 * x).exp()) < loss < 1e-4


def test_the_derivative_of_a_polynomial():
    series = arb_mat([from_polynomial([1, -2, 0, 5]).coefficients]) * derivative(4)
    assert all(abs(value(series.entries(), x) - (15 * x**2 - 2)) < 1e-50 for x in POINTS)
