import mpmath
import pytest
from mpmath import exp, sin, sqrt
from support import assert_same_digits

from symq import InputError, PrecisionError, invert_laplace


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
        (lambda s: exp(-s / 2) / s, {}),  # a delay could hide an oscillation
        (lambda s: 1 / s + 10**8 / (s * s + 10**16), {}),
    ],
)
def test_digits_that_cannot_be_backed_are_refused(transform, options):
    with pytest.raises(PrecisionError):
        invert_laplace(transform, 1, digits=20, **options)


@pytest.mark.parametrize(
    ("transform", "t", "message"),
    [
        (lambda s: 1 / s + 1 / (s - 1), 200, "abscissa"),
        (lambda s: 1 / s + 1 / ((s - 1) ** 2 + 1), 200, "abscissa"),
        (lambda s: 1 / complex(s), 1, "with mpmath"),
        (lambda s: 1 / (s - 1j), 1, "not real"),
        (lambda s: 1 / s, 0, "above 0"),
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
