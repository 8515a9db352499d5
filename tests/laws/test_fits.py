import pickle
from fractions import Fraction

import pytest
from flint import arb, fmpq
from hypothesis import given
from hypothesis.strategies import fractions
from support import assert_same_digits, expected_cases

from symq import InputError, evaluate, formula
from symq.laws import Moments, PhaseType, coxian2, erlang_mixture, read_law
from symq.numeric.precision import working_precision

RATES = fractions(Fraction(1, 50), 50, max_denominator=50)


def parameter(law, name):
    return evaluate("law", "parameter", law=law, name=name)


@pytest.mark.parametrize("case", [c for c in expected_cases("law") if c["quantity"] == "parameter"])
def test_expected_parameters(case):
    assert_same_digits(parameter(case["law"], case["name"]), case["value"])


@given(first=RATES, second=RATES, p=fractions(Fraction(1, 20), 1, max_denominator=20))
def test_a_coxian_is_recovered_exactly_from_its_moments(first, second, p):
    law = PhaseType([1, 0], [[-first, p * first], [0, -second]])
    found = coxian2(Moments(*(law.moment(k) for k in (1, 2, 3))))
    assert [found.moment(k) for k in (4, 5)] == [law.moment(k) for k in (4, 5)]
    assert 0 <= found.parameter("p") <= 1
    if law.moment(2) < 2 * law.mean() ** 2:
        assert found.parameter("rate1") <= found.parameter("rate2")


@given(spread=RATES, skew=RATES)
def test_the_mixture_matches_three_moments_with_the_least_order(spread, skew):
    m2 = 1 + spread
    source = Moments(1, m2, m2 * m2 + skew)
    with working_precision(200):
        parts = erlang_mixture(source).branches()
        for k in (1, 2, 3):
            moment = sum(w * arb(law.shape).rising(k) / law.rate**k for w, law in parts)
            assert abs(moment / source.moment(k) - 1) < 1e-50
        assert all(weight > 0 and law.rate > 0 for weight, law in parts)
    bound = max(1 / spread, (m2 * m2 - skew) / skew)
    if len(parts) == 2:
        assert int(parts[0][1].shape) - 1 <= bound < int(parts[0][1].shape)
        assert parts[0][1].rate < parts[1][1].rate


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("coxian2(exponential(3))", {"p": 0, "rate1": 3}),
        ("coxian2(weibull(1, 1/3))", {"p": 0, "rate1": 3}),
        ("coxian2(erlang(2, 5))", {"p": 1, "rate1": 5, "rate2": 5}),
        ("coxian2(moments(1, 1.6, 3.6))", {"p": 1}),
        ("erlang_mixture(exponential(3))", {"order": 1, "p": 1, "rate1": 3}),
        ("erlang_mixture(erlang(7, 2))", {"order": 7, "p": 1, "rate1": 2, "rate2": 2}),
        ("erlang_mixture(hyperexponential([0.25, 0.75], [1, 4]))", {"p": 0.25, "rate2": 4}),
        ("erlang_mixture(gamma(7 + 1e-40, 2))", {"order": 8}),
        ("erlang_mixture(lognormal(0, 1e-10))", {"order": 10**20}),
    ],
)
def test_boundary_cases_are_decided_exactly(law, expected):
    assert {name: parameter(law, name).fraction for name in expected} == expected


def test_moments_next_to_the_exponential_law_keep_their_digits():
    # For gamma(a, 1) the rates are 2/a (1 ± sqrt((1 - a/2)/(1 + a))), which tend to 3 and 1.
    assert parameter("coxian2(gamma(1 - 1e-60, 1))", "rate1").text == "3." + "0" * 29


@pytest.mark.parametrize("name", ["p", "rate1", "rate2"])
@pytest.mark.parametrize(
    ("symbolic", "numeric", "point"),
    [
        ("coxian2(moments(a, b, c))", "coxian2(moments(1, 3, 20))", {"a": 1, "b": 3, "c": 20}),
        ("coxian2(gamma(a, 2))", "coxian2(gamma(1.5, 2))", {"a": 1.5}),
        ("coxian2(exponential(a))", "coxian2(exponential(3))", {"a": 3}),
        ("erlang_mixture(erlang(3, a))", "erlang_mixture(erlang(3, 2))", {"a": 2}),
        ("erlang_mixture(uniform(0, a))", "erlang_mixture(uniform(0, 2))", {"a": 2}),
        ("erlang_mixture(pareto(n, 1))", "erlang_mixture(pareto(4, 1))", {"n": 4, "n_1": 9}),
        (
            "erlang_mixture(moments(a, b, c))",
            "erlang_mixture(moments(1, 1.5, 3.5))",
            {"a": 1, "b": 1.5, "c": 3.5, "n": 3},
        ),
    ],
)
def test_the_formula_of_a_parameter_gives_its_value(symbolic, numeric, point, name):
    value = formula("law", "parameter", law=symbolic, name=name).function()(**point)
    assert float(value) == pytest.approx(float(parameter(numeric, name)), rel=1e-14, abs=0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"law": "coxian2(uniform(0, h))", "name": "p"}, "use erlang_mixture"),
        ({"law": "erlang_mixture(deterministic(d))", "name": "p"}, "no phase-type law"),
        ({"law": "coxian2(pareto(3, s))", "name": "p"}, "infinite third moment"),
        ({"law": "gamma(a, b)", "name": "p"}, "use one of shape, rate"),
        ({"law": "gamma(a, b)"}, "name is missing"),
    ],
)
def test_a_parameter_with_no_formula_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        formula("law", "parameter", **keys)


def test_a_fit_is_a_law_like_any_other():
    law = read_law("coxian2(gamma(1.5, 1.6))")
    assert pickle.loads(pickle.dumps(law)) == law == read_law(repr(law))
    assert law.mean() == fmpq(15, 16)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("coxian2(moments(1, 0.5, 1))", "give m2 above m1\\^2 = 1"),
        ("erlang_mixture(moments(1, 2, 4))", "give m3 above m2\\^2/m1 = 4"),
        ("erlang_mixture(deterministic(1))", "variance 0; use erlang"),
        ("erlang_mixture(pareto(3, 1))", "infinite third moment"),
        ("coxian2(uniform(0, 1))", "0.5 or more, not 0.3333.*erlang_mixture"),
        ("coxian2(moments(1, 3, 12.6))", "m3 above 13.5, not 12.6.*erlang_mixture"),
        ("coxian2(moments(1, 3, 13.5))", "m3 above 13.5"),
        ("coxian2(moments(1, 2, 7))", "m3 = 6,"),
        ("coxian2(moments(1, 1.82, 5))", "m3 from 4.704 to 4.92,"),
        ("coxian2(moments(1, 1.82, 4.7))", "m3 from 4.704 to 4.92,"),
    ],
)
def test_a_fit_that_does_not_exist_says_what_would_work(law, message):
    with pytest.raises(InputError, match=message):
        read_law(law)
