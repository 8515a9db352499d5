import pickle
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

import mpmath
import pytest
from flint import arb, ctx, fmpq
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import assert_same_digits

from symq import PrecisionError
from symq.numeric.precision import (
    ball_value,
    certify,
    certify_all,
    exact_value,
    infinite_value,
    working_precision,
)


@settings(max_examples=200)
@given(st.fractions().filter(bool), st.integers(-400, 400), st.integers(1, 60))
@example(Fraction(9995, 10000), 0, 3)
@example(Fraction(10**70 - 1, 10**70), 5, 30)
@example(Fraction(1), -6, 1)
def test_a_rational_is_rounded_as_the_decimal_module_rounds_it(fraction, exponent, digits):
    fraction *= Fraction(10) ** exponent
    value = exact_value(fraction, digits)
    rounded = Context(digits, ROUND_HALF_UP).divide(fraction.numerator, fraction.denominator)
    assert Decimal(value.text) == rounded
    assert len(Decimal(value.text).as_tuple().digits) == digits
    assert (value.fraction, value.guarantee) == (fraction, "exact")


@pytest.mark.parametrize(
    ("fraction", "text"),
    [(0, "0"), (100, "100"), (1000, "1.00e+3"), ("-1/8", "-0.125"), ("1e-6", "1.00e-6")],
)
def test_layout(fraction, text):
    assert exact_value(Fraction(fraction), 3).text == text


def test_precision_rises_until_cancellation_is_overcome():
    value = certify(lambda: arb(fmpq(1, 10**300)).exp() - 1, 30)
    assert value.guarantee == "certified"
    assert_same_digits(value, "1." + "0" * 29 + "e-300")


def test_an_exponent_beyond_any_float():
    with mpmath.workdps(80):
        expected = mpmath.nstr(mpmath.exp(-(10**30)), 20, strip_zeros=False)
    assert certify(lambda: arb(-(10**30)).exp(), 20).text == expected


def test_ten_thousand_digits():
    with mpmath.workdps(10_020):
        assert abs(mpmath.mpf(certify(arb.pi, 10_000).mpf) - mpmath.pi) < mpmath.mpf(10) ** -10_000
    assert len(certify(arb.pi, 10_000).text) == 10_001


@pytest.mark.parametrize("ball", [arb(1, 1e-9), arb(0, 1e-300), arb("nan"), arb("inf")], ids=str)
def test_a_wide_ball_backs_no_value(ball):
    assert ball_value(ball, 10) is None


def test_one_value_out_of_reach_does_not_cost_the_others():
    root, zero = certify_all(lambda: [arb(2).sqrt(), arb.pi().sin()], 5, max_bits=500)
    assert root.text == "1.4142"
    assert isinstance(zero, PrecisionError)


def test_the_callers_precision_survives_a_failure():
    with working_precision(77):
        with pytest.raises(PrecisionError):
            certify(lambda: arb(1, 1), 30, max_bits=300)
        with pytest.raises(ZeroDivisionError):
            certify(lambda: fmpq(1) / 0, 30)
        assert (ctx.prec, mpmath.mp.prec) == (77, 77)


def test_a_value_keeps_its_digits_through_pickling():
    value = exact_value(Fraction(1, 3), 50).noted("a remark")
    copy = pickle.loads(pickle.dumps(value))
    assert (copy, copy.mpf, copy.fraction) == (value, value.mpf, value.fraction)


def test_latex():
    assert exact_value(Fraction(3, 10**9), 2).latex() == r"3.0 \times 10^{-9}"
    assert infinite_value(5).latex() == r"\infty"
