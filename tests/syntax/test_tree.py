from fractions import Fraction

import pytest
import sympy

from symq import InputError
from symq.syntax.from_sympy import from_sympy
from symq.syntax.numbers import read_number
from symq.syntax.parser import parse
from symq.syntax.symbolic import read_expression
from symq.syntax.tree import free_names, number, substitute
from symq.syntax.vocabulary import checked_condition, checked_expression


def test_free_names_leave_out_constants_and_bound_variables():
    assert free_names(parse("pi*Sum(x^k, (k, 0, n)) + Limit(y*z, y, oo)")) == {"x", "n", "z"}
    assert free_names(parse("Sum(k, (k, 0, k))")) == {"k"}


@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("x - y", {"x": "y", "y": "x"}, "y - x"),
        ("Sum(k, (k, 0, k))", {"k": "3"}, "6"),
        ("Sum(k*x, (k, 1, 3))", {"x": "k"}, "6*k"),
        ("Derivative(x^2, x)", {"x": "3"}, "6"),
        ("Derivative(x*y, x)", {"y": "x"}, "x"),
    ],
)
def test_substitution_captures_no_name(text, values, expected):
    tree = substitute(parse(text), {key: parse(value) for key, value in values.items()})
    assert sympy.expand(read_expression(tree).doit()) == read_expression(expected)


def test_number_builds_any_rational():
    assert read_number(str(number(Fraction(-3, 2)))) == Fraction(-3, 2)


@pytest.mark.parametrize(
    ("typed", "canonical"),
    [
        ("ln(abs(x))", "log(Abs(x))"),
        ("log(x, 2)", "log(x)/log(2)"),
        ("Rational(1, 2)", "1/2"),
        ("Sum(i*j, (i, 0, j), (j, 0, n))", "Sum(Sum(i*j, (i, 0, j)), (j, 0, n))"),
        ("diff(x*y, x, 2, y)", "Derivative(Derivative(x*y, x, 2), y)"),
    ],
)
def test_calls_become_canonical(typed, canonical):
    assert checked_expression(parse(typed)) == parse(canonical)


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("exp(1, 2)", "takes 1 argument"),
        ("Sum(k, k)", r"write Sum\(term"),
        ("factorail(3)", "did you mean 'factorial'"),
        ("x(1 + y)", "for a product"),
        ("1 + (x < 2)", "number-valued"),
    ],
)
def test_malformed_calls_are_refused(typed, advice):
    with pytest.raises(InputError, match=advice):
        checked_expression(parse(typed))


def test_conditions():
    assert checked_condition(parse("Lt(x, 1)")) == parse("x < 1")
    with pytest.raises(InputError, match="no relation"):
        checked_condition(parse("x < 1 and y"))


def test_names_that_sympy_reserves_are_ordinary():
    names = {symbol.name for symbol in read_expression("lambda + beta*N/S + E").free_symbols}
    assert names == {"lambda", "beta", "N", "S", "E"}


def test_decimals_are_exact_in_sympy():
    assert read_expression("0.1*3") == read_expression(0.3) == sympy.Rational(3, 10)


@pytest.mark.parametrize("text", ["9^9^9^9", "(2*x)^(10^9)", "factorial(10^9)", "1/0", "I < 1"])
def test_sympy_is_not_given_what_it_cannot_finish(text):
    with pytest.raises(InputError):
        read_expression(text)


@pytest.mark.parametrize(
    "text",
    [
        "rho^2/(2*(1 - rho)) - 1/3",
        "-exp(-x)/sqrt(2*pi)",
        "Sum(a^k/k!, (k, 0, oo))",
        "Integral(x^(-n), (x, 1, oo))",
        "Piecewise((1, 0 < x < 1), (0, True))",
        "Derivative(sin(x), x, 2) + Limit(1/x, x, oo)",
    ],
)
def test_an_expression_survives_the_way_through_sympy(text):
    expression = read_expression(text)
    assert read_expression(str(from_sympy(expression))) == expression
