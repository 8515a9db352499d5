import math
from decimal import Context, Decimal
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from symq import InputError, PrecisionError, assert_digits, compare, evaluate
from symq.cases import running
from symq.cases.accuracy import measure
from symq.numeric.precision import exact_value, infinite_value

THIRD = {"model": "M/M/m", "quantity": "mean_number", "load": "1/4", "servers": 1}
# P_i = 0.9 * 10^-i
TAIL = {"model": "M/M/m", "quantity": "pmf", "load": "0.1", "servers": 1}


def grade(case, value, **options):
    (only,) = compare(case | {"value": value}, **options)
    return only


@pytest.mark.parametrize(
    ("value", "digits"),
    [
        ("0.3333", 4),
        ("0.3334", 4),
        ("0.3335", 3),
        ("3.33D-1", 3),
        (1 / 3, 16),
        (Decimal("0." + "3" * 25), 25),
        ("0." + "3" * 100, 100),
        ("0." + "3" * 60 + "9" * 40, 60),
        ("0." + "3" * 6000, 6000),
        ("1/3", 30),
        (Fraction(1, 3), 30),
        ("0.5", 0),
        ("3.333", 0),
    ],
    ids=lambda item: str(item)[:12],
)
def test_correct_digits(value, digits):
    assert grade(THIRD, value).correct_digits == digits


def test_an_mpmath_value_keeps_the_digits_that_it_was_computed_with():
    with mpmath.workdps(60):
        value = mpmath.mpf(1) / 3
    assert grade(THIRD, value, digits=60).ok


@pytest.mark.parametrize(
    ("value", "remark"),
    [
        (math.nan, "not a number"),
        ("#NUM!", "not a number"),
        ("0,3333", "decimals with a point"),
        (True, "not a number"),
        ([1], "not a number"),
        (math.inf, "infinite"),
        ("-Infinity", "infinite"),
        (None, "no value"),
        (0.0, "underflow"),
        (-1 / 3, "wrong sign"),
    ],
)
def test_failures_are_graded(value, remark):
    graded = grade(THIRD, value)
    assert (graded.correct_digits, graded.ok, graded.error) == (0, False, None)
    assert remark in graded.remark


@pytest.mark.parametrize("i", [400, 10**7, 10**25])
def test_values_beyond_the_range_of_floats(i):
    case = TAIL | {"i": i}
    assert grade(case, f"9.0000005e-{i + 1}").correct_digits == 7
    assert [grade(case, v).correct_digits for v in (0, f"9e-{i}", f"9e{i}", 1)] == [0, 0, 0, 0]


def test_a_reference_of_zero_or_infinity():
    zero = exact_value(0, 35)
    assert [measure(v, zero, 30).digits for v in ("0", -0.0, "1e-300")] == [30, 30, 0]
    assert [measure(v, infinite_value(35), 30).digits for v in ("inf", "-inf", 1e308)] == [30, 0, 0]


@given(st.fractions().filter(bool), st.integers(1, 25), st.integers(-99, 99))
def test_digits_agree_with_their_definition(truth, length, nudge):
    context = Context(length)
    rounded = context.divide(truth.numerator, truth.denominator)
    value = context.add(rounded, Decimal(nudge).scaleb(rounded.adjusted() - length + 1))
    reference = exact_value(truth, 80)
    leading, error = Decimal(reference.text).adjusted(), abs(Fraction(value) - truth)
    right = [d for d in range(1, 31) if error < Fraction(10) ** (leading - d + 1)]
    assert measure(value, reference, 30).digits == max(right, default=0)


def test_symq_passes_its_own_grading_at_the_digits_that_it_gives():
    case = {"load": "1.000000001", "servers": 1, "buffer": 6}
    value = evaluate("M/M/m", "loss_probability", digits=12, **case)
    assert_digits(value, "M/M/m", "loss_probability", digits=12, **case)


def test_worst_first_and_errors_last():
    values = ["0.3333", "0.9", "0.33", "90", math.nan]
    cases = [THIRD | {"load": -1, "value": "x"}, *(THIRD | {"value": value} for value in values)]
    grades = compare(cases, digits=3)
    assert [g.case["value"] for g in grades] == [math.nan, "90", "0.9", "0.33", "0.3333", "x"]
    assert [g.ok for g in grades] == [False, False, False, False, True, False]
    assert isinstance(grades[-1].error, InputError)


def test_a_shorter_reference_serves_where_a_long_one_cannot_be_backed(monkeypatch):
    def limited(model, quantity, parameters, arguments, digits, time_limit):
        return [PrecisionError("too many") if digits > 20 else exact_value(Fraction(1, 3), digits)]

    monkeypatch.setattr(running, "evaluate_batch", limited)
    assert grade(THIRD, 1 / 3, digits=15).correct_digits == 16
    assert "perhaps more" in grade(THIRD, "1/3").remark
    assert isinstance(grade(THIRD, "1/3", digits=25).error, PrecisionError)


def test_assert_digits():
    keys = {"load": 0.25, "servers": 1}
    with pytest.raises(AssertionError, match=r"load=0.25 servers=1: 4 correct digits, 5 needed"):
        assert_digits(0.3333, "M/M/m", "mean_number", digits=5, **keys)
    with pytest.raises(InputError, match="did you mean"):
        assert_digits(0.3333, "M/M/m", "mean_numbr", digits=1, **keys)


@pytest.mark.parametrize("value", ["np.float64(0.3333)", "mpf('0.3333')", "Decimal('0.3333')"])
def test_a_value_written_by_repr_is_graded(value):
    assert grade(THIRD, value).correct_digits == 4
