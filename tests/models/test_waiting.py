from fractions import Fraction

import mpmath
import pytest
from flint import arb, fmpq

import symq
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


@pytest.mark.parametrize(
    ("model", "keys", "no_wait"),
    [
        ("PH/PH/1", {"arrival": "exponential(1)", "service": "exponential(2)"}, "1/2"),
        ("PH/PH/1", {"arrival": "exponential(0.3)", "service": "coxian2(gamma(0.5, 0.5))"}, "7/10"),
        # sigma = (3 / (7 - 4 sigma))^2 has the root 1/4.
        ("PH/PH/1", {"arrival": "erlang(2, 3)", "service": "exponential(4)"}, "3/4"),
        ("E2/M/1", {"load": "3/8"}, "3/4"),
        # The same root for two servers; the fraction is read off the certified digits.
        ("E2/M/2", {"load": "3/4"}, None),
        # (2 - s)^2 (3 + s)^2 = 36 has the zeros -1 and -4 left of 0, and the poles are -3, twice.
        ("E2/E2/1", {"arrival": "erlang(2, 2)", "service": "erlang(2, 3)"}, "4/9"),
        ("M/M/3", {"load": 2}, "5/9"),
        ("M/M/1+M", {"load": 1, "buffer": 2, "patience_rate": 1}, "2/5"),
        ("M/G/1", {"arrival_rate": 0.3, "service": "uniform(0, 2)"}, "7/10"),
    ],
)
def test_a_level_that_is_just_the_chance_of_not_waiting(model, keys, no_wait):
    chance = symq.evaluate(model, "waiting_cdf", **keys, x=0)
    p = Fraction(no_wait or Fraction(chance.text).limit_denominator(10**6))
    assert abs(chance - p) < 1e-29
    assert symq.evaluate(model, "waiting_quantile", **keys, p=p).fraction == 0
    above = symq.evaluate(model, "waiting_quantile", **keys, p=p + Fraction(1, 10**60), digits=3)
    assert 1e-62 < above < 1e-58


@pytest.mark.parametrize("model", ["M/G/1", "M/G/1/1", "M/G/1/3", "M/G/2/2", "M/G/inf"])
def test_a_quantile_inside_an_atom_is_exact(model):
    """At this load nine in ten do not wait."""
    service = "mixture([0.3, 0.7], [deterministic(1), deterministic(2)])"
    found = symq.evaluate(
        model, "sojourn_quantile", arrival_rate=0.05, service=service, p=[0.2, 0.6], digits=5
    )
    assert [value.fraction for value in found] == [1, 2]


def test_a_quantile_at_the_top_of_an_atom_and_just_above_it():
    levels = [Fraction(7, 10), Fraction(7, 10) + Fraction(1, 10**40)]
    top, above = symq.evaluate("M/D/1", "sojourn_quantile", load=0.3, p=levels, digits=5)
    assert (top.fraction, above.text, above.fraction) == (1, "1.0000", None)
