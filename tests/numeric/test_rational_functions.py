import pytest
import sympy
from sympy import Rational, exp, sqrt

from symq.numeric.rational_functions import Field, RationalFunction, generators_of

x, y = sympy.symbols("x y")


def lowest_terms(expression):
    field = Field(list(generators_of(expression)))
    return RationalFunction(field, *field.fraction(expression)).expression()


@pytest.mark.parametrize(
    "expression",
    [
        (x + 1) ** 7 / (3 * y) - 7 * x * y**2 + 2,
        sqrt(2) * x + exp(y) / x - 1 / sqrt(x + y),
        -x,
        x ** Rational(-2, 3) + sqrt(x) / (1 - 2 / y) ** 3 + x**y,
    ],
)
def test_an_expression_keeps_its_value_and_comes_back_as_sympy_would_build_it(expression):
    result = lowest_terms(expression)
    assert abs((result / expression).evalf(40, {x: Rational(7, 3), y: 5}) - 1) < 1e-30
    assert result == result.doit()


def test_roots_of_a_symbol_cancel():
    assert lowest_terms((x - 1) / (sqrt(x) - 1)) == sqrt(x) + 1


def test_a_hidden_division_by_zero_is_found_below_another():
    zero = (x + 1) ** 2 - x**2 - 2 * x - 1
    with pytest.raises(ZeroDivisionError):
        lowest_terms(1 / (1 + 1 / zero))
