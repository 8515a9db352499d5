import math
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from flint import fmpq
from hypothesis import given
from hypothesis import strategies as st

from symq import InputError
from symq.syntax.numbers import (
    is_infinity,
    read_integer,
    read_matrix,
    read_number,
    read_vector,
    write_number,
)


@pytest.mark.parametrize(
    "raw",
    [
        *("4.06", " 203/50 ", "406e-2", "+4.060", "4 + 6*10^-2", 4.06, Decimal("4.06")),
        *(Fraction(203, 50), np.float32(4.06), sympy.Rational(203, 50), fmpq(203, 50)),
    ],
    ids=repr,
)
def test_numbers_are_exact(raw):
    assert read_number(raw) == Fraction(203, 50)


def test_an_mpmath_number_does_not_depend_on_the_working_precision():
    raw = mpmath.mpf(-0.1)
    with mpmath.workdps(5):
        assert read_number(raw) == Fraction(-0.1)


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        ("4,06", "point"),
        ("1 200", "separators"),
        ("1,200.5", "separators"),
        ("3/2/2026", "date"),
        ("2026-03-02", "date"),
        ("03-Feb", "date"),
        ("5%", "percentage"),
        ("#DIV/0!", "spreadsheet"),
        ("N/A", "found 'N/A'"),
        ("1/0", "division by zero"),
        ("0^-1", "division by zero"),
        ("2^0.5", "expected a number"),
        ("9**9**9**9", "bits"),
        ("inf", "finite"),
        (math.nan, "expected a number"),
        (Decimal("sNaN"), "expected a number"),
        (True, "expected a number"),
        ([1], "expected a number"),
    ],
    ids=repr,
)
def test_what_is_no_number_is_refused(raw, cause):
    with pytest.raises(InputError, match=cause):
        read_number(raw)


def test_an_irrational_number_is_refused_with_its_remedy():
    with pytest.raises(InputError, match="long decimal"):
        read_number("sqrt(2)/2")


def test_a_vast_power_of_a_unit_is_computed():
    assert [read_number(f"{base}^(10^999 + 1)") for base in ("0", "1", "(-1)")] == [0, 1, -1]


def test_infinity():
    assert all(map(is_infinity, ["inf", " Infinity", "+INF", "∞", math.inf, Decimal("inf")]))
    assert not any(map(is_infinity, ["-inf", -math.inf, Decimal("-inf"), 1e308, [math.inf]]))


def test_integers():
    assert read_integer("1e3") == read_integer(1000.0) == 1000
    with pytest.raises(InputError, match="whole"):
        read_integer("2.5")


@pytest.mark.parametrize("raw", ["[[1/2, 0], [-1, 2]]", np.array([[0.5, 0], [-1, 2]])])
def test_matrices(raw):
    assert read_matrix(raw) == ((Fraction(1, 2), 0), (-1, 2))


def test_malformed_lists():
    with pytest.raises(InputError, match="differ in length"):
        read_matrix([[1, 2], [3]])
    for raw in ("3", {1, 2}, {1: 2}):
        with pytest.raises(InputError, match="expected a list"):
            read_vector(raw)


@given(st.fractions() | st.decimals(allow_nan=False, allow_infinity=False).map(Fraction))
def test_a_written_number_reads_back(value):
    assert read_number(write_number(value)) == value


@given(st.from_regex(r"-?[0-9]{1,40}(\.[0-9]{1,70})?([eE][-+]?[0-9]{1,3})?", fullmatch=True))
def test_a_plain_decimal_is_read_as_the_parser_reads_it(text):
    assert read_number(text) == read_number(f"({text})") == Fraction(text)
