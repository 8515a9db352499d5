import mpmath
import numpy as np
import pytest
import sympy
from mpmath import exp, sin, sqrt
from support import assert_same_digits

from symq import InputError, PrecisionError, invert_laplace

S = sympy.Symbol("s")


@pytest.mark.parametrize(
    ("transform", "function", "t", "options"),
    [
        (lambda s: 1 / (s + 1), lambda t: exp(-t), 100, {}),
        (lambda s: 1 / sqrt(s * s + 1), lambda t: mpmath.besselj(0, t), 50, {}),
        (lambda s: exp(-sqrt(s)) / s, lambda t: mpmath.erfc(1 / sqrt(4 * t)), 1, {}),
        (lambda s: 1 / s + 3000 / (s * s + 3000**2), lambda t: 1 + sin(3000 * t), 1, {}),
        (lambda s: 1 / s + 1 / (s - 1), lambda t: 1 + exp(t), 200, {"abscissa": 1}),
        (lambda s: exp(-2 * s) / (s + 1), lambda t: exp(2 - t), 3, {"frequency": 0}),
    ],
)
def test_known_pairs_without_leaving_the_half_plane(transform, function, t, options):
    def guarded(s):
        assert s.real > options.get("abscissa", 0)
        return transform(s)

    before = mpmath.mp.prec
    value = invert_laplace(guarded, t, digits=20, **options)
    assert (value.guarantee, mpmath.mp.prec) == ("estimated", before)
    with mpmath.workdps(40):
        assert_same_digits(value, mpmath.nstr(function(t), 20, strip_zeros=False))


@pytest.mark.parametrize(
    ("transform", "options"),
    [
        (lambda s: exp(-s) / s, {"frequency": 0}),  # a jump at t
        (lambda s: 1 / s + exp(-s) / s**4, {"frequency": 0}),  # a kink at t
        (lambda s: 1 / s + exp(-s / 2) / s, {}),  # a delay could hide an oscillation
        (lambda s: 1 / s + 10**8 / (s * s + 10**16), {}),
    ],
)
def test_digits_that_cannot_be_backed_are_refused(transform, options):
    with pytest.raises(PrecisionError):
        invert_laplace(transform, 1, digits=10, **options)


@pytest.mark.parametrize(
    ("transform", "t", "message"),
    [
        (lambda s: 1 / s + 1 / (s - 1), 200, "abscissa"),
        (lambda s: 1 / s + 1 / ((s - 1) ** 2 + 1), 200, "abscissa"),
        (lambda s: 1 / complex(s), 1, "with mpmath"),
        (lambda s: 1 / (s - 1j), 1, "not real"),
        (lambda s: 1 / s, -1, "0 or more"),
        (sympy.Symbol("a") / S, 1, "one symbol"),
        (sympy.Function("F")(S), 1, "no values"),
        ("1/s", 1, "function of s"),
    ],
)
def test_bad_input(transform, t, message):
    with pytest.raises(InputError, match=message):
        invert_laplace(transform, t, digits=15)


def test_fewer_digits_reach_as_far_below_the_transform():
    assert invert_laplace(lambda s: 1 / (s + 1), 1000, digits=3, frequency=0).text == "5.08e-435"


def test_a_steep_rise_is_not_taken_for_a_kink():
    value = invert_laplace(lambda s: s**-101, 2, digits=10, frequency=0)
    assert_same_digits(value, mpmath.nstr(2**100 / mpmath.factorial(100), 10))


def staircase(s):
    return 1 / (s * (exp(s) - 1))


@pytest.mark.parametrize("frequency", [0, 7])
def test_jumps_that_repeat_are_not_smoothed_over(frequency):
    assert invert_laplace(staircase, 40.3, digits=4, frequency=frequency).text == "40.00"


@pytest.mark.parametrize(
    ("transform", "t"),
    [
        (staircase, 10**6 + 0.25),
        (lambda s: staircase(s / 1000) + exp(-50 * s) / s, 100.00025),
        (lambda s: exp(20_000 * (exp(-s) - 1)) / s, 20_000.25),  # a Poisson law
    ],
)
def test_too_many_jumps_are_refused(transform, t):
    with pytest.raises(PrecisionError, match="jumps too often"):
        invert_laplace(transform, t, digits=10, frequency=0)


def test_a_stated_frequency_hides_neither_growth_nor_an_oscillation():
    with pytest.raises(InputError, match="abscissa"):
        invert_laplace(lambda s: 1 / s + exp(-s) / (s - 1), 200, digits=8, frequency=0)
    value = invert_laplace(lambda s: 1 / s + 1 / (s * s + 1), 1000, digits=8, frequency=0)
    assert_same_digits(value, mpmath.nstr(1 + sin(1000), 8))


def test_a_first_delay_needs_no_frequency():
    values = invert_laplace(sympy.exp(-2 * S) / (S + 0.1), np.array([0, 1.9, 2.001]), digits=20)
    assert values[:2] == [0, 0]
    with mpmath.workdps(30):
        assert_same_digits(values[2], mpmath.nstr(exp(-mpmath.mpf("0.0001")), 20))


@pytest.mark.parametrize(
    ("transform", "limit"),
    [
        (3 / sympy.sqrt(S**2 + 1), "3.0000"),
        (sympy.log(1 + 1 / S), "1.0000"),
        (1 / S**2 + sympy.Rational(1, 10**60) / S, "1.0000e-60"),
        (S ** sympy.Rational(-3, 2), "0"),
    ],
)
def test_time_zero_is_the_limit_from_the_right(transform, limit):
    assert invert_laplace(transform, 0, digits=5).text == limit


@pytest.mark.parametrize("transform", [1 / sympy.sqrt(S), S / (S + 1), sympy.log(S) / S])
def test_time_zero_without_a_limit(transform):
    with pytest.raises(PrecisionError, match="does not settle"):
        invert_laplace(transform, 0)


def test_the_time_limit():
    with pytest.raises(PrecisionError, match="raise time_limit"):
        invert_laplace(staircase, 200.25, frequency=0, time_limit=0.05)


def test_a_stated_frequency_serves_a_function_that_fails_far_out():
    def transform(s):
        return 1 / (s + 1) if abs(s) < 10**4 else mpmath.nan

    assert invert_laplace(transform, 1, digits=5, frequency=0).text == "0.36788"
