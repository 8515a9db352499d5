import math
import operator
import pickle
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from mpmath import mp

import symq
from symq import evaluate
from symq.markov import read_chain

FIFTH = evaluate("M/M/m", "loss_probability", load=1, servers=2, buffer=0)
ZERO = evaluate("M/M/m", "pmf", load=1, servers=2, buffer=0, i=3)
INFINITE = evaluate("M/G/1", "mean_wait", arrival_rate=0.1, service="pareto(1.5, 1)")
DECAY = evaluate("law", "tail", law="exponential(1)", x=1)
TINY = evaluate("law", "tail", law="exponential(1)", x="1e30")
ARITHMETIC = [operator.add, operator.sub, operator.mul, operator.truediv, operator.pow]
TWOS = [2, 2.0, Fraction(2), Decimal(2), mp.mpf(2), sympy.Integer(2), np.int64(2), np.float32(2)]


@pytest.mark.parametrize("two", TWOS, ids=lambda two: type(two).__name__)
@pytest.mark.parametrize("value", [FIFTH, DECAY], ids=str)
def test_arithmetic_and_order_from_both_sides(value, two):
    for operation in ARITHMETIC:
        assert float(operation(value, two)) == pytest.approx(operation(float(value), 2))
        assert float(operation(two, value)) == pytest.approx(operation(2, float(value)))
    assert (value < two, two > value, value >= two, two == value) == (True, True, False, False)


def test_arithmetic_keeps_the_digits_at_any_precision():
    assert (1 - FIFTH, FIFTH**2, -FIFTH, FIFTH * np.int64(5)) == tuple(
        map(Fraction, ("4/5", "1/25", "-1/5", "1"))
    )
    assert divmod(Fraction(1, 2), FIFTH) == (2, Fraction(1, 10))
    rest, root = 1 - DECAY, FIFTH ** Fraction(1, 2)
    assert mp.prec == 53
    with mp.workdps(40):
        assert abs(rest - (1 - mp.exp(-1))) < 1e-32
        assert abs(root**2 * 5 - 1) < 1e-32


def test_mpmath_sympy_and_numpy_take_a_value():
    with mp.workdps(100):
        assert abs(mp.log(DECAY) + 1) < 1e-32
        assert mp.mpf(FIFTH) == mp.mpf(1) / 5
    assert mp.quad(lambda x: 1, [0, FIFTH]) == pytest.approx(0.2)
    assert mp.hyp2f1(1, FIFTH, 2, DECAY) == pytest.approx(mp.hyp2f1(1, 0.2, 2, 1 / math.e))
    assert mp.matrix([FIFTH])[0] + mp.mpc(FIFTH).real == pytest.approx(0.4)
    assert sympy.sympify(FIFTH) == sympy.Rational(1, 5)
    assert str(sympy.sympify(DECAY)) == DECAY.text
    assert sympy.sympify(INFINITE) is sympy.oo
    assert FIFTH * sympy.Symbol("x") == sympy.Symbol("x") / 5
    assert FIFTH * sympy.eye(2) == sympy.eye(2) * FIFTH == sympy.eye(2) / 5
    assert np.log(DECAY) == pytest.approx(-1) == math.log(DECAY)
    assert (np.ones(2) * FIFTH).tolist() == (FIFTH * np.ones(2)).tolist() == [0.2, 0.2]


def test_equal_values_hash_alike_and_survive_pickling():
    assert {FIFTH, Fraction(1, 5), pickle.loads(pickle.dumps(FIFTH))} == {FIFTH}
    assert {DECAY, Fraction(DECAY.text), pickle.loads(pickle.dumps(DECAY))} == {DECAY}
    assert evaluate("law", "tail", law="weibull(2, 1)", x=1) == DECAY == DECAY.mpf
    assert (math.inf, 0) == (INFINITE, ZERO)
    assert sorted([INFINITE, DECAY, ZERO, FIFTH, TINY]) == [ZERO, TINY, FIFTH, DECAY, INFINITE]
    assert DECAY not in (None, DECAY.text, math.nan)
    assert ZERO


@pytest.mark.parametrize("spec", [".3f", ".3e", "g", "e", "+12.4g", ".1%", "010.2f", ".5", ",.2f"])
def test_format_agrees_with_floats(spec):
    for value in (FIFTH, DECAY, ZERO, INFINITE):
        assert format(value, spec) == format(float(value), spec)


def test_format_and_round_use_all_the_digits():
    assert f"{DECAY} {DECAY:.25e}" == f"{DECAY.text} 3.6787944117144232159552377e-01"
    assert f"{FIFTH:.40f}" == "0.2" + "0" * 39
    assert f"{DECAY:>34}" == "  " + DECAY.text
    assert f"{evaluate('law', 'tail', law='exponential(1)', x=1000):.2e}" == "5.08e-435"
    assert (round(DECAY, 3), round(FIFTH, 1), round(DECAY)) == (0.368, Fraction(1, 5), 0)
    assert (math.ceil(DECAY), math.floor(DECAY), int(FIFTH)) == (1, 0, 0)


@pytest.mark.parametrize("digits", [1, 7, 30, 200])
def test_the_interval_is_true_and_tight(digits):
    value = evaluate("law", "tail", law="exponential(1)", x=1, digits=digits)
    low, high = value.interval
    partial_sum = sum(Fraction((-1) ** k, math.factorial(k)) for k in range(300))
    assert low < partial_sum < high < low + Fraction(1, 10**digits)
    assert low <= value <= high
    assert rf"\pm 10^{{-{digits}}}" in value._repr_latex_()


def test_only_a_bound_makes_an_interval():
    assert FIFTH.interval == (Fraction(1, 5), Fraction(1, 5))
    assert symq.invert_laplace(lambda s: 1 / s, 1, digits=5).interval is None


@pytest.mark.parametrize(
    "load", [FIFTH, sympy.Rational(1, 5), sympy.Float("0.2"), np.float32(0.2), np.array(0.2)]
)
def test_keys_take_any_kind_of_number(load):
    assert evaluate("M/M/m", "mean_number", load=load, servers=np.int8(1)) == Fraction(1, 4)


@pytest.mark.parametrize("array", [sympy.Matrix, mp.matrix, np.array, list])
def test_keys_take_any_kind_of_matrix(array):
    keys = {"Q": array([[-1, 1], [2, -2]]), "rates": array([1, 4]), "service": "exponential(1)"}
    assert evaluate("MAP/G/inf", "mean_number", **keys) == 2
    assert evaluate("MAP/G/inf", "mean_number", **keys | {"rates": range(1, 5, 3)}) == 2


@pytest.mark.parametrize("loads", ["1..2", range(1, 3), [1, "2"], np.linspace(1, 2, 2)])
def test_ranges_and_arrays_give_lists(loads):
    keys = {"i": (0, 1), "load": loads, "servers": 1, "buffer": 0}
    expected = list(map(Fraction, ("1/2", "1/3", "1/2", "2/3")))
    assert evaluate("M/M/m", "pmf", **keys) == expected
    cases = {"model": "M/M/m", "quantity": "pmf", **keys}
    assert [result.value for result in symq.evaluate_cases(cases)] == expected


def test_a_chain_stands_for_a_model():
    chain = read_chain(Path(__file__).parents[2] / "examples/tandem.toml")
    expected = [chain.with_parameters(K1=k).mean("a") for k in (1, 3)]
    assert evaluate(chain, "mean", of="a", K1=[1, 3], time_limit=60) == expected
    (result,) = symq.evaluate_cases({"model": chain, "quantity": "mean", "of": "a", "K1": 1})
    assert result.value == expected[0]


@pytest.mark.parametrize("digits", [1, 5, 30])
@pytest.mark.parametrize(
    "number",
    # The last two are a hair above the middle between two doubles, one of them subnormal.
    [Fraction(1, 3), 1 + Fraction(1, 2**53) + Fraction(1, 2**400), Fraction(2**80 + 1, 2**1155)],
)
def test_an_exact_value_gives_the_nearest_double(number, digits):
    double = float(evaluate("law", "moment", law=f"deterministic({number})", k=1, digits=digits))
    for way in (-math.inf, math.inf):
        assert abs(Fraction(double) - number) < abs(Fraction(math.nextafter(double, way)) - number)


def test_an_exact_value_beyond_the_doubles():
    assert float(evaluate("law", "moment", law="deterministic(1e400)", k=1)) == math.inf
