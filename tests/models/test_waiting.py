from fractions import Fraction

import mpmath
import pytest
from flint import arb, fmpq

from symq.models.waiting import Delay, cdf, quantile, tail

TINY = Fraction(1, 10**400)


def exponential_tail(x):
    return fmpq(3, 4) * (arb(-2 * x).exp() if x else 1)


WITH_ATOM = Delay(lambda x: 1 - exponential_tail(x), exponential_tail)


@pytest.mark.parametrize("p", [Fraction(1, 4) + TINY, Fraction(1, 3), Fraction(9, 10), 1 - TINY])
def test_a_quantile_has_every_digit(p):
    found = quantile(WITH_ATOM, 40, p)
    with mpmath.workdps(500):
        expected = -mpmath.log(mpmath.mpmathify((1 - p) * 4 / 3)) / 2
        assert abs(found.mpf / expected - 1) < 1e-42
    assert found.guarantee == "certified"


@pytest.mark.parametrize(("p", "text"), [(0, "0"), (TINY, "0"), (Fraction(1, 4), "0"), (1, "inf")])
def test_quantiles_at_the_ends_are_exact(p, text):
    found = quantile(WITH_ATOM, 30, Fraction(p))
    assert (found.text, found.guarantee) == (text, "exact")


def test_a_time_that_is_always_zero():
    assert quantile(Delay(lambda x: fmpq(1), lambda x: fmpq(0)), 30, Fraction(1)) == 0


def test_a_quantile_at_a_jump():
    def shifted(x):
        return exponential_tail(x - 3) if x >= 3 else fmpq(1)

    assert quantile(Delay(lambda x: 1 - shifted(x), shifted), 20, Fraction(1, 5)) == 3


def test_negative_times():
    assert (cdf(WITH_ATOM, 5, Fraction(-1)), tail(WITH_ATOM, 5, Fraction(-1))) == (0, 1)
